//! Traders in several markets, and scenarios with many.

use tickwalk::engine::Total;
use tickwalk::prelude::*;
use tickwalk::testing;

use crate::support::*;

fn two_markets(plugins: &str, more: &str) -> String {
    format!(
        r#"Scenario({more} plugins: [{plugins}], markets: [
        Market(name: "a", max_price: 99, book: [(side: Sell, price: 40, quantity: 9)]),
        Market(name: "b", max_price: 99, book: [(side: Buy, price: 45, quantity: 9)])])"#
    )
}

/// Buys a share in `a`, and sells it in `b` on hearing of the fill.
struct Hedger;

impl Trader for Hedger {
    fn wake(&mut self, turn: &mut Turn) {
        assert_eq!(turn.market().name(), "b");
        turn.on("a").on("b").on("a").submit(Order::market(Side::Buy, 1));
    }

    fn filled(&mut self, turn: &mut Turn, fill: Fill) {
        assert_eq!(turn.market().name(), if fill.side == Side::Buy { "a" } else { "b" });
        if fill.side == Side::Buy {
            assert_eq!((turn.account().position(), turn.on("b").account().position()), (1, 3));
            turn.on("b").submit(Order::market(Side::Sell, 1));
        } else {
            let total = turn.total();
            assert_eq!(
                (total.cash, total.position, total.wealth),
                (205, 3, 205.0 + 40.0 + 2.0 * 45.0)
            );
            turn.stop("hedged");
        }
    }
}

#[test]
fn a_trader_has_an_account_and_a_latency_in_each_market() {
    let registry = with_custom(|model| {
        let settings = r#"(latency: {"a": (to_market: 0.1, from_market: 0.2), "b": 4}, cash: 100, position: {"a": 0, "b": 3})"#;
        model.traders(
            "hedger",
            &population(settings).waking_at(1.0).in_markets(&["a", "b"]),
            |_, _| Hedger,
        );
    });
    let text = two_markets(r#"Custom(market: "b"), Trades(), Accounts()"#, "stop: (time: 20),");
    testing::check(&registry, &text);
    let results = testing::run(&registry, &text);
    assert_eq!(
        (results.floats("trades", "time"), results.texts("trades", "market")),
        (vec![1.1, 5.3], vec!["a", "b"])
    );
    assert_eq!(
        (results.floats("runs", "time"), results.texts("runs", "stop_reason")),
        (vec![9.3], vec!["hedged"])
    );
    assert_eq!(
        only(
            results.integers("accounts", "cash_change"),
            &results.texts("accounts", "trader"),
            "hedger"
        ),
        [-40, 45]
    );
}

#[test]
fn a_controlled_trader_and_the_world_give_the_same_total() {
    let text =
        two_markets(r#"Controlled(markets: ["a", "b"], traders: (name: "me", count: 2))"#, "");
    let mut simulation = testing::simulation(&registry(), &text);
    let mut me = simulation.trader("me_1").unwrap();
    me.submit(Order::market(Side::Buy, 4)).unwrap();
    me.on("b").unwrap().submit(Order::market(Side::Sell, 3)).unwrap();
    let total = me.total();
    assert_eq!((total.cash, total.position, total.wealth), (-25, 1, 0.0));
    assert_contains(
        &me.on("c").map(drop).unwrap_err().to_string(),
        "`me_1` has no account in a market `c`",
    );

    let world = simulation.world();
    let mut everyone = world.try_query::<&Participant>().unwrap();
    let accounts = everyone.iter(world).find(|who| who.name() == "me_1").unwrap().accounts();
    let book =
        |account| world.get::<OrderBook>(world.get::<ChildOf>(account).unwrap().parent()).unwrap();
    assert_eq!(
        Total::of(
            accounts.iter().map(|&account| (world.get(account).unwrap(), book(account).view()))
        ),
        total
    );
}

#[test]
fn rates_and_wake_ups_follow_what_a_trader_does_in_its_other_market() {
    let plugins = r#"Controlled(markets: ["a", "b"]), Orders(), Cancellations(market: "b", rate: 1),
        Traders(market: "b", traders: (rate: 0, wake_on: [Trade]))"#;
    let registry = with_traders(|turn| _ = turn.submit(Order::limit(Side::Sell, 99, 1)));
    let mut simulation =
        testing::simulation(&registry, &two_markets(plugins, "stop: (time: 1000),"));
    simulation
        .trader("controlled")
        .unwrap()
        .act(|turn| turn.on("b").submit(Order::market(Side::Sell, 9)))
        .unwrap();
    let results = testing::finish(simulation);
    assert_eq!(
        only(results.texts("orders", "action"), &results.texts("orders", "source"), "trader"),
        ["submit", "cancel"]
    );
    assert_eq!(results.submissions("trader"), [0.0]);
}

#[test]
fn requests_that_reach_two_markets_at_once_keep_their_order() {
    let text = two_markets(r#"Controlled(markets: ["a", "b"], traders: (latency: 1))"#, "");
    let mut simulation = testing::simulation(&registry(), &text);
    for _ in 0..9 {
        let both = |turn: &mut Turn| {
            [("b", Side::Sell), ("a", Side::Buy)]
                .map(|(market, side)| turn.on(market).submit(Order::market(side, 1)))
        };
        simulation.trader("controlled").unwrap().act(both).unwrap();
        simulation.run(Stop::trades(1)).unwrap();
        assert_eq!(
            simulation.market_named("b").unwrap().quote().bid_depth + 1,
            simulation.market().quote().ask_depth
        );
        simulation.run(Stop::time(2.0)).unwrap();
    }
}

#[test]
fn markets_that_do_not_fit_are_refused() {
    let cases = [
        (r#"markets: ["a", "c"]"#, "there is no market `c` for its traders"),
        (r#"markets: ["c", "a"]"#, "there is no market `c` for its traders"),
        (r#"markets: ["a", "a"]"#, "`a` is named twice"),
        (r#"market: "b", markets: ["a"]"#, "market is \"b\"; the traders do not trade there"),
        (
            r#"markets: ["a", "b"], traders: (latency: {"a": 1})"#,
            "one for each of the traders' markets: a, b",
        ),
        (r#"market: "a", traders: (cash: {"b": 1})"#, "one for each of the traders' markets: a"),
    ];
    for (settings, expected) in cases {
        let text = two_markets(&format!("Controlled({settings})"), "stop: (time: 1),");
        assert_contains(&testing::try_run(&registry(), &text).unwrap_err().to_string(), expected);
    }
    let astray = with_traders(|turn| _ = turn.on("b"));
    let failure = testing::try_run(
        &astray,
        &two_markets(r#"Traders(market: "a", traders: ())"#, "stop: (events: 1),"),
    );
    assert_contains(&failure.unwrap_err().to_string(), "it has no account in a market `b`");
}

#[test]
fn a_market_with_nobody_in_it_can_be_stepped() {
    let text = two_markets(r#"NoiseTraders(market: "b", window: 3)"#, "stop: (time: 10),");
    let mut simulation = testing::simulation(&registry(), &text);
    simulation.run(Stop::time(3.0)).unwrap();
    assert_eq!(simulation.fork().unwrap().now(), 3.0);
}

#[test]
fn a_clock_in_another_market_is_not_silently_left_alone() {
    let both = r#"Chaos(traders: (name: "noise"), markets: ["a", "b"]), MarketOrders(market: "b", rate: 1)"#;
    let text = |more: &str| two_markets(&format!("{both}, {more}"), "stop: (time: 9),");
    let halted = run_text(&text(r#"TimeOfDay(market: "b", times: [0, 1], factors: [1, 0])"#));
    assert_contains(&halted.warnings(), "`noise` has its clock in another market");
    let hawkes = text(
        r#"Hawkes(market: "b", kernels: [(from: "noise", to: "market", branching: 0.5, decay: 1)])"#,
    );
    assert_contains(
        &testing::try_run(&registry(), &hawkes).unwrap_err().to_string(),
        "`noise` has its clock in the market `a`",
    );
    let registry = with_custom(|model| {
        let market = model.market_entity();
        model.system("halt", Clock::at(1.0), move |mut clocks: Query<(&mut Clock, &ChildOf)>| {
            clocks
                .iter_mut()
                .filter(|(_, of)| of.parent() == market)
                .for_each(|(mut clock, _)| clock.set_factor(0.0));
        });
    });
    assert_contains(
        &testing::run(&registry, &text(r#"Custom(market: "b")"#)).warnings(),
        "a factor set in another does nothing",
    );
}

#[test]
fn an_opening_price_that_nobody_chose_is_warned_of_outside_the_opening_quotes() {
    let book = "book: [(side: Buy, price: 99, quantity: 1), (side: Sell, price: 101, quantity: 1)]";
    for (market, warnings) in [("10000", 1), ("110", 1), ("200", 0), ("10000, opening_price: 7", 0)]
    {
        let results = run_text(&format!(
            "Scenario(markets: [Market(max_price: {market}, {book})], plugins: [NoiseTraders(window: 3)], stop: (time: 1))"
        ));
        assert_eq!(
            results.warnings().matches("give it an `opening_price`").count(),
            warnings,
            "{market}"
        );
    }
}
