//! Every way in which a system can touch the engine's entities either works, or is refused with the way that does.

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::{RemovedComponents, World};
use tickwalk::engine::Source;
use tickwalk::prelude::*;
use tickwalk::testing;

use crate::support::*;

const CROWD: &str =
    "NoiseTraders(traders: (count: 6, latency: 0.2), window: 3), Cancellations(rate: 0.1)";

fn named(world: &mut World, wanted: &str) -> Entity {
    let mut all = world.query::<(Entity, &Name)>();
    all.iter(world).find(|(_, name)| name.as_str() == wanted).unwrap().0
}

fn trader(world: &mut World) -> bevy_ecs::world::EntityWorldMut<'_> {
    let entity = named(world, "noise_0");
    world.entity_mut(entity)
}

type Touch = fn(&mut World);

#[test]
fn what_the_run_cannot_follow_is_refused_with_the_remedy() {
    let cases: [(Touch, &str); 22] = [
        (|world| _ = world.spawn((Account::default(), Clock::poisson(1.0))), "Actions::spawn"),
        (|world| _ = world.spawn(Clock::poisson(1.0)), "Actions::spawn"),
        (|world| _ = trader(world).clone_and_spawn(), "clones a source or a trader"),
        (|world| _ = trader(world).insert(Disabled), "disables `noise_0`; stop its clock"),
        (
            |world| _ = trader(world).insert(Account::default()),
            "overwrites the Account of `noise_0`",
        ),
        (|world| *trader(world).get_mut().unwrap() = Account::default(), "Turn::deposit"),
        (
            |world| {
                let other = named(world, "noise_1");
                let other = world.get::<Account>(other).unwrap().clone();
                *trader(world).get_mut().unwrap() = other;
            },
            "overwrites the Account of `noise_0`",
        ),
        (|world| _ = trader(world).remove::<Account>(), "removes the Account of `noise_0`"),
        (|world| _ = trader(world).remove::<Clock>(), "removes the Clock of `noise_0`"),
        (|world| _ = trader(world).remove::<Participant>(), "Participant of `noise_0`"),
        (|world| _ = trader(world).remove::<ChildOf>(), "changes the parent of `noise_0`"),
        (|world| _ = trader(world).clear(), "Actions::retire"),
        (|world| _ = trader(world).insert(Clock::poisson(9.0)), "Clock::set_factor"),
        (
            |world| {
                let source = named(world, "cancellation");
                let clock = world.get::<Clock>(source).unwrap().clone();
                trader(world).insert(clock);
            },
            "Clock::set_factor",
        ),
        (
            |world| {
                let source = named(world, "cancellation");
                world.despawn(source);
            },
            "`cancellation`, which is a source and must stay",
        ),
        (
            |world| {
                let source = named(world, "cancellation");
                world.entity_mut(source).insert(Account::default());
            },
            "gives an Account to the source",
        ),
        (|world| world.despawn_all::<With<OrderBook>>(), "removes or disables a market"),
        (
            |world| {
                let market = named(world, "main");
                world.entity_mut(market).insert(Disabled);
            },
            "removes or disables a market",
        ),
        (
            |world| {
                world.query::<&mut Source>().iter_mut(world).for_each(|mut source| source.count = 9)
            },
            "only describes it",
        ),
        (|world| _ = world.remove_resource::<Output>(), "which must stay"),
        (|world| _ = world.remove_resource::<Time>(), "which must stay"),
        (|world| world.insert_resource(Output::default()), "which must stay"),
    ];
    for (touch, expected) in cases {
        let direct = with_custom(move |model| model.system("odd", Clock::at(20.0), touch));
        let by_command = with_custom(move |model| {
            model.system("odd", Clock::at(20.0), move |mut commands: Commands| {
                commands.queue(touch)
            });
        });
        let text = scenario(99, &format!("Custom, {CROWD}"), "stop: (time: 40)");
        let failure = testing::try_run(&direct, &text).unwrap_err().to_string();
        assert_contains(&failure, "Custom failed at time 20.0");
        assert_contains(&failure, expected);
        assert!(testing::try_check(&by_command, &text).is_err(), "{expected}");
    }
}

#[test]
fn an_older_copy_of_an_account_is_refused_however_it_is_put_back() {
    use bevy_ecs::prelude::DetectChangesMut;
    for is_hidden in [false, true] {
        let registry = with_custom(move |model| {
            let mut saved = None;
            let rewind = move |mut accounts: Query<&mut Account>| {
                let mut account = accounts.iter_mut().next().unwrap();
                let old = saved.get_or_insert_with(|| account.clone()).clone();
                *(if is_hidden { account.bypass_change_detection() } else { &mut *account }) = old;
            };
            model.system("rewind", Clock::at_each([5.0, 40.0]), rewind);
        });
        let failure = testing::try_check(
            &registry,
            &scenario(99, &format!("Custom, {CROWD}"), "stop: (time: 40)"),
        );
        assert_contains(&failure.unwrap_err().to_string(), "would lose or double shares and cash");
    }
}

#[test]
fn only_a_timed_system_may_despawn_and_no_plugin_may_spawn_its_own_trader() {
    type Build = fn(&mut Model);
    fn despawn(world: &mut World) {
        trader(world).despawn();
    }
    let cases: [(Build, &str); 4] = [
        (|model| model.sampler(1.0.try_into().unwrap(), despawn), "despawns `noise_0`, which only"),
        (|model| model.add_system(despawn), "despawns `noise_0`, which only"),
        (|model| _ = model.world_mut().spawn(Account::default()), "Model::traders"),
        (
            |model| {
                model.system("odd", Clock::at(1.0), |mut actions: ResMut<Actions>| {
                    actions.spawn_with("noise", Account::default())
                })
            },
            "overwrites the Account of `noise_6`",
        ),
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
fn despawning_a_trader_is_retiring_it_in_all_its_markets() {
    let results = [false, true].map(|despawns| {
        let registry = with_custom(move |model| {
            let cull = move |traders: Query<(Entity, &Participant, &Account)>, mut commands: Commands, mut actions: ResMut<Actions>| {
                let mut all: Vec<_> = traders.iter().filter(|(entity, who, _)| who.accounts()[1] == *entity).collect();
                all.sort_by_key(|(_, who, _)| who.owner());
                for (trader, _, account) in all.into_iter().filter(|(.., account)| account.position() > 2) {
                    actions.submit(trader, Order::market(Side::Sell, account.position() as Quantity));
                    if despawns { commands.entity(trader).despawn() } else { actions.retire(trader) }
                    actions.spawn("chaos");
                }
            };
            model.system("cull", Clock::every(1.0), cull);
        });
        let text = r#"Scenario(markets: [Market(name: "a", max_price: 99), Market(name: "b", max_price: 99)], stop: (time: 200),
            plugins: [Custom(market: "a"), Chaos(markets: ["a", "b"], traders: (count: 8)), Trades(), Accounts(), Census(every: 1)])"#;
        testing::check(&registry, text);
        testing::run(&registry, text)
    });
    assert_same_tables(&results[0], &results[1]);
    let lives = results[0]["lives"].height();
    assert!(lives > 2 * 16, "{lives}");
    assert!(results[0].integers("census", "traders").iter().all(|&count| count == 8));
}

table! {
    struct Note in "notes" as Events { name: &'static str, value: i64 }
}

#[test]
fn a_turn_reads_what_systems_wrote_and_newcomers_get_components() {
    #[derive(Clone, Component)]
    struct Age(i64);
    #[derive(Clone, Resource)]
    struct Table(TableId<Note>, i64);
    let registry = with_custom(|model| {
        let table = Table(model.table(), 0);
        model.add_resource(table);
        model.add_component::<Account>(Age(0));
        let note = |turn: &mut Turn| {
            let (&Table(table, calls), age) = (turn.resource(), turn.get::<Age>().unwrap().0);
            assert_eq!((calls, turn.get::<Account>().unwrap().cash()), (turn.now() as i64, 7));
            turn.record(
                table,
                Note { name: turn.get::<Participant>().unwrap().name(), value: age },
            );
        };
        model.traders("t", &population("(cash: 7)").with_clock(Clock::at(3.5)), move |_, _| {
            Acting(note)
        });
        let age =
            |mut ages: Query<&mut Age>, mut table: ResMut<Table>, mut actions: ResMut<Actions>| {
                ages.iter_mut().for_each(|mut age| age.0 += 1);
                table.1 += 1;
                if table.1 == 1 { actions.spawn("t") } else { actions.spawn_with("t", Age(50)) }
            };
        model.system("age", Clock::every(1.0), age);
    });
    let text = scenario(9, "Custom", "stop: (time: 3.7)");
    testing::check(&registry, &text);
    let mut notes: Vec<_> = testing::run(&registry, &text)
        .rows::<Note>()
        .iter()
        .map(|note| (note.name, note.value))
        .collect();
    notes.sort_unstable();
    assert_eq!(notes, [("t", 3), ("t_1", 2), ("t_2", 51), ("t_3", 50)]);
}

#[test]
fn a_turn_that_asks_for_what_is_not_there_is_told_the_remedy() {
    #[derive(Resource)]
    struct Missing;
    type Act = fn(&mut Turn);
    let cases: [(Act, &str); 3] = [
        (|turn| _ = turn.resource::<Missing>(), "Model::add_resource"),
        (|turn| _ = turn.resource::<Time>(), "a turn has `now`"),
        (|turn| _ = turn.get::<Name>(), "only once a plugin adds a component"),
    ];
    for (act, expected) in cases {
        let failure = testing::try_run(
            &with_traders(act),
            &scenario(9, "Traders(traders: ())", "stop: (events: 1)"),
        );
        assert_contains(&failure.unwrap_err().to_string(), expected);
    }
}

#[test]
fn a_slow_system_hears_of_every_leaver_and_an_empty_market_keeps_its_children() {
    let registry = with_custom(|model| {
        let table = model.table();
        let count = move |mut gone: RemovedComponents<Account>,
                          market: Single<&Children>,
                          all: Query<&Source>,
                          mut output: ResMut<Output>| {
            assert_eq!(all.iter().find(|source| source.has_accounts).unwrap().count, market.len());
            output.push(table, Note { name: "", value: gone.read().count() as i64 });
        };
        model.system("count", Clock::every(500.0), count);
    });
    let plugins = "Custom, NoiseTraders(traders: (count: 0, arrivals: 10, lifetime: 0.05), window: 1), Census(every: 500)";
    let results = testing::run(&registry, &scenario(9, plugins, "stop: (time: 3000)"));
    let left = results.floats("lives", "left").iter().filter(|time| !time.is_nan()).count();
    assert_eq!(
        (results["notes"].height(), results.integers("notes", "value").iter().sum::<i64>()),
        (6, left as i64)
    );
}

#[test]
fn shared_state_has_one_name_and_one_market() {
    let twice = with_custom(|model| (0..2).for_each(|_| _ = model.shared_clone("x", |_, _| 0)));
    let failure =
        testing::try_run(&twice, &scenario(9, &format!("Custom, {AUCTION}"), "stop: (time: 1)"));
    assert_contains(&failure.unwrap_err().to_string(), "shared state called `x`");

    let astray = with_custom(|model| {
        #[derive(Clone)]
        struct Astray(tickwalk::engine::Shared<i64>);
        impl Trader for Astray {
            fn wake(&mut self, turn: &mut Turn) {
                *turn.on("b").shared(self.0) += 1;
            }
        }
        let shared = model.shared_clone("x", |_, _| 0);
        model.traders("t", &Population::new(1, 1.0).in_markets(&["a", "b"]), move |_, _| {
            Astray(shared)
        });
    });
    let text = r#"Scenario(markets: [Market(name: "a", max_price: 9), Market(name: "b", max_price: 9)], stop: (time: 9),
        plugins: [Custom(market: "a"), QueueReactive(market: "b", move_probability: 0, levels: [(limit: [1], cancel: [1])])])"#;
    assert_contains(
        &testing::try_run(&astray, text).unwrap_err().to_string(),
        "the shared state of another",
    );
}
