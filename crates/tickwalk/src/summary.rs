//! The results in a few lines of text.

use std::fmt::Write;

use comfy_table::{CellAlignment, Table};
use polars::prelude::{AnyValue, Column, DataFrame};
use tickwalk_engine::Kind;

use crate::{Failure, Results, polars};

const WIDTH: usize = 120;
const ROWS: usize = 72;
/// With more points than this, only the leading comparison of each theory is shown.
const FEW_POINTS: usize = 4;

/// What the program prints at the end of a run: the counts, and the leading rows of the summary tables.
pub fn summary(results: &Results) -> Result<String, Failure> {
    let manifest = results.manifest();
    let totals = &manifest.totals;
    let reasons: Vec<_> = totals
        .stop_reasons
        .iter()
        .map(|(reason, runs)| format!("{reason} ({})", grouped(*runs)))
        .collect();
    let mut text = format!(
        "{}: {}, {}, {}, {}; seed {}\nRuns ended by: {}\n",
        manifest.name,
        counted(manifest.points as u64, "point"),
        counted(totals.runs(), "run"),
        counted(totals.events, "event"),
        counted(totals.trades, "trade"),
        manifest.seed,
        reasons.join(", "),
    );
    let mut headlines: Vec<_> = manifest
        .tables
        .iter()
        .filter(|table| table.kind == Kind::Headline && table.rows > 0)
        .collect();
    headlines.sort_by_key(|table| table.name == "comparison");
    for table in headlines {
        let frame = results.head(&table.name, 100 * ROWS)?;
        let rows = if table.name == "comparison" && manifest.points > FEW_POINTS {
            leading(&frame)
        } else {
            (0..frame.height()).collect()
        };
        let shown = &rows[..rows.len().min(ROWS)];
        let part = if shown.len() < table.rows {
            format!(" ({} of {} rows)", shown.len(), table.rows)
        } else {
            String::new()
        };
        let _ =
            write!(text, "\n{}{part}\n{}\n", table.name, layout(&frame, shown, &manifest.swept));
    }
    Ok(text)
}

/// The first row of each model at each point.
fn leading(comparison: &DataFrame) -> Vec<usize> {
    let keys: Vec<_> = comparison
        .columns()
        .iter()
        .filter(|column| {
            ["point", "market", "model", "model_result"].contains(&column.name().as_str())
        })
        .collect();
    let starts_a_group = |row: &usize| {
        *row == 0 || keys.iter().any(|key| key.get(*row).ok() != key.get(row - 1).ok())
    };
    (0..comparison.height()).filter(starts_a_group).collect()
}

/// Leaves out empty columns, moves constant text above the table, and turns a single row on its side.
fn layout(frame: &DataFrame, rows: &[usize], swept: &[String]) -> String {
    let mut constants = Vec::new();
    let mut columns: Vec<(&Column, Vec<String>)> = Vec::new();
    for column in frame.columns() {
        let (name, is_swept) =
            (column.name().as_str(), swept.iter().any(|name| name == column.name().as_str()));
        let cells: Vec<String> =
            rows.iter().map(|&row| cell(column.get(row).unwrap_or_default(), is_swept)).collect();
        let is_constant = cells.iter().all(|cell| *cell == cells[0]);
        // A caution repeats a warning, which is printed anyway.
        if ["point", "caution"].contains(&name)
            || (is_constant && (cells[0].is_empty() || name == "market"))
        {
        } else if is_constant && rows.len() > 1 && column.dtype().is_string() {
            constants.push(format!("  {name}: {}\n", cells[0]));
        } else {
            columns.push((column, cells));
        }
    }
    let mut table = Table::new();
    table.load_preset(comfy_table::presets::NOTHING);
    if rows.len() == 1 {
        table.add_rows(columns.iter().map(|(column, cells)| [column.name().as_str(), &cells[0]]));
        return indented(&table);
    }
    let mut used = 0;
    let fitting = columns.iter().take_while(|(column, cells)| {
        used +=
            2 + cells.iter().map(|cell| cell.chars().count()).fold(column.name().len(), usize::max);
        used <= WIDTH
            || column.dtype().is_string()
            || used <= WIDTH + 60 && swept.iter().any(|name| name == column.name().as_str())
    });
    let fitting: Vec<_> = fitting.collect();
    table.set_header(fitting.iter().map(|(column, _)| column.name().as_str()));
    table.add_rows((0..rows.len()).map(|row| fitting.iter().map(move |(_, cells)| &cells[row])));
    for (shown, (column, _)) in table.column_iter_mut().zip(&fitting) {
        shown.set_cell_alignment(if column.dtype().is_string() {
            CellAlignment::Left
        } else {
            CellAlignment::Right
        });
    }
    constants.concat() + &indented(&table)
}

fn indented(table: &Table) -> String {
    table.lines().map(|line| format!(" {}", line.trim_end())).collect::<Vec<_>>().join("\n")
}

fn cell(value: AnyValue, in_full: bool) -> String {
    match value {
        AnyValue::Null => String::new(),
        AnyValue::Float64(number) if in_full => format!("{number:?}"),
        AnyValue::Float64(number) => significant(number),
        other => other.str_value().replace(char::is_control, " "),
    }
}

/// About four significant digits, and two decimals for large numbers.
fn significant(number: f64) -> String {
    match number.abs() {
        0.0 => "0".into(),
        size @ 1e-4..1e7 => format!("{number:.*}", (3.0 - size.log10().floor()).max(2.0) as usize),
        _ => format!("{number:.3e}"),
    }
}

/// With commas between the thousands.
pub(crate) fn grouped(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}
