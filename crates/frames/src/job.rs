//! A plan on its way to results.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tickwalk_engine::run::{Chunk, Control, Failure, Part, Plan};
use tickwalk_engine::{Registry, Scenario, Table};

use crate::folder::{self, Folder, JOURNAL};
use crate::format::{Buffered, Writer};
use crate::journal::{self, Index, Journal};
use crate::{
    Existing, Format, Manifest, Results, Shard, as_input, cannot, data_frame, encode_part,
};

/// Rows are gathered into batches of this size, which become Parquet's row groups.
const BATCH_ROWS: usize = 1 << 17;

/// Where a job's results go.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Destination {
    /// The results folder. Without one, results stay in memory.
    pub folder: Option<PathBuf>,
    /// The format of its files: by default Parquet, or that of the job being resumed or merged.
    pub format: Option<Format>,
    /// What to do about results that it already holds.
    pub existing: Existing,
    /// The share of the work to do, if not all.
    pub shard: Option<Shard>,
    /// The most rows to hold without a folder. A row takes about 100 bytes.
    pub max_rows: usize,
}

impl Default for Destination {
    fn default() -> Self {
        Destination {
            folder: None,
            format: None,
            existing: Existing::Refuse,
            shard: None,
            max_rows: 50_000_000,
        }
    }
}

/// A plan, and the parts of it that are done.
pub struct Job {
    plan: Plan,
    manifest: Manifest,
    store: Store,
}

enum Store {
    Memory {
        parts: Mutex<(Index<Part>, usize)>,
        max_rows: usize,
    },
    Folder {
        folder: Folder,
        journal: Mutex<Journal>,
    },
    /// It was to be resumed, and is already finished.
    Finished(PathBuf),
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Job {
    /// Checks the scenario, and then claims the destination.
    pub fn new(
        scenario: &Scenario,
        registry: &Registry,
        destination: &Destination,
    ) -> Result<Job, Failure> {
        let Destination { folder, format, existing, shard, max_rows } = destination.clone();
        if shard.is_some() && scenario.seed()?.is_none() {
            return Err(Failure::input(
                "shards must agree on a seed; put `seed` in the scenario, or give --seed",
            ));
        }
        let Some(path) = folder else {
            if shard.is_some() || existing == Existing::Resume {
                return Err(Failure::input(
                    "a shard or a resumed run needs a results folder; give one with --out",
                ));
            }
            let plan = Plan::new(scenario, registry)?;
            let manifest =
                Manifest { files: Vec::new(), ..Manifest::new(&plan, Format::default(), None) };
            return Ok(Job {
                plan,
                manifest,
                store: Store::Memory { parts: Mutex::default(), max_rows },
            });
        };
        let resumed = if existing == Existing::Resume { folder::latest(&path)? } else { None };
        let mut scenario = scenario.clone();
        if let (None, Some((earlier, _))) = (scenario.seed()?, &resumed) {
            scenario.set_seed(earlier.seed);
        }
        let plan = Plan::new(&scenario, registry)?;
        let format = format.or(resumed.map(|(earlier, _)| earlier.format)).unwrap_or_default();
        let mut manifest = Manifest::new(&plan, format, shard);
        manifest.files.extend(shard.map(|_| JOURNAL.into()));
        let mut folder = Folder::lock(&path)?;
        let store = match folder.begin(&manifest, existing)? {
            true => Store::Folder {
                journal: Journal::open(folder.staged(JOURNAL)).map_err(as_input)?.into(),
                folder,
            },
            false => Store::Finished(path),
        };
        Ok(Job { plan, manifest, store })
    }

    /// The plan.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// What the job is. Its totals and row counts are still zero.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The job's share of the plan.
    pub fn work(&self) -> Vec<Chunk> {
        let share =
            |whole: Chunk| self.manifest.shard.map_or(whole.clone(), |shard| shard.share(whole));
        self.plan.chunks().into_iter().map(share).collect()
    }

    /// The replicates that are still to do.
    pub fn remaining(&self) -> Vec<Chunk> {
        match &self.store {
            Store::Memory { parts, .. } => lock(parts).0.missing(&self.work()),
            Store::Folder { journal, .. } => lock(journal).index.missing(&self.work()),
            Store::Finished(_) => Vec::new(),
        }
    }

    /// Keeps a part, wherever it was simulated.
    pub fn store(&self, part: Part) -> Result<(), Failure> {
        match &self.store {
            Store::Memory { parts, max_rows } => {
                let (index, rows) = &mut *lock(parts);
                *rows += part.height();
                if *rows > *max_rows {
                    return Err(Failure::Run(format!(
                        "the results have over {max_rows} rows, the limit for memory; write them to a folder \
                         with `out`, or raise `max_rows`"
                    )));
                }
                index.insert(&part.chunk.clone(), part.piece, part.is_last, part);
                Ok(())
            }
            Store::Folder { journal, .. } => {
                let record = encode_part(&part);
                lock(journal).append(&record)
            }
            Store::Finished(_) => Ok(()),
        }
    }

    /// Simulates what remains, here.
    pub fn simulate(&self, threads: usize, control: &Control) -> Result<(), Failure> {
        self.plan.simulate(self.remaining(), threads, control, &|part| self.store(part))
    }

    /// Makes the summaries and the tables. Nothing may remain.
    pub fn finish(self, threads: usize, control: &Control) -> Result<Results, Failure> {
        if let Some(Chunk { point, replicates }) = self.remaining().first() {
            return Err(Failure::Run(format!(
                "replicate {} of point {point} has not been run",
                replicates.start
            )));
        }
        let Job { plan, manifest, store } = self;
        let finisher = Finisher { plan: &plan, manifest, threads, control };
        match store {
            Store::Finished(path) => Results::load(path),
            Store::Memory { parts, .. } => {
                finisher.into_memory(std::mem::take(&mut lock(&parts).0).into_finished().map(Ok))
            }
            Store::Folder { folder, journal } => {
                let Journal { path, index, .. } =
                    journal.into_inner().unwrap_or_else(PoisonError::into_inner);
                finisher.into_folder(journal::read(vec![path], index), &folder)
            }
        }
    }
}

pub(crate) struct Finisher<'a> {
    pub plan: &'a Plan,
    pub manifest: Manifest,
    pub threads: usize,
    pub control: &'a Control,
}

impl Finisher<'_> {
    /// Gives `write` each table's rows in batches, with the table's position in the manifest.
    fn assemble(
        &mut self,
        parts: impl Iterator<Item = Result<Part, Failure>>,
        mut write: impl FnMut(usize, Table) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let Manifest { tables, shard, .. } = &mut self.manifest;
        let mut waiting = BTreeMap::<usize, Table>::new();
        let outcome = self.plan.assemble(
            parts,
            shard.is_none(),
            self.threads,
            self.control,
            &mut |rows| {
                let position = tables.partition_point(|table| table.name.as_str() < rows.name());
                tables[position].rows += rows.height();
                let batch =
                    waiting.entry(position).and_modify(|batch| batch.extend(&rows)).or_insert(rows);
                if batch.height() >= BATCH_ROWS { write(position, batch.take()) } else { Ok(()) }
            },
        )?;
        (self.manifest.totals, self.manifest.warnings) = (outcome.totals, outcome.warnings);
        waiting
            .into_iter()
            .filter(|(_, batch)| batch.height() > 0)
            .try_for_each(|(position, batch)| write(position, batch))
    }

    fn empty_frames(&self) -> Vec<polars::frame::DataFrame> {
        self.manifest
            .tables
            .iter()
            .map(|table| polars::frame::DataFrame::empty_with_schema(&table.schema()))
            .collect()
    }

    fn into_memory(
        mut self,
        parts: impl Iterator<Item = Result<Part, Failure>>,
    ) -> Result<Results, Failure> {
        let mut frames = self.empty_frames();
        self.assemble(parts, |position, batch| {
            frames[position]
                .vstack_mut_owned(data_frame(batch))
                .map(drop)
                .map_err(|error| Failure::Run(error.to_string()))
        })?;
        Ok(Results::in_memory(self.manifest, frames))
    }

    pub fn into_folder(
        mut self,
        parts: impl Iterator<Item = Result<Part, Failure>>,
        folder: &Folder,
    ) -> Result<Results, Failure> {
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
            self.assemble(parts, |position, batch| {
                files[position]
                    .0
                    .write(&data_frame(batch))
                    .map_err(cannot("write", &paths[position]))
            })?;
            for ((mut writer, mut file), path) in files.into_iter().zip(&paths) {
                writer.finish().and_then(|()| Ok(file.sync()?)).map_err(cannot("write", path))?;
            }
            Ok(())
        };
        // Half-written tables are of no use to a resumed job, and may be what filled the disk.
        let written: Result<(), Failure> = write();
        written.inspect_err(|_| paths.iter().for_each(|path| drop(std::fs::remove_file(path))))?;
        folder.commit(&self.manifest)?;
        Ok(Results::in_folder(self.manifest, folder.path.clone()))
    }
}
