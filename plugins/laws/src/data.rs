//! Reads a column of numbers from text, as spreadsheets and people save it.

use tickwalk_engine::unknown_name;

struct Line {
    number: u64,
    cells: Vec<String>,
}

/// The values of the named column, or of the only one. Lines above its header are skipped.
pub(crate) fn read_column(text: &str, column: Option<&str>) -> Result<Vec<f64>, String> {
    // Where semicolons or tabs part the cells, a comma may be the decimal mark.
    let delimiter = [b'\t', b';']
        .into_iter()
        .find(|&mark| text.lines().rev().take(20).any(|line| line.as_bytes().contains(&mark)));
    let lines = split(text, delimiter.unwrap_or(b','))?;
    let number = |cell: &str| {
        delimiter.map_or_else(|| cell.parse::<f64>(), |_| cell.replace(',', ".").parse()).ok()
    };
    let (header, index) = match column {
        Some(name) => {
            find(&lines, name, |line| line.cells.iter().all(|cell| number(cell).is_none()))?
        }
        None => (lines.iter().take_while(|line| is_heading(&line.cells[0])).count(), 0),
    };
    let width = if column.is_some() { lines[header - 1].cells.len() } else { 1 };
    let read = |Line { number: line, cells }: &Line| {
        if cells.len() > width {
            return Err(match column {
                Some(_) => format!(
                    "line {line} has more cells than the header; if its comma is a decimal mark, write 0.3 or part cells with `;`"
                ),
                None => format!(
                    "line {line} has several cells; name the `column`, or if its comma is a decimal mark write 0.3"
                ),
            });
        }
        let cell = cells.get(index).map_or("", String::as_str);
        let value = number(cell).filter(|value| (0.0..=1e300).contains(value));
        value.ok_or_else(|| format!("line {line} has `{cell}`; write a number like 0.3, zero or more, or remove the line"))
    };
    let values = lines[header..].iter().map(read).collect::<Result<Vec<f64>, String>>()?;
    let cells = || lines[header..].iter().filter_map(|line| line.cells.get(index));
    if cells().any(|cell| cell.contains(',')) && cells().any(|cell| cell.contains('.')) {
        return Err("both `,` and `.` appear in the numbers; write them all like 1234.5".into());
    }
    Ok(values)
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

/// The number of lines up to and including the header, and the column's position.
fn find(
    lines: &[Line],
    name: &str,
    is_text: impl Fn(&Line) -> bool,
) -> Result<(usize, usize), String> {
    let position = |line: &Line| {
        let exact = line.cells.iter().position(|cell| cell == name);
        exact.or_else(|| line.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name)))
    };
    let Some(header) = lines.iter().rposition(|line| position(line).is_some()) else {
        let names = lines.iter().take_while(|line| is_text(line)).flat_map(|line| &line.cells);
        return Err(format!("no header has the column `{name}`; {}", unknown_name(name, names)));
    };
    let Line { number, cells } = &lines[header];
    let is_repeated = lines[..header].iter().any(|line| line.cells == *cells);
    if is_repeated || cells.iter().filter(|cell| *cell == name).count() > 1 {
        return Err(format!("line {number} names the column `{name}` a second time; keep one"));
    }
    Ok((header + 1, position(&lines[header]).unwrap_or_default()))
}

/// The lines that hold anything but a comment, less their empty last cells.
fn split(text: &str, delimiter: u8) -> Result<Vec<Line>, String> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    let is_comment = |line: &str| {
        line.starts_with('#')
            && !line.split(char::from(delimiter)).take(1).any(is_spreadsheet_error)
    };
    let text: String =
        text.lines().flat_map(|line| [if is_comment(line) { "" } else { line }, "\n"]).collect();
    let mut lines = Vec::new();
    let mut reader = builder.from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    while reader.read_record(&mut record).map_err(|error| error.to_string())? {
        let mut cells: Vec<String> = record.iter().map(Into::into).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        // The reader stands after the record, and so on the next line.
        let number = reader.position().line() - 1;
        lines.extend((!cells.is_empty()).then_some(Line { number, cells }));
    }
    Ok(lines)
}

#[cfg(test)]
mod tests {
    use super::read_column;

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
