//! A priority queue of small numbers, which is sorted only as far as it is about to be read.
//!
//! The earliest tickets are in a short sorted list, the *front*. The others lie unsorted in *piles*, each of which
//! covers a span of time. When the front runs low, the earliest pile is halved, as in a step of quicksort, until it is
//! small enough to join the front. Unlike a heap, this reads memory in order however many tickets there are, and it
//! knows the next few tickets in advance.
//!
//! Tickets that all take the same delay are added in the order in which they are due. They need no sorting, and wait in a
//! *lane* of their own, where the cost of a ticket does not depend on how many others there are.

use std::collections::VecDeque;

use crate::kernel::agenda::Due;
use crate::memory::{prefetch, prefetch_at, push_back_sparingly, push_sparingly};

/// How many tickets [`Tickets::upcoming`] can always skip.
pub(crate) const FORESIGHT: usize = 6;
/// A pile of up to this many tickets can join the front. A front of twice as many gives this many back.
const SMALL: usize = 16;
/// A pile that had room for this many tickets gives up its spare room when it is halved.
const HUGE: usize = 1 << 18;
/// The most lanes that there can be. Tickets with any other delays go on the piles.
const LANES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    pub due: Due,
    /// Tickets with the same `due` keep the order in which they were added.
    number: u64,
    pub item: u32,
}

#[derive(Clone)]
struct Pile {
    /// No ticket of this pile is due before `start`, and no ticket of an earlier pile is due after it.
    start: Due,
    tickets: Vec<Ticket>,
}

#[derive(Clone)]
struct Lane {
    delay: f64,
    /// In order, with the earliest first.
    tickets: VecDeque<Ticket>,
}

#[derive(Clone)]
pub(crate) struct Tickets {
    /// These two lists have their earliest entry last. While any ticket is outside the front, the front has more than
    /// `FORESIGHT` tickets.
    front: Vec<Ticket>,
    piles: Vec<Pile>,
    lanes: Vec<Lane>,
    /// No ticket of the front is due after this, and no other ticket before it. It is `NEVER` while the front has them all.
    border: Due,
    first: Due,
    added: u64,
}

impl Tickets {
    pub fn new() -> Tickets {
        let (front, piles, lanes) = Default::default();
        Tickets { front, piles, lanes, border: Due::NEVER, first: Due::NEVER, added: 0 }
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

    /// `delay` is how long the ticket takes, if many others may take just as long. It affects only speed.
    #[inline(never)]
    pub fn push(&mut self, due: Due, item: u32, delay: Option<f64>) {
        debug_assert!(due < Due::NEVER);
        self.added += 1;
        let ticket = Ticket { due, number: self.added, item };
        if self.border <= due {
            return match delay.and_then(|delay| self.lane_for(delay, due)) {
                Some(lane) => push_back_sparingly(lane, ticket),
                None => self.put_on_pile(ticket),
            };
        }
        self.front.push(ticket);
        sink_last(&mut self.front, |other| other.due <= due);
        self.first = self.first.min(due);
        if self.front.len() > 2 * SMALL {
            self.spill();
        }
    }

    /// The lane of a delay, if the delay can have one, and a ticket that is `due` then would keep the lane in order.
    #[inline(always)]
    fn lane_for(&mut self, delay: f64, due: Due) -> Option<&mut VecDeque<Ticket>> {
        let own = self.lanes.iter().position(|lane| lane.delay == delay);
        let index = own.or_else(|| self.open_lane(delay))?;
        Some(&mut self.lanes[index].tickets)
            .filter(|lane| lane.back().is_none_or(|last| last.due <= due))
    }

    #[inline(always)]
    fn open_lane(&mut self, delay: f64) -> Option<usize> {
        let empty = self.lanes.iter().position(|lane| lane.tickets.is_empty());
        if empty.is_none() && self.lanes.len() < LANES {
            self.lanes.push(Lane { delay, tickets: VecDeque::new() });
            return Some(self.lanes.len() - 1);
        }
        empty.inspect(|&index| self.lanes[index].delay = delay)
    }

    fn put_on_pile(&mut self, ticket: Ticket) {
        let pile = self.piles.partition_point(|pile| pile.start > ticket.due);
        if pile == self.piles.len() {
            // The new pile covers all of the time that the others leave, so the next such ticket will find it.
            self.piles.push(Pile { start: self.border, tickets: Vec::new() });
        }
        let tickets = &mut self.piles[pile].tickets;
        push_sparingly(tickets, ticket);
        tickets.spare_capacity_mut().get(3).into_iter().for_each(prefetch);
    }

    /// Makes a pile of the front's latest tickets.
    #[cold]
    fn spill(&mut self) {
        let tickets: Vec<_> = self.front.drain(..SMALL).rev().collect();
        self.border = tickets[0].due;
        self.piles.push(Pile { start: self.border, tickets });
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<u32> {
        let ticket = self.front.pop()?;
        self.restore_front();
        Some(ticket.item)
    }

    #[inline(always)]
    fn restore_front(&mut self) {
        while self.front.len() <= FORESIGHT && self.border < Due::NEVER {
            self.fill_front();
        }
        self.first = self.front.last().map_or(Due::NEVER, |ticket| ticket.due);
    }

    /// Moves some of the earliest tickets to the front or, if they are in a pile that is too large, halves that pile.
    #[inline(never)]
    fn fill_front(&mut self) {
        let mut in_lanes = earliest_in(&self.lanes);
        let mut sorted = Vec::new();
        if let Some(pile) = self.piles.pop_if(|pile| pile.start <= in_lanes.1.due) {
            if pile.tickets.len() > SMALL {
                return self.halve(pile);
            }
            sorted = pile.tickets;
            for end in 1..sorted.len() {
                let ticket = sorted[end];
                sink_last(&mut sorted[..=end], |other| *other < ticket);
            }
        }
        let next_pile = self.piles.last().map_or(Due::NEVER, |pile| pile.start);
        self.front.reverse();
        while self.front.len() < FORESIGHT + SMALL {
            let (lane, head) = in_lanes;
            if let Some(ticket) = sorted.pop_if(|ticket| *ticket < head) {
                self.front.push(ticket);
            } else if head.due < next_pile || !sorted.is_empty() {
                let tickets = &mut self.lanes[lane].tickets;
                self.front.extend(tickets.pop_front());
                tickets.get(FORESIGHT + SMALL).inspect(|ticket| prefetch_at(*ticket, 0));
                in_lanes = earliest_in(&self.lanes);
            } else {
                break;
            }
        }
        self.front.reverse();
        let start = sorted.last().map(|ticket| ticket.due);
        self.piles.extend(start.map(|start| Pile { start, tickets: sorted }));
        self.border = start.unwrap_or(next_pile).min(in_lanes.1.due);
    }

    fn halve(&mut self, Pile { start, mut tickets }: Pile) {
        let count = tickets.len();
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
        let in_lanes = self.lanes.iter().flat_map(|lane| &lane.tickets);
        self.front.iter().chain(self.piles.iter().flat_map(|pile| &pile.tickets)).chain(in_lanes)
    }

    /// Drops the tickets for which `keeps` returns false.
    pub fn retain(&mut self, keeps: &mut dyn FnMut(&Ticket) -> bool) {
        let piles = self.piles.iter_mut().map(|pile| &mut pile.tickets);
        piles.chain([&mut self.front]).for_each(|tickets| tickets.retain(&mut *keeps));
        self.lanes.iter_mut().for_each(|lane| lane.tickets.retain(&mut *keeps));
        self.restore_front();
    }

    /// Changes when each ticket is due.
    pub fn reorder(&mut self, new_due: impl Fn(&Ticket) -> Due) {
        let tickets: Vec<_> = self.iter().map(|old| Ticket { due: new_due(old), ..*old }).collect();
        self.clear();
        let start = tickets.iter().map(|ticket| ticket.due).min();
        self.border = start.unwrap_or(Due::NEVER);
        self.piles.extend(start.map(|start| Pile { start, tickets }));
        self.restore_front();
    }

    pub fn clear(&mut self) {
        self.front.clear();
        self.piles.clear();
        self.lanes.iter_mut().for_each(|lane| lane.tickets.clear());
        (self.border, self.first) = (Due::NEVER, Due::NEVER);
    }
}

/// The earliest ticket in any lane, with the index of its lane. If there is none, the ticket is never due.
#[inline(always)]
fn earliest_in(lanes: &[Lane]) -> (usize, Ticket) {
    let mut earliest = (0, Ticket { due: Due::NEVER, number: 0, item: 0 });
    for (index, lane) in lanes.iter().enumerate() {
        if let Some(&head) = lane.tickets.front().filter(|&head| *head < earliest.1) {
            earliest = (index, head);
        }
    }
    earliest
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
        let waits: [fn(&mut Stream, u32) -> f64; 8] = [
            |_, _| 0.0,
            |_, _| 1.0,
            |rng, _| rng.between(0, 3) as f64,
            |rng, _| rng.exponential().powi(8),
            |rng, _| rng.between(0, 8) as f64 / 8.0,
            |rng, _| [0.1, 0.5, rng.exponential()][rng.between(0, 2) as usize],
            |rng, step| if step % 50 == 0 { rng.exponential() } else { 0.3 },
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
                    let delay = wait(&mut rng, step);
                    let due = Due::new(now + delay, Precedence::Action, u32::from(step % 11 == 0));
                    tickets.push(due, step, (step % 13 != 0).then_some(delay));
                    now = (now + 0.001 * f64::from(step % 2)).min(tickets.first().time());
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
