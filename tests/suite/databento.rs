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
        (with((3.0, 'A', 'B', -5, 1, 9, 128)), "the price is -0.05"),
        (with((3.0, 'A', 'N', 999, 1, 9, 128)), "has no side"),
        (with((3.0, 'X', 'B', 999, 1, 9, 128)), "the action is `X`"),
        (with((3.0, 'A', 'B', 999, 1, 0, 192)), "top of book"),
    ];
    cases.into_iter().for_each(|(bytes, cause)| {
        assert_contains(&replay(bytes, None, false).unwrap_err().to_string(), cause)
    });
}
