//! Jobs are never mixed, and damage never leaves a dead end.

use crate::support::*;

fn job(more: &str) -> String {
    let more = format!("seed: 1, replicates: 40, stop: (time: 50), {more}");
    scenario(50, &format!("{AUCTION}, Trades()"), &more)
}

/// With the folders `whole`, `s1` and `s2`.
fn sharded(more: &str) -> Sandbox {
    let sandbox = Sandbox::with(&job(more));
    for call in ["--out whole", "--out s1 --shard 1/2", "--out s2 --shard 2/2"] {
        sandbox.expect(0, &format!("run s.ron {call}"));
    }
    sandbox
}

#[track_caller]
fn assert_merges(sandbox: &Sandbox) {
    sandbox.expect(0, "merge s1 s2 --out merged --overwrite");
    assert_same_results(&sandbox.results("whole"), &sandbox.results("merged"));
}

#[test]
fn a_scenario_that_prints_past_the_size_limit_merges() {
    let (text, numbers) = ("x".repeat(8_000_000), "1e15,".repeat(30_000));
    let sandbox = sharded(&format!(r#"params: {{"text": "{text}", "numbers": [{numbers}]}}"#));
    assert!(sandbox.results("s1").manifest().scenario.len() > 8 << 20);
    assert_merges(&sandbox);
}

#[test]
fn two_jobs_of_one_process_cannot_share_a_folder() {
    let sandbox = Sandbox::with(&job(""));
    let runner = tickwalk::Runner::new(registry()).out(sandbox.path("a"));
    let first = runner.prepare(&job("").parse().unwrap()).unwrap();
    let second = runner.run(&job("").parse().unwrap());
    assert_contains(&second.unwrap_err().to_string(), "another run is writing");
    assert_contains(&sandbox.expect(2, "run s.ron --out a --resume"), "another run is writing");
    drop(first);
    sandbox.expect(0, "run s.ron --out a --resume");
}

fn copy(sandbox: &Sandbox, from: &str, to: &str) {
    sandbox.write(to, std::fs::read(sandbox.path(from)).unwrap());
}

#[test]
fn results_whose_folder_was_overwritten_refuse_its_tables() {
    let sandbox = Sandbox::with(&job(""));
    sandbox.expect(0, "run s.ron --out a");
    let kept = sandbox.results("a");
    sandbox.expect(0, "run s.ron --out a --overwrite");
    assert_eq!(kept.table("runs").unwrap().height(), 40);
    sandbox.expect(0, "run s.ron --out a --overwrite --seed 2");
    assert_contains(&kept.table("runs").unwrap_err().to_string(), "were replaced");
}

#[test]
fn a_table_of_another_job_is_refused() {
    for (format, file) in [("parquet", "runs.parquet"), ("ipc", "runs.arrow"), ("csv", "runs.csv")]
    {
        let sandbox = Sandbox::with(&job(""));
        sandbox.expect(0, &format!("run s.ron --out a --format {format}"));
        sandbox.expect(0, &format!("run s.ron --out b --format {format} --seed 2"));
        if format == "csv" {
            sandbox.write("a/runs.csv", sandbox.read("a/runs.csv").replace('\n', "\r\n"));
        }
        let own = sandbox.results("a").table("runs").unwrap();
        copy(&sandbox, &format!("b/{file}"), &format!("a/{file}"));
        let refusal = sandbox.results("a").table("runs").unwrap_err().to_string();
        assert_contains(&refusal, "not the file that this job wrote");
        sandbox.expect(0, "run s.ron --out a --resume");
        assert!(sandbox.results("a").table("runs").unwrap().equals(&own));
    }
}

#[test]
fn parts_of_another_job_are_neither_merged_nor_resumed() {
    let sandbox = sharded("");
    sandbox.write("other.ron", job("").replace("0.3", "0.4"));
    for other in ["other.ron --shard 1/2", "s.ron --shard 1/2 --seed 2", "s.ron --shard 1/1"] {
        sandbox.expect(0, &format!("run {other} --out other --overwrite"));
        copy(&sandbox, "other/parts.bin", "s1/parts.bin");
        copy(&sandbox, "other/parts.bin", "half/unfinished/parts.bin");
        copy(&sandbox, "whole/manifest.json", "half/unfinished/job.json");
        for call in [
            "merge s1 s2",
            "run s.ron --shard 1/2 --out s1 --resume",
            "run s.ron --out half --resume",
        ] {
            assert_contains(&sandbox.expect(2, call), "parts.bin belongs to another job");
        }
    }
    sandbox.expect(0, "run s.ron --shard 1/2 --out s1 --overwrite");
    assert_merges(&sandbox);
}

#[test]
fn a_damaged_shard_resumes_from_what_is_left() {
    let sandbox = sharded("");
    let resume = || sandbox.expect(0, "run s.ron --shard 1/2 --out s1 --resume --threads 1");
    let journal = std::fs::read(sandbox.path("s1/parts.bin")).unwrap();
    sandbox.write("s1/parts.bin", &journal[..journal.len() - 1]);
    assert_contains(&sandbox.expect(2, "merge s1 s2"), "with --resume");
    let shown = resume();
    assert!(
        shown.contains("of 20 runs are already done") && !shown.contains("20 of 20"),
        "{shown}"
    );
    assert_merges(&sandbox);

    sandbox.write("s1/manifest.json", [0; 99]);
    assert_contains(&resume(), "20 of 20 runs are already done");
    assert_merges(&sandbox);

    std::fs::remove_file(sandbox.path("s1/parts.bin")).unwrap();
    resume();
    assert_merges(&sandbox);
}

#[test]
fn a_kill_in_the_last_moment_loses_nothing() {
    let sandbox = sharded("");
    copy(&sandbox, "whole/manifest.json", "whole/unfinished/job.json");
    copy(&sandbox, "s1/manifest.json", "s1/unfinished/job.json");
    assert_contains(
        &sandbox.expect(0, "run s.ron --out whole --resume"),
        "40 of 40 runs are already",
    );
    assert!(!sandbox.path("whole/unfinished").exists());
    assert_merges(&sandbox);
}

#[test]
fn another_version_is_allowed_warned_of_and_recorded() {
    let sandbox = sharded("");
    let version = format!("\"{}\"", sandbox.results("s1").manifest().tickwalk_version);
    let older = sandbox.read("s1/manifest.json").replace(&version, "\"0.0.7\"");
    sandbox.write("s1/manifest.json", &older);
    sandbox.write("half/unfinished/job.json", &older);
    copy(&sandbox, "s1/parts.bin", "half/unfinished/parts.bin");
    for call in ["merge s1 s2 --out merged", "run s.ron --shard 1/2 --out half --resume"] {
        assert_eq!(sandbox.expect(0, call).matches("between tickwalk 0.0.7 and ").count(), 1);
    }
    for folder in ["merged", "half"] {
        assert_contains(&sandbox.read(&format!("{folder}/manifest.json")), "\"0.0.7\",");
    }
    assert_same_rows(&sandbox.results("whole"), &sandbox.results("merged"));
}

#[test]
fn the_journal_is_no_more_than_twice_the_parquet() {
    let plugins = format!("{AUCTION}, Quotes(every: 0.001)");
    let sandbox = Sandbox::with(&scenario(40, &plugins, "seed: 1, stop: (time: 200)"));
    sandbox.expect(0, "run s.ron --out a --shard 1/1");
    let size = |name| std::fs::metadata(sandbox.path(name)).unwrap().len();
    assert!(size("a/parts.bin") <= 2 * size("a/quotes.parquet"));
}
