//! Failures and warnings, as Python gets them.

use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use tickwalk::Failure;
use tickwalk_engine::run::{Warning, printable};

/// Plain built-in exceptions, which any process can unpickle.
pub(crate) fn raised(failure: impl Into<Failure>) -> PyErr {
    match failure.into() {
        Failure::Input(error) => PyValueError::new_err(error.to_string()),
        Failure::Interrupted => PyKeyboardInterrupt::new_err(()),
        other => PyRuntimeError::new_err(other.to_string()),
    }
}

pub(crate) fn shown(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(|warning| printable(&warning.to_string())).collect()
}
