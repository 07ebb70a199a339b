//! Adding sources and traders.

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::{Component, Entity};
use tickwalk_scenario::{Error, unknown_name};

use super::timing::Timing;
use super::{Builder, Model};
use crate::kernel::clock::{Clock, Intensity};
use crate::kernel::group::{GroupKind, MakeStrategy};
use crate::kernel::market::{Installed, Market, Rule};
use crate::kernel::trader::{Act, Population, Thinned, Trader, Turn, does_nothing};
use crate::random::Stream;
use crate::settings::{Rate, SMALLEST};
use crate::systems::{AnySystem, Owned};
use crate::tables::intern;

pub(super) const OPENING_BOOK: &str = "opening_book";

/// A named source or a population of traders, as other plugins see it.
#[derive(Clone, Debug, Component)]
#[non_exhaustive]
pub struct Source {
    /// Its name, which no other source in its market has.
    pub name: &'static str,
    /// The plugin that added it.
    pub plugin: &'static str,
    /// How many members it has.
    pub count: usize,
    /// Each member's Poisson rate, unless that follows the market or is drawn.
    pub rate: Option<f64>,
    /// The plugin that has taken over its clock, or else keeps it from being a Poisson one. Several are joined by
    /// ` and `.
    pub timing: Option<&'static str>,
    /// Each member's firings per unit of time in the long run, where that is known.
    pub long_run_rate: Option<f64>,
    /// The same, without the firings that [`Model::excite`] adds.
    pub base_rate: Option<f64>,
    /// Whether it stands for a [`Rule`], which sends no orders and may change what they do.
    pub is_rule: bool,
    /// Whether it is a population of traders.
    pub has_accounts: bool,
    /// Its place among the model's groups.
    pub(super) index: usize,
}

/// A source or a population, as plugins have described it so far.
pub(super) struct GroupDraft {
    pub source: Source,
    pub entity: Entity,
    pub builder: Builder,
    pub clock: Clock,
    pub make: MakeStrategy,
    /// The rate of its trials, and the strategy that makes them.
    pub thinning: Option<(Intensity, MakeStrategy)>,
    pub members: Members,
    pub timing: Timing,
    /// The drafts of the same traders in all their markets, their own first. Empty if this is the only one.
    pub siblings: Range<usize>,
}

/// Who makes up a group.
pub(super) enum Members {
    Source,
    Traders(Box<Population>),
    /// Traders who act only on orders from outside the run.
    Controlled(Box<Population>),
    /// It is taken out as the model is assembled.
    System(Option<Owned<Box<dyn AnySystem>>>),
    Rule(Installed),
}

impl Members {
    pub fn kind(&self) -> GroupKind {
        match self {
            Members::Source => GroupKind::Source,
            Members::Traders(_) | Members::Controlled(_) => GroupKind::Traders,
            Members::System(_) | Members::Rule(_) => GroupKind::System,
        }
    }

    pub fn population(&self) -> Option<&Population> {
        match self {
            Members::Traders(population) | Members::Controlled(population) => Some(population),
            _ => None,
        }
    }

    pub fn is_controlled(&self) -> bool {
        matches!(self, Members::Controlled(_))
    }
}

impl Model<'_> {
    /// Adds an order source, which does `act` whenever its clock fires.
    ///
    /// A source stands for a crowd: it has no account, and its orders may trade with each other.
    pub fn source(
        &mut self,
        name: &str,
        clock: Clock,
        act: impl FnMut(&mut Turn) + Clone + Send + Sync + 'static,
    ) {
        self.check_source(name, &clock);
        self.add_group(
            name,
            clock,
            Arc::new(move |_, _| Box::new(Act(act.clone()))),
            Members::Source,
        );
    }

    /// Gives a source whose rate [follows the market](Clock::following) a faster way to do the same, by thinning.
    ///
    /// The source then fires on the clock `bound`, which is cheaper to keep, and does `trial`. That must do what the
    /// source does and return true, with the chance of its exact rate over the bound. Otherwise it must do nothing
    /// and return false, and the firing leaves no trace.
    ///
    /// The engine keeps to the exact rate where a timer drives or hears the source, and in paired runs, so a paired
    /// run can test a trial. It also goes back to that rate once about 1,000 trials have failed to no purpose. Only
    /// then does it notice that a market is dead, so do not thin one that can die.
    ///
    /// ```
    /// # use tickwalk_engine::prelude::*;
    /// # fn slow_rate(_: &View) -> f64 { 1.0 }
    /// # fn buy(_: &mut Turn) {}
    /// # fn build(model: &mut Model) {
    /// model.source("buy", Clock::following(slow_rate), buy);
    /// model.thin("buy", Clock::poisson(2.0), |turn| {
    ///     let is_success = 2.0 * turn.rng().random::<f64>() < slow_rate(&turn.market());
    ///     is_success.then(|| buy(turn)).is_some()
    /// });
    /// # }
    /// ```
    pub fn thin(
        &mut self,
        source: &str,
        bound: Clock,
        trial: impl Fn(&mut Turn) -> bool + Clone + Send + Sync + 'static,
    ) {
        let follows = |&draft: &usize| {
            let GroupDraft { members, clock, .. } = &self.groups[draft];
            matches!((members, &clock.rate), (Members::Source, Intensity::Following(_)))
        };
        let is_poisson = bound.waits.is_none()
            && bound.timetable.is_none()
            && !matches!(bound.rate, Intensity::Constant(rate) if Rate::try_from(rate).is_err());
        let Some(draft) =
            self.here().groups.get(source).copied().filter(follows).filter(|_| is_poisson)
        else {
            let remedy = "name a source whose clock is Clock::following, and bound it by that or Clock::poisson";
            self.mistake.get_or_insert(Error::new(format!(
                "{} cannot thin `{source}`; {remedy}",
                self.builder.name
            )));
            return;
        };
        let exact = self.groups[draft].make.clone();
        let make: MakeStrategy =
            Arc::new(move |rng, member| Box::new(Thinned(trial.clone(), exact(rng, member))));
        self.groups[draft].thinning = Some((bound.rate, make));
    }

    /// Adds a population of traders, called `name` unless its settings say otherwise. For each run,
    /// `make` is given each trader's stream and its number in the population. Returns the name.
    pub fn traders<T: Trader>(
        &mut self,
        name: &str,
        population: &Population,
        make: impl Fn(&mut Stream, usize) -> T + Send + Sync + 'static,
    ) -> &'static str {
        let make: MakeStrategy = Arc::new(move |rng, member| Box::new(make(rng, member)));
        self.add_population(name, population, make, Members::Traders)
    }

    /// Adds a population of traders who have no clock, and act only when a [`Simulation`](crate::Simulation) tells
    /// them to. Returns its name.
    pub fn controlled_traders(&mut self, name: &str, population: &Population) -> &'static str {
        let population = population.with_clock(Clock::poisson(0.0)).limited_to_own_orders();
        if population.clock().on_trades || population.clock().on_quotes {
            let remedy = "nothing wakes a controlled trader; leave it out, and step the simulation by trades or events";
            self.mistake.get_or_insert(Error::setting("traders.wake_on", remedy));
        }
        self.add_population(name, &population, Arc::new(|_, _| does_nothing()), Members::Controlled)
    }

    /// Adds a rule to the market. It is listed among the [`sources`](Self::sources), so that no comparator takes the
    /// market for a plain one. Give its plugin [`Role::Rule`](crate::Role::Rule).
    pub fn rule(&mut self, name: &str, rule: impl Rule + Clone) {
        let clock = Clock::poisson(0.0);
        self.check_source(name, &clock);
        let rule = Installed::new(rule, self.shared_clone(&format!("rule {name}"), |_, _| ()));
        self.add_group(name, clock, Arc::new(|_, _| does_nothing()), Members::Rule(rule));
    }

    fn add_population(
        &mut self,
        name: &str,
        population: &Population,
        make: MakeStrategy,
        members: fn(Box<Population>) -> Members,
    ) -> &'static str {
        let name = intern(population.name.as_deref().unwrap_or(name));
        let (home, first) = (self.builder.market, self.groups.len());
        let markets = self.markets_of(population).unwrap_or_else(|mistake| {
            self.mistake.get_or_insert(mistake);
            Vec::new()
        });
        let mut elsewhere = (
            population.with_clock(Clock::poisson(0.0)),
            Arc::new(|_: &mut Stream, _| does_nothing()) as MakeStrategy,
        );
        elsewhere.0.markets = Vec::new();
        for &market in &markets {
            let (population, make) =
                if market == home { (population, &make) } else { (&elsewhere.0, &elsewhere.1) };
            self.builder.market = market;
            self.check_source(name, &population.clock());
            if population.count > 0 {
                self.add_group(
                    name,
                    population.clock(),
                    make.clone(),
                    members(Box::new(population.clone())),
                );
            }
        }
        self.builder.market = home;
        let siblings = if markets.len() > 1 { first..self.groups.len() } else { 0..0 };
        self.groups[first..].iter_mut().for_each(|group| group.siblings = siblings.clone());
        name
    }

    /// The numbers of a population's markets, the plugin's own first.
    fn markets_of(&self, population: &Population) -> Result<Vec<usize>, Error> {
        let (all, home) = (&self.setup.markets, self.market().name());
        let mut markets = vec![self.builder.market];
        for (index, name) in population.markets.iter().enumerate() {
            let Some(market) = all.iter().position(|market| market.name() == name) else {
                let hint = unknown_name(name, all.iter().map(Market::name));
                return Err(Error::new(format!(
                    "there is no market `{name}` for its traders; {hint}"
                )));
            };
            if population.markets[..index].contains(name) {
                return Err(Error::new(format!(
                    "its traders' market `{name}` is named twice; keep one"
                )));
            }
            markets.extend((name != home).then_some(market));
        }
        if markets.len() > population.markets.len().max(1) {
            return Err(Error::setting(
                "market",
                "the traders do not trade there; name one of their markets",
            ));
        }
        population
            .check(&markets.iter().map(|&market| all[market].name()).collect::<Vec<_>>())
            .map(|()| markets)
    }

    pub(super) fn check_source(&mut self, name: &str, clock: &Clock) {
        let plugin = self.builder.name;
        let problem = if let Some(&other) = self.here().groups.get(name) {
            format!(
                "{plugin} adds a source called `{name}`, and so does {}; give them different names or \
                 markets, or keep one",
                self.groups[other].source.plugin
            )
        } else if name == OPENING_BOOK || name.is_empty() {
            format!("a source cannot be called \"{name}\"; pick another name")
        } else if let Some(mean) = clock.waits.as_ref().map(|waits| waits.mean())
            && (mean.is_nan() || mean < SMALLEST)
        {
            format!("{plugin} gives `{name}` waits of {mean:?}; use a wait above zero")
        } else if let Intensity::Constant(rate) = clock.rate
            && let Err(remedy) = Rate::try_from(rate)
        {
            format!("{plugin} gives `{name}` the rate {rate:?}; {remedy}")
        } else {
            return;
        };
        self.mistake.get_or_insert(Error::new(problem));
    }

    pub(super) fn add_group(
        &mut self,
        name: &str,
        clock: Clock,
        make: MakeStrategy,
        members: Members,
    ) {
        let population = members.population();
        self.is_watched |= clock.factor() != 1.0;
        let is_drawn = population.is_some_and(|population| population.rate.as_constant().is_none());
        let rate = match clock.rate {
            Intensity::Constant(rate) if !is_drawn => Some(rate),
            _ => None,
        };
        let is_steady = !(clock.on_trades
            || clock.on_quotes
            || clock.timetable.is_some()
            || clock.is_adjustable);
        let timing = Timing::new(rate.filter(|_| is_steady));
        let (name, builder, index) = (intern(name), self.builder, self.groups.len());
        let source = Source {
            name,
            plugin: builder.name,
            count: population.map_or(1, Population::count),
            rate,
            timing: None,
            long_run_rate: None,
            base_rate: None,
            has_accounts: population.is_some(),
            is_rule: matches!(members, Members::Rule(_)),
            index,
        };
        let entity = self.world.spawn(source.clone()).id();
        self.groups.push(GroupDraft {
            source,
            entity,
            builder,
            clock,
            make,
            thinning: None,
            members,
            timing,
            siblings: 0..0,
        });
        self.groups[index].describe();
        self.markets[builder.market].groups.insert(name, index);
    }

    pub(crate) fn has_sources(&self) -> bool {
        self.groups.iter().any(|group| !group.source.is_rule)
    }

    /// The firings per unit of time, in all markets, that are known and never skipped.
    pub(crate) fn sure_rate(&self) -> f64 {
        let sure = self
            .groups
            .iter()
            .filter(|group| group.source.timing.is_some() || group.clock.needs.is_none());
        sure.filter_map(|group| Some(group.source.long_run_rate? * group.source.count as f64)).sum()
    }

    /// The market's sources, populations, timed systems and rules, by name.
    pub fn sources(&self) -> Vec<Source> {
        self.here().groups.values().map(|&index| self.groups[index].source.clone()).collect()
    }

    /// Those of them that a timing plugin takes when it is given no names: all but timed systems, rules,
    /// controlled traders, and traders whose clocks are in another market.
    pub fn clocked_sources(&self) -> Vec<Source> {
        let mut sources = self.sources();
        sources.retain(|source| {
            let group = &self.groups[source.index];
            matches!(group.members, Members::Source | Members::Traders(_)) && !group.is_visitor()
        });
        sources
    }

    /// The source with this name, which the scenario gave in `setting`.
    pub fn find_source(&self, name: &str, setting: &str) -> Result<Source, Error> {
        let known = &self.here().groups;
        known.get(name).map(|&index| self.groups[index].source.clone()).ok_or_else(|| {
            let hint = unknown_name(name, known.keys());
            Error::setting(setting, format!("the market has no such source; {hint}"))
        })
    }
}
