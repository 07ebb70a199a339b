//! The paper's simulated results.

use std::collections::BTreeSet;

use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::support::*;

fn reference(text: &str) -> Vec<Vec<f64>> {
    text.lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect()
}

fn chi_square_p_value(scores: impl Iterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = scores.map(|score| score * score).collect();
    ChiSquared::new(squares.len() as f64).unwrap().sf(squares.iter().sum())
}

#[test]
fn the_table_matches_the_theory_and_the_reference_runs() {
    let (results, cells) =
        (example("mean-passage-times"), reference(include_str!("../data/passage-times.csv")));
    let theory = results.compared("mean_passage_time", "theory");
    assert_eq!((theory.len(), results["runs"].height()), (35, 350_000));
    theory.iter().zip(&cells).for_each(|(&theory, cell)| assert_near(theory, cell[3], 1e-4));
    let p_value = |column: &str, error: &str, index: usize, factor: f64| {
        let found = results
            .floats("first_passage_summary", column)
            .into_iter()
            .zip(results.floats("first_passage_summary", error));
        chi_square_p_value(found.zip(&cells).map(|((value, error), cell)| {
            (value * factor - cell[index]) / (error * 1.025f64.sqrt())
        }))
    };
    assert!(p_value("mean", "std_error", 4, 1.0) > 0.001);
    assert!(p_value("mean_log", "mean_log_std_error", 6, 1.0) > 0.001);
    assert!(
        p_value("mean", "std_error", 4, 1.015) < 0.001,
        "the test must notice an error of 1.5%"
    );

    let against_the_paper = tickwalk_validation::CHECKS[0].run(&registry(), 1).unwrap();
    assert!(
        chi_square_p_value(
            against_the_paper.iter().map(|cell| (cell.simulated - cell.theory) / cell.std_error)
        ) > 0.001
    );
}

fn prices(rho: f64, more: &str) -> Tables {
    run(
        50,
        &format!(
            "ZeroIntelligence(limit_rate: {rho}, market_rate: 1, window: 5), PriceDistribution(), LowTraffic()"
        ),
        more,
    )
}

#[test]
fn prices_match_the_reference_and_stray_from_the_theory_by_known_distances() {
    let rows = reference(include_str!("../data/price-shares.csv"));
    for (rho, distance) in [(0.3, 0.017), (0.5, 0.028), (0.9, 0.054)] {
        let results = prices(rho, "replicates: 64, warm_up: (events: 1e5), stop: (trades: 4e5)");
        let noise =
            results.floats("price_distribution", "trade_share_std_error").iter().sum::<f64>() / 2.0;
        assert_near(
            results.compared("total_variation", "simulated")[0],
            distance,
            0.0005 + 2.0 * noise,
        );
        for row in rows.iter().filter(|row| row[0] == rho) {
            for price in [row[1] as usize, 51 - row[1] as usize] {
                assert_near(
                    results.floats("low_traffic_prices", "probability")[price - 1],
                    row[2],
                    1e-8,
                );
                for (column, expected) in [("trade_share", row[3]), ("time_share", row[4])] {
                    let [share, error] = ["", "_std_error"].map(|end| {
                        results.floats("price_distribution", &format!("{column}{end}"))[price - 1]
                    });
                    // The reference has a quarter of our variance or less.
                    assert_agrees(share, expected, error * 1.25f64.sqrt());
                }
            }
        }
    }
}

#[test]
fn errors_of_price_shares_allow_for_autocorrelation() {
    // Each point is one run of its own, so the scatter between points is the true error.
    let results = prices(
        0.3,
        &format!(r#"sweep: [{{"run": {:?}}}], stop: (trades: 1e5)"#, (0..150).collect::<Vec<_>>()),
    );
    let at_the_limit = |column| {
        only(
            results.floats("price_distribution", column),
            &results.integers("price_distribution", "price"),
            1,
        )
    };
    let scatter = tickwalk_stats::Moments::of(&at_the_limit("trade_share")).sd_estimate();
    let errors = at_the_limit("trade_share_std_error");
    let stated =
        (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
    // The shares are nearly normal.
    assert_agrees(scatter.value, stated, scatter.value / (2.0 * 149f64).sqrt());
    assert!(
        stated > 2.0 * (0.026f64 / 1e5).sqrt(),
        "independent trades would give a far smaller error"
    );
}

#[test]
fn a_run_too_short_to_mix_gets_a_warning_and_no_errors() {
    let results = run(5000, &format!("{AUCTION}, PriceDistribution()"), "stop: (trades: 1e4)");
    assert_contains(&results.warnings(), "too short to show whether they have settled");
    assert!(results.floats("price_distribution", "trade_share_std_error")[2499].is_nan());
}

#[test]
fn mean_log_time_is_least_at_moderate_traffic_except_on_few_prices() {
    let results = example("figure-6-mean-log-times");
    let (means, rhos) = (
        results.floats("first_passage_summary", "mean_log"),
        results.floats("first_passage_summary", "rho"),
    );
    let least =
        |means: &[f64]| rhos[(0..10).min_by(|&a, &b| means[a].total_cmp(&means[b])).unwrap()];
    let least: Vec<f64> = means.chunks(10).map(least).collect();
    assert!(least[0] == 0.7 && least[1..].iter().all(|rho| [0.4, 0.5].contains(rho)), "{least:?}");
}

#[test]
fn the_gamma_mixture_is_at_known_distances() {
    let results =
        run_text(&tickwalk::example("figure-7-gamma-mixture").unwrap().replace("10000", "200000"));
    let distances = results.compared("ks_distance_gamma_mixture", "simulated");
    assert_eq!(distances.len(), 4);
    for (found, (expected, known_to)) in
        distances.into_iter().zip([(0.005, 0.002), (0.029, 0.002), (0.059, 0.002), (0.40, 0.007)])
    {
        // An empirical distribution function strays this far with probability 0.001.
        assert_near(found, expected, known_to + 1.95 / 2e5f64.sqrt());
    }
}

#[test]
fn heavier_traffic_confines_the_price_and_at_last_to_two_ticks() {
    let results = run_text(
        &tickwalk::example("three-regimes").unwrap().replace("seed: 1", "seed: 1, replicates: 9"),
    );
    let runs: Vec<_> = results
        .integers("trades", "point")
        .into_iter()
        .zip(results.integers("trades", "replicate"))
        .collect();
    let (prices, mut distinct) = (results.integers("trades", "price"), Vec::new());
    let mut end = 0;
    for run in runs.chunk_by(|a, b| a == b) {
        end += run.len();
        distinct.push(prices[end - 5000..end].iter().collect::<BTreeSet<_>>().len() as f64);
    }
    let medians: Vec<f64> = distinct
        .chunks(9)
        .map(|counts| tickwalk_stats::sorted(counts.iter().copied())[4])
        .collect();
    assert!(
        medians[0] == 50.0
            && (6.0..=9.0).contains(&medians[1])
            && (4.0..=6.0).contains(&medians[2]),
        "{medians:?}"
    );
    assert_eq!(medians[3..], [3.0, 2.0, 2.0]);
    assert_contains(&results.warnings(), "the book grows without end");
}

#[test]
fn a_side_is_an_mm1_queue_whose_load_pairs_crosswise() {
    let flow = "ZeroIntelligence(limit_rate: (buy: 0.6, sell: 0.2), market_rate: (buy: 0.8, sell: 1), window: 5), Quotes(every: 400)";
    let results =
        run(1_000_000_000, flow, "replicates: 10, warm_up: (time: 400), stop: (time: 8e5)");
    for (column, load) in [("bid_depth", 0.6f64), ("ask_depth", 0.25)] {
        let depths = results.integers("quotes", column);
        for depth in 0..5 {
            let hits: Vec<f64> =
                depths.iter().map(|&found| f64::from(u8::from(found == depth))).collect();
            assert_mean(&hits, (1.0 - load) * load.powi(depth as i32));
        }
    }
}

#[test]
fn a_book_that_grows_for_ever_is_cut_off_and_flagged() {
    let flow =
        "ZeroIntelligence(limit_rate: 3, market_rate: 1, window: 2), FirstPassage(), LowTraffic()";
    let results = run(200, flow, "replicates: 20, limits: (resting_orders: 5000)");
    assert_eq!(results.texts("runs", "stop_reason"), ["resting_orders_limit"; 20]);
    assert_eq!(results.get::<Option<&str>>("first_passage", "barrier"), [None; 20]);
    assert_eq!(results.integers("first_passage_summary", "censored"), [20]);
    assert_contains(results.texts("first_passage_summary", "caution")[0], "lower bounds");
    assert!(results.floats("first_passage_summary", "median")[0].is_nan());
    ["rho >= 1", "cut off at 5000 resting orders", "it needs rho < 1"]
        .iter()
        .for_each(|part| assert_contains(&results.warnings(), part));
}
