//! Scenarios written for a file: its replay, and the model fitted to it.

use std::path::Path;

use tickwalk_engine::run::Failure;
use tickwalk_engine::{Quantity, Scenario};
use tickwalk_lobster::{Files, Overview};

use crate::Events;
use crate::book_rates::{BookRates, Poisson};
use crate::data::{Data, LIMIT, MARKET};

/// The messages that are read to find the tick and the opening price of a replay.
const PREVIEW: u64 = 20_000;
/// Sizes are kept as this many quantiles.
const SIZES: usize = 100;

fn replay(
    messages: &Path,
    book: Option<&Path>,
    overview: &Overview,
    settings: &str,
    observers: &str,
) -> Result<Scenario, Failure> {
    let quoted = |path: &Path| {
        let text = path.to_str().ok_or_else(|| {
            Failure::input(format!("the name {} is not Unicode; rename the file", path.display()))
        })?;
        // A leading `$` would name a parameter.
        Ok::<_, Failure>(format!(
            "{:?}",
            if text.starts_with('$') { format!("${text}") } else { text.into() }
        ))
    };
    let book =
        book.map(quoted).transpose()?.map(|book| format!(", book: {book}")).unwrap_or_default();
    let text = format!(
        "// A replay of recorded order flow. Times are in seconds from its start, and prices in its own units.\n\
         Scenario(seed: 0, markets: [Market(min_price: 1, max_price: 1e15, opening_price: {})],\n\
         plugins: [Replay(messages: {}{book}{settings}), {observers}], limits: (resting_orders: 1e8))",
        overview.first_price,
        quoted(messages)?,
    );
    Ok(Scenario::from_text(&messages.to_string_lossy(), &text, "")?)
}

pub(crate) fn bare_replay(
    messages: &Path,
    book: Option<&Path>,
    overview: &Overview,
) -> Result<Scenario, Failure> {
    replay(messages, book, overview, "", "")
}

/// A scenario that replays the files and records `trades`, `orders`, `quotes` and the stylised facts, with
/// returns over `every` seconds. With `check_only` the book file corrects nothing.
pub fn replay_scenario(
    messages: &Path,
    book: Option<&Path>,
    every: f64,
    check_only: bool,
) -> Result<Scenario, Failure> {
    let overview = Files::open(messages, book)
        .and_then(|files| files.overview(PREVIEW))
        .map_err(Failure::input)?;
    let observers = format!(
        "Trades(), Orders(), Quotes(), StylisedFacts(every: {every:?}, tick: {})",
        overview.tick
    );
    replay(
        messages,
        book,
        &overview,
        if check_only { ", check_only: true" } else { "" },
        &observers,
    )
}

/// Five significant digits.
pub(crate) fn number(value: f64) -> String {
    format!("{:?}", format!("{value:.4e}").parse().unwrap_or(value))
}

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
        let (side, total) =
            (usize::from(source.ends_with("sell")), self.market_rates.iter().sum::<f64>());
        match source.split('_').next() {
            _ if source == "market" => {
                self.market_rates = self.market_rates.map(|own| own / total * rate)
            }
            Some("market") => self.market_rates[side] = rate,
            Some("limit") => {
                self.factors[0][side] =
                    rate / self.rates.limit.iter().map(|limit| limit.rate()).sum::<f64>()
            }
            _ => self.factors[1][side] = rate / observed,
        }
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

    pub fn text(&self, messages: &Path) -> String {
        let Overview { tick, first_price, highest, .. } = self.data.overview;
        let ([buy, sell], market_size) = (self.market_rates, self.sizes(MARKET));
        let (market, stream) = match self.events {
            Events::All => (
                format!(
                    "(buy: {}, sell: {}),\n            market_size: {market_size}",
                    number(buy),
                    number(sell)
                ),
                None,
            ),
            Events::Market => {
                let (rate, share) =
                    (number(buy + sell), number(buy / (buy + sell).max(f64::MIN_POSITIVE)));
                (
                    "0".into(),
                    Some(format!(
                        "MarketOrders(\n            rate: {rate},\n            buy_share: {share},\n            size: {market_size},\n        )"
                    )),
                )
            }
        };
        let others: String = stream
            .iter()
            .chain(&self.clocks)
            .map(|plugin| format!("        {plugin},\n"))
            .collect();
        format!(
            "// Fitted to {name}. Times are in seconds, and a tick is {tick} of the file's units of price.
Scenario(
    seed: 1,
    markets: [Market(min_price: 1, max_price: {max_price}, opening_price: {opening})],
    plugins: [
        ContStoikovTalreja(
            limit_rates: {limit_rates},
            cancel_rates: {cancel_rates},
            limit_size: {limit_size},
            market_rate: {market},
        ),
{others}        Trades(),
        Quotes(),
        StylisedFacts(every: 1),
    ],
    warm_up: (time: {warm_up}),
    stop: (time: {duration}),
)
",
            name = messages.file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, " "),
            max_price = (2 * (highest / tick) + 1000).min(1_000_000_000_000_000),
            opening = (first_price / tick).max(1),
            limit_rates = self.by_side(&self.rates.limit, self.factors[0]),
            cancel_rates = self.by_side(&self.rates.cancel, self.factors[1]),
            limit_size = self.sizes(LIMIT),
            warm_up = (self.data.duration / 4.0).ceil(),
            duration = self.data.duration,
        )
    }
}
