//! Runs that are not the ones that the user meant, and statistics that the data cannot carry.

use crate::support::*;

const DEEP: &str = "markets: [Market(max_price: 100, book: [(side: Buy, price: 49, quantity: 9999), (side: Sell, price: 51, quantity: 9999)])]";

#[test]
fn short_runs_give_the_mean_wait_and_withhold_its_shape() {
    for (stop, replicates, is_short) in
        [("time: 50", 5000, true), ("time: 500", 500, false), ("trades: 6", 5000, false)]
    {
        let results = run_text(&format!(
            "Scenario({DEEP}, plugins: [MarketOrders(rate: 0.1), StylisedFacts(every: 1)], replicates: {replicates}, stop: ({stop}))"
        ));
        assert_agrees(
            results.floats("stylised_facts", "mean_wait")[0],
            10.0,
            10.0 / 25_000f64.sqrt(),
        );
        assert_eq!(
            results.floats("stylised_facts", "wait_variation")[0].is_nan(),
            is_short,
            "{stop}"
        );
        assert_eq!(results.warnings().contains("short beside the waits"), is_short);
    }
}

#[test]
fn returns_of_a_few_ticks_have_no_tail_index() {
    for every in [1, 30] {
        let plugins = format!(
            "ZeroIntelligence(limit_rate: 0.1, market_rate: 1, window: 1), StylisedFacts(every: {every}, of: Trade)"
        );
        let results = run(2_000_000, &plugins, "stop: (time: 1e5)");
        assert!(results.floats("stylised_facts", "tail_index")[0].is_nan());
        assert_contains(results.texts("stylised_facts", "note")[0], "too few ticks");
    }
}

#[test]
fn compare_warns_of_returns_of_other_prices() {
    let sandbox = Sandbox::with(&scenario(
        999,
        &format!(r#"{AUCTION}, StylisedFacts(every: 1, of: "$of")"#),
        r#"params: {"of": Mid}, stop: (time: 999)"#,
    ));
    sandbox.expect(0, "run s.ron --out mid");
    sandbox.expect(0, "run s.ron --set of=Trade --out trade");
    assert_contains(
        &sandbox.expect(0, "compare mid trade"),
        "`of: Mid` in the first and `of: Trade` in the second",
    );
    assert!(!sandbox.expect(0, "compare trade trade").contains("not comparable"));
}

#[test]
fn a_swept_rate_that_a_scale_overrides_is_warned_of() {
    let is_warned = |market_rate: &str, clock: &str| {
        let plugins = format!(
            r#"ZeroIntelligence(limit_rate: "$rho", market_rate: {market_rate}, window: 5), {clock}"#
        );
        let more = r#"sweep: [{"rho": [0.1, 0.2], "mu": [1, 2]}], stop: (time: 9)"#;
        run(20, &plugins, more).warnings().contains("since `wait` has a `scale`")
    };
    assert!(is_warned(
        "1",
        r#"Renewal(sources: ["limit_buy"], wait: Weibull(shape: 0.5, scale: 2))"#
    ));
    assert!(!is_warned("1", r#"Renewal(sources: ["limit_buy"], wait: Weibull(shape: 0.5))"#));
    assert!(!is_warned("1", r#"Renewal(sources: ["market_buy"], wait: 0.5)"#));
    assert!(is_warned(r#""$mu""#, "SemiMarkov(wait: 1)"));
    assert!(!is_warned("1", "SemiMarkov(wait: 1)"));
}

#[test]
fn the_load_counts_sizes_as_they_are_rounded() {
    // A unit exponential rounds to a mean of 1.353 shares.
    let is_warned = |rate: f64, sizes: &str| {
        let plugins =
            format!("ZeroIntelligence(limit_rate: {rate}, market_rate: 1, window: 5, {sizes})");
        run(999, &plugins, "stop: (time: 1)").warnings().contains("rho >= 1")
    };
    assert!(
        is_warned(0.75, "limit_size: Exponential()")
            && !is_warned(0.73, "limit_size: Exponential()")
    );
    assert!(
        is_warned(1.37, "market_size: Exponential()")
            && !is_warned(1.33, "market_size: Exponential()")
    );
    assert!(is_warned(0.5, "limit_size: 1.5") && !is_warned(0.9, "limit_size: 1.4"));
}

#[test]
fn a_large_order_that_does_not_fill_is_warned_of() {
    let order = r#"LargeOrder(side: Buy, quantity: "$q", duration: 5)"#;
    let results = run_text(&format!(
        r#"Scenario({DEEP}, plugins: [{order}], sweep: [{{"q": [0, 9999, 11000]}}], stop: (time: 5))"#
    ));
    assert_contains(&results.warnings(), "a later stop [point 2 (q = 11000)]");
}

#[test]
fn the_change_of_wealth_counts_what_was_held() {
    let plugins = "ZeroIntelligence(limit_rate: 2, market_rate: 1, window: 12), Cancellations(rate: 0.1), Accounts(), Positions(every: 100),
        MarketMaker(traders: (position: 1000, latency: 0.5)), Quotes(every: 100)";
    for warm_up in ["", "warm_up: (time: 50),"] {
        let results = run(10_000, plugins, &format!("{warm_up} stop: (time: 100)"));
        let [cash, position] =
            ["cash", "position"].map(|column| results.integers("positions", column));
        let prices = results.integers("quotes", "last_price");
        let wealth = |at: usize| (cash[at] + position[at] * prices[at]) as f64;
        let own = |column| {
            only(
                results.floats("accounts", column),
                &results.texts("accounts", "population"),
                "market_maker",
            )[0]
        };
        assert_eq!(own("wealth_change"), wealth(1) - wealth(0));
        assert_ne!(own("wealth_change"), own("profit"));
    }
}

#[test]
fn a_band_in_percent_is_warned_of() {
    let plugins = "NoiseTraders(window: 3), CircuitBreaker(band: 5, lookback: 1, pause: 1)";
    assert_contains(&run(99, plugins, "stop: (time: 1)").warnings(), "5% is 0.05");
}
