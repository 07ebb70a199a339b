//! Means over the runs, for each population of traders.
//!
//! Traders in one run trade with each other, so only whole runs are independent, and each gives one value.

use std::collections::{BTreeMap, BTreeSet};

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Tail, decimal, intern};
use tickwalk_stats::{Mean, Moments};

const DROWNED: &str = "the runs differ by too little beside their mean for a standard error; start with smaller positions";
/// A prime, so that round lots leave different remainders.
const DIVISOR: f64 = 1021.0;

const MOST_LAYERS: usize = 24;

/// The samples that a summary through time has: up to 101, spread up to the stop time if there is one.
#[derive(Clone, Copy)]
pub(crate) struct Times {
    every: f64,
    stride: i64,
}

impl Times {
    pub const SLOTS: i64 = 101;

    pub fn new(model: &Model, every: Positive) -> Times {
        let samples = model.stop().time.map_or(0.0, |end| decimal(end / every.get()).floor());
        Times {
            every: every.get(),
            stride: ((samples / (Times::SLOTS - 1) as f64).ceil() as i64).max(1),
        }
    }

    /// The slot of the sample with this number, if it has one.
    pub fn slot(self, sample: i64) -> Option<i64> {
        Some(sample / self.stride).filter(|&slot| sample % self.stride == 0 && slot < Times::SLOTS)
    }

    pub fn time(self, slot: i64) -> f64 {
        decimal(slot as f64 * (self.stride as f64 * self.every))
    }
}

/// The note for a time that only some runs reach.
pub(crate) const FEWER_RUNS: &str = "it is of the runs that lasted this long";

/// Adds up `N` quantities over each population's traders, and averages those totals over the runs.
#[derive(Clone)]
pub(crate) struct Populations<const N: usize> {
    /// In order, but for those that stay empty unless someone spawns into them. They come last, from `dormant` on.
    pub names: Vec<&'static str>,
    dormant: usize,
    places: BTreeMap<&'static str, usize>,
    /// Which of those have had a trader in this run, and the name of the count of such runs.
    were_used: BTreeSet<usize>,
    uses: &'static str,
    /// How many totals a run may report for each, such as one for each time.
    slots: i64,
    sums: [Sums; N],
    tail: Tail,
    totals: Vec<[f64; N]>,
}

impl<const N: usize> Populations<N> {
    pub fn new(model: &Model, quantities: [&str; N], slots: i64, tail: Tail) -> Self {
        let (active, dormant): (Vec<_>, Vec<_>) =
            model.populations().into_iter().partition(|all| all.count > 0 || all.has_turnover);
        let names: Vec<_> = active.iter().chain(&dormant).map(|source| source.name).collect();
        Populations {
            dormant: active.len(),
            places: names.iter().copied().zip(0..).collect(),
            were_used: BTreeSet::new(),
            uses: intern(&format!("{} uses", quantities[0])),
            slots,
            sums: quantities.map(Sums::new),
            tail,
            totals: vec![[0.0; N]; names.len()],
            names,
        }
    }

    /// The same, with means even for those that stay empty in every run.
    pub fn with_empty_ones(self) -> Self {
        Populations { dormant: self.names.len(), ..self }
    }

    /// A population's place among the names.
    pub fn place(&self, population: &str) -> Option<usize> {
        self.places.get(population).copied()
    }

    /// Adds one trader to its population's totals.
    pub fn enter(&mut self, population: &str, terms: [f64; N]) {
        if let Some(index) = self.place(population) {
            self.totals[index].iter_mut().zip(terms).for_each(|(total, term)| *total += term);
            self.were_used.extend((index >= self.dormant).then_some(index));
        }
    }

    /// Adds a figure with a layer for each population, up to as many as can be told apart.
    pub fn draw(&self, model: &mut Model, mut figure: Figure, layer: impl Fn(&str) -> Layer) {
        if self.names.len() > MOST_LAYERS {
            figure.title += &format!(", for the first {MOST_LAYERS} populations");
        }
        let layers =
            self.names.iter().take(MOST_LAYERS).map(|name| layer(name).only("population", name));
        model.figure(layers.fold(figure, Figure::with));
    }

    /// The totals by population, which start again from zero.
    pub fn take(&mut self) -> Vec<[f64; N]> {
        self.totals.iter_mut().map(|totals| std::mem::replace(totals, [0.0; N])).collect()
    }

    pub fn report(&self, output: &mut Output, slot: i64, totals: Vec<[f64; N]>) {
        self.were_used.iter().for_each(|&index| output.add(self.uses, index as i64, 1.0));
        for (index, totals) in (0..).zip(totals) {
            for (sums, total) in self.sums.iter().zip(totals) {
                sums.add(output, index * self.slots + slot, total);
            }
        }
    }

    /// Each population and slot that some run has reported, in order.
    pub fn means(&self, summary: &Summary) -> Vec<(&'static str, i64, [Mean; N])> {
        let means = self.sums.map(|sums| sums.means(summary, self.tail));
        let row = |key: &i64| {
            let name = self.names[(key / self.slots) as usize];
            (name, key % self.slots, means.each_ref().map(|means| means[key]))
        };
        let uses = summary.sums(self.uses);
        let is_in_use = |key: &&i64| {
            let index = *key / self.slots;
            index < self.dormant as i64 || uses.contains_key(&index)
        };
        means[0].keys().filter(is_in_use).map(row).collect()
    }
}

/// Where some of a population's quantities vary and others never do, those are taken to be fixed by the model, like the profit
/// of traders who have only each other. Where none varies, the runs may have missed a rare fill.
pub(crate) fn settle_constants<const N: usize>(means: [Mean; N], is_certain: bool) -> [Mean; N] {
    means.map(|mean| mean.certain_if(is_certain || !means.iter().all(Mean::is_constant)))
}

/// The names of a value's sums.
#[derive(Clone, Copy)]
struct Sums {
    /// Its powers, from 0 to 4.
    powers: [&'static str; 5],
    /// Its remainder by [`DIVISOR`], and the square of that. They show that values differ where rounding hides it.
    remainders: [&'static str; 2],
}

impl Sums {
    fn new(name: &str) -> Sums {
        Sums {
            powers: std::array::from_fn(|power| intern(&format!("{name} ^{power}"))),
            remainders: [1, 2].map(|power| intern(&format!("{name} remainder ^{power}"))),
        }
    }

    fn add(self, output: &mut Output, key: i64, value: f64) {
        (0..).zip(self.powers).for_each(|(power, name)| output.add(name, key, value.powi(power)));
        for (power, name) in (1..).zip(self.remainders) {
            output.add(name, key, (value % DIVISOR).powi(power));
        }
    }

    fn means(self, summary: &Summary, tail: Tail) -> BTreeMap<i64, Mean> {
        let powers = self.powers.map(|name| summary.sums(name));
        let remainders = self.remainders.map(|name| summary.sums(name));
        let mean = |(&key, &runs): (&i64, &f64)| {
            let [_, first, second, third, fourth] = powers.each_ref().map(|sums| sums[&key] / runs);
            let rest = remainders.each_ref().map(|sums| sums.get(&key).unwrap_or(&0.0) / runs);
            let (variance, do_differ) = (variance([first, second]), variance(rest) > 0.0);
            let peaked =
                fourth - first * (4.0 * third - first * (6.0 * second - 3.0 * first * first));
            let mut moments = Moments::of(&[]);
            (moments.count, moments.mean, moments.sd) =
                (runs as usize, first, (variance * runs / (runs - 1.0)).sqrt());
            // Beside a large mean, rounding leaves nothing of the higher moments.
            if variance > 1e-6 * second {
                moments.skewness =
                    (third - first * (3.0 * second - 2.0 * first * first)) / variance.powf(1.5);
                moments.kurtosis = peaked / (variance * variance);
            }
            let mut mean = Mean::of_moments(moments, tail);
            if mean.is_constant() && do_differ {
                mean.note = Some(DROWNED);
            }
            (key, mean)
        };
        powers[0].iter().map(mean).collect()
    }
}

/// What rounding leaves of equal values is no spread.
fn variance([mean, mean_square]: [f64; 2]) -> f64 {
    Some(mean_square - mean * mean).filter(|&rest| rest > 1e-14 * mean_square).unwrap_or(0.0)
}
