//! Reads scenario text into a tree that remembers where each value stands.
//!
//! This crate knows parameters and sweeps, and no plugin. A [`Scenario`] yields one [`Node`] for each
//! point of its sweep, with every `"$name"` filled in, and [`Node::read`] turns any part of that into
//! a Rust type.

mod arithmetic;
mod de;
mod error;
mod file;
mod node;
mod outline;
mod parse;
mod scenario;
mod span;
mod sweep;
mod swept;
mod syntax;
mod text;
mod values;

pub use de::read_with;
pub use error::{Error, unknown_name};
pub use file::DataFile;
pub use node::Node;
pub use outline::{Setting, outline};
pub use scenario::{Point, Scenario};
pub use span::printable;
pub use swept::{Swept, SweptSetting};
pub use text::decode;
