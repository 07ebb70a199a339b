//! Rare passages, against exact chances and brute force.

use crate::support::*;

const SUMMARY: &str = "splitting_summary";

fn chance(results: &Tables) -> [f64; 2] {
    ["probability", "std_error"].map(|column| results.floats(SUMMARY, column)[0])
}

#[test]
fn a_passage_before_a_deadline_has_its_exact_chance() {
    let plugins = "ZeroIntelligence(limit_rate: 1e-6, market_rate: 1, window: 5), FirstPassage, Splitting(target: Upper)";
    let results = run(201, plugins, "replicates: 24, stop: (time: 1e7)");
    let [found, error] = chance(&results);
    assert_agrees(found, 1.97588e-11, error);
    assert!(error < 0.1 * found && results.warnings().is_empty(), "{found} {error}");
}

#[test]
fn it_agrees_with_brute_force_under_any_clock_trader_or_rule() {
    let hawkes =
        r#"Hawkes(kernels: [(from: "limit_buy", to: "limit_buy", branching: 0.5, decay: 1)])"#;
    let traders = "NoiseTraders(traders: (count: 4, rate: Exponential(scale: 0.2), latency: Exponential(scale: 0.3)), window: 3)";
    for (more, barrier, stop) in [
        (hawkes, "lower: 74", "time: 20"),
        ("SemiMarkov(wait: MittagLeffler(beta: 0.7))", "lower: 80", "time: 20"),
        ("Renewal(wait: Weibull(shape: 0.5))", "lower: 74", "time: 20"),
        ("Renewal(wait: Gamma(shape: 4))", "lower: 78", "time: 20"),
        (traders, "lower: 75", "time: 20"),
        ("Chaos(traders: (latency: 0.2))", "lower: 85, of: Mid", "events: 30"),
        (
            "CircuitBreaker(band: 0.05, lookback: 3, pause: 2), Supervisor(every: 1, limit: 2, tidy: false)",
            "lower: 80",
            "trades: 8, time: 25",
        ),
    ] {
        let (plugins, stop) = (
            format!("{AUCTION}, {more}, FirstPassage({barrier})"),
            format!("warm_up: (time: 1), stop: ({stop})"),
        );
        let runs = if more.contains("Supervisor") { 3e4 } else { 2e5 };
        let barriers = run(199, &plugins, &format!("replicates: {runs}, {stop}"))
            .get::<Option<&str>>("first_passage", "barrier");
        let plain =
            barriers.iter().filter(|&&barrier| barrier == Some("lower")).count() as f64 / runs;
        let [found, error] = chance(&run(
            199,
            &format!("{plugins}, Splitting(target: Lower, particles: 300)"),
            &format!("replicates: 24, {stop}"),
        ));

        assert!(plain < 0.01 && error < 0.15 * found, "{more}: {plain} {found} {error}");
        assert_agrees(found, plain, error.hypot((plain / runs).sqrt()));
    }
}

#[test]
fn an_estimate_on_little_says_so() {
    let warnings = |plugins: &str, more: &str| {
        let results = run(
            61,
            &format!(
                "ZeroIntelligence(limit_rate: (buy: 0.02, sell: 0.01), market_rate: 1, window: 1), {plugins}"
            ),
            more,
        );
        (results.warnings(), chance(&results)[1].is_nan())
    };
    let (few, has_no_error) =
        warnings("FirstPassage, Splitting(target: Upper, particles: 20)", "replicates: 10");
    assert!(few.contains("few lineages") && has_no_error);
    assert_contains(
        &warnings("FirstPassage(upper: 34), Splitting(target: Upper)", "replicates: 3").0,
        "few replicates",
    );
    assert_contains(
        &warnings("FirstPassage, Splitting(target: Upper, particles: 9)", "stop: (trades: 5)").0,
        "no particle reached",
    );
    assert_contains(
        &warnings(
            "FirstPassage, Splitting(target: Upper, particles: 9)",
            "limits: (resting_orders: 1)",
        )
        .0,
        "cut off",
    );
    assert_contains(
        &warnings("FirstPassage(upper: 9), Splitting(target: Upper, particles: 9)", "").0,
        "at or beyond a barrier",
    );
}

#[test]
fn other_observers_get_no_biased_paths() {
    let plugins =
        format!("{AUCTION}, FirstPassage(upper: 70), Splitting(target: Upper, particles: 50)");
    let (alone, observed) = (
        run(99, &plugins, "replicates: 9"),
        run(
            99,
            &format!(
                "{plugins}, Trades, LowTraffic, Positions(every: 1), Auctions(calls: [(from: 1e6, to: 2e6)])"
            ),
            "replicates: 9",
        ),
    );
    assert_eq!(alone.warnings(), "");
    assert!(observed.tables().all(|table| (table.height() > 0)
        == (table.name() == "runs" || table.name().starts_with("splitting"))));
    for name in ["Trades", "LowTraffic", "Positions"] {
        assert_contains(&observed.warnings(), &format!("{name}: its tables stay empty"));
    }
    let stepped = tickwalk::testing::finish(tickwalk::testing::simulation(
        &registry(),
        &scenario(99, &plugins, ""),
    ));
    assert_eq!((stepped["first_passage"].height(), stepped[SUMMARY].height()), (1, 0));
    assert_contains(&stepped.warnings(), "an ordinary run");
}

#[test]
fn threads_and_shards_give_the_same_estimates() {
    let sandbox = Sandbox::with(&scenario(
        99,
        &format!("{AUCTION}, FirstPassage, Splitting(target: Lower, particles: 60)"),
        "seed: 1, replicates: 9, stop: (time: 50)",
    ));
    sandbox.expect(0, "run s.ron --threads 1 --out whole");
    (1..3).for_each(|shard| {
        _ = sandbox.expect(0, &format!("run s.ron --shard {shard}/2 --out {shard}"))
    });
    sandbox.expect(0, "merge 1 2 --out merged");
    assert_same_results(&sandbox.results("whole"), &sandbox.results("merged"));
}

#[test]
fn what_it_cannot_do_is_refused() {
    for (plugins, remedy) in [
        ("Splitting(target: Upper)", "needs the barriers"),
        ("FirstPassage(upper: 200), Splitting(target: Upper)", "beyond any price"),
        ("FirstPassage, Splitting(target: Upper, particles: 1)", "use 2 to"),
    ] {
        let failure = tickwalk::testing::try_run(
            &registry(),
            &scenario(99, &format!("{AUCTION}, {plugins}"), ""),
        );
        assert_contains(&failure.err().unwrap().to_string(), remedy);
    }
}
