//! Known answers of entry and exit.

use crate::{Finding, Findings, Lab, counts};

const ARRIVALS: f64 = 2.0;
const TIMES: [usize; 3] = [1, 4, 12];

/// A law of lifetimes, and the integral of its survival function up to a time.
type Lifetime = (&'static str, fn(f64) -> f64);

const LIFETIMES: [Lifetime; 4] = [
    ("Exponential(scale: 3)", |time| -3.0 * (-time / 3.0).exp_m1()),
    ("2.5", |time| time.min(2.5)),
    ("Uniform(min: 0, max: 6)", |time| time.min(6.0) - time.min(6.0).powi(2) / 12.0),
    // It has no mean, and the population grows for ever.
    ("Pareto(shape: 0.5, scale: 1)", |time| 2.0 * time.sqrt() - 1.0),
];

/// The newcomers present are Poisson, whatever the law of their lifetimes (the M/G/infinity queue).
pub(crate) fn newcomers(lab: &Lab) -> Findings {
    let mut findings = Vec::new();
    for (lifetime, integral) in LIFETIMES {
        let tables = lab.run(&format!(
            "replicates: 4000, markets: [Market(max_price: 99)], stop: (time: 12), plugins: [
            NoiseTraders(traders: (count: 0, rate: 0.2, arrivals: {ARRIVALS}, lifetime: {lifetime}), window: 3),
            Census(every: 1, lives: false)]"
        ))?;
        let counts = counts(&tables, "census", "traders");
        for time in TIMES {
            let present: Vec<f64> = counts.iter().copied().skip(time).step_by(13).collect();
            let mean = ARRIVALS * integral(time as f64);
            let squares: Vec<f64> = present.iter().map(|count| (count - mean).powi(2)).collect();
            findings.push(Finding::mean(
                format!("lifetime {lifetime}, time {time}: mean"),
                mean,
                &present,
            ));
            findings.push(Finding::mean(
                format!("lifetime {lifetime}, time {time}: variance"),
                mean,
                &squares,
            ));
        }
    }
    Ok(findings)
}
