//! Writing tables, and reading recorded order flow.

use std::path::Path;

use tickwalk::polars::prelude::{CsvReadOptions, ParquetWriter, SerReader};
use tickwalk::{Events, Existing, Export, FitModel};

use crate::auction::scenario;
use crate::measure::{Row, Target, cpu, events, folder, in_child, run_with, runner};

pub fn parquet() -> Vec<Row> {
    const EVENTS: u64 = 10_000_000;
    let (bare, recorded, folder) =
        (scenario(0.3, EVENTS, 1, ""), scenario(0.3, EVENTS, 1, "Trades()"), folder());
    let mut table = run_with(&runner(), &recorded).table("trades").expect("it is recorded");
    table.rechunk_mut();
    let (trades, to_folder) = (
        table.height() as u64,
        runner().out(folder.path().join("ours")).existing(Existing::Overwrite),
    );
    let by_polars = || {
        let file = std::fs::File::create(folder.path().join("theirs.parquet")).expect("a new file");
        ParquetWriter::new(file).finish(&mut table.clone()).map(|_| trades).expect("a plain table")
    };
    let [ours, polars, bare] =
        cpu([&|| run_with(&to_folder, &recorded).manifest().totals.trades, &by_polars, &|| {
            events(&bare).min(trades)
        }]);
    vec![Row::cost(
        "Every trade to Parquet, less the bare run",
        "trade",
        ours - bare,
        ("polars on the finished table", polars),
        1.3,
    )]
}

/// Exports a simulation, and returns a scenario that replays its messages.
fn recording(folder: &Path, events: u64) -> String {
    let flow = "ContStoikovTalreja(limit_rates: [3, 2, 2, 1, 1], cancel_rates: [0.05], market_rate: 1, limit_size: Integers(min: 1, max: 200), market_size: 100)";
    let results = run_with(
        &runner(),
        &format!(
            "Scenario(seed: 1, markets: [Market(max_price: 1e5)], plugins: [{flow}, Orders()], stop: (events: {events}))"
        ),
    );
    let mut options = Export::default();
    options.levels = 1;
    let [messages, _] = tickwalk::export(&results, &options, folder).expect("it has orders");
    format!(
        "Scenario(seed: 1, markets: [Market(max_price: 1e9)], plugins: [Replay(messages: {messages:?})])"
    )
}

pub fn replay() -> Vec<Row> {
    let (short_folder, long_folder) = (folder(), folder());
    let (short, long) =
        (recording(short_folder.path(), 200_000), recording(long_folder.path(), 2_000_000));
    let by_polars = || {
        let reader = CsvReadOptions::default()
            .with_has_header(false)
            .try_into_reader_with_file_path(Some(long_folder.path().join("message.csv")));
        reader.and_then(SerReader::finish).expect("a plain file").height() as u64
    };
    let [ours, polars] = cpu([&|| events(&long), &by_polars]);
    let (less, more) = (in_child(&short).0, in_child(&long).0);
    vec![
        Row::cost(
            "Replay, with its checking pass",
            "message",
            ours,
            ("2 million a second", 500.0),
            1.0,
        ),
        Row::cost(
            "Replay, with its checking pass",
            "message",
            ours,
            ("polars only parsing the file", polars),
            2.0,
        ),
        Row {
            work: "Replay of ten times the file".into(),
            ours: format!("{more:.0} MB"),
            beside: format!("{less:.0} MB"),
            ratio: more / less,
            target: Target::AtMost(1.1),
        },
    ]
}

/// On a file that is as long as an hour of a busy stock, with as many orders in its best ten levels.
pub fn chain() -> Vec<Row> {
    let folder = folder();
    let flow = "SantaFe(limit_rate: 0.2, market_rate: 1, cancel_rate: 0.15, window: 30)";
    let results = run_with(
        &runner(),
        &format!(
            "Scenario(seed: 1, markets: [Market(max_price: 1e5)], plugins: [{flow}, Orders()], stop: (events: 92000))"
        ),
    );
    let [messages, _] =
        tickwalk::export(&results, &Export::default(), folder.path()).expect("it has orders");
    let fit = || {
        runner().fit(FitModel::EventChain, Events::All, &messages, None).expect("it has events").1
    };
    let text = fit();
    let bare = format!(
        "{}], stop: (events: 1e6))",
        &text[..text.find("Trades()").expect("it has observers")]
    );
    let [running, fitting] = cpu([&|| events(&bare), &|| {
        fit();
        92_000
    }]);
    vec![
        Row::cost("A fitted `EventChain`", "event", running, ("a million a second", 1000.0), 1.0),
        Row::cost("Fitting it", "message", fitting, ("92,000 in 2 s", 2e9 / 92e3), 1.0),
    ]
}
