//! Cuts a run of unknown length into batches.

use std::sync::Arc;

/// Batches wanted from all runs together. With this many runs, each is one batch.
pub(crate) const WANTED: u64 = 32;
const FIRST_LENGTH: u64 = 16;

/// The batches of a run of unknown length. Whenever there are twice as many as wanted, neighbours join.
#[derive(Clone, Debug)]
pub struct Batches<T> {
    /// Forks of a run share these until one closes another.
    closed: Arc<Vec<T>>,
    wanted: usize,
    length: u64,
    join: fn(&mut T, T),
}

impl<T: Clone> Batches<T> {
    /// For one run among `replicates`. `join` adds a batch to the one before it.
    pub fn new(replicates: u64, join: fn(&mut T, T)) -> Batches<T> {
        let wanted = WANTED.div_ceil(replicates) as usize;
        Batches::starting_at(if wanted == 1 { u64::MAX } else { FIRST_LENGTH }, wanted, join)
    }

    pub(crate) fn starting_at(length: u64, wanted: usize, join: fn(&mut T, T)) -> Batches<T> {
        Batches { closed: Arc::default(), wanted, length, join }
    }

    /// How many observations the next batch should have.
    #[inline]
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Takes a full batch.
    pub fn close(&mut self, batch: T) {
        let closed = Arc::make_mut(&mut self.closed);
        closed.push(batch);
        if closed.len() == 2 * self.wanted {
            let mut halves = std::mem::take(closed).into_iter();
            while let (Some(mut first), Some(second)) = (halves.next(), halves.next()) {
                (self.join)(&mut first, second);
                closed.push(first);
            }
            self.length *= 2;
        }
    }

    /// All the batches, with what is left over joined to the last.
    pub fn finish(&mut self, rest: T) -> Vec<T> {
        let mut closed = Arc::unwrap_or_clone(std::mem::take(&mut self.closed));
        match closed.last_mut() {
            Some(last) => (self.join)(last, rest),
            None => closed.push(rest),
        }
        closed
    }
}
