//! Turns Databento's market-by-order records into messages.
//!
//! There, a trade (T) and its fills (F) change nothing, and a cancel (C) or a modification (M) follows them. Here a
//! fill is an execution at once, so each order has two sizes: the vendor's, and what our messages have left of it.

use std::collections::VecDeque;

use dbn::flags::{LAST, SNAPSHOT, TOB};
use rustc_hash::FxHashMap;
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

pub(super) struct Databento<R> {
    records: Instrument<R>,
    orders: FxHashMap<u64, Open>,
    /// Only to tell when it is crossed.
    book: Book,
    /// The last trade's resting side and price, and its shares that no fill has named yet.
    trade: Option<(Side, Price, Quantity)>,
    is_halted: bool,
    queue: VecDeque<Message>,
    first_second: Option<u64>,
    now: f64,
}

impl<R: Records> Format for Databento<R> {
    fn read(&mut self) -> Result<Option<Message>, String> {
        // A snapshot that opens the file is held until there is a time for it.
        while self.queue.is_empty() || self.first_second.is_none() {
            let Some(record) = self.records.read()? else {
                self.end_trade();
                break;
            };
            self.enter(&record).map_err(|why| self.records.fault(&why))?;
        }
        Ok(self.queue.pop_front())
    }

    fn first_second(&self) -> i64 {
        self.first_second.unwrap_or_default() as i64
    }
}

impl<R: Records> Databento<R> {
    pub fn new(records: R, instrument: Option<&str>) -> Self {
        Databento {
            records: Instrument::new(records, instrument),
            orders: FxHashMap::default(),
            book: Book::default(),
            trade: None,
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
            Event::Hidden => {}
            _ => _ = self.book.reduce(id, shares),
        }
        self.queue.push_back(Message {
            may_cross: true,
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

    /// A snapshot's times are those of its orders, and exchanges' times now and then step back a little.
    fn set_time(&mut self, record: &Record) -> Result<(), String> {
        let first = *self.first_second.get_or_insert(record.time / SECOND);
        let time = tickwalk_engine::decimal(
            (i128::from(record.time) - i128::from(first * SECOND)) as f64 / SECOND as f64,
        );
        if time < self.now - 1.0 {
            return Err(format!(
                "ts_event is {:.0} s before that of an earlier record; keep the records in their original order",
                self.now - time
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
        if flags & TOB != 0 {
            return Err(
                "the record is flagged as top of book, so this feed has no single orders".into()
            );
        }
        if action != b'F' {
            self.end_trade();
        }
        let is_setting_up = flags & SNAPSHOT != 0 || (action == b'R' && !self.orders.is_empty());
        if flags & SNAPSHOT == 0 {
            self.set_time(record)?;
        }
        self.set_halted(is_setting_up || (self.is_halted && self.is_crossed()));
        let price = || match record.price {
            Some(price @ 1..=MAX_PRICE) => Ok(price),
            Some(price) => Err(format!(
                "the price is {}; it must be above 0 and at most a million",
                price as f64 / 1e9
            )),
            None => Err(format!("the action {} has no price", action as char)),
        };
        let side = || {
            record
                .side
                .ok_or_else(|| format!("the action {} has no side; use A or B", action as char))
        };
        match action {
            b'A' => {
                self.withdraw(order, Quantity::MAX);
                self.add(order, (side()?, price()?, size));
            }
            b'C' => match self.orders.get_mut(&order) {
                Some(open) => {
                    open.vendor = open.vendor.saturating_sub(size);
                    let surplus = open.ours.saturating_sub(open.vendor);
                    self.withdraw(order, surplus);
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
            b'T' if size > 0 => match record.side {
                Some(aggressor) => self.trade = Some((aggressor.opposite(), price()?, size)),
                None => {
                    let trade =
                        Message::new(self.now, Event::Hidden, 0, (Side::Sell, price()?, size));
                    self.queue.push_back(Message { lacks_side: true, ..trade });
                }
            },
            b'F' => self.fill(record),
            b'T' | b'N' => {}
            _ => {
                return Err(format!(
                    "the action is `{}`; it must be A, C, M, R, T, F or N",
                    action.escape_ascii()
                ));
            }
        }
        // Orders that stay crossed are gathering for an auction.
        if flags & LAST != 0 && !is_setting_up {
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

    /// An order keeps its place only if it shrinks.
    fn modify(&mut self, order: u64, terms @ (side, price, size): (Side, Price, Quantity)) {
        match self
            .orders
            .get_mut(&order)
            .filter(|open| (open.side, open.price) == (side, price) && size <= open.ours)
        {
            Some(open) => {
                open.vendor = size;
                let surplus = open.ours - size;
                self.withdraw(order, surplus);
            }
            None => {
                self.withdraw(order, Quantity::MAX);
                self.add(order, terms);
            }
        }
    }

    /// The fills of an auction, and those of the aggressor's own order, are no executions.
    fn fill(&mut self, &Record { order, size, side: filled, .. }: &Record) {
        let Some((side, price, left)) = self.trade.filter(|trade| Some(trade.0) == filled) else {
            return;
        };
        let shares = size.min(left);
        self.trade = Some((side, price, left - shares));
        let open =
            self.orders.get_mut(&order).filter(|open| (open.side, open.price) == (side, price));
        let shown = open.map_or(0, |open| {
            let shown = shares.min(open.ours);
            open.ours -= shown;
            shown
        });
        if shown > 0 {
            self.send(Event::Execute, order, (side, price, shown));
        }
        // An iceberg has refilled, out of sight.
        if shown < shares {
            for event in [Event::Submit, Event::Execute] {
                self.send(event, u64::MAX, (side, price, shares - shown));
            }
        }
    }

    /// Shares that no fill has named were not in the book.
    fn end_trade(&mut self) {
        if let Some(terms) = self.trade.take().filter(|trade| trade.2 > 0) {
            self.send(Event::Hidden, 0, terms);
        }
    }
}
