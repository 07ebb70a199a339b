//! A market that holds the record and traders' orders, in one queue.
//!
//! The record goes on in a book of its own, as it was. Each of its orders shows in the market what the record has of
//! it, less what traders have taken.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Action, Book, Resting};

use crate::venue::{self, Venue};

pub(crate) struct Backtest<'a, 'b> {
    pub turn: &'a mut Turn<'b>,
    /// In the file's units, with the market's ids.
    pub record: &'a mut Book,
    /// The file's units in one of the market's.
    pub unit: Price,
}

/// A price in the market's units. One between two is moved away from the other side.
pub(crate) fn scaled(side: Side, price: Price, unit: Price) -> Price {
    (price + if side == Side::Sell { unit - 1 } else { 0 }) / unit
}

impl Backtest<'_, '_> {
    /// Gives up to `shares` to the traders' orders that come before the first order that `is_reached`, and returns
    /// the rest.
    fn fill(
        &mut self,
        side: Side,
        mut shares: Quantity,
        is_reached: impl Fn(&Resting) -> bool,
    ) -> Quantity {
        while shares > 0 {
            let ahead =
                self.turn.market().book().orders(side).take_while(|order| !is_reached(order));
            // Reducing by nothing is a look-up that makes the book keep an index.
            let Some(own) = { ahead }.find(|order| self.record.reduce(order.id, 0).is_none())
            else {
                break;
            };
            let traded = shares.min(own.quantity);
            if !self.turn.execute(own.id, traded) {
                break;
            }
            shares -= traded;
        }
        shares
    }

    fn is_shown(&self, id: OrderId) -> bool {
        self.turn.market().book().find(id).is_some()
    }
}

impl Venue for Backtest<'_, '_> {
    fn book<T>(&self, look: impl FnOnce(&Book) -> T) -> T {
        look(self.record)
    }

    /// It trades with any trader's order that it crosses.
    fn rest(&mut self, side: Side, price: Price, shares: Quantity) -> OrderId {
        let id = self.turn.submit(Order::limit(side, scaled(side, price, self.unit), shares));
        venue::rest(self.record, id, (side, price, shares));
        id
    }

    fn reduce(&mut self, id: OrderId, shares: Quantity) {
        self.record.reduce(id, shares);
        if self.is_shown(id) {
            self.turn.reduce(id, shares);
        }
    }

    fn execute(&mut self, id: OrderId, shares: Quantity, has_place: bool) {
        let Some(Resting { side, price, .. }) = self.record.reduce(id, 0) else { return };
        // An order that traders have taken was first in its queue, so all that is at its price came after it.
        let (price, is_queued) = (scaled(side, price, self.unit), has_place && self.is_shown(id));
        let left = self.fill(side, shares, |order| {
            let better = (order.price - price) * side.sign();
            better < 0 || if is_queued { order.id == id } else { better == 0 }
        });
        if left > 0 {
            self.turn.execute(id, left);
        }
        self.record.reduce(id, left);
        if left < shares {
            self.reduce(id, shares - left);
        }
    }

    /// A hidden order is behind all that is shown at its price.
    fn hidden(&mut self, resting: Side, price: Price, shares: Quantity) {
        let unit = self.unit;
        if let left @ 1.. = self.fill(resting, shares, |order| {
            (order.price.saturating_mul(unit) - price) * resting.sign() < 0
        }) {
            self.turn.report_hidden_trade(resting.opposite(), (price + unit / 2) / unit, left);
        }
    }
}

/// Warns of traders' orders that a backtest treats too well or too badly.
pub(crate) fn watch_orders(model: &mut Model, tick: Price) {
    let mut submitted = 0;
    model.observe(Watch::new().orders(), move |batch, output| {
        for event in batch.orders().iter().filter(|event| batch.name(event.owner) != "replay") {
            if event.action == Action::Submit {
                submitted = event.quantity;
                if event.price.is_some_and(|price| price % tick != 0) {
                    output.warn(format!(
                        "Replay: traders sent prices between the file's ticks of {tick}, which jump its queues as no real order could; \
                         use multiples of that, or `in_ticks: true`"
                    ));
                }
            } else if event.action == Action::Hide && event.quantity == submitted {
                output.warn("Replay: a trader's hidden order is filled only by recorded orders that cross it, and so too seldom");
            }
        }
    });
}
