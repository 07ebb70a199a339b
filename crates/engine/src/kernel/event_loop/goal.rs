//! Where the loop pauses.
//!
//! A pause leaves no trace. It keeps the Poisson time that has been drawn, leaves the batch open, and does not even
//! move the time, so a run takes the same path however it is stepped.

use crate::kernel::progress::Progress;
use crate::kernel::run::Call;

/// The loop pauses at the first of these. Traders have then heard all news that takes no time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub steps: u64,
    pub events: u64,
    pub trades: u64,
    /// After all steps at this time, and before its samples, as someone may yet act at it.
    pub time: f64,
    pub if_dead: IfDead,
}

/// What to do on the way to a time, if nothing more can happen and no stop time lies ahead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum IfDead {
    End,
    /// Someone may act, or may not. Samples must wait to see which.
    Pause,
    /// Someone is about to act.
    GoOn,
}

impl Goal {
    pub const END: Goal = Goal {
        steps: u64::MAX,
        events: u64::MAX,
        trades: u64::MAX,
        time: f64::INFINITY,
        if_dead: IfDead::End,
    };

    pub(super) fn is_counted(&self, progress: &Progress) -> bool {
        progress.is_alerted
            || progress.steps >= self.steps
            || progress.events >= self.events
            || progress.trades >= self.trades
    }
}

/// Why the loop has returned.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Exit {
    Call(Call),
    /// Newcomers need entities.
    Entry,
    /// The observers are due. [`Stepper::next_batch`](super::Stepper::next_batch) must follow them.
    BatchEnd,
    AtCount,
    AtTime,
}
