//! The work of one task on an executor.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tickwalk::{Failure, Scenario};
use tickwalk_engine::run::{Chunk, HeldRows, Plan};
use tickwalk_frames::encode_part;

use crate::calls::lock;
use crate::context::Context;
use crate::plugin::Extension;

/// A point, its first replicate and the one after its last.
pub(crate) type Span = (usize, u64, u64);

/// What another process needs to make the same plan: the version, the scenario, its folder and its files.
pub(crate) type Recipe = (String, String, PathBuf, BTreeMap<String, u32>);

/// A worker gets many tasks of one job in a row, and reads its scenario and data files once.
fn scenario(recipe: &Recipe) -> Result<Scenario, Failure> {
    static LAST: Mutex<Option<(Recipe, Scenario)>> = Mutex::new(None);
    // A forked worker may find it locked for good.
    let mut last = LAST.try_lock().ok();
    if let Some((_, scenario)) =
        last.iter().flat_map(|last| &**last).find(|(known, _)| known == recipe)
    {
        return Ok(scenario.clone());
    }
    let scenario = Scenario::from_printed("scenario", &recipe.1, recipe.2.clone())?;
    if let Some(last) = &mut last {
        **last = Some((recipe.clone(), scenario.clone()));
    }
    Ok(scenario)
}

/// Simulates some replicates on one thread, for the process that holds the job. `check` is called now and then,
/// and stops that by raising an exception.
#[pyfunction]
pub(crate) fn simulate_chunks(
    py: Python<'_>,
    recipe: Recipe,
    chunks: Vec<Span>,
    plugins: Vec<Extension>,
    check: Py<PyAny>,
) -> PyResult<Vec<Py<PyBytes>>> {
    let context = Arc::new(Context::new(plugins));
    let own = context.clone();
    let chunk = |(point, start, end)| Chunk { point, replicates: start..end };
    let chunks = chunks.into_iter().map(chunk).collect();
    let records = context.watch(py, Some(&check), move || simulate(&recipe, chunks, &own))?;
    Ok(records.into_iter().map(|record| PyBytes::new(py, &record).unbind()).collect())
}

fn simulate(
    recipe: &Recipe,
    chunks: Vec<Chunk>,
    context: &Context,
) -> Result<Vec<Vec<u8>>, Failure> {
    let plan = Plan::of_chunks(&scenario(recipe)?, &context.registry, &chunks)?;
    let (version, _, _, files) = recipe;
    let is_same = |(name, sum): (String, u32)| files.get(&name) == Some(&sum);
    if version != env!("CARGO_PKG_VERSION")
        || !plan.scenario().data_files().into_iter().all(is_same)
    {
        return Err(Failure::input(
            "a worker has another version of tickwalk, or of a data file, than the process that sent it the job",
        ));
    }
    let kept = Mutex::new((Vec::new(), HeldRows::default()));
    plan.simulate(chunks, 1, &context.control, &|part| {
        let (records, held) = &mut *lock(&kept);
        held.add(&plan, &part).map(|()| records.push(encode_part(&part)))
    })?;
    Ok(kept.into_inner().unwrap_or_else(PoisonError::into_inner).0)
}
