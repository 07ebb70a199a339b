//! An index of a book's recent changes. It gives the sum of a level's changes since any moment, and the changes of one
//! owner, without going through all the changes.

use std::collections::BTreeMap;
use std::ops::Range;

use tickwalk_book::{Owner, Price, Side};

use super::change::Change;
use crate::kernel::log::{Log, partition_near};
use crate::memory::{LINE, prefetch_at};

#[derive(Debug, Default)]
pub(super) struct ChangeSums {
    /// The changes that the index covers, by their numbers in the log.
    numbers: Range<usize>,
    /// The sums of each level, by side and [`rank`].
    levels: [BTreeMap<Price, LevelSums>; 2],
    /// Owners are put in buckets by the last bits of their ids, and a bucket's changes form a chain. `latest` has a link
    /// to each bucket's latest change, and `earlier` has a link from each change to the one before it. A link counts the
    /// covered changes from 1, and 0 ends a chain.
    latest: Vec<u32>,
    earlier: Vec<u32>,
}

/// The sums wrap around. The difference of two is still exact, since it is a difference between two sizes of the level.
#[derive(Debug, Default)]
struct LevelSums {
    /// For each change to the level: its number in the log, and the sum of the level's earlier changes.
    changes: Vec<(usize, i64)>,
    total: i64,
    /// Where the last search of `changes` ended. Traders with the same latency ask one after another, and need about
    /// the same place.
    hint: usize,
}

/// Turns a price into a rank, which is lower for a better price on that side. The same function turns a rank back into
/// a price.
pub(super) fn rank(side: Side, price: Price) -> Price {
    -price * side.sign()
}

impl ChangeSums {
    /// Takes in the changes that the log has gained.
    pub fn catch_up(&mut self, log: &Log<Change>) {
        let (first, kept) = (log.numbers().start, log.numbers().len());
        if self.numbers.end < first || kept > 8 * self.latest.len() {
            let latest = vec![0; (kept / 2).next_power_of_two()];
            *self = ChangeSums { numbers: first..first, latest, ..ChangeSums::default() };
        } else if first - self.numbers.start > kept.max(self.latest.len()) {
            self.forget_before(first);
        }
        for change in log.since(self.numbers.end) {
            let level = self.levels[change.side as usize].entry(rank(change.side, change.price));
            let LevelSums { changes, total, .. } = level.or_default();
            prefetch_at(changes.push_mut((self.numbers.end, *total)), 2 * LINE);
            *total = total.wrapping_add(change.shares);
            self.numbers.end += 1;
            let link = u32::try_from(self.numbers.len()).expect("no machine holds so many changes");
            let bucket = self.bucket(change.owner);
            self.earlier.push(std::mem::replace(&mut self.latest[bucket], link));
        }
    }

    fn forget_before(&mut self, first: usize) {
        for levels in &mut self.levels {
            levels.retain(|_, LevelSums { changes, hint, .. }| {
                let forgotten = changes.partition_point(|&(number, _)| number < first);
                changes.drain(..forgotten);
                changes.shrink_to(4 * changes.len());
                *hint = hint.saturating_sub(forgotten);
                !changes.is_empty()
            });
        }
        let forgotten = first - std::mem::replace(&mut self.numbers.start, first);
        self.earlier.drain(..forgotten);
        for links in [&mut self.latest, &mut self.earlier] {
            links.iter_mut().for_each(|link| *link = link.saturating_sub(forgotten as u32));
        }
    }

    fn bucket(&self, Owner(id): Owner) -> usize {
        id as usize & (self.latest.len() - 1)
    }

    /// An owner's changes from the change `first` on, the latest first.
    pub fn changes_of<'a>(
        &self,
        owner: Owner,
        log: &'a Log<Change>,
        first: usize,
    ) -> impl Iterator<Item = &'a Change> {
        let start = self.numbers.start;
        let follow = move |link: u32| {
            (start + link as usize).checked_sub(1).filter(|&number| number >= first)
        };
        let newest = follow(self.latest[self.bucket(owner)]);
        std::iter::successors(newest, move |number| follow(self.earlier[number - start]))
            .map(|number| log.get(number))
            .filter(move |change| change.owner == owner)
    }

    /// For each level of a side, from the rank `best` on: its rank, and the sum of its changes from the change `first` on.
    pub fn since(
        &mut self,
        first: usize,
        side: Side,
        best: Price,
    ) -> impl Iterator<Item = (Price, i128)> {
        self.levels[side as usize].range_mut(best..).map(
            move |(&rank, LevelSums { changes, total, hint })| {
                *hint = partition_near(changes, *hint, |&(number, _)| number < first);
                (
                    rank,
                    changes.get(*hint).map_or(0, |&(_, before)| total.wrapping_sub(before)).into(),
                )
            },
        )
    }
}
