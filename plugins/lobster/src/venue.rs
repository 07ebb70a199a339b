//! Where a replay's orders go.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Book, Owner};

/// Where an executed order stood.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Standing {
    /// In the queue at its price.
    Queued,
    /// In no queue, as it was put in the book only for this trade.
    Unqueued,
    /// In the queue, but it traded at a better price, which may have been ahead of any trader's.
    Improved,
}

pub(crate) trait Venue {
    /// The recorded market. It is never crossed.
    fn book<T>(&self, look: impl FnOnce(&Book) -> T) -> T;
    fn rest(&mut self, side: Side, price: Price, shares: Quantity) -> OrderId;
    fn reduce(&mut self, id: OrderId, shares: Quantity);
    fn execute(&mut self, id: OrderId, shares: Quantity, standing: Standing);
    fn hidden(&mut self, resting: Side, price: Price, shares: Quantity, is_side_known: bool);
}

/// A market that holds nothing but the record.
impl Venue for Turn<'_> {
    #[inline]
    fn book<T>(&self, look: impl FnOnce(&Book) -> T) -> T {
        look(self.market().book())
    }

    #[inline]
    fn rest(&mut self, side: Side, price: Price, shares: Quantity) -> OrderId {
        self.submit(Order::limit(side, price, shares))
    }

    #[inline]
    fn reduce(&mut self, id: OrderId, shares: Quantity) {
        Turn::reduce(self, id, shares);
    }

    fn execute(&mut self, id: OrderId, shares: Quantity, _: Standing) {
        Turn::execute(self, id, shares);
    }

    fn hidden(&mut self, resting: Side, price: Price, shares: Quantity, _: bool) {
        self.report_hidden_trade(resting.opposite(), price, shares);
    }
}

/// An order that the side has no room for is left out, as a market would reject it.
pub(crate) fn rest(book: &mut Book, id: OrderId, (side, price, shares): (Side, Price, Quantity)) {
    book.try_rest(id, Owner(0), Order::limit(side, price, shares));
}
