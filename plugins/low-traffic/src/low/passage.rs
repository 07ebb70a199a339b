//! The theory of T at low traffic, beside what the runs show of it, which may be only its start.

use tickwalk_engine::prelude::*;
use tickwalk_first_passage::{Passage, Survival};
use tickwalk_stats::{Estimate, quantile, sorted};

use super::chain::Chain;
use super::law::PassageLaw;
use super::paper::RandomWalk;
use crate::compare::{Comparer, finite};

table! {
    struct PassageRow in "low_traffic_passage" as Pooled {
        mean: Option<f64>,
        sd: Option<f64>,
        upper_probability: Option<f64>,
        median: Option<f64>,
    }
}
table! {
    struct LawRow in "low_traffic_passage_law" as Pooled {
        time: f64,
        probability: f64,
        gamma_mixture: Option<f64>,
        simulated: Option<f64>,
    }
}
table! {
    struct WalkRow in "low_traffic_random_walk" as Pooled { steps: i64, probability: f64 }
}
table! {
    struct SurvivalRow in "low_traffic_survival" as Pooled {
        time: f64,
        probability: f64,
        simulated: f64,
        lower: f64,
        upper: f64,
    }
}

pub(super) struct Tables {
    passage: TableId<PassageRow>,
    law: TableId<LawRow>,
    walk: TableId<WalkRow>,
    survival: TableId<SurvivalRow>,
}

impl Tables {
    pub fn new(model: &mut Model) -> Tables {
        Tables {
            passage: model.table(),
            law: model.table(),
            walk: model.table(),
            survival: model.table(),
        }
    }
}

pub(super) fn add_figures(model: &mut Model) {
    let (theory, chance) = ("low-traffic theory", "P(T \u{2264} t)");
    let line = |label, column| Layer::new::<LawRow>(Mark::Line, label, "time", column);
    let figure =
        Figure::new("passage_time_law", "Distribution function of T", Axis::log("Time t"), chance)
            .with(line("simulated", "simulated"))
            .with(line(theory, "probability"))
            .with(line("Gamma mixture", "gamma_mixture"));
    model.figure(figure);
    if !model.stop().is_never() {
        let figure =
            Figure::new("passage_survival", "Chance of a passage by a time", "Time t", chance);
        let line = Layer::new::<SurvivalRow>(Mark::Line, theory, "time", "probability");
        model.figure(figure.with(line));
    }
}

pub(super) fn compare(comparer: &mut Comparer, chain: &Chain, more_times: &[f64], tables: Tables) {
    let poisson = chain.passage();
    comparer.passage(poisson, &|s| Some(chain.laplace(s)));
    let wants_law = comparer.case.clock.is_none() && poisson.sd.is_finite();
    let law =
        wants_law.then(|| PassageLaw::new(chain, poisson, &comparer.summary.control())).flatten();
    if wants_law && law.is_none() {
        comparer.summary.warn("the law of T is left out: on this many prices it is solved only from a start far inside the barriers");
    }
    let (mean, sd) = comparer.mean_and_sd(poisson);
    let upper_probability = finite(poisson.upper_probability);
    let median = law.as_ref().map(|law| law.quantile(0.5));
    comparer.summary.push(tables.passage, PassageRow { mean, sd, upper_probability, median });

    let walk = RandomWalk::of(chain.auction);
    let steps = (1..).zip(walk.iter().flat_map(RandomWalk::probabilities));
    let rows = steps.map(|(steps, probability)| WalkRow { steps, probability });
    comparer.summary.extend(tables.walk, rows);
    let Some(law) = law else { return };
    compare_survival(comparer, &law, tables.survival);
    let simulated = comparer.times();
    if let Some(times) = &simulated {
        comparer.kolmogorov_smirnov("ks_distance", times, |time| law.cdf(time));
        if let Some(walk) = &walk {
            let cdf = |time| walk.mixture_cdf(time);
            comparer.kolmogorov_smirnov("ks_distance_gamma_mixture", times, cdf);
        }
    }
    let shares = (1..100).map(|percent| f64::from(percent) / 100.0).chain([0.001, 0.999]);
    // The runs may be far slower than the theory, and their upper tail should be in the table too.
    let last = law.quantile(0.9);
    let later = shares.clone().filter_map(|share| quantile(simulated.as_ref()?, share));
    let times = shares.map(|share| law.quantile(share)).chain(later.filter(|&time| time > last));
    let times = sorted(times.chain(more_times.iter().copied()));
    let share = simulated_share(comparer.summary);
    let row = |time: f64| LawRow {
        time,
        probability: law.cdf(time),
        gamma_mixture: walk.as_ref().map(|walk| walk.mixture_cdf(time)),
        simulated: share(time),
    };
    comparer.summary.extend(tables.law, times.into_iter().map(row));
}

/// The runs' share with T <= time, where censoring does not hide it.
fn simulated_share(summary: &Summary) -> impl Fn(f64) -> Option<f64> + use<> {
    let (runs, last) = (summary.rows::<Passage>(), summary.rows::<Survival>().pop());
    let times = sorted(runs.iter().filter(|run| run.barrier.is_some()).map(|run| run.time));
    let end = last.map(|last| if times.len() == runs.len() { f64::INFINITY } else { last.time });
    move |time| {
        let passages = times.partition_point(|&passage| passage <= time);
        (time <= end?).then(|| passages as f64 / runs.len() as f64)
    }
}

fn compare_survival(comparer: &mut Comparer, law: &PassageLaw, table: TableId<SurvivalRow>) {
    let (curve, runs) = (comparer.summary.rows::<Survival>(), comparer.summary.rows::<Passage>());
    for &Survival { time, probability: simulated, lower, upper, .. } in &curve {
        let row = SurvivalRow { time, probability: law.cdf(time), simulated, lower, upper };
        comparer.summary.push(table, row);
    }
    if let Some(&Survival { time, passages, lower, upper, .. }) = curve.last()
        && runs.iter().any(|run| run.barrier.is_none())
    {
        let Estimate { value, std_error } = Estimate::share(passages as usize, runs.len());
        let (theory, value) = (Some(law.cdf(time)), Some(value));
        let row = Comparison::new(comparer.model, "passage_probability", theory, value, std_error);
        let time = time as f32;
        let note = format!("by time {time}; the runs' 95% interval is {lower:.2e} to {upper:.2e}");
        comparer.push(row.noting(note));
    }
}
