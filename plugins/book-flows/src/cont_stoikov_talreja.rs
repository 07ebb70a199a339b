//! The stochastic order book of Cont, Stoikov and Talreja (Operations Research 58, 2010).

use std::sync::Arc;

use rand_distr::weighted::WeightedIndex;
use tickwalk_engine::Level;
use tickwalk_engine::prelude::*;

use crate::{add_market_orders, cancel_one_at, named, one_share, pick, reference};

/// The `ContStoikovTalreja` plugin.
#[derive(Deserialize)]
pub struct ContStoikovTalreja {
    limit_rates: PerSide<Vec<Rate>>,
    cancel_rates: PerSide<Vec<Rate>>,
    market_rate: PerSide<Rate>,
    #[serde(default = "one_share")]
    limit_size: Law,
    #[serde(default = "one_share")]
    market_size: Law,
}

impl Plugin for ContStoikovTalreja {
    const NAME: &str = "ContStoikovTalreja";
    const DOC: &str = include_str!("cont_stoikov_talreja.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        for side in Side::BOTH {
            self.add_limit_orders(model, side)?;
            model.declare_sizes(&self.limit_size, &[&named("limit", side)]);
            add_market_orders(model, side, self.market_rate[side].get(), self.market_size.clone());
            self.add_cancels(model, side)?;
        }
        Ok(())
    }
}

impl ContStoikovTalreja {
    fn add_limit_orders(&self, model: &mut Model, side: Side) -> Result<(), Error> {
        let rates = || self.limit_rates[side].iter().map(|rate| rate.get());
        let distances = WeightedIndex::new(rates())
            .map_err(|_| Error::setting("limit_rates", "give a rate above zero"))?;
        let (distances, size) = (Arc::new(distances), self.limit_size.clone());
        model.source(&named("limit", side), Clock::poisson(rates().sum::<f64>()), move |turn| {
            let distance = turn.rng().sample(&*distances) as Price + 1;
            let quantity = size.sample_size(turn.rng());
            let price = reference(&turn.market(), side) - side.sign() * distance;
            turn.submit(Order::limit(side, price, quantity));
        });
        Ok(())
    }

    fn add_cancels(&self, model: &mut Model, side: Side) -> Result<(), Error> {
        let rates: Arc<[f64]> = self.cancel_rates[side].iter().map(|rate| rate.get()).collect();
        Error::unless(
            !rates.is_empty(),
            "cancel_rates",
            "give at least one; [0] means no cancels",
        )?;
        let (name, cancels) = (named("cancel", side), Cancels { side, rates });
        let (timed, tried) = (cancels.clone(), cancels.clone());
        model.source(&name, Clock::following(move |market| timed.total(market)), move |turn| {
            let (share, market) = (turn.rng().random(), turn.market());
            let rates = cancels.levels(&market).map(|(level, at)| (level, cancels.rate(level, at)));
            if let Some(level) = pick(share, cancels.total(&market), rates) {
                cancel_one_at(turn, side, level.price, level.orders);
            }
        });
        // Every order is tried at the highest rate.
        let highest = tried.rates.iter().copied().fold(0.0, f64::max);
        let bound =
            Clock::following(move |market| highest * market.book().order_count(side) as f64);
        model.thin(&name, bound, move |turn| {
            let Some(order) = turn.random_order_on(side) else { return false };
            let rate = tried.rates[tried.position(reference(&turn.market(), side), order.price)];
            (highest * turn.rng().random::<f64>() < rate).then(|| turn.cancel(order.id)).is_some()
        });
        Ok(())
    }
}

#[derive(Clone)]
struct Cancels {
    side: Side,
    rates: Arc<[f64]>,
}

impl Cancels {
    /// The position in `rates` of a price, with distances counted `from` another.
    #[inline]
    fn position(&self, from: Price, price: Price) -> usize {
        ((from - price) * self.side.sign() - 1).max(0).min(self.rates.len() as Price - 1) as usize
    }

    /// Each level, with its position.
    fn levels(&self, market: &View) -> impl Iterator<Item = (Level, usize)> {
        let from = reference(market, self.side);
        market.book().levels(self.side).map(move |level| (level, self.position(from, level.price)))
    }

    fn rate(&self, level: Level, position: usize) -> f64 {
        level.orders as f64 * self.rates[position]
    }

    /// All far orders have one rate, so only the near levels are visited.
    fn total(&self, market: &View) -> f64 {
        let last = self.rates.len() - 1;
        let near = self.levels(market).take_while(|&(_, position)| position < last);
        let (orders, rate) = near.fold((0, 0.0), |(orders, rate), (level, at)| {
            (orders + level.orders, rate + self.rate(level, at))
        });
        rate + (market.book().order_count(self.side) - orders) as f64 * self.rates[last]
    }
}
