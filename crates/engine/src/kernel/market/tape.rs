//! What a market records for its observers. Times count from the end of the warm-up.

use tickwalk_book::{Book, Level, OrderId, Owner, Price, Quantity, Side};

use crate::settings::Positive;

/// What an observer needs on the tape. The engine records only what some observer asks for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Watch {
    pub(crate) trades: bool,
    pub(crate) orders: bool,
    pub(crate) quotes: bool,
    pub(crate) lives: bool,
    pub(crate) every: Option<Positive>,
    pub(crate) levels: usize,
}

impl Watch {
    /// Asks for nothing. Each of the other methods adds something to record.
    pub fn new() -> Watch {
        Watch::default()
    }

    /// Also [`Batch::trades`](crate::Batch::trades).
    #[must_use]
    pub fn trades(self) -> Watch {
        Watch { trades: true, ..self }
    }

    /// Also [`Batch::orders`](crate::Batch::orders).
    #[must_use]
    pub fn orders(self) -> Watch {
        Watch { orders: true, ..self }
    }

    /// Also [`Batch::quotes`](crate::Batch::quotes).
    #[must_use]
    pub fn quotes(self) -> Watch {
        Watch { quotes: true, ..self }
    }

    /// Also [`Batch::lives`](crate::Batch::lives).
    #[must_use]
    pub fn lives(self) -> Watch {
        Watch { lives: true, ..self }
    }

    /// Also [`Batch::samples`](crate::Batch::samples), at times 0, `every`, 2 `every` and so on, up to the end of the run.
    #[must_use]
    pub fn samples(self, every: Positive) -> Watch {
        Watch { every: Some(every), ..self }
    }

    /// Makes each sample hold this many of the best levels of each side.
    #[must_use]
    pub fn levels(self, levels: usize) -> Watch {
        Watch { levels, ..self }
    }
}

/// Two orders met.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trade {
    /// When.
    pub time: f64,
    /// The step of the run. Records that have the same step had one cause.
    pub step: u64,
    /// The resting order's price, or the auction's.
    pub price: Price,
    /// The shares that changed hands.
    pub quantity: Quantity,
    /// The side of the incoming order. In an auction, the side of the order that arrived later.
    pub aggressor: Side,
    /// The sender of the incoming order.
    pub taker: Owner,
    /// The sender of the resting order.
    pub maker: Owner,
    /// Whether the resting order was outside the visible book.
    pub hidden: bool,
    /// Whether the trade was made by the auction at the end of a call.
    pub auction: bool,
}

impl Trade {
    /// The party on one side.
    #[inline]
    pub fn party(&self, side: Side) -> Owner {
        if side == self.aggressor { self.taker } else { self.maker }
    }
}

/// What happened to an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// The order was resting when observation began.
    Open,
    /// The order reached the market.
    Submit,
    /// The order traded. Of a trade's two records, the resting order's comes first.
    Fill,
    /// Some of the order was withdrawn, and the rest keeps its place.
    Reduce,
    /// All that remained was withdrawn, or could not rest.
    Cancel,
    /// All that remained reached its expiry.
    Expire,
    /// The whole order was refused.
    Reject,
    /// A request to cancel, reduce or replace the order came when the order no longer rested.
    Miss,
    /// The order is a stop order, and waits for a trade at its stop price.
    Stop,
    /// A trade reached the order's stop price, and set the order off.
    Trigger,
    /// These shares of the order rest, but the book does not show them.
    Hide,
    /// These shares of an iceberg came into view, at the back of the queue.
    Refill,
    /// The order joined a call.
    Call,
}

impl Action {
    /// The action's name in the `orders` table.
    pub fn name(self) -> &'static str {
        [
            "open", "submit", "fill", "reduce", "cancel", "expire", "reject", "miss", "stop",
            "trigger", "hide", "refill", "call",
        ][self as usize]
    }
}

/// One thing that happened to one order.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OrderEvent {
    /// When.
    pub time: f64,
    /// The step of the run.
    pub step: u64,
    /// The order's sender; for a miss, the sender of the request.
    pub owner: Owner,
    /// The order.
    pub order: OrderId,
    /// What happened.
    pub action: Action,
    /// The order's side. A miss has none.
    pub side: Option<Side>,
    /// The order's limit, or a fill's price.
    pub price: Option<Price>,
    /// The shares that the action concerns.
    pub quantity: Quantity,
}

/// What a trader's position is worth to it, beyond the fundamental value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PrivateWorth {
    /// The sum of the trader's private values, counted from a position of zero.
    pub value: f64,
    /// Whether the position is past the trader's `max_position`. Each share past that limit has the value of the last
    /// share within it.
    pub is_past_limit: bool,
}

/// A trader was present at time 0, or entered, or left.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LifeEvent {
    /// When.
    pub time: f64,
    /// The step of the run.
    pub step: u64,
    /// The trader.
    pub owner: Owner,
    /// When the trader entered. The time is negative if it entered in the warm-up.
    pub entered: f64,
    /// Why the trader left, if it did.
    pub left: Option<&'static str>,
    /// Whether the trader left by a [transfer](crate::Turn::transfer), so that a newcomer has its holdings.
    pub has_heir: bool,
    /// The market's last price at the time of this record.
    pub last_price: Price,
    /// The trader's settled cash at that time, less its deposits.
    pub cash: i64,
    /// The trader's settled shares at that time.
    pub position: i64,
    /// The private worth of the trader's position at that time, if it has private values and this is its first market.
    pub private: Option<PrivateWorth>,
}

/// The top of a book.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Quote {
    /// The best bid.
    pub bid: Option<Price>,
    /// The best ask.
    pub ask: Option<Price>,
    /// The shares at the best bid.
    pub bid_quantity: Quantity,
    /// The shares at the best ask.
    pub ask_quantity: Quantity,
    /// The shares of all bids.
    pub bid_depth: Quantity,
    /// The shares of all asks.
    pub ask_depth: Quantity,
}

impl Quote {
    #[inline]
    pub(crate) fn of(book: &Book) -> Quote {
        Quote {
            bid: book.best(Side::Buy),
            ask: book.best(Side::Sell),
            bid_quantity: book.best_quantity(Side::Buy),
            ask_quantity: book.best_quantity(Side::Sell),
            bid_depth: book.depth(Side::Buy),
            ask_depth: book.depth(Side::Sell),
        }
    }

    /// The best price on a side.
    #[inline]
    pub fn best(&self, side: Side) -> Option<Price> {
        [self.bid, self.ask][side as usize]
    }

    /// The shares on a whole side.
    #[inline]
    pub fn depth(&self, side: Side) -> Quantity {
        [self.bid_depth, self.ask_depth][side as usize]
    }

    /// Halfway between the bid and the ask, while there is a [spread](Self::spread).
    #[inline]
    pub fn mid(&self) -> Option<f64> {
        self.spread().and(Some((self.bid? + self.ask?) as f64 / 2.0))
    }

    /// The ask less the bid. There is none while a side is empty, or while the quotes meet or cross, as they may in a
    /// call.
    #[inline]
    pub fn spread(&self) -> Option<Price> {
        Some(self.ask? - self.bid?).filter(|&spread| spread > 0)
    }
}

/// A market at one moment, as the last event at or before that moment left it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The moment.
    pub time: f64,
    /// The step of the run after which the sample was taken.
    pub step: u64,
    /// The top of the book.
    pub quote: Quote,
    /// The price of the last trade, or the opening price.
    pub last_price: Price,
    pub(crate) levels: Option<Box<[Vec<Level>; 2]>>,
}

impl Sample {
    /// The best occupied prices of a side, as many as [`Watch::levels`] asked for.
    pub fn levels(&self, side: Side) -> &[Level] {
        self.levels.as_ref().map_or(&[], |levels| &levels[side as usize])
    }
}

/// The records of one batch.
#[derive(Debug, Default)]
pub(crate) struct Tape {
    /// What is recorded now. In the warm-up that is only what stop rules need.
    pub recording: Watch,
    /// The last price and the step when observation began.
    pub first_price: Price,
    pub first_step: u64,
    pub trades: Vec<Trade>,
    pub orders: Vec<OrderEvent>,
    pub quotes: Vec<Sample>,
    pub lives: Vec<LifeEvent>,
    /// A list for each observer that takes samples.
    pub samples: Vec<Vec<Sample>>,
}

impl Tape {
    /// Copies `other` into this tape's own lists, which keep the memory that they have allocated.
    pub fn copy_from(&mut self, other: &Tape) {
        let Tape { recording, first_price, first_step, trades, orders, quotes, lives, samples } =
            other;
        self.lives.clone_from(lives);
        (self.recording, self.first_price, self.first_step) =
            (*recording, *first_price, *first_step);
        self.trades.clone_from(trades);
        self.orders.clone_from(orders);
        self.quotes.clone_from(quotes);
        self.samples.clone_from(samples);
    }

    pub fn clear(&mut self) {
        self.trades.clear();
        self.orders.clear();
        self.quotes.clear();
        // The first batch lists every trader, so the list may have grown far longer than later batches need.
        self.lives.clear();
        self.lives.shrink_to(1024);
        self.samples.iter_mut().for_each(Vec::clear);
    }
}
