//! The model that plugins add to.

mod assemble;
mod sources;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use bevy_ecs::prelude::*;
use bevy_ecs::schedule::{LogLevel, ScheduleBuildSettings};
use bevy_ecs::system::ScheduleSystem;
use tickwalk_book::Price;
use tickwalk_scenario::Error;

use crate::job::{Instance, PointPlan};
use crate::market::view::Shared;
use crate::market::{Exchange, Grid, Market, Quote, Trade};
use crate::observer::{Batch, Observer, Watch};
use crate::random::{Key, Stream};
use crate::settings::Stop;
use crate::simulation::{Floor, RunRow, advance, panic_message};
use crate::tables::{
    Figure, Layer, Output, Row, Summariser, Summary, TableId, intern, is_file_name, signed,
};
use sources::Claim;
pub use sources::Source;

/// One point of a scenario, while its plugins are built. Every method works on the market of the plugin
/// that calls it.
///
/// Closures given to it may hold state. Each run starts from a copy of them as they were given, so
/// nothing leaks from one replicate to the next.
pub struct Model<'a> {
    plan: &'a PointPlan,
    world: World,
    schedule: Schedule,
    systems: u32,
    markets: Vec<Entity>,
    /// The entities of the named sources and populations.
    groups: Vec<Entity>,
    claims: Vec<Claim>,
    facts: Vec<(usize, Box<dyn Any>)>,
    runs: TableId<RunRow>,
    /// The plugin being built, and its market.
    plugin: u32,
    market: usize,
    /// The first mistake made in a method that returns no error.
    mistake: Option<Error>,
    pub(crate) summarisers: Vec<Summariser>,
    pub(crate) warnings: Vec<String>,
    pub(crate) figures: Vec<Figure>,
    /// Whether a plugin may end a run.
    pub(crate) has_stop_rule: bool,
}

/// Systems run in the order in which they were added.
#[derive(Clone, Debug, PartialEq, Eq, Hash, SystemSet)]
struct Position(u32);

impl<'a> Model<'a> {
    pub(crate) fn build(plan: &'a PointPlan) -> Result<Model<'a>, Error> {
        let mut world = World::new();
        let mut output = Output::default();
        let runs = output.declare::<RunRow>(false)?;
        world.insert_resource(output);
        world.insert_resource(Floor::new(plan.warm_up, plan.stop, plan.limits));
        let markets = plan.markets.iter().cloned().enumerate();
        let markets =
            markets.map(|(index, market)| world.spawn(Exchange::new(index, market)).id()).collect();
        let mut schedule = Schedule::default();
        let settings =
            ScheduleBuildSettings { ambiguity_detection: LogLevel::Error, ..<_>::default() };
        schedule.set_build_settings(settings).add_systems(advance.in_set(Position(0)));
        let mut model = Model {
            plan,
            world,
            schedule,
            systems: 1,
            markets,
            groups: Vec::new(),
            claims: Vec::new(),
            facts: Vec::new(),
            runs,
            plugin: 0,
            market: 0,
            mistake: None,
            summarisers: Vec::new(),
            warnings: Vec::new(),
            figures: Vec::new(),
            has_stop_rule: false,
        };
        let forwards = (0..plan.plugins.len()).map(|index| (index, false));
        for (index, reviewing) in
            forwards.chain((0..plan.plugins.len()).rev().map(|index| (index, true)))
        {
            let Instance { name, market, node, plugin, .. } = &plan.plugins[index];
            (model.plugin, model.market) = (index as u32, *market);
            let work =
                || if reviewing { plugin.review(&mut model) } else { plugin.build(&mut model) };
            let built = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
                Err(Error::new(format!(
                    "{name} panicked as it was built: {}",
                    panic_message(&*panic)
                )))
            });
            model.mistake.take().map_or(built, Err).map_err(|error| error.at(node))?;
        }
        Ok(model)
    }

    fn plugin_name(&self) -> &'static str {
        self.plan.plugins[self.plugin as usize].name
    }

    fn exchange(&mut self) -> Mut<'_, Exchange> {
        self.world.get_mut(self.markets[self.market]).expect("markets are never removed")
    }

    pub(crate) fn output(&self) -> &Output {
        self.world.resource()
    }

    /// The market.
    pub fn market(&self) -> &'a Market {
        &self.plan.markets[self.market]
    }

    /// The scenario's `stop`.
    pub fn stop(&self) -> Stop {
        self.plan.stop
    }

    /// The scenario's `warm_up`.
    pub fn warm_up(&self) -> Stop {
        self.plan.warm_up
    }

    /// Whether runs have a warm-up.
    pub fn has_warm_up(&self) -> bool {
        !(self.plan.warm_up.is_never() || self.plan.warm_up.is_immediate())
    }

    /// How many times this point is run.
    pub fn replicates(&self) -> u64 {
        self.plan.point.replicates
    }

    /// Warns the user before the run starts.
    pub fn warn(&mut self, message: impl AsRef<str>) {
        let market = (self.markets.len() > 1).then(|| self.market().name());
        self.warnings.push(signed(self.plugin_name(), market, message.as_ref()));
    }

    /// Leaves a description for plugins that are built later, such as comparators.
    pub fn publish<T: Any>(&mut self, fact: T) {
        self.facts.push((self.market, Box::new(fact)));
    }

    /// The descriptions of this type that have been published for the market.
    pub fn facts<T: Any>(&self) -> impl Iterator<Item = &T> {
        let here = self.facts.iter().filter(|(market, _)| *market == self.market);
        here.filter_map(|(_, fact)| fact.downcast_ref())
    }

    /// Adds state that the market's sources and rates share. `fresh` makes it for each run, from a
    /// stream of its own and the opening price.
    pub fn shared<T: Send + Sync + 'static>(
        &mut self,
        name: &str,
        fresh: impl Fn(Stream, Price) -> T + Send + Sync + 'static,
    ) -> Shared<T> {
        let key = Key::named(&[self.market().name(), "shared", name]);
        self.exchange().add_shared(key, fresh)
    }

    /// Ends a run at the step in which a trade first meets `condition`, with this `stop_reason`.
    pub fn stop_on_trade(
        &mut self,
        reason: &'static str,
        condition: impl Fn(&Trade) -> bool + Send + Sync + 'static,
    ) {
        self.exchange().trade_rules.push((reason, Box::new(condition)));
        self.has_stop_rule = true;
    }

    /// Ends a run as soon as its quote meets `condition`, with this `stop_reason`.
    pub fn stop_on_quote(
        &mut self,
        reason: &'static str,
        condition: impl Fn(&Quote) -> bool + Send + Sync + 'static,
    ) {
        self.exchange().quote_rules.push((reason, Box::new(condition)));
        self.has_stop_rule = true;
    }

    /// Promises that one of the plugin's sources will call [`Turn::stop`](crate::Turn::stop), so that
    /// the scenario needs no `stop`.
    pub fn stops_itself(&mut self) {
        self.has_stop_rule = true;
    }

    /// Adds a table to the results. It exists even if it gets no rows.
    pub fn table<R: Row>(&mut self) -> TableId<R> {
        self.world.resource_mut::<Output>().declare(true).unwrap_or_else(|mistake| {
            self.mistake.get_or_insert(mistake);
            TableId::new(0)
        })
    }

    /// Adds a figure to the report, from tables that have been added already.
    pub fn figure(&mut self, figure: Figure) {
        let has = |layer: &Layer, name: &String| {
            let table = self.output().tables().find(|table| table.name() == layer.table);
            table.is_some_and(|table| table.columns().iter().any(|column| column.name() == name))
        };
        let unknown = figure
            .layers
            .iter()
            .find_map(|layer| Some((layer, layer.columns().find(|name| !has(layer, name))?)));
        let problem = match unknown {
            Some((layer, column)) => {
                format!("draws `{column}` of the table `{}`, which the model lacks", layer.table)
            }
            None if !is_file_name(&figure.name) => {
                "needs a name in lower-case letters, digits and `_`".into()
            }
            None => return figure.join(&mut self.figures),
        };
        self.mistake.get_or_insert(Error::new(format!("the figure `{}` {problem}", figure.name)));
    }

    /// Adds an observer, which gets each run's tape batch by batch.
    pub fn observe<F>(&mut self, watch: Watch, observer: F)
    where
        F: FnMut(&Batch, &mut Output) + Clone + Send + Sync + 'static,
    {
        let mut exchange = self.exchange();
        exchange.wanted.trades |= watch.trades;
        exchange.wanted.orders |= watch.orders;
        exchange.wanted.quotes |= watch.quotes;
        let grid = watch.every.map(|every| {
            exchange.tape.grids.push(Grid::new(every.get(), watch.levels));
            exchange.tape.grids.len() - 1
        });
        let (market, plugin) = (self.markets[self.market], self.plugin);
        let observer =
            Observer { live: observer.clone(), fresh: observer, market, watch, grid, plugin };
        let entity = self.world.spawn(observer).id();
        self.add_system(crate::observer::system::<F>(entity));
    }

    /// Adds work that is done once for the point, after all its runs. Summaries run in the order of
    /// their plugins' roles, and each can read the tables of those before.
    pub fn summarise(&mut self, work: impl FnOnce(&mut Summary) + 'static) {
        let (plugin, market) = (self.plugin_name(), intern(self.market().name()));
        self.summarisers.push(Summariser { plugin, market, work: Box::new(work) });
    }

    /// Adds a bevy system that runs after each batch of events, warm-up included.
    pub fn add_system<M>(&mut self, system: impl IntoScheduleConfigs<ScheduleSystem, M>) {
        let (own, before) = (Position(self.systems), Position(self.systems - 1));
        self.schedule.add_systems(system.in_set(own).after(before));
        self.systems += 1;
    }

    /// The bevy world. It serves many replicates, and what a plugin adds is that plugin's to reset.
    pub fn world_mut(&mut self) -> &mut World {
        &mut self.world
    }
}
