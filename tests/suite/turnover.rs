//! Traders who enter and leave during a run.

use std::collections::{BTreeMap, BTreeSet};

use tickwalk::prelude::*;
use tickwalk::testing;

use crate::support::*;

table! {
    struct Life in "lives" as Events {
        trader: &'static str, population: &'static str, entered: f64, left: Option<f64>, reason: Option<&'static str>,
    }
}

const PASSING: &str = "count: 5, arrivals: 1, lifetime: Exponential(scale: 6), cash: 1000, position: Integers(min: 0, max: 9)";

/// The time that the traders of a population were present in all.
fn exposure(results: &Tables, from: f64, to: f64) -> f64 {
    let overlap = |life: &Life| (life.left.unwrap_or(to).min(to) - life.entered.max(from)).max(0.0);
    results.rows::<Life>().iter().map(overlap).sum()
}

#[test]
fn the_census_counts_the_lives_and_nobody_acts_outside_its_own() {
    for latency in ["0", "Exponential(scale: 2)"] {
        let plugins = format!(
            "MixedTraders(traders: ({PASSING}, latency: {latency}), horizon: 9), Census(every: 0.5), Orders()"
        );
        let results = run(1000, &plugins, "warm_up: (time: 10), stop: (time: 300)");
        let lives: BTreeMap<_, _> =
            results.rows::<Life>().into_iter().map(|life| (life.trader, life)).collect();
        assert!(lives.len() > 250 && lives.len() == results["lives"].height());
        assert!(lives.values().any(|life| life.entered < 0.0));
        for (time, count) in
            results.floats("census", "time").into_iter().zip(results.integers("census", "traders"))
        {
            let is_present =
                |life: &&Life| life.entered <= time && life.left.is_none_or(|left| left > time);
            assert_eq!(lives.values().filter(is_present).count() as i64, count);
        }
        let (actions, mut open) = (results.texts("orders", "action"), BTreeMap::new());
        let rows =
            results.texts("orders", "source").into_iter().zip(results.floats("orders", "time"));
        for (((trader, time), action), shares) in
            rows.zip(actions).zip(results.integers("orders", "quantity"))
        {
            assert!(
                lives[trader].entered <= time && lives[trader].left.is_none_or(|left| time <= left)
            );
            *open.entry(trader).or_insert(0) +=
                if matches!(action, "open" | "submit") { shares } else { -shares };
        }
        assert!(open.iter().all(|(trader, &shares)| shares == 0 || lives[trader].left.is_none()));
    }
}

#[test]
fn each_trader_fires_at_its_rate_while_it_is_present_under_every_clock() {
    let clocks = [
        ("", 1.0),
        ("Renewal(wait: Gamma(shape: 2), stationary: true),", 1.0),
        ("Renewal(wait: Exponential(scale: 0.25)),", 2.0),
        ("TimeOfDay(times: [0, 0.01], factors: [0, 3], period: 0.02),", 1.5),
        ("Renewal(wait: Exponential()), TimeOfDay(times: [0], factors: [2]),", 2.0),
        (r#"Hawkes(kernels: [(from: "noise", to: "noise", branching: 0, decay: 1)]),"#, 1.0),
        ("SemiMarkov(wait: Exponential()),", 1.0),
    ];
    for (clock, speed) in clocks {
        let paired = r#"sweep: [{"x": [1]}], paired: ["x"],"#;
        // The few often die out, and often go from one to two.
        let (many, few) = (
            "count: 200, arrivals: 20, lifetime: Exponential(scale: 20)",
            "count: 0, arrivals: 2, lifetime: Exponential(scale: 0.5)",
        );
        for (traders, end, more) in [(many, 60.0, ""), (many, 60.0, paired), (few, 5000.0, "")] {
            let plugins = format!(
                "NoiseTraders(traders: ({traders}, rate: 2), window: 3), {clock}
                Census(every: 99), SourceCounts()"
            );
            let results = run(1000, &plugins, &format!("{more} stop: (time: {end})"));
            let expected = 2.0 * speed * exposure(&results, 0.0, end);
            assert_agrees(
                results.integers("source_counts", "events")[0] as f64,
                expected,
                expected.sqrt(),
            );
            assert_eq!(
                results.integers("source_counts", "events"),
                results.integers("runs", "events")
            );
        }
    }
}

#[test]
fn a_wait_of_the_whole_market_that_was_drawn_for_a_slow_trader_holds_up_no_newcomer() {
    let plugins = r#"NoiseTraders(traders: (name: "slow", rate: 1e-9), window: 3), SemiMarkov(wait: Exponential()),
        NoiseTraders(traders: (count: 0, arrivals: 1, lifetime: 10), window: 3), Census(every: 99)"#;
    let results = run(1000, plugins, "stop: (time: 300)");
    let expected = exposure(&results, 0.0, 300.0) - 300.0;
    assert_agrees(results.integers("runs", "events")[0] as f64, expected, expected.sqrt());
}

#[test]
fn the_census_has_a_mean_for_a_population_that_stays_empty() {
    let plugins =
        "NoiseTraders(traders: (count: 0), window: 3), MarketOrders(rate: 1), Census(every: 1)";
    let results = run(1000, plugins, "replicates: 2, stop: (time: 2)");
    assert_eq!(results.floats("census_summary", "traders"), [0.0; 3]);
}

#[test]
fn a_newcomer_draws_its_own_rate() {
    let plugins = "NoiseTraders(traders: (count: 0, arrivals: 10, lifetime: 10, rate: Integers(min: 0, max: 1, scale: 5)),
        window: 3), Census(every: 99), Orders()";
    let results = run(1000, plugins, "stop: (time: 200)");
    let mut counts = BTreeMap::new();
    let senders =
        only(results.texts("orders", "source"), &results.texts("orders", "action"), "submit");
    senders.into_iter().for_each(|name| *counts.entry(name).or_insert(0.0) += 1.0);
    let whole = results.rows::<Life>().into_iter().filter(|life| life.left.is_some());
    let (busy, idle): (Vec<f64>, Vec<f64>) = whole
        .map(|life| counts.get(life.trader).copied().unwrap_or(0.0))
        .partition(|&count| count > 0.0);
    assert_mean(&busy, 50.0);
    assert_agrees(busy.len() as f64, idle.len() as f64, ((busy.len() + idle.len()) as f64).sqrt());
}

#[test]
fn a_newcomer_s_waits_and_set_times_count_from_its_entry() {
    let registry = with_custom(|model| {
        let bid = |_: &mut Stream, _| Acting(|turn| _ = turn.submit(Order::limit(Side::Buy, 1, 1)));
        let empty = Population::new(0, 0.0);
        model.traders("periodic", &empty.with_clock(Clock::every(2.0)), bid);
        model.traders("timed", &empty.with_clock(Clock::at_each([1.0, 4.0])), bid);
        let follows =
            Clock::following(|market| if market.best(Side::Buy).is_some() { 0.0 } else { 1e9 });
        model.traders("following", &empty.with_clock(follows), bid);
        model.system("door", Clock::at(2.5), |mut actions: ResMut<Actions>| {
            ["periodic", "timed", "following"].into_iter().for_each(|name| actions.spawn(name));
        });
    });
    for clock in ["", r#"Renewal(sources: ["following"], wait: Fixed())"#] {
        let results = testing::run(
            &registry,
            &scenario(9, &format!("Custom, Orders(), {clock}"), "stop: (time: 7)"),
        );
        assert_eq!(results.submissions("periodic_0"), [4.5, 6.5]);
        assert_eq!(results.submissions("timed_0"), [4.0]);
        assert!(
            matches!(results.submissions("following_0")[..], [time] if (time - 2.5).abs() < 1e-7)
        );
    }
}

#[test]
fn a_lifetime_ends_before_a_firing_that_is_due_then_whenever_the_trader_entered() {
    let registry = with_traders(|turn| _ = turn.submit(Order::limit(Side::Buy, 1, 1)));
    for (lifetime, wait, firings) in
        [(0.9, 0.3, 2), (5.0, 0.1, 49), (3.0, 1.0, 2), (20.0, 0.07, 285)]
    {
        let plugins = format!(
            "Traders(traders: (count: 2, arrivals: 5, lifetime: {lifetime})), Renewal(wait: {wait}), Orders()"
        );
        let results = testing::run(&registry, &scenario(9, &plugins, "stop: (time: 150)"));
        let mut cancels = std::collections::BTreeMap::<&str, usize>::new();
        for source in
            only(results.texts("orders", "source"), &results.texts("orders", "action"), "cancel")
        {
            *cancels.entry(source).or_default() += 1;
        }
        assert!(
            cancels.len() > 500 && cancels.values().all(|&orders| orders == firings),
            "{lifetime}"
        );
    }
}

#[test]
fn nothing_of_a_leaver_s_reaches_the_market_or_its_heir() {
    // The heir takes the slot of the one before, while that one's orders, news and wake-up are on their way.
    struct Heir(bool);
    impl Trader for Heir {
        fn at_start(&mut self, turn: &mut Turn) {
            assert!(
                turn.account().open_orders().is_empty() && turn.account().settled_position() == 0
            );
            if self.0 {
                turn.submit(Order::limit(Side::Buy, 2, 1).showing(0));
                turn.submit(Order::market(Side::Buy, 1).with_stop(8));
                turn.submit_for(Order::limit(Side::Buy, 5, 3), 50.0);
                [1.5, 3.0].into_iter().for_each(|wait| turn.wake_at(turn.now() + wait));
            }
        }

        fn wake(&mut self, turn: &mut Turn) {
            assert!(self.0, "it is woken for another");
            turn.submit(Order::limit(Side::Buy, 7, 1));
            turn.retire();
            turn.spawn("heir");
        }

        fn filled(&mut self, _: &mut Turn, _: Fill) {
            panic!("it hears of a fill after leaving");
        }

        fn at_end(&mut self, turn: &mut Turn) {
            assert!(turn.account().open_orders().is_empty());
            assert_eq!(turn.account().position(), turn.account().settled_position());
        }
    }
    let registry = with_custom(|model| {
        model.traders("heir", &population("(rate: 0, latency: 1)"), |_, member| Heir(member < 3));
    });
    let text = "Scenario(plugins: [Custom, Orders(), Accounts(), Census(every: 9)], stop: (events: 99), markets: [
        Market(max_price: 9, book: [(side: Sell, price: 5, quantity: 1), (side: Sell, price: 7, quantity: 9)])])";
    testing::check(&registry, text);
    let results = testing::run(&registry, text);
    assert_eq!(
        results.texts("accounts", "trader"),
        ["opening_book", "heir", "heir_1", "heir_2", "heir_3"]
    );
    assert_eq!(results.integers("accounts", "position_change"), [-1, 1, 0, 0, 0]);
    let cancels =
        only(results.floats("orders", "time"), &results.texts("orders", "action"), "cancel");
    assert_eq!(cancels, [[1.5; 3], [3.0; 3], [4.5; 3]].concat());
    assert_eq!(results.texts("runs", "stop_reason"), ["dead"]);
    assert!(results.floats("runs", "time")[0] <= 5.5);
}

#[test]
fn a_last_turn_can_close_a_position_but_not_after_the_end() {
    struct Closer;
    impl Trader for Closer {
        fn wake(&mut self, turn: &mut Turn) {
            turn.submit(Order::market(Side::Buy, 2));
            turn.retire();
        }

        fn at_end(&mut self, turn: &mut Turn) {
            turn.submit(Order::market(Side::Sell, turn.account().position() as Quantity));
        }
    }
    let registry = with_custom(|model| {
        model.traders("early", &population("(position: 1)").waking_at(1.0), |_, _| Closer);
        model.traders("late", &population("(position: 1)").waking_at(9.0), |_, _| Closer);
    });
    let results = testing::run(
        &registry,
        "Scenario(plugins: [Custom, Accounts()], stop: (time: 5), markets: [
        Market(max_price: 9, book: [(side: Buy, price: 4, quantity: 9), (side: Sell, price: 6, quantity: 9)])])",
    );
    assert_eq!(results.texts("accounts", "trader"), ["opening_book", "early", "late"]);
    assert_eq!(results.integers("accounts", "position_change"), [1, -1, 0]);
}

#[test]
fn neither_an_entry_nor_an_exit_nor_a_deposit_is_a_gain() {
    let registry = with_traders(|turn| {
        let (side, price) = (Side::BOTH[turn.rng().random_range(0..2)], turn.rng().between(45, 55));
        turn.submit(Order::limit(side, price, 2));
        turn.deposit(price - 30);
    });
    let plugins = format!(
        "Traders(traders: ({PASSING}, latency: 0.2)), Fees(taker: 0.25), Accounts(), Positions(every: 20),
        Census(every: 99), Trades()"
    );
    let text = scenario(99, &plugins, "warm_up: (time: 20), stop: (time: 100)");
    testing::check(&registry, &text);
    let results = testing::run(&registry, &text);
    let sum = |column| results.floats("accounts", column).iter().sum::<f64>();
    assert_eq!(results.integers("accounts", "cash_change").iter().sum::<i64>(), 0);
    assert_eq!(results.integers("accounts", "position_change").iter().sum::<i64>(), 0);
    assert_eq!(sum("profit"), -sum("fees"));
    assert_eq!(
        sum("fees"),
        0.25 * results.integers("trades", "quantity").iter().sum::<i64>() as f64
    );
    let names = |table| BTreeSet::from_iter(results.texts(table, "trader"));
    assert_eq!(names("accounts"), names("lives"));
    let last = |column| *results.floats("positions_summary", column).last().unwrap();
    assert_eq!(last("wealth_change"), sum("wealth_change"));
    assert_eq!(last("position"), results.floats("accounts_summary", "position")[0]);
}

#[test]
fn a_newcomer_sees_the_market_as_late_as_its_own_latency() {
    // The last price counts the time, so each look shows how old it is.
    let registry = with_custom(|model| {
        model.source("ticker", Clock::every(1.0), |turn| {
            turn.report_hidden_trade(Side::Buy, turn.now() as Price, 1);
        });
    });
    let registry = and_traders(registry, |turn| {
        let age = turn.now() - turn.market().last_price() as f64;
        assert!(turn.now() < 40.0 || (20.0..31.0).contains(&age), "{age}");
    });
    let plugins = "Custom, Traders(traders: (count: 0, arrivals: 2, lifetime: 3, latency: Uniform(min: 20, max: 30)))";
    let results = testing::run(&registry, &scenario(999, plugins, "stop: (time: 500)"));
    assert!(results.integers("runs", "events")[0] > 3000 && results.warnings().is_empty());
}

#[test]
fn a_simulation_spawns_and_retires_and_its_forks_follow() {
    // The second cannot be copied once a trader has come or gone, and the third never.
    for extra in ["", "Positions(every: 3)", "Chaos(traders: ())"] {
        let plugins = format!(
            r#"NoiseTraders(traders: (count: 2, latency: 0.5), window: 3), NoiseTraders(traders: (name: "noise_3"), window: 3),
            Renewal(wait: Gamma(shape: 2)), Trades(), Accounts(), Census(every: 1), {extra}"#
        );
        let mut simulation =
            testing::simulation(&registry(), &scenario(99, &plugins, "stop: (time: 60)"));
        let mut spare = simulation.fork().unwrap();
        simulation.run(Stop::time(5.0)).unwrap();
        let early = simulation.fork().unwrap();
        let names = [(); 3].map(|()| simulation.spawn("noise").unwrap());
        assert_eq!(names, ["noise_2", "noise_4", "noise_5"]);
        simulation.run(Stop::events(20)).unwrap();
        ["noise_0", "noise_4"].into_iter().for_each(|name| simulation.retire(name).unwrap());
        assert_eq!(simulation.members("noise").unwrap(), ["noise_1", "noise_2", "noise_5"]);
        simulation.fork_into(&mut spare).unwrap();
        assert_eq!(spare.spawn("noise").unwrap(), "noise_6");
        spare.retire("noise_1").unwrap();
        spare.run(Stop::time(9.0)).unwrap();
        simulation.fork_into(&mut spare).unwrap();
        let in_world = |simulation: &tickwalk::engine::Simulation| {
            let world = simulation.world();
            let mut traders = world.try_query::<(&Name, &Account)>().unwrap();
            BTreeMap::from_iter(
                traders.iter(world).map(|(name, own)| (name.to_string(), own.position())),
            )
        };
        assert_eq!(in_world(&spare), in_world(&simulation));
        assert!(
            in_world(&spare).contains_key("noise_5") && !in_world(&spare).contains_key("noise_4")
        );
        let mut other = spare.fork().unwrap();
        assert_same_tables(&testing::finish(spare), &testing::finish(simulation));
        early.fork_into(&mut other).unwrap();
        assert_same_tables(&testing::finish(other), &testing::finish(early));
    }
}

#[test]
fn a_new_seed_draws_the_arrivals_again() {
    let plugins = "NoiseTraders(traders: (count: 0, rate: 0, arrivals: 0.5), window: 1)";
    let mut simulation = testing::simulation(&registry(), &scenario(9, plugins, ""));
    simulation.run(Stop::time(4.0)).unwrap();
    let (before, mut fork) =
        (simulation.members("noise").unwrap().len(), simulation.fork().unwrap());
    let is_alone = |seed| {
        simulation.fork_into(&mut fork).unwrap();
        fork.reseed(seed).unwrap();
        fork.run(Stop::time(2.0)).unwrap();
        f64::from(fork.members("noise").unwrap().len() == before)
    };
    assert_mean(&(0..3000).map(is_alone).collect::<Vec<_>>(), (-1f64).exp());
}

#[test]
fn a_theory_of_rates_is_withheld_once_traders_come_or_go() {
    let hawkes = r#"Hawkes(kernels: [(from: "trader", to: "trader", branching: 0.5, decay: 1)])"#;
    let theory = |act, traders: &str| {
        let plugins = format!("Traders(traders: (count: 4, {traders})), {hawkes}");
        testing::run(&with_traders(act), &scenario(9, &plugins, "stop: (time: 50)"))
            .compared("rate_trader", "theory")[0]
    };
    assert_eq!(theory(|_| {}, ""), 8.0);
    assert!(theory(|_| {}, "arrivals: 1").is_nan() && theory(|_| {}, "lifetime: 9").is_nan());
    assert!(theory(|turn| turn.retire(), "").is_nan());
}

#[test]
fn an_empty_population_is_like_none() {
    let plugins = format!("{AUCTION}, FirstPassage(), LowTraffic(), Accounts()");
    let empty = "NoiseTraders(traders: (count: 0), window: 1)";
    let with = run(12, &format!("{plugins}, {empty}, {empty}"), "replicates: 50");
    let without = run(12, &plugins, "replicates: 50");
    assert!(with["comparison"] == without["comparison"] && with["accounts"] == without["accounts"]);
    assert_eq!(with["accounts_summary"].height(), 0);
    let both = run(
        12,
        &format!("{empty}, NoiseTraders(traders: (count: 2), window: 1), Accounts()"),
        "stop: (time: 9)",
    );
    assert_eq!(both.texts("accounts", "trader"), ["noise_0", "noise_1"]);
}

#[test]
fn what_cannot_come_or_go_is_refused() {
    let noise = |traders: &str| format!("NoiseTraders(traders: ({traders}), window: 1)");
    let cases = [
        (noise("arrivals: -1"), "arrivals is -1; use zero or more"),
        (noise("lifetime: 0"), "lifetime is 0; use a time above zero"),
        (noise("arrivals: 1e200"), "use a shorter time"),
        ("LargeOrder(side: Buy, quantity: 1, duration: 1, traders: (arrivals: 1))".into(), "takes no newcomers"),
        (format!("{}, {}", noise(r#"name: "a", count: 2"#), noise(r#"name: "a_1""#)), "`a_1` would be the name both"),
        (format!("{}, {}", noise(r#"name: "a_0""#), noise(r#"arrivals: 1, name: "a""#)), "`a_0` would be the name both"),
        ("Traders(traders: ())".into(), "the market has no population `nobody`"),
        (r#"Traders(traders: ()), LargeOrder(side: Buy, quantity: 1, duration: 1, traders: (name: "nobody"))"#.into(), "takes no newcomers"),
    ];
    for (plugins, expected) in cases {
        let registry = with_traders(|turn| turn.spawn("nobody"));
        let failure = testing::try_run(&registry, &scenario(9, &plugins, "stop: (time: 99)"));
        assert_contains(&failure.unwrap_err().to_string(), expected);
    }
}

#[test]
fn copy_traders_come_to_follow_the_trader_who_gains() {
    // The price only rises, so the long trader gains and the short one loses.
    let registry = with_custom(|model| {
        model.source("rise", Clock::every(1.0), |turn| {
            let price = 500 + turn.now() as Price;
            turn.submit(Order::limit(Side::Buy, price, 99));
            turn.submit_for(Order::limit(Side::Sell, price + 1, 99), 1.0);
            turn.report_hidden_trade(Side::Buy, price, 1);
        });
    });
    let plugins = r#"Custom, Controlled(traders: (name: "long", position: 3)), Controlled(traders: (name: "short", position: -5)),
        CopyTraders(traders: (count: 8, latency: 0.3), every: 5, size: 2), Accounts()"#;
    let text = scenario(1000, plugins, "stop: (time: 150)");
    testing::check(&registry, &text);
    let results = testing::run(&registry, &text);
    let held = only(
        results.integers("accounts", "position_change"),
        &results.texts("accounts", "population"),
        "copier",
    );
    assert_eq!(held, [3; 8]);
}

struct Slammer;

impl Trader for Slammer {
    fn wake(&mut self, turn: &mut Turn) {
        turn.submit(Order::limit(Side::Buy, 5, 1));
    }

    fn at_end(&mut self, turn: &mut Turn) {
        turn.submit(Order::market(Side::Buy, 1));
        turn.stop("slammed");
    }
}

#[test]
fn a_last_turn_that_ends_the_run_comes_before_the_exit() {
    let registry = with_custom(|model| {
        model.traders("slammer", &population("(rate: 0, lifetime: 2)"), |_, _| Slammer);
    });
    let plugins = "Custom, ScriptedOrders(orders: [(time: 1, side: Sell, quantity: 1, price: 9)])";
    let text = scenario(99, plugins, "stop: (time: 9)");
    testing::check(&registry, &text);
    assert_eq!(testing::run(&registry, &text).integers("runs", "trades"), [1]);
}
