//! Writes the `orders` table of one run as a LOBSTER pair.

use std::io::{self, Write};

use tickwalk_book::{Book, Order, OrderId, Owner, Price, Quantity, SelfTrade, Side};

use crate::files::DUMMY_PRICE;

/// Time 0 becomes 09:30.
const OPENING_SECOND: u64 = 34_200;

/// A row of the `orders` table.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct OrderRow<'a> {
    pub time: f64,
    pub order: i64,
    pub action: &'a str,
    pub side: Side,
    pub price: Option<Price>,
    pub quantity: Quantity,
}

/// Takes a run's rows in order. LOBSTER shows only what rests, so an incoming order gets a message once it
/// has finished trading, and one that never rests gets none. Orders that rest at time 0 predate the file.
pub struct Exporter<W> {
    messages: W,
    book_rows: W,
    levels: usize,
    tick: Price,
    book: Book,
    incoming: Option<OrderRow<'static>>,
    written: u64,
}

impl<W: Write> Exporter<W> {
    /// The book file gets `levels` levels, and prices are multiplied by `tick`.
    pub fn new(messages: W, book_rows: W, levels: usize, tick: Price) -> Self {
        Exporter {
            messages,
            book_rows,
            levels,
            tick,
            book: Book::default(),
            incoming: None,
            written: 0,
        }
    }

    /// Takes the next row. Those of the action `miss` must be left out.
    pub fn enter(&mut self, row: OrderRow) -> io::Result<()> {
        if ["stop", "hide", "call"].contains(&row.action) {
            return Err(io::Error::other(format!(
                "the order {} at time {} has the action `{}`, and LOBSTER's format has no stops, unseen shares or calls; export a run without them",
                row.order, row.time, row.action
            )));
        }
        if let Some(incoming) = self.incoming.as_mut().filter(|incoming| {
            incoming.order == row.order && incoming.time == row.time && row.action != "reduce"
        }) {
            incoming.quantity = incoming.quantity.saturating_sub(row.quantity);
            return Ok(());
        }
        // Until it has met all that it crosses, the rows are about the orders that it meets.
        let book = &self.book;
        let crosses = |incoming: &OrderRow| {
            let opposite = book.best(incoming.side.opposite());
            incoming.quantity > 0
                && opposite.is_some_and(|best| {
                    incoming.price.is_none_or(|limit| (limit - best) * incoming.side.sign() >= 0)
                })
        };
        if !self.incoming.as_ref().is_some_and(crosses) {
            self.settle()?;
        }
        match row.action {
            "open" => self.rest(&row),
            "submit" => self.incoming = Some(OrderRow { action: "", ..row }),
            _ if row.quantity == 0 => {}
            action => {
                self.book.reduce(OrderId(row.order as u64), row.quantity);
                let event = if action == "fill" {
                    4
                } else if action == "reduce" {
                    2
                } else {
                    3
                };
                self.write(event, &row)?;
            }
        }
        Ok(())
    }

    /// Ends the files, and returns the number of messages.
    pub fn finish(mut self) -> io::Result<u64> {
        self.settle()?;
        self.messages.flush()?;
        self.book_rows.flush().map(|()| self.written)
    }

    fn settle(&mut self) -> io::Result<()> {
        let Some(row) = self.incoming.take().filter(|row| row.quantity > 0 && row.price.is_some())
        else {
            return Ok(());
        };
        self.rest(&row);
        self.write(1, &row)
    }

    fn rest(&mut self, row: &OrderRow) {
        let order = Order::limit(row.side, row.price.unwrap_or_default(), row.quantity);
        self.book.submit(OrderId(row.order as u64), Owner(0), order, SelfTrade::Allow, |_| {});
    }

    fn write(&mut self, event: u8, row: &OrderRow) -> io::Result<()> {
        let tick = self.tick;
        let scaled = |price: Price| {
            let fitting =
                price.checked_mul(tick).filter(|scaled| (1..DUMMY_PRICE).contains(scaled));
            fitting.ok_or_else(|| io::Error::other(format!("the price {price} times the tick {tick} is outside LOBSTER's 1 to {DUMMY_PRICE}; use a smaller tick")))
        };
        let nanoseconds = (row.time * 1e9).round();
        if nanoseconds >= 9e18 {
            return Err(io::Error::other(format!(
                "the time {:?} is too large for LOBSTER's format",
                row.time
            )));
        }
        let (seconds, rest) = (
            OPENING_SECOND + nanoseconds as u64 / 1_000_000_000,
            nanoseconds as u64 % 1_000_000_000,
        );
        let (price, sign) = (scaled(row.price.unwrap_or_default())?, row.side.sign());
        writeln!(
            self.messages,
            "{seconds}.{rest:09},{event},{},{},{price},{sign}",
            row.order, row.quantity
        )?;
        let mut sides = [Side::Sell, Side::Buy].map(|side| (side, self.book.levels(side)));
        let mut separator = "";
        for _ in 0..self.levels {
            for (side, levels) in &mut sides {
                let (price, shares) =
                    levels.next().map_or(Ok((-side.sign() * DUMMY_PRICE, 0)), |level| {
                        scaled(level.price).map(|price| (price, level.quantity))
                    })?;
                write!(
                    self.book_rows,
                    "{}{price},{shares}",
                    std::mem::replace(&mut separator, ",")
                )?;
            }
        }
        self.written += 1;
        writeln!(self.book_rows)
    }
}
