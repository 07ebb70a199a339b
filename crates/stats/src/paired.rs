//! Differences between points that share their random streams.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Tail, intern};

use crate::{Mean, Moments};

table! {
    struct Difference in "paired_differences" as Headline {
        statistic: &'static str,
        baseline: i64,
        difference: Option<f64>,
        std_error: Option<f64>,
        unpaired_std_error: Option<f64>,
        pairs: i64,
        note: Option<&'static str>,
    }
}

/// The keys under which runs say that their value has no mean, that it has no variance, that they are too few for its
/// skewness, or that it may have no variance.
const NO_MEAN: i64 = 0;
const NO_VARIANCE: i64 = 1;
const TOO_SKEWED: i64 = 2;
const DOUBTFUL: i64 = 3;

/// A value that each run has. Where points are `paired`, its mean difference from the first of them goes into the
/// table `paired_differences` and a figure.
#[derive(Clone, Copy, Debug)]
pub struct Paired {
    statistic: &'static str,
    tail: Tail,
}

impl Paired {
    /// `statistic` names its rows and its figure.
    pub fn new(statistic: &str) -> Paired {
        Paired { statistic: intern(statistic), tail: Tail::LIGHT }
    }

    /// For a value that may lack a mean or a variance.
    #[must_use]
    pub fn with_tail(self, tail: Tail) -> Paired {
        Paired { tail, ..self }
    }

    /// `values` gives one for each of a point's runs, in order of replicate. It is called for both points.
    pub fn add(self, model: &mut Model, values: impl Fn(&Summary) -> Vec<Option<f64>> + 'static) {
        if !model.is_paired() {
            return;
        }
        let Paired { statistic, tail } = self;
        // The other point may have other clocks, and only its sums can tell of them.
        let lacks = intern(&format!("{statistic} lacking moments"));
        let key = match (tail.has_mean(), tail.has_variance()) {
            (Some(false), _) => Some(NO_MEAN),
            (_, Some(false)) => Some(NO_VARIANCE),
            _ if (model.replicates() as f64) < tail.values_needed() => Some(TOO_SKEWED),
            (_, has_variance) => has_variance.is_none().then_some(DOUBTFUL),
        };
        if let Some(key) = key {
            model.observe(Watch::new(), move |batch, output| {
                if batch.is_last() {
                    output.add(lacks, key, 1.0);
                }
            });
        }
        let table = model.table();
        model.summarise(move |summary| {
            let read =
                |summary: &Summary| (values(summary), summary.sums(lacks).into_keys().next());
            let Some((baseline, (before, lacked))) =
                summary.at_baseline(|point, summary| (point, read(summary)))
            else {
                return;
            };
            let (after, lacking) = read(summary);
            let row = difference(&before, &after, lacking.into_iter().chain(lacked).min());
            if row.pairs > 0 {
                summary.push(table, Difference { statistic, baseline: baseline as i64, ..row });
            }
        });
        let name: String =
            statistic.to_lowercase().replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        let figure = Figure::across_sweep(
            &format!("paired_{name}"),
            &format!("Paired difference in {statistic}"),
            "Mean, less the baseline's",
        );
        let layer = Layer::new::<Difference>(Mark::Points, "", "", "difference");
        model.figure(figure.with(layer.errors("std_error").only("statistic", statistic)));
    }
}

fn difference(before: &[Option<f64>], after: &[Option<f64>], lacking: Option<i64>) -> Difference {
    let row = Difference { pairs: before.len().min(after.len()) as i64, ..Difference::default() };
    let finite = |value: &Option<f64>| value.filter(|value| value.is_finite());
    let pairs: Option<Vec<_>> =
        before.iter().zip(after).map(|(a, b)| finite(a).zip(finite(b))).collect();
    // Leaving out the pairs that lack a value would keep only the runs of one kind.
    let Some(pairs) = pairs else {
        return Difference { note: Some("some runs have no value"), ..row };
    };
    let tail = match lacking {
        None => Tail::LIGHT,
        Some(NO_MEAN) => Tail::of_index(1.0),
        Some(NO_VARIANCE) => Tail::of_index(2.0),
        Some(TOO_SKEWED) => Tail::LIGHT.needing(f64::INFINITY),
        Some(_) => Tail::UNKNOWN,
    };
    let values = |read: fn(&(f64, f64)) -> f64| pairs.iter().map(read).collect::<Vec<_>>();
    let gap = Mean::of(&values(|pair| pair.1 - pair.0), tail);
    let [before, after] = [values(|pair| pair.0), values(|pair| pair.1)]
        .map(|values| Moments::of(&values).mean_estimate());
    let apart = before.std_error.zip(after.std_error).map(|(a, b)| a.hypot(b));
    // The baseline is paired with itself.
    let is_same = !gap.value.is_nan() && pairs.iter().all(|pair| pair.0 == pair.1);
    Difference {
        difference: finite(&Some(gap.value)),
        std_error: gap.std_error,
        unpaired_std_error: gap.std_error.and(apart),
        note: gap.note.filter(|_| !is_same),
        ..row
    }
}
