//! LOBSTER's message file and its book file, read in step and checked against each other.
//!
//! A message has six cells: seconds after midnight, type, order id, shares, dollars times 10,000, and the side of the
//! resting order. Row i of the book file is the state after message i.

use std::path::Path;

use tickwalk_engine::{Quantity, Side};

use super::columns;
use super::rows::Rows;
use crate::message::{Event, Format, MAX_PRICE, MAX_SHARES, Message, Row, is_crossed};

/// Times beyond this are not seconds, but more likely nanoseconds or a number whose point was lost.
const MAX_SECONDS: i64 = 10_000_000_000;

pub(super) struct Lobster {
    messages: Rows,
    book: Option<Rows>,
    /// Where the cells are in each file, if its header has them in another order or among others.
    columns: [Option<Vec<usize>>; 2],
    /// The book row of the last message, and the one before.
    levels: [Row; 2],
    book_cells: usize,
    count: u64,
    first_second: i64,
    last_time: f64,
}

impl Format for Lobster {
    fn read(&mut self) -> Result<Option<Message>, String> {
        let mut message = self.messages.advance()?.map(|cells| self.message(cells)).transpose()?;
        if let Some(book) = &mut self.book {
            match (message, book.advance()?) {
                (Some(read), Some(cells)) => {
                    self.book_row(cells, &read)?;
                    message = Some(Message { may_cross: is_crossed(&self.levels[0]), ..read });
                }
                (None, None) => {}
                (Some(_), None) => {
                    return Err(self.apart("the book file has ended, and the messages go on"));
                }
                (None, Some(_)) => {
                    return Err(self.apart("the messages have ended, and the book file goes on"));
                }
            }
        }
        self.count += u64::from(message.is_some());
        Ok(message)
    }

    fn first_second(&self) -> i64 {
        self.first_second
    }

    fn row(&self) -> Option<&Row> {
        self.book.as_ref().map(|_| &self.levels[0])
    }
}

impl Lobster {
    pub fn new(messages: Rows, book: Option<&Path>) -> Result<Lobster, String> {
        let book = book.map(Rows::open).transpose()?;
        let columns =
            [columns::of_messages(&messages)?, book.as_ref().map_or(Ok(None), columns::of_book)?];
        let (levels, book_cells, count, first_second, last_time) = Default::default();
        Ok(Lobster { messages, book, columns, levels, book_cells, count, first_second, last_time })
    }

    fn apart(&self, how: &str) -> String {
        let book = self.book.as_ref().map(Rows::place).unwrap_or_default();
        self.messages.fault(format!("{how} (at {book}); the two files do not belong together, or one has lost or gained rows"))
    }

    fn message(&mut self, cells: usize) -> Result<Message, String> {
        let rows = &self.messages;
        let at = |cell: usize| self.columns[0].as_ref().map_or(cell, |columns| columns[cell]);
        if let Some(columns) = &self.columns[0] {
            check_width(rows, columns, cells)?;
        // Newer files name the market participant in a seventh cell.
        } else if cells != 6 && (cells != 7 || rows.integer(6, "").is_ok()) {
            let hint = match cells {
                7 => "is there an index column, or a decimal comma?",
                _ if cells.is_multiple_of(4) && self.count == 0 => "is this the book file?",
                _ => "is the row cut short, or are two rows joined?",
            };
            return Err(rows.fault(format!("a message has 6 cells (time, type, order, shares, price, side), and this row has {cells}; {hint}")));
        }
        let (seconds, fraction) = rows.time(at(0))?;
        if self.count == 0 {
            self.first_second = seconds;
        }
        let time = tickwalk_engine::decimal((seconds - self.first_second) as f64 + fraction);
        if time < self.last_time || seconds > MAX_SECONDS {
            let why = if seconds > MAX_SECONDS {
                "is too large to be in seconds"
            } else {
                "is before that of the row above; keep the rows in their original order"
            };
            return Err(rows.fault(format!("the time {} {why}", rows.text(at(0)))));
        }
        self.last_time = time;

        let (code, order) = (rows.integer(at(1), "type")?, rows.integer(at(2), "order id")?);
        let shares = rows.integer(at(3), "number of shares")?;
        let (price, direction) = (rows.integer(at(4), "price")?, rows.integer(at(5), "side")?);
        let event = *Event::ALL
            .get(code.wrapping_sub(1) as usize)
            .ok_or_else(|| rows.fault(format!("the type is {code}; it must be 1 to 7")))?;
        if !matches!(event, Event::Cross | Event::Halt) {
            if direction.abs() != 1 {
                return Err(rows.fault(format!(
                    "the side is {direction}; it must be 1 for a buy order or -1 for a sell order"
                )));
            } else if !(1..=MAX_SHARES).contains(&shares) {
                return Err(
                    rows.fault(format!("the number of shares is {shares}; it must be 1 to 1e12"))
                );
            } else if !(1..=MAX_PRICE).contains(&price) {
                return Err(rows.fault(format!("the price is {price}; it must be 1 to 1e15")));
            }
        }
        let side = if direction == 1 { Side::Buy } else { Side::Sell };
        Ok(Message::new(time, event, order, (side, price, shares.max(0) as Quantity)))
    }

    fn book_row(&mut self, cells: usize, message: &Message) -> Result<(), String> {
        let Some(rows) = &self.book else { return Ok(()) };
        let columns = self.columns[1].as_deref();
        let at = |cell: usize| columns.map_or(cell, |columns| columns[cell]);
        if let Some(columns) = columns {
            check_width(rows, columns, cells)?;
        } else if !cells.is_multiple_of(4) || (self.count > 0 && cells != self.book_cells) {
            return Err(rows.fault(format!(
                "this row has {cells} cells; every row of a book file has the same number, four for each level \
                 (ask price, ask size, bid price, bid size); remove any index or time column, or add a header"
            )));
        }
        self.book_cells = cells;
        self.levels.swap(0, 1);
        for (side, offset) in [(Side::Sell, 0), (Side::Buy, 2)] {
            let levels = &mut self.levels[0][side as usize];
            levels.occupied.clear();
            levels.is_whole = false;
            for cell in (offset..columns.map_or(cells, <[_]>::len)).step_by(4) {
                let (price, shares) =
                    (rows.integer(at(cell), "price")?, rows.integer(at(cell + 1), "size")?);
                let is_next =
                    levels.occupied.last().is_none_or(|last| (last.0 - price) * side.sign() > 0);
                if shares == 0 {
                    levels.is_whole = true;
                } else if is_next
                    && !levels.is_whole
                    && (1..=MAX_PRICE).contains(&price)
                    && (1..=MAX_SHARES).contains(&shares)
                {
                    levels.occupied.push((price, shares as Quantity));
                } else {
                    return Err(rows.fault(format!("cell {} has {shares} shares at {price}; levels must be positive, and go from best to worst", at(cell) + 1)));
                }
            }
        }
        self.check_change(message)
    }

    /// Where both book rows show the message's price, they must differ by the message.
    fn check_change(
        &self,
        &Message { event, side, price, quantity, .. }: &Message,
    ) -> Result<(), String> {
        let [after, before] = self.levels.each_ref().map(|row| row[side as usize].at(side, price));
        let fits = match (event, before.filter(|_| self.count > 0), after) {
            (Event::Submit, Some(before), Some(after)) => after == before + quantity,
            (Event::Submit, None, Some(after)) => after >= quantity,
            (Event::Reduce | Event::Delete | Event::Execute, Some(before), Some(after)) => {
                before == after + quantity
            }
            _ => true,
        };
        if fits {
            Ok(())
        } else {
            Err(self.apart(&format!("this message moves {quantity} shares at {price}, and the book does not change to match")))
        }
    }
}

/// A row that is read by name must fit its header.
fn check_width(rows: &Rows, columns: &[usize], cells: usize) -> Result<(), String> {
    if cells <= rows.header().len() && columns.iter().all(|&column| column < cells) {
        return Ok(());
    }
    Err(rows.fault(format!("this row has {cells} cells, and the header {}; is it cut short, or is there a decimal comma?", rows.header().len())))
}
