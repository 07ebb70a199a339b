//! The time of a timer that does not run at the speed of the run.

use crate::kernel::clock::Pace;

/// A timer works in this time alone, and so needs to know nothing of what speeds it up or stops it.
#[derive(Clone, Debug)]
pub(super) struct LocalTime {
    pace: Option<Pace>,
    now: f64,
    /// When the timer rings, in its own time and in the run's.
    pub due: f64,
    rings_at: f64,
}

impl LocalTime {
    pub fn new(pace: Option<Pace>) -> LocalTime {
        LocalTime { pace, now: 0.0, due: f64::INFINITY, rings_at: f64::INFINITY }
    }

    pub fn restart(&mut self) {
        *self = LocalTime::new(self.pace.take());
    }

    /// Moves on to the run's `time`. Rounding never takes it backwards, or past the alarm.
    pub fn advance(&mut self, time: f64) -> f64 {
        self.now = if time >= self.rings_at {
            self.due
        } else {
            self.pace.as_ref().map_or(time, |pace| pace.reading(time)).clamp(self.now, self.due)
        };
        self.now
    }

    /// Returns the run's time for an alarm at `due`. One in the past is left for the caller to refuse.
    pub fn set_alarm(&mut self, due: f64, time: f64) -> f64 {
        if due >= self.now {
            self.due = due;
            self.rings_at = self.pace.as_ref().map_or(due, |pace| pace.time(due)).max(time);
            return self.rings_at;
        }
        due - self.now
    }
}
