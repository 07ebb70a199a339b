//! Simulate, export, fit: each model's settings come back within four standard errors.

use tickwalk::{Events, Export, FitModel, Results, Runner};

use crate::support::*;

/// Deep enough never to empty.
const BOOK: &str = "ContStoikovTalreja(limit_rates: [1.5, 1, 0.5], cancel_rates: [0.2, 0.1, 0.05], market_rate: 0)";

fn fitted(plugins: &str, time: u32, model: FitModel, events: Events) -> Results {
    let simulated = tickwalk::run(
        &scenario(
            100_000,
            &format!("{plugins}, Orders()"),
            &format!("seed: 1, warm_up: (time: 100), stop: (time: {time})"),
        )
        .parse()
        .unwrap(),
    );
    let sandbox = Sandbox::new();
    let [messages, book] =
        tickwalk::export(&simulated.unwrap(), &Export::default(), &sandbox.path("")).unwrap();
    let (results, scenario) =
        Runner::new(registry()).fit(model, events, &messages, Some(&book)).unwrap();
    assert!(
        tickwalk::run(&scenario.parse().unwrap()).unwrap().manifest().totals.trades > 100,
        "{scenario}"
    );
    results
}

/// `key` is the row's events, model, parameter and source, as far as it has them.
#[track_caller]
pub fn assert_recovers(results: &Results, key: &str, truths: &[f64]) {
    let columns =
        ["events", "model", "parameter", "from"].map(|column| words(results, "fit", column));
    let keys: Vec<String> = (0..columns[0].len())
        .map(|row| columns.each_ref().map(|column| column[row].as_str()).join(" ").trim().into())
        .collect();
    let [estimates, errors] = ["estimate", "std_error"]
        .map(|column| only(numbers(results, "fit", column), &keys, key.into()));
    assert_eq!(estimates.len(), truths.len(), "{key}");
    for ((estimate, error), &truth) in estimates.into_iter().zip(errors).zip(truths) {
        assert_agrees(estimate, truth, error);
        assert!(error < 0.2 * truth, "{key}: an error of {error} would let anything pass");
    }
}

#[test]
fn each_waiting_law_is_recovered_and_ranked_first() {
    let cases = [
        ("Weibull(shape: 0.6, scale: 0.8)", "weibull", "shape", 0.6, 0.8),
        ("Gamma(shape: 3, scale: 0.4)", "gamma", "shape", 3.0, 0.4),
        ("LogNormal(sigma: 1.2, scale: 0.5)", "log_normal", "sigma", 1.2, 0.5),
        ("Pareto(shape: 1.8, scale: 0.5)", "pareto", "shape", 1.8, 0.5),
        ("MittagLeffler(beta: 0.85, scale: 0.6)", "mittag_leffler", "beta", 0.85, 0.6),
    ];
    for (law, model, name, shape, scale) in cases {
        let results = fitted(
            &format!(r#"{BOOK}, MarketOrders(rate: 1), Renewal(sources: ["market"], wait: {law})"#),
            4000,
            FitModel::Waits,
            Events::Market,
        );
        assert_eq!(
            (
                words(&results, "fit_quality", "model")[0].as_str(),
                numbers(&results, "fit_quality", "converged")[0]
            ),
            (model, 1.0)
        );
        assert_recovers(&results, &format!("market {model} {name}"), &[shape]);
        assert_recovers(&results, &format!("market {model} scale"), &[scale]);
        assert!(
            tickwalk_stats::ks_p_value(
                numbers(&results, "fit_quality", "ks_distance")[0],
                numbers(&results, "fit_quality", "observations")[0]
            ) > 0.001
        );
    }
}

#[test]
fn waits_are_fitted_for_each_kind_of_order() {
    let flow = BOOK.replace("market_rate: 0", "market_rate: 0.5");
    let results = fitted(
        &format!(
            r#"{flow}, Renewal(sources: ["limit_sell"], wait: Weibull(shape: 1.5, scale: 0.3))"#
        ),
        1500,
        FitModel::Waits,
        Events::All,
    );
    assert_recovers(&results, "limit_sell weibull shape", &[1.5]);
    assert_recovers(&results, "limit_buy exponential scale", &[1.0 / 3.0]);
    assert_recovers(&results, "market_buy exponential scale", &[2.0]);
}

#[test]
fn hawkes_kernels_are_recovered() {
    let one = r#"MarketOrders(rate: 0.4), Hawkes(kernels: [(from: "market", to: "market", branching: 0.5, decay: 30)])"#;
    let deep = "ContStoikovTalreja(limit_rates: [3, 2, 1], cancel_rates: [0.1], market_rate: 0.3)";
    let results = fitted(
        &format!("{}, {one}", deep.replace("0.3", "0")),
        5000,
        FitModel::Hawkes,
        Events::Market,
    );
    [("base_rate", 0.4), ("branching market", 0.5), ("decay", 30.0)].into_iter().for_each(
        |(key, truth)| assert_recovers(&results, &format!("market hawkes {key}"), &[truth]),
    );

    let crossed = r#"Hawkes(kernels: [(from: "market_buy", to: "market_sell", branching: 0.4, decay: 8), (from: "market_sell", to: "limit_buy", branching: 0.9, decay: 50)])"#;
    let results = fitted(&format!("{deep}, {crossed}"), 3000, FitModel::Hawkes, Events::All);
    let truths = [
        ("market_sell hawkes branching market_buy", 0.4),
        ("market_sell hawkes decay", 8.0),
        ("limit_buy hawkes branching market_sell", 0.9),
        ("limit_buy hawkes base_rate", 6.0),
    ];
    truths.into_iter().for_each(|(key, truth)| assert_recovers(&results, key, &[truth]));
}

#[test]
fn rates_by_distance_are_recovered() {
    let results = fitted(
        &BOOK.replace("market_rate: 0", "market_rate: 0.7"),
        5000,
        FitModel::ContStoikovTalreja,
        Events::All,
    );
    assert_recovers(&results, "limit cont_stoikov_talreja limit_rate", &[1.5, 1.0, 0.5]);
    assert_recovers(&results, "cancel cont_stoikov_talreja cancel_rate", &[0.2, 0.1, 0.05]);
    assert_recovers(&results, "market cont_stoikov_talreja market_rate", &[0.7]);
    assert_eq!(results.manifest().warnings, []);
}

#[test]
fn a_fit_warns_when_a_side_was_often_empty() {
    let results = fitted(AUCTION, 3000, FitModel::Waits, Events::Market);
    assert_contains(&results.manifest().warnings[0].message, "side was empty for");
}

#[test]
fn an_explosive_fit_says_so_and_its_scenario_still_runs() {
    // A rate that grows exponentially is what an unstable process looks like.
    let factors: Vec<f64> = (0..40).map(|step| 0.05 * 1.25f64.powi(step)).collect();
    let times: Vec<i32> = (0..40).map(|step| if step == 0 { 0 } else { 100 + step }).collect();
    let flow = format!(
        r#"ContStoikovTalreja(limit_rates: [300], cancel_rates: [0.1], market_rate: 0), MarketOrders(rate: 1), TimeOfDay(sources: ["market"], times: {times:?}, factors: {factors:?})"#
    );
    let sandbox = Sandbox::with(&scenario(
        1000,
        &format!("{flow}, Orders()"),
        "seed: 1, warm_up: (time: 100), stop: (time: 40)",
    ));
    ["run s.ron --out a", "export a"].into_iter().for_each(|call| _ = sandbox.expect(0, call));
    assert_contains(
        &sandbox.expect(0, "fit hawkes a/lobster/message.csv --events market --out f"),
        "the fitted process is not stable",
    );
    assert_contains(&sandbox.read("f/report.html"), "Goodness of fit");
    sandbox.expect(0, "run f/scenario.ron");
}
