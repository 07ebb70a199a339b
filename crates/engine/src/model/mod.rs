//! The model that plugins add to.

mod advice;
mod assemble;
mod assembled;
mod entities;
mod flow_phases;
mod information;
mod names;
mod populations;
mod recording;
mod regimes;
mod rules;
mod size;
mod sources;
mod tails;
mod timing;
mod wiring;
mod world;

use std::any::Any;
use std::collections::BTreeMap;

use bevy_ecs::prelude::{Entity, Mut, World};
use tickwalk_book::Price;
use tickwalk_scenario::{Error, Scenario};

use crate::kernel::board::Board;
use crate::kernel::market::{Market, OrderBook, Shared};
use crate::kernel::sampling::Grid;
use crate::random::{Key, Stream};
use crate::settings::{Limits, Stop};
use crate::systems::{Copier, Offer, Owned, Systems};
use crate::tables::{Figure, Output, Summariser, intern, signed};
use crate::tail::Tail;
pub(crate) use assembled::Assembled;
pub use flow_phases::FlowPhases;
use regimes::Switch;
pub use rules::Recorded;
pub(crate) use size::Size;
use sources::GroupDraft;
use timing::Claim;

/// What a scenario says of one of its points, apart from the plugins.
pub(crate) struct Setup {
    pub markets: Vec<Market>,
    pub warm_up: Stop,
    pub stop: Stop,
    pub limits: Limits,
    pub replicates: u64,
    /// Whether the point shares its random streams with other points.
    pub is_paired: bool,
    pub scenario: std::sync::Arc<Scenario>,
}

/// The plugin that is being built.
#[derive(Clone, Copy, Default)]
pub(crate) struct Builder {
    /// Its index in the order of building.
    pub index: u32,
    pub name: &'static str,
    pub market: usize,
    /// Whether its role is `Role::Rule`.
    pub is_rule: bool,
    /// For a plugin of [`Role::Information`](crate::Role::Information), the market whose name sorts first among the
    /// markets that the plugin is built for.
    pub lead: Option<usize>,
}

/// What plugins have added to one market.
struct MarketDraft {
    entity: Entity,
    /// The names of its sources and populations, each with its index in `Model::groups`.
    groups: BTreeMap<&'static str, usize>,
    claims: Vec<Claim>,
    switches: Vec<Switch>,
    facts: Vec<Box<dyn Any>>,
    /// Who has added shared state under each name.
    shared: BTreeMap<String, Vec<Builder>>,
    /// The components that plugins give its entities.
    offers: Vec<Offer>,
    /// Which moments its fundamental value has, if it has one.
    value_tail: Option<Tail>,
}

/// A plugin's way of making a replicate from many simulations.
#[derive(Clone)]
pub(crate) struct Driver {
    pub builder: Builder,
    pub simulations: u64,
    /// The plugin's closure. Its type is erased because it names `Ensemble`, which this module may not use.
    pub work: std::sync::Arc<dyn Any + Send + Sync>,
}

/// What plugins leave for the job, and not for its runs.
#[derive(Default)]
pub(crate) struct Extras {
    pub summarisers: Vec<Summariser>,
    pub warnings: Vec<String>,
    /// The values that plugins override, from `Model::warn_if_swept`. Each has its market and name, and the warning to
    /// give if it is swept.
    pub ignored: Vec<((usize, String), f64, String)>,
    pub figures: Vec<Figure>,
    /// Whether a plugin may end a run.
    pub has_stop_rule: bool,
    /// The plugins that have added a rule to stop on a trade or a quote.
    pub stoppers: Vec<u32>,
    pub driver: Option<Driver>,
}

/// One point of a scenario, while its plugins are built. Every method works on the market of the plugin
/// that calls it.
///
/// Closures that are given to the model may hold state. Each run starts from a fresh copy of each closure, so nothing
/// leaks from one replicate to the next.
///
/// ```
/// use tickwalk_engine::prelude::*;
///
/// table! {
///     struct Sale in "sales" as Events { time: f64, shares: i64 }
/// }
///
/// /// Adds a source whose sales grow, and a table of them.
/// fn build(model: &mut Model) {
///     let (table, mut shares) = (model.table(), 0);
///     model.source("seller", Clock::every(10.0), move |turn| {
///         shares += 1;
///         turn.submit(Order::market(Side::Sell, shares as Quantity));
///         if let Some(time) = turn.observed_time() {
///             turn.record(table, Sale { time, shares });
///         }
///     });
/// }
/// ```
pub struct Model<'a> {
    setup: &'a Setup,
    builder: Builder,
    /// The first mistake that the builder made in a method that returns no error.
    mistake: Option<Error>,
    world: World,
    /// Whether a plugin has used bevy.
    uses_bevy: bool,
    /// Whether the builder has called `world_mut`.
    has_lent_world: bool,
    /// Whether the builder is inside [`Self::for_all_markets`]. `have_spanned` lists the plugins that have called that
    /// method.
    spans_markets: bool,
    have_spanned: Vec<&'static str>,
    copier: Copier,
    markets: Vec<MarketDraft>,
    groups: Vec<GroupDraft>,
    grids: Vec<Grid>,
    /// The consolidated quotes, each with the [`Builder::lead`] of its plugin.
    boards: Vec<(usize, Board)>,
    systems: Systems,

    pub(crate) extras: Extras,
}

impl<'a> Model<'a> {
    pub(crate) fn new(setup: &'a Setup, output: Output) -> Model<'a> {
        let mut world = World::new();
        world.insert_resource(output);
        let draft = |(index, market): (usize, &Market)| {
            let entity = world.spawn(OrderBook::new(index, market.clone())).id();
            let (groups, claims, switches, facts, shared, offers) = Default::default();
            MarketDraft {
                entity,
                groups,
                claims,
                switches,
                facts,
                shared,
                offers,
                value_tail: None,
            }
        };
        let markets = setup.markets.iter().enumerate().map(draft).collect();
        let (builder, mistake, uses_bevy, copier, groups, grids, systems, extras) =
            Default::default();
        Model {
            setup,
            builder,
            mistake,
            world,
            uses_bevy,
            has_lent_world: false,
            spans_markets: false,
            have_spanned: Vec::new(),
            copier,
            markets,
            groups,
            grids,
            boards: Vec::new(),
            systems,
            extras,
        }
    }

    /// Lets one plugin work on the model.
    pub(crate) fn lend(
        &mut self,
        builder: Builder,
        work: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.builder = builder;
        let outcome = work(self);
        self.mistake.take().map_or(outcome, Err)?;
        if std::mem::take(&mut self.has_lent_world) { self.check_strangers() } else { Ok(()) }
    }

    fn here(&self) -> &MarketDraft {
        &self.markets[self.builder.market]
    }

    /// The builder's own market, or every market inside `for_all_markets`.
    fn in_view(&self) -> &[MarketDraft] {
        if self.spans_markets { &self.markets } else { std::slice::from_ref(self.here()) }
    }

    fn owned<T>(&self, work: T) -> Owned<T> {
        Owned { plugin: self.builder.index, market: intern(self.market().name()), work }
    }

    fn order_book(&mut self, market: usize) -> Mut<'_, OrderBook> {
        self.world.get_mut(self.markets[market].entity).expect("a market keeps its OrderBook")
    }

    pub(crate) fn set_driver(
        &mut self,
        simulations: u64,
        work: std::sync::Arc<dyn Any + Send + Sync>,
    ) -> Result<(), Error> {
        let Some(other) =
            self.extras.driver.replace(Driver { builder: self.builder, simulations, work })
        else {
            return Ok(());
        };
        Err(Error::new(format!(
            "{} already makes this scenario's replicates; keep one, and name its `market`",
            other.builder.name
        )))
    }

    pub(crate) fn output(&self) -> &Output {
        self.world.resource()
    }

    /// The market.
    pub fn market(&self) -> &'a Market {
        &self.setup.markets[self.builder.market]
    }

    /// For a plugin that brings prices of its own: sets the market's [tick](crate::View::tick), and also its opening
    /// price unless the scenario gives one.
    pub fn describe_prices(&mut self, tick: Price, opening_price: Price) {
        let prices = self.market().prices();
        let mut market = self.order_book(self.builder.market);
        market.tick = tick.max(1);
        market
            .settings
            .opening_price
            .get_or_insert(opening_price.clamp(*prices.start(), *prices.end()));
    }

    /// The market's [tick](crate::View::tick). It is known once the flows are built.
    pub fn tick(&self) -> Price {
        self.world
            .get::<OrderBook>(self.market_entity())
            .expect("a market keeps its OrderBook")
            .tick
    }

    /// All of the scenario's markets.
    pub fn markets(&self) -> &'a [Market] {
        &self.setup.markets
    }

    /// The scenario's `stop`.
    pub fn stop(&self) -> Stop {
        self.setup.stop
    }

    /// The scenario's `warm_up`.
    pub fn warm_up(&self) -> Stop {
        self.setup.warm_up
    }

    /// Whether runs have a warm-up.
    pub fn has_warm_up(&self) -> bool {
        self.setup.warm_up.takes_time()
    }

    /// How many times this point is run.
    pub fn replicates(&self) -> u64 {
        self.setup.replicates
    }

    /// Whether the scenario has `paired` points.
    pub fn is_paired(&self) -> bool {
        self.setup.is_paired
    }

    /// Warns the user before the run starts.
    pub fn warn(&mut self, message: impl AsRef<str>) {
        self.extras.warnings.push(self.signed(message.as_ref()));
    }

    /// Warns the user if `value`, which this plugin overrides, differs between the points of a sweep. `name` identifies
    /// the value among the market's overridden values.
    pub fn warn_if_swept(&mut self, name: &str, value: f64, message: impl AsRef<str>) {
        self.extras.ignored.push((
            (self.builder.market, name.into()),
            value,
            self.signed(message.as_ref()),
        ));
    }

    fn signed(&self, message: &str) -> String {
        signed(self.builder.name, (self.markets.len() > 1).then(|| self.market().name()), message)
    }

    /// Leaves a description for plugins that are built later, such as comparators.
    pub fn publish<T: Any>(&mut self, fact: T) {
        self.markets[self.builder.market].facts.push(Box::new(fact));
    }

    /// The descriptions of this type that have been published for the market.
    pub fn facts<T: Any>(&self) -> impl Iterator<Item = &T> {
        self.here().facts.iter().filter_map(|fact| fact.downcast_ref())
    }

    /// The descriptions of this type that have been published for any market.
    #[doc(hidden)]
    pub fn all_facts<T: Any>(&self) -> impl Iterator<Item = &T> {
        self.markets.iter().flat_map(|market| &market.facts).filter_map(|fact| fact.downcast_ref())
    }

    /// Adds state that the market's sources and rates share. `fresh` makes it for each run, from a
    /// stream of its own and the opening price. No other state of the market may have the same `name`.
    ///
    /// A fork cannot copy this state, and so must repeat the run from its start. Also, a run cannot be reseeded if the
    /// state keeps the stream that `fresh` was given. [`shared_clone`](Self::shared_clone) has neither drawback.
    pub fn shared<T: Send + Sync + 'static>(
        &mut self,
        name: &str,
        fresh: impl Fn(Stream, Price) -> T + Send + Sync + 'static,
    ) -> Shared<T> {
        let key = self.shared_key(name);
        let Builder { name: plugin, market, .. } = self.builder;
        self.order_book(market).shared.add_opaque(plugin, key, fresh)
    }

    /// Like [`shared`](Self::shared), for state that a fork can clone. The engine keeps its stream, which
    /// [`Turn::shared_rng`](crate::Turn::shared_rng) lends.
    pub fn shared_clone<T: Clone + Send + Sync + 'static>(
        &mut self,
        name: &str,
        fresh: impl Fn(&mut Stream, Price) -> T + Send + Sync + 'static,
    ) -> Shared<T> {
        let key = self.shared_key(name);
        let Builder { name: plugin, market, .. } = self.builder;
        self.order_book(market).shared.add_cloneable(plugin, key, fresh)
    }

    /// The key of the random stream for the shared state `name`. A plugin that a scenario lists twice cannot know of
    /// its other instance. So the second instance may use the same name, and gets another stream.
    fn shared_key(&mut self, name: &str) -> Key {
        let (builder, key) = (self.builder, Key::named(&[self.market().name(), "shared", name]));
        let users = self.markets[builder.market].shared.entry(name.into()).or_default();
        let earlier = users.len() as u64;
        if let Some(other) =
            users.last().filter(|other| other.name != builder.name || other.index == builder.index)
        {
            self.mistake.get_or_insert(Error::new(format!(
                "{} adds shared state called `{name}`, which {} has added already; the name picks its \
                 random stream, so give each its own",
                builder.name, other.name
            )));
        }
        users.push(builder);
        if earlier == 0 { key } else { key.with(earlier) }
    }
}
