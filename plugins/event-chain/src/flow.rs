//! Draws each event and carries it out.

use std::array::from_fn;
use std::sync::Arc;

use tickwalk_engine::Book;
use tickwalk_engine::prelude::*;

use crate::queues::{Classes, Own, Queues};
use crate::situation::{
    AT, BEHIND, CANCEL, CLASSES, Feature, INSIDE, MARKET, Reference, Situation, bin,
};
use crate::tables::Steps;
use crate::{EventChain, Factor};

/// A factor, in a form that is read with no branch.
struct Lookup {
    by: Feature,
    /// Filled up with infinities.
    cuts: Vec<[f64; 8]>,
    rows: Vec<[f64; CLASSES.len()]>,
}

impl Lookup {
    fn new(Factor { by, cuts, rows }: &Factor) -> Lookup {
        let cuts =
            cuts.chunks(8).map(|cuts| from_fn(|at| cuts.get(at).copied().unwrap_or(f64::INFINITY)));
        Lookup {
            by: *by,
            cuts: cuts.collect(),
            rows: rows.iter().map(|row| from_fn(|class| row[class].get())).collect(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Flow {
    chain: Arc<EventChain>,
    factors: Arc<[Lookup]>,
    queues: Queues,
    situation: Situation,
    has_opened: bool,
    /// The shares of others at each side's best level, when it was last looked through.
    foreign: [Quantity; 2],
    /// Each side's deepest price so far in play, from which it is refilled even if a trader has taken all of it.
    deepest: [Price; 2],
    reference: Reference,
}

/// The position in whose share a uniform draw falls. Rounding may leave a little over, which goes to the last that has any.
fn pick(share: f64, weights: impl Iterator<Item = f64> + Clone) -> Option<usize> {
    let (mut left, mut chosen) = (share * weights.clone().sum::<f64>(), None);
    for (position, weight) in weights.enumerate().filter(|(_, weight)| *weight > 0.0) {
        (left, chosen) = (left - weight, Some(position));
        if left < 0.0 {
            break;
        }
    }
    chosen
}

impl Flow {
    pub fn new(chain: Arc<EventChain>) -> Flow {
        let classes = |steps: &Steps| Classes {
            cuts: steps.cuts.clone(),
            weights: steps.weights.iter().map(|weight| weight.get()).collect(),
        };
        let queues = Queues::new(classes(&chain.cancel_ages), classes(&chain.cancel_sizes));
        let factors = chain.factors.iter().map(Lookup::new).collect();
        let situation = Situation::after(Side::Buy);
        Flow {
            chain,
            factors,
            queues,
            situation,
            has_opened: false,
            foreign: [0; 2],
            deepest: [0; 2],
            reference: Reference::default(),
        }
    }

    fn levels(&self) -> usize {
        self.chain.cancel_levels.len()
    }

    /// Nothing here may favour the side that comes first.
    fn open(&mut self, turn: &mut Turn) {
        for level in &self.chain.clone().book {
            for &size in &level.sizes {
                self.rest(turn, (level.side, level.price, size), None);
            }
        }
        let market = turn.market();
        self.deepest = Side::BOTH.map(|side| {
            market.best(side).or(market.best(side.opposite())).unwrap_or(market.last_price())
        });
        self.situation = Situation::after(if turn.rng().random() { Side::Buy } else { Side::Sell });
    }

    pub fn fire(&mut self, turn: &mut Turn) {
        if !std::mem::replace(&mut self.has_opened, true) {
            self.open(turn);
        }
        Side::BOTH.into_iter().for_each(|side| self.tend(turn, side, 0));
        self.queues.age(turn.now());
        let (weights, waited) = (self.weights(turn), turn.now() - self.situation.previous.0);
        if let Some(event) = pick(turn.rng().random(), weights.as_flattened().iter().copied()) {
            let (side, class) = (Side::BOTH[event / CLASSES.len()], event % CLASSES.len());
            match class {
                MARKET => self.take(turn, side),
                INSIDE | AT | BEHIND => self.place(turn, side, class),
                _ => self.cancel(turn, side, class),
            }
            self.situation.remember(class, side);
        }
        let wait = self.chain.waits[self.situation.previous.1].at(waited).draw_wait(turn.rng());
        turn.next_wait(wait);
    }

    fn weights(&mut self, turn: &Turn) -> [[f64; CLASSES.len()]; 2] {
        let (Flow { chain, factors, queues, situation, reference, .. }, quote) =
            (self, turn.market().quote());
        (situation.now, situation.spread) = (turn.now(), quote.spread().unwrap_or(0) as f64);
        quote.mid().into_iter().for_each(|mid| situation.see_mid(mid));
        situation.queues = [quote.bid_quantity as f64, quote.ask_quantity as f64];
        let mut both = [[0.0; CLASSES.len()]; 2];
        for (side, weights) in Side::BOTH.into_iter().zip(&mut both) {
            for (weight, base) in weights.iter_mut().zip(&chain.order_weights) {
                *weight = base.get();
            }
            weights[INSIDE] *= f64::from(situation.spread >= 2.0);
            let mut levels = queues
                .levels(side)
                .zip(&chain.cancel_levels)
                .map(|(queue, base)| (base.get() * queue.weight, queue.shares));
            let (best, queue) = levels.next().unwrap_or_default();
            let (behind, depth) = levels.fold((0.0, queue), |sums, level| {
                (sums.0 + level.0, sums.1.saturating_add(level.1))
            });
            (weights[CANCEL], weights[CANCEL + 1], situation.depths[side as usize]) =
                (best, behind, depth as f64);
        }
        for Lookup { by, cuts, rows } in factors.iter() {
            for (weights, value) in both.iter_mut().zip(situation.values(*by)) {
                let row = &rows[cuts.iter().map(|cuts| bin(cuts, value)).sum::<usize>()];
                *weights = from_fn(|class| weights[class] * row[class]);
            }
        }
        if let Some((resilience, mid)) = chain.resilience.zip(quote.mid()) {
            let stretch = reference.stretch(turn.now(), mid, resilience.memory.get())
                / resilience.usual_stretch.get();
            if stretch.abs() > 1.0 {
                // Each side leans against the move: the sellers press on a price that is high, and the buyers hold back.
                let sellers = stretch.abs().powf(resilience.pull.get().copysign(stretch));
                for (weights, factor) in both.iter_mut().zip([1.0 / sellers, sellers]) {
                    weights[MARKET..=AT].iter_mut().for_each(|weight| *weight *= factor);
                    weights[CANCEL] /= factor;
                }
            }
        }
        both
    }

    fn rest(
        &mut self,
        turn: &mut Turn,
        (side, price, shares): (Side, Price, Quantity),
        time: Option<f64>,
    ) {
        if turn.market().prices().contains(&price) {
            let id = turn.submit(Order::limit(side, price, shares.max(1)));
            self.queues.add(id, (side, price, shares.max(1)), time);
        }
    }

    /// Learns what has traded, and keeps the levels in play and one more, after `cleared` more have gone. So an order is
    /// refilled or dropped only where a file of these levels would not show it.
    fn tend(&mut self, turn: &mut Turn, side: Side, cleared: usize) {
        while let Some((price, first)) =
            self.queues.levels(side).next().map(|best| (best.price, best.orders[0]))
        {
            if self.see_fills(turn.market().book(), side, price, first) < first.shares {
                break;
            }
        }
        self.see_fills_out_of_turn(turn.market().book(), side);
        while self.queues.levels(side).len() > self.levels() + 1 + cleared {
            let last = self.queues.levels(side).next_back().expect("it has levels");
            let (price, id) = (last.price, last.orders[0].id);
            self.queues.reduce(side, price, id, Quantity::MAX);
            turn.cancel(id);
        }
        for _ in self.queues.levels(side).len()..=self.levels() + cleared {
            let (market, last) =
                (turn.market(), self.queues.levels(side).next_back().map(|last| last.price));
            // A trader's order may rest beyond the side's old levels.
            let (from, opposite) =
                (last.unwrap_or(self.deepest[side as usize]), market.best(side.opposite()));
            let from =
                opposite.filter(|opposite| (from - opposite) * side.sign() > 0).unwrap_or(from);
            let price = from - side.sign() * self.chain.refill.gap.draw(turn.rng()).max(1) as Price;
            for _ in 0..self.chain.refill.orders.draw(turn.rng()).max(1) {
                let shares = self.chain.refill.size.draw(turn.rng());
                self.rest(turn, (side, price, shares), None);
            }
        }
        if let Some(last) = self.queues.levels(side).next_back() {
            self.deepest[side as usize] = last.price;
        }
    }

    /// Takes off an order the shares that the book no longer has, and returns them.
    fn see_fills(&mut self, book: &Book, side: Side, price: Price, order: Own) -> Quantity {
        let gone = order.shares.saturating_sub(book.find(order.id).map_or(0, |left| left.quantity));
        if gone > 0 {
            self.queues.reduce(side, price, order.id, gone);
        }
        gone
    }

    /// A rule such as `ProRata` fills orders behind the first too, and the level's shares then fail to add up.
    fn see_fills_out_of_turn(&mut self, book: &Book, side: Side) {
        let Some(best) = self.queues.levels(side).next() else { return };
        let (price, mut own) = (best.price, best.shares);
        let shown = book.quantity_at(side, price);
        if shown.wrapping_sub(own) == self.foreign[side as usize] {
            return;
        }
        for order in best.orders.clone() {
            own = own.saturating_sub(self.see_fills(book, side, price, order));
        }
        self.foreign[side as usize] = shown.wrapping_sub(own);
    }

    fn place(&mut self, turn: &mut Turn, side: Side, class: usize) {
        let Some(best) = turn.market().best(side) else { return };
        let (chain, spread) = (&self.chain, self.situation.spread);
        let ticks = match class {
            INSIDE => {
                chain.inside.at(spread).draw_up_to(turn.rng(), spread as u64 - 1).unwrap_or(1)
                    as Price
            }
            AT => 0,
            _ => {
                let last = self.queues.levels(side).nth(self.levels() - 1);
                let room = last.map_or(u64::MAX, |last| last.price.abs_diff(best));
                -(chain.behind.at(spread).draw_up_to(turn.rng(), room).unwrap_or(1) as Price)
            }
        };
        let shares = chain.limit_sizes[class - INSIDE].draw(turn.rng());
        self.rest(turn, (side, best + side.sign() * ticks, shares), Some(turn.now()));
    }

    fn cancel(&mut self, turn: &mut Turn, side: Side, class: usize) {
        let (queues, shares) = (&self.queues, [turn.rng().random(), turn.rng().random()]);
        let behind = queues
            .levels(side)
            .zip(&self.chain.cancel_levels)
            .skip(1)
            .map(|(queue, base)| base.get() * queue.weight);
        let level =
            if class == CANCEL { Some(0) } else { pick(shares[0], behind).map(|level| level + 1) };
        let Some(queue) = level.and_then(|level| queues.levels(side).nth(level)) else { return };
        let Some(position) = pick(shares[1], queue.orders.iter().map(|order| queues.weight(order)))
        else {
            return;
        };
        let (price, id) = (queue.price, queue.orders[position].id);
        self.queues.reduce(side, price, id, Quantity::MAX);
        turn.cancel(id);
    }

    /// Its size comes from the chain's own queues, so a trader's order takes shares from it and does not swell it.
    fn take(&mut self, turn: &mut Turn, side: Side) {
        let other = side.opposite();
        let Some((best, queue)) =
            self.queues.levels(other).next().map(|best| (best.price, best.shares))
        else {
            return;
        };
        let cleared = self.chain.cleared.at(queue as f64).draw(turn.rng()) as usize;
        let (shares, ticks) = if cleared == 0 {
            let taken = self.chain.taken.at(queue as f64).draw_up_to(turn.rng(), queue - 1);
            (taken.unwrap_or(queue), 0)
        } else {
            self.tend(turn, other, cleared - 1);
            let levels = self.queues.levels(other).map(|level| level.shares);
            let room = levels.clone().nth(cleared).map_or(0, |next| next - 1);
            let left_over = self.chain.left_over.draw_up_to(turn.rng(), room).unwrap_or(0);
            let touched = cleared + usize::from(left_over > 0);
            let ticks =
                if touched > 1 { self.chain.reach.at(touched as f64).draw(turn.rng()) } else { 0 };
            (levels.take(cleared).fold(left_over, Quantity::saturating_add), ticks as Price)
        };
        let (lowest, highest) = turn.market().prices().into_inner();
        let limit = (best + side.sign() * ticks).clamp(lowest, highest);
        turn.submit(Order::limit(side, limit, shares.max(1)).with(Policy::ImmediateOrCancel));
    }
}
