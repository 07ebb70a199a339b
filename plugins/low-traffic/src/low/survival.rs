//! The law of T beside what the runs show of it, which may be only its start.

use tickwalk_engine::prelude::*;
use tickwalk_first_passage::{Passage, Survival};
use tickwalk_stats::{Estimate, share_interval};

use super::law::PassageLaw;
use crate::compare::Comparer;

table! {
    pub(super) struct SurvivalRow in "low_traffic_survival" as Pooled {
        time: f64,
        probability: f64,
        simulated: f64,
        lower: f64,
        upper: f64,
    }
}

pub(super) fn figure() -> Figure {
    Figure::new("passage_survival", "Chance of a passage by a time", "Time t", "P(T \u{2264} t)")
        .with(Layer::new::<SurvivalRow>(Mark::Line, "low-traffic theory", "time", "probability"))
}

/// The runs' share with T <= time, where censoring does not hide it.
pub(super) fn simulated(summary: &Summary) -> impl Fn(f64) -> Option<f64> + use<> {
    let (runs, last) = (summary.rows::<Passage>(), summary.rows::<Survival>().pop());
    let times =
        tickwalk_stats::sorted(runs.iter().filter(|run| run.barrier.is_some()).map(|run| run.time));
    let end = last.map(|last| if times.len() == runs.len() { f64::INFINITY } else { last.time });
    move |time| {
        let passages = times.partition_point(|&passage| passage <= time);
        (time <= end?).then(|| passages as f64 / runs.len() as f64)
    }
}

pub(super) fn compare(comparer: &mut Comparer, law: &PassageLaw, table: TableId<SurvivalRow>) {
    let (curve, runs) = (comparer.summary.rows::<Survival>(), comparer.summary.rows::<Passage>());
    let row = |&Survival { time, probability, lower, upper, .. }: &Survival| SurvivalRow {
        time,
        probability: law.cdf(time),
        simulated: probability,
        lower,
        upper,
    };
    comparer.summary.extend(table, curve.iter().map(row));
    let Some(last) = curve.last().filter(|_| runs.iter().any(|run| run.barrier.is_none())) else {
        return;
    };
    let Estimate { value, std_error } = Estimate::share(last.passages as usize, runs.len());
    let [lower, upper] = share_interval(last.passages as usize, runs.len());
    let row = Comparison::new(
        comparer.model,
        "passage_probability",
        Some(law.cdf(last.time)),
        Some(value),
        std_error,
    );
    let note = format!(
        "by time {}; the runs' 95% interval is {lower:.2e} to {upper:.2e}",
        last.time as f32
    );
    comparer.summary.push(comparer.table, row.noting(note));
}
