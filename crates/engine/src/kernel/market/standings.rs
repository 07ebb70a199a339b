//! The members and the recent profit of each population that is open to transfers.
//!
//! A population's *profit index* is the total gain of an imaginary trader who always earns the population's mean
//! profit. Each trade updates the indices, at a cost that does not depend on the number of traders.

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
    /// How many traders the population has.
    pub members: usize,
    /// The members' mean gain in wealth over the recent past, at the last price and less fees. Each moment's gain is
    /// shared among the traders who were members at that moment.
    pub profit: f64,
}

#[derive(Clone)]
pub(crate) struct Standings {
    memory: f64,
    records: Vec<Record>,
    /// For each member: its population's place in `records`, and its own place among that population's members.
    places: FxHashMap<Owner, (usize, usize)>,
    /// The price at which the profit indices value shares.
    price: Price,
    share: Share,
}

#[derive(Clone, Default)]
struct Record {
    name: &'static str,
    members: Vec<Owner>,
    position: i128,
    profit_index: f64,
    /// For each change to the profit index in the last `memory` of time: its time, and the index just before it.
    changes: VecDeque<(f64, f64)>,
}

impl Record {
    fn gain(&mut self, amount: f64, now: f64, memory: f64) {
        if amount != 0.0 && memory > 0.0 {
            while self.changes.pop_front_if(|change| change.0 <= now - memory).is_some() {}
            self.changes.push_back((now, self.profit_index));
            self.profit_index += amount / self.members.len() as f64;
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

    /// Adds a trader who enters the market. Does nothing unless its population is open to transfers.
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

    /// Updates the profit indices for one fill. Each trade has two fills, one for each party.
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
            run.progress.hold(
                &mut self.share,
                (changes, "the populations' past profits"),
                (changes * size_of::<(f64, f64)>()) as u64,
            );
        }
    }

    pub fn of(&self, population: &str, now: f64) -> Option<Standing> {
        let Record { members, profit_index, changes, .. } = &self.records[self.find(population)?];
        let first = changes.get(changes.partition_point(|change| change.0 <= now - self.memory));
        Some(Standing {
            members: members.len(),
            profit: first.map_or(0.0, |change| profit_index - change.1),
        })
    }

    pub fn member(&self, population: &str, place: usize) -> Option<Owner> {
        self.records[self.find(population)?].members.get(place).copied()
    }
}
