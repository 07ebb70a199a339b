//! What the commands that write a results folder share: their options, progress and last words.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use tickwalk_engine::run::{Chunk, Warning};
use tickwalk_report::{counted, grouped};

use super::terminal::{interruptible, print, say, with_progress};
use crate::{Existing, Failure, Format, Registry, Results, Runner, Scenario};

const SHOWN_WARNINGS: usize = 20;

/// The options of every command that writes a results folder.
#[derive(Args)]
pub(super) struct Writing {
    /// The results folder [default: a new one under out/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The tables' format: parquet, csv or ipc [default: parquet]
    #[arg(long)]
    format: Option<Format>,
    /// Replace the results that the folder holds
    #[arg(long)]
    overwrite: bool,
    /// The number of threads; it never changes the results [default: every core]
    #[arg(long, value_name = "T")]
    threads: Option<NonZeroUsize>,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

impl Writing {
    /// A runner, and its folder. A folder under `out/` is named after `input`.
    pub fn runner(&self, registry: Registry, input: &Path) -> (Runner, PathBuf) {
        let stem = input.file_stem().map_or("run".into(), |stem| stem.to_string_lossy());
        let numbered = (2..).map(|number| format!("{stem}-{number}"));
        let mut names = std::iter::once(stem.to_string())
            .chain(numbered)
            .map(|name| Path::new("out").join(name));
        let folder =
            self.out.clone().or_else(|| names.find(|path| !path.exists())).unwrap_or_default();
        let existing = if self.overwrite { Existing::Overwrite } else { Existing::Refuse };
        let runner = Runner::new(registry)
            .out(&folder)
            .existing(existing)
            .threads(self.threads.map_or(0, NonZeroUsize::get));
        (self.format.into_iter().fold(runner, Runner::format), folder)
    }

    /// Runs a scenario with progress, and tells the user of the results. `advice` follows a failure.
    pub fn run(&self, runner: Runner, scenario: &Scenario, advice: &str) -> Result<(), Failure> {
        let (started, control) = (Instant::now(), interruptible());
        let runner = runner.control(control.clone());
        let job = runner.prepare(scenario)?;
        let early = job.warnings();
        warn(&early);
        let (all, remaining) = (runs(&job.work()), runs(&job.remaining()));
        if remaining < all && !self.quiet {
            say(&format!(
                "{} of {} are already done",
                grouped(all - remaining),
                counted(all, "run")
            ));
        }
        control.advance(all - remaining, 0);
        let complete = || runner.complete(job);
        let outcome = if self.quiet { complete() } else { with_progress(all, &control, complete) };
        let results = outcome.inspect_err(|_| say(advice))?;
        self.show(&results, &early, started)
    }

    /// `shown` are the warnings that the user has already seen.
    pub fn show(
        &self,
        results: &Results,
        shown: &[Warning],
        started: Instant,
    ) -> Result<(), Failure> {
        if !self.quiet {
            let tables: Vec<_> =
                results.manifest().tables.iter().map(|table| table.name.as_str()).collect();
            let (folder, seconds) = (
                results.folder().unwrap_or(Path::new("")).display(),
                started.elapsed().as_secs_f64(),
            );
            print(&format!(
                "{}\nTables: {}\nWritten to {folder} in {seconds:.1} s. Open {folder}/report.html for the figures.\n",
                crate::summary(results)?,
                tables.join(", ")
            ))?;
        }
        let shown: HashSet<_> = shown.iter().map(Warning::to_string).collect();
        let warnings = results.manifest().warnings.iter();
        warn(warnings.filter(|warning| !shown.contains(&warning.to_string())));
        Ok(())
    }
}

pub(super) fn runs(chunks: &[Chunk]) -> u64 {
    chunks.iter().map(Chunk::runs).sum()
}

pub(super) fn warn<'a>(warnings: impl IntoIterator<Item = &'a Warning>) {
    let mut warnings = warnings.into_iter();
    warnings.by_ref().take(SHOWN_WARNINGS).for_each(|warning| say(&format!("warning: {warning}")));
    if let more @ 1.. = warnings.count() {
        say(&format!("warning: and {more} more, which manifest.json lists"));
    }
}
