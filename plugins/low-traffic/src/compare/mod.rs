//! Sets a theory of the auction beside the runs.

mod law;
mod mixing;
mod passage;
mod prices;

pub(crate) use law::{LawPoint, TimeLaw, add_law_figures};
pub(crate) use mixing::MixingCourse;
pub(crate) use passage::PassageMoments;
use tickwalk_engine::Row;
use tickwalk_engine::prelude::*;
use tickwalk_stats::{Estimate, TOO_FEW_RUNS};

use crate::case::Case;

pub(crate) fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

/// A chance from an inverted transform, which is good to six decimals.
fn shown(chance: f64) -> f64 {
    match chance {
        ..5e-7 => 0.0,
        0.999_999_5.. => 1.0,
        _ => chance,
    }
}

/// Puts a theory's prices, from table `R`, and its mean passage time into the figures of what is observed.
pub(crate) fn add_figures<R: Row>(model: &mut Model, case: &Case, name: &str, label: &str) {
    if case.barriers.is_some() {
        return add_mean_figure(model, name, label);
    }
    if case.mixing.is_some() && !case.observes_prices {
        return;
    }
    let figure =
        Figure::new("price_distribution", "Distribution of prices", "Price (ticks)", "Probability");
    model.figure(figure.with(Layer::new::<R>(Mark::Line, label, "price", "probability")));
}

pub(crate) fn add_mean_figure(model: &mut Model, name: &str, label: &str) {
    let theory = Layer::new::<Comparison>(Mark::Line, label, "", "theory")
        .only("quantity", "mean_passage_time")
        .only("model", name);
    let means =
        Figure::across_sweep("mean_passage_time", "Mean first-passage time", Axis::log("Mean T"));
    model.figure(means.with(theory));
}

/// Writes one theory's rows of the `comparison` table.
pub(crate) struct Comparer<'a, 'b> {
    pub summary: &'a mut Summary<'b>,
    pub table: TableId<Comparison>,
    pub model: &'static str,
    pub case: &'a Case,
    /// How far to trust the theory, where it is far from exact.
    pub trust: Option<String>,
}

impl Comparer<'_, '_> {
    pub fn push(&mut self, row: Comparison) {
        let is_leading = ["mean_passage_time", "total_variation"].contains(&row.quantity);
        let row = match (row.note, self.trust.as_ref().filter(|_| is_leading)) {
            (Some(note), Some(trust)) => row.noting(format!("{note}; {trust}")),
            (None, Some(trust)) => row.noting(trust),
            (_, None) => row,
        };
        self.summary.push(self.table, row);
    }

    fn row(&self, quantity: &'static str, theory: f64, simulated: Estimate) -> Comparison {
        let Estimate { value, std_error } = simulated;
        let row = Comparison::new(self.model, quantity, Some(theory), Some(value), std_error);
        if std_error.is_some() { row } else { row.noting(TOO_FEW_RUNS) }
    }
}
