//! Writing one table's file, batch by batch.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Mutex;

use polars::io::{csv, ipc, parquet};
use polars::prelude::*;

use crate::format::{defuse, map_text};
use crate::{Format, locked};

pub(crate) struct Writer {
    encoder: Encoder,
    file: SharedFile,
}

enum Encoder {
    Parquet(Box<parquet::write::BatchedWriter<SharedFile>>),
    Csv(Box<csv::write::BatchedWriter<SharedFile>>),
    Ipc(Box<ipc::BatchedWriter<SharedFile>>),
}

impl Writer {
    pub fn create(path: &Path, format: Format, empty: &DataFrame) -> PolarsResult<Writer> {
        let buffered = BufWriter::with_capacity(1 << 16, File::create(path)?);
        let file = SharedFile(Arc::new(Mutex::new(buffered)));
        let (sink, schema) = (file.clone(), empty.schema());
        let encoder = match format {
            Format::Parquet => Encoder::Parquet(ParquetWriter::new(sink).batched(schema)?.into()),
            Format::Csv => {
                let defused = map_text(empty, true, defuse)?;
                Encoder::Csv(CsvWriter::new(sink).batched(defused.schema())?.into())
            }
            Format::Ipc => {
                let arrow = schema.to_arrow(CompatLevel::newest());
                let fields = polars_arrow::io::ipc::write::default_ipc_fields(arrow.iter_values());
                let writer = IpcWriter::new(sink).with_compat_level(CompatLevel::newest());
                Encoder::Ipc(writer.batched(schema, fields)?.into())
            }
        };
        Ok(Writer { encoder, file })
    }

    pub fn write(&mut self, frame: &DataFrame) -> PolarsResult<()> {
        match &mut self.encoder {
            Encoder::Parquet(writer) => writer.write_batch(frame),
            Encoder::Csv(writer) => writer.write_batch(&map_text(frame, true, defuse)?),
            Encoder::Ipc(writer) => writer.write_batch(frame),
        }
    }

    /// Ends the file, and waits until all of it is on the disk.
    pub fn finish(mut self) -> PolarsResult<()> {
        match &mut self.encoder {
            Encoder::Parquet(writer) => writer.finish().map(drop),
            Encoder::Csv(writer) => writer.finish(),
            Encoder::Ipc(writer) => writer.finish(),
        }?;
        self.file.flush()?;
        Ok(locked(&self.file.0).get_ref().sync_all()?)
    }
}

/// A buffered file that its owner can still flush while polars holds it. A buffer that is merely dropped
/// would swallow the error of a full disk.
#[derive(Clone)]
struct SharedFile(Arc<Mutex<BufWriter<File>>>);

impl Write for SharedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        locked(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        locked(&self.0).flush()
    }
}
