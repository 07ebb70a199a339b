//! `Regimes`, and the theory of flows with hidden phases.

use tickwalk::engine::{FlowPhases, Role};
use tickwalk::prelude::*;
use tickwalk::testing::{self, Tables};

use crate::support::*;

const REGIMES: &str = r#"Regimes(factors: [{}, {"limit_buy": 3, "market_sell": 0.5}], rates: [[0, 0.01], [0.03, 0]])"#;

fn theory(prices: u64, rate: f64, plugins: &str) -> Tables {
    run(
        prices,
        &format!("ZeroIntelligence(limit_rate: {rate}, market_rate: 1, window: 2), {plugins}"),
        "stop: (time: 1)",
    )
}

fn after(source: &str, [buy, sell]: [f64; 2]) -> String {
    format!(
        r#""{source}": {{"limit_buy": {buy}, "limit_sell": {sell}, "market_buy": 1, "market_sell": 1}}"#
    )
}

fn assert_digits(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 5e-6, "{found} for {expected}");
}

#[test]
fn regimes_have_the_known_theory() {
    let low = theory(20, 0.05, &format!("{REGIMES}, LowTraffic()"));
    assert_digits(low.floats("low_traffic_passage", "mean")[0], 322.1474);
    assert_digits(low.floats("low_traffic_passage", "upper_probability")[0], 0.113255);
    for (cap, mean) in [(2, 372.3120), (3, 370.0313)] {
        let capped = theory(20, 0.05, &format!("{REGIMES}, FiniteTraffic(max_orders: {cap})"));
        assert_digits(capped.floats("finite_traffic_passage", "mean")[0], mean);
    }
    assert_digits(
        theory(20, 0.05, &format!("{REGIMES}, QueueTheory()")).compared("mean_bid_depth", "theory")
            [0],
        0.140198,
    );
}

#[test]
fn orders_that_bring_on_others_have_the_known_theory() {
    let next = format!(
        "SemiMarkov(wait: Exponential(), next: {{{}, {}}})",
        after("limit_buy", [2.0, 0.3]),
        after("market_sell", [0.6, 0.3])
    );
    assert_digits(
        theory(20, 0.3, &format!("{next}, QueueTheory()")).compared("mean_bid_depth", "theory")[0],
        3.081758,
    );
    let next = format!(
        "SemiMarkov(wait: Exponential(), next: {{{}, {}}})",
        after("limit_buy", [0.5, 0.05]),
        after("limit_sell", [0.05, 0.5])
    );
    for (cap, mean) in [(2, 214.0116), (3, 210.2449), (4, 209.5038)] {
        let tables =
            theory(12, 0.05, &format!("{next}, LowTraffic(), FiniteTraffic(max_orders: {cap})"));
        assert_digits(tables.floats("finite_traffic_passage", "mean")[0], mean);
        assert_contains(
            &tables.warnings(),
            "LowTraffic: no theory is given: one limit order brings on another",
        );
    }
}

#[test]
fn waits_that_depend_on_the_event_keep_their_mean_passage_time() {
    let plugins = r#"ZeroIntelligence(limit_rate: 0.05, market_rate: 1, window: 2), FirstPassage(), FiniteTraffic(max_orders: 4),
        SemiMarkov(wait: Fixed(), after: {"limit_buy": Gamma(shape: 2, scale: 5), "market_buy": 0.1})"#;
    let tables = run(8, plugins, "replicates: 10000");
    let [theory, simulated, error] = ["theory", "simulated", "std_error"]
        .map(|column| tables.compared("mean_passage_time", column)[0]);
    assert_agrees(simulated, theory, error);
}

/// Each wait of `limit_buy` is the sum of two exponential ones.
#[derive(Deserialize)]
struct Erlang {}

#[derive(Clone)]
struct TwoWaits;

impl tickwalk::engine::Timer for TwoWaits {
    fn schedule(&mut self, dial: &mut tickwalk::engine::Dial) -> f64 {
        let wait = dial.rng().exponential() + dial.rng().exponential();
        dial.after(wait)
    }

    fn ring(&mut self, _: &mut tickwalk::engine::Dial) -> Option<usize> {
        Some(0)
    }

    fn revise(&mut self, _: &mut tickwalk::engine::Dial, due: f64) -> f64 {
        due
    }
}

impl Plugin for Erlang {
    const NAME: &str = "Erlang";
    const ROLE: Role = Role::Timing;

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let source = model.find_source("limit_buy", "")?;
        model.claim(&[source], &[], TwoWaits)?;
        let mut phases = FlowPhases::new(vec![1.0, 0.0]);
        phases.changes[0][1] = 1.0;
        phases.firings.insert("limit_buy", vec![vec![0.0, 0.0], vec![1.0, 0.0]]);
        model.describe_phases(phases)
    }
}

#[test]
fn an_outside_clock_that_describes_its_phases_gets_the_theory() {
    let plugins = format!("{AUCTION}, Erlang(), QueueTheory()");
    let outside =
        testing::run(&registry().with::<Erlang>(), &scenario(99, &plugins, "stop: (time: 1)"));
    let renewal =
        theory(99, 0.5, r#"Renewal(sources: ["limit_buy"], wait: Gamma(shape: 2)), QueueTheory()"#);
    for quantity in ["mean_bid_depth", "bid_arrivals_finding_orders"] {
        assert_digits(
            outside.compared(quantity, "theory")[0],
            renewal.compared(quantity, "theory")[0],
        );
    }
}

/// The count of a Markov-modulated Poisson process has a known mean and variance.
#[test]
fn regimes_scale_sources_and_traders_on_any_clock() {
    let regimes = |start| {
        format!(
            r#"Regimes(factors: [{{"noise": 0}}, {{"noise": 2}}], rates: [[0, 0.5], [0.5, 0]], {start})"#
        )
    };
    for clock in [
        "",
        "Renewal(wait: Exponential()),",
        "SemiMarkov(wait: Exponential()),",
        "TimeOfDay(times: [0, 1], factors: [1, 1], period: 2),",
    ] {
        let counts = |start| {
            let plugins = format!(
                "NoiseTraders(traders: (count: 3, rate: 1), window: 2), {clock} {}",
                regimes(start)
            );
            run(9, &plugins, "replicates: 4000, stop: (time: 2)")
                .integers("runs", "events")
                .into_iter()
                .map(|count| count as f64)
                .collect::<Vec<_>>()
        };
        let settled = counts("");
        assert_mean(&settled, 6.0);
        assert_mean(
            &settled.iter().map(|count| (count - 6.0).powi(2)).collect::<Vec<_>>(),
            6.0 + 18.0 * (1.0 + (-2f64).exp()),
        );
        assert_mean(&counts("start: 0"), 3.0 * (1.0 + (-2f64).exp()));
    }
}

#[test]
fn a_common_pace_keeps_every_source_s_rate_and_its_idle_firings() {
    let plugins = format!(
        "{AUCTION}, TimeOfDay(times: [0, 1, 3], factors: [4, 0, 1], period: 5), SourceCounts()"
    );
    let tables = run(99, &plugins, "replicates: 3000, warm_up: (time: 0.5), stop: (time: 7)");
    let firings = tables
        .integers("source_counts", "events")
        .into_iter()
        .zip(tables.integers("source_counts", "idle"));
    let firings: Vec<f64> = firings.map(|(events, idle)| (events + idle) as f64).collect();
    for (source, mean) in [("limit_buy", 2.4), ("market_buy", 8.0), ("market_sell", 8.0)] {
        let own = only(firings.clone(), &tables.texts("source_counts", "source"), source);
        assert_mean(&own, mean);
        assert_mean(&own.iter().map(|count| (count - mean).powi(2)).collect::<Vec<_>>(), mean);
    }
}

#[test]
fn regimes_keep_the_engine_s_invariants() {
    let fast = REGIMES.replace("0.01", "1").replace("0.03", "2");
    for more in [
        "",
        "TimeOfDay(times: [0, 1], factors: [2, 0], period: 3)",
        "Renewal(wait: Gamma(shape: 2))",
    ] {
        testing::check(
            &registry(),
            &scenario(
                30,
                &format!("{AUCTION}, {fast}, Trades(), SourceCounts(), Mixing(times: [5]), {more}"),
                "replicates: 3, stop: (time: 50)",
            ),
        );
    }
}

#[test]
fn a_market_that_has_died_under_regimes_ends() {
    let plugins = r#"MarketOrders(rate: 1), Regimes(factors: [{"market": 0}, {"market": 0}], rates: [[0, 1], [1, 0]])"#;
    assert_eq!(run(9, plugins, "stop: (trades: 5)").integers("runs", "events"), [0]);
}

#[test]
fn the_example_agrees_with_its_theory() {
    let tables = example("dependent-flows");
    let [theory, simulated, errors] = ["theory", "simulated", "std_error"]
        .map(|column| tables.compared("mean_passage_time", column));
    (0..theory.len())
        .for_each(|point| assert_agrees(simulated[point], theory[point], errors[point]));
    assert!(theory[0] > 1.2 * theory[6], "{theory:?}");
}

#[test]
fn regimes_that_the_runs_cannot_do_justice_to_are_warned_of() {
    let of = |rates: &str, more: &str| {
        let regimes =
            format!(r#"Regimes(factors: [{{}}, {{"limit_buy": 0}}], rates: {rates}, start: 0)"#);
        run(9, &format!("{AUCTION}, {regimes}, FirstPassage(), {more}"), "replicates: 40")
            .warnings()
    };
    assert_contains(&of("[[0, 1e-6], [1e-5, 0]]", ""), "enter regime 1 about 0.0 times");
    assert_contains(&of("[[0, 4000], [4000, 0]]", ""), "each change takes a step");
    assert_contains(
        &of(
            "[[0, 1], [0, 0]]",
            r#"Renewal(sources: ["limit_buy", "limit_sell"], wait: Pareto(shape: 1.5))"#,
        ),
        "T has no variance, by",
    );
    assert_eq!(of("[[0, 1], [1, 0]]", ""), "");
}
