//! Writes the `orders` table of one run as a LOBSTER pair.

use std::io::{self, Write};

use tickwalk_book::{Book, Price, Side};

use crate::message::{MAX_PRICE, Message};
use crate::transcriber::{OrderRow, Transcriber};

/// Time 0 becomes 09:30.
const OPENING_SECOND: u64 = 34_200;
/// A level that does not exist has this price, with the ask side's sign turned for bids.
const DUMMY_PRICE: Price = 9_999_999_999;

/// Takes a run's rows in order. LOBSTER shows only what rests, so an incoming order gets a message once it
/// has finished trading, and one that never rests gets none. Orders that rest at time 0 predate the file.
pub struct Exporter<W> {
    transcriber: Transcriber,
    pair: Pair<W>,
}

struct Pair<W> {
    messages: W,
    book_rows: W,
    levels: usize,
    tick: Price,
    is_cut: bool,
    written: u64,
}

impl<W: Write> Exporter<W> {
    /// The book file gets `levels` levels, and prices are multiplied by `tick`.
    pub fn new(messages: W, book_rows: W, levels: usize, tick: Price) -> Self {
        Exporter {
            transcriber: Transcriber::default(),
            pair: Pair { messages, book_rows, levels, tick, is_cut: false, written: 0 },
        }
    }

    /// Writes only the messages that change those levels, as LOBSTER does.
    #[doc(hidden)]
    pub fn cut(&mut self, is_cut: bool) {
        self.pair.is_cut = is_cut;
    }

    /// Takes the next row. Those of the action `miss` must be left out.
    pub fn enter(&mut self, row: OrderRow) -> io::Result<()> {
        self.transcriber
            .enter(row, &mut |message, book, is_open| self.pair.write(&message, book, is_open))
    }

    /// Ends the files, and returns the number of messages.
    pub fn finish(self) -> io::Result<u64> {
        let Exporter { mut transcriber, mut pair } = self;
        transcriber.settle(&mut |message, book, is_open| pair.write(&message, book, is_open))?;
        pair.messages.flush()?;
        pair.book_rows.flush().map(|()| pair.written)
    }
}

impl<W: Write> Pair<W> {
    fn write(&mut self, row: &Message, book: &Book, is_open: bool) -> io::Result<()> {
        let is_beyond = || {
            book.levels(row.side)
                .nth(self.levels.saturating_sub(1))
                .is_some_and(|last| (last.price - row.price) * row.side.sign() > 0)
        };
        if is_open || (self.is_cut && is_beyond()) {
            return Ok(());
        }
        let (tick, event) = (self.tick, row.event as u8 + 1);
        // Prices that are not scaled are a file's own, and may be in finer units than LOBSTER's.
        let limit = if tick == 1 { MAX_PRICE + 1 } else { DUMMY_PRICE };
        let scaled = |price: Price| {
            let fitting = price.checked_mul(tick).filter(|scaled| (1..limit).contains(scaled));
            fitting.ok_or_else(|| io::Error::other(format!("the price {price} times the tick {tick} is outside LOBSTER's 1 to {DUMMY_PRICE}; use a smaller tick")))
        };
        let nanoseconds = (row.time * 1e9).round();
        if nanoseconds >= 9e18 {
            return Err(io::Error::other(format!(
                "the time {:?} is too large for LOBSTER's format",
                row.time
            )));
        }
        let seconds = OPENING_SECOND + nanoseconds as u64 / 1_000_000_000;
        let rest = nanoseconds as u64 % 1_000_000_000;
        let (price, sign) = (scaled(row.price)?, row.side.sign());
        writeln!(
            self.messages,
            "{seconds}.{rest:09},{event},{},{},{price},{sign}",
            row.order, row.quantity
        )?;
        let mut sides = [Side::Sell, Side::Buy].map(|side| (side, book.levels(side)));
        let mut separator = "";
        for _ in 0..self.levels {
            for (side, levels) in &mut sides {
                let (price, shares) =
                    levels.next().map_or(Ok((-side.sign() * DUMMY_PRICE, 0)), |level| {
                        scaled(level.price).map(|price| (price, level.quantity))
                    })?;
                write!(self.book_rows, "{separator}{price},{shares}")?;
                separator = ",";
            }
        }
        self.written += 1;
        writeln!(self.book_rows)
    }
}
