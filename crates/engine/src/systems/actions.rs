//! How a timed system acts on the run.

use bevy_ecs::prelude::{Entity, Resource, World};
use tickwalk_book::{Order, Owner};

use super::components::Participant;
use crate::kernel::agents::{Agents, Place};
use crate::kernel::event_loop::{EventLoop, State};
use crate::kernel::run::Run;
use crate::kernel::trader::Turn;
use crate::random::Stream;

/// A turn that a system has asked for.
struct Deed {
    /// Without one, the turn is the system's own.
    entity: Option<Entity>,
    act: Box<dyn FnOnce(&mut Turn) + Send + Sync>,
    is_at_once: bool,
}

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
    turns: Vec<Deed>,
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
        self.add(Deed { entity: Some(participant), act: Box::new(act), is_at_once: false });
    }

    /// Like [`act`](Self::act), as a broker at the market would: the trader's requests take no time.
    pub fn act_at_once(
        &mut self,
        trader: Entity,
        act: impl FnOnce(&mut Turn) + Send + Sync + 'static,
    ) {
        self.add(Deed { entity: Some(trader), act: Box::new(act), is_at_once: true });
    }

    /// Sends an order for a trader or a source.
    pub fn submit(&mut self, participant: Entity, order: Order) {
        self.act(participant, move |turn| _ = turn.submit(order));
    }

    /// Gives the system a turn of its own, as a plain source: to send orders under its own name, change shared
    /// state, or choose when it runs next.
    pub fn own_turn(&mut self, act: impl FnOnce(&mut Turn) + Send + Sync + 'static) {
        self.add(Deed { entity: None, act: Box::new(act), is_at_once: false });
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

    fn add(&mut self, deed: Deed) {
        self.rng();
        self.turns.push(deed);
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
    for deed in turns {
        let owner = deed.entity.map_or(Some(system), |entity| {
            world.get::<Participant>(entity).map(Participant::owner)
        });
        let Some(place) = owner.and_then(|owner| agents.find(owner)) else {
            return run.progress.fail("it acts for an entity that is no source or trader".into());
        };
        if let Err(problem) = within_reach(system, place, agents) {
            return run.progress.fail(problem);
        }
        deeds.push((place, deed));
    }
    if !deeds.is_empty() {
        deeds.sort_by_key(|(place, _)| {
            run.mail.lot(agents.seat(*place).party.lot_holder, run.time.now)
        });
        let mut stepper = event_loop.enter(world);
        for (place, Deed { act, is_at_once, .. }) in deeds {
            // A count that ends the warm-up must not cut the system short.
            let Run { progress, time, .. } = &stepper.run;
            if progress.fault.is_none() && (progress.stop.is_none() || !time.is_observed) {
                if is_at_once {
                    stepper.with_delay(place.slot, 0.0, |stepper| stepper.act(place, act));
                } else {
                    stepper.act(place, act);
                }
            }
        }
    }
    stop.inspect(|reason| event_loop.state.run.progress.halt(reason));
}

/// A comparator knows of the systems in its own market alone, so one may touch only those who trade there.
pub(super) fn within_reach(system: Owner, place: Place, agents: &Agents) -> Result<(), String> {
    let market = agents.all[system.0 as usize].seat.market;
    if agents.all[place.slot as usize].seats().any(|seat| seat.market == market) {
        return Ok(());
    }
    Err(format!(
        "it acts on `{}` in another market; a system acts only in its own, so add its plugin to that one too",
        agents.name(agents.seat(place).owner())
    ))
}
