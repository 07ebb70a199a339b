//! The summary of a point's passage times.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Tail, intern};
use tickwalk_stats::{
    Mean, Moments, Paired, TOO_FEW_RUNS, ks_distance, normal_cdf, quantile, sorted, tail_index,
};

use crate::{Barriers, Passage};

/// Below this, Hill's estimate is noise.
const RUNS_FOR_A_TAIL: usize = 100;

table! {
    struct PassageSummary in "first_passage_summary" as Headline {
        count: i64,
        censored: i64,
        median: Option<f64>,
        mean_log: Option<f64>,
        sd_log: Option<f64>,
        mean: Option<f64>,
        std_error: Option<f64>,
        sd: Option<f64>,
        upper_share: Option<f64>,
        mean_log_std_error: Option<f64>,
        skewness_log: Option<f64>,
        normal_distance: Option<f64>,
        quantile_05: Option<f64>,
        quantile_25: Option<f64>,
        quantile_75: Option<f64>,
        quantile_95: Option<f64>,
        tail_index: Option<f64>,
        caution: Option<&'static str>,
    }
}

table! {
    struct Bin in "first_passage_histogram" as Pooled { log_time: f64, density: f64, normal: f64 }
}

pub(crate) fn add(model: &mut Model, barriers: Barriers) {
    let (table, bins) = (model.table(), model.table());
    model.summarise(move |summary| summarise(summary, table, bins, barriers));
    let times = |summary: &Summary| {
        summary.rows::<Passage>().into_iter().map(|run| run.barrier.map(|_| run.time))
    };
    Paired::new("passage_time")
        .with_tail(barriers.tail)
        .add(model, move |summary| times(summary).collect());
    Paired::new("log_passage_time")
        .add(model, move |summary| times(summary).map(|time| time.map(f64::ln)).collect());
    if !model.stop().is_never() {
        Paired::new("passage_share").add(model, move |summary| {
            times(summary).map(|time| Some(f64::from(time.is_some()))).collect()
        });
    }
    let histogram = Figure::new("log_passage_times", "Distribution of ln T", "ln T", "Density")
        .with(Layer::new::<Bin>(Mark::Bars, "simulated", "log_time", "density"))
        .with(Layer::new::<Bin>(Mark::Line, "normal fit", "log_time", "normal"));
    model.figure(histogram);
    let means =
        Layer::new::<PassageSummary>(Mark::Points, "simulated", "", "mean").errors("std_error");
    model.figure(
        Figure::across_sweep("mean_passage_time", "Mean first-passage time", Axis::log("Mean T"))
            .with(means),
    );
    let means = Layer::new::<PassageSummary>(Mark::Points, "simulated", "", "mean_log")
        .errors("mean_log_std_error");
    model.figure(
        Figure::across_sweep("mean_log_passage_time", "Mean ln T", "Mean ln T").with(means),
    );
}

/// Bins of a quarter of a standard deviation, or wider for few runs.
fn histogram(logs: &[f64], moments: Moments) -> impl Iterator<Item = Bin> {
    let width = moments.sd * (3.5 / (logs.len() as f64).cbrt()).max(0.25);
    let bin_of = move |log: f64| ((log - moments.mean) / width).round() as i64;
    (bin_of(logs[0])..=bin_of(logs[logs.len() - 1])).map(move |bin| {
        let count = logs.partition_point(|&log| bin_of(log) <= bin)
            - logs.partition_point(|&log| bin_of(log) < bin);
        let z = bin as f64 * width / moments.sd;
        let normal = (-z * z / 2.0).exp() / (moments.sd * std::f64::consts::TAU.sqrt());
        Bin {
            log_time: moments.mean + bin as f64 * width,
            density: count as f64 / (logs.len() as f64 * width),
            normal,
        }
    })
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

/// Which moments T lacks or may lack, by its clocks and by an upper bound on the tail index of its runs.
fn lacking(tail: Tail, index_at_most: Option<f64>) -> Option<&'static str> {
    match (tail.has_mean(), tail.has_variance(), index_at_most) {
        (Some(false), ..) => Some("T has no mean, by the tails of its waits"),
        (Some(true), Some(false), _) => {
            Some("T has no variance, by the tails of its waits, so its mean has no standard error")
        }
        (None, Some(false), _) => {
            Some("T has no variance, and it is unknown whether it has a mean")
        }
        (.., Some(..1.0)) => Some("the tail of T suggests that it has no mean"),
        (.., Some(..2.0)) => Some(
            "the tail of T suggests that it has no variance, so its standard error may mislead",
        ),
        (None, ..) => Some("it is unknown whether T has a mean or a variance on these clocks"),
        (_, None, _) => Some("it is unknown whether T has a variance on these clocks"),
        _ => None,
    }
}

fn summarise(
    summary: &mut Summary,
    table: TableId<PassageSummary>,
    bins: TableId<Bin>,
    barriers: Barriers,
) {
    let (tail, mean) = (barriers.tail, barriers.mean_time(summary));
    let runs = summary.rows::<Passage>();
    let times = sorted(runs.iter().map(|run| run.time));
    let logs: Vec<f64> = times.iter().map(|time| time.ln()).collect();
    let (plain, log) = (Moments::of(&times), Moments::of(&logs));
    let censored = sorted(runs.iter().filter(|run| run.barrier.is_none()).map(|run| run.time));
    let upper = runs.iter().filter(|run| run.barrier == Some("upper")).count();
    let is_whole = censored.is_empty();
    let index = tail_index(&times, times.len().isqrt())
        .filter(|_| is_whole && times.len() >= RUNS_FOR_A_TAIL);
    let index_at_most = index.and_then(|index| Some(index.value + 2.0 * index.std_error?));

    let has_variance = is_whole && tail.has_variance() != Some(false);
    let doubt = mean.note.filter(|&note| is_whole && plain.sd > 0.0 && note != TOO_FEW_RUNS);
    let cautions = [
        (!is_whole).then(|| "some runs were censored (they ended before a barrier), so the means are only lower bounds; first_passage_survival holds what is known".into()),
        lacking(tail, index_at_most.filter(|_| doubt.is_none() || mean.std_error.is_some()))
.map(|lacking| format!("{lacking}; use the quantiles and ln T")).or(doubt.map(|doubt| format!("for the mean of T, {doubt}"))),
        (times.first() == Some(&0.0)).then(|| "some runs began at a barrier, so T is 0 and ln T has no moments".into()),
    ];
    let mut cautions: Vec<String> = cautions.into_iter().flatten().collect();
    cautions.iter().for_each(|caution| summary.warn(caution));
    let is_too_few = is_whole && plain.sd > 0.0 && plain.mean_estimate().std_error.is_none();
    cautions.extend(is_too_few.then(|| TOO_FEW_RUNS.into()));

    // A quantile is known if no run was censored before it.
    let known = |share| {
        quantile(&times, share).filter(|time| censored.first().is_none_or(|first| time < first))
    };
    let distance = || ks_distance(&logs, |log_time| normal_cdf((log_time - log.mean) / log.sd));
    let row = PassageSummary {
        count: runs.len() as i64,
        censored: censored.len() as i64,
        median: known(0.5),
        mean_log: finite(log.mean),
        sd_log: finite(log.sd).filter(|_| is_whole),
        mean: finite(plain.mean).filter(|_| tail.has_mean() != Some(false)),
        std_error: mean.certain_if(true).std_error.filter(|_| is_whole),
        sd: finite(plain.sd).filter(|_| has_variance),
        upper_share: finite(upper as f64 / (runs.len() - censored.len()) as f64),
        mean_log_std_error: Mean::of(&logs, Tail::LIGHT)
            .certain_if(true)
            .std_error
            .filter(|_| is_whole),
        skewness_log: finite(log.skewness).filter(|_| is_whole),
        normal_distance: (is_whole && log.sd > 0.0).then(distance),
        quantile_05: known(0.05),
        quantile_25: known(0.25),
        quantile_75: known(0.75),
        quantile_95: known(0.95),
        tail_index: index.map(|index| index.value),
        caution: (!cautions.is_empty()).then(|| intern(&cautions.join("; "))),
    };
    summary.push(table, row);
    if row.normal_distance.is_some() {
        summary.extend(bins, histogram(&logs, log));
    }
}
