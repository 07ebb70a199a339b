//! The scenario of a fit that stands on Cont, Stoikov and Talreja's flow.

use tickwalk_engine::Quantity;

use crate::book_rates::{BookRates, Poisson};
use crate::data::{Data, LIMIT, MARKET};
use crate::options::Events;
use crate::ron::{self, number};
use crate::session::Session;

/// Sizes are kept as this many quantiles.
const SIZES: usize = 100;

fn list(values: impl Iterator<Item = String>, per_line: usize) -> String {
    let lines: Vec<String> = values
        .collect::<Vec<_>>()
        .chunks(per_line)
        .map(|line| format!("                {},\n", line.join(", ")))
        .collect();
    format!("[\n{}            ]", lines.concat())
}

/// A fitted scenario: Cont, Stoikov and Talreja's flow, on which a fit may change rates and clocks.
pub(crate) struct Draft<'a> {
    data: &'a Data,
    rates: &'a BookRates,
    events: Events,
    /// By side. With one stream of market orders, their sum is its rate.
    market_rates: [f64; 2],
    /// By side, what multiplies the limit rates and the cancel rates.
    factors: [[f64; 2]; 2],
    pub clocks: Vec<String>,
}

impl<'a> Draft<'a> {
    pub fn new(data: &'a Data, rates: &'a BookRates, events: Events) -> Draft<'a> {
        Draft {
            data,
            rates,
            events,
            market_rates: rates.market.map(Poisson::rate),
            factors: [[1.0; 2]; 2],
            clocks: Vec::new(),
        }
    }

    /// Gives a source a new mean rate, in place of the `observed` one.
    pub fn set_rate(&mut self, source: &str, rate: f64, observed: f64) {
        let side = usize::from(source.ends_with("sell"));
        if source == "market" {
            let total: f64 = self.market_rates.iter().sum();
            self.market_rates = self.market_rates.map(|own| own / total * rate);
        } else if source.starts_with("market") {
            self.market_rates[side] = rate;
        } else if source.starts_with("limit") {
            let total: f64 = self.rates.limit.iter().map(|limit| limit.rate()).sum();
            self.factors[0][side] = rate / self.rates.seen_share / total;
        } else {
            self.factors[1][side] = rate / observed;
        }
    }

    /// The share of a source's events that the file shows. Cancels are taken to be hidden as often as limit orders.
    pub fn seen_share(&self, source: &str) -> f64 {
        if source.starts_with("market") { 1.0 } else { self.rates.seen_share }
    }

    fn by_side(&self, rates: &[Poisson], factors: [f64; 2]) -> String {
        // A side whose base rate is zero still needs its distances.
        let side =
            |factor: f64| list(rates.iter().map(|rate| number(rate.rate() * factor.max(1e-9))), 8);
        if factors[0] == factors[1] {
            side(factors[0])
        } else {
            format!("(buy: {}, sell: {})", side(factors[0]), side(factors[1]))
        }
    }

    fn sizes(&self, kind: usize) -> String {
        let mut sizes: Vec<Quantity> = self.data.sizes[kind].clone();
        sizes.sort_unstable();
        if sizes.first() == sizes.last() {
            return sizes.first().unwrap_or(&1).to_string();
        }
        // The mean of each slice, which keeps the mean size however long the tail.
        let slices = (0..SIZES).map(|slice| {
            &sizes[slice * sizes.len() / SIZES..((slice + 1) * sizes.len()).div_ceil(SIZES)]
        });
        let means = slices.map(|slice| {
            (slice.iter().map(|&size| size as f64).sum::<f64>() / slice.len() as f64)
                .round()
                .to_string()
        });
        format!("Empirical(values: {})", list(means, 20))
    }

    pub fn text(&self, session: &Session) -> String {
        let ([buy, sell], market_size) = (self.market_rates, self.sizes(MARKET));
        let (market, stream) = if self.events == Events::All {
            let (buy, sell) = (number(buy), number(sell));
            (format!("(buy: {buy}, sell: {sell}),\n            market_size: {market_size}"), None)
        } else {
            let (rate, share) =
                (number(buy + sell), number(buy / (buy + sell).max(f64::MIN_POSITIVE)));
            let stream = format!(
                "MarketOrders(\n            rate: {rate},\n            buy_share: {share},\n            size: {market_size},\n        )"
            );
            ("0".into(), Some(stream))
        };
        let others: String = stream
            .iter()
            .chain(&self.clocks)
            .map(|plugin| format!("        {plugin},\n"))
            .collect();
        let plugins = format!(
            "        ContStoikovTalreja(
            limit_rates: {limit_rates},
            cancel_rates: {cancel_rates},
            limit_size: {limit_size},
            market_rate: {market},
        ),
{others}",
            limit_rates = self.by_side(&self.rates.limit, self.factors[0]),
            cancel_rates = self.by_side(&self.rates.cancel, self.factors[1]),
            limit_size = self.sizes(LIMIT),
        );
        let opening_price = session.overview.median_price / session.overview.tick;
        ron::scenario(session, &plugins, opening_price, session.duration / 4.0)
    }
}
