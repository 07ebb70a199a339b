//! Timed events, in order of time and then of when they were set.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::hint::select_unpredictable;

/// A time and a sequence number in one integer. Times are never negative, so their bits sort as they do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Due(u128);

impl Due {
    pub const NEVER: Due = Due((f64::INFINITY.to_bits() as u128) << 64);

    #[inline]
    pub fn new(time: f64, sequence: &mut u64) -> Due {
        *sequence += 1;
        Due(u128::from((time + 0.0).to_bits()) << 64 | u128::from(*sequence))
    }

    #[inline]
    pub fn time(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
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

/// Things that each happen once.
pub(crate) struct Queue<T>(BinaryHeap<Reverse<Entry<T>>>);

struct Entry<T>(Due, T);

impl<T> Queue<T> {
    pub fn new() -> Self {
        Queue(BinaryHeap::new())
    }

    #[inline]
    pub fn first(&self) -> Due {
        self.0.peek().map_or(Due::NEVER, |entry| entry.0.0)
    }

    pub fn push(&mut self, due: Due, item: T) {
        self.0.push(Reverse(Entry(due, item)));
    }

    pub fn pop(&mut self) -> Option<T> {
        self.0.pop().map(|entry| entry.0.1)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Entry<T> {}
