//! The messages that are on their way.

use std::collections::VecDeque;
use std::ops::Range;

use tickwalk_book::Owner;

use crate::decimal::after;
use crate::kernel::agenda::{Due, Precedence};
use crate::kernel::budget::BYTES_IN_AN_ACCOUNT;
use crate::kernel::messages::{Message, Notice, Party, Request, WakeUp};
use crate::kernel::queue::Queue;
use crate::kernel::time::earlier;
use crate::random::{Key, Lots};

const NO_REQUEST: (u64, Owner, u64) = (u64::MAX, Owner(0), 0);

/// Everything that is on its way.
#[derive(Clone)]
pub(crate) struct Mail {
    /// The owners of timed systems and rules. All other owners from `first_trader` on are traders.
    systems: Range<u32>,
    /// The owner of the first trader, or `None` in a model without a population.
    first_trader: Option<u32>,
    /// Notices that have just been sent. These, and then the `wake_ups` that take no time, are delivered before
    /// anything else happens.
    pub notices: VecDeque<(Owner, Notice)>,
    /// How many notices at the front of `notices` have already been entered in their traders' settled holdings.
    pub settled: usize,
    pub wake_ups: VecDeque<WakeUp>,
    pub later: Queue<(Party, Message)>,
    /// When the last thing happens that has no message in `later`, such as a notice's arrival in an inbox. The run
    /// cannot end as dead before this time.
    pub busy_until: f64,
    /// How many of the messages in `later` are new orders.
    orders: usize,
    /// The latest request that was posted: its step, its sender, and the value of `later.added()` just after it.
    latest_request: (u64, Owner, u64),
    /// The length of `later` just after the last weeding, which drops the messages that have lost their purpose.
    pub after_weeding: usize,
    /// Nothing but a Poisson clock can fire before this time. Posting anything that is due earlier lowers it.
    pub horizon: f64,
    lots: Lots,
    /// The latest instant at which a round after the first has begun, and the highest such round. See [`Due`].
    round: (f64, u32),
}

impl Mail {
    pub fn new(first_trader: Option<u32>, systems: Range<u32>) -> Mail {
        Mail {
            systems,
            first_trader,
            notices: VecDeque::new(),
            settled: 0,
            wake_ups: VecDeque::new(),
            later: Queue::new(),
            busy_until: 0.0,
            orders: 0,
            latest_request: NO_REQUEST,
            after_weeding: 0,
            horizon: 0.0,
            lots: Lots::default(),

            round: (0.0, 0),
        }
    }

    pub fn restart(&mut self, run: Key) {
        self.notices.clear();
        self.wake_ups.clear();
        self.later.clear();
        (self.lots, self.round, self.orders) = (Lots::new(run), (0.0, 0), 0);
        (self.settled, self.busy_until, self.after_weeding) = (0, 0.0, 0);
        self.latest_request = NO_REQUEST;
    }

    /// Draws a new lot for every waiting message.
    pub fn reseed(&mut self, run: Key) {
        self.lots = Lots::new(run);
        let mut later = std::mem::replace(&mut self.later, Queue::new());
        later.reorder(|due, (party, _)| due.with_lot(self.lot(party.lot_holder, due.time())));
        self.later = later;
    }

    pub fn len(&self) -> usize {
        self.notices.len() + self.wake_ups.len() + self.later.len()
    }

    pub fn bytes(&self) -> usize {
        self.notices.len() * size_of::<(Owner, Notice)>()
            + self.wake_ups.len() * size_of::<WakeUp>()
            + self.later.bytes()
            + self.orders * BYTES_IN_AN_ACCOUNT
    }

    /// Takes out the message that is due first.
    #[inline(always)]
    pub fn take_next(&mut self) -> Option<(Owner, Message)> {
        let (party, message) = self.later.pop()?;
        self.orders -= usize::from(message.is_order());
        Some((party.owner, message))
    }

    /// Takes out the oldest notice, and tells whether it has been settled.
    #[inline(always)]
    pub fn take_notice(&mut self) -> Option<(Owner, Notice, bool)> {
        let (owner, notice) = self.notices.pop_front()?;
        let is_settled = self.settled > 0;
        self.settled -= usize::from(is_settled);
        Some((owner, notice, is_settled))
    }

    pub fn has_traders(&self) -> bool {
        self.first_trader.is_some()
    }

    #[inline]
    pub fn is_trader(&self, owner: Owner) -> bool {
        self.first_trader.is_some_and(|first| owner.0 >= first) && !self.systems.contains(&owner.0)
    }

    /// The precedence of this owner's firings. A timed system fires after everyone else.
    #[inline]
    pub fn precedence(&self, owner: Owner) -> Precedence {
        if self.systems.contains(&owner.0) { Precedence::System } else { Precedence::Action }
    }

    /// The place in the order of timed events for something that happens at `time`. Also lowers the horizon to `time`.
    #[inline]
    pub fn due(&mut self, now: f64, time: f64, precedence: Precedence, owner: Owner) -> Due {
        self.horizon = earlier(self.horizon, time);
        let round = if time == now { self.round_at(now) + 1 } else { 0 };
        Due::new(time, precedence, round).with_lot(self.lot(owner, time))
    }

    /// The lot that breaks an agent's ties at an instant.
    #[inline]
    pub fn lot(&self, Owner(id): Owner, time: f64) -> u64 {
        self.lots.of(id, time)
    }

    #[inline]
    fn round_at(&self, now: f64) -> u32 {
        if self.round.0 == now { self.round.1 } else { 0 }
    }

    /// Notes that the timed event at `due` is happening, so that whatever it posts for the same instant gets a later
    /// round.
    #[inline]
    pub fn reach(&mut self, due: Due) {
        if due.round() > 0 {
            self.round = (due.time(), due.round().max(self.round_at(due.time())));
        }
    }

    /// `delay` is the latency that gave `time`, if one did.
    #[inline(always)]
    pub fn post(
        &mut self,
        now: f64,
        (time, delay): (f64, Option<f64>),
        party: Party,
        message: Message,
    ) {
        let precedence = match message {
            Message::Expire(_) | Message::Leave | Message::Jump(_) | Message::Nothing => {
                Precedence::Expiry
            }
            Message::Enter(_) | Message::Release(_) => Precedence::Action,
            Message::Rule { .. } => Precedence::Rule,
            Message::Notice | Message::Broadcast { .. } => Precedence::Notice,
            Message::Wake | Message::News | Message::Arrive(_) => self.precedence(party.owner),
        };
        if time < f64::INFINITY {
            let due = self.due(now, time, precedence, party.lot_holder);
            self.orders += usize::from(message.is_order());
            self.later.push_at(Some(due), delay, (party, message));
        }
    }

    /// Sends a request that arrives after its sender's `delay`. The requests of one turn, which is one step, share a
    /// place in the queue.
    #[inline(always)]
    pub fn send_request(
        &mut self,
        (now, step): (f64, u64),
        delay: f64,
        party: Party,
        request: Request,
    ) {
        let mut due = None;
        if self.latest_request != (step, party.owner, self.later.added()) {
            let time @ ..f64::INFINITY = after(now, delay) else { return };
            due = Some(self.due(now, time, self.precedence(party.owner), party.lot_holder));
        }
        let message = Message::Arrive(request);
        self.orders += usize::from(message.is_order());
        self.later.push_at(due, Some(delay), (party, message));
        self.latest_request = (step, party.owner, self.later.added());
    }

    /// Drops the waiting messages for which `keeps` returns false. Its first argument is the time at which a message is
    /// due.
    pub fn retain(&mut self, mut keeps: impl FnMut(f64, Owner, &Message) -> bool) {
        self.later.retain(|due, (party, message)| {
            let is_kept = keeps(due.time(), party.owner, message);
            self.orders -= usize::from(!is_kept && message.is_order());
            is_kept
        });
    }

    /// Turns a [`Message::Broadcast`] that is due `now` into one trader's wake-up.
    pub fn post_in_first_round(&mut self, now: f64, party: Party) {
        let due = Due::new(now, Precedence::Action, 0).with_lot(self.lot(party.lot_holder, now));
        self.horizon = now;
        self.later.push(due, (party, Message::News));
    }

    #[inline(always)]
    pub fn stay_busy_until(&mut self, time: f64) {
        self.busy_until = if time > self.busy_until { time } else { self.busy_until };
    }

    /// Tells a trader of its order. A plain source hears nothing.
    #[inline(always)]
    pub fn notify(&mut self, owner: Owner, notice: Notice) {
        if self.is_trader(owner) {
            self.notices.push_back((owner, notice));
        }
    }
}
