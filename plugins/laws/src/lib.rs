//! Laws for waits, order sizes and traders' settings.
//!
//! Each is written at scale 1, and the engine adds the `scale` setting.

mod classic;
mod data;
mod empirical;
mod mittag_leffler;
mod mixture;
mod quadrature;

pub use classic::{Exponential, Fixed, Gamma, Integers, LogNormal, Pareto, Uniform, Weibull};
pub use empirical::Empirical;
pub use mittag_leffler::MittagLeffler;
pub use mixture::Mixture;
use tickwalk_engine::Registry;

/// Adds this crate's laws to a registry.
pub fn register(registry: Registry) -> Registry {
    registry
        .with_law::<Exponential>()
        .with_law::<Weibull>()
        .with_law::<Gamma>()
        .with_law::<LogNormal>()
        .with_law::<Pareto>()
        .with_law::<MittagLeffler>()
        .with_law::<Fixed>()
        .with_law::<Uniform>()
        .with_law::<Integers>()
        .with_law::<Mixture>()
        .with_law::<Empirical>()
}
