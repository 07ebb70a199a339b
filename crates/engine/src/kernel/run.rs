//! The state of a run that belongs to no one market or agent.

use std::any::TypeId;
use std::collections::VecDeque;

use tickwalk_book::{OrderId, Owner};

use crate::decimal::after;
use crate::kernel::attachment::Attached;
use crate::kernel::board::Board;
use crate::kernel::budget::Share;
use crate::kernel::inbox::Letters;
use crate::kernel::mail::Mail;
use crate::kernel::messages::{Message, News, Party, WakeUp};
use crate::kernel::passive::Passive;
use crate::kernel::progress::Progress;
use crate::kernel::time::{Time, Timeline};
use crate::kernel::trials::Trials;
use crate::random::Key;
use crate::settings::{Limits, Stop};

/// A plugin's bevy system is due. It runs outside the event loop, with the whole world.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Call {
    /// The timed system of this agent.
    System(Owner),
    /// The sampler with this number, for the given time.
    Sampler(usize, Time),
}

/// A trader who is about to leave.
#[derive(Clone, Copy)]
pub(crate) struct Leaver {
    pub owner: Owner,
    pub reason: &'static str,
    /// The group in which a newcomer takes over its holdings, if one does.
    pub heir: Option<u32>,
}

/// A newcomer who is about to join a group.
#[derive(Clone, Copy)]
pub(crate) struct Entrant {
    pub group: u32,
    /// The cash, shares and fees that the newcomer takes over from a leaver.
    pub inheritance: Option<(i64, i64, f64)>,
}

/// What every step may touch, gathered so that it passes as one pointer. The fields keep this order, with the busiest
/// first. The compiler's own order changes with their sizes, and moves the simplest models' speed by up to 5%.
#[derive(Clone)]
#[repr(C)]
pub(crate) struct Run {
    pub time: Timeline,
    /// The id of the latest order in any market.
    pub last_order: u64,
    pub progress: Progress,
    pub mail: Mail,
    mail_share: Share,
    pub letters: Letters,
    letters_share: Share,
    /// The key of the run's streams, made from the seed, the point and the replicate.
    pub key: Key,
    /// The wait that an agent has just chosen. It stays here until it is passed on to the agent's timer.
    pub chosen_wait: Option<(Owner, f64)>,
    pub call: Option<Call>,
    pub leavers: VecDeque<Leaver>,
    /// During a leaver's last turn, why it is leaving.
    pub exit_reason: Option<&'static str>,
    pub entrants: VecDeque<Entrant>,
    pub trials: Trials,
    pub passive: Passive,
    pub boards: Vec<Board>,
    pub attached: Attached,
    /// Whether a broker has the present turn.
    pub is_broker: bool,
    /// The type of a trader that has just run a hook's default method, which shows that the type does not override the
    /// hook.
    pub default_hook: Option<TypeId>,
}

impl Run {
    pub fn new(limits: Limits, mail: Mail, boards: Vec<Board>) -> Run {
        let (key, time, mail_share, last_order, chosen_wait, call) = Default::default();
        Run {
            key,
            time,
            progress: Progress::new(limits),
            mail,
            mail_share,
            letters: Letters::new(),
            letters_share: Share::default(),
            last_order,
            chosen_wait,
            call,
            leavers: VecDeque::new(),
            exit_reason: None,
            entrants: VecDeque::new(),
            trials: Trials::ON,
            is_broker: false,
            attached: Attached::default(),
            boards,
            passive: Passive::default(),
            default_hook: None,
        }
    }

    pub fn restart(&mut self, key: Key) {
        (self.key, self.time, self.last_order) = (key, Timeline::default(), 0);
        self.progress = Progress::new(self.progress.limits);
        self.mail.restart(key);
        self.letters.clear();
        self.leavers.clear();
        (self.exit_reason, self.is_broker) = (None, false);
        self.entrants.clear();
        (self.passive, self.attached) = Default::default();
        self.boards.iter_mut().for_each(Board::restart);
        self.mail_share = Share::new(self.progress.pending_limit());
        self.letters_share = self.mail_share;
        (self.chosen_wait, self.call, self.trials) = (None, None, Trials::ON);
    }

    /// Starts the warm-up or the observed part, from now.
    pub fn begin_phase(&mut self, until: Stop) {
        self.time.begin_phase(until.time);
        self.progress.begin_phase(until);
        self.mail.horizon = self.time.now;
    }

    #[inline]
    pub fn next_order(&mut self) -> OrderId {
        self.last_order += 1;
        OrderId(self.last_order)
    }

    /// Checks a time that a plugin asks for. A time in the past fails the run, and is replaced by infinity.
    #[inline]
    pub fn checked(&mut self, time: f64) -> f64 {
        if time >= self.time.now {
            return time;
        }
        self.progress.fail(format!("it asked for the time {time:?}, which is not in the future"));
        f64::INFINITY
    }

    pub fn leave_for(&mut self, call: Call) {
        self.call = Some(call);
        self.progress.leave();
    }

    pub fn retire(&mut self, trader: Owner, reason: &'static str) {
        self.leavers.push_back(Leaver { owner: trader, reason, heir: None });
        self.progress.leave();
    }

    pub fn admit(&mut self, group: u32) {
        self.entrants.push_back(Entrant { group, inheritance: None });
        self.progress.leave();
    }

    /// Whether there is a reason to stop that ends the whole run, and not just the warm-up.
    pub fn is_ending(&self) -> bool {
        let ends_phase = |reason| matches!(reason, "time" | "events" | "trades");
        self.progress.stop.is_some_and(|reason| self.time.is_observed || !ends_phase(reason))
    }

    pub fn wake_at(&mut self, time: f64, party: Party) {
        let time = self.checked(time);
        self.post(time, party, Message::Wake);
    }

    /// Sends a message that takes `delay`.
    #[inline(always)]
    pub fn send(&mut self, delay: f64, party: Party, message: Message) {
        self.post_with_delay(after(self.time.now, delay), Some(delay), party, message);
    }

    #[inline(always)]
    pub fn post(&mut self, time: f64, party: impl Into<Party>, message: Message) {
        self.post_with_delay(time, None, party.into(), message);
    }

    /// `delay` is the latency that gave `time`, if one did.
    #[inline(always)]
    pub fn post_with_delay(
        &mut self,
        time: f64,
        delay: Option<f64>,
        party: Party,
        message: Message,
    ) {
        self.mail.post(self.time.now, (time, delay), party, message);
        self.count_mail();
    }

    /// Queues news, for which the general loop will wake the traders who wait for news of that kind.
    pub fn spread(&mut self, news: News) {
        self.mail.wake_ups.push_back(WakeUp::News(news));
        self.progress.deadline = 0;
        self.count_mail();
    }

    /// Counts the letters in inboxes against the run's limits. All letters that have arrived must have been read first.
    pub fn count_letters(&mut self) {
        let (count, bytes) = (self.letters.len(), self.letters.bytes() as u64);
        if self.letters_share.is_outgrown(count) {
            self.progress.hold_messages(&mut self.letters_share, count, bytes);
        }
    }

    #[inline]
    pub fn count_mail(&mut self) {
        if self.mail_share.is_outgrown(self.mail.len()) {
            self.progress.hold_messages(
                &mut self.mail_share,
                self.mail.len(),
                self.mail.bytes() as u64,
            );
        }
    }
}
