//! Observers that work the tape into accounts, positions, depth, bars and stylised facts.

mod accounts;
mod bars;
mod depth;
mod facts;
mod populations;
mod positions;

pub use accounts::Accounts;
pub use bars::Bars;
pub use depth::Depth;
pub use facts::StylisedFacts;
pub use positions::Positions;
use tickwalk_engine::Registry;

/// Adds this crate's plugins to a registry.
pub fn register(registry: Registry) -> Registry {
    registry
        .with::<Accounts>()
        .with::<Bars>()
        .with::<Depth>()
        .with::<Positions>()
        .with::<StylisedFacts>()
}
