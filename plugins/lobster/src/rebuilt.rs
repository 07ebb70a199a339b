//! A recording's book, for fits.

use tickwalk_engine::{Book, OrderId, Price, Quantity, Side};

use crate::formats::Files;
use crate::message::Message;
use crate::tracker::Tracker;
use crate::venue::{Standing, Venue, rest};

/// The book of a recording, outside any run.
#[derive(Default)]
pub struct Rebuilt {
    tracker: Tracker,
    venue: Alone,
}

impl Rebuilt {
    /// Applies the message that `files` has just read, or any other without it.
    pub fn apply(&mut self, message: &Message, files: Option<&Files>) {
        self.tracker.follow(&mut self.venue, message, files.and_then(Files::row), true);
    }

    /// The book.
    pub fn book(&self) -> &Book {
        &self.venue.book
    }

    /// The recording's open orders, as the messages that would put them in a book at time 0.
    pub(crate) fn open_orders(&self) -> Vec<Message> {
        self.tracker.open_orders(self.book())
    }

    /// How many of the orders at a price only stand in for shares of the book file, and those shares.
    pub fn stand_ins(&self, side: Side, price: Price) -> (usize, Quantity) {
        self.tracker.stand_ins(side, price)
    }
}

/// A book outside any run.
#[derive(Default)]
pub(crate) struct Alone {
    pub book: Book,
    orders: u64,
}

impl Venue for Alone {
    fn book<T>(&self, look: impl FnOnce(&Book) -> T) -> T {
        look(&self.book)
    }

    fn rest(&mut self, side: Side, price: Price, shares: Quantity) -> OrderId {
        self.orders += 1;
        rest(&mut self.book, OrderId(self.orders), (side, price, shares));
        OrderId(self.orders)
    }

    fn reduce(&mut self, id: OrderId, shares: Quantity) {
        self.book.reduce(id, shares);
    }

    fn execute(&mut self, id: OrderId, shares: Quantity, _: Standing) {
        self.book.reduce(id, shares);
    }

    fn hidden(&mut self, _: Side, _: Price, _: Quantity, _: bool) {}
}
