//! The waits of the fractional Poisson process.

use std::f64::consts::PI;

use rand_distr::Open01;
use tickwalk_engine::Complex;
use tickwalk_engine::math::{exp, ln};
use tickwalk_engine::prelude::*;

/// The `MittagLeffler` law.
#[derive(Deserialize)]
pub struct MittagLeffler {
    beta: f64,
}

impl MittagLeffler {
    /// The index of its tail.
    pub fn beta(&self) -> f64 {
        self.beta
    }

    fn moment(&self) -> f64 {
        if self.beta == 1.0 { 1.0 } else { f64::INFINITY }
    }
}

impl LawPlugin for MittagLeffler {
    const NAME: &str = "MittagLeffler";
    const DOC: &str = "Survival E_beta(-(t/scale)^beta), with no mean for a beta below 1.\n\n\
                       `beta` is from 0.1 to 1, where it is exponential.\n\n\
                       ```ron\nMittagLeffler(beta: 0.7)\n```\n";

    fn check(&self) -> Result<(), Error> {
        crate::classic::within("beta", self.beta, 0.1, 1.0)
    }

    /// Kozubowski's mixture of exponentials, written as a ratio of sines so that nothing cancels.
    fn sample(&self, rng: &mut Stream) -> f64 {
        let (angle, u) = (self.beta * PI, rng.sample::<f64, _>(Open01));
        let ratio =
            if self.beta == 1.0 { 1.0 } else { (angle * (1.0 - u)).sin() / (angle * u).sin() };
        rng.exponential() * ratio.powf(1.0 / self.beta)
    }

    fn fill(&self, rng: &mut Stream, values: &mut [f64]) {
        let (beta, power) = (self.beta, 1.0 / self.beta);
        rng.fill_from_uniforms(
            values,
            #[inline(always)]
            move |[u, v]| -ln(v) * exp(power * ln(sin_pi(beta * (1.0 - u)) / sin_pi(beta * u))),
        );
    }

    fn mean(&self) -> f64 {
        self.moment()
    }

    fn variance(&self) -> f64 {
        self.moment()
    }

    fn tail_index(&self) -> Option<f64> {
        (self.beta < 1.0).then_some(self.beta)
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        Some(1.0 / (1.0 + s.powf(self.beta)))
    }

    fn survival_transform(&self, s: Complex) -> Option<Complex> {
        let power = s.powf(self.beta);
        Some(power.fdiv(s).fdiv(1.0 + power))
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        (self.beta == 1.0).then(|| rng.exponential() + rng.exponential())
    }
}

/// sin(pi x) for an x between 0 and 1, by its series around the nearer end.
#[inline(always)]
fn sin_pi(x: f64) -> f64 {
    let angle = PI * if x < 0.5 { x } else { 1.0 - x };
    let steps = [420.0, 342.0, 272.0, 210.0, 156.0, 110.0, 72.0, 42.0, 20.0, 6.0];
    angle * steps.iter().fold(1.0, |sum, step| 1.0 - sum * (angle * angle * (1.0 / step)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_sine_is_the_library_s() {
        for x in (1..=2048).map(|step| f64::from(step) / 4096.0) {
            let exact = (std::f64::consts::PI * x).sin();
            assert!(
                [x, 1.0 - x].iter().all(|&x| (super::sin_pi(x) / exact - 1.0).abs() < 1e-15),
                "{x}"
            );
        }
    }
}
