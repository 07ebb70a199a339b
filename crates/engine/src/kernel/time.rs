//! Simulated time.

use bevy_ecs::prelude::Resource;

use crate::decimal::{after, decimal_beside};

/// The simulated time, as a resource.
#[derive(Clone, Copy, Debug, Default, Resource)]
pub struct Time {
    now: f64,
    observed: Option<f64>,
}

impl Time {
    /// The time since the start of the warm-up, which [`Turn::now`](crate::Turn::now) and clocks also use.
    pub fn now(&self) -> f64 {
        self.now
    }

    /// The time that the tables show, which counts from the end of the warm-up. It is `None` during the warm-up.
    pub fn observed(&self) -> Option<f64> {
        self.observed
    }
}

/// Where a run stands in time. A *moment* counts from the start of the warm-up. An *observed* time, which the tables
/// show, counts from `origin`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Timeline {
    pub now: f64,
    /// Whether the warm-up is over.
    pub is_observed: bool,
    /// The moments at which the present phase began and ends. The phases are the warm-up and the rest of the run.
    pub origin: f64,
    pub end: f64,
    /// The first moment at which the tables show the phase's end. Rounding can put this moment just before `end`.
    pub stop: f64,
    /// The phase's length as the scenario gives it.
    pub duration: f64,
    pub resolution: Resolution,
}

impl Timeline {
    pub fn begin_phase(&mut self, duration: Option<f64>) {
        (self.origin, self.duration) = (self.now, duration.unwrap_or(f64::INFINITY));
        (self.stop, self.end) = (self.absolute(self.duration), self.last_moment(self.duration));
    }

    /// The present time, as the tables show it.
    #[inline]
    pub fn observed(&self) -> f64 {
        self.observed_at(self.now)
    }

    #[inline]
    pub fn observed_at(&self, moment: f64) -> f64 {
        if self.origin == 0.0 { moment } else { decimal_beside(moment - self.origin, moment) }
    }

    /// Like `observed`, but exactly the phase's `duration` once the stop time is reached.
    pub fn length(&self) -> f64 {
        if self.now >= self.stop { self.duration } else { self.observed() }
    }

    pub fn present(&self) -> Time {
        Time { now: self.now, observed: self.is_observed.then(|| self.length()) }
    }

    /// The [`Time`] of a sample that is taken at the observed time `time`.
    pub fn at_observed(&self, time: f64) -> Time {
        Time { now: self.absolute(time), observed: Some(time) }
    }

    /// A moment whose observed time is `time`. If rounding allows no such moment, its observed time is just under
    /// `time`.
    pub fn absolute(&self, time: f64) -> f64 {
        let mut moment = after(self.origin, time);
        while self.observed_at(moment) > time {
            moment = moment.next_down();
        }
        moment
    }

    /// The last moment whose observed time is not after `time`. After a warm-up, several moments round to the same
    /// observed time.
    pub fn last_moment(&self, time: f64) -> f64 {
        let mut moment = self.absolute(time);
        while self.origin > 0.0 && moment < f64::MAX && self.observed_at(moment.next_up()) <= time {
            moment = moment.next_up();
        }
        moment
    }
}

/// Notes the waits that were lost to rounding when added to the time, and whether a wait took the time to infinity.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Resolution {
    pub lost: u64,
    pub overflowed: bool,
}

impl Resolution {
    #[inline]
    pub fn after(&mut self, now: f64, wait: f64) -> f64 {
        let time = after(now, wait);
        if !(time > now && time < f64::INFINITY) {
            self.note(time, wait);
        }
        time
    }

    #[cold]
    fn note(&mut self, time: f64, wait: f64) {
        self.overflowed |= time == f64::INFINITY;
        self.lost += u64::from(time.is_finite() && wait > 0.0);
    }
}

/// Like `f64::min`, but does not handle NaN, since no time is NaN.
#[inline(always)]
pub(crate) fn earlier(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
