//! A trader who buys in one market and sells in another.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Shared, Withdrawal, intern};
use tickwalk_stats::Paired;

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
    struct Outcome in "arbitrage" as Runs { population: &'static str, profit: f64, shares: f64 }
}
table! {
    struct Mean in "arbitrage_summary" as Headline {
        population: &'static str,
        profit: f64,
        std_error: Option<f64>,
        shares: f64,
        note: Option<&'static str>,
    }
}

/// A population's fills in both markets since the warm-up: the cash less fees, the shares held, and the shares traded.
#[derive(Clone, Copy, Default)]
struct Ledger {
    cash: f64,
    net: f64,
    shares: f64,
}

impl Plugin for Arbitrageur {
    const NAME: &str = "Arbitrageur";
    const DOC: &str = include_str!("arbitrageur.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let [first, second] = &self.markets[..] else {
            return Err(Error::setting("markets", "name two markets"));
        };
        let ledger = model.shared_clone("arbitrage", |_, _| Ledger::default());
        let trader = Arbitrage {
            ledger: (intern(model.market().name()), ledger),
            fees: 0.0,
            markets: [intern(first), intern(second)],
            threshold: self.threshold.get(),
            size: self.size.map_or(Quantity::MAX, Into::into),
            net: 0,
            last_failure: f64::NEG_INFINITY,
        };
        let population = self.traders.in_markets(&self.markets).waking_on_quotes();
        let name = model.traders("arbitrageur", &population, move |_, _| trader.clone());
        summarise(model, name, ledger);
        Ok(())
    }
}

#[derive(Clone)]
struct Arbitrage {
    /// With the market that holds it.
    ledger: (&'static str, Shared<Ledger>),
    fees: f64,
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
        let shares = fill.side.sign() * fill.quantity as i64;
        let fees = self.markets.iter().map(|market| turn.on(market).account().fees()).sum();
        let fee = fees - std::mem::replace(&mut self.fees, fees);
        self.net += shares;
        if turn.observed_time().is_some() {
            let mut home = turn.on(self.ledger.0);
            let ledger = home.shared(self.ledger.1);
            ledger.cash -= shares as f64 * fill.price as f64 + fee;
            ledger.net += shares as f64;
            ledger.shares += fill.quantity as f64;
        }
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

fn summarise(model: &mut Model, population: &'static str, ledger: Shared<Ledger>) {
    let table = model.table();
    model.observe(Watch::new(), move |batch, output| {
        if batch.is_last() {
            let (Ledger { cash, net, shares }, price) =
                (*batch.market().shared(ledger), batch.market().last_price());
            output.push(table, Outcome { population, profit: cash + net * price as f64, shares });
        }
    });
    let runs = move |summary: &Summary| {
        summary.rows::<Outcome>().into_iter().filter(move |run| run.population == population)
    };
    Paired::new(&format!("profit of {population}"))
        .add(model, move |summary| runs(summary).map(|run| Some(run.profit)).collect());
    let table = model.table();
    model.summarise(move |summary| {
        let mean = |read: fn(Outcome) -> f64| {
            tickwalk_stats::Mean::of(
                &runs(summary).map(read).collect::<Vec<_>>(),
                tickwalk_engine::Tail::LIGHT,
            )
        };
        let (profit, shares) = (mean(|run| run.profit), mean(|run| run.shares).value);
        let (std_error, note) = (profit.std_error, profit.note.filter(|_| shares > 0.0));
        summary.push(table, Mean { population, profit: profit.value, std_error, shares, note });
    });
    let layer = Layer::new::<Mean>(Mark::Points, population, "", "profit")
        .errors("std_error")
        .only("population", population);
    model.figure(
        Figure::across_sweep("arbitrage", "Profit of arbitrage", "Mean in a run (ticks)")
            .with(layer),
    );
}
