//! The order of timed events.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::hint::select_unpredictable;

/// Things that are due at the same instant happen in the order of these kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precedence {
    /// First, so that an order is already dead at its expiry, and a trader already gone at the end of its lifetime.
    Expiry,
    /// A rule's wake-up. An auction's call that begins or ends at an instant does so before any order of that instant.
    Rule,
    /// Before actions, so that a trader that acts has heard of all that its view of the market shows.
    Notice,
    Action,
    /// Last, so that a timed system sees all that happens at its instant.
    System,
}

/// A place in the order of timed events, as one integer. From the highest bits down, it holds:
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

    /// A copy whose lot is the high bits of `lot`.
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

    /// Makes room for `count` timers.
    pub fn grow_to(&mut self, count: usize) {
        let before = self.tree.len() / 2;
        if count > before {
            let old = std::mem::replace(self, Alarms::new(count));
            (0..before as u32).for_each(|timer| self.set(timer, old.get(timer)));
        }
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
        self.tree[node] = (due, timer);
        while node > 1 {
            // Choosing the winner by index compiles to code with no branch.
            let winner = node ^ usize::from(self.tree[node ^ 1].0 < self.tree[node].0);
            node /= 2;
            self.tree[node] = self.tree[winner];
        }
    }
}

/// A priority queue of things that each happen once. Things with the same [`Due`] keep the order in which they were
/// added.
#[derive(Clone)]
pub(crate) struct Queue<T> {
    /// One heap for things that are due soon, and one for things that are far off, such as expiries. In a single heap,
    /// the many far things would slow down the few that come and go at once.
    heaps: [BinaryHeap<Reverse<Ticket>>; 2],
    /// When the earliest thing is due, and the index of the heap that has it.
    first: (Due, usize),
    /// The things themselves. The heaps hold only small tickets that point here, which are quicker to move.
    items: Vec<Item<T>>,
    free: Vec<u32>,
    added: u64,
    /// The index of the item that was added last.
    latest: usize,
}

#[derive(Clone, Copy)]
struct Item<T> {
    thing: T,
    /// The index of the next item that shares this item's ticket, or [`NOBODY`].
    behind: u32,
}

const NOBODY: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ticket {
    due: Due,
    number: u64,
    item: usize,
}

/// How much room to add to a list that is long and full. Doubling such a list would claim far more than the run's
/// budget.
fn growth(length: usize, capacity: usize) -> Option<usize> {
    (length == capacity && length >= 1 << 20).then_some(length / 8)
}

impl<T: Copy> Queue<T> {
    pub fn new() -> Self {
        Queue {
            heaps: <_>::default(),
            first: (Due::NEVER, 0),
            items: Vec::new(),

            free: Vec::new(),
            added: 0,
            latest: 0,
        }
    }

    #[inline]
    pub fn first(&self) -> Due {
        self.first.0
    }

    /// `is_far` is a guess, and changes only the speed.
    #[inline(always)]
    pub fn push(&mut self, due: Due, item: T, is_far: bool) {
        let index = self.store(item);
        self.added += 1;
        let heap = &mut self.heaps[usize::from(is_far)];
        growth(heap.len(), heap.capacity()).inspect(|&more| heap.reserve_exact(more));
        heap.push(Reverse(Ticket { due, number: self.added, item: index }));
        self.first =
            select_unpredictable(due < self.first.0, (due, usize::from(is_far)), self.first);
    }

    /// Adds a thing with the same [`Due`] as the thing that was added last, which must still be in the queue. This has
    /// the same effect as `push`, and is much quicker.
    #[inline(always)]
    pub fn push_behind(&mut self, item: T) {
        let ahead = self.latest;
        let index = self.store(item);
        self.items[ahead].behind = index as u32;
    }

    /// How often `push` has been called.
    #[inline(always)]
    pub fn added(&self) -> u64 {
        self.added
    }

    #[inline(always)]
    fn store(&mut self, thing: T) -> usize {
        let item = Item { thing, behind: NOBODY };
        self.latest = self.free.pop().map_or_else(|| self.grow(item), |index| index as usize);
        self.items[self.latest] = item;
        self.latest
    }

    #[cold]
    fn grow(&mut self, item: Item<T>) -> usize {
        growth(self.items.len(), self.items.capacity())
            .inspect(|&more| self.items.reserve_exact(more));
        self.items.push(item);

        self.items.len() - 1
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        let mut first = self.heaps[self.first.1 % 2].peek_mut()?;
        let item = first.0.item;
        match self.items[item].behind {
            NOBODY => {
                PeekMut::pop(first);
                self.find_first();
            }
            next => first.0.item = next as usize,
        }
        self.free.push(item as u32);
        Some(self.items[item].thing)
    }

    /// The thing that `pop` would give.
    pub fn peek(&self) -> Option<&T> {
        self.heaps[self.first.1 % 2].peek().map(|ticket| &self.items[ticket.0.item].thing)
    }

    /// The items that are most likely to come after the one that `peek` gives, for prefetching.
    #[inline(always)]
    pub fn runners_up(&self) -> impl Iterator<Item = &impl Sized> {
        let tickets = self.heaps[self.first.1 % 2].as_slice();
        let behind = tickets.first().map(|ticket| self.items[ticket.0.item].behind as usize);
        let next = tickets.iter().skip(1).take(2).map(|ticket| ticket.0.item);
        behind.into_iter().chain(next).filter_map(|item| self.items.get(item))
    }

    /// All things except those that `push_behind` added, in no particular order.
    pub fn heads(&self) -> impl Iterator<Item = &T> {
        self.heaps.iter().flatten().map(|ticket| &self.items[ticket.0.item].thing)
    }

    /// Drops the things for which `keeps` returns false. It must give the same answer for all things that share a
    /// ticket through `push_behind`.
    pub fn retain(&mut self, mut keeps: impl FnMut(Due, &T) -> bool) {
        for heap in &mut self.heaps {
            heap.retain(|&Reverse(Ticket { due, item, .. })| {
                if keeps(due, &self.items[item].thing) {
                    return true;
                }
                self.free.push(item as u32);
                let mut next = self.items[item].behind;
                while next != NOBODY {
                    keeps(due, &self.items[next as usize].thing);
                    self.free.push(next);
                    next = self.items[next as usize].behind;
                }
                false
            });
        }
        self.find_first();
    }

    #[inline(always)]
    fn find_first(&mut self) {
        let [near, far] = self.heaps.each_ref().map(|heap| {
            heap.peek().map_or((Due::NEVER, 0), |ticket| (ticket.0.due, ticket.0.number))
        });
        self.first = select_unpredictable(far < near, (far.0, 1), (near.0, 0));
    }

    pub fn reorder(&mut self, new_due: impl Fn(Due, &T) -> Due) {
        for heap in &mut self.heaps {
            let mut tickets = std::mem::take(heap).into_vec();
            tickets.iter_mut().for_each(|Reverse(ticket)| {
                ticket.due = new_due(ticket.due, &self.items[ticket.item].thing)
            });
            *heap = tickets.into();
        }
        self.find_first();
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.items.len() - self.free.len()
    }

    pub fn bytes(&self) -> usize {
        self.len() * (size_of::<Ticket>() + size_of::<T>())
    }

    pub fn clear(&mut self) {
        self.heaps.iter_mut().for_each(BinaryHeap::clear);
        self.items.clear();

        self.free.clear();
        self.find_first();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    #[test]
    fn the_queue_is_a_list_that_is_kept_sorted() {
        let (mut rng, mut queue, mut list) = (Stream::from_seed(1), Queue::new(), Vec::new());
        for step in 0..20_000 {
            if step % 500 == 0 {
                queue.retain(|_, &(step, _): &(i32, i64)| step % 3 != 0);
                list.retain(|&(_, (step, _))| step % 3 != 0);
            } else if rng.between(0, 2) == 0 {
                let due = Due::new(rng.between(0, 5) as f64, Precedence::Action, 0);
                for part in 0..rng.between(1, 3) {
                    match part {
                        0 => queue.push(due, (step, part), rng.between(0, 1) == 0),
                        _ => queue.push_behind((step, part)),
                    }
                    list.insert(
                        list.partition_point(|&(other, _)| other <= due),
                        (due, (step, part)),
                    );
                }
            } else {
                assert_eq!(queue.peek(), list.first().map(|first| &first.1));
                assert_eq!(queue.pop(), (!list.is_empty()).then(|| list.remove(0).1));
            }
            assert_eq!(
                (queue.first(), queue.len()),
                (list.first().map_or(Due::NEVER, |first| first.0), list.len())
            );
        }
    }
}
