//! A priority queue of things that each happen once.

use crate::kernel::agenda::Due;
use crate::kernel::tickets::{FORESIGHT, Ticket, Tickets};
use crate::memory::{at_or_last, prefetch, push_sparingly};

/// Things with the same [`Due`] keep the order in which they were added.
#[derive(Clone)]
pub(crate) struct Queue<T> {
    /// Each ticket has an index into `items`. Tickets are smaller than the things, and so quicker to move.
    tickets: Tickets,
    items: Vec<Item<T>>,
    free: Vec<u32>,
    /// The index of the item that was added last.
    latest: u32,
}

#[derive(Clone, Copy)]
struct Item<T> {
    thing: T,
    /// The index of the next item that shares this item's ticket, or [`NOBODY`].
    behind: u32,
}

const NOBODY: u32 = u32::MAX;

impl<T: Copy + Default> Queue<T> {
    pub fn new() -> Self {
        Queue { tickets: Tickets::new(), items: Vec::new(), free: Vec::new(), latest: 0 }
    }

    #[inline]
    pub fn first(&self) -> Due {
        self.tickets.first()
    }

    #[inline(always)]
    pub fn push(&mut self, due: Due, thing: T) {
        self.push_at(Some(due), None, thing);
    }

    /// Without a `due`, the thing goes just behind the thing that was added last, which must still be in the queue. The
    /// two then share a ticket. That has the same effect as giving both the same `due`, and is much quicker.
    /// See [`Tickets::push`] for `delay`.
    #[inline(always)]
    pub fn push_at(&mut self, due: Option<Due>, delay: Option<f64>, thing: T) {
        let (ahead, index) = (self.latest, self.store(thing));
        match due {
            Some(due) => self.tickets.push(due, index, delay),
            None => self.items[ahead as usize].behind = index,
        }
    }

    /// How many tickets have been given out.
    #[inline(always)]
    pub fn added(&self) -> u64 {
        self.tickets.added()
    }

    #[inline(always)]
    fn store(&mut self, thing: T) -> u32 {
        self.latest = self.free.pop().unwrap_or_else(|| self.grow());
        self.items[self.latest as usize] = Item { thing, behind: NOBODY };
        self.free.last().inspect(|&&next| prefetch(&self.items[next as usize]));
        self.latest
    }

    /// Adds an unused item, and returns its index.
    #[cold]
    fn grow(&mut self) -> u32 {
        push_sparingly(&mut self.items, Item { thing: T::default(), behind: NOBODY });
        self.items.len() as u32 - 1
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        let first = self.tickets.first_item_mut()?;
        let index = *first;
        match self.items[index as usize].behind {
            NOBODY => _ = self.tickets.pop(),
            next => *first = next,
        }
        self.free.push(index);
        Some(self.items[index as usize].thing)
    }

    /// The thing that `pop` would give.
    pub fn peek(&self) -> Option<&T> {
        self.upcoming_item(0).map(|item| &item.thing)
    }

    /// Whether the thing that `pop` would give is the last of those that share its ticket.
    #[inline(always)]
    pub fn is_ticket_ending(&self) -> bool {
        self.upcoming_item(0).is_some_and(|item| item.behind == NOBODY)
    }

    /// The things of the ticket that comes after `skipped` others. See [`Tickets::upcoming`].
    #[inline(always)]
    pub fn upcoming(&self, skipped: usize) -> impl Iterator<Item = &T> {
        let behind = |item: &&Item<T>| self.items.get(item.behind as usize);
        std::iter::successors(self.upcoming_item(skipped), behind).map(|item| &item.thing)
    }

    #[inline(always)]
    fn upcoming_item(&self, skipped: usize) -> Option<&Item<T>> {
        self.items.get(self.tickets.upcoming(skipped)? as usize)
    }

    /// Prefetches the first thing of the furthest ticket in sight, and the second thing of the ticket before it.
    #[inline(always)]
    pub fn prefetch(&self) {
        self.upcoming_item(FORESIGHT).into_iter().for_each(prefetch);
        let first = self.upcoming_item(FORESIGHT - 1);
        first
            .and_then(|first| at_or_last(&self.items, first.behind))
            .into_iter()
            .for_each(prefetch);
    }

    /// The first thing of each ticket, in no particular order.
    pub fn heads(&self) -> impl Iterator<Item = &T> {
        self.tickets.iter().map(|ticket| &self.items[ticket.item as usize].thing)
    }

    /// Drops the things for which `keeps` returns false. It must give the same answer for all things that share a
    /// ticket.
    pub fn retain(&mut self, mut keeps: impl FnMut(Due, &T) -> bool) {
        self.tickets.retain(&mut |ticket| {
            let mut index = ticket.item;
            while let Some(item) = self.items.get(index as usize) {
                if keeps(ticket.due, &item.thing) {
                    return true;
                }
                self.free.push(std::mem::replace(&mut index, item.behind));
            }
            false
        });
    }

    pub fn reorder(&mut self, new_due: impl Fn(Due, &T) -> Due) {
        self.tickets.reorder(|ticket| new_due(ticket.due, &self.items[ticket.item as usize].thing));
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.items.len() - self.free.len()
    }

    pub fn bytes(&self) -> usize {
        self.len() * (size_of::<Ticket>() + size_of::<T>())
    }

    pub fn clear(&mut self) {
        self.tickets.clear();
        self.items.clear();
        self.free.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::agenda::Precedence;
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
                    queue.push_at((part == 0).then_some(due), None, (step, part));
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
