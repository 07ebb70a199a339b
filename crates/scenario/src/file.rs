//! Data files that a scenario names.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Deserializer};

use crate::text::{decode, read_file};
use crate::{Error, read_with};

const MAX_MEGABYTES: u64 = 256;

/// A setting that names a file, relative to the scenario.
///
/// The file's checksum becomes part of the scenario's identity, so that a run is never resumed or
/// merged across a change in its data.
#[derive(Clone, Debug)]
pub struct DataFile(PathBuf);

impl DataFile {
    /// Where the file is.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The whole file as text, from any common encoding, with `\n` for its line ends.
    pub fn text(&self) -> Result<String, Error> {
        Ok(decode(&read_file(&self.0, MAX_MEGABYTES)?).0)
    }
}

impl<'de> Deserialize<'de> for DataFile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read_with(deserializer, |node, label| {
            let name: String = node.read(label)?;
            let source = &node.span().source;
            let path = source.folder.join(&name);
            let mut files = source.files.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            if let std::collections::btree_map::Entry::Vacant(entry) = files.entry(name) {
                entry.insert(checksum(&path).map_err(|error| {
                    let path = path.display();
                    Error::new(format!(
                        "cannot read {path}: {error}; name it relative to the scenario"
                    ))
                })?);
            }
            Ok(DataFile(path))
        })
    }
}

fn checksum(path: &Path) -> std::io::Result<u32> {
    if !std::fs::metadata(path)?.is_file() {
        return Err(std::io::Error::other("it is not an ordinary file"));
    }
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
