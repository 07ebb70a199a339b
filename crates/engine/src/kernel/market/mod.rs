//! Markets: their settings, their books in a run, and what can be seen of them.

mod change;
mod change_sums;
mod feed;
mod history;
mod hooks;
mod matcher;
mod order_book;
mod past_levels;
mod past_queue;
mod populations;
mod prints;
mod requests;
mod rule;
mod settings;
mod shared;
mod standings;
mod tape;
mod value;
mod view;

pub(crate) use feed::Alerts;
pub(crate) use matcher::Matching;
pub use order_book::OrderBook;
pub use populations::Turnover;
pub(crate) use prints::NO_TAPE;
pub use prints::Print;
pub(crate) use rule::Installed;
pub use rule::{Auction, Effect, Exchange, Incoming, Rule};
pub use settings::Market;
pub use shared::Shared;
pub use standings::Standing;
pub(crate) use standings::Standings;
pub use tape::{Action, LifeEvent, OrderEvent, PrivateWorth, Quote, Sample, Trade, Watch};
pub use value::ValuePath;
pub(crate) use value::{NO_VALUE, Value};
pub use view::View;
