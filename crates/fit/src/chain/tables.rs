//! The fitted chain, as tables and figures.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Table, intern};

use tickwalk_event_chain::situation::{CANCEL, CLASSES};

use super::observe::{AGES, Observed, Sample};
use super::scaling::{Factor, Weight, Weights};
use crate::report::{Parameter, Quality, Report};

const MODEL: &str = "event_chain";

tickwalk_engine::table! {
    struct Cell in "event_chain" as Pooled { table: &'static str, from: Option<f64>, class: &'static str, weight: f64, observed: i64 }
}

/// Judges the number of events from one of a class to the next, which no table is fitted to. If the chances are right, their
/// sum over that stretch is exponential.
fn check(observed: &Observed, weights: &Weights, class: usize, report: &mut Report) {
    let (mut rng, mut none_yet) = (Stream::from_seed(class as u64), 1.0);
    let mut uniforms = Vec::new();
    for (sample, chances) in observed.samples.iter().zip(&weights.chances) {
        if sample.class == class {
            uniforms.push(
                1.0 - std::mem::replace(&mut none_yet, 1.0)
                    * (1.0 - chances[class] * rng.random::<f64>()),
            );
        } else {
            none_yet *= 1.0 - chances[class];
        }
    }
    let (events, observations) = (CLASSES[class], uniforms.len() as i64);
    if observations > 1 {
        let ks_distance = Some(report.check(events, MODEL, uniforms.into_iter()));
        let log_chance = |(sample, chances): (&Sample, &[f64; 6])| {
            if sample.class == class { chances[class].ln() } else { (-chances[class]).ln_1p() }
        };
        let log_likelihood = observed.samples.iter().zip(&weights.chances).map(log_chance).sum();
        let aic = 2.0
            * ((1 + weights.factors.iter().map(|factor| factor.cuts.len()).sum::<usize>()) as f64
                - log_likelihood);
        report.qualities.push(Quality {
            events,
            model: MODEL,
            log_likelihood,
            aic,
            ks_distance,
            converged: true,
            observations,
            ..Quality::default()
        });
    }
}

pub(super) fn report(
    observed: &Observed,
    weights: &Weights,
    sizes: &[f64],
    duration: f64,
    report: &mut Report,
) {
    let cell = |table, from, class, weight: &Weight| Cell {
        table,
        from,
        class,
        weight: weight.value,
        observed: weight.observed as i64,
    };
    let mut cells: Vec<_> = CLASSES
        .into_iter()
        .zip(&weights.base.weights)
        .take(CANCEL)
        .map(|(class, weight)| cell("order_weights", None, class, weight))
        .collect();
    let starts = [
        (1..=weights.cancels[0].len()).map(|level| level as f64).collect(),
        [&[AGES[0] / 3.0], &AGES[..]].concat(),
        [&[1.0], sizes].concat(),
    ];
    let figures = [
        ("cancel_levels", "level", "Level".into()),
        ("cancel_ages", "age", Axis::log("Seconds, from")),
        ("cancel_sizes", "size", Axis::log("Shares, from")),
    ];
    for (((table, what, axis), weights), starts) in
        figures.into_iter().zip(&weights.cancels).zip(starts)
    {
        for (row, weight) in weights.iter().enumerate() {
            cells.push(cell(table, starts.get(row).copied(), "cancel", weight));
        }
        let layer = Layer::new::<Cell>(Mark::Points, "", "from", "weight").only("table", table);
        report.figures.push(
            Figure::new(table, &format!("Cancels by an order's {what}"), axis, Axis::log("Weight"))
                .with(layer),
        );
    }
    for Factor { by, cuts, weights, .. } in &weights.factors {
        let from = |index: usize| (index / CLASSES.len()).checked_sub(1).map(|row| cuts[row]);
        cells.extend(weights.iter().enumerate().map(|(index, weight)| {
            cell(intern(&format!("{by:?}")), from(index), CLASSES[index % CLASSES.len()], weight)
        }));
    }
    let rate = |(events, waits): (_, &Vec<_>)| Parameter {
        events,
        model: MODEL,
        parameter: "rate",
        estimate: waits.len() as f64 / duration,
        ..Parameter::default()
    };
    report.parameters.extend(CLASSES.into_iter().zip(&observed.waits).map(rate));

    report.qualities.push(Quality {
        events: "all",
        model: MODEL,
        log_likelihood: weights.log_likelihood,
        aic: 2.0 * (cells.len() as f64 - weights.log_likelihood),

        converged: weights.has_settled,
        observations: observed.samples.len() as i64,
        ..Quality::default()
    });
    report.tables.push(Table::from_rows(cells));
    (0..CLASSES.len()).for_each(|class| check(observed, weights, class, report));
}
