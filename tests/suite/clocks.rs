//! Renewal, semi-Markov, Hawkes and time-of-day clocks.

use statrs::function::gamma::gamma;
use tickwalk_stats::{Moments, ks_p_value, sorted};

use crate::support::*;

const BIDS: &str = "ZeroIntelligence(limit_rate: (buy: 1, sell: 0), market_rate: 0, window: 1)";
const BOOK: &str =
    "ContStoikovTalreja(limit_rates: [1.85, 1.51, 1.09], cancel_rates: [0.1], market_rate: 0.5)";

fn passage_times(plugins: &str, more: &str) -> Vec<f64> {
    sorted(
        run(14, &format!("{plugins}, FirstPassage()"), &format!("replicates: 3e4, {more}"))
            .floats("first_passage", "time"),
    )
}

fn same_law_p_value(a: &[f64], b: &[f64]) -> f64 {
    let share = |values: &[f64], x: f64| {
        values.partition_point(|&value| value <= x) as f64 / values.len() as f64
    };
    ks_p_value(
        a.iter().chain(b).map(|&x| (share(a, x) - share(b, x)).abs()).fold(0.0, f64::max),
        a.len() as f64 / 2.0,
    )
}

#[test]
fn every_clock_at_its_plainest_agrees_with_the_poisson_model() {
    // The cancels' rate follows the book, so waits in integrated rate are tested too.
    let flow = format!("{AUCTION}, Cancellations(rate: 0.4)");
    let plain = passage_times(&flow, "seed: 2");
    let clocks = [
        "Renewal(wait: Exponential())",
        "Renewal(wait: Exponential(), stationary: true)",
        "SemiMarkov(wait: Exponential())",
        "TimeOfDay(times: [0, 0.3], factors: [1, 1], period: 2)",
        r#"Hawkes(kernels: [(from: "market_buy", to: "cancellation", branching: 0, decay: 1)])"#,
    ];
    for clock in clocks {
        assert!(
            same_law_p_value(&plain, &passage_times(&format!("{flow}, {clock}"), "")) > 0.001,
            "{clock}"
        );
    }
    assert!(
        same_law_p_value(
            &plain,
            &passage_times(&flow, r#"sweep: [{"one": [1]}], paired: ["one"]"#)
        ) > 0.001
    );
    assert!(
        same_law_p_value(
            &plain,
            &passage_times(&format!("{flow}, Renewal(wait: Gamma(shape: 2))"), "")
        ) < 0.001
    );
}

#[test]
fn a_market_order_clock_keeps_running_over_an_empty_book() {
    let results = run(
        1000,
        &format!(
            r#"{AUCTION}, Renewal(sources: ["market_buy"], wait: Fixed()), Trades(), SourceCounts()"#
        ),
        "stop: (time: 1000)",
    );
    let buys = only(results.floats("trades", "time"), &results.texts("trades", "aggressor"), "buy");
    assert!(
        buys.len() > 200 && buys.iter().all(|time| time.fract() == 0.0),
        "a clock that restarted would leave the grid"
    );
    let (events, idle) = (
        results.integers("source_counts", "events"),
        results.get::<Option<i64>>("source_counts", "idle"),
    );
    assert_eq!(results.texts("source_counts", "source")[2..], ["market_buy", "market_sell"]);
    assert_eq!((events[2], idle[2], idle[3]), (buys.len() as i64, Some(1000 - events[2]), None));
}

fn counts(clock: &str, time: f64) -> Vec<f64> {
    let results = run(
        9,
        &format!(r#"{BIDS}, Renewal(sources: ["limit_buy"], {clock})"#),
        &format!("replicates: 4e4, stop: (time: {time})"),
    );
    results.integers("runs", "events").into_iter().map(|count| count as f64).collect()
}

#[test]
fn a_stationary_start_has_the_long_run_rate_at_once() {
    ["Weibull(shape: 0.4)", "Fixed()", "Pareto(shape: 1.5)"]
        .iter()
        .for_each(|law| assert_mean(&counts(&format!("wait: {law}, stationary: true"), 0.3), 0.3));
    assert!(Moments::of(&counts("wait: Weibull(shape: 0.4)", 0.3)).mean > 1.0);
}

#[test]
fn mittag_leffler_counts_grow_like_a_power() {
    assert_mean(
        &counts("wait: MittagLeffler(beta: 0.7, scale: 2)", 100.0),
        50f64.powf(0.7) / gamma(1.7),
    );
}

#[test]
fn queue_theory_has_the_known_roots() {
    for (law, root) in
        [("Weibull(shape: 0.5, scale: 1)", 0.767977), ("Gamma(shape: 4, scale: 0.5)", 0.301931)]
    {
        let results = run(
            1000,
            &format!(r#"{AUCTION}, QueueTheory(), Renewal(sources: ["limit_buy"], wait: {law})"#),
            "stop: (events: 9)",
        );
        assert_near(results.compared("bid_arrivals_finding_orders", "theory")[0], root, 1e-6);
        assert_near(results.compared("mean_bid_depth", "theory")[0], 0.5 / (1.0 - root), 1e-5);
    }
}

#[test]
fn one_clock_for_the_market_leaves_the_prices_per_trade_alone() {
    let shares = |clock: &str, seed: u32| {
        let results = run(
            12,
            &format!("{AUCTION}, PriceDistribution(), {clock}"),
            &format!("seed: {seed}, replicates: 100, stop: (trades: 1e4)"),
        );
        ["trade_share", "trade_share_std_error"]
            .map(|column| results.floats("price_distribution", column))
    };
    let ([plain, plain_errors], [timed, errors]) = (
        shares("", 1),
        shares(r#"SemiMarkov(wait: Pareto(shape: 0.8), after: {"limit_buy": Fixed()})"#, 2),
    );
    (0..12).for_each(|price| {
        assert_agrees(timed[price], plain[price], errors[price].hypot(plain_errors[price]))
    });
}

#[test]
fn a_markov_renewal_process_follows_its_matrix_and_its_laws() {
    let plugins = r#"ZeroIntelligence(limit_rate: 1, market_rate: 0, window: 1), Orders(), SemiMarkov(wait: Fixed(scale: 1),
        after: {"limit_sell": Gamma(shape: 2, scale: 3)},
        next: {"limit_buy": {"limit_buy": 3, "limit_sell": 1}, "limit_sell": {"limit_buy": 1, "limit_sell": 1}})"#;
    let results = run(100, plugins, "stop: (events: 5e4)");
    let (sides, waits) = (results.texts("orders", "side"), gaps(&results.floats("orders", "time")));
    let next_buys: Vec<f64> =
        sides[1..].iter().map(|&side| f64::from(u8::from(side == "buy"))).collect();
    assert_mean(&only(next_buys.clone(), &sides, "buy"), 0.75);
    assert_mean(&only(next_buys, &sides, "sell"), 0.5);
    assert_mean(&only(waits.clone(), &sides, "sell"), 6.0);
    only(waits, &sides, "buy").into_iter().for_each(|wait| assert_near(wait, 1.0, 1e-9));
}

/// The integrated rate between a target's events, summed over the whole history without any recursion.
fn rescaled(target: &[f64], base: f64, kernels: &[(&[f64], f64, f64)]) -> Vec<f64> {
    let integrated = |time: f64| {
        let kernel = |&(events, branching, decay): &(&[f64], f64, f64)| {
            let earlier = events.iter().take_while(|&&event| event < time);
            branching
                * earlier
                    .map(|event| {
                        if decay * (time - event) > 40.0 {
                            1.0
                        } else {
                            exponential_cdf(decay * (time - event))
                        }
                    })
                    .sum::<f64>()
        };
        base * time + kernels.iter().map(kernel).sum::<f64>()
    };
    gaps(&target.iter().map(|&time| integrated(time)).collect::<Vec<_>>())
}

#[test]
fn hawkes_on_another_flow_s_market_orders_passes_the_time_rescaling_test() {
    let hawkes = r#"Hawkes(kernels: [
        (from: "market_buy", to: "market_buy", branching: 0.3, decay: 20), (from: "market_buy", to: "market_buy", branching: 0.2, decay: 0.5),
        (from: "market_buy", to: "market_sell", branching: 0.25, decay: 3), (from: "limit_buy", to: "market_sell", branching: 0.05, decay: 8)])"#;
    let results =
        run(100_000, &format!("{BOOK}, {hawkes}, Orders(), SourceCounts()"), "stop: (time: 6000)");
    let [buys, sells, bids] =
        ["market_buy", "market_sell", "limit_buy"].map(|source| results.submissions(source));
    assert!(
        results.integers("source_counts", "idle").iter().sum::<i64>() <= 2,
        "an idle order leaves no row"
    );
    let p_value =
        |target, kernels: &[_]| fit_p_value(rescaled(target, 0.5, kernels), exponential_cdf);
    assert!(p_value(&buys, &[(&buys, 0.3, 20.0), (&buys, 0.2, 0.5)]) > 0.001);
    assert!(p_value(&sells, &[(&buys, 0.25, 3.0), (&bids, 0.05, 8.0)]) > 0.001);
    assert!(
        p_value(&buys, &[(&buys, 0.3, 10.0), (&buys, 0.2, 0.5)]) < 0.001,
        "the test must notice a wrong decay"
    );
    assert_near(results.compared("rate_market_sell", "theory")[0], 0.5 + 0.25 + 0.05 * 4.45, 1e-12);
}

#[test]
fn time_of_day_is_exact_at_its_breaks() {
    let day = "TimeOfDay(times: [0, 1, 1.5, 4], factors: [0, 8, 0.5, 0], period: 5)";
    let times =
        run(9, &format!("{BIDS}, {day}, Orders()"), "stop: (time: 5e4)").submissions("limit_buy");
    assert!(times.iter().all(|time| (1.0..4.0).contains(&(time % 5.0))));
    let integrated = |time: f64| {
        (time / 5.0).floor() * 5.25
            + 8.0 * (time % 5.0 - 1.0).min(0.5)
            + 0.5 * (time % 5.0 - 1.5).max(0.0)
    };
    assert!(
        fit_p_value(
            gaps(&times.iter().map(|&time| integrated(time)).collect::<Vec<_>>()),
            exponential_cdf
        ) > 0.001
    );

    let closing = run(
        9,
        &format!("{BIDS}, TimeOfDay(times: [0, 2], factors: [3, 0])"),
        "replicates: 1e4, stop: (events: 1000)",
    );
    assert_mean(
        &closing.integers("runs", "events").iter().map(|&count| count as f64).collect::<Vec<_>>(),
        6.0,
    );
}

#[test]
fn an_outside_flow_and_an_outside_law_work_with_the_clocks() {
    let flow = "ZeroIntelligence(limit_rate: 3, market_rate: 0, window: 5), MyPlugin(rate: 2, persistence: 0.8), Orders()";
    let results = run(
        1_000_000,
        &format!(r#"{flow}, Renewal(sources: ["my_plugin"], wait: Triangle())"#),
        "warm_up: (time: 50), stop: (time: 5000)",
    );
    let triangle =
        |wait: f64| if wait < 0.5 { 2.0 * wait * wait } else { 1.0 - 2.0 * (1.0 - wait).powi(2) };
    assert!(fit_p_value(gaps(&results.submissions("my_plugin")), triangle) > 0.001);
    tickwalk::testing::check(
        &registry(),
        &scenario(500, &format!("{flow}, SemiMarkov(wait: Triangle())"), "stop: (events: 5000)"),
    );
}
