//! Turns parts into finished tables, and runs the summaries.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::part::{Part, Totals};
use super::plan::Plan;
use super::workers::on_threads;
use crate::control::{Control, Failure, panic_message};
use crate::kernel::progress::is_cut_off;
use crate::point::RunRow;
use crate::tables::{Kind, Row, Summary, Sums, Table, signed};

/// Finished points are collected, and are summarised together once they hold this many rows.
const WAITING_ROWS: usize = 1 << 20;
const WAITING_POINTS: usize = 256;
const CUT_OFF: &str =
    "a limit cut some runs short, which may bias this; see `stop_reason` in `runs`";

/// Something that the user should know about the results.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// The text of the warning.
    pub message: String,
    /// The points that it is about. None are listed if it is about the scenario as a whole.
    pub points: Vec<usize>,
    /// How many runs gave it; zero if it is not about single runs.
    pub runs: u64,
    /// The points and runs, in words.
    pub scope: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)?;
        if self.scope.is_empty() { Ok(()) } else { write!(f, " [{}]", self.scope) }
    }
}

impl From<String> for Warning {
    /// A warning about the results as a whole.
    fn from(message: String) -> Warning {
        Warning { message, points: Vec::new(), runs: 0, scope: String::new() }
    }
}

/// Joins warnings with the same text.
pub(super) fn gather(
    plan: &Plan,
    all: impl Iterator<Item = (Option<usize>, String, u64)>,
) -> Vec<Warning> {
    let mut warnings: Vec<Warning> = Vec::new();
    let mut positions = BTreeMap::new();
    for (point, message, runs) in all {
        let position = *positions.entry(message.clone()).or_insert(warnings.len());
        if position == warnings.len() {
            warnings.push(message.into());
        }
        let warning = &mut warnings[position];
        warning.points.extend(point.filter(|point| warning.points.last() != Some(point)));
        warning.runs += runs;
    }
    for warning in &mut warnings {
        let points = match warning.points[..] {
            _ if plan.points.len() == 1 => None,
            [] => None,
            [only] => Some(plan.describe(only)),
            ref all if all.len() == plan.points.len() => Some("every point".into()),
            [first, ..] => {
                Some(format!("{} points, from {}", warning.points.len(), plan.describe(first)))
            }
        };
        let runs = (warning.runs > 0).then(|| format!("{} of the runs", warning.runs));
        warning.scope = runs.into_iter().chain(points).collect::<Vec<_>>().join(", at ");
    }
    warnings
}

/// What a job found besides its tables.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Counts over all runs.
    pub totals: Totals,
    /// The plan's warnings, and then those of the runs and summaries.
    pub warnings: Vec<Warning>,
}

/// One point's runs, as its summaries need them.
struct Pool {
    point: usize,
    kept: Vec<Table>,
    sums: Sums,
    warnings: BTreeMap<String, u64>,
    /// Whether a limit cut off any of the runs.
    is_cut_off: bool,
}

impl Plan {
    /// Gives `emit` the rows of every table, in order of point and replicate. `parts` must be finished chunks in that
    /// order. Summaries are made only if `is_whole` is true, which means that `parts` cover the whole job.
    pub fn assemble(
        &self,
        parts: impl Iterator<Item = Result<Part, Failure>>,
        is_whole: bool,
        threads: usize,
        control: &Control,
        emit: &mut dyn FnMut(Table) -> Result<(), Failure>,
    ) -> Result<Outcome, Failure> {
        let mut totals = Totals::default();
        let mut warnings: Vec<_> =
            self.warnings.iter().map(|(point, text)| (*point, text.clone(), 0)).collect();
        let mut pools: Vec<Pool> = Vec::new();
        // A point's runs are kept until the last point that is paired with it has been summarised.
        let last_uses: BTreeMap<_, _> =
            self.points.iter().map(|plan| (plan.point.streams, plan.number)).collect();
        let mut baselines: BTreeMap<usize, Pool> = BTreeMap::new();
        let mut parts = parts.peekable();
        while let Some(part) = parts.next() {
            if control.is_interrupted() {
                return Err(Failure::Interrupted);
            }
            let part = part?;
            let point = part.chunk.point;
            if pools.last().is_none_or(|pool| pool.point != point) {
                let kept = self.tables.iter().filter(|table| is_whole && table.kind == Kind::Runs);
                pools.push(Pool {
                    point,
                    kept: kept.cloned().collect(),
                    sums: <_>::default(),
                    warnings: <_>::default(),
                    is_cut_off: false,
                });
            }
            let pool = pools.last_mut().expect("it was just added");
            totals.merge(&part.totals);
            pool.sums.merge(part.sums);
            part.warnings
                .into_iter()
                .for_each(|(text, runs)| *pool.warnings.entry(text).or_default() += runs);
            for mut table in part.tables.into_iter().filter(|table| table.height() > 0) {
                let known = self.tables.iter().find(|known| known.name == table.name);
                known.inspect(|known| table.widen_to(known));
                if !known.is_some_and(|known| known.is_like(&table)) {
                    let name = table.name;
                    return Err(Failure::Run(format!(
                        "the stored table `{name}` was made by another version of its plugin"
                    )));
                }
                if table.name == RunRow::TABLE {
                    pool.is_cut_off |= table.rows().any(|run: RunRow| is_cut_off(run.stop_reason));
                }
                pool.kept
                    .iter_mut()
                    .filter(|kept| kept.name == table.name)
                    .for_each(|kept| kept.extend(&table));
                emit(self.label(point, table))?;
            }
            let is_due = match parts.peek() {
                Some(Ok(next)) if next.chunk.point != point => {
                    let rows = pools.iter().flat_map(|pool| &pool.kept).map(Table::height);
                    pools.len() >= WAITING_POINTS || rows.sum::<usize>() >= WAITING_ROWS
                }
                next => next.is_none(),
            };
            if is_due {
                let summaries = if is_whole {
                    self.summarise_all(&pools, &baselines, threads, control)?
                } else {
                    BTreeMap::new()
                };
                let mut summaries = summaries.into_values();
                for mut pool in pools.drain(..) {
                    let (point, from_runs) = (pool.point, std::mem::take(&mut pool.warnings));
                    baselines.insert(point, pool);
                    let shared = self.point(point).point.streams;
                    for done in [point, shared] {
                        if last_uses.get(&done).is_none_or(|&last| last <= point) {
                            baselines.remove(&done);
                        }
                    }
                    let (tables, from_summaries) = summaries.next().unwrap_or_default();
                    warnings.extend(
                        from_runs.into_iter().map(|(text, runs)| (Some(point), text, runs)),
                    );
                    warnings.extend(from_summaries.into_iter().map(|text| (Some(point), text, 0)));
                    tables.into_iter().try_for_each(|table| emit(self.label(point, table)))?;
                }
            }
        }
        Ok(Outcome { totals, warnings: gather(self, warnings.into_iter()) })
    }

    fn summarise_all(
        &self,
        pools: &[Pool],
        baselines: &BTreeMap<usize, Pool>,
        threads: usize,
        control: &Control,
    ) -> Result<BTreeMap<usize, Summarised>, Failure> {
        let (todo, done) = (Mutex::new(pools.iter()), Mutex::new(BTreeMap::new()));
        on_threads(threads.min(pools.len()), || {
            let next = || todo.lock().unwrap_or_else(PoisonError::into_inner).next();
            while let Some(pool) = next() {
                let shared = self.point(pool.point).point.streams;
                let waiting = pools
                    .binary_search_by_key(&shared, |pool| pool.point)
                    .ok()
                    .map(|index| &pools[index]);
                let summarised =
                    self.summarise(pool, waiting.or(baselines.get(&shared)), control)?;
                done.lock().unwrap_or_else(PoisonError::into_inner).insert(pool.point, summarised);
            }
            Ok(())
        })?;
        Ok(done.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    fn summarise(
        &self,
        pool: &Pool,
        baseline: Option<&Pool>,
        control: &Control,
    ) -> Result<Summarised, Failure> {
        let plan = self.point(pool.point);
        let model = plan.build()?;
        let mut output = model.output().clone();
        let (mut warnings, mut from_baseline) = (Vec::new(), BTreeSet::new());
        // If a plugin makes the replicates, only that plugin has results to summarise. But if a user steps the run,
        // that plugin does nothing, and only the others have results.
        let driver = model.extras.driver.map(|driver| driver.builder.name);
        let has_seen = |plugin| driver.is_none_or(|driver| (plugin == driver) != self.is_stepped());
        for summariser in
            model.extras.summarisers.into_iter().filter(|summariser| has_seen(summariser.plugin))
        {
            output.market = if summariser.is_of_all_markets { "all" } else { summariser.market };
            let mut summary = Summary {
                is_of_all_markets: summariser.is_of_all_markets,
                kept: &pool.kept,
                sums: &pool.sums,
                sums_market: summariser.market,
                baseline: baseline
                    .filter(|_| plan.setup.is_paired)
                    .map(|pool| (pool.point, &pool.kept[..], &pool.sums)),
                has_read_baseline: &AtomicBool::new(false),
                from_baseline: BTreeSet::new(),
                output: &mut output,
                control,
                warnings: Vec::new(),
            };
            catch_unwind(AssertUnwindSafe(|| (summariser.work)(&mut summary))).map_err(
                |panic| {
                    let (plugin, point, message) =
                        (summariser.plugin, self.describe(pool.point), panic_message(&*panic));
                    Failure::Run(format!(
                        "{plugin} failed in its summary of {point}, seed {}: {message}",
                        self.seed()
                    ))
                },
            )?;
            if control.is_interrupted() {
                return Err(Failure::Interrupted);
            }
            let market = (plan.setup.markets.len() > 1 && !summariser.is_of_all_markets)
                .then_some(summariser.market);
            warnings.extend(
                summary.warnings.iter().map(|text| signed(summariser.plugin, market, text)),
            );
            from_baseline.extend(summary.from_baseline);
        }
        let mut tables: Vec<_> =
            output.take_tables().into_iter().filter(|table| table.height() > 0).collect();
        let is_baseline_cut_off = baseline.is_some_and(|baseline| baseline.is_cut_off);
        for table in &mut tables {
            if pool.is_cut_off || (is_baseline_cut_off && from_baseline.contains(table.name())) {
                table.add_to_notes(CUT_OFF);
            }
        }
        Ok((tables, warnings))
    }
}

/// A point's summary tables and warnings.
type Summarised = (Vec<Table>, Vec<String>);
