//! A trader who buys in one market and sells in another.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Withdrawal, intern};
use tickwalk_stats::{Ratios, TOO_FEW_RUNS};

/// The `Arbitrageur` plugin.
#[derive(Deserialize)]
pub struct Arbitrageur {
    markets: Vec<String>,
    #[serde(default)]
    traders: Population,
    #[serde(default)]
    threshold: Rate,
    size: Option<std::num::NonZeroU64>,
}

table! {
    struct Volume in "arbitrage_summary" as Headline {
        population: &'static str,
        shares: f64,
        std_error: Option<f64>,
        note: Option<&'static str>,
    }
}

impl Plugin for Arbitrageur {
    const NAME: &str = "Arbitrageur";
    const DOC: &str = include_str!("arbitrageur.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let [first, second] = &self.markets[..] else {
            return Err(Error::setting("markets", "name two markets"));
        };
        let trader = Arbitrage {
            markets: [intern(first), intern(second)],
            threshold: self.threshold.get(),
            size: self.size.map_or(Quantity::MAX, Into::into),
            net: 0,
            last_failure: f64::NEG_INFINITY,
        };
        let population = self.traders.in_markets(&self.markets).waking_on_quotes();
        let name = model.traders("arbitrageur", &population, move |_, _| trader.clone());
        summarise(model, name);
        Ok(())
    }
}

#[derive(Clone)]
struct Arbitrage {
    markets: [&'static str; 2],
    threshold: f64,
    size: Quantity,
    /// The shares that it has bought and not sold again.
    net: i64,
    /// When it last tried again after a miss. Once an instant is enough, and more could go on for ever.
    last_failure: f64,
}

/// The best price at which a side could trade now, with its shares. A book that crosses has none.
fn offer(market: &View, side: Side) -> Option<(Price, Quantity)> {
    let quote = market.quote();
    let shares = if side == Side::Buy { quote.ask_quantity } else { quote.bid_quantity };
    let is_crossed = quote.bid.and(quote.ask).is_some() && quote.spread().is_none();
    quote.best(side.opposite()).filter(|_| !is_crossed).map(|price| (price, shares))
}

impl Trader for Arbitrage {
    fn wake(&mut self, turn: &mut Turn) {
        if self.markets.iter().any(|market| !turn.on(market).account().open_orders().is_empty()) {
            return;
        }
        let mut best = |side: Side| {
            let offers = self
                .markets
                .map(|market| offer(&turn.on(market).market(), side).map(|offer| (market, offer)));
            offers.into_iter().flatten().min_by_key(|(_, (price, _))| price * side.sign())
        };
        let [buy, sell] = Side::BOTH.map(&mut best);
        let (legs, shares) = match (buy, sell) {
            _ if self.net != 0 => {
                (if self.net > 0 { [None, sell] } else { [buy, None] }, self.net.unsigned_abs())
            }
            (Some((_, ask)), Some((_, bid))) if (bid.0 - ask.0) as f64 > self.threshold => {
                ([buy, sell], ask.1.min(bid.1).min(self.size))
            }
            _ => return,
        };
        for (side, leg) in Side::BOTH.into_iter().zip(legs) {
            if let Some((market, (price, _))) = leg {
                turn.on(market)
                    .submit(Order::limit(side, price, shares).with(Policy::ImmediateOrCancel));
            }
        }
    }

    fn filled(&mut self, turn: &mut Turn, fill: Fill) {
        self.net += fill.side.sign() * fill.quantity as i64;
        self.wake(turn);
    }

    fn withdrawn(&mut self, turn: &mut Turn, _: Withdrawal) {
        let is_last =
            self.markets.iter().all(|market| turn.on(market).account().open_orders().is_empty());
        if is_last && std::mem::replace(&mut self.last_failure, turn.now()) < turn.now() {
            self.wake(turn);
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}

fn summarise(model: &mut Model, population: &'static str) {
    let (ratios, mut shares) = (Ratios::new(&format!("arbitrage of {population}")), 0.0);
    model.observe(Watch::new().trades(), move |batch, output| {
        for trade in batch.trades() {
            let parties = [trade.taker, trade.maker]
                .into_iter()
                .filter(|&party| batch.group(party).0 == population);
            shares += parties.count() as f64 * trade.quantity as f64;
        }
        if batch.is_last() {
            ratios.add(output, 1.0, [(0, shares)]);
        }
    });
    let table = model.table();
    model.summarise(move |summary| {
        let mean = ratios.estimates(summary, None).remove(&0).unwrap_or_default();
        let note = (mean.std_error.is_none() && mean.value > 0.0).then_some(TOO_FEW_RUNS);
        summary.push(
            table,
            Volume { population, shares: mean.value, std_error: mean.std_error, note },
        );
    });
    let layer = Layer::new::<Volume>(Mark::Points, population, "", "shares")
        .errors("std_error")
        .only("population", population);
    model.figure(
        Figure::across_sweep("arbitrage", "Shares that arbitrageurs trade", "Mean in a run")
            .with(layer),
    );
}
