//! Who is in the populations between which traders may move, and how each has done lately.
//!
//! A population's *index* is what a trader would have gained who always had its mean profit. Each trade moves the indices,
//! and costs the same however many traders there are.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use tickwalk_book::{Owner, Price};

use crate::kernel::budget::Share;
use crate::kernel::messages::Fill;
use crate::kernel::run::Run;

/// How a population stands now. See [`Model::open_to_transfers`](crate::Model::open_to_transfers).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Standing {
    /// How many traders it has.
    pub members: usize,
    /// Their mean gain in wealth over the recent past, at the last price and less fees. Each moment's gain is shared among
    /// those who were members then.
    pub profit: f64,
}

#[derive(Clone)]
pub(crate) struct Standings {
    memory: f64,
    records: Vec<Record>,
    /// Each member's population, and its place in that.
    places: FxHashMap<Owner, (usize, usize)>,
    /// The price at which the indices count shares.
    price: Price,
    share: Share,
}

#[derive(Clone, Default)]
struct Record {
    name: &'static str,
    members: Vec<Owner>,
    position: i128,
    index: f64,
    /// The time of each change that is within memory, and the index before it.
    changes: VecDeque<(f64, f64)>,
}

impl Record {
    fn gain(&mut self, amount: f64, now: f64, memory: f64) {
        if amount != 0.0 && memory > 0.0 {
            while self.changes.pop_front_if(|change| change.0 <= now - memory).is_some() {}
            self.changes.push_back((now, self.index));
            self.index += amount / self.members.len() as f64;
        }
    }
}

impl Standings {
    pub fn new(populations: &[&'static str], memory: f64) -> Standings {
        let records =
            populations.iter().map(|&name| Record { name, ..Record::default() }).collect();
        Standings {
            memory,
            records,
            places: FxHashMap::default(),
            price: 0,
            share: Share::default(),
        }
    }

    pub fn restart(&mut self, price: Price) {
        self.records
            .iter_mut()
            .for_each(|record| *record = Record { name: record.name, ..Record::default() });
        self.places.clear();
        (self.price, self.share) = (price, Share::default());
    }

    fn find(&self, population: &str) -> Option<usize> {
        self.records.iter().position(|record| record.name == population)
    }

    /// A trader of any population enters the market.
    pub fn enter(&mut self, population: &str, owner: Owner, position: i64) {
        let Some(index) = self.find(population) else { return };
        let record = &mut self.records[index];
        self.places.insert(owner, (index, record.members.len()));
        record.members.push(owner);
        record.position += i128::from(position);
    }

    pub fn leave(&mut self, owner: Owner, position: i64) {
        let Some((index, place)) = self.places.remove(&owner) else { return };
        let record = &mut self.records[index];
        record.members.swap_remove(place);
        self.places.extend(record.members.get(place).map(|&moved| (moved, (index, place))));
        record.position -= i128::from(position);
    }

    /// Follows each party's side of a trade.
    #[inline(never)]
    pub fn fill(&mut self, owner: Owner, fill: Fill, fee: f64, run: &mut Run) {
        let (now, memory) = (run.time.now, self.memory);
        let rise = (fill.price - std::mem::replace(&mut self.price, fill.price)) as f64;
        self.records
            .iter_mut()
            .for_each(|record| record.gain(record.position as f64 * rise, now, memory));
        if let Some(&(index, _)) = self.places.get(&owner) {
            self.records[index].position +=
                i128::from(fill.quantity) * i128::from(fill.side.sign());
            self.records[index].gain(-fee, now, memory);
        }
        let changes = self.records.iter().map(|record| record.changes.len()).sum();
        if self.share.is_outgrown(changes) {
            run.progress.hold(&mut self.share, changes, (changes * size_of::<(f64, f64)>()) as u64);
        }
    }

    pub fn of(&self, population: &str, now: f64) -> Option<Standing> {
        let Record { members, index, changes, .. } = &self.records[self.find(population)?];
        let first = changes.get(changes.partition_point(|change| change.0 <= now - self.memory));
        Some(Standing {
            members: members.len(),
            profit: first.map_or(0.0, |change| index - change.1),
        })
    }

    pub fn member(&self, population: &str, place: usize) -> Option<Owner> {
        self.records[self.find(population)?].members.get(place).copied()
    }
}
