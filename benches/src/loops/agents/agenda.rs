//! What is due to happen between the traders' wakings.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::book::OrderId;

#[derive(Clone, Copy)]
pub enum Request {
    Cancel(OrderId),
    Limit {
        id: OrderId,
        expiry: f64,
    },
    /// It is rejected if it would trade, or if the order that it replaces has gone.
    Quote {
        id: OrderId,
        old: Option<OrderId>,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    Expiry(OrderId),
    /// This maker hears of a fill.
    Fill(u32),
    /// The requests of one turn reach the market. This is where they are kept.
    Requests(u32),
}

#[derive(Default)]
pub struct Agenda {
    /// Times are positive, and so have the order of their bits.
    steps: BinaryHeap<Reverse<(u64, Step)>>,
    /// The requests of the present turn, and of those before it.
    pub outbox: Vec<Request>,
    pub sent: Vec<Vec<Request>>,
    unused: Vec<u32>,
}

impl Agenda {
    #[inline(always)]
    pub fn add(&mut self, due: f64, step: Step) {
        self.steps.push(Reverse((due.to_bits(), step)));
    }

    /// Ends a turn.
    #[inline(always)]
    pub fn send(&mut self, due: f64) {
        if self.outbox.is_empty() {
            return;
        }
        let place = self.unused.pop().unwrap_or_else(|| {
            self.sent.push(Vec::new());
            self.sent.len() as u32 - 1
        });
        std::mem::swap(&mut self.outbox, &mut self.sent[place as usize]);
        self.outbox.clear();
        self.add(due, Step::Requests(place));
    }

    /// Takes out the earliest step, unless it is due after `limit`. Its requests stay until the next turn ends.
    #[inline(always)]
    pub fn next_by(&mut self, limit: f64) -> Option<(f64, Step)> {
        self.steps.peek().filter(|first| first.0.0 <= limit.to_bits())?;
        let Reverse((due, step)) = self.steps.pop()?;
        if let Step::Requests(place) = step {
            self.unused.push(place);
        }
        Some((f64::from_bits(due), step))
    }
}
