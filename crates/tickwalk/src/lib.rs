//! A plugin-based, agent-based market simulator that checks itself against exact theory.
//!
//! ```
//! let scenario = r#"Scenario(
//!     seed: 1,
//!     replicates: 1000,
//!     markets: [Market(min_price: 1, max_price: 10)],
//!     plugins: [ZeroIntelligence(limit_rate: 0.1, market_rate: 1, window: 5), FirstPassage()],
//! )"#;
//! let results = tickwalk::run(&scenario.parse()?)?;
//! let times = results.table("first_passage")?; // a polars DataFrame
//! assert_eq!(times.height(), 1000);
//! # Ok::<(), tickwalk::Failure>(())
//! ```
//!
//! [`Runner`] has the options, and [`Simulation`] steps and forks one run.
//! Plugins are written against [`engine`], and [`main`] is the whole program
//! with any set of them.

mod cli;
mod compare;
mod examples;
mod export;
mod order_flow;
mod rows;
mod runner;
mod simulation;

pub use cli::{main, main_with_args};
pub use examples::{example, examples};
pub use export::{Export, export};
pub use runner::{Runner, run};
pub use simulation::Simulation;
pub use tickwalk_engine as engine;
#[doc(inline)]
pub use tickwalk_engine::run::{Control, Failure};
pub use tickwalk_engine::{Registry, Scenario, prelude, testing};
pub use tickwalk_fit::{Events, FitModel, Recording, replay_scenario};
pub use tickwalk_frames::{Existing, Format, Manifest, Results, Shard, polars};
pub use tickwalk_report::summary;
pub use tickwalk_stats as stats;

/// The plugins and laws that ship with tickwalk.
pub fn registry() -> Registry {
    let families = [
        tickwalk_analytics::register,
        tickwalk_book_flows::register,
        tickwalk_event_chain::register,
        tickwalk_exchange::register,
        tickwalk_first_passage::register,
        tickwalk_hawkes::register,
        tickwalk_laws::register,
        tickwalk_lobster::register,
        tickwalk_low_traffic::register,
        tickwalk_recorders::register,
        tickwalk_semi_markov::register,
        tickwalk_traders::register,
        tickwalk_zero_intelligence::register,
    ];
    families.iter().fold(Registry::default(), |registry, register| register(registry))
}
