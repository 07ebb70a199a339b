//! Where a batch of steps ends, and the observers run.
//!
//! Rows of several markets are merged batch by batch, so ending a batch within an instant could reorder that instant's
//! rows. Observers therefore end a batch only between instants. Every other batch ends at a step that does not depend
//! on the observers.

use crate::kernel::run::Call;

/// Enough steps to hide the cost of running the observers, and few enough to keep the tape in cache.
const STEPS: u64 = 1024;
const SAMPLES: u64 = 4096;
/// Work after a batch may go over every market and agent, so batches grow with their number.
const STEPS_PER_ENTITY: u64 = 2;
/// A system may write a row for each trader each time that it runs. So that the rows are handed on before they pile up,
/// this many rows count as one step or one sample.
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

    /// Returns whether the batch's steps are used up. If they are, marks the batch as full, and allows as many steps
    /// again.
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

    /// Counts the levels of a book that a sample has copied.
    pub fn count_levels(&mut self, levels: usize) {
        self.count_samples(levels as u64 / ROWS_PER_STEP);
    }

    /// Counts the rows that a system has written.
    pub fn count_rows(&mut self, call: Call, rows: usize) {
        let weight = rows as u64 / ROWS_PER_STEP;
        match call {
            Call::System(_) => self.last_step = self.last_step.saturating_sub(weight),
            Call::Sampler(..) => self.count_samples(weight),
        }
    }
}
