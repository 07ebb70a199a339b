//! Glosten and Milgrom's market maker (Journal of Financial Economics 14, 1985).

use tickwalk_engine::prelude::*;
use tickwalk_stats::Ratios;

use crate::requote;

/// The trades whose spreads are summarised.
const TRADES: usize = 100;

/// The `GlostenMilgrom` plugin.
#[derive(Deserialize)]
pub struct GlostenMilgrom {
    #[serde(default)]
    traders: Population,
    low: Price,
    high: Price,
    informed: Rate,
}

table! {
    struct Spread in "spread_by_trade" as Pooled { trade: i64, spread: f64, std_error: Option<f64>, expected: Option<f64> }
}

impl Plugin for GlostenMilgrom {
    const NAME: &str = "GlostenMilgrom";
    const DOC: &str = include_str!("glosten_milgrom.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (low, high, informed, prices) =
            (self.low, self.high, self.informed.get(), model.market().prices());
        for (name, price) in [("low", low), ("high", high)] {
            Error::unless(
                prices.contains(&price),
                name,
                format!("use a price from {} to {}", prices.start(), prices.end()),
            )?;
        }
        Error::unless(high > low, "high", format!("use more than `low`, which is {low}"))?;
        Error::unless(informed <= 1.0, "informed", "it is a share, so use 0 to 1")?;
        let maker = Maker { low, high, informed, net_buys: 0 };
        model.traders("maker", &self.traders.waking_on_trades(), move |_, _| maker);
        // One table serves the market, however many such plugins it has.
        if model.facts::<Maker>().next().is_none() {
            model.publish(maker);
            summarise(model, maker);
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Maker {
    low: Price,
    high: Price,
    informed: f64,
    /// The takers' buys less their sales, which is all that its belief depends on.
    net_buys: i64,
}

impl Maker {
    /// The value's mean after so many net buys.
    fn mean_after(&self, net_buys: i64) -> f64 {
        let odds_of_low = ((1.0 - self.informed) / (1.0 + self.informed)).powf(net_buys as f64);
        self.low as f64 + (self.high - self.low) as f64 / (1.0 + odds_of_low)
    }

    fn quotes(&self) -> [Price; 2] {
        let [bid, ask] = [-1, 1].map(|step| self.mean_after(self.net_buys + step).round() as Price);
        // Where they would meet, the one that faces the less likely value gives way.
        match bid < ask {
            true => [bid, ask],
            false if self.net_buys > 0 => [ask - 1, ask],
            false => [bid, bid + 1],
        }
    }

    /// Its mean spread after each number of trades. The two values are alike, so it is worked out for the high one.
    fn expected_spreads(self) -> impl Iterator<Item = f64> {
        let buy = (1.0 + self.informed) / 2.0;
        let next = move |chances: &Vec<f64>| {
            let chance = |buys: usize| chances.get(buys).copied().unwrap_or(0.0);
            Some(
                (0..=chances.len())
                    .map(|buys| chance(buys) * (1.0 - buy) + chance(buys.wrapping_sub(1)) * buy)
                    .collect(),
            )
        };
        std::iter::successors(Some(vec![1.0]), next).map(move |chances| {
            let spread = |buys: i64| {
                let [bid, ask] =
                    Maker { net_buys: 2 * buys + 1 - chances.len() as i64, ..self }.quotes();
                (ask - bid) as f64
            };
            (0..).zip(&chances).map(|(buys, chance)| chance * spread(buys)).sum()
        })
    }
}

impl Trader for Maker {
    fn at_start(&mut self, turn: &mut Turn) {
        requote(turn, self.quotes(), 1);
    }

    fn wake(&mut self, turn: &mut Turn) {
        let trades = turn.trades();
        self.net_buys += trades.iter().map(|trade| trade.aggressor.sign()).sum::<i64>();
        if !trades.is_empty() {
            requote(turn, self.quotes(), 1);
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(*self))
    }
}

fn summarise(model: &mut Model, maker: Maker) {
    let means: std::sync::Arc<[Ratios]> =
        (0..TRADES).map(|trade| Ratios::new(&format!("spread at trade {trade}"))).collect();
    let (sums, mut spread, mut count) = (means.clone(), None, 0);
    model.observe(Watch::new().trades().quotes(), move |batch, output| {
        let mut quotes = batch.quotes().iter().peekable();
        for trade in batch.trades().iter().take(TRADES - count) {
            while let Some(sample) = quotes.next_if(|sample| sample.step < trade.step) {
                spread = sample.quote.spread();
            }
            spread.inspect(|&spread| sums[count].add(output, 1.0, [(0, spread as f64)]));
            count += 1;
        }
        spread = quotes.last().map_or(spread, |sample| sample.quote.spread());
    });
    let (table, starts_fresh) = (model.table(), !model.has_warm_up());
    model.summarise(move |summary| {
        for ((trade, means), expected) in (1..).zip(means.iter()).zip(maker.expected_spreads()) {
            if let Some(mean) = means.judged(summary, None).remove(&0) {
                let expected = starts_fresh.then_some(expected);
                summary.push(
                    table,
                    Spread { trade, spread: mean.value, std_error: mean.std_error, expected },
                );
            }
        }
    });
}
