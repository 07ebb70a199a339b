//! What Python asks for, with its options.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tickwalk::{Existing, Failure, Recording, Runner, Scenario};

use crate::context::Context;
use crate::job::Job;
use crate::plugin::Extension;
use crate::results::Results;

fn parsed<T: std::str::FromStr<Err = &'static str>>(name: &str, text: &str) -> PyResult<T> {
    text.parse().map_err(|remedy| PyValueError::new_err(format!("{name} is \"{text}\"; {remedy}")))
}

/// `text` is the scenario's, or else `name` is its path.
pub(crate) fn read_scenario(
    name: &Path,
    text: Option<String>,
    set: &[(String, String)],
) -> Result<Scenario, Failure> {
    let mut scenario = text.map_or_else(
        || Scenario::from_file(name),
        |text| Scenario::from_text(&name.to_string_lossy(), &text, ""),
    )?;
    set.iter().try_for_each(|(name, value)| scenario.set(name, value))?;
    Ok(scenario)
}

/// The options of one call.
#[pyclass(frozen)]
pub(crate) struct Request {
    runner: Runner,
    context: Arc<Context>,
}

#[pymethods]
impl Request {
    #[new]
    #[pyo3(signature = (*, plugins = Vec::new(), threads = 0, out = None, format = None, overwrite = false, resume = false, shard = None, max_rows = None))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        plugins: Vec<Extension>,
        threads: usize,
        out: Option<PathBuf>,
        format: Option<&str>,
        overwrite: bool,
        resume: bool,
        shard: Option<&str>,
        max_rows: Option<usize>,
    ) -> PyResult<Request> {
        let existing = match (overwrite, resume) {
            (true, true) => {
                return Err(PyValueError::new_err("give overwrite or resume, not both"));
            }
            (true, _) => Existing::Overwrite,
            (_, true) => Existing::Resume,
            _ => Existing::Refuse,
        };
        let context = Context::new(plugins);
        let mut runner = Runner::new(context.registry.clone())
            .control(context.control.clone())
            .threads(threads)
            .existing(existing);
        if let Some(out) = out {
            runner = runner.out(out);
        }
        if let Some(format) = format {
            runner = runner.format(parsed("format", format)?);
        }
        if let Some(shard) = shard {
            runner = runner.shard(parsed("shard", shard)?);
        }
        if let Some(rows) = max_rows {
            runner = runner.max_rows(rows);
        }
        Ok(Request { runner, context: context.into() })
    }

    fn prepare(
        &self,
        py: Python<'_>,
        name: PathBuf,
        text: Option<String>,
        set: Vec<(String, String)>,
        seed: Option<u64>,
        replicates: Option<NonZeroU64>,
    ) -> PyResult<Job> {
        self.job(py, move || {
            let mut scenario = read_scenario(&name, text, &set)?;
            seed.inspect(|&seed| scenario.set_seed(seed));
            replicates.inspect(|&replicates| scenario.set_replicates(replicates));
            Ok(scenario)
        })
    }

    fn prepare_replay(
        &self,
        py: Python<'_>,
        files: Files,
        every: f64,
        check_only: bool,
    ) -> PyResult<Job> {
        self.job(py, move || recording(files).replay_scenario(every, check_only))
    }

    fn merge(&self, py: Python<'_>, shards: Vec<PathBuf>) -> PyResult<Results> {
        self.watch(py, move |runner| runner.merge(&shards)).map(Results)
    }

    fn fit(
        &self,
        py: Python<'_>,
        model: &str,
        events: &str,
        files: Files,
        hold_out: Option<f64>,
    ) -> PyResult<(Results, String)> {
        let mut recording = recording(files);
        recording.hold_out = hold_out;
        let (model, events) = (parsed("model", model)?, parsed("events", events)?);
        let (results, scenario) =
            self.watch(py, move |runner| runner.fit_recording(model, events, &recording))?;
        Ok((Results(results), scenario))
    }

    fn compare(&self, py: Python<'_>, first: &Results, second: &Results) -> PyResult<Results> {
        let (first, second) = (first.0.clone(), second.0.clone());
        self.watch(py, move |runner| runner.compare(&first, &second)).map(Results)
    }
}

impl Request {
    fn watch<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Runner) -> Result<T, Failure> + Send + 'static,
    ) -> PyResult<T> {
        let runner = self.runner.clone();
        self.context.watch(py, None, move || work(runner))
    }

    fn job(
        &self,
        py: Python<'_>,
        scenario: impl FnOnce() -> Result<Scenario, Failure> + Send + 'static,
    ) -> PyResult<Job> {
        let job = self.watch(py, |runner| runner.prepare(&scenario()?))?;
        Ok(Job::new(job, self.runner.clone(), self.context.clone()))
    }
}

/// The messages, the book, the instrument, the tick, and the times from and to.
type Files = (PathBuf, Option<PathBuf>, Option<String>, Option<u64>, Option<f64>, Option<f64>);

fn recording((messages, book, instrument, tick, from, to): Files) -> Recording {
    let mut recording = Recording::new(&messages, book.as_deref());
    (recording.instrument, recording.tick, recording.from, recording.to) =
        (instrument, tick, from, to);
    recording
}
