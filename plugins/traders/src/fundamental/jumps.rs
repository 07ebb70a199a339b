//! The sum of a Poisson stream of jumps, each of which decays.
//!
//! Jumps are drawn in blocks, each from a seed of its own. Only where each block starts is kept for good.

use std::sync::{Mutex, PoisonError};

use tickwalk_engine::prelude::*;

const BLOCK: usize = 32;
const MOST_JUMPS: usize = 500_000_000;

#[derive(Clone, Deserialize)]
pub(super) struct Jumps {
    pub rate: Rate,
    pub size: Law,
}

impl Jumps {
    /// `length` is the time of a run, as far as it is known.
    pub fn check(&self, length: f64) -> Result<(), Error> {
        let count = self.rate.get() * length;
        let remedy = format!(
            "that makes {count:.0e} jumps in a run; use a lower rate, or `volatility` for small moves"
        );
        Error::unless(count < MOST_JUMPS as f64, "jumps.rate", remedy)
    }
}

/// The time of a jump, and the sum just after it.
#[derive(Clone, Copy)]
struct Point {
    time: f64,
    sum: f64,
}

pub(super) struct JumpPath {
    jumps: Jumps,
    reversion: f64,
    seed: u64,
    /// What has been drawn so far. It alters no answer.
    known: Mutex<Known>,
}

struct Known {
    starts: Vec<Point>,
    /// Blocks that were asked for lately. Each has its start, and ends with that of the next.
    recent: [Vec<Point>; 4],
}

impl JumpPath {
    pub fn new(jumps: &Jumps, reversion: f64, seed: u64) -> JumpPath {
        JumpPath { jumps: jumps.clone(), reversion, seed, known: Known::starting_at(0.0) }
    }

    pub fn starting_at(self, time: f64) -> JumpPath {
        JumpPath { known: Known::starting_at(time), ..self }
    }

    pub fn at(&self, time: f64) -> f64 {
        self.decayed(self.around(time).0, time)
    }

    pub fn next_after(&self, time: f64) -> f64 {
        self.around(time).1.time
    }

    fn decayed(&self, from: Point, time: f64) -> f64 {
        if self.reversion == 0.0 {
            from.sum
        } else {
            from.sum * (self.reversion * (from.time - time)).exp()
        }
    }

    /// The last jump at or before a time, and the first after it.
    fn around(&self, time: f64) -> (Point, Point) {
        let Known { starts, recent } =
            &mut *self.known.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let number = starts.partition_point(|start| start.time <= time).max(1) - 1;
            let block = &mut recent[number % recent.len()];
            if block.first().is_none_or(|first| first.time != starts[number].time) {
                self.draw(number, starts[number], block);
            }
            if number + 1 == starts.len() {
                assert!(
                    number < MOST_JUMPS / BLOCK,
                    "the fundamental value has jumped {MOST_JUMPS} times; use a lower rate, or a shorter run"
                );
                starts.push(block[BLOCK]);
            }
            if block[BLOCK].time > time {
                let next = block.partition_point(|jump| jump.time <= time).max(1);
                return (block[next - 1], block[next]);
            }
        }
    }

    fn draw(&self, number: usize, start: Point, block: &mut Vec<Point>) {
        // Sizes have a stream apart, so that paired points with other sizes share the times and signs.
        let [mut times, mut sizes] =
            [0, 1].map(|part| Stream::from_seed(self.seed.wrapping_add(2 * number as u64 + part)));
        let next = |&last: &Point| {
            let time =
                (last.time + times.exponential() / self.jumps.rate.get()).max(last.time.next_up());
            let sign = if times.random() { 1.0 } else { -1.0 };
            Some(Point {
                time,
                sum: self.decayed(last, time) + sign * self.jumps.size.sample(&mut sizes),
            })
        };
        block.clear();
        block.extend(std::iter::successors(Some(start), next).take(BLOCK + 1));
    }
}

impl Known {
    fn starting_at(time: f64) -> Mutex<Known> {
        Mutex::new(Known { starts: vec![Point { time, sum: 0.0 }], recent: Default::default() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_order_of_looks_finds_the_plain_sum() {
        let jumps = Jumps { rate: 3.0.try_into().unwrap(), size: Law::constant(1.0) };
        let [forward, path] = [(); 2].map(|()| JumpPath::new(&jumps, 0.2, 7));
        let times = std::iter::successors(Some(forward.next_after(0.0)), |&time| {
            Some(forward.next_after(time))
        });
        let size = |time: f64| (forward.at(time) - forward.at(time.next_down())).round();
        let all: Vec<_> = times.take(1000).map(|time| (time, size(time))).collect();
        assert!(all.iter().all(|jump| jump.1.abs() == 1.0));
        let mut rng = Stream::from_seed(1);
        for _ in 0..2000 {
            let time = rng.random_range(0.0..all[999].0);
            let past = all.iter().take_while(|jump| jump.0 <= time);
            let sum: f64 = past.clone().map(|(at, size)| size * (0.2 * (at - time)).exp()).sum();
            assert!((path.at(time) - sum).abs() < 1e-9);
            assert_eq!(path.next_after(time), all[past.count()].0);
        }
    }
}
