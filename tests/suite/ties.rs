//! What is due at one instant goes in a fair order.

use tickwalk::prelude::*;

use crate::support::*;

fn shares_of(names: &[&str], wanted: &str) -> Vec<f64> {
    names.iter().map(|&name| f64::from(u8::from(name == wanted))).collect()
}

#[test]
fn equal_metronomes_favour_neither_barrier() {
    let metronomes = r#"Renewal(sources: ["limit_buy", "limit_sell"], wait: Fixed())"#;
    let results = run(41, &format!("{AUCTION}, {metronomes}, FirstPassage()"), "replicates: 4000");
    assert_mean(&shares_of(&results.texts("first_passage", "barrier"), "upper"), 0.5);
}

#[test]
fn equal_traders_win_equal_shares_of_a_race() {
    let racers = with_traders(|turn| {
        if let Some(ask) = turn.market().best(Side::Sell) {
            turn.submit(Order::limit(Side::Buy, ask, 1).with(Policy::ImmediateOrCancel));
        }
    });
    let asks = "ZeroIntelligence(limit_rate: (buy: 0, sell: 1), market_rate: 0, window: 1)";
    for latency in
        ["0", "0.001", "(to_market: 0.001, from_market: 0)", "(to_market: 0, from_market: 0.001)"]
    {
        let population = |name, count| {
            format!(
                "Traders(traders: (name: \"{name}\", count: {count}, rate: 0, wake_on: [Quote], latency: {latency}))"
            )
        };
        let plugins = format!("{asks}, {}, {}, Trades()", population("a", 2), population("b", 1));
        let results =
            tickwalk::testing::run(&racers, &scenario(100_000, &plugins, "stop: (trades: 6000)"));
        let buyers = results.texts("trades", "buyer");
        ["a_0", "a_1", "b"]
            .iter()
            .for_each(|racer| assert_mean(&shares_of(&buyers, racer), 1.0 / 3.0));
    }
}

#[test]
fn timers_wake_ups_and_markets_tie_in_every_order_afresh_at_each_instant() {
    let registry = with_custom(|model| {
        let bid = |turn: &mut Turn| _ = turn.submit(Order::limit(Side::Buy, 1, 1));
        model.source("timer", Clock::poisson(1.0), bid);
        for name in ["early", "late"] {
            model.source(name, Clock::at(1.0), move |turn| {
                bid(turn);
                turn.wake_at(turn.now() + 1.0);
            });
        }
    });
    let plugins = r#"Custom, Renewal(sources: ["timer"], wait: Fixed()), Orders()"#;
    let results = tickwalk::testing::run(&registry, &scenario(9, plugins, "stop: (time: 12000)"));
    let orders: Vec<String> =
        results.texts("orders", "source").chunks(3).map(|tie| tie.concat()).collect();
    let orders: Vec<&str> = orders.iter().map(String::as_str).collect();
    let distinct: std::collections::BTreeSet<_> = orders.iter().collect();
    assert_eq!(distinct.len(), 6);
    distinct.into_iter().for_each(|order| assert_mean(&shares_of(&orders, order), 1.0 / 6.0));
    let repeats: Vec<f64> =
        orders.windows(2).map(|pair| f64::from(u8::from(pair[0] == pair[1]))).collect();
    assert_mean(&repeats, 1.0 / 6.0);
}

#[test]
fn one_trader_s_requests_keep_their_order() {
    let registry = with_traders(|turn| {
        let id = turn.submit(Order::limit(Side::Buy, 5, 3));
        turn.reduce(id, 1);
        turn.cancel(id);
    });
    // The last latency is lost to rounding.
    for latency in ["1", "0.25", "1e-30"] {
        let plugins = format!(
            "Traders(traders: (count: 5, latency: {latency})), Renewal(wait: Fixed()), Orders()"
        );
        let results =
            tickwalk::testing::run(&registry, &scenario(9, &plugins, "stop: (time: 50.5)"));
        let actions = results.texts("orders", "action");
        assert!(
            actions.len() > 700
                && actions.chunks(3).all(|three| three == ["submit", "reduce", "cancel"])
        );
    }
}

#[test]
fn a_wake_up_for_this_instant_follows_those_already_due() {
    let registry = with_custom(|model| {
        for name in ["a", "b", "c"] {
            let mut price = 0;
            model.source(name, Clock::at(1.0), move |turn| {
                price += 1;
                turn.submit(Order::limit(Side::Buy, price, 1));
                turn.wake_at(turn.now());
            });
        }
    });
    let results =
        tickwalk::testing::run(&registry, &scenario(9, "Custom, Orders()", "stop: (events: 9)"));
    assert_eq!(results.integers("orders", "price"), [1, 1, 1, 2, 2, 2, 3, 3, 3]);
}

#[test]
fn an_order_is_dead_at_the_instant_of_its_expiry() {
    let registry = with_custom(|model| {
        model.source("maker", Clock::at(1.0), |turn| {
            _ = turn.submit_for(Order::limit(Side::Sell, 5, 1), 2.0)
        });
        model.source("taker", Clock::at(3.0), |turn| _ = turn.submit(Order::market(Side::Buy, 1)));
    });
    let results = tickwalk::testing::run(
        &registry,
        &scenario(9, "Custom", "replicates: 50, stop: (time: 4)"),
    );
    assert_eq!(results.integers("runs", "trades"), [0; 50]);
}

#[test]
fn metronomes_keep_meeting_when_their_periods_are_no_decimals() {
    // Each limit order ties with a market order, and half the time then rests for a third of its period.
    let plugins = "ZeroIntelligence(limit_rate: 0.3, market_rate: 0.9, window: 5), Renewal(wait: Fixed()), Quotes(every: 7.310585)";
    let depths = run(100_000, plugins, "stop: (time: 1e5)").integers("quotes", "bid_depth");
    assert_mean(&depths.iter().map(|&depth| depth as f64).collect::<Vec<_>>(), 1.0 / 6.0);
}
