//! Means and standard errors are given only where the clocks let them exist.

use tickwalk::engine::{Dial, Tail, Timer};
use tickwalk::prelude::*;

use crate::support::*;

/// Whether the summary gives a mean and a standard deviation, and its caution.
fn summary_with(registry: &Registry, clocks: &str, barriers: &str) -> ([bool; 2], &'static str) {
    // Too few runs for the data to show their tail.
    let text =
        scenario(10, &format!("{AUCTION}, FirstPassage({barriers}), {clocks}"), "replicates: 40");
    let results = tickwalk::testing::run(registry, &text);
    let caution = results.texts("first_passage_summary", "caution")[0];
    assert!(results.warnings().contains(caution));
    (
        ["mean", "sd"].map(|column| !results.floats("first_passage_summary", column)[0].is_nan()),
        caution,
    )
}

fn limits(law: &str) -> String {
    format!(r#"Renewal(sources: ["limit_buy", "limit_sell"], wait: {law})"#)
}

#[test]
fn the_clocks_say_which_moments_t_has() {
    let one = |source: &str, law: &str| format!(r#"Renewal(sources: ["{source}"], wait: {law}),"#);
    let rare =
        "Mixture(parts: [(weight: 999, law: Exponential()), (weight: 1, law: Pareto(shape: 0.4))])";
    let next = r#"SemiMarkov(wait: Fixed(), after: {"limit_buy": Pareto(shape: 0.9)}, next: {"limit_buy": {"market_sell": 1}})"#;
    let cases = [
        ("SemiMarkov(wait: MittagLeffler(beta: 0.9))".into(), "T has no mean"),
        ("SemiMarkov(wait: Pareto(shape: 1.5))".into(), "T has no variance, by"),
        ("SemiMarkov(wait: Weibull(shape: 0.5))".into(), ""),
        (next.into(), "T has no mean"),
        (limits("MittagLeffler(beta: 0.45)"), "T has no mean"),
        (limits("MittagLeffler(beta: 0.5)"), "T has no mean"),
        (limits("MittagLeffler(beta: 0.9)"), "T has no variance, by"),
        (limits("Pareto(shape: 1.1)"), ""),
        (limits("Pareto(shape: 1.8), stationary: true"), "T has no variance, by"),
        (limits("Weibull(shape: 0.5), stationary: true"), ""),
        (limits(rare), "T has no mean"),
        (one("limit_buy", "Pareto(shape: 0.3)"), ""),
        (
            one("limit_buy", "Pareto(shape: 0.3)") + &one("limit_sell", "Pareto(shape: 0.7)"),
            "T has no mean",
        ),
        (
            limits("Pareto(shape: 0.4)") + ", TimeOfDay(times: [0, 1], factors: [1, 0], period: 2)",
            "T has no mean",
        ),
        (
            limits("Pareto(shape: 0.9)") + ", Cancellations(rate: 0.1)",
            "it is unknown whether T has a mean",
        ),
        (
            limits("Pareto(shape: 1.5)") + ", Cancellations(rate: 0.1)",
            "it is unknown whether T has a variance",
        ),
        ("SemiMarkov(wait: Pareto(shape: 0.9)), Cancellations(rate: 0.1)".into(), "T has no mean"),
    ];
    for (clocks, expected) in cases {
        let (given, caution) = summary_with(&registry(), &clocks, "");
        // A sample may be too skewed for an error even where all is well with the moments.
        let caution = if caution.starts_with("for the mean of T") && caution.contains("a few") {
            ""
        } else {
            caution
        };
        assert!(
            caution.starts_with(expected) && caution.is_empty() == expected.is_empty(),
            "{clocks}: {caution}"
        );
        assert_eq!(
            given,
            [expected != "T has no mean", !expected.starts_with("T has no")],
            "{clocks}"
        );
    }
    let (_, caution) =
        summary_with(&registry(), &one("limit_buy", "Pareto(shape: 1.9)"), "lower: 0");
    assert_contains(caution, "it is unknown whether T has a variance");
}

#[test]
fn the_tail_of_t_is_the_sum_of_two_clocks_tails() {
    let plugins = format!("{AUCTION}, FirstPassage(), {}", limits("Pareto(shape: 0.3)"));
    let index =
        run(10, &plugins, "replicates: 1e5").floats("first_passage_summary", "tail_index")[0];
    assert_agrees(index, 0.6, 0.6 / 1e5f64.powf(0.25));
}

#[test]
fn an_outside_timer_s_tail_is_unknown_until_it_says() {
    #[derive(Clone)]
    struct Tick;
    impl Timer for Tick {
        fn schedule(&mut self, dial: &mut Dial) -> f64 {
            dial.after(1.0)
        }

        fn revise(&mut self, _: &mut Dial, due: f64) -> f64 {
            due
        }
    }
    for (tail, expected) in [(None, true), (Some(Tail::LIGHT), false)] {
        let registry = with_custom(move |model| {
            model.source("tick", Clock::poisson(1.0), |_| {});
            let source = model.find_source("tick", "").unwrap();
            model.claim_each(&source, Tick).unwrap();
            tail.inspect(|&tail| model.set_wait_tail(&source, tail));
        });
        assert_eq!(summary_with(&registry, "Custom", "").1.starts_with("it is unknown"), expected);
    }
}
