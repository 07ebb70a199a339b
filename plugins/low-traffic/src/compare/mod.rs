//! Sets a theory of the auction beside the runs.

mod passage;
mod prices;

pub(crate) use passage::PassageMoments;
use tickwalk_engine::Row;
use tickwalk_engine::prelude::*;
use tickwalk_stats::{Estimate, TOO_FEW_RUNS};

use crate::auction::Case;

pub(crate) fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

/// Puts a theory's prices, from table `R`, and its mean passage time into the figures of what is observed.
pub(crate) fn add_figures<R: Row>(model: &mut Model, case: &Case, name: &str, label: &str) {
    if case.observes_passage {
        return add_mean_figure(model, name, label);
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
}

impl Comparer<'_, '_> {
    pub fn push(&mut self, row: Comparison) {
        self.summary.push(self.table, row);
    }

    fn row(&self, quantity: &'static str, theory: f64, simulated: Estimate) -> Comparison {
        let Estimate { value, std_error } = simulated;
        let row = Comparison::new(self.model, quantity, Some(theory), Some(value), std_error);
        if std_error.is_some() { row } else { row.noting(TOO_FEW_RUNS) }
    }
}
