//! The bytes that a run holds.
//!
//! Each store that can grow keeps a [`Share`], and reports to the [`Budget`] when its count of items reaches the
//! share's `mark`. Bytes are worked out from counts, so a run is cut off at the same step on any machine and after any
//! other run. What observers record is not counted, as it is handed on after each batch.

use crate::memory::{has_room, refuse};
use crate::settings::USUAL_BUDGET;

/// The bytes that one open order takes in a trader's account, allowing for spare room in the list.
pub(crate) const BYTES_IN_AN_ACCOUNT: usize = 64;
/// A store this small is not worth counting.
const FEW_ITEMS: usize = 64;
/// Once a store has this many bytes, the operating system is asked whether the store could grow.
const LARGE_STORE: u64 = 1 << 27;

/// Call this before making the trader in a new slot. The size of a strategy is unknown, so every 128 slots this asks
/// whether the operating system has room for many more traders, and for `growth` bytes besides.
///
/// # Panics
/// If there is no such room. The engine reports that as a failed run.
#[inline]
pub(crate) fn check_room_for_traders(slot: usize, growth: u64) {
    if slot % 128 == 127 && !has_room(LARGE_STORE / 2 + growth) {
        refuse(format!(
            "the system has no room for more than {slot} traders; use fewer, or fewer threads"
        ));
    }
}

/// One store's part of the budget. It never shrinks, since the store keeps its room.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Share {
    /// The count of items at which the store's bytes are counted again.
    mark: usize,
    bytes: u64,
}

impl Share {
    /// The share of a store that must also be counted when it reaches `limit` items.
    pub fn new(limit: usize) -> Share {
        Share { mark: FEW_ITEMS.min(limit), bytes: 0 }
    }

    #[inline(always)]
    pub fn is_outgrown(&self, items: usize) -> bool {
        items >= self.mark
    }
}

impl Default for Share {
    fn default() -> Share {
        Share::new(usize::MAX)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Budget {
    pub bytes: u64,
    held: u64,
    /// The bytes of the largest store, and what it holds, in words for the user.
    pub largest: (u64, &'static str),
}

impl Budget {
    pub fn new(bytes: u64) -> Budget {
        Budget { bytes, ..Budget::default() }
    }

    /// Counts a store that has outgrown its share. Returns whether the run is still within the budget.
    ///
    /// # Panics
    /// If the run is too large to be cut off at the end of its step: it holds over twice the larger of its budget and
    /// the usual budget, or the operating system has no room for a large store to grow. The engine reports that as a
    /// failed run.
    pub fn count(
        &mut self,
        share: &mut Share,
        (items, what): (usize, &'static str),
        limit: usize,
        bytes: u64,
    ) -> bool {
        self.largest = self.largest.max((bytes, what));
        let mark = items + FEW_ITEMS.max(items / 32);
        share.mark = if items < limit { mark.min(limit) } else { mark };
        self.held += bytes.saturating_sub(share.bytes);
        share.bytes = share.bytes.max(bytes);
        let megabytes = self.held / 1_000_000;
        if self.held / 2 > self.bytes.max(USUAL_BUDGET) {
            refuse(format!(
                "one turn took the run to {megabytes} MB; send less in a turn, or raise `limits: (memory: ..)`"
            ));
        }
        if bytes >= LARGE_STORE && !has_room(bytes) {
            refuse(format!(
                "the system has no room for the run to grow past {megabytes} MB; use fewer threads, or lower \
             `limits: (memory: ..)`"
            ));
        }
        self.held <= self.bytes
    }
}
