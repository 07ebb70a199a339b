//! Turns Databento's market-by-order records into messages.
//!
//! There, a trade (T) and its fills (F) change nothing, and a cancel (C) or a modification (M) follows them. Here a
//! fill is an execution at once, so each order has two sizes: the vendor's, and what our messages have left of it.
//! Some venues send no fills, and then the C or M itself tells which order has traded.

use std::collections::VecDeque;

use dbn::flags::{BAD_TS_RECV, LAST, MAYBE_BAD_BOOK, MBP, SNAPSHOT, TOB};
use rustc_hash::{FxHashMap, FxHashSet};
use tickwalk_book::{Book, OrderId, Owner};
use tickwalk_engine::{Price, Quantity, Side};

use super::mbo::{Instrument, Record, Records};
use crate::message::{Event, Format, MAX_PRICE, Message};

const SECOND: u64 = 1_000_000_000;

#[derive(Clone, Copy)]
struct Open {
    side: Side,
    price: Price,
    vendor: Quantity,
    ours: Quantity,
}

type Terms = (Side, Price, Quantity);

/// A trade of the present event.
#[derive(Clone, Copy)]
struct Trade {
    /// That of the resting orders, once it is known.
    side: Option<Side>,
    price: Price,
    /// The shares that no order has been found for.
    left: Quantity,
    has_fills: bool,
    /// The shares that icebergs have filled beyond what they showed. Those went to the back of the queue.
    refilled: Quantity,
}

pub(super) struct Databento<R> {
    records: Instrument<R>,
    orders: FxHashMap<u64, Open>,
    /// Only to tell when it is crossed.
    book: Book,
    trades: Vec<Trade>,
    /// The time of their records.
    event_time: u64,
    /// Where its first execution is in the queue, which is held until it ends.
    sweep: Option<usize>,
    /// The orders of a snapshot that is being read, and whether it began with a clear.
    snapshot: Option<(Vec<(u64, Terms)>, bool)>,
    /// The time of the last clear. Orders that are added at that time restore the book, whatever their flags.
    cleared: Option<u64>,
    received: u64,
    gaps: u64,
    is_halted: bool,
    queue: VecDeque<Message>,
    first_second: Option<u64>,
    now: f64,
}

impl<R: Records> Format for Databento<R> {
    fn read(&mut self) -> Result<Option<Message>, String> {
        // A snapshot that opens the file is held until there is a time for it.
        while self.queue.is_empty() || self.first_second.is_none() || self.sweep.is_some() {
            let Some(record) = self.records.read()? else {
                self.end_trades();
                self.end_sweep();
                self.end_snapshot();
                break;
            };
            self.enter(&record).map_err(|why| self.records.fault(&why))?;
        }
        Ok(self.queue.pop_front())
    }

    fn first_second(&self) -> i64 {
        self.first_second.unwrap_or_default() as i64
    }

    fn gaps(&self) -> u64 {
        self.gaps
    }
}

impl<R: Records> Databento<R> {
    pub fn new(records: R, instrument: Option<&str>) -> Self {
        Databento {
            records: Instrument::new(records, instrument),
            orders: FxHashMap::default(),
            book: Book::default(),
            trades: Vec::new(),
            event_time: 0,
            sweep: None,
            snapshot: None,
            cleared: None,
            received: 0,
            gaps: 0,
            is_halted: false,
            queue: VecDeque::new(),
            first_second: None,
            now: 0.0,
        }
    }

    fn send(&mut self, event: Event, order: u64, terms: (Side, Price, Quantity)) {
        let (id, (side, price, shares)) = (OrderId(order), terms);
        match event {
            Event::Submit => self.book.rest(id, Owner(0), side, price, shares),
            _ => _ = self.book.reduce(id, shares),
        }
        if event == Event::Execute {
            self.sweep.get_or_insert(self.queue.len());
        }
        self.queue.push_back(Message {
            may_cross: true,
            infers_hidden: true,
            ..Message::new(self.now, event, order as i64, terms)
        });
    }

    fn set_halted(&mut self, is_halted: bool) {
        if std::mem::replace(&mut self.is_halted, is_halted) != is_halted {
            self.queue.push_back(Message::halt(self.now, is_halted));
        }
    }

    fn is_crossed(&self) -> bool {
        self.book
            .best(Side::Buy)
            .zip(self.book.best(Side::Sell))
            .is_some_and(|(bid, ask)| bid >= ask)
    }

    /// A snapshot's times are those of its orders. Exchanges' times step back a little now and then, and far at ICE's open.
    fn set_time(&mut self, record: &Record) -> Result<(), String> {
        let first = *self
            .first_second
            .get_or_insert(self.records.first_time.unwrap_or(record.time) / SECOND);
        let time = tickwalk_engine::decimal(
            (i128::from(record.time) - i128::from(first * SECOND)) as f64 / SECOND as f64,
        );
        let (column, back) = match record.received {
            Some(_) if record.flags & BAD_TS_RECV != 0 => ("", 0.0),
            Some(received) => (
                "ts_recv",
                std::mem::replace(&mut self.received, received).saturating_sub(received) as f64
                    / SECOND as f64,
            ),
            None => ("ts_event", self.now - time),
        };
        if back > 1.0 {
            return Err(format!(
                "{column} is {back:.0} s before that of an earlier record; keep the records in their original order"
            ));
        }
        if self.now == 0.0 {
            self.queue.iter_mut().for_each(|message| message.time = time.max(0.0));
        }
        self.now = self.now.max(time);
        Ok(())
    }

    fn enter(&mut self, record: &Record) -> Result<(), String> {
        let Record { action, order, size, flags, .. } = *record;
        if flags & (TOB | MBP) != 0 {
            let kind = if flags & TOB != 0 { "top of book" } else { "a whole price level" };
            return Err(format!(
                "the record is flagged as {kind}, so this feed has no single orders"
            ));
        }
        self.gaps += u64::from(flags & MAYBE_BAD_BOOK != 0);
        let has_fills = self.trades.last().is_some_and(|trade| trade.has_fills);
        let is_other_event = std::mem::replace(&mut self.event_time, record.time) != record.time;
        if action != b'F' && (is_other_event || has_fills || matches!(action, b'A' | b'R')) {
            self.end_trades();
        }
        if is_other_event {
            self.end_sweep();
        }
        let price = || match record.price {
            Some(price) if price.unsigned_abs() <= MAX_PRICE as u64 => Ok(price),
            Some(price) => Err(format!(
                "the price is {}; it must be within a million of zero",
                price as f64 / 1e9
            )),
            None => Err(format!("the action {} has no price", action as char)),
        };
        let side = || {
            record
                .side
                .ok_or_else(|| format!("the action {} has no side; use A or B", action as char))
        };
        if flags & SNAPSHOT != 0 && matches!(action, b'A' | b'R') {
            if action == b'R' {
                self.snapshot = Some((Vec::new(), true));
            } else {
                self.snapshot.get_or_insert_default().0.push((order, (side()?, price()?, size)));
            }
            return Ok(());
        }
        self.end_snapshot();
        if action == b'R' && !self.orders.is_empty() {
            self.cleared = Some(record.time);
        }
        let is_restoring = matches!(action, b'R' | b'A') && self.cleared == Some(record.time);
        let is_setting_up = flags & SNAPSHOT != 0 || is_restoring;
        if flags & SNAPSHOT == 0 {
            self.set_time(record)?;
        }
        // An auction lasts until its trades have been told, though the first order that it removes may uncross the book.
        let is_in_auction = self.is_halted && (self.is_crossed() || !self.trades.is_empty());
        self.set_halted(is_setting_up || is_in_auction);
        match action {
            b'A' => {
                self.withdraw(order, Quantity::MAX);
                self.add(order, (side()?, price()?, size));
            }
            b'C' => match self.orders.get_mut(&order) {
                Some(open) => {
                    open.vendor = open.vendor.saturating_sub(size);
                    self.shrink(order);
                }
                None if size > 0 => self.send(Event::Delete, order, (side()?, price()?, size)),
                None => {}
            },
            b'M' => self.modify(order, (side()?, price()?, size)),
            b'R' => {
                let orders: Vec<_> =
                    Side::BOTH.into_iter().flat_map(|side| self.book.orders(side)).collect();
                orders.into_iter().for_each(|order| self.withdraw(order.id.0, Quantity::MAX));
                self.orders.clear();
            }
            b'T' if size > 0 => self.trades.push(Trade {
                side: record.side.map(Side::opposite),
                price: price()?,
                left: size,
                has_fills: false,
                refilled: 0,
            }),
            b'F' => self.fill(record),
            b'T' | b'N' => {}
            _ => {
                return Err(format!(
                    "the action is `{}`; it must be A, C, M, R, T, F or N",
                    action.escape_ascii()
                ));
            }
        }
        if flags & LAST != 0 {
            self.end_sweep();
        }
        // Orders that stay crossed are gathering for an auction.
        if flags & LAST != 0 && !is_setting_up {
            if self.is_halted {
                self.end_trades();
            }
            self.set_halted(self.is_crossed());
        }
        Ok(())
    }

    fn add(&mut self, order: u64, terms @ (side, price, size): (Side, Price, Quantity)) {
        if size > 0 {
            self.orders.insert(order, Open { side, price, vendor: size, ours: size });
            self.send(Event::Submit, order, terms);
        } else {
            self.orders.remove(&order);
        }
    }

    fn withdraw(&mut self, order: u64, shares: Quantity) {
        let Some(open) = self.orders.get_mut(&order) else { return };
        let taken = shares.min(open.ours);
        open.ours -= taken;
        let Open { side, price, vendor, ours } = *open;
        if vendor == 0 {
            self.orders.remove(&order);
        }
        if taken > 0 {
            let event = if ours == 0 { Event::Delete } else { Event::Reduce };
            self.send(event, order, (side, price, taken));
        }
    }

    /// Brings an order down to the vendor's size. If a trade at its price still lacks an order, it is this one.
    fn shrink(&mut self, order: u64) {
        let Some(&Open { side, price, vendor, ours }) = self.orders.get(&order) else { return };
        let mut surplus = ours.saturating_sub(vendor);
        let may_trade = !self.is_halted;
        let is_its = |trade: &Trade| {
            may_trade
                && trade.left > 0
                && trade.price == price
                && trade.side.is_none_or(|own| own == side)
        };
        while let Some(trade) = self.trades.iter_mut().find(|trade| surplus > 0 && is_its(trade)) {
            let shares = surplus.min(trade.left);
            (trade.side, trade.left, surplus) = (Some(side), trade.left - shares, surplus - shares);
            self.execute(order, shares);
        }
        self.withdraw(order, surplus);
    }

    /// Executes as many of the shares as the order shows.
    fn execute(&mut self, order: u64, shares: Quantity) {
        let Some(open) = self.orders.get_mut(&order) else { return };
        let (shown, Open { side, price, .. }) = (shares.min(open.ours), *open);
        open.ours -= shown;
        if shown > 0 {
            self.send(Event::Execute, order, (side, price, shown));
        }
    }

    /// A snapshot repeats orders that are known, and they keep their places. Only what differs is set up, in a halt.
    fn end_snapshot(&mut self) {
        let Some((orders, is_whole)) = self.snapshot.take() else { return };
        let sent = self.queue.len();
        if is_whole {
            let named: FxHashSet<u64> = orders.iter().map(|order| order.0).collect();
            let all = Side::BOTH.into_iter().flat_map(|side| self.book.orders(side));
            let gone: Vec<_> =
                all.map(|order| order.id.0).filter(|order| !named.contains(order)).collect();
            gone.into_iter().for_each(|order| self.withdraw(order, Quantity::MAX));
            self.orders.retain(|order, _| named.contains(order));
        }
        orders.into_iter().for_each(|(order, terms)| self.modify(order, terms));
        if (self.queue.len() > sent || self.first_second.is_none())
            && !std::mem::replace(&mut self.is_halted, true)
        {
            self.queue.insert(sent, Message::halt(self.now, true));
        }
    }

    /// An order keeps its place only if it shrinks.
    fn modify(&mut self, order: u64, terms @ (side, price, size): (Side, Price, Quantity)) {
        match self
            .orders
            .get_mut(&order)
            .filter(|open| (open.side, open.price) == (side, price) && size <= open.ours)
        {
            Some(open) => {
                open.vendor = size;
                self.shrink(order);
            }
            None => {
                self.withdraw(order, Quantity::MAX);
                self.add(order, terms);
            }
        }
    }

    /// The fills of an auction, and those of the aggressor's own order, are no executions. A trade with no side, such as one
    /// with an implied order, takes that of the first order that was filled at its own price.
    fn fill(&mut self, &Record { order, size, side: filled, .. }: &Record) {
        let (open, Some(trade)) = (self.orders.get(&order).copied(), self.trades.last_mut()) else {
            return;
        };
        trade.has_fills = true;
        trade.side = trade.side.or(open
            .filter(|open| open.price == trade.price && !self.is_halted)
            .map(|open| open.side));
        let Some(side) =
            trade.side.filter(|&side| Some(side) == filled.or(open.map(|open| open.side)))
        else {
            return;
        };
        let (shares, price) = (size.min(trade.left), trade.price);
        trade.left -= shares;
        match open.filter(|open| open.side == side) {
            Some(open) => {
                trade.refilled += shares.saturating_sub(open.ours);
                let sent = self.queue.len();
                self.execute(order, shares);
                let is_improved = (price - open.price) * side.sign() > 0;
                self.queue.range_mut(sent..).for_each(|message| message.is_improved = is_improved);
            }
            // An order from before the file is ahead of all that are known.
            None if shares > 0 => self.send(Event::Execute, u64::MAX, (side, price, shares)),
            None => {}
        }
    }

    /// Moves two kinds of deletion before the executions of their event, since venues report them late. One is of an order
    /// that CME cancelled as it would have traded with its own owner. The other is of the aggressor, if that was in the book.
    fn end_sweep(&mut self) {
        let Some(first) = self.sweep.take() else { return };
        let messages = &mut self.queue.make_contiguous()[first..];
        let side = messages[0].side;
        let executions = messages
            .iter()
            .filter(|message| message.event == Event::Execute && message.side == side);
        let furthest = executions.map(|message| message.price * side.sign()).min();
        let is_late = |message: &Message| match message.event {
            Event::Delete if message.side == side => Some(message.price * side.sign()) >= furthest,
            Event::Delete | Event::Reduce => message.side != side,
            _ => false,
        };
        if !messages.iter().any(is_late) {
            return;
        }
        // No deletion may pass an earlier message about its own order.
        let mut touched = FxHashSet::default();
        let (early, rest): (Vec<_>, Vec<_>) = messages
            .iter()
            .copied()
            .partition(|message| touched.insert(message.order) && is_late(message));
        messages.copy_from_slice(&[early, rest].concat());
    }

    /// Shares that no order has been found for were not in the book.
    fn end_trades(&mut self) {
        while !self.trades.is_empty() {
            let Trade { side, price, left, refilled, .. } = self.trades.remove(0);
            if let Some(side) = side.filter(|_| refilled > 0) {
                [Event::Submit, Event::Execute]
                    .into_iter()
                    .for_each(|event| self.send(event, u64::MAX, (side, price, refilled)));
            }
            let trade =
                Message::new(self.now, Event::Hidden, 0, (side.unwrap_or(Side::Sell), price, left));
            self.queue.extend((left > 0).then_some(Message {
                may_cross: true,
                lacks_side: side.is_none(),
                infers_hidden: true,
                ..trade
            }));
        }
    }
}
