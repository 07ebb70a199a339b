//! The event chain, its fit, and the scores of realism.

use tickwalk::Results;

use crate::support::*;

/// Limit orders come `rate` times as often as a resting order is cancelled, and there are no market orders.
fn simple(rate: f64, wait: &str, more: &str) -> String {
    let (one, waits) = ("(values: [1], weights: [1])", format!("(laws: [{wait}]),").repeat(6));
    format!(
        "EventChain(order_weights: [0, 0, {rate}, 0], cancel_levels: [1], cancel_ages: (weights: [1, 0]), cancel_sizes: (weights: [1]),
        waits: [{waits}], limit_sizes: [{one}, {one}, {one}], inside: (laws: [{one}]), behind: (laws: [{one}]), cleared: (laws: [{one}]),
        taken: (laws: [{one}]), left_over: {one}, reach: (laws: [{one}]), refill: (gap: {one}, orders: {one}, size: {one}), {more})"
    )
}

#[test]
fn a_simple_chain_has_the_law_of_its_jump_chain_and_its_waits() {
    let plugins = format!(
        "{}, Quotes(every: 50), SourceCounts",
        simple(3.0, "(values: [0, 0.5, 2], weights: [1, 3, 0])", "")
    );
    let results = run(99, &plugins, "warm_up: (time: 50), stop: (time: 2e5)");
    // Births at 6 and deaths at n, seen at events: Poisson weighted by 6 + n, with mean 6.5. Each side has one refilled order more.
    let orders = results
        .integers("quotes", "bid_quantity")
        .into_iter()
        .zip(results.integers("quotes", "ask_quantity"));
    assert_mean(&orders.map(|(bids, asks)| (bids + asks - 2) as f64).collect::<Vec<_>>(), 6.5);
    let (mean, square) = (0.75 * 1.5 / 4f64.ln(), 0.75 * 3.75 / 2.0 / 4f64.ln());
    let events = results.integers("source_counts", "events")[0] as f64;
    assert_agrees(events, 2e5 / mean, (2e5 * (square - mean * mean) / mean.powi(3)).sqrt());
}

#[test]
fn the_chain_knows_its_queues_under_pro_rata_matching() {
    // Market orders take some of the best queue and never all, unless the chain has lost count of it.
    let (one, ten) = ("(values: [1], weights: [1])", "(values: [10], weights: [1])");
    let chain = simple(1.0, one, "")
        .replace("[0, 0, 1, 0], cancel_levels: [1]", "[1, 0, 2, 0], cancel_levels: [0]")
        .replace(&format!("[{one}, {one}, {one}]"), &format!("[{ten}, {ten}, {ten}]"))
        .replace(&format!("size: {one}"), &format!("size: {ten}"))
        .replace(&format!("cleared: (laws: [{one}"), "cleared: (laws: [(values: [0], weights: [1])")
        .replace(
            &format!("taken: (laws: [{one}"),
            "taken: (laws: [(values: [1, 16, 64], weights: [1, 1, 1])",
        );
    let results = run(999, &format!("{chain}, ProRata, Orders"), "stop: (events: 3000)");
    let actions = results.texts("orders", "action");
    assert!(results.integers("runs", "trades")[0] > 2000);
    assert_eq!(actions.iter().find(|action| !["submit", "fill"].contains(action)), None);
}

#[test]
fn tables_that_do_not_fit_together_are_refused() {
    let chain = simple(1.0, "(values: [1], weights: [1])", "");
    for (old, new, remedy) in [
        ("[0, 0, 1, 0]", "[1]", "give 4 weights"),
        ("(weights: [1, 0])", "(cuts: [2, 1], weights: [1, 1, 1, 1])", "numbers that rise"),
        ("left_over: (values: [1]", "left_over: (values: [1, 2]", "as many `weights`"),
        (
            "left_over",
            "factors: [(by: Spread, cuts: [2], rows: [[1, 1, 1, 1, 1, 1]])], left_over",
            "give 2 rows",
        ),
        (
            "left_over",
            "book: [(side: Buy, price: 100, sizes: [1])], left_over",
            "within the market's limits",
        ),
        (
            "(values: [1], weights: [1])]),(laws",
            "(values: [1e13], weights: [1])]),(laws",
            "up to 1e12",
        ),
    ] {
        let failure = tickwalk::testing::try_run(
            &registry(),
            &scenario(99, &chain.replace(old, new), "stop: (events: 9)"),
        );
        assert_contains(&failure.err().unwrap().to_string(), remedy);
    }
}

/// A market with bursts, and with more memory than the chain has.
fn recorded(export: &str) -> Sandbox {
    let plugins = r#"SantaFe(limit_rate: 0.1, market_rate: 0.5, cancel_rate: 0.2, window: 30), Orders, StylisedFacts(every: 1),
        Hawkes(kernels: [(from: "market_buy", to: "market_buy", branching: 0.6, decay: 20), (from: "market_sell", to: "market_sell", branching: 0.6, decay: 20)])"#;
    let sandbox = Sandbox::with(&scenario(
        20_000,
        plugins,
        "seed: 1, warm_up: (time: 100), stop: (time: 5000)",
    ));
    let calls = [
        "run s.ron --out a",
        &format!("export a --out f {export}"),
        "fit event-chain f/message.csv --book f/orderbook.csv --out fit",
    ];
    calls.into_iter().for_each(|call| _ = sandbox.expect(0, call));
    sandbox
}

fn ratio(results: &Results, statistic: &str) -> f64 {
    only(
        numbers(results, "dynamics", "ratio"),
        &words(results, "dynamics", "statistic"),
        statistic.into(),
    )[0]
}

#[test]
fn a_fitted_chain_is_like_its_data_and_stays_so_even_from_a_cut_file() {
    for export in ["", "--cut"] {
        let sandbox = recorded(export);
        sandbox.write(
            "late.ron",
            sandbox
                .read("fit/scenario.ron")
                .replace("warm_up: (time: 250)", "warm_up: (time: 45000)"),
        );
        for scenario in ["fit/scenario.ron", "late.ron"] {
            sandbox.expect(0, &format!("run {scenario} --out model --overwrite"));
            sandbox.expect(0, "compare a model --out c --overwrite");
            let results = sandbox.results("c");
            assert!(
                numbers(&results, "realism", "distance")[0] < 0.14,
                "{:?}",
                numbers(&results, "realism", "distance")
            );
            for statistic in [
                "spread",
                "volatility_1",
                "volatility_10",
                "sign_memory_1",
                "response_1",
                "market_orders_per_second",
            ] {
                assert!(
                    ratio(&results, statistic).ln().abs() < 1.3f64.ln(),
                    "{export} {scenario} {statistic}: {}",
                    ratio(&results, statistic)
                );
            }
        }
    }
}

#[test]
fn traders_and_rules_act_in_a_fitted_market_and_a_run_is_like_its_own_export() {
    let sandbox = recorded("");
    let company = "MarketMaker(traders: (latency: 0.01)), NoiseTraders(traders: (count: 3), window: 9), ProRata, CircuitBreaker(band: 0.001, lookback: 9, pause: 2), Accounts,";
    let text = sandbox
        .read("fit/scenario.ron")
        .replace("Trades(),", company)
        .replace("time: 5000.0", "time: 200")
        .replace("time: 250", "time: 5");
    tickwalk::testing::check(&registry(), &text);
    let results = run_text(&text);
    let by_chain =
        only(results.texts("orders", "action"), &results.texts("orders", "source"), "chain");
    assert!(
        results["halts"].height() > 0
            && by_chain.iter().filter(|&&action| action == "fill").count() > 100
    );

    ["replay f/message.csv --book f/orderbook.csv --out real", "compare a real --out c"]
        .into_iter()
        .for_each(|call| _ = sandbox.expect(0, call));
    let [distances, halves] = ["distance", "between_halves"]
        .map(|column| numbers(&sandbox.results("c"), "realism", column));
    assert!(
        distances.len() == 22 && distances[0] < 0.002 && halves[0] > 0.02,
        "{distances:?} {halves:?}"
    );
}

#[test]
fn realism_names_what_it_has_no_values_of() {
    let plugins = "ZeroIntelligence(limit_rate: 2, market_rate: 1, window: 5), Orders, StylisedFacts(every: 1)";
    let sandbox = Sandbox::with(&scenario(20_000, plugins, "seed: 1, stop: (time: 500)"));
    ["run s.ron --out a", "compare a a --out c"]
        .into_iter()
        .for_each(|call| _ = sandbox.expect(0, call));
    let results = sandbox.results("c");
    let warnings = results.manifest().warnings.iter().map(|warning| warning.message.as_str());
    assert_contains(&warnings.collect::<String>(), "time_to_cancel, cancel_depth, cancel_level; ");
}

/// The example of the manual, with more settings.
fn example_chain(more: &str) -> String {
    let manual = include_str!("../../plugins/event-chain/src/event_chain.md");
    manual.split("```").nth(1).unwrap().replacen(
        "ron\nEventChain(",
        &format!("EventChain({more}"),
        1,
    )
}

#[test]
fn a_symmetric_chain_stays_where_it_opens() {
    let market = "Market(max_price: 2001, book: [(side: Buy, price: 1000, quantity: 2), (side: Sell, price: 1002, quantity: 2)])";
    let results = run_text(&format!(
        "Scenario(replicates: 4000, markets: [{market}], plugins: [{}, Quotes(every: 5)], stop: (time: 5))",
        example_chain("")
    ));
    let [bids, asks] = ["bid", "ask"].map(|side| results.get::<Option<i64>>("quotes", side));
    let sums = bids
        .into_iter()
        .zip(asks)
        .skip(1)
        .step_by(2)
        .filter_map(|(bid, ask)| Some((bid? + ask?) as f64));
    assert_mean(&sums.collect::<Vec<_>>(), 2002.0);
}

#[test]
fn impact_rises_with_size_on_either_side_and_decays_with_resilience() {
    let of = |resilience: &str, side: &str, order: &str| {
        let plugins =
            format!("{}, LargeOrder(side: {side}, {order}, follow: 50)", example_chain(resilience));
        run(
            100_000,
            &plugins,
            r#"replicates: 400, sweep: [{"q": [2, 10, 1000]}], warm_up: (time: 10), stop: (time: 100)"#,
        )
    };
    let [buys, sells] =
        ["Buy", "Sell"].map(|side| of("", side, r#"quantity: "$q", duration: 0.5, slices: 1"#));
    let [impacts, errors] =
        ["impact", "impact_std_error"].map(|column| buys.floats("large_order_summary", column));
    assert!(0.0 < impacts[0] && impacts.is_sorted(), "{impacts:?}");
    assert_agrees(sells.floats("large_order_summary", "impact")[2], impacts[2], 1.5 * errors[2]);
    let worked = of(
        "resilience: (memory: 50, usual_stretch: 3, pull: 0.5),",
        "Buy",
        r#"quantity: "$q", duration: 50, slices: 50"#,
    );
    let [decay, error] =
        ["decay", "decay_std_error"].map(|column| worked.floats("large_order_decay", column)[2]);
    assert!(4.0 * error < decay && decay < 1.0, "{decay} {error}");
}

#[test]
fn a_fit_checks_itself_and_measures_its_impact() {
    let sandbox = recorded("");
    let printed = sandbox.expect(0, "fit event-chain f/message.csv --hold-out 0.25 --out held");
    assert!(!printed.contains("not scored"), "{printed}");
    let [whole, held] = ["fit", "held"].map(|folder| sandbox.results(folder));
    assert_near(
        numbers(&held, "fit_data", "seconds")[0],
        0.75 * numbers(&whole, "fit_data", "seconds")[0],
        1e-6,
    );
    assert!(numbers(&held, "realism", "distance")[0] < 0.2);
    assert!(words(&whole, "fit_check", "events").contains(&"market".into()));
    sandbox.expect(0, "run fit/impact.ron --replicates 30 --out impact");
    let impacts = numbers(&sandbox.results("impact"), "large_order_summary", "impact");
    assert!(impacts[5] > impacts[2].max(0.0) && impacts[11] > impacts[8].max(0.0), "{impacts:?}");
}

#[test]
fn compare_uses_the_book_file_of_a_replay_with_one_level() {
    let sandbox = recorded("--cut --levels 1");
    sandbox.expect(0, "replay f/message.csv --book f/orderbook.csv --out real");
    sandbox.expect(0, "compare a real --out c");
    let ratio = ratio(&sandbox.results("c"), "volatility_10");
    assert!((ratio - 1.0).abs() < 0.02, "{ratio}");
}
