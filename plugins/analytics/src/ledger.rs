//! What each party of a market has done, from the tape.

use std::collections::BTreeMap;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{LifeEvent, Owner, Trade, has_room};

/// What one party has done since time 0, or since it entered.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    pub cash: i64,
    pub position: i64,
    pub trades: i64,
    pub volume: i64,
    /// The shares that it held then, and their price.
    pub opening: (i64, Price),
    /// Its fees, once it has left.
    final_fees: Option<f64>,
}

/// The entries of one market's parties.
#[derive(Clone, Default)]
pub(crate) struct Ledger {
    /// Owners are numbered across all markets, and this one's come in a few unbroken stretches. Here is each stretch,
    /// with its first owner, in order.
    stretches: Vec<(u32, Vec<Entry>)>,
    /// By population, everyone who has been present, in order of entry.
    traders: BTreeMap<&'static str, Vec<Owner>>,
    /// The last price when each trader was transferred.
    pub transfers: BTreeMap<Owner, Price>,
    /// How many those are, and how many they were when the system was last asked for room.
    count: u64,
    checked: u64,
}

impl Ledger {
    /// Takes in a batch, whose observer watches trades and lives. `plugin` is the name of that.
    pub fn read(&mut self, batch: &Batch, plugin: &str) -> Result<(), String> {
        let population = |life: &LifeEvent| batch.group(life.owner).0;
        let lives = batch.lives().chunk_by(|a, b| std::ptr::eq(population(a), population(b)));
        lives.for_each(|lives| self.follow(population(&lives[0]), lives, batch));
        if !self.fits() {
            return Err(format!(
                "the system has no room for the rows of over {} traders; use fewer arrivals or a shorter run, or leave {plugin} out",
                self.count
            ));
        }
        let entered = batch.trades().iter().try_for_each(|trade| self.enter(trade));
        entered.ok_or_else(|| {
            "an account overflowed 64 bits; use smaller prices or sizes, or a shorter run".into()
        })
    }

    /// At the end of the run, each source or population with all who have been in it.
    pub fn take_parties(&mut self, batch: &Batch) -> Vec<(&'static str, Vec<Owner>)> {
        let counts = batch.counts();
        let groups = counts.chunk_by(|a, b| a.source == b.source).map(|counts| counts[0]);
        groups
            .map(|first| {
                (first.source, self.traders.remove(first.source).unwrap_or(vec![first.owner]))
            })
            .collect()
    }

    /// A party's entry, and its fees.
    pub fn closing(&mut self, owner: Owner, batch: &Batch) -> (Entry, f64) {
        let entry = *self.of(owner);
        (entry, entry.final_fees.unwrap_or_else(|| batch.fees(owner)))
    }

    /// Takes in the entries and exits of one population.
    fn follow(&mut self, population: &'static str, lives: &[LifeEvent], batch: &Batch) {
        for life in lives {
            if life.left.is_some() {
                self.of(life.owner).final_fees = Some(batch.fees(life.owner));
                self.transfers.extend(life.has_heir.then_some((life.owner, life.last_price)));
            } else {
                self.count += 1;
                self.of(life.owner).opening = (life.position, life.last_price);
            }
        }
        let entrants = lives.iter().filter(|life| life.left.is_none());
        self.traders.entry(population).or_default().extend(entrants.map(|life| life.owner));
    }

    /// Whether there will be room for everyone's row at the end of the run.
    fn fits(&mut self) -> bool {
        const ROW_BYTES: u64 = 450;
        let is_due = self.count > self.checked + (1 << 17);
        self.checked = if is_due { self.count } else { self.checked };
        !is_due || has_room(ROW_BYTES * self.count)
    }

    fn of(&mut self, Owner(id): Owner) -> &mut Entry {
        let mut after = self.stretches.partition_point(|&(first, _)| first <= id);
        let reaches = |(first, stretch): &(u32, Vec<_>)| id - first <= stretch.len() as u32;
        if !self.stretches[..after].last().is_some_and(reaches) {
            self.stretches.insert(after, (id, Vec::new()));
            after += 1;
        }
        let (first, stretch) = &mut self.stretches[after - 1];
        let index = (id - *first) as usize;
        if index == stretch.len() {
            stretch.push(Entry::default());
        }
        &mut stretch[index]
    }

    /// Adds a trade for both parties. Returns nothing on overflow.
    fn enter(&mut self, trade: &Trade) -> Option<()> {
        for side in Side::BOTH {
            let (Entry { cash, position, trades, volume, .. }, shares) =
                (self.of(trade.party(side)), i64::try_from(trade.quantity).ok()? * side.sign());
            *cash = cash.checked_sub(shares.checked_mul(trade.price)?)?;
            *position = position.checked_add(shares)?;
            *trades += 1;
            *volume = volume.checked_add(shares.abs())?;
        }
        Some(())
    }
}
