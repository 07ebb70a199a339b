//! Calling a user's Python code from the engine's threads.

use std::cell::Cell;
use std::ffi::c_ulong;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use tickwalk::{Control, Failure};

use crate::errors::raised;

/// How often long work looks for Ctrl-C.
pub(crate) const POLL: Duration = Duration::from_millis(50);

/// The calls into a user's code during one job, and the first exception from them.
#[derive(Clone)]
pub(crate) struct Calls(Arc<State>);

struct State {
    control: Control,
    /// The threads that are in such a call, as Python numbers them.
    threads: Mutex<Vec<c_ulong>>,
    caught: Mutex<Option<PyErr>>,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn this_thread(py: Python<'_>) -> PyResult<c_ulong> {
    thread_local!(static NUMBER: Cell<c_ulong> = const { Cell::new(0) });
    if NUMBER.get() == 0 {
        NUMBER.set(py.import("_thread")?.call_method0("get_ident")?.extract()?);
    }
    Ok(NUMBER.get())
}

impl Calls {
    pub fn new(control: Control) -> Calls {
        Calls(Arc::new(State { control, threads: Mutex::default(), caught: Mutex::default() }))
    }

    /// Does `work`, unless the job is interrupted. An exception is kept, and its words are returned.
    pub fn make<T>(&self, work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T, String> {
        struct Call<'a>(&'a State, c_ulong);
        impl Drop for Call<'_> {
            fn drop(&mut self) {
                lock(&self.0.threads).retain(|&thread| thread != self.1);
            }
        }
        let outcome = Python::attach(|py| {
            if self.0.control.is_interrupted() {
                return Err(PyKeyboardInterrupt::new_err(()));
            }
            let call = Call(&self.0, this_thread(py)?);
            lock(&self.0.threads).push(call.1);
            work(py)
        });
        outcome.map_err(|error| {
            let words = error.to_string();
            lock(&self.0.caught).get_or_insert(error);
            words
        })
    }

    /// Raises `KeyboardInterrupt` in each call that is under way, since signals reach only the main thread. Returns
    /// whether there is one.
    #[allow(unsafe_code)]
    pub fn interrupt(&self, py: Python<'_>) -> bool {
        let (threads, exception) = (lock(&self.0.threads), py.get_type::<PyKeyboardInterrupt>());
        for &thread in threads.iter() {
            // SAFETY: this thread is attached, and the function takes its own reference to the exception's class.
            unsafe { pyo3::ffi::PyThreadState_SetAsyncExc(thread as _, exception.as_ptr()) };
        }
        !threads.is_empty()
    }

    /// A user's own exception if that was the cause, with its traceback and the engine's account of where it came.
    pub fn raised(&self, failure: Failure) -> PyErr {
        let Some(error) = lock(&self.0.caught).take() else { return raised(failure) };
        // Python 3.10 has no notes.
        Python::attach(|py| drop(error.value(py).call_method1("add_note", (failure.to_string(),))));
        error
    }
}

/// A Python object that its settings have been given to.
#[derive(Clone)]
pub(crate) struct Configured {
    pub object: Arc<Py<PyAny>>,
    pub calls: Calls,
}

impl Configured {
    /// Does `work` with it, as [`Calls::make`] does.
    pub fn with<T>(&self, work: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> Result<T, String> {
        self.calls.make(|py| work(self.object.bind(py)))
    }
}
