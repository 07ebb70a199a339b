//! Adding populations of traders.

use std::sync::Arc;

use tickwalk_scenario::{Error, unknown_name};

use super::Model;
use super::sources::{GroupDraft, Members};
use crate::kernel::clock::Clock;
use crate::kernel::group::MakeStrategy;
use crate::kernel::market::{Market, NO_VALUE, Standings};
use crate::kernel::trader::{Population, Trader, does_nothing};
use crate::random::Stream;
use crate::settings::Rate;
use crate::systems::Source;
use crate::tables::intern;

impl GroupDraft {
    /// Whether this is a population that stays empty unless someone spawns into it. Most of the model's methods hide
    /// such a population from other plugins, so that `count: 0` is like leaving it out.
    pub(super) fn is_dormant(&self) -> bool {
        self.members.population().is_some_and(Population::is_dormant) && !self.source.has_turnover
    }
}

impl Model<'_> {
    /// Adds a population of traders, called `name` unless its settings say otherwise. As each trader enters a run,
    /// `make` is given its stream and its number in the population. A newcomer's number is the population's `count` or more.
    /// Returns the name.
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
        if population.clock().waits_for_news() {
            let remedy = "nothing wakes a controlled trader; leave it out, and step the simulation by trades or events";
            self.mistake.get_or_insert(Error::setting("traders.wake_on", remedy));
        }
        self.add_population(name, &population, Arc::new(|_, _| does_nothing()), Members::Controlled)
    }

    /// The market's populations of traders, by name. Unlike [`sources`](Self::sources), this list includes populations
    /// that stay empty unless someone spawns into them.
    pub fn populations(&self) -> Vec<Source> {
        let all = self
            .in_view()
            .iter()
            .flat_map(|market| market.groups.values())
            .map(|&index| &self.groups[index].source);
        all.filter(|source| source.has_accounts).cloned().collect()
    }

    /// Lets turns in this market read the [standing](crate::Turn::standing) of these populations, and
    /// [transfer](crate::Turn::transfer) traders between them. Their profits are kept for the last `memory` units of
    /// time. `setting` is the plugin's setting that holds the names, for error messages.
    pub fn open_to_transfers(
        &mut self,
        names: &[String],
        setting: &str,
        memory: Rate,
    ) -> Result<(), Error> {
        let known: Vec<_> = self.populations().iter().map(|population| population.name).collect();
        for (index, name) in names.iter().enumerate() {
            let refuse = |remedy: &str| Err(Error::setting(format!("{setting}.{index}"), remedy));
            let Some(&draft) =
                self.here().groups.get(name.as_str()).filter(|_| known.contains(&name.as_str()))
            else {
                return refuse(&format!(
                    "the market `{}` has no such traders; {}",
                    self.market().name(),
                    unknown_name(name, &known)
                ));
            };
            let group = &mut self.groups[draft];
            if names[..index].contains(name) {
                return refuse("it is named twice; keep one");
            } else if !group.siblings.is_empty() {
                return refuse(
                    "its traders are in several markets, and cannot be transferred; name others",
                );
            } else if group.members.is_controlled()
                || group.members.population().is_some_and(|all| all.is_closed)
            {
                return refuse("that plugin's traders cannot be transferred; name others");
            }
            group.source.has_turnover = true;
            group.update_source();
            if group.members.population().is_some_and(Population::has_private_values) {
                self.warn(format!("a trader who joins `{name}` draws new private values, so each change brings new gains from trade, which `Welfare` counts"));
            }
        }
        let names: Vec<_> = names.iter().map(|name| intern(name)).collect();
        let standings = Box::new(Standings::new(&names, memory.get()));
        let earlier = self.order_book(self.builder.market).feed.standings.replace(standings);
        earlier.map_or(Ok(()), |_| {
            Err(Error::new("another plugin transfers this market's traders already; keep one"))
        })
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
        let has_value = |&market: &usize| self.markets[market].value_tail.is_some();
        if population.clock().on_jumps && !markets.iter().any(has_value) {
            let remedy = format!("its traders wait for `News`, but {NO_VALUE}");
            self.mistake.get_or_insert(Error::new(remedy));
        }
        let elsewhere = population.with_clock(Clock::poisson(0.0));
        for &market in &markets {
            let population = if market == home { population } else { &elsewhere };
            self.builder.market = market;
            self.check_source(name, &population.clock());
            self.add_group(
                name,
                population.clock(),
                make.clone(),
                members(Box::new(population.clone())),
            );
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
}
