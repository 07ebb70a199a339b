//! A market's recent past, for traders who see it late.
//!
//! News has arrived by the very sum that times a wake-up, so a trader that is woken by a trade sees that trade,
//! however the sum was rounded.

use std::collections::VecDeque;

use tickwalk_book::{Owner, Price, Side};

use super::tape::Quote;
use crate::decimal::is_over;
use crate::kernel::budget::Share;
use crate::kernel::progress::Progress;

/// What can be seen of a market besides its book.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LastPrices {
    /// Of the last trade, or the opening price.
    pub trade: Price,
    /// The last price that an order left on each side. Once a side is empty, that was its best.
    pub quotes: [Option<Price>; 2],
    pub is_in_call: bool,
}

/// What can be seen of a market without its levels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Snapshot {
    pub quote: Quote,
    pub last: LastPrices,
}

/// Shares that joined a level, or left it if negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub time: f64,
    pub owner: Owner,
    pub side: Side,
    pub price: Price,
    pub shares: i64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    /// The longest delay of any trader. Nothing is kept while it is zero.
    pub longest: f64,
    snapshots: VecDeque<(f64, Snapshot)>,
    changes: VecDeque<Change>,
    share: Share,
}

impl History {
    pub fn restart(&mut self, longest: f64, opening: Snapshot) {
        (self.longest, self.share) = (longest, Share::default());
        self.changes.clear();
        self.snapshots.clear();
        self.snapshots.push_back((f64::NEG_INFINITY, opening));
    }

    #[inline]
    pub fn note_change(&mut self, change: Change) {
        self.changes.push_back(change);
    }

    pub fn note(&mut self, now: f64, snapshot: Snapshot) {
        if self.snapshots.back().is_none_or(|last| last.1 != snapshot) {
            self.snapshots.push_back((now, snapshot));
        }
        while self.snapshots.get(1).is_some_and(|next| is_over(next.0, self.longest, now)) {
            self.snapshots.pop_front();
        }
        while self.changes.front().is_some_and(|first| is_over(first.time, self.longest, now)) {
            self.changes.pop_front();
        }
    }

    #[inline]
    pub fn count(&mut self, progress: &mut Progress) {
        let (snapshots, changes) = (self.snapshots.len(), self.changes.len());
        if self.share.is_outgrown(snapshots + changes) {
            let bytes = snapshots * size_of::<(f64, Snapshot)>() + changes * size_of::<Change>();
            progress.hold(&mut self.share, snapshots + changes, bytes as u64);
        }
    }

    pub fn snapshot(&self, delay: f64, now: f64) -> &Snapshot {
        let has_arrived = |past: &(f64, Snapshot)| is_over(past.0, delay, now);
        // A quick trader mostly sees one of the latest.
        let recent = self.snapshots.iter().rev().take(3).find(|past| has_arrived(past));
        &recent
            .unwrap_or_else(|| &self.snapshots[self.snapshots.partition_point(has_arrived) - 1])
            .1
    }

    /// The changes that are still on their way.
    pub fn unseen(&self, delay: f64, now: f64) -> impl Iterator<Item = &Change> {
        self.changes.iter().rev().take_while(move |change| !is_over(change.time, delay, now))
    }
}
