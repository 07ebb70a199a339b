//! A message file and its book file, read in step and checked against each other.

use std::path::Path;

use tickwalk_engine::{Price, Quantity, Side};

use crate::rows::Rows;

/// A level that does not exist has this price, with the ask side's sign turned for bids.
pub(crate) const DUMMY_PRICE: Price = 9_999_999_999;
const MAX_PRICE: Price = 1_000_000_000_000_000;
const MAX_SHARES: i64 = 1_000_000_000_000;
/// Times beyond this are not seconds, but more likely nanoseconds or a number whose point was lost.
const MAX_SECONDS: i64 = 10_000_000_000;

/// A message's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// 1: a new limit order.
    Submit,
    /// 2: part of an order is cancelled.
    Reduce,
    /// 3: an order is deleted.
    Delete,
    /// 4: a visible order trades.
    Execute,
    /// 5: a hidden order trades.
    Hidden,
    /// 6: an auction's cross.
    Cross,
    /// 7: trading halts or resumes.
    Halt,
}

/// One row of a message file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// Seconds since the whole second in which the file starts.
    pub time: f64,
    /// Its type.
    pub event: Event,
    /// The file's id of the order.
    pub order: i64,
    /// The shares.
    pub quantity: Quantity,
    /// In the file's units.
    pub price: Price,
    /// The side of the resting order.
    pub side: Side,
}

/// One side of a book row: its occupied levels, best first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Levels {
    pub occupied: Vec<(Price, Quantity)>,
    /// Whether the row has room for more, so that there are none.
    pub is_whole: bool,
}

impl Levels {
    /// The shares at a price, unless it lies beyond what the row shows.
    pub fn at(&self, side: Side, price: Price) -> Option<Quantity> {
        match self.occupied.iter().find(|level| (level.0 - price) * side.sign() <= 0) {
            Some(&(found, shares)) => Some(if found == price { shares } else { 0 }),
            None => self.is_whole.then_some(0),
        }
    }
}

/// What a pass over the files found.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Overview {
    /// The number of messages.
    pub messages: u64,
    /// The time of the last.
    pub end: f64,
    /// The first price of an order or a trade.
    pub first_price: Price,
    /// The lowest price.
    pub lowest: Price,
    /// The highest price.
    pub highest: Price,
    /// The largest step that all visible orders' prices are multiples of.
    pub tick: Price,
}

/// The messages of a file, each with its book row if there is a book file. It holds one row at a time.
pub struct Files {
    messages: Rows,
    book: Option<Rows>,
    /// The book row of the last message, and the one before.
    levels: [[Levels; 2]; 2],
    book_cells: usize,
    count: u64,
    first_second: i64,
    last_time: f64,
}

impl Files {
    /// Opens the files.
    pub fn open(messages: &Path, book: Option<&Path>) -> Result<Files, String> {
        let (messages, book) = (Rows::open(messages)?, book.map(Rows::open).transpose()?);
        Ok(Files {
            messages,
            book,
            levels: <_>::default(),
            book_cells: 0,
            count: 0,
            first_second: 0,
            last_time: 0.0,
        })
    }

    /// Reads and checks up to `most` messages.
    pub fn overview(mut self, most: u64) -> Result<Overview, String> {
        let mut all = Overview { lowest: Price::MAX, ..Overview::default() };
        while let Some(message) = if all.messages < most { self.read()? } else { None } {
            (all.messages, all.end) = (all.messages + 1, message.time);
            if matches!(message.event, Event::Cross | Event::Halt) {
                continue;
            }
            all.first_price = if all.first_price == 0 { message.price } else { all.first_price };
            let ends = self.levels[0].iter().filter_map(|levels| Some(levels.occupied.last()?.0));
            for price in ends.chain([message.price]) {
                (all.lowest, all.highest) = (all.lowest.min(price), all.highest.max(price));
            }
            if message.event != Event::Hidden {
                all.tick = common_divisor(message.price, all.tick);
            }
        }
        if all.first_price == 0 {
            return Err(format!("{} holds no orders or trades", self.messages.path().display()));
        }
        Ok(Overview { tick: all.tick.max(1), ..all })
    }

    /// The book row of the last message.
    pub(crate) fn levels(&self) -> Option<&[Levels; 2]> {
        self.book.as_ref().map(|_| &self.levels[0])
    }

    /// The next message. An error names the file, the line and the cause.
    pub fn read(&mut self) -> Result<Option<Message>, String> {
        let message = self.messages.advance()?.map(|cells| self.message(cells)).transpose()?;
        if let Some(book) = &mut self.book {
            match (message, book.advance()?) {
                (Some(message), Some(cells)) => self.book_row(cells, &message)?,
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

    fn apart(&self, how: &str) -> String {
        let book = self.book.as_ref().map(Rows::place).unwrap_or_default();
        self.messages.fault(format!("{how} (at {book}); the two files do not belong together, or one has lost or gained rows"))
    }

    fn message(&mut self, cells: usize) -> Result<Message, String> {
        let rows = &self.messages;
        // Newer files name the market participant in a seventh cell.
        if cells != 6 && (cells != 7 || rows.integer(6, "").is_ok()) {
            let hint = match cells {
                7 => "is there an index column, or a decimal comma?",
                _ if cells.is_multiple_of(4) && self.count == 0 => "is this the book file?",
                _ => "is the row cut short, or are two rows joined?",
            };
            return Err(rows.fault(format!("a message has 6 cells (time, type, order, shares, price, side), and this row has {cells}; {hint}")));
        }
        let (seconds, fraction) = rows.time()?;
        if self.count == 0 {
            self.first_second = seconds;
            check_header(rows)?;
        }
        let time = tickwalk_engine::decimal((seconds - self.first_second) as f64 + fraction);
        if time < self.last_time || seconds > MAX_SECONDS {
            let why = if seconds > MAX_SECONDS {
                "is too large to be in seconds"
            } else {
                "is before that of the row above; keep the rows in their original order"
            };
            return Err(rows.fault(format!("the time {} {why}", rows.text(0))));
        }
        self.last_time = time;
        let events = [
            Event::Submit,
            Event::Reduce,
            Event::Delete,
            Event::Execute,
            Event::Hidden,
            Event::Cross,
            Event::Halt,
        ];
        let (code, order) = (rows.integer(1, "type")?, rows.integer(2, "order id")?);
        let (shares, price, direction) = (
            rows.integer(3, "number of shares")?,
            rows.integer(4, "price")?,
            rows.integer(5, "side")?,
        );
        let event = *events
            .get((code - 1) as usize)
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
        Ok(Message { time, event, order, quantity: shares.max(0) as Quantity, price, side })
    }

    fn book_row(&mut self, cells: usize, message: &Message) -> Result<(), String> {
        let Some(rows) = &self.book else { return Ok(()) };
        if !cells.is_multiple_of(4) || (self.count > 0 && cells != self.book_cells) {
            return Err(rows.fault(format!(
                "this row has {cells} cells; every row of a book file has the same number, four for each level \
                 (ask price, ask size, bid price, bid size)"
            )));
        }
        self.book_cells = cells;
        self.levels.swap(0, 1);
        for (side, offset) in [(Side::Sell, 0), (Side::Buy, 2)] {
            let levels = &mut self.levels[0][side as usize];
            levels.occupied.clear();
            levels.is_whole = false;
            for cell in (offset..cells).step_by(4) {
                let (price, shares) =
                    (rows.integer(cell, "price")?, rows.integer(cell + 1, "size")?);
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
                    return Err(rows.fault(format!("cell {} has {shares} shares at {price}; levels must be positive, and go from best to worst", cell + 1)));
                }
            }
        }
        let [bid, ask] =
            self.levels[0].each_ref().map(|levels| levels.occupied.first().map(|level| level.0));
        if bid.zip(ask).is_some_and(|(bid, ask)| bid >= ask) {
            return Err(rows.fault("the bid is not below the ask; a level's cells are ask price, ask size, bid price, bid size"));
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

fn common_divisor(a: Price, b: Price) -> Price {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// Columns are read by position, so a header that names them in another order is refused.
fn check_header(rows: &Rows) -> Result<(), String> {
    let Some((line, header)) =
        rows.header.as_ref().filter(|(_, header)| header.lines().count() >= 6)
    else {
        return Ok(());
    };
    let words: [&[&str]; 6] = [
        &["time"],
        &["type", "event"],
        &["order id", "order_id", "orderid"],
        &["size", "shares", "quantity", "volume"],
        &["price"],
        &["side", "direction"],
    ];
    for (position, name) in header.lines().enumerate().take(6) {
        let means = |column: &usize| words[*column].iter().any(|word| name.contains(word));
        if !means(&position) && (0..6).any(|column| means(&column)) {
            return Err(format!(
                "{}:{line}: the header has `{name}` as column {}; the columns must be time, type, order id, shares, price, side",
                rows.path().display(),
                position + 1
            ));
        }
    }
    Ok(())
}
