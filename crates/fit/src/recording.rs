//! Which files to read, and which part of them.

use std::path::{Path, PathBuf};

use tickwalk_engine::run::Failure;
use tickwalk_engine::{Price, Scenario};
use tickwalk_lobster::{Files, Overview};

/// Recorded order flow: a LOBSTER message file, or a Databento market-by-order file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recording {
    /// The file.
    pub messages: PathBuf,
    /// LOBSTER's book file.
    pub book: Option<PathBuf>,
    /// Which of a Databento file's instruments: its symbol or its id.
    pub instrument: Option<String>,
    /// The tick, in the file's units of price. By default it is found from the prices.
    pub tick: Option<u64>,
    /// Where to start, in seconds from the whole second in which the file starts.
    pub from: Option<f64>,
    /// Where to end, likewise.
    pub to: Option<f64>,
    /// For a fit, the share of that time which is kept back at the end, to score the fitted model on.
    pub hold_out: Option<f64>,
}

/// A scenario that replays the files. See [`Recording::replay_scenario`].
pub fn replay_scenario(
    messages: &Path,
    book: Option<&Path>,
    every: f64,
    check_only: bool,
) -> Result<Scenario, Failure> {
    Recording::new(messages, book).replay_scenario(every, check_only)
}

/// As RON text. A leading `$` would name a parameter.
fn quoted(text: &str) -> String {
    format!("{:?}", if text.starts_with('$') { format!("${text}") } else { text.into() })
}

impl Recording {
    /// All of a file.
    pub fn new(messages: &Path, book: Option<&Path>) -> Recording {
        let (messages, book) = (messages.into(), book.map(Into::into));
        Recording {
            messages,
            book,
            instrument: None,
            tick: None,
            from: None,
            to: None,
            hold_out: None,
        }
    }

    pub(crate) fn open(&self) -> Result<Files, Failure> {
        Files::of_instrument(&self.messages, self.book.as_deref(), self.instrument.as_deref())
            .map_err(Failure::input)
    }

    pub(crate) fn overview(&self) -> Result<Overview, Failure> {
        let mut overview = self.open()?.overview(u64::MAX).map_err(Failure::input)?;
        let (from, to) = (self.from.unwrap_or(0.0), self.to.unwrap_or(f64::MAX));
        if !(0.0 <= from && from < to && to.is_finite() && from <= overview.end) {
            return Err(Failure::input(format!(
                "`from` must be below `to`, and both count seconds from the file's start; it ends at {}",
                overview.end
            )));
        }
        let largest_tick = if overview.lowest > 0 {
            overview.median_price
        } else {
            overview.highest.max(-overview.lowest)
        };
        overview.tick = match self.tick {
            Some(tick) if (1..=largest_tick as u64).contains(&tick) => tick as Price,
            Some(tick) => {
                return Err(Failure::input(format!(
                    "the tick is {tick}; give it in the file's units, in which a typical price is {}",
                    overview.median_price
                )));
            }
            None => overview.tick,
        };
        Ok(overview)
    }

    /// A scenario that replays it and records `messages`, `trades`, `orders`, `quotes` and the stylised facts, with
    /// returns over `every` seconds. With `check_only` the book file corrects nothing.
    pub fn replay_scenario(&self, every: f64, check_only: bool) -> Result<Scenario, Failure> {
        let Overview { tick, opening_price, lowest, .. } = self.overview()?;
        // The stylised facts take logarithms of prices.
        let (min_price, facts) = if lowest > 0 {
            ("1", format!(" StylisedFacts(every: {every:?}, tick: {tick}),"))
        } else {
            ("-1e15", String::new())
        };
        let path = |path: &Path| {
            path.to_str().map(quoted).ok_or_else(|| {
                Failure::input(format!(
                    "the name {} is not Unicode; rename the file",
                    path.display()
                ))
            })
        };
        let settings = [
            Some(format!("messages: {}", path(&self.messages)?)),
            self.book.as_deref().map(path).transpose()?.map(|book| format!("book: {book}")),
            self.instrument.as_deref().map(|name| format!("instrument: {}", quoted(name))),
            self.tick.map(|tick| format!("tick: {tick}")),
            check_only.then(|| "check_only: true".into()),
        ];
        let settings = settings.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let line = |name: &str, time: f64| format!("    {name}: (time: {time:?}),\n");
        let from = self.from.unwrap_or(0.0);
        let warm_up = if from > 0.0 { line("warm_up", from) } else { String::new() };
        let stop = self.to.map(|to| line("stop", to - from)).unwrap_or_default();
        let text = format!(
            "// A replay of recorded order flow. Times are in seconds from its start, and prices in its own units.
Scenario(
    seed: 0,
    markets: [Market(min_price: {min_price}, max_price: 1e15, opening_price: {opening_price})],
    plugins: [
        Replay({settings}, record: true),
        Trades(), Orders(), Quotes(),{facts}
    ],
{warm_up}{stop}    limits: (resting_orders: 1e8),
)"
        );
        Ok(Scenario::from_text(&self.messages.to_string_lossy(), &text, "")?)
    }
}
