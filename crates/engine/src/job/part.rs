//! Pieces of work, and their results.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::tables::{Output, Sums, Table};

/// Some replicates of one point.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Chunk {
    /// The point.
    pub point: usize,
    /// Its replicates.
    pub replicates: Range<u64>,
}

impl Chunk {
    /// The number of its runs.
    pub fn runs(&self) -> u64 {
        self.replicates.end - self.replicates.start
    }
}

/// Counts over many runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Totals {
    /// Events after the warm-ups.
    pub events: u64,
    /// Trades after the warm-ups.
    pub trades: u64,
    /// How many runs ended for each reason.
    pub stop_reasons: BTreeMap<String, u64>,
}

fn count(counts: &mut BTreeMap<String, u64>, name: &str, more: u64) {
    match counts.get_mut(name) {
        Some(count) => *count += more,
        None => drop(counts.insert(name.into(), more)),
    }
}

impl Totals {
    pub(crate) fn merge(&mut self, other: &Totals) {
        self.events += other.events;
        self.trades += other.trades;
        other
            .stop_reasons
            .iter()
            .for_each(|(reason, runs)| count(&mut self.stop_reasons, reason, *runs));
    }

    /// The number of runs.
    pub fn runs(&self) -> u64 {
        self.stop_reasons.values().sum()
    }
}

/// The results of a chunk, or a piece of one long run's results.
///
/// The results of an unfinished job are stored as parts, so this type's serde form belongs to the results format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Part {
    /// The replicates that it belongs to.
    pub chunk: Chunk,
    /// Its position among the pieces of that chunk, from 0.
    pub piece: u64,
    /// Whether it is the last piece. A chunk without a last piece is unfinished, and counts for nothing.
    pub is_last: bool,
    pub(crate) tables: Vec<Table>,
    pub(crate) sums: Sums,
    pub(crate) warnings: BTreeMap<String, u64>,
    pub(crate) totals: Totals,
}

impl Part {
    /// An empty part that will start with replicate `first`.
    pub(crate) fn new(point: usize, first: u64, tables: Vec<Table>) -> Part {
        let (sums, warnings, totals) = Default::default();
        Part {
            chunk: Chunk { point, replicates: first..first },
            piece: 0,
            is_last: true,
            tables,
            sums,
            warnings,
            totals,
        }
    }

    /// Its number of rows.
    pub fn height(&self) -> usize {
        self.tables.iter().map(Table::height).sum()
    }

    /// Adds its runs to `totals`.
    pub fn count_in(&self, totals: &mut Totals) {
        totals.merge(&self.totals);
    }

    /// Like `absorb`, for a replicate whose rows are too many to copy. That replicate must be this part's first.
    pub(crate) fn absorb_by_moving(&mut self, output: &mut Output) {
        for (own, buffer) in self.tables.iter_mut().zip(&mut output.buffers) {
            std::mem::swap(own, &mut buffer.table);
        }
        self.absorb(output);
    }

    /// Adds the results of the next replicate.
    pub(crate) fn absorb(&mut self, output: &Output) {
        self.chunk.replicates.end += 1;
        for (own, more) in self.tables.iter_mut().zip(output.tables()) {
            if more.height() > 0 {
                own.extend(more);
            }
        }
        for &(market, name, key, term) in &output.terms {
            self.sums.add(market, name, key, term);
        }
        output.warnings.iter().for_each(|warning| count(&mut self.warnings, warning, 1));
        let (reason, events, trades) = output.ending;
        self.totals.events += events;
        self.totals.trades += trades;
        count(&mut self.totals.stop_reasons, reason, 1);
    }
}
