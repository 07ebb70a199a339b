//! A market that holds the record and traders' orders, in one queue.
//!
//! The record goes on in a book of its own, as it was. Each of its orders shows in the market what the record has of
//! it, less what traders have taken.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Action, Book, Resting};

use crate::venue::{self, Standing, Venue};

const CLOSED: &str = "Replay: traders sent orders while the recorded market was halted or not yet open, and those were rejected";
/// Where the ids begin of recorded orders that never reach the market.
const UNSHOWN: u64 = 1 << 62;

/// What a backtest keeps between turns.
#[derive(Default)]
pub(crate) struct Record {
    /// In the file's units, with the market's ids.
    pub book: Book,
    is_closed: bool,
    /// The shares that traders had taken from each side's orders that the record has deleted at this instant. An order that
    /// is moved comes back as a new order or as a trade, and neither must offer them again.
    taken: [Quantity; 2],
    /// The price of the order that the record has last deleted on each side, at this instant.
    deleted: [Option<Price>; 2],
    unshown: u64,
    /// How often a trader's order got nothing, though the file leaves open that it would have traded.
    pub doubtful_fills: u64,
}

pub(crate) struct Backtest<'a, 'b> {
    pub turn: &'a mut Turn<'b>,
    pub record: &'a mut Record,
    /// The file's units in one of the market's.
    pub unit: Price,
    /// See [`Message::infers_hidden`](crate::message::Message::infers_hidden).
    pub infers_hidden: bool,
}

/// A price in the market's units. One between two is moved away from the other side.
pub(crate) fn scaled(side: Side, price: Price, unit: Price) -> Price {
    (price + if side == Side::Sell { unit - 1 } else { 0 }).div_euclid(unit)
}

impl Record {
    pub fn begin_instant(&mut self) {
        (self.taken, self.deleted) = Default::default();
    }

    pub fn set_closed(&mut self, turn: &mut Turn, is_closed: bool) {
        if std::mem::replace(&mut self.is_closed, is_closed) != is_closed {
            turn.close_market(is_closed.then_some(CLOSED));
        }
    }

    /// Reducing by nothing is a look-up that makes the book keep an index.
    fn find(&mut self, id: OrderId) -> Option<Resting> {
        self.book.reduce(id, 0)
    }
}

impl Backtest<'_, '_> {
    /// The first of the traders' orders on a side that comes before any order that `is_beyond`.
    fn first_own(&mut self, side: Side, is_beyond: impl Fn(&Resting) -> bool) -> Option<Resting> {
        let market = self.turn.market();
        market
            .book()
            .orders(side)
            .take_while(|order| !is_beyond(order))
            .find(|order| self.record.find(order.id).is_none())
    }

    fn first_own_at(&mut self, side: Side, price: Price) -> Option<Resting> {
        let market = self.turn.market();
        market.book().orders_at(side, price).find(|order| self.record.find(order.id).is_none())
    }

    /// Gives up to `shares` of a recorded trade to the traders' orders that come before any order that `is_beyond` its reach,
    /// and returns the rest. A trade that passed over a recorded order would have passed over those behind it too. Where
    /// `is_in_doubt`, the file does not show that it was the order's turn.
    fn fill(
        &mut self,
        side: Side,
        mut shares: Quantity,
        is_beyond: impl Fn(&Resting) -> bool,
        is_in_doubt: impl Fn(&Resting) -> bool,
    ) -> Quantity {
        let mut withheld = 0;
        while shares > 0
            && let Some(own) = self.first_own(side, &is_beyond)
        {
            let is_first = self
                .turn
                .market()
                .book()
                .orders(side)
                .next()
                .is_some_and(|first| first.id == own.id);
            if !is_first || self.record.is_closed || is_in_doubt(&own) {
                self.record.doubtful_fills += 1;
                break;
            }
            // The aggressor may be a recorded order that has moved here, after traders took some of its shares.
            let taken = &mut self.record.taken[side.opposite() as usize];
            let gone = shares.min(*taken);
            (*taken, shares, withheld) = (*taken - gone, shares - gone, withheld + gone);
            let traded = shares.min(own.quantity);
            if traded == 0 || !self.turn.execute(own.id, traded) {
                break;
            }
            shares -= traded;
        }
        shares + withheld
    }

    fn shown(&self, id: OrderId) -> Quantity {
        self.turn.market().book().find(id).map_or(0, |order| order.quantity)
    }

    fn reduce_shown(&mut self, id: OrderId, shares: Quantity) {
        if self.shown(id) > 0 {
            self.turn.reduce(id, shares);
        }
    }
}

impl Venue for Backtest<'_, '_> {
    fn book<T>(&self, look: impl FnOnce(&Book) -> T) -> T {
        look(&self.record.book)
    }

    /// It trades with any trader's order that it crosses. In a halt that order is cancelled, as no auction is held for it.
    /// So is a trader's order at the same price, since an order that is set up in a halt may really be ahead of it.
    fn rest(&mut self, side: Side, price: Price, shares: Quantity) -> OrderId {
        let limit = scaled(side, price, self.unit);
        let is_beyond = |order: &Resting| (order.price - limit) * side.sign() > 0;
        while self.record.is_closed
            && let Some(own) = self
                .first_own(side.opposite(), is_beyond)
                .or_else(|| self.first_own_at(side, limit))
        {
            self.record.doubtful_fills += 1;
            self.turn.cancel(own.id);
        }
        let gone = shares.min(self.record.taken[side as usize]);
        self.record.taken[side as usize] -= gone;
        let id = if gone < shares {
            self.turn.submit(Order::limit(side, limit, shares - gone))
        } else {
            self.record.unshown += 1;
            OrderId(UNSHOWN + self.record.unshown)
        };
        venue::rest(&mut self.record.book, id, (side, price, shares));
        id
    }

    fn reduce(&mut self, id: OrderId, shares: Quantity) {
        if let Some(order) =
            self.record.book.reduce(id, shares).filter(|order| order.quantity <= shares)
        {
            self.record.deleted[order.side as usize] = Some(order.price);
            self.record.taken[order.side as usize] += order.quantity.saturating_sub(self.shown(id));
        }
        self.reduce_shown(id, shares);
    }

    fn execute(&mut self, id: OrderId, shares: Quantity, standing: Standing) {
        let has_place = standing != Standing::Unqueued;
        let Some(Resting { side, price, .. }) = self.record.find(id) else { return };
        // An order that traders have taken was first in its queue, so all that is at its price came after it.
        let (price, is_queued) = (scaled(side, price, self.unit), has_place && self.shown(id) > 0);
        let is_beyond = |order: &Resting| {
            let better = (order.price - price) * side.sign();
            better < 0 || if is_queued { order.id == id } else { better == 0 }
        };
        let left = self.fill(side, shares, is_beyond, |_| standing == Standing::Improved);
        if left > 0 {
            self.turn.execute(id, left);
        }
        self.record.book.reduce(id, shares);
        if left < shares {
            self.reduce_shown(id, shares - left);
        }
    }

    /// A hidden order is behind all that is shown at its price. That is in doubt if its side is a guess, or if an order at
    /// its price has just been deleted, since the trade may really have been with that order.
    fn hidden(&mut self, resting: Side, price: Price, shares: Quantity, is_side_known: bool) {
        let is_hidden = is_side_known
            && !(self.infers_hidden && self.record.deleted[resting as usize] == Some(price));
        let unit = self.unit;
        let better = |order: &Resting| (order.price.saturating_mul(unit) - price) * resting.sign();
        if let left @ 1.. = self.fill(
            resting,
            shares,
            |order| better(order) < 0,
            |order| !is_hidden && better(order) == 0,
        ) {
            self.turn.report_hidden_trade(
                resting.opposite(),
                (price + unit / 2).div_euclid(unit),
                left,
            );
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
