//! A list of recent records in order of time. It can tell which of them have reached a trader with latency.

use std::collections::{VecDeque, vec_deque};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::decimal::is_over;
use crate::memory::{LINE, prefetch_at, push_back_sparingly};
use crate::random::GOLDEN;

/// How many neighbouring records are searched first, which takes no branch.
const WINDOW: usize = 32;
/// How many places beyond the one in use are prefetched. A long log is read in order, but so slowly that the processor
/// does not notice.
const LEAD: usize = 8;
/// How many hints a log keeps. Delays that share a hint only take longer to search.
const HINTS: usize = 8;

/// Records are numbered from the start of the run.
#[derive(Debug)]
pub(crate) struct Log<T> {
    /// A search needs the times in one piece, so forgotten times are dropped only now and then.
    times: Vec<f64>,
    /// The records that are not forgotten.
    records: VecDeque<T>,
    /// The number of the first of `times`, and of the first of `records`.
    offset: usize,
    first: usize,
    /// The number that the last search with a delay found, by a hash of that delay. A trader often asks several times in
    /// one turn, and the next trader with the same latency needs only a few records more.
    hints: [AtomicUsize; HINTS],
}

impl<T> Log<T> {
    /// The numbers of the records that are not forgotten.
    #[inline]
    pub fn numbers(&self) -> std::ops::Range<usize> {
        self.first..self.offset + self.times.len()
    }

    pub fn bytes(&self) -> usize {
        self.numbers().len() * (size_of::<f64>() + size_of::<T>())
    }

    pub fn clear(&mut self) {
        self.times.clear();
        self.records.clear();
        (self.offset, self.first) = (0, 0);
    }

    #[inline(always)]
    pub fn push(&mut self, time: f64, record: T) {
        prefetch_at(self.times.push_mut(time), 2 * LINE);
        push_back_sparingly(&mut self.records, record);
    }

    /// Like `push`, but replaces the latest record if that has the same time. It suits records of a state, since
    /// whoever has heard of the one has heard of the other.
    #[inline(always)]
    pub fn update(&mut self, time: f64, record: T) {
        match self.records.back_mut().filter(|_| self.times.last() == Some(&time)) {
            Some(latest) => *latest = record,
            None => self.push(time, record),
        }
    }

    /// The record with this number, which must not be forgotten.
    #[inline(always)]
    pub fn get(&self, number: usize) -> &T {
        &self.records[number - self.first]
    }

    /// The record with this number, and all later ones.
    #[inline]
    pub fn since(&self, number: usize) -> vec_deque::Iter<'_, T> {
        self.records.range(number - self.first..)
    }

    pub fn forget_before(&mut self, number: usize) {
        self.records.drain(..number.saturating_sub(self.first));
        self.first = number.max(self.first);
        // A window's worth of times stays, forgotten or not.
        let spent = (self.first - self.offset).min(self.times.len().saturating_sub(WINDOW));
        // The times that stay must be moved, so it pays to wait for many spent ones.
        if spent >= self.times.len() / 2 {
            self.times.drain(..spent);
            self.offset += spent;
        }
    }

    /// The number of the first record that has not arrived by `now`, if news takes `delay`.
    #[inline(always)]
    pub fn first_not_arrived(&self, delay: f64, now: f64) -> usize {
        // Rounding decides only whether the records between these two times have arrived.
        let (sure, possible) = ((now - delay) - 1e-14 * now, (now - delay) + 1e-14 * now);
        let hash = delay.to_bits().wrapping_mul(GOLDEN) >> (u64::BITS - HINTS.ilog2());
        let hint = &self.hints[hash as usize];
        let latest = hint.load(Relaxed).wrapping_sub(self.offset + 1);
        if let Some(&[before, after]) = self.times.get(latest..).and_then(<[f64]>::first_chunk)
            && (before < sure) & (after >= possible)
        {
            return (self.offset + latest + 1).max(self.first);
        }
        let mut start = self.times.len().saturating_sub(WINDOW);
        if start > 0 && self.times[start] >= sure {
            start = self.window_with(sure, latest);
        }
        let window = self.times[start..].first_chunk::<WINDOW>();
        let mut seen =
            start + window.map_or(0, |window| window.partition_point(|&time| time < sure));
        if seen == start || self.times.get(seen).is_some_and(|&time| time < possible) {
            seen = self.search(seen, delay, now);
        }
        hint.store(self.offset + seen, Relaxed);
        (self.offset + seen).max(self.first)
    }

    /// The latest record that has arrived or, if none has, the oldest that is not forgotten. The log must not be empty.
    #[inline(always)]
    pub fn latest_seen(&self, delay: f64, now: f64) -> &T {
        self.get(self.first_not_arrived(delay, now).max(self.first + 1) - 1)
    }

    /// Where a window begins that most likely has `time`: at the place `hint` if that one has it. The log must be longer
    /// than a window.
    #[inline(never)]
    fn window_with(&self, time: f64, hint: usize) -> usize {
        let (start, place) = match self.times.get(hint..).and_then(<[f64]>::first_chunk::<WINDOW>) {
            Some(window) if (window[0] < time) & (window[WINDOW - 1] >= time) => {
                (5..7).for_each(|line| prefetch_at(window, line * LINE));
                (hint, hint)
            }
            _ => {
                let middle = self.guess(time);
                (middle.saturating_sub(WINDOW / 2).min(self.times.len() - WINDOW), middle)
            }
        };
        if let Some(record) =
            self.records.get((self.offset + place + LEAD).wrapping_sub(self.first))
        {
            (0..4).for_each(|line| prefetch_at(record, line * LINE));
        }
        start
    }

    /// Guesses the place of a time, taking the records to come at a steady rate.
    #[inline(always)]
    fn guess(&self, time: f64) -> usize {
        let (times, last) = (&self.times[..], self.times.len() - 1);
        // The very first record may be at minus infinity.
        let rate = (last - 1) as f64 / (times[last] - times[1]);
        let step =
            |from: usize| ((from as f64 + (time - times[from]) * rate) as usize).clamp(1, last);
        step(step(last))
    }

    #[inline(never)]
    fn search(&self, guess: usize, delay: f64, now: f64) -> usize {
        partition_near(&self.times, guess, |&time| is_over(time, delay, now))
    }
}

impl<T> Default for Log<T> {
    fn default() -> Self {
        Log {
            times: Vec::new(),
            records: VecDeque::new(),
            offset: 0,
            first: 0,
            hints: Default::default(),
        }
    }
}

impl<T: Clone> Clone for Log<T> {
    fn clone(&self) -> Self {
        let (times, records) = (self.times.clone(), self.records.clone());
        Log { times, records, hints: Default::default(), ..*self }
    }
}

/// Like [`slice::partition_point`], but quicker the nearer the answer is to `guess`.
#[inline(always)]
pub(crate) fn partition_near<T>(list: &[T], guess: usize, is_before: impl Fn(&T) -> bool) -> usize {
    let guess = guess.min(list.len());
    let (mut low, mut high, mut reach) = (guess, guess, 1);
    while low > 0 && !is_before(&list[low - 1]) {
        (high, low, reach) = (low, low.saturating_sub(reach), 4 * reach);
    }
    while high < list.len() && is_before(&list[high]) {
        (low, high, reach) = (high, (high + reach).min(list.len()), 4 * reach);
    }
    low + list[low..high].partition_point(is_before)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decimal::after;
    use crate::random::Stream;

    #[test]
    fn news_has_arrived_just_when_a_wake_up_for_it_would() {
        let (mut rng, mut log, mut all, mut now) =
            (Stream::from_seed(1), Log::default(), Vec::new(), 0.0);
        for number in 0..3000_usize {
            now = after(
                now,
                [0.0, 0.1, 0.7, rng.exponential()]
                    [rng.between(0, 2 + number as i64 / 2000) as usize],
            );
            log.push(now, number);
            all.push(now);
            log.forget_before(number.saturating_sub(200));
            for delay in [0.1, 0.3, 0.8, 4.2, 30.0, 1e9] {
                let seen = all.iter().filter(|&&time| after(time, delay) <= now).count();
                assert_eq!(log.first_not_arrived(delay, now), seen.max(log.numbers().start));
            }
            assert_eq!(*log.get(log.numbers().start), number.saturating_sub(200));
            assert!(
                log.since(log.numbers().start).copied().eq(number.saturating_sub(200)..=number)
            );
        }
    }
}
