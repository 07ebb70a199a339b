//! What a run remembers of its *passive* timers, whose plugins have promised that they cannot revive a dead market.

use tickwalk_book::Owner;

use crate::kernel::progress::Progress;

/// A run's *activity* is its count of steps, leaving out the steps of passive timers that led to no trade.
#[derive(Clone, Default)]
pub(crate) struct Passive {
    /// Whether a passive timer has rung in this run.
    pub has_any: bool,
    idle_steps: u64,
    /// For each passive system, the activity at its latest call that led to no trade.
    calls: rustc_hash::FxHashMap<Owner, u64>,
}

/// The counts of steps and of trades just before a passive timer acts.
#[derive(Clone, Copy)]
pub(crate) struct Before(pub u64, pub u64);

impl Passive {
    /// Call this once all that a passive timer's ring led to has been carried out.
    pub fn note(
        &mut self,
        system: Option<Owner>,
        Before(steps, trades): Before,
        progress: &Progress,
    ) {
        self.has_any = true;
        if progress.trades == trades {
            self.idle_steps += progress.steps - steps;
            self.calls.extend(system.map(|system| (system, progress.steps - self.idle_steps)));
        }
    }

    /// Whether a passive system has been called to no effect, and nothing has happened since.
    pub fn is_spent(&self, system: Owner, progress: &Progress) -> bool {
        self.calls.get(&system) == Some(&(progress.steps - self.idle_steps))
    }
}
