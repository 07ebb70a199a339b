//! Laws in closed form. The ranges of their settings keep draws and moments within floating point.

use rand_distr::Distribution;
use statrs::function::erf::erfc;
use statrs::function::gamma::{checked_gamma_ur, gamma};
use tickwalk_engine::Complex;
use tickwalk_engine::math::{exp, ln};
use tickwalk_engine::prelude::*;

use crate::quadrature::{over_exponential, over_normal};

pub(crate) fn within(setting: &str, value: f64, least: f64, most: f64) -> Result<(), Error> {
    Error::unless(
        (least..=most).contains(&value),
        setting,
        format!("use a number from {least} to {most}"),
    )
}

/// The integral of exp(-sx) from 0 to `end`, which is the survival transform of that fixed number.
pub(crate) fn up_to(end: f64, s: Complex) -> Complex {
    Law::constant(end).survival_transform(s).expect("a fixed number has one")
}

fn gamma_draw(shape: f64, rng: &mut Stream) -> f64 {
    rand_distr::Gamma::new(shape, 1.0).expect("the shape was checked").sample(rng)
}

/// The `Exponential` law.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct Exponential {}

impl LawPlugin for Exponential {
    const NAME: &str = "Exponential";
    const DOC: &str = "No memory: the waits of a Poisson clock.\n\n\
                       `scale` is the mean.\n\n```ron\nExponential()\n```\n";

    fn sample(&self, rng: &mut Stream) -> f64 {
        rng.exponential()
    }

    fn fill(&self, rng: &mut Stream, values: &mut [f64]) {
        rng.fill_from_uniforms(
            values,
            #[inline(always)]
            |[u]| -ln(u),
        );
    }

    fn mean(&self) -> f64 {
        1.0
    }

    fn variance(&self) -> f64 {
        1.0
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        Some(1.0 / (1.0 + s))
    }

    fn survival(&self, x: f64) -> Option<f64> {
        Some((-x).exp())
    }

    fn survival_transform(&self, s: Complex) -> Option<Complex> {
        Some((1.0 + s).finv())
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        Some(rng.exponential() + rng.exponential())
    }
}

/// The `Weibull` law.
#[derive(Deserialize)]
pub struct Weibull {
    shape: f64,
}

impl LawPlugin for Weibull {
    const NAME: &str = "Weibull";
    const DOC: &str = "Survival exp(-(t/scale)^shape); bursty for a shape below 1.\n\n\
                       `shape` is from 0.05 to 100.\n\n```ron\nWeibull(shape: 0.5)\n```\n";

    fn check(&self) -> Result<(), Error> {
        within("shape", self.shape, 0.05, 100.0)
    }

    fn sample(&self, rng: &mut Stream) -> f64 {
        rng.exponential().powf(1.0 / self.shape)
    }

    fn fill(&self, rng: &mut Stream, values: &mut [f64]) {
        let power = 1.0 / self.shape;
        rng.fill_from_uniforms(
            values,
            #[inline(always)]
            move |[u]| exp(power * ln(-ln(u))),
        );
    }

    fn mean(&self) -> f64 {
        gamma(1.0 + 1.0 / self.shape)
    }

    fn variance(&self) -> f64 {
        gamma(1.0 + 2.0 / self.shape) - self.mean().powi(2)
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        Some(over_exponential(|e| (-s * e.powf(1.0 / self.shape)).exp()))
    }

    fn survival(&self, x: f64) -> Option<f64> {
        Some((-x.powf(self.shape)).exp())
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        Some(gamma_draw(1.0 + 1.0 / self.shape, rng).powf(1.0 / self.shape))
    }
}

/// The `Gamma` law.
#[derive(Deserialize)]
pub struct Gamma {
    shape: f64,
}

impl LawPlugin for Gamma {
    const NAME: &str = "Gamma";
    const DOC: &str = "Mean shape x scale; more regular than Poisson for a shape above 1.\n\n\
                       `shape` is from 0.01 to 1e9.\n\n```ron\nGamma(shape: 4)\n```\n";

    fn check(&self) -> Result<(), Error> {
        within("shape", self.shape, 0.01, 1e9)
    }

    fn sample(&self, rng: &mut Stream) -> f64 {
        gamma_draw(self.shape, rng)
    }

    fn mean(&self) -> f64 {
        self.shape
    }

    fn variance(&self) -> f64 {
        self.shape
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        Some((-self.shape * s.ln_1p()).exp())
    }

    fn survival(&self, x: f64) -> Option<f64> {
        Some(checked_gamma_ur(self.shape, x).unwrap_or(f64::from(x < 1.0)))
    }

    fn survival_transform(&self, s: Complex) -> Option<Complex> {
        // The logarithm of 1 + s, without loss for a small s.
        let log =
            Complex::new((s.re * (2.0 + s.re) + s.im * s.im).ln_1p() / 2.0, s.im.atan2(1.0 + s.re));
        Some(up_to(1.0, log * self.shape) * (log * self.shape).fdiv(s))
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        Some(gamma_draw(self.shape + 1.0, rng))
    }
}

/// The `LogNormal` law.
#[derive(Deserialize)]
pub struct LogNormal {
    sigma: f64,
}

impl LawPlugin for LogNormal {
    const NAME: &str = "LogNormal";
    const DOC: &str = "Its logarithm is normal, with standard deviation `sigma`.\n\n\
                       `sigma` is from 0 to 15, and `scale` is the median.\n\n\
                       ```ron\nLogNormal(sigma: 1.5)\n```\n";

    fn check(&self) -> Result<(), Error> {
        within("sigma", self.sigma, 0.0, 15.0)
    }

    fn sample(&self, rng: &mut Stream) -> f64 {
        (self.sigma * rng.normal()).exp()
    }

    fn mean(&self) -> f64 {
        (self.sigma.powi(2) / 2.0).exp()
    }

    fn variance(&self) -> f64 {
        self.sigma.powi(2).exp_m1() * self.mean().powi(2)
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        Some(over_normal(|z| (-s * (self.sigma * z).exp()).exp()))
    }

    fn survival(&self, x: f64) -> Option<f64> {
        Some(if self.sigma > 0.0 {
            erfc(x.ln() / (self.sigma * std::f64::consts::SQRT_2)) / 2.0
        } else {
            f64::from(x < 1.0)
        })
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        Some((self.sigma * (rng.normal() + self.sigma)).exp())
    }
}

/// The `Pareto` law.
#[derive(Deserialize)]
pub struct Pareto {
    shape: f64,
}

impl LawPlugin for Pareto {
    const NAME: &str = "Pareto";
    const DOC: &str = "Survival (t/scale)^-shape, never below `scale`.\n\n\
                       `shape` is from 0.05 to 1e6. There is no variance up to 2, and no mean up to 1.\n\n\
                       ```ron\nPareto(shape: 1.5)\n```\n";

    fn check(&self) -> Result<(), Error> {
        within("shape", self.shape, 0.05, 1e6)
    }

    fn sample(&self, rng: &mut Stream) -> f64 {
        (rng.exponential() / self.shape).exp()
    }

    fn fill(&self, rng: &mut Stream, values: &mut [f64]) {
        let power = -1.0 / self.shape;
        rng.fill_from_uniforms(
            values,
            #[inline(always)]
            move |[u]| exp(power * ln(u)),
        );
    }

    fn mean(&self) -> f64 {
        self.shape / (self.shape - 1.0).max(0.0)
    }

    fn variance(&self) -> f64 {
        self.shape / ((self.shape - 1.0).powi(2) * (self.shape - 2.0).max(0.0))
    }

    fn tail_index(&self) -> Option<f64> {
        Some(self.shape)
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        Some(over_exponential(|e| (-s * (e / self.shape).exp()).exp()))
    }

    fn survival(&self, x: f64) -> Option<f64> {
        Some(x.max(1.0).powf(-self.shape))
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        (self.shape > 1.0).then(|| (rng.exponential() / (self.shape - 1.0)).exp())
    }
}

/// The `Fixed` law.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct Fixed {}

impl LawPlugin for Fixed {
    const NAME: &str = "Fixed";
    const DOC: &str = "Always `scale`: a metronome.\n\n\
                       A plain number is short for `Fixed(scale: ..)`.\n\n```ron\nFixed()\n```\n";

    fn sample(&self, _: &mut Stream) -> f64 {
        1.0
    }

    fn mean(&self) -> f64 {
        1.0
    }

    fn variance(&self) -> f64 {
        0.0
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        Some((-s).exp())
    }

    fn survival(&self, x: f64) -> Option<f64> {
        Some(f64::from(x < 1.0))
    }

    fn survival_transform(&self, s: Complex) -> Option<Complex> {
        Some(up_to(1.0, s))
    }

    fn sample_covering(&self, _: &mut Stream) -> Option<f64> {
        Some(1.0)
    }
}

/// The `Uniform` law.
#[derive(Deserialize)]
pub struct Uniform {
    min: f64,
    max: f64,
}

/// (1 - exp(-x)) / x, without loss for a small x.
fn mean_decay(x: f64) -> f64 {
    if x > 0.0 { -(-x).exp_m1() / x } else { 1.0 }
}

impl LawPlugin for Uniform {
    const NAME: &str = "Uniform";
    const DOC: &str = "Any number from `min` to `max`.\n\n\
                       As a wait it is rescaled like any law, so add `scale: 1` to keep those bounds.\n\n\
                       ```ron\nUniform(min: 0.5, max: 2)\n```\n";

    fn check(&self) -> Result<(), Error> {
        within("min", self.min, 0.0, 1e18)?;
        within("max", self.max, self.min, 1e18)
    }

    fn sample(&self, rng: &mut Stream) -> f64 {
        self.min + (self.max - self.min) * rng.random::<f64>()
    }

    fn mean(&self) -> f64 {
        self.min.midpoint(self.max)
    }

    fn variance(&self) -> f64 {
        (self.max - self.min).powi(2) / 12.0
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        Some((-s * self.min).exp() * mean_decay(s * (self.max - self.min)))
    }

    fn survival(&self, x: f64) -> Option<f64> {
        Some(if x < self.min {
            1.0
        } else if x < self.max {
            (self.max - x) / (self.max - self.min)
        } else {
            0.0
        })
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        Some(
            (self.min.powi(2) + (self.max.powi(2) - self.min.powi(2)) * rng.random::<f64>()).sqrt(),
        )
    }
}

/// The `Integers` law.
#[derive(Deserialize)]
pub struct Integers {
    min: u32,
    max: u32,
}

impl Integers {
    fn count(&self) -> f64 {
        f64::from(self.max - self.min) + 1.0
    }
}

impl LawPlugin for Integers {
    const NAME: &str = "Integers";
    const DOC: &str = "The whole numbers from `min` to `max`, each as likely; for sizes.\n\n\
                       ```ron\nIntegers(min: 1, max: 10)\n```\n";

    fn check(&self) -> Result<(), Error> {
        Error::unless(
            self.min <= self.max,
            "max",
            format!("use at least min, which is {}", self.min),
        )
    }

    fn sample(&self, rng: &mut Stream) -> f64 {
        rng.random_range(self.min..=self.max).into()
    }

    fn mean(&self) -> f64 {
        f64::from(self.min).midpoint(self.max.into())
    }

    fn variance(&self) -> f64 {
        (self.count().powi(2) - 1.0) / 12.0
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        Some((-s * f64::from(self.min)).exp() * mean_decay(s * self.count()) / mean_decay(s))
    }

    fn survival(&self, x: f64) -> Option<f64> {
        Some(((f64::from(self.max) - x.floor()) / self.count()).clamp(0.0, 1.0))
    }

    fn survival_transform(&self, s: Complex) -> Option<Complex> {
        // The closed form loses its digits where s is small, and two terms of its series serve there.
        let (least, count) = (f64::from(self.min), self.count());
        Some(if s.norm() * (least + count) < 1e-5 {
            self.mean() - s * (self.variance() + self.mean().powi(2)) / 2.0
        } else {
            (1.0 - (-s * least).exp() * up_to(count, s).fdiv(count * up_to(1.0, s))).fdiv(s)
        })
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        std::iter::repeat_with(|| (self.sample(rng), rng.random::<f64>()))
            .find_map(|(value, chance)| (chance * f64::from(self.max) < value).then_some(value))
    }
}
