//! Estimators that take one value at a time, and pool over runs as sums.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use tickwalk_engine::prelude::*;

/// The sums of the powers 0 to 4.
#[derive(Clone)]
pub(super) struct Powers {
    name: &'static str,
    sums: [f64; 5],
}

/// The mean, and the central moments over their scale.
pub(super) struct Shape {
    pub count: f64,
    pub mean: f64,
    pub variance: f64,
    pub skewness: f64,
    pub kurtosis: f64,
}

impl Powers {
    pub fn new(name: &'static str) -> Powers {
        Powers { name, sums: [0.0; 5] }
    }

    pub fn enter(&mut self, value: f64, weight: f64) {
        self.sums.iter_mut().fold(weight, |power, sum| {
            *sum += power;
            power * value
        });
    }

    /// The weight so far in this run.
    pub fn count(&self) -> f64 {
        self.sums[0]
    }

    pub fn report(&self, output: &mut Output) {
        (0..).zip(self.sums).for_each(|(power, sum)| output.add(self.name, power, sum));
    }

    pub fn shape(&self, summary: &Summary) -> Shape {
        let sums = summary.sums(self.name);
        let [m, second, third, fourth] = [1, 2, 3, 4].map(|power| sums[&power] / sums[&0]);
        // What is left of a constant series is rounding, and would give any skewness at all.
        let variance = Some(second - m * m)
            .filter(|&variance| variance > 1e-12 * second)
            .unwrap_or(0.0 * second);
        let spread = if variance > 0.0 { variance } else { f64::NAN };
        let skewness = (third - 3.0 * m * second + 2.0 * m.powi(3)) / spread.powf(1.5);
        let kurtosis =
            (fourth - 4.0 * m * third + 6.0 * m * m * second - 3.0 * m.powi(4)) / spread.powi(2);
        Shape { count: sums[&0], mean: m, variance, skewness, kurtosis }
    }
}

/// Sums over pairs of observations, for each lag. An observation with a NaN is in no pair.
#[derive(Clone)]
pub(super) struct Lagged<T> {
    name: &'static str,
    /// The newest first.
    recent: VecDeque<T>,
    sums: Vec<[f64; 3]>,
}

impl<T: Copy> Lagged<T> {
    pub fn new(name: &'static str, lags: usize) -> Lagged<T> {
        Lagged { name, recent: VecDeque::new(), sums: vec![[0.0; 3]; lags] }
    }

    /// `terms` gives two numbers to sum for an earlier observation paired with this one.
    #[inline]
    pub fn enter(&mut self, observation: T, terms: impl Fn(T) -> [f64; 2]) {
        for (sums, &earlier) in self.sums.iter_mut().zip(&self.recent) {
            let [first, second] = terms(earlier);
            if !first.is_nan() {
                *sums = [sums[0] + 1.0, sums[1] + first, sums[2] + second];
            }
        }
        self.recent.push_front(observation);
        self.recent.truncate(self.sums.len());
    }

    pub fn report(&self, output: &mut Output) {
        (0..).zip(self.sums.as_flattened()).for_each(|(key, &sum)| output.add(self.name, key, sum));
    }

    /// For each lag, the number of pairs and the means of the two terms.
    pub fn means(&self, summary: &Summary) -> Vec<[f64; 3]> {
        let sums: Vec<f64> = summary.sums(self.name).into_values().collect();
        let means = |&[pairs, first, second]: &[f64; 3]| [pairs, first / pairs, second / pairs];
        sums.as_chunks().0.iter().map(means).collect()
    }
}

/// A series' moments and autocorrelations.
#[derive(Clone)]
pub(super) struct Series {
    pub powers: Powers,
    pairs: Lagged<f64>,
}

impl Series {
    pub fn new(name: &'static str, lags: usize) -> Series {
        Series {
            powers: Powers::new(name),
            pairs: Lagged::new(tickwalk_engine::intern(&format!("{name} pairs")), lags),
        }
    }

    pub fn enter(&mut self, value: f64) {
        if !value.is_nan() {
            self.powers.enter(value, 1.0);
        }
        self.pairs.enter(value, |earlier| [earlier * value, earlier + value]);
    }

    pub fn report(&self, output: &mut Output) {
        self.powers.report(output);
        self.pairs.report(output);
    }

    /// For each lag, the autocorrelation, and its standard error under independence.
    pub fn autocorrelations(&self, summary: &Summary) -> Vec<(f64, f64)> {
        let Shape { mean, variance, .. } = self.powers.shape(summary);
        let at_lag = |[pairs, product, sum]: [f64; 3]| {
            ((product - mean * sum + mean * mean) / variance, pairs.sqrt().recip())
        };
        self.pairs.means(summary).into_iter().map(at_lag).collect()
    }
}

/// Weights by value, for values of zero or more. A bin holds the floats that share their first five digits.
#[derive(Clone)]
pub(super) struct Histogram {
    pub name: &'static str,
    /// The weight, and the weighted logarithm.
    bins: FxHashMap<i64, [f64; 2]>,
}

const DROPPED_BITS: u32 = 48;
/// The share by which whole ticks may distort a tail index.
const LATTICE_ERROR: f64 = 0.1;

impl Histogram {
    pub fn new(name: &'static str) -> Histogram {
        Histogram { name, bins: FxHashMap::default() }
    }

    fn sum_name(&self, part: &str) -> &'static str {
        tickwalk_engine::intern(&format!("{} {part}", self.name))
    }

    pub fn enter(&mut self, value: f64, weight: f64) {
        self.bins.entry((value.to_bits() >> DROPPED_BITS) as i64).or_default()[0] += weight;
    }

    /// Also keeps what [`Self::tail_index`] needs.
    pub fn enter_with_log(&mut self, value: f64) {
        let bin = self.bins.entry((value.to_bits() >> DROPPED_BITS) as i64).or_default();
        *bin = [bin[0] + 1.0, bin[1] + if value > 0.0 { value.ln() } else { 0.0 }];
    }

    pub fn report(&self, output: &mut Output) {
        let (weights, logs) = (self.sum_name("weights"), self.sum_name("logs"));
        for (&bin, &[weight, log]) in self.bins.iter().filter(|(_, sums)| sums[0] > 0.0) {
            output.add(weights, bin, weight);
            output.add(logs, bin, log);
        }
    }

    /// Each bin's lower edge and weight, in rising order.
    pub fn weights(&self, summary: &Summary) -> Vec<(f64, f64)> {
        let edge = |bin: i64| f64::from_bits((bin as u64) << DROPPED_BITS);
        let weights = summary.sums(self.sum_name("weights"));
        weights.into_iter().map(|(bin, weight)| (edge(bin), weight)).collect()
    }

    /// Hill's estimate, over the highest edge that leaves at least `share` of the values above it, or why there is none.
    /// The values lie on a lattice of about `step`; without one, the smallest of them stands for it.
    pub fn tail_index(
        &self,
        summary: &Summary,
        share: f64,
        step: Option<f64>,
    ) -> (Option<f64>, Option<&'static str>) {
        let (bins, logs) = (self.weights(summary), summary.sums(self.sum_name("logs")));
        let step = step.or(bins.iter().map(|bin| bin.0).find(|&edge| edge > 0.0)).unwrap_or(0.0);
        let all: f64 = bins.iter().map(|bin| bin.1).sum();
        // The number of the largest values, their least, and the mean of their logarithms' excess over it.
        let largest = |share: f64| {
            let (mut count, mut log_sum) = (0.0, 0.0);
            bins.iter().zip(logs.values()).rev().find_map(|(&(edge, weight), log)| {
                (count, log_sum) = (count + weight, log_sum + log);
                (count >= (share * all).max(20.0))
                    .then(|| (count, edge, log_sum / count - edge.ln()))
            })
        };
        let Some(((count, edge, excess), (far_count, _, far_excess))) =
            largest(share).zip(largest(share / 10.0))
        else {
            return (None, Some("no tail_index: the returns are too few"));
        };
        // Where the edge falls between two steps moves every logarithm by up to half of step / edge.
        if !(edge > 0.0 && step / edge / 2.0 <= LATTICE_ERROR * excess) {
            return (
                None,
                Some("no tail_index: the largest returns span too few ticks; use a longer `every`"),
            );
        }
        // Beyond z standard deviations, a normal law gives an index of about z^2 + 2.1.
        let z = (0..)
            .map(|step| f64::from(step) / 100.0)
            .find(|&z| 2.0 * tickwalk_stats::normal_cdf(-z) <= count / all)
            .unwrap_or(0.0);
        let may_be_normal = (1.0 + 2.5 / count.sqrt()) / excess >= 0.9 * (z * z + 2.1);
        let steepens = excess / far_excess > (1.0 + 3.0 / far_count.sqrt()).max(1.4);
        let note = "tail_index is no evidence of a power tail: normal returns would give as much, or the tail steepens further out";
        (Some(1.0 / excess), (may_be_normal || steepens).then_some(note))
    }
}
