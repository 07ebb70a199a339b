//! What a run may hold, and jobs that ask for too much.

use tickwalk::prelude::*;

use crate::support::*;

const BUYERS: &str = "ZeroIntelligence(limit_rate: (buy: 1, sell: 0), market_rate: 0, window: 5)";

#[test]
fn a_storm_of_wake_ups_is_cut_off_by_the_step_that_passes_the_limit() {
    let crowd = "NoiseTraders(traders: (count: 3000, wake_on: [Quote], latency: 0.1), window: 30)";
    let plugins = format!("{crowd}, Orders()");
    let results = run(40, &plugins, "seed: 1, stop: (time: 10), limits: (pending_messages: 1000)");
    assert_eq!(results.texts("runs", "stop_reason"), ["pending_messages_limit"]);
    // The first order to arrive moves a quote, and so sends a message to each of the others.
    assert_eq!(results.texts("orders", "action"), ["submit"]);
}

#[test]
fn books_mail_and_history_share_one_budget_that_observers_do_not_touch() {
    let registry = with_traders(|turn| _ = turn.submit(Order::market(Side::Buy, 1)));
    let run =
        |plugins: &str, more: &str| tickwalk::testing::run(&registry, &scenario(40, plugins, more));
    let cases = [
        (BUYERS.to_owned(), 56),
        ("Traders(traders: (latency: 1e9))".to_owned(), 160),
        (format!("{AUCTION}, Traders(traders: (rate: 0, latency: 1e9))"), 144),
    ];
    for (plugins, bytes_each) in cases {
        let more = "seed: 1, replicates: 2, stop: (events: 1e6), limits: (memory: 2e6)";
        let plain = run(&plugins, more);
        assert_eq!(plain.texts("runs", "stop_reason"), ["memory_limit"; 2]);
        assert_contains(&plain.warnings(), "2000000 bytes; to go further, raise `limits: (memory");
        let events = plain.integers("runs", "events")[0];
        assert_near((events * bytes_each) as f64, 2e6, 2e5);
        let watched = run(&format!("{plugins}, Orders(), Quotes(every: 10)"), more);
        assert!(plain["runs"] == watched["runs"]);
    }
}

#[test]
fn the_budget_is_for_all_markets_together() {
    let each = |item: &str| ["a", "b", "c", "d"].map(|name| item.replacen('#', name, 1)).join(", ");
    let markets = each(r##"Market(name: "#", max_price: 40)"##);
    let flows = each(&BUYERS.replacen('(', r##"(market: "#", "##, 1));
    let results = run_text(&format!(
        "Scenario(seed: 1, markets: [{markets}], plugins: [{flows}], stop: (events: 1e6), limits: (memory: 2e6))"
    ));
    assert_near(results.integers("runs", "events")[0] as f64 * 56.0, 2e6, 2e5);
}
