//! The one stream of events that every format is turned into.

use tickwalk_engine::{Price, Quantity, Side};

pub(crate) const MAX_PRICE: Price = 1_000_000_000_000_000;
pub(crate) const MAX_SHARES: i64 = 1_000_000_000_000;

/// A reader of one format.
pub(crate) trait Format: Send + Sync {
    /// The next message. An error names the file, the place and the cause.
    fn read(&mut self) -> Result<Option<Message>, String>;

    /// The second, on the file's own clock, from which times count.
    fn first_second(&self) -> i64;

    /// The records so far that the vendor has marked as following a gap in its feed.
    fn gaps(&self) -> u64 {
        0
    }

    /// The book after the last message, where a second file gives it.
    fn row(&self) -> Option<&Row> {
        None
    }
}

/// A message's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// 1: a new limit order.
    Submit,
    /// 2: part of an order is cancelled.
    Reduce,
    /// 3: an order is deleted.
    Delete,
    /// 4: a visible order trades.
    Execute,
    /// 5: a hidden order trades.
    Hidden,
    /// 6: an auction's cross.
    Cross,
    /// 7: trading halts or resumes.
    Halt,
}

/// One event of a recording: a row of a LOBSTER file, or part of what a Databento record says.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// Seconds since the whole second in which the file starts.
    pub time: f64,
    /// Its type.
    pub event: Event,
    /// The file's id of the order.
    pub order: i64,
    /// The shares.
    pub quantity: Quantity,
    /// In the file's units.
    pub price: Price,
    /// The side of the resting order.
    pub side: Side,
    /// Whether the recorded book may really be locked or crossed after it. Otherwise whatever it crosses has left unseen.
    pub(crate) may_cross: bool,
    /// Whether it is a hidden execution whose side the file does not give.
    pub(crate) lacks_side: bool,
    /// Whether its file does not name hidden trades, so that one is any trade for which no order was found.
    pub(crate) infers_hidden: bool,
    /// Whether it is an execution that the venue made at a better price for the aggressor than the order showed.
    pub(crate) is_improved: bool,
}

impl Event {
    /// In the order of LOBSTER's numbers.
    #[doc(hidden)]
    pub const ALL: [Event; 7] = [
        Event::Submit,
        Event::Reduce,
        Event::Delete,
        Event::Execute,
        Event::Hidden,
        Event::Cross,
        Event::Halt,
    ];

    /// Its name in the `messages` table.
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        ["submit", "reduce", "delete", "execute", "hidden", "cross", "halt"][self as usize]
    }
}

#[doc(hidden)]
impl Message {
    pub fn new(
        time: f64,
        event: Event,
        order: i64,
        (side, price, quantity): (Side, Price, Quantity),
    ) -> Message {
        Message {
            time,
            event,
            order,
            quantity,
            price,
            side,
            may_cross: false,
            lacks_side: false,
            infers_hidden: false,
            is_improved: false,
        }
    }

    /// Trading stops, or goes on again. What comes between only sets the book up.
    pub fn halt(time: f64, begins: bool) -> Message {
        Message::new(time, Event::Halt, 0, (Side::Sell, if begins { -1 } else { 1 }, 0))
    }

    /// Whether trading is halted after it, given whether it was before. A trade shows that a halt is over.
    pub fn leaves_halted(&self, was_halted: bool) -> bool {
        match self.event {
            Event::Halt => self.price != 1,
            event => was_halted && event != Event::Execute,
        }
    }
}

/// A row of a book file: the bids, and the asks.
pub(crate) type Row = [Levels; 2];

pub(crate) fn is_crossed([bids, asks]: &Row) -> bool {
    bids.occupied.first().zip(asks.occupied.first()).is_some_and(|(bid, ask)| bid.0 >= ask.0)
}

/// One side of a book row: its occupied levels, best first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Levels {
    pub occupied: Vec<(Price, Quantity)>,
    /// Whether the row has room for more, so that there are none.
    pub is_whole: bool,
}

impl Levels {
    /// The shares at a price, unless it lies beyond what the row shows.
    pub fn at(&self, side: Side, price: Price) -> Option<Quantity> {
        match self.occupied.iter().find(|level| (level.0 - price) * side.sign() <= 0) {
            Some(&(found, shares)) => Some(if found == price { shares } else { 0 }),
            None => self.is_whole.then_some(0),
        }
    }
}
