//! The Mittag-Leffler law's density and distribution function, which have no closed form.
//!
//! ln T is the log of a unit exponential plus an independent variable whose distribution function is known,
//! so its density is one convolution on a grid.

use std::f64::consts::PI;

use crate::numerics::dot;

const STEP: f64 = 0.04;
/// The log of a unit exponential lies within these steps of zero, but for e^-36.
const BELOW: usize = 900;
const ABOVE: usize = 100;

/// The law of ln T at scale 1, over a range.
pub(crate) struct LogLaw {
    low: f64,
    log_densities: Vec<f64>,
    probabilities: Vec<f64>,
}

/// The chance that the mixing variable is below `-|y|`. It is symmetric.
fn tail(beta: f64, y: f64) -> f64 {
    let (angle, ratio) = (beta * PI, (-beta * y.abs()).exp());
    (ratio * angle.sin()).atan2(1.0 + ratio * angle.cos()) / angle
}

impl LogLaw {
    pub fn new(beta: f64, low: f64, high: f64) -> LogLaw {
        // The grid is fixed about zero, so that the result moves smoothly with the range.
        let low = ((low / STEP).floor() - 1.0) * STEP;
        let count = ((high - low) / STEP) as usize + 3;
        let exponential = |index: usize| (ABOVE as f64 - index as f64) * STEP;
        let kernel: Vec<f64> =
            (0..=BELOW + ABOVE).map(exponential).map(|x| (x - x.exp()).exp()).collect();
        let mixing =
            (0..count + kernel.len()).map(|index| low + (index as f64 - ABOVE as f64) * STEP);
        let (masses, below): (Vec<f64>, Vec<f64>) = mixing
            .map(|y| {
                let (inner, outer) =
                    (tail(beta, y.abs() - STEP / 2.0), tail(beta, y.abs() + STEP / 2.0));
                let is_centre = y.abs() < STEP / 2.0;
                let below = if is_centre {
                    0.5
                } else if y < 0.0 {
                    tail(beta, y)
                } else {
                    1.0 - tail(beta, y)
                };
                (if is_centre { 1.0 - 2.0 * outer } else { inner - outer }, below)
            })
            .unzip();
        let convolve = |values: &[f64]| -> Vec<f64> {
            (0..count).map(|at| dot(&kernel, &values[at..])).collect()
        };
        let log_densities = convolve(&masses).into_iter().map(f64::ln).collect();
        LogLaw {
            low,
            log_densities,
            probabilities: convolve(&below).into_iter().map(|sum| sum * STEP).collect(),
        }
    }

    fn between(&self, values: &[f64], x: f64) -> f64 {
        let position = ((x - self.low) / STEP).clamp(0.0, (values.len() - 2) as f64);
        let at = position as usize;
        values[at] + (values[at + 1] - values[at]) * position.fract()
    }

    pub fn log_density(&self, x: f64) -> f64 {
        self.between(&self.log_densities, x)
    }

    pub fn cdf(&self, x: f64) -> f64 {
        self.between(&self.probabilities, x)
    }
}

#[cfg(test)]
mod tests {
    use super::LogLaw;

    #[test]
    fn it_matches_known_values_and_its_own_density() {
        for (beta, survivals) in
            [(0.5, [0.723578, 0.427584, 0.170578]), (0.9, [0.878096, 0.376066, 0.017259])]
        {
            let law = LogLaw::new(beta, -5.0, 5.0);
            for (time, survival) in [0.1f64, 1.0, 10.0].into_iter().zip(survivals) {
                assert!((1.0 - law.cdf(time.ln()) - survival).abs() < 1e-4, "{beta} {time}");
                let slope = (law.cdf(time.ln() + 0.04) - law.cdf(time.ln() - 0.04)) / 0.08;
                assert!(
                    (law.log_density(time.ln()).exp() / slope - 1.0).abs() < 2e-3,
                    "{beta} {time}"
                );
            }
        }
    }
}
