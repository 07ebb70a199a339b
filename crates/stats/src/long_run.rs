//! Whether runs can show a long-run value, and its standard error.
//!
//! A plugin traces the slowest quantities that it knows through each run. Runs that are many count as independent, and
//! only need to have forgotten their start. Runs that are few are cut into batches, and must be hundreds of times as
//! long as their memory. A laxer test would pass just the runs that happened to be calm, whose errors are too small.

use std::fmt;

use tickwalk_engine::{Batch, Model, Output, Summary, Tail, intern};

use crate::batches::{Batches, WANTED};
use crate::sample::FEWEST_FOR_A_MEAN;

/// Parts of the trace that are wanted from all runs together, and from each.
const PARTS: u64 = 512;
const PARTS_OF_A_RUN: u64 = 32;
/// Neighbouring parts may be this correlated. Batches are sixteen times as long, which is then eleven times the
/// memory, and that understates an error by a twentieth.
const MOST_CORRELATION: f64 = 0.65;
/// This share of a run is left out of its last stretch: one that stops at a trade does not end in a typical state.
const ENDING: f64 = 0.125;
/// The first half, quarter, eighth and sixteenth of each run are set against the last.
const SCALES: usize = 4;
/// A drift or a correlation counts from this many standard errors on.
const SIGNIFICANT: f64 = 4.0;
/// Where the memory is known: the bias from the start that is allowed, in standard errors by a formula that is up to twice too
/// cautious, and how many times as long as the memory a few runs must be in all.
const MOST_BIAS: f64 = 0.6;
const FEWEST_MEMORIES: f64 = 200.0;

/// Why an average over runs has no standard error as a long-run value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// The runs have not forgotten their start, so the average may be far from the long-run value.
    Unsettled,
    /// They are too few, and too short to be cut into independent batches.
    TooShort,
    /// Their lengths have no variance, so a few waits make up much of the time.
    HeavyTail,
    /// The waits have no mean, so a wait that began early holds on to much of any run.
    NoMean,
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Doubt::Unsettled => {
                "the runs are too short to have settled, so their average is no long-run value and has no standard error; \
                 use a longer warm_up, and end it by time"
            }
            Doubt::TooShort => {
                "the runs are too short to show whether they have settled, so there is no standard error; run longer, \
                 or use 32 replicates or more and a warm_up"
            }
            Doubt::NoMean => {
                "the waits have no mean, so an average over time hangs on when the runs begin and end, and has no standard \
                 error as a long-run value"
            }
            Doubt::HeavyTail => {
                "the waits have no variance, so a few of them outweigh the rest of an average over time, which has no \
                 standard error; stop by time alone, and use 32 replicates or more"
            }
        })
    }
}

/// Judges the runs of a point, for averages that are meant as long-run values.
#[derive(Clone, Copy, Debug)]
pub struct LongRun {
    name: &'static str,
    replicates: u64,
    has_fixed_length: bool,
    /// The name of the sums of runs, of their lengths and of their warm-ups' lengths.
    lengths: &'static str,
    memory: f64,
}

/// Sums over pairs: their number, and their mean, mean square and product.
type Pairs = [f64; 4];

/// Where each probe's sums are among the keys.
const NEIGHBOURS: usize = 0;
const HALVES: usize = 4;
const DRIFTS: usize = 8;
const WARM_UP: usize = DRIFTS + 2 * SCALES;
const SUMS: usize = WARM_UP + 1;

impl LongRun {
    /// Uses sums whose names start with `name`.
    pub fn new(model: &Model, name: &str) -> LongRun {
        let stop = model.stop();
        let has_fixed_length =
            stop.time.is_some() && stop.trades.is_none() && stop.events.is_none();
        let [name, lengths] = ["trace", "lengths"].map(|part| intern(&format!("{name} {part}")));
        LongRun { name, lengths, replicates: model.replicates(), has_fixed_length, memory: 0.0 }
    }

    /// For quantities that are known to take this long to forget the start, by a factor of e. Short runs cannot show that.
    #[must_use]
    pub fn remembering(self, time: f64) -> LongRun {
        LongRun { memory: self.memory.max(time), ..self }
    }

    fn known_doubt(&self, summary: &Summary) -> Option<Doubt> {
        let sums: Vec<f64> = summary.sums(self.lengths).into_values().collect();
        let [count, length, warm_up] = sums[..] else { return None };
        let (runs, length, warm_up) = (self.replicates as f64, length / count, warm_up / count);
        if !self.has_many_runs() && runs * length < FEWEST_MEMORIES * self.memory {
            return Some(Doubt::TooShort);
        }
        let bias = (runs * (self.memory / (2.0 * length)).min(1.0)).sqrt()
            * (-warm_up / self.memory).exp();
        (bias > MOST_BIAS).then_some(Doubt::Unsettled)
    }

    /// The trace of `N` quantities, for an observer to keep. They should be near zero, or their variance is lost to
    /// rounding.
    pub fn trace<const N: usize>(&self) -> Trace<N> {
        let wanted = PARTS.div_ceil(self.replicates).max(PARTS_OF_A_RUN) as usize;
        let parts = Batches::starting_at(1, wanted, Part::join);
        Trace { name: self.name, lengths: self.lengths, parts, open: Part::EMPTY, count: 0 }
    }

    fn has_many_runs(&self) -> bool {
        self.replicates >= WANTED
    }

    /// What speaks against an average over events.
    pub fn doubt(&self, summary: &Summary) -> Option<Doubt> {
        self.seen_doubt(summary).or_else(|| self.known_doubt(summary))
    }

    fn seen_doubt(&self, summary: &Summary) -> Option<Doubt> {
        let sums: Vec<f64> = summary.sums(self.name).into_values().collect();
        let probes = sums.as_chunks::<SUMS>().0;
        if self.has_many_runs() {
            return probes.iter().any(is_unsettled).then_some(Doubt::Unsettled);
        }
        let is_long = |sums: &[f64; SUMS]| {
            let neighbours = pairs(sums, NEIGHBOURS);
            neighbours[0] >= 0.9 * PARTS as f64
                && correlation(neighbours).is_none_or(|found| found <= MOST_CORRELATION)
        };
        (probes.is_empty() || !probes.iter().all(is_long)).then_some(Doubt::TooShort)
    }

    /// What speaks against an average over time, where waits have this tail.
    pub fn doubt_over_time(&self, summary: &Summary, waits: Tail) -> Option<Doubt> {
        let is_bounded = self.has_fixed_length && self.has_many_runs();
        (waits.has_variance() == Some(false) && !is_bounded)
            .then_some(Doubt::HeavyTail)
            .or((waits.has_mean() == Some(false)).then_some(Doubt::NoMean))
            .or_else(|| self.doubt(summary))
    }
}

/// What one pair adds to the sums.
pub(crate) fn pair(a: f64, b: f64) -> Pairs {
    [1.0, (a + b) / 2.0, (a * a + b * b) / 2.0, a * b]
}

fn pairs(sums: &[f64; SUMS], at: usize) -> Pairs {
    std::array::from_fn(|index| sums[at + index])
}

/// There is none if the quantity never varies.
fn correlation([count, sum, squares, products]: Pairs) -> Option<f64> {
    let variance = squares - sum * sum / count;
    (variance > 1e-12 * squares).then(|| (products - sum * sum / count) / variance)
}

fn is_unsettled(sums: &[f64; SUMS]) -> bool {
    let halves = pairs(sums, HALVES);
    let runs = halves[0];
    let drifts = |&[sum, squares]: &[f64; 2]| {
        sum * sum * (runs - 1.0) > SIGNIFICANT.powi(2) * (runs * squares - sum * sum)
    };
    // A drift that is slow beside a run shows within none. But its halves then resemble each other, which tells how
    // long it remembers, and the warm-up must be several times that.
    let remembers_its_start = |correlation: f64| {
        let half_runs_to_the_first_half = 2.0 * sums[WARM_UP] / runs + 0.5;
        correlation > (0.9 * SIGNIFICANT / runs.sqrt()).max(0.2)
            && correlation.powf(half_runs_to_the_first_half) > 0.5 / runs.sqrt()
    };
    runs >= FEWEST_FOR_A_MEAN as f64
        && (sums[DRIFTS..WARM_UP].as_chunks().0.iter().any(drifts)
            || correlation(halves).is_some_and(remembers_its_start))
}

/// A stretch of a run: its weight, and each quantity's weighted sum.
#[derive(Clone, Copy, Debug)]
struct Part<const N: usize> {
    weight: f64,
    sums: [f64; N],
}

impl<const N: usize> Part<N> {
    const EMPTY: Self = Part { weight: 0.0, sums: [0.0; N] };

    fn join(&mut self, other: Self) {
        self.weight += other.weight;
        self.sums.iter_mut().zip(other.sums).for_each(|(sum, more)| *sum += more);
    }
}

/// How some slow quantities go through one run.
#[derive(Clone, Debug)]
pub struct Trace<const N: usize> {
    name: &'static str,
    lengths: &'static str,
    parts: Batches<Part<N>>,
    open: Part<N>,
    /// The observations in the open part.
    count: u64,
}

impl<const N: usize> Trace<N> {
    /// The most observations that the next [`add`](Self::add) may have.
    #[inline]
    pub fn room(&self) -> u64 {
        self.parts.length() - self.count
    }

    /// Adds some observations, with their weight, such as the time that they took, and each quantity's weighted sum.
    #[inline]
    pub fn add(&mut self, observations: u64, weight: f64, sums: [f64; N]) {
        self.open.join(Part { weight, sums });
        self.count += observations;
        if self.count >= self.parts.length() {
            self.parts.close(std::mem::replace(&mut self.open, Part::EMPTY));
            self.count = 0;
        }
    }

    /// Hands the trace on, in a run's last batch.
    pub fn report(&mut self, batch: &Batch, output: &mut Output) {
        for (key, term) in (0..).zip([1.0, batch.time(), batch.warm_up_time()]) {
            output.add(self.lengths, key, term);
        }
        let mut parts = self.parts.finish(self.open);
        parts.retain(|part| part.weight > 0.0);
        for probe in (0..N).filter(|_| !parts.is_empty()) {
            let mut sums = sums_of_a_run(&parts, |part| part.sums[probe] / part.weight);
            sums[WARM_UP] = batch.warm_up_ratio();
            for (key, sum) in ((probe * SUMS) as i64..).zip(sums) {
                output.add(self.name, key, sum);
            }
        }
    }
}

/// For the quantity of which `mean` gives a part's mean.
fn sums_of_a_run<const N: usize>(
    parts: &[Part<N>],
    mean: impl Fn(&Part<N>) -> f64 + Copy,
) -> [f64; SUMS] {
    let mut sums = [0.0; SUMS];
    let mut add_pair = |at: usize, a: f64, b: f64| {
        sums[at..].iter_mut().zip(pair(a, b)).for_each(|(sum, term)| *sum += term);
    };
    parts.windows(2).for_each(|pair| add_pair(NEIGHBOURS, mean(&pair[0]), mean(&pair[1])));
    let whole: f64 = parts.iter().map(|part| part.weight).sum();
    let (ending, weight) = (ENDING * whole, (1.0 - ENDING) * whole);
    let trailing_sum = |weight: f64| leading_sum(parts.iter().rev(), weight, mean);
    let ends = |share: f64| {
        let first = leading_sum(parts.iter(), share * weight, mean);
        [first, trailing_sum(ending + share * weight) - trailing_sum(ending)]
    };
    let [first, second] = ends(0.5).map(|sum| sum / (0.5 * weight));
    add_pair(HALVES, first, second);
    for scale in 0..SCALES {
        let [first, last] = ends(0.5f64.powi(scale as i32 + 1));
        // What is left of a constant is rounding, which is alike in every run.
        let drift = if (last - first).abs() > 1e-9 * first.abs() { last - first } else { 0.0 };
        sums[DRIFTS + 2 * scale..][..2].copy_from_slice(&[drift, drift * drift]);
    }
    sums
}

/// The weighted sum over the first parts, up to a weight.
fn leading_sum<'a, const N: usize>(
    parts: impl Iterator<Item = &'a Part<N>>,
    mut weight: f64,
    mean: impl Fn(&Part<N>) -> f64,
) -> f64 {
    let take = |part: &Part<N>| {
        let taken = part.weight.min(weight);
        weight -= taken;
        (taken > 0.0).then(|| taken * mean(part))
    };
    parts.map_while(take).sum()
}
