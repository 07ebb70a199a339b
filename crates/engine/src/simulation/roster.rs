//! Who takes part in a run.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bevy_ecs::prelude::*;
use tickwalk_book::Owner;

use super::floor::{Blame, Floor, Link};
use crate::observer::SourceCount;
use crate::random::{Key, Stream};
use crate::settings::LARGEST;
use crate::tables::intern;
use crate::trader::{Account, Population, Trader};

/// Makes the behaviour of a source, or of the trader with this number in its population, for one run.
#[derive(Clone, Component)]
pub(crate) struct Behaviour(pub Arc<Make>);
type Make = dyn Fn(&mut Stream, usize) -> Box<dyn Trader> + Send + Sync;

/// A source or a trader during a run.
#[derive(Component)]
pub(crate) struct Agent {
    pub id: u32,
    pub group: u32,
    pub market: u32,
    /// Whether some timer listens to it.
    pub heard: bool,
    pub rng: Stream,
    pub behaviour: Box<dyn Trader>,
    pub firings: u64,
    pub idle: u64,
}

/// A named source, or a population.
pub(crate) struct Group {
    pub name: &'static str,
    pub key: Key,
    pub plugin: u32,
    pub sources: Range<u32>,
    pub behaviour: Behaviour,
    pub population: Option<Population>,
    pub first_wake: Option<f64>,
    pub skips_idle: bool,
}

#[derive(Resource)]
pub(crate) struct Roster {
    pub groups: Vec<Group>,
    /// Of each source and trader; made when first needed.
    pub names: OnceLock<Vec<&'static str>>,
}

pub(crate) type Seat<'w> = (&'w mut Agent, Option<&'w mut Account>);

impl Roster {
    pub fn group_of(&self, owner: Owner) -> &Group {
        &self.groups[self.groups.partition_point(|group| group.sources.end <= owner.0)]
    }

    #[inline]
    pub fn name(&self, owner: Owner) -> &'static str {
        self.names.get_or_init(|| self.groups.iter().flat_map(Group::names).collect())
            [owner.0 as usize]
    }

    pub fn count(&self, agent: &Agent) -> SourceCount {
        let group = &self.groups[agent.group as usize];
        let idle = (!group.skips_idle).then_some(agent.idle);
        SourceCount {
            owner: Owner(agent.id),
            source: group.name,
            events: agent.firings - agent.idle,
            idle,
        }
    }

    /// Makes everyone anew. Returns the sources' relative rates, if any are drawn.
    pub fn seat(&self, seats: &mut [Seat], floor: &mut Floor) -> Option<Vec<f64>> {
        let mut weights = None;
        let everyone = seats.len();
        for group in &self.groups {
            let key = floor.key.and(group.key);
            for (member, id) in group.sources.clone().enumerate() {
                let (agent, account) = &mut seats[id as usize];
                floor.blame = Blame::Source(id);
                agent.rng = key.with(member as u64).stream();
                if let (Some(population), Some(account)) = (&group.population, account) {
                    // A stream apart, so that a drawn latency or rate leaves the strategy's draws alone.
                    let rng = &mut key.with(!(member as u64)).stream();
                    if population.rate.as_constant().is_none() {
                        let weights = weights.get_or_insert_with(|| vec![1.0; everyone]);
                        weights[id as usize] = population.rate.sample(rng).min(LARGEST);
                    }
                    if let Some(link) = floor.links.get_mut(id as usize) {
                        let to_market = population.latency.to_market.sample(rng);
                        *link = Link {
                            to_market,
                            from_market: population.latency.from_market.sample(rng),
                        };
                    }
                    if population.open(account, rng).is_none() {
                        floor.fail("its opening cash or position does not fit in 64 bits".into());
                    }
                }
                agent.behaviour = (group.behaviour.0)(&mut agent.rng, member);
                if let Some(time) = group.first_wake {
                    floor.post(time, super::Message::Wake(Owner(id)));
                }
            }
        }
        weights
    }
}

impl Group {
    fn names(&self) -> impl Iterator<Item = &'static str> {
        (0..self.sources.len()).map(|member| match self.sources.len() {
            1 => self.name,
            _ => intern(&format!("{}_{member}", self.name)),
        })
    }
}
