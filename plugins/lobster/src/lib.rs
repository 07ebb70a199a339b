//! Replays recorded order flow, from LOBSTER or Databento, and writes LOBSTER's format.
//!
//! Each format becomes one stream of [`Message`]s. A tracker follows those by order id, and acts on a *venue*: the
//! run's market, a market that traders share, or a plain book.

mod backtest;
mod excerpt;
mod export;
mod formats;
mod message;
mod overview;
mod parked;
mod player;
mod rebuilt;
mod replay;
mod tracker;
mod transcriber;
mod venue;

pub use export::Exporter;
pub use formats::Files;
pub use message::{Event, Message};
pub use overview::Overview;
pub use player::Listener;
#[doc(hidden)]
pub use rebuilt::Rebuilt;
pub use replay::Replay;
use tickwalk_engine::Registry;
pub use transcriber::OrderRow;
#[doc(hidden)]
pub use transcriber::Transcriber;

/// Adds this crate's plugin to a registry.
pub fn register(registry: Registry) -> Registry {
    registry.with::<Replay>()
}
