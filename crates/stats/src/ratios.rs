//! Averages along runs, whose terms are correlated, with standard errors by the method of batch means.
//!
//! With many replicates each whole run is one batch, and they are independent in fact. With few, each run is cut into
//! [`Batches`](crate::Batches). A [`LongRun`](crate::LongRun) judges whether either can be trusted.

use std::collections::BTreeMap;

use tickwalk_engine::{Output, Summary, intern};

use crate::long_run::pair;
use crate::mean::FEWEST_CONTRIBUTORS;
use crate::sample::FEWEST_FOR_A_MEAN;
use crate::{Doubt, Estimate};

/// Ratios of totals over all runs, one for each key and with one denominator, such as each price's share
/// of the trades.
#[derive(Clone, Copy, Debug)]
pub struct Ratios {
    numerators: &'static str,
    squares: &'static str,
    products: &'static str,
    /// The number of batches, the denominators and their squares, under keys 0 to 2.
    totals: &'static str,
}

impl Ratios {
    /// Uses sums whose names start with `name`.
    pub fn new(name: &str) -> Ratios {
        let [numerators, squares, products, totals] =
            ["numerators", "squares", "products", "totals"]
                .map(|part| intern(&format!("{name} {part}")));
        Ratios { numerators, squares, products, totals }
    }

    /// Adds one batch. A key that is left out counts as zero.
    pub fn add(
        &self,
        output: &mut Output,
        denominator: f64,
        numerators: impl IntoIterator<Item = (i64, f64)>,
    ) {
        for (key, term) in (0..).zip([1.0, denominator, denominator * denominator]) {
            output.add(self.totals, key, term);
        }
        for (key, numerator) in numerators {
            output.add(self.numerators, key, numerator);
            output.add(self.squares, key, numerator * numerator);
            output.add(self.products, key, numerator * denominator);
        }
    }

    /// The mean denominator of a batch.
    pub fn mean_denominator(&self, summary: &Summary) -> Option<f64> {
        let totals = summary.sums(self.totals);
        Some(totals.get(&1)? / totals.get(&0)?)
    }

    /// The ratios, unless the denominators were all zero. They have no standard errors if there is a `doubt`, nor
    /// has one to which few batches contribute.
    pub fn judged(&self, summary: &Summary, doubt: Option<Doubt>) -> BTreeMap<i64, Estimate> {
        self.estimates(summary, doubt.is_none().then_some(1.0))
    }

    /// The same, with standard errors that are multiplied by `widening`, and left out without it.
    pub fn estimates(&self, summary: &Summary, widening: Option<f64>) -> BTreeMap<i64, Estimate> {
        let totals: Vec<f64> = summary.sums(self.totals).into_values().collect();
        let [batches, total, total_squares] = totals[..] else { return BTreeMap::new() };
        let (squares, products) = (summary.sums(self.squares), summary.sums(self.products));
        let estimate = |(key, numerator): (i64, f64)| {
            let value = numerator / total;
            let residual =
                squares[&key] - 2.0 * value * products[&key] + value * value * total_squares;
            let std_error = (residual.max(0.0) * batches / (batches - 1.0)).sqrt() / total;
            // Squares of extreme times overflow or vanish.
            let is_sound = residual.is_finite() && total_squares > 1e-280;
            let is_enough = batches >= FEWEST_FOR_A_MEAN as f64
                && numerator * numerator / squares[&key] >= FEWEST_CONTRIBUTORS;
            let std_error = widening.filter(|_| is_sound && is_enough).map(|by| by * std_error);
            (key, Estimate { value, std_error })
        };
        summary.sums(self.numerators).into_iter().filter(|_| total > 0.0).map(estimate).collect()
    }
}

/// Tests whether neighbouring batches are nearly independent. It passes some runs that have not settled, so prefer a
/// [`LongRun`](crate::LongRun).
#[derive(Clone, Copy, Debug)]
pub struct SerialCheck(pub &'static str);

impl SerialCheck {
    /// Adds the mean of the slowest quantity at hand, in each batch of one run.
    pub fn add(&self, output: &mut Output, means: &[f64]) {
        for &[a, b] in means.array_windows() {
            for (key, term) in (0..).zip(pair(a, b)) {
                output.add(self.0, key, term);
            }
        }
    }

    /// The factor by which the correlation of neighbours widens standard errors. There is none if that
    /// correlation is above one half: the runs are then too short to tell their own error.
    pub fn widening(&self, summary: &Summary) -> Option<f64> {
        let sums: Vec<f64> = summary.sums(self.0).into_values().collect();
        let [pairs, sum, squares, products] = sums[..] else { return Some(1.0) };
        let correlation = (products - sum * sum / pairs) / (squares - sum * sum / pairs);
        (correlation <= 0.5 || correlation.is_nan())
            .then(|| (1.0 + 2.0 * correlation.max(0.0)).sqrt())
    }
}
