//! Goes through a recording as the chain would have seen it.

use tickwalk_engine::{OrderId, Price, Quantity, Side};
use tickwalk_event_chain::queues::{Classes, Queues};
use tickwalk_event_chain::situation::{
    AT, BEHIND, CANCEL, CLASSES, INSIDE, MARKET, Reference, Situation,
};
use tickwalk_lobster::{Event, Message};

use crate::repair::Step;

/// The cuts between classes of age, in seconds.
pub(super) const AGES: [f64; 13] =
    [1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0];

/// A value, and the largest that the book had room for.
pub(super) type Bounded = (u64, u64);

/// The orders of one side, level, age and size.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Cell {
    pub side: u8,
    /// The level, the class of age and that of size.
    pub classes: [u8; 3],
    pub orders: u16,
}

/// An event, with all that could have happened in its place.
pub(super) struct Sample {
    pub situation: Situation,
    pub side: Side,
    pub class: usize,
    /// Of a cancelled order.
    pub classes: [u8; 3],
    pub cells: Box<[Cell]>,
}

/// The executions of one time and side.
#[derive(Clone, Copy, Default)]
pub(super) struct Sweep {
    pub queue: f64,
    pub cleared: u64,
    /// From the level after those.
    pub shares: Bounded,
    pub ticks: u64,
    from: Price,
}

#[derive(Default)]
pub(super) struct Observed {
    pub samples: Vec<Sample>,
    /// After each class: the wait before its event, and the wait after.
    pub waits: [Vec<(f64, f64)>; CLASSES.len()],
    /// By class of limit order.
    pub sizes: [Vec<Bounded>; 3],
    /// Inside and behind, with the spread.
    pub distances: [Vec<(f64, Bounded)>; 2],
    pub sweeps: Vec<Sweep>,
    /// Of the levels that came into view: gaps, orders and sizes.
    pub refills: [Vec<Bounded>; 3],
    /// The most ticks from one level that a market order traded at to the next.
    pub widest_crossed: u64,
    /// The shares that traded.
    pub volume: f64,
    /// The integral over time of the square of the mid's distance from its slow average.
    pub stretch: f64,
    /// The book at a moment halfway through.
    pub book: Vec<(Side, Price, Vec<Quantity>)>,
}

pub(super) struct Observer {
    levels: usize,
    tick: Price,
    /// One event in so many becomes a sample.
    stride: usize,
    halfway: f64,
    reference: Reference,
    memory: f64,
    queues: Queues,
    situation: Situation,
    events: usize,
    waited: f64,
    /// The resting side of the sweep that is under way.
    sweeping: Option<Side>,
    pub observed: Observed,
}

/// How long the chain's reference price remembers. Shorter data show too little of such slow moves.
pub(super) fn memory(duration: f64) -> f64 {
    (duration / 6.0).min(200.0)
}

impl Observer {
    /// `sizes` are the cuts between classes of size.
    pub fn new(
        levels: usize,
        tick: Price,
        sizes: &[f64],
        stride: usize,
        duration: f64,
    ) -> Observer {
        let even =
            |cuts: &[f64]| Classes { cuts: cuts.to_vec(), weights: vec![1.0; cuts.len() + 2] };
        Observer {
            levels,
            tick,
            stride,
            halfway: duration / 2.0,
            reference: Reference::default(),
            memory: memory(duration),
            queues: Queues::new(even(&AGES), even(sizes)),
            situation: Situation::after(Side::Buy),
            events: 0,
            waited: 0.0,
            sweeping: None,
            observed: Observed::default(),
        }
    }

    fn price_at(&self, side: Side, level: usize) -> Option<Price> {
        self.queues.levels(side).nth(level).map(|queue| queue.price)
    }

    pub fn enter(&mut self, step: &Step) {
        let Message { time, event, order, side, quantity, .. } = step.message;
        let price = (step.message.price + if side == Side::Sell { self.tick - 1 } else { 0 })
            .div_euclid(self.tick);
        if step.is_seen && event == Event::Execute {
            self.observed.volume += quantity as f64;
        }
        let (id, last) = (OrderId(order as u64), self.price_at(side, self.levels - 1));
        let is_in_view = last.is_none_or(|last| (price - last) * side.sign() >= 0);
        let is_seen = step.is_seen && is_in_view;
        if is_seen && event != Event::Reduce {
            self.note(&Message::new(time, event, order, (side, price, quantity)));
        }
        if event == Event::Submit {
            return self.queues.add(id, (side, price, quantity), is_seen.then_some(time));
        }
        let Some(is_gone) = self.queues.reduce(side, price, id, quantity) else { return };
        if is_seen
            && event == Event::Execute
            && self.sweeping.is_some()
            && let Some(sweep) = self.observed.sweeps.last_mut()
        {
            let ticks = price.abs_diff(sweep.from);
            self.observed.widest_crossed =
                self.observed.widest_crossed.max(ticks.saturating_sub(sweep.ticks));
            sweep.ticks = sweep.ticks.max(ticks);
            sweep.shares.0 += quantity;
            if is_gone {
                sweep.cleared += 1;
                sweep.shares =
                    (0, self.queues.levels(side).next().map_or(0, |next| next.shares - 1));
            }
        }
        if is_gone
            && is_seen
            && let Some((last, new)) = last.zip(self.queues.levels(side).nth(self.levels - 1))
        {
            let [gaps, orders, sizes] = &mut self.observed.refills;
            gaps.push((new.price.abs_diff(last), u64::MAX));
            orders.push((new.orders.len() as u64, u64::MAX));
            sizes.extend(new.orders.iter().map(|order| (order.shares, u64::MAX)));
        }
    }

    /// Notes an event, before it changes the book. There is none while a side is empty or the two cross.
    fn note(
        &mut self,
        &Message { time, event, order, side: resting, price, quantity, .. }: &Message,
    ) {
        if event == Event::Execute && self.sweeping == Some(resting) && time == self.situation.now {
            return;
        }
        self.sweeping = None;
        let [Some(bid), Some(ask)] = Side::BOTH.map(|side| self.price_at(side, 0)) else { return };
        let (best, spread) = ([bid, ask][resting as usize], ask - bid);
        let better = (price - best) * resting.sign();
        if spread <= 0 || (event == Event::Submit && better >= spread) {
            return;
        }
        let shares = |levels: usize| {
            Side::BOTH.map(|side| {
                self.queues.levels(side).take(levels).map(|queue| queue.shares as f64).sum()
            })
        };
        (self.situation.queues, self.situation.depths) = (shares(1), shares(self.levels));
        (self.situation.now, self.situation.spread) = (time, spread as f64);
        let mid = (bid + ask) as f64 / 2.0;
        self.situation.see_mid(mid);
        self.observed.stretch += self.reference.stretch(time, mid, self.memory).powi(2)
            * (time - self.situation.previous.0);
        let (side, class) = match event {
            Event::Execute => (resting.opposite(), MARKET),
            Event::Submit => (resting, [BEHIND, AT, INSIDE][(better.signum() + 1) as usize]),
            _ => (resting, CANCEL + usize::from(better != 0)),
        };
        if self.events > 0 {
            let wait = time - self.situation.previous.0;
            self.observed.waits[self.situation.previous.1]
                .push((std::mem::replace(&mut self.waited, wait), wait));
        }
        if self.events.is_multiple_of(self.stride) {
            self.sample(side, class, OrderId(order as u64));
        }
        let room = match class {
            INSIDE => spread as u64 - 1,
            _ => {
                self.price_at(resting, self.levels - 1).map_or(u64::MAX, |last| last.abs_diff(best))
            }
        };
        if class == MARKET {
            let queue = self.situation.queues[resting as usize];
            let shares = (0, queue as u64 - 1);
            self.observed.sweeps.push(Sweep { queue, shares, from: best, ..Sweep::default() });
            self.sweeping = Some(resting);
        } else if class < CANCEL {
            self.observed.sizes[class - INSIDE].push((quantity, u64::MAX));
            self.observed.distances[usize::from(class == BEHIND)]
                .extend((class != AT).then_some((spread as f64, (better.unsigned_abs(), room))));
        }
        if self.observed.book.is_empty()
            || self.situation.previous.0 < self.halfway && time >= self.halfway
        {
            let levels = |side| {
                self.queues.levels(side).take(self.levels).map(move |queue| {
                    (side, queue.price, queue.orders.iter().map(|order| order.shares).collect())
                })
            };
            self.observed.book = Side::BOTH.into_iter().flat_map(levels).collect();
        }
        self.events += 1;
        self.situation.remember(class, side);
    }

    fn sample(&mut self, side: Side, class: usize, id: OrderId) {
        self.queues.age(self.situation.now);
        let (mut cells, mut classes) = (Vec::<Cell>::new(), [0; 3]);
        for resting in Side::BOTH {
            for (level, queue) in (0..).zip(self.queues.levels(resting).take(self.levels)) {
                let first = cells.len();
                for order in &queue.orders {
                    let own = [level, order.age, order.size];
                    classes = if order.id == id { own } else { classes };
                    match cells[first..]
                        .iter_mut()
                        .rfind(|cell| cell.classes == own && cell.orders < u16::MAX)
                    {
                        Some(cell) => cell.orders += 1,
                        None => cells.push(Cell { side: resting as u8, classes: own, orders: 1 }),
                    }
                }
            }
        }
        let (situation, cells) = (self.situation, cells.into());
        self.observed.samples.push(Sample { situation, side, class, classes, cells });
    }
}
