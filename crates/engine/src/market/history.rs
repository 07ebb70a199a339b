//! A market's recent past, for traders who see it late.

use std::collections::VecDeque;

use tickwalk_book::{Price, Side};

use super::tape::Quote;

/// What can be seen of a market without its levels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Glance {
    pub quote: Quote,
    pub last_price: Price,
    pub last_quotes: [Option<Price>; 2],
}

/// Shares that joined a level, or left it if negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub time: f64,
    pub side: Side,
    pub price: Price,
    pub shares: i64,
}

#[derive(Debug, Default)]
pub(crate) struct History {
    /// The longest delay of any trader. Nothing is kept while it is zero.
    pub longest: f64,
    glances: VecDeque<(f64, Glance)>,
    changes: VecDeque<Change>,
}

/// Whether news of `time` has arrived. It is the very sum that times a wake-up, so a trader that is
/// woken by a trade sees that trade, however the sum was rounded.
fn has_arrived(time: f64, delay: f64, now: f64) -> bool {
    time + delay <= now
}

impl History {
    pub fn restart(&mut self, longest: f64, opening: Glance) {
        self.longest = longest;
        self.changes.clear();
        self.glances.clear();
        self.glances.push_back((f64::NEG_INFINITY, opening));
    }

    pub fn note_change(&mut self, change: Change) {
        self.changes.push_back(change);
    }

    pub fn note_glance(&mut self, now: f64, glance: Glance) {
        if self.glances.back().is_none_or(|last| last.1 != glance) {
            self.glances.push_back((now, glance));
        }
        while self.glances.get(1).is_some_and(|next| has_arrived(next.0, self.longest, now)) {
            self.glances.pop_front();
        }
        while self.changes.front().is_some_and(|first| has_arrived(first.time, self.longest, now)) {
            self.changes.pop_front();
        }
    }

    pub fn glance(&self, delay: f64, now: f64) -> &Glance {
        &self.glances[self.glances.partition_point(|past| has_arrived(past.0, delay, now)) - 1].1
    }

    /// The changes that are still on their way.
    pub fn unseen(&self, delay: f64, now: f64) -> impl Iterator<Item = &Change> {
        self.changes.iter().rev().take_while(move |change| !has_arrived(change.time, delay, now))
    }
}
