//! Adding sources and traders.

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::Entity;
use tickwalk_scenario::{Error, unknown_name};

use super::timing::Timing;
use super::{Builder, Model};
use crate::kernel::clock::{Clock, Intensity};
use crate::kernel::group::{GroupKind, MakeStrategy};
use crate::kernel::market::Installed;
use crate::kernel::trader::{Act, Population, Thinned, Turn};

use crate::settings::{Rate, SMALLEST};
use crate::systems::{AnySystem, Owned, Source};
use crate::tables::intern;

pub(super) const OPENING_BOOK: &str = "opening_book";

/// A source or a population, as plugins have described it so far.
pub(super) struct GroupDraft {
    pub source: Source,
    pub entity: Entity,
    pub builder: Builder,
    pub clock: Clock,
    pub make: MakeStrategy,
    /// If the source is thinned: the rate of its trials, and the strategy that makes them.
    pub thinning: Option<(Intensity, MakeStrategy)>,
    pub members: Members,
    pub timing: Timing,
    /// The drafts of the same traders in all their markets, with their home market first. It is empty if they trade in
    /// only one market.
    pub siblings: Range<usize>,
}

impl GroupDraft {
    /// The firings of all its members per unit of time. Waits with no mean have no such rate: their firings grow ever rarer.
    pub(super) fn total_rate(&self) -> Option<f64> {
        let has_mean = self.wait_tail().has_mean() != Some(false);
        Some(self.source.long_run_rate.filter(|_| has_mean)? * self.source.count as f64)
    }
}

/// Who makes up a group.
pub(super) enum Members {
    Source,
    Traders(Box<Population>),
    /// Traders who act only on instructions from outside the run.
    Controlled(Box<Population>),
    /// A timed system. It becomes `None` when the model is assembled, which moves the system out.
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

    /// Speeds up a source whose rate [follows the market](Clock::following), by *thinning*: the source fires at a
    /// higher rate that is cheaper to compute, and ignores some of the firings.
    ///
    /// The source then fires on the clock `bound`, and each firing calls `trial`. A trial must succeed with a chance
    /// equal to the source's exact rate divided by the bound. On success it must do what the source does, and return
    /// true. Otherwise it must do nothing and return false, and the firing leaves no trace.
    ///
    /// The engine does not thin a source that a timer drives or hears. Nor does it thin in paired runs, so you can test
    /// `trial` against a paired run. It also goes back to the exact rate once about 1,000 trials have failed to no
    /// purpose. Only then can it notice that a market is dead, which means that nothing more can happen there. So do
    /// not thin a source in a market that can die.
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

    pub(super) fn check_source(&mut self, name: &str, clock: &Clock) {
        let plugin = self.builder.name;
        self.give_up_dormant(name);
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
        self.uses_bevy |= clock.factor() != 1.0;
        let is_drawn = population.is_some_and(|population| population.rate.as_constant().is_none());
        let rate = match clock.rate {
            Intensity::Constant(rate) if !is_drawn => Some(rate),
            _ => None,
        };
        let is_steady =
            !(clock.waits_for_news() || clock.timetable.is_some() || clock.is_adjustable);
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
            has_turnover: population.is_some_and(|own| {
                own.arrivals.get() > 0.0 || (own.lifetime.is_some() && own.count > 0)
            }),
            has_holdings: population.is_some_and(|own| own.has_holdings(self.market().name())),
            is_rule: matches!(members, Members::Rule(_)),
            enforces_rule: builder.is_rule,
            is_paced: false,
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
        self.groups[index].update_source();
        self.check_names(index);
        self.markets[builder.market].groups.insert(name, index);
    }

    /// Whether anyone could send an order. A user who steps a run can spawn traders.
    pub(crate) fn has_sources(&self, is_stepped: bool) -> bool {
        self.groups.iter().any(|group| !group.source.is_rule && (is_stepped || !group.is_dormant()))
    }

    /// The firings per unit of time, in all markets, that are known and never skipped.
    pub(crate) fn sure_rate(&self) -> f64 {
        let sure = self
            .groups
            .iter()
            .filter(|group| group.source.timing.is_some() || group.clock.needs.is_none());
        let firings = sure.filter_map(GroupDraft::total_rate);
        let homes = self.groups.iter().filter(|group| !group.is_visitor());
        firings
            .chain(homes.filter_map(|group| Some(group.members.population()?.arrivals.get())))
            .sum()
    }

    /// The market's sources, populations, timed systems and rules, by name.
    pub fn sources(&self) -> Vec<Source> {
        let all = self.here().groups.values().map(|&index| &self.groups[index]);
        all.filter(|group| !group.is_dormant()).map(|group| group.source.clone()).collect()
    }

    /// What a timing plugin applies to when it is given no names: all the sources and [populations](Self::populations),
    /// except controlled traders and traders whose clocks are in another market.
    pub fn clocked_sources(&self) -> Vec<Source> {
        let is_clocked = |group: &&GroupDraft| {
            matches!(group.members, Members::Source | Members::Traders(_)) && !group.is_visitor()
        };
        let all = self.here().groups.values().map(|&index| &self.groups[index]);
        all.filter(is_clocked).map(|group| group.source.clone()).collect()
    }

    /// The source with this name. `setting` is the plugin's setting that holds the name, for the error message.
    pub fn find_source(&self, name: &str, setting: &str) -> Result<Source, Error> {
        let known = &self.here().groups;
        known.get(name).map(|&index| self.groups[index].source.clone()).ok_or_else(|| {
            let hint = unknown_name(name, known.keys());
            Error::setting(setting, format!("the market has no such source; {hint}"))
        })
    }
}
