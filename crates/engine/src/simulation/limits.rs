//! Ends runs that would never end, and says so.

use super::floor::Floor;

const RESTING_LIMIT: &str = "resting_orders_limit";
const IDLE_LIMIT: &str = "idle_steps_limit";
const INSTANT_LIMIT: &str = "steps_per_instant_limit";
const PENDING_LIMIT: &str = "pending_messages_limit";
pub(crate) const TIME_OVERFLOW: &str = "time_overflow";
pub(crate) const DEAD: &str = "dead";

/// Far more than any table should hold for one gap between events.
const MAX_SAMPLES_IN_A_GAP: u64 = 100_000_000;

/// The last step, as of the checks, at which the time and the count of events had moved.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stalls {
    time: (f64, u64),
    events: (u64, u64),
    /// The latest step, and the samples taken since.
    samples: (u64, u64),
}

impl Floor {
    /// Called at fixed step numbers, so that observers cannot change where a run is cut off.
    pub fn check_limits(&mut self) {
        let (now, events, steps) = (self.now, self.events, self.steps);
        let stalls = &mut self.run.stalls;
        if stalls.time.0 != now {
            stalls.time = (now, steps);
        }
        if stalls.events.0 != events {
            stalls.events = (events, steps);
        }
        if steps - stalls.time.1 > self.limits.steps_per_instant {
            self.halt(INSTANT_LIMIT);
        } else if steps - stalls.events.1 > self.limits.idle_steps {
            self.halt(IDLE_LIMIT);
        } else if (self.queue.len() + self.notices.len() + self.wake_ups.len()) as u64
            > self.limits.pending_messages
        {
            self.halt(PENDING_LIMIT);
        }
    }

    #[inline]
    pub fn check_resting(&mut self, orders: usize) {
        if orders >= self.limits.resting_orders as usize {
            self.halt(RESTING_LIMIT);
        }
    }

    pub fn count_sample(&mut self) {
        let Stalls { samples: (step, count), .. } = self.stalls;
        self.stalls.samples = (self.steps, if step == self.steps { count + 1 } else { 0 });
        if count > MAX_SAMPLES_IN_A_GAP {
            self.blame = super::Blame::Engine;
            self.fail(format!(
                "over {MAX_SAMPLES_IN_A_GAP} samples fall between two events; use a larger `every`, \
                 or stop at an earlier time"
            ));
        }
    }

    /// What the user should know about how the run ended.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let limits = self.limits;
        let cut_off = |what: &str, setting: &str, limit: u64| {
            Some(format!(
                "the run was cut off at {limit} {what}; to go further, raise `limits: ({setting}: ..)`"
            ))
        };
        let ending = match self.stop.unwrap_or_default() {
            RESTING_LIMIT => {
                cut_off("resting orders", "resting_orders", limits.resting_orders.into())
            }
            IDLE_LIMIT => cut_off("steps with no event", "idle_steps", limits.idle_steps),
            INSTANT_LIMIT => {
                cut_off("steps at one instant", "steps_per_instant", limits.steps_per_instant)
            }
            PENDING_LIMIT => {
                cut_off("pending messages", "pending_messages", limits.pending_messages)
            }
            TIME_OVERFLOW => Some("the run was cut off because its time would pass 1e308".into()),
            DEAD => Some(
                "the run ended early, as nothing more could happen (stop_reason `dead`)".into(),
            ),
            _ => None,
        };
        let in_warm_up = self.ended_in_warm_up.then(|| "the run ended during its warm-up".into());
        let coarse = (self.resolution.is_coarse || self.resolution.lost > 10 + self.steps / 100)
            .then(|| {
                "the time grew so large that some waits were lost to rounding; events there share \
             a time, and averages over time miss the states between them"
                    .into()
            });
        [ending, in_warm_up, coarse].into_iter().flatten()
    }
}
