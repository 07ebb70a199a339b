//! Estimates that look sound, and that the scenario's own settings show to be wrong.

use tickwalk::testing::Tables;

use crate::support::*;

fn note(tables: &Tables, table: &str, column: &str) -> &'static str {
    tables.get::<Option<&str>>(table, column)[0].unwrap_or("")
}

fn seller(flow: &str) -> Tables {
    let plugins = format!(
        r#"ScriptedOrders(orders: [(time: 0, trader: "a", side: Sell, quantity: 1e12, price: 6)]), MarketOrders(buy_share: 1, {flow}), Accounts()"#
    );
    run(9, &plugins, "replicates: 100, stop: (time: 10)")
}

#[test]
fn the_tails_of_sizes_reach_the_means_of_accounts() {
    for (flow, expected) in [
        ("rate: 1, size: Pareto(shape: 1.5)", "variance"),
        ("rate: 1, size: LogNormal(sigma: 3)", "so skewed"),
        ("rate: 1e-9", "all runs gave the same value"),
        ("rate: 0.003", "skewed"),
    ] {
        let tables = seller(flow);
        let found = note(&tables, "accounts_summary", "note");
        assert!(
            found.contains(expected) || expected == "variance" && found.contains("skewed"),
            "{flow}: {found}"
        );
    }
    let ordinary = seller("rate: 1, size: LogNormal(sigma: 1, scale: 100)");
    assert_eq!(note(&ordinary, "accounts_summary", "note"), "");
}

#[test]
fn a_passage_under_very_skewed_waits_has_no_error() {
    let of = |sigma| {
        run(
            10,
            &format!(
                "{AUCTION}, SemiMarkov(wait: LogNormal(sigma: {sigma})), FirstPassage(), LowTraffic()"
            ),
            "replicates: 1000",
        )
    };
    let (skewed, ordinary) = (of(3), of(1));
    assert_contains(note(&skewed, "first_passage_summary", "caution"), "so skewed");
    assert!(
        skewed.floats("first_passage_summary", "std_error")[0].is_nan()
            && skewed.compared("mean_passage_time", "std_error")[0].is_nan()
    );
    assert_eq!(note(&ordinary, "first_passage_summary", "caution"), "");
}

#[test]
fn a_mid_that_waits_for_a_heavy_tailed_side_has_no_mean_passage_time() {
    let plugins = format!(
        r#"{AUCTION}, Renewal(sources: ["limit_buy"], wait: Pareto(shape: 0.8)), FirstPassage(lower: 3, upper: 10, of: Mid)"#
    );
    let tables = run(12, &plugins, "replicates: 5, stop: (time: 1e4)");
    assert!(tables.floats("first_passage_summary", "mean")[0].is_nan());
    assert_contains(&tables.warnings(), "T has no mean");
}

#[test]
fn runs_that_cannot_have_settled_give_no_long_run_error() {
    let hawkes = |decay| {
        format!(
            r#"Hawkes(kernels: [(from: "market_buy", to: "market_buy", branching: 0.5, decay: {decay})])"#
        )
    };
    let bursty = format!(
        r#"{AUCTION}, Renewal(sources: ["market_buy"], wait: Gamma(shape: 0.01)), {}"#,
        hawkes(10.0)
    );
    let queue = "ZeroIntelligence(limit_rate: (buy: 0.95, sell: 0.01), market_rate: 1, window: 5), QueueTheory()";
    let rare = format!(
        r#"{AUCTION}, QueueTheory(), Regimes(factors: [{{}}, {{"limit_buy": 2}}], rates: [[0, 1e-7], [1e-7, 0]])"#
    );
    for (plugins, lengths, quantity) in [
        (
            format!("{AUCTION}, {}", hawkes(0.01)),
            "replicates: 300, warm_up: (trades: 20), stop: (time: 100)",
            "rate_market_buy",
        ),
        (bursty, "replicates: 300, warm_up: (time: 5), stop: (time: 100)", "rate_market_buy"),
        (
            queue.into(),
            "replicates: 40, warm_up: (time: 500), stop: (time: 2000)",
            "mean_bid_depth",
        ),
        (rare, "warm_up: (time: 100), stop: (time: 1e5)", "mean_bid_depth"),
    ] {
        assert!(
            run(1_000_000_000, &plugins, lengths).compared(quantity, "std_error")[0].is_nan(),
            "{plugins}"
        );
    }
    let plugins =
        format!("{AUCTION}, SemiMarkov(wait: MittagLeffler(beta: 0.5)), PriceDistribution()");
    let stuck = run(9, &plugins, "replicates: 200, warm_up: (time: 1e5), stop: (time: 1e3)");
    assert!(
        stuck
            .floats("price_distribution", "time_share_std_error")
            .iter()
            .all(|error| error.is_nan())
    );
}

#[test]
fn splitting_owns_up_to_a_jump_that_it_cannot_find() {
    let asks: Vec<_> =
        (2..=43).map(|price| format!("(side: Sell, price: {price}, quantity: 1)")).collect();
    let of = |size: &str| {
        run_text(&format!(
            "Scenario(replicates: 8, markets: [Market(max_price: 43, opening_price: 1, book: [{}])], stop: (time: 10),
            plugins: [MarketOrders(rate: 1, buy_share: 1, size: {size}), FirstPassage(lower: 0), Splitting(target: Upper, particles: 300)])",
            asks.join(", ")
        ))
    };
    let heavy = of("Pareto(shape: 6)");
    assert_contains(&heavy.warnings(), "one jump");
    assert!(heavy.floats("splitting_summary", "std_error")[0].is_nan());
    assert!(!of("Exponential()").warnings().contains("one jump"));
}

#[test]
fn a_theory_says_how_far_to_trust_it() {
    let of = |rate: f64| {
        let plugins = format!(
            "ZeroIntelligence(limit_rate: {rate}, market_rate: 1, window: 5), LowTraffic(), FiniteTraffic(max_orders: 2)"
        );
        run(40, &plugins, "stop: (time: 1)").warnings()
    };
    assert_eq!((of(0.9).matches("off many times over").count(), of(0.1)), (2, String::new()));
}

#[test]
fn a_tail_index_of_normal_returns_has_a_note() {
    let plugins = "ZeroIntelligence(limit_rate: 0.1, market_rate: 1, window: 50), StylisedFacts(every: 500, of: Trade)";
    assert_contains(
        note(&run(10_000_000, plugins, "stop: (time: 1e6)"), "stylised_facts", "note"),
        "no evidence of a power tail",
    );
}

#[test]
fn waits_with_no_mean_raise_no_alarm_about_the_count_of_events() {
    let plugins = format!("{AUCTION}, SemiMarkov(wait: MittagLeffler(beta: 0.5))");
    let checked = Sandbox::with(&scenario(11, &plugins, "replicates: 1000, stop: (time: 1e9)"))
        .expect(0, "check s.ron");
    assert!(!checked.contains("e12"), "{checked}");
}
