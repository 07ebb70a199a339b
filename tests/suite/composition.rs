//! Clocks in combination: a flow's own waits, a pace and excitation.

use statrs::distribution::{ContinuousCDF, Gamma};
use tickwalk::prelude::*;
use tickwalk::testing;

use crate::support::*;

const BIDS: &str =
    "ZeroIntelligence(limit_rate: (buy: 1, sell: 0), market_rate: 0, window: 1), Orders()";
const DAY: &str = "TimeOfDay(times: [0, 1, 1.5, 4], factors: [0, 8, 0.5, 0], period: 5)";
const SELF_EXCITED: &str =
    r#"Hawkes(kernels: [(from: "limit_buy", to: "limit_buy", branching: 0.5, decay: 3)])"#;
const GAMMA: &str = "Renewal(wait: Gamma(shape: 3))";

/// The integral of `DAY`'s factor. It checks that `time` is in open hours.
fn business_time(time: f64) -> f64 {
    assert!((1.0..4.0).contains(&(time % 5.0)), "{time}");
    (time / 5.0).floor() * 5.25
        + 8.0 * (time % 5.0 - 1.0).min(0.5)
        + 0.5 * (time % 5.0 - 1.5).max(0.0)
}

fn business_waits(times: Vec<f64>) -> Vec<f64> {
    gaps(&times.into_iter().map(business_time).collect::<Vec<_>>())
}

#[test]
fn renewal_waits_keep_their_law_in_business_time() {
    let clocks = [
        GAMMA,
        r#"Renewal(sources: ["limit_buy"], wait: Gamma(shape: 3, scale: 0.3333333333))"#,
        "SemiMarkov(wait: Gamma(shape: 3))",
    ];
    for clock in clocks {
        let waits = business_waits(
            run(9, &format!("{BIDS}, {DAY}, {clock}"), "stop: (time: 2e4)")
                .submissions("limit_buy"),
        );
        let p_value =
            |rate| fit_p_value(waits.clone(), |wait| Gamma::new(3.0, rate).unwrap().cdf(wait));
        assert!(p_value(3.0) > 0.001 && p_value(3.2) < 0.001, "{clock}");
    }
}

#[test]
fn a_metronome_stops_at_closing_and_goes_on_at_opening() {
    let day = "TimeOfDay(times: [0, 0.3, 0.7], factors: [1, 0, 2], period: 0.9)";
    let plugins = format!(r#"{BIDS}, {day}, Renewal(sources: ["limit_buy"], wait: 0.1)"#);
    let times = run(9, &plugins, "stop: (time: 900)").submissions("limit_buy");
    let hundredths =
        (0..1000).flat_map(|day| [10, 20, 70, 75, 80, 85, 90].map(|within| 90 * day + within));
    assert_eq!(times, hundredths.map(|count| f64::from(count) / 100.0).collect::<Vec<_>>());
}

#[test]
fn a_hidden_state_chooses_the_waits_and_the_time_of_day_stretches_them() {
    let regime =
        "Regime(calm: Exponential(scale: 2), frantic: Uniform(min: 0, max: 0.2), switch: 0.1)";
    let results = run(9, &format!("{regime}, {DAY}, Orders()"), "stop: (time: 2e4)");
    let (waits, states) =
        (business_waits(results.submissions("regime")), results.integers("orders", "price"));
    assert!(
        fit_p_value(only(waits.clone(), &states, 1), |wait| exponential_cdf(wait / 2.0)) > 0.001
    );
    assert!(fit_p_value(only(waits, &states, 2), |wait| wait / 0.2) > 0.001);
    assert_eq!(results.warnings(), "");
}

#[test]
fn hawkes_excites_a_hidden_state_flow_and_renewal_says_that_it_replaces_its_waits() {
    let regime =
        "Regime(calm: Exponential(scale: 0.5), frantic: Exponential(scale: 0.5), switch: 0.1)";
    let plugins = format!("{regime}, {}", SELF_EXCITED.replace("limit_buy", "regime"));
    let results = run(9, &plugins, "replicates: 200, warm_up: (time: 20), stop: (time: 100)");
    let [theory, rate, error] = ["theory", "simulated", "std_error"]
        .map(|column| results.compared("rate_regime", column)[0]);
    assert_agrees(rate, 4.0, error);
    assert!(theory.is_nan(), "the engine cannot know the mean of the waits that a flow chooses");

    let replaced =
        run(9, &format!("{regime}, Renewal(wait: Fixed()), Orders()"), "stop: (time: 2)");
    assert_eq!(replaced.submissions("regime"), [0.5, 1.0, 1.5, 2.0]);
    assert_contains(&replaced.warnings(), "Renewal: it replaces the waits that `regime` chooses");
}

#[test]
fn hawkes_under_a_time_of_day_passes_the_time_rescaling_test() {
    let results = run(9, &format!("{BIDS}, {DAY}, {SELF_EXCITED}"), "stop: (time: 1e4)");
    let times = results.submissions("limit_buy");
    // Between two events, the excitation counts during the open hours of each day.
    let rescaled = |decay: f64| {
        let mut excitation = 0.0;
        let step = |pair: &[f64]| {
            excitation += 0.5;
            let left =
                |time: f64| excitation * (-decay * (time.clamp(pair[0], pair[1]) - pair[0])).exp();
            let days =
                ((pair[0] / 5.0) as u32..=(pair[1] / 5.0) as u32).map(|day| f64::from(5 * day));
            let excited: f64 =
                days.map(|midnight| left(midnight + 1.0) - left(midnight + 4.0)).sum();
            excitation = left(pair[1]);
            business_time(pair[1]) - business_time(pair[0]) + excited
        };
        times.windows(2).map(step).collect()
    };
    assert!(fit_p_value(rescaled(3.0), exponential_cdf) > 0.001);
    assert!(fit_p_value(rescaled(1.0), exponential_cdf) < 0.001);
    assert!(results.compared("rate_limit_buy", "theory")[0].is_nan());
}

#[test]
fn all_three_layers_on_one_source_have_the_rate_of_the_theory() {
    let plugins = format!(
        "{BIDS}, {GAMMA}, {SELF_EXCITED}, TimeOfDay(times: [0, 1], factors: [4, 1], period: 4)"
    );
    let results = run(9, &plugins, "replicates: 200, warm_up: (time: 20), stop: (time: 200)");
    let [theory, rate, error] = ["theory", "simulated", "std_error"]
        .map(|column| results.compared("rate_limit_buy", column)[0]);
    assert_near(theory, 1.75 / 0.5, 1e-12);
    assert_agrees(rate, theory, error);
    let closed = run(9, &format!("{BIDS}, {GAMMA}, {SELF_EXCITED}, {DAY}"), "stop: (time: 2000)");
    assert!(business_waits(closed.submissions("limit_buy")).len() > 3000);
}

#[test]
fn no_theory_of_one_clock_is_given_for_a_combination() {
    let rush = "TimeOfDay(times: [0, 1], factors: [3, 1], period: 2)";
    for more in [rush, SELF_EXCITED] {
        let queue = run(
            99,
            &format!(
                r#"{AUCTION}, Renewal(sources: ["limit_buy"], wait: Fixed()), {more}, QueueTheory()"#
            ),
            "stop: (events: 99)",
        );
        assert!(queue.compared("mean_bid_depth", "theory")[0].is_nan(), "{more}");
        let passage = run(
            9,
            &format!("{AUCTION}, SemiMarkov(wait: Fixed()), {more}, FirstPassage(), LowTraffic()"),
            "",
        );
        assert_contains(
            &passage.warnings(),
            "no theory is given: it needs events in the order of Poisson clocks, which SemiMarkov and",
        );
    }
}

#[test]
fn what_escapes_a_clock_plugin_is_warned_of() {
    let large = "LargeOrder(side: Buy, quantity: 4, duration: 5)";
    for clock in [DAY, GAMMA, "SemiMarkov(wait: Fixed())"] {
        let warnings =
            run(99, &format!("{AUCTION}, {large}, {clock}"), "stop: (time: 9)").warnings();
        assert_contains(&warnings, "`large_order` keeps times of its own");
    }
    let warnings = |act, traders: &str, day: &str| {
        let plugins = format!(
            r#"{AUCTION}, Traders(traders: ({traders})), TimeOfDay(sources: ["trader"], times: [0, 50], factors: {day})"#
        );
        testing::run(&with_traders(act), &scenario(99, &plugins, "stop: (time: 99)")).warnings()
    };
    let expected = "TimeOfDay: `trader` also acts on fills or wakes by `wake_at` or `wake_on`";
    assert_contains(&warnings(|turn| turn.wake_at(turn.now() + 30.0), "", "[1, 2]"), expected);
    assert_contains(&warnings(|_| {}, "wake_on: [Trade]", "[1, 0]"), expected);
    assert_eq!(warnings(|_| {}, "wake_on: [Trade]", "[1, 2]"), "");
}

#[test]
fn clocks_that_cannot_work_are_refused() {
    let refusal = |registry: Registry, plugins: &str| {
        testing::try_run(
            &registry,
            &scenario(9, &format!("{AUCTION}, {plugins}"), "stop: (time: 9)"),
        )
        .unwrap_err()
        .to_string()
    };
    let split = r#"SemiMarkov(wait: Fixed()), TimeOfDay(sources: ["limit_sell"], times: [0], factors: [2])"#;
    assert_contains(
        &refusal(registry(), split),
        "`limit_sell` and `limit_buy` share one clock under SemiMarkov",
    );
    assert_contains(
        &refusal(registry(), "Regime(calm: 0, frantic: 1, switch: 0)"),
        "waits of 0.0; use a wait above zero",
    );
    let poisson = with_traders(|turn| turn.next_wait(1.0));
    assert_contains(&refusal(poisson, "Traders(traders: ())"), "give it the clock Clock::waits");
}

#[test]
fn hawkes_gives_no_theory_that_does_not_hold_for_the_run() {
    let hawkes = r#"Hawkes(kernels: [(from: "flow", to: "flow", branching: 0.5, decay: 1)])"#;
    let outcome = |more: &str, stop: &str, twist: u8| {
        let registry = with_custom(move |model| {
            model.source("flow", Clock::poisson(1.0), move |turn| {
                if twist == 1 && turn.rng().random_bool(0.1) {
                    turn.wake_at(turn.now() + 1.0);
                }
            });
            if twist == 2 {
                model.system("any", Clock::at(0.0), || {});
            }
        });
        let text = scenario(
            99,
            &format!("Custom, {hawkes}, {more}"),
            &format!("warm_up: (time: 390), stop: (time: {stop})"),
        );
        let results = tickwalk::testing::run(&registry, &text);
        (results.compared("rate_flow", "theory")[0], results.warnings())
    };
    let day = "TimeOfDay(times: [0, 30, 360], factors: [3, 1, 2], period: 390)";
    assert_near(outcome(day, "780", 0).0, 2.0 * 480.0 / 390.0, 1e-12);
    assert_eq!(outcome("TimeOfDay(times: [0, 50], factors: [1, 3])", "100", 0).0, 6.0);
    for (more, twist) in [(day, 0), ("TimeOfDay(times: [0, 5000], factors: [1, 3])", 0), ("", 2)] {
        assert!(outcome(more, "100", twist).0.is_nan(), "{more}");
    }
    assert_contains(&outcome("", "100", 1).1, "which a theory of its rate leaves out");
}

#[test]
fn a_closed_trader_that_answers_fills_is_warned_of() {
    let plugins = r#"MarketMaker(), MarketOrders(rate: 1), TimeOfDay(sources: ["market_maker"], times: [0, 5], factors: [1, 0])"#;
    assert_contains(
        &run(999, plugins, "stop: (time: 100)").warnings(),
        "`market_maker` also acts on fills",
    );
}
