//! What runs and summaries produce, before any of it reaches polars.

mod column;
mod figure;
mod output;
mod summary;
mod sums;
mod table;

pub use column::{Cell, Column, Values, intern};
pub use figure::{Axis, Figure, Layer, Mark};
pub use output::{Output, TableId};
pub use summary::{Comparison, Summary};
pub(crate) use summary::{Summariser, signed};
pub(crate) use sums::Sums;
pub use table::{Kind, Row, Table};

/// Whether the name of a table or a figure is safe as a file name on every operating system.
pub(crate) fn is_file_name(name: &str) -> bool {
    !name.is_empty()
        && name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_')
}
