//! Margin across markets, and bankruptcy.

use tickwalk::testing;

use crate::support::*;

/// A trader holds 10 shares at 100 in each of two markets. At time 0.5 the price in `a` falls to 40.
fn after_a_fall(cash: &str, bids: u64, rules: &str) -> Tables {
    let book = |price| {
        format!("opening_price: 100, book: [(side: Buy, price: {price}, quantity: {bids})]")
    };
    let text = format!(
        r#"Scenario(markets: [Market(name: "a", max_price: 200, {}), Market(name: "b", max_price: 200, {})], stop: (time: 4),
        plugins: [Controlled(markets: ["a", "b"], traders: (cash: {cash}, position: 10, latency: 9)), {rules},
        ScriptedOrders(market: "a", orders: [(time: 0.5, side: Sell, quantity: 1), (time: 2.5, side: Buy, quantity: 9, price: 30)]),
        Accounts(), Census(every: 1)])"#,
        book(40),
        book(100)
    );
    testing::check(&registry(), &text);
    run_text(&text)
}

fn sold(results: &Tables) -> Vec<i64> {
    only(
        results.integers("accounts", "position_change"),
        &results.texts("accounts", "trader"),
        "controlled",
    )
}

fn exits(results: &Tables) -> Vec<(Option<f64>, Option<&'static str>)> {
    results.get("lives", "left").into_iter().zip(results.get("lives", "reason")).collect()
}

#[test]
fn wealth_in_one_market_covers_a_loss_in_another() {
    let cash = r#"{"a": -500, "b": 0}"#;
    assert_eq!(sold(&after_a_fall(cash, 99, "Margin(leverage: 2, every: 1)")), [-10, 0]);
    assert_eq!(
        sold(&after_a_fall(cash, 99, "Margin(leverage: 2, every: 1, across_markets: true)")),
        [0, 0]
    );
}

#[test]
fn a_trader_over_the_limit_loses_the_same_share_of_each_position_once() {
    // Its wealth of 420 allows 840 of the 1,400 that it holds, which is six shares of each ten.
    for market in ["", r#"market: "b","#] {
        let results = after_a_fall(
            "-490",
            99,
            &format!("Margin({market} leverage: 2, every: 1, across_markets: true)"),
        );
        assert_eq!(sold(&results), [-4, -4]);
        assert_eq!(results.floats("margin_calls", "wealth"), [420.0; 2]);
        assert!(results.integers("margin", "traders").iter().all(|&called| called == 1));
    }
}

#[test]
fn a_call_in_one_market_brings_no_more_sales_in_another() {
    let call = r#"Auctions(market: "b", calls: [(from: 0.7, to: 3.5)])"#;
    let rules = format!("Margin(leverage: 2, every: 1, across_markets: true), {call}");
    assert_eq!(sold(&after_a_fall("-490", 99, &rules)), [-4, -4]);
}

#[test]
fn a_bankrupt_trader_leaves_once_it_is_sold_out() {
    let margin = "Margin(leverage: 9, every: 1, across_markets: true, bankrupt: Retire)";
    let results = after_a_fall("-700", 99, margin);
    assert_eq!(
        (sold(&results), exits(&results)),
        (vec![-10, -10], vec![(Some(1.0), Some("bankrupt")); 2])
    );
    assert_eq!(exits(&after_a_fall("-600", 99, margin)), [(None, None); 2]);
    assert_eq!(
        exits(&after_a_fall("-700", 99, "Margin(leverage: 9, every: 1, across_markets: true)")),
        [(None, None); 2]
    );
    // One share finds no bid until time 2.5, and in a call none does.
    for (bids, rule, time) in
        [(10, "", 3.0), (99, ", Auctions(calls: [(from: 0.7, to: 3.5)])", 4.0)]
    {
        let results = after_a_fall("-700", bids, &format!("{margin}{rule}"));
        assert_eq!(
            (sold(&results), exits(&results)),
            (vec![-10, -10], vec![(Some(time), Some("bankrupt")); 2])
        );
    }
}

#[test]
fn only_traders_who_begin_with_nothing_are_warned_of() {
    for (cash, is_warned) in [(0, true), (10, false)] {
        let plugins = format!(
            "NoiseTraders(traders: (count: 10, arrivals: 2, rate: 10, lifetime: 5, cash: {cash}), window: 5), Margin(leverage: 1000, every: 1, bankrupt: Retire), Census(every: 50)"
        );
        let results = run(200, &plugins, "replicates: 30, stop: (time: 100)");
        assert!(exits(&results).iter().any(|exit| exit.1 == Some("bankrupt")));
        assert_eq!(results.warnings().contains("first check"), is_warned);
    }
}

#[test]
fn a_sale_is_sized_after_the_sales_before_it() {
    // If `a` is sold first, it fills the bid of `b`, which is then flat.
    let plugins = r#"Margin(leverage: 1, every: 5, populations: ["a", "b"]), Accounts(), ScriptedOrders(orders: [
        (time: 1, trader: "a", side: Buy, quantity: 10, price: 100), (time: 2, trader: "b", side: Sell, quantity: 10),
        (time: 3, trader: "b", side: Buy, quantity: 10, price: 100), (time: 3, trader: "c", side: Sell, quantity: 50, price: 130)])"#;
    let results = run(200, plugins, "replicates: 100, stop: (time: 6)");
    let positions = |trader| {
        only(
            results.integers("accounts", "position_change"),
            &results.texts("accounts", "trader"),
            trader,
        )
    };
    assert_eq!(positions("b"), [0; 100]);
    assert!(positions("c").contains(&0) && positions("c").contains(&-10));
}

const INDEBTED: &str = "position: 10, cash: -900";

fn batched(traders: &str) -> String {
    format!(
        "Scenario(markets: [Market(max_price: 200, opening_price: 100)], stop: (time: 30), plugins: [{traders},
        ScriptedOrders(orders: [(time: 2.2, side: Buy, quantity: 10, price: 100)]), Auctions(every: 1.5), Margin(leverage: 2, every: 1), Trades()])"
    )
}

#[test]
fn neither_latency_nor_the_trader_puts_off_a_sale() {
    let registry = with_traders(|turn| {
        assert!(turn.account().open_orders().is_empty());
        (1..40).for_each(|id| turn.cancel(tickwalk::prelude::OrderId(id)));
    });
    for latency in [0.0, 0.4, 20.0] {
        let text = batched(&format!("Controlled(traders: ({INDEBTED}, latency: {latency}))"));
        testing::check(&registry, &text);
        assert_eq!(run_text(&text).floats("trades", "time"), [3.0]);
        // This trader cancels every order that it can, but for the bid, which comes with its auction.
        let text =
            batched(&format!("Traders(traders: ({INDEBTED}, rate: 20, latency: {latency}))"))
                .replace("2.2", "2.999999");
        assert_eq!(testing::run(&registry, &text).floats("trades", "time"), [3.0]);
    }
}

#[test]
fn a_forced_order_leaves_with_its_trader() {
    let text = batched(&format!("Controlled(traders: ({INDEBTED}, lifetime: 2.5))"));
    testing::check(&registry(), &text);
    assert_eq!(run_text(&text)["trades"].height(), 0);
}
