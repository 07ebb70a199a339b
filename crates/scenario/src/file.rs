//! Data files that a scenario names.

use std::any::{Any, TypeId};
use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use serde::{Deserialize, Deserializer};

use crate::text::{check_size, decode, pieces, read_file};
use crate::{Error, read_with};

const MAX_MEGABYTES: u64 = 256;

/// A setting that names a file, relative to the scenario.
///
/// The file's checksum becomes part of the scenario's identity, so that a job is never run, resumed or
/// merged across a change in its data.
#[derive(Clone)]
pub struct DataFile(Arc<Known>);

/// What all the points that name a file share.
struct Known {
    path: PathBuf,
    checksum: u32,
    /// As of the last time that the checksum held.
    stamp: Mutex<Stamp>,
    /// Whether a plugin has its path, and so may read it at any time.
    is_lent: AtomicBool,
    values: Mutex<HashMap<(TypeId, String), Arc<dyn Any + Send + Sync>>>,
}

/// The length, and the times at which the contents and the file's record last changed.
type Stamp = (u64, Option<SystemTime>, (i64, i64));

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl DataFile {
    /// Where the file is.
    pub fn path(&self) -> &Path {
        self.0.is_lent.store(true, Relaxed);
        &self.0.path
    }

    /// The whole file as text, from any common encoding, with `\n` for its line ends.
    pub fn text(&self) -> Result<String, Error> {
        let bytes = read_file(&self.0.path, MAX_MEGABYTES)?;
        self.check_unchanged().map(|()| decode(&bytes).0)
    }

    /// Like [`text`](Self::text), a few whole lines at a time.
    pub fn text_in_pieces(
        &self,
    ) -> Result<impl Iterator<Item = std::io::Result<String>> + use<>, Error> {
        check_size(&self.0.path, lock(&self.0.stamp).0, MAX_MEGABYTES)?;
        pieces(&self.0.path).map_err(|error| Error::new(format!("cannot read {self}: {error}")))
    }

    /// What `read` makes of the file. All the points of a sweep that give one `key` share one reading.
    pub fn read_once<T: Any + Send + Sync>(
        &self,
        key: &str,
        read: impl FnOnce() -> Result<T, Error>,
    ) -> Result<Arc<T>, Error> {
        let key = (TypeId::of::<T>(), key.to_owned());
        if let Some(known) = lock(&self.0.values).get(&key) {
            return Ok(known.clone().downcast().expect("its type is part of the key"));
        }
        let value = Arc::new(read()?);
        self.check_unchanged()?;
        lock(&self.0.values).insert(key, value.clone());
        Ok(value)
    }

    /// Fails if the file is no longer what it was when the scenario named it. A job checks that before it stores
    /// any replicate.
    pub fn check_unchanged(&self) -> Result<(), Error> {
        let (Known { path, checksum: expected, .. }, mut known) = (&*self.0, lock(&self.0.stamp));
        match stamp(path) {
            Ok(now) if now == *known || checksum(path).is_ok_and(|sum| sum == *expected) => {
                *known = now;
                Ok(())
            }
            _ => Err(Error::unplaced(format!(
                "{self} was changed or removed during the job; put it back and resume, or start again"
            ))),
        }
    }

    fn open(path: &Path) -> std::io::Result<DataFile> {
        let (stamp, checksum) = (stamp(path)?.into(), checksum(path)?);
        let (is_lent, values) = Default::default();
        Ok(DataFile(Arc::new(Known { path: path.into(), checksum, stamp, is_lent, values })))
    }
}

impl fmt::Display for DataFile {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.path.display().fmt(f)
    }
}

impl fmt::Debug for DataFile {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("DataFile").field(&self.0.path).field(&self.0.checksum).finish()
    }
}

impl<'de> Deserialize<'de> for DataFile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read_with(deserializer, |node, label| {
            let name: String = node.read(label)?;
            let source = &node.span().source;
            let mut files = lock(&source.files.0);
            if let Some(known) = files.get(&name) {
                return Ok(known.clone());
            }
            let path = source.folder.join(&name);
            let file = DataFile::open(&path).map_err(|error| {
                let path = path.display();
                Error::new(format!("cannot read {path}: {error}; name it relative to the scenario"))
            })?;
            Ok(files.entry(name).or_insert(file).clone())
        })
    }
}

/// The data files that a scenario has named so far.
#[derive(Debug, Default)]
pub(crate) struct Files(Mutex<BTreeMap<String, DataFile>>);

impl Files {
    pub fn checksums(&self) -> BTreeMap<String, u32> {
        lock(&self.0).iter().map(|(name, file)| (name.clone(), file.0.checksum)).collect()
    }

    pub fn lent(&self) -> Vec<DataFile> {
        lock(&self.0).values().filter(|file| file.0.is_lent.load(Relaxed)).cloned().collect()
    }

    /// Between two jobs a file may change, and is then read afresh.
    pub fn forget_changed(&self) {
        lock(&self.0).retain(|_, file| file.check_unchanged().is_ok());
    }
}

fn stamp(path: &Path) -> std::io::Result<Stamp> {
    let file = std::fs::metadata(path)?;
    if !file.is_file() {
        return Err(std::io::Error::other("it is not an ordinary file"));
    }
    // A copy can keep the time of its contents, but not this one.
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        (file.ctime(), file.ctime_nsec())
    };
    #[cfg(not(unix))]
    let changed = (0, 0);
    Ok((file.len(), file.modified().ok(), changed))
}

fn checksum(path: &Path) -> std::io::Result<u32> {
    let mut reader = BufReader::with_capacity(1 << 16, std::fs::File::open(path)?);
    let mut hasher = crc32fast::Hasher::new();
    loop {
        let bytes = reader.fill_buf()?;
        let length = bytes.len();
        if length == 0 {
            return Ok(hasher.finalize());
        }
        hasher.update(bytes);
        reader.consume(length);
    }
}
