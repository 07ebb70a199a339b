//! A replicate that a plugin makes from many simulations.

use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bevy_ecs::prelude::DetectChangesMut;
use tickwalk_book::Price;
use tickwalk_scenario::Error;

use super::{Purpose, Simulation};
use crate::control::{Failure, panic_message};
use crate::kernel::event_loop::Goal;
use crate::kernel::market::{Alerts, OrderBook};
use crate::memory::has_room;
use crate::model::{Driver, Model};
use crate::point::{RUNS, RunRow};
use crate::random::{Key, Stream};
use crate::tables::{Output, intern};

type Work = Box<dyn Fn(&mut Ensemble) -> Result<(), Failure> + Send + Sync>;

/// After every `WORLDS_PER_PROBE` new worlds, the operating system is asked whether this many bytes are free.
const ROOM: u64 = 1 << 28;
const WORLDS_PER_PROBE: u64 = 16;

impl Model<'_> {
    /// Makes each replicate by calling `work`, in place of one ordinary run. `simulations` is the number of simulations
    /// that `work` holds at a time.
    ///
    /// The simulations are not observed, so only this plugin's tables and summaries get rows, and the user is told so.
    /// The row in `runs` adds up all their time, events and trades, and has the `stop_reason` `ensemble`.
    pub fn ensemble(
        &mut self,
        simulations: u64,
        work: impl Fn(&mut Ensemble) -> Result<(), Failure> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.set_driver(simulations, Arc::new(Box::new(work) as Work))
    }
}

/// The simulations of one replicate. See [`Model::ensemble`].
pub struct Ensemble<'a> {
    /// A simulation that never runs. It holds the replicate's results and the spare worlds.
    host: &'a mut Simulation,
    driver: &'a Driver,
    rng: Stream,
    started: u64,
    totals: RunRow,
}

impl Simulation {
    /// If a plugin has called `Model::ensemble`, runs its work to make the replicate's results. Returns whether it did.
    pub(crate) fn run_ensemble_if_any(&mut self, replicate: u64) -> Result<bool, Failure> {
        let Some(driver) = self.model.driver.clone() else { return Ok(false) };
        self.replicate = Some(replicate);
        let market = intern(self.point.setup.markets[driver.builder.market].name());
        self.output().restart(replicate);
        self.output().market = market;
        let rng = self.first_key().and(Key::named(&[market, "ensemble"])).stream();
        let totals = RunRow { stop_reason: "ensemble", ..RunRow::default() };
        let mut ensemble = Ensemble { host: self, driver: &driver, rng, started: 0, totals };
        let work: &Work = driver.work.downcast_ref().expect("Model::ensemble stored it");
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut ensemble)));
        let totals = ensemble.totals;
        let failed = |why: String| {
            Failure::Run(format!("{} failed in {}: {why}", driver.builder.name, self.describe()))
        };
        outcome.map_err(|panic| failed(panic_message(&*panic)))??;
        let output = self.output();
        output.ending = (totals.stop_reason, totals.events as u64, totals.trades as u64);
        output.push(RUNS, totals);
        output.failure.take().map_or(Ok(true), |why| Err(Failure::Run(why)))
    }
}

impl Ensemble<'_> {
    /// A simulation with streams of its own, at the end of its warm-up.
    pub fn start(&mut self) -> Result<Simulation, Failure> {
        let Simulation { point, control, spares, replicate, .. } = self.host;
        if spares.is_empty()
            && self.started % WORLDS_PER_PROBE == WORLDS_PER_PROBE - 1
            && !has_room(ROOM)
        {
            return Err(Failure::Run(format!(
                "the system has no room for more than {} simulations of {}; use fewer, or fewer threads",
                self.started, self.driver.builder.name
            )));
        }
        let mut simulation = spares
            .pop()
            .map_or_else(|| Simulation::unstarted(point, Purpose::Particle, control), Ok)?;
        simulation.warm_up(stream_number(replicate.unwrap_or_default(), self.started))?;
        self.started += 1;
        self.pass_on_warnings(&mut simulation);
        Ok(simulation)
    }

    /// Takes simulations back, so that the next replicate can use their worlds.
    pub fn retire(&mut self, simulations: impl IntoIterator<Item = Simulation>) {
        self.host.spares.extend(simulations);
    }

    /// Runs a simulation to its end, or through the first step in which the plugin's market has a trade outside
    /// `trades` or a mid outside `mids`. `trades` applies only if the market has a rule to stop on trades, and `mids`
    /// only if it has a rule to stop on quotes.
    pub fn run_within(
        &mut self,
        simulation: &mut Simulation,
        trades: RangeInclusive<Price>,
        mids: RangeInclusive<f64>,
    ) -> Result<(), Failure> {
        if self.host.control.is_interrupted() {
            return Err(Failure::Interrupted);
        }
        let counts = |run: &Simulation| (run.now(), run.events() as i64, run.trades() as i64);
        let before = counts(simulation);
        self.set_alerts(
            simulation,
            Alerts { trades: trades.into_inner(), mids: mids.into_inner() },
        );
        let outcome = simulation.run_to(Goal::END, None);
        self.set_alerts(simulation, Alerts::default());
        let after = counts(simulation);
        self.totals.time += after.0 - before.0;
        self.totals.events += after.1 - before.1;
        self.totals.trades += after.2 - before.2;
        self.pass_on_warnings(simulation);
        outcome
    }

    fn set_alerts(&self, simulation: &mut Simulation, alerts: Alerts) {
        let model = &mut simulation.model;
        let market = model.event_loop.markets().nth(self.driver.builder.market);
        let book = market.and_then(|market| model.world.get_mut::<OrderBook>(market));
        book.expect("a market keeps its OrderBook").bypass_change_detection().feed.alerts = alerts;
        model.event_loop.state.run.progress.is_alerted = false;
    }

    fn pass_on_warnings(&mut self, simulation: &mut Simulation) {
        if simulation.done() {
            simulation
                .output()
                .warnings
                .iter()
                .for_each(|warning| self.host.output().warn(warning));
        }
    }

    /// The replicate's own stream, for choices among its simulations and for their new seeds.
    pub fn rng(&mut self) -> &mut Stream {
        &mut self.rng
    }

    /// The replicate's results.
    pub fn output(&mut self) -> &mut Output {
        self.host.output()
    }
}

/// The number that names one simulation's streams, which no other simulation of the job may share. `started` takes the
/// lowest 23 bits, and `replicate` the bits above. Any further bits of `started` are placed from the top bit down, so
/// the two overlap only in a job of over 2^63 simulations.
fn stream_number(replicate: u64, started: u64) -> u64 {
    const BITS: u32 = 23;
    (replicate << BITS) ^ (started % (1 << BITS)) ^ (started >> BITS).reverse_bits()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    #[test]
    fn replicates_with_many_simulations_share_no_streams() {
        let starts = (0..8).flat_map(|high| (0..8).map(move |low| (high << 23) + low));
        let numbers: HashSet<u64> = starts
            .flat_map(|started| {
                (0..8).map(move |replicate| super::stream_number(replicate, started))
            })
            .collect();
        assert_eq!(numbers.len(), 8 * 8 * 8);
    }
}
