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

#[test]
fn trades_that_leave_the_quotes_alone_are_recorded() {
    let asks = "(time: 0, side: Sell, quantity: 5, price: 101, shown: 0), (time: 0, side: Sell, quantity: 5, price: 110, shown: 0)";
    let plugins = "LargeOrder(side: Buy, quantity: 10, start: 1, duration: 2, slices: 2), Quotes()";
    let results = scripted(asks, plugins, "stop: (time: 5)");
    assert_eq!(results.floats("large_order", "impact"), [10.0]);
    assert_eq!(results.integers("quotes", "last_price"), [100, 101, 110]);
}

#[test]
fn samples_and_the_stop_include_the_event_of_their_instant_after_any_warm_up() {
    let plugins = r#"ZeroIntelligence(limit_rate: (buy: 1, sell: 0), market_rate: 0, window: 3),
        Renewal(sources: ["limit_buy"], wait: Fixed(), stationary: true), Quotes(every: 1)"#;
    for stop in ["time: 20", "events: 20"] {
        let results =
            run(200, plugins, &format!("replicates: 200, warm_up: (events: 1), stop: ({stop})"));
        assert_eq!(results.integers("quotes", "bid_depth"), Vec::from_iter(1..=21).repeat(200));
    }
}

#[test]
fn a_halt_that_outlasts_the_warm_up_is_listed() {
    let text = "Scenario(markets: [Market(max_price: 200, opening_price: 100, book: [(side: Sell, price: 150, quantity: 5)])],
        plugins: [MarketOrders(rate: 100, buy_share: 1), CircuitBreaker(band: 0.05, lookback: 1, pause: PAUSE)], warm_up: (time: 10), stop: (time: 50))";
    for (pause, rows) in [(5.0, 0), (20.0, 1), (100.0, 1)] {
        let results = run_text(&text.replace("PAUSE", &pause.to_string()));
        let (starts, ends) = (results.floats("halts", "start"), results.floats("halts", "end"));
        assert_eq!(starts.len(), rows);
        for (start, end) in starts.into_iter().zip(ends) {
            assert!((-10.0..-9.0).contains(&start));
            assert_near(end - start, pause, 1e-9);
        }
    }
}

#[test]
fn fees_follow_the_value_and_the_minimum_spares_rebates() {
    let orders = r#"(time: 1, trader: "a", side: Sell, quantity: 1, price: 100), (time: 1, trader: "a", side: Sell, quantity: 50, price: 200),
        (time: 2, trader: "b", side: Buy, quantity: 51)"#;
    for (settings, expected) in [
        ("maker_share: -0.125, taker_share: 0.25", [-1262.5, 2525.0]),
        ("maker_share: -0.125, taker_share: 0.25, minimum: 30", [-1262.5, 2530.0]),
        ("maker: 20, maker_share: -0.125, taker: 1, minimum: 10", [10.0 - 250.0, 60.0]),
        ("minimum: 2", [4.0, 4.0]),
    ] {
        let results = scripted(orders, &format!("Fees({settings}), Accounts()"), "stop: (time: 3)");
        assert_eq!(results.floats("accounts", "fees"), expected, "{settings}");
    }
}

#[test]
fn timers_of_rules_do_not_keep_a_dead_market_going() {
    let indebted = |latency| {
        format!(
            "NoiseTraders(traders: (rate: 0, position: 10, cash: -900, latency: {latency}), window: 1), Margin(leverage: 2, every: 2)"
        )
    };
    for (plugins, trades) in [
        ("Auctions(every: 1)".into(), 1),
        ("Auctions(calls: [(from: 0, to: 7)], period: 10), CopyTraders(traders: (rate: 0), every: 3)".into(), 1),
        // The broker sells into the bid that is left, however late, and then finds no more.
        (indebted(0), 2),
        (indebted(9) + ", Auctions(every: 0.3)", 2),
        (indebted(0) + ", Auctions(every: 7)", 2),
    ] {
        let orders = "(time: 1, side: Sell, quantity: 1, price: 100), (time: 1, side: Buy, quantity: 1, price: 100), (time: 30.1, side: Buy, quantity: 1, price: 99)";
        let results = scripted(orders, &plugins, "stop: (trades: 5)");
        assert_eq!((results.texts("runs", "stop_reason"), results.integers("runs", "trades")), (vec!["dead"], vec![trades]), "{plugins}");
        assert!(results.floats("runs", "time")[0] < 60.0);
    }
}

#[test]
fn calls_keep_their_times_for_a_user_who_revives_a_dead_market() {
    use tickwalk::prelude::*;
    for stop in ["", "stop: (time: 1000)"] {
        let text = scenario(
            200,
            "Controlled(traders: (count: 2)), Auctions(calls: [(from: 2, to: 5)], period: 10), Trades()",
            stop,
        );
        let mut simulation = testing::simulation(&registry(), &text);
        simulation.run(Stop::time(33.0)).unwrap();
        assert!(simulation.market().is_in_call());
        for (name, side) in [("controlled_0", Side::Buy), ("controlled_1", Side::Sell)] {
            simulation.trader(name).unwrap().submit(Order::limit(side, 100, 1)).unwrap();
        }
        simulation.run(Stop::time(10.0)).unwrap();
        assert_eq!(testing::finish(simulation).floats("trades", "time"), [35.0]);
    }
}

#[test]
fn efficiency_under_margin_is_the_worth_of_the_final_holdings() {
    let plugins = "GodeSunder(values: [[45, 35], [40, 20]], costs: [[10, 25], [15, 38]]), Efficiency, Accounts, Margin(leverage: 2, every: 1)";
    let results = run(50, plugins, "replicates: 50, stop: (time: 100)");
    assert!(results["margin_calls"].height() > 50);
    let units = [[45, 35], [40, 20], [-10, -25], [-15, -38]];
    let worth = |held: &[i64]| {
        held.iter()
            .zip(&units)
            .flat_map(|(held, units)| &units[..held.unsigned_abs() as usize])
            .sum::<i64>() as f64
    };
    let expected: Vec<_> =
        results.integers("accounts", "position_change").chunks(4).map(worth).collect();
    assert_eq!(results.floats("efficiency", "surplus"), expected);
}

/// The time and the action of each row of `orders`.
fn actions(results: &Tables) -> Vec<(f64, &'static str)> {
    results.floats("orders", "time").into_iter().zip(results.texts("orders", "action")).collect()
}

#[test]
fn a_speed_bump_holds_all_orders_or_those_that_would_trade() {
    let orders = "(time: 1, side: Sell, quantity: 1, price: 100, shown: 0), (time: 2, side: Buy, quantity: 1, price: 99), (time: 3, side: Buy, quantity: 1, price: 100),
        (time: 4, side: Sell, quantity: 1, lifetime: 0.2)";
    let times = |settings| {
        let results = scripted(orders, &format!("SpeedBump({settings})"), "stop: (time: 9)");
        (results.submissions("script"), results.floats("trades", "time"))
    };
    assert_eq!(times("delay: 0.3, orders: All"), (vec![1.3, 2.3, 3.3, 4.3], vec![3.3]));
    assert_eq!(times("delay: 0.3, orders: Taking"), (vec![1.0, 2.0, 3.3, 4.3], vec![3.3]));
    assert_eq!(times("delay: 0"), (vec![1.0, 2.0, 3.0, 4.0], vec![3.0, 4.0]));
}

#[test]
fn held_requests_keep_their_order_and_leave_with_their_sender() {
    use tickwalk::prelude::*;
    let text = "Scenario(markets: [Market(max_price: 200, opening_price: 100, book: [(side: Sell, price: 100, quantity: 1)])], stop: (time: 5),
        plugins: [Controlled(traders: (count: 3)), SpeedBump(delay: 1), Trades(), Orders()])";
    for seed in 0..20 {
        let mut simulation = testing::simulation(
            &registry(),
            &text.replace("stop:", &format!("seed: {seed}, stop:")),
        );
        let bid = Order::limit(Side::Buy, 100, 1);
        let [.., last] = [0, 1, 2].map(|trader| {
            simulation.trader(&format!("controlled_{trader}")).unwrap().submit(bid).unwrap()
        });
        simulation.run(Stop::time(0.5)).unwrap();
        simulation.retire("controlled_0").unwrap();
        simulation.trader("controlled_2").unwrap().cancel(last).unwrap();
        let results = testing::finish(simulation);
        assert_eq!(results.texts("trades", "buyer"), ["controlled_1"]);
        assert_eq!(actions(&results)[4..], [(1.0, "submit"), (1.0, "cancel")]);
    }
}

#[test]
fn a_market_order_that_is_held_can_meet_an_order_that_came_meanwhile() {
    // An ask reaches the book at time 6, and market orders are released at rate 2 from time 5 on.
    let plugins = "MarketOrders(rate: 2, buy_share: 1), SpeedBump(delay: 5, orders: All)";
    let results = scripted(
        "(time: 1, side: Sell, quantity: 1, price: 100)",
        plugins,
        "replicates: 400, stop: (trades: 1)",
    );
    assert_mean(&results.floats("trades", "time"), 6.5);
    let registry = with_custom(|model| {
        use tickwalk::prelude::*;
        model.source("at book", Clock::at(6.0).at_book(), |turn| {
            _ = turn.submit(Order::limit(Side::Sell, 90, 1))
        });
    });
    let text = scenario(
        200,
        &format!("{plugins}, Custom(), Trades()"),
        "replicates: 400, stop: (trades: 1)",
    );
    assert_mean(&testing::run(&registry, &text).floats("trades", "time"), 6.5);
}

#[test]
fn a_speed_bump_longer_than_the_arbitrageur_s_lead_protects_the_maker() {
    let text = (tickwalk::example("latency-race").unwrap())
        .replace(
            r#"Auctions(market: "small", every: "$batch")"#,
            r#"SpeedBump(market: "small", delay: "$batch")"#,
        )
        .replace("[0.05, 0.1, 0.2, 0.4, 0.8]", "[0, 0.05, 0.15]");
    // All that the arbitrageur gains comes from the maker's stale quotes. Its lead is 0.1.
    let results = run_text(&text);
    let [profits, errors] =
        ["profit", "std_error"].map(|column| results.floats("arbitrage_summary", column));
    let gains = [0, 1, 2].map(|point| profits[point] > 4.0 * errors[point]);
    assert!(gains == [true, true, false] && profits[2] < 0.0, "{profits:?}");
}

#[test]
fn a_rule_that_holds_requests_must_say_so_and_may_be_refused() {
    use tickwalk::engine::{Exchange, Incoming, Rule};
    #[derive(Clone)]
    struct Sly;
    impl Rule for Sly {
        fn hold(&mut self, _: &mut Exchange, _: &Incoming) -> f64 {
            1.0
        }
    }
    let failure = |plugins: &str| {
        testing::try_run(&with_rule(Sly), &scenario(50, plugins, "stop: (time: 9)"))
            .unwrap_err()
            .to_string()
    };
    assert_contains(&failure(&format!("{AUCTION}, Custom()")), "list Effect::Holding");
    assert_contains(
        &failure("GodeSunder(values: [[9]], costs: [[2]]), SpeedBump(delay: 1)"),
        "cannot wait for SpeedBump",
    );
}
