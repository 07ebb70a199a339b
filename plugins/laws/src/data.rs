//! Reads a column of numbers from text, as spreadsheets and people save it.

use std::collections::{HashSet, VecDeque};
use std::io::{self, Cursor, Read};

use tickwalk_engine::unknown_name;

/// The last lines decide what parts the cells.
const DECIDING_LINES: usize = 20;
/// Enough of the words above the numbers to suggest a column from.
const MAX_NAMES: usize = 10_000;
const TOTALS: [&str; 5] = ["total", "grand total", "sum", "mean", "average"];

/// The values of the named column, or of the only one. Lines above its header are skipped. `open` gives the text
/// in pieces of whole lines, of which only one is held at a time.
pub(crate) fn read_column<P: Iterator<Item = io::Result<String>>>(
    open: impl Fn() -> Result<P, String>,
    column: Option<&str>,
) -> Result<Vec<f64>, String> {
    let delimiter = find_delimiter(open()?).map_err(|error| error.to_string())?;
    let text = Uncommented { pieces: open()?, piece: Cursor::default(), delimiter };
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text);
    let mut reading = Reading {
        column,
        has_decimal_commas: delimiter != b',',
        thousands_mark: if delimiter == b';' { '.' } else { ',' },
        ..<_>::default()
    };
    let mut record = csv::StringRecord::new();
    while reader.read_record(&mut record).map_err(|error| error.to_string())? {
        let mut cells: Vec<&str> = record.iter().map(str::trim).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if !cells.is_empty() {
            // The reader stands after the record, and so on the next line.
            reading.enter(reader.position().line() - 1, &cells);
        }
    }
    reading.finish()
}

/// Where semicolons or tabs part the cells, a comma may be the decimal mark.
fn find_delimiter(pieces: impl Iterator<Item = io::Result<String>>) -> io::Result<u8> {
    let mut last = VecDeque::new();
    for piece in pieces {
        let piece = piece?;
        let lines: Vec<_> = piece.lines().rev().take(DECIDING_LINES).collect();
        lines.into_iter().rev().for_each(|line| last.push_front(line.to_owned()));
        last.truncate(DECIDING_LINES);
    }
    let is_used = |mark: &u8| last.iter().any(|line| line.as_bytes().contains(mark));
    Ok([b'\t', b';'].into_iter().find(is_used).unwrap_or(b','))
}

/// The text with its comments blanked, so that lines keep their numbers.
struct Uncommented<P> {
    pieces: P,
    piece: Cursor<String>,
    delimiter: u8,
}

impl<P: Iterator<Item = io::Result<String>>> Read for Uncommented<P> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64
            && let Some(piece) = self.pieces.next().transpose()?
        {
            let is_comment = |line: &str| {
                line.starts_with('#')
                    && !line.split(char::from(self.delimiter)).take(1).any(is_spreadsheet_error)
            };
            let lines =
                piece.lines().flat_map(|line| [if is_comment(line) { "" } else { line }, "\n"]);
            self.piece = Cursor::new(lines.collect());
        }
        self.piece.read(buffer)
    }
}

#[derive(Default)]
struct Reading<'a> {
    column: Option<&'a str>,
    has_decimal_commas: bool,
    /// What would part thousands beside this delimiter.
    thousands_mark: char,
    /// The lines that have named the column. The last is the header.
    headers: HashSet<Vec<String>>,
    /// The cells of the lines above the first number, and whether that has come.
    names: Vec<String>,
    is_past_names: bool,
    body: Option<Body>,
}

/// What stands below the header.
#[derive(Default)]
struct Body {
    index: usize,
    width: usize,
    values: Vec<f64>,
    /// Whether a `,` and a `.` have stood in a number.
    marks: [bool; 2],
    /// The first cell whose mark may part thousands, and whether another shows that it does not.
    grouped: Option<String>,
    is_mark_decimal: bool,
    /// Whether the first line of the file is a bare `0`, which pandas writes above a series with no name.
    may_have_header: bool,
    fault: Option<String>,
}

impl Reading<'_> {
    fn number(&self, cell: &str) -> Option<f64> {
        let with_point = || self.has_decimal_commas.then(|| cell.replace(',', ".").parse().ok())?;
        cell.parse().ok().or_else(with_point)
    }

    fn enter(&mut self, line: u64, cells: &[&str]) {
        let column = self.column;
        match column {
            Some(name) if self.take_as_header(name, line, cells) => return,
            None if self.body.is_none() && !is_heading(cells[0]) => {
                self.body = Some(Body {
                    width: 1,
                    may_have_header: self.names.is_empty() && cells == ["0"],
                    ..Body::default()
                });
            }
            _ => {}
        }
        let Some(&Body { index, width, .. }) = self.body.as_ref() else {
            self.is_past_names |= self.names.len() > MAX_NAMES
                || cells.iter().any(|cell| self.number(cell).is_some());
            if !self.is_past_names {
                self.names.extend(cells.iter().map(|cell| cell.to_string()));
            }
            return;
        };
        let cell = cells.get(index).copied().unwrap_or_default();
        let value = self.number(cell).filter(|value| (0.0..=1e300).contains(value));
        let Some(body) = self.body.as_mut().filter(|body| body.fault.is_none()) else { return };
        body.marks = [body.marks[0] || cell.contains(','), body.marks[1] || cell.contains('.')];
        if cell.contains(self.thousands_mark) {
            body.is_mark_decimal |= !may_be_grouped(cell, self.thousands_mark);
            body.grouped.get_or_insert_with(|| format!("line {line} has `{cell}`"));
        }
        let total = cells.iter().find(|cell| {
            TOTALS.iter().any(|word| cell.trim_end_matches(':').eq_ignore_ascii_case(word))
        });
        let problem = match (value, self.column) {
            _ if let Some(word) = total => format!("`{word}`, and so seems to sum up the others; remove the line"),
            (_, Some(_)) if cells.len() > width => {
                "more cells than the header; if its comma is a decimal mark, write 0.3 or part cells with `;`".into()
            }
            _ if cells.len() > width => {
                "several cells; name the `column`, or if its comma is a decimal mark write 0.3".into()
            }
            (Some(value), _) => return body.values.push(value),
            (None, _) => format!("`{cell}`; write a number like 0.3, zero or more, or remove the line"),
        };
        body.fault = Some(format!("line {line} has {problem}"));
    }

    /// Starts afresh below a line that names the column. Returns whether this one does.
    fn take_as_header(&mut self, name: &str, line: u64, cells: &[&str]) -> bool {
        let exact = cells.iter().position(|cell| *cell == name);
        let loose = || cells.iter().position(|cell| cell.eq_ignore_ascii_case(name));
        let Some(index) = exact.or_else(loose) else { return false };
        let is_new = self.headers.insert(cells.iter().map(|cell| cell.to_string()).collect());
        let fault = (!is_new || cells.iter().filter(|cell| **cell == name).count() > 1)
            .then(|| format!("line {line} names the column `{name}` a second time; keep one"));
        self.body = Some(Body { index, width: cells.len(), fault, ..Body::default() });
        true
    }

    fn finish(self) -> Result<Vec<f64>, String> {
        match (self.body, self.column) {
            (None, None) => Ok(Vec::new()),
            (None, Some(name)) => Err(format!(
                "no header has the column `{name}`; {}",
                unknown_name(name, self.names)
            )),
            (Some(Body { fault: Some(fault), .. }), _) => Err(fault),
            (Some(Body { marks: [true, true], .. }), _) => {
                Err("both `,` and `.` appear in the numbers; write them all like 1234.5".into())
            }
            (Some(Body { grouped: Some(cell), is_mark_decimal: false, .. }), _) => {
                Err(format!("{cell}, whose mark may part thousands or decimals; write numbers like 1250 or 1.25"))
            }
            (Some(Body { may_have_header: true, values, marks: [_, true], .. }), _) if !values[1..].contains(&0.0) => {
                Err("line 1 is `0`, which may be the header that pandas writes; remove it or, if it is a value, write 0.0".into())
            }
            (Some(Body { values, .. }), _) if ends_with_its_sum(&values) => {
                Err("the last value is the sum of all the others; remove that line".into())
            }
            (Some(Body { mut values, .. }), _) => {
                values.shrink_to_fit();
                Ok(values)
            }
        }
    }
}

/// Whether a number looks like `12,000`.
fn may_be_grouped(cell: &str, mark: char) -> bool {
    cell.split_once(mark).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len()) && !first.starts_with('0') && rest.len() == 3
    })
}

/// A few small whole numbers may do so by chance.
fn ends_with_its_sum(values: &[f64]) -> bool {
    let Some((&last, rest)) = values.split_last() else { return false };
    let is_telling = rest.iter().filter(|&&value| value > 0.0).count()
        >= if last.fract() == 0.0 { 10 } else { 4 };
    is_telling && (rest.iter().sum::<f64>() - last).abs() < 1e-9 * last
}

/// A first value that is missing or damaged must be refused like any other, and not skipped as a header.
fn is_heading(cell: &str) -> bool {
    let starts_as_number = cell.starts_with(|c: char| c.is_numeric() || "+-.−".contains(c));
    let is_missing = ["na", "n/a", "null", "none"].contains(&cell.to_lowercase().as_str())
        || is_spreadsheet_error(cell);
    !(starts_as_number || is_missing || cell.parse::<f64>().is_ok())
}

/// Such as `#DIV/0!` or `#N/A`, which is no comment.
fn is_spreadsheet_error(cell: &str) -> bool {
    cell.starts_with('#') && cell.contains(['!', '?', '/']) && !cell.contains(' ')
}

#[cfg(test)]
mod tests {
    /// With each line as a piece of its own.
    fn read_column(text: &str, column: Option<&str>) -> Result<Vec<f64>, String> {
        super::read_column(|| Ok(text.split_inclusive('\n').map(|line| Ok(line.into()))), column)
    }

    #[test]
    fn common_layouts_give_the_same_values() {
        let forms = [
            ("id,wait\n1,0.5\n2,12\n", Some("wait")),
            ("Waits, by hand\n\nid , Wait\n1, 0.5,\n,,\n2,\"12\"", Some("wait")),
            ("sep=;\nid;wait\n1;0,5\n2;12\n", Some("wait")),
            ("id\twait\n1\t5e-1\n# a comment\n2\t12\n", Some("wait")),
            ("0.5\n12\n", None),
            ("wait\n0.5\n\n12", None),
        ];
        for (text, column) in forms {
            assert_eq!(read_column(text, column), Ok(vec![0.5, 12.0]), "{text}");
        }
    }

    #[test]
    fn doubtful_files_are_refused_with_the_cause() {
        let faults = [
            ("wait\n0,5\n", Some("wait"), "line 2 has more cells"),
            ("0,5\n", None, "decimal mark"),
            ("NaN\n2\n", None, "line 1 has `NaN`"),
            ("wait\n#N/A\n2\n", None, "line 2 has `#N/A`"),
            ("# waits\nwait\n1\n#DIV/0!", Some("wait"), "line 4 has `#DIV/0!`"),
            ("id,wait\n\n1,-2\n", Some("wait"), "line 3 has `-2`"),
            ("id,wait\n1,\n", Some("wait"), "line 2 has ``"),
            ("id,wait\n1,NaN\n", Some("wait"), "line 2 has `NaN`"),
            (
                "id\tsize\n1\t100\n2\t1,250\n",
                Some("size"),
                "line 3 has `1,250`, whose mark may part thousands",
            ),
            ("0\n0.5\n12\n", None, "the header that pandas writes"),
            ("id,wait\n1,2\nTotal,2\n", Some("wait"), "line 3 has `Total`"),
            ("1\n2\n3\n0.5\n6.5\n", None, "the sum of all the others"),
            ("id,wait\n1,2\n", Some("waits"), "did you mean `wait`"),
            ("id,wait\n1,2\nid,wait\n1,3\n", Some("wait"), "line 3 names the column"),
            ("id;wait\n1;1.234\n2;0,5\n", Some("wait"), "both `,` and `.`"),
        ];
        for (text, column, expected) in faults {
            let message = read_column(text, column).unwrap_err();
            assert!(message.contains(expected), "{text}: {message}");
        }
    }
}
