//! Times and prices that are written as decimals fall on the right side of an edge.

use tickwalk::prelude::*;

use crate::support::*;

const BIDS: &str = "ZeroIntelligence(limit_rate: (buy: 10, sell: 0), market_rate: 0, window: 1)";

fn tenths(range: std::ops::RangeInclusive<i32>) -> Vec<f64> {
    range.map(|count| f64::from(count) / 10.0).collect()
}

#[test]
fn a_metronome_fires_on_the_decimals_up_to_the_very_end() {
    let clocks = [
        r#"Renewal(sources: ["limit_buy"], wait: Fixed(scale: 0.1))"#,
        r#"Renewal(sources: ["limit_buy"], wait: Fixed())"#,
        "SemiMarkov(wait: 0.1)",
        "SemiMarkov(wait: Fixed())",
    ];
    for clock in clocks {
        for warm_up in ["", "warm_up: (time: 0.7),", "warm_up: (events: 1003),"] {
            let plugins = format!("{BIDS}, {clock}, Orders(), Quotes(every: 0.1)");
            let results = run(9, &plugins, &format!("{warm_up} stop: (time: 2)"));
            assert_eq!(results.submissions("limit_buy"), tenths(1..=20), "{clock} {warm_up}");
            let depths = results.integers("quotes", "bid_depth");
            assert!(depths.len() == 21 && depths.windows(2).all(|pair| pair[1] == pair[0] + 1));
        }
    }
}

#[test]
fn latencies_and_lifetimes_add_up_exactly() {
    let registry = with_traders(|turn| _ = turn.submit_for(Order::limit(Side::Buy, 1, 1), 0.7));
    let plugins = "Traders(traders: (latency: 0.2)), Renewal(wait: 0.1), Orders()";
    let results = tickwalk::testing::run(&registry, &scenario(9, plugins, "stop: (time: 30)"));
    assert_eq!(results.submissions("trader"), tenths(3..=300));
    let expiries =
        only(results.floats("orders", "time"), &results.texts("orders", "action"), "expire");
    assert_eq!(expiries, tenths(8..=300));
}

#[test]
fn a_recorded_trade_on_an_edge_opens_its_bar_and_shows_in_its_sample() {
    let trades = (1..=400)
        .map(|count| format!("{}.{:02},4,1,1,1000,-1\n", 34_200 + count / 100, count % 100));
    let sandbox = Sandbox::new();
    let file = sandbox
        .write("m.csv", "34200.0,1,1,999,1000,-1\n".to_owned() + &trades.collect::<String>());
    let results = run(
        2000,
        &format!("Replay(messages: {file:?}), Bars(every: 0.01), Quotes(every: 0.01)"),
        "",
    );
    let hundredths: Vec<f64> = (1..=400).map(|count| f64::from(count) / 100.0).collect();
    assert_eq!(
        (results.floats("bars", "time"), results.integers("bars", "trades")),
        (hundredths, vec![1; 400])
    );
    assert_eq!(results.integers("quotes", "ask_depth"), (599..=999).rev().collect::<Vec<_>>());
}

#[test]
fn a_large_order_s_slices_and_its_end_are_on_the_decimals() {
    let book = "book: [(side: Sell, price: 11, quantity: 99)]";
    let results = run_text(&format!(
        "Scenario(markets: [Market(max_price: 20, {book})], warm_up: (time: 0.2), stop: (time: 0.6),
        plugins: [LargeOrder(side: Buy, quantity: 4, start: 0.2, duration: 0.4, slices: 4), Trades()])"
    ));
    assert_eq!(results.floats("trades", "time"), tenths(2..=5));
    assert_eq!(results.floats("large_order", "impact"), [1.0]);
}

#[test]
fn a_forecast_on_a_tick_is_quoted_at_that_tick() {
    let values: Vec<i64> = (400..600).filter(|&value| value != 500).collect();
    let plugins =
        r#"MixedTraders(chartist: 0, noise: 0, fundamental: (value: "$value")), Orders()"#;
    let results =
        run(1000, plugins, &format!(r#"sweep: [{{"value": {values:?}}}], stop: (events: 1)"#));
    assert_eq!(results.integers("orders", "price"), values);
}
