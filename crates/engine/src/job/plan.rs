//! Checks every point of a scenario before anything is simulated.

use std::sync::Arc;

use tickwalk_scenario::{Error, Node, Point, Scenario, unknown_name};

use super::assemble::{Warning, gather};
use super::part::Chunk;
use crate::market::Market;
use crate::model::Model;
use crate::plugin::{AnyPlugin, Plugin, Registry, Role};
use crate::settings::{Limits, Stop};
use crate::tables::{Figure, Table};

/// Beyond this many events, waits vanish in rounding and a stop time is never reached.
const MAX_EXPECTED_EVENTS: f64 = 1e15;

/// A scenario that is known to be valid, with its seed fixed.
pub struct Plan {
    scenario: Scenario,
    pub(crate) seed: u64,
    pub(crate) points: Vec<PointPlan>,
    pub(crate) tables: Vec<Table>,
    figures: Vec<Figure>,
    /// With the point that each is about, if it is about one.
    pub(crate) warnings: Vec<(Option<usize>, String)>,
}

pub(crate) struct PointPlan {
    pub point: Point,
    pub markets: Vec<Market>,
    /// In the order of building.
    pub plugins: Vec<Instance>,
    pub warm_up: Stop,
    pub stop: Stop,
    pub limits: Limits,
    pub is_paired: bool,
}

/// A plugin in one market.
pub(crate) struct Instance {
    pub name: &'static str,
    role: Role,
    pub market: usize,
    pub node: Node,
    pub plugin: Arc<dyn AnyPlugin>,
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
            let note =
                is_sweep.then(|| format!("at {}", plan.describe_values(plan.points.len(), &point)));
            plan.add(point, registry)
                .map_err(|error| note.into_iter().fold(error, Error::with_note))?;
        }
        Ok(plan)
    }

    fn add(&mut self, point: Point, registry: &Registry) -> Result<(), Error> {
        let point = PointPlan::read(point, registry, self.scenario.is_paired())?;
        let model = Model::build(&point)?;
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
        model.figures.into_iter().for_each(|figure| figure.join(&mut self.figures));
        let index = Some(self.points.len());
        self.warnings.extend(model.warnings.into_iter().map(|warning| (index, warning)));
        self.points.push(point);
        Ok(())
    }

    /// Adds an observer that the scenario does not name to every market.
    pub(crate) fn add_observer(&mut self, name: &'static str, plugin: impl Plugin) {
        let plugin: Arc<dyn AnyPlugin> = Arc::new(plugin);
        for point in &mut self.points {
            let (role, node) = (Role::Observer, &point.point.model);
            let instance = |market| Instance {
                name,
                role,
                market,
                node: node.clone(),
                plugin: plugin.clone(),
            };
            point.plugins.extend((0..point.markets.len()).map(instance));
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
        let chunk = |(point, plan): (usize, &PointPlan)| Chunk {
            point,
            replicates: 0..plan.point.replicates,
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
        self.describe_values(point, &self.points[point].point)
    }

    fn describe_values(&self, index: usize, point: &Point) -> String {
        let names = self.scenario.swept_names();
        let values: Vec<_> = names
            .iter()
            .zip(&point.values)
            .map(|(name, value)| format!("{name} = {value}"))
            .collect();
        if values.is_empty() {
            format!("point {index}")
        } else {
            format!("point {index} ({})", values.join(", "))
        }
    }
}

impl PointPlan {
    fn read(point: Point, registry: &Registry, is_paired: bool) -> Result<PointPlan, Error> {
        let root = &point.model;
        let list = |name: &str, example: &str| -> Result<Vec<Node>, Error> {
            let items: Option<Vec<Node>> =
                root.child(name).map(|node| node.read(name)).transpose()?;
            let missing = || {
                Error::setting(name, format!("give at least one, as in `{name}: [{example}]`"))
                    .at(root)
            };
            items.filter(|items| !items.is_empty()).ok_or_else(missing)
        };
        let mut markets: Vec<Market> = Vec::new();
        for node in list("markets", "Market(min_price: 1, max_price: 50)")? {
            let market: Market = node.read("Market")?;
            market.check().map_err(|error| error.at(&node))?;
            let is_new = markets.iter().all(|other| other.name() != market.name());
            Error::unless(is_new, "name", "give each market a name of its own")
                .map_err(|error| error.at(&node))?;
            markets.push(market);
        }
        let mut plugins = Vec::new();
        for node in list("plugins", "ZeroIntelligence(..)")? {
            plugins.extend(instances(&node, registry, &markets).map_err(|error| error.at(&node))?);
        }
        plugins.sort_by_cached_key(|plugin| {
            (plugin.role, plugin.name, plugin.market, plugin.node.to_string())
        });
        let repeats = |pair: &&[Instance]| {
            pair[0].role >= Role::Observer
                && (pair[0].name, pair[0].market) == (pair[1].name, pair[1].market)
        };
        if let Some([_, second]) = plugins.windows(2).find(repeats) {
            let message = format!(
                "{} is given twice for one market; keep one, or sweep its settings",
                second.name
            );
            return Err(Error::new(message).at(&second.node));
        }
        let stop = |name: &str| -> Result<Stop, Error> {
            let stop: Option<Stop> =
                root.child(name).map(|node| node.read(name)).transpose()?.flatten();
            let in_range =
                stop.and_then(|stop| stop.time).is_none_or(|time| (0.0..=1e300).contains(&time));
            Error::unless(in_range, &format!("{name}.time"), "use a time from 0 to 1e300")
                .map_err(|error| error.at(root))?;
            Ok(stop.unwrap_or_default())
        };
        let limits =
            root.child("limits").map(|node| node.read("limits")).transpose()?.unwrap_or_default();
        Ok(PointPlan {
            warm_up: stop("warm_up")?,
            stop: stop("stop")?,
            limits,
            markets,
            plugins,
            is_paired,
            point,
        })
    }

    fn check(&self, model: &Model) -> Result<(), Error> {
        let checks = || {
            let any_source = model.all_sources().next().is_some();
            Error::unless(
                any_source,
                "plugins",
                "none of them sends orders; add a flow such as ZeroIntelligence",
            )?;
            let remedy = "nothing would end a run; add `stop: (time: 1e4)`, with any of time, trades \
                          and events, or a plugin that ends it, such as FirstPassage";
            Error::unless(model.has_stop_rule || !self.stop.is_never(), "stop", remedy)?;
            Error::unless(!self.stop.is_immediate(), "stop", "use limits above zero")?;

            let resting = self.limits.resting_orders;
            Error::unless(
                (1..=2_000_000_000).contains(&resting),
                "limits.resting_orders",
                "use 1 to 2e9",
            )?;
            let sources = model.all_sources().filter(|source| !model.skips_idle(source));
            let rate: f64 = sources
                .filter_map(|source| Some(source.long_run_rate? * source.count as f64))
                .sum();
            for (name, stop) in [("warm_up.time", self.warm_up), ("stop.time", self.stop)] {
                let by_time_alone = stop.trades.is_none()
                    && stop.events.is_none()
                    && (name != "stop.time" || !model.has_stop_rule);
                let events = rate * stop.time.filter(|_| by_time_alone).unwrap_or(0.0);
                let remedy = format!(
                    "at these rates that is about {events:.0e} events; use a shorter time, or stop by events"
                );
                Error::unless(events <= MAX_EXPECTED_EVENTS, name, remedy)?;
            }
            Ok(())
        };
        checks().map_err(|error: Error| error.at(&self.point.model))
    }
}

fn instances(node: &Node, registry: &Registry, markets: &[Market]) -> Result<Vec<Instance>, Error> {
    let (listing, plugin) = registry.read(node)?;
    let role = listing.role.unwrap_or(Role::Flow);
    let names = || markets.iter().map(Market::name);
    let chosen = match node.child("market").map(|name| name.read::<String>("market")).transpose()? {
        Some(name) => {
            let unknown = || format!("no market has that name; {}", unknown_name(&name, names()));
            let index = names()
                .position(|known| known == name)
                .ok_or_else(|| Error::setting("market", unknown()))?;
            index..index + 1
        }
        None if markets.len() == 1 || role >= Role::Observer => 0..markets.len(),
        None => {
            let names = names().collect::<Vec<_>>().join(", ");
            return Err(Error::setting(
                "market",
                format!("there are several, so name one of {names}"),
            ));
        }
    };
    let instance = |market| Instance {
        name: listing.name,
        role,
        market,
        node: node.clone(),
        plugin: plugin.clone(),
    };
    Ok(chosen.map(instance).collect())
}
