//! Applies messages to a market by order id. Nothing is matched again: the file says who traded.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use tickwalk_engine::prelude::*;

use crate::files::{Event, Levels, Message};

/// What a replay did, in the order of [`NAMES`].
pub(crate) type Counts = [u64; NAMES.len()];
pub(crate) const NAMES: [&str; 10] = [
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
];
const VISIBLE: usize = 1;
const HIDDEN: usize = 2;
const CROSSES: usize = 3;
const HALTS: usize = 4;
pub(crate) const UNKNOWN: usize = 5;
pub(crate) const STALE: usize = 6;
const CORRECTIONS: usize = 7;
const TOP_RIGHT: usize = 8;
const BOOK_ROWS: usize = 9;

/// It holds the open orders and no more.
#[derive(Default)]
pub(crate) struct Tracker {
    /// Each of the file's orders that rests: its id here, and its shares.
    known: FxHashMap<i64, (OrderId, Quantity)>,
    /// The reverse.
    file_ids: FxHashMap<OrderId, i64>,
    /// The orders that stand in for shares that only the book file shows, by level and oldest first.
    stand_ins: FxHashMap<(bool, Price), VecDeque<(OrderId, Quantity)>>,
    pub counts: Counts,
}

impl Tracker {
    pub fn apply(&mut self, turn: &mut Turn, message: &Message) {
        let Message { event, order, quantity, price, side, .. } = *message;
        self.counts[0] += 1;
        match event {
            Event::Submit => {
                if let Some(&(id, shares)) = self.known.get(&order) {
                    self.counts[STALE] += 1;
                    self.withdraw(turn, id, shares);
                }
                let id = self.place(turn, side, price, quantity);
                self.known.insert(order, (id, quantity));
                self.file_ids.insert(id, order);
            }
            Event::Reduce | Event::Delete => match self.known.get(&order) {
                Some(&(id, shares)) => {
                    self.withdraw(turn, id, if event == Event::Delete { shares } else { quantity })
                }
                None => {
                    self.counts[UNKNOWN] += 1;
                    self.trim(turn, side, price, quantity, true);
                }
            },
            Event::Execute => self.execute(turn, message),
            Event::Hidden => {
                self.counts[HIDDEN] += quantity;
                turn.report_hidden_trade(side.opposite(), price, quantity);
            }
            Event::Cross => self.counts[CROSSES] += 1,
            Event::Halt => self.counts[HALTS] += 1,
        }
    }

    fn execute(
        &mut self,
        turn: &mut Turn,
        &Message { order, quantity, price, side, .. }: &Message,
    ) {
        self.counts[VISIBLE] += quantity;
        // Trades take the best price first, so anything better has left unseen.
        self.clear_to(turn, side, price + side.sign());
        let rests_there = |&(id, shares): &(OrderId, Quantity)| {
            // Mostly it is the oldest. If not, `find` is quick once any order has been withdrawn.
            let market = turn.market();
            let oldest = market.book().orders_at(side, price).next().filter(|first| first.id == id);
            let resting = oldest.or_else(|| market.book().find(id));
            shares >= quantity
                && resting.is_some_and(|order| (order.side, order.price) == (side, price))
        };
        let id =
            self.known.get(&order).copied().filter(rests_there).map(|(id, _)| id).unwrap_or_else(
                || {
                    // The trade happened, so its order is put in the book for it.
                    self.counts[UNKNOWN] += 1;
                    self.trim(turn, side, price, quantity, true);
                    self.place(turn, side, price, quantity)
                },
            );
        turn.execute(id, quantity);
        self.forget(id, quantity);
    }

    /// An order that rests has met nothing, so whatever it would cross has left unseen.
    fn place(&mut self, turn: &mut Turn, side: Side, price: Price, quantity: Quantity) -> OrderId {
        self.clear_to(turn, side.opposite(), price);
        turn.submit(Order::limit(side, price, quantity))
    }

    /// Removes a side's orders at `price` or better.
    fn clear_to(&mut self, turn: &mut Turn, side: Side, price: Price) {
        while let Some(best) =
            turn.market().best(side).filter(|best| (best - price) * side.sign() >= 0)
        {
            self.counts[STALE] += turn.market().book().orders_at(side, best).count() as u64;
            self.trim(turn, side, best, Quantity::MAX, false);
        }
    }

    /// Takes shares off a level: from stand-ins first and then, unless `stand_ins_only`, from the oldest orders.
    fn trim(
        &mut self,
        turn: &mut Turn,
        side: Side,
        price: Price,
        mut shares: Quantity,
        stand_ins_only: bool,
    ) {
        let level = (side == Side::Buy, price);
        if let Some(stand_ins) = self.stand_ins.get_mut(&level) {
            while let Some((id, left)) = stand_ins.front_mut().filter(|_| shares > 0) {
                let taken = shares.min(*left);
                turn.reduce(*id, taken);
                (shares, *left) = (shares - taken, *left - taken);
                stand_ins.pop_front_if(|(_, left)| *left == 0);
            }
            if stand_ins.is_empty() {
                self.stand_ins.remove(&level);
            }
        }
        while shares > 0 && !stand_ins_only {
            let Some(oldest) = turn.market().book().orders_at(side, price).next() else { break };
            let taken = shares.min(oldest.quantity);
            shares -= taken;
            self.withdraw(turn, oldest.id, taken);
        }
    }

    fn withdraw(&mut self, turn: &mut Turn, id: OrderId, shares: Quantity) {
        turn.reduce(id, shares);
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
    pub fn correct(&mut self, turn: &mut Turn, row: &[Levels; 2]) {
        for (side, levels) in Side::BOTH.into_iter().zip(row) {
            let own = turn
                .market()
                .book()
                .levels(side)
                .map_while(|level| Some((level, levels.at(side, level.price)?)));
            let surplus: Vec<_> = own.filter(|(level, shown)| level.quantity > *shown).collect();
            for (level, shown) in surplus {
                self.counts[CORRECTIONS] += 1;
                self.trim(turn, side, level.price, level.quantity - shown, false);
            }
        }
        for (side, levels) in Side::BOTH.into_iter().zip(row) {
            for &(price, shown) in &levels.occupied {
                if let lacking @ 1.. = shown - turn.market().book().quantity_at(side, price) {
                    self.counts[CORRECTIONS] += 1;
                    let id = self.place(turn, side, price, lacking);
                    let level = self.stand_ins.entry((side == Side::Buy, price)).or_default();
                    level.push_back((id, lacking));
                }
            }
        }
    }

    pub fn score(&mut self, market: &View, row: &[Levels; 2]) {
        let top = |side: Side| {
            market.book().levels(side).next().map(|level| (level.price, level.quantity))
        };
        self.counts[BOOK_ROWS] += 1;
        self.counts[TOP_RIGHT] += u64::from(
            Side::BOTH
                .into_iter()
                .all(|side| top(side) == row[side as usize].occupied.first().copied()),
        );
    }
}
