//! What the program tells a newcomer before a run.

use crate::support::*;

fn checked(text: &str) -> String {
    Sandbox::with(text).expect(0, "check s.ron")
}

#[test]
fn check_warns_if_nothing_is_recorded() {
    assert_contains(
        &checked(&scenario(9, AUCTION, "stop: (time: 9)")),
        "warning: nothing is recorded",
    );
    assert!(
        !checked(&scenario(9, &format!("{AUCTION}, Trades()"), "stop: (time: 9)"))
            .contains("warning")
    );
}

#[test]
fn check_warns_of_a_lone_trader_only_if_it_cannot_trade() {
    let warns = |market: &str, plugins: &str| {
        let text = format!(
            "Scenario(markets: [Market(max_price: 50, {market})], plugins: [{plugins}, Trades()], stop: (time: 200))"
        );
        let warns = checked(&text).contains("can never trade");
        assert!(!warns || run_text(&text)["trades"].height() == 0);
        warns
    };
    let lone = "NoiseTraders(window: 3)";
    assert!(warns("", lone) && warns("", "MarketMaker(), Auctions(every: 1), Fees(taker: 1)"));
    assert!(
        !warns("self_trades: Allow", lone)
            && !warns("book: [(side: Buy, price: 25, quantity: 1)]", lone)
    );
    assert!(!warns("", &format!("{lone}, {AUCTION}")));
    assert!(
        !warns("", "NoiseTraders(traders: (count: 2), window: 3)")
            && !warns("", "NoiseTraders(traders: (arrivals: 1), window: 3)")
    );
}

#[test]
fn a_plugin_that_does_not_describe_its_settings_has_them_listed() {
    let listed = |name: &str| {
        Sandbox::new()
            .expect(0, &format!("plugins {name}"))
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_contains(
        &listed("Regime"),
        "calm Law required frantic Law required switch f64 required",
    );
    assert_contains(&listed("Chaos"), "markets Vec<String> optional");
    assert_contains(&listed("MyPlugin"), "rate Rate required");
    assert!(!listed("Depth").contains("required"));
}
