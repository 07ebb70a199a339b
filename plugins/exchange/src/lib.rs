//! Rules of an exchange. They combine with each other, and with any flow.

mod auctions;
mod circuit_breaker;
mod fees;
mod margin;
mod pro_rata;
mod record;
mod speed_bump;

pub use auctions::Auctions;
pub use circuit_breaker::CircuitBreaker;
pub use fees::Fees;
pub use margin::Margin;
pub use pro_rata::ProRata;
pub use speed_bump::SpeedBump;
use tickwalk_engine::Registry;

/// Adds this crate's plugins to a registry.
pub fn register(registry: Registry) -> Registry {
    registry
        .with::<Auctions>()
        .with::<CircuitBreaker>()
        .with::<Fees>()
        .with::<Margin>()
        .with::<ProRata>()
        .with::<SpeedBump>()
}
