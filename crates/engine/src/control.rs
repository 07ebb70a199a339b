//! Watching and interrupting a job, and the ways in which it fails.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use tickwalk_scenario::{Error, printable};

/// Shows a job's progress to other threads, and lets them interrupt it. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<State>);

/// A function that is called between batches of events, and returns whether to interrupt the work.
struct Poll(Box<dyn Fn() -> bool + Send + Sync + RefUnwindSafe>);

impl fmt::Debug for Poll {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Poll")
    }
}

/// A function that wraps a thread's work. It is given all of that work as one closure, which it must call.
type Host = fn(&mut (dyn FnMut() + Send));

#[derive(Debug, Default)]
struct State {
    poll: Option<Poll>,
    host: Option<Host>,
    interrupted: AtomicBool,
    replicates: AtomicU64,
    steps: AtomicU64,
}

impl Control {
    /// A control that also counts as interrupted whenever `poll` says so, for a caller that has no thread to watch
    /// from.
    #[doc(hidden)]
    pub fn polling(poll: impl Fn() -> bool + Send + Sync + RefUnwindSafe + 'static) -> Control {
        Control(Arc::new(State { poll: Some(Poll(Box::new(poll))), ..State::default() }))
    }

    /// A control under which each thread simulates inside one call of `host`, so that a language binding can set up
    /// each thread once.
    #[doc(hidden)]
    pub fn hosted(host: Host) -> Control {
        Control(Arc::new(State { host: Some(host), ..State::default() }))
    }

    pub(crate) fn host<T: Send>(&self, work: impl Fn() -> T + Sync) -> T {
        let Some(host) = self.0.host else { return work() };
        let mut outcome = None;
        host(&mut || outcome = Some(work()));
        outcome.expect("a host does the work")
    }

    /// Asks the job to stop. The job stops within one batch of events.
    pub fn interrupt(&self) {
        self.0.interrupted.store(true, Relaxed);
    }

    /// Whether the job has been asked to stop.
    pub fn is_interrupted(&self) -> bool {
        self.0.interrupted.load(Relaxed) || self.0.poll.as_ref().is_some_and(|poll| poll.0())
    }

    /// The replicates finished so far.
    pub fn replicates(&self) -> u64 {
        self.0.replicates.load(Relaxed)
    }

    /// The steps that the event loops have made so far.
    pub fn steps(&self) -> u64 {
        self.0.steps.load(Relaxed)
    }

    /// Adds to the counts of finished replicates and of steps.
    pub fn advance(&self, replicates: u64, steps: u64) {
        self.0.replicates.fetch_add(replicates, Relaxed);
        self.0.steps.fetch_add(steps, Relaxed);
    }
}

/// Why a job did not finish.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Failure {
    /// The scenario, a data file or an argument is wrong. Nothing was simulated.
    Input(Error),
    /// A plugin failed, or results could not be stored.
    Run(String),
    /// The user interrupted the job.
    Interrupted,
}

impl Failure {
    /// A failure for a mistake in the caller's arguments or files.
    pub fn input(message: impl Into<String>) -> Failure {
        Failure::Input(Error::new(message))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Input(error)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Failure::Input(error) => error.fmt(f),
            Failure::Run(message) => f.write_str(&printable(message)),
            Failure::Interrupted => f.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Failure {}

/// The message in a panic's payload.
pub fn panic_message(panic: &(dyn std::any::Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("it panicked").to_owned()
}
