//! Finished results.

use std::path::{Path, PathBuf};

use polars::prelude::DataFrame;
use tickwalk_engine::run::Failure;
use tickwalk_engine::unknown_name;

use crate::{Manifest, folder};

/// The tables of a finished job. Those in a folder are read when they are asked for.
#[derive(Clone, Debug)]
pub struct Results {
    manifest: Manifest,
    place: Place,
}

#[derive(Clone, Debug)]
enum Place {
    /// In the order of the manifest.
    Memory(Vec<DataFrame>),
    Folder(PathBuf),
}

impl Results {
    pub(crate) fn in_memory(manifest: Manifest, frames: Vec<DataFrame>) -> Results {
        Results { manifest, place: Place::Memory(frames) }
    }

    pub(crate) fn in_folder(manifest: Manifest, folder: PathBuf) -> Results {
        Results { manifest, place: Place::Folder(folder) }
    }

    /// Opens a results folder.
    pub fn load(folder: impl AsRef<Path>) -> Result<Results, Failure> {
        let (path, shown) = (folder.as_ref(), folder.as_ref().display());
        if !path.is_dir() {
            return Err(Failure::input(format!("there is no folder {shown}")));
        }
        match Manifest::read(&path.join(folder::MANIFEST))? {
            Some(manifest) => Ok(Results::in_folder(manifest, path.into())),
            None if folder::latest(path)?.is_some() => Err(Failure::input(format!(
                "{shown} holds an unfinished run; complete it with `tickwalk run .. --out {shown} --resume`"
            ))),
            None => Err(Failure::input(format!(
                "{shown} is not a results folder: it has no manifest.json"
            ))),
        }
    }

    /// What the job was, its tables and its warnings.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The folder, unless the results are in memory.
    pub fn folder(&self) -> Option<&Path> {
        match &self.place {
            Place::Memory(_) => None,
            Place::Folder(path) => Some(path),
        }
    }

    /// A table.
    pub fn table(&self, name: &str) -> Result<DataFrame, Failure> {
        self.slice(name, 0, usize::MAX)
    }

    /// Up to `rows` rows of a table from row `first` on, without reading those after them.
    pub fn slice(&self, name: &str, first: usize, rows: usize) -> Result<DataFrame, Failure> {
        let Manifest { tables, format, .. } = &self.manifest;
        let position = tables.iter().position(|table| table.name == name).ok_or_else(|| {
            Failure::input(format!(
                "the results have no table `{name}`; {}",
                unknown_name(name, tables.iter().map(|table| &table.name))
            ))
        })?;
        let (table, rows) =
            (&tables[position], rows.min(tables[position].rows.saturating_sub(first)));
        let path = match &self.place {
            Place::Memory(frames) => return Ok(frames[position].slice(first as i64, rows)),
            Place::Folder(folder) => folder.join(format.file_name(name)),
        };
        let damaged = |why: String| {
            Failure::input(format!(
                "{} is missing or damaged: {why}; run the scenario again",
                path.display()
            ))
        };
        // polars panics on some damaged files.
        let read = std::panic::catch_unwind(|| {
            format.read(&path, table.schema(), first, (rows < table.rows).then_some(rows))
        });
        let frame = read
            .map_err(|_| damaged("polars cannot read it".into()))?
            .map_err(|error| damaged(error.to_string()))?;
        if frame.height() != rows || **frame.schema() != table.schema() {
            return Err(damaged(format!(
                "it has {} rows, or other columns, where the manifest has {}",
                frame.height(),
                table.rows
            )));
        }
        Ok(frame)
    }
}
