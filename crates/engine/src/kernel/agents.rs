//! Who takes part in a run. An *agent* is a plain source, a trader or a timed system. A *group* is a
//! population of traders, or one of the others alone. A trader in several markets is an agent in each,
//! and the one in its plugin's own market has the strategy and the stream.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use tickwalk_book::Owner;

use crate::kernel::clock::{Clock, Pace};
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::kernel::storage::{Address, Columns};
use crate::kernel::trader::{Account, Firing, Population, Trader};
use crate::random::{Key, Stream};
use crate::tables::intern;

/// Makes the strategy of a source, or of the trader with this number in its population, for one run.
pub(crate) type MakeStrategy = Arc<dyn Fn(&mut Stream, usize) -> Box<dyn Trader> + Send + Sync>;

/// The part of a source or a trader that only the engine touches. Its [`Owner`] is its place in the list.
pub(crate) struct Agent {
    pub strategy: Box<dyn Trader>,
    pub rng: Stream,
    pub account: Option<Address>,
    pub group: u32,
    pub market: u32,
    /// Whether some timer listens to it.
    pub is_heard: bool,
    /// Whether its group has an [`Group::unpaced`] warning that it has not given yet.
    pub may_warn: bool,
    pub has_other_markets: bool,
    /// Until it is found to have no hook for them.
    pub hears_withdrawals: bool,
    pub events: u64,
    pub idle: u64,
}

impl Agent {
    /// Returns whether it was an event.
    #[inline(always)]
    pub fn count(&mut self, firing: Firing) -> bool {
        if firing.is_event() {
            self.events += 1;
        } else {
            std::hint::cold_path();
            self.idle += u64::from(firing.is_idle());
        }
        firing.is_event()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum GroupKind {
    Source,
    Traders,
    System,
}

pub(crate) struct Group {
    pub kind: GroupKind,
    pub market: usize,
    pub market_name: &'static str,
    /// The groups of the same traders in all their markets, their own first. Empty if this is the only one.
    pub siblings: Arc<[u32]>,
    pub name: &'static str,
    pub key: Key,
    pub plugin: u32,
    pub members: Range<u32>,
    pub make: MakeStrategy,
    pub population: Option<Population>,
    pub clock: Clock,
    /// Its members' timers from this one on, if they are on their own [`Clock::waits`].
    pub own_timers: Option<u32>,
    /// Its pace, if any, and the warning for a turn that its clock did not give.
    pub unpaced: Option<(Option<Pace>, String)>,
    pub skips_idle: bool,
    /// Whether its traders act on orders from outside the run.
    pub is_controlled: bool,
    /// Until its traders are found to have no such hook.
    pub acts_at_start: bool,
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

pub(crate) struct Agents {
    pub all: Vec<Agent>,
    /// In order of kind, market and name.
    pub groups: Vec<Group>,
    /// For each market, its groups of each kind.
    pub by_market: Vec<[Range<usize>; 3]>,
    /// By owner; made when first needed.
    pub names: OnceLock<Vec<&'static str>>,
}

impl Agents {
    pub fn group_of(&self, owner: Owner) -> &Group {
        &self.groups[self.all[owner.0 as usize].group as usize]
    }

    /// The agents that are one trader, that with the strategy first.
    pub fn in_each_market(&self, owner: Owner) -> impl Iterator<Item = Owner> {
        let Group { siblings, members, .. } = self.group_of(owner);
        let others = siblings.iter().map(move |&group| {
            Owner(self.groups[group as usize].members.start + owner.0 - members.start)
        });
        others.chain(siblings.is_empty().then_some(owner))
    }

    /// The first of those.
    pub fn home(&self, owner: Owner) -> Owner {
        self.in_each_market(owner).next().unwrap_or(owner)
    }

    #[inline]
    pub fn name(&self, owner: Owner) -> &'static str {
        self.names.get_or_init(|| self.groups.iter().flat_map(Group::names).collect())
            [owner.0 as usize]
    }

    /// Of everyone in a market, in order of owner. A timed system is left out until it takes a turn of its own.
    pub fn counts(&self, market: usize) -> Vec<SourceCount> {
        let groups = self.by_market[market].iter().flat_map(|range| &self.groups[range.clone()]);
        let count = |group: &Group, id: u32| {
            let Agent { events, idle, .. } = self.all[id as usize];
            let (owner, source) = (Owner(id), group.name);
            SourceCount {
                owner,
                source,
                events,
                idle: (!group.skips_idle && group.kind != GroupKind::System).then_some(idle),
            }
        };
        let counts = groups
            .flat_map(|group| group.members.clone().map(move |id| (group.kind, count(group, id))));
        counts
            .filter(|(kind, count)| *kind != GroupKind::System || count.events > 0)
            .map(|(_, count)| count)
            .collect()
    }

    /// Becomes a copy of the agents of the same model. Returns nothing if a trader cannot be copied.
    pub fn copy_from(&mut self, other: &Agents) -> Option<()> {
        for (own, other) in self.all.iter_mut().zip(&other.all) {
            *own = Agent { strategy: other.strategy.fork()?, rng: other.rng.clone(), ..*other };
        }
        Some(())
    }

    pub fn reseed(&mut self, run: Key) {
        for group in &self.groups {
            let members = &mut self.all[group.members.start as usize..group.members.end as usize];
            let key = run.and(group.key);
            (0..).zip(members).for_each(|(member, agent)| agent.rng = key.with(member).stream());
        }
    }

    /// Everyone with this name.
    pub fn find(&self, name: &str) -> impl Iterator<Item = Owner> {
        self.groups.iter().filter_map(move |group| {
            let member = match (name.strip_prefix(group.name)?, group.members.len()) {
                ("", 1) => 0,
                (_, 1) => return None,
                (number, _) => number.strip_prefix('_')?.parse().ok()?,
            };
            group.members.clone().nth(member).map(Owner)
        })
    }

    /// Makes everyone anew. Returns their relative rates, if any are drawn.
    pub fn restart(&mut self, accounts: &mut Columns<Account>, run: &mut Run) -> Vec<f64> {
        let (mut weights, everyone) = (Vec::new(), self.all.len());
        for group in &self.groups {
            let key = run.key.and(group.key);
            for (member, id) in group.members.clone().enumerate() {
                let agent = &mut self.all[id as usize];
                run.progress.culprit = Culprit::Agent(Owner(id));
                agent.rng = key.with(member as u64).stream();
                if let (Some(population), Some(account)) = (&group.population, &mut agent.account) {
                    // A stream apart, so that a drawn latency or rate leaves the strategy's draws alone.
                    let rng = &mut key.with(!(member as u64)).stream();
                    if let Some(rate) = population.draw_rate(rng) {
                        weights.resize(everyone, 1.0);
                        weights[id as usize] = rate;
                    }
                    if let Some(delays) = run.mail.delays.get_mut(id as usize) {
                        *delays = population.draw_delays(group.market_name, rng);
                    }
                    if population.open(group.market_name, accounts.get(account), rng).is_none() {
                        run.progress
                            .fail("its opening cash or position does not fit in 64 bits".into());
                    }
                }
                agent.strategy = (group.make)(&mut agent.rng, member);
                (agent.may_warn, agent.hears_withdrawals) = (group.unpaced.is_some(), true);
                for &time in group.clock.timetable.as_deref().unwrap_or_default() {
                    run.wake_at(time, Owner(id));
                }
            }
        }
        weights
    }
}

impl Group {
    fn names(&self) -> impl Iterator<Item = &'static str> {
        (0..self.members.len()).map(|member| match self.members.len() {
            1 => self.name,
            _ => intern(&format!("{}_{member}", self.name)),
        })
    }
}
