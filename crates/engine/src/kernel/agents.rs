//! Who takes part in a run. An *agent* is a plain source, a trader, a timed system or a rule. Each is one record in a
//! *slot*, with a *seat* in each of its markets.

use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use tickwalk_book::Owner;

use crate::kernel::group::{Group, GroupKind, member_name};
use crate::kernel::inbox::Inbox;
use crate::kernel::messages::{Delays, Notice, Party};
use crate::kernel::owners::Owners;
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::kernel::scheduler::Member;
use crate::kernel::storage::{Address, Columns};
use crate::kernel::trader::{Account, Firing, Seat, Trader, does_nothing};
use crate::random::{Key, Stream};
use crate::tables::intern;

/// The part of a source or a trader that only the engine touches. What every turn needs comes first.
#[repr(C)]
pub(crate) struct Agent {
    pub strategy: Box<dyn Trader>,
    pub rng: Stream,
    /// Whether some timer listens to it.
    pub is_heard: bool,
    /// Whether its group has an [`Group::unpaced`] warning that it has not given yet.
    pub may_warn: bool,
    /// Each is false once it is known not to override that hook.
    hears_fills: bool,
    hears_withdrawals: bool,
    /// Its number in its group.
    pub member: u32,
    /// In its home market, and in any others.
    pub seat: Seat,
    pub elsewhere: Box<[Seat]>,
    /// The timer that drives it alone, if one does.
    pub timer: Option<u32>,
    /// Made when first needed, since it is never freed.
    name: OnceLock<&'static str>,
}

/// Where a seat is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub slot: u32,
    pub seat: u32,
}

impl Place {
    #[inline(always)]
    pub fn home(slot: u32) -> Place {
        Place { slot, seat: 0 }
    }
}

impl Agent {
    /// A member of the group `home`. It needs entities, and then [`Agents::begin`].
    pub fn new(groups: &[Group], home: u32, member: u32, owners: &[Owner]) -> Agent {
        let group = &groups[home as usize];
        let mut seats = group.family.iter().zip(owners).map(|(&index, &owner)| Seat {
            party: Party { owner, lot_holder: owners[0] },
            group: index,
            market: groups[index as usize].market as u32,
            address: Address::NOWHERE,
            has_account: group.population.is_some(),
            is_limited: group.population.as_ref().is_some_and(|population| population.is_limited),
            inbox: Inbox::EMPTY,
            delays: Delays::default(),
            events: 0,
            idle: 0,
        });
        Agent {
            strategy: does_nothing(),
            rng: group.key.stream(),
            is_heard: group.is_heard,
            may_warn: false,
            hears_fills: true,
            hears_withdrawals: true,
            member,
            seat: seats.next().expect("everyone has a home"),
            elsewhere: seats.collect(),
            timer: None,
            name: OnceLock::new(),
        }
    }

    pub fn seats(&self) -> impl Iterator<Item = &Seat> {
        std::iter::once(&self.seat).chain(&self.elsewhere)
    }

    pub fn seats_mut(&mut self) -> impl Iterator<Item = &mut Seat> {
        std::iter::once(&mut self.seat).chain(&mut self.elsewhere)
    }

    #[inline(always)]
    pub fn seat(&self, seat: u32) -> &Seat {
        if seat == 0 { &self.seat } else { &self.elsewhere[seat as usize - 1] }
    }

    #[inline(always)]
    pub fn seat_mut(&mut self, seat: u32) -> &mut Seat {
        if seat == 0 { &mut self.seat } else { &mut self.elsewhere[seat as usize - 1] }
    }

    /// Whether it may have a hook for such a notice.
    #[inline(always)]
    pub fn hears(&mut self, notice: Notice) -> &mut bool {
        match notice {
            Notice::Filled(..) => &mut self.hears_fills,
            Notice::Withdrawn(_) => &mut self.hears_withdrawals,
        }
    }

    /// Counts a firing that began in a seat. Returns whether it was an event.
    #[inline(always)]
    pub fn count(&mut self, seat: u32, firing: Firing) -> bool {
        if firing.is_event() {
            self.seat_mut(seat).events += 1;
        } else {
            std::hint::cold_path();
            self.seat_mut(seat).idle += u64::from(firing.is_idle());
        }
        firing.is_event()
    }

    /// Returns nothing if its strategy cannot be copied.
    fn copy(&self) -> Option<Agent> {
        let (rng, elsewhere, name) = (self.rng.clone(), self.elsewhere.clone(), self.name.clone());
        Some(Agent { strategy: self.strategy.fork()?, rng, elsewhere, name, ..*self })
    }
}

/// How often a source or a trader has fired since the warm-up.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SourceCount {
    /// Who it is, as the tape has it.
    pub owner: Owner,
    /// The name of the source, or of the trader's population.
    pub source: &'static str,
    /// Its events.
    pub events: u64,
    /// Its market orders that found nothing, unless the engine skipped those.
    pub idle: Option<u64>,
}

/// Finds the seat of an owner.
#[derive(Clone, Default)]
pub(crate) struct Directory {
    /// A founder's owner in its home market is its slot, and so is below this.
    pub founders: u32,
    pub others: FxHashMap<Owner, Place>,
}

impl Directory {
    #[inline(always)]
    pub fn find(&self, owner: Owner) -> Option<Place> {
        if owner.0 < self.founders {
            Some(Place::home(owner.0))
        } else {
            self.others.get(&owner).copied()
        }
    }
}

pub(crate) struct Agents {
    /// By slot.
    pub all: Vec<Agent>,
    pub directory: Directory,
    pub owners: Owners,
    /// In order of kind, market and name.
    pub groups: Vec<Group>,
    /// For each market, its groups of each kind.
    pub by_market: Vec<[Range<usize>; 3]>,
    /// For each market, the groups that its news wakes.
    pub waking: Vec<Vec<u32>>,
}

impl Agents {
    /// With the founders of these groups.
    pub fn new(groups: Vec<Group>, by_market: Vec<[Range<usize>; 3]>) -> Agents {
        let (mut owners, mut first_owners) = (Owners::default(), vec![0; groups.len()]);
        let (homes, visited): (Vec<_>, Vec<_>) =
            (0..).zip(&groups).partition(|(_, group)| group.seat == 0);
        for &(index, group) in homes.iter().chain(&visited) {
            let first = owners.reserve(index, 0, group.founders.len() as u32);
            first_owners[index as usize] = first.expect("no machine holds so many").0;
        }
        let founders = homes.last().map_or(0, |(_, group)| group.founders.end);
        let (mut all, mut others) = (Vec::with_capacity(founders as usize), FxHashMap::default());
        let mut own = Vec::new();
        for (home, group) in homes {
            for (member, slot) in (0..).zip(group.founders.clone()) {
                own.clear();
                own.extend(
                    group.family.iter().map(|&index| Owner(first_owners[index as usize] + member)),
                );
                others.extend((1..).zip(&own[1..]).map(|(seat, &id)| (id, Place { slot, seat })));
                all.push(Agent::new(&groups, home, member, &own));
            }
        }
        let mut waking = vec![Vec::new(); by_market.len()];
        for (index, group) in (0..).zip(&groups) {
            waking[group.market]
                .extend((group.clock.on_trades || group.clock.on_quotes).then_some(index));
        }
        Agents { all, directory: Directory { founders, others }, owners, groups, by_market, waking }
    }

    #[inline(always)]
    pub fn find(&self, owner: Owner) -> Option<Place> {
        self.directory.find(owner)
    }

    #[inline(always)]
    pub fn seat(&self, place: Place) -> &Seat {
        self.all[place.slot as usize].seat(place.seat)
    }

    pub fn member(&self, slot: u32) -> Member {
        let agent = &self.all[slot as usize];
        Member { slot, group: agent.seat.group, timer: agent.timer }
    }

    /// The group of an owner, and its number there.
    #[inline]
    pub fn identify(&self, owner: Owner) -> (&Group, u32) {
        let (group, member) = self.owners.identify(owner);
        (&self.groups[group as usize], member)
    }

    pub fn group_of(&self, owner: Owner) -> &Group {
        self.identify(owner).0
    }

    #[inline]
    pub fn name(&self, owner: Owner) -> &'static str {
        let make = || {
            let (group, member) = self.identify(owner);
            intern(&member_name(group.name, group.number_of(member)))
        };
        self.find(owner)
            .map_or_else(make, |place| self.all[place.slot as usize].name.get_or_init(make))
    }

    /// The slots of a group's members, in order of entry.
    pub fn members(&self, group: &Group) -> impl Iterator<Item = u32> {
        group.founders.clone()
    }

    /// The slots of everyone with this name.
    pub fn named(&self, name: &str) -> impl Iterator<Item = u32> {
        let homes = self.groups.iter().filter(|group| group.seat == 0);
        homes
            .filter_map(move |group| group.founders.clone().nth(group.member_named(name)? as usize))
    }

    /// Of everyone in a market, group by group. A timed system is left out until it takes a turn of its own.
    pub fn counts(&self, market: usize) -> Vec<SourceCount> {
        let mut counts = Vec::new();
        for group in self.by_market[market].iter().flat_map(|range| &self.groups[range.clone()]) {
            let is_system = group.kind == GroupKind::System;
            let count = |owner, events, idle| {
                let idle = (!group.skips_idle && !is_system).then_some(idle);
                SourceCount { owner, source: group.name, events, idle }
            };
            let seats = self.members(group).map(|slot| self.seat(Place { slot, seat: group.seat }));
            let seats = seats.filter(|seat| !is_system || seat.events > 0);
            counts.extend(seats.map(|seat| count(seat.owner(), seat.events, seat.idle)));
        }
        counts
    }

    /// Becomes a copy of the agents of the same model. Returns nothing if a trader cannot be copied.
    pub fn copy_from(&mut self, other: &Agents) -> Option<()> {
        for (own, other) in self.all.iter_mut().zip(&other.all) {
            *own = other.copy()?;
        }
        Some(())
    }

    pub fn reseed(&mut self, run: Key) {
        for agent in &mut self.all {
            let key = run.and(self.groups[agent.seat.group as usize].key);
            agent.rng = key.with(agent.member.into()).stream();
        }
    }

    /// Makes everyone anew. Returns their relative rates, if any are drawn.
    pub fn restart(&mut self, accounts: &mut Columns<Account>, run: &mut Run) -> Vec<f64> {
        let mut weights = Vec::new();
        for slot in 0..self.all.len() {
            if let Some(rate) = self.begin(slot as u32, accounts, run) {
                weights.resize(self.all.len(), 1.0);
                weights[slot] = rate;
            }
        }
        weights
    }

    /// Draws an agent's settings, and makes its strategy. Returns its relative rate, if that is drawn.
    pub fn begin(
        &mut self,
        slot: u32,
        accounts: &mut Columns<Account>,
        run: &mut Run,
    ) -> Option<f64> {
        let agent = &mut self.all[slot as usize];
        let (home, member) = (&self.groups[agent.seat.group as usize], u64::from(agent.member));
        let mut rate = None;
        run.progress.culprit = Culprit::Agent(agent.seat.owner());
        for seat in agent.seats_mut() {
            let group = &self.groups[seat.group as usize];
            let Some(population) = &group.population else { continue };
            // A stream apart, so that a drawn latency or rate leaves the strategy's draws alone.
            let rng = &mut run.key.and(group.key).with(!member).stream();
            rate = rate.or(population.draw_rate(rng));
            (seat.delays, seat.inbox) =
                (population.draw_delays(group.market_name, rng), Inbox::EMPTY);
            if population.open(group.market_name, accounts.get(&mut seat.address), rng).is_none() {
                run.progress.fail("its opening cash or position does not fit in 64 bits".into());
            }
        }
        agent.rng = run.key.and(home.key).with(member).stream();
        agent.strategy = (home.make)(&mut agent.rng, member as usize);
        agent.may_warn = home.unpaced.is_some();
        (agent.hears_fills, agent.hears_withdrawals) = (true, true);
        for &time in home.clock.timetable.as_deref().unwrap_or_default() {
            run.wake_at(time, agent.seat.party);
        }
        rate
    }
}
