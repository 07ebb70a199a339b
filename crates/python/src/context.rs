//! Doing the work of one call while Python stays responsive.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use tickwalk::{Control, Failure, Registry};
use tickwalk_engine::run::STACK_BYTES;

use crate::calls::{Calls, POLL};
use crate::forked::prepare_polars;
use crate::plugin::{Extension, registry_with};

/// How long an interrupt waits for a user's code that is blocked, as in a long sleep.
const PATIENCE: Duration = Duration::from_millis(500);

/// The plugins of one call, and its means to be watched, interrupted and to fail.
pub(crate) struct Context {
    pub registry: Registry,
    pub control: Control,
    calls: Calls,
    /// Whether some plugin is compiled. Nothing can interrupt a call of that.
    has_compiled: bool,
}

impl Context {
    pub fn new(extensions: Vec<Extension>) -> Context {
        // Python makes and frees a state for a thread at each call, unless that thread is attached already.
        let keep_state: fn(&mut (dyn FnMut() + Send)) = |work| Python::attach(|py| py.detach(work));
        let control =
            if extensions.is_empty() { Control::default() } else { Control::hosted(keep_state) };
        let calls = Calls::new(control.clone());
        let has_compiled = extensions.iter().any(Extension::is_compiled);
        Context { registry: registry_with(extensions, &calls), control, calls, has_compiled }
    }

    /// Does `work` on another thread, without the GIL, while this one obeys Ctrl-C and calls `progress`.
    pub fn watch<T: Send + 'static>(
        &self,
        py: Python<'_>,
        progress: Option<&Py<PyAny>>,
        work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
    ) -> PyResult<T> {
        let (sender, done) = channel::<()>();
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let _sender = sender;
            prepare_polars();
            work()
        })?;
        let outcome = py.detach(move || {
            let is_working = || done.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout);
            while is_working() {
                let counts = (self.control.replicates(), self.control.steps());
                let polled = Python::attach(|py| {
                    py.check_signals()?;
                    progress.map_or(Ok(()), |show| show.call1(py, counts).map(drop))
                });
                polled.inspect_err(|_| self.stop(is_working))?;
            }
            PyResult::Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })?;
        outcome.map_err(|failure| self.calls.raised(failure))
    }

    /// Waits for the work to end. If it is blocked in a user's code, it is left to end when that returns.
    fn stop(&self, is_working: impl Fn() -> bool) {
        self.control.interrupt();
        let since = Instant::now();
        loop {
            let is_in_python = Python::attach(|py| self.calls.interrupt(py));
            let is_stuck = (is_in_python && since.elapsed() > PATIENCE)
                || (self.has_compiled && since.elapsed() > 4 * PATIENCE);
            if is_stuck || !is_working() {
                return;
            }
        }
    }
}
