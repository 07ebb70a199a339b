//! Bytes as people keep them, compressed or not and in UTF-8 or UTF-16; and the names of formats that we do not read.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

pub(super) type Input = Box<dyn BufRead + Send + Sync>;

pub(super) fn refusal(path: &Path, what: &str) -> String {
    format!(
        "cannot read {}: it is {what}. tickwalk reads LOBSTER's message files, and Databento's market-by-order (mbo) files as CSV or DBN",
        path.display()
    )
}

fn buffered(input: impl Read + Send + Sync + 'static) -> Input {
    Box::new(BufReader::with_capacity(1 << 16, input))
}

fn unpacked(path: &Path) -> io::Result<Input> {
    let mut input = buffered(File::open(path)?);
    Ok(match input.fill_buf()? {
        [0x1f, 0x8b, ..] => buffered(flate2::bufread::MultiGzDecoder::new(input)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            buffered(zstd::Decoder::with_buffer(input)?)
        }
        _ => input,
    })
}

/// Text comes as UTF-8.
pub(super) fn open(path: &Path) -> Result<Input, String> {
    let unreadable = |error: io::Error| format!("cannot read {}: {error}", path.display());
    let mut input = unpacked(path).map_err(unreadable)?;
    let start = input.fill_buf().map_err(unreadable)?;
    if let Some(other) = other_format(start) {
        return Err(refusal(path, other));
    }
    let encoding = match start {
        [0xef, 0xbb, 0xbf, ..] => {
            input.consume(3);
            return Ok(input);
        }
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => encoding_rs::UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => encoding_rs::UTF_16BE,
        _ => return Ok(input),
    };
    Ok(buffered(
        DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(input),
    ))
}

fn other_format(start: &[u8]) -> Option<&'static str> {
    let marks: [(&[&[u8]], _); 7] = [
        (
            &[b"PK\x03\x04", b"7z\xbc", b"\xd0\xcf\x11", b"BZh", b"\xfd7zXZ"],
            "an archive or a workbook; unpack it, or save it as CSV",
        ),
        (&[b"PAR1"], "a Parquet file; save it as CSV"),
        (&[b"ARROW1", b"FEA1"], "an Arrow file; save it as CSV"),
        (
            &[b"\xd4\xc3\xb2\xa1", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x0a\x0d\x0d\x0a"],
            "a capture of network packets",
        ),
        (&[b"\x00\x0cS\x00\x00"], "Nasdaq's raw TotalView-ITCH"),
        (&[b"{", b"[{"], "JSON"),
        (&[b"8=FIX", b"1128="], "a log of FIX messages"),
    ];
    marks
        .into_iter()
        .find(|(marks, _)| marks.iter().any(|mark| start.starts_with(mark)))
        .map(|(_, name)| name)
}

/// Tables that are known by the names of their columns.
pub(super) fn other_table(header: &[String]) -> Option<&'static str> {
    let tables: [(&[&str], _); 6] = [
        (&["bid_px_00"], "Databento's market-by-price data, which has no single orders"),
        (
            &["ts_event", "action", "depth"],
            "Databento's table of trades, which has no single orders",
        ),
        (&["open", "high", "low", "close"], "a table of bars"),
        (&["exchange", "local_timestamp"], "data from Tardis"),
        (&["is_buyer_maker"], "Binance's table of trades"),
        (&["sym_root", "time_m"], "TAQ data"),
    ];
    let has = |name: &&str| header.iter().any(|column| column == name);
    tables.into_iter().find(|(names, _)| names.iter().all(has)).map(|(_, name)| name)
}
