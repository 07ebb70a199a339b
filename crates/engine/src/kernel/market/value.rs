//! A market's fundamental value.

use std::sync::Arc;

use tickwalk_book::Price;

use crate::decimal::{decimal_beside, is_over};
use crate::random::{Key, Stream};

/// The course of a fundamental value through one run. Add it with [`Model::fundamental`](crate::Model::fundamental).
///
/// Times count from the start of the warm-up. The engine asks about times in any order. No answer may depend on what
/// was asked before, or else an observer would change the run.
pub trait ValuePath: Send + Sync + 'static {
    /// The value in ticks, including any jump at exactly that time.
    fn at(&self, time: f64) -> f64;

    /// The time of the first jump after `time`, if there is one. Jumps wake the traders who wait for `News`.
    fn next_jump(&self, _time: f64) -> Option<f64> {
        None
    }

    /// A path that goes on from this path's value at `time`, with new draws from `rng`. It is used after a
    /// [new seed](crate::Simulation::reseed), and is asked only about later times.
    fn redrawn(&self, time: f64, rng: &mut Stream) -> Box<dyn ValuePath>;
}

/// Draws a run's path, given the opening price.
pub(crate) type DrawPath = Box<dyn Fn(&mut Stream, Price) -> Box<dyn ValuePath> + Send + Sync>;

pub(crate) const NO_VALUE: &str =
    "the market has no fundamental value; add the plugin `Fundamental` to the scenario";

pub(crate) struct Value {
    draw: DrawPath,
    /// Markets that share a value have one key, and draw the same path from it.
    key: Key,
    /// The market whose opening price is used by all the markets that share the value.
    pub lead: usize,
    /// A path for each seed that the run has had, with the time after which that path applies.
    paths: Vec<(f64, Arc<dyn ValuePath>)>,
}

impl Value {
    pub fn new(draw: DrawPath, key: Key, lead: usize) -> Value {
        Value { draw, key, lead, paths: Vec::new() }
    }

    pub fn restart(&mut self, run: Key, opening_price: Price) {
        let path = (self.draw)(&mut run.and(self.key).stream(), opening_price);
        self.paths = vec![(f64::NEG_INFINITY, path.into())];
    }

    pub fn reseed(&mut self, run: Key, now: f64) {
        let path = self.path(now).redrawn(now, &mut run.and(self.key).stream());
        self.paths.pop_if(|(start, _)| *start == now);
        self.paths.push((now, path.into()));
    }

    pub fn copy_from(&mut self, other: &Value) {
        self.paths.clone_from(&other.paths);
    }

    fn path(&self, time: f64) -> &dyn ValuePath {
        &*self.paths[self.paths.partition_point(|(start, _)| *start < time) - 1].1
    }

    /// The value at `time`. Any time before the run gives the value at time 0.
    pub fn at(&self, time: f64) -> f64 {
        let time = time.max(0.0);
        let value = self.path(time).at(time);
        assert!(
            value.is_finite(),
            "the fundamental value is {value} at time {time:?}; it must be finite"
        );
        value
    }

    pub fn next_jump(&self, time: f64) -> Option<f64> {
        let current = self.paths.partition_point(|(start, _)| *start <= time) - 1;
        (current..self.paths.len()).find_map(|index| {
            let (start, path) = &self.paths[index];
            let (from, end) =
                (time.max(*start), self.paths.get(index + 1).map_or(f64::MAX, |next| next.0));
            let jump = path.next_jump(from)?;
            assert!(
                jump > from,
                "the fundamental's next jump after {from:?} is at {jump:?}; it must be later"
            );
            (jump <= end).then_some(jump)
        })
    }

    /// The value that has reached a trader by `now`. A trader that is woken by a jump sees that jump, however the sum
    /// of the jump's time and the delay was rounded.
    pub fn seen(&self, delay: f64, now: f64) -> f64 {
        if delay == 0.0 {
            return self.at(now);
        }
        let time = decimal_beside(now - delay, now).max(0.0);
        self.at(self.next_jump(time).filter(|&jump| is_over(jump, delay, now)).unwrap_or(time))
    }
}
