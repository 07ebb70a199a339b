//! Clocks that are not Poisson with a constant rate, and the queueing theory that goes with them. Each
//! works on the sources of any flow.

mod queue_law;
mod queue_theory;
mod regimes;
mod renewal;
mod semi_markov;
mod time_of_day;

pub use queue_theory::QueueTheory;
pub use regimes::Regimes;
pub use renewal::Renewal;
pub use semi_markov::{MarketClock, SemiMarkov};
use tickwalk_engine::{Error, Law, Model, Registry, Source};
pub use time_of_day::TimeOfDay;

/// Adds this crate's plugins to a registry.
pub fn register(registry: Registry) -> Registry {
    registry
        .with::<Regimes>()
        .with::<Renewal>()
        .with::<SemiMarkov>()
        .with::<TimeOfDay>()
        .with::<QueueTheory>()
}

/// About how long a clock that starts a fresh wait takes to reach its long-run rate.
///
/// It fires (variance / mean^2 - 1) / 2 times more in all than a clock that has always run. The surplus of a skewed law
/// fades more slowly than an exponential, so this is three times as long as those firings take. A law with no variance is
/// left to its tail.
fn memory(wait: &Law) -> f64 {
    let surplus = (wait.variance() / wait.mean() - wait.mean()).abs() / 2.0;
    if surplus.is_finite() { 3.0 * surplus } else { 0.0 }
}

/// The sources that a plugin's `sources` setting names, or else all in the market.
fn chosen(model: &Model, names: Option<&[String]>) -> Result<Vec<Source>, Error> {
    let Some(names) = names else { return Ok(model.clocked_sources()) };
    Error::unless(
        !names.is_empty(),
        "sources",
        "name at least one, or leave this out to take all",
    )?;
    let find = |(index, name): (usize, &String)| {
        let setting = format!("sources.{index}");
        Error::unless(!names[..index].contains(name), &setting, "it is named twice; keep one")?;
        model.find_source(name, &setting)
    };
    names.iter().enumerate().map(find).collect()
}
