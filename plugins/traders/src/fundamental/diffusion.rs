//! An Ornstein-Uhlenbeck process from zero, whose value at any time is a function of a seed.
//!
//! The values at times 1, 2, 4 and so on follow from each other. Within such a stretch, the value halfway between two
//! known ones is drawn from its exact law given both, until the time that is asked for is one of those. Each draw is
//! made from the seed and its own time, so all times see one path.

use std::convert::Infallible;

use tickwalk_engine::prelude::*;
use tickwalk_engine::rand::TryRng;
use tickwalk_engine::rand_distr::StandardNormal;

/// Steps of 2^-64 to 2^31 are worked out beforehand.
const TABLED: std::ops::Range<i32> = -64..32;

pub(super) struct Diffusion {
    volatility: f64,
    pub reversion: f64,
    steps: Vec<Step>,
}

/// How values a given time apart are related, at volatility 1. Each pair is a weight and a standard deviation.
#[derive(Clone, Copy)]
struct Step {
    /// Of a value, given the one before.
    onward: (f64, f64),
    /// Of a value, given the sum of those before and after.
    between: (f64, f64),
}

impl Step {
    fn new(length: f64, reversion: f64) -> Step {
        let decay = reversion * length;
        if decay < 1e-17 {
            return Step { onward: (1.0, length.sqrt()), between: (0.5, (0.5 * length).sqrt()) };
        }
        let sd = |share: f64| (share / (2.0 * reversion)).sqrt();
        Step {
            onward: ((-decay).exp(), sd(-(-2.0 * decay).exp_m1())),
            between: (0.5 / decay.cosh(), sd(decay.tanh())),
        }
    }
}

impl Diffusion {
    pub fn new(volatility: f64, reversion: f64) -> Diffusion {
        let powers = TABLED.filter(|_| volatility > 0.0);
        let steps = powers.map(|power| Step::new(2f64.powi(power), reversion)).collect();
        Diffusion { volatility, reversion, steps }
    }

    /// `length` is a power of two.
    #[inline]
    fn step(&self, length: f64) -> Step {
        let power = (length.to_bits() >> 52) as i32 - 1023;
        let tabled = self.steps.get((power - TABLED.start) as usize).copied();
        tabled.unwrap_or_else(|| Step::new(length, self.reversion))
    }

    pub fn at(&self, seed: u64, time: f64) -> f64 {
        if self.volatility == 0.0 || time <= 0.0 {
            return 0.0;
        }
        let draw = |time: f64, (weight, sd): (f64, f64), known: f64| {
            let normal: f64 = SplitMix(seed ^ mix(time.to_bits())).sample(StandardNormal);
            (time, weight * known + sd * normal)
        };
        let (mut before, mut after) = ((0.0, 0.0), draw(1.0, self.step(1.0).onward, 0.0));
        while after.0 < time.min(f64::MAX / 4.0) {
            (before, after) = (after, draw(2.0 * after.0, self.step(after.0).onward, after.1));
        }
        let mut half = after.0 - before.0;
        while after.0 > time {
            half *= 0.5;
            let middle = draw(before.0 + half, self.step(half).between, before.1 + after.1);
            (before, after) =
                std::hint::select_unpredictable(middle.0 < time, (middle, after), (before, middle));
        }
        self.volatility * after.1
    }
}

/// Steele, Lea and Flood's generator, which costs next to nothing to seed.
struct SplitMix(u64);

#[inline]
fn mix(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    word ^ (word >> 31)
}

impl TryRng for SplitMix {
    type Error = Infallible;

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        Ok(mix(self.0))
    }

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|word| (word >> 32) as u32)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        bytes.iter_mut().try_for_each(|byte| self.try_next_u32().map(|word| *byte = word as u8))
    }
}

#[cfg(test)]
mod tests {
    use tickwalk_stats::Moments;

    use super::*;

    #[test]
    fn any_two_times_have_the_exact_covariance() {
        let pairs = [(0.3, 0.7), (1.0, 5.1), (1e-30, 3e-30), (3.9999, 4.0001), (1e12, 1e12 + 0.37)];
        for (reversion, (first, second)) in
            [0.0, 0.4, 90.0].into_iter().flat_map(|rate| pairs.map(|pair| (rate, pair)))
        {
            let process = Diffusion::new(2.0, reversion);
            let variance = |time: f64| {
                4.0 * if reversion > 0.0 {
                    -(-2.0 * reversion * time).exp_m1() / (2.0 * reversion)
                } else {
                    time
                }
            };
            // The first value and the news since are independent normals.
            let scores = (0..8000).map(|run| {
                let [early, late] = [first, second].map(|time| process.at(mix(run), time));
                let news = late - early * (-reversion * (second - first)).exp();
                (early / variance(first).sqrt(), news / variance(second - first).sqrt())
            });
            let moments: Vec<_> = scores
                .map(|(a, b)| [a, b, a * b, a * a - 1.0, b * b - 1.0, b.powi(4) - 3.0])
                .collect();
            for index in 0..6 {
                let mean = Moments::of(&moments.iter().map(|all| all[index]).collect::<Vec<_>>())
                    .mean_estimate();
                assert!(
                    mean.value.abs() < 4.0 * mean.std_error.unwrap(),
                    "{reversion} {first} {index}: {mean:?}"
                );
            }
        }
    }
}
