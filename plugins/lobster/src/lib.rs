//! Reads, replays and writes order flow in LOBSTER's format.
//!
//! A *message* file has a row for each event: seconds after midnight, type, order id, shares, dollars times
//! 10,000, and the side of the resting order. Row i of a *book* file is the state after message i.

mod export;
mod files;
mod plain;
mod replay;
mod rows;
mod tracker;

pub use export::{Exporter, OrderRow};
pub use files::{Event, Files, Message, Overview};
pub use replay::{Listener, Replay};
use tickwalk_engine::Registry;

/// Adds this crate's plugin to a registry.
pub fn register(registry: Registry) -> Registry {
    registry.with::<Replay>()
}
