//! Given orders at given times.

use std::collections::BTreeMap;
use std::sync::Arc;

use tickwalk_engine::decimal;
use tickwalk_engine::prelude::*;

/// The `ScriptedOrders` plugin.
#[derive(Deserialize)]
pub struct ScriptedOrders {
    orders: Vec<Line>,
    #[serde(default)]
    traders: Population,
}

#[derive(Deserialize)]
struct Line {
    time: Rate,
    trader: Option<String>,
    side: Side,
    quantity: Quantity,
    price: Option<Price>,
    stop: Option<Price>,
    shown: Option<Quantity>,
    policy: Option<Policy>,
    lifetime: Option<Rate>,
}

impl Plugin for ScriptedOrders {
    const NAME: &str = "ScriptedOrders";
    const DOC: &str = include_str!("scripted.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (warm_up, stop) = (model.warm_up(), model.stop().time);
        if warm_up.trades.is_some() || warm_up.events.is_some() {
            return Err(Error::new(
                "ScriptedOrders counts its times from the end of the warm-up; end that by `time` alone",
            ));
        }
        Error::unless(!self.orders.is_empty(), "orders", "give at least one")?;
        let remedy = "each `trader` of the script is one; leave it out";
        Error::unless(self.traders.count() == 1, "traders.count", remedy)?;
        let origin = warm_up.time.unwrap_or(0.0);
        // An order at the very end of the warm-up would belong to it.
        let earliest = if origin > 0.0 { origin.next_up() } else { 0.0 };
        let mut scripts = BTreeMap::<_, Vec<_>>::new();
        for (index, line) in self.orders.iter().enumerate() {
            let time = decimal(origin + line.time.get()).max(earliest);
            let entry = (time, line.order(index, model)?, line.lifetime.map(Rate::get));
            scripts.entry(line.trader.as_deref()).or_default().push(entry);
        }
        if self.orders.iter().any(|line| stop.is_some_and(|stop| line.time.get() > stop)) {
            model.warn("some orders come after the stop, and are never sent");
        }
        for (trader, mut orders) in scripts {
            orders.sort_by(|a, b| a.0.total_cmp(&b.0));
            let first = orders[0].0;
            let mut script =
                Script { orders: orders.into(), sent: 0, waits_for_stop: stop.is_some() };
            if let Some(name) = trader {
                let given = model.traders(
                    name,
                    &self.traders.waking_at(first).closed_to_newcomers(),
                    move |_, _| script.clone(),
                );
                let remedy = "each order's `trader` is the name; leave it out";
                Error::unless(given == name, "traders.name", remedy)?;
            } else {
                model.source("script", Clock::at(first), move |turn| script.wake(turn));
            }
        }
        Ok(())
    }
}

impl Line {
    fn order(&self, index: usize, model: &Model) -> Result<Order, Error> {
        let check = |holds, name: &str, remedy: &str| {
            Error::unless(holds, &format!("orders.{index}.{name}"), remedy)
        };
        check(
            (1..=1_000_000_000_000).contains(&self.quantity),
            "quantity",
            "use 1 to 1e12 shares",
        )?;
        let prices = model.market().prices();
        for (name, price) in [("price", self.price), ("stop", self.stop)] {
            let remedy = format!("use a price from {} to {}", prices.start(), prices.end());
            check(price.is_none_or(|price| prices.contains(&price)), name, &remedy)?;
        }
        let remedy =
            "a market order never rests, and so shows nothing; give a `price`, or leave this out";
        check(self.price.is_some() || self.shown.is_none(), "shown", remedy)?;
        let order = match self.price {
            Some(price) => Order::limit(self.side, price, self.quantity),
            None => Order::market(self.side, self.quantity),
        };
        let order = self.stop.map_or(order, |stop| order.with_stop(stop));
        let order = self.policy.map_or(order, |policy| order.with(policy));
        Ok(self.shown.map_or(order, |shown| order.showing(shown)))
    }
}

#[derive(Clone)]
struct Script {
    /// With their times and lifetimes.
    orders: Arc<[(f64, Order, Option<f64>)]>,
    sent: usize,
    /// A market that has only run out of script is not dead, and needs no warning.
    waits_for_stop: bool,
}

impl Trader for Script {
    fn wake(&mut self, turn: &mut Turn) {
        let before = self.sent;
        while let Some(&(_, order, lifetime)) =
            self.orders.get(self.sent).filter(|line| line.0 <= turn.now())
        {
            match lifetime {
                Some(lifetime) => turn.submit_for(order, lifetime),
                None => turn.submit(order),
            };
            self.sent += 1;
        }
        // A clock or a market event may wake it too, and its own wake-up is then still to come.
        let next = self.orders.get(self.sent).map(|line| line.0);
        if self.sent > before
            && let Some(time) = next.or(self.waits_for_stop.then_some(f64::MAX))
        {
            turn.wake_at(time);
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
