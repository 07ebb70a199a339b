//! Stepping one run from Rust.

use std::ops::{Deref, DerefMut};

use tickwalk_engine::run::finish_run;

use crate::{Failure, Results, Runner, Scenario, engine};

/// One replicate, which can be advanced, inspected, acted on, forked and finished into DataFrames.
///
/// It derefs to [`engine::Simulation`], which has the other methods.
///
/// ```
/// use tickwalk::prelude::*;
///
/// let scenario = r#"Scenario(
///     seed: 1,
///     markets: [Market(max_price: 2000)],
///     plugins: [ZeroIntelligence(limit_rate: 0.3, market_rate: 1, window: 5), Controlled(), Trades()],
///     stop: (time: 200),
/// )"#;
/// let mut simulation = tickwalk::Simulation::new(&scenario.parse()?)?;
/// simulation.run(Stop::time(5.0))?;
/// let price = simulation.market().last_price();
/// simulation.trader("controlled")?.submit(Order::limit(Side::Buy, price, 5))?;
/// let trades = simulation.finish()?.table("trades")?;
/// # assert!(trades.height() > 0);
/// # Ok::<(), tickwalk::Failure>(())
/// ```
#[derive(Debug)]
pub struct Simulation(pub(crate) engine::Simulation);

impl Simulation {
    /// Starts the first replicate of the first point, with the shipped plugins, and runs its warm-up.
    /// [`Runner::simulation`] takes others.
    pub fn new(scenario: &Scenario) -> Result<Simulation, Failure> {
        Runner::new(crate::registry()).simulation(scenario, 0, 0)
    }

    /// A copy: see [`engine::Simulation::fork`].
    pub fn fork(&self) -> Result<Simulation, Failure> {
        self.0.fork().map(Simulation)
    }

    /// Runs to the end, and returns the tables, with summaries of this run alone. If the scenario has no end, the run
    /// ends where it is, with the `stop_reason` `finished`.
    pub fn finish(self) -> Result<Results, Failure> {
        let (plan, part) = finish_run(self.0)?;
        tickwalk_frames::results_of_one_run(&plan, part)
    }
}

impl Deref for Simulation {
    type Target = engine::Simulation;

    fn deref(&self) -> &engine::Simulation {
        &self.0
    }
}

impl DerefMut for Simulation {
    fn deref_mut(&mut self) -> &mut engine::Simulation {
        &mut self.0
    }
}
