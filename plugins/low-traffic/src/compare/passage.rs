//! The rows that compare T.

use std::f64::consts::PI;

use tickwalk_engine::{Comparison, Tail};
use tickwalk_first_passage::Passage;
use tickwalk_laws::MittagLeffler;
use tickwalk_stats::{Estimate, Mean, Moments, ks_distance, ks_p_value, sorted};

use super::{Comparer, finite};
use crate::case::Waits;

const EULER: f64 = 0.577_215_664_901_532_9;

/// What a theory says of T. A moment that does not exist is infinite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PassageMoments {
    pub mean: f64,
    pub sd: f64,
    pub upper_probability: f64,
}

impl Comparer<'_, '_> {
    /// The moments of T on the scenario's clock, from those on Poisson clocks.
    ///
    /// On one clock for the market, T is the sum of M waits, where M counts firings and does not depend on
    /// the waits. The Poisson case gives the moments of M.
    pub fn retimed(&self, poisson: PassageMoments) -> Option<PassageMoments> {
        let (wait, rate) = match &self.case.waits {
            Waits::Exponential => return Some(poisson),
            Waits::Of(wait) => (wait, self.case.total_rate()),
            Waits::ByEvent { has_means } => {
                return has_means.then_some(PassageMoments { sd: f64::NAN, ..poisson });
            }
        };
        let firings = poisson.mean * rate;
        let firings_variance = (poisson.sd * rate).powi(2) - firings;
        let variance = firings * wait.variance() + firings_variance * wait.mean().powi(2);
        Some(PassageMoments { mean: firings * wait.mean(), sd: variance.sqrt(), ..poisson })
    }

    /// Those of the retimed moments that are known and exist.
    pub fn mean_and_sd(&self, poisson: PassageMoments) -> (Option<f64>, Option<f64>) {
        self.retimed(poisson)
            .map_or((None, None), |theory| (finite(theory.mean), finite(theory.sd)))
    }

    /// The sorted times, if there are some and none is censored.
    pub fn times(&self) -> Option<Vec<f64>> {
        let runs = self.summary.rows::<Passage>();
        let is_whole = !runs.is_empty() && runs.iter().all(|run| run.barrier.is_some());
        is_whole.then(|| sorted(runs.iter().map(|run| run.time)))
    }

    /// `poisson` and `laplace` describe T on Poisson clocks.
    pub fn passage(&mut self, poisson: PassageMoments, laplace: &dyn Fn(f64) -> Option<f64>) {
        let Some(barriers) = self.case.barriers else { return };
        let theory = self.retimed(poisson);
        let bare = |why| {
            Comparison::new(self.model, "mean_passage_time", theory.map(|t| t.mean), None, None)
                .noting(why)
        };
        let Some(times) = self.times() else {
            return self.push(bare("some runs were censored, so there is no simulated mean"));
        };
        let (moments, mean) = (Moments::of(&times), barriers.mean_time(self.summary));
        let mut rows = self.logs(&times, poisson.mean, laplace);
        rows.extend(match theory {
            None => vec![bare("no theory of T is given: the waits depend on the event before")],
            Some(theory) if !theory.mean.is_finite() => vec![bare("T has no finite mean")],
            Some(theory) if theory.sd.is_infinite() => {
                vec![
                    self.mean_row("mean_passage_time", Some(theory.mean), mean)
                        .noting("T has no variance, so its mean settles slowly"),
                ]
            }
            Some(theory) => {
                let sd = finite(theory.sd).map(|sd| match mean.note {
                    Some(note) => Comparison::new(
                        self.model,
                        "sd_passage_time",
                        Some(sd),
                        Some(moments.sd),
                        None,
                    )
                    .noting(note),
                    None => self.row("sd_passage_time", sd, moments.sd_estimate()),
                });
                [self.mean_row("mean_passage_time", Some(theory.mean), mean)]
                    .into_iter()
                    .chain(sd)
                    .collect()
            }
        });
        rows.push(self.exit_row(poisson.upper_probability));
        rows.into_iter().for_each(|row| self.push(row));
    }

    /// The rows of a theory that has only the mean and the exit.
    pub fn mean_and_exit(&mut self, mean: Option<f64>, note: &str, upper_probability: Option<f64>) {
        let Some(barriers) = self.case.barriers else { return };
        if self.times().is_none() {
            let row = Comparison::new(self.model, "mean_passage_time", mean, None, None);
            return self.push(row.noting(format!("{note}; some runs were censored")));
        }
        let row = self.mean_row("mean_passage_time", mean, barriers.mean_time(self.summary));
        self.push(row.noting(row.note.map_or(note.into(), |own| format!("{note}; {own}"))));
        let row = upper_probability.map(|chance| self.exit_row(chance));
        self.summary.extend(self.table, row);
    }

    fn mean_row(&self, quantity: &'static str, theory: Option<f64>, mean: Mean) -> Comparison {
        Comparison {
            note: mean.note,
            ..Comparison::new(self.model, quantity, theory, Some(mean.value), mean.std_error)
        }
    }

    fn exit_row(&self, upper_probability: f64) -> Comparison {
        let runs = self.summary.rows::<Passage>();
        let upper = runs.iter().filter(|run| run.barrier == Some("upper")).count();
        self.row("upper_probability", upper_probability, Estimate::share(upper, runs.len()))
    }

    /// With Mittag-Leffler waits on the market's clock, ln T is an affine function of the Poisson case's
    /// ln T plus the log of an independent stable variable.
    fn logs(
        &self,
        times: &[f64],
        mean: f64,
        laplace: &dyn Fn(f64) -> Option<f64>,
    ) -> Vec<Comparison> {
        let theory = || {
            let Waits::Of(wait) = &self.case.waits else { return None };
            let beta = wait.downcast::<MittagLeffler>()?.beta();
            let (mean, variance) = log_moments(mean, laplace)?;
            let mean = wait.scale()?.ln()
                + (self.case.total_rate().ln() + mean) / beta
                + EULER * (1.0 / beta - 1.0);
            Some((mean, ((variance + PI * PI / 6.0) / (beta * beta) - PI * PI / 6.0).sqrt()))
        };
        let Some((mean, sd)) = theory() else { return Vec::new() };
        let logs: Vec<f64> = times.iter().map(|time| time.ln()).collect();
        vec![
            self.mean_row("mean_log_passage_time", Some(mean), Mean::of(&logs, Tail::LIGHT)),
            self.row("sd_log_passage_time", sd, Moments::of(&logs).sd_estimate()),
        ]
    }

    pub fn kolmogorov_smirnov(
        &mut self,
        quantity: &'static str,
        times: &[f64],
        cdf: impl Fn(f64) -> f64,
    ) {
        let distance = ks_distance(times, cdf);
        let note = format!("p = {:.2e}", ks_p_value(distance, times.len() as f64));
        self.push(Comparison::distance(self.model, quantity, distance).noting(note));
    }
}

/// The mean and variance of ln T, from its Laplace transform and its mean.
///
/// With E a unit exponential, the transform at s is P(E/T > s). So it gives the law of ln E - ln T, whose
/// moments are integrals of a smooth function that the trapezoid rule gets to about 1e-8.
fn log_moments(mean: f64, laplace: &dyn Fn(f64) -> Option<f64>) -> Option<(f64, f64)> {
    const STEP: f64 = 0.5;
    // Measured against ln E alone, whose survival is known, the integrands vanish at both ends.
    let (mut first, mut second) = (0.0, 0.0);
    for x in (-24..400).map(|step| f64::from(step) * STEP) {
        let gap = laplace(x.exp() / mean)? - (-x.exp()).exp();
        first += gap * STEP;
        second += 2.0 * x * gap * STEP;
        if x > 4.0 && gap < 1e-10 {
            let variance = second + 2.0 * EULER * first - first * first;
            return Some((mean.ln() - first, variance));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn log_moments_of_gamma_laws_are_digamma_and_trigamma() {
        let trigamma_1 = PI * PI / 6.0;
        for (shape, mean_log, variance) in
            [(1, -EULER, trigamma_1), (3, 1.5 - EULER, trigamma_1 - 1.25)]
        {
            let laplace = |s: f64| Some((1.0 + 7.0 * s).powi(-shape));
            let found = log_moments(7.0 * f64::from(shape), &laplace).unwrap();
            assert!((found.0 - mean_log - 7f64.ln()).abs() < 1e-7, "{found:?}");
            assert!((found.1 - variance).abs() < 1e-7, "{found:?}");
        }
    }
}
