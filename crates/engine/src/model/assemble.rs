//! Turns a built model into a simulation: numbers the sources and wires up their clocks.

use std::collections::HashMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use tickwalk_book::Owner;

use super::Model;
use super::sources::{Act, Claim, Members, OPENING_BOOK, Source};
use crate::clock::{Clock, Intensity, OwnPoisson};
use crate::market::Exchange;
use crate::random::Key;
use crate::scheduler::{Lane, Scheduler, TimerSlot};
use crate::simulation::{Agent, Behaviour, Floor, Group, Link, Roster, Simulation};
use crate::trader::{Account, Trader};
use crate::turn::Turn;

fn does_nothing() -> Box<dyn Trader> {
    Box::new(Act(|_: &mut Turn| {}))
}

impl Model<'_> {
    pub(crate) fn into_simulation(mut self) -> Simulation {
        for market in 0..self.markets.len() {
            self.market = market;
            if self.market().has_opening_book() {
                let behaviour = Behaviour(Arc::new(|_, _| does_nothing()));
                self.add_group(OPENING_BOOK, Clock::poisson(0.0), behaviour, None);
            }
        }
        // Numbers follow names, never the order of plugins.
        let mut sources: Vec<Source> = self.all_sources().cloned().collect();
        let is_population = |source: &Source| self.world.get::<Members>(source.entity).is_some();
        sources.sort_by_key(|source| (is_population(source), source.market, source.name));
        if self.plan.is_paired {
            self.separate_clocks(&sources);
        }
        let (mut groups, lanes): (Vec<_>, Vec<_>) = self.number(&sources).into_iter().unzip();
        let scheduler = self.wire(&sources, &mut groups, lanes);

        let mut floor = self.world.resource_mut::<Floor>();
        let mut populations = groups.iter().filter(|group| group.population.is_some());
        floor.first_trader = populations.next().map_or(u32::MAX, |group| group.sources.start);
        floor.has_traders = floor.first_trader != u32::MAX;
        if groups
            .iter()
            .flat_map(|group| &group.population)
            .any(|population| population.has_latency())
        {
            floor.links = vec![Link::default(); sources.iter().map(|source| source.count).sum()];
        }
        self.world.insert_resource(scheduler);
        self.world.insert_resource(Roster { groups, names: <_>::default() });
        let plugins = self.plan.plugins.iter().map(|instance| instance.name).collect();
        Simulation { world: self.world, schedule: self.schedule, runs: self.runs, plugins }
    }

    /// Under the direct method one changed rate shifts every source's draws, which would undo pairing.
    fn separate_clocks(&mut self, sources: &[Source]) {
        for source in
            sources.iter().filter(|source| source.timing.is_none() && source.rate != Some(0.0))
        {
            self.claims.push(Claim {
                sources: vec![source.entity],
                hears: Vec::new(),
                each: false,
                fresh: Arc::new(|| Box::new(OwnPoisson::default())),
                plugin: source.plugin_index,
            });
        }
    }

    /// Spawns everyone, and tells the markets whom to wake.
    fn number(&mut self, sources: &[Source]) -> Vec<(Group, Lane)> {
        let heard: Vec<Entity> = self.claims.iter().flat_map(|claim| claim.hears.clone()).collect();
        let mut next = 0;
        let number = |(group, source): (u32, &Source)| {
            let ids = next..next + source.count as u32;
            next = ids.end;
            let entity = self.world.entity(source.entity);
            let (clock, behaviour) = entity.components::<(&Clock, &Behaviour)>();
            let (mut clock, behaviour) = (clock.clone(), behaviour.clone());
            let population = entity.get::<Members>().map(|members| members.0.clone());

            let (market, heard) = (source.market as u32, heard.contains(&source.entity));
            let agent = move |id| {
                let (rng, behaviour) = (Key::default().stream(), does_nothing());
                Agent { id, group, market, heard, rng, behaviour, firings: 0, idle: 0 }
            };
            if population.is_some() {
                self.world.spawn_batch(ids.clone().map(move |id| (agent(id), Account::default())));
            } else {
                self.world.entity_mut(source.entity).insert(agent(ids.start));
            }
            let mut exchange =
                self.world.get_mut::<Exchange>(self.markets[source.market]).expect("it stays");
            exchange.wake_on_trades.extend(clock.on_trades.then(|| ids.clone()));
            exchange.wake_on_quotes.extend(clock.on_quotes.then(|| ids.clone()));
            if source.name == OPENING_BOOK {
                exchange.opening_owner = Owner(ids.start);
            }
            clock.needs = clock.needs.filter(|_| !heard);
            let group = Group {
                name: source.name,
                key: Key::named(&[exchange.name, "source", source.name]),
                plugin: source.plugin_index,
                sources: ids.clone(),
                behaviour,
                population,
                first_wake: clock.first_wake,
                skips_idle: clock.needs.is_some(),
            };
            (group, Lane::new(ids, source.market, clock))
        };
        (0..).zip(sources).map(number).collect()
    }

    fn wire(&self, sources: &[Source], groups: &mut [Group], mut lanes: Vec<Lane>) -> Scheduler {
        let index: HashMap<Entity, usize> =
            sources.iter().map(|source| source.entity).zip(0..).collect();
        let mut claims: Vec<&Claim> =
            self.claims.iter().filter(|claim| !claim.sources.is_empty()).collect();
        claims.sort_by_key(|claim| index[&claim.sources[0]]);
        let mut timers = Vec::new();
        let mut listeners = vec![Vec::new(); lanes.len()];
        for claim in claims {
            let key = groups[index[&claim.sources[0]]].key.and(Key::named(&["timer"]));
            let take_over = |entity| {
                let taken = lanes[index[entity]].clone();
                lanes[index[entity]].clock.rate = Intensity::Constant(0.0);
                groups[index[entity]].skips_idle = false;
                taken
            };
            let taken: Vec<Lane> = claim.sources.iter().map(take_over).collect();
            for (known_as, entity) in claim.hears.iter().enumerate() {
                listeners[index[entity]].push((timers.len() as u32, known_as));
            }
            if !claim.each {
                timers.push(TimerSlot::new(claim.fresh.clone(), taken, key, claim.plugin));
                continue;
            }
            for (member, id) in (0..).zip(taken[0].sources.clone()) {
                let lane = Lane::new(id..id + 1, taken[0].market, taken[0].clock.clone());
                timers.push(TimerSlot::new(
                    claim.fresh.clone(),
                    vec![lane],
                    key.with(member),
                    claim.plugin,
                ));
            }
        }
        Scheduler::new(self.markets.len(), lanes, timers, listeners)
    }
}
