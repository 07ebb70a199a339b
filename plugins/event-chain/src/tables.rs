//! The small tables that the chain draws from.

use tickwalk_engine::prelude::*;

use crate::situation::bin;

pub(crate) const MOST: f64 = 1e12;

/// Values that rise, each with a weight.
#[derive(Clone, Deserialize)]
#[serde(try_from = "Weighted")]
pub(crate) struct Choice {
    values: Vec<f64>,
    /// Of the weights up to each value.
    sums: Vec<f64>,
    /// The logarithm of the next value over each.
    log_steps: Vec<f64>,
}

#[derive(Deserialize)]
struct Weighted {
    values: Vec<Rate>,
    weights: Vec<Rate>,
}

impl TryFrom<Weighted> for Choice {
    type Error = &'static str;

    fn try_from(Weighted { values, weights }: Weighted) -> Result<Choice, &'static str> {
        let values: Vec<f64> = values.into_iter().map(Rate::get).collect();
        let sums: Vec<f64> = weights
            .iter()
            .scan(0.0, |sum, weight| {
                *sum += weight.get();
                Some(*sum)
            })
            .collect();
        if values.len() != sums.len() || sums.last().is_none_or(|&sum| sum == 0.0) {
            Err("give as many `weights` as `values`, and one above zero")
        } else if !values.is_sorted_by(|a, b| a < b) || values.last() > Some(&MOST) {
            Err("give `values` that rise, up to 1e12")
        } else {
            let log_steps = values.windows(2).map(|pair| pair[1].ln() - pair[0].ln()).collect();
            Ok(Choice { values, sums, log_steps })
        }
    }
}

impl Choice {
    pub fn largest(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    /// One of the first `count` positions, unless they have no weight.
    fn position(&self, rng: &mut Stream, count: usize) -> Option<usize> {
        let total = *self.sums[..count].last().filter(|&&total| total > 0.0)?;
        let share = rng.random::<f64>() * total;
        Some(self.sums[..count - 1].partition_point(|&sum| sum <= share))
    }

    pub fn draw(&self, rng: &mut Stream) -> u64 {
        self.values[self.position(rng, self.values.len()).unwrap_or(0)] as u64
    }

    /// Draws among the values up to `limit`, if there are any.
    pub fn draw_up_to(&self, rng: &mut Stream, limit: u64) -> Option<u64> {
        Some(self.values[self.position(rng, bin(&self.values, limit as f64))?] as u64)
    }

    /// The ends of the range of waits that a position stands for. Zero and the last value stand for themselves.
    fn range(&self, position: usize) -> (f64, f64) {
        let low = self.values[position];
        (low, self.values.get(position + 1).copied().filter(|_| low > 0.0).unwrap_or(low))
    }

    /// A value, moved towards the next by a share that is uniform on a logarithmic scale.
    pub fn draw_wait(&self, rng: &mut Stream) -> f64 {
        let position = self.position(rng, self.values.len()).unwrap_or(0);
        let (low, high) = self.range(position);
        if low < high { low * (self.log_steps[position] * rng.random::<f64>()).exp() } else { low }
    }

    pub fn mean_wait(&self) -> f64 {
        let part = |position: usize| {
            let (low, high) = self.range(position);
            let before = position.checked_sub(1).map_or(0.0, |before| self.sums[before]);
            (self.sums[position] - before)
                * if low < high { (high - low) / self.log_steps[position] } else { low }
        };
        (0..self.sums.len()).map(part).sum::<f64>() / self.sums[self.sums.len() - 1]
    }
}

/// A choice for each range between cuts.
#[derive(Clone, Deserialize)]
pub(crate) struct By {
    #[serde(default)]
    pub cuts: Vec<f64>,
    pub laws: Vec<Choice>,
}

impl By {
    pub fn at(&self, value: f64) -> &Choice {
        &self.laws[bin(&self.cuts, value)]
    }
}

/// A weight for each range between cuts.
#[derive(Clone, Deserialize)]
pub(crate) struct Steps {
    #[serde(default)]
    pub cuts: Vec<f64>,
    pub weights: Vec<Rate>,
}

pub(crate) fn check_cuts(table: &str, cuts: &[f64]) -> Result<(), Error> {
    let holds = cuts.len() <= 100
        && cuts.is_sorted_by(|a, b| a < b)
        && cuts.iter().all(|cut| cut.is_finite());
    Error::unless(holds, &format!("{table}.cuts"), "give up to 100 numbers that rise")
}
