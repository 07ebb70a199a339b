//! The levels of a book as they were, from the book as it is and the changes since.

use std::sync::{Mutex, PoisonError};

use smallvec::SmallVec;
use tickwalk_book::{Book, OrderId, Owner, Price, Quantity, Resting, Side};

use super::change::Change;
use super::change_sums::{ChangeSums, rank};
use super::past_queue::{PastQueue, shares_before};
use crate::kernel::log::Log;

/// Up to this many changes are undone one by one. Any more are undone with the sums in [`ChangeSums`].
const FEW: usize = 32;

/// A book's latest changes.
#[derive(Debug, Default)]
pub(super) struct Changes {
    pub log: Log<Change>,
    /// A cache, which is built only when someone reads past levels. It alters no answer.
    index: Mutex<ChangeSums>,
}

/// The [`rank`] of a level, and the shares to take off that level.
type Correction = (Price, i128);

/// What a trader sees of one side of a book.
pub(super) struct Sight<'a, Own> {
    pub book: &'a Book,
    pub side: Side,
    /// `without` is the owner whose shares are left out, if any. `own` has all of that owner's orders that rest on this
    /// side now.
    pub without: Option<Owner>,
    pub own: Own,
}

impl Changes {
    pub fn clear(&mut self) {
        self.log.clear();
        self.index = Mutex::default();
    }

    /// The shares that were ahead of an order at its price, `delay` before `now`, if the order was shown then.
    pub fn ahead(
        &self,
        book: &Book,
        (id, side, price): (OrderId, Side, Price),
        (delay, now): (f64, f64),
    ) -> Option<Quantity> {
        let unseen = if delay > 0.0 {
            self.log.first_not_arrived(delay, now)
        } else {
            self.log.numbers().end
        };
        let queue = book.orders_at(side, price).map(|order| (order.id, order.quantity));
        let is_here =
            |change: &&Change| (change.side, change.price) == (side, price) && change.shares != 0;
        let mut changes = self.log.since(unseen).rev().filter(is_here).peekable();
        if changes.peek().is_none() {
            return shares_before(id, queue);
        }
        let mut queue = PastQueue::new(queue);
        changes.for_each(|change| queue.undo(change));
        shares_before(id, queue.orders())
    }

    /// Calls `visit` with each level as it was `delay` before `now`, best first, until `visit` returns false. `best`
    /// gives the best price at that past moment.
    #[inline(always)]
    pub fn visit_levels(
        &self,
        Sight { book, side, without, own }: Sight<impl Iterator<Item = Resting>>,
        (delay, now): (f64, f64),
        best: impl FnOnce() -> Option<Price>,
        visit: impl FnMut(Price, Quantity) -> bool,
    ) {
        let mut corrections = SmallVec::<[Correction; 8]>::new();
        own.for_each(|order| corrections.push((rank(side, order.price), order.quantity.into())));
        let levels = book.levels(side).map(|level| (rank(side, level.price), level.quantity));
        let unseen = if delay > 0.0 {
            self.log.first_not_arrived(delay, now)
        } else {
            self.log.numbers().end
        };
        let changes = self.log.since(unseen);
        if changes.len() <= FEW {
            for change in changes {
                if change.side == side && Some(change.owner) != without {
                    corrections.push((rank(side, change.price), change.shares.into()));
                }
            }
            corrections.sort_unstable_by_key(|&(rank, _)| rank);
            return merge(side, levels, corrections.iter().copied(), std::iter::empty(), visit);
        }
        let Some(best) = best().map(|best| rank(side, best)) else { return };

        let mut index = self.index.lock().unwrap_or_else(PoisonError::into_inner);
        index.catch_up(&self.log);
        // The index's sums undo everyone's changes. The left-out owner's changes must not be undone, so they are
        // applied again here.
        let own = without.into_iter().flat_map(|owner| index.changes_of(owner, &self.log, unseen));
        corrections.extend(
            own.filter(|change| change.side == side)
                .map(|change| (rank(side, change.price), -i128::from(change.shares))),
        );
        corrections.retain(|correction| correction.0 >= best);
        corrections.sort_unstable_by_key(|&(rank, _)| rank);
        let sums = index.since(unseen, side, best);
        let levels = levels.skip_while(|level| level.0 < best);
        merge(side, levels, corrections.iter().copied(), sums, visit);
    }
}

impl Clone for Changes {
    fn clone(&self) -> Changes {
        Changes { log: self.log.clone(), index: Mutex::default() }
    }
}

/// Takes two lists of corrections off the levels, and visits each level that then has shares. All three lists are in
/// order of rank.
#[inline(always)]
fn merge(
    side: Side,
    levels: impl Iterator<Item = (Price, Quantity)>,
    first: impl Iterator<Item = Correction>,
    second: impl Iterator<Item = Correction>,
    mut visit: impl FnMut(Price, Quantity) -> bool,
) {
    let (mut levels, mut first, mut second) =
        (levels.peekable(), first.peekable(), second.peekable());
    loop {
        let next = (levels.peek().map_or(Price::MAX, |level| level.0))
            .min(first.peek().map_or(Price::MAX, |correction| correction.0))
            .min(second.peek().map_or(Price::MAX, |correction| correction.0));
        let mut shares = levels.next_if(|level| level.0 == next).map_or(0, |level| level.1.into());
        let is_next = |correction: &Correction| correction.0 == next;
        while let Some((_, fewer)) = first.next_if(is_next).or_else(|| second.next_if(is_next)) {
            shares -= fewer;
        }
        if next == Price::MAX || (shares > 0 && !visit(rank(side, next), shares as Quantity)) {
            return;
        }
    }
}
