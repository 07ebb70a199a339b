//! The formats of tables' files, and reading them.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::str::FromStr;

use polars::prelude::*;
use serde::{Deserialize, Serialize};

/// The format of the files in a results folder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// Apache Parquet.
    #[default]
    Parquet,
    /// Comma-separated text. Text that a spreadsheet would take for a formula gets a leading `'`.
    Csv,
    /// Apache Arrow's file format.
    Ipc,
}

impl FromStr for Format {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Format, &'static str> {
        match name.to_lowercase().as_str() {
            "parquet" => Ok(Format::Parquet),
            "csv" => Ok(Format::Csv),
            "ipc" | "arrow" => Ok(Format::Ipc),
            _ => Err("use parquet, csv or ipc"),
        }
    }
}

impl Format {
    /// The name of a table's file.
    pub fn file_name(self, table: &str) -> String {
        format!("{table}.{}", ["parquet", "csv", "arrow"][self as usize])
    }

    /// Reads `rows` rows from row `first` on, or all of them.
    pub(crate) fn read(
        self,
        path: &Path,
        schema: Schema,
        first: usize,
        rows: Option<usize>,
    ) -> PolarsResult<DataFrame> {
        let file = File::open(path)?;
        match self {
            Format::Parquet => {
                ParquetReader::new(file).with_slice(rows.map(|rows| (first, rows))).finish()
            }
            Format::Ipc => Ok(IpcReader::new(file)
                .with_n_rows(rows.map(|rows| first + rows))
                .finish()?
                .slice(first as i64, usize::MAX)),
            Format::Csv => {
                let options = CsvReadOptions::default()
                    .with_schema(Some(Arc::new(schema)))
                    .with_skip_rows_after_header(first)
                    .with_n_rows(rows);
                let frame = options.into_reader_with_file_handle(file).finish()?;
                map_text(&frame, false, |text| text.strip_prefix('\'').unwrap_or(text).into())
            }
        }
    }
}

/// Tells a table's file from that of another job, in the same short time at any length: a CRC-32 of its two ends.
/// Carriage returns do not count, as a CSV file may gain them on its travels.
pub(crate) fn fingerprint(path: &Path) -> std::io::Result<u32> {
    const END: usize = 1 << 15;
    let mut file = File::open(path)?;
    let length = file.metadata()?.len();
    let mut read_from = |start: u64| {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(start))?;
        Read::by_ref(&mut file).take(2 * END as u64).read_to_end(&mut bytes)?;
        bytes.retain(|&byte| byte != b'\r');
        Ok::<_, std::io::Error>(bytes)
    };
    let (head, tail) = (read_from(0)?, read_from(length.saturating_sub(2 * END as u64))?);
    let ends = [&head[..head.len().min(END)], &tail[tail.len().saturating_sub(END)..]];
    Ok(crc32fast::hash(&ends.concat()))
}

/// A leading `'` is doubled too, so that taking one off always restores the text.
pub(crate) fn defuse(text: &str) -> Cow<'_, str> {
    let is_risky =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r', '\'']);
    if is_risky { format!("'{text}").into() } else { text.into() }
}

pub(crate) fn map_text(
    frame: &DataFrame,
    names_too: bool,
    map: for<'a> fn(&'a str) -> Cow<'a, str>,
) -> PolarsResult<DataFrame> {
    let columns = frame.columns().iter().map(|column| {
        let name =
            if names_too { map(column.name()).as_ref().into() } else { column.name().clone() };
        match column.str() {
            Ok(texts) if texts.iter().flatten().any(|text| map(text).len() != text.len()) => {
                texts.apply_values(map).into_column().with_name(name)
            }
            _ => column.clone().with_name(name),
        }
    });
    DataFrame::new(frame.height(), columns.collect())
}
