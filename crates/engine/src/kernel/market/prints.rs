//! The recent trades, for traders who read them.

use rustc_hash::FxHashMap;
use tickwalk_book::{Owner, Price, Quantity, Side};

use crate::kernel::budget::Share;
use crate::kernel::log::Log;
use crate::kernel::progress::Progress;

/// A trade as traders see it, without the names of its parties.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Print {
    /// When the trade was made, on the scale of [`Turn::now`](crate::Turn::now).
    pub time: f64,
    /// Its price.
    pub price: Price,
    /// The shares that changed hands.
    pub quantity: Quantity,
    /// The side of the incoming order. In an auction, the side of the order that arrived later.
    pub aggressor: Side,
}

pub(crate) const NO_TAPE: &str = "it is not given the trades; add `tape: true` or `wake_on: [Trade]` to its `traders`, which only a trader has";

#[derive(Clone, Default)]
pub(crate) struct Prints {
    /// The log has only the times. Traders are given slices of `prints`, which therefore cannot be a ring.
    log: Log<()>,
    prints: Vec<Print>,
    readers: FxHashMap<Owner, Window>,
    /// How many trades were left in the log when old trades were last dropped.
    kept: usize,
    share: Share,
}

/// The trades that a reader was last given, as a range of numbers in the log, and the step in which it was given them.
#[derive(Clone, Copy)]
struct Window {
    first: usize,
    end: usize,
    step: u64,
}

impl Prints {
    /// The new reader is given only the trades that are made from now on.
    pub fn add_reader(&mut self, owner: Owner) {
        let end = self.log.numbers().end;
        self.readers.insert(owner, Window { first: end, end, step: u64::MAX });
    }

    pub fn remove_reader(&mut self, owner: Owner) {
        self.readers.remove(&owner);
    }

    #[inline(never)]
    pub fn push(&mut self, print: Print, progress: &mut Progress) {
        self.log.push(print.time, ());
        self.prints.push(print);
        let count = self.log.numbers().len();
        // Dropping old trades takes a look at every reader, so it is done at most once in as many trades as there are
        // readers.
        if count > 2 * self.kept + self.readers.len() + 64 {
            let oldest = self.readers.values().map(|window| window.first).min();
            self.log.forget_before(oldest.unwrap_or(self.log.numbers().end));
            self.kept = self.log.numbers().len();
            self.prints.drain(..count - self.kept);
        }
        if self.share.is_outgrown(count) {
            progress.hold(
                &mut self.share,
                (count, "trades that some trader has yet to be given"),
                (self.log.bytes() + size_of_val(&*self.prints)) as u64,
            );
        }
    }

    /// The trades that have reached a reader since it was last given any. Asking again in the same `step` gives the
    /// same trades. Returns `None` if `owner` is not a reader.
    #[inline(never)]
    pub fn give(&mut self, owner: Owner, step: u64, delay: f64, now: f64) -> Option<&[Print]> {
        let window = self.readers.get_mut(&owner)?;
        if window.step != step {
            *window = Window {
                first: window.end,
                end: self.log.first_not_arrived(delay, now).max(window.end),
                step,
            };
        }
        let Window { first, end, .. } = *window;
        Some(self.between(first, end))
    }

    /// The trades that a new turn of this reader would be given now. They do not count as given.
    pub fn peek(&self, owner: Owner, delay: f64, now: f64) -> Option<&[Print]> {
        let first = self.readers.get(&owner)?.end;
        Some(self.between(first, self.log.first_not_arrived(delay, now).max(first)))
    }

    /// The trades with numbers from `first` up to `end`.
    fn between(&self, first: usize, end: usize) -> &[Print] {
        &self.prints[first - self.log.numbers().start..][..end - first]
    }
}
