//! Expectations of smooth functions, by the trapezoid rule. On the whole line its error falls
//! exponentially with the step.

const STEP: f64 = 1.0 / 256.0;

fn integral(from: f64, to: f64, integrand: impl Fn(f64) -> f64) -> f64 {
    let steps = ((to - from) / STEP) as u32;
    (0..=steps).map(|step| integrand(from + f64::from(step) * STEP)).sum::<f64>() * STEP
}

/// E f(X) for a unit exponential X, and f within [0, 1].
pub(crate) fn over_exponential(f: impl Fn(f64) -> f64) -> f64 {
    integral(-40.0, 4.0, |log| (log - log.exp()).exp() * f(log.exp()))
}

/// E f(Z) for a standard normal Z, and f within [0, 1].
pub(crate) fn over_normal(f: impl Fn(f64) -> f64) -> f64 {
    integral(-9.0, 9.0, |z| (-z * z / 2.0).exp() * f(z)) / std::f64::consts::TAU.sqrt()
}
