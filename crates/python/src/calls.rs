//! Calling a user's Python code from the engine's threads.

use std::ffi::c_ulong;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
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

    caught: Mutex<Option<PyErr>>,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A thread that calls users' code. It is read and written only while attached to Python.
struct Caller {
    /// As Python numbers it.
    number: c_ulong,
    /// The address of the [`State`] whose call it is in, or zero.
    job: AtomicUsize,
}

static CALLERS: Mutex<Vec<Weak<Caller>>> = Mutex::new(Vec::new());

thread_local! { static CALLER: Arc<Caller> = Caller::new(); }

impl Caller {
    fn new() -> Arc<Caller> {
        let number =
            Python::attach(|py| py.import("_thread")?.call_method0("get_ident")?.extract());
        let caller = Arc::new(Caller { number: number.unwrap_or(0), job: AtomicUsize::new(0) });
        let mut all = lock(&CALLERS);
        all.retain(|caller| caller.strong_count() > 0);
        all.push(Arc::downgrade(&caller));
        caller
    }
}

impl Calls {
    pub fn new(control: Control) -> Calls {
        Calls(Arc::new(State { control, caught: Mutex::default() }))
    }

    /// Does `work`, unless the job is interrupted. An exception is kept, and its words are returned.
    pub fn make<T>(&self, work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T, String> {
        struct Call<'a>(&'a Caller, usize);
        impl Drop for Call<'_> {
            fn drop(&mut self) {
                self.0.job.store(self.1, Relaxed);
            }
        }

        let outcome = Python::attach(|py| {
            if self.0.control.is_interrupted() {
                return Err(PyKeyboardInterrupt::new_err(()));
            }
            CALLER.with(|caller| {
                let _call = Call(caller, caller.job.load(Relaxed));
                caller.job.store(Arc::as_ptr(&self.0).addr(), Relaxed);
                work(py)
            })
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
        let mut threads: Vec<_> = lock(&CALLERS).iter().filter_map(Weak::upgrade).collect();
        threads.retain(|caller| caller.job.load(Relaxed) == Arc::as_ptr(&self.0).addr());
        let exception = py.get_type::<PyKeyboardInterrupt>();
        for thread in &threads {
            // SAFETY: this thread is attached, and the function takes its own reference to the exception's class.
            unsafe { pyo3::ffi::PyThreadState_SetAsyncExc(thread.number as _, exception.as_ptr()) };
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
