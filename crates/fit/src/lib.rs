//! Fits tickwalk's models to recorded order flow, and scores how like it a run is.

// Each module uses only those above it.
mod options;

mod numerics;

mod report;

mod recording;

mod trading_time;

mod repair;

#[doc(hidden)]
pub mod realism;

mod session;

mod data;

mod book_rates;

mod ron;

mod draft;

mod mittag_leffler;

mod laws;

mod waits;

mod hawkes;

mod chain;

use std::path::Path;

use book_rates::BookRates;
use data::{Data, Stream};
pub use options::{Events, FitModel};
pub use recording::{Recording, replay_scenario};
use report::{Fact, Report};
use session::Session;
use tickwalk_engine::run::{Control, Failure};
use tickwalk_engine::{Figure, Table};
use tickwalk_lobster::Message;
use trading_time::TradingTime;

/// A kind of order with fewer events than this is not fitted.
const FEWEST_EVENTS: usize = 30;

/// What a fit found.
#[derive(Default)]
#[non_exhaustive]
pub struct Fitted {
    /// A sentence on the data.
    pub description: String,
    /// `fit`, `fit_quality`, `fit_check` and `fit_data`, and any of the model's own.
    pub tables: Vec<Table>,
    /// Goodness of fit.
    pub figures: Vec<Figure>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// A scenario that simulates the fitted model.
    pub scenario: String,
    /// For the event chain, a scenario that measures how it answers large orders.
    pub impact_scenario: Option<String>,
    /// The part of the recording that was held out, and its seconds of trading.
    #[doc(hidden)]
    pub held_out: Option<(Recording, f64)>,
}

/// Fits a model. Without a book file, the book is rebuilt from the messages alone.
pub fn fit(
    model: FitModel,
    events: Events,
    messages: &Path,
    book: Option<&Path>,
    control: &Control,
) -> Result<Fitted, Failure> {
    fit_recording(model, events, &Recording::new(messages, book), control)
}

/// Like [`fit`], with a choice of the instrument, the tick and the part of the file.
#[doc(hidden)]
pub fn fit_recording(
    model: FitModel,
    events: Events,
    recording: &Recording,
    control: &Control,
) -> Result<Fitted, Failure> {
    let is_of_times = matches!(model, FitModel::Waits | FitModel::Hawkes);
    if !is_of_times && events == Events::Market {
        return Err(Failure::input("that is a model of all events; leave out --events"));
    }
    let (overview, messages) = (recording.overview()?, session::read(recording, control)?);
    let (recording, held_out) = &split(recording, &messages)?;
    let (session, mut report) = (Session::new(recording, overview, &messages), Report::default());
    if session.duration == 0.0 {
        return Err(Failure::input(format!(
            "no time passes in {} while the market trades",
            recording.messages.display()
        )));
    }
    let scenario = match model {
        FitModel::EventChain => chain::fit(&session, &mut report, control)?,
        _ => fit_rates(model, events, &session, &mut report, control)?,
    };
    if control.is_interrupted() {
        return Err(Failure::Interrupted);
    }
    report.warn_of_poor_fits();
    report.warnings.extend(session.warnings());
    let treatment = if is_of_times {
        "Events of one kind at one time count as one (`equal_times` says how many were merged), and events at one time do not excite each other."
    } else {
        "Messages with equal times count apart, in the file's order."
    };
    let (count, seconds) = (messages.len(), session.duration);
    let levels = session.levels.map(|levels| levels as i64);
    let fact = Fact {
        messages: count as i64,
        seconds,
        halted_seconds: session.halted,
        tick: overview.tick,
        levels,
    };
    let mut tables = vec![
        Table::from_rows(report.parameters),
        Table::from_rows(report.qualities),
        Table::from_rows(report.checks),
        Table::from_rows(vec![fact]),
    ];
    tables.extend(report.tables);
    let description = format!(
        "{count} messages, and {seconds:.1} s of trading. Executions with one time and side are one market order. {treatment}"
    );
    let Report { figures, warnings, impact_scenario, .. } = report;
    Ok(Fitted {
        description,
        tables,
        figures,
        warnings,
        scenario,
        impact_scenario,
        held_out: held_out.clone(),
    })
}

/// The part to fit, and any that is held out, with its seconds of trading.
fn split(
    recording: &Recording,
    messages: &[Message],
) -> Result<(Recording, Option<(Recording, f64)>), Failure> {
    let Some(share) = recording.hold_out else { return Ok((recording.clone(), None)) };
    if !(share > 0.0 && share < 1.0) {
        return Err(Failure::input(format!(
            "the share to hold out is {share}; use one above 0 and below 1, such as 0.5"
        )));
    }
    let (start, end) = TradingTime::new(messages, recording.from, recording.to).window();
    let cut = Some(tickwalk_engine::decimal(end - share * (end - start)));
    let seconds = TradingTime::new(messages, cut, recording.to).after(messages).now();
    Ok((
        Recording { to: cut, ..recording.clone() },
        Some((Recording { from: cut, ..recording.clone() }, seconds)),
    ))
}

/// Fits one of the models that stand on Cont, Stoikov and Talreja's flow, and returns its scenario.
fn fit_rates(
    model: FitModel,
    events: Events,
    session: &Session,
    report: &mut Report,
    control: &Control,
) -> Result<String, Failure> {
    let data = Data::new(session)?;
    let (rates, mut streams) = (BookRates::fit(session, &data)?, data.streams(events));
    report.warnings.extend(data.warnings().into_iter().chain(rates.warnings(session)));
    if (model, events) == (FitModel::Hawkes, Events::All) {
        let cancels = streams.iter_mut().filter(|stream| stream.name.starts_with("cancel"));
        cancels.zip(rates.cancel_bases(session)?).for_each(|(stream, base)| stream.base = base);
    }
    let total = streams.len();
    streams.retain(|stream| stream.times.len() >= FEWEST_EVENTS);
    if streams.is_empty() {
        return Err(Failure::input(format!(
            "{} has under {FEWEST_EVENTS} events of each kind to fit; use a longer file",
            session.recording.messages.display()
        )));
    }
    let mut draft = draft::Draft::new(&data, &rates, events);
    match model {
        FitModel::Waits => waits::fit(&streams, report, &mut draft, control),
        FitModel::Hawkes => hawkes::fit(&streams, data.duration, report, &mut draft, control),
        _ => {
            rates.report(&data, report);
            return Ok(draft.text(session));
        }
    }
    if streams.len() < total {
        report.warnings.push(format!("kinds of order with under {FEWEST_EVENTS} events are not fitted, and keep a Poisson clock"));
    }
    if let Some(Stream { name, .. }) =
        streams.iter().find(|stream| stream.merged * 10 > stream.times.len())
    {
        report.warnings.push(format!("over 10% of the events of `{name}` share a time and were merged; were the file's times rounded?"));
    }
    if events == Events::All && rates.seen_share < book_rates::MOSTLY_SEEN {
        report.warnings.push(format!(
            "the file's levels show about {:.0}% of the limit orders, and the fits of limit orders and cancels are of what they show; the scenario allows for that",
            100.0 * rates.seen_share
        ));
    }
    Ok(draft.text(session))
}
