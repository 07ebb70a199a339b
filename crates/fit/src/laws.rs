//! Each waiting law's maximum-likelihood fit to independent waits.

use statrs::function::gamma::{gamma_lr, ln_gamma};
use tickwalk_stats::{Moments, normal_cdf};

use crate::mittag_leffler::LogLaw;
use crate::numerics::{maximise, std_errors};

/// The name and the step of most laws' first setting. See `two_settings`.
const SHAPE: (&str, f64) = ("shape", 1e-3);

/// A name, an estimate and its standard error.
type Setting = (&'static str, f64, Option<f64>);

pub(crate) struct LawFit {
    /// In the `fit` table, and in a scenario.
    pub names: (&'static str, &'static str),
    /// `scale` is the last.
    pub settings: Vec<Setting>,
    pub log_likelihood: f64,
    pub converged: bool,
    pub cdf: Box<dyn Fn(f64) -> f64>,
}

impl LawFit {
    pub fn aic(&self) -> f64 {
        2.0 * (self.settings.len() as f64 - self.log_likelihood)
    }
}

/// Waits above zero.
pub(crate) struct Sample {
    logs: Vec<f64>,
    count: f64,
    mean: f64,
    log: Moments,
    least: f64,
}

impl Sample {
    pub fn new(waits: &[f64]) -> Sample {
        let logs: Vec<f64> = waits.iter().map(|wait| wait.ln()).collect();
        let least = waits.iter().copied().fold(f64::INFINITY, f64::min);
        Sample {
            log: Moments::of(&logs),
            logs,
            count: waits.len() as f64,
            mean: Moments::of(waits).mean,
            least,
        }
    }

    pub const FITS: [fn(&Sample) -> LawFit; 6] = [
        Sample::exponential,
        Sample::weibull,
        Sample::gamma,
        Sample::log_normal,
        Sample::pareto,
        Sample::mittag_leffler,
    ];

    /// For a law with a shape and a scale. `at` and the log-likelihood have the shape and the log of the scale, and
    /// `step` is the share of each by which it is moved to find the errors.
    fn two_settings(
        &self,
        names: (&'static str, &'static str),
        (shape, step): (&'static str, f64),
        at: [f64; 2],
        is_inside: bool,
        log_likelihood: impl Fn(f64, f64) -> f64,
        cdf: impl Fn(f64) -> f64 + 'static,
    ) -> LawFit {
        let errors =
            std_errors(&at, &[step * at[0], step * self.log.sd], |at| log_likelihood(at[0], at[1]));
        let error = |index: usize| errors.as_ref().map(|errors| errors[index]);
        let scale = at[1].exp();
        LawFit {
            names,
            settings: vec![
                (shape, at[0], error(0)),
                ("scale", scale, error(1).map(|log| log * scale)),
            ],
            log_likelihood: log_likelihood(at[0], at[1]),
            converged: is_inside && errors.is_some(),
            cdf: Box::new(cdf),
        }
    }

    fn exponential(&self) -> LawFit {
        let mean = self.mean;
        LawFit {
            names: ("exponential", "Exponential"),
            settings: vec![("scale", mean, Some(mean / self.count.sqrt()))],
            log_likelihood: -self.count * (mean.ln() + 1.0),
            converged: true,
            cdf: Box::new(move |wait| -(-wait / mean).exp_m1()),
        }
    }

    fn weibull(&self) -> LawFit {
        let mean_power = |shape: f64, log_scale: f64| {
            self.logs.iter().map(|log| (shape * (log - log_scale)).exp()).sum::<f64>() / self.count
        };
        let log_likelihood = |shape: f64, log_scale: f64| {
            self.count
                * (shape.ln() + shape * (self.log.mean - log_scale)
                    - self.log.mean
                    - mean_power(shape, log_scale))
        };
        let log_scale = |shape: f64| self.log.mean + mean_power(shape, self.log.mean).ln() / shape;
        let peak = maximise(0.05f64.ln(), 100f64.ln(), 8, 1e-7, |log| {
            log_likelihood(log.exp(), log_scale(log.exp()))
        });
        let shape = peak.at.exp().clamp(0.05, 100.0);
        let at = [shape, log_scale(shape)];
        let cdf = move |wait: f64| -(-(wait / at[1].exp()).powf(shape)).exp_m1();
        self.two_settings(("weibull", "Weibull"), SHAPE, at, peak.is_inside, log_likelihood, cdf)
    }

    fn gamma(&self) -> LawFit {
        let log_likelihood = |shape: f64, log_scale: f64| {
            self.count
                * ((shape - 1.0) * self.log.mean
                    - self.mean / log_scale.exp()
                    - shape * log_scale
                    - ln_gamma(shape))
        };
        let peak = maximise(0.01f64.ln(), 1e6f64.ln(), 8, 1e-7, |log| {
            log_likelihood(log.exp(), self.mean.ln() - log)
        });
        let shape = peak.at.exp().max(0.01);
        let at = [shape, (self.mean / shape).ln()];
        let cdf = move |wait: f64| gamma_lr(shape, (wait / at[1].exp()).max(f64::MIN_POSITIVE));
        self.two_settings(("gamma", "Gamma"), SHAPE, at, peak.is_inside, log_likelihood, cdf)
    }

    fn log_normal(&self) -> LawFit {
        let (centre, sigma) = (self.log.mean, self.log.sd * (1.0 - 1.0 / self.count).sqrt());
        LawFit {
            names: ("log_normal", "LogNormal"),
            settings: vec![
                ("sigma", sigma, Some(sigma / (2.0 * self.count).sqrt())),
                ("scale", centre.exp(), Some(centre.exp() * sigma / self.count.sqrt())),
            ],
            log_likelihood: -self.count
                * (centre + sigma.ln() + (1.0 + std::f64::consts::TAU.ln()) / 2.0),
            converged: (1e-6..=15.0).contains(&sigma),
            cdf: Box::new(move |wait| normal_cdf((wait.ln() - centre) / sigma)),
        }
    }

    /// The scale is the least wait, whose error falls with the count and not with its root.
    fn pareto(&self) -> LawFit {
        let (scale, shape) = (self.least, 1.0 / (self.log.mean - self.least.ln()));
        LawFit {
            names: ("pareto", "Pareto"),
            settings: vec![
                ("shape", shape, Some(shape / self.count.sqrt())),
                ("scale", scale, Some(scale / (shape * self.count))),
            ],
            log_likelihood: self.count * (shape.ln() - 1.0 - self.log.mean),
            converged: (0.05..=1e6).contains(&shape),
            cdf: Box::new(move |wait| 1.0 - (scale / wait).powf(shape)),
        }
    }

    fn mittag_leffler(&self) -> LawFit {
        // E ln T is the log of the scale less Euler's constant, so the best scale lies near that.
        let (centre, reach) = (self.log.mean + 0.5772, 1.0 + self.log.sd);
        let most = self.logs.iter().copied().fold(f64::MIN, f64::max);
        let law = |beta| {
            LogLaw::new(beta, self.least.ln() - centre - 2.0 * reach, most - centre + 2.0 * reach)
        };
        let under = |law: &LogLaw, log_scale: f64| {
            self.logs.iter().map(|log| law.log_density(log - log_scale) - log).sum::<f64>()
        };
        let best_scale = |beta| {
            let law = law(beta);
            maximise(centre - reach, centre + reach, 2, 1e-4, |log_scale| under(&law, log_scale))
        };
        let peak = maximise(0.1, 0.99, 2, 1e-4, |beta| best_scale(beta).value);
        let (fitted, log_scale) = (law(peak.at), best_scale(peak.at));
        self.two_settings(
            ("mittag_leffler", "MittagLeffler"),
            ("beta", 5e-3),
            [peak.at, log_scale.at],
            peak.is_inside && log_scale.is_inside,
            |beta, log_scale| under(&law(beta), log_scale),
            move |wait| fitted.cdf(wait.ln() - log_scale.at),
        )
    }
}
