//! Writing and reading tables as files.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::str::FromStr;

use polars::io::{csv, ipc, parquet};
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
    let (length, mut hasher) = (file.metadata()?.len(), crc32fast::Hasher::new());
    for is_tail in [false, true] {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(if is_tail {
            length.saturating_sub(2 * END as u64)
        } else {
            0
        }))?;
        Read::by_ref(&mut file).take(2 * END as u64).read_to_end(&mut bytes)?;
        bytes.retain(|&byte| byte != b'\r');
        let first = if is_tail { bytes.len().saturating_sub(END) } else { 0 };
        hasher.update(&bytes[first..bytes.len().min(first + END)]);
    }
    Ok(hasher.finalize())
}

/// A leading `'` is doubled too, so that taking one off always restores the text.
fn defuse(text: &str) -> Cow<'_, str> {
    let is_risky =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r', '\'']);
    if is_risky { format!("'{text}").into() } else { text.into() }
}

fn map_text(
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

/// Writes one table, batch by batch.
pub(crate) enum Writer {
    Parquet(Box<parquet::write::BatchedWriter<Buffered>>),
    Csv(Box<csv::write::BatchedWriter<Buffered>>),
    Ipc(Box<ipc::BatchedWriter<Buffered>>),
}

/// A buffered file that its owner can still flush while polars holds it. A buffer that is merely dropped
/// would swallow the error of a full disk.
#[derive(Clone)]
pub(crate) struct Buffered(Arc<std::sync::Mutex<std::io::BufWriter<File>>>);

impl Buffered {
    pub fn create(path: &Path) -> std::io::Result<Buffered> {
        Ok(Buffered(Arc::new(
            std::io::BufWriter::with_capacity(1 << 16, File::create(path)?).into(),
        )))
    }

    fn file(&self) -> std::sync::MutexGuard<'_, std::io::BufWriter<File>> {
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    pub fn sync(&mut self) -> std::io::Result<()> {
        std::io::Write::flush(self)?;
        self.file().get_ref().sync_all()
    }
}

impl std::io::Write for Buffered {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.file().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.file().flush()
    }
}

impl Writer {
    pub fn new(format: Format, file: Buffered, empty: &DataFrame) -> PolarsResult<Writer> {
        let schema = empty.schema();
        Ok(match format {
            Format::Parquet => Writer::Parquet(ParquetWriter::new(file).batched(schema)?.into()),
            Format::Csv => Writer::Csv(
                CsvWriter::new(file).batched(map_text(empty, true, defuse)?.schema())?.into(),
            ),
            Format::Ipc => {
                let arrow = schema.to_arrow(CompatLevel::newest());
                let fields = polars_arrow::io::ipc::write::default_ipc_fields(arrow.iter_values());
                Writer::Ipc(
                    IpcWriter::new(file)
                        .with_compat_level(CompatLevel::newest())
                        .batched(schema, fields)?
                        .into(),
                )
            }
        })
    }

    pub fn write(&mut self, frame: &DataFrame) -> PolarsResult<()> {
        match self {
            Writer::Parquet(writer) => writer.write_batch(frame),
            Writer::Csv(writer) => writer.write_batch(&map_text(frame, true, defuse)?),
            Writer::Ipc(writer) => writer.write_batch(frame),
        }
    }

    pub fn finish(&mut self) -> PolarsResult<()> {
        match self {
            Writer::Parquet(writer) => writer.finish().map(drop),
            Writer::Csv(writer) => writer.finish(),
            Writer::Ipc(writer) => writer.finish(),
        }
    }
}
