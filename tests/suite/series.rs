//! The series in rho.

use crate::support::*;

const PASSAGE: &str = "traffic_series_passage";

/// The paper's auction at each of these prices, windows and loads, with no run to speak of.
fn theory(cells: &[Vec<f64>], settings: &str) -> Tables {
    let list = |at: usize| cells.iter().map(|cell| cell[at]).collect::<Vec<_>>();
    run_text(&format!(
        r#"Scenario(sweep: [{{"n": {:?}, "w": {:?}, "rho": {:?}}}], markets: [Market(max_price: "$n")], stop: (events: 1),
        plugins: [ZeroIntelligence(limit_rate: "$rho", market_rate: 1, window: "$w"), TrafficSeries({settings})])"#,
        list(0),
        list(1),
        list(2)
    ))
}

#[test]
fn it_has_the_known_coefficients() {
    let known = [
        [2.7316953317, 2.1494439075, 1.8163308910, 0.3516235850],
        [27.8728286769, 36.5679871007, 29.1522963846, 34.4926346452],
        [11.7619505856, 13.4128898068, 8.3638922945, 10.0543460802],
        [151.5193256183, 229.2512048495, 205.2441938567, 254.6502154375],
    ];
    let results = theory(
        &[[10.0, 5.0], [40.0, 5.0], [40.0, 10.0], [100.0, 5.0]].map(|[n, w]| vec![n, w, 0.1]),
        "",
    );
    let found = results.floats("traffic_series_terms", "coefficient");
    assert_eq!(
        (found.len(), &results.integers("traffic_series_terms", "power")[..4]),
        (16, &[-1, 0, 1, 2][..])
    );
    found
        .into_iter()
        .zip(known.as_flattened())
        .for_each(|(found, &known)| assert_near(found, known, 1e-9));
    assert_near(
        theory(&[vec![40.0, 5.0, 0.02]], "terms: 1").floats(PASSAGE, "mean")[0],
        1393.6414,
        1e-4,
    );
}

#[test]
fn it_is_near_the_reference_runs_and_within_its_own_estimate() {
    let read = |text: &str, mean: usize| -> Vec<Vec<f64>> {
        let numbers =
            |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>();
        text.lines()
            .skip(1)
            .map(numbers)
            .map(|row| [&row[..3], &row[mean..][..2]].concat())
            .collect()
    };
    let cells = [
        read(include_str!("../data/passage-times.csv"), 4),
        read(include_str!("../data/passage-times-0.3.csv"), 3),
    ]
    .concat();
    let results = theory(&cells, "");
    let [means, estimates] =
        ["mean", "error_estimate"].map(|column| results.floats(PASSAGE, column));
    assert_eq!((means.len(), results.warnings()), (42, String::new()));
    for (row, cell) in cells.iter().enumerate() {
        let (truth, noise) = (cell[3], 3.0 * cell[4] / 4e5f64.sqrt());
        let allowed = match cell[2] {
            ..=0.1 => noise.max(0.003 * truth),
            0.3 => 0.01 * truth,
            _ => 0.015 * truth,
        };
        assert_near(means[row], truth, allowed.min(estimates[row] + noise));
    }
}

#[test]
fn it_takes_unequal_sides_any_barriers_any_start_and_one_clock() {
    for (market, flow, more) in [
        (
            "30, opening_price: 9",
            "limit_rate: (buy: 0.15, sell: 0.2), market_rate: (buy: 2, sell: 0.7), window: 3",
            "FirstPassage",
        ),
        (
            "60, opening_price: 45",
            "limit_rate: (buy: 0.2, sell: 0.16), market_rate: 1, window: 6",
            "FirstPassage(lower: 35.5, upper: 52)",
        ),
        (
            "16, opening_price: 16",
            "limit_rate: 2, market_rate: 10, window: 4",
            "FirstPassage(lower: 3)",
        ),
        (
            "20, opening_price: 18",
            "limit_rate: (buy: 0.2, sell: 0), market_rate: (buy: 0, sell: 1), window: 3",
            "FirstPassage",
        ),
        (
            "12, random_opening: true",
            "limit_rate: 0.2, market_rate: 1, window: 2",
            "FirstPassage, SemiMarkov(wait: Gamma(shape: 2, scale: 3))",
        ),
    ] {
        let results = run_text(&format!(
            "Scenario(replicates: 1e5, markets: [Market(max_price: {market})], plugins: [ZeroIntelligence({flow}), {more}, TrafficSeries(terms: 6)])"
        ));
        for (quantity, estimate) in
            [("mean_passage_time", "error_estimate"), ("upper_probability", "upper_error_estimate")]
        {
            let [theory, simulated, error] = ["theory", "simulated", "std_error"]
                .map(|column| results.compared(quantity, column)[0]);
            let estimate = results.floats(PASSAGE, estimate)[0];
            assert!(estimate <= 0.005 * theory, "{market}: {estimate} of {theory}");
            assert_near(theory, simulated, 4.0 * error.max(0.0) + estimate);
        }
    }
}

#[test]
fn it_gives_no_number_where_it_cannot_be_trusted() {
    for (cell, why) in [([40.0, 5.0, 0.7], "load over 0.6"), ([4.0, 1.0, 0.5], "may be over 15%")] {
        let results = theory(&[cell.to_vec()], "");
        assert!(
            results.floats(PASSAGE, "mean")[0].is_nan()
                && results["traffic_series_terms"].height() == 4
        );
        assert_contains(&results.warnings(), why);
    }
    let results = run(
        10,
        &format!(
            "{AUCTION}, FirstPassage, TrafficSeries, SemiMarkov(wait: MittagLeffler(beta: 0.7))"
        ),
        "replicates: 99",
    );
    assert!(
        ["theory", "simulated"]
            .iter()
            .all(|column| results.compared("mean_passage_time", column)[0].is_nan())
    );
    assert_eq!(
        run(10, &format!("{AUCTION}, FirstPassage, TrafficSeries, ProRata"), "")[PASSAGE].height(),
        0
    );
}

#[test]
fn a_case_that_is_too_large_is_refused_before_the_run() {
    let text = scenario(
        1000,
        "ZeroIntelligence(limit_rate: 0.1, market_rate: 1, window: 50), FirstPassage, TrafficSeries(terms: 6)",
        "",
    );
    let error =
        tickwalk::engine::run::Plan::new(&text.parse().unwrap(), &registry()).err().unwrap();
    assert_contains(&error.to_string(), "use `terms: 3`");
}
