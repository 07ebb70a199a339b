//! Adding sources and traders, and taking over their clocks.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use tickwalk_scenario::{Error, unknown_name};

use super::Model;
use crate::clock::{Clock, Intensity, Timer};
use crate::random::Stream;
use crate::scheduler::TimerFactory;
use crate::settings::Rate;
use crate::simulation::Behaviour;
use crate::tables::intern;
use crate::trader::{Population, Trader};
use crate::turn::Turn;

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
    /// The plugin that has taken over its clock.
    pub timing: Option<&'static str>,
    /// Each member's firings per unit of time in the long run, where that is known.
    pub long_run_rate: Option<f64>,
    pub(super) entity: Entity,
    pub(super) market: usize,
    pub(super) plugin_index: u32,
}

#[derive(Clone, Component)]
pub(super) struct Members(pub Population);

pub(super) struct Claim {
    pub sources: Vec<Entity>,
    pub hears: Vec<Entity>,
    /// Whether each member gets a timer of its own.
    pub each: bool,
    pub fresh: TimerFactory,
    pub plugin: u32,
}

pub(super) struct Act<F>(pub F);

impl<F: FnMut(&mut Turn) + Send + Sync + 'static> Trader for Act<F> {
    fn wake(&mut self, turn: &mut Turn) {
        (self.0)(turn);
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
            Behaviour(Arc::new(move |_, _| Box::new(Act(act.clone())))),
            None,
        );
    }

    /// Adds a population of traders, called `name` unless its settings say otherwise. For each run,
    /// `make` is given each trader's stream and its number in the population. Returns the name.
    pub fn traders<T: Trader>(
        &mut self,
        name: &str,
        population: &Population,
        make: impl Fn(&mut Stream, usize) -> T + Send + Sync + 'static,
    ) -> &'static str {
        let name = intern(population.name.as_deref().unwrap_or(name));
        let clock = population.clock();
        self.check_source(name, &clock);
        if let Err(mistake) = population.check() {
            self.mistake.get_or_insert(mistake);
        } else if population.count > 0 {
            let behaviour = Behaviour(Arc::new(move |rng, member| Box::new(make(rng, member))));
            self.add_group(name, clock, behaviour, Some(population));
        }
        name
    }

    fn check_source(&mut self, name: &str, clock: &Clock) {
        let plugin = self.plugin_name();
        let problem = if let Some(other) = self.sources().iter().find(|source| source.name == name)
        {
            format!(
                "{plugin} adds a source called `{name}`, and so does {}; give them different names or \
                 markets, or keep one",
                other.plugin
            )
        } else if name == OPENING_BOOK || name.is_empty() {
            format!("a source cannot be called \"{name}\"; pick another name")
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
        behaviour: Behaviour,
        population: Option<&Population>,
    ) {
        let drawn =
            population.map(|population| &population.rate).filter(|law| law.as_constant().is_none());
        let rate = match clock.rate {
            Intensity::Constant(rate) if drawn.is_none() => Some(rate),
            _ => None,
        };
        let only_poisson = !(clock.on_trades || clock.on_quotes || clock.first_wake.is_some());
        let (plugin, market, plugin_index) = (self.plugin_name(), self.market, self.plugin);
        let mut entity = self.world.spawn((clock, behaviour));
        let source = Source {
            name: intern(name),
            plugin,
            count: population.map_or(1, Population::count),
            rate,
            timing: None,
            long_run_rate: rate.filter(|_| only_poisson),
            entity: entity.id(),
            market,
            plugin_index,
        };
        entity.insert(source);
        if let Some(population) = population {
            entity.insert(Members(population.clone()));
        }
        self.groups.push(entity.id());
    }

    pub(crate) fn all_sources(&self) -> impl Iterator<Item = &Source> {
        self.groups.iter().filter_map(|&entity| self.world.get(entity))
    }

    /// Whether the source fires only while it has something to take.
    pub(crate) fn skips_idle(&self, source: &Source) -> bool {
        source.timing.is_none()
            && self.world.get::<Clock>(source.entity).is_some_and(|clock| clock.needs.is_some())
    }

    /// The market's sources and populations, by name.
    pub fn sources(&self) -> Vec<Source> {
        let here = self.all_sources().filter(|source| source.market == self.market);
        let mut sources: Vec<_> = here.cloned().collect();
        sources.sort_by_key(|source| source.name);
        sources
    }

    /// The source with this name, which the scenario gave in `setting`.
    pub fn find_source(&self, name: &str, setting: &str) -> Result<Source, Error> {
        let sources = self.sources();
        sources.iter().find(|source| source.name == name).cloned().ok_or_else(|| {
            let hint = unknown_name(name, sources.iter().map(|source| source.name));
            Error::setting(setting, format!("the market has no such source; {hint}"))
        })
    }

    /// Puts `sources` on one timer, which also listens to `hears`. The timer knows each by its position
    /// in those lists. A population counts as one source, with the sum of its members' rates.
    pub fn claim(
        &mut self,
        sources: &[Source],
        hears: &[Source],
        timer: impl Timer + Clone,
    ) -> Result<(), Error> {
        self.add_claim(sources, hears, false, Arc::new(move || Box::new(timer.clone())))
    }

    /// Gives a source, or each member of a population, a timer of its own.
    pub fn claim_each(&mut self, source: &Source, timer: impl Timer + Clone) -> Result<(), Error> {
        self.add_claim(
            std::slice::from_ref(source),
            &[],
            true,
            Arc::new(move || Box::new(timer.clone())),
        )
    }

    fn add_claim(
        &mut self,
        sources: &[Source],
        hears: &[Source],
        each: bool,
        fresh: TimerFactory,
    ) -> Result<(), Error> {
        let plugin = self.plugin_name();
        for source in sources {
            let mut source = self.described(source);
            if let Some(other) = source.timing {
                return Err(Error::new(format!(
                    "{plugin} claims the clock of `{}`, which {other} has already claimed; a source has \
                     one clock, so take it out of one of them",
                    source.name
                )));
            }
            (source.timing, source.long_run_rate) = (Some(plugin), None);
        }
        let entities = |sources: &[Source]| sources.iter().map(|source| source.entity).collect();
        let (sources, hears) = (entities(sources), entities(hears));
        self.claims.push(Claim { sources, hears, each, fresh, plugin: self.plugin });
        Ok(())
    }

    /// Says how often each member of a claimed source fires in the long run.
    pub fn set_long_run_rate(&mut self, source: &Source, rate: f64) {
        self.described(source).long_run_rate = Some(rate);
    }

    fn described(&mut self, source: &Source) -> Mut<'_, Source> {
        self.world.get_mut(source.entity).expect("sources are never removed")
    }
}
