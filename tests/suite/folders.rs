//! Results folders: what may be replaced, and resuming, sharding and merging.

use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::bad_input::GOOD;
use crate::support::*;

/// Pooled sums, kept rows, and runs long enough to be stored in pieces.
fn job(replicates: u32) -> String {
    let plugins = "ZeroIntelligence(limit_rate: 0.3, market_rate: 1, window: 2), Trades(), PriceDistribution(), FirstPassage(), LowTraffic()";
    let more = format!(r#"seed: 3, replicates: {replicates}, sweep: [{{"prices": [9, 450]}}]"#);
    scenario(0, plugins, &more).replace("max_price: 0", "max_price: \"$prices\"")
}

#[test]
fn results_and_other_files_are_never_replaced_unasked() {
    let sandbox = Sandbox::with(GOOD);
    sandbox.write("a/notes.txt", "mine");
    sandbox.expect(0, "run s.ron --out a");
    assert_contains(&sandbox.expect(2, "run s.ron --out a"), "already holds results");
    sandbox.expect(0, "run s.ron --out a --overwrite --format csv --seed 2");
    assert!(!sandbox.path("a/trades.parquet").exists() && sandbox.read("a/notes.txt") == "mine");
    sandbox.write("a/trades.arrow", "mine too");
    assert_contains(
        &sandbox.expect(2, "run s.ron --out a --overwrite --format ipc"),
        "`trades.arrow` that is no part of any results",
    );
    sandbox.write("b/manifest.json", "{}");
    assert_contains(&sandbox.expect(2, "run s.ron --out b --overwrite"), "is not tickwalk's");
    sandbox.write("c/manifest.json", r#"{"name": "mine"}"#);
    sandbox.write("c/runs.csv", "mine");
    assert_contains(&sandbox.expect(2, "run s.ron --out c --overwrite"), "is not tickwalk's");
    assert_eq!(
        (sandbox.results("a").manifest().seed, sandbox.read("b/manifest.json")),
        (2, "{}".into())
    );
}

#[test]
fn three_shards_merge_into_the_tables_of_one_process() {
    let sandbox = Sandbox::with(&job(7));
    sandbox.expect(0, "run s.ron --out whole");
    (1..=3).for_each(|shard| {
        _ = sandbox.expect(0, &format!("run s.ron --shard {shard}/3 --out s{shard} --format ipc"))
    });
    sandbox.expect(0, "merge s3 s1 s2 --out merged");
    assert!(sandbox.path("merged/trades.arrow").is_file());
    assert_same_results(&sandbox.results("whole"), &sandbox.results("merged"));

    sandbox.expect(0, "run s.ron --shard 3/3 --out other --seed 4");
    let text = sandbox.expect(2, "merge other s1 s1 --out bad");
    [
        "other is foreign: its seed is 4, not 3",
        "shard 1/3 is repeated",
        "shards 2/3, 3/3 are missing",
    ]
    .iter()
    .for_each(|part| assert_contains(&text, part));
    assert_contains(&sandbox.expect(2, "merge s1 s2 whole --out bad"), "not a shard");
    let journal = std::fs::read(sandbox.path("s2/parts.bin")).unwrap();
    sandbox.write("s2/parts.bin", &journal[..journal.len() - 9]);
    assert_contains(&sandbox.expect(2, "merge s1 s2 s3 --out bad"), "damaged or cut short");
    sandbox.write("s.ron", job(7).replace("seed: 3,", ""));
    assert_contains(&sandbox.expect(2, "run s.ron --shard 1/3"), "must agree on a seed");
}

/// Starts a run, and waits until its journal has grown to `bytes`.
fn started(sandbox: &Sandbox, arguments: &str, bytes: u64) -> Child {
    let child =
        sandbox.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let deadline = Instant::now() + Duration::from_secs(120);
    while std::fs::metadata(sandbox.path("a/unfinished/parts.bin"))
        .map_or(true, |file| file.len() < bytes)
    {
        assert!(Instant::now() < deadline, "the run stores nothing");
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
fn a_killed_run_resumes_to_the_same_tables() {
    let sandbox = Sandbox::with(&job(60).replace("seed: 3,", ""));
    let mut child = started(&sandbox, "run s.ron --out a --threads 1", 2_000_000);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(
        !sandbox.path("a/trades.parquet").exists() && !sandbox.path("a/manifest.json").exists()
    );
    assert_contains(&sandbox.expect(2, "run s.ron --out a"), "complete it with --resume");
    assert_contains(&sandbox.expect(2, "report a"), "holds an unfinished run");
    assert_contains(
        &sandbox.expect(2, "run s.ron --out a --resume --seed 1"),
        "cannot resume a: its seed is",
    );
    assert_contains(
        &sandbox.expect(2, "run s.ron --out a --resume --replicates 61"),
        "`replicates: 60` in place of `replicates: 61`",
    );
    assert_contains(
        &sandbox.expect(0, "run s.ron --out a --resume"),
        "of 120 runs are already done",
    );
    sandbox.expect(
        0,
        &format!("run s.ron --out whole --seed {}", sandbox.results("a").manifest().seed),
    );
    assert_same_results(&sandbox.results("whole"), &sandbox.results("a"));
    assert!(!sandbox.path("a/unfinished").exists());
    assert_contains(
        &sandbox.expect(0, "run s.ron --out a --resume"),
        "120 of 120 runs are already done",
    );
}

#[cfg(unix)]
#[test]
fn an_endless_run_locks_its_folder_and_obeys_ctrl_c() {
    let sandbox = Sandbox::with(&scenario(
        50,
        AUCTION,
        r#"seed: 1, sweep: [{"n": [5, 1e15]}], stop: (events: "$n")"#,
    ));
    let child = started(&sandbox, "run s.ron --out a", 1);
    let second = sandbox.command("run s.ron --out a --resume").output().unwrap();
    std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
    assert_contains(&expect(2, second), "another run is writing to a");
    assert_contains(&expect(130, child.wait_with_output().unwrap()), "--out a --resume");
}

#[cfg(unix)]
#[test]
fn a_full_disk_ends_cleanly_and_the_run_resumes() {
    let sandbox = Sandbox::with(&job(20));
    sandbox.expect(0, "run s.ron --out whole --format csv");
    // A cap on the size of files fails writes as a full disk does: first the journal's, and then a table's.
    let table_blocks = std::fs::metadata(sandbox.path("whole/trades.csv")).unwrap().len() / 512;
    for (blocks, file) in [(table_blocks / 20, "parts.bin"), (table_blocks * 9 / 20, "trades.csv")]
    {
        let script = format!(
            "trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" run s.ron --out a --format csv --resume"
        );
        let capped = std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_tickwalk-under-test")])
            .current_dir(sandbox.path(""))
            .output();
        assert_contains(
            &expect(1, capped.unwrap()),
            &format!("error: cannot write a/unfinished/{file}"),
        );
        assert!(!sandbox.path("a/trades.csv").exists());
    }
    sandbox.expect(0, "run s.ron --out a --resume");
    assert_same_results(&sandbox.results("whole"), &sandbox.results("a"));
}

#[test]
fn a_panic_names_its_plugin_and_keeps_the_finished_replicates() {
    let sandbox = Sandbox::with(&scenario(
        50,
        &format!(r#"{AUCTION}, Saboteur(rate: "$risk")"#),
        r#"seed: 8, replicates: 5, sweep: [{"risk": [0, 1]}], stop: (time: 99)"#,
    ));
    let text = sandbox.expect(1, "run s.ron --out a --threads 1");
    [
        "Saboteur (source `sabotage`) failed",
        "in replicate 0 of point 1 (risk = 1), seed 8: a spanner in the works",
    ]
    .iter()
    .for_each(|part| assert_contains(&text, part));
    assert_contains(
        &sandbox.expect(1, "run s.ron --out a --resume"),
        "5 of 10 runs are already done",
    );
}

#[test]
fn a_damaged_or_newer_folder_is_refused_with_the_reason() {
    let sandbox = Sandbox::with(GOOD);
    sandbox.expect(0, "run s.ron --out a");
    let (manifest, table) =
        (sandbox.read("a/manifest.json"), std::fs::read(sandbox.path("a/trades.parquet")).unwrap());
    let cases = [
        (
            manifest.replace("\"format_version\": 2", "\"format_version\": 3"),
            "has format version 3, and this tickwalk reads up to 2",
            2,
        ),
        (manifest[..200].into(), "manifest.json is damaged", 0),
        (String::new(), "run the job again with --overwrite", 0),
        (manifest.replace("\"runs.parquet\"", "\"../s.ron\""), "it names the file `../s.ron`", 0),
    ];
    for (text, expected, status_of_overwrite) in cases {
        sandbox.write("a/manifest.json", text);
        assert_contains(&sandbox.expect(2, "report a"), expected);
        assert_contains(&sandbox.expect(2, "run s.ron --out a --resume"), expected);
        sandbox.expect(status_of_overwrite, "run s.ron --out a --overwrite");
    }
    assert_eq!(sandbox.read("a/manifest.json"), manifest);
    sandbox.write("a/trades.parquet", &table[..table.len() / 2]);
    assert_contains(&sandbox.expect(2, "report a"), "trades.parquet is missing or damaged");
}
