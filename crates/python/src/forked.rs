//! Working in a process that `fork` has made.

use std::sync::OnceLock;

use pyo3::marker::Ungil;
use pyo3::prelude::*;

/// The process that imported the module.
pub(crate) static IMPORTER: OnceLock<u32> = OnceLock::new();

/// It comes before any use of polars on a thread. A forked process has none of its parent's threads, and polars would
/// wait for those of its pool for ever.
pub(crate) fn prepare_polars() {
    if IMPORTER.get() != Some(&std::process::id()) {
        polars_async::executor::ALLOW_RAYON_THREADS.set(false);
    }
}

/// Does work that uses polars, without the GIL.
pub(crate) fn with_polars<T: Ungil>(py: Python<'_>, work: impl FnOnce() -> T + Ungil) -> T {
    prepare_polars();
    py.detach(work)
}
