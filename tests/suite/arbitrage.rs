//! Traders who work two markets.

use crate::support::*;

/// Each market has its own flow.
pub fn two_markets(plugins: &str, more: &str) -> String {
    let flows = ["a", "b"].map(|market| format!(r#"SantaFe(market: "{market}", limit_rate: 0.2, market_rate: 2, cancel_rate: 0.2, window: 10)"#));
    format!(
        r#"Scenario(markets: [Market(name: "a", max_price: 999), Market(name: "b", max_price: 999)], plugins: [{}, {plugins}], {more})"#,
        flows.join(", ")
    )
}

fn scripted(plugins: &str) -> Tables {
    run_text(&format!(
        r#"Scenario(stop: (time: 9), plugins: [Trades, Accounts, {plugins},
            ScriptedOrders(market: "b", orders: [(time: 1, side: Buy, price: 55, quantity: 5, lifetime: 0.5), (time: 3, side: Buy, price: 48, quantity: 9)])],
        markets: [Market(name: "a", max_price: 99, book: [(side: Sell, price: 50, quantity: 2), (side: Sell, price: 54, quantity: 9)]), Market(name: "b", max_price: 99)])"#
    ))
}

fn total(results: &Tables, column: &str) -> i64 {
    only(
        results.integers("accounts", column),
        &results.texts("accounts", "population"),
        "arbitrageur",
    )
    .iter()
    .sum()
}

#[test]
fn an_arbitrageur_takes_each_gap_over_its_threshold() {
    for (threshold, shares, cash) in [(0, 5.0, 2 * 5 + 3), (1, 2.0, 2 * 5), (5, 0.0, 0)] {
        let results = scripted(&format!(
            r#"Arbitrageur(markets: ["a", "b"], threshold: {threshold}, traders: (rate: 0))"#
        ));
        assert_eq!((total(&results, "cash_change"), total(&results, "position_change")), (cash, 0));
        assert_eq!(
            ["shares", "profit"].map(|column| results.floats("arbitrage_summary", column)[0]),
            [2.0 * shares, cash as f64]
        );
    }
}

#[test]
fn an_arbitrageur_s_profit_is_net_of_fees_in_both_markets() {
    let results = scripted(r#"Arbitrageur(markets: ["a", "b"], threshold: 1), Fees(taker: 0.25)"#);
    assert_eq!(results.floats("arbitrage", "profit"), [9.0]);
}

#[test]
fn an_arbitrageur_that_misses_one_leg_closes_the_other() {
    let results = scripted(
        r#"Arbitrageur(markets: ["a", "b"], traders: (rate: 0, latency: {"a": 0, "b": 0.3}))"#,
    );
    assert_eq!(results.floats("trades", "time"), [1.3, 3.6]);
    assert_eq!(
        (total(&results, "cash_change"), total(&results, "position_change")),
        (2 * (48 - 50), 0)
    );
}

#[test]
fn arbitrage_and_a_maker_that_follows_each_hold_two_prices_together() {
    let gap = |plugin: &str| {
        let results = run_text(&two_markets(
            &format!("Quotes(every: 2000), {plugin}"),
            "replicates: 20, stop: (time: 2000)",
        ));
        let prices = results.integers("quotes", "last_price");
        prices.chunks(4).map(|run| (run[2] - run[3]).abs() as f64).sum::<f64>() / 20.0
    };
    let apart = gap("");
    assert!(gap(r#"Arbitrageur(markets: ["a", "b"])"#) < apart / 4.0, "{apart}");
    assert!(
        gap(r#"MarketMaker(market: "b", follow: "a", size: 9, skew: 0)"#) < apart / 4.0,
        "{apart}"
    );
}
