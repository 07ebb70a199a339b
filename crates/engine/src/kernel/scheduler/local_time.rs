//! The time of a timer that does not run at the speed of the run.

use crate::decimal::{after, decimal_beside};
use crate::kernel::clock::Pace;

/// A timer works in this time alone, and so needs to know nothing of what speeds it up or stops it.
#[derive(Clone, Debug)]
pub(super) struct LocalTime {
    pace: Option<Pace>,
    /// `factor` multiplies the pace. `since` holds the pace's reading and the timer's own time when `factor` was last
    /// set.
    pub factor: f64,
    since: Option<(f64, f64)>,
    now: f64,
    /// When the timer rings: `due` in its own time, and `rings_at` in the run's time.
    pub due: f64,
    rings_at: f64,
}

impl LocalTime {
    pub fn new(pace: Option<Pace>) -> LocalTime {
        LocalTime {
            pace,
            factor: 1.0,
            since: None,
            now: 0.0,
            due: f64::INFINITY,
            rings_at: f64::INFINITY,
        }
    }

    pub fn restart(&mut self) {
        *self = LocalTime::new(self.pace.take());
    }

    /// The local time of a timer that has worked in the run's time so far, and whose alarm is set for `due`.
    pub fn with_alarm(due: f64) -> LocalTime {
        LocalTime { due, rings_at: due, ..LocalTime::new(None) }
    }

    /// Changes the factor from the run's `time` on. The alarm must then be set again.
    pub fn set_factor(&mut self, factor: f64, time: f64) {
        self.since = Some((self.paced(time), self.advance(time)));
        self.factor = factor;
    }

    fn paced(&self, time: f64) -> f64 {
        self.pace.as_ref().map_or(time, |pace| pace.reading(time))
    }

    /// Moves on to the run's `time`, and returns the timer's own time. Rounding never takes the result backwards, or
    /// past the alarm.
    #[inline(never)]
    pub fn advance(&mut self, time: f64) -> f64 {
        self.now = if time >= self.rings_at {
            self.due
        } else {
            let paced = self.paced(time);
            let scaled = |(from, to)| after(to, decimal_beside(paced - from, paced) * self.factor);
            self.since.map_or(paced, scaled).clamp(self.now, self.due)
        };
        self.now
    }

    /// Sets the alarm for `due` in the timer's own time, and returns when that is in the run's time. For an alarm in
    /// the past it returns a negative time, which the caller refuses.
    #[inline(never)]
    pub fn set_alarm(&mut self, due: f64, time: f64) -> f64 {
        if due >= self.now {
            self.due = due;
            let paced = match self.since {
                None => due,
                Some(_) if self.factor == 0.0 => f64::INFINITY,
                Some((from, to)) => after(from, decimal_beside(due - to, due) / self.factor),
            };
            self.rings_at = self.pace.as_ref().map_or(paced, |pace| pace.time(paced)).max(time);
            return self.rings_at;
        }
        due - self.now
    }
}
