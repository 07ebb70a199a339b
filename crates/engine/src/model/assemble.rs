//! Turns a built model into the parts of a simulation: numbers the agents and wires up their clocks.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use tickwalk_book::Owner;

use super::size::NEWCOMER_BYTES;
use super::sources::{GroupDraft, Members, OPENING_BOOK};
use super::timing::Timing;
use super::{Assembled, Model};
use crate::kernel::agents::Agents;
use crate::kernel::clock::{Clock, Pace};
use crate::kernel::event_loop::{Batches, EventLoop, Phases, State};
use crate::kernel::group::{Group, GroupKind};
use crate::kernel::mail::Mail;
use crate::kernel::market::OrderBook;
use crate::kernel::run::Run;
use crate::kernel::sampling::Sampling;
use crate::kernel::scheduler::GroupRate;

use crate::kernel::trader::{Population, does_nothing};
use crate::random::Key;
use crate::systems::Source;
use crate::tables::signed;

impl Model<'_> {
    /// `is_inspected` is true if a user will look at the world, or fork it.
    pub(crate) fn assemble(mut self, is_inspected: bool) -> Assembled {
        for market in 0..self.markets.len() {
            self.builder.market = market;
            if self.market().has_opening_book() {
                self.add_group(
                    OPENING_BOOK,
                    Clock::poisson(0.0),
                    Arc::new(|_, _| does_nothing()),
                    Members::Source,
                );
            }
        }

        let (order, by_market) = self.order_groups();
        let mut group_of = vec![0; self.groups.len()];
        order.iter().enumerate().for_each(|(group, &draft)| group_of[draft] = group);
        let (groups, mut rates) = self.make_groups(&order, &group_of);
        let mut agents = Agents::new(groups, by_market);
        for (rate, group) in
            rates.iter_mut().zip(&agents.groups).filter(|(rate, _)| rate.members.is_empty())
        {
            rate.owner = group.owner;
        }
        let scheduler = self.wire_clocks(&group_of, &mut agents, rates);

        let mail = new_mail(&agents);
        self.populate_world(&order, &mut agents, self.uses_bevy || is_inspected);
        let has_end = self.extras.has_stop_rule || !self.setup.stop.is_never();
        let Model {
            setup,
            extras,
            mut world,
            markets,
            grids,
            boards,
            systems,
            copier,
            uses_bevy,
            ..
        } = self;
        let state = State {
            run: Run::new(setup.limits, mail, boards.into_iter().map(|(_, board)| board).collect()),
            batches: Batches::new(agents.all.len().max(markets.len())),
            agents,
            scheduler,
            sampling: Sampling::new(grids),
            phases: Phases::new(setup.warm_up, setup.stop),
        };
        let markets: Vec<_> = markets.iter().map(|market| market.entity).collect();
        let event_loop = EventLoop::new(state, &markets, &mut world, uses_bevy);
        Assembled { world, event_loop, systems, copier, has_end, driver: extras.driver, uses_bevy }
    }

    /// The indices of the drafts in the order of [`Agents::groups`], and each market's ranges in that order, one for
    /// each kind of group. The order depends on the groups' names, and never on the order of plugins.
    fn order_groups(&self) -> (Vec<usize>, Vec<[Range<usize>; 3]>) {
        let (mut order, mut by_market) = (Vec::new(), vec![[0..0, 0..0, 0..0]; self.markets.len()]);
        for kind in [GroupKind::Source, GroupKind::Traders, GroupKind::System] {
            for (market, ranges) in self.markets.iter().zip(&mut by_market) {
                let start = order.len();
                let here = market.groups.values().copied();
                order.extend(here.filter(|&draft| self.groups[draft].members.kind() == kind));
                ranges[kind as usize] = start..order.len();
            }
        }
        (order, by_market)
    }

    /// Makes the groups and their rates, and numbers the founders. It also tells each market its rules, and which kinds
    /// of news wake someone.
    fn make_groups(&mut self, order: &[usize], group_of: &[usize]) -> (Vec<Group>, Vec<GroupRate>) {
        let (mut is_heard, taken) = (vec![false; self.groups.len()], self.taken_numbers());
        self.markets
            .iter()
            .flat_map(|market| &market.claims)
            .flat_map(|claim| &claim.hears)
            .for_each(|&draft| is_heard[draft] = true);
        let mut founders = vec![0..0; self.groups.len()];
        let homes = order.iter().filter(|&&draft| !self.groups[draft].is_visitor());
        homes.fold(0, |first, &draft| {
            founders[draft] = first..first + self.groups[draft].source.count as u32;
            founders[draft].end
        });
        let mut families: HashMap<usize, Arc<[u32]>> = HashMap::new();
        let (mut groups, mut rates) = (Vec::new(), Vec::new());
        for &draft in order {
            let has_lone_founder = self.groups[draft].has_lone_founder();
            let GroupDraft {
                source,
                entity,
                builder,
                clock,
                make,
                members: who,
                timing,
                siblings,
                ..
            } = &mut self.groups[draft];
            let drafts =
                if siblings.start < siblings.end { siblings.clone() } else { draft..draft + 1 };
            // A population's clock has members only in its home market, which is the first of its markets.
            let members = founders[draft].clone();
            if let Members::System(system) = who {
                self.systems
                    .timed
                    .extend(system.take().map(|system| (Owner(members.start), system)));
            }
            let population = who.population();
            self.world.entity_mut(*entity).insert(source.clone());
            let book = self.world.get_mut::<OrderBook>(self.markets[builder.market].entity);
            let book = book.expect("a market keeps its OrderBook").into_inner();
            book.feed.audience.wakes_on_trades |= clock.on_trades;
            book.feed.audience.wakes_on_quotes |= clock.on_quotes;
            book.feed.audience.wakes_on_jumps |= clock.on_jumps;
            if let Some(population) = population {
                book.populations.add(
                    source.name,
                    group_of[drafts.start] as u32,
                    !population.is_closed,
                );
            }
            if let Members::Rule(rule) = &*who {
                book.rules.push(rule.for_agent(Owner(members.start)));
            }
            if clock.is_at_book && population.is_none() {
                book.never_held.push(Owner(members.start));
            }
            if source.name == OPENING_BOOK {
                book.opening_owner = Owner(members.start);
            }
            let needs = clock.needs.filter(|_| !is_heard[draft]);
            let mut rate = GroupRate::new(
                members.clone(),
                Owner(members.start),
                builder.market,
                clock.rate.clone(),
                needs,
            );
            rate.pace = timing.pace.as_ref().map(|(_, pace)| pace.clone());
            rate.is_population = population.is_some();
            rates.push(rate);
            let is_heard_or_excited = is_heard[draft] || timing.excited_by.is_some();
            let market = (self.markets.len() > 1).then_some(book.name);
            // A source with a timetable got its warning before the run.
            let off_clock_warning = unpaced_warning(source, timing, is_heard_or_excited, market)
                .filter(|_| clock.timetable.is_none());
            groups.push(Group {
                kind: who.kind(),
                market: builder.market,
                market_name: book.name,
                family: families
                    .entry(drafts.start)
                    .or_insert_with(|| drafts.clone().map(|draft| group_of[draft] as u32).collect())
                    .clone(),
                seat: (draft - drafts.start) as u32,
                name: source.name,
                has_lone_founder,
                taken_numbers: taken.get(source.name).cloned().unwrap_or_default(),
                owner: Owner(members.start),
                key: Key::named(&[book.name, "source", source.name]),
                plugin: builder.index,
                founders: founders[drafts.start].clone(),
                make: make.clone(),
                population: population.cloned(),
                common_terms: population.and_then(|own| own.common_terms(book.name)),
                clock: clock.clone(),
                has_own_waits: false,
                is_heard: is_heard[draft],
                off_clock_warning,
                skips_idle: needs.is_some(),
                is_controlled: who.is_controlled(),
                acts_at_start: population.is_some() && draft == drafts.start,
                acts_at_end: population.is_some(),
                longest_delay: population.map_or(0.0, |own| own.likely_longest_delay(book.name)),
                newcomer_bytes: NEWCOMER_BYTES * drafts.len() as u64
                    + population.map_or(0, Population::private_bytes),
            });
        }
        (groups, rates)
    }
}

/// The warning to give if a source acts in a turn that its clock did not give, with the source's pace if it has one.
fn unpaced_warning(
    source: &Source,
    timing: &Timing,
    is_heard_or_excited: bool,
    market: Option<&'static str>,
) -> Option<(Option<Pace>, String)> {
    let (pace, plugin, warning) = match &timing.pace {
        Some((plugin, pace)) => (
            Some(pace.clone()),
            plugin.name,
            "also acts on fills or wakes by `wake_at` or `wake_on`, which this does not move or stop",
        ),
        None if let Some(speeds) = &timing.regimes => {
            (None, speeds.plugin.name, "also wakes by `wake_at`, which this does not move or stop")
        }
        None if is_heard_or_excited && source.base_rate.is_some() => {
            (None, source.plugin, "also wakes by `wake_at`, which a theory of its rate leaves out")
        }
        None => return None,
    };
    Some((pace, signed(plugin, market, &format!("`{}` {warning}", source.name))))
}

fn new_mail(agents: &Agents) -> Mail {
    let homes =
        |kind| agents.groups.iter().filter(move |group| group.kind == kind && group.seat == 0);
    let first_of = |kind| homes(kind).map(|group| group.founders.start).next();
    let end = agents.directory.founders;
    Mail::new(first_of(GroupKind::Traders), first_of(GroupKind::System).unwrap_or(end)..end)
}
