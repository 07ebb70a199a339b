//! A results folder: who may write to it, and what may be replaced.
//!
//! While a job runs, all that it writes lies in `unfinished/`. At the end its files are moved out, the
//! manifest last. So a folder with a manifest is whole, and a file under its final name is complete.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use tickwalk_engine::run::Failure;

use crate::lock::Lock;
use crate::{Manifest, as_input, cannot};

pub(crate) const MANIFEST: &str = "manifest.json";
pub(crate) const JOURNAL: &str = "parts.bin";
const UNFINISHED: &str = "unfinished";
const JOB: &str = "job.json";

/// What to do about results that a folder already holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Refuse to run.
    #[default]
    Refuse,
    /// Replace them, once the new ones are complete.
    Overwrite,
    /// Keep their finished replicates, and do the rest.
    Resume,
}

/// Writes a file under another name and then renames it, so that it is never seen half written.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let partial = path.with_file_name(format!(".{name}.partial"));
    let write = || {
        let mut file = File::create(&partial)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&partial, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&partial))).map_err(cannot("write", path))
}

/// The manifest of the job that was last started in a folder, and whether that job is unfinished.
pub(crate) fn latest(path: &Path) -> Result<Option<(Manifest, bool)>, Failure> {
    match Manifest::read(&path.join(UNFINISHED).join(JOB))? {
        Some(job) => Ok(Some((job, true))),
        None => Ok(Manifest::read(&path.join(MANIFEST))?.map(|manifest| (manifest, false))),
    }
}

/// A folder that this process alone may write to.
pub(crate) struct Folder {
    pub path: PathBuf,
    /// The files of earlier results and of this job, which alone may be replaced.
    owned: Vec<String>,
    _lock: Lock,
}

impl Folder {
    pub fn lock(path: &Path) -> Result<Folder, Failure> {
        let unwritable = |error| {
            Failure::input(format!(
                "cannot write to the folder {}: {error}; choose another with --out",
                path.display()
            ))
        };
        fs::create_dir_all(path).map_err(unwritable)?;
        let busy = || {
            Failure::input(format!(
                "another run is writing to {}; wait for it, or choose another folder",
                path.display()
            ))
        };
        let lock = Lock::take(path).map_err(unwritable)?.ok_or_else(busy)?;
        Ok(Folder { path: path.into(), owned: Vec::new(), _lock: lock })
    }

    /// Where this job writes the file that will be called `name`.
    pub fn staged(&self, name: &str) -> PathBuf {
        self.path.join(UNFINISHED).join(name.replace('/', "-"))
    }

    /// Claims the folder for a job. Returns false if it already holds that job, finished.
    pub fn begin(&mut self, job: &Manifest, existing: Existing) -> Result<bool, Failure> {
        let shown = self.path.display();
        let earlier = latest(&self.path)?;
        match (&earlier, existing) {
            (None, _) | (_, Existing::Overwrite) => {}
            (Some((_, true)), Existing::Refuse) => {
                return Err(Failure::input(format!(
                    "{shown} holds an unfinished run; complete it with --resume, or start again with --overwrite"
                )));
            }
            (Some(_), Existing::Refuse) => {
                return Err(Failure::input(format!(
                    "{shown} already holds results; choose another folder, or replace them with --overwrite"
                )));
            }
            (Some((earlier, is_unfinished)), Existing::Resume) => {
                let name = |shard: Option<crate::Shard>| {
                    shard.map_or("the whole job".into(), |shard| format!("shard {shard}"))
                };
                let other_shard = (earlier.shard != job.shard)
                    .then(|| format!("it is {}, not {}", name(earlier.shard), name(job.shard)));
                if let Some(difference) = job.difference(earlier).or(other_shard) {
                    return Err(Failure::input(format!(
                        "cannot resume {shown}: {difference}; run what it was made from, or use --overwrite"
                    )));
                }
                if !is_unfinished {
                    return Ok(false);
                }
            }
        }
        let (was_unfinished, owned) = earlier
            .map_or((false, Vec::new()), |(earlier, unfinished)| (unfinished, earlier.files));
        self.owned = owned;
        let staging = self.path.join(UNFINISHED);
        let is_free = |name: &&String| {
            self.owned.contains(name) || self.path.join(name).symlink_metadata().is_err()
        };
        let is_foreign = |entry: std::io::Result<fs::DirEntry>| {
            entry.is_ok_and(|entry| !entry.file_name().to_string_lossy().ends_with(".partial"))
        };
        let foreign_staging = (!was_unfinished
            && fs::read_dir(&staging).is_ok_and(|mut entries| entries.any(is_foreign)))
        .then_some(UNFINISHED);
        if let Some(name) =
            job.files.iter().find(|name| !is_free(name)).map(String::as_str).or(foreign_staging)
        {
            return Err(Failure::input(format!(
                "{shown} holds a `{name}` that is no part of any results; move it, or choose another folder"
            )));
        }
        if was_unfinished && existing == Existing::Overwrite {
            self.clear_staging().map_err(as_input)?;
        }
        self.owned.extend(job.files.iter().cloned());
        self.owned.sort();
        self.owned.dedup();
        fs::create_dir_all(&staging).map_err(cannot("create", &staging)).map_err(as_input)?;
        let claim = Manifest { files: self.owned.clone(), ..job.clone() };
        write_whole(&self.staged(JOB), claim.to_json().as_bytes()).map_err(as_input)?;
        Ok(true)
    }

    /// Removes all that is staged but the description of the job.
    fn clear_staging(&self) -> Result<(), Failure> {
        let staging = self.path.join(UNFINISHED);
        let clear = || {
            let mut entries = fs::read_dir(&staging)?
                .filter(|entry| !entry.as_ref().is_ok_and(|entry| entry.file_name() == JOB));
            entries.try_for_each(|entry| fs::remove_file(entry?.path()))
        };
        clear().map_err(cannot("clear", &staging))
    }

    /// Replaces any earlier results with the staged files. A crash on the way leaves a job that can be resumed.
    pub fn commit(&self, manifest: &Manifest) -> Result<(), Failure> {
        write_whole(&self.staged(MANIFEST), manifest.to_json().as_bytes())?;
        for name in [MANIFEST].into_iter().chain(self.owned.iter().map(String::as_str)) {
            let path = self.path.join(name);
            match fs::remove_file(&path) {
                Err(error) if error.kind() != ErrorKind::NotFound => {
                    return Err(cannot("replace", &path)(error));
                }
                _ => {}
            }
        }
        let names =
            manifest.files.iter().map(String::as_str).filter(|name| self.staged(name).exists());
        for name in names.chain([MANIFEST]) {
            let (from, to) = (self.staged(name), self.path.join(name));
            // A shard's journal is linked where possible, so that a crash here cannot take it from its job.
            let is_linked = name == JOURNAL && fs::hard_link(&from, &to).is_ok();
            let parent = fs::create_dir_all(to.parent().unwrap_or(&self.path));
            parent
                .and_then(|()| if is_linked { Ok(()) } else { fs::rename(&from, &to) })
                .map_err(cannot("write", &to))?;
        }
        self.clear_staging()?;
        let staging = self.path.join(UNFINISHED);
        fs::remove_file(self.staged(JOB))
            .and_then(|()| fs::remove_dir(&staging))
            .map_err(cannot("remove", &staging))
    }
}
