//! Bounded parts of the tables, as figures need them.

use tickwalk_engine::Layer;
use tickwalk_engine::run::Failure;
use tickwalk_frames::polars::prelude::{Column, DataFrame, DataType};
use tickwalk_frames::{Format, Manifest, Results, TableInfo};

use crate::cells::swept_cell;
use crate::chart::Datum;

/// The rows read for one point.
pub(crate) const POINT_ROWS: usize = 100_000;
/// Only Parquet can skip rows at no cost.
const SKIPPED_ROWS: usize = 2_000_000;

/// One layer's view of some rows.
pub(crate) struct Rows<'a> {
    pub frame: DataFrame,
    pub manifest: &'a Manifest,
}

impl<'a> Rows<'a> {
    /// The leading rows of a point. There are none if they lie too far into the table.
    pub fn of_point(
        results: &'a Results,
        table: &TableInfo,
        point: usize,
    ) -> Result<Option<Rows<'a>>, Failure> {
        let (manifest, first) = (results.manifest(), table.point_rows[..point].iter().sum());
        if first > SKIPPED_ROWS && manifest.format != Format::Parquet {
            return Ok(None);
        }
        let frame = results.slice(&table.name, first, table.point_rows[point].min(POINT_ROWS))?;
        Ok(Some(Rows { frame, manifest }))
    }

    pub fn own(&self, name: &str) -> Option<&Column> {
        self.frame.column(&self.manifest.column_name(name)).ok()
    }

    /// The rows that pass the filters. Of rows that belong to single runs, it takes one replicate's, even if that has none.
    pub fn kept(&self, filters: &[(String, String)], replicate: f64) -> Vec<usize> {
        let mut kept = vec![true; self.frame.height()];
        for (name, wanted) in filters {
            let texts = self.own(name).and_then(|column| column.str().ok());
            kept.iter_mut()
                .zip(texts.iter().flat_map(|texts| texts.iter()))
                .for_each(|(kept, text)| *kept &= text == Some(wanted));
        }
        let replicates = numbers(self.frame.column("replicate").ok(), kept.len());
        (0..kept.len())
            .filter(|&row| kept[row] && (replicates[row].is_nan() || replicates[row] == replicate))
            .collect()
    }

    pub fn data(&self, layer: &Layer, x: Vec<f64>) -> Vec<Datum> {
        let [y, errors] = [Some(&layer.y), layer.errors.as_ref()]
            .map(|name| numbers(name.and_then(|name| self.own(name)), x.len()));
        (0..x.len()).map(|row| Datum { x: x[row], y: y[row], reach: 2.0 * errors[row] }).collect()
    }

    /// A column of text, which is empty where there is none.
    pub fn texts(&self, name: &str) -> Vec<&str> {
        let names = self.own(name).and_then(|column| column.str().ok());
        names.map_or(vec![""; self.frame.height()], |names| {
            names.iter().map(Option::unwrap_or_default).collect()
        })
    }

    pub fn numbers(&self, name: &str) -> Vec<f64> {
        numbers(self.own(name), self.frame.height())
    }

    /// That of the panel of a market at the rows' point.
    pub fn title(&self, market: &str) -> String {
        let market = (!["", "main"].contains(&market)).then(|| market.to_owned());
        self.swept_values(self.manifest.swept(), 0)
            .into_iter()
            .chain(market)
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub fn swept_values<'n>(
        &self,
        names: impl Iterator<Item = &'n str>,
        row: usize,
    ) -> Vec<String> {
        let value = |name: &str| {
            Some(format!("{name} = {}", swept_cell(self.frame.column(name).ok()?.get(row).ok()?)))
        };
        names.filter_map(value).collect()
    }
}

/// NaN where there is no number.
pub(crate) fn numbers(column: Option<&Column>, rows: usize) -> Vec<f64> {
    let floats = column
        .filter(|column| column.dtype().is_primitive_numeric())
        .and_then(|column| column.cast(&DataType::Float64).ok());
    let floats = floats.as_ref().and_then(|column| column.f64().ok());
    floats.map_or(vec![f64::NAN; rows], |floats| {
        floats.iter().map(|value| value.unwrap_or(f64::NAN)).collect()
    })
}

pub(crate) fn table<'a>(results: &'a Results, name: &str) -> Option<&'a TableInfo> {
    results.manifest().tables.iter().find(|table| table.name == name)
}

/// The points at which a table has rows.
pub(crate) fn points(table: &TableInfo) -> impl Iterator<Item = usize> {
    (0..table.point_rows.len()).filter(|&point| table.point_rows[point] > 0)
}

/// That of the first run, which is not 0 in a shard.
pub(crate) fn first_replicate(results: &Results) -> f64 {
    let runs = results.slice("runs", 0, 1).ok();
    numbers(runs.as_ref().and_then(|runs| runs.column("replicate").ok()), 1)
        .first()
        .copied()
        .unwrap_or(0.0)
}
