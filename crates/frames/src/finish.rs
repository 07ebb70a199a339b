//! Turns rows into DataFrames or files.

use std::collections::BTreeMap;

use polars::frame::DataFrame;
use tickwalk_engine::Table;
use tickwalk_engine::run::{Control, Failure, Outcome, Part, Plan};

use crate::folder::Folder;
use crate::format::fingerprint;
use crate::writer::Writer;
use crate::{Manifest, Results, cannot, data_frame};

/// Rows are gathered into batches of this size, which become Parquet's row groups.
const BATCH_ROWS: usize = 1 << 15;

type Emit<'a> = &'a mut dyn FnMut(Table) -> Result<(), Failure>;
type Produce<'a> = Box<dyn FnOnce(Emit) -> Result<Outcome, Failure> + 'a>;

pub(crate) struct Finisher<'a> {
    manifest: Manifest,
    produce: Produce<'a>,
}

impl<'a> Finisher<'a> {
    pub fn of_parts(
        manifest: Manifest,
        plan: &'a Plan,
        parts: impl Iterator<Item = Result<Part, Failure>> + 'a,
        threads: usize,
        control: &'a Control,
    ) -> Finisher<'a> {
        let is_whole = manifest.shard.is_none();
        Finisher {
            manifest,
            produce: Box::new(move |emit| plan.assemble(parts, is_whole, threads, control, emit)),
        }
    }

    pub fn of_tables(
        manifest: Manifest,
        tables: Vec<Table>,
        warnings: Vec<String>,
    ) -> Finisher<'a> {
        let mut outcome = Outcome::default();
        outcome.warnings.extend(warnings.into_iter().map(Into::into));
        let produce = |emit: Emit| tables.into_iter().try_for_each(emit).map(|()| outcome);
        Finisher { manifest, produce: Box::new(produce) }
    }

    /// Gives `write` each table's rows in batches, with the table's position in the manifest.
    fn run(
        self,
        mut write: impl FnMut(usize, Table) -> Result<(), Failure>,
    ) -> Result<Manifest, Failure> {
        let Finisher { mut manifest, produce } = self;
        let mut waiting = BTreeMap::<usize, Table>::new();
        let outcome = produce(&mut |rows| {
            let position =
                manifest.tables.partition_point(|table| table.name.as_str() < rows.name());
            manifest.tables[position].count(&rows);
            let batch =
                waiting.entry(position).and_modify(|batch| batch.extend(&rows)).or_insert(rows);
            if batch.height() < BATCH_ROWS {
                return Ok(());
            }
            write(position, waiting.remove(&position).expect("it was just put there"))
        })?;
        waiting
            .into_iter()
            .filter(|(_, batch)| batch.height() > 0)
            .try_for_each(|(position, batch)| write(position, batch))?;
        let warnings = manifest.versions.warnings().chain(outcome.warnings).collect();
        Ok(Manifest { totals: outcome.totals, warnings, ..manifest })
    }

    fn empty_frames(&self) -> Vec<DataFrame> {
        self.manifest
            .tables
            .iter()
            .map(|table| DataFrame::empty_with_schema(&table.schema()))
            .collect()
    }

    pub fn into_memory(self) -> Result<Results, Failure> {
        let mut frames = self.empty_frames();
        let manifest = self.run(|position, batch| {
            frames[position]
                .vstack_mut_owned(data_frame(batch))
                .map(drop)
                .map_err(|error| Failure::Run(error.to_string()))
        })?;
        Ok(Results::in_memory(Manifest { files: Vec::new(), ..manifest }, frames))
    }

    pub fn into_folder(self, folder: &Folder) -> Result<Results, Failure> {
        let format = self.manifest.format;
        let paths: Vec<_> = self
            .manifest
            .tables
            .iter()
            .map(|table| folder.staged(&format.file_name(&table.name)))
            .collect();
        let write = || {
            let mut writers = Vec::new();
            for (path, empty) in paths.iter().zip(self.empty_frames()) {
                writers.push(Writer::create(path, format, &empty).map_err(cannot("write", path))?);
            }
            let mut manifest = self.run(|position, batch| {
                let written = writers[position].write(&data_frame(batch));
                written.map_err(cannot("write", &paths[position]))
            })?;
            for ((writer, path), table) in writers.into_iter().zip(&paths).zip(&mut manifest.tables)
            {
                writer.finish().map_err(cannot("write", path))?;
                table.fingerprint = Some(fingerprint(path).map_err(cannot("read", path))?);
            }
            Ok::<_, Failure>(manifest)
        };
        // Half-written tables are of no use to a resumed job, and may be what filled the disk.
        let manifest = write()
            .inspect_err(|_| paths.iter().for_each(|path| drop(std::fs::remove_file(path))))?;
        folder.commit(&manifest)?;
        Ok(Results::in_folder(manifest, folder.path.clone()))
    }
}
