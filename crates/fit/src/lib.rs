//! Maximum-likelihood fits of tickwalk's models to a LOBSTER file.

mod book_rates;
mod data;
mod hawkes;
mod laws;
mod mittag_leffler;
mod numerics;
mod scenario;
mod waits;

use std::path::Path;
use std::str::FromStr;

use data::{Data, Stream};
pub use scenario::replay_scenario;
use tickwalk_engine::run::{Control, Failure};
use tickwalk_engine::{Axis, Figure, Layer, Mark, Table};
use tickwalk_stats::{ks_distance, quantile, sorted};

/// A kind of order with fewer events than this is not fitted.
const FEWEST_EVENTS: usize = 30;

/// What to fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FitModel {
    /// The laws for `Renewal`, ranked by AIC.
    Waits,
    /// Base rates, and an exponential kernel between each two kinds of order.
    Hawkes,
    /// Rates by distance from the opposite quote.
    ContStoikovTalreja,
}

impl FromStr for FitModel {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, &'static str> {
        match name.to_lowercase().replace(['-', '_'], "").as_str() {
            "waits" => Ok(FitModel::Waits),
            "hawkes" => Ok(FitModel::Hawkes),
            "contstoikovtalreja" => Ok(FitModel::ContStoikovTalreja),
            _ => Err("use waits, hawkes or cont-stoikov-talreja"),
        }
    }
}

/// Whose times to fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Events {
    /// Limit orders, market orders and cancels, each by side.
    #[default]
    All,
    /// Market orders, with both sides as one stream.
    Market,
}

impl FromStr for Events {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, &'static str> {
        match name.to_lowercase().as_str() {
            "all" => Ok(Events::All),
            "market" => Ok(Events::Market),
            _ => Err("use all or market"),
        }
    }
}

tickwalk_engine::table! {
    struct Parameter in "fit" as Headline {
        events: &'static str,
        model: &'static str,
        parameter: &'static str,
        from: Option<&'static str>,
        distance: Option<i64>,
        estimate: f64,
        std_error: Option<f64>,
    }
}
tickwalk_engine::table! {
    struct Quality in "fit_quality" as Headline {
        events: &'static str,
        model: &'static str,
        rank: Option<i64>,
        log_likelihood: f64,
        aic: f64,
        ks_distance: Option<f64>,
        converged: bool,
        observations: i64,
        equal_times: i64,
    }
}
tickwalk_engine::table! {
    struct Check in "fit_check" as Pooled { events: &'static str, model: &'static str, fitted: f64, observed: f64 }
}

/// What a fit found.
#[derive(Default)]
#[non_exhaustive]
pub struct Fitted {
    /// A sentence on the data.
    pub description: String,
    /// `fit`, `fit_quality` and `fit_check`.
    pub tables: Vec<Table>,
    /// Goodness of fit.
    pub figures: Vec<Figure>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// A scenario that simulates the fitted model.
    pub scenario: String,
}

/// The rows of a fit, as they are found.
#[derive(Default)]
struct Report {
    parameters: Vec<Parameter>,
    qualities: Vec<Quality>,
    checks: Vec<Check>,
    figures: Vec<Figure>,
    warnings: Vec<String>,
}

impl Report {
    /// Judges a model by the values of its distribution function at the data, which should be uniform.
    /// Returns their Kolmogorov-Smirnov distance from that.
    fn check(
        &mut self,
        events: &'static str,
        model: &'static str,
        uniforms: impl Iterator<Item = f64>,
    ) -> f64 {
        let uniforms = sorted(uniforms);
        let shares = (0..=100).map(|percent| f64::from(percent) / 100.0);
        self.checks.extend(shares.filter_map(|observed| {
            Some(Check { events, model, fitted: quantile(&uniforms, observed)?, observed })
        }));
        let (name, title) = (format!("fit_{events}"), format!("Goodness of fit: {events}"));
        let position =
            self.figures.iter().position(|figure| figure.name == name).unwrap_or_else(|| {
                let diagonal =
                    Layer::new::<Check>(Mark::Line, "a perfect fit", "observed", "observed");
                let figure = Figure::new(
                    &name,
                    &title,
                    Axis::from("Fitted probability of a shorter wait"),
                    "Observed share of shorter waits",
                );
                self.figures
                    .push(figure.with(diagonal.only("events", events).only("model", model)));
                self.figures.len() - 1
            });
        let layer = Layer::new::<Check>(Mark::Line, model, "fitted", "observed")
            .only("events", events)
            .only("model", model);
        self.figures[position].layers.push(layer);
        ks_distance(&uniforms, |uniform| uniform)
    }
}

/// Fits a model. Without a book file, the book is rebuilt from the messages alone.
pub fn fit(
    model: FitModel,
    events: Events,
    messages: &Path,
    book: Option<&Path>,
    control: &Control,
) -> Result<Fitted, Failure> {
    if (model, events) == (FitModel::ContStoikovTalreja, Events::Market) {
        return Err(Failure::input(
            "cont-stoikov-talreja is a model of all events; leave out --events",
        ));
    }
    let data = Data::read(messages, book, control)?;
    let mut report = Report { warnings: data.warnings(), ..Report::default() };
    let rates = book_rates::BookRates::fit(&data);
    let mut streams = data.streams(events);
    let total = streams.len();
    streams.retain(|stream| stream.times.len() >= FEWEST_EVENTS);
    if streams.is_empty() {
        return Err(Failure::input(format!(
            "{} has under {FEWEST_EVENTS} events of each kind to fit; use a longer file",
            messages.display()
        )));
    } else if streams.len() < total && model != FitModel::ContStoikovTalreja {
        report.warnings.push(format!("kinds of order with under {FEWEST_EVENTS} events are not fitted, and keep a Poisson clock"));
    }
    let mut draft = scenario::Draft::new(&data, &rates, events);
    match model {
        FitModel::Waits => waits::fit(&streams, &mut report, &mut draft, control),
        FitModel::Hawkes => hawkes::fit(&streams, data.duration, &mut report, &mut draft, control),
        FitModel::ContStoikovTalreja => rates.report(&data, &mut report),
    }
    if control.is_interrupted() {
        return Err(Failure::Interrupted);
    }
    let is_coarse = |stream: &&Stream| {
        model != FitModel::ContStoikovTalreja && stream.merged * 10 > stream.times.len()
    };
    if let Some(Stream { name, .. }) = streams.iter().find(is_coarse) {
        report.warnings.push(format!("over 10% of the events of `{name}` share a time and were merged; were the file's times rounded?"));
    }
    for Quality { events, model, .. } in report
        .qualities
        .iter()
        .filter(|quality| !quality.converged && quality.rank.is_none_or(|rank| rank == 1))
    {
        report.warnings.push(format!(
            "the fit of {model} to `{events}` did not converge to a maximum inside its range"
        ));
    }
    let treatment = match model {
        FitModel::ContStoikovTalreja => {
            "Messages with equal times count apart, in the file's order."
        }
        _ => {
            "Events of one kind at one time count as one (`equal_times` says how many were merged), and events at one time do not excite each other."
        }
    };
    Ok(Fitted {
        description: format!(
            "{} messages over {} s. Executions with one time and side are one market order. {treatment}",
            data.overview.messages, data.duration
        ),
        tables: vec![
            Table::from_rows(report.parameters),
            Table::from_rows(report.qualities),
            Table::from_rows(report.checks),
        ],
        figures: report.figures,
        warnings: report.warnings,
        scenario: draft.text(messages),
    })
}
