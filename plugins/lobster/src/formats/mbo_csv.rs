//! Databento's CSV, as the vendor or pandas writes it: prices in units of 1e-9 or decimal, and times in nanoseconds
//! or as ISO text.

use tickwalk_engine::{Price, Side};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::mbo::{Record, Records};
use super::rows::{Rows, without_exponent};
use crate::message::MAX_SHARES;

const NEEDED: [&str; 7] = ["ts_event", "action", "side", "price", "size", "order_id", "flags"];
const OPTIONAL: [&str; 4] = ["instrument_id", "publisher_id", "symbol", "ts_recv"];
/// The rows that decide the unit of prices.
const PREVIEW: usize = 10_000;
/// Prices are in units of 1e-9 if most are this large, which is then a tenth of a cent, and lack the vendor's nine decimals.
const LEAST_FIXED: i64 = 1_000_000;
/// In 1973. A smaller number is a time in another unit.
const LEAST_NANOSECONDS: u64 = 100_000_000_000_000_000;

pub(super) struct Csv {
    rows: Rows,
    needed: [usize; 7],
    optional: [Option<usize>; 4],
    is_decimal: bool,
}

impl Csv {
    pub fn new(rows: Rows) -> Result<Csv, String> {
        let find = |name: &str| rows.header().iter().position(|column| column == name);
        let lacking = NEEDED
            .iter()
            .find(|&&name| rows.header().iter().filter(|column| *column == name).count() != 1);
        if let Some(name) = lacking {
            return Err(rows.header_fault(format!(
                "a market-by-order file has one column `{name}`; it needs {}",
                NEEDED.join(", ")
            )));
        }
        let (needed, optional) =
            (NEEDED.map(|name| find(name).unwrap_or_default()), OPTIONAL.map(find));
        let (mut preview, mut votes) = (Rows::open(rows.path())?, 0);
        for _ in 0..PREVIEW {
            if preview.advance()?.is_none() {
                break;
            }
            let cell = preview.cell(needed[3]);
            let has_nine_decimals = cell.len() > 10 && cell[cell.len() - 10] == b'.';
            votes += match number(cell) {
                None | Some((0, 0) | (Price::MAX, _)) => 0,
                Some((whole, _)) if whole.abs() < LEAST_FIXED || has_nine_decimals => 1,
                Some(_) => -1,
            };
        }
        Ok(Csv { rows, needed, optional, is_decimal: votes > 0 })
    }

    fn wrong(&self, column: usize, remedy: &str) -> String {
        self.rows.fault(format!(
            "{} is `{}`; {remedy}",
            self.rows.header()[column],
            self.rows.text(column)
        ))
    }

    fn text(&self, column: usize) -> &str {
        str::from_utf8(self.rows.cell(column)).unwrap_or_default()
    }

    fn whole<T: TryFrom<u64>>(&self, column: usize) -> Result<T, String> {
        let whole = match self.text(column).parse() {
            Ok(whole) => Some(whole),
            Err(_) => u64::try_from(self.rows.integer(column, &self.rows.header()[column])?).ok(),
        };
        whole
            .and_then(|whole| whole.try_into().ok())
            .ok_or_else(|| self.wrong(column, "that is out of range"))
    }

    fn is_missing(&self, column: usize) -> bool {
        ["", "nan", "nat", "null", "18446744073709551615"]
            .iter()
            .any(|missing| self.text(column).eq_ignore_ascii_case(missing))
    }

    fn time(&self, column: usize) -> Result<u64, String> {
        let text = self.text(column);
        let iso = |text: &str| {
            u64::try_from(OffsetDateTime::parse(text, &Rfc3339).ok()?.unix_timestamp_nanos()).ok()
        };
        // polars writes the offset without a colon, databases without minutes, and a time without one is in UTC.
        let mended =
            || match text.rfind(['+', '-']).filter(|&at| at > 10).map(|at| text.split_at(at)) {
                Some((time, offset)) => iso(&format!(
                    "{}{}:{:0<2}",
                    time.trim_end(),
                    offset.get(..3)?,
                    offset[3..].trim_start_matches(':')
                )),
                None => iso(&format!("{}Z", text.trim_end_matches(" UTC"))),
            };
        let time = text
            .parse()
            .ok()
            .or_else(|| iso(text))
            .or_else(mended)
            .filter(|time| (LEAST_NANOSECONDS..u64::MAX).contains(time));
        time.ok_or_else(|| self.wrong(column, "use nanoseconds since 1970 in plain digits, or a time such as 2025-07-17T13:30:00.000000001Z"))
    }

    fn price(&self, column: usize) -> Result<Option<Price>, String> {
        if self.is_missing(column) {
            return Ok(None);
        }
        let price = match number(self.rows.cell(column)) {
            Some((Price::MAX, _)) => return Ok(None),
            Some((whole, billionths)) if self.is_decimal => {
                whole.checked_mul(1_000_000_000).and_then(|whole| whole.checked_add(billionths))
            }
            Some((whole, 0)) => Some(whole),
            _ => None,
        };
        price.map(Some).ok_or_else(|| {
            self.wrong(column, "write every price like 5.51, or every one like 5510000000")
        })
    }
}

/// A number's whole part and its billionths, both with its sign.
fn number(cell: &[u8]) -> Option<(i64, i64)> {
    // pandas writes a small price like 5e-05.
    if cell.array_windows().any(|pair| matches!(pair, b"e-" | b"E-")) {
        let billionths = (str::from_utf8(cell).ok()?.replace(',', ".").parse::<f64>().ok()? * 1e9)
            .round() as i64;
        return Some((billionths / 1_000_000_000, billionths % 1_000_000_000));
    }
    let (sign, cell) = cell.strip_prefix(b"-").map_or((1, cell), |rest| (-1, rest));
    let (whole, decimals) = without_exponent(cell).or_else(|| {
        let mut parts = cell.splitn(2, |byte| b".,".contains(byte));
        Some((
            str::from_utf8(parts.next()?).ok()?.parse().ok().filter(|&whole| whole >= 0)?,
            parts.next().unwrap_or_default(),
        ))
    })?;
    let digit = |place: usize| i64::from(decimals.get(place).map_or(0, |digit| digit - b'0'));
    // A float may have been written as 5.5099999999999998.
    let billionths =
        || (0..9).fold(0, |sum, place| 10 * sum + digit(place)) + i64::from(digit(9) >= 5);
    decimals.iter().all(u8::is_ascii_digit).then(|| (sign * whole, sign * billionths()))
}

impl Records for Csv {
    fn read(&mut self) -> Result<Option<Record>, String> {
        let Some(cells) = self.rows.advance()? else { return Ok(None) };
        let (
            [time, action, side, price, size, order, flags],
            [instrument, publisher, symbol, received],
        ) = (self.needed, self.optional);
        // Only a symbol at the end may be empty.
        let width = self.rows.header().len();
        if cells != width && (cells + 1 != width || symbol != Some(cells)) {
            return Err(self.rows.fault(format!("this row has {cells} cells, and the header {width}; is it cut short, or is there a decimal comma?")));
        }
        // Files that were joined repeat their header.
        if self.rows.cell(time) == b"ts_event" {
            return self.read();
        }
        let received = received
            .filter(|&column| !self.is_missing(column))
            .and_then(|column| self.time(column).ok());
        Ok(Some(Record {
            time: received.filter(|_| self.is_missing(time)).map_or_else(|| self.time(time), Ok)?,
            received,
            action: match self.rows.cell(action) {
                [letter] => letter.to_ascii_uppercase(),
                _ => return Err(self.wrong(action, "it must be A, C, M, R, T, F or N")),
            },
            side: match self.rows.cell(side) {
                b"B" | b"b" => Some(Side::Buy),
                b"A" | b"a" => Some(Side::Sell),
                b"N" | b"n" => None,
                _ => return Err(self.wrong(side, "it must be B, A or N")),
            },
            price: self.price(price)?,
            size: Some(self.whole(size)?)
                .filter(|&size| size <= MAX_SHARES as u64)
                .ok_or_else(|| self.wrong(size, "it must be at most 1e12"))?,
            order: self.whole(order)?,
            flags: self.whole(flags)?,
            instrument: instrument.map_or(Ok(0), |column| self.whole(column))?,
            publisher: publisher.map_or(Ok(0), |column| self.whole(column))?,
        }))
    }

    fn symbol(&self) -> &str {
        self.optional[2].map_or("", |column| self.text(column))
    }

    fn fault(&self, message: &str) -> String {
        self.rows.fault(message)
    }
}
