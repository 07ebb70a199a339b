//! The one rule for a mean over runs: when it has a standard error, and what must be said of that.

use tickwalk_engine::Tail;

use crate::sample::FEWEST_FOR_A_MEAN;
use crate::{DOMINATED, Moments, TOO_FEW_RUNS};

/// A mean that in effect fewer runs make up has a doubtful error, and below the second number none. For a rare event, these are the runs that have it.
pub(crate) const FEWEST_CONTRIBUTORS: f64 = 12.0;
const FEWEST_FOR_AN_ERROR: f64 = 4.0;
/// Samples of an exponential law seldom are this skewed, and its means are fine from 30 values on.
const ORDINARY_SKEWNESS: f64 = 3.0;

const NO_MEAN: &str = "it has no mean";
const NO_VARIANCE: &str = "it has no variance";
const MAY_LACK_VARIANCE: &str =
    "it may have no variance, by the tails of the scenario's laws, so the errors may mislead";
const UNSEEN_TAIL: &str = "a law of the scenario is so skewed that this many runs seldom draw its far values, so the mean is probably too small in size, and has no standard error; use more runs";
const SKEWED: &str =
    "a few runs make most of the mean, which is too skewed for a standard error; use more runs";
const LOPSIDED: &str =
    "the runs are skewed by a few far ones, so the errors may be too small; use more runs";
const ALL_EQUAL: &str =
    "all runs gave the same value, which shows no error; a rarer outcome may have been missed";

/// The mean of one value for each run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mean {
    /// It is NaN if the value has no mean.
    pub value: f64,
    /// With no `note`, two of these either way cover the truth about 19 times in 20.
    pub std_error: Option<f64>,
    /// The number of values.
    pub runs: i64,
    /// Why the error is missing or doubtful.
    pub note: Option<&'static str>,
}

impl Mean {
    /// `tail` is what the scenario's laws tell of a value, such as [`Model::size_tail`](tickwalk_engine::Model::size_tail).
    /// Runs cannot show what they never draw.
    pub fn of(values: &[f64], tail: Tail) -> Mean {
        let mut moments = Moments::of(values);
        // Rounding must not pass for a spread.
        if values.len() > 1 && values.iter().all(|value| *value == values[0]) {
            (moments.mean, moments.sd) = (values[0], 0.0);
        }
        Mean::of_moments(moments, tail)
    }

    /// The same, where only the moments of the values were kept. An unknown skewness or kurtosis is NaN.
    pub fn of_moments(moments: Moments, tail: Tail) -> Mean {
        let Moments { count, mean, sd, skewness, kurtosis } = moments;
        let (runs, error) = (count as f64, moments.mean_estimate().std_error);
        let is_skewed =
            |fewest: f64| skewness.powi(2) > (runs / fewest).max(ORDINARY_SKEWNESS.powi(2));
        let (value, std_error, note) = match (tail.has_mean(), tail.has_variance()) {
            (Some(false), _) => (f64::NAN, None, Some(NO_MEAN)),
            (_, Some(false)) => (mean, None, Some(NO_VARIANCE)),
            _ if count < FEWEST_FOR_A_MEAN || error.is_none() => (mean, None, Some(TOO_FEW_RUNS)),
            _ if sd == 0.0 => (mean, None, Some(ALL_EQUAL)),
            _ if runs < tail.values_needed() => (mean, None, Some(UNSEEN_TAIL)),
            _ if is_skewed(FEWEST_FOR_AN_ERROR) => (mean, None, Some(SKEWED)),
            _ if is_skewed(FEWEST_CONTRIBUTORS) => (mean, error, Some(LOPSIDED)),
            (_, None) => (mean, error, Some(MAY_LACK_VARIANCE)),
            _ => (mean, error, (kurtosis > 0.4 * runs).then_some(DOMINATED)),
        };
        Mean { value, std_error, runs: count as i64, note }
    }

    /// Whether there were enough runs for an error, and all gave one value.
    pub fn is_constant(&self) -> bool {
        self.note == Some(ALL_EQUAL)
    }

    /// Gives such a mean an error of zero, if the model leaves no other value possible.
    #[must_use]
    pub fn certain_if(self, is_certain: bool) -> Mean {
        if is_certain && self.is_constant() {
            Mean { std_error: Some(0.0), note: None, ..self }
        } else {
            self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rare_event_needs_a_dozen_runs_that_have_it() {
        let note = |hits: usize| {
            Mean::of(&(0..1000).map(|run| f64::from(run < hits)).collect::<Vec<_>>(), Tail::LIGHT)
                .note
        };
        assert_eq!(
            [0, 1, 11, 13, 500, 995].map(note),
            [Some(ALL_EQUAL), Some(SKEWED), Some(LOPSIDED), None, None, Some(LOPSIDED)]
        );
    }

    #[test]
    fn equal_values_have_an_error_only_if_they_are_certain() {
        let mean = Mean::of(&[0.1; 37], Tail::LIGHT);
        assert_eq!((mean.value, mean.std_error), (0.1, None));
        assert_eq!(
            (mean.certain_if(true).std_error, mean.certain_if(true).note),
            (Some(0.0), None)
        );
    }
}
