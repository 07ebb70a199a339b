//! The theory of T in the capped auction.

use tickwalk_engine::prelude::*;
use tickwalk_first_passage::Survival;

use crate::compare::{Comparer, LawPoint, add_law_figures, finite};
use crate::process::Process;

table! {
    struct PassageRow in "finite_traffic_passage" as Pooled {
        mean: Option<f64>,
        sd: Option<f64>,
        upper_probability: f64,
        median: Option<f64>,
    }
}
table! {
    struct LawRow in "finite_traffic_passage_law" as Pooled { time: f64, probability: f64, simulated: Option<f64> }
}
table! {
    struct SurvivalRow in "finite_traffic_survival" as Pooled { time: f64, probability: f64, simulated: f64, lower: f64, upper: f64 }
}

pub(super) struct Tables {
    passage: TableId<PassageRow>,
    law: TableId<LawRow>,
    survival: TableId<SurvivalRow>,
}

impl Tables {
    pub fn new(model: &mut Model) -> Tables {
        Tables { passage: model.table(), law: model.table(), survival: model.table() }
    }
}

pub(super) fn add_figures(model: &mut Model) {
    add_law_figures::<LawRow, SurvivalRow>(model, "finite-traffic theory", &[]);
}

/// The whole law is given if there are `more_times`, even an empty list.
pub(super) fn compare(
    comparer: &mut Comparer,
    process: &Process,
    more_times: Option<&[f64]>,
    tables: Tables,
) {
    let Some(poisson) = process.passage() else {
        return comparer.summary.warn(format!("the theory of T {}", super::UNSOLVED));
    };
    comparer.passage(poisson, &|s| process.laplace(s));
    let law = more_times.and_then(|_| comparer.invert(process, poisson.mean));
    let ((mean, sd), median) =
        (comparer.mean_and_sd(poisson), law.as_ref().and_then(|law| finite(law.quantile(0.5))));
    comparer.summary.push(
        tables.passage,
        PassageRow { mean, sd, upper_probability: poisson.upper_probability, median },
    );
    let Some((law, more_times)) = law.zip(more_times) else { return };
    let (points, curve) = comparer.law(law.as_ref(), more_times);
    for LawPoint { time, probability, simulated } in points {
        comparer.summary.push(tables.law, LawRow { time, probability, simulated });
    }
    for (Survival { time, probability: simulated, lower, upper, .. }, probability) in curve {
        comparer
            .summary
            .push(tables.survival, SurvivalRow { time, probability, simulated, lower, upper });
    }
}
