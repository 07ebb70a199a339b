//! The commands, their output and their exit statuses.

use std::process::Stdio;

use crate::bad_input::GOOD;
use crate::support::*;

#[test]
fn each_format_holds_the_tables_of_the_rust_api() {
    let text =
        GOOD.replace("Trades()", "Trades(), Orders(), Quotes(), PriceDistribution(), LowTraffic()");
    let (sandbox, in_memory) =
        (Sandbox::with(&text), tickwalk::run(&text.parse().unwrap()).unwrap());
    for (format, extension) in [("parquet", "parquet"), ("csv", "csv"), ("ipc", "arrow")] {
        let output = sandbox
            .command(&format!("run s.ron --out {format} --format {format}"))
            .output()
            .unwrap();
        assert_contains(&String::from_utf8_lossy(&output.stdout), "total_variation");
        assert!(
            output.status.success()
                && sandbox.path(&format!("{format}/trades.{extension}")).is_file()
        );
        assert_same_results(&in_memory, &sandbox.results(format));
        let slice = |results: &tickwalk::Results| results.slice("orders", 1500, 7).unwrap();
        assert!(slice(&sandbox.results(format)).equals_missing(&slice(&in_memory)));
    }
}

#[test]
fn without_out_each_run_gets_a_new_folder_and_options_override_the_file() {
    let sandbox = Sandbox::with(GOOD);
    sandbox.expect(0, "run s.ron");
    assert_eq!(
        sandbox.expect(0, "run s.ron --quiet --seed 9 --replicates 1e1 --set rho=0.7 --threads 1"),
        ""
    );
    assert_eq!(
        (sandbox.results("out/s").manifest().seed, sandbox.results("out/s-2").manifest().seed),
        (1, 9)
    );
    assert_eq!(numbers(&sandbox.results("out/s-2"), "runs", "rho"), [0.7; 10]);
}

#[test]
fn a_bad_call_exits_with_2_and_leaves_nothing_behind() {
    let sandbox = Sandbox::with(GOOD);
    sandbox.write("bad.ron", GOOD.replace("window: 5", "window: 0"));
    let cases = [
        ("run bad.ron", "bad.ron:8:74: window is 0"),
        ("check bad.ron", "bad.ron:8:74: window is 0"),
        ("run missing.ron", "cannot read missing.ron"),
        ("run agnets", "did you mean `agents`?"),
        ("run s.ron --out s.ron/inside", "cannot write to the folder s.ron/inside"),
        ("run s.ron --set roh=1", "did you mean `rho`?"),
        ("run s.ron --set mu=-1", "market_rate (\"$mu\") is -1"),
        ("run s.ron --set mu=0,3", "this comma splits a number"),
        ("run s.ron --format xlsx", "use parquet, csv or ipc"),
        ("run s.ron --shard 0/3", "I from 1 to N"),
        ("plugins Hawks", "did you mean `Hawkes`?"),
        ("report nowhere", "there is no folder nowhere"),
        ("new-plugin 9lives", "cannot name a crate"),
        ("new-plugin hawkes", "is taken"),
    ];
    for (arguments, expected) in cases {
        let text = sandbox.expect(2, arguments);
        assert_contains(&text, expected);
        assert_eq!(text.matches("error:").count(), 1, "{text}");
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn the_catalogue_commands_describe_what_is_installed() {
    let sandbox = Sandbox::with(GOOD);
    let cases = [
        ("check s.ron", "2 points, 2 runs"),
        ("plugins", "MyPlugin             Market orders that tend"),
        ("plugins zerointelligence", "`limit_rate`"),
        ("examples", "paper/mean-passage-times"),
        ("examples agents", "MixedTraders("),
        ("completions bash", "new-plugin"),
        ("--version", env!("CARGO_PKG_VERSION")),
    ];
    cases
        .into_iter()
        .for_each(|(arguments, expected)| assert_contains(&sandbox.expect(0, arguments), expected));
}

#[test]
fn a_closed_pipe_loses_no_results() {
    let sandbox = Sandbox::with(&GOOD.replace("0.2]", "1.2]"));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = sandbox
        .command("run s.ron --out a")
        .stdout(Stdio::from(writer.try_clone().unwrap()))
        .stderr(writer)
        .status()
        .unwrap();
    assert!(status.success() && sandbox.results("a").manifest().totals.runs() == 2);
}

#[test]
fn new_plugin_writes_a_short_flow_whose_scenario_passes_the_test_kit() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "new-plugin work/HerdFlow");
    let flow = sandbox.read("work/HerdFlow/src/flow.rs");
    assert!(
        flow.lines().count() <= 30
            && flow.contains("pub struct HerdFlow")
            && flow.contains("\"herd_flow\"")
    );
    assert_contains(
        &sandbox.read("work/HerdFlow/Cargo.toml"),
        &format!("{:?}", root().join("crates").join("tickwalk")),
    );
    // With the workspace's profile it can share a build of polars.
    let workspace = std::fs::read_to_string(root().join("Cargo.toml")).unwrap();
    let profile = &workspace[workspace.find("[profile.release").unwrap()..];
    assert_contains(&sandbox.read("work/HerdFlow/Cargo.toml"), profile);
    assert_contains(&sandbox.expect(2, "new-plugin work/HerdFlow"), "not an empty folder");
    sandbox.expect(0, "new-plugin herd --git file:///somewhere");
    assert_contains(&sandbox.read("herd/Cargo.toml"), "tickwalk = { git = \"file:///somewhere\" }");
    let observers = "Trades(), Orders(), Quotes(), SourceCounts(), PriceDistribution(), FirstPassage(), Accounts(), Bars(every: 9), Depth(every: 9),";
    let scenario =
        sandbox.read("herd/scenario.ron").replace("Herd", "MyPlugin").replace("herd", "my_plugin");
    tickwalk::testing::check(&registry(), &scenario.replace("Trades(),", observers));
}

/// The generated crate's own tests. The release script builds that crate itself.
mod template {
    use tickwalk_tests as my_plugin;

    include!("../../crates/tickwalk/template/tests/plugin.rs");
}
