//! The course of a chain on the market's clock, from its Laplace transform.
//!
//! Let the chain have the generator A and fire at the total rate L, and let a wait have the transform w(s). With
//! z = w / (L (1 - w)), the law at time t has the transform `start (I - zA)^-1 / s` (Montroll and Weiss).

use std::cell::Cell;
use std::f64::consts::{LN_2, PI};

use tickwalk_engine::{Complex, Law};

use super::Reduced;
use crate::case::{Case, Waits};

/// Abate and Whitt's method adds exp(-DAMPING) of a later value to the one that is wanted.
const DAMPING: f64 = 18.4;
/// Euler's summation averages this many partial sums.
const AVERAGED: usize = 12;
const MOST_TERMS: usize = 700;
const AIM: f64 = 1e-7;
const FEW_STAIRS: f64 = 300.0;

pub(crate) struct Inverter {
    wait: Option<Law>,
    rate: f64,
    /// The largest error that any value may have had.
    worst: Cell<f64>,
}

impl Inverter {
    /// Fails with the reason if the waits are not known well enough.
    pub fn of(case: &Case) -> Result<Inverter, String> {
        let wait = match &case.waits {
            Waits::Exponential => None,
            Waits::ByEvent { .. } => return Err("the waits depend on the event before".into()),
            Waits::Of(wait) if wait.laplace(1.0).is_none() => {
                return Err(format!(
                    "the law {} gives no Laplace transform or survival function",
                    wait.name()
                ));
            }
            Waits::Of(wait) => Some(wait.clone()),
        };
        Ok(Inverter { wait, rate: case.total_rate(), worst: Cell::new(0.0) })
    }

    /// Whether all waits are equal, so that every course is a staircase.
    pub fn is_stepped(&self) -> bool {
        self.wait.as_ref().is_some_and(|wait| wait.variance() == 0.0)
    }

    /// A warning, if any value since the last call may lack its fourth decimal.
    pub fn doubt(&self, subject: &str) -> Option<String> {
        let worst = self.worst.replace(0.0);
        (worst > 1e-4).then(|| format!("{subject} may be off by {worst:.0e}: the law of waits is nearly regular, has jumps, or gives only `laplace`"))
    }

    /// The model's sums at a time.
    pub fn at(&self, model: &Reduced, time: f64) -> Vec<f64> {
        let Some(wait) = &self.wait else { return self.euler(model, time, |s| s.finv()) };
        let stairs = tickwalk_engine::decimal(time / wait.mean()).floor();
        if self.is_stepped() && stairs < FEW_STAIRS {
            return model.read(&model.after(stairs as usize, self.rate));
        }
        // A sum that is too short to see the stairs gives the value in the middle of one.
        let time = if self.is_stepped() { (stairs + 0.5) * wait.mean() } else { time };
        if wait.survival_transform(Complex::ONE).is_some() {
            return self.euler(model, time, |s| {
                self.z(s * wait.survival_transform(s).unwrap_or_default())
            });
        }
        let exact = |s: f64| self.z((1.0 - wait.laplace(s).unwrap_or(f64::NAN)).into());
        if !wait.variance().is_normal() {
            return self.stehfest(model, time, 7, |s| model.resolve(exact(s)));
        }
        // Stehfest's method is rough, so it finds only the difference from a gamma law with the same mean and variance.
        let scale = wait.variance() / wait.mean();
        let gamma = |s: Complex| self.z(gamma_complement(wait.mean() / scale, s * scale));
        let mut sums = self.euler(model, time, gamma);
        if time < 1e5 * wait.mean().max(scale) {
            let gaps = |s: f64| {
                model
                    .resolve(exact(s))
                    .iter()
                    .zip(model.resolve(gamma(s.into())))
                    .map(|(a, b)| a - b)
                    .collect()
            };
            sums.iter_mut()
                .zip(self.stehfest(model, time, 5, gaps))
                .for_each(|(sum, more)| *sum += more);
        }
        sums
    }

    /// From 1 - w.
    fn z(&self, complement: Complex) -> Complex {
        Some(1.0 - complement)
            .filter(|w| w.l1_norm() > 1e-16)
            .unwrap_or(1e-16.into())
            .fdiv(complement * self.rate)
    }

    /// Nearly equal waits put ripples on a course, which a sum can pass over and still seem to have converged.
    fn terms_to_see_ripples(&self, time: f64) -> Option<usize> {
        let wait = self
            .wait
            .as_ref()
            .filter(|wait| wait.variance() > 0.0 && wait.variance() < 0.1 * wait.mean().powi(2))?;
        let firings = time / wait.mean();
        // Higher ones have died away by a factor of e^12.
        let harmonics = (12.0 / (2.0 * PI * PI * firings * wait.variance())).sqrt() * wait.mean();
        Some((2.0 * firings * harmonics.floor()) as usize)
    }

    fn euler(&self, model: &Reduced, time: f64, z: impl Fn(Complex) -> Complex) -> Vec<f64> {
        let (mut partial_sums, mut before) = (Vec::<Vec<f64>>::new(), Vec::new());
        let wanted = self.terms_to_see_ripples(time);
        let mut count = 2 * AVERAGED + wanted.filter(|&terms| terms < MOST_TERMS).unwrap_or(0);
        if let Some(wait) = self.wait.as_ref().filter(|_| wanted >= Some(MOST_TERMS)) {
            // About a tenth of what one firing changes.
            self.worst.set(self.worst.get().max(0.1 * wait.mean() / time));
        }
        loop {
            for term in partial_sums.len()..count {
                let scaled = Complex::new(DAMPING / 2.0, PI * term as f64);
                let weight =
                    (DAMPING / 2.0).exp() * if term == 0 { 0.5 } else { (-1f64).powi(term as i32) };
                let mut sums: Vec<f64> = model
                    .resolve(z(scaled / time))
                    .iter()
                    .map(|x| weight * (x / scaled).re)
                    .collect();
                partial_sums.last().inspect(|last| super::krylov::add(&mut sums, 1.0, last));
                partial_sums.push(sums);
            }
            let mut average = vec![0.0; partial_sums[0].len()];
            for (index, sums) in partial_sums[count - AVERAGED..].iter().enumerate() {
                super::krylov::add(
                    &mut average,
                    binomial(AVERAGED - 1, index) / 2f64.powi(AVERAGED as i32 - 1),
                    sums,
                );
            }
            let sums = model.read(&average);
            if !before.is_empty() && (gap(&sums, &before) < AIM || count >= MOST_TERMS) {
                self.worst.set(self.worst.get().max(gap(&sums, &before)));
                return sums;
            }
            (before, count) = (sums, count + count / 3);
        }
    }

    /// Gaver and Stehfest's inversion, which needs only real s. It takes twice `order` terms.
    fn stehfest(
        &self,
        model: &Reduced,
        time: f64,
        order: usize,
        resolve: impl Fn(f64) -> Vec<Complex>,
    ) -> Vec<f64> {
        let real = |k: usize| resolve(k as f64 * LN_2 / time).iter().map(|x| x.re).collect();
        let values: Vec<Vec<f64>> = (1..=2 * order).map(real).collect();
        let [rough, fine] = [order - 1, order].map(|order| {
            let (mut sum, factorial) =
                (vec![0.0; values[0].len()], (1..=order).product::<usize>() as f64);
            for k in 1..=2 * order {
                let term = |j: usize| {
                    (j as f64).powi(order as i32 + 1)
                        * binomial(order, j)
                        * binomial(2 * j, j)
                        * binomial(j, k - j)
                };
                let weight = (k.div_ceil(2)..=k.min(order)).map(term).sum::<f64>() / factorial;
                super::krylov::add(
                    &mut sum,
                    (-1f64).powi((k + order) as i32) * weight / k as f64,
                    &values[k - 1],
                );
            }
            model.read(&sum)
        });
        self.worst.set(self.worst.get().max(gap(&rough, &fine)));
        fine
    }
}

fn binomial(all: usize, chosen: usize) -> f64 {
    (0..chosen).map(|index| (all - index) as f64 / (index + 1) as f64).product()
}

fn gap(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| (a - b).abs()).sum()
}

/// 1 - (1 + x)^-shape, without loss for a small x.
fn gamma_complement(shape: f64, x: Complex) -> Complex {
    let power = -shape
        * Complex::new((x.re * (2.0 + x.re) + x.im * x.im).ln_1p() / 2.0, x.im.atan2(1.0 + x.re));
    let (sine, cosine) = power.im.sin_cos();
    Complex::new(
        2.0 * (power.im / 2.0).sin().powi(2) - power.re.exp_m1() * cosine,
        -power.re.exp() * sine,
    )
}

/// The time at which a falling function reaches `level`, searched for from `guess` by the Illinois method on ln t. It is zero
/// if the function is never above that, and infinite if it never gets there.
pub(crate) fn time_of_fall(level: f64, guess: f64, falling: impl Fn(f64) -> f64) -> f64 {
    let point = |log: f64| (log, falling(log.exp()) - level);
    let mut old = point(guess.ln());
    let (mut new, mut step) = (old, 0.05f64.copysign(old.1));
    while (new.1 > 0.0) == (step > 0.0) && new.1 != 0.0 {
        if new.0.abs() >= 600.0 {
            return if step > 0.0 { f64::INFINITY } else { 0.0 };
        }
        (old, new, step) = (new, point((new.0 + step).clamp(-600.0, 600.0)), 3.0 * step);
    }
    for _ in 0..100 {
        if new.1.abs() < 1e-9 || (new.0 - old.0).abs() < 1e-8 {
            break;
        }
        let next = point(new.0 - new.1 * (new.0 - old.0) / (new.1 - old.1));
        old = if (next.1 > 0.0) == (new.1 > 0.0) { (old.0, old.1 / 2.0) } else { new };
        new = next;
    }
    new.0.exp()
}
