//! Cliff's (1997) "zero intelligence plus" rule for learning a price.

use tickwalk_engine::prelude::*;

#[derive(Clone)]
pub(super) struct Zip {
    side: Side,
    limit: f64,
    price: f64,
    /// Its latest change of price.
    change: f64,
    rate: f64,
    momentum: f64,
    /// How far past a price it may aim, as a share of that price.
    overshoot: f64,
}

impl Zip {
    pub fn new(side: Side, limit: Price, rng: &mut Stream) -> Zip {
        let limit = limit as f64;
        let price = limit - side.sign() as f64 * limit.abs() * rng.random_range(0.05..0.35);
        let [rate, momentum, overshoot] =
            [0.1..0.5, 0.0..0.1, 0.01..0.05].map(|range| rng.random_range(range));
        Zip { side, limit, price, change: 0.0, rate, momentum, overshoot }
    }

    /// Learns from the trades since its last turn and from the best quote, and returns its price.
    pub fn learn(&mut self, turn: &mut Turn, has_unit: bool) -> Price {
        for index in 0..turn.trades().len() {
            let trade = turn.trades()[index];
            if self.is_as_keen_as(trade.price) {
                self.aim_past(trade.price, self.side.opposite(), turn.rng());
            } else if has_unit && trade.aggressor != self.side {
                self.aim_past(trade.price, self.side, turn.rng());
            }
        }
        // Its own quote counts too. Otherwise nobody would move once the best bid and ask stood apart.
        if let Some(best) = turn
            .market()
            .best(self.side)
            .filter(|&best| has_unit && !self.is_as_keen_as(best + self.side.sign()))
        {
            self.aim_past(best, self.side, turn.rng());
        }
        self.price.round() as Price
    }

    fn is_as_keen_as(&self, price: Price) -> bool {
        (self.price.round() as Price - price) * self.side.sign() >= 0
    }

    /// Moves towards a target just past `price`, the way that a keener trader on the side `towards` would go.
    fn aim_past(&mut self, price: Price, towards: Side, rng: &mut Stream) {
        let past =
            (price as f64).abs() * self.overshoot * rng.random::<f64>() + rng.random::<f64>();
        let target = price as f64 + towards.sign() as f64 * past;
        self.change =
            (1.0 - self.momentum) * self.rate * (target - self.price) + self.momentum * self.change;
        let sign = self.side.sign() as f64;
        self.price = sign * (sign * (self.price + self.change)).min(sign * self.limit);
    }
}
