//! The comparators' exact values, and what they say when they do not apply.

use crate::support::*;

fn theory(prices: u64, rho: &str, window: u32, comparator: &str) -> Tables {
    run(
        prices,
        &format!(
            "ZeroIntelligence(limit_rate: {rho}, market_rate: 1, window: {window}), {comparator}"
        ),
        "stop: (events: 1)",
    )
}

#[test]
fn the_invariant_distribution_has_the_known_values() {
    let results = theory(10, "0.01", 2, "LowTraffic()");
    let (found, half) = (
        results.floats("low_traffic_prices", "probability"),
        [0.117105, 0.089474, 0.1, 0.096053, 0.097368],
    );
    found
        .iter()
        .zip(half.iter().chain(half.iter().rev()))
        .for_each(|(&found, &expected)| assert_near(found, expected, 1e-6));
    let second_row = only(
        results.floats("low_traffic_transitions", "probability"),
        &results.integers("low_traffic_transitions", "from"),
        2,
    );
    assert_eq!(
        second_row.iter().map(|p| (p * 12e6).round() / 1e6).collect::<Vec<_>>(),
        [3.0, 5.0, 2.0, 2.0]
    );
    theory(37, "0.01", 1, "LowTraffic()")
        .floats("low_traffic_prices", "probability")
        .iter()
        .for_each(|&p| assert_near(p, 1.0 / 37.0, 1e-15));
}

#[test]
fn the_band_solver_agrees_with_iterating_the_matrix() {
    for (prices, rho, window) in [
        (12, "(buy: 0.01, sell: 0.03)", 3),
        (12, "(buy: 0.03, sell: 0.02)", 9),
        (5, "0.1", 40),
        (2, "0.1", 1),
    ] {
        let results = theory(prices, rho, window, "LowTraffic()");
        let [from, to] =
            ["from", "to"].map(|column| results.integers("low_traffic_transitions", column));
        let chances = results.floats("low_traffic_transitions", "probability");
        let step = |shares: &[f64]| {
            let mut next = vec![0.0; shares.len()];
            (0..from.len()).for_each(|i| {
                next[to[i] as usize - 1] += shares[from[i] as usize - 1] * chances[i]
            });
            next
        };
        let (last, mut shares) = (prices as usize - 1, vec![0.0; prices as usize]);
        shares[last / 2] = 1.0;
        let settled = (0..2000).fold(shares.clone(), |shares, _| step(&shares));
        results
            .floats("low_traffic_prices", "probability")
            .iter()
            .zip(settled)
            .for_each(|(&found, slow)| assert_near(found, slow, 1e-12));
        let mut upper = 0.0;
        for _ in 0..2000 {
            shares = step(&shares);
            (upper, shares[0], shares[last]) = (upper + shares[last], 0.0, 0.0);
        }
        assert_near(results.floats("low_traffic_passage", "upper_probability")[0], upper, 1e-12);
    }
}

#[test]
fn a_step_is_a_bid_in_proportion_to_its_rate() {
    let results = theory(9, "(buy: 0.03, sell: 0.01)", 1, "LowTraffic()");
    let row = only(
        results.floats("low_traffic_transitions", "probability"),
        &results.integers("low_traffic_transitions", "from"),
        5,
    );
    row.iter()
        .zip([0.375, 0.5, 0.125])
        .for_each(|(&found, expected)| assert_near(found, expected, 1e-15));
}

#[test]
fn the_law_of_t_has_the_known_values() {
    let results = theory(40, "0.02", 5, "LowTraffic(times: [250, 1000, 4000])");
    assert_near(results.floats("low_traffic_passage", "mean")[0], 1393.6414, 1e-4);
    assert_near(results.floats("low_traffic_passage", "sd")[0], 1162.2190, 1e-4);
    let at = |time| {
        only(
            results.floats("low_traffic_passage_law", "probability"),
            &results.floats("low_traffic_passage_law", "time"),
            time,
        )[0]
    };
    [(250.0, 0.0507228), (1000.0, 0.4778240), (4000.0, 0.9613181)]
        .into_iter()
        .for_each(|(time, chance)| assert_near(at(time), chance, 1e-7));
    assert_near(at(results.floats("low_traffic_passage", "median")[0]), 0.5, 1e-9);
}

#[test]
fn the_random_walk_formula_holds_only_where_it_should() {
    let chances =
        theory(11, "0.01", 1, "LowTraffic()").floats("low_traffic_random_walk", "probability");
    assert!(chances.iter().all(|&chance| chance >= 0.0));
    assert_near(chances.iter().sum(), 1.0, 1e-11);
    assert_near(
        (1..).zip(&chances).map(|(steps, chance)| f64::from(steps) * chance).sum(),
        25.0,
        1e-8,
    );
    [(4, 0.0), (5, 0.0625), (7, 0.078125)]
        .into_iter()
        .for_each(|(steps, chance)| assert_near(chances[steps - 1], chance, 1e-14));
    for (prices, rho, window) in
        [(12, "0.01", 1), (11, "0.01", 2), (11, "(buy: 0.01, sell: 0.02)", 1)]
    {
        assert_eq!(
            theory(prices, rho, window, "LowTraffic()")["low_traffic_random_walk"].height(),
            0
        );
    }
}

#[test]
fn a_hundred_thousand_prices_keep_their_digits() {
    // For window 1 the walk makes (N - 1)^2 / 4 changes on average, at rate lambda.
    let results = theory(100_001, "0.01", 1, "LowTraffic()");
    assert_near(results.floats("low_traffic_passage", "mean")[0] / 2.5e11, 1.0, 1e-9);
    // So wide a market is nearly a diffusion, whose median exit time is 0.7575 of its mean.
    let passage = theory(100_000, "0.01", 10, "LowTraffic()");
    let [median, mean] =
        ["median", "mean"].map(|column| passage.floats("low_traffic_passage", column)[0]);
    assert_near(median / mean, 0.7575, 1e-4);
    assert_near(passage.floats("low_traffic_prices", "probability").iter().sum(), 1.0, 1e-10);
}

#[test]
fn the_theory_follows_other_openings_and_barriers() {
    let cases = [
        ("opening_price: 1", ""),
        ("random_opening: true", ""),
        ("opening_price: 9", "lower: 4.5, upper: 12"),
        ("", "lower: -5"),
    ];
    for (opening, barriers) in cases {
        let results = run_text(&format!(
            "Scenario(replicates: 2e4, markets: [Market(max_price: 15, {opening})], plugins: [FirstPassage({barriers}),
            ZeroIntelligence(limit_rate: 1e-5, market_rate: 1, window: 3), LowTraffic(), FiniteTraffic(max_orders: 2)])"
        ));
        for quantity in ["mean_passage_time", "sd_passage_time", "upper_probability"] {
            let [theory, simulated, errors] = ["theory", "simulated", "std_error"]
                .map(|column| results.compared(quantity, column));
            assert_near(theory[0] / theory[1], 1.0, 1e-3);
            // A share of 0 or 1 has no standard error.
            assert_agrees(simulated[1], theory[1], errors[1].max(1e-12));
        }
        assert!(
            tickwalk_stats::ks_p_value(results.compared("ks_distance", "simulated")[0], 2e4)
                > 0.001
        );
    }
}

#[test]
fn the_capped_chain_has_the_known_means() {
    let cells = [
        (10, "0.1", 2, 30.0231),
        (10, "0.1", 3, 29.6955),
        (40, "0.05", 2, 596.9378),
        (40, "0.05", 3, 595.6632),
    ];
    let rounded = [(100, "0.1", 2, 1774.63), (40, "0.5", 2, 114.27), (40, "0.5", 3, 117.38)];
    for ((prices, rho, cap, mean), tolerance) in
        cells.map(|cell| (cell, 1e-4)).into_iter().chain(rounded.map(|cell| (cell, 0.005)))
    {
        let results = theory(prices, rho, 5, &format!("FiniteTraffic(max_orders: {cap})"));
        assert_near(results.floats("finite_traffic_passage", "mean")[0], mean, tolerance);
    }
}

#[test]
fn the_capped_chain_gives_the_long_run_prices_and_how_often_the_cap_binds() {
    let flow = "ZeroIntelligence(limit_rate: (buy: 0.1, sell: 0.06), market_rate: 1, window: 2), PriceDistribution(), FiniteTraffic(max_orders: 5)";
    let results = run(6, flow, "replicates: 200, warm_up: (trades: 200), stop: (trades: 1e4)");
    for (theory, column) in [("probability", "trade_share"), ("time_probability", "time_share")] {
        let [shares, errors] = ["", "_std_error"]
            .map(|end| results.floats("price_distribution", &format!("{column}{end}")));
        (0..6).for_each(|price| {
            assert_agrees(
                shares[price],
                results.floats("finite_traffic_prices", theory)[price],
                errors[price],
            )
        });
    }
    // With room for one order the book is a loss system, which is busy for a share 2 rho / (1 + 2 rho).
    assert_near(
        theory(20, "0.1", 3, "FiniteTraffic(max_orders: 1)")
            .floats("finite_traffic_chain", "cap_share")[0],
        0.2 / 1.2,
        1e-9,
    );
}

#[test]
fn two_resting_orders_remove_most_of_the_error_in_the_paper_s_table() {
    let results = run_text(&tickwalk::example("finite-traffic").unwrap().replace("10000", "1"));
    let truth = include_str!("../data/passage-times.csv")
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(4).unwrap().parse::<f64>().unwrap());
    let [low, capped] = ["low_traffic_passage", "finite_traffic_passage"]
        .map(|table| results.floats(table, "mean"));
    for (point, truth) in truth.enumerate() {
        let [low, capped] = [low[point], capped[point]].map(|mean| (mean / truth - 1.0).abs());
        assert!(
            capped < low && capped < if point % 5 == 4 { 0.16 } else { 0.02 },
            "{point}: {low} {capped}"
        );
    }
}

#[test]
fn a_comparator_whose_assumptions_fail_says_why_and_gives_no_number() {
    let cases = [
        (r#"Renewal(sources: ["limit_buy"], wait: Fixed())"#, "", "which Renewal changes"),
        (
            r#"Hawkes(kernels: [(from: "limit_buy", to: "limit_buy", branching: 0.1, decay: 1)])"#,
            "",
            "which Hawkes changes",
        ),
        (
            r#"SemiMarkov(wait: Fixed(), next: {"limit_buy": {"limit_buy": 1}})"#,
            "",
            "it needs rho < 1",
        ),
        ("Cancellations(rate: 0.1)", "", "Cancellations sends orders too"),
        ("Trades()", "warm_up: (time: 5)", "which a warm-up moves"),
    ];
    for (plugin, more, reason) in cases {
        let results = run(
            10,
            &format!(
                "{AUCTION}, FirstPassage(), LowTraffic(), FiniteTraffic(max_orders: 2), {plugin}"
            ),
            more,
        );
        assert_contains(&results.warnings(), reason);
        for model in ["LowTraffic", "FiniteTraffic"] {
            let theory = only(
                results.floats("comparison", "theory"),
                &results.texts("comparison", "model"),
                model,
            );
            assert!(theory.len() == 1 && theory[0].is_nan());
        }
        assert_eq!(
            results["low_traffic_passage"].height() + results["finite_traffic_passage"].height(),
            0
        );
    }
    let results = run(
        10,
        &format!(r#"{AUCTION}, QueueTheory(), Renewal(sources: ["market_sell"], wait: Fixed())"#),
        "stop: (events: 1e4)",
    );
    assert_contains(&results.warnings(), "needs `market_sell` on a Poisson clock");
    assert_contains(results.texts("comparison", "note")[1], "orders are dropped");
}
