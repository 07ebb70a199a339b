//! The time of a timer that does not run at the speed of the run.

use crate::decimal::{after, decimal_beside};
use crate::kernel::clock::Pace;

/// A timer works in this time alone, and so needs to know nothing of what speeds it up or stops it.
#[derive(Clone, Debug)]
pub(super) struct LocalTime {
    pace: Option<Pace>,
    /// What multiplies the pace, and the paced and the local time since when it has.
    pub factor: f64,
    since: (f64, f64),
    now: f64,
    /// When the timer rings, in its own time and in the run's.
    pub due: f64,
    rings_at: f64,
}

impl LocalTime {
    pub fn new(pace: Option<Pace>) -> LocalTime {
        LocalTime {
            pace,
            factor: 1.0,
            since: (0.0, 0.0),
            now: 0.0,
            due: f64::INFINITY,
            rings_at: f64::INFINITY,
        }
    }

    pub fn restart(&mut self) {
        *self = LocalTime::new(self.pace.take());
    }

    /// For a timer that has been on the run's time so far.
    pub fn with_alarm(due: f64) -> LocalTime {
        LocalTime { due, rings_at: due, ..LocalTime::new(None) }
    }

    /// The alarm must then be set again.
    pub fn set_factor(&mut self, factor: f64, time: f64) {
        self.since = (self.paced(time), self.advance(time));
        self.factor = factor;
    }

    fn paced(&self, time: f64) -> f64 {
        self.pace.as_ref().map_or(time, |pace| pace.reading(time))
    }

    /// Moves on to the run's `time`. Rounding never takes it backwards, or past the alarm.
    pub fn advance(&mut self, time: f64) -> f64 {
        self.now = if time >= self.rings_at {
            self.due
        } else {
            let elapsed = decimal_beside(self.paced(time) - self.since.0, self.paced(time));
            after(self.since.1, elapsed * self.factor).clamp(self.now, self.due)
        };
        self.now
    }

    /// Returns the run's time for an alarm at `due`. One in the past is left for the caller to refuse.
    pub fn set_alarm(&mut self, due: f64, time: f64) -> f64 {
        if due >= self.now {
            self.due = due;
            let left = decimal_beside(due - self.since.1, due);
            let paced = if self.factor > 0.0 {
                after(self.since.0, left / self.factor)
            } else {
                f64::INFINITY
            };
            self.rings_at = self.pace.as_ref().map_or(paced, |pace| pace.time(paced)).max(time);
            return self.rings_at;
        }
        due - self.now
    }
}
