//! Applies messages to a market by order id. Nothing is matched again: the file says who traded.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use tickwalk_engine::prelude::*;
use tickwalk_engine::{Book, Resting};

use crate::message::{Event, Message, Row, is_crossed};
use crate::parked::Parked;
use crate::venue::{Standing, Venue};

/// What a replay did, in the order of [`NAMES`]. Stored runs have these positions.
pub(crate) type Counts = [u64; NAMES.len()];
pub(crate) const NAMES: [&str; 12] = [
    "messages",
    "visible_shares",
    "hidden_shares",
    "crosses",
    "halts",
    "unknown_orders",
    "stale_orders",
    "corrections",
    "top_right_rows",
    "book_rows",
    "locked_rows",
    "inferred_sides",
];
const MESSAGES: usize = 0;
const VISIBLE: usize = 1;
const HIDDEN: usize = 2;
const CROSSES: usize = 3;
const HALTS: usize = 4;
pub(crate) const UNKNOWN: usize = 5;
pub(crate) const STALE: usize = 6;
pub(crate) const CORRECTIONS: usize = 7;
const TOP_RIGHT: usize = 8;
const BOOK_ROWS: usize = 9;
pub(crate) const LOCKED: usize = 10;
pub(crate) const INFERRED: usize = 11;

/// It holds the orders that the file has not closed, and no more.
#[derive(Default)]
pub(crate) struct Tracker {
    /// Each of the file's orders that rests: its id here, and its shares.
    known: FxHashMap<i64, (OrderId, Quantity)>,
    /// The reverse.
    file_ids: FxHashMap<OrderId, i64>,
    /// The orders that stand in for shares that only the book file shows, by level and oldest first.
    stand_ins: FxHashMap<(bool, Price), VecDeque<(OrderId, Quantity)>>,
    /// The file's orders that have lost shares by no message of their own, and so may be named when they are gone.
    trimmed: FxHashSet<i64>,
    parked: Parked,
    /// The price of the last trade, and its resting side by the tick rule.
    last_trade: Option<(Price, Side)>,
    /// Whether to ignore the side that the file gives hidden executions.
    pub infers_sides: bool,
    pub counts: Counts,
}

impl Tracker {
    /// Applies a message, and then corrects the book by its row or only scores it. Returns the resting side.
    #[inline]
    pub fn follow(
        &mut self,
        venue: &mut impl Venue,
        message: &Message,
        row: Option<&Row>,
        corrects: bool,
    ) -> Side {
        let side = self.apply(venue, message);
        if !self.parked.is_empty() {
            self.release(venue);
            self.counts[LOCKED] += u64::from(row.is_none() && !self.parked.is_empty());
        }
        if let Some(row) = row {
            self.counts[LOCKED] += u64::from(is_crossed(row));
            if corrects && !is_crossed(row) {
                self.correct(venue, row);
            }
            venue.book(|book| self.score(book, row));
        }
        side
    }

    fn apply(&mut self, venue: &mut impl Venue, message: &Message) -> Side {
        let Message { event, order, quantity, price, mut side, may_cross, .. } = *message;
        self.counts[MESSAGES] += 1;
        match event {
            Event::Submit => {
                if let Some(&(id, shares)) = self.known.get(&order) {
                    self.counts[STALE] += 1;
                    self.withdraw(venue, id, shares);
                }
                self.parked.reduce(order, Quantity::MAX);
                if may_cross && best_from(venue, side.opposite(), price).is_some() {
                    self.parked.add(order, side, price, quantity);
                } else {
                    self.admit(venue, order, (side, price, quantity));
                }
            }
            Event::Reduce | Event::Delete => {
                let by = if event == Event::Delete { Quantity::MAX } else { quantity };
                if let Some(&(id, shares)) = self.known.get(&order) {
                    self.withdraw(venue, id, by.min(shares));
                } else if !self.parked.reduce(order, by) {
                    self.counts[UNKNOWN] += u64::from(!self.trimmed.contains(&order));
                    self.trim(venue, side, price, quantity, true);
                }
                if event == Event::Delete && !self.trimmed.is_empty() {
                    self.trimmed.remove(&order);
                }
            }
            Event::Execute => self.execute(venue, message),
            Event::Hidden => {
                let is_side_known = !(message.lacks_side || self.infers_sides);
                if !is_side_known {
                    self.counts[INFERRED] += 1;
                    side = venue.book(|book| self.hidden_side(book, price)).unwrap_or(side);
                }
                self.counts[HIDDEN] += quantity;
                self.note_trade(price, side);
                venue.hidden(side, price, quantity, is_side_known);
            }
            Event::Cross => self.counts[CROSSES] += 1,
            Event::Halt => self.counts[HALTS] += 1,
        }
        side
    }

    /// By Lee and Ready's rule: a trade above the mid is with a resting seller, and one at the mid goes by the last move.
    fn hidden_side(&self, book: &Book, price: Price) -> Option<Side> {
        let above = match Side::BOTH.map(|side| book.best(side)) {
            [Some(bid), Some(ask)] => 2 * price - bid - ask,
            [Some(bid), None] => -i64::from(price <= bid),
            [None, ask] => i64::from(ask.is_some_and(|ask| price >= ask)),
        };
        side_of(above).or_else(|| self.side_by_move(price))
    }

    /// The resting side of a trade by the tick rule, unless it is the first.
    fn side_by_move(&self, price: Price) -> Option<Side> {
        self.last_trade.map(|(last, side)| side_of(price - last).unwrap_or(side))
    }

    fn note_trade(&mut self, price: Price, side: Side) {
        self.last_trade = Some((price, self.side_by_move(price).unwrap_or(side)));
    }

    fn execute(&mut self, venue: &mut impl Venue, message: &Message) {
        let Message { order, quantity, price, side, may_cross, .. } = *message;
        self.counts[VISIBLE] += quantity;
        self.note_trade(price, side);
        if !may_cross {
            // Trades take the best price first, so anything better has left unseen.
            self.clear_to(venue, side, price + side.sign());
        }
        let rests_there = |&(id, shares): &(OrderId, Quantity)| {
            // Mostly it is the oldest. If not, `find` is quick once any order has been withdrawn.
            let resting = venue.book(|book| {
                book.orders_at(side, price)
                    .next()
                    .filter(|first| first.id == id)
                    .or_else(|| book.find(id))
            });
            shares >= quantity
                && resting.is_some_and(|order| (order.side, order.price) == (side, price))
        };
        if let Some((id, _)) = self.known.get(&order).copied().filter(rests_there) {
            venue.execute(
                id,
                quantity,
                if message.is_improved { Standing::Improved } else { Standing::Queued },
            );
            return self.forget(id, quantity);
        }
        // The trade happened, so its order is put in the book for it.
        if self.parked.reduce(order, quantity) || may_cross {
            self.park_to(venue, side.opposite(), price);
        } else {
            self.counts[UNKNOWN] +=
                u64::from(!self.known.contains_key(&order) && !self.trimmed.contains(&order));
            self.trim(venue, side, price, quantity, true);
        }
        let id = self.place(venue, side, price, quantity);
        venue.execute(id, quantity, Standing::Unqueued);
    }

    fn admit(
        &mut self,
        venue: &mut impl Venue,
        order: i64,
        (side, price, shares): (Side, Price, Quantity),
    ) {
        let id = self.place(venue, side, price, shares);
        self.known.insert(order, (id, shares));
        self.file_ids.insert(id, order);
    }

    /// An order that rests has met nothing, so whatever it would cross has left unseen.
    fn place(
        &mut self,
        venue: &mut impl Venue,
        side: Side,
        price: Price,
        quantity: Quantity,
    ) -> OrderId {
        self.clear_to(venue, side.opposite(), price);
        venue.rest(side, price, quantity)
    }

    #[cold]
    fn release(&mut self, venue: &mut impl Venue) {
        for side in Side::BOTH {
            while let Some((order, price, shares)) =
                self.parked.release(side, venue.book(|book| book.best(side.opposite())))
            {
                self.admit(venue, order, (side, price, shares));
            }
        }
    }

    /// Parks the file's orders of a side at `price` or better.
    fn park_to(&mut self, venue: &mut impl Venue, side: Side, price: Price) {
        let reached: Vec<_> = venue.book(|book| {
            book.orders(side).take_while(|order| (order.price - price) * side.sign() >= 0).collect()
        });
        for resting in reached {
            if let Some(&order) = self.file_ids.get(&resting.id) {
                self.withdraw(venue, resting.id, resting.quantity);
                self.parked.add(order, side, resting.price, resting.quantity);
            }
        }
    }

    /// Removes a side's orders at `price` or better.
    fn clear_to(&mut self, venue: &mut impl Venue, side: Side, price: Price) {
        while let Some(best) = best_from(venue, side, price) {
            self.counts[STALE] += venue.book(|book| book.orders_at(side, best).count()) as u64;
            self.trim(venue, side, best, Quantity::MAX, false);
        }
    }

    /// The file's open orders, each under its id there, as the messages that would put them in a book at time 0.
    pub fn open_orders(&self, book: &Book) -> Vec<Message> {
        let orders = Side::BOTH.into_iter().flat_map(|side| book.orders(side));
        let submit = |Resting { id, side, price, quantity, .. }| {
            Some(Message::new(
                0.0,
                Event::Submit,
                *self.file_ids.get(&id)?,
                (side, price, quantity),
            ))
        };
        orders.filter_map(submit).collect()
    }

    /// How many of the orders at a price only stand in for shares of the book file, and those shares.
    pub fn stand_ins(&self, side: Side, price: Price) -> (usize, Quantity) {
        let level = self.stand_ins.get(&(side == Side::Buy, price));
        level.map_or((0, 0), |level| (level.len(), level.iter().map(|order| order.1).sum()))
    }

    /// Takes shares off a level: from stand-ins first and then, unless `stand_ins_only`, from the oldest orders.
    fn trim(
        &mut self,
        venue: &mut impl Venue,
        side: Side,
        price: Price,
        mut shares: Quantity,
        stand_ins_only: bool,
    ) {
        let level = (side == Side::Buy, price);
        if let Some(stand_ins) = self.stand_ins.get_mut(&level) {
            while let Some((id, left)) = stand_ins.front_mut().filter(|_| shares > 0) {
                let taken = shares.min(*left);
                venue.reduce(*id, taken);
                (shares, *left) = (shares - taken, *left - taken);
                stand_ins.pop_front_if(|(_, left)| *left == 0);
            }
            if stand_ins.is_empty() {
                self.stand_ins.remove(&level);
            }
        }
        while shares > 0 && !stand_ins_only {
            let Some(oldest) = venue.book(|book| book.orders_at(side, price).next()) else { break };
            self.trimmed.extend(self.file_ids.get(&oldest.id));
            let taken = shares.min(oldest.quantity);
            shares -= taken;
            self.withdraw(venue, oldest.id, taken);
        }
    }

    fn withdraw(&mut self, venue: &mut impl Venue, id: OrderId, shares: Quantity) {
        venue.reduce(id, shares);
        self.forget(id, shares);
    }

    fn forget(&mut self, id: OrderId, shares: Quantity) {
        let Some(&order) = self.file_ids.get(&id) else { return };
        match self.known.get_mut(&order) {
            Some((_, left)) if *left > shares => *left -= shares,
            _ => {
                self.known.remove(&order);
                self.file_ids.remove(&id);
            }
        }
    }

    /// Makes the levels that the book row shows agree with it.
    fn correct(&mut self, venue: &mut impl Venue, row: &Row) {
        for (side, levels) in Side::BOTH.into_iter().zip(row) {
            let surplus: Vec<_> = venue.book(|book| {
                let own = book
                    .levels(side)
                    .map_while(|level| Some((level, levels.at(side, level.price)?)));
                own.filter(|(level, shown)| level.quantity > *shown).collect()
            });
            for (level, shown) in surplus {
                self.counts[CORRECTIONS] += 1;
                self.trim(venue, side, level.price, level.quantity - shown, false);
            }
        }
        for (side, levels) in Side::BOTH.into_iter().zip(row) {
            for &(price, shown) in &levels.occupied {
                if let lacking @ 1.. = shown - venue.book(|book| book.quantity_at(side, price)) {
                    self.counts[CORRECTIONS] += 1;
                    let id = self.place(venue, side, price, lacking);
                    let level = self.stand_ins.entry((side == Side::Buy, price)).or_default();
                    level.push_back((id, lacking));
                }
            }
        }
    }

    fn score(&mut self, book: &Book, row: &Row) {
        let top = |side: Side| book.levels(side).next().map(|level| (level.price, level.quantity));
        self.counts[BOOK_ROWS] += 1;
        let is_right = |side: Side| top(side) == row[side as usize].occupied.first().copied();
        self.counts[TOP_RIGHT] += u64::from(Side::BOTH.into_iter().all(is_right));
    }
}

/// The resting side of a trade that is so far above some price.
fn side_of(above: Price) -> Option<Side> {
    (above != 0).then_some(if above > 0 { Side::Sell } else { Side::Buy })
}

/// A side's best price, if it is `price` or better.
#[inline]
fn best_from(venue: &impl Venue, side: Side, price: Price) -> Option<Price> {
    venue.book(|book| book.best(side)).filter(|best| (best - price) * side.sign() >= 0)
}
