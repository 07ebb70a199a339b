//! Thinned sources, held to their exact rates.

use tickwalk::prelude::*;
use tickwalk_stats::Moments;

use crate::support::*;

/// A paired run keeps to the exact rates.
const PAIRED: &str = r#"sweep: [{"n": [1]}], paired: ["n"],"#;

#[test]
fn thinned_flows_do_what_their_exact_rates_do() {
    let flows = [
        "ContStoikovTalreja(limit_rates: (buy: [2, 1, 1, 1], sell: [1, 3]), cancel_rates: (buy: [0.1, 2, 0, 0.5], sell: [1, 0.2]), market_rate: 1)",
        // Far orders gather and are never cancelled, so that trials are given up on the way.
        "ContStoikovTalreja(limit_rates: [1, 1, 3], cancel_rates: [2, 0], market_rate: 0.5)",
        "QueueReactive(move_probability: 0.5, levels: [(limit: [3, 0.2, 1], cancel: [0, 0.1, 2], market: [0, 1.5, 0.1]),
            (limit: [0], cancel: [1]), (limit: [0.3, 2, 0], cancel: [0, 0.5], market: [0, 3])])",
    ];
    for flow in flows {
        let [thinned, exact] = ["", PAIRED].map(|pairing| {
            let more = format!("{pairing} replicates: 400, stop: (time: 100)");
            let results = run(30, &format!("{flow}, SourceCounts(), Quotes(every: 100)"), &more);
            let sources = results.texts("source_counts", "source");
            let numbers = |table, column| {
                results
                    .integers(table, column)
                    .into_iter()
                    .map(|number| number as f64)
                    .collect::<Vec<_>>()
            };
            let counts = sources[..6]
                .iter()
                .map(|&source| only(numbers("source_counts", "events"), &sources, source));
            let depths = ["bid_depth", "ask_depth"].map(|side| {
                only(numbers("quotes", side), &results.floats("quotes", "time"), 100.0)
            });
            (counts.chain(depths).collect::<Vec<_>>(), results.floats("runs", "time"))
        });
        assert!(thinned.0 != exact.0 && thinned.1 == exact.1);
        for (a, b) in thinned.0.iter().zip(&exact.0) {
            let [a, b] = [a, b].map(|values| Moments::of(values).mean_estimate());
            assert_agrees(a.value, b.value, a.std_error.unwrap().hypot(b.std_error.unwrap()));
        }
    }
}

/// Each of 50 members leaves at rate 1. Trials come at the rate `bound`.
fn dying_out(bound: f64) -> Registry {
    with_custom(move |model| {
        let members = model.shared_clone("members", |_, _| 50.0);
        model.source(
            "leave",
            Clock::following(move |market| *market.shared(members)),
            move |turn| *turn.shared(members) -= 1.0,
        );
        model.thin("leave", Clock::poisson(bound), move |turn| {
            let is_success = bound * turn.rng().random::<f64>() < *turn.shared(members);
            *turn.shared(members) -= f64::from(is_success);
            is_success
        });
    })
}

#[test]
fn a_loose_bound_costs_little_and_changes_nothing() {
    for bound in [50.0, 3000.0, 1e15] {
        let text = |more: &str| scenario(9, "Custom(), SourceCounts()", more);
        let results =
            tickwalk::testing::run(&dying_out(bound), &text("replicates: 2000, stop: (time: 1)"));
        let events = results.integers("runs", "events");
        assert_mean(
            &events.iter().map(|&count| count as f64).collect::<Vec<_>>(),
            50.0 * exponential_cdf(1.0),
        );
        assert_eq!(results.integers("source_counts", "events"), events);
        assert!(results.integers("source_counts", "idle").iter().all(|&idle| idle == 0));
        tickwalk::testing::check(&dying_out(bound), &text("replicates: 3, stop: (time: 2)"));
        let dead = tickwalk::testing::run(&dying_out(bound), &text("stop: (events: 51)"));
        assert_eq!(dead.texts("runs", "stop_reason"), ["dead"]);
    }
}

#[test]
fn a_wake_up_is_no_trial() {
    let registry = with_custom(|model| {
        model.source("source", Clock::following(|_| 1.0), |turn| turn.stop("woken"));
        model.thin("source", Clock::poisson(1.0), |turn| {
            turn.wake_at(turn.now());
            true
        });
    });
    let results = tickwalk::testing::run(&registry, &scenario(9, "Custom()", "stop: (events: 9)"));
    assert_eq!(
        (results.texts("runs", "stop_reason"), results.integers("runs", "events")),
        (vec!["woken"], vec![2])
    );
}

#[test]
fn misuse_is_refused() {
    let refusal = |clock: Clock, bound: Clock| {
        let registry = with_custom(move |model| {
            model.source("source", clock.clone(), |_| {});
            model.thin("source", bound.clone(), |turn| {
                turn.submit(Order::limit(Side::Buy, 1, 1)).0 == 0
            });
        });
        tickwalk::testing::try_run(&registry, &scenario(9, "Custom()", "stop: (events: 9)"))
            .unwrap_err()
            .to_string()
    };
    let following = || Clock::following(|_| 1.0);
    assert_contains(&refusal(Clock::poisson(1.0), Clock::poisson(2.0)), "cannot thin `source`");
    assert_contains(&refusal(following(), Clock::every(1.0)), "cannot thin `source`");
    assert_contains(&refusal(following(), Clock::poisson(-1.0)), "cannot thin `source`");
    assert_contains(&refusal(following(), Clock::poisson(2.0)), "one that fails must do nothing");
}
