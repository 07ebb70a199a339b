//! The standard traders, in cases that can be worked by hand. `tickwalk validate` holds them to their sources.

use crate::support::*;

/// The side, price and shares of each order that a source sends.
fn sent(tables: &Tables, source: &str) -> Vec<(&'static str, i64, i64)> {
    let (sides, prices) = (
        tables.get::<Option<&str>>("orders", "side"),
        tables.get::<Option<i64>>("orders", "price"),
    );
    let (sources, actions, shares) = (
        tables.texts("orders", "source"),
        tables.texts("orders", "action"),
        tables.integers("orders", "quantity"),
    );
    let rows = (0..sources.len())
        .filter(|&row| sources[row].starts_with(source) && actions[row] == "submit");
    rows.map(|row| (sides[row].unwrap(), prices[row].unwrap_or(0), shares[row])).collect()
}

fn with_book(bid: i64, ask: i64, plugins: &str, more: &str) -> Tables {
    let book = format!(
        "(side: Buy, price: {bid}, quantity: 1e6), (side: Sell, price: {ask}, quantity: 1e6)"
    );
    run_text(&format!(
        "Scenario(markets: [Market(max_price: 1999, book: [{book}])], plugins: [{plugins}, Orders()], {more})"
    ))
}

#[test]
fn a_filter_s_error_has_the_steady_variance_of_kalman_s() {
    let squares = |filter: bool| {
        let plugins = format!(
            "Fundamental(value: 1e6, volatility: 100, reversion: 0.1, every: 1), Renewal(wait: Fixed()), Orders(),
             ValueTraders(signal_sd: 300, filter: {filter})"
        );
        let tables = run(2_000_000, &plugins, "stop: (time: 40000)");
        let values = tables.floats("fundamental", "value");
        let errors = sent(&tables, "value")
            .into_iter()
            .zip(&values[1..])
            .map(|(order, value)| (order.1 as f64 - value).powi(2));
        errors.skip(20).step_by(20).collect::<Vec<_>>()
    };
    let kept = (-0.2f64).exp();
    let steady = (0..100).fold(0.0, |variance: f64, _| {
        1.0 / (1.0 / (kept * variance + 1e4 * (1.0 - kept) / 0.2) + 1.0 / 9e4)
    });
    assert_mean(&squares(true), steady);
    assert_mean(&squares(false), 9e4);
}

#[test]
fn a_value_trader_shades_its_price_unless_the_quote_gives_enough() {
    let prices = |settings: &str| {
        let tables = with_book(
            990,
            1002,
            &format!("Fundamental(value: 1010), ValueTraders({settings})"),
            "stop: (time: 300)",
        );
        let prices: std::collections::BTreeSet<_> =
            sent(&tables, "value").into_iter().map(|order| (order.0, order.1)).collect();
        Vec::from_iter(prices)
    };
    assert_eq!(prices("shading: 20"), [("buy", 990), ("sell", 1030)]);
    assert_eq!(prices("shading: 20, threshold: 0.4"), [("buy", 1010), ("sell", 1030)]);
    assert_eq!(
        prices("from_quote: (depth: 1, aggression: 0)"),
        Vec::from_iter((991..=1002).map(|price| ("buy", price)))
    );
    let highest = |bounded| {
        let plugins = format!(
            "Fundamental(value: 999), ValueTraders(from_quote: (aggression: 1, bounded: {bounded}))"
        );
        sent(&with_book(990, 1002, &plugins, "stop: (time: 9)"), "value")[0].1
    };
    assert_eq!((highest(true), highest(false)), (999, 1002));
}

#[test]
fn value_traders_never_lose_by_their_own_values_nor_pass_their_limits() {
    let plugins = "Fundamental(), ValueTraders(traders: (count: 30, private_values: (sd: 50, max_position: 2)), shading: Exponential(scale: 9)), Welfare()";
    let tables = run(999, plugins, "replicates: 20, stop: (time: 100)");
    let surpluses = tables.floats("welfare", "surplus");
    assert!(surpluses.iter().all(|surplus| *surplus >= 0.0));
    // By now they have nearly all that trading at the value can give. From four sorted normal draws, that has
    // a mean of 0.269 and a deviation of 0.37, in units of `sd`.
    let count = surpluses.len() as f64;
    assert_near(
        surpluses.iter().sum::<f64>() / count,
        0.269 * 50.0,
        4.0 * 0.37 * 50.0 / count.sqrt(),
    );
    assert_eq!(tables.warnings(), "");
}

#[test]
fn a_one_shot_taker_sends_one_order_at_the_quote() {
    let takers = "NoiseTakers(traders: (count: 500, wake_on: [Trade]), once_after: Uniform(min: 0, max: 8), limit: Quote, size: 3)";
    let tables = with_book(990, 1002, takers, "stop: (time: 20)");
    let orders = sent(&tables, "taker");
    assert!(
        orders.len() == 500
            && orders.iter().all(|order| [("buy", 1002, 3), ("sell", 990, 3)].contains(order))
    );
    let times = only(tables.floats("orders", "time"), &tables.texts("orders", "action"), "submit");
    assert!(fit_p_value(times, |time| time / 8.0) > 1e-3);
}

#[test]
fn a_momentum_trader_follows_its_short_mean() {
    let plugins = r#"ScriptedOrders(orders: [(time: 4.5, side: Buy, quantity: 9, price: 996, lifetime: 4)]),
        MomentumTraders(short: 1, long: 3), Renewal(sources: ["momentum"], wait: Fixed())"#;
    let tables = with_book(990, 1002, plugins, "stop: (time: 20)");
    assert_eq!(tables.submissions("momentum"), [5.0, 6.0, 9.0, 10.0]);
    assert_eq!(
        sent(&tables, "momentum"),
        [("buy", 1002, 1), ("buy", 1002, 1), ("sell", 990, 1), ("sell", 990, 1)]
    );
}

#[test]
fn a_ladder_leans_with_the_flow_and_mirrors_it() {
    let ladder = |side: &str| {
        let plugins = format!(
            r#"ScriptedOrders(orders: [(time: 0.1, side: Buy, quantity: 999), (time: 0.6, side: {side}, quantity: 200)]),
               LadderMaker(levels: 2, window: 0.5, lean: 2), Renewal(sources: ["ladder_maker"], wait: Fixed())"#
        );
        sent(&with_book(997, 1003, &plugins, "stop: (time: 1)"), "ladder_maker")
    };
    assert_eq!(
        ladder("Buy"),
        [("buy", 999, 5), ("buy", 969, 5), ("sell", 1005, 5), ("sell", 1035, 5)]
    );
    assert_eq!(
        ladder("Sell"),
        [("buy", 995, 5), ("buy", 965, 5), ("sell", 1001, 5), ("sell", 1031, 5)]
    );
}

#[test]
fn efficiency_scores_a_market_that_can_be_worked_by_hand() {
    let plugins = "SmithTraders(values: [60, 10], costs: [40, 90], strategies: [Giveaway], period: 50), Efficiency(), Trades()";
    let tables = run(100, plugins, "replicates: 40, stop: (time: 150)");
    assert_eq!(tables.integers("efficiency", "trades"), [3; 40]);
    let summary = ["mean", "alpha", "equilibrium_price"]
        .map(|column| tables.floats("efficiency_summary", column)[0]);
    assert_eq!(summary, [1.0, 20.0, 50.0]);
    assert_eq!(tables.floats("efficiency_periods", "alpha"), [20.0; 3]);
    assert_contains(&run(100, plugins, "stop: (time: 170)").warnings(), "whole periods");
}

#[test]
fn zip_traders_keep_trading_and_find_a_lopsided_equilibrium() {
    let values: Vec<i64> = (0..11).map(|step| 7000 + 2500 * step).collect();
    let plugins = format!(
        "SmithTraders(values: {values:?}, costs: {:?}, strategies: [Zip], period: 30), Efficiency()",
        [19_000; 8]
    );
    let tables = run(50_000, &plugins, "replicates: 40, stop: (time: 600)");
    let last = |column| tables.floats("efficiency_periods", column)[19];
    assert_eq!(tables.floats("efficiency_summary", "equilibrium_price"), [19_000.0]);
    assert!(last("trades") > 5.5 && last("alpha") < 3.0, "{} {}", last("trades"), last("alpha"));
    assert_eq!(tables.integers("efficiency_summary", "losing_trades"), [0]);
}

#[test]
fn volume_counts_both_parties_and_drawdown_runs_from_a_peak() {
    let orders = [(55, 2), (51, 3), (58, 1), (52, 4)].iter().zip(1..).map(|((price, shares), time)| {
        format!(r#"(time: {time}, trader: "a", side: Sell, quantity: {shares}, price: {price}), (time: {time}.5, trader: "b", side: Buy, quantity: {shares}),"#)
    });
    let tables = run(
        99,
        &format!(
            "ScriptedOrders(orders: [{}]), Accounts(), Drawdown()",
            orders.collect::<String>()
        ),
        "stop: (time: 9)",
    );
    assert_eq!(tables.get::<Option<i64>>("accounts", "volume"), [Some(10); 2]);
    assert_eq!(tables.floats("accounts_summary", "volume"), [10.0; 2]);
    assert_eq!(
        ["drawdown", "lowest", "highest"].map(|column| tables.integers("drawdown", column)[0]),
        [6, 50, 58]
    );
}

#[test]
fn the_flash_crash_bankrupts_funds_unless_trading_halts() {
    let mut scenario: tickwalk::Scenario =
        tickwalk::example("flash-crash").unwrap().parse().unwrap();
    scenario.set("sale", 300).unwrap();
    let tables = run_text(&scenario.to_string());
    let reasons = tables.get::<Option<&str>>("lives", "reason");
    let failures = only(tables.integers("lives", "point"), &reasons, Some("bankrupt"));
    let halted = failures.iter().sum::<i64>() as usize;
    assert!(failures.len() > 100 && 10 * halted < failures.len(), "{halted} of {}", failures.len());
    let of = |column| {
        only(
            tables.floats("paired_differences", column),
            &tables.texts("paired_differences", "statistic"),
            "drawdown",
        )[1]
    };
    assert!(of("difference") < -4.0 * of("std_error"));
}

#[test]
fn snipers_win_no_race_by_trading_with_each_other() {
    let plugins = "Fundamental(jumps: (rate: 0.2, size: 3)), Auctions(every: 5), Trades(), Snipers(traders: (latency: 0.01)),
        MarketMaker(traders: (latency: 0.02), follow_value: true, skew: 0)";
    let tables = run(2000, plugins, "replicates: 50, stop: (time: 100)");
    let parties = tables.texts("trades", "buyer").into_iter().zip(tables.texts("trades", "seller"));
    let (own, with_maker): (Vec<_>, Vec<_>) = parties.partition(|(buyer, seller)| buyer == seller);
    let won: i64 = tables.integers("races", "won").iter().sum();
    assert!(own.len() > 50 && won <= with_maker.len() as i64, "{won} of {}", with_maker.len());
}

#[test]
fn snipers_without_latency_say_that_they_miss_races() {
    let plugins = "Fundamental(jumps: (rate: 2, size: 10)), Snipers(), MarketMaker(traders: (rate: 0), follow_value: true, skew: 0)";
    let tables = run(2000, plugins, "replicates: 50, stop: (time: 5)");
    assert_contains(tables.get::<Option<&str>>("races_summary", "note")[0].unwrap(), "latency");
}

#[test]
fn value_traders_who_know_the_value_lose_nothing_at_any_latency() {
    for latency in [0, 3, 10] {
        let traders =
            format!("(count: 4, latency: {latency}, private_values: (sd: 10, max_position: 3))");
        let plugins =
            format!("Fundamental(value: 1000), ValueTraders(traders: {traders}), Welfare()");
        let surplus =
            run(2000, &plugins, "replicates: 30, stop: (time: 300)").floats("welfare", "surplus");
        assert!(
            surplus.iter().all(|&own| own > -1e-9) && surplus.iter().any(|&own| own > 1.0),
            "{surplus:?}"
        );
    }
}

#[test]
fn ladders_that_feed_on_their_own_volume_are_told_so() {
    let plugins = "NoiseTraders(traders: (count: 10), window: 9), LadderMaker(traders: (count: 5), levels: 2, spacing: 0.05, window: 5, participation: 3)";
    let text = scenario(200, plugins, "seed: 1, stop: (time: 2000)");
    let failure = tickwalk::testing::try_run(&registry(), &text).unwrap_err();
    assert_contains(&failure.to_string(), "a lower `participation`");
}
