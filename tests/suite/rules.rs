//! Worked cases of each rule, and what the other plugins do under them.

use std::ops::RangeInclusive;

use tickwalk::engine::{Exchange, Owner, Rule};
use tickwalk::prelude::*;

use crate::support::*;

/// Each order is `time side quantity`, and then any other fields. The price opens at 100.
fn script(orders: &[&str], more: &str) -> String {
    let line = |order: &&str| {
        let [time, side, rest] = order.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{order}")
        };
        format!("(time: {time}, side: {side}, quantity: {rest}),")
    };
    format!("ScriptedOrders(orders: [{}], {more})", orders.iter().map(line).collect::<String>())
}

fn play(plugins: &str, orders: &[&str]) -> Tables {
    run(
        199,
        &format!("Trades, Orders, Accounts, {}, {plugins}", script(orders, "")),
        "stop: (time: 20)",
    )
}

fn trades(results: &Tables) -> Vec<(i64, i64)> {
    results
        .integers("trades", "price")
        .into_iter()
        .zip(results.integers("trades", "quantity"))
        .collect()
}

#[test]
fn an_auction_s_price_follows_volume_surplus_pressure_and_the_last_price() {
    let cases: [(&[&str], _); 8] = [
        (
            &["1 Buy 5, price: 104", "2 Buy 5, price: 102", "3 Sell 9, price: 102"],
            (Some(102), 9, 1),
        ),
        (
            &[
                "1 Buy 5, price: 108",
                "2 Buy 3, price: 103",
                "3 Sell 5, price: 101",
                "4 Sell 2, price: 105",
            ],
            (Some(104), 5, 0),
        ),
        (&["1 Buy 9, price: 108", "2 Sell 5, price: 95"], (Some(108), 5, 4)),
        (&["1 Buy 5, price: 108", "2 Sell 9, price: 95"], (Some(95), 5, -4)),
        (&["1 Buy 5, price: 108", "2 Sell 5, price: 95"], (Some(100), 5, 0)),
        (&["1 Buy 9", "2 Sell 5"], (Some(100), 5, 4)),
        (&["1 Buy 9", "2 Sell 5, price: 103"], (Some(103), 5, 4)),
        (&["0 Buy 5, price: 99", "2 Sell 5, price: 101", "10 Sell 1"], (None, 0, 0)),
    ];
    for (orders, expected) in cases {
        let results = play("Auctions(calls: [(from: 0, to: 10)])", orders);
        let [quantity, surplus] =
            ["quantity", "surplus"].map(|column| results.integers("auctions", column)[0]);
        assert_eq!(
            (results.get("auctions", "price")[0], quantity, surplus),
            expected,
            "{orders:?}"
        );
        assert_eq!(results.floats("trades", "time")[0], 10.0);
        assert_eq!(results.warnings(), "");
    }
}

#[test]
fn calls_repeat_exactly_and_count_from_the_end_of_the_warm_up() {
    let times = |auctions: &str, more: &str| {
        let results = run(99, &format!("{AUCTION}, Trades, Auctions({auctions})"), more);
        (
            results.floats("auctions", "time"),
            results.floats("auctions", "duration"),
            results.get::<bool>("trades", "auction"),
        )
    };
    let (ends, lengths, _) = times(
        "calls: [(from: 1, to: 2), (from: 8, to: 11)], period: 10",
        "warm_up: (time: 25), stop: (time: 12)",
    );
    assert_eq!((ends, lengths), (vec![1.0, 2.0, 11.0, 12.0], vec![3.0, 1.0, 3.0, 1.0]));
    for every in [0.1f64, 1.0 / 3.0] {
        let (ends, _, in_auction) =
            times(&format!("every: {every}"), "warm_up: (time: 0.7), stop: (time: 300)");
        assert_eq!((ends.len() as f64, ends[ends.len() - 1]), ((300.0 / every).round(), 300.0));
        assert!(in_auction.len() > 99 && in_auction.iter().all(|&flag| flag));
    }
}

#[test]
fn market_orders_are_not_idle_in_a_call_or_against_hidden_shares() {
    let flow = "ZeroIntelligence(limit_rate: 0, market_rate: 2, window: 1), Trades, SourceCounts";
    let hidden = script(&["0 Sell 1e6, price: 50, shown: 0", "0 Buy 1e6, price: 40, shown: 0"], "");
    for more in ["Auctions(every: 10)", &hidden] {
        let results = run(99, &format!("{flow}, {more}"), "stop: (time: 2500)");
        let buys = only(
            results.integers("source_counts", "events"),
            &results.texts("source_counts", "source"),
            "market_buy",
        )[0];
        assert_agrees(buys as f64, 5000.0, 5000f64.sqrt());
    }
}

#[test]
fn a_cascade_of_stops_trades_up_to_the_band_and_then_waits() {
    let orders = [
        "1 Buy 1, price: 99",
        "1 Buy 1, price: 96",
        "1 Buy 1, price: 95",
        "1 Buy 9, price: 90",
        "2 Sell 3, stop: 96",
        "3 Sell 1, stop: 99",
        "4 Sell 1",
        "6 Buy 2, price: 94",
    ];
    assert_eq!(trades(&play("", &orders)), [(99, 1), (96, 1), (95, 1), (90, 2)]);
    let results = play("CircuitBreaker(band: 0.04, lookback: 9, pause: 5)", &orders);
    assert_eq!(trades(&results), [(99, 1), (96, 1), (95, 1), (94, 2)]);
    assert_eq!(["start", "end"].map(|column| results.floats("halts", column)), [[4.0], [9.0]]);
    assert_eq!(results.floats("halts", "reference"), [97.5]);
}

#[test]
fn pro_rata_rounds_down_and_gives_the_rest_by_time() {
    let results = play(
        "ProRata",
        &["1 Sell 2, price: 100", "2 Sell 30, price: 100", "3 Sell 18, price: 100", "4 Buy 12"],
    );
    assert_eq!(results.integers("trades", "quantity"), [1, 7, 4]);
}

#[test]
fn fees_and_idle_rules_leave_the_path_as_it_was() {
    let path = |rules: &str| {
        let flows = "SantaFe(limit_rate: 0.3, market_rate: 1, cancel_rate: 0.1, window: 5), NoiseTraders(traders: (count: 5, latency: 0.1), window: 3)";
        run(999, &format!("{flows}, Trades, Orders, {rules}"), "stop: (time: 500)")
    };
    let (plain, ruled) = (
        path(""),
        path("Fees(taker: 0.3), ProRata, CircuitBreaker(band: 9, lookback: 1, pause: 1)"),
    );
    assert!(
        plain["trades"].height() > 500
            && plain["trades"] == ruled["trades"]
            && plain["orders"] == ruled["orders"]
    );
}

#[test]
fn margin_sells_the_excess_once_whatever_the_latency_or_the_call() {
    // At 90 its wealth is 100, which carries five shares of its ten.
    let holder = |latency| {
        script(
            &[r#"0 Sell 1, price: 150, trader: "long""#],
            &format!("traders: (cash: -800, position: 10, latency: {latency})"),
        )
    };
    let market = script(&["2.5 Buy 99, price: 90", "2.5 Sell 1"], "");
    for (latency, rule, time) in
        [(0.0, "", 3.0), (2.2, "", 3.0), (0.0, "Auctions(calls: [(from: 2.7, to: 8.5)])", 8.5)]
    {
        let plugins = format!(
            "{}, {market}, Trades, Quotes(every: 20), Margin(leverage: 5, every: 1), {rule}",
            holder(latency)
        );
        let results = run(199, &plugins, "stop: (time: 20)");
        assert_eq!(
            (trades(&results), results.floats("trades", "time")[1]),
            (vec![(90, 1), (90, 5)], time)
        );
        assert_eq!(
            (results.floats("margin_calls", "wealth"), results.integers("margin", "traders")),
            (vec![100.0], vec![1])
        );
        assert_eq!(results.integers("quotes", "ask_depth")[1], 0);
    }
}

#[test]
fn margin_counts_fees_and_buys_in_a_short_position() {
    let short = script(&[r#"1.5 Sell 10, trader: "short""#], "traders: (cash: 505)");
    let market = script(&["1 Buy 10, price: 100", "1 Sell 99, price: 101"], "");
    let called = |fee: f64| {
        let results = run(
            199,
            &format!("{short}, {market}, Margin(leverage: 2, every: 1), Fees(taker: {fee})"),
            "stop: (time: 2)",
        );
        results.integers("margin_calls", "quantity")
    };
    assert_eq!((called(0.5), called(0.6), called(60.0)), (vec![], vec![1], vec![10]));
}

#[test]
fn no_theory_of_the_auction_is_given_under_a_rule() {
    let rules = [
        "Auctions(every: 1)",
        "CircuitBreaker(band: 0.1, lookback: 1, pause: 1)",
        "ProRata",
        "Fees(taker: 1)",
        "Margin(leverage: 1, every: 1)",
    ];
    for rule in rules {
        let plugins = format!(
            "{AUCTION}, {rule}, FirstPassage, LowTraffic, FiniteTraffic(max_orders: 2), QueueTheory"
        );
        let results = run(10, &plugins, "replicates: 40");
        assert!(
            results.floats("comparison", "theory").iter().all(|theory| theory.is_nan()),
            "{rule}"
        );
        assert!(
            results
                .texts("comparison", "note")
                .iter()
                .all(|note| note.contains("no theory is given"))
        );
        assert_eq!(
            results["low_traffic_passage"].height() + results["finite_traffic_passage"].height(),
            0
        );
    }
}

#[test]
fn a_crossed_book_has_no_mid() {
    let orders = ["0 Buy 1, price: 99", "0 Sell 1, price: 101", "2 Buy 1, price: 190"];
    let results = play(
        "Auctions(calls: [(from: 1, to: 19)]), FirstPassage(of: Mid, upper: 120), StylisedFacts(every: 1)",
        &orders,
    );
    assert_eq!(results.texts("runs", "stop_reason"), ["time"]);
    assert_eq!(
        ["mean_spread", "two_sided_share"]
            .map(|column| results.floats("stylised_facts", column)[0]),
        [2.0, 0.1]
    );
}

#[test]
fn a_large_order_and_gode_and_sunder_s_traders_work_in_batch_auctions() {
    let order = "LargeOrder(side: Buy, quantity: 6, duration: 3, slices: 3), Auctions(every: 5)";
    assert_eq!(play(order, &["4 Sell 9, price: 104"]).integers("large_order", "filled"), [6]);
    let traders = "GodeSunder(values: [[45, 35], [40, 20]], costs: [[10, 25], [15, 38]]), Efficiency, Auctions(every: 3)";
    let results = run(50, traders, "replicates: 50, stop: (time: 3000)");
    assert!(
        results.floats("efficiency_summary", "mean")[0] > 0.9
            && results.integers("efficiency_summary", "losing_trades") == [0]
    );
}

#[test]
fn what_lobster_s_format_cannot_hold_is_not_exported() {
    for (plugin, status) in [
        ("Auctions(every: 1)".into(), 1),
        (script(&["1 Buy 9, price: 5, shown: 1"], ""), 1),
        ("ProRata".into(), 0),
    ] {
        let sandbox = Sandbox::with(&scenario(
            99,
            &format!("{AUCTION}, Orders, {plugin}"),
            "stop: (time: 99)",
        ));
        sandbox.expect(0, "run s.ron --out out");
        assert_eq!(
            sandbox
                .expect(status, "export out --out files")
                .contains("no stops, unseen shares or calls"),
            status == 1
        );
    }
}

#[test]
fn bad_rules_and_scripts_are_refused_with_their_remedy() {
    let cases = [
        ("Auctions()", "or `every: 0.1`"),
        ("Auctions(every: 1, period: 2)", "leave out"),
        ("Auctions(every: 1e-12)", "1e13 auctions"),
        ("Auctions(calls: [(from: 5, to: 5)])", "after `from`"),
        ("Auctions(calls: [(from: 0, to: 5), (from: 4, to: 6)])", "use 5 or more"),
        ("Auctions(calls: [(from: 0, to: 5)], period: 4)", "use 5 or more"),
        ("Fees(taker: inf)", "taker"),
        ("ProRata, ProRata", "given twice"),
        (r#"Margin(leverage: 2, every: 1, populations: ["limit_buy"])"#, "no such traders"),
        ("ScriptedOrders(orders: [(time: 1, side: Buy, quantity: 1, price: 100)])", "from 1 to 99"),
        ("ScriptedOrders(orders: [(time: 1, side: Buy, quantity: 1, shown: 0)])", "give a `price`"),
        (r#"Arbitrageur(markets: ["main"])"#, "name two markets"),
        (&script(&["0 Sell 1e12, price: 1, shown: 1", "1 Buy 1e12"], ""), "should show more"),
    ];
    for (plugin, remedy) in cases {
        let failure = tickwalk::testing::try_run(
            &registry(),
            &scenario(99, &format!("{AUCTION}, {plugin}"), "stop: (time: 10)"),
        );
        assert_contains(&failure.err().unwrap_or_else(|| panic!("{plugin}")).to_string(), remedy);
    }
}

#[test]
fn an_outside_rule_refuses_orders_and_sets_a_band_beside_the_shipped_ones() {
    #[derive(Clone)]
    struct Collar;
    impl Rule for Collar {
        fn admits(&mut self, _: &mut Exchange, order: &Order, _: Owner) -> bool {
            order.quantity < 50
        }

        fn band(&mut self, _: &mut Exchange) -> Option<RangeInclusive<Price>> {
            Some(98..=102)
        }
    }
    let orders = script(
        &["1 Sell 2, price: 102", "1 Sell 2, price: 103", "2 Buy 50", "3 Buy 9, price: 110"],
        "",
    );
    let text = scenario(
        199,
        &format!("Custom, {orders}, Orders, Accounts, Fees(taker: 2)"),
        "stop: (time: 5)",
    );
    let results = tickwalk::testing::run(&with_custom(|model| model.rule("collar", Collar)), &text);
    assert_eq!(
        results.texts("orders", "action")[2..],
        ["submit", "reject", "submit", "fill", "fill", "cancel"]
    );
    assert_eq!(results.floats("accounts", "fees"), [4.0]);
}
