//! Databento's market-by-order files.

use dbn::encode::{DbnEncoder, EncodeRecord};
use dbn::{MboMsg, MetadataBuilder, RecordHeader, SType, Schema};

use crate::replay::{count, replay};
use crate::support::*;

const START: u64 = 1_752_759_000;

/// Seconds, action, side, cents, size, order and flags.
type Record = (f64, char, char, i64, u32, u64, u8);

/// A snapshot, a crossed book and its auction, and then each thing that can happen to an order.
const RECORDS: [Record; 27] = [
    (-9e4, 'A', 'B', 1000, 10, 1, 40),
    (-9e4, 'A', 'A', 1002, 10, 2, 40),
    (0.5, 'A', 'B', 1002, 4, 3, 128),
    (1.0, 'T', 'N', 1002, 4, 0, 0),
    (1.0, 'F', 'N', 1002, 4, 3, 0),
    (1.0, 'F', 'N', 1002, 4, 2, 0),
    (1.0, 'M', 'A', 1002, 6, 2, 0),
    (1.0, 'C', 'B', 1002, 4, 3, 128),
    (2.0, 'A', 'B', 1000, 5, 4, 128),
    // The first loses its place by growing, and the second keeps its own by shrinking.
    (3.0, 'M', 'B', 1000, 12, 1, 128),
    (3.5, 'M', 'B', 1000, 3, 4, 128),
    (4.0, 'T', 'A', 1000, 5, 0, 0),
    (4.0, 'F', 'B', 1000, 3, 4, 0),
    (4.0, 'F', 'B', 1000, 2, 1, 0),
    (4.0, 'C', 'B', 1000, 3, 4, 0),
    (4.0, 'C', 'B', 1000, 2, 1, 128),
    // A resting order is moved across the spread, into an iceberg.
    (5.0, 'T', 'B', 1002, 8, 1, 0),
    (5.0, 'F', 'B', 1002, 8, 1, 0),
    (5.0, 'F', 'A', 1002, 8, 2, 0),
    (5.0, 'M', 'A', 1002, 1, 2, 0),
    (5.0, 'M', 'B', 1001, 2, 1, 128),
    // It is crossed within one event.
    (6.0, 'A', 'A', 1001, 7, 5, 0),
    (6.0, 'C', 'B', 1001, 2, 1, 128),
    (7.0, 'T', 'B', 1001, 9, 0, 128),
    (8.0, 'N', 'N', 0, 0, 0, 128),
    (8.0, 'C', 'A', 1001, 3, 5, 128),
    (9.0, 'R', 'N', 0, 0, 0, 8),
];

fn nanoseconds(seconds: f64) -> u64 {
    (START * 1_000_000_000).strict_add_signed((seconds * 1e9) as i64)
}

fn csv(records: &[Record], is_pretty: bool) -> String {
    let row = |&(seconds, action, side, cents, size, order, flags): &Record| {
        let (time, price) = match (is_pretty, cents) {
            (false, 0) => (nanoseconds(seconds).to_string(), i64::MAX.to_string()),
            (false, _) => (nanoseconds(seconds).to_string(), format!("{cents}0000000")),
            (true, 0) => (format!("2025-07-17T13:30:{:012.9}Z", seconds.max(0.0)), String::new()),
            (true, _) => (
                format!("2025-07-17 15:30:{:04.1}+02:00", seconds.max(0.0)),
                (cents as f64 / 100.0).to_string(),
            ),
        };
        format!("{time},{time},160,2,77,{action},{side},{price},{size},{order},{flags},ABC\n")
    };
    let header = "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,order_id,flags,symbol\n";
    header.to_owned() + &records.iter().map(row).collect::<String>()
}

fn binary(schema: Schema) -> Vec<u8> {
    let metadata = MetadataBuilder::new().dataset("XNAS.ITCH").schema(Some(schema)).start(0);
    let (metadata, mut bytes) = (
        metadata.stype_in(Some(SType::InstrumentId)).stype_out(SType::InstrumentId).build(),
        Vec::new(),
    );
    let mut encoder = DbnEncoder::new(&mut bytes, &metadata).unwrap();
    for (seconds, action, side, cents, size, order_id, flags) in RECORDS {
        let (hd, price) = (
            RecordHeader::new::<MboMsg>(dbn::rtype::MBO, 2, 77, nanoseconds(seconds)),
            cents * 10_000_000,
        );
        let (action, side, flags) = (action as u8 as _, side as u8 as _, flags.into());
        encoder
            .encode_record(&MboMsg {
                hd,
                order_id,
                price,
                size,
                flags,
                action,
                side,
                ..MboMsg::default()
            })
            .unwrap();
    }
    bytes
}

#[test]
fn each_action_does_what_the_vendor_says() {
    let results = replay(csv(&RECORDS, false), None, false).unwrap();
    let trades = |column| numbers(&results, "trades", column);
    assert_eq!(trades("time"), [1.0, 4.0, 4.0, 5.0, 5.0, 7.0]);
    assert_eq!(trades("quantity"), [4.0, 3.0, 2.0, 6.0, 2.0, 9.0]);
    assert_eq!(trades("hidden"), [1.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
    assert_eq!(
        words(&results, "trades", "aggressor"),
        ["buy", "sell", "sell", "buy", "buy", "buy"]
    );
    let after = |time: f64| {
        let row = numbers(&results, "quotes", "time").partition_point(|&quoted| quoted <= time) - 1;
        ["bid_depth", "ask_depth", "ask_quantity"]
            .map(|column| numbers(&results, "quotes", column)[row])
    };
    let expected = [
        [10.0, 10.0, 10.0],
        [10.0, 6.0, 6.0],
        [10.0, 6.0, 6.0],
        [2.0, 1.0, 1.0],
        [0.0, 8.0, 7.0],
        [0.0, 5.0, 4.0],
        [0.0; 3],
    ];
    assert_eq!([0.5, 1.0, 4.0, 5.0, 6.0, 8.0, 9.0].map(after), expected);
    let quantities = ["unknown_orders", "stale_orders", "tick", "first_second"];
    assert_eq!(quantities.map(|quantity| count(&results, quantity)), [0.0, 0.0, 1e7, START as f64]);
}

#[test]
fn every_encoding_gives_the_same_tables() {
    let (clean, pretty) = (replay(csv(&RECORDS, false), None, false).unwrap(), csv(&RECORDS, true));
    let packed = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();
    let european = pretty.replace(',', ";").replace("10.0", "10,0").replace('\n', "\r\n");
    let forms = [
        binary(Schema::Mbo),
        packed(&binary(Schema::Mbo)),
        packed(pretty.as_bytes()),
        utf16(&pretty, u16::to_le_bytes),
        european.into(),
    ];
    forms
        .into_iter()
        .for_each(|bytes| assert_same_results(&clean, &replay(bytes, None, false).unwrap()));
}

#[test]
fn one_of_several_instruments_must_be_named() {
    let text = csv(&RECORDS, false);
    let others = |line: &str| {
        format!(
            "{line}\n{}\n{}\n",
            line.replace(",77,", ",78,").replace("ABC", "XYZ"),
            line.replace(",2,77,", ",3,79,").replace("ABC", "XYZ")
        )
    };
    let (header, rows) = text.split_once('\n').unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("m.csv", format!("{header}\n{}", rows.lines().map(others).collect::<String>()));
    for option in ["", "--instrument XYZ", "--instrument abc"] {
        assert_contains(
            &sandbox.expect(2, &format!("replay m.csv {option}")),
            "one of ABC, XYZ/2, XYZ/3",
        );
    }
    for name in ["ABC", "78", "XYZ/3"] {
        sandbox.expect(0, &format!("replay m.csv --instrument {name} --out a --overwrite"));
        assert_same_results(&sandbox.results("a"), &replay(&text, None, false).unwrap());
    }
}

#[test]
fn other_formats_and_damaged_files_are_refused_with_the_cause() {
    let (text, whole) = (csv(&RECORDS, false), binary(Schema::Mbo));
    let with = |record: Record| csv(&[&RECORDS[..9], &[record]].concat(), false).into_bytes();
    let cases = [
        (binary(Schema::Mbp10), "the schema mbp-10"),
        (whole[..whole.len() - 9].to_vec(), "record 27"),
        ("ts_event,action,bid_px_00\n1,A,2\n".into(), "market-by-price"),
        ("exchange,symbol,timestamp,local_timestamp\nx,y,1,2\n".into(), "Tardis"),
        (b"\x00\x0cS\x00\x00\x00\x00".to_vec(), "ITCH"),
        (
            text.replace("order_id", "id").into(),
            "m.csv:1: a market-by-order file has one column `order_id`",
        ),
        (
            text.replace(&nanoseconds(2.0).to_string(), "1752759002").into(),
            "m.csv:10: ts_event is `1752759002`",
        ),
        (text.replace(",5,4,128", ",5,6.4E+12,128").into(), "a spreadsheet has rounded it"),
        (text.replace("10000000000,5,", "10.01,5,").into(), "write every price like"),
        (text[..text.len() - 12].into(), "m.csv:28: this row has"),
        (with((0.1, 'A', 'B', 999, 1, 9, 128)), "keep the records in their original order"),
        (with((3.0, 'A', 'B', -200_000_000, 1, 9, 128)), "the price is -2000000"),
        (with((3.0, 'A', 'B', 999, 1, 0, 144)), "a whole price level"),
        (with((3.0, 'A', 'N', 999, 1, 9, 128)), "has no side"),
        (with((3.0, 'X', 'B', 999, 1, 9, 128)), "the action is `X`"),
        (with((3.0, 'A', 'B', 999, 1, 0, 192)), "top of book"),
    ];
    cases.into_iter().for_each(|(bytes, cause)| {
        assert_contains(&replay(bytes, None, false).unwrap_err().to_string(), cause)
    });
}

/// Each row has the seconds of `ts_recv`, and then `ts_event`, the price, the flags and the symbol of a new bid.
fn bids(rows: &[(u8, &str, &str, u8, &str)]) -> String {
    let row =
        |(order, (received, time, price, flags, symbol)): (u64, &(u8, &str, &str, u8, &str))| {
            format!(
                "2025-07-17T14:00:{received:02}Z,{time},A,B,{price},5,{order},{flags},{symbol}\n"
            )
        };
    "ts_recv,ts_event,action,side,price,size,order_id,flags,symbol\n".to_owned()
        + &(1..).zip(rows).map(row).collect::<String>()
}

#[test]
fn times_and_prices_are_read_as_the_vendor_and_pandas_write_them() {
    let at = |second: u8| format!("2025-07-17T14:00:{second:02}Z");
    let of_times = |times: [&str; 3]| {
        numbers(
            &replay(bids(&[0, 1, 2].map(|row| (9, times[row], "10", 128, "X"))), None, false)
                .unwrap(),
            "orders",
            "time",
        )
    };
    assert_eq!(of_times([&at(5), "2025-07-17T13:50:00Z", &at(7)]), [0.0, 0.0, 2.0]);
    assert_eq!(of_times([&at(5), "", "18446744073709551615"]), [0.0, 4.0, 4.0]);
    assert_eq!(
        of_times([
            "2025-07-17 10:00:00-0400",
            "2025-07-17 16:00:01+02",
            "2025-07-17T19:30:02.0+05:30"
        ]),
        [0.0, 1.0, 2.0]
    );
    for (prices, expected) in [
        (["0.0067", "5e-05", "6.7E-3"], [6.7e6, 5e4, 6.7e6]),
        (["95000.000000000", "1000000.000000000", "94995"], [95e12, 1e15, 94995e9]),
        (["-0.25", "0", "0.5"], [-2.5e8, 0.0, 5e8]),
    ] {
        let results = replay(
            bids(&prices.map(|price| (0, "2025-07-17T14:00:00Z", price, 128, "X"))),
            None,
            false,
        )
        .unwrap();
        assert_eq!(numbers(&results, "orders", "price"), expected);
    }
    let unsorted = bids(&[(9, &at(1), "10", 128, "X"), (2, &at(2), "10", 128, "X")]);
    assert_contains(
        &replay(unsorted, None, false).unwrap_err().to_string(),
        "ts_recv is 7 s before",
    );
    let sandbox = Sandbox::new();
    sandbox.write("m.csv", bids(&[(0, &at(0), "10", 132, "X")]));
    assert_contains(&sandbox.expect(0, "replay m.csv --out a"), "F_MAYBE_BAD_BOOK");
}

#[test]
fn replays_in_two_markets_share_their_time_0() {
    let sandbox = Sandbox::new();
    let rows = [(0, "AA"), (30, "BB"), (40, "AA"), (40, "BB")]
        .map(|(second, symbol)| (second, format!("2025-07-17T14:00:{second:02}Z"), symbol));
    let rows =
        rows.each_ref().map(|(second, time, symbol)| (*second, &time[..], "10", 128, *symbol));
    let (both, later) =
        (sandbox.write("m.csv", bids(&rows)), sandbox.write("n.csv", bids(&[rows[1], rows[3]])));
    for second in [&both, &later] {
        let results = run_text(&format!(
            r#"Scenario(markets: [Market(name: "a", max_price: 1e15), Market(name: "b", max_price: 1e15)], plugins: [Orders(),
            Replay(market: "a", messages: {both:?}, instrument: "AA"), Replay(market: "b", messages: {second:?}, instrument: "BB")])"#
        ));
        assert_eq!(
            only(results.floats("orders", "time"), &results.texts("orders", "market"), "b")[0],
            30.0
        );
    }
}

#[test]
fn joined_files_are_read_whole_and_ids_may_change_by_the_day() {
    let day = |day: u64, ids: [u32; 2]| {
        let (start, date) = ((20_286 + day) * 86_400_000_000_000, |day: u64| {
            time::Date::from_julian_day(2_460_874 + day as i32).unwrap()
        });
        let mapping = |(name, first): (&str, u32)| dbn::SymbolMapping {
            raw_symbol: name.into(),
            intervals: (0..2)
                .map(|day| dbn::MappingInterval {
                    start_date: date(day),
                    end_date: date(day + 1),
                    symbol: (first + day as u32).to_string(),
                })
                .collect(),
        };
        let metadata = MetadataBuilder::new()
            .dataset("XNAS.ITCH")
            .schema(Some(Schema::Mbo))
            .start(start)
            .stype_in(Some(SType::RawSymbol));
        let metadata = metadata
            .stype_out(SType::InstrumentId)
            .mappings([("AA", 7), ("BB", 8)].map(mapping).into())
            .build();
        let mut encoder = DbnEncoder::new(Vec::new(), &metadata).unwrap();
        for (id, price) in ids.into_iter().zip([10, 20]) {
            let hd = RecordHeader::new::<MboMsg>(
                dbn::rtype::MBO,
                2,
                id,
                if day == 0 { start } else { dbn::UNDEF_TIMESTAMP },
            );
            let (action, side) = (b'A' as _, b'B' as _);
            encoder
                .encode_record(&MboMsg {
                    hd,
                    order_id: day + 1,
                    price,
                    size: 1,
                    action,
                    side,
                    ts_recv: start,
                    ..MboMsg::default()
                })
                .unwrap();
        }
        encoder.get_ref().clone()
    };
    let sandbox = Sandbox::new();
    sandbox.write("m.dbn", [day(0, [7, 8]), day(1, [8, 9])].concat());
    sandbox.expect(0, "replay m.dbn --instrument BB --out a");
    assert_eq!(
        ["price", "time"].map(|column| numbers(&sandbox.results("a"), "orders", column)),
        [[20.0, 20.0], [0.0, 86_400.0]]
    );
}

#[test]
fn a_fit_leaves_out_a_daily_break() {
    let mut records = vec![(0.0, 'A', 'B', 999, 9, 1, 128), (0.0, 'A', 'A', 1002, 9, 2, 128)];
    for k in 0..600 {
        let (time, order) = (2.0 * k as f64 + if k < 300 { 0.0 } else { 2700.0 }, 10 + k);
        let (side, other, cents) = if k % 2 == 0 { ('B', 'A', 1000) } else { ('A', 'B', 1001) };
        records.extend([
            (time + 0.2, 'A', side, cents, 2, order, 128),
            (time + 1.0, 'T', other, cents, 1, 0, 0),
        ]);
        records.extend([
            (time + 1.0, 'C', side, cents, 1, order, 128),
            (time + 1.9, 'C', side, cents, 1, order, 128),
        ]);
    }
    let sandbox = Sandbox::new();
    sandbox.write("m.csv", csv(&records, false));
    let printed = sandbox.expect(0, "fit cont-stoikov-talreja m.csv --out fit");
    assert_contains(&printed, "the gap of 2700 s");
    assert_contains(&printed, "the data plainly reject");
    // The file ends in its 3,900th second, and is silent from 599.9 to 3300.2.
    assert_near(numbers(&sandbox.results("fit"), "fit_data", "seconds")[0], 3900.0 - 2700.3, 1e-3);
}

#[test]
fn the_spread_over_time_leaves_out_a_book_with_one_side() {
    let mut records = vec![
        (0.0, 'A', 'B', 1000, 5, 1, 128),
        (0.0, 'A', 'A', 1002, 5, 2, 128),
        (0.0, 'A', 'A', 2000, 5, 3, 128),
    ];
    for step in (0..100).chain(110..210) {
        if step == 110 {
            records.extend([
                (1000.0, 'C', 'A', 1002, 5, 2, 128),
                (1000.001, 'C', 'A', 2000, 5, 3, 128),
                (1100.0, 'A', 'A', 1002, 5, 4, 128),
            ]);
        }
        let (time, order) = (10.0 * step as f64 + 1.0, 10 + step);
        records.extend([
            (time, 'A', 'B', 999, 5, order, 128),
            (time + 1.0, 'C', 'B', 999, 5, order, 128),
        ]);
    }
    let sandbox = Sandbox::new();
    sandbox.write("m.csv", csv(&records, false));
    sandbox.expect(0, "replay m.csv --tick 10000000 --out a");
    sandbox.expect(0, "compare a a --out c");
    let results = sandbox.results("c");
    let spread = only(
        numbers(&results, "dynamics", "first"),
        &words(&results, "dynamics", "statistic"),
        "spread_over_time".into(),
    );
    assert_near(spread[0], 2.0 + 998.0 * 0.001 / 1992.0, 1e-5);
}
