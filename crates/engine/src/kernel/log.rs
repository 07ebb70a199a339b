//! A list of recent records in order of time. It can tell which of them have reached a trader with latency.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::decimal::is_over;

/// How many of the latest records are checked before a search. A trader with a short latency has seen all older ones.
const RECENT: usize = 8;

/// Records are numbered from the start of the run.
#[derive(Debug)]
pub(crate) struct Log<T> {
    times: Vec<f64>,
    records: Vec<T>,
    /// The number of the first record in `times` and `records`, and the number of the first that is not forgotten.
    offset: usize,
    first: usize,
    /// Where the last `search` ended. Traders with the same latency ask one after another, and need about the same
    /// place.
    hint: AtomicUsize,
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
        self.times.push(time);
        self.records.push(record);
    }

    /// The record with this number, and all later ones.
    #[inline]
    pub fn since(&self, number: usize) -> &[T] {
        &self.records[number - self.offset..]
    }

    pub fn forget_before(&mut self, number: usize) {
        self.first = number.max(self.first);
        let forgotten = self.first - self.offset;
        if 4 * forgotten >= self.times.len() {
            self.times.drain(..forgotten);
            self.records.drain(..forgotten);
            self.offset = self.first;
        }
    }

    /// The number of the first record that has not arrived by `now`, if news takes `delay`.
    #[inline(always)]
    pub fn first_not_arrived(&self, delay: f64, now: f64) -> usize {
        // Counting the recent records that have arrived takes no branch. The count gives the answer, unless none of
        // them has arrived, or rounding could decide whether one has.
        let (sure, possible) = ((now - delay) - 1e-14 * now, (now - delay) + 1e-14 * now);
        if let Some(recent) = self.times.last_chunk::<RECENT>() {
            let count_before =
                |limit: f64| recent.iter().map(|&time| usize::from(time < limit)).sum::<usize>();
            let seen = count_before(sure);
            if seen > 0 && seen == count_before(possible) {
                return (self.numbers().end - RECENT + seen).max(self.first);
            }
        }
        self.search(delay, now)
    }

    /// The latest record that has arrived or, if none has, the oldest that is not forgotten. The log must not be empty.
    #[inline(always)]
    pub fn latest_seen(&self, delay: f64, now: f64) -> &T {
        &self.since(self.first_not_arrived(delay, now).max(self.first + 1) - 1)[0]
    }

    #[inline(never)]
    fn search(&self, delay: f64, now: f64) -> usize {
        let (times, is_seen) =
            (&self.times[self.first - self.offset..], |time: &f64| is_over(*time, delay, now));
        let hint = self.hint.load(Relaxed).saturating_sub(self.first).min(times.len());
        let (mut low, mut high, mut reach) = (hint, hint, 1);
        while low > 0 && !is_seen(&times[low - 1]) {
            (high, low, reach) = (low, low.saturating_sub(reach), 4 * reach);
        }
        while high < times.len() && is_seen(&times[high]) {
            (low, high, reach) = (high, (high + reach).min(times.len()), 4 * reach);
        }
        let found = self.first + low + times[low..high].partition_point(is_seen);
        self.hint.store(found, Relaxed);
        found
    }
}

impl<T> Default for Log<T> {
    fn default() -> Self {
        Log {
            times: Vec::new(),
            records: Vec::new(),
            offset: 0,
            first: 0,
            hint: AtomicUsize::new(0),
        }
    }
}

impl<T: Clone> Clone for Log<T> {
    fn clone(&self) -> Self {
        let (times, records) = (self.times.clone(), self.records.clone());
        Log { times, records, hint: AtomicUsize::new(0), ..*self }
    }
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
            assert_eq!(log.since(log.numbers().start)[0], number.saturating_sub(200));
        }
    }
}
