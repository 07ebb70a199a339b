//! Where a batch of steps ends, and the observers run.
//!
//! Rows of several markets are merged batch by batch, so an end within an instant could reorder its rows. Observers
//! therefore end a batch only between instants, and all other ends are at steps that do not depend on them.

use crate::kernel::run::Call;

/// Enough steps to hide the cost of running the observers, and few enough to keep the tape in cache.
const STEPS: u64 = 1024;
const SAMPLES: u64 = 4096;
/// Work after a batch may go over every market and agent, so batches grow with their number.
const STEPS_PER_ENTITY: u64 = 2;
/// A system may write a row for each trader at each call. So that those can be handed on in time, this many count
/// as a step or a sample.
const ROWS_PER_STEP: u64 = 32;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Batches {
    length: u64,
    pub last_step: u64,
    samples: u64,
    /// Whether the present batch takes no more steps.
    pub is_full: bool,
}

impl Batches {
    pub fn new(entities: usize) -> Batches {
        Batches { length: STEPS.max(STEPS_PER_ENTITY * entities as u64), ..Batches::default() }
    }

    pub fn restart(&mut self) {
        self.last_step = self.length;
        self.begin();
    }

    pub fn begin(&mut self) {
        (self.samples, self.is_full) = (0, false);
    }

    /// Returns whether the batch's steps are used up, and then allows as many again.
    pub fn renew_steps(&mut self, steps: u64) -> bool {
        let is_due = steps >= self.last_step;
        if is_due {
            (self.last_step, self.is_full) = (steps + self.length, true);
        }
        is_due
    }

    pub fn count_samples(&mut self, samples: u64) {
        self.samples += samples;
        self.is_full |= self.samples >= self.length.max(SAMPLES);
    }

    /// A sample has copied levels of a book.
    pub fn count_levels(&mut self, levels: usize) {
        self.count_samples(levels as u64 / ROWS_PER_STEP);
    }

    /// A system has written rows.
    pub fn count_rows(&mut self, call: Call, rows: usize) {
        let weight = rows as u64 / ROWS_PER_STEP;
        match call {
            Call::System(_) => self.last_step = self.last_step.saturating_sub(weight),
            Call::Sampler(..) => self.count_samples(weight),
        }
    }
}
