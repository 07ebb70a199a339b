//! Tells a file's format by its content. Each format is a module here that implements [`Format`].

mod columns;
mod databento;
mod dbn_parts;
mod input;
mod lobster;
mod mbo;
mod mbo_csv;
mod mbo_dbn;
mod plain;
mod rows;

use std::io::BufRead;
use std::path::Path;

use tickwalk_engine::{Price, Quantity, Side};

use crate::message::{Format, Message, Row, is_crossed};
use databento::Databento;
use rows::Rows;

/// The messages of a file, each with its book row if there is a book file. It holds one row at a time.
pub struct Files {
    pub(crate) name: String,
    format: Box<dyn Format>,
}

impl Files {
    /// Opens a LOBSTER message file, with its book file or without, or a Databento file of one instrument.
    pub fn open(messages: &Path, book: Option<&Path>) -> Result<Files, String> {
        Files::of_instrument(messages, book, None)
    }

    /// Like `open`, for one instrument of a Databento file.
    #[doc(hidden)]
    pub fn of_instrument(
        messages: &Path,
        book: Option<&Path>,
        instrument: Option<&str>,
    ) -> Result<Files, String> {
        let name = messages.display().to_string();
        let mut input = input::open(messages)?;
        let format: Box<dyn Format> = if input
            .fill_buf()
            .is_ok_and(|bytes| bytes.starts_with(b"DBN"))
        {
            Box::new(Databento::new(mbo_dbn::Dbn::new(&name, input)?, instrument))
        } else {
            let rows = Rows::new(messages, input)?;
            if let Some(other) = input::other_table(rows.header()) {
                return Err(input::refusal(messages, other));
            } else if rows.is_named() {
                Box::new(Databento::new(mbo_csv::Csv::new(rows)?, instrument))
            } else if let Some(instrument) = instrument {
                return Err(format!(
                    "{name} is a LOBSTER file, which names no instrument; leave out `{instrument}`"
                ));
            } else {
                return Ok(Files { name, format: Box::new(lobster::Lobster::new(rows, book)?) });
            }
        };
        match book {
            Some(book) => Err(format!(
                "{name} is a Databento file, which holds the whole book; leave out {}",
                book.display()
            )),
            None => Ok(Files { name, format }),
        }
    }

    pub(crate) fn of_format(format: impl Format + 'static) -> Files {
        Files { name: String::new(), format: Box::new(format) }
    }

    /// The next message. An error names the file, the line and the cause.
    #[inline]
    pub fn read(&mut self) -> Result<Option<Message>, String> {
        self.format.read()
    }

    /// The book row of the last message.
    pub(crate) fn row(&self) -> Option<&Row> {
        self.format.row()
    }

    /// A side of that row, best first, and whether the side has no more levels. A row that is crossed gives nothing.
    #[doc(hidden)]
    pub fn shown(&self, side: Side) -> Option<(&[(Price, Quantity)], bool)> {
        let levels = &self.row().filter(|row| !is_crossed(row))?[side as usize];
        Some((&levels.occupied, levels.is_whole))
    }

    pub(crate) fn gaps(&self) -> u64 {
        self.format.gaps()
    }

    pub(crate) fn first_second(&self) -> i64 {
        self.format.first_second()
    }
}
