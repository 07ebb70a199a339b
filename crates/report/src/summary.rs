//! The results in a few lines of text.

use comfy_table::{CellAlignment, Table};
use tickwalk_engine::Kind;
use tickwalk_engine::run::Failure;
use tickwalk_frames::polars::prelude::DataFrame;
use tickwalk_frames::{Manifest, Results};

use crate::cells::{cell, counted, grouped, swept_cell};
use crate::rows::{Rows, table};

const WIDTH: usize = 120;
const ROWS: usize = 72;
/// A longer note stands below its table.
const SHORT_NOTE: usize = 20;
/// With more points than this, the screen shows only the leading comparison of each theory.
const FEW_POINTS: usize = 4;

/// The leading rows of a summary table, as text. Empty columns are left out, and text that is the same in
/// every row is taken out of the table.
pub(crate) struct Excerpt {
    pub title: String,
    pub constants: Vec<String>,
    pub columns: Vec<TextColumn>,
    /// Each different note, after the number that stands for it in its column.
    pub notes: Vec<String>,
}

pub(crate) struct TextColumn {
    pub name: String,
    pub is_text: bool,
    pub is_swept: bool,
    pub cells: Vec<String>,
}

/// The counts of a job, in a line or two.
pub(crate) fn totals(manifest: &Manifest) -> Vec<String> {
    let totals = &manifest.totals;
    if manifest.scenario.is_empty() {
        return Vec::new();
    }
    let counts = [
        (manifest.points as u64, "point"),
        (totals.runs(), "run"),
        (totals.events, "event"),
        (totals.trades, "trade"),
    ];
    let shard = manifest.shard.map(|shard| format!("; shard {shard}")).unwrap_or_default();
    let reasons: Vec<_> = totals
        .stop_reasons
        .iter()
        .map(|(reason, runs)| format!("{reason} ({})", grouped(*runs)))
        .collect();
    vec![
        format!(
            "{}; seed {}{shard}",
            counts.map(|(count, noun)| counted(count, noun)).join(", "),
            manifest.seed
        ),
        format!("Runs ended by: {}", reasons.join(", ")),
    ]
}

pub(crate) fn excerpts(
    results: &Results,
    most: usize,
    only_leading: bool,
) -> Result<Vec<Excerpt>, Failure> {
    let manifest = results.manifest();
    let mut headlines: Vec<_> = manifest
        .tables
        .iter()
        .filter(|table| table.kind == Kind::Headline && table.rows > 0)
        .collect();
    headlines.sort_by_key(|table| table.name == "comparison");
    let excerpt = |table: &tickwalk_frames::TableInfo| {
        let frame = results.slice(&table.name, 0, 20 * most)?;
        let mut rows = if only_leading && table.name == "comparison" {
            leading(&frame, manifest)
        } else {
            (0..frame.height()).collect()
        };
        rows.truncate(most);
        let part = if rows.len() < table.rows {
            format!(" ({} of {} rows)", rows.len(), grouped(table.rows as u64))
        } else {
            String::new()
        };
        Ok(Excerpt::new(format!("{}{part}", table.name), &frame, &rows, manifest))
    };
    headlines.into_iter().map(excerpt).collect()
}

/// The table `comparison` in a part for each quantity, with up to `most` rows each. It is not split if every part
/// would have one row.
pub(crate) fn by_quantity(results: &Results, most: usize) -> Result<Option<Vec<Excerpt>>, Failure> {
    let manifest = results.manifest();
    let Some(table) = table(results, "comparison").filter(|table| table.kind == Kind::Headline)
    else {
        return Ok(None);
    };
    let rows = Rows { frame: results.slice(&table.name, 0, 20 * most)?, manifest };
    let mut parts = Vec::<(&str, Vec<usize>)>::new();
    for (row, quantity) in rows.texts("quantity").into_iter().enumerate() {
        match parts.iter_mut().find(|part| part.0 == quantity) {
            Some(part) => part.1.push(row),
            None => parts.push((quantity, vec![row])),
        }
    }
    let Ok(frame) = rows.frame.drop(&manifest.column_name("quantity")) else { return Ok(None) };
    let excerpt = |(quantity, found): &(&str, Vec<usize>)| {
        let shown = &found[..found.len().min(most)];
        let is_whole = shown.len() == found.len() && frame.height() == table.rows;
        let title = if is_whole {
            quantity.to_string()
        } else {
            format!("{quantity} (the first {})", counted(shown.len() as u64, "row"))
        };
        Excerpt::new(title, &frame, shown, manifest)
    };
    Ok((parts.len() < frame.height()).then(|| parts.iter().map(excerpt).collect()))
}

/// The rows of each model's first quantity, and of the distance in time that shows slow mixing.
fn leading(comparison: &DataFrame, manifest: &Manifest) -> Vec<usize> {
    let text = |name, row| {
        comparison
            .column(&manifest.column_name(name))
            .and_then(|column| column.get(row))
            .map(|value| cell(value, false))
            .ok()
    };
    let keys = |row| ["point", "market", "model"].map(|name| text(name, row));
    let is_leading = |&row: &usize| {
        row == 0
            || keys(row) != keys(row - 1)
            || text("quantity", row).is_some_and(|name| name == "total_variation_over_time")
    };
    let mut rows: Vec<usize> = (0..comparison.height()).filter(is_leading).collect();
    rows.sort_by_cached_key(|&row| (text("model", row), text("quantity", row)));
    rows
}

impl Excerpt {
    fn new(title: String, frame: &DataFrame, rows: &[usize], manifest: &Manifest) -> Excerpt {
        let mut excerpt =
            Excerpt { title, constants: Vec::new(), columns: Vec::new(), notes: Vec::new() };
        let labels = frame.get_column_index(&manifest.column_name("market")).unwrap_or(0);
        for (index, column) in frame.columns().iter().enumerate() {
            let (name, is_text) = (column.name().to_string(), column.dtype().is_string());
            let is_swept = manifest.swept().any(|swept| swept == name);
            let mut cells: Vec<String> = rows
                .iter()
                .map(|&row| column.get(row).unwrap_or_default())
                .map(|value| if is_swept { swept_cell(value) } else { cell(value, false) })
                .collect();
            let is_constant = cells.iter().all(|cell| *cell == cells[0]);
            // A caution repeats a warning, and a swept law's settings repeat the law.
            if name == "caution"
                || (index < labels && !is_swept)
                || (is_constant && (cells[0].is_empty() || name == "market"))
            {
            } else if is_constant && is_text && rows.len() > 1 {
                let is_same =
                    rows.iter().all(|&row| column.get(row).ok() == column.get(rows[0]).ok());
                let rest = if is_same { "" } else { " (the rest differs from row to row)" };
                excerpt.constants.push(format!("{name}: {}{rest}", cells[0]));
            } else {
                if name == "note" {
                    cells
                        .iter_mut()
                        .filter(|note| note.len() > SHORT_NOTE)
                        .for_each(|note| *note = excerpt.number(note));
                }
                excerpt.columns.push(TextColumn { name, is_text, is_swept, cells });
            }
        }
        excerpt
    }

    fn number(&mut self, note: &str) -> String {
        let known = self
            .notes
            .iter()
            .position(|known| known.split_once(' ').is_some_and(|(_, text)| text == note));
        let mark = format!("[{}]", known.unwrap_or(self.notes.len()) + 1);
        self.notes.extend(known.is_none().then(|| format!("{mark} {note}")));
        mark
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    /// A single row is turned on its side. Past the main numbers, those that do not fit the screen are left out.
    fn text(&self) -> String {
        let indented =
            |lines: &[String]| lines.iter().map(|line| format!("  {line}\n")).collect::<String>();
        if self.rows() == 1 {
            let rows = self
                .columns
                .iter()
                .map(|column| vec![column.name.clone(), column.cells[0].clone()]);
            return format!(
                "\n{}\n{}{}",
                self.title,
                aligned(rows, &[true, true]),
                indented(&self.notes)
            );
        }
        let last_main = self.columns.iter().rposition(|column| {
            ["mean", "std_error", "theory", "simulated"].contains(&column.name.as_str())
        });
        let first_number =
            self.columns.iter().position(|column| !(column.is_text || column.is_swept));
        let (main, mut used) = (last_main.or(first_number.map(|first| first + 3)).unwrap_or(0), 0);
        let fitting = self.columns.iter().enumerate().filter(|&(index, column)| {
            used += 2 + column
                .cells
                .iter()
                .map(|cell| cell.chars().count())
                .fold(column.name.len(), usize::max);
            used <= WIDTH || index <= main || column.is_text || column.is_swept
        });
        let fitting: Vec<_> = fitting.map(|(_, column)| column).collect();
        let header = fitting.iter().map(|column| column.name.clone()).collect();
        let rows = (0..self.rows())
            .map(|row| fitting.iter().map(|column| column.cells[row].clone()).collect());
        let table = aligned(
            [header].into_iter().chain(rows),
            &fitting.iter().map(|column| column.is_text).collect::<Vec<_>>(),
        );
        format!("\n{}\n{}{table}{}", self.title, indented(&self.constants), indented(&self.notes))
    }
}

/// Rows as lines of text, with each column to the left if it `is_text`, and else to the right.
pub fn aligned(rows: impl IntoIterator<Item = Vec<String>>, is_text: &[bool]) -> String {
    let mut table = Table::new();
    table.load_preset(comfy_table::presets::NOTHING).add_rows(rows);
    for (column, &is_text) in table.column_iter_mut().zip(is_text) {
        column.set_cell_alignment(if is_text { CellAlignment::Left } else { CellAlignment::Right });
    }
    table.lines().map(|line| format!(" {}\n", line.trim_end())).collect()
}

/// What the program prints at the end of a job: the counts, and the leading rows of the summary tables.
pub fn summary(results: &Results) -> Result<String, Failure> {
    let manifest = results.manifest();
    let head = if manifest.scenario.is_empty() {
        manifest.description.clone()
    } else {
        totals(manifest).join("\n")
    };
    let tables: String =
        excerpts(results, ROWS, manifest.points > FEW_POINTS)?.iter().map(Excerpt::text).collect();
    Ok(tickwalk_engine::run::printable(&format!("{}: {head}\n{tables}", manifest.name)))
}
