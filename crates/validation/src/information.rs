//! Known answers of the fundamental value, and of imitation.

use statrs::function::beta::ln_beta;
use statrs::function::factorial::ln_binomial;

use crate::{Finding, Findings, Lab, counts, numbers};

/// The volatility, the reversion, the rate of jumps, their size, and the mean of its square.
const VALUES: [(f64, f64, f64, &str, f64); 3] = [
    (2.0, 0.0, 0.0, "1", 1.0),
    (2.0, 0.3, 0.5, "3", 9.0),
    (0.0, 0.1, 2.0, "Exponential(scale: 2)", 8.0),
];

pub(crate) fn fundamental(lab: &Lab) -> Findings {
    let mut findings = Vec::new();
    for (volatility, reversion, rate, size, square) in VALUES {
        let tables = lab.run(&format!(
            "replicates: 2e4, markets: [Market(max_price: 99)], stop: (time: 7), plugins: [Controlled(),
             Fundamental(value: 50, volatility: {volatility}, reversion: {reversion}, jumps: (rate: {rate}, size: {size}), every: 0.7)]"
        ))?;
        let values = numbers(&tables, "fundamental", "value");
        for sample in [1, 10] {
            let time = 7.0 * sample as f64 / 10.0;
            let squares: Vec<f64> = values
                .iter()
                .skip(sample)
                .step_by(11)
                .map(|value| (value - 50.0).powi(2))
                .collect();
            let span = if reversion > 0.0 {
                -(-2.0 * reversion * time).exp_m1() / (2.0 * reversion)
            } else {
                time
            };
            let quantity = format!(
                "volatility {volatility}, reversion {reversion}, jumps at {rate}: variance at {time}"
            );
            findings.push(Finding::mean(
                quantity,
                (volatility * volatility + rate * square) * span,
                &squares,
            ));
        }
    }
    Ok(findings)
}

/// How many of `TRADERS` are of the first kind at the end of each run.
fn final_counts(
    lab: &Lab,
    first: u64,
    mutation: f64,
    time: u32,
) -> Result<Vec<f64>, tickwalk_engine::Failure> {
    let kind = |name: &str, count: u64| {
        format!(r#"NoiseTraders(traders: (name: "{name}", count: {count}, rate: 0), window: 1)"#)
    };
    let tables = lab.run(&format!(
        r#"replicates: 3000, markets: [Market(max_price: 99)], stop: (time: {time}), plugins: [{}, {},
           Selection(populations: ["a", "b"], rate: 1, mutation: {mutation}), Census(every: {time}, lives: false)]"#,
        kind("a", first),
        kind("b", TRADERS - first)
    ))?;
    Ok(counts(&tables, "census", "traders").into_iter().skip(2).step_by(4).collect())
}

const TRADERS: u64 = 6;

/// After Moran (1958) and Kirman (1993).
pub(crate) fn imitation(lab: &Lab) -> Findings {
    let share = |counts: &[f64], count: u64| {
        counts.iter().map(|&own| f64::from(own == count as f64)).collect::<Vec<_>>()
    };
    let (all, mutation) = (TRADERS as f64, 0.2);
    let (settled, shape) =
        (final_counts(lab, 3, mutation, 200)?, mutation * (all - 1.0) / (2.0 * (1.0 - mutation)));
    let chance = |count: u64| {
        let rest =
            ln_beta(count as f64 + shape, all - count as f64 + shape) - ln_beta(shape, shape);
        Finding::mean(
            format!("share of runs with {count} of {TRADERS}"),
            (ln_binomial(TRADERS, count) + rest).exp(),
            &share(&settled, count),
        )
    };
    let mut findings: Vec<_> = (0..=TRADERS).map(chance).collect();
    let squares: Vec<f64> = settled.iter().map(|count| (count - all / 2.0).powi(2)).collect();
    findings.push(Finding::mean(
        "variance",
        all * (2.0 * shape + all) / (4.0 * (2.0 * shape + 1.0)),
        &squares,
    ));
    for first in [1, 4] {
        let takeovers = share(&final_counts(lab, first, 0.0, 300)?, TRADERS);
        findings.push(Finding::mean(
            format!("takeover from {first} of {TRADERS}"),
            first as f64 / all,
            &takeovers,
        ));
    }
    Ok(findings)
}
