//! The paper's two open questions: mixing under heavy tails, and flows that depend on each other.

use tickwalk_engine::testing::Tables;
use tickwalk_stats::Estimate;

use crate::{Finding, Findings, Lab, compared, numbers};

const RUNS: usize = 2000;
/// A law of waits, and times at which the price is on its way.
const WAITS: [(&str, [f64; 2]); 4] = [
    ("Exponential()", [100.0, 400.0]),
    ("Gamma(shape: 0.2, scale: 5)", [200.0, 800.0]),
    ("LogNormal(sigma: 2)", [100.0, 400.0]),
    ("MittagLeffler(beta: 0.5, scale: 1)", [1e4, 1e6]),
];

/// The cap turns away under one order in a thousand.
pub(crate) fn mixing(lab: &Lab) -> Findings {
    let mut findings = Vec::new();
    for (wait, times) in WAITS {
        let fields = |opening: usize, plugins: &str| {
            format!(
                "replicates: {RUNS}, markets: [Market(max_price: 10, opening_price: {opening})], stop: (time: {}),
                plugins: [ZeroIntelligence(limit_rate: 0.02, market_rate: 1, window: 2), SemiMarkov(wait: {wait}), {plugins}]",
                times[1]
            )
        };
        let tables = lab
            .run(&fields(1, &format!("Mixing(times: {times:?}), FiniteTraffic(max_orders: 3)")))?;
        let [theory, distance] =
            ["theory", "distance"].map(|column| numbers(&tables, "mixing", column));
        for (index, time) in times.iter().enumerate() {
            let name = format!("{wait}: distance at time {time}");
            findings.push(Finding::new(
                name,
                theory[index],
                distance[index],
                0.5 / (RUNS as f64).sqrt(),
            ));
        }
        let tables = lab.run(&fields(
            5,
            &format!("FirstPassage(), FiniteTraffic(max_orders: 3, times: {times:?})"),
        ))?;
        findings.extend(times.map(|time| passed(&tables, wait, time)));
    }
    Ok(findings)
}

fn passed(tables: &Tables, wait: &str, time: f64) -> Finding {
    let column = |name: &str| numbers(tables, "finite_traffic_passage_law", name);
    let theory = column("time")
        .iter()
        .position(|&own| own == time)
        .map_or(f64::NAN, |row| column("probability")[row]);
    let runs = numbers(tables, "first_passage", "time")
        .into_iter()
        .zip(tables["first_passage"].column::<Option<&str>>("barrier"));
    let share = Estimate::share(
        runs.filter(|(own, barrier)| *own <= time && barrier.is_some()).count(),
        RUNS,
    );
    Finding::new(
        format!("{wait}: P(T <= {time})"),
        theory,
        share.value,
        share.std_error.unwrap_or(f64::NAN),
    )
}

pub(crate) fn flows(lab: &Lab) -> Findings {
    let regimes = |speed: f64| {
        let (begins, ends) = (0.01 * speed, 0.03 * speed);
        format!(
            r#"Regimes(factors: [{{}}, {{"limit_buy": 3, "market_sell": 0.5}}], rates: [[0, {begins}], [{ends}, 0]])"#
        )
    };
    let row = |weights: [f64; 2]| {
        format!(
            r#"{{"limit_buy": {}, "limit_sell": {}, "market_buy": 1, "market_sell": 1}}"#,
            weights[0], weights[1]
        )
    };
    let runs_of_orders = format!(
        r#"SemiMarkov(wait: Exponential(), next: {{"limit_buy": {}, "limit_sell": {}}})"#,
        row([0.5, 0.05]),
        row([0.05, 0.5])
    );
    let refills = format!(
        r#"SemiMarkov(wait: Exponential(), next: {{"limit_buy": {}, "market_sell": {}}})"#,
        row([2.0, 0.3]),
        row([0.6, 0.3])
    );
    let passages = [
        ("regimes at low traffic", 20, 5e-5, regimes(1e-3), "LowTraffic()"),
        ("regimes", 20, 0.05, regimes(1.0), "FiniteTraffic(max_orders: 4)"),
        ("runs of limit orders", 12, 0.05, runs_of_orders, "FiniteTraffic(max_orders: 5)"),
    ];
    let mut findings = Vec::new();
    for (label, prices, rate, timing, theory) in passages {
        let tables = lab.run(&format!(
            "replicates: 10000, markets: [Market(max_price: {prices})],
            plugins: [ZeroIntelligence(limit_rate: {rate}, market_rate: 1, window: 2), {timing}, FirstPassage(), {theory}]"
        ))?;
        findings.extend(compared(
            &tables,
            &["mean_passage_time", "sd_passage_time", "upper_probability"],
            &[label],
        ));
    }
    for (label, rate, timing) in
        [("regimes", 0.05, regimes(1.0)), ("orders that bring on others", 0.3, refills)]
    {
        let tables = lab.run(&format!(
            "replicates: 40, markets: [Market(max_price: 1e9)], warm_up: (time: 3000), stop: (time: 3e4),
            plugins: [ZeroIntelligence(limit_rate: {rate}, market_rate: 1, window: 2), {timing}, QueueTheory()]"
        ))?;
        findings.extend(compared(
            &tables,
            &["mean_bid_depth", "bid_arrivals_finding_orders"],
            &[label],
        ));
    }
    Ok(findings)
}
