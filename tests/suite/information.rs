//! The fundamental value, private values and welfare.

use tickwalk::engine::{Tail, ValuePath};
use tickwalk::prelude::*;
use tickwalk::testing::{check, finish, simulation, try_run};

use crate::support::*;

const VALUE: &str =
    "Fundamental(volatility: 2, reversion: 0.05, jumps: (rate: 0.3, size: 9), every: 0.7)";

fn values(tables: &Tables) -> Vec<f64> {
    tables.floats("fundamental", "value")
}

#[test]
fn the_path_is_the_same_whoever_looks() {
    let alone = values(&run(999, &format!("{VALUE}, Controlled()"), "stop: (time: 70)"));
    let readers =
        "MixedTraders(traders: (count: 9, wake_on: [News], latency: Exponential())), Welfare()";
    assert_eq!(values(&run(999, &format!("{VALUE}, {readers}"), "stop: (time: 70)")), alone);
    let sparse = format!("{}, Controlled()", VALUE.replace("0.7", "7"));
    let later = values(&run(999, &sparse, "warm_up: (time: 14), stop: (time: 56)"));
    assert_eq!(later, alone.iter().copied().skip(20).step_by(10).collect::<Vec<_>>());
}

#[test]
fn paired_points_and_joined_markets_share_a_path() {
    let sweep = r#"sweep: [{"count": [1, 9]}], stop: (time: 7),"#;
    let plugins = format!(r#"{VALUE}, MixedTraders(traders: (count: "$count"))"#);
    let paired = values(&run(999, &plugins, &format!(r#"{sweep} paired: ["count"]"#)));
    let apart = values(&run(999, &plugins, sweep));
    assert!(paired[..11] == paired[11..] && apart[..11] != apart[11..]);
    let tables = run_text(
        r#"Scenario(markets: [Market(name: "b", max_price: 99), Market(name: "a", max_price: 999), Market(name: "c", max_price: 999)],
           plugins: [Fundamental(markets: ["b", "a"], volatility: 1, every: 1), Fundamental(market: "c", volatility: 1, every: 1),
                     Controlled(market: "a")], stop: (time: 5))"#,
    );
    let of = |market| only(values(&tables), &tables.texts("fundamental", "market"), market);
    assert!(of("a") == of("b") && of("a")[0] == 500.0 && of("a")[1..] != of("c")[1..]);
}

#[test]
fn a_new_seed_keeps_the_past_and_draws_the_future_from_its_law() {
    let plugins = "Fundamental(value: Uniform(min: 0, max: 900), volatility: 2, reversion: 0.5, jumps: (rate: 1, size: 3), every: 1),
        Controlled(traders: (latency: 2))";
    let mut parent = simulation(&registry(), &scenario(999, plugins, "stop: (time: 6)"));
    parent.run(Stop::time(5.0)).unwrap();
    let original = values(&finish(parent.fork().unwrap()));
    let futures: Vec<f64> = (0..3000)
        .map(|seed| {
            let mut fork = parent.fork().unwrap();
            fork.reseed(seed).unwrap();
            fork.run(Stop::time(1.0)).unwrap();
            assert_eq!(fork.trader("controlled").unwrap().market().value(), original[4]);
            if seed == 0 {
                assert_eq!(values(&finish(fork.fork().unwrap()))[..6], original[..6]);
            }
            fork.market().value()
        })
        .collect();
    let mean = original[0] + (original[5] - original[0]) * (-0.5f64).exp();
    assert_mean(&futures, mean);
    let squares: Vec<f64> = futures.iter().map(|value| (value - mean).powi(2)).collect();
    assert_mean(&squares, 13.0 * -(-1.0f64).exp_m1());
    assert_eq!(values(&finish(parent)), original);
}

table! {
    struct Look in "looks" as Events { time: f64, value: f64 }
}

/// Traders who note the value at each turn.
fn lookers(settings: &'static str) -> Registry {
    #[derive(Clone)]
    struct Looker(TableId<Look>);
    impl Trader for Looker {
        fn wake(&mut self, turn: &mut Turn) {
            turn.record(self.0, Look { time: turn.now(), value: turn.value() });
        }
    }
    with_custom(move |model| {
        let table = model.table();
        model.traders("looker", &population(settings), move |_, _| Looker(table));
    })
}

#[test]
fn a_jump_wakes_a_trader_after_its_latency_and_is_not_seen_before() {
    let text = scenario(
        999,
        "Custom(), Fundamental(jumps: (rate: 2, size: Exponential()))",
        "stop: (time: 1000)",
    );
    let looks = |settings| tickwalk::testing::run(&lookers(settings), &text).rows::<Look>();
    let jumps = looks("(rate: 0, wake_on: [News])");
    assert_agrees(jumps.len() as f64, 2000.0, 2000f64.sqrt());
    assert!(jumps.windows(2).all(|pair| pair[0].value != pair[1].value));
    let late = looks("(rate: 0, wake_on: [News], latency: 0.3)");
    assert_eq!(late.len(), jumps.partition_point(|jump| jump.time <= 999.7));
    for (late, jump) in late.iter().zip(&jumps) {
        assert_eq!(late.value, jump.value);
        assert_near(late.time, jump.time + 0.3, 1e-9);
    }
    for look in looks("(rate: 20, latency: 0.3)") {
        let arrived = &jumps[..jumps.partition_point(|jump| jump.time + 0.3 <= look.time)];
        assert_eq!(look.value, arrived.last().map_or(500.0, |jump| jump.value));
    }
}

#[test]
fn after_a_new_seed_traders_wake_at_the_new_jumps() {
    let text =
        scenario(999, "Custom(), Fundamental(jumps: (rate: 2, size: 1))", "stop: (time: 50)");
    let mut run = simulation(&lookers("(rate: 0, wake_on: [News], latency: 0.9)"), &text);
    for seed in 0..20 {
        run.run(Stop::time(1.7)).unwrap();
        run.reseed(seed).unwrap();
    }
    let looks = finish(run).floats("looks", "value");
    assert!(looks.len() > 60 && gaps(&looks).iter().all(|gap| gap.abs() == 1.0), "{looks:?}");
}

/// A value that rises by one at each whole time.
#[derive(Clone, Deserialize)]
struct Stairs;

impl ValuePath for Stairs {
    fn at(&self, time: f64) -> f64 {
        time.floor()
    }

    fn next_jump(&self, time: f64) -> Option<f64> {
        Some(time.floor() + 1.0)
    }

    fn redrawn(&self, _: f64, _: &mut Stream) -> Box<dyn ValuePath> {
        Box::new(Stairs)
    }
}

impl Plugin for Stairs {
    const NAME: &str = "Stairs";
    const ROLE: Role = Role::Information;

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        model.fundamental(Tail::LIGHT, |_, _| Stairs)
    }
}

#[test]
fn an_outside_plugin_can_supply_the_value() {
    let registry = lookers("(rate: 0, wake_on: [News], latency: 0.1)").with::<Stairs>();
    let text = scenario(
        99,
        "Custom(), Stairs(), Welfare(), MixedTraders(traders: (count: 5))",
        "stop: (time: 4)",
    );
    check(&registry, &text);
    let looks = tickwalk::testing::run(&registry, &text).rows::<Look>();
    assert_eq!(looks, [1.0, 2.0, 3.0].map(|value| Look { time: value + 0.1, value }));
}

#[test]
fn mixed_traders_follow_the_market_s_value_unless_they_have_their_own() {
    let mean_price = |own: &str| {
        let plugins = format!(
            "Fundamental(value: 510), MixedTraders(traders: (count: 50), noise_sd: 0.02, {own}), Trades()"
        );
        let prices = run(999, &plugins, "stop: (time: 300)").integers("trades", "price");
        prices.iter().sum::<i64>() as f64 / prices.len() as f64
    };
    assert_near(mean_price(""), 510.0, 3.0);
    assert_near(mean_price("fundamental: (value: 490)"), 490.0, 3.0);
}

#[test]
fn what_is_missing_or_wrong_is_named() {
    type Act = fn(&mut Turn);
    let cases: [(&str, Act, &str); 14] = [
        ("Traders(traders: ())", |turn| _ = turn.value(), "add the plugin `Fundamental`"),
        ("Traders(traders: ())", |turn| _ = turn.trades(), "`tape: true`"),
        ("Traders(traders: ())", |turn| _ = turn.consolidated(), "`ConsolidatedQuote`"),
        ("Traders(traders: ())", |turn| _ = turn.private_value(Side::Buy), "`private_values"),
        ("Traders(traders: (wake_on: [News]))", |_| {}, "add the plugin `Fundamental`"),
        ("Controlled(), Welfare()", |_| {}, "add the plugin `Fundamental`"),
        ("Controlled(), Fundamental(), Fundamental(value: 3)", |_| {}, "value already"),
        ("Controlled(), ConsolidatedQuote(), ConsolidatedQuote(delay: 3)", |_| {}, "quote already"),
        (r#"Controlled(), Fundamental(markets: ["mian"])"#, |_| {}, "`main`"),
        ("Controlled(), Fundamental(jumps: (rate: 1e200, size: 1))", |_| {}, "use a lower rate"),
        (
            "MixedTraders(fundamental: (record: true)), Fundamental(every: 1)",
            |_| {},
            "writes the table",
        ),
        ("Controlled(traders: (private_values: (sd: 1, max_position: 0)))", |_| {}, "1 to 1e6"),
        (
            r#"NoiseTraders(window: 1), Selection(populations: ["noise", "nois"], rate: 1)"#,
            |_| {},
            "no such traders",
        ),
        (
            r#"NoiseTraders(window: 1), Controlled(), Selection(populations: ["noise", "controlled"], rate: 1)"#,
            |_| {},
            "cannot be transferred",
        ),
    ];
    for (plugins, act, remedy) in cases {
        let failure =
            try_run(&with_traders(act), &scenario(99, plugins, "stop: (time: 9)")).unwrap_err();
        assert_contains(&failure.to_string(), remedy);
    }
}

table! {
    struct Gain in "gains" as Events { value: f64 }
}

/// Trades one share at a time in either market, within its limits, and notes what each was worth to it.
#[derive(Clone)]
struct Valuer(TableId<Gain>, f64);

impl Trader for Valuer {
    fn wake(&mut self, turn: &mut Turn) {
        let (side, market) =
            (Side::BOTH[turn.rng().random_range(0..2)], ["a", "b"][turn.rng().random_range(0..2)]);
        let [buy, sell] = Side::BOTH.map(|side| turn.private_value(side));
        assert!(buy.zip(sell).is_none_or(|(buy, sell)| buy < sell));
        assert_eq!(buy.is_none(), turn.total().position == 3);
        if let Some(value) = turn.private_value(side) {
            self.1 = value * side.sign() as f64;
            turn.on(market).submit(Order::market(side, 1));
        }
    }

    fn filled(&mut self, turn: &mut Turn, _: Fill) {
        turn.record(self.0, Gain { value: self.1 });
    }
}

#[test]
fn surplus_sums_to_the_private_values_gained_less_fees() {
    let registry = with_custom(|model| {
        let (table, settings) = (
            model.table(),
            "(count: 5, arrivals: 0.3, position: 1, private_values: (sd: 20, max_position: 3))",
        );
        model.traders("valuer", &population(settings).in_markets(&["a", "b"]), move |_, _| {
            Valuer(table, 0.0)
        });
    });
    let flow = |market| {
        format!(r#"ZeroIntelligence(market: "{market}", limit_rate: 3, market_rate: 1, window: 5)"#)
    };
    let text = format!(
        r#"Scenario(markets: [Market(name: "a", max_price: 999, book: [(side: Sell, price: 501, quantity: 50)]), Market(name: "b", max_price: 999)],
           plugins: [Custom(market: "a"), {}, {}, {VALUE}, Fees(taker: 0.25), Welfare(), Accounts(),
                     NoiseTraders(market: "b", traders: (count: 3, arrivals: 1, lifetime: 4, latency: 0.2), window: 3)],
           warm_up: (time: 10), stop: (time: 70))"#,
        flow("a"),
        flow("b")
    );
    check(&registry, &text);
    let tables = tickwalk::testing::run(&registry, &text);
    let sum = |table, column, market| {
        only(tables.floats(table, column), &tables.texts(table, "market"), market)
            .iter()
            .sum::<f64>()
    };
    let gained: f64 = tables.floats("gains", "value").iter().sum();
    assert!(
        tables["gains"].height() > 200
            && tables.texts("welfare", "trader").contains(&"opening_book")
    );
    assert_near(sum("welfare", "surplus", "a"), gained - sum("accounts", "fees", "a"), 1e-6);
    assert_near(sum("welfare", "surplus", "b"), -sum("accounts", "fees", "b"), 1e-6);
    let everyone = only(
        tables.floats("welfare_total", "surplus"),
        &tables.texts("welfare_total", "population"),
        "everyone",
    );
    assert_near(everyone[0], gained - tables.floats("accounts", "fees").iter().sum::<f64>(), 1e-6);
    let (value, surplus) = (*values(&tables).last().unwrap(), tables.floats("welfare", "surplus"));
    let [cash, shares] =
        ["cash_change", "position_change"].map(|column| tables.integers("accounts", column));
    let (fees, private) =
        (tables.floats("accounts", "fees"), tables.floats("welfare", "private_value"));
    for row in 0..surplus.len() {
        assert_near(
            surplus[row],
            cash[row] as f64 + shares[row] as f64 * value - fees[row] + private[row],
            1e-9,
        );
    }
    assert_eq!(tables.warnings(), "");
}

#[test]
fn welfare_gives_errors_only_where_they_hold() {
    let summary = |value: &str, traders: &str, more: &str| {
        let plugins = format!(
            "{AUCTION}, Fundamental({value}), NoiseTraders(traders: (count: 3, {traders}), window: 3), Welfare()"
        );
        run(99, &plugins, &format!("stop: (time: 20), {more}"))
    };
    let has_errors = |tables: &Tables| {
        tables.floats("welfare_summary", "std_error").iter().all(|error| *error > 0.0)
    };
    assert!(has_errors(&summary("volatility: 1", "", "replicates: 40")));
    assert!(!has_errors(&summary("volatility: 1", "", "replicates: 20")));
    let heavy = summary("jumps: (rate: 1, size: Pareto(shape: 1.5))", "", "replicates: 40");
    assert_eq!(heavy.get::<Option<&str>>("welfare_summary", "note")[0], Some("it has no variance"));
    assert_contains(
        &summary("", "private_values: (sd: 1, max_position: 1)", "replicates: 9").warnings(),
        "raise `max_position`",
    );
    let paired = summary(
        "volatility: 1",
        r#"rate: "$rate""#,
        r#"replicates: 40, sweep: [{"rate": [1, 2]}], paired: ["rate"]"#,
    );
    let of = |table, column, key, name| {
        only(paired.floats(table, column), &paired.texts(table, key), name)
    };
    let means = of("welfare_summary", "surplus", "population", "noise");
    assert_near(
        of("paired_differences", "difference", "statistic", "surplus of noise")[1],
        means[1] - means[0],
        1e-9,
    );
    assert_eq!(of("paired_differences", "difference", "statistic", "surplus"), [0.0; 2]);
}
