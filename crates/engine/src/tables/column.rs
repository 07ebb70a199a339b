//! Typed columns.

use std::collections::HashSet;
use std::sync::{LazyLock, Mutex};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::memory::{has_room, refuse};

/// Turns text into the `&'static str` that a table's row takes. Each distinct text is stored once and never freed, so
/// it suits names and short notes.
pub fn intern(text: &str) -> &'static str {
    static KNOWN: LazyLock<Mutex<HashSet<&'static str>>> = LazyLock::new(Mutex::default);
    let mut known = KNOWN.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    known.get(text).copied().unwrap_or_else(|| {
        if known.len() % (1 << 16) == (1 << 16) - 1 && !has_room((1 << 26) + 100 * known.len() as u64) { refuse(format!("the system has no room for more than {} names; use fewer traders, or no table that lists them",
            known.len())); }
        let stored: &'static str = String::from(text).leak();
        known.insert(stored);
        stored
    })
}

/// The values of a column. Where a value is missing, a default stands in its place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Values {
    /// 64-bit floats.
    Float(Vec<f64>),
    /// 64-bit integers.
    Integer(Vec<i64>),
    /// True or false.
    Bool(Vec<bool>),
    /// Text.
    Text(#[serde(with = "dictionary")] Texts),
}

// This alias keeps serde's derive from treating the text as borrowed from its input.
type Texts = Vec<&'static str>;

/// Applies one expression to a column's vector, whatever its type.
macro_rules! each {
    ($values:expr, $vector:ident => $body:expr) => {
        match $values {
            Values::Float($vector) => $body,
            Values::Integer($vector) => $body,
            Values::Bool($vector) => $body,
            Values::Text($vector) => $body,
        }
    };
}

/// A named column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    pub(crate) name: String,
    pub(crate) values: Values,
    pub(crate) present: Option<Vec<bool>>,
}

impl Column {
    /// A column with no rows, for cells of type `C`.
    pub fn of<C: Cell>(name: &str) -> Column {
        let (values, present) = C::storage();
        Column { name: name.into(), values, present }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its values.
    pub fn values(&self) -> &Values {
        &self.values
    }

    /// Its name, its values, and which of them are present, if any may be missing.
    pub fn into_parts(self) -> (String, Values, Option<Vec<bool>>) {
        (self.name, self.values, self.present)
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        each!(&self.values, values => values.len())
    }

    pub(crate) fn cell_bytes(&self) -> u64 {
        fn size_of_item<T>(_: &[T]) -> usize {
            size_of::<T>()
        }
        each!(&self.values, values => size_of_item(values)) as u64
            + u64::from(self.present.is_some())
    }

    pub(crate) fn is_like(&self, other: &Column) -> bool {
        self.name == other.name
            && std::mem::discriminant(&self.values) == std::mem::discriminant(&other.values)
            && self.present.is_some() == other.present.is_some()
    }

    /// A column like this one, with `rows` values that are all missing, or all false if the column is a plain `bool`.
    /// Returns `None` for any other column that cannot have missing values.
    pub(crate) fn missing(&self, rows: usize) -> Option<Column> {
        let mut column = self.emptied(rows);
        match &mut column.present {
            Some(present) => present.resize(rows, false),
            None => matches!(column.values, Values::Bool(_)).then_some(())?,
        }
        each!(&mut column.values, values => values.resize(rows, Default::default()));
        Some(column)
    }

    pub(crate) fn clear(&mut self) {
        each!(&mut self.values, values => values.clear());
        self.present.iter_mut().for_each(Vec::clear);
    }

    /// An empty column like this one, with room for `rows` values.
    pub(crate) fn emptied(&self, rows: usize) -> Column {
        let values = match self.values {
            Values::Float(_) => Values::Float(Vec::with_capacity(rows)),
            Values::Integer(_) => Values::Integer(Vec::with_capacity(rows)),
            Values::Bool(_) => Values::Bool(Vec::with_capacity(rows)),
            Values::Text(_) => Values::Text(Vec::with_capacity(rows)),
        };
        Column {
            name: self.name.clone(),
            values,
            present: self.present.as_ref().map(|_| Vec::new()),
        }
    }

    pub(crate) fn extend(&mut self, other: &Column) {
        match (&mut self.values, &other.values) {
            (Values::Float(own), Values::Float(more)) => own.extend_from_slice(more),
            (Values::Integer(own), Values::Integer(more)) => own.extend_from_slice(more),
            (Values::Bool(own), Values::Bool(more)) => own.extend_from_slice(more),
            (Values::Text(own), Values::Text(more)) => own.extend_from_slice(more),
            _ => unreachable!("only tables with the same columns are joined"),
        }
        if let (Some(own), Some(more)) = (&mut self.present, &other.present) {
            own.extend_from_slice(more);
        }
    }

    /// Puts the rows from `start` on in the order of `rows`.
    pub(crate) fn reorder(&mut self, start: usize, rows: &[usize]) {
        fn reorder<T: Copy>(values: &mut [T], start: usize, rows: &[usize]) {
            let ordered: Vec<T> = rows.iter().map(|&row| values[row]).collect();
            values[start..].copy_from_slice(&ordered);
        }
        each!(&mut self.values, values => reorder(values, start, rows));
        self.present.iter_mut().for_each(|present| reorder(present, start, rows));
    }
}

/// What a row's field can be: `f64`, `i64`, `bool`, `&'static str`, or an `Option` of one of them.
pub trait Cell: Copy + Default {
    #[doc(hidden)]
    fn storage() -> (Values, Option<Vec<bool>>);
    #[doc(hidden)]
    fn push(self, column: &mut Column);
    #[doc(hidden)]
    fn read(column: &Column, row: usize) -> Self;
}

macro_rules! cell {
    ($($type:ty => $variant:ident),*) => {$(
        impl Cell for $type {
            fn storage() -> (Values, Option<Vec<bool>>) {
                (Values::$variant(Vec::new()), None)
            }

            #[inline]
            fn push(self, column: &mut Column) {
                let Values::$variant(values) = &mut column.values else { wrong_type(column) };
                values.push(self);
            }

            #[inline]
            fn read(column: &Column, row: usize) -> Self {
                let Values::$variant(values) = &column.values else { wrong_type(column) };
                values[row]
            }
        }
    )*};
}
cell!(f64 => Float, i64 => Integer, bool => Bool, &'static str => Text);

#[cold]
fn wrong_type(column: &Column) -> ! {
    panic!("the column `{}` holds another type", column.name)
}

impl<C: Cell> Cell for Option<C> {
    fn storage() -> (Values, Option<Vec<bool>>) {
        (C::storage().0, Some(Vec::new()))
    }

    #[inline]
    fn push(self, column: &mut Column) {
        self.unwrap_or_default().push(column);
        column.present.get_or_insert_default().push(self.is_some());
    }

    #[inline]
    fn read(column: &Column, row: usize) -> Self {
        column.present.as_ref().is_none_or(|present| present[row]).then(|| C::read(column, row))
    }
}

/// Stores text as its distinct values and an index for each row.
mod dictionary {
    use super::*;

    pub fn serialize<S: Serializer>(texts: &Texts, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut distinct, mut known) = (Vec::new(), FxHashMap::default());
        // Most columns hold a few names, which a small cache finds faster than the map.
        let mut recent = [((std::ptr::null(), 0), 0); 16];
        let mut code = |text: &&'static str| {
            let key = (text.as_ptr(), text.len());
            let cached = &mut recent[(key.0 as usize).wrapping_mul(0x9E37_79B9) >> 20 & 15];
            if cached.0 != key {
                *cached = (key, *known.entry(key).or_insert(distinct.len() as u32));
                distinct.extend((cached.1 as usize == distinct.len()).then_some(*text));
            }
            cached.1
        };
        let codes: Vec<u32> = texts.iter().map(&mut code).collect();
        (distinct, codes).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Texts, D::Error> {
        let (distinct, codes) = <(Vec<String>, Vec<u32>)>::deserialize(deserializer)?;
        let distinct: Texts = distinct.iter().map(|text| intern(text)).collect();
        if codes.iter().any(|&code| code as usize >= distinct.len()) {
            return Err(serde::de::Error::custom("a text index is out of range"));
        }
        Ok(codes.iter().map(|&code| distinct[code as usize]).collect())
    }
}
