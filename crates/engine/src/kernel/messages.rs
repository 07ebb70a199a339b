//! What passes between markets and those who trade in them, and the mail that carries it.

use std::collections::VecDeque;

use tickwalk_book::{Order, OrderId, Owner, Price, Quantity, Side};

use crate::kernel::agenda::{Due, Queue};
use crate::kernel::time::earlier;

/// What a source or a trader asks of a market.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Request {
    Submit { id: OrderId, order: Order, expiry: f64, replaces: Option<OrderId> },
    Reduce { id: OrderId, by: Quantity },
}

/// What a market tells a trader about one of its orders.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Notice {
    Filled(Fill),
    Withdrawn { id: OrderId, quantity: Quantity },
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
    Wake,
    Arrive(Request),
    Notice(Notice),
    Expire(OrderId),
}

/// How long a trader's requests and news take.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Delays {
    pub to_market: f64,
    pub from_market: f64,
}

/// Everything that is on its way.
pub(crate) struct Mail {
    /// Traders are numbered after all plain sources. It is the largest number if there are none.
    first_trader: u32,
    /// By owner; empty unless some trader has latency.
    pub delays: Vec<Delays>,
    /// Notices and then wake-ups that take no time. They go before anything else happens.
    pub notices: VecDeque<(Owner, Notice)>,
    pub wake_ups: VecDeque<Owner>,
    pub later: Queue<(Owner, Message)>,
    /// Nothing but a Poisson clock can fire before this time. Whatever is posted lowers it.
    pub horizon: f64,
    sequence: u64,
}

impl Mail {
    pub fn new(first_trader: Option<u32>, delayed_owners: usize) -> Mail {
        Mail {
            first_trader: first_trader.unwrap_or(u32::MAX),
            delays: vec![Delays::default(); delayed_owners],
            notices: VecDeque::new(),
            wake_ups: VecDeque::new(),
            later: Queue::new(),
            horizon: 0.0,
            sequence: 0,
        }
    }

    pub fn clear(&mut self) {
        self.notices.clear();
        self.wake_ups.clear();
        self.later.clear();
        self.sequence = 0;
    }

    pub fn len(&self) -> usize {
        self.notices.len() + self.wake_ups.len() + self.later.len()
    }

    pub fn has_traders(&self) -> bool {
        self.first_trader != u32::MAX
    }

    #[inline]
    pub fn is_trader(&self, owner: Owner) -> bool {
        owner.0 >= self.first_trader
    }

    #[inline]
    pub fn delays(&self, owner: Owner) -> Delays {
        self.delays.get(owner.0 as usize).copied().unwrap_or_default()
    }

    /// A place in the order of timed events.
    #[inline]
    pub fn due(&mut self, time: f64) -> Due {
        self.horizon = earlier(self.horizon, time);
        Due::new(time, &mut self.sequence)
    }

    pub fn post(&mut self, time: f64, owner: Owner, message: Message) {
        if time < f64::INFINITY {
            let due = self.due(time);
            self.later.push(due, (owner, message));
        }
    }

    /// Wakes a trader by news from its market, which takes its latency.
    pub fn wake_by_news(&mut self, now: f64, trader: Owner) {
        match self.delays(trader).from_market {
            0.0 => self.wake_ups.push_back(trader),
            delay => self.post(now + delay, trader, Message::Wake),
        }
    }

    /// Tells a trader of its order. A plain source hears nothing.
    #[inline(always)]
    pub fn notify(&mut self, now: f64, owner: Owner, notice: Notice) {
        if self.is_trader(owner) {
            match self.delays(owner).from_market {
                0.0 => self.notices.push_back((owner, notice)),
                delay => self.post(now + delay, owner, Message::Notice(notice)),
            }
        }
    }
}
