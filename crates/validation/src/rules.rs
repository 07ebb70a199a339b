//! Known answers of market design.

use tickwalk_engine::prelude::*;

use crate::{Finding, Findings, Lab, counts};

/// The mean number of orders, the share that buy, and the mean volume on ten prices.
const CALLS: [(f64, f64, f64); 3] =
    [(10.0, 0.5, 2.374802), (10.0, 0.25, 1.780116), (100.0, 0.5, 25.999988)];

/// Orders of one share, at any price.
#[derive(Deserialize)]
struct UniformOrders {
    rate: Rate,
    buy_share: f64,
}

impl Plugin for UniformOrders {
    const NAME: &str = "UniformOrders";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (buy_share, prices) = (self.buy_share, model.market().prices());
        model.source("uniform", Clock::poisson(self.rate), move |turn| {
            let side = if turn.rng().random_bool(buy_share) { Side::Buy } else { Side::Sell };
            let price = turn.rng().random_range(prices.clone());
            turn.submit(Order::limit(side, price, 1));
        });
        Ok(())
    }
}

pub(crate) fn call_volume(lab: &Lab) -> Findings {
    let lab = Lab { registry: &lab.registry.clone().with::<UniformOrders>(), ..*lab };
    let finding = |(orders, buy_share, volume): (f64, f64, f64)| {
        let tables = lab.run(&format!(
            "replicates: 4e4, markets: [Market(max_price: 10)], stop: (time: 1),
            plugins: [UniformOrders(rate: {orders}, buy_share: {buy_share}), Auctions(calls: [(from: 0, to: 1)])]"
        ))?;
        let volumes = counts(&tables, "auctions", "quantity");
        Ok(Finding::mean(format!("{orders} orders, {buy_share} of them buys"), volume, &volumes))
    };
    CALLS.into_iter().map(finding).collect()
}

/// The first trader rests an ask. At time 1 all hear the same news: it cancels, and the others try to buy.
#[derive(Deserialize)]
struct Race {
    traders: Population,
}

struct Racer {
    is_maker: bool,
}

impl Plugin for Race {
    const NAME: &str = "Race";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        model.traders("racer", &self.traders.waking_at(1.0), |_, member| Racer {
            is_maker: member == 0,
        });
        Ok(())
    }
}

impl Trader for Racer {
    fn at_start(&mut self, turn: &mut Turn) {
        if self.is_maker {
            turn.submit(Order::limit(Side::Sell, 5, 1));
        }
    }

    fn wake(&mut self, turn: &mut Turn) {
        if self.is_maker {
            turn.cancel_all();
        } else {
            turn.submit(Order::limit(Side::Buy, 5, 1).with(Policy::ImmediateOrCancel));
        }
    }
}

/// After Budish, Cramton and Shim (2015).
pub(crate) fn race(lab: &Lab) -> Findings {
    let lab = Lab { registry: &lab.registry.clone().with::<Race>(), ..*lab };
    let finding = |(count, rule): (u32, &str)| {
        let tables = lab.run(&format!(
            "replicates: 4e4, markets: [Market(max_price: 9)], stop: (time: 2),
            plugins: [Race(traders: (count: {count}, latency: 0.01)), {rule}]"
        ))?;
        let taken = counts(&tables, "runs", "trades");
        let (matching, chance) = if rule.is_empty() {
            ("continuous", 1.0 - 1.0 / f64::from(count))
        } else {
            ("in batches", 0.0)
        };
        Ok(Finding::mean(format!("{count} traders, {matching}"), chance, &taken))
    };
    [(2, ""), (3, ""), (10, ""), (10, "Auctions(every: 0.3)")].into_iter().map(finding).collect()
}
