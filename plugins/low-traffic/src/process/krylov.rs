//! Van der Vorst's BiCGSTAB. It needs a few vectors of memory, where a sparse factorisation of these
//! chains would fill in.

use tickwalk_engine::Stream;
use tickwalk_engine::run::Control;

/// Multiplications that one system may take.
const BUDGET: usize = 20_000_000_000;
const MAX_ITERATIONS: usize = 100_000;
/// Residuals relative to the right side: the aim, and what will do once rounding stops all progress.
const AIM: f64 = 1e-13;
const ENOUGH: f64 = 1e-8;

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(super) fn add(to: &mut [f64], factor: f64, other: &[f64]) {
    to.iter_mut().zip(other).for_each(|(to, other)| *to += factor * other);
}

/// Solves Ax = b, where `apply` multiplies by A in about `cost` steps. Returns nothing unless the true
/// residual is small.
pub(super) fn solve(
    b: &[f64],
    cost: usize,
    apply: impl Fn(&[f64], &mut [f64]),
    control: &Control,
) -> Option<Vec<f64>> {
    let size = dot(b, b).sqrt();
    let mut iterations = (BUDGET / (2 * cost + 12 * b.len())).min(MAX_ITERATIONS);
    let [mut x, mut v, mut t] = [(); 3].map(|()| vec![0.0; b.len()]);
    let mut rng = Stream::from_seed(0);
    let mut best = f64::INFINITY;
    // Each round starts from the true residual, since the one that the method carries drifts from it.
    loop {
        apply(&x, &mut t);
        let mut r: Vec<f64> = b.iter().zip(&t).map(|(b, product)| b - product).collect();
        let residual = dot(&r, &r).sqrt();
        if residual <= AIM * size || residual.is_nan() || residual > best / 2.0 || iterations == 0 {
            return (residual <= ENOUGH * size).then_some(x);
        }
        best = residual;
        // The usual choice of r itself breaks down on these nearly periodic chains.
        let shadow: Vec<f64> = b.iter().map(|_| rng.exponential()).collect();
        let (mut p, mut rho) = (r.clone(), dot(&shadow, &r));
        while iterations > 0 && !control.is_interrupted() {
            iterations -= 1;
            apply(&p, &mut v);
            let alpha = rho / dot(&shadow, &v);
            if !alpha.is_finite() {
                break;
            }
            add(&mut x, alpha, &p);
            add(&mut r, -alpha, &v);
            if dot(&r, &r).sqrt() <= AIM * size / 2.0 {
                break;
            }
            apply(&r, &mut t);
            let omega = dot(&t, &r) / dot(&t, &t);
            add(&mut x, omega, &r);
            add(&mut r, -omega, &t);
            let next_rho = dot(&shadow, &r);
            let beta = next_rho / rho * alpha / omega;
            (0..p.len()).for_each(|i| p[i] = r[i] + beta * (p[i] - omega * v[i]));
            rho = next_rho;
        }
    }
}
