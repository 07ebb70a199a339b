//! One run that Python steps. It runs on the caller's thread, as a step is far shorter than starting another.

use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tickwalk::engine::intern;
use tickwalk::prelude::Stop;
use tickwalk::{Control, Runner, Scenario};
use tickwalk_engine::run::Past;
use tickwalk_scenario::Node;

use crate::access::Access;
use crate::calls::{Calls, POLL, lock};
use crate::deeds::Deed;
use crate::errors::raised;
use crate::forked::with_polars;
use crate::plugin::{Extension, registry_with};
use crate::request::read_scenario;
use crate::results::Results;
use crate::stepped::Stepped;
use crate::turn::Turn;

/// A scenario that is ready to start simulations.
#[pyclass(frozen)]
pub(crate) struct Starter {
    scenario: Scenario,
    runner: Runner,
    calls: Calls,
}

/// A scenario's name, its printed text, and its folder.
type Printed = (String, String, PathBuf);

impl Starter {
    fn of(scenario: Scenario, plugins: Vec<Extension>) -> Starter {
        let calls = Calls::new(Control::default());
        let registry = registry_with(plugins, &calls);
        let (watcher, last) = (AssertUnwindSafe(calls.clone()), Mutex::new(Instant::now()));
        let control = Control::polling(move || {
            let is_due = lock(&last).elapsed() > POLL;
            if is_due {
                *lock(&last) = Instant::now();
            }
            is_due && Calls::make(&watcher, |py| py.check_signals()).is_err()
        });
        Starter { scenario, runner: Runner::new(registry).control(control), calls }
    }
}

#[pymethods]
impl Starter {
    /// `text` is the scenario's, or else `name` is its path.
    #[new]
    fn new(
        name: PathBuf,
        text: Option<String>,
        set: Vec<(String, String)>,
        plugins: Vec<Extension>,
    ) -> PyResult<Starter> {
        Ok(Starter::of(read_scenario(&name, text, &set).map_err(raised)?, plugins))
    }

    fn printed(&self) -> Printed {
        let folder = self.scenario.folder().join(".");
        (
            self.scenario.name().into(),
            self.scenario.to_string(),
            std::path::absolute(&folder).unwrap_or(folder),
        )
    }

    #[staticmethod]
    fn from_printed(printed: Printed, plugins: Vec<Extension>) -> PyResult<Starter> {
        Ok(Starter::of(
            Scenario::from_printed(&printed.0, &printed.1, printed.2).map_err(raised)?,
            plugins,
        ))
    }

    /// The checksums of the data files that its simulations have read.
    fn data_files(&self) -> BTreeMap<String, u32> {
        self.scenario.data_files()
    }

    /// Repeats a simulation that was [saved](Simulation::save) with these data files.
    fn restore(
        &self,
        py: Python<'_>,
        saved: &[u8],
        files: BTreeMap<String, u32>,
    ) -> PyResult<Simulation> {
        let past: Past<Deed> = postcard::from_bytes(saved).map_err(|_| {
            PyValueError::new_err("the saved simulation is damaged, or is of another version")
        })?;
        let simulation = self.start(py, Some(past.seed), past.point, past.replicate)?;
        if let Some((name, _)) =
            self.data_files().into_iter().find(|(name, sum)| files.get(name) != Some(sum))
        {
            return Err(PyValueError::new_err(format!(
                "the data file {name} has changed since the simulation was saved; put back the one that it read"
            )));
        }
        py.detach(|| simulation.0.with(|simulation| simulation.restore(past))).map(|()| simulation)
    }

    /// The same with one more plugin, in RON.
    fn adding(&self, plugin: &str) -> PyResult<Starter> {
        let mut scenario = self.scenario.clone();
        scenario.add_plugin(plugin).map_err(raised)?;
        Ok(Starter { scenario, runner: self.runner.clone(), calls: self.calls.clone() })
    }

    /// The names of the first point's plugins, and of its markets.
    fn names(&self) -> PyResult<(Vec<String>, Vec<String>)> {
        let point = self.scenario.some_points(&[0]).map_err(raised)?.remove(0);
        let items = |field| {
            point
                .model
                .child(field)
                .and_then(|list| list.read::<Vec<Node>>(field).ok())
                .unwrap_or_default()
        };
        let name = |market: &Node| {
            market.child("name").and_then(|name| name.read("name").ok()).unwrap_or("main".into())
        };
        Ok((
            items("plugins").iter().filter_map(Node::name).map(Into::into).collect(),
            items("markets").iter().map(name).collect(),
        ))
    }

    fn seed(&self) -> PyResult<Option<u64>> {
        self.scenario.seed().map_err(raised)
    }

    fn start(
        &self,
        py: Python<'_>,
        seed: Option<u64>,
        point: usize,
        replicate: u64,
    ) -> PyResult<Simulation> {
        let mut scenario = self.scenario.clone();
        seed.inspect(|&seed| scenario.set_seed(seed));
        let started = py.detach(|| self.runner.simulation(&scenario, point, replicate));
        Ok(Simulation::of(started.map_err(|failure| self.calls.raised(failure))?, &self.calls))
    }
}

#[pyclass(frozen)]
pub(crate) struct Simulation(Arc<Stepped>);

impl Simulation {
    fn of(simulation: tickwalk::Simulation, calls: &Calls) -> Simulation {
        Simulation(Arc::new(Stepped {
            simulation: Mutex::new(Some(simulation)),
            calls: calls.clone(),
        }))
    }

    fn turn(access: Access, name: &str, market: Option<&str>) -> PyResult<Turn> {
        access.look(market, |_| ())?;
        Ok(Turn {
            access,
            market: market.map(Into::into),
            name: name.into(),
            tables: <_>::default(),
        })
    }
}

#[pymethods]
impl Simulation {
    fn run(
        &self,
        py: Python<'_>,
        time: Option<f64>,
        trades: Option<u64>,
        events: Option<u64>,
    ) -> PyResult<()> {
        let mut by = Stop::default();
        (by.time, by.trades, by.events) = (time, trades, events);
        py.detach(|| self.0.with(|simulation| simulation.run(by)))
    }

    /// The time, the events, the trades, and the reason to stop.
    fn progress(&self) -> PyResult<(f64, u64, u64, Option<&'static str>)> {
        self.0.with(|run| Ok((run.now(), run.events(), run.trades(), run.stop_reason())))
    }

    fn market(&self, name: Option<&str>) -> PyResult<Turn> {
        Simulation::turn(Access::Onlooker(self.0.clone()), "market", name)
    }

    fn markets(&self) -> PyResult<Vec<&'static str>> {
        self.0.with(|simulation| Ok(simulation.market_names()))
    }

    fn trader(&self, name: &str) -> PyResult<Turn> {
        Simulation::turn(Access::Controlled(self.0.clone(), name.into()), name, None)
    }

    fn traders(&self) -> PyResult<Vec<&'static str>> {
        self.0.with(|simulation| Ok(simulation.traders().collect()))
    }

    fn members(&self, population: &str) -> PyResult<Vec<&'static str>> {
        self.0.with(|simulation| simulation.members(population))
    }

    fn spawn(&self, py: Python<'_>, population: &str) -> PyResult<&'static str> {
        py.detach(|| self.0.with(|simulation| simulation.spawn(population)))
    }

    fn retire(&self, py: Python<'_>, trader: &str) -> PyResult<()> {
        py.detach(|| self.0.with(|simulation| simulation.retire(trader)))
    }

    fn wealth(&self, trader: &str) -> PyResult<f64> {
        self.0.with(|simulation| Ok(simulation.trader(trader)?.settled_wealth()))
    }

    fn wealth_at_sale(&self, trader: &str) -> PyResult<f64> {
        self.0.with(|simulation| Ok(simulation.trader(trader)?.wealth_at_sale()))
    }

    fn fork(&self, py: Python<'_>, seed: Option<u64>) -> PyResult<Simulation> {
        let fork = |simulation: &mut tickwalk::Simulation| {
            let mut fork = simulation.fork()?;
            seed.map_or(Ok(()), |seed| fork.reseed(seed)).map(|()| fork)
        };
        Ok(Simulation::of(py.detach(|| self.0.with(fork))?, &self.0.calls))
    }

    fn save(&self) -> PyResult<Vec<u8>> {
        let past = self.0.with(|simulation| simulation.save::<Deed>())?;
        Ok(postcard::to_stdvec(&past).expect("it is plain data"))
    }

    fn stop(&self, reason: &str) -> PyResult<()> {
        self.0.with(|simulation| simulation.stop(intern(reason)))
    }

    /// Runs to the end. Unlike `finish`, it leaves the simulation as it is if it is interrupted.
    fn complete(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| self.0.with(|simulation| simulation.complete()))
    }

    fn finish(&self, py: Python<'_>) -> PyResult<Results> {
        with_polars(py, || self.0.with_slot(|slot| slot.take().map(tickwalk::Simulation::finish)))
            .map(Results)
    }
}
