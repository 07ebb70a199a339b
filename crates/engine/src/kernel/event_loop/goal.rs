//! Where the loop pauses.
//!
//! A pause leaves no trace. It keeps the Poisson time that has been drawn, leaves the batch open, and does not even
//! move the time, so a run takes the same path however it is stepped.

use crate::kernel::progress::Progress;
use crate::kernel::run::Call;

/// The loop pauses as soon as it reaches any of these counts, or the time. Traders have then heard all news that takes
/// no time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub steps: u64,
    pub events: u64,
    pub trades: u64,
    /// The pause comes after all steps at this time, but before its samples, since someone may still act at this time.
    pub time: f64,
    pub if_dead: IfDead,
}

/// What to do on the way to the goal's time, if nothing more can happen and no stop time lies ahead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum IfDead {
    End,
    /// Pause without taking the samples on the way, since it is not yet known whether someone will act and keep the run
    /// going.
    Pause,
    /// Take the samples on the way and then pause, since someone is about to act.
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

    pub(super) fn has_reached_count(&self, progress: &Progress) -> bool {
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
    /// The observers are due. Call [`Stepper::next_batch`](super::Stepper::next_batch) once they have run.
    BatchEnd,
    AtCount,
    AtTime,
}
