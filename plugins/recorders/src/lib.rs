//! Observers that record what happened: trades, orders, quotes, counts and the distribution of prices.

mod mixing;
mod plot;
mod prices;
mod tape;

pub use mixing::{Mixing, MixingTheory};
pub use plot::Plot;
pub use prices::{PriceDistribution, PriceShare};
pub use tape::{Orders, Quotes, SourceCounts, Trades};
use tickwalk_engine::Registry;

/// Adds this crate's plugins to a registry.
pub fn register(registry: Registry) -> Registry {
    registry
        .with::<Mixing>()
        .with::<Orders>()
        .with::<Plot>()
        .with::<PriceDistribution>()
        .with::<Quotes>()
        .with::<SourceCounts>()
        .with::<Trades>()
}
