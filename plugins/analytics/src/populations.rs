//! Means over the runs, for each population of traders.
//!
//! Traders in one run trade with each other, so only whole runs are independent, and each gives one value.

use std::collections::BTreeMap;

use tickwalk_engine::intern;
use tickwalk_engine::prelude::*;
use tickwalk_stats::{Estimate, Moments, TOO_FEW_RUNS};

/// The market's populations, in order of name.
pub(crate) fn names(model: &Model) -> Vec<&'static str> {
    model.sources().iter().filter(|source| source.has_accounts).map(|source| source.name).collect()
}

/// The names of the sums of a value's powers, from 0 to 4.
#[derive(Clone, Copy)]
pub(crate) struct Means([&'static str; 5]);

#[derive(Clone, Copy)]
pub(crate) struct Mean {
    pub estimate: Estimate,
    pub runs: i64,
    /// Why its error is missing or doubtful.
    pub note: Option<&'static str>,
}

impl Means {
    pub fn new(name: &str) -> Means {
        Means(std::array::from_fn(|power| intern(&format!("{name} ^{power}"))))
    }

    pub fn add(self, output: &mut Output, key: i64, value: f64) {
        (0..).zip(self.0).for_each(|(power, name)| output.add(name, key, value.powi(power)));
    }

    pub fn read(self, summary: &Summary) -> BTreeMap<i64, Mean> {
        let sums = self.0.map(|name| summary.sums(name));
        let mean = |(&key, &runs): (&i64, &f64)| {
            let [_, first, second, third, fourth] = sums.each_ref().map(|sums| sums[&key] / runs);
            // What rounding leaves of equal values is no spread.
            let variance = Some(second - first * first)
                .filter(|&variance| variance > 1e-14 * second)
                .unwrap_or(0.0);
            let peaked =
                fourth - first * (4.0 * third - first * (6.0 * second - 3.0 * first * first));
            let mut moments = Moments::of(&[]);
            (moments.count, moments.mean, moments.sd) =
                (runs as usize, first, (variance * runs / (runs - 1.0)).sqrt());
            let estimate = moments.mean_estimate();
            let is_dominated =
                variance > 1e-6 * second && peaked > 0.4 * runs * variance * variance;
            let note = match estimate.std_error {
                None => Some(TOO_FEW_RUNS),
                Some(_) => is_dominated.then_some(
                    "one or two runs make most of the spread, so the errors may mislead",
                ),
            };
            (key, Mean { estimate, runs: runs as i64, note })
        };
        sums[0].iter().map(mean).collect()
    }
}
