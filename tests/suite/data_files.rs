//! A job reads one version of each data file, and no more often than it must.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use tickwalk::engine::DataFile;
use tickwalk::prelude::*;
use tickwalk::{Existing, Runner, Scenario};

use crate::support::*;

fn messages(shares: u64) -> String {
    format!("1.0,1,1,{shares},20,1\n2.0,4,1,{shares},20,1\n")
}

#[test]
fn a_file_that_is_replaced_during_a_job_ends_it() {
    let plugins = r#"Replay(messages: "m.csv"), Trades(), Custom"#;
    let text = scenario(50, plugins, "seed: 1, replicates: 6");
    let sandbox = Sandbox::with(&text);
    let (file, runs) = (sandbox.write("m.csv", messages(5)), Arc::new(AtomicUsize::new(0)));
    let registry = with_custom(move |model| {
        let (file, runs) = (file.clone(), runs.clone());
        model.observe(Watch::new(), move |batch, _| {
            if batch.is_last() && runs.fetch_add(1, Relaxed) == 2 {
                std::fs::write(&file, messages(77)).unwrap();
            }
        });
    });
    let runner = Runner::new(registry).threads(1).out(sandbox.path("a")).existing(Existing::Resume);
    let scenario = Scenario::from_file(sandbox.path("s.ron")).unwrap();
    assert_contains(&runner.run(&scenario).unwrap_err().to_string(), "m.csv was changed");
    assert_contains(&runner.run(&scenario).unwrap_err().to_string(), "m.csv had other contents");
    sandbox.write("m.csv", messages(5));
    assert_eq!(numbers(&runner.run(&scenario).unwrap(), "trades", "quantity"), [5.0; 6]);
}

#[test]
fn the_points_of_a_sweep_share_one_reading() {
    static READINGS: AtomicUsize = AtomicUsize::new(0);
    #[derive(Deserialize)]
    struct Reader {
        file: DataFile,
    }
    impl Plugin for Reader {
        const NAME: &str = "Reader";

        fn build(&self, _: &mut Model) -> Result<(), Error> {
            self.file.read_once("", || Ok(READINGS.fetch_add(1, Relaxed))).map(drop)
        }
    }
    let plugins = format!(r#"{AUCTION}, Reader(file: "data")"#);
    let more = r#"sweep: [{"n": [1, 2, 3]}], stop: (events: "$n")"#;
    let sandbox = Sandbox::with(&scenario(50, &plugins, more));
    let scenario = Scenario::from_file(sandbox.path("s.ron")).unwrap();
    for (contents, readings) in [("old", 1), ("old", 1), ("newer", 2)] {
        sandbox.write("data", contents);
        Runner::new(registry().with::<Reader>()).run(&scenario).unwrap();
        assert_eq!(READINGS.load(Relaxed), readings);
    }
}

#[test]
fn a_long_column_is_read_alike_in_every_encoding() {
    let law = |data: &str| {
        let clock = format!("Renewal(wait: Empirical({data}))");
        scenario(50, &format!("{AUCTION}, {clock}"), "seed: 1, stop: (events: 500)")
    };
    let values: Vec<_> = (1..40_000).map(|value| value.to_string()).collect();
    let expected = run_text(&law(&format!("values: [{}]", values.join(", "))));
    let sandbox = Sandbox::with(&law(r#"file: "w.csv", column: "durée""#));
    let text = |end: &str| format!("durée{end}{}", values.join(end));
    let files = [
        format!("\u{feff}{}", text("\r\n")).into_bytes(),
        text("\r").chars().map(|c| c as u8).collect(),
        utf16(&text("\n"), u16::to_be_bytes),
        utf16(&format!("\u{feff}{}", text("\r\n")), u16::to_le_bytes),
    ];
    for file in files {
        sandbox.write("w.csv", file);
        sandbox.expect(0, "run s.ron --out a --overwrite");
        assert_eq!(numbers(&sandbox.results("a"), "runs", "time"), expected.floats("runs", "time"));
    }
    sandbox.write("w.csv", text("\r\n") + "\r\nx");
    assert_contains(&sandbox.expect(2, "check s.ron"), "line 40001 has `x`");
}

#[test]
fn deletes_of_unknown_orders_leave_a_deep_level_alone() {
    let rows = |kind: u64, first: u64| {
        (first..first + 40_000).map(move |order| format!("1.0,{kind},{order},2,20,1\n"))
    };
    let sandbox = Sandbox::with(&scenario(50, r#"Replay(messages: "m.csv"), Quotes()"#, ""));
    sandbox.write("m.csv", rows(1, 1).chain(rows(3, 100_000)).collect::<String>());
    assert_contains(&sandbox.expect(0, "run s.ron --out a"), "40000 messages name orders");
    assert_eq!(numbers(&sandbox.results("a"), "quotes", "bid_depth").last(), Some(&80_000.0));
}
