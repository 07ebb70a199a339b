//! Reading, replaying and exporting LOBSTER files.

use std::io::Write;

use tickwalk::{Failure, Results};

use crate::support::*;

/// All seven types, orders from before the file, equal times, a trade out of turn, and dummy levels.
pub const MESSAGES: &str = "\
34200.1,1,11,100,5000,1
34200.2,1,12,50,5000,1
34200.25,4,12,20,5000,1
34200.25,4,7,30,5200,-1
34200.5,5,0,9,5150,-1
34201.000000000125,2,11,40,5000,1
34201.5,3,8,70,5200,-1
34202,7,0,0,-1,-1
34202.5,6,-1,500,5100,-1
34203.5,1,13,10,5100,-1
";
pub const BOOK: &str = "\
5200,100,5000,100
5200,100,5000,150
5200,100,5000,130
5200,70,5000,130
5200,70,5000,130
5200,70,5000,90
9999999999,0,5000,90
9999999999,0,5000,90
9999999999,0,5000,90
5100,10,5000,90
";

pub fn replay(
    messages: impl AsRef<[u8]>,
    book: Option<&str>,
    check_only: bool,
) -> Result<Results, Failure> {
    let sandbox = Sandbox::new();
    let (messages, book) =
        (sandbox.write("m.csv", messages), book.map(|book| sandbox.write("b.csv", book)));
    tickwalk::run(&tickwalk::replay_scenario(&messages, book.as_deref(), 1.0, check_only)?)
}

pub fn count(results: &Results, quantity: &str) -> f64 {
    only(
        numbers(results, "replay", "count"),
        &words(results, "replay", "quantity"),
        quantity.into(),
    )[0]
}

#[test]
fn every_type_of_message_is_placed_or_reported() {
    let results = replay(MESSAGES, Some(BOOK), true).unwrap();
    assert_eq!(numbers(&results, "trades", "time"), [0.25, 0.25, 0.5]);
    assert_eq!(
        [numbers(&results, "trades", "price"), numbers(&results, "trades", "hidden")],
        [[5000.0, 5200.0, 5150.0], [0.0, 0.0, 1.0]]
    );
    assert_eq!(words(&results, "trades", "aggressor"), ["sell", "buy", "buy"]);
    let filled = only(
        numbers(&results, "orders", "order"),
        &words(&results, "orders", "action"),
        "fill".into(),
    );
    assert_eq!(filled[0], 2.0, "the file's order traded, though an older one rested");
    let quantities = [
        "messages",
        "visible_shares",
        "hidden_shares",
        "crosses",
        "halts",
        "unknown_orders",
        "top_right_rows",
    ];
    assert_eq!(
        quantities.map(|quantity| count(&results, quantity)),
        [10.0, 50.0, 9.0, 1.0, 1.0, 2.0, 4.0]
    );
    assert_contains(
        &results.manifest().warnings[0].message,
        "2 messages name orders from before the file",
    );
    assert_eq!(count(&replay(MESSAGES, Some(BOOK), false).unwrap(), "top_right_rows"), 10.0);
}

/// Moves the point in the text, as a float would round the times.
fn with_exponent(cell: &str) -> String {
    let (whole, decimals) = cell.split_once('.').unwrap_or((cell, "0"));
    let (first, rest) = whole.split_at(1 + usize::from(whole.starts_with('-')));
    format!("{first}.{rest}{decimals}e+{:02}", rest.len())
}

#[test]
fn files_as_people_keep_them_give_the_clean_result() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(MESSAGES.as_bytes()).unwrap();
    let each_row = |form: fn(&str) -> String| {
        MESSAGES.lines().map(|line| form(line) + "\n").collect::<String>()
    };
    let texts = [
        format!("AAPL, 21 June 2012\n\nTime,Type,Order ID,Size,Price,Direction\n{MESSAGES}"),
        format!("0,1,2,3,4,5\n{MESSAGES}"),
        format!("\u{feff}{MESSAGES}"),
        MESSAGES.replace('\n', "\r\n"),
        MESSAGES.replace('\n', "\r"),
        MESSAGES.replace('\n', "\n,,,,,\n\n"),
        MESSAGES.replace(',', ";").replace('.', ","),
        MESSAGES.replace(',', "\t"),
        MESSAGES.replace(',', ", "),
        MESSAGES.trim_end().into(),
        each_row(|line| format!("\"{}\"", line.replace(',', "\",\""))),
        each_row(|line| format!("{line}.0,null")),
        // With an exponent and every digit.
        each_row(|line| {
            let cells: Vec<_> = line.split(',').map(with_exponent).collect();
            cells.join(",")
        }),
    ];
    let saved = [
        utf16(&format!("\u{feff}{MESSAGES}"), u16::to_le_bytes),
        utf16(MESSAGES, u16::to_be_bytes),
        gzip.finish().unwrap(),
    ];
    let clean = replay(MESSAGES, Some(BOOK), false).unwrap();
    for bytes in texts.map(String::into_bytes).into_iter().chain(saved) {
        assert_same_results(
            &clean,
            &replay(bytes, Some(&format!("Ask,Size,Bid,Size\n{BOOK}")), false).unwrap(),
        );
    }
    let rounded = replay(
        each_row(|line| format!("{}{}", &line[..5], &line[line.find(',').unwrap()..])),
        Some(BOOK),
        false,
    )
    .unwrap();
    assert_eq!(numbers(&rounded, "trades", "quantity"), numbers(&clean, "trades", "quantity"));
}

#[test]
fn a_damaged_or_mismatched_file_is_refused_with_its_line() {
    let messages = [
        ("34200.2,1,12,50,5000,1", "34200.2,1,12,50", "m.csv:2: a message has 6 cells"),
        ("34200.2,1", "34200,2,1", "is there an index column, or a decimal comma?"),
        ("34200.2,", "34200.05,", "m.csv:2: the time 34200.05 is before"),
        ("34200.2,", "09:30:00.2,", "use seconds after midnight"),
        ("34200.2,", "#N/A,", "m.csv:2: the time is `#N/A`"),
        ("34200.1,", "n/a,", "m.csv:1: the time is `n/a`"),
        ("34200.1,", "3.42E+04,", "m.csv:1: the time is `3.42E+04`"),
        ("34200.2,1,", "34200.2,9,", "m.csv:2: the type is 9"),
        ("12,50,5000,1", "12,50,0.5,1", "dollars times 10,000"),
        ("12,50,5000,1", "1.2E+07,50,5000,1", "a spreadsheet has rounded it"),
        ("12,50,5000,1", "12,-50,5000,1", "the number of shares is -50"),
        ("12,50,5000,1", "12,50,5000,0", "the side is 0"),
        (
            "12,50,5000,1",
            "12,51,5000,1",
            "m.csv:2: this message moves 51 shares at 5000, and the book does not change to match",
        ),
        ("34203.5,1,13,10,5100,-1\n", "", "the messages have ended, and the book file goes on"),
        (
            "34200.1,",
            "time,type,x,price,size,side\n34200.1,",
            "m.csv:1: the header has `price` as column 4",
        ),
        (MESSAGES, "PAR1", "it is a Parquet file"),
        (MESSAGES, BOOK, "is this the book file?"),
        (MESSAGES, "PK\x03\x04", "it is an archive"),
    ];
    for (old, new, expected) in messages {
        let failure = replay(MESSAGES.replace(old, new), Some(BOOK), false).unwrap_err();
        assert!(matches!(failure, Failure::Input(_)));
        assert_contains(&failure.to_string(), expected);
    }
    let books = [
        ("5100,10,5000,90\n", "", "the book file has ended"),
        (BOOK, &"10,1,9000,1\n".repeat(10), "the bid is not below the ask"),
        ("5200,100,5000,100", "NaN,NaN,5000,100", "b.csv:1: the price is `NaN`"),
        ("5200,100,5000,100", "0,5200,100,5000,100", "b.csv:1: this row has 5 cells"),
    ];
    books.into_iter().for_each(|(old, new, expected)| {
        assert_contains(
            &replay(MESSAGES, Some(&BOOK.replace(old, new)), false).unwrap_err().to_string(),
            expected,
        )
    });
    assert_contains(&replay("", None, false).unwrap_err().to_string(), "holds no orders or trades");
}

#[test]
fn an_export_replays_to_the_same_trades_and_book() {
    for warm_up in [0, 50] {
        let plugins = "Chaos(traders: (count: 4)), ZeroIntelligence(limit_rate: 1, market_rate: 0.5, window: 4), Cancellations(rate: 0.05), Orders(), Trades()";
        let sandbox = Sandbox::with(&scenario(
            1000,
            plugins,
            &format!("seed: 1, replicates: 2, warm_up: (time: {warm_up}), stop: (time: 1000)"),
        ));
        sandbox.expect(0, "run s.ron --out a");
        sandbox.expect(0, "export a --replicate 1 --levels 3 --out files");
        let check = if warm_up == 0 { "--check-only" } else { "" };
        sandbox.expect(
            0,
            &format!("replay files/message.csv --book files/orderbook.csv --out b {check}"),
        );
        let (simulated, replayed) = (sandbox.results("a"), sandbox.results("b"));
        let second = |column| {
            only(
                numbers(&simulated, "trades", column),
                &numbers(&simulated, "trades", "replicate"),
                1.0,
            )
        };
        assert_eq!(numbers(&replayed, "trades", "quantity"), second("quantity"));
        assert_eq!(
            numbers(&replayed, "trades", "price"),
            second("price").iter().map(|price| 100.0 * price).collect::<Vec<_>>()
        );
        assert_eq!(count(&replayed, "top_right_rows"), count(&replayed, "messages"));
        assert_eq!(count(&replayed, "unknown_orders") > 0.0, warm_up > 0);
        assert_contains(&sandbox.expect(2, "export a --out files"), "exists");
    }
}

#[test]
fn a_comparison_finds_a_model_near_its_own_replay_and_far_from_another() {
    let plugins = r#"SantaFe(limit_rate: "$alpha", market_rate: 1, cancel_rate: 0.05, window: 30), Orders(), StylisedFacts(every: 1)"#;
    let sandbox = Sandbox::with(&scenario(
        10_000,
        plugins,
        r#"seed: 1, params: {"alpha": 0.1}, warm_up: (time: 100), stop: (time: 3000)"#,
    ));
    let calls = [
        "run s.ron --out a",
        "run s.ron --out b --set alpha=0.4",
        "export a",
        "replay a/lobster/message.csv --book a/lobster/orderbook.csv --out r",
    ];
    calls
        .into_iter()
        .chain(["compare a r --out near", "compare a b --out far"])
        .for_each(|call| _ = sandbox.expect(0, call));
    let distances = |folder| {
        numbers(&sandbox.results(folder), "differences", "distance")
            .into_iter()
            .filter(|distance| !distance.is_nan())
            .collect::<Vec<_>>()
    };
    assert!(
        distances("near").len() == 7 && distances("near").iter().all(|&distance| distance < 0.02),
        "{:?}",
        distances("near")
    );
    assert!(distances("far")[0] > 0.3);
    assert_contains(&sandbox.read("far/figures/spread.svg"), "second: b");
    assert_contains(&sandbox.expect(2, "compare a far"), "has no stylised facts");
}

#[test]
fn columns_are_found_by_name() {
    let moved = |text: &str, order: &[usize], header: &str| {
        let row = |line: &str| {
            order
                .iter()
                .map(|&cell| line.split(',').nth(cell).unwrap_or("7"))
                .collect::<Vec<_>>()
                .join(",")
        };
        format!("{header}\n{}", text.lines().map(row).collect::<Vec<_>>().join("\n"))
    };
    let messages =
        moved(MESSAGES, &[9, 4, 0, 5, 3, 2, 1], ",Price,Event time,Direction,Size,ID,Event type");
    let book = moved(BOOK, &[9, 2, 3, 0, 1], "time,bid_price_1,bid_size_1,ask_price_1,ask_size_1");
    assert_same_results(
        &replay(MESSAGES, Some(BOOK), false).unwrap(),
        &replay(messages, Some(&book), false).unwrap(),
    );
}

#[test]
fn a_locked_row_is_counted_and_loses_no_order() {
    let messages =
        "1,1,1,5,10,1\n2,1,2,5,11,-1\n3,1,3,4,11,1\n4,3,3,4,11,1\n5,1,4,3,12,1\n6,3,2,5,11,-1\n";
    let book = "99,0,10,5\n11,5,10,5\n11,5,11,4\n11,5,10,5\n11,5,12,3\n99,0,12,3\n";
    let results = replay(messages, Some(book), false).unwrap();
    let quantities =
        ["locked_rows", "stale_orders", "unknown_orders", "corrections", "top_right_rows"];
    assert_eq!(quantities.map(|quantity| count(&results, quantity)), [2.0, 0.0, 0.0, 0.0, 4.0]);
    assert_eq!(numbers(&results, "quotes", "bid_depth").last(), Some(&8.0));
}

#[test]
fn hidden_trades_that_all_have_one_side_get_it_from_the_quotes() {
    let messages = "1,1,1,5,100,1\n1,1,2,5,104,-1\n2,5,0,1,104,1\n3,5,0,1,102,1\n4,5,0,1,101,1\n5,5,0,1,102,1\n";
    let results = replay(messages, None, false).unwrap();
    assert_eq!(words(&results, "trades", "aggressor"), ["buy", "sell", "sell", "buy"]);
    assert_eq!(numbers(&results, "messages", "side_is_inferred"), [0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
    assert_contains(&results.manifest().warnings[0].message, "inferred from the quotes");
    let own = replay(messages.replace("1,101,1", "1,101,-1"), None, false).unwrap();
    assert_eq!(words(&own, "trades", "aggressor"), ["sell", "sell", "buy", "sell"]);
}

#[test]
fn a_cut_file_has_the_same_unknown_orders_with_its_book_and_exports_its_own_prices() {
    let plugins = "SantaFe(limit_rate: 0.3, market_rate: 2, cancel_rate: 0.1, window: 9), Orders()";
    let sandbox =
        Sandbox::with(&scenario(1000, plugins, "seed: 1, warm_up: (time: 50), stop: (time: 300)"));
    let calls = [
        "run s.ron --out a",
        "export a --levels 2 --cut --out f",
        "replay f/message.csv --book f/orderbook.csv --out b",
        "export b --out g",
    ];
    calls.into_iter().for_each(|call| _ = sandbox.expect(0, call));
    let (text, mut submitted) = (sandbox.read("f/message.csv"), std::collections::HashSet::new());
    let rows = || text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let unknown =
        rows()
            .filter(|row| {
                if row[1] == "1" { !submitted.insert(row[2]) } else { !submitted.contains(row[2]) }
            })
            .count();
    let alone = replay(&text, None, false).unwrap();
    assert_eq!(
        [&sandbox.results("b"), &alone].map(|results| count(results, "unknown_orders")),
        [unknown as f64; 2]
    );
    let trades = |text: &str| {
        text.lines()
            .filter(|line| line.contains(",4,"))
            .filter(|line| line.split(',').nth(1) == Some("4"))
            .map(|line| line.split(',').skip(3).collect())
            .collect::<Vec<String>>()
    };
    assert!(unknown > 50 && trades(&text) == trades(&sandbox.read("g/message.csv")));
}
