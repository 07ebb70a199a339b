//! A job that has been checked, and has claimed its folder.

use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tickwalk::{Manifest, Runner};
use tickwalk_engine::run::Chunk;
use tickwalk_frames::decode_part;

use crate::calls::lock;
use crate::context::Context;
use crate::errors::{raised, shown};
use crate::results::Results;
use crate::task::{Recipe, Span};

#[pyclass(frozen)]
pub(crate) struct Job {
    job: Mutex<Option<tickwalk_frames::Job>>,
    runner: Runner,
    context: Arc<Context>,
}

fn closed() -> PyErr {
    PyValueError::new_err("the job is closed")
}

impl Job {
    pub fn new(job: tickwalk_frames::Job, runner: Runner, context: Arc<Context>) -> Job {
        Job { job: Mutex::new(Some(job)), runner, context }
    }

    fn with<T>(&self, work: impl FnOnce(&mut tickwalk_frames::Job) -> T) -> PyResult<T> {
        lock(&self.job).as_mut().map(work).ok_or_else(closed)
    }
}

#[pymethods]
impl Job {
    fn warnings(&self) -> PyResult<Vec<String>> {
        self.with(|job| shown(&job.warnings()))
    }

    fn remaining(&self) -> PyResult<Vec<Span>> {
        let span = |Chunk { point, replicates }| (point, replicates.start, replicates.end);
        self.with(|job| job.remaining().into_iter().map(span).collect())
    }

    fn recipe(&self) -> PyResult<Recipe> {
        let Manifest { tickwalk_version, scenario, data_folder, data_files, .. } =
            self.with(|job| job.manifest().clone())?;
        Ok((tickwalk_version, scenario, data_folder.unwrap_or_default(), data_files))
    }

    fn note_version(&self, library: &str, version: &str) -> PyResult<()> {
        self.with(|job| job.note_version(library, version))?.map_err(raised)
    }

    fn store(&self, py: Python<'_>, record: &[u8]) -> PyResult<()> {
        py.detach(|| self.with(|job| job.store(decode_part(record)?)))?.map_err(raised)
    }

    /// Simulates what remains, and makes the results.
    fn complete(&self, py: Python<'_>, progress: Py<PyAny>) -> PyResult<Results> {
        let job = lock(&self.job).take().ok_or_else(closed)?;
        let runner = self.runner.clone();
        self.context.watch(py, Some(&progress), move || runner.complete(job)).map(Results)
    }

    /// Releases the folder, which a traceback that holds the job would otherwise keep locked.
    fn close(&self) {
        lock(&self.job).take();
    }
}
