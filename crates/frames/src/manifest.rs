//! `manifest.json`: what a results folder holds, and how to make it again.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use polars::prelude::{DataType, Field, Schema};
use serde::{Deserialize, Serialize};
use tickwalk_engine::run::{Failure, Plan, Totals, Warning};
use tickwalk_engine::{Kind, Scenario, Table, Values};

use crate::{Format, Shard, as_input, cannot};

/// Raised whenever a release writes what an earlier one could not read.
const FORMAT_VERSION: u64 = 1;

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
    /// RON that repeats the run, with the seed and everything that was set from outside.
    pub scenario: String,
    /// The CRC-32 of each data file that the scenario names.
    pub data_files: BTreeMap<String, u32>,
    /// Where those were looked for, if there are any.
    pub data_folder: Option<PathBuf>,
    /// The swept names.
    pub swept: Vec<String>,
    /// The number of points.
    pub points: usize,
    /// The share of the work, if this is not all of it.
    pub shard: Option<Shard>,
    /// The format of the tables' files.
    pub format: Format,
    /// The tables.
    pub tables: Vec<TableInfo>,
    /// Counts over all runs.
    pub totals: Totals,
    /// What the user should know.
    pub warnings: Vec<Warning>,
    /// The files that belong to these results, and that `--overwrite` may replace.
    pub files: Vec<String>,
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
    columns: Vec<(String, ColumnType)>,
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
            columns: columns.collect(),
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
        let tables = plan.tables();
        let tables = tables.iter().filter(|table| shard.is_none() || table.kind().is_per_run());
        let mut tables: Vec<_> = tables.map(TableInfo::of).collect();
        tables.sort_by(|a, b| a.name.cmp(&b.name));
        let data_files = scenario.data_files();
        let data_folder = || {
            std::path::absolute(scenario.folder().join("."))
                .ok()
                .filter(|path| path.to_str().is_some())
        };
        Manifest {
            format_version: FORMAT_VERSION,
            tickwalk_version: env!("CARGO_PKG_VERSION").into(),
            seed: plan.seed(),
            name: Path::new(scenario.name())
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
            description: scenario.description(),
            scenario: scenario.to_string(),
            data_folder: (!data_files.is_empty()).then(data_folder).flatten(),
            data_files,
            swept: scenario.swept_names().into_iter().map(Into::into).collect(),
            points: plan.chunks().len(),
            shard,
            format,
            files: tables.iter().map(|table| format.file_name(&table.name)).collect(),
            tables,
            totals: Totals::default(),
            warnings: Vec::new(),
        }
    }

    /// The scenario as it was run.
    pub fn read_scenario(&self) -> Result<Scenario, Failure> {
        Ok(Scenario::from_text(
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
    pub(crate) fn read(path: &Path) -> Result<Option<Manifest>, Failure> {
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(cannot("read", path)).map_err(as_input)?,
        };
        let damaged = |why: String| {
            Failure::input(format!("{} is damaged, or is not tickwalk's: {why}", path.display()))
        };
        let json: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|error| damaged(error.to_string()))?;
        if let Some(version) =
            json["format_version"].as_u64().filter(|&version| version > FORMAT_VERSION)
        {
            return Err(Failure::input(format!(
                "{} has format version {version}, and this tickwalk reads up to {FORMAT_VERSION}; upgrade tickwalk",
                path.display()
            )));
        }
        let manifest: Manifest =
            serde_json::from_value(json).map_err(|error| damaged(error.to_string()))?;
        // These names are opened and deleted, so none may lead out of the folder.
        let is_inside = |name: &&String| {
            !name.is_empty()
                && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
        };
        let mut names =
            manifest.files.iter().chain(manifest.tables.iter().map(|table| &table.name));
        match names.find(|name| !is_inside(name)) {
            Some(name) => Err(damaged(format!("it names the file `{name}`"))),
            None => Ok(Some(manifest)),
        }
    }

    /// The text of `manifest.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a manifest has only text keys and UTF-8 paths")
            + "\n"
    }
}
