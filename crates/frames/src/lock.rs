//! The right to write to a folder.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::locked;

const FILE: &str = ".tickwalk-lock";

/// The locks that are held, each with its process, since a fork copies this list. The system tells processes
/// apart, and this the jobs of one process.
static HELD: Mutex<Vec<(u32, PathBuf)>> = Mutex::new(Vec::new());

/// The system releases it however the process ends.
pub(crate) struct Lock {
    key: (u32, PathBuf),
    file: Option<File>,
}

impl Lock {
    /// Returns nothing if another job has it.
    pub fn take(folder: &Path) -> std::io::Result<Option<Lock>> {
        let key = (std::process::id(), folder.canonicalize()?.join(FILE));
        let mut held = locked(&HELD);
        if held.contains(&key) {
            return Ok(None);
        }
        let file = File::create(&key.1)?;
        // A run that ended just now has removed the file that was opened here.
        if is_taken(&file) || !key.1.exists() {
            return Ok(None);
        }
        held.push(key.clone());
        Ok(Some(Lock { key, file: Some(file) }))
    }
}

/// Tries to lock the file. Some network file systems have no locks, and refusing them all would help nobody.
///
/// A child that is forked would share an `flock`, and keep it as an orphan. It does not share this kind.
#[cfg(unix)]
fn is_taken(file: &File) -> bool {
    use rustix::fs::{FlockOperation, fcntl_lock};
    use rustix::io::Errno;
    let outcome = fcntl_lock(file, FlockOperation::NonBlockingLockExclusive);
    matches!(outcome, Err(Errno::AGAIN | Errno::ACCESS))
}

#[cfg(not(unix))]
fn is_taken(file: &File) -> bool {
    matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock))
}

impl Drop for Lock {
    fn drop(&mut self) {
        let mut held = locked(&HELD);
        // A lock file that stays behind does no harm.
        let _ = fs::remove_file(&self.key.1);
        self.file = None;
        held.retain(|key| *key != self.key);
    }
}
