//! Where results go.

use std::path::PathBuf;

use crate::{Format, Shard};

/// Where a job's results go.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Destination {
    /// The results folder. Without one, results stay in memory.
    pub folder: Option<PathBuf>,
    /// The format of its files: by default Parquet, or that of the job being resumed or merged.
    pub format: Option<Format>,
    /// What to do about results that it already holds.
    pub existing: Existing,
    /// The share of the work to do, if not all.
    pub shard: Option<Shard>,
    /// The most rows to hold without a folder. A row takes about 100 bytes.
    pub max_rows: usize,
}

impl Default for Destination {
    fn default() -> Self {
        Destination {
            folder: None,
            format: None,
            existing: Existing::Refuse,
            shard: None,
            max_rows: 50_000_000,
        }
    }
}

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
