//! A market's recent past, for traders who see it late.
//!
//! News has arrived by the very sum that times a wake-up, so a trader that is woken by a trade sees that trade,
//! however the sum was rounded.

use std::collections::VecDeque;

use tickwalk_book::Price;

use super::past_levels::{Change, Changes};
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

/// What nobody can see any more is dropped after this many snapshots.
const TIDY_EVERY: u32 = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    /// How far back it goes, which is at least the longest delay of any trader. Nothing is kept while it is zero.
    pub longest: f64,
    snapshots: VecDeque<(f64, Snapshot)>,
    pub(super) changes: Changes,
    /// The snapshots since it was last tidied.
    untidy: u32,
    share: Share,
}

impl History {
    pub fn restart(&mut self, longest: f64, opening: Snapshot) {
        (self.longest, self.untidy, self.share) = (longest, 0, Share::default());
        self.changes.clear();
        self.snapshots.clear();
        self.snapshots.push_back((f64::NEG_INFINITY, opening));
    }

    #[inline]
    pub fn note(&mut self, now: f64, snapshot: Snapshot, progress: &mut Progress) {
        self.snapshots.push_back((now, snapshot));
        self.untidy += 1;
        if self.untidy == TIDY_EVERY {
            self.tidy(now, progress);
        }
    }

    #[inline(never)]
    fn tidy(&mut self, now: f64, progress: &mut Progress) {
        let is_seen = |time: f64| is_over(time, self.longest, now);
        let seen = self.snapshots.partition_point(|past| is_seen(past.0));
        self.snapshots.drain(..seen.saturating_sub(1));
        self.changes.forget(is_seen);
        self.untidy = 0;
        let (snapshots, changes) = (self.snapshots.len(), self.changes.len());
        if self.share.is_outgrown(snapshots + changes) {
            let bytes = snapshots * size_of::<(f64, Snapshot)>() + changes * size_of::<Change>();
            progress.hold(&mut self.share, snapshots + changes, bytes as u64);
        }
    }

    /// Makes sure that from now on it goes far enough back for a newcomer. Returns whether it does so already.
    pub fn admit(&mut self, delay: f64, now: f64) -> bool {
        self.longest = if delay > self.longest { 2.0 * delay } else { self.longest };
        self.snapshots.front().is_some_and(|oldest| is_over(oldest.0, delay, now))
    }

    pub fn snapshot(&self, delay: f64, now: f64) -> &Snapshot {
        let has_arrived = |past: &(f64, Snapshot)| is_over(past.0, delay, now);
        // A quick trader mostly sees one of the latest.
        let recent = self.snapshots.iter().rev().take(3).find(|past| has_arrived(past));
        &recent
            .unwrap_or_else(|| {
                &self.snapshots[self.snapshots.partition_point(has_arrived).saturating_sub(1)]
            })
            .1
    }
}
