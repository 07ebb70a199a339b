//! Exact theory of the zero-intelligence auction: the low-traffic limit, and the chain with a cap on
//! resting orders.

mod auction;
mod compare;
mod finite;
mod low;

pub use finite::FiniteTraffic;
pub use low::LowTraffic;
use tickwalk_engine::Registry;

/// Adds this crate's plugins to a registry.
pub fn register(registry: Registry) -> Registry {
    registry.with::<LowTraffic>().with::<FiniteTraffic>()
}
