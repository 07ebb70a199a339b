//! The state of a run that belongs to no one market or source.

use std::collections::VecDeque;

use bevy_ecs::prelude::Resource;
use tickwalk_book::{OrderId, Owner};

use crate::clock::Resolution;
use crate::market::{Notice, Request, StopRule};
use crate::random::Key;
use crate::scheduler::{Due, Queue};
use crate::settings::{Limits, Stop};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Message {
    Wake(Owner),
    Arrive(Owner, Request),
    Notice(Owner, Notice),
    Expire { market: usize, id: OrderId },
}

/// Whose code is running, in case it fails.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Blame {
    Engine,
    Source(u32),
    Plugin(u32),
}

/// A trader's latencies.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Link {
    pub to_market: f64,
    pub from_market: f64,
}

#[derive(Resource)]
pub(crate) struct Floor {
    pub warm_up: Stop,
    pub until: Stop,
    pub limits: Limits,

    /// Traders are numbered after all plain sources.
    pub first_trader: u32,
    pub has_traders: bool,
    /// By source; empty unless some trader has latency.
    pub links: Vec<Link>,
    /// Messages for later.
    pub queue: Queue<Message>,
    /// Notices and then wake-ups that take no time. They go before anything else happens.
    pub notices: VecDeque<(Owner, Notice)>,
    pub wake_ups: VecDeque<Owner>,
    pub run: Run,
}

/// The part that every run starts afresh.
pub(crate) struct Run {
    /// The seed, the point and the replicate.
    pub key: Key,
    pub started: bool,
    pub observing: bool,
    /// Batches that observers have been given.
    pub batches: u64,
    /// The time from the start of the warm-up, and when that ended.
    pub now: f64,
    pub origin: f64,
    /// When the present phase ends, and the counts that end it.
    pub end: f64,
    pub max_events: u64,
    pub max_trades: u64,
    /// Nothing but a Poisson clock can fire before this time.
    pub horizon: f64,
    /// A Poisson time that was drawn before a pause, and still stands.
    pub drawn: Option<f64>,
    /// When the next sample is due, and its market and grid.
    pub next_sample: (f64, usize, usize),
    pub steps: u64,
    /// The step at which the innermost loop must stop. Whatever needs attention sets it to zero.
    pub deadline: u64,
    pub events: u64,
    pub trades: u64,
    pub last_order: u64,
    pub sequence: u64,
    pub resolution: Resolution,
    pub stalls: super::limits::Stalls,
    pub stop: Option<&'static str>,
    pub ended_in_warm_up: bool,
    pub blame: Blame,
    pub fault: Option<(Blame, String)>,
}

impl Run {
    pub fn new(key: Key) -> Run {
        Run {
            key,
            started: false,
            observing: false,
            batches: 0,
            now: 0.0,
            origin: 0.0,
            end: f64::INFINITY,
            max_events: u64::MAX,
            max_trades: u64::MAX,
            horizon: 0.0,
            drawn: None,
            next_sample: (f64::INFINITY, 0, 0),
            steps: 0,
            deadline: 0,
            events: 0,
            trades: 0,
            last_order: 0,
            sequence: 0,
            resolution: Resolution::default(),
            stalls: <_>::default(),
            stop: None,
            ended_in_warm_up: false,
            blame: Blame::Engine,
            fault: None,
        }
    }
}

impl std::ops::Deref for Floor {
    type Target = Run;

    #[inline]
    fn deref(&self) -> &Run {
        &self.run
    }
}

impl std::ops::DerefMut for Floor {
    #[inline]
    fn deref_mut(&mut self) -> &mut Run {
        &mut self.run
    }
}

impl Floor {
    pub fn new(warm_up: Stop, until: Stop, limits: Limits) -> Floor {
        Floor {
            warm_up,
            until,
            limits,

            first_trader: u32::MAX,
            has_traders: false,
            links: Vec::new(),
            queue: Queue::new(),
            notices: VecDeque::new(),
            wake_ups: VecDeque::new(),
            run: Run::new(Key::default()),
        }
    }

    /// Starts the warm-up or the observed part, from now.
    pub fn begin_phase(&mut self, until: Stop) {
        (self.origin, self.events, self.trades) = (self.now, 0, 0);
        self.end = until.time.map_or(f64::INFINITY, |time| self.absolute(time));
        self.max_events = until.events.unwrap_or(u64::MAX);
        self.max_trades = until.trades.unwrap_or(u64::MAX);
        self.horizon = self.now;
    }

    #[inline]
    pub fn observed_time(&self) -> f64 {
        self.now - self.origin
    }

    /// Like `observed_time`, but exactly the stop time once that is reached.
    pub fn length(&self) -> f64 {
        self.until.time.filter(|_| self.now == self.end).unwrap_or(self.observed_time())
    }

    /// A moment whose observed time is `time`, or just under it if rounding allows no such moment.
    pub fn absolute(&self, time: f64) -> f64 {
        let moment = self.origin + time;
        if moment - self.origin > time { moment.next_down() } else { moment }
    }

    #[inline]
    pub fn next_order(&mut self) -> OrderId {
        self.last_order += 1;
        OrderId(self.last_order)
    }

    #[inline]
    pub fn count_events(&mut self, events: u64) {
        self.events += events;
        if self.events == self.max_events {
            self.halt("events");
        }
    }

    #[inline]
    pub fn count_trade(&mut self) {
        self.trades += 1;
        if self.trades == self.max_trades {
            self.halt("trades");
        }
    }

    /// A rule outranks a count that the same step reaches.
    #[inline]
    pub fn apply_rules<T>(&mut self, rules: &[StopRule<T>], record: &T) {
        for (reason, holds) in rules {
            if self.observing && holds(record) {
                (self.stop, self.deadline) = (Some(*reason), 0);
            }
        }
    }

    /// Ends the phase after this step. The first reason stands.
    #[cold]
    pub fn halt(&mut self, reason: &'static str) {
        self.stop.get_or_insert(reason);
        self.deadline = 0;
    }

    #[cold]
    pub fn fail(&mut self, message: String) {
        let blame = self.blame;
        self.fault.get_or_insert((blame, message));
        (self.stop, self.deadline) = (Some("failed"), 0);
    }

    /// A place in the order of timed events.
    #[inline]
    pub fn due(&mut self, time: f64) -> Due {
        if time >= self.now {
            self.horizon = self.horizon.min(time);
            return Due::new(time, &mut self.sequence);
        }
        self.fail(format!("it asked for the time {time:?}, which is not in the future"));
        Due::NEVER
    }

    pub fn post(&mut self, time: f64, message: Message) {
        let due = self.due(time);
        if due < Due::NEVER {
            self.queue.push(due, message);
        }
    }

    #[inline]
    pub fn is_trader(&self, owner: Owner) -> bool {
        owner.0 >= self.first_trader
    }

    #[inline]
    pub fn link(&self, owner: Owner) -> Link {
        self.links.get(owner.0 as usize).copied().unwrap_or_default()
    }

    /// Wakes a source by news from its market, which takes its latency.
    pub fn rouse(&mut self, source: Owner) {
        match self.link(source).from_market {
            0.0 => {
                self.wake_ups.push_back(source);
                self.deadline = 0;
            }
            delay => self.post(self.now + delay, Message::Wake(source)),
        }
    }

    #[inline(always)]
    pub fn notify(&mut self, owner: Owner, notice: Notice) {
        if self.is_trader(owner) {
            match self.link(owner).from_market {
                0.0 => self.notices.push_back((owner, notice)),
                delay => self.post(self.now + delay, Message::Notice(owner, notice)),
            }
        }
    }
}
