//! Standard errors for averages along a run, whose terms are correlated: the method of batch means.
//!
//! Each run is cut into batches, which count as independent. With many replicates each whole run is
//! one batch, and they are independent in fact. With few, [`SerialCheck`] tests that they nearly are.

use std::collections::BTreeMap;
use std::sync::Arc;

use tickwalk_engine::{Output, Summary, intern};

use crate::Estimate;

/// Batches wanted from all runs together, and the fewest that give a standard error.
const WANTED: u64 = 32;
const FEWEST: f64 = 8.0;
const FIRST_LENGTH: u64 = 16;

/// The batches of a run of unknown length. Whenever there are twice as many as wanted, neighbours join.
#[derive(Clone, Debug)]
pub struct Batches<T> {
    /// Forks of a run share these until one closes another.
    closed: Arc<Vec<T>>,
    wanted: usize,
    length: u64,
    join: fn(&mut T, T),
}

impl<T: Clone> Batches<T> {
    /// For one run among `replicates`. `join` adds a batch to the one before it.
    pub fn new(replicates: u64, join: fn(&mut T, T)) -> Batches<T> {
        let wanted = WANTED.div_ceil(replicates) as usize;
        Batches {
            closed: Arc::default(),
            wanted,
            length: if wanted == 1 { u64::MAX } else { FIRST_LENGTH },
            join,
        }
    }

    /// How many observations the next batch should have.
    #[inline]
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Takes a full batch.
    pub fn close(&mut self, batch: T) {
        let closed = Arc::make_mut(&mut self.closed);
        closed.push(batch);
        if closed.len() == 2 * self.wanted {
            let mut halves = std::mem::take(closed).into_iter();
            while let (Some(mut first), Some(second)) = (halves.next(), halves.next()) {
                (self.join)(&mut first, second);
                closed.push(first);
            }
            self.length *= 2;
        }
    }

    /// All the batches, with what is left over joined to the last.
    pub fn finish(&mut self, rest: T) -> Vec<T> {
        let mut closed = Arc::unwrap_or_clone(std::mem::take(&mut self.closed));
        match closed.last_mut() {
            Some(last) => (self.join)(last, rest),
            None => closed.push(rest),
        }
        closed
    }
}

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

    /// The ratios, unless the denominators were all zero. Their standard errors are multiplied by
    /// `widening`, from a [`SerialCheck`], and left out without it.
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
            let is_sound = batches >= FEWEST && residual.is_finite() && total_squares > 1e-280;
            (
                key,
                Estimate {
                    value,
                    std_error: widening.filter(|_| is_sound).map(|by| by * std_error),
                },
            )
        };
        summary.sums(self.numerators).into_iter().filter(|_| total > 0.0).map(estimate).collect()
    }
}

/// Tests whether neighbouring batches are nearly independent, on the slowest quantity at hand.
#[derive(Clone, Copy, Debug)]
pub struct SerialCheck(pub &'static str);

impl SerialCheck {
    /// Adds that quantity's mean in each batch of one run.
    pub fn add(&self, output: &mut Output, means: &[f64]) {
        for pair in means.windows(2) {
            let (a, b) = (pair[0], pair[1]);
            for (key, term) in (0..).zip([1.0, (a + b) / 2.0, (a * a + b * b) / 2.0, a * b]) {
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
