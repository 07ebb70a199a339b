//! What users stored with format version 1 still opens.

use std::path::Path;

use crate::support::*;

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy(&entry.path(), &target);
        } else {
            std::fs::copy(entry.path(), target).unwrap();
        }
    }
}

fn version_1() -> Sandbox {
    let sandbox = Sandbox::new();
    copy(&root().join("tests/fixtures/v1"), &sandbox.path(""));
    sandbox
}

#[test]
fn folders_and_shards_open_whole() {
    let sandbox = version_1();
    let stored = sandbox.results("parquet");
    assert_eq!(numbers(&stored, "runs", "time")[0], 181.25386064238992);
    assert_eq!(stored.table("trades").unwrap().height(), 313);
    sandbox.expect(0, "merge shard-1 shard-2 --out merged");
    let merged = sandbox.results("merged");
    for table in &stored.manifest().tables {
        // A merge makes the summaries anew, by today's rules for standard errors.
        let old = stored.table(&table.name).unwrap();
        let is_kept = |name: &str| !(name.ends_with("std_error") || name == "caution");
        for column in old.columns().iter().filter(|column| is_kept(column.name())) {
            assert!(
                merged
                    .table(&table.name)
                    .unwrap()
                    .column(column.name())
                    .unwrap()
                    .equals_missing(column),
                "{}",
                column.name()
            );
        }
    }
    assert_eq!(merged.manifest().totals, stored.manifest().totals);
    ["csv", "ipc"].iter().for_each(|folder| assert_same_results(&stored, &sandbox.results(folder)));
    for folder in ["csv", "ipc", "merged"] {
        sandbox.expect(0, &format!("report {folder}"));
        assert_contains(&sandbox.read(&format!("{folder}/report.html")), "<svg");
    }
}

#[test]
fn an_unfinished_run_keeps_its_replicates() {
    let sandbox = version_1();
    assert_contains(
        &sandbox.expect(0, "run job.ron --out interrupted --resume"),
        "7 of 12 runs are already done",
    );
    let times = |folder| numbers(&sandbox.results(folder), "runs", "time");
    // A later version may draw other numbers for the replicates that were left.
    assert_eq!(times("interrupted")[..7], times("parquet")[..7]);
    assert_eq!(times("interrupted").len(), 12);
}

#[test]
fn scenarios_are_accepted() {
    let sandbox = version_1();
    let names: Vec<_> = std::fs::read_dir(sandbox.path("scenarios"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
        .collect();
    assert_eq!(names.len(), 16);
    for name in names {
        sandbox.expect(0, &format!("check scenarios/{}", name.display()));
    }
}
