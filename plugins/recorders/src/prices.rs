//! The distribution of prices.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use tickwalk_engine::prelude::*;
use tickwalk_engine::{Tail, Trade};
use tickwalk_stats::{Batches, Doubt, Estimate, LongRun, Ratios, Trace};

/// A market with this many prices or fewer has a counter and a row for each.
const LISTED_PRICES: Price = 10_000;

/// The `PriceDistribution` plugin. It publishes itself, so that comparators know of it.
#[derive(Clone, Deserialize)]
#[non_exhaustive]
pub struct PriceDistribution {}

table! {
    /// One price's part in all runs of a point.
    #[non_exhaustive]
    pub struct PriceShare in "price_distribution" as Pooled {
        /// The price.
        price: i64,
        /// The share of trades at it; missing if there were no trades.
        trade_share: Option<f64>,
        /// The share of time for which it was the last price.
        time_share: Option<f64>,
        /// The standard error of `trade_share`.
        trade_share_std_error: Option<f64>,
        /// The standard error of `time_share`.
        time_share_std_error: Option<f64>,
    }
}

impl Plugin for PriceDistribution {
    const NAME: &str = "PriceDistribution";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("prices.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let prices = model.market().prices();
        let listed = (prices.end() - prices.start() < LISTED_PRICES).then(|| prices.clone());
        let ratios = ["price trades", "price time"].map(Ratios::new);
        let (long_run, waits) = (LongRun::new(model, "price"), model.trading_tail());
        let middle = prices.start().midpoint(*prices.end());
        let counters =
            Counters { listed: listed.clone(), dense: Vec::new(), sparse: <_>::default() };
        let mut tally = Tally {
            trace: long_run.trace(),
            counters,
            batches: Batches::new(model.replicates(), join),
            trades: 0,
            last: (0.0, 0),
            centre: model.market().opening_price().unwrap_or(middle),
        };
        model.observe(Watch::new().trades(), move |batch, output| {
            tally.observe(batch, output, ratios)
        });
        let (table, memory) = (model.table(), model.memory());
        model.summarise(move |summary| {
            let doubts = judge(summary, long_run, waits, memory);
            summarise(summary, table, ratios, doubts, listed);
        });
        let share = |label, column: &str| {
            Layer::new::<PriceShare>(Mark::Points, label, "price", column)
                .errors(&format!("{column}_std_error"))
        };
        let figure = Figure::new(
            "price_distribution",
            "Distribution of prices",
            "Price (ticks)",
            "Probability",
        );
        model.figure(
            figure
                .with(share("simulated, per trade", "trade_share"))
                .with(share("simulated, over time", "time_share")),
        );
        model.publish(self.clone());
        Ok(())
    }
}

/// The trades and the time at a price.
type Visits = [f64; 2];
type Histogram = BTreeMap<Price, Visits>;

fn join(first: &mut Histogram, second: Histogram) {
    for (price, [trades, time]) in second {
        let visits = first.entry(price).or_default();
        *visits = [visits[0] + trades, visits[1] + time];
    }
}

#[derive(Clone)]
struct Counters {
    listed: Option<RangeInclusive<Price>>,
    dense: Vec<Visits>,
    sparse: FxHashMap<Price, Visits>,
}

impl Counters {
    /// Counts `trades`, and the time since the trade `last` before them.
    fn count(&mut self, last: &mut (f64, Price), trades: &[Trade]) {
        let (mut since, mut price) = *last;
        if let Some(lowest) = self.listed.as_ref().map(|listed| *listed.start()) {
            let dense = &mut self.dense[..];
            let mut current = &mut dense[(price - lowest) as usize];
            for trade in trades {
                current[1] += trade.time - std::mem::replace(&mut since, trade.time);
                current = &mut dense[(trade.price - lowest) as usize];
                current[0] += 1.0;
            }
        } else {
            for trade in trades {
                self.at(std::mem::replace(&mut price, trade.price))[1] +=
                    trade.time - std::mem::replace(&mut since, trade.time);
                self.at(price)[0] += 1.0;
            }
        }
        *last = trades.last().map_or(*last, |trade| (trade.time, trade.price));
    }

    fn at(&mut self, price: Price) -> &mut Visits {
        match &self.listed {
            Some(listed) => &mut self.dense[(price - listed.start()) as usize],
            None => self.sparse.entry(price).or_default(),
        }
    }

    fn take(&mut self) -> Histogram {
        let prices = self.listed.clone().into_iter().flatten();
        let dense = prices.zip(self.dense.iter_mut().map(std::mem::take));
        dense.filter(|(_, visits)| *visits != [0.0; 2]).chain(self.sparse.drain()).collect()
    }
}

#[derive(Clone)]
struct Tally {
    counters: Counters,
    batches: Batches<Histogram>,
    /// In the open batch.
    trades: u64,
    /// The time and price of the last trade.
    last: (f64, Price),
    /// The price's distance from `centre`, with and without its sign. In a symmetric market only the second drifts.
    trace: Trace<2>,
    centre: Price,
}

impl Tally {
    fn observe(&mut self, batch: &Batch, output: &mut Output, ratios: [Ratios; 2]) {
        if batch.is_first() {
            self.last = (0.0, batch.first_price());
            self.counters.dense =
                self.counters.listed.clone().into_iter().flatten().map(|_| [0.0; 2]).collect();
        }
        let mut trades = batch.trades();
        while !trades.is_empty() {
            let room = (self.batches.length() - self.trades)
                .min(self.trace.room())
                .min(trades.len() as u64);
            let (fitting, rest) = trades.split_at(room as usize);
            self.counters.count(&mut self.last, fitting);
            let gaps = fitting.iter().map(|trade| (trade.price - self.centre) as f64);
            let sums = gaps.fold([0.0; 2], |[sum, size], gap| [sum + gap, size + gap.abs()]);
            self.trace.add(room, room as f64, sums);
            (trades, self.trades) = (rest, self.trades + room);
            if self.trades == self.batches.length() {
                self.batches.close(self.counters.take());
                self.trades = 0;
            }
        }
        if batch.is_last() {
            self.counters.at(self.last.1)[1] += batch.time() - self.last.0;
            self.report(output, ratios);
            self.trace.report(batch, output);
        }
    }

    fn report(&mut self, output: &mut Output, ratios: [Ratios; 2]) {
        for histogram in self.batches.finish(self.counters.take()) {
            for (kind, ratios) in ratios.iter().enumerate() {
                let total = histogram.values().map(|visits| visits[kind]).sum();
                let parts = histogram.iter().map(|(&price, visits)| (price, visits[kind]));
                ratios.add(output, total, parts);
            }
        }
    }
}

/// What speaks against the shares of trades and of time. The user is warned of it.
fn judge(summary: &mut Summary, long_run: LongRun, waits: Tail, memory: f64) -> [Option<Doubt>; 2] {
    let doubts =
        [long_run.doubt(summary), long_run.remembering(memory).doubt_over_time(summary, waits)];
    doubts[0].inspect(|doubt| summary.warn(doubt.to_string()));
    match doubts[1] {
        Some(doubt) if doubts[0] != doubts[1] => summary.warn(format!("for time_share, {doubt}")),
        None if waits.has_variance().is_none() => {
            summary.warn("it is unknown whether the waits between trades have a variance, as time_share's error needs");
        }
        _ => {}
    }
    doubts
}

fn summarise(
    summary: &mut Summary,
    table: TableId<PriceShare>,
    ratios: [Ratios; 2],
    doubts: [Option<Doubt>; 2],
    listed: Option<RangeInclusive<Price>>,
) {
    let [trades, time] = [0, 1].map(|kind| ratios[kind].judged(summary, doubts[kind]));
    let visited = if time.is_empty() { &trades } else { &time };
    let prices: Vec<Price> =
        listed.map_or_else(|| visited.keys().copied().collect(), Iterator::collect);
    let share = |shares: &BTreeMap<Price, Estimate>, price| {
        (!shares.is_empty()).then(|| shares.get(&price).copied().unwrap_or_default())
    };
    let row = |price| {
        let (trades, time) = (share(&trades, price), share(&time, price));
        PriceShare {
            price,
            trade_share: trades.map(|share| share.value),
            time_share: time.map(|share| share.value),
            trade_share_std_error: trades.and_then(|share| share.std_error),
            time_share_std_error: time.and_then(|share| share.std_error),
        }
    };
    summary.extend(table, prices.into_iter().map(row));
}
