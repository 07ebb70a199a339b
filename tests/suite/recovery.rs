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
