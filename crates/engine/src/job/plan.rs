//! Checks every point of a scenario before anything is simulated.

use std::sync::Arc;

use tickwalk_scenario::{Error, Point, Scenario};

use super::assemble::{Warning, gather};
use super::part::Chunk;
use crate::plugin::{AnyPlugin, Plugin, Registry, Role};
use crate::point::{Instance, PointPlan, describe};
use crate::tables::{Figure, Table};

/// A scenario that is known to be valid, with its seed fixed.
pub struct Plan {
    scenario: Scenario,
    pub(crate) seed: u64,
    pub(crate) points: Vec<Arc<PointPlan>>,
    pub(crate) tables: Vec<Table>,
    figures: Vec<Figure>,
    /// With the point that each is about, if it is about one.
    pub(crate) warnings: Vec<(Option<usize>, String)>,
}

impl Plan {
    /// Reads and builds every point. A scenario without a seed gets a random one.
    pub fn new(scenario: &Scenario, registry: &Registry) -> Result<Plan, Error> {
        let mut scenario = scenario.clone();
        // A drawn seed is short enough to type, and to survive a JSON reader's floats.
        let seed = scenario.seed()?.unwrap_or_else(|| rand::random_range(0..1_000_000_000_000));
        scenario.set_seed(seed);
        let (points, warnings) = scenario.points()?;
        let warnings = warnings.into_iter().map(|warning| (None, warning)).collect();
        let mut plan = Plan {
            scenario,
            seed,
            points: Vec::new(),
            tables: Vec::new(),
            figures: Vec::new(),
            warnings,
        };
        let is_sweep = points.len() > 1;
        for point in points {
            let note = is_sweep
                .then(|| format!("at {}", describe(&plan.scenario, plan.points.len(), &point)));
            plan.add(point, registry)
                .map_err(|error| note.into_iter().fold(error, Error::with_note))?;
        }
        Ok(plan)
    }

    fn add(&mut self, point: Point, registry: &Registry) -> Result<(), Error> {
        let point = PointPlan::read(&self.scenario, self.points.len(), point, registry)?;
        let model = point.build()?;
        point.check(&model)?;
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
        model.extras.figures.into_iter().for_each(|figure| figure.join(&mut self.figures));
        let index = Some(self.points.len());
        self.warnings.extend(model.extras.warnings.into_iter().map(|warning| (index, warning)));
        self.points.push(Arc::new(point));
        Ok(())
    }

    /// Adds an observer that the scenario does not name to every market.
    pub(crate) fn add_observer(&mut self, name: &'static str, plugin: impl Plugin) {
        let plugin: Arc<dyn AnyPlugin> = Arc::new(plugin);
        for point in self.points.iter_mut().filter_map(Arc::get_mut) {
            let (role, node) = (Role::Observer, &point.point.model);
            let instance = |market| Instance {
                name,
                role,
                market,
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
        self.seed
    }

    /// All the work: one chunk for each point.
    pub fn chunks(&self) -> Vec<Chunk> {
        let chunk = |(point, plan): (usize, &Arc<PointPlan>)| Chunk {
            point,
            replicates: 0..plan.setup.replicates,
        };
        self.points.iter().enumerate().map(chunk).collect()
    }

    /// Every table of the results, with all its columns and no rows.
    pub fn tables(&self) -> Vec<Table> {
        self.tables.iter().map(|table| self.label(0, table.clone())).collect()
    }

    /// The figures that the plugins declare.
    pub fn figures(&self) -> &[Figure] {
        &self.figures
    }

    /// What the user should hear before the run.
    pub fn warnings(&self) -> Vec<Warning> {
        gather(self, self.warnings.iter().map(|(point, message)| (*point, message.clone(), 0)))
    }

    /// A point's number and swept values, for messages.
    pub fn describe(&self, point: usize) -> String {
        self.points[point].description.clone()
    }
}
