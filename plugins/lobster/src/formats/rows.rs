//! Rows of cells, with any delimiter and line ends, below any title or header.

use std::io::BufRead;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::input::{self, Input};
use super::plain::Plain;

/// A row of 200 levels takes about 5,000 bytes.
const MAX_LINE: usize = 1 << 20;
const MAX_TITLE_LINES: u64 = 50;

/// A header with one of these is Databento's, whose rows hold words too.
const NAMED: [&str; 2] = ["ts_event", "ts_recv"];

pub(super) struct Rows {
    path: PathBuf,
    input: Input,
    /// Of the current line, from 1.
    number: u64,
    line: Vec<u8>,
    cells: Vec<Range<usize>>,
    plain: Plain,
    after_return: bool,
    /// Known from the first row of numbers on.
    delimiter: Option<u8>,
    /// The cells of the last line above the rows, in lower case, and its number.
    header: (u64, Vec<String>),
    /// The first row is read on opening, to find the header, and then given by the first `advance`.
    first: Option<Option<usize>>,
}

impl Rows {
    pub fn open(path: &Path) -> Result<Rows, String> {
        Rows::new(path, input::open(path)?)
    }

    pub fn new(path: &Path, input: Input) -> Result<Rows, String> {
        let mut rows = Rows {
            path: path.into(),
            input,
            number: 0,
            line: Vec::new(),
            cells: Vec::new(),
            plain: Plain::default(),
            after_return: false,
            delimiter: None,
            header: (0, Vec::new()),
            first: None,
        };
        rows.first = Some(rows.advance()?);
        Ok(rows)
    }

    pub fn header(&self) -> &[String] {
        &self.header.1
    }

    pub fn is_named(&self) -> bool {
        self.header().iter().any(|name| NAMED.contains(&name.as_str()))
    }

    pub fn header_fault(&self, message: impl std::fmt::Display) -> String {
        format!("{}:{}: {message}", self.path.display(), self.header.0)
    }

    /// The file and the current line.
    pub fn place(&self) -> String {
        format!("{}:{}", self.path.display(), self.number)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    #[cold]
    pub fn fault(&self, message: impl std::fmt::Display) -> String {
        format!("{}: {message}", self.place())
    }

    fn read_line(&mut self) -> std::io::Result<bool> {
        self.line.clear();
        self.number += 1;
        loop {
            let bytes = self.input.fill_buf()?;
            if bytes.is_empty() {
                return Ok(!self.line.is_empty());
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && bytes[0] == b'\n');
            let end = bytes[start..]
                .iter()
                .position(|&byte| byte == b'\n' || byte == b'\r')
                .map(|length| start + length);
            self.line.extend_from_slice(&bytes[start..end.unwrap_or(bytes.len())]);
            self.after_return = end.is_some_and(|end| bytes[end] == b'\r');
            let used = end.map_or(bytes.len(), |end| end + 1);
            self.input.consume(used);
            if end.is_some() {
                return Ok(true);
            } else if self.line.len() > MAX_LINE {
                return Err(std::io::Error::other(
                    "the line is over a megabyte long, so this is no table of orders",
                ));
            }
        }
    }

    /// Takes the next row if it is plain and all in the buffer.
    fn read_plain(&mut self) -> std::io::Result<Option<usize>> {
        let bytes = self.input.fill_buf()?;
        let start = usize::from(self.after_return && bytes.first() == Some(&b'\n'));
        self.cells.clear();
        let length = self
            .delimiter
            .and_then(|delimiter| self.plain.read(&bytes[start..], delimiter, &mut self.cells));
        let Some(end) = length.map(|length| start + length) else { return Ok(None) };
        self.line.clear();
        self.line.extend_from_slice(&bytes[start..end]);
        (self.number, self.after_return) = (self.number + 1, bytes[end] == b'\r');
        self.input.consume(end + 1);
        Ok(Some(self.cells.len()))
    }

    /// Moves to the next row, past blank rows, comments, and any title or header. Returns its number of cells.
    pub fn advance(&mut self) -> Result<Option<usize>, String> {
        if let Some(first) = self.first.take() {
            return Ok(first);
        }
        self.plain.wholes.clear();
        if let Some(cells) =
            self.read_plain().map_err(|error| self.fault(format!("cannot read on: {error}")))?
        {
            return Ok(Some(cells));
        }
        self.plain.wholes.clear();
        while self.read_line().map_err(|error| self.fault(format!("cannot read on: {error}")))? {
            let first = self.line.iter().position(|byte| !b" \t,;|\"\x1a".contains(byte));
            // A capital after the mark may be a spreadsheet's `#N/A`, in a row that must not vanish.
            let is_comment = |at: usize| {
                self.line[at] == b'#' && !self.line.get(at + 1).is_some_and(u8::is_ascii_uppercase)
            };
            if first.is_none_or(is_comment) {
                continue;
            }
            if self.delimiter.is_none() && !self.find_delimiter()? {
                continue;
            }
            self.split();
            return Ok(Some(self.cells.len()));
        }
        Ok(None)
    }

    /// Returns whether the line holds numbers. A line with more words than a ticker is a title or a header.
    fn find_delimiter(&mut self) -> Result<bool, String> {
        self.delimiter =
            Some(b"\t;|,".iter().copied().find(|mark| self.line.contains(mark)).unwrap_or(b' '));
        self.split();
        let is_number = |index| {
            let cell = self.cell(index);
            let is_missing = ["nan", "na", "null", "#n/a"]
                .iter()
                .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()));
            is_missing
                || (cell.iter().all(|byte| b"0123456789+-.,:eE".contains(byte)) && !cell.is_empty())
        };
        let is_index_header =
            (0..self.cells.len()).all(|index| self.cell(index) == index.to_string().as_bytes());
        let numbers = (0..self.cells.len()).filter(|&index| is_number(index)).count();
        let starts_with_word =
            self.cell(0).iter().any(|byte| byte.is_ascii_alphabetic() && *byte | 32 != b'e');
        // A first row with a damaged time must be refused, and not skipped as a title.
        let is_damaged =
            (numbers >= 5 && numbers + 2 >= self.cells.len()) || numbers == self.cells.len();
        if numbers >= 3 && (!starts_with_word || is_damaged) && !is_index_header {
            return Ok(true);
        }
        if self.number > MAX_TITLE_LINES {
            return Err(self.fault("no row of numbers has come yet, so this is no LOBSTER file, and no header has Databento's `ts_event`"));
        }
        let names: Vec<_> =
            (0..self.cells.len()).map(|index| self.text(index).to_lowercase()).collect();
        self.header = (self.number, names);
        // The rows below a header that is known may hold anything.
        let is_known = self.is_named() || input::other_table(self.header()).is_some();
        self.delimiter = self.delimiter.filter(|_| is_known);
        Ok(false)
    }

    fn split(&mut self) {
        let delimiter = self.delimiter.unwrap_or(b',');
        self.cells.clear();
        let (mut start, mut is_quoted) = (0, false);
        for (at, &byte) in self.line.iter().enumerate() {
            is_quoted ^= byte == b'"';
            if byte == delimiter && !is_quoted {
                if delimiter != b' ' || at > start {
                    self.cells.push(start..at);
                }
                start = at + 1;
            }
        }
        self.cells.push(start..self.line.len());
        while self.cells.len() > 1 && self.cell(self.cells.len() - 1).is_empty() {
            self.cells.pop();
        }
    }

    /// It is empty beyond the row's end.
    #[inline]
    pub fn cell(&self, index: usize) -> &[u8] {
        match self.line[self.cells.get(index).cloned().unwrap_or_default()].trim_ascii() {
            [b'"', inner @ .., b'"'] => inner.trim_ascii(),
            cell => cell,
        }
    }

    pub fn text(&self, index: usize) -> String {
        String::from_utf8_lossy(self.cell(index))
            .chars()
            .take(40)
            .map(|c| if c.is_control() { '?' } else { c })
            .collect()
    }

    /// A whole number, which may be written as `18.0`.
    #[inline]
    pub fn integer(&self, index: usize, name: &str) -> Result<i64, String> {
        match self.plain.wholes.get(index) {
            Some(&whole) if index > 0 => Ok(whole),
            _ => self.parse_integer(index, name),
        }
    }

    fn parse_integer(&self, index: usize, name: &str) -> Result<i64, String> {
        let cell = self.cell(index);
        let (sign, unsigned) = cell
            .strip_prefix(b"-")
            .map_or((1, cell.strip_prefix(b"+").unwrap_or(cell)), |rest| (-1, rest));
        match digits(unsigned) {
            // Three zeros after a mark could as well be thousands.
            Some((whole, [] | [b'.' | b',', b'0'] | [b'.' | b',', b'0', b'0'])) => Ok(sign * whole),
            _ => without_exponent(unsigned)
                .filter(|(_, decimals)| decimals.iter().all(|&digit| digit == b'0'))
                .map(|(whole, _)| sign * whole)
                .ok_or_else(|| self.not_whole(index, name)),
        }
    }

    #[cold]
    fn not_whole(&self, index: usize, name: &str) -> String {
        let text = self.text(index);
        let remedy = match name {
            _ if text.contains(['e', 'E']) && text.replace(',', ".").parse::<f64>().is_ok() => {
                "a spreadsheet has rounded it, so go back to the original file"
            }
            _ if text.is_empty() || text.eq_ignore_ascii_case("nan") => {
                "a value is missing here; a level that does not exist has the size 0, at any price"
            }
            _ if name.contains("price") => {
                "LOBSTER's prices are dollars times 10,000, in plain digits"
            }
            _ => "write it in plain digits",
        };
        self.fault(format!("the {name} is `{text}`, which is not a whole number; {remedy}"))
    }

    /// A cell as whole seconds and their fraction, apart so that no digit is lost to the hours before the start.
    #[inline]
    pub fn time(&self, index: usize) -> Result<(i64, f64), String> {
        let plain = self.plain.wholes.first().filter(|_| index == 0);
        plain.map_or_else(|| self.parse_time(index), |&seconds| Ok((seconds, self.plain.fraction)))
    }

    fn parse_time(&self, index: usize) -> Result<(i64, f64), String> {
        let fraction = |decimals: &[u8]| {
            let (kept, rest) = decimals.split_at(decimals.len().min(15));
            let (value, after) = digits(kept)?;
            (after.is_empty() && rest.iter().all(u8::is_ascii_digit))
                .then(|| value as f64 / 10_i64.pow(kept.len() as u32) as f64)
        };
        let time = digits(self.cell(index)).and_then(|(seconds, rest)| match rest {
            [] => Some((seconds, 0.0)),
            [b'.' | b',', decimals @ ..] => Some((seconds, fraction(decimals)?)),
            _ => None,
        });
        let time = time.or_else(|| {
            let (seconds, decimals) = without_exponent(self.cell(index))?;
            Some((seconds, if decimals.is_empty() { 0.0 } else { fraction(decimals)? }))
        });
        time.ok_or_else(|| {
            self.fault(format!(
                "the time is `{}`; use seconds after midnight, as in 34200.004241176",
                self.text(index)
            ))
        })
    }
}

/// The whole part and the decimals of a number such as `5.8533000e+06`, if it shows every digit of the whole part.
pub(super) fn without_exponent(cell: &[u8]) -> Option<(i64, &[u8])> {
    let mark = cell.iter().position(|byte| byte | 32 == b'e')?;
    let exponent: usize = str::from_utf8(&cell[mark + 1..]).ok()?.parse().ok()?;
    let [first, b'.' | b',', decimals @ ..] = &cell[..mark] else { return None };
    let (moved, rest) = decimals.split_at_checked(exponent)?;
    let whole = [&[*first], moved].concat();
    digits(&whole).filter(|(_, after)| after.is_empty()).map(|(whole, _)| (whole, rest))
}

/// The number that 1 to 18 leading digits make, and what follows them.
#[inline]
fn digits(bytes: &[u8]) -> Option<(i64, &[u8])> {
    let (mut value, mut length) = (0_i64, 0);
    while let Some(digit) = bytes.get(length).filter(|byte| byte.is_ascii_digit()) {
        (value, length) =
            (value.wrapping_mul(10).wrapping_add(i64::from(digit - b'0')), length + 1);
    }
    (1..=18).contains(&length).then(|| (value, &bytes[length..]))
}
