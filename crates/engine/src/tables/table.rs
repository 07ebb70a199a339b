//! Tables, and the structs that are their rows.

use serde::{Deserialize, Serialize};

use super::column::{Cell, Column, intern};

/// What a table's rows belong to, which decides how it is kept and shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Kind {
    /// Any number of rows for each run. They stream to disk, and summaries cannot read them.
    Events,
    /// A few rows for each run, which summaries can read.
    Runs,
    /// Rows that a summary makes for a whole point.
    Pooled,
    /// Like `Pooled`, and few enough to print at the end of a job.
    Headline,
}

impl Kind {
    /// Whether its rows belong to single runs.
    pub fn is_per_run(self) -> bool {
        matches!(self, Kind::Events | Kind::Runs)
    }
}

/// A row of a table. [`table!`](crate::table) implements it.
pub trait Row: Sized + 'static {
    /// The table's name, which also names its file.
    const TABLE: &str;
    /// The table's kind.
    const KIND: Kind;
    #[doc(hidden)]
    fn columns() -> Vec<Column>;
    #[doc(hidden)]
    fn push(self, columns: &mut [Column]);
    #[doc(hidden)]
    fn read(columns: &[Column], row: usize) -> Self;
}

/// Declares a table by the struct of its rows. The engine puts `point`, the swept names, `replicate`
/// and `market` before these columns.
///
/// ```
/// tickwalk_engine::table! {
///     /// The widest spread of each run.
///     pub struct Widest in "widest_spread" as Runs {
///         /// In ticks; missing if the book never had two sides.
///         spread: Option<i64>,
///     }
/// }
/// ```
#[macro_export]
macro_rules! table {
    ($(#[$about:meta])* $visibility:vis struct $row:ident in $table:literal as $kind:ident {
        $($(#[$field_about:meta])* $field:ident: $type:ty),* $(,)?
    }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        $visibility struct $row {
            $($(#[$field_about])* pub $field: $type,)*
        }

        impl $crate::Row for $row {
            const TABLE: &str = $table;
            const KIND: $crate::Kind = $crate::Kind::$kind;

            fn columns() -> Vec<$crate::Column> {
                vec![$($crate::Column::of::<$type>(stringify!($field))),*]
            }

            #[inline]
            fn push(self, columns: &mut [$crate::Column]) {
                let [$($field),*] = columns else { unreachable!("a column for each field") };
                $($crate::Cell::push(self.$field, $field);)*
            }

            fn read(columns: &[$crate::Column], row: usize) -> Self {
                let [$($field),*] = columns else { unreachable!("a column for each field") };
                $row { $($field: $crate::Cell::read($field, row),)* }
            }
        }
    };
}

/// A table in plain vectors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Table {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) columns: Vec<Column>,
}

impl Table {
    /// A table of just these rows.
    pub fn from_rows<R: Row>(rows: impl IntoIterator<Item = R>) -> Table {
        let mut columns = R::columns();
        rows.into_iter().for_each(|row| row.push(&mut columns));
        Table { name: R::TABLE.into(), kind: R::KIND, columns }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its kind.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Its number of rows.
    #[inline]
    pub fn height(&self) -> usize {
        self.columns.last().map_or(0, Column::len)
    }

    pub(crate) fn row_bytes(&self) -> u64 {
        self.columns.iter().map(Column::cell_bytes).sum()
    }

    /// Its columns.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Consumes the table, and returns its columns.
    pub fn into_columns(self) -> Vec<Column> {
        self.columns
    }

    /// A copy of one column.
    ///
    /// # Panics
    /// If there is no such column, or it does not hold `C`.
    pub fn column<C: Cell>(&self, name: &str) -> Vec<C> {
        let column = self.columns.iter().find(|column| column.name == name);
        let column = column.unwrap_or_else(|| panic!("`{}` has no column `{name}`", self.name));
        (0..self.height()).map(|row| C::read(column, row)).collect()
    }

    /// Its rows, without the columns that the engine put first.
    ///
    /// # Panics
    /// If it is not a table of `R`.
    pub fn rows<R: Row>(&self) -> impl Iterator<Item = R> {
        let own = &self.columns[self.columns.len() - R::columns().len()..];
        (0..self.height()).map(move |row| R::read(own, row))
    }

    /// Whether the two have the same name and columns.
    pub fn is_like(&self, other: &Table) -> bool {
        (&self.name, self.kind, self.columns.len())
            == (&other.name, other.kind, other.columns.len())
            && self.columns.iter().zip(&other.columns).all(|(own, other)| own.is_like(other))
    }

    /// Adds to a stored table the columns that its plugin has since gained at the end, as `other` shows them. Only
    /// optional and `bool` columns can be added.
    pub(crate) fn widen_to(&mut self, other: &Table) {
        let (rows, gained) = (self.height(), other.columns.iter().skip(self.columns.len()));
        self.columns.extend(gained.map_while(|column| column.missing(rows)));
    }

    /// Adds a remark to every row's `note`, if the table has such a column of optional text.
    pub(crate) fn add_to_notes(&mut self, remark: &'static str) {
        let mut notes = Column::of::<Option<&str>>("note");
        let Some(column) = self.columns.iter_mut().find(|column| column.is_like(&notes)) else {
            return;
        };
        for row in 0..column.len() {
            let note = Option::<&str>::read(column, row);
            Cell::push(
                Some(note.map_or(remark, |note| intern(&format!("{note}; {remark}")))),
                &mut notes,
            );
        }
        *column = notes;
    }

    /// Adds the rows of a table that [is like](Self::is_like) this one.
    pub fn extend(&mut self, other: &Table) {
        self.columns.iter_mut().zip(&other.columns).for_each(|(own, more)| own.extend(more));
    }

    /// A table like this one, with no rows.
    #[must_use]
    pub fn emptied(&self) -> Table {
        self.with_room(0)
    }

    fn with_room(&self, rows: usize) -> Table {
        let columns = self.columns.iter().map(|column| column.emptied(rows)).collect();
        Table { name: self.name.clone(), kind: self.kind, columns }
    }

    /// Moves its rows out, and keeps room for as many again.
    #[must_use]
    pub fn take(&mut self) -> Table {
        std::mem::replace(self, self.with_room(self.height() + self.height() / 32))
    }

    pub(crate) fn clear(&mut self) {
        self.columns.iter_mut().for_each(Column::clear);
    }
}
