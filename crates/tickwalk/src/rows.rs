//! Reading the columns of finished results.

use crate::polars::prelude::{Column, DataFrame, DataType, PolarsError, PolarsResult};
use crate::{Failure, Results};

const ROWS_AT_ONCE: usize = 1 << 21;

/// What to call some results: by their folder, or else their scenario.
pub(crate) fn title(results: &Results) -> String {
    let folder = results.folder().and_then(|folder| folder.file_name());
    folder.map_or_else(|| results.manifest().name.clone(), |name| name.to_string_lossy().into())
}

/// A table's number of rows, if the results have it.
pub(crate) fn height(results: &Results, table: &str) -> Option<usize> {
    results.manifest().tables.iter().find(|known| known.name == table).map(|known| known.rows)
}

/// Some rows of a table, whose columns are found by the names that their plugin gave them.
pub(crate) struct Rows<'a> {
    results: &'a Results,
    table: &'a str,
    frame: DataFrame,
}

impl<'a> Rows<'a> {
    pub fn all(results: &'a Results, table: &'a str) -> Result<Rows<'a>, Failure> {
        Ok(Rows { results, table, frame: results.table(table)? })
    }

    /// The table in pieces, so that a long one need not fit in memory. One that is missing has none.
    pub fn pieces(
        results: &'a Results,
        table: &'a str,
    ) -> impl Iterator<Item = Result<Rows<'a>, Failure>> {
        (0..height(results, table).unwrap_or(0)).step_by(ROWS_AT_ONCE).map(move |first| {
            Ok(Rows { results, table, frame: results.slice(table, first, ROWS_AT_ONCE)? })
        })
    }

    fn column<'b, T>(
        &'b self,
        name: &str,
        read: impl FnOnce(&'b Column) -> PolarsResult<T>,
    ) -> Result<T, Failure> {
        let unreadable = |error: PolarsError| {
            let (table, results) = (self.table, title(self.results));
            Failure::input(format!("cannot read the table `{table}` of {results}: {error}"))
        };
        let column = self.frame.column(&self.results.manifest().column_name(name));
        column.and_then(read).map_err(unreadable)
    }

    pub fn integers(&self, name: &str) -> Result<Vec<Option<i64>>, Failure> {
        self.column(name, |column| Ok(column.i64()?.iter().collect()))
    }

    pub fn numbers(&self, name: &str) -> Result<Vec<Option<f64>>, Failure> {
        self.column(name, |column| Ok(column.cast(&DataType::Float64)?.f64()?.iter().collect()))
    }

    pub fn texts(&self, name: &str) -> Result<Vec<&str>, Failure> {
        self.column(name, |column| {
            Ok(column.str()?.iter().map(Option::unwrap_or_default).collect())
        })
    }
}
