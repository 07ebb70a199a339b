//! The tables that a Python class declares.

use std::sync::Arc;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tickwalk::engine::{Cell, Column, intern, unknown_name};
use tickwalk::prelude::{Error, Model, TableId, Turn};

/// A table's name, and the name and Python type of each column.
pub(crate) type Declared = (String, Vec<(String, String)>);

type Added = (Declared, TableId<()>);

#[derive(Clone, Default)]
pub(crate) struct Tables(Option<Arc<[Added]>>);

#[derive(Clone, Copy)]
pub(crate) enum Value {
    Float(Option<f64>),
    Integer(Option<i64>),
    Flag(Option<bool>),
    Text(Option<&'static str>),
}

pub(crate) struct Row(TableId<()>, Vec<Value>);

impl Tables {
    pub fn declare(declared: Vec<Declared>, model: &mut Model) -> Result<Tables, Error> {
        let column = |(name, kind): &(String, String)| match kind.as_str() {
            "float" => Column::of::<Option<f64>>(name),
            "int" => Column::of::<Option<i64>>(name),
            "bool" => Column::of::<Option<bool>>(name),
            _ => Column::of::<Option<&str>>(name),
        };
        let table = |table: Declared| {
            Ok((table.clone(), model.table_of(&table.0, table.1.iter().map(column).collect())?))
        };
        let tables = declared.into_iter().map(table).collect::<Result<Arc<_>, Error>>()?;
        Ok(Tables((!tables.is_empty()).then_some(tables)))
    }

    /// For compiled code, which gives the table's number and a cell for each column. It may leave out the time and the source.
    pub fn row_of_cells(
        &self,
        table: usize,
        cells: &[(usize, Value)],
        (time, source): (Option<f64>, &str),
    ) -> Row {
        let ((_, columns), id) = &self.0.as_deref().unwrap_or_default()[table];
        let cell = |(column, (name, _)): (usize, &(String, String))| match cells
            .iter()
            .rfind(|cell| cell.0 == column)
        {
            Some(cell) => cell.1,
            None if name == "time" => Value::Float(time),
            None => Value::Text(Some(intern(source))),
        };
        Row(*id, columns.iter().enumerate().map(cell).collect())
    }

    /// `table` is a `Table` or its name. The time and the source are filled in unless they are among the values.
    pub fn row(
        &self,
        table: &Bound<PyAny>,
        values: Option<&Bound<PyDict>>,
        (time, source): (Option<f64>, &str),
    ) -> PyResult<Row> {
        let name: String = table.getattr_opt("name")?.as_ref().unwrap_or(table).extract()?;
        let all = self.0.as_deref().unwrap_or_default();
        let Some(((_, columns), id)) = all.iter().find(|((known, _), _)| *known == name) else {
            return Err(PyValueError::new_err(format!(
                "its class has no table `{name}`; give the class an attribute such as `{name} = tickwalk.Table(\"{name}\", value=float)`"
            )));
        };
        let none = PyDict::new(table.py());
        let values = values.unwrap_or(&none);
        for key in values.keys() {
            let key: String = key.extract()?;
            if columns.iter().all(|column| column.0 != key) {
                let hint = unknown_name(&key, columns.iter().map(|column| &column.0));
                return Err(PyTypeError::new_err(format!(
                    "the table `{name}` has no column `{key}`; {hint}"
                )));
            }
        }
        let cell = |(column, kind): &(String, String)| match (
            values.get_item(column)?,
            column.as_str(),
            kind.as_str(),
        ) {
            (None, "time", "float") => Ok(Value::Float(time)),
            (None, "source", "str") => Ok(Value::Text(Some(intern(source)))),
            (None, ..) => Err(PyTypeError::new_err(format!(
                "the table `{name}` needs `{column}`; give None where there is no value"
            ))),
            (Some(value), _, kind) => read(&value, kind).map_err(|_| {
                PyTypeError::new_err(format!(
                    "`{column}` is {value:?}, and the table `{name}` declares it {kind}"
                ))
            }),
        };
        Ok(Row(*id, columns.iter().map(cell).collect::<PyResult<_>>()?))
    }
}

fn read(value: &Bound<PyAny>, kind: &str) -> PyResult<Value> {
    Ok(match kind {
        "float" => Value::Float(value.extract()?),
        "int" => Value::Integer(value.extract()?),
        "bool" => Value::Flag(value.extract()?),
        _ => Value::Text(value.extract::<Option<String>>()?.as_deref().map(intern)),
    })
}

impl Row {
    pub fn record(self, turn: &mut Turn) {
        turn.record_with(self.0, |columns| {
            for (value, column) in self.1.into_iter().zip(columns) {
                match value {
                    Value::Float(value) => value.push(column),
                    Value::Integer(value) => value.push(column),
                    Value::Flag(value) => value.push(column),
                    Value::Text(value) => value.push(column),
                }
            }
        });
    }
}
