//! The waits of the fractional Poisson process.

use std::f64::consts::PI;

use rand_distr::Open01;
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

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        (self.beta == 1.0).then(|| rng.exponential() + rng.exponential())
    }
}
