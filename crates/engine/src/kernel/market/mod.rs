//! Markets: their settings, their books in a run, and what can be seen of them.

mod feed;
mod history;
mod order_book;
mod settings;
mod shared;
mod tape;
mod view;

pub use order_book::OrderBook;
pub use settings::Market;
pub use shared::Shared;
pub use tape::{Action, OrderEvent, Quote, Sample, Trade, Watch};
pub use view::View;
