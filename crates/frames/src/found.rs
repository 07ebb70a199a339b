//! What a folder already holds.

use std::path::Path;

use tickwalk_engine::run::Failure;

use crate::manifest::Unreadable;
use crate::{Format, Manifest};

pub(crate) const MANIFEST: &str = "manifest.json";
pub(crate) const JOURNAL: &str = "parts.bin";
pub(crate) const UNFINISHED: &str = "unfinished";
pub(crate) const JOB: &str = "job.json";

/// The job that was last started in a folder.
pub(crate) enum Found {
    Nothing,
    Unfinished(Manifest),
    Finished(Manifest),
    /// The folder is tickwalk's, but what describes its job cannot be read.
    Damaged(Failure),
}

impl Found {
    pub fn in_folder(path: &Path) -> Result<Found, Failure> {
        let staging = path.join(UNFINISHED);
        let (file, found) = match Manifest::read(&staging.join(JOB)) {
            Ok(Some(job)) => {
                // The journal goes once the results are in place, and the job's description a moment later.
                let is_same = |done: &Manifest| {
                    (done.job_number(), done.format) == (job.job_number(), job.format)
                };
                return Ok(match Manifest::read(&path.join(MANIFEST)) {
                    Ok(Some(done)) if is_same(&done) && !staging.join(JOURNAL).exists() => {
                        Found::Finished(done)
                    }
                    _ => Found::Unfinished(job),
                });
            }
            Ok(None) => (path.join(MANIFEST), Manifest::read(&path.join(MANIFEST))),
            unreadable => (staging.join(JOB), unreadable),
        };
        match found {
            Ok(manifest) => Ok(manifest.map_or(Found::Nothing, Found::Finished)),
            Err(Unreadable::Damaged(why)) if is_ours(&file) => Ok(Found::Damaged(Failure::input(
                format!("{why}; restore it, or run the job again with --overwrite"),
            ))),
            Err(why) => Err(why.into()),
        }
    }

    pub fn manifest(&self) -> Option<&Manifest> {
        match self {
            Found::Unfinished(manifest) | Found::Finished(manifest) => Some(manifest),
            Found::Nothing | Found::Damaged(_) => None,
        }
    }
}

pub(crate) fn no_results(path: &Path) -> Failure {
    Failure::input(format!("{} is not a results folder: it has no {MANIFEST}", path.display()))
}

/// Other programs write a `manifest.json` too. Ours says so, or else says nothing that can be read and has a journal
/// or a `runs` table beside it.
fn is_ours(file: &Path) -> bool {
    let text = String::from_utf8_lossy(&std::fs::read(file).unwrap_or_default()).into_owned();
    let has_keys =
        serde_json::from_str::<serde_json::Map<_, _>>(&text).is_ok_and(|keys| !keys.is_empty());
    let runs = [Format::Parquet, Format::Csv, Format::Ipc].map(|format| format.file_name("runs"));
    let mut beside = runs.iter().map(String::as_str).chain([JOURNAL]);
    text.contains("\"tickwalk_version\"")
        || (!has_keys && beside.any(|name| file.with_file_name(name).is_file()))
}
