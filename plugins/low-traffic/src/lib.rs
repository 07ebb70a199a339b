//! Exact theory of the zero-intelligence auction: the low-traffic limit, a series in rho that starts from it, and
//! the chain with a cap on resting orders.

mod auction;
mod case;
mod compare;
mod finite;
mod low;
mod process;
mod series;

pub use finite::FiniteTraffic;
pub use low::LowTraffic;
pub use series::TrafficSeries;
use tickwalk_engine::Registry;

/// Adds this crate's plugins to a registry.
pub fn register(registry: Registry) -> Registry {
    registry.with::<LowTraffic>().with::<FiniteTraffic>().with::<TrafficSeries>()
}
