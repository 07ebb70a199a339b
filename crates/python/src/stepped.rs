//! A simulation that several Python objects hold.

use std::sync::{Mutex, TryLockError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use tickwalk::Failure;

use crate::calls::Calls;

/// A simulation, until it is finished.
pub(crate) struct Stepped {
    pub simulation: Mutex<Option<tickwalk::Simulation>>,
    pub calls: Calls,
}

impl Stepped {
    pub fn with_slot<T>(
        &self,
        work: impl FnOnce(&mut Option<tickwalk::Simulation>) -> Option<Result<T, Failure>>,
    ) -> PyResult<T> {
        let mut slot = match self.simulation.try_lock() {
            Ok(slot) => slot,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => {
                return Err(PyRuntimeError::new_err(
                    "the simulation is running; inside a plugin use its turn, and give each thread a fork",
                ));
            }
        };
        let finished = || {
            PyRuntimeError::new_err(
                "the simulation is finished; fork it before `finish` to go on with a copy",
            )
        };
        work(&mut slot).ok_or_else(finished)?.map_err(|failure| self.calls.raised(failure))
    }

    pub fn with<T>(
        &self,
        work: impl FnOnce(&mut tickwalk::Simulation) -> Result<T, Failure>,
    ) -> PyResult<T> {
        self.with_slot(|slot| slot.as_mut().map(work))
    }
}
