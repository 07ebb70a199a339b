//! Recorded orders that lock or cross the book. They wait outside the market until they no longer would.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use tickwalk_engine::{Price, Quantity, Side};

/// The least eager price comes first, and then the oldest order.
type Key = (Price, u64);

#[derive(Default)]
pub(crate) struct Parked {
    /// The file's id, and the shares.
    sides: [BTreeMap<Key, (i64, Quantity)>; 2],
    keys: FxHashMap<i64, (Side, Key)>,
    arrivals: u64,
}

impl Parked {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    pub fn add(&mut self, order: i64, side: Side, price: Price, shares: Quantity) {
        self.arrivals += 1;
        let key = (price * side.sign(), self.arrivals);
        self.sides[side as usize].insert(key, (order, shares));
        self.keys.insert(order, (side, key));
    }

    /// Returns whether the order is here.
    pub fn reduce(&mut self, order: i64, by: Quantity) -> bool {
        let Some(&(side, key)) = self.keys.get(&order) else { return false };
        match self.sides[side as usize].get_mut(&key) {
            Some((_, shares)) if *shares > by => *shares -= by,
            _ => {
                self.sides[side as usize].remove(&key);
                self.keys.remove(&order);
            }
        }
        true
    }

    /// Takes out an order that does not reach the `opposite` quote.
    pub fn release(
        &mut self,
        side: Side,
        opposite: Option<Price>,
    ) -> Option<(i64, Price, Quantity)> {
        let first = self.sides[side as usize].first_entry();
        let first = first.filter(|first| {
            opposite.is_none_or(|opposite| first.key().0 < opposite * side.sign())
        })?;
        let ((rank, _), (order, shares)) = first.remove_entry();
        self.keys.remove(&order);
        Some((order, rank * side.sign(), shares))
    }
}
