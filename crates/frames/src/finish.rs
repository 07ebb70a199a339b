//! Turns rows into DataFrames or files.

use std::collections::BTreeMap;

use polars::frame::DataFrame;
use tickwalk_engine::run::{Control, Failure, Outcome, Part, Plan};
use tickwalk_engine::{Figure, Table};

use crate::folder::Folder;
use crate::format::{Buffered, Writer, fingerprint};
use crate::{Destination, Existing, Manifest, Results, cannot, data_frame, write_whole};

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
            let is_full = batch.height() >= BATCH_ROWS;
            is_full
                .then(|| waiting.remove(&position))
                .flatten()
                .map_or(Ok(()), |batch| write(position, batch))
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
            let mut files = Vec::new();
            for (path, empty) in paths.iter().zip(self.empty_frames()) {
                let file = Buffered::create(path).map_err(cannot("write", path))?;
                files.push((
                    Writer::new(format, file.clone(), &empty).map_err(cannot("write", path))?,
                    file,
                ));
            }
            let mut manifest = self.run(|position, batch| {
                files[position]
                    .0
                    .write(&data_frame(batch))
                    .map_err(cannot("write", &paths[position]))
            })?;
            for (((mut writer, mut file), path), table) in
                files.into_iter().zip(&paths).zip(&mut manifest.tables)
            {
                writer.finish().and_then(|()| Ok(file.sync()?)).map_err(cannot("write", path))?;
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

/// Results that come from no scenario, such as a fit's.
#[derive(Default)]
pub struct Findings {
    /// Their title.
    pub name: String,
    /// A sentence on what they are.
    pub description: String,
    /// The tables.
    pub tables: Vec<Table>,
    /// Figures of those.
    pub figures: Vec<Figure>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// Other files for a folder, by name.
    pub files: Vec<(&'static str, String)>,
}

impl Findings {
    /// Keeps them in the destination's folder, or in memory.
    pub fn store(self, destination: &Destination) -> Result<Results, Failure> {
        let Findings { name, description, tables, figures, warnings, files } = self;
        let manifest =
            Manifest::of_tables("", &tables, figures, destination.format.unwrap_or_default());
        let mut manifest = Manifest { name, description, ..manifest };
        manifest.files.extend(files.iter().map(|(name, _)| name.to_string()));
        let produce: Produce = Box::new(|emit| {
            let mut outcome = Outcome::default();
            outcome.warnings.extend(warnings.into_iter().map(Into::into));
            tables.into_iter().try_for_each(emit).map(|()| outcome)
        });
        let Some(path) = &destination.folder else {
            return Finisher { manifest, produce }.into_memory();
        };
        let mut folder = Folder::lock(path)?;
        let existing = if destination.existing == Existing::Overwrite {
            Existing::Overwrite
        } else {
            Existing::Refuse
        };
        folder.begin(&mut manifest, existing)?;
        files
            .iter()
            .try_for_each(|(name, text)| write_whole(&folder.staged(name), text.as_bytes()))?;
        Finisher { manifest, produce }.into_folder(&folder)
    }
}
