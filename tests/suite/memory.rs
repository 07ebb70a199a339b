//! What a run may hold, and jobs that ask for too much.

use tickwalk::prelude::*;

use crate::support::*;

const BUYERS: &str = "ZeroIntelligence(limit_rate: (buy: 1, sell: 0), market_rate: 0, window: 5)";

#[test]
fn a_storm_of_wake_ups_is_cut_off_by_the_step_that_passes_the_limit() {
    let crowd = "NoiseTraders(traders: (count: 3000, wake_on: [Quote], latency: Uniform(min: 0.1, max: 0.2)), window: 30)";
    let plugins = format!("{crowd}, Orders()");
    let results = run(40, &plugins, "seed: 1, stop: (time: 10), limits: (pending_messages: 1000)");
    assert_eq!(results.texts("runs", "stop_reason"), ["pending_messages_limit"]);
    // The first order to arrive moves a quote, and so sends a message to each of the others.
    assert_eq!(results.texts("orders", "action"), ["submit"]);
}

#[test]
fn books_mail_and_history_share_one_budget_that_observers_do_not_touch() {
    let registry = with_traders(|turn| _ = turn.submit(Order::market(Side::Buy, 1)));
    let run =
        |plugins: &str, more: &str| tickwalk::testing::run(&registry, &scenario(40, plugins, more));
    let cases = [
        (BUYERS.to_owned(), 56, "orders"),
        ("Traders(traders: (latency: 1e9))".to_owned(), 184, "pending messages"),
        (format!("{AUCTION}, Traders(traders: (rate: 0, latency: 1e9))"), 128, "a market's past"),
    ];
    for (plugins, bytes_each, largest) in cases {
        let more = "seed: 1, replicates: 2, stop: (events: 1e6), limits: (memory: 2e6)";
        let plain = run(&plugins, more);
        assert_eq!(plain.texts("runs", "stop_reason"), ["memory_limit"; 2]);
        assert_contains(&plain.warnings(), "2000000 bytes; to go further, raise `limits: (memory");
        assert_contains(&plain.warnings(), &format!("the largest share went to {largest}"));
        let events = plain.integers("runs", "events")[0];
        assert_near((events * bytes_each) as f64, 2e6, 2e5);
        let watched = run(&format!("{plugins}, Orders(), Quotes(every: 10)"), more);
        assert!(plain["runs"] == watched["runs"]);
    }
}

#[test]
fn newcomers_letters_and_a_user_s_actions_count_in_the_budget() {
    let more = "stop: (events: 1e6), limits: (memory: 2e6)";
    let breeders = with_traders(|turn| turn.spawn("trader"));
    let results = tickwalk::testing::run(
        &breeders,
        &scenario(9, "Traders(traders: ()), Census(every: 99)", more),
    );
    assert_eq!(results.texts("runs", "stop_reason"), ["memory_limit"]);
    assert_near(results["lives"].height() as f64 * 560.0, 2e6, 1e5);

    let deaf = with_traders(|turn| _ = turn.submit(Order::market(Side::Buy, 1)));
    let text = scenario(9, "Traders(traders: (latency: (to_market: 0, from_market: 1e9)))", more);
    assert_eq!(tickwalk::testing::run(&deaf, &text).texts("runs", "stop_reason"), ["memory_limit"]);

    let mut simulation =
        tickwalk::testing::simulation(&registry(), &scenario(9, "Controlled()", more));
    let refusal =
        (0..20_000).find_map(|_| simulation.trader("controlled").unwrap().cancel(OrderId(1)).err());
    assert_contains(&refusal.unwrap().to_string(), "memory_limit");
}

#[test]
fn traders_who_pass_through_leave_nothing_in_the_mail() {
    let registry = with_traders(|turn| {
        turn.wake_at(turn.now() + 1e9);
        turn.submit_for(Order::limit(Side::Buy, 1, 1), 1e9);
        turn.retire();
    });
    // The large order's wake-up stays at the head of the queue.
    let plugins = "Traders(traders: (arrivals: 10, lifetime: 1e9)), LargeOrder(side: Buy, quantity: 1, start: 1e8, duration: 1)";
    let more = "stop: (events: 5e4), limits: (pending_messages: 5000, memory: 1e6)";
    let results = tickwalk::testing::run(&registry, &scenario(9, plugins, more));
    assert_eq!(results.texts("runs", "stop_reason"), ["events"]);
}

#[test]
fn a_runaway_spawn_ends_with_a_limit_or_a_refusal() {
    #[derive(Clone)]
    struct Relay;
    impl Trader for Relay {
        fn wake(&mut self, _: &mut Turn) {}

        fn at_start(&mut self, turn: &mut Turn) {
            turn.retire();
            turn.spawn("relay");
        }
    }
    let relay =
        with_custom(|model| _ = model.traders("relay", &Population::new(1, 1.0), |_, _| Relay));
    let text = scenario(9, "Custom", "stop: (time: 1), limits: (steps_per_instant: 1e4)");
    assert_eq!(
        tickwalk::testing::run(&relay, &text).texts("runs", "stop_reason"),
        ["steps_per_instant_limit"]
    );
    let endless = with_traders(|turn| {
        loop {
            turn.spawn("trader")
        }
    });
    let failure = tickwalk::testing::try_run(
        &endless,
        &scenario(9, "Traders(traders: ())", "stop: (time: 99)"),
    );
    assert_contains(&failure.unwrap_err().to_string(), "spawn fewer");
}

#[test]
fn the_budget_is_for_all_markets_together() {
    let each = |item: &str| ["a", "b", "c", "d"].map(|name| item.replacen('#', name, 1)).join(", ");
    let markets = each(r##"Market(name: "#", max_price: 40)"##);
    let flows = each(&BUYERS.replacen('(', r##"(market: "#", "##, 1));
    let results = run_text(&format!(
        "Scenario(seed: 1, markets: [{markets}], plugins: [{flows}], stop: (events: 1e6), limits: (memory: 2e6))"
    ));
    assert_near(results.integers("runs", "events")[0] as f64 * 56.0, 2e6, 2e5);
}

#[test]
fn a_very_large_job_is_warned_of_before_it_starts() {
    let cases = [
        ("Quotes(every: 1e-6)", "stop: (time: 1e4)", "about 1e10 samples"),
        ("Quotes(every: 1e-300)", "stop: (events: 100)", "use a larger `every`"),
        ("Quotes(every: 1e-300), FirstPassage()", "", "use a larger `every`"),
        ("Quotes(every: 1e-3)", "replicates: 1e4, stop: (time: 1e3)", "about 1e10 samples"),
        ("Orders()", "stop: (events: 1e11)", "about 1e11 events to record"),
        ("", "stop: (time: 4e12)", "about 1e13 events"),
        ("SourceCounts()", "stop: (events: 1e13)", ""),
        ("", "replicates: 1e11, stop: (events: 1)", "about 1e11 runs"),
        ("FirstPassage()", "replicates: 1e8", "the summaries will hold"),
        ("NoiseTraders(traders: (count: 5e6), window: 1)", "stop: (time: 1)", "about 2.3 GB"),
        ("Quotes(every: 1), FirstPassage()", "stop: (time: 1e12)", ""),
        ("Quotes(every: 1), Orders()", "stop: (time: 1e12, events: 1e6)", ""),
    ];
    for (plugins, more, expected) in cases {
        let sandbox = Sandbox::with(&scenario(40, &format!("{AUCTION}, {plugins}"), more));
        let shown = sandbox.expect(0, "check s.ron");
        assert_contains(&shown, expected);
        assert_eq!(shown.contains("warning"), !expected.is_empty(), "{shown}");
    }
}

#[test]
fn rows_in_memory_are_held_to_a_budget_that_is_given() {
    let more = "stop: (time: 1e5), limits: (memory: 1e6)";
    let scenario = scenario(40, &format!("{AUCTION}, Quotes(every: 1)"), more).parse().unwrap();
    let (runner, sandbox) = (tickwalk::Runner::new(registry()), Sandbox::new());
    assert_contains(&runner.run(&scenario).unwrap_err().to_string(), "write them to a folder");
    let written = runner.out(sandbox.path("a")).run(&scenario).unwrap();
    assert_eq!(written.table("quotes").unwrap().height(), 100_001);
}

#[cfg(target_os = "linux")]
#[test]
fn what_the_system_has_no_room_for_is_an_error() {
    let crowd = |traders| format!("NoiseTraders(traders: ({traders}), window: 1)");
    let cases = [
        (2, crowd("count: 1e7")),
        (2, crowd("count: 8e5") + ", Accounts(), Margin(leverage: 1, every: 1)"),
        (1, crowd("rate: 0, arrivals: 1")),
        (1, crowd("rate: 0, arrivals: 1, lifetime: 1") + ", Accounts()"),
        (1, BUYERS.into()),
    ];
    for (status, plugins) in cases {
        let (plugins, more) = (&plugins, "stop: (events: 1e9), limits: (resting_orders: 1e9)");
        let sandbox = Sandbox::with(&scenario(40, plugins, more));
        let script = "ulimit -v 1000000; exec \"$0\" run s.ron --threads 1";
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_tickwalk-under-test")]);
        let output = shell.current_dir(sandbox.path("")).output().unwrap();
        assert_contains(&expect(status, output), "the system has no room for");
    }
}

#[test]
fn summaries_say_when_they_count_runs_that_were_cut_off() {
    let plugins = "MarketMaker(traders: (count: 2, latency: 0.1)), Accounts(), Census(every: 50),
        NoiseTraders(traders: (count: 10, latency: Pareto(shape: 1.5, scale: 0.1)), window: 5)";
    let more = r#"replicates: 100, sweep: [{"most": [30, 1e6]}], stop: (time: 100), limits: (pending_messages: "$most")"#;
    let results = run(2000, plugins, more);
    for table in ["accounts_summary", "census_summary"] {
        let notes = results
            .tables()
            .find(|own| own.name() == table)
            .unwrap()
            .column::<Option<&str>>("note");
        let is_marked =
            notes.iter().map(|note| note.is_some_and(|note| note.contains("cut some runs short")));
        assert!(
            is_marked.eq(results.integers(table, "point").iter().map(|&point| point == 0)),
            "{notes:?}"
        );
    }
}
