//! Exchange rules together with latency, calls, warm-ups and unseen orders.

use tickwalk::testing;

use crate::support::*;

/// Runs these scripted orders on prices up to 300, from a last price of 100.
fn scripted(orders: &str, plugins: &str, more: &str) -> Tables {
    let text = format!(
        "Scenario(markets: [Market(max_price: 300, opening_price: 100)], {more},
        plugins: [ScriptedOrders(orders: [{orders}]), Trades(), Orders(), {plugins}])"
    );
    testing::check(&registry(), &text);
    run_text(&text)
}

#[test]
fn an_auction_does_not_clear_beyond_an_order_that_it_leaves() {
    let order = |side, shares, price: i64| {
        format!("(time: 1, side: {side}, quantity: {shares}, price: {price}),")
    };
    let price = |orders: &[String]| {
        scripted(&orders.concat(), "Auctions(calls: [(from: 0, to: 2)])", "stop: (time: 3)")
            .integers("trades", "price")
    };
    for (shift, expected) in [(0, 199), (-150, 50)] {
        let book = [("Buy", 210), ("Buy", 199), ("Sell", 190), ("Sell", 200)];
        assert_eq!(price(&book.map(|(side, price)| order(side, 9, price + shift))), [expected]);
    }
    // A market order takes all that is offered, and a bid at the highest price is left.
    let taker = "(time: 1, side: Buy, quantity: 9),".to_owned();
    assert_eq!(price(&[taker, order("Buy", 1, 300), order("Sell", 5, 90)]), [300]);
}

#[test]
fn a_divided_trade_cancels_the_sender_s_own_order_anywhere_in_the_queue() {
    let bid = |time, trader, shares| {
        format!(r#"(time: {time}, trader: "{trader}", side: Buy, quantity: {shares}, price: 10),"#)
    };
    let orders = bid(1, "a", 3)
        + &bid(2, "b", 8)
        + &bid(3, "a", 20)
        + r#"(time: 4, trader: "b", side: Sell, quantity: 5)"#;
    for rule in ["", "ProRata()"] {
        let results = scripted(&orders, rule, "stop: (time: 5)");
        assert_eq!(
            only(
                results.integers("orders", "quantity"),
                &results.texts("orders", "action"),
                "cancel"
            ),
            [8]
        );
    }
}
