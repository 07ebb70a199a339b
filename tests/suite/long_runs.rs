//! Long-run values have standard errors only where the runs can show them.

use crate::support::*;

const UNSETTLED: &str = "the runs are too short to have settled";

fn queue(load: f64) -> String {
    format!("ZeroIntelligence(limit_rate: {load}, market_rate: 1, window: 5), QueueTheory()")
}

#[test]
fn prices_that_have_not_mixed_are_warned_of_at_any_number_of_runs() {
    for replicates in [1, 31, 32, 1000] {
        for warm_up in ["", "warm_up: (trades: 300),"] {
            let more = format!("replicates: {replicates}, {warm_up} stop: (trades: 500)");
            let results = run(200, &format!("{AUCTION}, PriceDistribution()"), &more);
            assert_contains(&results.warnings(), "PriceDistribution: the runs are too short");
            assert!(
                results
                    .floats("price_distribution", "trade_share_std_error")
                    .iter()
                    .all(|error| error.is_nan())
            );
        }
    }
}

#[test]
fn queues_that_have_not_settled_say_so() {
    // In the last case no run is long enough to show any drift.
    for more in ["stop: (time: 200)", "stop: (time: 3000)", "warm_up: (time: 300), stop: (time: 2)"]
    {
        let results = run(1_000_000_000, &queue(0.95), &format!("replicates: 1000, {more}"));
        assert_contains(&results.warnings(), UNSETTLED);
        assert_contains(results.texts("comparison", "note")[0], UNSETTLED);
        assert!(results.compared("mean_bid_depth", "std_error")[0].is_nan());
    }
}

#[test]
fn many_short_runs_that_have_settled_get_their_errors_and_no_warning() {
    for (warm_up, stop) in
        [("time: 150", "time: 3"), ("time: 150", "time: 200"), ("time: 150", "trades: 300")]
    {
        let more = format!("replicates: 2e4, warm_up: ({warm_up}), stop: ({stop})");
        let results = run(1_000_000_000, &queue(0.5), &more);
        let [depth, error] =
            ["simulated", "std_error"].map(|column| results.compared("mean_bid_depth", column)[0]);
        assert_eq!(results.warnings(), "", "{stop}");
        assert_agrees(depth, 1.0, error);
        let prices = run(12, &format!("{AUCTION}, PriceDistribution()"), &more);
        assert!(
            prices.warnings().is_empty()
                && prices.floats("price_distribution", "time_share_std_error")[0] > 0.0,
            "{stop}"
        );
    }
}

#[test]
fn one_short_run_of_a_busy_queue_never_gets_an_error() {
    let more = format!(
        r#"sweep: [{{"trial": {:?}}}], warm_up: (time: 3000), stop: (time: 2000)"#,
        (0..300).collect::<Vec<_>>()
    );
    let results = run(1_000_000_000, &queue(0.9), &more);
    assert!(results["comparison"].height() >= 300);
    assert!(results.floats("comparison", "std_error").iter().all(|error| error.is_nan()));
    assert!(results.texts("comparison", "note").iter().all(|note| note.contains("too short")));
}

#[test]
fn shares_of_time_have_no_errors_where_waits_have_no_variance() {
    let plugins = "ZeroIntelligence(limit_rate: 0.1, market_rate: 1, window: 2), PriceDistribution(), SemiMarkov(wait: MittagLeffler(beta: 0.6))";
    let results =
        run(6, plugins, "seed: 2, replicates: 100, warm_up: (trades: 50), stop: (trades: 2000)");
    let errors = |column| results.floats("price_distribution", column);
    assert!(
        errors("time_share_std_error").iter().all(|error| error.is_nan())
            && errors("trade_share_std_error")[0] > 0.0
    );
    assert_contains(&results.warnings(), "for time_share, the waits have no variance");
}

#[test]
fn a_hawkes_rate_without_a_history_has_no_error_while_that_matters() {
    let hawkes =
        r#"Hawkes(kernels: [(from: "limit_buy", to: "limit_buy", branching: 0.5, decay: 0.1)])"#;
    let note = |more: &str| {
        run(
            99,
            &format!("{AUCTION}, {hawkes}"),
            &format!("replicates: 400, {more} stop: (time: 100)"),
        )
        .texts("comparison", "note")[0]
    };
    assert_contains(note(""), UNSETTLED);
    assert_eq!(note("warm_up: (time: 200),"), "");
}

#[test]
fn the_theory_gives_no_shares_of_time_where_a_wait_after_some_event_has_no_mean() {
    let shares = |after: &str| {
        let plugins = format!(
            "{AUCTION}, SemiMarkov(wait: 1, after: {{{after}}}), FiniteTraffic(max_orders: 2)"
        );
        run(6, &plugins, "stop: (trades: 9)").floats("finite_traffic_prices", "time_probability")
    };
    assert_near(shares("").iter().sum(), 1.0, 1e-12);
    assert_near(shares(r#""market_buy": 50"#).iter().sum(), 1.0, 1e-12);
    assert!(shares(r#""market_buy": Pareto(shape: 0.5)"#).iter().all(|share| share.is_nan()));
}

#[test]
fn a_mean_of_few_runs_has_no_error_and_says_why() {
    let results = run(10, &format!("{AUCTION}, FirstPassage(), LowTraffic()"), "replicates: 10");
    assert!(
        results.floats("first_passage_summary", "std_error")[0].is_nan()
            && results.warnings().is_empty()
    );
    assert_contains(results.texts("first_passage_summary", "caution")[0], "too few");
    assert_contains(results.texts("comparison", "note")[0], "too few");
}

#[test]
fn a_queue_whose_waits_have_no_variance_gets_no_error_even_over_a_fixed_time() {
    // Such runs have a mean depth near 3.7 ± 0.2, and the long-run value is 2.34.
    let plugins = r#"ZeroIntelligence(limit_rate: 0.3, market_rate: 1, window: 5), QueueTheory,
        Renewal(sources: ["limit_buy", "limit_sell"], wait: Pareto(shape: 1.1))"#;
    let results =
        run(100_000, plugins, "replicates: 64, warm_up: (time: 1000), stop: (time: 5000)");
    assert!(results.floats("comparison", "std_error").iter().all(|error| error.is_nan()));
    assert_contains(results.texts("comparison", "note")[0], "no variance");
}
