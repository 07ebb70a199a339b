//! Clocks of any kind, which plugins write.

use std::sync::Arc;

use crate::decimal::after_period;
use crate::kernel::time::Resolution;
use crate::law::Law;
use crate::random::{Stream, Weights};

/// A clock of any kind, which drives the sources that it has [claimed](crate::Model::claim).
///
/// Each run starts from a copy of the timer as it was built.
pub trait Timer: Send + Sync + 'static {
    /// Returns when the timer rings next, or infinity for never. This is called at the start, and after each ring once
    /// the source has acted.
    fn schedule(&mut self, dial: &mut Dial) -> f64;

    /// Called when the timer rings. Returns which of its sources fires, if any.
    fn ring(&mut self, _dial: &mut Dial) -> Option<usize> {
        Some(0)
    }

    /// Called when a rate has changed, or the timer has [heard](Self::hear) a firing, before the timer was `due` to
    /// ring. Returns the new time of the ring.
    fn revise(&mut self, dial: &mut Dial, due: f64) -> f64;

    /// Called when a trader has joined or left one of the timer's sources. [`revise`](Self::revise) is called next if a
    /// rate has changed as a result, unless `schedule` is about to be called anyway.
    fn members_changed(&mut self) {}

    /// Called when a source that the timer listens to has fired, whether or not the firing was idle.
    fn hear(&mut self, _dial: &mut Dial, _source: usize) {}

    /// Called when the run has been [reseeded](crate::Simulation::reseed) while the timer was waiting to ring at `due`.
    /// Returns the new time of the ring.
    ///
    /// Returning `due` is always right, as that time is part of the run's state. A timer with no memory should draw
    /// again, so that forks diverge at once. Any timer should forget what it has drawn for times after `due`.
    fn redraw(&mut self, _dial: &mut Dial, due: f64) -> f64 {
        due
    }
}

/// The limits within which [`AnyTimer::ring_on`] may keep ringing a timer, and the counts that it updates.
pub(crate) struct Course<'a> {
    pub until: f64,
    /// A bit for each side of the book that has orders.
    pub sides: usize,
    /// For each source: the bit of `sides` without which its firing is idle, and its count of idle firings.
    pub idle: &'a mut [(usize, u64)],
    pub steps: &'a mut u64,
    pub deadline: u64,
}

pub(crate) trait AnyTimer: Timer {
    fn copy(&self) -> Box<dyn AnyTimer>;

    /// Schedules and rings until a source has something to do, or a limit of the `course` is reached. Returns the time
    /// reached, with either `Ok` of that source or `Err` of when the timer is next due. This is compiled for each kind
    /// of timer, so that a ring that comes to nothing costs no dynamic call.
    fn ring_on(&mut self, dial: Dial, course: Course) -> (f64, Result<usize, f64>);
}

impl<T: Timer + Clone> AnyTimer for T {
    fn copy(&self) -> Box<dyn AnyTimer> {
        Box::new(self.clone())
    }

    fn ring_on(&mut self, mut dial: Dial, course: Course) -> (f64, Result<usize, f64>) {
        loop {
            let due = self.schedule(&mut dial);
            if !(dial.now < due && due < course.until && *course.steps < course.deadline) {
                return (dial.now, Err(due));
            }
            dial.now = due;
            if let Some(source) = self.ring(&mut dial) {
                let (needs, firings) = &mut course.idle[source];
                if *needs & !course.sides == 0 {
                    return (due, Ok(source));
                }
                *firings += 1;
            }
            *course.steps += 1;
        }
    }
}

impl Clone for Box<dyn AnyTimer> {
    fn clone(&self) -> Self {
        (**self).copy()
    }
}

/// What a [`Timer`] works with.
pub struct Dial<'a> {
    pub(crate) now: f64,
    pub(crate) rng: &'a mut Stream,
    pub(crate) rates: &'a Weights,
    pub(crate) resolution: &'a mut Resolution,
}

impl Dial<'_> {
    /// The timer's own time. That is the time since the start of the warm-up, unless its sources have a
    /// [`Pace`](super::Pace).
    #[inline]
    pub fn now(&self) -> f64 {
        self.now
    }

    /// The time after `wait`. Unlike a plain sum, it adds [decimals](crate::decimal()) exactly, and lets the engine
    /// report waits lost to rounding.
    #[inline]
    pub fn after(&mut self, wait: f64) -> f64 {
        self.resolution.after(self.now, wait)
    }

    /// Like [`after`](Self::after), for a wait that is always the same. Periods such as 10/3 and 10/9 then keep
    /// meeting exactly.
    pub fn after_period(&mut self, period: f64) -> f64 {
        after_period(self.now, period).unwrap_or_else(|| self.after(period))
    }

    /// The timer's own stream.
    #[inline]
    pub fn rng(&mut self) -> &mut Stream {
        self.rng
    }

    /// The rate that a claimed source would have now on its own Poisson clock.
    #[inline]
    pub fn rate(&self, source: usize) -> f64 {
        self.rates.get(source)
    }

    /// The sum of the [rates](Self::rate) of all claimed sources.
    #[inline]
    pub fn total_rate(&self) -> f64 {
        self.rates.total()
    }

    /// Draws a claimed source in proportion to its rate, unless all rates are zero.
    #[inline]
    pub fn pick(&mut self) -> Option<usize> {
        (self.total_rate() > 0.0).then(|| self.rates.pick(self.rng))
    }
}

/// A wait that is measured as the integral of a rate over time, for timers whose sources' rates can change during the
/// wait.
#[derive(Clone, Copy, Debug, Default)]
pub struct Countdown {
    left: f64,
    since: f64,
    rate: f64,
}

impl Countdown {
    /// Starts to count `amount` down at the dial's total rate. Returns when it would run out.
    #[inline]
    pub fn start(&mut self, dial: &mut Dial, amount: f64) -> f64 {
        *self = Countdown { left: amount, since: dial.now(), rate: dial.total_rate() };
        if self.rate > 0.0 { dial.after(amount / self.rate) } else { f64::INFINITY }
    }

    /// Goes on at the dial's new rate. Returns when it would now run out.
    #[inline]
    pub fn revise(&mut self, dial: &mut Dial) -> f64 {
        self.start(dial, (self.left - self.rate * (dial.now() - self.since)).max(0.0))
    }
}

/// A Poisson clock with a stream of its own, so that paired runs stay in step. This is Anderson's
/// modified next reaction method.
#[derive(Clone, Default)]
pub(crate) struct OwnPoisson(Countdown);

impl Timer for OwnPoisson {
    fn schedule(&mut self, dial: &mut Dial) -> f64 {
        let amount = dial.rng().exponential();
        self.0.start(dial, amount)
    }

    fn revise(&mut self, dial: &mut Dial, _: f64) -> f64 {
        self.0.revise(dial)
    }

    fn redraw(&mut self, dial: &mut Dial, _: f64) -> f64 {
        self.schedule(dial)
    }
}

/// The timer of [`Clock::waits`](super::Clock::waits).
#[derive(Clone)]
pub(crate) struct OwnWaits(pub Arc<Law>);

impl Timer for OwnWaits {
    fn schedule(&mut self, dial: &mut Dial) -> f64 {
        let wait = self.0.sample(dial.rng());
        if self.0.as_constant().is_some() { dial.after_period(wait) } else { dial.after(wait) }
    }

    fn revise(&mut self, _: &mut Dial, due: f64) -> f64 {
        due
    }
}
