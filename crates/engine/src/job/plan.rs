//! Checks every point of a scenario before anything is simulated.

use std::collections::BTreeMap;
use std::sync::Arc;

use tickwalk_scenario::{DataFile, Error, Point, Scenario, SweptSetting};

use super::assemble::{Warning, gather};
use super::demand::Demand;
use super::part::Chunk;
use crate::model::Model;
use crate::plugin::{AnyPlugin, Plugin, Registry, Role};
use crate::point::{Instance, PointPlan, describe};
use crate::tables::{Figure, Table};

/// A scenario that is known to be valid, with its seed fixed.
pub struct Plan {
    scenario: Arc<Scenario>,
    /// The points to run, in order: all of the scenario's points, the points of some chunks, or the one point of a
    /// simulation that a user steps.
    pub(super) points: Vec<Arc<PointPlan>>,
    /// The replicate, if this is the plan of a simulation that a user steps.
    stepped: Option<u64>,
    pub(crate) tables: Vec<Table>,
    pub(super) settings: Vec<SweptSetting>,
    figures: Vec<Figure>,
    /// The data files that runs may read.
    pub(super) files: Vec<DataFile>,
    pub(super) demand: Demand,
    /// For each value that a plugin overrides, keyed by market and name, what the value was at the first point that had
    /// it.
    ignored: BTreeMap<(usize, String), f64>,
    /// The warnings, each with the point that it is about, if it is about one.
    pub(crate) warnings: Vec<(Option<usize>, String)>,
    /// Each point at which a trader is alone, with a sentence about it.
    lone_traders: Vec<(usize, String)>,
}

impl Plan {
    /// Reads and builds every point. A scenario without a seed gets a random one.
    pub fn new(scenario: &Scenario, registry: &Registry) -> Result<Plan, Error> {
        let scenario = seeded(scenario)?;
        let (points, warnings) = scenario.points()?;
        let mut plan = Plan::empty(&scenario, None);
        plan.warnings.extend(warnings.into_iter().map(|warning| (None, warning)));
        let is_sweep = points.len() > 1;
        plan.read(points.into_iter().enumerate(), is_sweep, registry)?;
        plan.settings = plan.name_settings();
        plan.warnings.extend(plan.demand.warning().map(|warning| (None, warning)));
        Ok(plan)
    }

    /// Reads only the points of these chunks, to simulate them for a plan in another process.
    pub fn of_chunks(
        scenario: &Scenario,
        registry: &Registry,
        chunks: &[Chunk],
    ) -> Result<Plan, Error> {
        let mut numbers: Vec<usize> = chunks.iter().map(|chunk| chunk.point).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let mut plan = Plan::empty(&seeded(scenario)?, None);
        let points = plan.scenario.some_points(&numbers)?;
        plan.read(numbers.into_iter().zip(points), true, registry).map(|()| plan)
    }

    fn read(
        &mut self,
        points: impl Iterator<Item = (usize, Point)>,
        is_sweep: bool,
        registry: &Registry,
    ) -> Result<(), Error> {
        for (number, point) in points {
            let note = is_sweep.then(|| format!("at {}", describe(&self.scenario, number, &point)));
            PointPlan::read(&self.scenario, number, point, registry)
                .and_then(|point| self.add(Arc::new(point)))
                .map_err(|error| note.into_iter().fold(error, Error::with_note))?;
        }
        self.files = self.scenario.streamed_files();
        Ok(())
    }

    /// The plan of one replicate that a user steps. Its summaries are of that run alone.
    pub(super) fn of_one_run(point: Arc<PointPlan>, replicate: u64) -> Result<Plan, Error> {
        let mut plan = Plan::empty(&point.scenario, Some(replicate));
        plan.add(point)?;
        plan.settings = plan.name_settings();
        Ok(plan)
    }

    fn empty(scenario: &Arc<Scenario>, stepped: Option<u64>) -> Plan {
        let (points, tables, figures, files, demand, ignored, warnings) = Default::default();
        Plan {
            scenario: scenario.clone(),
            points,
            stepped,
            tables,
            settings: Vec::new(),
            figures,
            files,
            demand,
            ignored,
            warnings,
            lone_traders: Vec::new(),
        }
    }

    fn add(&mut self, point: Arc<PointPlan>) -> Result<(), Error> {
        let model = point.build()?;
        point.check(&model, self.stepped.is_some())?;
        for table in model.output().tables() {
            match self.tables.iter().find(|known| known.name == table.name) {
                Some(known) if known.is_like(table) => {}
                Some(_) => {
                    let message =
                        format!("the table `{}` has other columns at another point", table.name);
                    return Err(Error::new(message).at(&point.point.model));
                }
                None => self.tables.push(table.clone()),
            }
        }
        let of_size = self.demand.add(model.size(), &point.setup);
        let of_size = of_size.map_err(|error| error.at(&point.point.model))?;
        self.warnings.extend(of_size.into_iter().map(|warning| (Some(point.number), warning)));
        self.lone_traders
            .extend(model.lone_traders().into_iter().map(|sentence| (point.number, sentence)));
        let of_driver = self.driver_warnings(&point, &model);
        self.warnings.extend(of_driver.into_iter().map(|warning| (Some(point.number), warning)));
        model.extras.figures.into_iter().for_each(|figure| figure.join(&mut self.figures));
        let index = Some(point.number);
        let stray_prices =
            point.setup.markets.iter().filter_map(|market| market.stray_opening_price());
        let warnings = model.extras.warnings.into_iter().chain(stray_prices);
        self.warnings.extend(warnings.map(|warning| (index, warning)));
        for (key, value, warning) in model.extras.ignored {
            if *self.ignored.entry(key).or_insert(value) != value {
                self.warnings.push((None, warning));
            }
        }
        self.points.push(point);
        Ok(())
    }

    fn driver_warnings(&self, point: &PointPlan, model: &Model) -> Vec<String> {
        let Some(name) = model.extras.driver.as_ref().map(|driver| driver.builder.name) else {
            return Vec::new();
        };
        if self.is_stepped() {
            return vec![format!(
                "{name}: a simulation that is stepped is an ordinary run, so it does nothing"
            )];
        }
        let is_idle = |(index, plugin): &(u32, &Instance)| {
            (Role::Observer..Role::Report).contains(&plugin.role)
                && plugin.name != name
                && !model.extras.stoppers.contains(index)
        };
        let warning = |(_, plugin): (_, &Instance)| {
            format!(
                "{}: its tables stay empty, since the paths of {name} are not ordinary runs",
                plugin.name
            )
        };
        (0..).zip(&point.plugins).filter(is_idle).map(warning).collect()
    }

    pub(super) fn is_stepped(&self) -> bool {
        self.stepped.is_some()
    }

    /// Adds an observer to every market, though the scenario does not list it.
    pub(crate) fn add_observer(&mut self, name: &'static str, plugin: impl Plugin) {
        let plugin: Arc<dyn AnyPlugin> = Arc::new(plugin);
        for point in self.points.iter_mut().filter_map(Arc::get_mut) {
            let (role, node) = (Role::Observer, &point.point.model);
            let instance = |market| Instance {
                name,
                role,
                market,
                lead: None,
                node: node.clone(),
                plugin: plugin.clone(),
            };
            point.plugins.extend((0..point.setup.markets.len()).map(instance));
        }
    }

    /// The scenario, with the seed set.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        self.points[0].seed
    }

    /// The point with this number.
    pub(crate) fn point(&self, number: usize) -> &Arc<PointPlan> {
        &self.points[self.points.partition_point(|point| point.number < number)]
    }

    /// All the work: one chunk for each point.
    pub fn chunks(&self) -> Vec<Chunk> {
        let first = self.stepped.unwrap_or(0);
        let chunk = |point: &Arc<PointPlan>| Chunk {
            point: point.number,
            replicates: first..first + point.setup.replicates,
        };
        self.points.iter().map(chunk).collect()
    }

    /// Every table of the results, with all its columns and no rows.
    pub fn tables(&self) -> Vec<Table> {
        self.tables.iter().map(|table| self.label(self.points[0].number, table.clone())).collect()
    }

    /// The figures that the plugins declare.
    pub fn figures(&self) -> &[Figure] {
        &self.figures
    }

    /// What the user should hear before the run.
    pub fn warnings(&self) -> Vec<Warning> {
        gather(self, self.warnings.iter().map(|(point, message)| (*point, message.clone(), 0)))
    }

    /// Signs that the scenario is not what its author meant. They make no result wrong, so only `check` gives them.
    pub fn advice(&self) -> Vec<Warning> {
        let unrecorded = "nothing is recorded but each run's length; add an observer to `plugins`, such as Trades(), \
                          Accounts() or Depth(every: 1)";
        let unrecorded = (self.tables.len() == 1).then(|| (None, unrecorded.to_owned(), 0));
        let lone =
            self.lone_traders.iter().map(|(point, sentence)| (Some(*point), sentence.clone(), 0));
        gather(self, unrecorded.into_iter().chain(lone))
    }

    /// A point's number and swept values, for messages.
    pub fn describe(&self, point: usize) -> String {
        self.point(point).description.clone()
    }
}

/// A scenario without a seed gets a random one.
pub(super) fn seeded(scenario: &Scenario) -> Result<Arc<Scenario>, Error> {
    let mut scenario = scenario.clone();
    // A drawn seed is short enough to type, and to survive a JSON reader's floats.
    scenario.set_seed(scenario.seed()?.unwrap_or_else(|| rand::random_range(0..1_000_000_000_000)));
    Ok(Arc::new(scenario))
}
