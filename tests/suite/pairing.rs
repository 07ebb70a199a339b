//! Differences between paired points.

use tickwalk_stats::Moments;

use crate::support::*;

const TABLE: &str = "paired_differences";

fn column(results: &Tables, statistic: &str, column: &str) -> Vec<f64> {
    only(results.floats(TABLE, column), &results.texts(TABLE, "statistic"), statistic)
}

fn notes(results: &Tables, statistic: &str) -> Vec<&'static str> {
    only(results.texts(TABLE, "note"), &results.texts(TABLE, "statistic"), statistic)
}

#[test]
fn the_impact_of_an_order_is_its_difference_from_the_control() {
    let results = example("market-impact");
    let impacts = results.floats("large_order", "impact");
    let gaps: Vec<f64> = (0..200).map(|run| impacts[200 + run] - impacts[run]).collect();
    let expected = Moments::of(&gaps).mean_estimate();
    assert_eq!(column(&results, "impact", "difference")[..2], [0.0, expected.value]);
    let error = column(&results, "impact", "std_error")[1];
    assert_eq!(Some(error), expected.std_error);
    assert!(column(&results, "impact", "unpaired_std_error")[1] > 4.0 * error);
}

#[test]
fn each_point_finds_its_baseline_across_a_long_sweep() {
    // Doubling every rate halves each run's time. The baselines lie 300 points before their partners.
    let plugins = r#"ZeroIntelligence(limit_rate: "$limit", market_rate: "$market", window: 5), FirstPassage()"#;
    let trials: Vec<i64> = (0..300).collect();
    let axes = [
        r#"{"limit": [0.25, 0.5], "market": [1, 2]}"#.to_owned(),
        format!(r#"{{"trial": {trials:?}}}"#),
    ];
    for is_outer in [true, false] {
        let sweep = if is_outer { axes.join(", ") } else { format!("{}, {}", axes[1], axes[0]) };
        let results =
            run(10, plugins, &format!(r#"replicates: 3, sweep: [{sweep}], paired: ["limit"]"#));
        let baselines = only(
            results.integers(TABLE, "baseline"),
            &results.texts(TABLE, "statistic"),
            "log_passage_time",
        );
        let gaps = column(&results, "log_passage_time", "difference");
        assert_eq!(gaps.len(), 600);
        for (point, (baseline, gap)) in (0..).zip(baselines.into_iter().zip(gaps)) {
            assert_eq!(baseline, if is_outer { point % 300 } else { point / 2 * 2 });
            assert_near(gap, if baseline == point { 0.0 } else { -2f64.ln() }, 1e-9);
        }
    }
}

#[test]
fn a_difference_that_cannot_be_had_says_why() {
    let paired = |wait: &str, more: &str| {
        let plugins = format!(r#"{AUCTION}, FirstPassage(), SemiMarkov(wait: "$wait")"#);
        run(
            10,
            &plugins,
            &format!(r#"sweep: [{{"wait": [{wait}, Exponential()]}}], paired: ["wait"], {more}"#),
        )
    };
    let results = paired("MittagLeffler(beta: 0.7)", "replicates: 99");
    assert_eq!(notes(&results, "passage_time"), ["it has no mean"; 2]);
    assert!(column(&results, "log_passage_time", "std_error")[1] > 0.0);
    assert_eq!(
        notes(&paired("Pareto(shape: 1.5)", "replicates: 99"), "passage_time")[1],
        "it has no variance"
    );
    assert_contains(notes(&paired("1", "replicates: 9"), "passage_time")[1], "too few");

    let results = paired("Fixed(scale: 9)", "replicates: 99, stop: (time: 30)");
    assert_eq!(notes(&results, "passage_time"), ["some runs have no value"; 2]);
    assert!(column(&results, "passage_share", "difference")[1] > 0.5);
}

#[test]
fn shards_give_the_differences_of_a_whole_job() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "run market-impact --replicates 40 --out whole");
    (1..4).for_each(|shard| {
        _ = sandbox.expect(
            0,
            &format!("run market-impact --replicates 40 --shard {shard}/3 --out {shard}"),
        )
    });
    assert_contains(&sandbox.expect(0, "merge 1 2 3 --out merged"), TABLE);
    assert_same_results(&sandbox.results("whole"), &sandbox.results("merged"));
    assert_contains(
        &sandbox.read("merged/figures/paired_impact.svg"),
        "Paired difference in impact",
    );
}

#[test]
fn a_difference_says_when_its_baseline_was_cut_off() {
    let plugins = "MarketMaker(traders: (count: 2, latency: 0.1)), Accounts(),
        LargeOrder(side: Buy, quantity: 5, start: 1, duration: 1, slices: 1),
        NoiseTraders(traders: (count: 10, latency: Pareto(shape: 1.5, scale: 0.1)), window: 5)";
    for (limits, is_cut_off) in [("30, 1e6", [true, true]), ("1e6, 30", [false, true])] {
        let more = format!(
            r#"replicates: 100, sweep: [{{"most": [{limits}]}}], paired: ["most"], stop: (time: 100),
            limits: (pending_messages: "$most")"#
        );
        let results = run(2000, plugins, &more);
        let marked_points = |table| {
            let notes = results.texts(table, "note");
            let marked = notes.iter().map(|note| note.contains("runs short"));
            let mut points: Vec<_> =
                results.integers(table, "point").into_iter().zip(marked).collect();
            points.dedup();
            points
        };
        assert_eq!(marked_points(TABLE), [(0, is_cut_off[0]), (1, is_cut_off[1])]);
        assert_eq!(marked_points("accounts_summary"), [(0, is_cut_off[0]), (1, !is_cut_off[0])]);
    }
}
