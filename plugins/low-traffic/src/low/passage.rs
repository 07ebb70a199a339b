//! The theory of T at low traffic.

use tickwalk_engine::prelude::*;
use tickwalk_first_passage::Survival;

use super::chain::Chain;
use super::law::PassageLaw;
use super::paper::RandomWalk;
use crate::case::Waits;
use crate::compare::{Comparer, LawPoint, PassageMoments, TimeLaw, add_law_figures, finite};
use crate::process::Process;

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
    add_law_figures::<LawRow, SurvivalRow>(
        model,
        "low-traffic theory",
        &[("Gamma mixture", "gamma_mixture")],
    );
}

/// `process` is given where the law needs one, and always if the flow has phases.
pub(super) fn compare(
    comparer: &mut Comparer,
    chain: &Chain,
    process: Option<&Process>,
    more_times: &[f64],
    tables: Tables,
) {
    let phased = process.filter(|_| comparer.case.phase_count() > 1);
    let poisson = phased.and_then(Process::passage).unwrap_or_else(|| chain.passage());
    comparer.passage(poisson, &|s| {
        phased.map_or_else(|| Some(chain.laplace(s)), |process| process.laplace(s))
    });
    let is_plain = phased.is_none() && matches!(comparer.case.waits, Waits::Exponential);
    let law = if is_plain {
        plain_law(comparer, chain, poisson)
    } else {
        process.and_then(|process| comparer.invert(process, poisson.mean))
    };
    let (mean, sd) = comparer.mean_and_sd(poisson);
    let upper_probability = finite(poisson.upper_probability);
    let median = law.as_ref().and_then(|law| finite(law.quantile(0.5)));
    comparer.summary.push(tables.passage, PassageRow { mean, sd, upper_probability, median });

    let walk = RandomWalk::of(chain.auction).filter(|_| comparer.case.is_independent);
    let steps = (1..).zip(walk.iter().flat_map(RandomWalk::probabilities));
    comparer
        .summary
        .extend(tables.walk, steps.map(|(steps, probability)| WalkRow { steps, probability }));
    let (Some(law), walk) = (law, walk.filter(|_| is_plain)) else { return };
    let (points, curve) = comparer.law(law.as_ref(), more_times);
    if let (Some(times), Some(walk)) = (comparer.times(), &walk) {
        comparer
            .kolmogorov_smirnov("ks_distance_gamma_mixture", &times, |time| walk.mixture_cdf(time));
    }
    for LawPoint { time, probability, simulated } in points {
        let gamma_mixture = walk.as_ref().map(|walk| walk.mixture_cdf(time));
        comparer.summary.push(tables.law, LawRow { time, probability, gamma_mixture, simulated });
    }
    for (Survival { time, probability: simulated, lower, upper, .. }, probability) in curve {
        comparer
            .summary
            .push(tables.survival, SurvivalRow { time, probability, simulated, lower, upper });
    }
}

/// On Poisson clocks the law keeps its digits even where it is tiny.
fn plain_law(
    comparer: &mut Comparer,
    chain: &Chain,
    moments: PassageMoments,
) -> Option<Box<dyn TimeLaw>> {
    finite(moments.sd)?;
    let Some(law) = PassageLaw::new(chain, moments, &comparer.summary.control()) else {
        comparer.summary.warn("the law of T is left out: on this many prices it is solved only from a start far inside the barriers");
        return None;
    };
    Some(Box::new(law))
}
