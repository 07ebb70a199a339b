//! Feeds one run's tape to the estimators.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Owner, Quote, Sample, Trade};

use super::Of;
use super::estimators::{Histogram, Lagged, Powers, Series};

const STEPS: &str = "return steps";
/// Merging more than this share of separate market orders shows in the memory of their signs.
const MOST_MERGED: f64 = 0.02;

#[derive(Clone)]
pub(super) struct Tally {
    pub of: Of,
    tick: f64,
    pub returns: Series,
    pub absolute_returns: Series,
    /// 1 for each return that is left out, and 0 for each other.
    pub missing: Powers,
    pub signs: Series,
    /// Of each market order's sign, and the mid just before it.
    pub responses: Lagged<(f64, f64)>,
    pub waits: Powers,
    pub spreads: Powers,
    pub best_quantities: Powers,
    pub two_sided: Powers,
    pub return_sizes: Histogram,
    /// The returns that are not zero, and the sum of a tick over the price at each.
    steps: [f64; 2],
    wait_sizes: Histogram,
    spread_sizes: Histogram,
    quantity_sizes: Histogram,
    last_price: Option<f64>,
    last_order: Option<(f64, Side, Owner)>,
    /// In a record each fill has a step of its own, so steps do not tell orders apart.
    has_record: bool,
    last_step: u64,
    /// The separate market orders that were merged into others.
    merged: f64,
    last_quote: (f64, Quote),
}

impl Tally {
    pub fn new(of: Of, lags: usize, tick: f64, has_record: bool) -> Tally {
        Tally {
            of,
            tick,
            returns: Series::new("returns", lags),
            absolute_returns: Series::new("absolute returns", lags),
            missing: Powers::new("missing returns"),
            signs: Series::new("signs", lags),
            responses: Lagged::new("responses", lags),
            waits: Powers::new("waits"),
            spreads: Powers::new("spreads"),
            best_quantities: Powers::new("best quantities"),
            two_sided: Powers::new("two-sided"),
            return_sizes: Histogram::new("absolute_return"),
            steps: [0.0; 2],
            wait_sizes: Histogram::new("wait"),
            spread_sizes: Histogram::new("spread"),
            quantity_sizes: Histogram::new("best_quantity"),
            last_price: None,
            last_order: None,
            has_record,
            last_step: 0,
            merged: 0.0,
            last_quote: (0.0, Quote::default()),
        }
    }

    pub fn histograms(&self) -> [&Histogram; 4] {
        [&self.spread_sizes, &self.quantity_sizes, &self.wait_sizes, &self.return_sizes]
    }

    /// The return that one tick makes, on average. Runs stored in format 1 do not have it.
    pub fn step(summary: &Summary) -> Option<f64> {
        let sums = summary.sums(STEPS);
        Some(sums.get(&1)? / sums.get(&0)?)
    }

    pub fn observe(&mut self, batch: &Batch, output: &mut Output) {
        batch.samples().iter().for_each(|sample| self.sample(sample));
        let mut quotes = batch.quotes().iter().peekable();
        for trade in batch.trades().iter().filter(|trade| !trade.hidden && !trade.auction) {
            while let Some(sample) = quotes.next_if(|sample| sample.step < trade.step) {
                self.quote(sample.time, sample.quote);
            }
            self.trade(trade);
        }
        quotes.for_each(|sample| self.quote(sample.time, sample.quote));
        if batch.is_last() {
            self.quote(batch.time(), Quote::default());
            [&self.returns, &self.absolute_returns, &self.signs]
                .iter()
                .for_each(|series| series.report(output));
            let powers =
                [&self.missing, &self.waits, &self.spreads, &self.best_quantities, &self.two_sided];
            powers.iter().for_each(|powers| powers.report(output));
            self.histograms().iter().for_each(|histogram| histogram.report(output));
            self.responses.report(output);
            if !self.has_record && self.merged > MOST_MERGED * self.signs.powers.count() {
                output.warn(
                    "StylisedFacts: a sender's market orders of one side at one time count as one, as they would in a \
                     record, and these runs have many; that lowers `trade_signs` and `market_orders`",
                );
            }
            (0..).zip(self.steps).for_each(|(key, sum)| output.add(STEPS, key, sum));
        }
    }

    fn sample(&mut self, sample: &Sample) {
        let price = if self.of == Of::Trade {
            sample.last_price as f64
        } else {
            sample.quote.mid().unwrap_or(f64::NAN)
        };
        let Some(before) = self.last_price.replace(price) else { return };
        let change = ((price - before) / before).ln_1p();
        self.missing.enter(f64::from(change.is_nan()), 1.0);
        self.returns.enter(change);
        self.absolute_returns.enter(change.abs());
        if !change.is_nan() {
            self.return_sizes.enter_with_log(change.abs());
        }
        if change.abs() > 0.0 {
            self.steps = [self.steps[0] + 1.0, self.steps[1] + self.tick / before];
        }
    }

    /// Ends the time for which the last quote stood.
    fn quote(&mut self, time: f64, next: Quote) {
        let (since, quote) = std::mem::replace(&mut self.last_quote, (time, next));
        let elapsed = time - since;
        self.two_sided.enter(f64::from(quote.spread().is_some()), elapsed);
        if let Some(spread) = quote.spread() {
            self.spreads.enter(spread as f64 / self.tick, elapsed);
            self.spread_sizes.enter(spread as f64 / self.tick, elapsed);
        }
        let is_crossed = quote.bid.and(quote.ask).is_some() && quote.spread().is_none();
        let quantities = [quote.bid_quantity, quote.ask_quantity];
        for shares in quantities.into_iter().filter(|&shares| shares > 0 && !is_crossed) {
            self.best_quantities.enter(shares as f64, elapsed);
            self.quantity_sizes.enter(shares as f64, elapsed);
        }
    }

    fn trade(&mut self, trade: &Trade) {
        let order = (trade.time, trade.aggressor, trade.taker);
        let is_separate = std::mem::replace(&mut self.last_step, trade.step) != trade.step;
        match self.last_order.replace(order) {
            Some(last) if last == order => {
                self.merged += f64::from(is_separate);
                return;
            }
            Some((since, ..)) => {
                self.waits.enter(trade.time - since, 1.0);
                self.wait_sizes.enter(trade.time - since, 1.0);
            }
            None => {}
        }
        let sign = trade.aggressor.sign() as f64;
        let mid = self.last_quote.1.mid().unwrap_or(f64::NAN) / self.tick;
        self.signs.enter(sign);
        self.responses.enter((sign, mid), |(earlier_sign, earlier_mid)| {
            [earlier_sign * (mid - earlier_mid), 0.0]
        });
    }
}
