//! Work that is done once for a point, after all its runs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::column::intern;
use super::output::{Output, TableId};
use super::sums::Sums;
use super::table::{Row, Table};
use crate::control::Control;

pub(crate) struct Summariser {
    pub plugin: &'static str,
    pub market: &'static str,
    pub is_of_all_markets: bool,
    pub work: Box<dyn FnOnce(&mut Summary)>,
}

/// Puts a plugin's name before its warning, and also the market's name if one is given.
pub(crate) fn signed(plugin: &str, market: Option<&str>, message: &str) -> String {
    match market {
        Some(market) => format!("{plugin} in `{market}`: {message}"),
        None => format!("{plugin}: {message}"),
    }
}

/// What all runs of one point found in one market.
pub struct Summary<'a> {
    /// Whether it reads the rows of every market.
    pub(crate) is_of_all_markets: bool,
    pub(crate) kept: &'a [Table],
    pub(crate) sums: &'a Sums,
    pub(crate) sums_market: &'static str,
    /// The number, tables and sums of the baseline, which is the point whose random streams this point shares.
    pub(crate) baseline: Option<(usize, &'a [Table], &'a Sums)>,
    pub(crate) has_read_baseline: &'a AtomicBool,
    /// The tables that were written to after the baseline was read.
    pub(crate) from_baseline: BTreeSet<&'static str>,
    pub(crate) output: &'a mut Output,
    pub(crate) control: &'a Control,
    pub(crate) warnings: Vec<String>,
}

impl Summary<'_> {
    /// The rows of a table of kind `Runs`, in order of replicate, or the rows that an earlier summary wrote. There are
    /// none if no plugin in the scenario adds the table.
    pub fn rows<R: Row>(&self) -> Vec<R> {
        let mut tables = self.kept.iter().chain(self.output.tables());
        let Some(table) = tables.find(|table| table.name == R::TABLE) else { return Vec::new() };
        let rows = table.rows().zip(table.column::<&str>("market"));
        rows.filter(|(_, market)| self.is_of_all_markets || *market == self.output.market)
            .map(|(row, _)| row)
            .collect()
    }

    /// Like [`rows`](Self::rows), for a table of kind `Runs`, with one list of rows for each run.
    pub fn rows_by_run<R: Row>(&self) -> Vec<Vec<R>> {
        let Some(table) = self.kept.iter().find(|table| table.name == R::TABLE) else {
            return Vec::new();
        };
        let mut runs = BTreeMap::<i64, Vec<R>>::new();
        for ((row, market), replicate) in
            table.rows().zip(table.column::<&str>("market")).zip(table.column("replicate"))
        {
            if self.is_of_all_markets || market == self.output.market {
                runs.entry(replicate).or_default().push(row);
            }
        }
        runs.into_values().collect()
    }

    /// The sums that observers made with [`Output::add`] under this name, by key. They are exact, and
    /// so the same on any number of threads or shards.
    pub fn sums(&self, name: &str) -> BTreeMap<i64, f64> {
        self.sums.get(self.sums_market, name)
    }

    /// Calls `read` with the number and the results of the *baseline*, which is the point whose random streams this
    /// point shares. The baseline is the first point along the `paired` names, and so may be this point itself. The
    /// tables that its own summaries write cannot be read. Returns `None` if the points are not paired.
    pub fn at_baseline<T>(&self, read: impl FnOnce(usize, &Summary) -> T) -> Option<T> {
        let (point, kept, sums) = self.baseline?;
        self.has_read_baseline.store(true, Relaxed);
        let output = &mut Output { market: self.output.market, ..Output::default() };
        let (warnings, from_baseline) = Default::default();
        Some(read(point, &Summary { kept, sums, output, warnings, from_baseline, ..*self }))
    }

    /// Adds a row.
    pub fn push<R: Row>(&mut self, table: TableId<R>, row: R) {
        self.extend(table, [row]);
    }

    /// Adds rows.
    pub fn extend<R: Row>(&mut self, table: TableId<R>, rows: impl IntoIterator<Item = R>) {
        assert!(!R::KIND.is_per_run(), "only a run can write to `{}`", R::TABLE);
        if self.has_read_baseline.load(Relaxed) {
            self.from_baseline.insert(R::TABLE);
        }
        self.output.write(table, rows);
    }

    /// Warns the user.
    pub fn warn(&mut self, message: impl Into<String>) {
        self.warnings.push(message.into());
    }

    /// A handle that tells whether the user has interrupted the job. A long summary should then return early, and its
    /// rows are dropped.
    pub fn control(&self) -> Control {
        self.control.clone()
    }
}

crate::table! {
    /// Theory beside simulation. All comparators share this table.
    pub struct Comparison in "comparison" as Headline {
        /// Whose theory it is.
        model: &'static str,
        /// What is compared.
        quantity: &'static str,
        /// The theory's value; missing where its assumptions fail.
        theory: Option<f64>,
        /// The value in the runs.
        simulated: Option<f64>,
        /// The standard error of `simulated`.
        std_error: Option<f64>,
        /// (theory - simulated) / simulated.
        relative_error: Option<f64>,
        /// The standard error of `relative_error`.
        relative_std_error: Option<f64>,
        /// Why a value is missing, or how to read it.
        note: Option<&'static str>,
    }
}

impl Comparison {
    /// A row with its relative errors worked out. Numbers that are not finite count as missing.
    pub fn new(
        model: &'static str,
        quantity: &'static str,
        theory: Option<f64>,
        simulated: Option<f64>,
        std_error: Option<f64>,
    ) -> Comparison {
        let finite = |value: Option<f64>| value.filter(|value| value.is_finite());
        let (theory, simulated, std_error) = (finite(theory), finite(simulated), finite(std_error));
        let ratio = finite(theory.zip(simulated).map(|(theory, simulated)| theory / simulated));
        let spread = || Some((ratio? * std_error? / simulated?).abs());
        Comparison {
            model,
            quantity,
            theory,
            simulated,
            std_error,
            relative_error: ratio.map(|ratio| ratio - 1.0),
            relative_std_error: spread(),
            note: None,
        }
    }

    /// A row for a distance between theory and simulation, which is zero if they agree.
    pub fn distance(model: &'static str, quantity: &'static str, distance: f64) -> Comparison {
        Comparison { model, quantity, simulated: Some(distance), ..Comparison::default() }
    }

    /// The same row with a note.
    #[must_use]
    pub fn noting(self, note: impl AsRef<str>) -> Comparison {
        Comparison { note: Some(intern(note.as_ref())), ..self }
    }
}
