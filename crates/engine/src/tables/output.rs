//! Where observers put what they find.

use std::marker::PhantomData;

use bevy_ecs::prelude::Resource;
use tickwalk_scenario::Error;

use super::column::{Column, Values};
use super::is_file_name;
use super::table::{Kind, Row, Table};

/// Names a table of the model. See [`Model::table`](crate::Model::table).
#[derive(Debug)]
pub struct TableId<R>(usize, PhantomData<fn(R)>);

impl<R> TableId<R> {
    pub(crate) const fn new(index: usize) -> Self {
        TableId(index, PhantomData)
    }
}

impl<R> Clone for TableId<R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for TableId<R> {}

#[derive(Clone, Debug)]
pub(crate) struct Buffer {
    pub table: Table,
    /// How many columns the engine put first.
    labels: usize,
    /// Whether several plugins or markets write to the table. `batch_start` is the first row that was written in the
    /// current batch.
    has_several_writers: bool,
    batch_start: usize,
}

/// The results of one run, so far. It is also a resource, through which systems record. What a timed system
/// records in the warm-up is dropped.
#[derive(Clone, Debug, Default, Resource)]
pub struct Output {
    pub(crate) buffers: Vec<Buffer>,
    pub(crate) replicate: i64,
    /// The market of whoever is writing.
    pub(crate) market: &'static str,
    pub(crate) is_muted: bool,
    pub(crate) terms: Vec<(&'static str, &'static str, i64, f64)>,
    pub(crate) warnings: Vec<String>,
    pub(crate) failure: Option<String>,
    /// The stop reason, events and trades.
    pub(crate) ending: (&'static str, u64, u64),
}

impl Output {
    /// Adds a row.
    #[inline]
    pub fn push<R: Row>(&mut self, table: TableId<R>, row: R) {
        self.extend(table, [row]);
    }

    /// Adds rows.
    #[inline]
    pub fn extend<R: Row>(&mut self, table: TableId<R>, rows: impl IntoIterator<Item = R>) {
        assert!(R::KIND.is_per_run(), "only a summary can write to `{}`", R::TABLE);
        if !self.is_muted {
            self.write(table, rows);
        }
    }

    #[inline]
    pub(crate) fn write<R: Row>(&mut self, table: TableId<R>, rows: impl IntoIterator<Item = R>) {
        self.write_with(table, |own| rows.into_iter().for_each(|row| row.push(own)));
    }

    #[inline]
    pub(crate) fn write_with<R>(&mut self, table: TableId<R>, push: impl FnOnce(&mut [Column])) {
        let buffer = &mut self.buffers[table.0];
        let (labels, own) = buffer.table.columns.split_at_mut(buffer.labels);
        push(own);
        for label in labels {
            match &mut label.values {
                Values::Integer(replicates) => replicates.resize(own[0].len(), self.replicate),
                Values::Text(markets) => markets.resize(own[0].len(), self.market),
                _ => {}
            }
        }
    }

    /// Adds `term` to a sum over all of the point's runs, for [`Summary::sums`](crate::Summary::sums).
    /// Terms are held until the run ends, so add totals in its last batch, not a term for each event.
    pub fn add(&mut self, name: &'static str, key: i64, term: f64) {
        self.terms.extend((!self.is_muted).then_some((self.market, name, key, term)));
    }

    /// Warns the user. A message that many runs give is shown once, with the number of those runs.
    pub fn warn(&mut self, message: impl Into<String>) {
        let message = message.into();
        if !self.warnings.contains(&message) {
            self.warnings.push(message);
        }
    }

    /// Ends the whole job with an error that names the plugin, the replicate and the seed.
    pub fn fail(&mut self, message: impl Into<String>) {
        self.failure.get_or_insert(message.into());
    }

    pub(crate) fn declare<R: Row>(&mut self, has_market: bool) -> Result<TableId<R>, Error> {
        self.declare_columns(R::TABLE, R::KIND, R::columns(), has_market)
    }

    pub(crate) fn declare_columns<R>(
        &mut self,
        name: &str,
        kind: Kind,
        own: Vec<Column>,
        has_market: bool,
    ) -> Result<TableId<R>, Error> {
        let mut columns = Vec::new();
        columns.extend(kind.is_per_run().then(|| Column::of::<i64>("replicate")));
        columns.extend(has_market.then(|| Column::of::<&str>("market")));
        let labels = columns.len();
        let reserved = |column: &Column| ["point", "replicate", "market"].contains(&column.name());

        if own.is_empty() || own.iter().any(reserved) || !is_file_name(name) {
            return Err(Error::new(format!(
                "the table `{name}` needs a name in lower-case letters, digits and `_`, and columns \
                 other than point, replicate and market, which the engine adds"
            )));
        }
        columns.extend(own);
        let table = Table { name: name.into(), kind, columns };
        let Some(index) = self.buffers.iter().position(|buffer| buffer.table.name == name) else {
            self.buffers.push(Buffer { table, labels, has_several_writers: false, batch_start: 0 });
            return Ok(TableId::new(self.buffers.len() - 1));
        };
        if !self.buffers[index].table.is_like(&table) {
            return Err(Error::new(format!(
                "another plugin has a table `{name}` with other columns"
            )));
        }
        self.buffers[index].has_several_writers = true;
        Ok(TableId::new(index))
    }

    pub(crate) fn tables(&self) -> impl Iterator<Item = &Table> {
        self.buffers.iter().map(|buffer| &buffer.table)
    }

    pub(crate) fn height(&self) -> usize {
        self.tables().map(Table::height).sum()
    }

    pub(crate) fn restart(&mut self, replicate: u64) {
        self.replicate = replicate as i64;
        self.terms.clear();
        self.warnings.clear();
        for buffer in &mut self.buffers {
            buffer.table.clear();
            buffer.batch_start = 0;
        }
    }

    /// Makes this a copy of `other`, which must be an output of the same model.
    pub(crate) fn copy_from(&mut self, other: &Output) {
        (self.replicate, self.ending) = (other.replicate, other.ending);
        self.terms.clone_from(&other.terms);
        self.warnings.clone_from(&other.warnings);
        for (own, other) in self.buffers.iter_mut().zip(&other.buffers) {
            if own.table.height() + other.table.height() > 0 {
                own.table.clear();
                own.table.extend(&other.table);
            }
            own.batch_start = other.batch_start;
        }
    }

    /// Returns the rows that have been written so far, and leaves the tables empty.
    pub(crate) fn take_tables(&mut self) -> Vec<Table> {
        self.buffers.iter_mut().for_each(|buffer| buffer.batch_start = 0);
        self.buffers.iter_mut().map(|buffer| buffer.table.take()).collect()
    }

    /// Merges the rows that several markets wrote in this batch, by time.
    pub(crate) fn end_batch(&mut self) {
        let mixed =
            |buffer: &&mut Buffer| buffer.has_several_writers && buffer.table.kind == Kind::Events;
        for Buffer { table, batch_start, .. } in self.buffers.iter_mut().filter(mixed) {
            let start = std::mem::replace(batch_start, table.height());
            let time = table.columns.iter().find(|column| column.name == "time");
            let Some(Values::Float(times)) = time.map(Column::values) else { continue };
            let mut rows: Vec<usize> = (start..times.len()).collect();
            rows.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
            table.columns.iter_mut().for_each(|column| column.reorder(start, &rows));
        }
    }
}
