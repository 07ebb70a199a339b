//! The order of timed events.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::hint::select_unpredictable;

/// Of things that are due at one instant, these kinds go in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precedence {
    /// An order is dead from its expiry on.
    Expiry,
    /// A call that begins or ends at an instant does so before any order of that instant.
    Rule,
    /// A trader that acts has heard of all that its view of the market shows.
    Notice,
    Action,
    /// A timed system sees all that happens at its instant.
    System,
}

/// A place in the order of timed events, as one integer. From the top it holds:
///
/// - the time, whose bits sort as it does since it is never negative;
/// - the [`Precedence`];
/// - a *round*, by which what is asked for the present instant follows what was due already;
/// - a *lot*, drawn for each agent and instant, which breaks the remaining ties fairly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Due(u128);

const LOT_BITS: u32 = 37;
const LAST_ROUND: u32 = (1 << 24) - 1;

impl Due {
    pub const NEVER: Due = Due((f64::INFINITY.to_bits() as u128) << 64);

    #[inline]
    pub fn new(time: f64, precedence: Precedence, round: u32) -> Due {
        let rest = (precedence as u64) << 61 | u64::from(round.min(LAST_ROUND)) << LOT_BITS;
        Due(u128::from((time + 0.0).to_bits()) << 64 | u128::from(rest))
    }

    /// With the high bits of `lot` as its lot.
    #[inline]
    pub fn with_lot(self, lot: u64) -> Due {
        Due(self.0 >> LOT_BITS << LOT_BITS | u128::from(lot >> (64 - LOT_BITS)))
    }

    #[inline]
    pub fn time(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    #[inline]
    pub fn round(self) -> u32 {
        (self.0 >> LOT_BITS) as u32 & LAST_ROUND
    }
}

/// One alarm for each timer, in a tournament tree: moving an alarm leaves nothing stale behind.
#[derive(Clone, Debug)]
pub(crate) struct Alarms {
    tree: Vec<(Due, u32)>,
}

impl Alarms {
    pub fn new(count: usize) -> Alarms {
        Alarms { tree: vec![(Due::NEVER, 0); 2 * count.next_power_of_two()] }
    }

    pub fn clear(&mut self) {
        self.tree.fill((Due::NEVER, 0));
    }

    #[inline]
    pub fn first(&self) -> (Due, u32) {
        self.tree[1]
    }

    #[inline]
    pub fn get(&self, timer: u32) -> Due {
        self.tree[self.tree.len() / 2 + timer as usize].0
    }

    #[inline]
    pub fn set(&mut self, timer: u32, due: Due) {
        let mut node = self.tree.len() / 2 + timer as usize;
        let mut winner = (due, timer);
        self.tree[node] = winner;
        while node > 1 {
            let rival = self.tree[node ^ 1];
            winner = select_unpredictable(rival.0 < winner.0, rival, winner);
            node /= 2;
            self.tree[node] = winner;
        }
    }
}

/// Things that each happen once. Those with the same [`Due`] keep the order in which they were added.
#[derive(Clone)]
pub(crate) struct Queue<T> {
    heap: BinaryHeap<Reverse<Entry<T>>>,
    added: u64,
}

#[derive(Clone)]
struct Entry<T> {
    due: Due,
    number: u64,
    item: T,
}

impl<T> Queue<T> {
    pub fn new() -> Self {
        Queue { heap: BinaryHeap::new(), added: 0 }
    }

    #[inline]
    pub fn first(&self) -> Due {
        self.heap.peek().map_or(Due::NEVER, |entry| entry.0.due)
    }

    pub fn push(&mut self, due: Due, item: T) {
        self.added += 1;
        // A long queue that doubled would claim far more than the run's budget.
        if self.heap.len() == self.heap.capacity() && self.heap.len() >= 1 << 20 {
            self.heap.reserve_exact(self.heap.len() / 8);
        }
        self.heap.push(Reverse(Entry { due, number: self.added, item }));
    }

    pub fn pop(&mut self) -> Option<T> {
        self.heap.pop().map(|entry| entry.0.item)
    }

    pub fn reorder(&mut self, new_due: impl Fn(Due, &T) -> Due) {
        let mut entries = std::mem::take(&mut self.heap).into_vec();
        entries.iter_mut().for_each(|Reverse(entry)| entry.due = new_due(entry.due, &entry.item));
        self.heap = entries.into();
    }

    pub fn len(&self) -> usize {
        self.heap.len()
    }

    pub fn bytes(&self) -> usize {
        self.len() * size_of::<Entry<T>>()
    }

    pub fn clear(&mut self) {
        self.heap.clear();
    }
}

impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.due, self.number).cmp(&(other.due, other.number))
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Entry<T> {}
