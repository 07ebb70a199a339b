//! A plan on its way to results.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tickwalk_engine::run::{Chunk, Control, Failure, HeldRows, Part, Plan, Warning};
use tickwalk_engine::{Registry, Scenario};

use crate::finish::Finisher;
use crate::folder::Folder;
use crate::found::{Found, JOURNAL};
use crate::index::Index;
use crate::journal::{self, Journal};
use crate::{Destination, Existing, Format, Manifest, Results, Shard, as_input, locked, record};

/// A plan, and the parts of it that are done.
pub struct Job {
    plan: Plan,
    manifest: Manifest,
    store: Store,
}

enum Store {
    Memory {
        parts: Mutex<HeldParts>,
        max_rows: usize,
    },
    Folder {
        folder: Folder,
        journal: Mutex<Journal>,
        job_number: u64,
    },
    /// It was to be resumed, and is already finished.
    Finished(PathBuf),
}

#[derive(Default)]
struct HeldParts {
    index: Index<Part>,
    rows: usize,
    held: HeldRows,
}

/// The results, in memory, of one run that a program has stepped.
pub fn results_of_one_run(plan: &Plan, part: Part) -> Result<Results, Failure> {
    let (replicate, point) = (part.chunk.replicates.start, plan.describe(part.chunk.point));
    let note = format!("This is replicate {replicate} of {point} alone, as a program stepped it.");
    let mut manifest = Manifest::new(plan, Format::default(), None);
    manifest.description = format!("{} {note}", manifest.description).trim_start().into();
    Finisher::of_parts(manifest, plan, std::iter::once(Ok(part)), 1, &Control::default())
        .into_memory()
}

/// Whether a folder whose job was finished still has all that the job left in it.
fn is_intact(path: &Path, plan: &Plan) -> Result<bool, Failure> {
    let results = Results::load(path)?;
    let shard = results.manifest().shard;
    let has_parts = shard.is_none() || {
        let contents = journal::scan(&path.join(JOURNAL), 0, results.manifest())?;
        contents.index.missing(&Shard::work(shard, plan)).is_empty()
    };
    Ok(has_parts && results.is_whole())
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
            let manifest = Manifest::new(&plan, Format::default(), None);
            return Ok(Job {
                plan,
                manifest,
                store: Store::Memory { parts: Mutex::default(), max_rows },
            });
        };
        let found =
            if existing == Existing::Resume { Found::in_folder(&path)? } else { Found::Nothing };
        let resumed = found.manifest();
        let mut scenario = scenario.clone();
        if let (None, Some(earlier)) = (scenario.seed()?, resumed) {
            scenario.set_seed(earlier.seed);
        }
        let plan = Plan::new(&scenario, registry)?;
        let format = format.or(resumed.map(|earlier| earlier.format)).unwrap_or_default();
        let mut manifest = Manifest::new(&plan, format, shard);
        manifest.files.extend(shard.map(|_| JOURNAL.into()));
        let mut folder = Folder::lock(&path)?;
        if folder.admit(&mut manifest, existing)? && is_intact(&path, &plan)? {
            return Ok(Job { plan, manifest, store: Store::Finished(path) });
        }
        folder.claim(&manifest, existing)?;
        let journal = Journal::open(folder.staged(JOURNAL), &manifest).map_err(as_input)?.into();
        let store = Store::Folder { folder, journal, job_number: manifest.job_number() };
        Ok(Job { plan, manifest, store })
    }

    /// Records that this version of a library draws some of the job's numbers.
    pub fn note_version(&mut self, library: &str, version: &str) -> Result<(), Failure> {
        match (self.manifest.versions.add(library, version), &self.store) {
            (true, Store::Folder { folder, .. }) => folder.describe(&self.manifest),
            _ => Ok(()),
        }
    }

    /// What the user should hear before the run.
    pub fn warnings(&self) -> Vec<Warning> {
        let is_finished = matches!(self.store, Store::Finished(_));
        self.manifest
            .versions
            .warnings()
            .filter(|_| !is_finished)
            .chain(self.plan.warnings())
            .collect()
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
        Shard::work(self.manifest.shard, &self.plan)
    }

    /// The replicates that are still to do.
    pub fn remaining(&self) -> Vec<Chunk> {
        match &self.store {
            Store::Memory { parts, .. } => locked(parts).index.missing(&self.work()),
            Store::Folder { journal, .. } => locked(journal).index.missing(&self.work()),
            Store::Finished(_) => Vec::new(),
        }
    }

    /// Keeps a part, wherever it was simulated.
    pub fn store(&self, part: Part) -> Result<(), Failure> {
        match &self.store {
            Store::Memory { parts, max_rows } => {
                let HeldParts { index, rows, held } = &mut *locked(parts);
                *rows += part.height();
                if *rows > *max_rows {
                    return Err(Failure::Run(format!(
                        "the results have over {max_rows} rows, the limit for memory; write them to a folder \
                         with `out`, or raise `max_rows`"
                    )));
                }
                held.add(&self.plan, &part)?;
                index.insert(&part.chunk.clone(), part.piece, part.is_last, part);
                Ok(())
            }
            Store::Folder { journal, job_number, .. } => {
                let record = record::encode(&part, *job_number);
                locked(journal).append(&record)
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

        match store {
            Store::Finished(path) => Results::load(path),
            Store::Memory { parts, .. } => {
                let parts = std::mem::take(&mut locked(&parts).index).into_finished().map(Ok);
                Finisher::of_parts(manifest, &plan, parts, threads, control).into_memory()
            }
            Store::Folder { folder, journal, .. } => {
                let journal = journal.into_inner().unwrap_or_else(PoisonError::into_inner);
                // A shard's journal is among its results.
                if manifest.shard.is_some() {
                    journal.sync()?;
                }
                let parts = journal::read(vec![journal.path], journal.index);
                Finisher::of_parts(manifest, &plan, parts, threads, control).into_folder(&folder)
            }
        }
    }
}
