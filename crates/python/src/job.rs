//! Running jobs while Python stays responsive.

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tickwalk::{Control, Existing, Failure, Registry, Runner, Scenario};
use tickwalk_engine::run::{Chunk, Plan};
use tickwalk_frames::{decode_part, encode_part};

use crate::agents::{Caught, Extension};
use crate::results::Results;
use crate::{raised, shown};

const POLL: Duration = Duration::from_millis(50);

/// A point, its first replicate and the one after its last.
type Span = (usize, u64, u64);

fn spans(chunks: Vec<Chunk>) -> Vec<Span> {
    chunks
        .into_iter()
        .map(|Chunk { point, replicates }| (point, replicates.start, replicates.end))
        .collect()
}

/// The plugins of one call, and its means to be watched, interrupted and to fail.
struct Context {
    registry: Registry,
    control: Control,
    caught: Caught,
}

impl Context {
    fn new(extensions: Vec<Extension>) -> Context {
        let caught = Caught::default();
        let registry = extensions
            .into_iter()
            .fold(crate::registry(), |registry, extension| extension.register(registry, &caught));
        Context { registry, control: Control::default(), caught }
    }

    /// Does `work` on another thread, without the GIL, while this one obeys Ctrl-C and calls `progress`.
    fn watch<T: Send>(
        &self,
        py: Python<'_>,
        progress: Option<&Py<PyAny>>,
        work: impl FnOnce() -> Result<T, Failure> + Send,
    ) -> PyResult<T> {
        let (outcome, stopped) = py.detach(|| {
            let (sender, done) = channel::<()>();
            std::thread::scope(|scope| {
                let worker = scope.spawn(move || {
                    let _sender = sender;
                    work()
                });
                let mut stopped = None;
                while stopped.is_none() && done.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout)
                {
                    let counts = (self.control.replicates(), self.control.steps());
                    stopped = Python::attach(|py| {
                        py.check_signals().and_then(|()| {
                            progress.map_or(Ok(()), |show| show.call1(py, counts).map(drop))
                        })
                    })
                    .err();
                }
                stopped.iter().for_each(|_| self.control.interrupt());
                (worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), stopped)
            })
        });
        match (stopped, outcome) {
            (Some(error), _) => Err(error),
            (None, outcome) => outcome.map_err(|failure| {
                self.caught.take(py, &failure).unwrap_or_else(|| raised(failure))
            }),
        }
    }
}

fn parsed<T: std::str::FromStr<Err = &'static str>>(name: &str, text: &str) -> PyResult<T> {
    text.parse().map_err(|remedy| PyValueError::new_err(format!("{name} is \"{text}\"; {remedy}")))
}

/// The options of one call.
#[pyclass(frozen)]
pub(crate) struct Request {
    runner: Runner,
    context: std::sync::Arc<Context>,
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
        runner = out.into_iter().fold(runner, Runner::out);
        runner = format
            .map(|format| parsed("format", format))
            .transpose()?
            .into_iter()
            .fold(runner, Runner::format);
        runner = shard
            .map(|shard| parsed("shard", shard))
            .transpose()?
            .into_iter()
            .fold(runner, Runner::shard);
        Ok(Request {
            runner: max_rows.into_iter().fold(runner, Runner::max_rows),
            context: context.into(),
        })
    }

    /// `text` is the scenario's, or else `name` is its path.
    fn prepare(
        &self,
        py: Python<'_>,
        name: PathBuf,
        text: Option<String>,
        set: Vec<(String, String)>,
        seed: Option<u64>,
        replicates: Option<NonZeroU64>,
    ) -> PyResult<Job> {
        self.job(py, || {
            let mut scenario = text.map_or_else(
                || Scenario::from_file(&name),
                |text| Scenario::from_text(&name.to_string_lossy(), &text, ""),
            )?;
            seed.inspect(|&seed| scenario.set_seed(seed));
            replicates.inspect(|&replicates| scenario.set_replicates(replicates));
            set.iter().try_for_each(|(name, value)| scenario.set(name, value))?;
            Ok(scenario)
        })
    }

    fn prepare_replay(
        &self,
        py: Python<'_>,
        messages: PathBuf,
        book: Option<PathBuf>,
        every: f64,
        check_only: bool,
    ) -> PyResult<Job> {
        self.job(py, || tickwalk::replay_scenario(&messages, book.as_deref(), every, check_only))
    }

    fn merge(&self, py: Python<'_>, shards: Vec<PathBuf>) -> PyResult<Results> {
        self.context.watch(py, None, || self.runner.merge(&shards)).map(Results)
    }

    fn fit(
        &self,
        py: Python<'_>,
        model: &str,
        events: &str,
        messages: PathBuf,
        book: Option<PathBuf>,
    ) -> PyResult<(Results, String)> {
        let (model, events) = (parsed("model", model)?, parsed("events", events)?);
        let (results, scenario) = self
            .context
            .watch(py, None, || self.runner.fit(model, events, &messages, book.as_deref()))?;
        Ok((Results(results), scenario))
    }

    fn compare(&self, py: Python<'_>, first: &Results, second: &Results) -> PyResult<Results> {
        self.context.watch(py, None, || self.runner.compare(&first.0, &second.0)).map(Results)
    }
}

impl Request {
    fn job(
        &self,
        py: Python<'_>,
        scenario: impl FnOnce() -> Result<Scenario, Failure> + Send,
    ) -> PyResult<Job> {
        let job = self.context.watch(py, None, || self.runner.prepare(&scenario()?))?;
        Ok(Job {
            job: Mutex::new(Some(job)),
            runner: self.runner.clone(),
            context: self.context.clone(),
        })
    }
}

/// What another process needs to make the same plan: the version, the scenario, its folder and its files.
type Recipe = (String, String, PathBuf, BTreeMap<String, u32>);

#[pyclass(frozen)]
pub(crate) struct Job {
    job: Mutex<Option<tickwalk_frames::Job>>,
    runner: Runner,
    context: std::sync::Arc<Context>,
}

impl Job {
    fn with<T>(&self, work: impl FnOnce(&tickwalk_frames::Job) -> T) -> PyResult<T> {
        let job = self.job.lock().unwrap_or_else(PoisonError::into_inner);
        job.as_ref().map(work).ok_or_else(|| PyValueError::new_err("the job is closed"))
    }

    fn take(&self) -> Option<tickwalk_frames::Job> {
        self.job.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

#[pymethods]
impl Job {
    fn warnings(&self) -> PyResult<Vec<String>> {
        self.with(|job| shown(&job.warnings()))
    }

    fn remaining(&self) -> PyResult<Vec<Span>> {
        self.with(|job| spans(job.remaining()))
    }

    fn recipe(&self) -> PyResult<Recipe> {
        self.with(|job| {
            let manifest = job.manifest().clone();
            (
                manifest.tickwalk_version,
                manifest.scenario,
                manifest.data_folder.unwrap_or_default(),
                manifest.data_files,
            )
        })
    }

    fn store(&self, py: Python<'_>, record: &[u8]) -> PyResult<()> {
        py.detach(|| self.with(|job| job.store(decode_part(record)?)))?.map_err(raised)
    }

    /// Simulates what remains, and makes the results.
    fn complete(&self, py: Python<'_>, progress: Py<PyAny>) -> PyResult<Results> {
        self.with(|_| ())?;
        let job = self.take().expect("it was there just now");
        self.context.watch(py, Some(&progress), || self.runner.complete(job)).map(Results)
    }

    /// Releases the folder, which a traceback that holds the job would otherwise keep locked.
    fn close(&self) {
        self.take();
    }
}

/// Simulates some replicates on one thread, for the process that holds the job.
#[pyfunction]
pub(crate) fn simulate_chunks(
    py: Python<'_>,
    recipe: Recipe,
    chunks: Vec<Span>,
    plugins: Vec<Extension>,
) -> PyResult<Vec<Py<PyBytes>>> {
    let (context, (version, scenario, folder, files)) = (Context::new(plugins), recipe);
    let records = context.watch(py, None, || {
        let plan = Plan::new(&Scenario::from_text("scenario", &scenario, folder)?, &context.registry)?;
        if version != env!("CARGO_PKG_VERSION") || plan.scenario().data_files() != files {
            return Err(Failure::input("a worker has another version of tickwalk, or of a data file, than the process that sent it the job"));
        }
        let chunks = chunks.into_iter().map(|(point, start, end)| Chunk { point, replicates: start..end }).collect();
        let records = Mutex::new(Vec::new());
        plan.simulate(chunks, 1, &context.control, &|part| {
            records.lock().unwrap_or_else(PoisonError::into_inner).push(encode_part(&part));
            Ok(())
        })?;
        Ok(records.into_inner().unwrap_or_else(PoisonError::into_inner))
    })?;
    Ok(records.into_iter().map(|record| PyBytes::new(py, &record).unbind()).collect())
}
