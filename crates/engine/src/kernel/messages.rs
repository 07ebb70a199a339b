//! What passes between markets and those who trade in them, and the mail that carries it.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use tickwalk_book::{Order, OrderId, Owner, Price, Quantity, Side};

use crate::decimal::after;
use crate::kernel::agenda::{Due, Precedence, Queue};
use crate::kernel::budget::BYTES_IN_AN_ACCOUNT;
use crate::kernel::time::earlier;
use crate::random::{Key, Lots};

/// What a source or a trader asks of a market.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Request {
    Submit { id: OrderId, order: Order, expiry: f64, replaces: Option<OrderId> },
    Reduce { id: OrderId, by: Quantity },
}

/// What a market tells a trader about one of its orders.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Notice {
    /// With its fee. A message of its own would cost a Poisson draw, and so let fees change the path.
    Filled(Fill, f64),
    Withdrawn(Withdrawal),
}

/// Shares of one of a trader's orders are gone, and did not trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Withdrawal {
    /// The order.
    pub order: OrderId,
    /// The shares. After a partial cancel, the order goes on with the others.
    pub quantity: Quantity,
    /// Why.
    pub reason: WithdrawalReason,
}

/// Why shares were withdrawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WithdrawalReason {
    /// The market refused the order.
    Rejected,
    /// Someone cancelled them, or they could neither trade nor rest.
    Cancelled,
    /// The order reached its expiry.
    Expired,
}

impl WithdrawalReason {
    /// `"rejected"`, `"cancelled"` or `"expired"`.
    pub fn name(self) -> &'static str {
        ["rejected", "cancelled", "expired"][self as usize]
    }
}

/// One of a trader's orders traded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fill {
    /// The order.
    pub order: OrderId,
    /// Whether the trader bought or sold.
    pub side: Side,
    /// The price of the trade.
    pub price: Price,
    /// The shares traded.
    pub quantity: Quantity,
}

/// Something that happens to a source or a trader, or to its order, at a set time.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Message {
    /// At a time that was asked for.
    Wake,
    /// A wake-up by a trade or a quote.
    News,
    Arrive(Request),
    Notice(Notice),
    Expire(OrderId),
    /// The time that a rule asked for.
    Rule,
}

impl Message {
    fn is_order(&self) -> bool {
        matches!(self, Message::Arrive(Request::Submit { .. }))
    }
}

/// How long a trader's requests and news take.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Delays {
    pub to_market: f64,
    pub from_market: f64,
}

/// Everything that is on its way.
#[derive(Clone)]
pub(crate) struct Mail {
    /// Owners are numbered in this order: plain sources, traders, timed systems.
    traders: Range<u32>,
    /// By owner; empty unless some trader has latency.
    pub delays: Vec<Delays>,
    /// Notices that have just been sent, and then wake-ups that take no time. They go before anything else
    /// happens.
    pub notices: VecDeque<(Owner, Notice)>,
    pub wake_ups: VecDeque<Owner>,
    pub later: Queue<(Owner, Message)>,
    /// How many of those are orders.
    orders: usize,
    /// Nothing but a Poisson clock can fire before this time. Whatever is posted lowers it.
    pub horizon: f64,
    lots: Lots,
    /// By owner, whose lots it takes: a trader in several markets has one lot in all. Empty if there is none.
    lot_holders: Arc<[u32]>,
    /// The time of the latest timed event, and the last round that has begun there.
    round: (f64, u32),
}

impl Mail {
    pub fn new(traders: Range<u32>, delayed_owners: usize, lot_holders: Vec<u32>) -> Mail {
        Mail {
            traders,
            delays: vec![Delays::default(); delayed_owners],
            notices: VecDeque::new(),
            wake_ups: VecDeque::new(),
            later: Queue::new(),
            orders: 0,
            horizon: 0.0,
            lots: Lots::default(),
            lot_holders: lot_holders.into(),
            round: (0.0, 0),
        }
    }

    pub fn restart(&mut self, run: Key) {
        self.notices.clear();
        self.wake_ups.clear();
        self.later.clear();
        (self.lots, self.round, self.orders) = (Lots::new(run), (0.0, 0), 0);
    }

    /// Draws the lots of all that waits again.
    pub fn reseed(&mut self, run: Key) {
        self.lots = Lots::new(run);
        let mut later = std::mem::replace(&mut self.later, Queue::new());
        later.reorder(|due, &(owner, _)| due.with_lot(self.lot(owner, due.time())));
        self.later = later;
    }

    pub fn len(&self) -> usize {
        self.notices.len() + self.wake_ups.len() + self.later.len()
    }

    pub fn bytes(&self) -> usize {
        self.notices.len() * size_of::<(Owner, Notice)>()
            + self.wake_ups.len() * size_of::<Owner>()
            + self.later.bytes()
            + self.orders * BYTES_IN_AN_ACCOUNT
    }

    /// Takes out the message that is due first.
    #[inline(always)]
    pub fn take_next(&mut self) -> Option<(Owner, Message)> {
        let next = self.later.pop()?;
        self.orders -= usize::from(next.1.is_order());
        Some(next)
    }

    pub fn has_traders(&self) -> bool {
        !self.traders.is_empty()
    }

    #[inline]
    pub fn is_trader(&self, owner: Owner) -> bool {
        self.traders.contains(&owner.0)
    }

    /// Of a firing: a timed system's comes after all others.
    #[inline]
    pub fn precedence(&self, owner: Owner) -> Precedence {
        if owner.0 >= self.traders.end { Precedence::System } else { Precedence::Action }
    }

    #[inline]
    pub fn delays(&self, owner: Owner) -> Delays {
        self.delays.get(owner.0 as usize).copied().unwrap_or_default()
    }

    /// A place in the order of timed events.
    #[inline]
    pub fn due(&mut self, now: f64, time: f64, precedence: Precedence, owner: Owner) -> Due {
        self.horizon = earlier(self.horizon, time);
        let round = if time == now { self.round_at(now) + 1 } else { 0 };
        Due::new(time, precedence, round).with_lot(self.lot(owner, time))
    }

    /// What breaks an agent's ties at an instant.
    #[inline]
    pub fn lot(&self, Owner(id): Owner, time: f64) -> u64 {
        self.lots.of(self.lot_holders.get(id as usize).copied().unwrap_or(id), time)
    }

    #[inline]
    fn round_at(&self, now: f64) -> u32 {
        if self.round.0 == now { self.round.1 } else { 0 }
    }

    /// The event that was `due` happens.
    #[inline]
    pub fn reach(&mut self, due: Due) {
        if due.round() > 0 {
            self.round = (due.time(), due.round().max(self.round_at(due.time())));
        }
    }

    #[inline(always)]
    pub fn post(&mut self, now: f64, time: f64, owner: Owner, message: Message) {
        let precedence = match message {
            Message::Expire(_) => Precedence::Expiry,
            Message::Rule => Precedence::Rule,
            Message::Notice(_) => Precedence::Notice,
            Message::Wake | Message::News | Message::Arrive(_) => self.precedence(owner),
        };
        if time < f64::INFINITY {
            let due = self.due(now, time, precedence, owner);
            self.orders += usize::from(message.is_order());
            let is_far = matches!(message, Message::Expire(_) | Message::Wake | Message::Rule);
            self.later.push(due, (owner, message), is_far);
        }
    }

    /// Sends a message that takes `delay`.
    fn send(&mut self, now: f64, delay: f64, owner: Owner, message: Message) {
        self.post(now, after(now, delay), owner, message);
    }

    /// Wakes traders by one piece of news from their market, which takes each its latency.
    pub fn wake_by_news(&mut self, now: f64, traders: impl Iterator<Item = Owner>) {
        let mut at_once = Vec::new();
        for trader in traders {
            match self.delays(trader).from_market {
                0.0 => at_once.push((self.lot(trader, now), trader)),
                delay => self.send(now, delay, trader, Message::News),
            }
        }
        at_once.sort_unstable();
        self.wake_ups.extend(at_once.into_iter().map(|(_, trader)| trader));
    }

    /// Tells a trader of its order. A plain source hears nothing.
    #[inline(always)]
    pub fn notify(&mut self, owner: Owner, notice: Notice) {
        if self.is_trader(owner) {
            self.notices.push_back((owner, notice));
        }
    }
}
