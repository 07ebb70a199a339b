//! What a job asks of the memory, the disk and its user's patience.

use tickwalk_scenario::{Error, Swept};

use super::part::Part;
use super::plan::Plan;
use crate::control::Failure;
use crate::memory::has_room;
use crate::model::{Setup, Size};

/// A job with `MANY_ROWS` rows takes many minutes and gigabytes, and one with `MANY_EVENTS` events takes hours.
const MANY_ROWS: f64 = 1e9;
const MANY_EVENTS: f64 = 1e12;
/// Free memory is checked each time that rows have grown by this many bytes.
const ROWS_STEP: u64 = 1 << 25;
/// The bytes that are needed besides the rows, for the threads that simulate and for making the tables.
const WORKING_ROOM: u64 = 1 << 28;

/// Adds a margin, since lists that double as they grow allocate more than they use.
fn with_slack(bytes: u64) -> u64 {
    bytes.saturating_add(bytes / 2)
}

/// A job's counts, summed over all its runs, and the bytes that its largest run holds.
#[derive(Default)]
pub(super) struct Demand {
    runs: f64,
    events: f64,
    samples: f64,
    recorded_events: f64,
    run_bytes: u64,
}

impl Demand {
    /// Counts a point. Returns warnings about it, and refuses one that the system has no room for.
    pub fn add(&mut self, size: Size, setup: &Setup) -> Result<Vec<String>, Error> {
        let runs = setup.replicates as f64;
        self.runs += runs;
        self.events += runs * size.hidden_events;
        self.samples += runs * size.samples;
        self.recorded_events += runs * size.recorded_events;
        let gigabytes = |bytes: u64| format!("about {:.1} GB", bytes as f64 / 1e9);
        if size.bytes > self.run_bytes.max(WORKING_ROOM) && !has_room(with_slack(size.bytes)) {
            return Err(Error::new(format!(
                "its traders take {}, which the system has no room for; use a smaller `count`, or fewer particles",
                gigabytes(size.bytes)
            )));
        }
        self.run_bytes = self.run_bytes.max(size.bytes);
        let (kept, budget) =
            (size.kept_bytes.saturating_mul(setup.replicates), setup.limits.budget());
        let budget = budget.max(WORKING_ROOM);
        let remedy = "or allow that with `limits: (memory: ..)`";
        let traders = (size.bytes > budget).then(|| {
            format!(
                "the traders take {} on each thread; use fewer, {remedy}",
                gigabytes(size.bytes)
            )
        });
        let summaries = (kept > budget).then(|| {
            format!("the summaries will hold {}; use fewer replicates, {remedy}", gigabytes(kept))
        });
        Ok(traders.into_iter().chain(summaries).collect())
    }

    /// One warning, about the first thing that makes the job very large.
    pub fn warning(&self) -> Option<String> {
        let long = "which may take hours and fill a disk";
        let (amount, what) = if self.samples >= MANY_ROWS {
            (self.samples, format!("samples, {long}; use a larger `every`, or a shorter run"))
        } else if self.recorded_events >= 10.0 * MANY_ROWS {
            (self.recorded_events, format!("events to record, {long}; record less, or stop sooner"))
        } else if self.runs >= MANY_ROWS {
            (self.runs, format!("runs, {long}; use fewer replicates"))
        } else if self.events >= MANY_EVENTS {
            (
                self.events,
                "events, which will take hours or more; stop sooner, or use shards".into(),
            )
        } else {
            return None;
        };
        Some(format!("the job has about {:.0e} {what}", amount.min(1e308)))
    }

    /// As many of `threads` as the system has room for.
    pub fn threads_that_fit(&self, threads: usize) -> usize {
        let fits = |&threads: &usize| {
            let bytes = self.run_bytes * threads as u64;
            bytes <= WORKING_ROOM || has_room(with_slack(bytes))
        };
        (1..=threads).rev().find(fits).unwrap_or(1)
    }
}

/// Counts the rows that are kept in memory, in bytes.
#[derive(Default)]
pub struct HeldRows {
    bytes: u64,
    /// The part of `bytes` that the columns for the point and its swept values will take, once the tables are made.
    labels: u64,
    next_check: u64,
}

impl HeldRows {
    /// Counts a part's rows. Fails if all the rows so far exceed the scenario's `memory` limit, or leave too little
    /// memory free.
    pub fn add(&mut self, plan: &Plan, part: &Part) -> Result<(), Failure> {
        let point = plan.point(part.chunk.point);
        let label = |value: &Swept| if matches!(value, Swept::Text(_)) { 16 } else { 8 };
        let labels = part.height() as u64 * (8 + point.point.values.iter().map(label).sum::<u64>());
        let own = part.tables.iter().map(|table| table.height() as u64 * table.row_bytes());
        self.labels += labels;
        self.bytes += labels + own.sum::<u64>();
        let is_due = self.bytes >= self.next_check.max(ROWS_STEP);
        if is_due {
            self.next_check = self.bytes + ROWS_STEP;
        }
        let why = if point.setup.limits.memory.is_some_and(|memory| self.bytes > memory) {
            "which is past `limits: (memory: ..)`"
        } else if is_due && !has_room(self.labels + self.bytes / 8 + WORKING_ROOM) {
            "and the system has no room for more"
        } else {
            return Ok(());
        };
        Err(Failure::Run(format!(
            "the rows in memory take {:.0} MB, {why}; write them to a folder with `out` or, if you use an \
             executor, give it more `chunks`",
            self.bytes as f64 / 1e6
        )))
    }
}
