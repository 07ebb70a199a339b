//! The chance of a passage by a time, which censored runs can still show.

use tickwalk_engine::prelude::*;
use tickwalk_stats::{share_interval, sorted};

use crate::Passage;

/// The curve has a row at this many passages at most, and at this many even steps if runs are censored.
const RANKS: usize = 50;
const STEPS: usize = 20;
/// Runs that can never pass, by the bits of their time.
const DEAD: &str = "passage dead runs";
const CUT: &str =
    "a run ended here for a reason that depends on its path, so later times are unknown";

table! {
    /// P(T <= time), with a 95% interval for that one time.
    #[non_exhaustive]
    pub struct Survival in "first_passage_survival" as Pooled {
        /// The time.
        time: f64,
        /// The share of runs that had reached a barrier by then.
        probability: f64,
        /// The interval's lower end.
        lower: f64,
        /// Its upper end.
        upper: f64,
        /// The number of those runs.
        passages: i64,
    }
}
table! {
    struct Probability in "first_passage_probability" as Headline {
        time: f64,
        passages: i64,
        probability: f64,
        lower: f64,
        upper: f64,
        note: Option<&'static str>,
    }
}

pub(crate) fn end_run(batch: &Batch, output: &mut Output) {
    if batch.stop_reason() == Some("dead") {
        output.add(DEAD, batch.time().to_bits() as i64, 1.0);
    }
}

pub(crate) fn add(model: &mut Model) {
    let (curve, headline, stop) = (model.table(), model.table(), model.stop().time);
    model.summarise(move |summary| {
        let runs = summary.rows::<Passage>();
        let times = sorted(runs.iter().filter(|run| run.barrier.is_some()).map(|run| run.time));
        let horizon = horizon(summary, &runs, stop);
        let passages = |time: f64| times.partition_point(|&passage| passage <= time);
        let row = |time: f64| {
            let passages = passages(time);
            let [lower, upper] = share_interval(passages, runs.len());
            let probability = passages as f64 / runs.len() as f64;
            Survival { time, probability, lower, upper, passages: passages as i64 }
        };
        let known = &times[..horizon.map_or(times.len(), passages)];
        summary.extend(curve, grid(known, horizon).into_iter().map(row));
        if let Some(Survival { time, probability, lower, upper, passages }) = horizon.map(row) {
            let is_cut = Some(time) != stop && runs.iter().any(|run| run.time > time);
            let note = is_cut.then_some(CUT);
            summary.push(headline, Probability { time, passages, probability, lower, upper, note });
        }
    });
    if model.stop().is_never() {
        return;
    }
    let layer = |label, column| Layer::new::<Survival>(Mark::Line, label, "time", column);
    let title = "Chance of a passage by a time";
    let figure = Figure::new("passage_survival", title, "Time t", "P(T \u{2264} t)");
    model.figure(
        figure
            .with(layer("simulated", "probability"))
            .with(layer("95% interval, lower end", "lower"))
            .with(layer("95% interval, upper end", "upper")),
    );
}

/// The last time at which it is known of every run whether it has passed, if some are censored.
///
/// Runs that stop by trades, events or a limit are not like those that go on, so no estimator can stand in for them.
fn horizon(summary: &Summary, runs: &[Passage], stop: Option<f64>) -> Option<f64> {
    let mut dead = summary.sums(DEAD);
    let longest = runs.iter().map(|run| run.time).fold(0.0, f64::max);
    let known_until = |run: &Passage| match dead.get_mut(&(run.time.to_bits() as i64)) {
        Some(count) if *count > 0.0 => {
            *count -= 1.0;
            longest
        }
        _ => run.time,
    };
    let censored = runs.iter().filter(|run| run.barrier.is_none());
    censored.map(known_until).reduce(f64::min).map(|time| time.min(stop.unwrap_or(time)))
}

fn grid(times: &[f64], horizon: Option<f64>) -> Vec<f64> {
    let ranks = RANKS.min(times.len());
    let passages = (1..=ranks).map(|rank| times[rank * times.len() / ranks - 1]);
    let steps = horizon
        .into_iter()
        .flat_map(|end| (1..=STEPS).map(move |step| end * (step as f64 / STEPS as f64)));
    let mut grid = sorted(passages.chain(steps).chain([0.0]));
    grid.dedup();
    grid
}
