//! `manifest.json`: what a results folder holds, and how to make it again.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use polars::prelude::{DataType, Field, Schema};
use serde::{Deserialize, Serialize};
use tickwalk_engine::run::{Failure, Plan, Totals, Warning};
use tickwalk_engine::{Figure, Kind, Scenario, Table, Values};

use crate::versions::Versions;
use crate::{Format, Shard, as_input, cannot};

/// Raised whenever a release writes what an earlier one could not read.
const FORMAT_VERSION: u64 = 2;
const LISTED_POINTS: usize = 12;
/// The report's file in a results folder.
pub const REPORT: &str = "report.html";

/// A figure's file in a results folder.
pub fn figure_file(name: &str) -> String {
    format!("figures/{name}.svg")
}

/// What a job is and what it made.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    /// The version of the results format.
    pub format_version: u64,
    /// The version of tickwalk that wrote it.
    pub tickwalk_version: String,
    /// The seed.
    pub seed: u64,
    /// The scenario's file name.
    pub name: String,
    /// The first paragraph of the scenario's opening comment.
    pub description: String,
    /// RON that repeats the run, with the seed and everything that was set from outside. A fit and a
    /// comparison have none, and their seed means nothing.
    pub scenario: String,
    /// The CRC-32 of each data file that the scenario names.
    pub data_files: BTreeMap<String, u32>,
    /// Where those were looked for, if there are any.
    pub data_folder: Option<PathBuf>,
    /// The names on each axis of the sweep, and its length. The last axis moves fastest.
    pub axes: Vec<(Vec<String>, usize)>,
    /// The number of points.
    pub points: usize,
    /// The share of the work, if this is not all of it.
    pub shard: Option<Shard>,
    /// The format of the tables' files.
    pub format: Format,
    /// The tables.
    pub tables: Vec<TableInfo>,
    /// The figures of the report.
    pub figures: Vec<Figure>,
    /// Counts over all runs.
    pub totals: Totals,
    /// What the user should know.
    pub warnings: Vec<Warning>,
    /// The files that belong to these results, and that `--overwrite` may replace.
    pub files: Vec<String>,
    #[serde(default)]
    pub(crate) versions: Versions,
}

/// One table of the results.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TableInfo {
    /// Its name.
    pub name: String,
    /// What its rows belong to.
    pub kind: Kind,
    /// Its number of rows.
    pub rows: usize,
    /// The rows of each of the first points, so that a report can find them in a long table.
    pub point_rows: Vec<usize>,
    columns: Vec<(String, ColumnType)>,
    /// The [fingerprint](crate::format::fingerprint) of its file. Format version 1 has none.
    #[serde(default)]
    pub(crate) fingerprint: Option<u32>,
}

/// Why a manifest could not be read.
pub(crate) enum Unreadable {
    /// It is not what any release writes.
    Damaged(Failure),
    Other(Failure),
}

impl From<Unreadable> for Failure {
    fn from((Unreadable::Damaged(failure) | Unreadable::Other(failure)): Unreadable) -> Failure {
        failure
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ColumnType {
    Float,
    Integer,
    Bool,
    Text,
}

impl TableInfo {
    fn of(table: &Table) -> TableInfo {
        let columns = table.columns().iter().map(|column| {
            let of_type = match column.values() {
                Values::Float(_) => ColumnType::Float,
                Values::Integer(_) => ColumnType::Integer,
                Values::Bool(_) => ColumnType::Bool,
                Values::Text(_) => ColumnType::Text,
            };
            (column.name().to_owned(), of_type)
        });
        TableInfo {
            name: table.name().into(),
            kind: table.kind(),
            rows: 0,
            point_rows: Vec::new(),
            columns: columns.collect(),
            fingerprint: None,
        }
    }

    /// Counts a batch of rows, which are all of one point.
    pub(crate) fn count(&mut self, batch: &Table) {
        self.rows += batch.height();
        let point = match batch.columns().first().map(|column| (column.name(), column.values())) {
            Some(("point", Values::Integer(points))) => {
                points.first().map_or(0, |&point| point as usize)
            }
            _ => 0,
        };
        if point < LISTED_POINTS {
            self.point_rows.resize(self.point_rows.len().max(point + 1), 0);
            self.point_rows[point] += batch.height();
        }
    }

    pub(crate) fn schema(&self) -> Schema {
        let types = [DataType::Float64, DataType::Int64, DataType::Boolean, DataType::String];
        self.columns
            .iter()
            .map(|(name, of_type)| Field::new(name.into(), types[*of_type as usize].clone()))
            .collect()
    }
}

impl Manifest {
    pub(crate) fn new(plan: &Plan, format: Format, shard: Option<Shard>) -> Manifest {
        let scenario = plan.scenario();
        let mut tables = plan.tables();
        tables.retain(|table| shard.is_none() || table.kind().is_per_run());
        let data_files = scenario.data_files();
        let data_folder = || {
            std::path::absolute(scenario.folder().join("."))
                .ok()
                .filter(|path| path.to_str().is_some())
        };
        Manifest {
            seed: plan.seed(),
            description: scenario.description(),
            scenario: scenario.to_string(),
            data_folder: (!data_files.is_empty()).then(data_folder).flatten(),
            data_files,
            axes: scenario.axes(),
            points: plan.chunks().len(),
            shard,
            ..Manifest::of_tables(scenario.name(), &tables, plan.figures().to_vec(), format)
        }
    }

    /// With no scenario.
    pub(crate) fn of_tables(
        name: &str,
        tables: &[Table],
        figures: Vec<Figure>,
        format: Format,
    ) -> Manifest {
        let mut tables: Vec<_> = tables.iter().map(TableInfo::of).collect();
        tables.sort_by(|a, b| a.name.cmp(&b.name));
        let files = tables.iter().map(|table| format.file_name(&table.name)).chain([REPORT.into()]);
        Manifest {
            format_version: FORMAT_VERSION,
            tickwalk_version: env!("CARGO_PKG_VERSION").into(),
            seed: 0,
            name: Path::new(name).file_name().unwrap_or_default().to_string_lossy().into(),
            description: String::new(),
            scenario: String::new(),
            data_files: BTreeMap::new(),
            data_folder: None,
            axes: Vec::new(),
            points: 1,
            shard: None,
            format,
            files: files.chain(figures.iter().map(|figure| figure_file(&figure.name))).collect(),
            tables,
            figures,
            totals: Totals::default(),
            warnings: Vec::new(),
            versions: Versions::default(),
        }
        .with_own_version()
    }

    fn with_own_version(mut self) -> Manifest {
        self.versions.add_tickwalk(&self.tickwalk_version, self.format_version);
        self
    }

    /// What stored parts call this job, or this shard of it: a number from 1 to 2^63 - 1. How it is worked out is
    /// part of the format.
    pub(crate) fn job_number(&self) -> u64 {
        let identity = (&self.scenario, self.seed, &self.data_files, self.shard);
        let identity = serde_json::to_vec(&identity).expect("it has only text keys");
        (xxhash_rust::xxh3::xxh3_64(&identity) >> 1).max(1)
    }

    /// The swept names.
    pub fn swept(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().flat_map(|(names, _)| names).map(String::as_str)
    }

    /// What a table's own column is called, since a swept name takes precedence over it.
    pub fn column_name(&self, name: &str) -> String {
        let mut name = name.to_owned();
        while self.swept().any(|swept| swept == name) {
            name += "_result";
        }
        name
    }

    /// The scenario as it was run.
    pub fn read_scenario(&self) -> Result<Scenario, Failure> {
        Ok(Scenario::from_printed(
            &self.name,
            &self.scenario,
            self.data_folder.clone().unwrap_or_default(),
        )?)
    }

    /// How `other` is of another job, if it is.
    pub(crate) fn difference(&self, other: &Manifest) -> Option<String> {
        let mut lines = self.scenario.lines().zip(other.scenario.lines());
        if self.seed != other.seed {
            Some(format!("its seed is {}, not {}", other.seed, self.seed))
        } else if let Some((own, other)) = lines.find(|(own, other)| own != other) {
            let brief = |line: &str| {
                line.trim().trim_end_matches(',').chars().take(200).collect::<String>()
            };
            Some(format!("its scenario has `{}` in place of `{}`", brief(other), brief(own)))
        } else {
            let mut files = self.data_files.iter();
            let changed = files.find(|(name, sum)| other.data_files.get(*name) != Some(sum));
            changed.map(|(name, _)| format!("its data file {name} had other contents"))
        }
    }

    /// Reads the file, unless there is none.
    pub(crate) fn read(path: &Path) -> Result<Option<Manifest>, Unreadable> {
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            read => {
                read.map_err(cannot("read", path)).map_err(as_input).map_err(Unreadable::Other)?
            }
        };
        let damaged = |why: String| {
            let path = path.display();
            Unreadable::Damaged(Failure::input(format!(
                "{path} is damaged, or is not tickwalk's: {why}"
            )))
        };
        let json: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|error| damaged(error.to_string()))?;
        if let Some(version) =
            json["format_version"].as_u64().filter(|&version| version > FORMAT_VERSION)
        {
            return Err(Unreadable::Other(Failure::input(format!(
                "{} has format version {version}, and this tickwalk reads up to {FORMAT_VERSION}; upgrade tickwalk",
                path.display()
            ))));
        }
        let manifest: Manifest =
            serde_json::from_value(json).map_err(|error| damaged(error.to_string()))?;
        // These names are opened and deleted, so none may lead out of the folder.
        let is_inside = |name: &&String| {
            !name.is_empty()
                && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
        };
        let names = manifest.files.iter().chain(manifest.tables.iter().map(|table| &table.name));
        let mut names = names.chain(manifest.figures.iter().map(|figure| &figure.name));
        match names.find(|name| !is_inside(name)) {
            Some(name) => Err(damaged(format!("it names the file `{name}`"))),
            None => Ok(Some(manifest.with_own_version())),
        }
    }

    /// The text of `manifest.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a manifest has only text keys and UTF-8 paths")
            + "\n"
    }
}
