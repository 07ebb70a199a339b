//! A results folder: who may write to it, and what may be replaced.
//!
//! While a job runs, all that it writes lies in `unfinished/`. At the end its files are moved out, the
//! manifest last. So a folder with a manifest is whole, and a file under its final name is complete.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use tickwalk_engine::run::Failure;

use crate::found::{Found, JOB, JOURNAL, MANIFEST, UNFINISHED};
use crate::lock::Lock;
use crate::{Existing, Manifest, Shard, as_input, cannot, journal};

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

/// Makes the changes to a folder's list of files last through a loss of power, where the system can.
fn sync_folder(path: &Path) {
    let _ = File::open(path).and_then(|folder| folder.sync_all());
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
    pub fn begin(&mut self, job: &mut Manifest, existing: Existing) -> Result<bool, Failure> {
        let is_finished = self.admit(job, existing)?;
        if !is_finished {
            self.claim(job, existing)?;
        }
        Ok(!is_finished)
    }

    /// Refuses a job that may not have the folder. Returns whether it is to be resumed, and was finished. A resumed
    /// job learns which versions have worked on it.
    pub fn admit(&mut self, job: &mut Manifest, existing: Existing) -> Result<bool, Failure> {
        let (shown, found) = (self.path.display(), Found::in_folder(&self.path)?);
        let refusal = match (&found, existing) {
            (Found::Nothing, _) | (_, Existing::Overwrite) => None,
            (Found::Damaged(_), Existing::Resume) if self.has_parts_of(job) => None,
            (Found::Damaged(why), _) => return Err(why.clone()),
            (Found::Unfinished(_), Existing::Refuse) => Some(format!(
                "{shown} holds an unfinished run; complete it with --resume, or start again with --overwrite"
            )),
            (Found::Finished(_), Existing::Refuse) => Some(format!(
                "{shown} already holds results; choose another folder, or replace them with --overwrite"
            )),
            (Found::Unfinished(earlier) | Found::Finished(earlier), Existing::Resume) => {
                let name = |shard: Option<Shard>| {
                    shard.map_or("the whole job".into(), |shard| format!("shard {shard}"))
                };
                let other_shard = (earlier.shard != job.shard)
                    .then(|| format!("it is {}, not {}", name(earlier.shard), name(job.shard)));
                job.versions.extend(&earlier.versions);
                job.difference(earlier).or(other_shard).map(|difference| {
                    format!("cannot resume {shown}: {difference}; run what it was made from, or use --overwrite")
                })
            }
        };
        refusal.map_or(Ok(()), |refusal| Err(Failure::input(refusal)))?;
        self.owned = match &found {
            Found::Nothing => Vec::new(),
            Found::Damaged(_) => job.files.iter().cloned().chain([JOURNAL.into()]).collect(),
            Found::Unfinished(earlier) | Found::Finished(earlier) => earlier.files.clone(),
        };
        let is_finished = matches!(found, Found::Finished(_));
        if is_finished && self.staged(JOB).exists() {
            self.remove_staging().map_err(as_input)?;
        }
        Ok(is_finished && existing == Existing::Resume)
    }

    fn has_parts_of(&self, job: &Manifest) -> bool {
        [self.staged(JOURNAL), self.path.join(JOURNAL)].iter().any(|path| holds_parts(path, job))
    }

    /// Makes room for a job that was admitted.
    pub fn claim(&mut self, job: &Manifest, existing: Existing) -> Result<(), Failure> {
        let (staging, was_unfinished) = (self.path.join(UNFINISHED), self.staged(JOB).exists());
        let is_free = |name: &&String| {
            self.owned.contains(name) || self.path.join(name).symlink_metadata().is_err()
        };
        let is_foreign = |entry: std::io::Result<fs::DirEntry>| {
            entry.is_ok_and(|entry| !entry.file_name().to_string_lossy().ends_with(".partial"))
        };
        let foreign_staging = (!was_unfinished
            && fs::read_dir(&staging).is_ok_and(|mut entries| entries.any(is_foreign))
            && !holds_parts(&self.staged(JOURNAL), job))
        .then_some(UNFINISHED);
        if let Some(name) =
            job.files.iter().find(|name| !is_free(name)).map(String::as_str).or(foreign_staging)
        {
            return Err(Failure::input(format!(
                "{} holds a `{name}` that is no part of any results; move it, or choose another folder",
                self.path.display()
            )));
        }
        fs::create_dir_all(&staging).map_err(cannot("create", &staging)).map_err(as_input)?;
        if existing == Existing::Overwrite {
            self.clear_staging().map_err(as_input)?;
        }
        self.owned.extend(job.files.iter().cloned());
        self.owned.sort();
        self.owned.dedup();
        self.describe(job).map_err(as_input)?;
        // A shard that was damaged after its end goes on from the parts that are left.
        let (kept, staged) = (self.path.join(JOURNAL), self.staged(JOURNAL));
        if existing == Existing::Resume && !staged.exists() && holds_parts(&kept, job) {
            fs::copy(&kept, &staged).map_err(cannot("write", &staged))?;
        }
        Ok(())
    }

    /// Writes the description of the unfinished job.
    pub fn describe(&self, job: &Manifest) -> Result<(), Failure> {
        let claim = Manifest { files: self.owned.clone(), ..job.clone() };
        write_whole(&self.staged(JOB), claim.to_json().as_bytes())?;
        sync_folder(&self.path.join(UNFINISHED));
        Ok(())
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
        sync_folder(&self.path);
        self.remove_staging()
    }

    fn remove_staging(&self) -> Result<(), Failure> {
        self.clear_staging()?;
        let staging = self.path.join(UNFINISHED);
        fs::remove_file(self.staged(JOB))
            .and_then(|()| fs::remove_dir(&staging))
            .map_err(cannot("remove", &staging))
    }
}

fn holds_parts(journal: &Path, job: &Manifest) -> bool {
    journal::scan(journal, 0, job).is_ok_and(|contents| contents.length > 0)
}
