//! Turns the `orders` table of one run into the messages that an exchange would have published.

use std::io;

use tickwalk_book::{Book, Order, OrderId, Owner, Price, Quantity, SelfTrade, Side};

use crate::message::{Event, Message};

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

/// Gets each message with the book after it, and whether its order only predates the run.
type Sink<'a> = &'a mut dyn FnMut(Message, &Book, bool) -> io::Result<()>;

/// Takes a run's rows in order. Only what rests is shown, so an incoming order gets a message once it has finished
/// trading, and one that never rests gets none.
#[derive(Default)]
pub struct Transcriber {
    book: Book,
    incoming: Option<OrderRow<'static>>,
}

impl Transcriber {
    /// Takes the next row. Those of the action `miss` must be left out.
    pub fn enter(&mut self, row: OrderRow, sink: Sink) -> io::Result<()> {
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
            self.settle(sink)?;
        }
        match row.action {
            "open" => self.rest(&row, true, sink)?,
            "submit" => self.incoming = Some(OrderRow { action: "", ..row }),
            _ if row.quantity == 0 => {}
            action => {
                self.book.reduce(OrderId(row.order as u64), row.quantity);
                let event = match action {
                    "fill" => Event::Execute,
                    "reduce" => Event::Reduce,
                    _ => Event::Delete,
                };
                sink(message(event, &row), &self.book, false)?;
            }
        }
        Ok(())
    }

    /// Lets an order that has finished trading rest. It also ends the run.
    pub fn settle(&mut self, sink: Sink) -> io::Result<()> {
        let row = self.incoming.take().filter(|row| row.quantity > 0 && row.price.is_some());
        row.map_or(Ok(()), |row| self.rest(&row, false, sink))
    }

    fn rest(&mut self, row: &OrderRow, is_open: bool, sink: Sink) -> io::Result<()> {
        let order = Order::limit(row.side, row.price.unwrap_or_default(), row.quantity);
        self.book.submit(OrderId(row.order as u64), Owner(0), order, SelfTrade::Allow, |_| {});
        sink(message(Event::Submit, row), &self.book, is_open)
    }
}

fn message(event: Event, row: &OrderRow) -> Message {
    let terms = (row.side, row.price.unwrap_or_default(), row.quantity);
    Message::new(row.time, event, row.order, terms)
}
