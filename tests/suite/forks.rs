//! Forks, with the same streams and with new ones.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use tickwalk::engine::Simulation;
use tickwalk::prelude::*;
use tickwalk::testing::{self, finish};

use crate::support::*;

const BUSY: &str = r#"ZeroIntelligence(limit_rate: 0.8, market_rate: 1, window: 5), Controlled(traders: (latency: 0.3)),
    MixedTraders(traders: (count: 4, latency: 1), horizon: 3, fundamental: (volatility: 0.01, record: true)),
    MarketMaker(), Regime(calm: 2, frantic: Exponential(), switch: 0.2),
    Renewal(sources: ["limit_buy"], wait: Gamma(shape: 2)), TimeOfDay(times: [0, 3], factors: [1, 2], period: 5),
    Hawkes(kernels: [(from: "controlled", to: "market_buy", branching: 0.5, decay: 2)]),
    Orders(), Positions(every: 1), Accounts()"#;

/// Steps, acts and reseeds as `rng` decides.
fn meddle(simulation: &mut Simulation, rng: &mut Stream, times: usize) {
    for _ in 0..times {
        let (side, price) = (Side::BOTH[rng.random_range(0..2)], simulation.market().last_price());
        match rng.random_range(0..6) {
            0 => simulation.run(Stop::events(rng.random_range(0..90))),
            1 => simulation.run(Stop::trades(rng.random_range(0..9))),
            2 => simulation.reseed(rng.random_range(0..3)),
            3 => simulation
                .trader("controlled")
                .unwrap()
                .submit(Order::limit(side, price, 2))
                .map(drop),
            _ => simulation.run(Stop::time(f64::from(rng.random_range(0..30)) / 10.0)),
        }
        .unwrap();
    }
}

/// With a source that counts its turns in every world, which shows whether a fork has repeated the run.
fn counting() -> (Registry, Arc<AtomicI64>) {
    let turns = Arc::new(AtomicI64::new(0));
    let counted = turns.clone();
    let registry = with_custom(move |model| {
        let turns = counted.clone();
        model.source("counter", Clock::poisson(1.0), move |_| _ = turns.fetch_add(1, Relaxed));
    });
    (registry, turns)
}

#[test]
fn a_fork_goes_on_as_its_original_whether_it_is_copied_or_repeated() {
    let cases = [
        ("", true),
        ("Supervisor(every: 0.7, limit: 2, tidy: true)", true),
        ("Supervisor(every: 0.7, limit: 2, tidy: false)", false),
        ("Chaos(traders: (count: 2))", false),
    ];
    for (seed, (more, is_copied)) in (0..12).zip(cases.into_iter().cycle()) {
        let (registry, turns) = counting();
        let text = scenario(
            1000,
            &format!("Custom, {BUSY}, {more}"),
            &format!("seed: {seed}, warm_up: (events: 50)"),
        );
        let (mut original, mut rng) =
            (testing::simulation(&registry, &text), Stream::from_seed(seed));
        let mut spare = original.fork().unwrap();
        meddle(&mut spare, &mut rng, 40);
        meddle(&mut original, &mut rng, 150);
        let before = turns.load(Relaxed);
        original.fork_into(&mut spare).unwrap();
        let mut forks = [spare.fork().unwrap(), spare];
        assert_eq!(turns.load(Relaxed) == before, is_copied, "{more}");
        forks.iter_mut().for_each(|fork| meddle(fork, &mut rng.clone(), 80));
        meddle(&mut original, &mut rng, 80);
        let expected = finish(original);
        forks.into_iter().for_each(|fork| assert_same_tables(&finish(fork), &expected));
    }
}

#[test]
fn reseeded_forks_keep_the_past_and_draw_independent_waits() {
    let bids = "ZeroIntelligence(limit_rate: (buy: 2, sell: 0), market_rate: 0, window: 1)";
    let cases = [
        (bids.to_owned(), ""),
        (format!("{bids}, TimeOfDay(times: [0], factors: [1])"), ""),
        (
            format!(
                r#"{bids}, Hawkes(kernels: [(from: "limit_buy", to: "limit_buy", branching: 0, decay: 1)])"#
            ),
            "",
        ),
        (bids.to_owned(), r#"sweep: [{"one": [1]}], paired: ["one"]"#),
        ("NoiseTraders(traders: (count: 5000, rate: 0.0004), window: 9)".into(), ""),
    ];
    for (plugins, more) in cases {
        let mut original = testing::simulation(&registry(), &scenario(99, &plugins, more));
        original.run(Stop::time(7.0)).unwrap();
        let mut fork = original.fork().unwrap();
        let wait = |seed| {
            original.fork_into(&mut fork).unwrap();
            fork.reseed(seed).unwrap();
            assert_eq!((fork.now(), fork.market().quote()), (7.0, original.market().quote()));
            fork.run(Stop::events(1)).unwrap();
            fork.now() - 7.0
        };
        assert!(
            fit_p_value((0..600).map(wait).collect(), |wait| exponential_cdf(2.0 * wait)) > 0.001,
            "{plugins}"
        );
    }
}

#[test]
fn new_streams_reach_a_renewal_clock_s_second_wait_the_fundamental_value_and_ties() {
    let futures = |plugins: &str, future: fn(&Tables) -> String| {
        let mut original =
            testing::simulation(&registry(), &scenario(1000, plugins, "stop: (events: 12)"));
        original.run(Stop::events(10)).unwrap();
        let fork = |seed| {
            let mut fork = original.fork().unwrap();
            fork.reseed(seed).unwrap();
            future(&finish(fork))
        };
        (0..20).chain(0..20).map(fork).collect::<std::collections::BTreeSet<_>>().len()
    };
    assert_eq!(
        futures("NoiseTraders(window: 1), Renewal(wait: Gamma(shape: 2))", |results| format!(
            "{:?}",
            results.floats("runs", "time")
        )),
        20
    );
    let mixed = "MixedTraders(fundamental: (volatility: 0.01, record: true)), Renewal(wait: 1)";
    assert_eq!(
        futures(mixed, |results| format!("{:?}", results.floats("fundamental", "value"))),
        20
    );
    let tied = "ZeroIntelligence(limit_rate: 1, market_rate: 0, window: 1), Renewal(wait: Fixed()), Orders()";
    assert_eq!(futures(tied, |results| results.texts("orders", "source").concat()), 2);
}

#[test]
fn reseeded_forks_have_the_chance_of_the_random_walk() {
    // At low traffic with a window of 1 the price is a fair walk, so from p it ends at the top with chance (p - 1) / 10.
    let text = scenario(
        11,
        "ZeroIntelligence(limit_rate: 1e-5, market_rate: 1, window: 1), FirstPassage()",
        "",
    );
    let mut original = testing::simulation(&registry(), &text);
    while original.market().last_price() == 6 {
        original.run(Stop::trades(1)).unwrap();
    }
    let mut fork = original.fork().unwrap();
    let ends_at_the_top = |seed| {
        original.fork_into(&mut fork).unwrap();
        fork.reseed(seed).unwrap();
        fork.run(Stop::default()).unwrap();
        f64::from(u8::from(fork.market().last_price() == 11))
    };
    let ends: Vec<f64> = (0..20_000).map(ends_at_the_top).collect();
    assert_mean(&ends, (original.market().last_price() - 1) as f64 / 10.0);
}

#[test]
fn a_stream_that_no_seed_can_reach_is_named() {
    let reseed = |registry: Registry| {
        testing::simulation(&registry, &scenario(9, &format!("Custom, {AUCTION}"), ""))
            .fork()?
            .reseed(1)
    };
    assert!(
        reseed(with_custom(|model| _ = model.shared("drawn", |mut rng, _| vec![rng.normal()])))
            .is_ok()
    );
    let refusal = reseed(with_custom(|model| _ = model.shared("kept", |rng, _| Box::new(rng))));
    assert_contains(
        &refusal.unwrap_err().to_string(),
        "Custom keeps a random stream in its shared state",
    );
}

#[test]
fn the_test_kit_finds_a_trader_whose_fork_forgets_something() {
    struct Forgetful(Price);
    impl Trader for Forgetful {
        fn wake(&mut self, turn: &mut Turn) {
            self.0 += 1;
            turn.submit(Order::limit(Side::Buy, self.0, 1));
        }

        fn fork(&self) -> Option<Box<dyn Trader>> {
            Some(Box::new(Forgetful(0)))
        }
    }
    let registry =
        with_custom(|model| _ = model.traders("t", &Population::default(), |_, _| Forgetful(0)));
    let found =
        testing::try_check(&registry, &scenario(999, "Custom, Orders()", "stop: (events: 200)"));
    assert_contains(&found.unwrap_err().to_string(), "`orders` differs in a fork");
}

#[test]
fn a_run_that_cannot_be_repeated_is_not_forked_wrongly() {
    let registry = with_custom(|model| {
        model.shared("opaque", |_, _| ());
        model.source("odd", Clock::at(0.0), |turn| {
            turn.wake_at(turn.now() + tickwalk::engine::rand::random::<f64>())
        });
    });
    let mut simulation = testing::simulation(&registry, &scenario(9, "Custom", ""));
    simulation.run(Stop::events(9)).unwrap();
    assert_contains(&simulation.fork().unwrap_err().to_string(), "took another path");
}

#[test]
fn a_fork_that_falls_back_on_repeating_keeps_nothing_of_its_copy() {
    #[derive(Clone, Resource)]
    struct Samples(u32);
    let registry = with_custom(|model| {
        model.shared("opaque", |_, _| ());
        model.add_resource(Samples(0));
        model.sampler(1.0.try_into().unwrap(), |mut samples: ResMut<Samples>| samples.0 += 1);
    });
    let mut original =
        testing::simulation(&registry, &scenario(99, &format!("Custom, {AUCTION}"), ""));
    original.run(Stop::time(5.5)).unwrap();
    assert_eq!(original.fork().unwrap().world().resource::<Samples>().0, 6);
}
