//! tickwalk's results: polars DataFrames, in memory or in a folder.
//!
//! A [`Job`] collects the parts of a plan as they are simulated, and turns them into [`Results`]. In a
//! folder the parts go to a journal first, so that a job that is killed can be resumed, and shards can be
//! merged.

mod destination;
mod findings;
mod finish;
mod folder;
mod format;
mod found;
mod frame;
mod index;
mod job;
mod journal;
mod lock;
mod manifest;
mod merge;
mod record;
mod results;
mod shard;
mod versions;
mod writer;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use destination::{Destination, Existing};
pub use findings::Findings;
pub use folder::write_whole;
pub use format::Format;
pub use frame::data_frame;
pub use job::{Job, results_of_one_run};
pub use manifest::{Manifest, REPORT, TableInfo, figure_file};
pub use merge::merge;
pub use polars;
pub use record::{decode_part, encode_part};
pub use results::Results;
pub use shard::Shard;
use tickwalk_engine::run::Failure;

/// Turns an error from a file into a failure that names the file.
fn cannot<E: std::fmt::Display>(verb: &str, path: &std::path::Path) -> impl Fn(E) -> Failure {
    move |error| Failure::Run(format!("cannot {verb} {}: {error}", path.display()))
}

/// The same failure, as the caller's mistake.
fn as_input(failure: Failure) -> Failure {
    match failure {
        Failure::Run(message) => Failure::input(message),
        other => other,
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
