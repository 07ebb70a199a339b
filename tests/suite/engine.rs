//! Stops, samples, limits and faults.

use tickwalk::prelude::*;
use tickwalk::testing::try_run;

use crate::support::*;

const METRONOME: &str = r#"ZeroIntelligence(limit_rate: (buy: 1, sell: 0), market_rate: 0, window: 1), Renewal(sources: ["limit_buy"], wait: Fixed())"#;

#[test]
fn a_run_stops_at_the_very_event_and_its_tables_end_there() {
    for (stop, reason) in [
        ("events: 3001", "events"),
        ("trades: 2049, time: 1e9", "trades"),
        ("time: 777.7, events: 1e9", "time"),
    ] {
        let results = run(
            50,
            &format!("{AUCTION}, Trades(), SourceCounts()"),
            &format!("warm_up: (trades: 1500), stop: ({stop})"),
        );
        let (events, trades, time) = (
            results.integers("runs", "events")[0],
            results.integers("runs", "trades")[0],
            results.floats("runs", "time")[0],
        );
        assert_eq!(results.texts("runs", "stop_reason"), [reason]);
        assert!(events == 3001 || trades == 2049 || time == 777.7);
        assert_eq!(
            (
                results["trades"].height() as i64,
                results.integers("source_counts", "events").iter().sum()
            ),
            (trades, events)
        );
        assert!(results.floats("trades", "time").iter().all(|at| (0.0..=time).contains(at)));
    }
}

#[test]
fn a_sample_is_the_state_after_the_last_event_at_or_before_it() {
    let with = |quotes: &str| {
        run(50, &format!("{AUCTION}, Quotes({quotes})"), "warm_up: (time: 0.1), stop: (time: 3000)")
    };
    let (changes, grid) = (with(""), with("every: 0.1"));
    let (times, depths) =
        (changes.floats("quotes", "time"), changes.integers("quotes", "bid_depth"));
    let slow = (0..=30_000)
        .map(|step| depths[times.partition_point(|&time| time <= f64::from(step) / 10.0) - 1]);
    assert_eq!(grid.integers("quotes", "bid_depth"), slow.collect::<Vec<_>>());

    let on_the_beat = run(9, &format!("{METRONOME}, Quotes(every: 1)"), "stop: (time: 3)");
    assert_eq!(on_the_beat.integers("quotes", "bid_depth"), [0, 1, 2, 3]);
    assert_eq!(
        run(9, &format!("{METRONOME}, Quotes(every: 1)"), "stop: (events: 2)")
            .integers("quotes", "bid_depth"),
        [0, 1, 2]
    );
    assert_eq!(
        run(9, &format!("{METRONOME}, Quotes(every: 0.1)"), "stop: (time: 0.3)")
            .floats("quotes", "time"),
        [0.0, 0.1, 0.2, 0.3]
    );
}

#[test]
fn time_shares_count_the_first_and_the_last_interval() {
    let results = run(8, &format!("{AUCTION}, Trades(), PriceDistribution()"), "stop: (time: 20)");
    let ends = results.floats("trades", "time").into_iter().chain([20.0]);
    let (mut slow, mut since) = ([0.0; 8], 0.0);
    for (price, end) in [4].into_iter().chain(results.integers("trades", "price")).zip(ends) {
        slow[price as usize - 1] += (end - std::mem::replace(&mut since, end)) / 20.0;
    }
    results
        .floats("price_distribution", "time_share")
        .into_iter()
        .zip(slow)
        .for_each(|(found, slow)| assert_near(found, slow, 1e-12));
}

#[test]
fn a_dead_market_ends_and_observers_keep_nothing_alive() {
    let dormant = "ZeroIntelligence(limit_rate: -0.0, market_rate: 1, window: 1), Quotes(every: 1)";
    let results = run(9, dormant, "stop: (events: 5)");
    assert_eq!(
        (results.texts("runs", "stop_reason"), results["quotes"].height()),
        (vec!["dead"], 1)
    );
    let until_a_time = run(9, dormant, "stop: (time: 4)");
    assert_eq!(
        (until_a_time.floats("runs", "time"), until_a_time["quotes"].height()),
        (vec![4.0], 5)
    );
}

#[test]
fn zero_rates_do_not_hide_a_later_wake_up() {
    let registry = with_custom(|model| {
        model.source("late", Clock::at(1e6), |turn| _ = turn.submit(Order::limit(Side::Sell, 7, 1)))
    });
    let plugins = "Custom, ZeroIntelligence(limit_rate: 0, market_rate: 1, window: 1), Trades()";
    let results = tickwalk::testing::run(&registry, &scenario(9, plugins, "stop: (trades: 1)"));
    assert!(
        results.integers("trades", "price") == [7] && results.floats("trades", "time")[0] > 1e6
    );
}

#[test]
fn runs_that_would_never_end_are_cut_off_with_a_reason() {
    let reason = |registry: &Registry, plugins: &str, limits: &str| {
        let results = tickwalk::testing::run(
            registry,
            &scenario(9, plugins, &format!("stop: (trades: 1), limits: ({limits})")),
        );
        assert_contains(&results.warnings(), "cut off");
        results.texts("runs", "stop_reason")[0]
    };
    let waking = |times: usize, wait: f64| {
        with_custom(move |model| {
            model.source("loop", Clock::at(1.0), move |turn| {
                (0..times).for_each(|_| turn.wake_at(turn.now() + wait))
            })
        })
    };
    assert_eq!(
        reason(&waking(1, 0.0), "Custom", "steps_per_instant: 1e4"),
        "steps_per_instant_limit"
    );
    assert_eq!(
        reason(&waking(2, 1.0), "Custom", "pending_messages: 1e4"),
        "pending_messages_limit"
    );
    assert_eq!(reason(&registry(), "MarketOrders(rate: 1)", "idle_steps: 1e4"), "idle_steps_limit");
    assert_eq!(
        reason(
            &registry(),
            r#"MarketOrders(rate: 1), Renewal(wait: Pareto(shape: 0.05, scale: 1e300))"#,
            ""
        ),
        "time_overflow"
    );
}

#[test]
fn extreme_rates_and_prices_give_the_right_answer() {
    for (limit, market, scale) in [("1e-300", "1e-290", 1e300), ("1e290", "1e300", 1e-290)] {
        let results = run(
            11,
            &format!(
                "ZeroIntelligence(limit_rate: {limit}, market_rate: {market}, window: 1), FirstPassage(), LowTraffic()"
            ),
            "replicates: 2000",
        );
        let [theory, simulated, error] = ["theory", "simulated", "std_error"]
            .map(|column| results.compared("mean_passage_time", column)[0] / scale);
        assert_near(theory, 25.0, 1e-9);
        assert_agrees(simulated, 25.0, error);
    }
    let times = |low: i64| {
        let market = format!("Market(min_price: {low}, max_price: {})", low + 19);
        run_text(&format!(
            "Scenario(replicates: 50, markets: [{market}], plugins: [{AUCTION}, FirstPassage()])"
        ))
        .floats("first_passage", "time")
    };
    assert!(times(1) == times(999_999_999_999_981) && times(1) == times(-1_000_000_000_000_000));
}

#[test]
fn waits_lost_to_rounding_get_a_warning() {
    let results = run(
        50,
        "ZeroIntelligence(limit_rate: 1e-20, market_rate: 1, window: 5)",
        "stop: (events: 100)",
    );
    assert_contains(&results.warnings(), "lost to rounding");
    assert_eq!(run(50, AUCTION, "stop: (events: 1e6)").warnings(), "");
}

#[test]
fn a_barrier_is_seen_even_if_a_later_fill_of_the_order_is_back_inside() {
    let registry = with_custom(|model| {
        model.source("sweep", Clock::at(2.0), |turn| _ = turn.submit(Order::market(Side::Buy, 2)))
    });
    let book = "book: [(side: Sell, price: 3, quantity: 1), (side: Sell, price: 6, quantity: 1)]";
    let results = tickwalk::testing::run(
        &registry,
        &format!(
            "Scenario(markets: [Market(max_price: 9, {book})], plugins: [Custom, FirstPassage(lower: 3)])"
        ),
    );
    assert_eq!(
        (results.texts("first_passage", "barrier"), results.integers("first_passage", "trades")),
        (vec!["lower"], vec![1])
    );
}

#[test]
fn a_plugin_that_breaks_a_rule_is_named_with_the_time_and_the_seed() {
    type Build = fn(&mut Model);
    let cases: [(Build, &str); 4] = [
        (|model| model.source("odd", Clock::following(|_| -1.0), |_| {}), "its rate became -1.0"),
        (
            |model| model.source("odd", Clock::at(2.0), |turn| turn.wake_at(1.0)),
            "not in the future",
        ),
        (
            |model| model.source("odd", Clock::at(2.0), |turn| turn.fail("no more")),
            "at time 2.0 in replicate 0 of point 0, seed 1: no more",
        ),
        (|model| model.observe(Watch::new(), |batch, _| _ = batch.trades()), "does not ask for"),
    ];
    for (build, expected) in cases {
        let failure = try_run(
            &with_custom(build),
            &scenario(9, &format!("{AUCTION}, Custom"), "stop: (time: 9)"),
        )
        .unwrap_err()
        .to_string();
        assert!(failure.starts_with("Custom"), "{failure}");
        assert_contains(&failure, expected);
    }
}

#[test]
fn markets_share_a_clock_and_nothing_else() {
    let results = example("two-markets");
    let (markets, times) = (results.texts("trades", "market"), results.floats("trades", "time"));
    assert!(times.is_sorted() && markets.contains(&"thin") && markets.contains(&"deep"));
    assert!(
        only(results.texts("trades", "buyer"), &markets, "thin")
            .iter()
            .all(|buyer| buyer.ends_with("_buy"))
    );
    assert!(results.texts("quotes", "market").iter().all(|&market| market == "deep"));
    assert_eq!(results.integers("quotes", "bid_depth")[0], 20);
}

#[test]
fn swept_names_get_typed_columns_and_win_a_clash() {
    let sweep = r#"sweep: [{"time": [1, 2], "events": [0.5, 1], "on": [true, false]}, {"law": [Fixed(), Gamma(shape: 2)]}], stop: (time: "$time")"#;
    let results = run(9, &format!(r#"{AUCTION}, SemiMarkov(wait: "$law")"#), sweep);
    let names: Vec<_> = results["runs"].columns().iter().map(|column| column.name()).collect();
    assert_eq!(
        names,
        [
            "point",
            "time",
            "events",
            "on",
            "law",
            "shape",
            "replicate",
            "time_result",
            "events_result",
            "trades",
            "stop_reason"
        ]
    );
    assert_eq!(
        (results.integers("runs", "time"), results.floats("runs", "events")),
        (vec![1, 1, 2, 2], vec![0.5, 0.5, 1.0, 1.0])
    );
    assert_eq!(
        (results.get::<bool>("runs", "on")[3], results.texts("runs", "law")[3]),
        (false, "Gamma(shape: 2)")
    );
}

#[test]
fn a_random_opening_is_uniform() {
    let results = run_text(&format!(
        "Scenario(replicates: 1e4, markets: [Market(max_price: 4, random_opening: true)], plugins: [{AUCTION}, Quotes(every: 9)], stop: (time: 1))"
    ));
    let openings = results.integers("quotes", "last_price");
    (1..=4).for_each(|price| {
        assert_mean(
            &openings.iter().map(|&found| f64::from(u8::from(found == price))).collect::<Vec<_>>(),
            0.25,
        )
    });
}
