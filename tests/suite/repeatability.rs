//! What a seed promises.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use tickwalk::Runner;
use tickwalk::prelude::*;
use tickwalk::testing::try_check;

use crate::support::*;

const MODEL: [&str; 5] = [
    AUCTION,
    "Cancellations(rate: 0.05)",
    "NoiseTraders(traders: (count: 5, rate: 0.1, latency: Exponential()), window: 3)",
    r#"Renewal(sources: ["limit_buy"], wait: Weibull(shape: 0.7))"#,
    r#"Hawkes(kernels: [(from: "limit_buy", to: "market_sell", branching: 0.3, decay: 2)])"#,
];
const OBSERVERS: [&str; 9] = [
    "Positions(every: 0.3)",
    "Trades()",
    "Orders()",
    "Quotes(every: 0.01)",
    "PriceDistribution()",
    "SourceCounts()",
    "Accounts()",
    "Depth(every: 7)",
    "StylisedFacts(every: 3)",
];
const MORE: &str = r#"seed: 5, replicates: 6, sweep: [{"n": [300, 1500]}], warm_up: (events: 100), stop: (events: "$n")"#;

#[test]
fn threads_and_the_order_of_plugins_change_no_table() {
    let mut plugins = [&MODEL[..], &OBSERVERS].concat();
    let on = |threads, plugins: &[&str]| {
        Runner::new(registry())
            .threads(threads)
            .run(&scenario(60, &plugins.join(", "), MORE).parse().unwrap())
            .unwrap()
    };
    let first = on(1, &plugins);
    plugins.reverse();
    assert_same_results(&first, &on(2, &plugins));
    plugins.rotate_left(6);
    assert_same_results(&first, &on(5, &plugins));
}

#[test]
fn observers_change_neither_the_run_nor_each_other() {
    // The bare auction takes the engine's leanest paths, and each observer moves it to others.
    for model in [AUCTION.to_owned(), MODEL.join(", ")] {
        let all = run(60, &format!("{model}, {}", OBSERVERS.join(", ")), MORE);
        for observer in OBSERVERS.into_iter().chain([""]) {
            run(60, &format!("{model}, {observer}"), MORE).tables().for_each(|table| {
                assert!(*table == all[table.name()], "{observer}: {}", table.name())
            });
        }
    }
}

#[test]
fn the_one_pool_loop_makes_the_draws_of_the_general_one() {
    // A second market that is dead keeps the scheduler from being one pool.
    let with = |other: &str, more: &str| {
        run_text(&format!(
            r#"Scenario(replicates: 3, markets: [Market(max_price: 50), {other}], warm_up: (time: 3), stop: (events: 5000),
            plugins: [ZeroIntelligence(market: "main", limit_rate: 1, market_rate: 2, window: 5), Trades(), SourceCounts(), {}])"#,
            more.replace('@', r#"market: "main","#)
        ))
    };
    let additions = [
        "",
        "SemiMarkov(@ wait: Weibull(shape: 0.6)), Quotes(@ every: 0.5)",
        r#"Renewal(@ sources: ["limit_buy", "market_sell"], wait: Fixed()), Positions(@ every: 2), NoiseTraders(@ window: 3)"#,
        r#"Renewal(@ wait: Integers(min: 0, max: 2, scale: 1)), MarketMaker(@ traders: (count: 3, latency: 1))"#,
        r#"Renewal(@ sources: ["noise"], wait: Pareto(shape: 2)), NoiseTraders(@ traders: (count: 30, wake_on: [Trade]), window: 3)"#,
        "TimeOfDay(@ times: [0, 1, 2], factors: [2, 0, 1], period: 3), MixedTraders(@ horizon: 30)",
        "Cancellations(@ rate: 0.3)",
        r#"Cancellations(@ rate: 0.3), Hawkes(@ kernels: [(from: "limit_buy", to: "market_sell", branching: 0.5, decay: 1)])"#,
        "Cancellations(@ rate: 0.1), NoiseTraders(@ traders: (count: 3, arrivals: 0.2, lifetime: 9, rate: Exponential()), window: 3)",
    ];
    for more in additions {
        let (alone, beside) = (with("", more), with(r#"Market(name: "idle", max_price: 5)"#, more));
        for table in ["trades", "source_counts", "runs"] {
            assert!(alone[table] == beside[table], "{table} with {more}");
        }
    }
}

#[test]
fn replicates_differ_and_do_not_depend_on_how_many_there_are() {
    let times = |replicates: u32| {
        run(20, &format!("{AUCTION}, FirstPassage()"), &format!("replicates: {replicates}"))
            .floats("first_passage", "time")
    };
    let many = times(3000);
    assert_eq!(times(7), many[..7]);
    assert!(gaps(&tickwalk_stats::sorted(many)).iter().all(|&gap| gap > 0.0));
}

#[test]
fn a_seed_gives_the_pinned_run() {
    // This run calls no system mathematics, so it is the same on every platform.
    let results = run(50, &format!("{AUCTION}, Trades()"), "seed: 1, stop: (events: 1e5)");
    let words = results
        .floats("trades", "time")
        .into_iter()
        .map(f64::to_bits)
        .chain(results.integers("trades", "price").into_iter().map(|price| price as u64));
    assert_eq!(
        words.fold(0, |hash: u64, word| (hash.rotate_left(5) ^ word)
            .wrapping_mul(0x517c_c1b7_2722_0a95)),
        3_703_329_917_184_408_112
    );
}

#[test]
fn the_test_kit_finds_leaks_and_foreign_randomness() {
    let check = |registry: Registry| {
        try_check(&registry, &scenario(1000, "Custom, Orders()", "stop: (events: 20)"))
            .map_err(|failure| failure.to_string())
    };
    let bidding = |price: fn(&AtomicI64) -> i64| {
        with_custom(move |model| {
            let count = Arc::new(AtomicI64::new(1));
            model.source("bid", Clock::poisson(1.0), move |turn| {
                _ = turn.submit(Order::limit(Side::Buy, price(&count), 1))
            });
        })
    };
    assert_eq!(check(bidding(|_| 5)), Ok(()));
    assert_contains(
        &check(bidding(|count| count.fetch_add(1, Ordering::Relaxed))).unwrap_err(),
        "state leaks",
    );
    assert_contains(
        &check(bidding(|_| tickwalk::engine::rand::random_range(1..1000))).unwrap_err(),
        "two runs with one seed",
    );
}
