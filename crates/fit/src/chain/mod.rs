//! Fits `EventChain`. Every cut that depends on a market's scale is a quantile of its data.

mod choices;
mod observe;
mod scaling;
mod tables;
mod text;

use choices::cuts;
use observe::{AGES, Observer, Sample};
use scaling::{Factor, Weights};
use tickwalk_engine::run::{Control, Failure};
use tickwalk_event_chain::situation::{BEHIND, CANCEL, CLASSES, Feature};
use tickwalk_lobster::Event;
use tickwalk_stats::{quantile, sorted};

use crate::report::Report;
use crate::session::Session;

const LEVELS: usize = 10;
const FEWEST_EVENTS: usize = 500;
/// With fewer events or market orders, most cells rest on a handful.
const ENOUGH: [usize; 2] = [5_000, 200];
/// The weights are fitted to at most about so many events, evenly spread.
const MOST_SAMPLES: usize = 200_000;
/// Outside its usual depths, a side's orders and cancels behind the best price are tilted by this factor.
const PULL: f64 = 3.0;
/// Seconds since something happened, to the other side or to one's own.
const SINCE: [f64; 7] = [-3.0, -0.1, -1e-3, 0.0, 1e-3, 0.1, 3.0];
const FIFTHS: [f64; 4] = [0.2, 0.4, 0.6, 0.8];
/// Narrow at the ends, where a market is pulled back.
const TAILED: [f64; 7] = [0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98];

fn factors(samples: &[Sample]) -> Vec<Factor> {
    let quantiles = |feature, shares: &[f64]| {
        (feature, cuts(samples.iter().flat_map(|sample| sample.situation.values(feature)), shares))
    };
    let all = [
        quantiles(Feature::Spread, &TAILED),
        (Feature::Previous, (1..2 * CLASSES.len()).map(|class| class as f64).collect()),
        quantiles(Feature::Wait, &FIFTHS),
        (Feature::Imbalance, FIFTHS.to_vec()),
        quantiles(Feature::Queue, &TAILED),
        quantiles(Feature::OppositeQueue, &TAILED),
        quantiles(Feature::Depth, &TAILED),
        (Feature::LastTrade, SINCE.to_vec()),
        (Feature::Signs, vec![-0.8, -0.4, 0.0, 0.4, 0.8]),
        (Feature::LastMove, SINCE.to_vec()),
        quantiles(Feature::Activity, &FIFTHS),
        quantiles(Feature::Trend, &[0.1, 0.3, 0.5, 0.7, 0.9]),
    ];
    all.into_iter().map(|(feature, cuts)| Factor::new(feature, cuts, samples)).collect()
}

/// Depth may have grown or shrunk all through the data. A chain that learnt only that would leave the depths that the data has.
fn pull_back(depth: &mut Factor) {
    for (row, pull) in [(0, PULL), (depth.cuts.len(), 1.0 / PULL)] {
        depth.weights[row * CLASSES.len() + BEHIND].value *= pull;
        depth.weights[row * CLASSES.len() + CANCEL + 1].value /= pull;
    }
}

/// Returns the scenario.
pub(crate) fn fit(
    session: &Session,
    report: &mut Report,
    control: &Control,
) -> Result<String, Failure> {
    let levels = session.levels.unwrap_or(LEVELS).min(LEVELS);
    let (mut events, mut sizes) = (0, Vec::new());
    session.each_step(levels, |step| {
        if step.is_seen && step.level < levels {
            events += 1;
            if step.message.event == Event::Submit {
                sizes.push(step.message.quantity as f64);
            }
        }
    })?;
    let sizes = cuts(sizes.into_iter(), &[0.25, 0.5, 0.75, 0.9, 0.98]);
    let (tick, stride) = (session.overview.tick, 1 + events / MOST_SAMPLES);
    let mut observer = Observer::new(levels, tick, &sizes, stride, session.duration);
    session.each_step(levels, |step| observer.enter(step))?;
    let mut observed = observer.observed;
    if session.levels.is_some_and(|shown| shown < 2 * LEVELS) && !session.is_covered() {
        report.warnings.push("orders come and go unseen near the levels in play, so the book is partly a guess; a book file of all the file's levels would make it exact".into());
    }
    // A rare wide gap far from the touch is filled before the price gets there, or is levels that no message names. In
    // the chain it would become a spread that the data never had. Gaps that trades cross are real.
    let usual = quantile(&sorted(observed.refills[0].iter().map(|gap| gap.0 as f64)), 0.95)
        .unwrap_or(1.0) as u64;
    observed.refills[0].retain(|gap| gap.0 <= 2 * observed.widest_crossed.max(usual));
    let waits = observed.waits.concat();
    if waits.len() < FEWEST_EVENTS || waits.iter().all(|wait| wait.1 < 1e-9) {
        let name = session.recording.messages.display();
        let (part, remedy) = match session.recording.hold_out {
            Some(_) => ("the part that is not held out of ", "hold out less, or "),
            None => ("", ""),
        };
        return Err(Failure::input(format!(
            "{part}{name} has {} events while both sides are quoted, and the chain needs {FEWEST_EVENTS} over some time; {remedy}use a longer file",
            waits.len()
        )));
    } else if waits.len() < ENOUGH[0] || observed.sweeps.len() < ENOUGH[1] {
        report.warnings.push(format!("the chain rests on {} events, of which {} are market orders, so its tables are rough; use a longer file", waits.len(), observed.sweeps.len()));
    }
    if levels < LEVELS {
        report.warnings.push(format!("the file shows the book only to level {levels}, so the chain has no more in play, and its depth is mostly refilled"));
    }
    let lengths = [levels, AGES.len() + 2, sizes.len() + 1];
    let mut weights = Weights::fit(&observed.samples, factors(&observed.samples), lengths, control);
    weights.factors.iter_mut().filter(|factor| factor.by == Feature::Depth).for_each(pull_back);
    tables::report(&observed, &weights, &sizes, session.duration, report);
    let opening = observed.book.first().map_or(1, |best| best.1);
    let plugin = text::plugin(&observed, &weights, &sizes, session.duration);
    report.impact_scenario =
        Some(crate::ron::impact_scenario(session, &plugin, opening, observed.volume));
    Ok(crate::ron::scenario(session, &plugin, opening, session.duration / 20.0))
}
