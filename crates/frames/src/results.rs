//! Finished results.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use polars::prelude::{DataFrame, IpcReader, IpcWriter, PolarsError, SerReader, SerWriter};
use tickwalk_engine::run::Failure;
use tickwalk_engine::unknown_name;

use crate::format::fingerprint;
use crate::found::{Found, MANIFEST, no_results};
use crate::{Manifest, TableInfo};

/// The tables of a finished job. Those in a folder are read when they are asked for, and refused once
/// other results have replaced them.
#[derive(Clone, Debug)]
pub struct Results {
    manifest: Manifest,
    place: Place,
}

#[derive(Clone, Debug)]
enum Place {
    /// In the order of the manifest.
    Memory(Vec<DataFrame>),
    /// With the stamp that its manifest had.
    Folder(PathBuf, Stamp),
}

/// A file's length and the time of its last change, if it exists.
type Stamp = Option<(u64, Option<SystemTime>)>;

fn stamp(folder: &Path) -> Stamp {
    folder.join(MANIFEST).metadata().ok().map(|file| (file.len(), file.modified().ok()))
}

impl Results {
    pub(crate) fn in_memory(manifest: Manifest, frames: Vec<DataFrame>) -> Results {
        Results { manifest, place: Place::Memory(frames) }
    }

    pub(crate) fn in_folder(manifest: Manifest, folder: PathBuf) -> Results {
        let stamp = stamp(&folder);
        Results { manifest, place: Place::Folder(folder, stamp) }
    }

    /// Opens a results folder.
    pub fn load(folder: impl AsRef<Path>) -> Result<Results, Failure> {
        let (path, shown) = (folder.as_ref(), folder.as_ref().display());
        if !path.is_dir() {
            return Err(Failure::input(format!("there is no folder {shown}")));
        }
        let place = Place::Folder(path.into(), stamp(path));
        if let Ok(Some(manifest)) = Manifest::read(&path.join(MANIFEST)) {
            return Ok(Results { manifest, place });
        }
        Err(match Found::in_folder(path)? {
            Found::Damaged(why) => why,
            Found::Nothing => no_results(path),
            _ => Failure::input(format!(
                "{shown} holds an unfinished run; complete it with `tickwalk run .. --out {shown} --resume`"
            )),
        })
    }

    /// The tables in Arrow's format, if they are in memory.
    #[doc(hidden)]
    pub fn packed(&self) -> Result<Vec<Vec<u8>>, Failure> {
        let Place::Memory(frames) = &self.place else { return Ok(Vec::new()) };
        let pack = |frame: &DataFrame| {
            let mut bytes = Vec::new();
            IpcWriter::new(&mut bytes).finish(&mut frame.clone()).map(|()| bytes)
        };
        frames
            .iter()
            .map(pack)
            .collect::<Result<_, PolarsError>>()
            .map_err(|error| Failure::Run(error.to_string()))
    }

    /// The results that had this manifest, and this folder or these [packed](Self::packed) tables.
    #[doc(hidden)]
    pub fn unpacked(
        manifest: &str,
        folder: Option<PathBuf>,
        tables: &[Vec<u8>],
    ) -> Result<Results, Failure> {
        let damaged = |why: String| Failure::input(format!("the saved results are damaged: {why}"));
        let manifest: Manifest =
            serde_json::from_str(manifest).map_err(|error| damaged(error.to_string()))?;
        let place = match folder {
            Some(folder) => Place::Folder(folder, Some((0, None))),
            None => {
                let frames =
                    tables.iter().map(|bytes| IpcReader::new(std::io::Cursor::new(bytes)).finish());
                Place::Memory(
                    frames.collect::<Result<_, _>>().map_err(|error| damaged(error.to_string()))?,
                )
            }
        };
        let results = Results { manifest, place };
        results.check_not_replaced().map(|()| results)
    }

    /// Whether each table's file is the one that was written.
    pub(crate) fn is_whole(&self) -> bool {
        self.manifest.tables.iter().all(|table| self.has_own_file(table))
    }

    fn has_own_file(&self, table: &TableInfo) -> bool {
        self.folder().is_none_or(|folder| {
            let found = fingerprint(&folder.join(self.manifest.format.file_name(&table.name)));
            found.is_ok_and(|found| table.fingerprint.is_none_or(|written| written == found))
        })
    }

    /// A job removes the manifest before it replaces any table, so this vouches for all that was read before it.
    fn check_not_replaced(&self) -> Result<(), Failure> {
        let Place::Folder(folder, known) = &self.place else { return Ok(()) };
        let is_same = |now: Manifest| now.to_json() == self.manifest.to_json();
        if stamp(folder) == *known
            || Manifest::read(&folder.join(MANIFEST)).is_ok_and(|now| now.is_some_and(is_same))
        {
            return Ok(());
        }
        Err(Failure::input(format!(
            "the results in {} were replaced or removed after they were opened; load the folder again, and give \
             each run that you keep a folder of its own",
            folder.display()
        )))
    }

    /// What the job was, its tables and its warnings.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The folder, unless the results are in memory.
    pub fn folder(&self) -> Option<&Path> {
        match &self.place {
            Place::Memory(_) => None,
            Place::Folder(path, _) => Some(path),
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
            Place::Folder(folder, _) => folder.join(format.file_name(name)),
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
        let is_own = self.has_own_file(table);
        self.check_not_replaced()?;
        let frame = read
            .map_err(|_| damaged("polars cannot read it".into()))?
            .map_err(|error| damaged(error.to_string()))?;
        if frame.height() != rows || **frame.schema() != table.schema() {
            return Err(damaged(format!(
                "it has {} rows, or other columns, where the manifest has {}",
                frame.height(),
                table.rows
            )));
        } else if !is_own {
            return Err(damaged("it is not the file that this job wrote".into()));
        }
        Ok(frame)
    }
}
