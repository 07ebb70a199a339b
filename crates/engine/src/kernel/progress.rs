//! How far a run has come, and why it ends.

use tickwalk_book::Owner;

use crate::kernel::budget::{Budget, Share};
use crate::settings::{Limits, Stop};

const RESTING_LIMIT: &str = "resting_orders_limit";
const IDLE_LIMIT: &str = "idle_steps_limit";
const INSTANT_LIMIT: &str = "steps_per_instant_limit";
const PENDING_LIMIT: &str = "pending_messages_limit";
const MEMORY_LIMIT: &str = "memory_limit";
pub(crate) const TIME_OVERFLOW: &str = "time_overflow";
pub(crate) const DEAD: &str = "dead";

/// Whether a run with this stop reason was ended by the engine, before its model would have ended it.
pub(crate) fn is_cut_off(reason: &str) -> bool {
    [RESTING_LIMIT, IDLE_LIMIT, INSTANT_LIMIT, PENDING_LIMIT, MEMORY_LIMIT, TIME_OVERFLOW]
        .contains(&reason)
}

/// Whose code is running, in case it fails.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Culprit {
    #[default]
    Engine,
    Agent(Owner),
    Plugin(u32),
    /// One of the bevy systems, but it is not known which.
    Systems,
}

/// A run's counts, its limits and its reason to stop. A *step* is anything that the event loop does: a firing, a
/// timer's ring that is thinned away, a message, an expiry. Events and trades count from the start of the phase.
#[derive(Clone, Debug, Default)]
#[repr(C)]
pub(crate) struct Progress {
    pub steps: u64,
    pub events: u64,
    pub trades: u64,
    /// The counts that end the phase.
    max_events: u64,
    max_trades: u64,
    /// The counts at which to leave the loop: the counts that end the phase, or lower ones at which to pause.
    pub event_mark: u64,
    trade_mark: u64,
    /// The counts of steps at which the general loop (`leave_at`) and the one-market loop (`deadline`) must return.
    /// Anything that needs attention outside a loop sets that loop's count to zero.
    pub leave_at: u64,
    pub deadline: u64,
    /// Why the phase ends.
    pub stop: Option<&'static str>,
    /// Whether a price has left the range that it was to stay in, which makes the loop pause.
    pub is_alerted: bool,
    pub culprit: Culprit,
    /// Who failed and how, if a plugin has panicked or done something that it must not.
    pub fault: Option<(Culprit, String)>,
    pub limits: Limits,
    budget: Budget,
    /// The time and the count of events at the last `check_limits`, each with the step of the check that first saw that
    /// value.
    last_time: (f64, u64),
    last_event: (u64, u64),
}

impl Progress {
    pub fn new(limits: Limits) -> Progress {
        Progress { limits, budget: Budget::new(limits.budget()), ..Progress::default() }
    }

    pub fn begin_phase(&mut self, until: Stop) {
        (self.events, self.trades) = (0, 0);
        self.max_events = until.events.unwrap_or(u64::MAX);
        self.max_trades = until.trades.unwrap_or(u64::MAX);
        self.pause_at(u64::MAX, u64::MAX);
    }

    /// Makes the loop return once either count is reached.
    pub fn pause_at(&mut self, events: u64, trades: u64) {
        (self.event_mark, self.trade_mark) =
            (events.min(self.max_events), trades.min(self.max_trades));
    }

    #[cold]
    fn reach_mark(&mut self, stop: Option<&'static str>) {
        self.pause_at(u64::MAX, u64::MAX);
        self.stop = self.stop.or(stop);
        self.leave();
    }

    #[inline]
    pub fn count_events(&mut self, events: u64) {
        self.events += events;
        if self.events == self.event_mark {
            self.reach_mark((self.events == self.max_events).then_some("events"));
        }
    }

    #[inline]
    pub fn count_trade(&mut self) {
        self.trades += 1;
        if self.trades == self.trade_mark {
            self.reach_mark((self.trades == self.max_trades).then_some("trades"));
        }
    }

    /// Ends the phase after this step. If there is a reason to stop already, that reason is kept.
    #[cold]
    pub fn halt(&mut self, reason: &'static str) {
        self.overrule(self.stop.unwrap_or(reason));
    }

    /// Like `halt`, for a reason that outranks any other in this step.
    #[inline]
    pub fn overrule(&mut self, reason: &'static str) {
        self.stop = Some(reason);
        self.leave();
    }

    #[cold]
    pub fn alert(&mut self) {
        self.is_alerted = true;
        self.leave();
    }

    /// Leaves the event loop after this step.
    #[inline]
    pub fn leave(&mut self) {
        (self.leave_at, self.deadline) = (0, 0);
    }

    #[cold]
    pub fn fail(&mut self, message: String) {
        self.fault.get_or_insert((self.culprit, message));
        self.overrule("failed");
    }

    #[cold]
    pub fn overflow(&mut self, trader: Owner) {
        self.culprit = Culprit::Agent(trader);
        self.fail("its cash or position overflowed 64 bits; use smaller prices or sizes".into());
    }

    /// Cuts off a run that would never end. This is called at fixed steps, so that observers cannot change where the
    /// run is cut off.
    pub fn check_limits(&mut self, now: f64) {
        let Progress { steps, events, limits, .. } = *self;
        if self.last_time.0 != now {
            self.last_time = (now, steps);
        }
        if self.last_event.0 != events {
            self.last_event = (events, steps);
        }
        if steps - self.last_time.1 > limits.steps_per_instant {
            self.halt(INSTANT_LIMIT);
        } else if steps - self.last_event.1 > limits.idle_steps {
            self.halt(IDLE_LIMIT);
        }
    }

    /// The count of resting orders at which a book cuts the run off. `pending_limit` is the same for waiting messages.
    pub fn resting_limit(&self) -> usize {
        self.limits.resting_orders as usize
    }

    pub fn pending_limit(&self) -> usize {
        usize::try_from(self.limits.pending_messages).unwrap_or(usize::MAX).saturating_add(1)
    }

    pub fn hold_orders(&mut self, share: &mut Share, orders: usize, bytes: u64) {
        self.hold_up_to((self.resting_limit(), RESTING_LIMIT), share, (orders, "orders"), bytes);
    }

    pub fn hold_messages(&mut self, share: &mut Share, messages: usize, bytes: u64) {
        self.hold_up_to(
            (self.pending_limit(), PENDING_LIMIT),
            share,
            (messages, "pending messages"),
            bytes,
        );
    }

    /// Counts a store that has outgrown its share of the budget. `items` has their number, and their name in a warning.
    #[cold]
    pub fn hold(&mut self, share: &mut Share, items: (usize, &'static str), bytes: u64) {
        self.hold_up_to((usize::MAX, MEMORY_LIMIT), share, items, bytes);
    }

    fn hold_up_to(
        &mut self,
        (limit, reason): (usize, &'static str),
        share: &mut Share,
        items: (usize, &'static str),
        bytes: u64,
    ) {
        let fits = self.budget.count(share, items, limit, bytes);
        if items.0 >= limit {
            self.halt(reason);
        } else if !fits {
            self.halt(MEMORY_LIMIT);
        }
    }

    /// What the user should know about why the run ended.
    pub fn warning(&self) -> Option<String> {
        let limits = self.limits;
        let cut_off = |what: &str, setting: &str, limit: u64| {
            format!(
                "the run was cut off at {limit} {what}; to go further, raise `limits: ({setting}: ..)`"
            )
        };
        Some(match self.stop? {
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
            MEMORY_LIMIT => {
                cut_off("bytes", "memory", self.budget.bytes)
                    + "; the largest share went to "
                    + self.budget.largest.1
            }
            TIME_OVERFLOW => "the run was cut off because its time would pass 1e308".into(),
            DEAD => "the run ended early, as nothing more could happen (stop_reason `dead`)".into(),
            _ => return None,
        })
    }
}
