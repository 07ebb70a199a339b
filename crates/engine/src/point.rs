//! One point of a scenario, read and checked.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tickwalk_scenario::{Error, Node, Point, Scenario, unknown_name};

use crate::control::panic_message;
use crate::kernel::market::Market;
use crate::model::{Builder, Model, Setup};
use crate::plugin::{AnyPlugin, Registry, Role};
use crate::settings::Stop;
use crate::tables::{Output, TableId};

/// Beyond this many events, waits vanish in rounding and a stop time is never reached.
const MAX_EXPECTED_EVENTS: f64 = 1e15;

crate::table! {
    /// How each run ended.
    pub(crate) struct RunRow in "runs" as Events {
        time: f64,
        events: i64,
        trades: i64,
        stop_reason: &'static str,
    }
}

/// The table `runs`. Its index is 0, since it is declared before any plugin's table.
pub(crate) const RUNS: TableId<RunRow> = TableId::new(0);

/// All that a run needs to know.
pub(crate) struct PointPlan {
    pub number: usize,
    pub point: Point,
    /// The scenario, with its seed set.
    pub scenario: Arc<Scenario>,
    pub seed: u64,
    /// The point's number and swept values, for messages.
    pub description: String,
    pub setup: Setup,
    /// In the order of building.
    pub plugins: Vec<Instance>,
}

/// A plugin in one market.
#[derive(Clone)]
pub(crate) struct Instance {
    pub name: &'static str,
    pub role: Role,
    pub market: usize,
    /// See [`Builder::lead`].
    pub lead: Option<usize>,
    pub node: Node,
    pub plugin: Arc<dyn AnyPlugin>,
}

impl PointPlan {
    pub fn read(
        scenario: &Arc<Scenario>,
        number: usize,
        point: Point,
        registry: &Registry,
    ) -> Result<PointPlan, Error> {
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
        let (mut markets, mut numbers) = (Vec::new(), BTreeMap::new());
        for node in list("markets", "Market(min_price: 1, max_price: 50)")? {
            let market: Market = node.read("Market")?;
            market.check().map_err(|error| error.at(&node))?;
            let is_new = numbers.insert(market.name().to_owned(), markets.len()).is_none();
            Error::unless(is_new, "name", "give each market a name of its own")
                .map_err(|error| error.at(&node))?;
            markets.push(market);
        }
        let mut plugins = Vec::new();
        for node in list("plugins", "ZeroIntelligence(..)")? {
            if node.name() != Some("None") {
                plugins
                    .extend(instances(&node, registry, &numbers).map_err(|error| error.at(&node))?);
            }
        }
        plugins.sort_by_cached_key(|plugin| {
            (plugin.role, plugin.name, plugin.market, plugin.node.to_string())
        });
        let repeats = |pair: &&[Instance]| {
            (Role::Rule..Role::Report).contains(&pair[0].role)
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
        let (warm_up, stop) = (stop("warm_up")?, stop("stop")?);
        let (replicates, is_paired) = (point.replicates, scenario.is_paired());
        Ok(PointPlan {
            number,
            scenario: scenario.clone(),
            seed: scenario.seed()?.unwrap_or_default(),
            description: describe(scenario, number, &point),
            setup: Setup {
                markets,
                warm_up,
                stop,
                limits,
                replicates,
                is_paired,
                scenario: scenario.clone(),
            },
            plugins,
            point,
        })
    }

    /// Builds the plugins, and then lets them review the model.
    pub fn build(&self) -> Result<Model<'_>, Error> {
        let mut output = Output::default();
        output.declare::<RunRow>(false)?;
        let mut model = Model::new(&self.setup, output);
        let (reports, others): (Vec<_>, Vec<_>) =
            self.plugins.iter().enumerate().partition(|(_, plugin)| plugin.role == Role::Report);
        let turns = [others, reports].into_iter().flat_map(|plugins| {
            let builds = plugins.clone().into_iter().map(|plugin| (plugin, false));
            builds.chain(plugins.into_iter().rev().map(|plugin| (plugin, true)))
        });
        for ((index, Instance { name, role, market, lead, node, plugin }), is_review) in turns {
            let work = |model: &mut Model| {
                let work = || if is_review { plugin.review(model) } else { plugin.build(model) };
                catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
                    Err(Error::new(format!(
                        "{name} panicked as it was built: {}",
                        panic_message(&*panic)
                    )))
                })
            };
            let builder = Builder {
                index: index as u32,
                name,
                market: *market,
                is_rule: *role == Role::Rule,
                lead: *lead,
            };
            model.lend(builder, work).map_err(|error| error.at(node))?;
        }
        Ok(model)
    }

    /// Refuses a model that could not run to an end. A run that a user steps needs no end, so `is_stepped` relaxes the
    /// checks.
    pub fn check(&self, model: &Model, is_stepped: bool) -> Result<(), Error> {
        let Setup { warm_up, stop, limits, .. } = self.setup;
        let has_stop_rule = model.extras.has_stop_rule;
        let checks = || {
            Error::unless(
                model.has_sources(is_stepped),
                "plugins",
                "none of them sends orders; add a flow such as ZeroIntelligence",
            )?;
            let remedy = "nothing would end a run; add `stop: (time: 1e4)`, with any of time, trades \
                          and events, or a plugin that ends it, such as FirstPassage";
            Error::unless(is_stepped || has_stop_rule || !stop.is_never(), "stop", remedy)?;
            Error::unless(!stop.is_immediate(), "stop", "use limits above zero")?;

            let resting = limits.resting_orders;
            Error::unless(
                (1..=2_000_000_000).contains(&resting),
                "limits.resting_orders",
                "use 1 to 2e9",
            )?;
            let rate = model.sure_rate();
            for (name, stop) in [("warm_up.time", warm_up), ("stop.time", stop)] {
                let by_time_alone = stop.trades.is_none()
                    && stop.events.is_none()
                    && (name != "stop.time" || !has_stop_rule);
                let events = rate * stop.time.filter(|_| by_time_alone).unwrap_or(0.0);
                let remedy = format!(
                    "at these rates that is about {events:.0e} events; use a shorter time, or stop by events"
                );
                Error::unless(
                    events <= MAX_EXPECTED_EVENTS || (is_stepped && name == "stop.time"),
                    name,
                    remedy,
                )?;
            }
            Ok(())
        };
        checks().map_err(|error: Error| error.at(&self.point.model))
    }
}

/// A point's number and swept values.
pub(crate) fn describe(scenario: &Scenario, number: usize, point: &Point) -> String {
    let values = scenario.swept_names().into_iter().zip(&point.values);
    let values: Vec<_> = values.map(|(name, value)| format!("{name} = {value}")).collect();
    if values.is_empty() {
        format!("point {number}")
    } else {
        format!("point {number} ({})", values.join(", "))
    }
}

/// Reads one item of a scenario's `plugins`, and returns an instance for each market that the plugin is built for.
/// `markets` maps each market's name to its number.
fn instances(
    node: &Node,
    registry: &Registry,
    markets: &BTreeMap<String, usize>,
) -> Result<Vec<Instance>, Error> {
    let (listing, plugin) = registry.read(node)?;
    let role = listing.role.unwrap_or(Role::Flow);
    let names = || {
        let mut names: Vec<&str> = markets.keys().map(String::as_str).collect();
        names.sort_by_key(|&name| markets[name]);
        names
    };
    let first_of_its_markets =
        node.child("markets").and_then(|list| list.child("0")?.read::<String>("").ok());
    let find = |name: &str, setting: &str| {
        let unknown = || format!("no market has that name; {}", unknown_name(name, names()));
        markets.get(name).copied().ok_or_else(|| Error::setting(setting, unknown()))
    };
    let listed = node.child("markets").filter(|_| role == Role::Information);
    let listed =
        listed.map(|list| list.read::<Option<Vec<String>>>("markets")).transpose()?.flatten();
    let named = node.child("market").map(|name| name.read::<String>("market")).transpose()?;
    let chosen: Vec<usize> = match (named, listed) {
        (Some(_), Some(_)) => {
            return Err(Error::setting("market", "give this or `markets`, and not both"));
        }
        (Some(name), None) => vec![find(&name, "market")?],
        (None, Some(list)) => {
            Error::unless(
                !list.is_empty(),
                "markets",
                "name at least one, or leave it out for all",
            )?;
            let find = |(index, name): (usize, &String)| {
                let setting = format!("markets.{index}");
                Error::unless(
                    !list[..index].contains(name),
                    &setting,
                    "it is named twice; keep one",
                )?;
                find(name, &setting)
            };
            list.iter().enumerate().map(find).collect::<Result<_, _>>()?
        }
        _ if role == Role::Report => vec![0],
        _ if markets.len() == 1 || role >= Role::Rule || role == Role::Information => {
            (0..markets.len()).collect()
        }
        // If that name in `markets` is unknown, the plugin itself must refuse it.
        _ if let Some(first) = first_of_its_markets => {
            vec![markets.get(&first).copied().unwrap_or(0)]
        }
        _ => {
            let names = names().join(", ");
            return Err(Error::setting(
                "market",
                format!("there are several, so name one of {names}"),
            ));
        }
    };
    let first_by_name = || markets.values().copied().find(|market| chosen.contains(market));
    let lead = (role == Role::Information).then(first_by_name).flatten();
    let instance = |&market| Instance {
        name: listing.name,
        role,
        market,
        lead,
        node: node.clone(),
        plugin: plugin.clone(),
    };
    Ok(chosen.iter().map(instance).collect())
}
