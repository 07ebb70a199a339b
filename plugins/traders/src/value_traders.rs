//! Traders who estimate the fundamental value, and trade on that and on their private values.

use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Withdrawal, intern};

use crate::consolidated::IsConsolidated;
use crate::fundamental::{Belief, Dynamics};
use crate::{coin, need_value, one, passive_tick};

/// The `ValueTraders` plugin.
#[derive(Clone, Deserialize)]
#[serde(default)]
pub struct ValueTraders {
    traders: Population,
    signal_sd: Rate,
    filter: bool,
    horizon: Option<Rate>,
    size: Law,
    shading: Option<Law>,
    threshold: Option<Rate>,
    from_quote: Option<FromQuote>,
    markets: Vec<String>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(default)]
struct FromQuote {
    depth: u32,
    aggression: f64,
    bounded: bool,
}

impl Default for ValueTraders {
    fn default() -> Self {
        let (traders, signal_sd, horizon, shading, threshold, from_quote, markets) =
            Default::default();
        ValueTraders {
            traders,
            signal_sd,
            filter: true,
            horizon,
            size: one(),
            shading,
            threshold,
            from_quote,
            markets,
        }
    }
}

impl Default for FromQuote {
    fn default() -> Self {
        FromQuote { depth: 2, aggression: 0.1, bounded: true }
    }
}

impl Plugin for ValueTraders {
    const NAME: &str = "ValueTraders";
    const DOC: &str = include_str!("value_traders.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        self.check(model)?;
        let dynamics = model.facts::<Dynamics>().next().copied();
        let remedy = "that takes the law of the value; give `Fundamental` a `value`, and laws that have a variance";
        let filters = self.filter && self.signal_sd.get() > 0.0;
        Error::unless(
            !filters || dynamics.is_some(),
            "signal_sd",
            format!("they filter their signals, and {remedy}, or set `filter: false`"),
        )?;
        Error::unless(self.horizon.is_none() || dynamics.is_some(), "horizon", remedy)?;
        model.declare_sizes(&self.size, &[self.traders.name().unwrap_or("value")]);
        let origin = model.warm_up().time.unwrap_or(0.0);
        let horizon = self.horizon.map(|horizon| origin + horizon.get());
        let markets = self.markets.iter().map(|market| intern(market)).collect();
        let common =
            Arc::new(Common { settings: self.clone(), dynamics, filters, horizon, markets });
        let valuer = move |member| Valuer {
            common: common.clone(),
            member,
            belief: dynamics.map(Dynamics::prior),
        };
        let population = self.traders.in_markets(&self.markets);
        if population.has_private_values() {
            model.traders("value", &population, move |_, member| Careful {
                valuer: valuer(member),
                is_due: false,
            });
        } else {
            model.traders("value", &population, move |_, member| valuer(member));
        }
        Ok(())
    }
}

impl ValueTraders {
    fn check(&self, model: &Model) -> Result<(), Error> {
        need_value(model, Self::NAME)?;
        let is_single = self.size.as_constant() == Some(1.0);
        let remedy = "a private value is that of one share; leave out this, or `private_values`";
        Error::unless(is_single || !self.traders.has_private_values(), "size", remedy)?;
        if let Some(from_quote) = self.from_quote {
            let remedy =
                "it is another way to choose a price; leave out this, or `shading` and `threshold`";
            Error::unless(
                self.shading.is_none() && self.threshold.is_none(),
                "from_quote",
                remedy,
            )?;
            Error::unless(
                (0.0..=1.0).contains(&from_quote.aggression),
                "from_quote.aggression",
                "it is a chance, so use 0 to 1",
            )?;
        }
        let is_timed = model.warm_up().trades.is_none() && model.warm_up().events.is_none();
        let remedy = "it counts from the end of the warm-up; end that by `time` alone";
        Error::unless(is_timed || self.horizon.is_none(), "horizon", remedy)?;
        let remedy =
            "they route orders by a consolidated quote; add the plugin `ConsolidatedQuote`";
        Error::unless(
            self.markets.len() < 2 || model.facts::<IsConsolidated>().next().is_some(),
            "markets",
            remedy,
        )
    }
}

struct Common {
    settings: ValueTraders,
    dynamics: Option<Dynamics>,
    filters: bool,
    horizon: Option<f64>,
    markets: Vec<&'static str>,
}

#[derive(Clone)]
struct Valuer {
    common: Arc<Common>,
    member: usize,
    belief: Option<Belief>,
}

impl Valuer {
    /// Its forecast of the fundamental value, after one more signal.
    fn forecast(&mut self, turn: &mut Turn) -> f64 {
        let Common { settings, dynamics, filters, horizon, .. } = &*self.common;
        let (now, sd) = (turn.now(), settings.signal_sd.get());
        let signal = turn.value() + sd * turn.rng().normal();
        let Some((dynamics, belief)) = dynamics.as_ref().zip(self.belief.as_mut()) else {
            return signal;
        };
        *belief = if *filters {
            dynamics.carry(*belief, now).given(signal, sd)
        } else {
            Belief::sure(signal, now)
        };
        horizon
            .filter(|&time| time > now)
            .map_or(*belief, |time| dynamics.carry(*belief, time))
            .mean
    }

    /// What the next share on a side is worth to it, unless it may trade no more that way.
    fn worth(&self, turn: &Turn, side: Side, forecast: f64) -> Option<f64> {
        let has_own = self.common.settings.traders.has_private_values();
        Some(forecast + if has_own { turn.private_value(side)? } else { 0.0 })
    }

    fn shaded(&self, turn: &mut Turn, forecast: f64) -> Option<(Side, Price)> {
        let ValueTraders { shading, threshold, .. } = &self.common.settings;
        let (side, shading) =
            (coin(turn), shading.as_ref().map_or(0.0, |law| law.sample(turn.rng())));
        let (worth, sign) = (self.worth(turn, side, forecast)?, side.sign() as f64);
        let enough = shading * threshold.map_or(1.0, Rate::get);
        let takes = turn
            .market()
            .best(side.opposite())
            .is_some_and(|quote| sign * (worth - quote as f64) >= enough);
        within(turn, side, if takes { worth } else { worth - sign * shading }, worth)
    }

    fn by_quote(&self, turn: &mut Turn, forecast: f64, rule: FromQuote) -> Option<(Side, Price)> {
        let quote = turn.market().quote();
        let Some((mid, spread)) = quote.mid().zip(quote.spread()) else {
            let side = coin(turn);
            let worth = self.worth(turn, side, forecast)?;
            return within(turn, side, worth, worth);
        };
        let gain = |side: Side| {
            self.worth(turn, side, forecast)
                .map(|worth| (side, worth, side.sign() as f64 * (worth - mid)))
        };
        let (side, worth, _) =
            Side::BOTH.into_iter().filter_map(gain).find(|choice| choice.2 > 0.0)?;
        let deepest = spread.saturating_mul(rule.depth.into()) - 1;
        let offset = if turn.rng().random_bool(rule.aggression) {
            0
        } else {
            turn.rng().between(0, deepest.max(0))
        };
        let (price, sign) = (
            quote.best(side.opposite())? as f64 - (side.sign() * offset) as f64,
            side.sign() as f64,
        );
        let bound = if rule.bounded { worth } else { price };
        within(turn, side, sign * (sign * price).min(sign * bound), bound)
    }

    fn order(&mut self, turn: &mut Turn) -> Option<Order> {
        let forecast = self.forecast(turn);
        let quantity = self.common.settings.size.sample_size(turn.rng());
        let (side, price) = match self.common.settings.from_quote {
            Some(rule) => self.by_quote(turn, forecast, rule),
            None => self.shaded(turn, forecast),
        }?;
        Some(Order::limit(side, price, quantity))
    }

    fn cancel_all(&self, turn: &mut Turn) {
        match &self.common.markets[..] {
            [] | [_] => turn.cancel_all(),
            markets => markets.iter().for_each(|market| turn.on(market).cancel_all()),
        }
    }

    fn has_orders(&self, turn: &mut Turn) -> bool {
        let has_some = |turn: &Turn| !turn.account().open_orders().is_empty();
        has_some(turn) || self.common.markets.iter().any(|market| has_some(&turn.on(market)))
    }

    fn send(&mut self, turn: &mut Turn) {
        let count = self.common.markets.len();
        if count < 2 {
            self.order(turn).map(|order| turn.submit(order));
            return;
        }
        let home = &mut turn.on(self.common.markets[self.member % count]);
        if let Some(order) = self.order(home) {
            match self.better_market(home, order) {
                Some(market) => home.on(market).submit(order),
                None => home.submit(order),
            };
        }
    }

    /// Another of its markets, if the consolidated quote shows a better price there and the order goes through it.
    fn better_market(&self, home: &Turn, order: Order) -> Option<&'static str> {
        let (price, market) = home.consolidated().best(order.side.opposite())?;
        let beats = |other: Price| (other - price) * order.side.sign() > 0;
        let is_better = home.market().best(order.side.opposite()).is_none_or(beats);
        (is_better && beats(order.price?) && self.common.markets.contains(&market))
            .then_some(market)
    }
}

/// The market's tick for a price, unless even its last tick is worse than `bound`.
fn within(turn: &Turn, side: Side, price: f64, bound: f64) -> Option<(Side, Price)> {
    let tick = passive_tick(&turn.market(), side, price);
    (side.sign() as f64 * (bound - tick as f64) > -0.5).then_some((side, tick))
}

impl Trader for Valuer {
    fn wake(&mut self, turn: &mut Turn) {
        self.cancel_all(turn);
        self.send(turn);
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}

/// One with private values. Its price depends on its position, so it sends no order until it knows the fate of its last.
#[derive(Clone)]
struct Careful {
    valuer: Valuer,
    is_due: bool,
}

impl Careful {
    fn send_if_sure(&mut self, turn: &mut Turn) {
        if self.is_due && !self.valuer.has_orders(turn) {
            self.is_due = false;
            self.valuer.send(turn);
        }
    }
}

impl Trader for Careful {
    fn wake(&mut self, turn: &mut Turn) {
        self.is_due = true;
        self.valuer.cancel_all(turn);
        self.send_if_sure(turn);
    }

    fn filled(&mut self, turn: &mut Turn, _: Fill) {
        self.send_if_sure(turn);
    }

    fn withdrawn(&mut self, turn: &mut Turn, _: Withdrawal) {
        self.send_if_sure(turn);
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
