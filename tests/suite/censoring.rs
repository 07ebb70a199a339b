//! What runs that end before a barrier can still show.

use tickwalk::prelude::*;

use crate::support::*;

/// Each limit order trades at once, so T is exponential with rate 0.002 on these two prices.
const TWO_PRICES: &str =
    "ZeroIntelligence(limit_rate: 1e-3, market_rate: 1e3, window: 1), FirstPassage()";
const CURVE: &str = "first_passage_survival";
const END: &str = "first_passage_probability";

#[test]
fn a_stop_by_time_gives_the_probability_with_an_interval_and_the_theory() {
    let results = run(
        2,
        &format!("{TWO_PRICES}, LowTraffic(times: [50, 200])"),
        "replicates: 4e4, stop: (time: 100)",
    );
    let [time, found, lower, upper] =
        ["time", "probability", "lower", "upper"].map(|column| results.floats(END, column)[0]);
    let (chance, error) = (exponential_cdf(0.2), (0.181 * 0.819 / 4e4f64).sqrt());
    assert_eq!(time, 100.0);
    assert_agrees(found, chance, error);
    assert_near(upper - lower, 3.92 * error, 0.1 * error);
    assert_near(results.compared("passage_probability", "theory")[0], chance, 1e-9);
    for (time, found) in
        results.floats(CURVE, "time").into_iter().zip(results.floats(CURVE, "probability"))
    {
        assert_agrees(found, exponential_cdf(0.002 * time), error);
    }
    assert_eq!(
        results.floats("low_traffic_survival", "simulated"),
        results.floats(CURVE, "probability")
    );
    let law = |column| results.floats("low_traffic_passage_law", column);
    assert_agrees(only(law("simulated"), &law("time"), 50.0)[0], exponential_cdf(0.1), error);
    assert!(only(law("simulated"), &law("time"), 200.0)[0].is_nan());
    for column in ["std_error", "sd", "mean_log_std_error"] {
        assert!(results.floats("first_passage_summary", column)[0].is_nan());
    }
}

#[test]
fn no_passage_at_all_still_bounds_the_probability() {
    let results =
        run(1000, &format!("{AUCTION}, FirstPassage()"), "replicates: 1000, stop: (time: 5)");
    assert_eq!(["probability", "lower"].map(|column| results.floats(END, column)[0]), [0.0; 2]);
    assert_near(results.floats(END, "upper")[0], 0.0048, 1e-4);
}

#[test]
fn the_curve_ends_at_the_first_stop_that_depends_on_the_path() {
    for stop in ["stop: (trades: 9)", "stop: (events: 20, time: 30)", "limits: (resting_orders: 3)"]
    {
        let results =
            run(20, &format!("{AUCTION}, FirstPassage()"), &format!("replicates: 500, {stop}"));
        let barriers = results.get::<Option<&str>>("first_passage", "barrier");
        let first = only(results.floats("first_passage", "time"), &barriers, None)
            .into_iter()
            .reduce(f64::min);
        assert_eq!(results.floats(CURVE, "time").pop(), first, "{stop}");
        assert_contains(results.texts(END, "note")[0], "depends on its path");
    }
}

#[test]
fn a_dead_run_is_known_never_to_pass() {
    // Half of the runs sell at time 1 and die. The others buy at the barrier at time 5.
    let registry = with_custom(|model| {
        model.source("once", Clock::at(1.0), |turn| {
            let side = Side::BOTH[turn.rng().random_range(0..2)];
            if side == Side::Sell || turn.now() > 1.0 {
                turn.submit(Order::market(if turn.now() > 1.0 { Side::Buy } else { side }, 1));
            } else {
                turn.wake_at(5.0);
            }
        });
    });
    let results = tickwalk::testing::run(&registry, "Scenario(replicates: 400, plugins: [Custom, FirstPassage(upper: 60)],
        markets: [Market(max_price: 99, book: [(side: Buy, price: 40, quantity: 1), (side: Sell, price: 60, quantity: 1)])])");
    assert_eq!(results.floats(END, "time"), [5.0]);
    assert_agrees(results.floats(END, "probability")[0], 0.5, 0.025);
}

#[test]
fn runs_that_start_beyond_a_barrier_are_counted() {
    let warnings = |barriers: &str, more: &str| {
        run(
            1000,
            &format!("{AUCTION}, FirstPassage({barriers})"),
            &format!("replicates: 50, {more}"),
        )
        .warnings()
    };
    assert_contains(&warnings("lower: 600, upper: 700", ""), "warm-up [50 of the runs]");
    for of in ["Trade", "Mid"] {
        assert_contains(
            &warnings(&format!("lower: 495, upper: 505, of: {of}"), "warm_up: (time: 1000)"),
            "beyond a barrier at time 0",
        );
        assert_eq!(warnings(&format!("lower: 495, upper: 505, of: {of}"), ""), "");
    }
}
