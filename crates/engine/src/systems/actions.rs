//! How a timed system acts on the run.

use bevy_ecs::prelude::{Entity, Resource, World};
use tickwalk_book::{Order, Owner};

use super::components::Participant;
use crate::kernel::agents::Agents;
use crate::kernel::event_loop::{EventLoop, State};
use crate::kernel::run::Run;
use crate::kernel::trader::Turn;
use crate::random::Stream;

type Deed = Box<dyn FnOnce(&mut Turn) + Send + Sync>;

/// The resource through which a [timed system](crate::Model::system) acts. What it asks for happens as soon as it
/// returns, at the same instant.
///
/// Each turn is an event. One agent's turns keep their order, and different agents go in a random one.
///
/// # Panics
/// Every method does so in any other kind of system. The engine reports that as a failed run.
#[derive(Default, Resource)]
pub struct Actions {
    /// The stream of the system that is running.
    rng: Option<Stream>,
    /// For an entity, or for the system itself.
    turns: Vec<(Option<Entity>, Deed)>,
    stop: Option<&'static str>,
}

impl Actions {
    /// Gives a trader or a source of the system's market a turn, in which it does `act` and not what it would.
    /// The trader's latency applies, and it hears of its fills as usual.
    pub fn act(
        &mut self,
        participant: Entity,
        act: impl FnOnce(&mut Turn) + Send + Sync + 'static,
    ) {
        self.rng();
        self.turns.push((Some(participant), Box::new(act)));
    }

    /// Like [`act`](Self::act), as a broker at the market would: the trader's requests take no time.
    pub fn act_at_once(
        &mut self,
        trader: Entity,
        act: impl FnOnce(&mut Turn) + Send + Sync + 'static,
    ) {
        self.act(trader, |turn| turn.without_delay(act));
    }

    /// Sends an order for a trader or a source.
    pub fn submit(&mut self, participant: Entity, order: Order) {
        self.act(participant, move |turn| _ = turn.submit(order));
    }

    /// Gives the system a turn of its own, as a plain source: to send orders under its own name, change shared
    /// state, or choose when it runs next.
    pub fn own_turn(&mut self, act: impl FnOnce(&mut Turn) + Send + Sync + 'static) {
        self.rng();
        self.turns.push((None, Box::new(act)));
    }

    /// Ends the run after those turns, with this `stop_reason`.
    pub fn stop(&mut self, reason: &'static str) {
        self.rng();
        self.stop.get_or_insert(reason);
    }

    /// The system's own stream.
    pub fn rng(&mut self) -> &mut Stream {
        self.rng.as_mut().expect("only a system that is added with Model::system can use Actions")
    }

    pub(super) fn open(&mut self, rng: &Stream) {
        self.rng = Some(rng.clone());
    }
}

/// Does what the system of the agent `system` has asked for.
pub(super) fn carry_out(system: Owner, event_loop: &mut EventLoop, world: &mut World) {
    let Actions { rng, turns, stop } = std::mem::take(&mut *world.resource_mut::<Actions>());
    let State { agents, run, .. } = &mut event_loop.state;
    rng.into_iter().for_each(|rng| agents.all[system.0 as usize].rng = rng);
    let mut deeds = Vec::new();
    for (entity, deed) in turns {
        let owner = entity.map_or(Some(system), |entity| {
            world.get::<Participant>(entity).map(Participant::owner)
        });
        match owner
            .ok_or_else(|| "it acts for an entity that is no source or trader".into())
            .and_then(|owner| within_reach(system, owner, agents))
        {
            Ok(owner) => deeds.push((owner, deed)),
            Err(problem) => return run.progress.fail(problem),
        }
    }
    if !deeds.is_empty() {
        deeds.sort_by_key(|(owner, _)| run.mail.lot(*owner, run.time.now));
        let mut stepper = event_loop.enter(world);
        for (owner, deed) in deeds {
            // A count that ends the warm-up must not cut the system short.
            let Run { progress, time, .. } = &stepper.run;
            if progress.fault.is_none() && (progress.stop.is_none() || !time.is_observed) {
                stepper.act(owner, deed);
            }
        }
    }
    stop.inspect(|reason| event_loop.state.run.progress.halt(reason));
}

/// A comparator knows of the systems in its own market alone, so one may touch only those who trade there.
pub(super) fn within_reach(system: Owner, owner: Owner, agents: &Agents) -> Result<Owner, String> {
    if agents
        .in_each_market(owner)
        .any(|there| agents.group_of(there).market == agents.group_of(system).market)
    {
        return Ok(owner);
    }
    Err(format!(
        "it acts on `{}` in another market; a system acts only in its own, so add its plugin to that one too",
        agents.name(owner)
    ))
}
