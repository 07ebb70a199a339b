//! What traders see, and what becomes of their requests, when these take time.

use tickwalk::prelude::*;
use tickwalk::testing;

use crate::support::*;

#[test]
fn a_slow_market_maker_in_a_still_market_quotes_once() {
    let book = "(side: Buy, price: 498, quantity: 1), (side: Buy, price: 480, quantity: 1),
        (side: Sell, price: 502, quantity: 1), (side: Sell, price: 530, quantity: 1)";
    for latency in [
        "0",
        "0.5",
        "0.75",
        "3",
        "(to_market: 0, from_market: 2.5)",
        "(to_market: 2.5, from_market: 0)",
    ] {
        let results = run_text(&format!(
            "Scenario(markets: [Market(max_price: 1000, book: [{book}])], stop: (time: 20), plugins: [
            MarketMaker(traders: (latency: {latency}), half_spread: 2, skew: 0), Renewal(wait: 1), Orders()])"
        ));
        let prices = only(
            results.integers("orders", "price"),
            &results.texts("orders", "source"),
            "market_maker",
        );
        assert_eq!(prices, [502, 498], "{latency}");
    }
}

table! {
    struct Seen in "seen" as Events { time: f64, shares: i64, weighted: i64, best: Option<i64> }
}

#[test]
fn the_levels_of_others_are_those_that_the_orders_table_had_then() {
    // The longer delays leave enough changes on their way for the engine to index them.
    [1.5, 6.0, 40.0].into_iter().for_each(compare_levels_of_others);
}

fn compare_levels_of_others(delay: f64) {
    struct Looker(TableId<Seen>);
    impl Trader for Looker {
        fn wake(&mut self, turn: &mut Turn) {
            let levels = turn.levels_of_others(Side::Buy, usize::MAX);
            let best = turn.best_of_others(Side::Buy);
            let shares = levels.iter().map(|level| level.1 as i64).sum();
            let weighted = levels.iter().map(|level| level.0 * level.1 as i64).sum();
            turn.record(self.0, Seen { time: turn.now(), shares, weighted, best });
            let price = turn.market().last_price() + turn.rng().between(-3, 1);
            turn.submit_for(Order::limit(Side::Buy, price, 2), 4.0);
        }
    }
    let registry = with_custom(move |model| {
        let (table, population) = (
            model.table(),
            population(&format!("(latency: (to_market: 0.7, from_market: {delay}))")),
        );
        model.traders("looker", &population, move |_, _| Looker(table));
    });
    let plugins = "Custom, ZeroIntelligence(limit_rate: 1.5, market_rate: 1, window: 3), Cancellations(rate: 0.2), Orders()";
    let results = testing::run(&registry, &scenario(100_000, plugins, "stop: (time: 600)"));
    let [sources, actions, sides] =
        ["source", "action", "side"].map(|column| results.texts("orders", column));
    let (times, quantities) =
        (results.floats("orders", "time"), results.integers("orders", "quantity"));
    let prices = results.integers("orders", "price");
    let sights = results.rows::<Seen>();
    assert!(sights.iter().filter(|seen| seen.shares > 1).count() > 300);
    for seen in sights {
        let mut levels = std::collections::BTreeMap::<i64, i64>::new();
        for row in (0..times.len()).take_while(|&row| times[row] + delay <= seen.time) {
            if (sources[row], sides[row]) == ("limit_buy", "buy") {
                *levels.entry(prices[row]).or_default() +=
                    if actions[row] == "submit" { 1 } else { -1 } * quantities[row];
            }
        }
        levels.retain(|_, shares| *shares > 0);
        let weighted = levels.iter().map(|(price, shares)| price * shares).sum();
        let best = levels.keys().last().copied();
        assert_eq!(seen, Seen { time: seen.time, shares: levels.values().sum(), weighted, best });
    }
}

#[test]
fn the_best_of_others_is_their_first_level_in_every_kind_of_turn() {
    #[derive(Clone)]
    struct Checker(TableId<Seen>);
    impl Checker {
        fn check(&self, turn: &mut Turn) {
            for side in Side::BOTH {
                let best = turn.best_of_others(side);
                assert_eq!(best, turn.levels_of_others(side, 1).first().map(|level| level.0));
                let shares = i64::from(best != turn.market().best(side));
                turn.record(self.0, Seen { time: turn.now(), shares, weighted: 0, best });
            }
        }
    }
    impl Trader for Checker {
        fn wake(&mut self, turn: &mut Turn) {
            self.check(turn);
            let side = Side::BOTH[turn.rng().between(0, 1) as usize];
            let price = turn.market().last_price() + turn.rng().between(-2, 2);
            let order = Order::limit(side, price, turn.rng().between(1, 4) as Quantity);
            match (turn.rng().between(0, 4), turn.account().open_orders().first().copied()) {
                (0, Some(old)) => _ = turn.replace(old.id, order),
                (1, Some(old)) => turn.reduce(old.id, 1),
                (2, _) => _ = turn.submit_for(order.showing(1), 3.0),
                _ => _ = turn.submit_for(order, 3.0),
            }
            self.check(turn);
        }

        fn filled(&mut self, turn: &mut Turn, _: Fill) {
            self.check(turn);
        }

        fn at_end(&mut self, turn: &mut Turn) {
            self.check(turn);
        }
    }
    for latency in
        ["0", "0.5", "(to_market: 2, from_market: 0.2)", "(to_market: 0, from_market: 30)"]
    {
        for rule in ["", "Auctions(every: 4)", "SpeedBump(delay: 0.3)"] {
            let registry = with_custom(move |model| {
                let traders =
                    format!("(count: 3, arrivals: 0.05, lifetime: 60, latency: {latency})");
                let table = model.table();
                model.traders("checker", &population(&traders), move |_, _| Checker(table));
            });
            let text = scenario(100_000, &format!("Custom, {rule}"), "stop: (time: 1500)");
            let sights = testing::run(&registry, &text).rows::<Seen>();
            let at_own_price = sights.iter().filter(|seen| seen.shares == 1).count();
            assert!(at_own_price > 100 && 2 * at_own_price < sights.len(), "{latency}, {rule}");
        }
    }
}

#[test]
fn an_order_that_expires_on_its_way_never_trades() {
    let registry = with_traders(|turn| match turn.now() {
        1.0 => _ = turn.submit_for(Order::limit(Side::Buy, 501, 5), 2.0),
        now => assert!(now < 12.0 || turn.account().open_orders().is_empty()),
    });
    for (latency, actions) in
        [(5.0, &["expire"][..]), (2.0, &["expire"]), (1.5, &["fill", "expire"])]
    {
        let text = format!(
            "Scenario(markets: [Market(max_price: 1000, book: [(side: Sell, price: 501, quantity: 3)])],
            plugins: [Traders(traders: (latency: {latency})), Renewal(wait: 1), Orders()], stop: (time: 15))"
        );
        testing::check(&registry, &text);
        let results = testing::run(&registry, &text);
        let own =
            only(results.texts("orders", "action"), &results.texts("orders", "source"), "trader");
        assert_eq!(own, [&["submit"], actions].concat());
    }
}

#[test]
fn a_rejected_replacement_still_cancels_the_old_order() {
    let registry = with_custom(|model| {
        model.source("s", Clock::at(1.0), |turn| {
            let old = turn.submit(Order::limit(Side::Buy, 5, 1));
            turn.replace(old, Order::limit(Side::Buy, 99, 1));
        })
    });
    let results = testing::run(&registry, &scenario(9, "Custom, Orders()", "stop: (time: 2)"));
    assert_eq!(results.texts("orders", "action"), ["submit", "cancel", "submit", "reject"]);
}

#[test]
fn a_trader_may_open_short_or_in_debt() {
    let registry = with_traders(|turn| {
        assert_eq!(
            (turn.account().cash(), turn.account().position()),
            (-9_007_199_254_740_993, -20)
        );
    });
    let plugins =
        |position| format!("Traders(traders: (cash: -9007199254740993, position: {position}))");
    for position in ["-20", "-19.7", "-2e1"] {
        let results =
            testing::run(&registry, &scenario(9, &plugins(position), "stop: (events: 1)"));
        assert_eq!(results.integers("runs", "events"), [1]);
    }
    let refused = testing::try_run(&registry, &scenario(9, &plugins("-1e30"), "stop: (events: 1)"));
    assert_contains(
        &refused.unwrap_err().to_string(),
        "position is -1e30; use a number from -9e18",
    );
}

/// A trader who buys a share at time 1, hears of it at 1.5 and never wakes again, in a market that goes on.
fn one_purchase(more: impl Fn(&mut Model) + Send + Sync + 'static) -> (Registry, String) {
    struct Buyer;
    impl Trader for Buyer {
        fn wake(&mut self, turn: &mut Turn) {
            turn.submit(Order::market(Side::Buy, 1));
        }

        fn at_end(&mut self, turn: &mut Turn) {
            assert_eq!((turn.account().position(), turn.account().open_orders()), (1, &[][..]));
        }
    }
    let registry = with_custom(move |model| {
        model.traders(
            "buyer",
            &population("(latency: 0.25)").with_clock(Clock::at(1.0)),
            |_, _| Buyer,
        );
        more(model);
    });
    let text = "Scenario(markets: [Market(max_price: 1000, book: [(side: Sell, price: 501, quantity: 1000000)])],
        plugins: [Custom, MarketOrders(rate: 100)], stop: (time: 100))";
    (registry, text.into())
}

#[test]
fn a_last_turn_lists_no_order_that_has_filled() {
    let (registry, text) = one_purchase(|_| {});
    for end in ["1.3", "2", "100"] {
        let results = testing::run(&registry, &text.replace("time: 100", &format!("time: {end}")));
        assert_eq!(results.texts("runs", "stop_reason"), ["time"]);
    }
}

#[test]
fn a_system_after_each_batch_finds_the_accounts_up_to_date() {
    let (registry, text) = one_purchase(|model| {
        let table = model.table();
        model.add_system(move |accounts: Query<&Account>, mut output: ResMut<Output>| {
            let shares = accounts.iter().map(Account::position).sum();
            output.push(table, Known { shares });
        });
    });
    let known = testing::run(&registry, &text).integers("known", "shares");
    assert!(known.len() > 5 && known.iter().all(|&shares| shares == 1), "{known:?}");
}

table! {
    struct Known in "known" as Events { shares: i64 }
}

#[test]
fn an_interrupted_step_leaves_the_accounts_up_to_date() {
    let ((registry, text), control) = (one_purchase(|_| {}), tickwalk::Control::default());
    let runner = tickwalk::Runner::new(registry).control(control.clone());
    let mut simulation = runner.simulation(&text.parse().unwrap(), 0, 0).unwrap();
    control.interrupt();
    assert!(simulation.run(Stop::time(99.0)).is_err() && simulation.now() > 2.0);
    let mut accounts = simulation.world().try_query::<&Account>().unwrap();
    assert_eq!(accounts.single(simulation.world()).unwrap().position(), 1);
}
