//! What users stored with each format version still opens.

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

fn stored(version: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    copy(&root().join("tests/fixtures").join(version), &sandbox.path(""));
    sandbox
}

#[test]
fn folders_and_shards_open_whole() {
    let sandbox = stored("v1");
    let stored = sandbox.results("parquet");
    assert_eq!(numbers(&stored, "runs", "time")[0], 181.25386064238992);
    assert_eq!(stored.table("trades").unwrap().height(), 313);
    assert_contains(
        &sandbox.expect(0, "merge shard-1 shard-2 --out merged"),
        "0.1.0 (results format 1)",
    );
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
    let sandbox = stored("v1");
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
fn version_2_opens_merges_and_resumes() {
    let sandbox = stored("v2");
    let stored = sandbox.results("parquet");
    assert_eq!(stored.table("runs").unwrap().height(), 12);
    sandbox.expect(0, "merge shard-1 shard-2 --out merged");
    let resumed = sandbox.expect(0, "run job.ron --out interrupted --resume");
    assert_contains(&resumed, "7 of 12 runs are already done");
    for folder in ["csv", "ipc"] {
        assert_same_results(&stored, &sandbox.results(folder));
    }
    let trades = |results: &tickwalk::Results| results.table("trades").unwrap();
    let merged = trades(&sandbox.results("merged"));
    assert!(trades(&stored).equals(&merged.drop("auction").unwrap()));
    assert_eq!(merged.column("auction").unwrap().bool().unwrap().num_falses(), merged.height());
    let times = |folder| numbers(&sandbox.results(folder), "runs", "time");
    assert_eq!(times("interrupted")[..7], times("parquet")[..7]);
}

#[test]
fn parts_that_name_no_job_are_held_to_their_shard() {
    let sandbox = stored("v1");
    sandbox.expect(0, "run job.ron --shard 1/2 --out new");
    let old = std::fs::read(sandbox.path("shard-1/parts.bin")).unwrap();
    sandbox.write("new/parts.bin", &old);
    assert_contains(&sandbox.expect(2, "merge new shard-2"), "belongs to another job");

    // These hold the first shard's replicates, and more.
    let other = std::fs::read(sandbox.path("shard-2/parts.bin")).unwrap();
    sandbox.write("shard-1/parts.bin", [&old[..], &other].concat());
    assert_contains(&sandbox.expect(2, "merge shard-1 shard-2"), "belongs to another job");

    sandbox.write("shard-1/parts.bin", &old[..old.len() - 1]);
    sandbox.expect(0, "run job.ron --shard 1/2 --out shard-1 --resume");
    sandbox.expect(0, "merge shard-1 shard-2 --out merged");
    let times = |folder| numbers(&sandbox.results(folder), "runs", "time");
    assert_eq!((times("merged").len(), times("merged")[3]), (12, times("parquet")[3]));
}

#[test]
fn scenarios_are_accepted() {
    let sandbox = stored("v1");
    let names: Vec<_> = std::fs::read_dir(sandbox.path("scenarios"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
        .collect();
    assert_eq!(names.len(), 16);
    for name in names {
        sandbox.expect(0, &format!("check scenarios/{}", name.display()));
    }
}

#[test]
fn rows_from_before_a_table_gained_columns_join_those_from_after() {
    let sandbox = stored("v1-traders");
    let old = sandbox.results("shard-1");
    sandbox.expect(0, "run job.ron --shard 2/2 --out new");
    for second in ["shard-2", "new"] {
        sandbox.expect(0, &format!("merge shard-1 {second} --out merged --overwrite"));
        let merged = sandbox.results("merged");
        for (table, column) in [
            ("accounts", "profit"),
            ("trades", "price"),
            ("orders", "time"),
            ("large_order", "filled"),
        ] {
            let (all, kept) = (numbers(&merged, table, column), numbers(&old, table, column));
            let replicates = numbers(&old, table, "replicate");
            let is_old: Vec<_> = numbers(&merged, table, "replicate")
                .iter()
                .map(|replicate| replicates.contains(replicate))
                .collect();
            assert!(all.len() > kept.len() && only(all, &is_old, true) == kept, "{table}");
        }
        assert_eq!(merged.table("accounts").unwrap().height(), 16);
    }
}
