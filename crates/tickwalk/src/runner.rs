//! Running scenarios from Rust.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use tickwalk_fit::{Fitted, Recording};
use tickwalk_frames::{Destination, Findings, Job};

use crate::{
    Control, Events, Existing, Failure, FitModel, Format, Registry, Results, Scenario, Shard,
    Simulation,
};

/// More threads than this would only exhaust the system.
const MAX_THREADS: usize = 4096;

/// Runs a scenario with the shipped plugins, on every core, and keeps the results in memory.
pub fn run(scenario: &Scenario) -> Result<Results, Failure> {
    Runner::new(crate::registry()).run(scenario)
}

/// How to run scenarios.
///
/// ```no_run
/// use tickwalk::{Format, Runner, Scenario};
///
/// let mut scenario = Scenario::from_file("scenario.ron")?;
/// scenario.set("rho", 0.2)?;
/// let runner = Runner::new(tickwalk::registry()).threads(4).out("out/my-run").format(Format::Csv);
/// println!("{}", runner.run(&scenario)?.table("comparison")?);
/// # Ok::<(), tickwalk::Failure>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Runner {
    registry: Registry,
    threads: usize,
    destination: Destination,
    control: Control,
}

impl Runner {
    /// Runs with these plugins, on every core, and keeps the results in memory.
    pub fn new(registry: Registry) -> Runner {
        Runner {
            registry,
            threads: 1,
            destination: Destination::default(),
            control: Control::default(),
        }
        .threads(0)
    }

    /// Uses this many threads, or every core for 0. It never changes the results.
    pub fn threads(self, threads: usize) -> Runner {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Runner { threads: if threads == 0 { cores() } else { threads.min(MAX_THREADS) }, ..self }
    }

    /// Writes the results to a folder, with a report. Long tables then never have to fit in memory.
    pub fn out(mut self, folder: impl Into<PathBuf>) -> Runner {
        self.destination.folder = Some(folder.into());
        self
    }

    /// The format of the folder's tables; Parquet by default.
    pub fn format(mut self, format: Format) -> Runner {
        self.destination.format = Some(format);
        self
    }

    /// What to do about results that the folder already holds; by default, refuse.
    pub fn existing(mut self, existing: Existing) -> Runner {
        self.destination.existing = existing;
        self
    }

    /// Does only this share of the work, for [`merge`](Self::merge) to join.
    pub fn shard(mut self, shard: Shard) -> Runner {
        self.destination.shard = Some(shard);
        self
    }

    /// The most rows to hold when there is no folder; 50 million by default.
    pub fn max_rows(mut self, rows: usize) -> Runner {
        self.destination.max_rows = rows;
        self
    }

    /// Lets another thread watch and interrupt the work, through a clone of `control`.
    pub fn control(self, control: Control) -> Runner {
        Runner { control, ..self }
    }

    /// Checks and runs a scenario. Warnings are in the results' manifest.
    pub fn run(&self, scenario: &Scenario) -> Result<Results, Failure> {
        self.complete(self.prepare(scenario)?)
    }

    /// Starts one replicate of one point, to be stepped, and runs its warm-up. The scenario needs no `stop`. Of this
    /// runner's options only its plugins and its `control` apply, and the results stay in memory.
    pub fn simulation(
        &self,
        scenario: &Scenario,
        point: usize,
        replicate: u64,
    ) -> Result<Simulation, Failure> {
        if self.destination.folder.is_some() {
            return Err(Failure::input(
                "a simulation keeps its results in memory; leave out `out`",
            ));
        }
        tickwalk_engine::run::start_run(scenario, &self.registry, (point, replicate), &self.control)
            .map(Simulation)
    }

    /// The first half of `run`: checks the scenario and claims the folder.
    #[doc(hidden)]
    pub fn prepare(&self, scenario: &Scenario) -> Result<Job, Failure> {
        Job::new(scenario, &self.registry, &self.destination)
    }

    /// The second half of `run`.
    #[doc(hidden)]
    pub fn complete(&self, job: Job) -> Result<Results, Failure> {
        job.simulate(self.threads, &self.control)?;
        reported(job.finish(self.threads, &self.control)?)
    }

    /// Joins the folders of all the shards of one job, into this runner's folder.
    pub fn merge(&self, shards: &[PathBuf]) -> Result<Results, Failure> {
        reported(tickwalk_frames::merge(
            shards,
            &self.registry,
            &self.destination,
            self.threads,
            &self.control,
        )?)
    }

    /// Fits a model to a file of recorded order flow, by maximum likelihood. Returns the results, and a scenario that
    /// simulates the fitted model. A folder gets that as `scenario.ron`, and for the event chain also `impact.ron`.
    pub fn fit(
        &self,
        model: FitModel,
        events: Events,
        messages: &Path,
        book: Option<&Path>,
    ) -> Result<(Results, String), Failure> {
        self.fit_recording(model, events, &Recording::new(messages, book))
    }

    /// Like [`fit`](Self::fit), with a choice of the instrument, the tick and the part of the file.
    pub fn fit_recording(
        &self,
        model: FitModel,
        events: Events,
        recording: &Recording,
    ) -> Result<(Results, String), Failure> {
        let Fitted {
            description,
            tables,
            figures,
            warnings,
            scenario,
            impact_scenario,
            held_out,
            ..
        } = tickwalk_fit::fit_recording(model, events, recording, &self.control)?;
        let name = format!(
            "Fit to {}",
            recording.messages.file_name().unwrap_or_default().to_string_lossy()
        );
        let mut findings = Findings {
            name,
            description,
            tables,
            figures,
            warnings,
            files: vec![("scenario.ron", scenario.clone())],
        };
        findings.files.extend(impact_scenario.map(|text| ("impact.ron", text)));
        if let Some((rest, seconds)) = held_out {
            match self.score(&scenario, &rest, seconds) {
                Ok(Findings { tables, figures, warnings, .. }) => {
                    findings.description += &format!(
                        " `realism` and `dynamics` set the last {seconds:.0} s, which were held out, beside a run of the fitted model."
                    );
                    findings.tables.extend(
                        tables
                            .into_iter()
                            .filter(|table| !["differences", "curves"].contains(&table.name())),
                    );
                    findings.figures.extend(
                        figures.into_iter().filter(|figure| figure.name.starts_with("realism")),
                    );
                    findings.warnings.extend(warnings);
                }
                Err(Failure::Interrupted) => return Err(Failure::Interrupted),
                Err(failure) => findings
                    .warnings
                    .push(format!("the part that was held out is not scored: {failure}")),
            }
        }
        Ok((reported(findings.store(&self.destination)?)?, scenario))
    }

    /// Compares a recording with a run of a fitted scenario that lasts as many `seconds`.
    fn score(
        &self,
        scenario: &str,
        recording: &Recording,
        seconds: f64,
    ) -> Result<Findings, Failure> {
        let runner = Runner { destination: Destination::default(), ..self.clone() };
        let start = scenario.rsplit_once("stop:").map_or(scenario, |parts| parts.0);
        let model = Scenario::from_text(
            "the fitted model",
            &format!("{start}stop: (time: {seconds:?}))"),
            "",
        )?;
        crate::compare::compare(
            &runner.run(&recording.replay_scenario(1.0, false)?)?,
            &runner.run(&model)?,
        )
    }

    /// Sets the stylised facts of two results side by side, with distances. Each needs `StylisedFacts`, one
    /// point and one market. If both have `Orders`, it also scores how like one another their order flows are.
    pub fn compare(&self, first: &Results, second: &Results) -> Result<Results, Failure> {
        reported(crate::compare::compare(first, second)?.store(&self.destination)?)
    }
}

fn reported(results: Results) -> Result<Results, Failure> {
    tickwalk_report::write(&results)?;
    Ok(results)
}
