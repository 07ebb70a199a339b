//! Who takes part in a run: the *founders*, with whom it starts, and the *newcomers*.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::OnceLock;

use bevy_ecs::prelude::Entity;
use rustc_hash::FxHashMap;
use tickwalk_book::Owner;

use crate::kernel::agent::{Agent, Place};
use crate::kernel::budget::{Share, check_room_for_traders};
use crate::kernel::group::{Group, GroupKind, member_name};
use crate::kernel::messages::Message;
use crate::kernel::owners::{LEAVERS, Owners};
use crate::kernel::run::Run;
use crate::kernel::scheduler::Member;
use crate::kernel::storage::{Columns, Few};
use crate::kernel::trader::{Account, Seat, does_nothing};
use crate::random::{Key, Stream};
use crate::tables::intern;

/// How often a source or a trader has fired since the warm-up.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SourceCount {
    /// The source or trader, as the tape identifies it. All of a population's leavers share one count, whose name is
    /// like `noise (left)`.
    pub owner: Owner,
    /// The name of the source, or of the trader's population.
    pub source: &'static str,
    /// Its events.
    pub events: u64,
    /// How many of its firings only sent market orders that found nothing. It is `None` if the engine skipped such
    /// firings.
    pub idle: Option<u64>,
}

/// Finds the seat of an owner who is present.
#[derive(Clone, Default)]
pub(crate) struct Directory {
    /// The number of founders. A founder's owner in its home market equals its slot, and so is below this number.
    /// Founders' slots are not used again.
    pub founders: u32,
    /// For each founder's slot, whether the founder has left. The list is empty until one has.
    has_left: Vec<bool>,
    others: FxHashMap<Owner, Place>,
}

impl Directory {
    #[inline(always)]
    pub fn find(&self, owner: Owner) -> Option<Place> {
        if owner.0 >= self.founders {
            self.find_other(owner)
        } else {
            self.has_founder(owner.0).then_some(Place::home(owner.0))
        }
    }

    #[inline(never)]
    fn find_other(&self, owner: Owner) -> Option<Place> {
        self.others.get(&owner).copied()
    }

    #[inline(always)]
    fn has_founder(&self, slot: u32) -> bool {
        self.has_left.get(slot as usize) != Some(&true)
    }
}

/// How one group has changed in this run.
#[derive(Clone, Default)]
pub(crate) struct Roster {
    /// The slots of the newcomers who are present, by member number.
    newcomers: BTreeMap<u32, u32>,
    pub next_member: u32,
    pub present: u32,
    /// The total events and idle firings of the members who have left since the warm-up, if any have.
    pub leavers: Option<(u64, u64)>,
}

/// The records of traders' entry and exit in this run.
#[derive(Clone, Default)]
pub(crate) struct Changes {
    pub has_any: bool,
    pub has_leavers: bool,
    /// By group.
    pub rosters: Vec<Roster>,
    free_slots: Vec<u32>,
    /// The bytes that the newcomers who are present count for in the budget.
    bytes: u64,
    share: Share,
    /// The markets and final positions of this batch's leavers, for the observers.
    pub just_left: FxHashMap<Owner, (u32, i64)>,
    /// The seats and last accounts of controlled traders who have left, which a user may still look at. The key is the
    /// trader's home group and member number. These traders go on counting in the budget.
    pub former: BTreeMap<(u32, u32), Vec<(Seat, Account)>>,
    /// The leavers' entities that are still in the world, with their groups.
    pub vacated: Vec<(Entity, u32)>,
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
    /// The groups that have `arrivals`, each with the stream that draws the waits between its arrivals.
    arrivals: BTreeMap<u32, Stream>,
    pub changes: Changes,
    /// Whether the founders have been made before, so that their memory is known to be there.
    has_run: bool,
    /// The agents' names, by slot. Each name is made only when first needed, since it is never freed.
    names: OnceLock<Vec<OnceLock<&'static str>>>,
}

impl Agents {
    /// Makes the records of these groups' founders.
    pub fn new(mut groups: Vec<Group>, by_market: Vec<[Range<usize>; 3]>) -> Agents {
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
        let (mut waking, mut arrivals) = (vec![Vec::new(); by_market.len()], BTreeMap::new());
        let mut changes = Changes::default();
        for (index, group) in (0..).zip(&mut groups) {
            waking[group.market].extend(group.clock.waits_for_news().then_some(index));
            if let Some(population) = &group.population {
                group.owner = owners.reserve(index, LEAVERS, 1).expect("no machine holds so many");
                let has_arrivals = group.seat == 0 && population.arrivals.get() > 0.0;
                arrivals.extend(has_arrivals.then(|| (index, group.key.stream())));
            }
            let count = group.founders.len() as u32;
            changes.rosters.push(Roster {
                next_member: count,
                present: count,
                ..Roster::default()
            });
        }
        let directory = Directory { founders, has_left: Vec::new(), others };
        Agents {
            all,
            directory,
            owners,
            groups,
            by_market,
            waking,
            arrivals,
            changes,
            has_run: false,
            names: OnceLock::new(),
        }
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

    /// The group of an owner, and the owner's member number in that group.
    #[inline]
    pub fn identify(&self, owner: Owner) -> (&Group, u32) {
        let (group, member) =
            match self.all[..self.directory.founders as usize].get(owner.0 as usize) {
                Some(founder) => (founder.seat.group, founder.member),
                None => self.owners.identify(owner),
            };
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
        let names = self.names.get_or_init(|| vec![OnceLock::new(); self.all.len()]);
        self.find(owner).map_or_else(make, |place| names[place.slot as usize].get_or_init(make))
    }

    /// The slots of a group's members, in order of entry.
    pub fn members(&self, group: &Group) -> impl Iterator<Item = u32> {
        let founders = group.founders.clone().filter(|&slot| self.directory.has_founder(slot));
        founders.chain(self.roster(group).newcomers.values().copied())
    }

    /// The roster of the group's home group.
    pub fn roster(&self, group: &Group) -> &Roster {
        &self.changes.rosters[group.family[0] as usize]
    }

    /// The agent in a slot, unless the slot is vacant.
    pub fn present(&self, slot: u32) -> Option<&Agent> {
        self.all.get(slot as usize).filter(|agent| self.find(agent.seat.owner()).is_some())
    }

    /// The home group of each agent that has or had this name, with the agent's slot if it is still present.
    pub fn named(&self, name: &str) -> impl Iterator<Item = (&Group, Option<u32>)> {
        self.groups.iter().filter(|group| group.seat == 0).filter_map(move |group| {
            let (member, roster) = (group.member_named(name)?, self.roster(group));
            let slot = match group.founders.clone().nth(member as usize) {
                Some(slot) => self.directory.has_founder(slot).then_some(slot),
                None if member >= roster.next_member || group.taken_numbers.contains(&member) => {
                    return None;
                }
                None => roster.newcomers.get(&member).copied(),
            };
            Some((group, slot))
        })
    }

    /// The counts of everyone in a market, group by group. A timed system is left out until it takes a turn of its own.
    pub fn counts(&self, market: usize) -> Vec<SourceCount> {
        let mut counts = Vec::new();
        for index in self.by_market[market].iter().cloned().flatten() {
            let group = &self.groups[index];
            let is_system = group.kind == GroupKind::System;
            let count = |owner, events, idle| {
                let idle = (!group.skips_idle && !is_system).then_some(idle);
                SourceCount { owner, source: group.name, events, idle }
            };
            let seats = self.members(group).map(|slot| self.seat(Place { slot, seat: group.seat }));
            let seats = seats.filter(|seat| !is_system || seat.events > 0);
            counts.extend(seats.map(|seat| count(seat.owner(), seat.events, seat.idle)));
            let leavers = self.changes.rosters[index].leavers;
            counts.extend(leavers.map(|(events, idle)| count(group.owner, events, idle)));
        }
        counts
    }

    /// Makes this a copy of `other`, which must belong to the same model. Returns `None` if a trader cannot be copied.
    pub fn copy_from(&mut self, other: &Agents) -> Option<()> {
        if self.changes.has_any || other.changes.has_any {
            self.directory.clone_from(&other.directory);
            self.owners.clone_from(&other.owners);
            self.changes.clone_from(&other.changes);
            self.names.take();
        }
        self.arrivals.clone_from(&other.arrivals);
        self.all.clear();
        other.all.iter().try_for_each(|agent| agent.copy().map(|agent| self.all.push(agent)))
    }

    /// Gives everyone a stream from the run's new key, and draws the next arrivals again.
    pub fn reseed(&mut self, run: &mut Run) {
        for agent in &mut self.all {
            let key = self.groups[agent.seat.group as usize].key_in(run.key);
            agent.rng = key.with(agent.member.into()).stream();
        }
        if !self.arrivals.is_empty() {
            run.mail.retain(|_, _, message| !matches!(message, Message::Enter(_)));
            self.start_arrivals(run);
        }
    }

    /// Makes the founders anew. No founder may have left. Returns their relative rates by slot, or an empty list if
    /// none is drawn.
    pub fn restart(&mut self, accounts: &mut Columns<Account>, run: &mut Run) -> Vec<f64> {
        let (mut weights, everyone) = (Vec::new(), self.all.len());
        let is_first_run = !std::mem::replace(&mut self.has_run, true);
        for group in self.groups.iter().filter(|group| group.seat == 0) {
            let key = group.key_in(run.key);
            for slot in group.founders.clone().map(|slot| slot as usize) {
                if is_first_run {
                    check_room_for_traders(slot, 0);
                }
                if let Some(rate) = self.all[slot].begin(&self.groups, key, accounts, run) {
                    weights.resize(everyone, 1.0);
                    weights[slot] = rate;
                }
            }
        }
        self.start_arrivals(run);
        weights
    }

    fn start_arrivals(&mut self, run: &mut Run) {
        for (&index, rng) in &mut self.arrivals {
            let group = &self.groups[index as usize];
            *rng = group.key_in(run.key).and(Key::named(&["arrivals"])).stream();
            schedule_arrival(index, group, rng, run);
        }
    }

    /// Draws and posts a group's next arrival. Call this after each arrival.
    pub fn schedule_arrival(&mut self, group: u32, run: &mut Run) {
        let rng = self.arrivals.get_mut(&group).expect("it has arrivals");
        schedule_arrival(group, &self.groups[group as usize], rng, run);
    }

    /// Makes the record of a newcomer to a home group, and returns its slot. The caller must then give it entities.
    pub fn add(&mut self, home: u32, run: &mut Run) -> u32 {
        let Changes { has_any, rosters, free_slots, bytes, share, former, .. } = &mut self.changes;
        let (group, roster) = (&self.groups[home as usize], &mut rosters[home as usize]);
        let member = (roster.next_member..).find(|number| !group.taken_numbers.contains(number));
        let member = member.expect("few numbers are taken");
        let owners = group.family.iter().map(|&group| self.owners.for_newcomer(group, member));
        let owners: Few<Owner> = owners.collect::<Option<_>>().expect(
            "4 billion traders have entered, which is all that a run can tell apart; use a shorter run",
        );
        let agent = Agent::new(&self.groups, home, member, &owners);
        let slot = free_slots.pop().unwrap_or(self.all.len() as u32);
        match self.all.get_mut(slot as usize) {
            Some(vacant) => *vacant = agent,
            None => {
                // Any list of traders may double in size, both on this thread and on another.
                check_room_for_traders(slot as usize, 2 * u64::from(slot) * group.newcomer_bytes);
                self.all.push(agent);
            }
        }
        self.directory
            .others
            .extend((0..).zip(owners).map(|(seat, id)| (id, Place { slot, seat })));
        if let Some(names) = self.names.get_mut() {
            names.resize(self.all.len(), OnceLock::new());
            names[slot as usize].take();
        }
        roster.newcomers.insert(member, slot);
        (roster.next_member, roster.present) = (member + 1, roster.present + 1);
        (*has_any, *bytes) = (true, *bytes + group.newcomer_bytes);
        let newcomers = self.all.len() - self.directory.founders as usize + former.len();
        if share.is_outgrown(newcomers) {
            run.progress.hold(share, (newcomers, "newcomers"), *bytes);
        }
        slot
    }

    /// Vacates the slot of a leaver.
    pub fn remove(&mut self, slot: u32) {
        let (agent, changes) = (&mut self.all[slot as usize], &mut self.changes);
        for seat in agent.seats() {
            self.directory.others.remove(&seat.owner());
            let (events, idle) =
                changes.rosters[seat.group as usize].leavers.get_or_insert_default();
            (*events, *idle) = (*events + seat.events, *idle + seat.idle);
            changes.vacated.push((seat.address.entity, seat.group));
        }
        let roster = &mut changes.rosters[agent.seat.group as usize];
        roster.present -= 1;
        if roster.newcomers.remove(&agent.member).is_some() {
            changes.free_slots.push(slot);
            let group = &self.groups[agent.seat.group as usize];
            changes.bytes -= if group.is_controlled { 0 } else { group.newcomer_bytes };
        } else {
            self.directory.has_left.resize(self.directory.founders as usize, false);
            self.directory.has_left[slot as usize] = true;
        }
        (agent.strategy, changes.has_any, changes.has_leavers) = (does_nothing(), true, true);
    }
}

fn schedule_arrival(index: u32, group: &Group, rng: &mut Stream, run: &mut Run) {
    let rate = group.population.as_ref().map_or(0.0, |population| population.arrivals.get());
    let time = run.time.resolution.after(run.time.now, rng.exponential() / rate);
    run.post(time, group.owner, Message::Enter(index));
}
