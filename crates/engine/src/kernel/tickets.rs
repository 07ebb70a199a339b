//! A priority queue of small numbers, which is sorted only as far as it is about to be read.
//!
//! The earliest tickets are in a short sorted list, the *front*. The others lie unsorted in *piles*, each of which
//! covers a span of time. When the front runs low, the earliest pile is halved, as in a step of quicksort, until it is
//! small enough to join the front. Unlike a heap, this reads memory in order however many tickets there are, and it
//! knows the next few tickets in advance.

use crate::kernel::agenda::Due;
use crate::memory::{prefetch, push_sparingly};

/// How many tickets [`Tickets::upcoming`] can always skip.
pub(crate) const FORESIGHT: usize = 6;
/// A pile of up to this many tickets can join the front. A front of twice as many gives this many back.
const SMALL: usize = 16;
/// A pile that had room for this many tickets gives up its spare room when it is halved.
const HUGE: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    pub due: Due,
    /// Tickets with the same `due` keep the order in which they were added.
    number: u64,
    pub item: u32,
}

#[derive(Clone)]
struct Pile {
    /// No ticket of this pile is due before `start`. No ticket of an earlier pile, or of the front, is due after it.
    start: Due,
    tickets: Vec<Ticket>,
}

#[derive(Clone)]
pub(crate) struct Tickets {
    /// Both lists have their earliest entry last. While there are piles, the front has more than `FORESIGHT` tickets.
    front: Vec<Ticket>,
    piles: Vec<Pile>,
    first: Due,
    added: u64,
}

impl Tickets {
    pub fn new() -> Tickets {
        Tickets { front: Vec::new(), piles: Vec::new(), first: Due::NEVER, added: 0 }
    }

    #[inline(always)]
    pub fn first(&self) -> Due {
        self.first
    }

    /// How often `push` has been called.
    #[inline(always)]
    pub fn added(&self) -> u64 {
        self.added
    }

    /// The item that `pop` would give after being called `skipped` times.
    #[inline(always)]
    pub fn upcoming(&self, skipped: usize) -> Option<u32> {
        self.front.get(self.front.len().wrapping_sub(skipped + 1)).map(|ticket| ticket.item)
    }

    #[inline(always)]
    pub fn first_item_mut(&mut self) -> Option<&mut u32> {
        self.front.last_mut().map(|ticket| &mut ticket.item)
    }

    #[inline(never)]
    pub fn push(&mut self, due: Due, item: u32) {
        self.added += 1;
        let ticket = Ticket { due, number: self.added, item };
        if self.piles.last().is_some_and(|pile| pile.start <= due) {
            return self.put_on_pile(ticket);
        }
        self.front.push(ticket);
        sink_last(&mut self.front, |other| other.due <= due);
        self.first = self.first.min(due);
        if self.front.len() > 2 * SMALL {
            self.spill();
        }
    }

    fn put_on_pile(&mut self, ticket: Ticket) {
        let pile = self.piles.partition_point(|pile| pile.start > ticket.due);
        let tickets = &mut self.piles[pile].tickets;
        push_sparingly(tickets, ticket);
        tickets.spare_capacity_mut().get(3).into_iter().for_each(prefetch);
    }

    /// Makes a pile of the front's latest tickets.
    #[cold]
    fn spill(&mut self) {
        let tickets: Vec<_> = self.front.drain(..SMALL).rev().collect();
        self.piles.push(Pile { start: tickets[0].due, tickets });
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<u32> {
        let ticket = self.front.pop()?;
        self.restore_front();
        Some(ticket.item)
    }

    #[inline(always)]
    fn restore_front(&mut self) {
        while !self.piles.is_empty() && self.front.len() <= FORESIGHT {
            self.take_from_piles();
        }
        self.first = self.front.last().map_or(Due::NEVER, |ticket| ticket.due);
    }

    /// Moves the earliest pile to the front or, if that pile is too large, halves it.
    #[inline(never)]
    fn take_from_piles(&mut self) {
        let Some(Pile { start, mut tickets }) = self.piles.pop() else { return };
        let count = tickets.len();
        if count <= SMALL {
            let earlier = self.front.len();
            for &ticket in tickets.iter().rev() {
                self.front.push(ticket);
                sink_last(&mut self.front[earlier..], |other| *other < ticket);
            }
            return self.front.rotate_left(earlier);
        }
        // Tickets all differ, so the median of three leaves neither half empty.
        let [a, b, c] = [1, 2, 3].map(|quarters| tickets[count * quarters / 4]);
        let middle = c.clamp(a.min(b), a.max(b));
        let mut later = 0;
        for index in 0..count {
            // Which half a ticket belongs to is a coin toss, so this takes no branch on it.
            let Ticket { due, number, .. } = tickets[index];
            tickets.swap(index, later);
            later +=
                usize::from((due > middle.due) | ((due == middle.due) & (number >= middle.number)));
        }
        let earlier = tickets.split_off(later);
        if tickets.capacity() >= HUGE {
            tickets.shrink_to_fit();
        }
        self.piles.push(Pile { start: middle.due, tickets });
        self.piles.push(Pile { start, tickets: earlier });
    }

    /// All tickets, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Ticket> {
        self.front.iter().chain(self.piles.iter().flat_map(|pile| &pile.tickets))
    }

    /// Drops the tickets for which `keeps` returns false.
    pub fn retain(&mut self, keeps: &mut dyn FnMut(&Ticket) -> bool) {
        let piles = self.piles.iter_mut().map(|pile| &mut pile.tickets);
        piles.chain([&mut self.front]).for_each(|tickets| tickets.retain(&mut *keeps));
        self.restore_front();
    }

    /// Changes when each ticket is due.
    pub fn reorder(&mut self, new_due: impl Fn(&Ticket) -> Due) {
        let tickets: Vec<_> = self.iter().map(|old| Ticket { due: new_due(old), ..*old }).collect();
        self.clear();
        let start = tickets.iter().map(|ticket| ticket.due).min();
        self.piles.extend(start.map(|start| Pile { start, tickets }));
        self.restore_front();
    }

    pub fn clear(&mut self) {
        self.front.clear();
        self.piles.clear();
        self.first = Due::NEVER;
    }
}

/// Moves the last ticket of a list towards the list's start, past the tickets that are earlier than it.
#[inline(always)]
fn sink_last(list: &mut [Ticket], is_earlier: impl Fn(&Ticket) -> bool) {
    let mut place = list.len() - 1;
    let ticket = list[place];
    while place > 0 && is_earlier(&list[place - 1]) {
        list[place] = list[place - 1];
        place -= 1;
    }
    list[place] = ticket;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::agenda::Precedence;
    use crate::random::Stream;

    #[test]
    fn it_is_a_list_that_is_kept_sorted() {
        let waits: [fn(&mut Stream, u32) -> f64; 5] = [
            |_, _| 0.0,
            |_, _| 1.0,
            |rng, _| rng.between(0, 3) as f64,
            |rng, _| rng.exponential().powi(8),
            |_, step| 1e6 / f64::from(step + 1),
        ];
        for wait in waits {
            let (mut rng, mut tickets, mut now) = (Stream::from_seed(1), Tickets::new(), 0.0);
            let mut list = Vec::<(Due, u32)>::new();
            for step in 0..20_000 {
                let is_growing = step / 2000 % 2 == 0;
                if step % 1700 == 0 {
                    tickets.retain(&mut |ticket| ticket.item % 3 != 0);
                    list.retain(|&(_, item)| item % 3 != 0);
                } else if step % 2900 == 0 {
                    let new_due = |due: Due, item: u32| due.with_lot(u64::from(item % 2) << 63);
                    tickets.reorder(|ticket| new_due(ticket.due, ticket.item));
                    list.iter_mut().for_each(|(due, item)| *due = new_due(*due, *item));
                    list.sort();
                } else if rng.between(0, 9) < if is_growing { 8 } else { 2 } {
                    let due = Due::new(now + wait(&mut rng, step), Precedence::Action, 0);
                    tickets.push(due, step);
                    list.insert(list.partition_point(|&(other, _)| other <= due), (due, step));
                } else {
                    now = list.first().map_or(now, |first| first.0.time());
                    assert_eq!(tickets.pop(), (!list.is_empty()).then(|| list.remove(0).1));
                }
                assert_eq!(tickets.first(), list.first().map_or(Due::NEVER, |first| first.0));
                assert_eq!(tickets.iter().count(), list.len());
                for skipped in 0..=FORESIGHT {
                    assert_eq!(tickets.upcoming(skipped), list.get(skipped).map(|entry| entry.1));
                }
            }
        }
    }
}
