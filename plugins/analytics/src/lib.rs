//! Observers that work the tape into accounts, welfare, positions, a census, depth, bars and stylised facts.

mod accounts;
mod bars;
mod census;
mod depth;
mod drawdown;
mod facts;
mod ledger;
mod populations;
mod positions;
mod welfare;

pub use accounts::Accounts;
pub use bars::Bars;
pub use census::Census;
pub use depth::Depth;
pub use drawdown::Drawdown;
pub use facts::StylisedFacts;
pub use positions::Positions;
use tickwalk_engine::Registry;
pub use welfare::Welfare;

/// Adds this crate's plugins to a registry.
pub fn register(registry: Registry) -> Registry {
    registry
        .with::<Accounts>()
        .with::<Bars>()
        .with::<Census>()
        .with::<Depth>()
        .with::<Drawdown>()
        .with::<Positions>()
        .with::<StylisedFacts>()
        .with::<Welfare>()
}
