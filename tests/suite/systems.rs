//! Bevy systems in simulated time, and the world that they see.

use tickwalk::prelude::*;
use tickwalk::testing;

use crate::support::*;

const BIDS: &str = "ZeroIntelligence(limit_rate: (buy: 1, sell: 0), market_rate: 0, window: 1)";
const CROWD: &str = "NoiseTraders(traders: (count: 4, latency: Exponential(scale: 2), position: -20, cash: 7), window: 3)";

table! {
    struct Note in "notes" as Events { time: f64, name: &'static str, value: i64 }
}

fn run_with(
    build: impl Fn(&mut Model) + Send + Sync + 'static,
    plugins: &str,
    more: &str,
) -> Tables {
    testing::run(&with_custom(build), &scenario(1000, &format!("Custom, {plugins}"), more))
}

fn note_depth(model: &mut Model, clock: Clock) {
    let table = model.table();
    model.system(
        "look",
        clock,
        move |time: Res<Time>, book: Single<&OrderBook>, mut output: ResMut<Output>| {
            let value = book.view().quote().bid_depth as i64;
            output.push(table, Note { time: time.observed().unwrap_or(-1.0), name: "", value });
        },
    );
}

#[test]
fn a_system_sees_what_a_sample_at_its_time_would() {
    for clock in ["", "Renewal(wait: Fixed()),"] {
        let plugins = format!("{BIDS}, {clock} Quotes(every: 0.1)");
        let results = run_with(
            |model| note_depth(model, Clock::every(0.1)),
            &plugins,
            "warm_up: (time: 5), stop: (time: 300)",
        );
        assert_eq!(results.floats("notes", "time"), results.floats("quotes", "time")[1..]);
        assert_eq!(
            results.integers("notes", "value"),
            results.integers("quotes", "bid_depth")[1..]
        );
    }
}

#[test]
fn a_system_runs_at_given_times_or_on_any_clock() {
    let times = |clock: fn() -> Clock, plugins: &str| {
        run_with(
            move |model| note_depth(model, clock()),
            &format!("{BIDS}, {plugins}"),
            "stop: (time: 4000)",
        )
        .floats("notes", "time")
    };
    assert_eq!(times(|| Clock::at_each([7.5, 0.0, 4000.0, 4001.0]), ""), [0.0, 7.5, 4000.0]);
    let poisson = gaps(&times(|| Clock::poisson(2.0), ""));
    assert!(fit_p_value(poisson, |wait| exponential_cdf(2.0 * wait)) > 0.001);
    assert_eq!(
        times(|| Clock::poisson(1e-3), r#"Renewal(sources: ["look"], wait: Fixed())"#),
        [1e3, 2e3, 3e3, 4e3]
    );
    let unnamed = "SemiMarkov(wait: Gamma(shape: 2)), TimeOfDay(times: [0, 9], factors: [1, 0])";
    assert_eq!(times(|| Clock::every(2e3), unnamed), [2e3, 4e3]);
}

#[test]
fn a_system_that_only_looks_changes_no_table() {
    let plugins = format!("{AUCTION}, {CROWD}, Trades(), Accounts(), SourceCounts()");
    let more = "warm_up: (events: 70), stop: (events: 5000)";
    let watched = run_with(|model| note_depth(model, Clock::every(0.37)), &plugins, more);
    run(1000, &plugins, more)
        .tables()
        .for_each(|table| assert!(*table == watched[table.name()], "{}", table.name()));
}

#[test]
fn the_world_has_markets_sources_and_traders_by_name() {
    type Everyone<'a> = (&'a Name, &'a Participant, &'a ChildOf, Option<&'a Account>);
    let look = |everyone: Query<Everyone, With<Clock>>,
                markets: Query<&Name, With<OrderBook>>,
                mut actions: ResMut<Actions>| {
        let describe = |(name, who, market, account): Everyone| {
            format!(
                "{}/{}/{name}/{:?}",
                markets.get(market.parent()).unwrap(),
                who.group(),
                account.map(Account::position)
            )
        };
        let mut seen: Vec<_> = everyone.iter().map(describe).collect();
        seen.sort();
        assert_eq!(
            seen,
            [
                "main/cancellation/cancellation/None",
                "main/noise/noise_0/Some(3)",
                "main/noise/noise_1/Some(3)"
            ]
        );
        actions.stop("seen");
    };
    let plugins =
        "Cancellations(rate: 1), NoiseTraders(traders: (count: 2, position: 3), window: 1)";
    let results = run_with(
        move |model| model.system("look", Clock::at(0.0), look),
        plugins,
        "stop: (time: 9)",
    );
    assert_eq!(
        (results.texts("runs", "stop_reason"), results.floats("runs", "time")),
        (vec!["seen"], vec![0.0])
    );
}

#[test]
fn positions_are_what_the_trades_leave_whatever_the_latency() {
    for stop in ["time: 200", "trades: 300"] {
        let results = run(
            1000,
            &format!("{CROWD}, Renewal(wait: Fixed()), Trades(), Positions(every: 0.5)"),
            &format!("stop: ({stop})"),
        );
        let [buyers, sellers] = ["buyer", "seller"].map(|column| results.texts("trades", column));
        let (times, prices) =
            (results.floats("trades", "time"), results.integers("trades", "price"));
        let rows = results
            .floats("positions", "time")
            .into_iter()
            .zip(results.texts("positions", "trader"));
        let slow = rows.map(|(time, trader)| {
            let (mut position, mut cash, mut last) = (-20, 7, 500);
            for trade in (0..times.len()).take_while(|&trade| times[trade] <= time) {
                let shares =
                    i64::from(buyers[trade] == trader) - i64::from(sellers[trade] == trader);
                (position, cash, last) =
                    (position + shares, cash - shares * prices[trade], prices[trade]);
            }
            (position, (cash, (cash + position * last) as f64))
        });
        let money = results
            .integers("positions", "cash")
            .into_iter()
            .zip(results.floats("positions", "wealth"));
        assert!(
            times.len() > 50
                && slow.eq(results.integers("positions", "position").into_iter().zip(money))
        );
    }
}

#[test]
fn the_last_sample_has_the_fill_that_ends_the_run() {
    let results = run_text(
        "Scenario(markets: [Market(max_price: 9, book: [(side: Sell, price: 4, quantity: 9)])], stop: (trades: 1),
        plugins: [LargeOrder(side: Buy, quantity: 3, start: 2, duration: 1, slices: 1), Positions(every: 1)])",
    );
    assert_eq!(results.integers("positions", "position"), [0, 0, 3]);
}

#[test]
fn a_system_s_orders_go_out_for_the_traders_in_a_fair_order() {
    let buy = |traders: Query<Entity, With<Account>>, mut actions: ResMut<Actions>| {
        for trader in &traders {
            actions.submit(trader, Order::limit(Side::Buy, 2, 1));
            actions.act(trader, |turn| turn.cancel_all());
        }
    };
    let plugins = "NoiseTraders(traders: (count: 2, rate: 0), window: 1), Orders()";
    let results = run_with(
        move |model| model.system("buy", Clock::every(1.0), buy),
        plugins,
        "stop: (time: 4000)",
    );
    assert!(results.texts("orders", "action").chunks(2).all(|pair| pair == ["submit", "cancel"]));
    let firsts: Vec<f64> = results
        .texts("orders", "source")
        .chunks(4)
        .map(|tie| f64::from(u8::from(tie[0] == "noise_0")))
        .collect();
    assert_mean(&firsts, 0.5);
    assert_eq!(results.integers("runs", "events"), [16_000]);
}

/// Sets the factor of every clock whose name has `part`: to 3 at time 10, to 0 at 20 and to 0.5 at 30.
fn change_rates(model: &mut Model, part: &'static str) {
    model.system(
        "dial",
        Clock::at_each([10.0, 20.0, 30.0]),
        move |time: Res<Time>, mut clocks: Query<(&Name, &mut Clock)>| {
            let factor = [3.0, 0.0, 0.5][time.now() as usize / 10 - 1];
            clocks
                .iter_mut()
                .filter(|(name, _)| name.contains(part))
                .for_each(|(_, mut clock)| clock.set_factor(factor));
        },
    );
}

#[test]
fn a_changed_rate_holds_from_that_instant_under_every_clock() {
    let clocks = [
        "",
        "Renewal(wait: Gamma(shape: 2), stationary: true)",
        "Renewal(wait: Exponential(scale: 1))",
        "SemiMarkov(wait: Exponential())",
        "TimeOfDay(times: [0, 1], factors: [0.5, 1.5], period: 2)",
        r#"Hawkes(kernels: [(from: "noise", to: "noise", branching: 0, decay: 1)])"#,
    ];
    for clock in clocks {
        for (part, changed) in [("noise_1", 1.0), ("noise", 3.0)] {
            let plugins = format!(
                "NoiseTraders(traders: (count: 3, rate: 1), window: 400), Orders(), {clock}"
            );
            let results = run_with(
                move |model| change_rates(model, part),
                &plugins,
                "replicates: 300, stop: (time: 50)",
            );
            let (times, names) =
                (results.floats("orders", "time"), results.texts("orders", "source"));
            let actions = results.texts("orders", "action");
            let count = |is_changed: bool, from: f64, to: f64| {
                let rows = (0..times.len())
                    .filter(|&row| actions[row] == "submit" && (from..to).contains(&times[row]));
                rows.filter(|&row| names[row].contains(part) == is_changed).count() as f64
            };
            for (from, to, factor) in
                [(0.0, 10.0, 1.0), (10.0, 20.0, 3.0), (20.0, 30.0, 0.0), (30.0, 50.0, 0.5)]
            {
                for (is_changed, rate) in [(true, changed * factor), (false, 3.0 - changed)] {
                    let expected: f64 = 300.0 * (to - from) * rate;
                    assert!(
                        (count(is_changed, from, to) - expected).abs() <= 4.0 * expected.sqrt(),
                        "{clock} {part} {from}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_metronome_s_wait_is_stretched_by_the_factor() {
    let plugins = format!(r#"{BIDS}, Renewal(sources: ["limit_buy"], wait: 6), Orders()"#);
    let results = run_with(|model| change_rates(model, "limit_buy"), &plugins, "stop: (time: 50)");
    let thirds = [18.0, 32.0, 38.0, 44.0, 50.0, 56.0, 102.0, 138.0];
    results
        .submissions("limit_buy")
        .into_iter()
        .zip(thirds)
        .for_each(|(time, thirds)| assert_near(time, thirds / 3.0, 1e-12));
    assert_eq!(results.integers("runs", "events"), [8]);
}

#[test]
fn nothing_in_the_world_leaks_into_the_next_replicate() {
    #[derive(Component, Default)]
    struct Peak(i64);
    let registry = with_custom(|model| {
        let table = model.table();
        model.world_mut().register_required_components::<Account, Peak>();
        model.add_system(
            move |mut calls: Local<i64>,
                  mut traders: Query<(&Name, &Account, &mut Peak)>,
                  mut output: ResMut<Output>| {
                *calls += 1;
                for (_, account, mut peak) in &mut traders {
                    peak.0 = peak.0.max(account.position().abs());
                    output.push(table, Note { time: *calls as f64, name: "", value: peak.0 });
                }
            },
        );
    });
    let text = scenario(
        99,
        &format!("Custom, {CROWD}, Supervisor(every: 2, limit: 22, tidy: false)"),
        "stop: (events: 3000)",
    );
    testing::check(&registry, &text);
    assert!(
        testing::run(&registry, &text).integers("notes", "value").iter().any(|&peak| peak > 20)
    );
}

#[test]
fn moving_traders_between_tables_changes_no_account() {
    #[derive(Component)]
    struct Tag;
    let shuffle = |mut commands: Commands,
                   all: Query<(Entity, Option<&Tag>), With<Name>>,
                   mut actions: ResMut<Actions>| {
        for (entity, tag) in all.iter().filter(|_| actions.rng().random()) {
            let mut entity = commands.entity(entity);
            if tag.is_some() {
                entity.remove::<Tag>()
            } else {
                entity.insert(Tag)
            };
        }
    };
    let plugins = format!("{CROWD}, MarketMaker(), Positions(every: 1)");
    let moved = run_with(
        move |model| model.system("shuffle", Clock::every(0.7), shuffle),
        &plugins,
        "stop: (time: 500)",
    );
    assert!(moved["positions"] == run(1000, &plugins, "stop: (time: 500)")["positions"]);
}

#[test]
fn a_system_that_breaks_a_rule_is_named() {
    #[derive(Resource)]
    struct Missing;
    fn every(model: &mut Model, system: fn(&mut tickwalk::engine::bevy_ecs::world::World)) {
        model.system("odd", Clock::every(1.0), system);
    }
    type Build = fn(&mut Model);
    let cases: [(Build, &str); 7] = [
        (
            |model| model.system("odd", Clock::every(1.0), |_: Res<Missing>| {}),
            "add each resource with Model::add_resource",
        ),
        (
            |model| {
                model.sampler(1.0.try_into().unwrap(), |mut actions: ResMut<Actions>| {
                    actions.stop("no")
                })
            },
            "only a system that is added with Model::system",
        ),
        (
            |model| {
                model.add_system(|mut all: Query<&mut Clock>| {
                    all.iter_mut().for_each(|mut clock| clock.set_factor(2.0))
                })
            },
            "it changes the Clock of",
        ),
        (
            |model| {
                model.system("odd", Clock::every(1.0), |mut all: Query<&mut Clock>| {
                    all.iter_mut().for_each(|mut clock| *clock = Clock::poisson(1.0))
                })
            },
            "change a rate with Clock::set_factor",
        ),
        (
            |model| {
                model.system(
                    "odd",
                    Clock::every(1.0),
                    |market: Single<Entity, With<OrderBook>>, mut actions: ResMut<Actions>| {
                        actions.act(*market, |_| {})
                    },
                )
            },
            "no source or trader",
        ),
        (
            |model| every(model, |world| world.despawn_all::<With<OrderBook>>()),
            "which must stay for the whole run",
        ),
        (|model| model.system("odd", Clock::every(0.0), || {}), "use a wait above zero"),
    ];
    for (build, expected) in cases {
        let failure = testing::try_run(
            &with_custom(build),
            &scenario(99, &format!("Custom, {CROWD}"), "stop: (time: 9)"),
        );
        assert_contains(&failure.unwrap_err().to_string(), expected);
    }
}

#[test]
fn no_theory_is_given_for_a_market_that_a_system_may_change() {
    let results = run_with(
        |model| change_rates(model, "limit"),
        &format!("{AUCTION}, PriceDistribution(), LowTraffic()"),
        "stop: (time: 9)",
    );
    assert_contains(&results.warnings(), "no theory is given");
    let registry = with_custom(|model| change_rates(model, "limit"));
    let elsewhere = r#"Scenario(markets: [Market(name: "a", max_price: 9), Market(name: "b", max_price: 9)], stop: (time: 11),
        plugins: [Custom(market: "a"), ZeroIntelligence(market: "b", limit_rate: 1, market_rate: 2, window: 1)])"#;
    assert_contains(
        &testing::try_run(&registry, elsewhere).unwrap_err().to_string(),
        "in another market",
    );
}
