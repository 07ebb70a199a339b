//! How a timed system acts on the run.

use std::iter::repeat;

use bevy_ecs::prelude::{Bundle, Entity, EntityWorldMut, Resource, World};
use tickwalk_book::{Order, Owner};

use super::Systems;
use super::guard::check_entity;
use super::roll::Roll;
use crate::kernel::agent::Place;
use crate::kernel::agents::Agents;
use crate::kernel::event_loop::{EventLoop, State};
use crate::kernel::market::OrderBook;
use crate::kernel::progress::Culprit;
use crate::kernel::trader::{MAX_COUNT, Turn};
use crate::memory::{has_room, refuse};
use crate::random::Stream;

/// Free memory is checked each time that a bevy system has asked for this many more turns or newcomers.
const MANY: usize = 1 << 18;
const BYTES_EACH: u64 = 200;

/// One thing that a system has asked for, with the entity that it concerns, or `None` for the system itself.
type Deed = (Option<Entity>, Act);

enum Act {
    Turn(Box<dyn FnOnce(&mut Turn) + Send + Sync>, Manner),
    Retire,
}

enum Manner {
    Usual,
    AtOnce,
    AsBroker,
}

/// Gives a newcomer's entity more components.
type Equip = Box<dyn Fn(&mut EntityWorldMut) + Send + Sync>;

/// The resource through which a [timed system](crate::Model::system) acts. What the system asks for happens as soon as
/// the system returns, at the same instant.
///
/// Each turn is an event. The actions for one trader or source happen in the order in which they were asked for, and
/// different traders and sources go in a random order. Newcomers enter after all the actions.
///
/// # Panics
/// Every method panics if the calling system is not a timed one. The engine reports that as a failed run.
#[derive(Default, Resource)]
pub struct Actions {
    /// The stream of the system that is running.
    rng: Option<Stream>,
    deeds: Vec<Deed>,
    /// The populations that get a newcomer.
    spawns: Vec<(String, Option<Equip>)>,
    stop: Option<&'static str>,
}

impl Actions {
    /// Gives a trader or a source of the system's market a turn, in which it does `act` in place of its usual
    /// behaviour. The trader's latency applies, and it hears of its fills as usual.
    pub fn act(
        &mut self,
        participant: Entity,
        act: impl FnOnce(&mut Turn) + Send + Sync + 'static,
    ) {
        self.add(Some(participant), Act::Turn(Box::new(act), Manner::Usual));
    }

    /// Like [`act`](Self::act), but the trader's requests reach the market with no delay. The trader still sees the
    /// market with its usual latency.
    pub fn act_at_once(
        &mut self,
        trader: Entity,
        act: impl FnOnce(&mut Turn) + Send + Sync + 'static,
    ) {
        self.add(Some(trader), Act::Turn(Box::new(act), Manner::AtOnce));
    }

    /// Gives a broker a turn in a trader's name. Nothing that the trader does, and no news that is still on its way to
    /// the trader, can affect this turn.
    ///
    /// The turn shows the markets with no delay. It shows the account with all its fills, and with just the orders that
    /// the markets have. The turn's requests take no time, and no rule holds them. It may cancel orders, and send
    /// market orders. A broker's market order that waits in an auction's call is not among the trader's open orders,
    /// and only a broker can cancel it. The turn is an event only if it sends an order.
    pub fn act_as_broker(
        &mut self,
        trader: Entity,
        act: impl FnOnce(&mut Turn) + Send + Sync + 'static,
    ) {
        self.add(Some(trader), Act::Turn(Box::new(act), Manner::AsBroker));
    }

    /// Sends an order for a trader or a source.
    pub fn submit(&mut self, participant: Entity, order: Order) {
        self.act(participant, move |turn| _ = turn.submit(order));
    }

    /// Gives the system a turn of its own, as a plain source: to send orders under its own name, change shared
    /// state, or choose when it runs next.
    pub fn own_turn(&mut self, act: impl FnOnce(&mut Turn) + Send + Sync + 'static) {
        self.add(None, Act::Turn(Box::new(act), Manner::Usual));
    }

    /// Makes a trader leave, as [`Turn::retire`] does. Despawning its entity does the same.
    pub fn retire(&mut self, trader: Entity) {
        self.add(Some(trader), Act::Retire);
    }

    /// Adds a newcomer to a population of the system's market. The newcomer draws its settings as the population's
    /// other traders did, and gets the components of [`Model::add_component`](crate::Model::add_component).
    pub fn spawn(&mut self, population: &str) {
        self.check_room();
        self.spawns.push((population.into(), None));
    }

    /// Like [`spawn`](Self::spawn), and puts `components` on the newcomer's entities before it acts.
    pub fn spawn_with(&mut self, population: &str, components: impl Bundle + Clone) {
        self.check_room();
        let equip = move |entity: &mut EntityWorldMut| _ = entity.insert(components.clone());
        self.spawns.push((population.into(), Some(Box::new(equip))));
    }

    /// Ends the run with this `stop_reason`, after the turns that the system has asked for.
    pub fn stop(&mut self, reason: &'static str) {
        self.rng();
        self.stop.get_or_insert(reason);
    }

    /// The system's own stream.
    pub fn rng(&mut self) -> &mut Stream {
        self.rng.as_mut().expect("only a system that is added with Model::system can use Actions")
    }

    fn add(&mut self, entity: Option<Entity>, act: Act) {
        self.check_room();
        self.deeds.push((entity, act));
    }

    /// Fails the run if the system has asked for more than there is room for. Panics if no timed system is running.
    fn check_room(&mut self) {
        self.rng();
        let asked = self.deeds.len() + self.spawns.len();
        if asked % MANY == MANY - 1
            && (asked >= 4 * MAX_COUNT as usize || !has_room(BYTES_EACH * asked as u64))
        {
            refuse(format!(
                "one call of its system asks for {asked} turns or newcomers, and the run has no room for more; ask for fewer"
            ));
        }
    }

    pub(super) fn open(&mut self, rng: &Stream) {
        self.rng = Some(rng.clone());
    }
}

impl Systems {
    /// Carries out what a timed system has asked for. `system` is the agent that stands for it in the event loop.
    pub(super) fn carry_out(
        &mut self,
        system: Owner,
        event_loop: &mut EventLoop,
        world: &mut World,
    ) {
        let Actions { rng, deeds, spawns, stop } =
            std::mem::take(&mut *world.resource_mut::<Actions>());
        let agents = &mut event_loop.state.agents;
        rng.into_iter().for_each(|rng| agents.all[system.0 as usize].rng = rng);
        let done = self.do_deeds(system, deeds, event_loop, world).and_then(|()| {
            spawns.into_iter().try_for_each(|spawn| self.spawn(system, spawn, event_loop, world))
        });
        self.clear_out(event_loop, world);
        let State { run, agents, .. } = &mut event_loop.state;
        if let Err(problem) = done {
            run.progress.culprit = Culprit::Plugin(agents.group_of(system).plugin);
            run.progress.fail(problem);
        }
        stop.inspect(|reason| run.progress.halt(reason));
    }

    fn do_deeds(
        &self,
        system: Owner,
        mut deeds: Vec<Deed>,
        event_loop: &mut EventLoop,
        world: &mut World,
    ) -> Result<(), String> {
        let despawned = std::mem::take(&mut world.resource_mut::<Roll>().despawned);
        if deeds.is_empty() && despawned.is_empty() {
            return Ok(());
        }
        let State { agents, run, .. } = &mut event_loop.state;
        deeds.extend(despawned.iter().map(|(entity, ..)| (Some(*entity), Act::Retire)));
        let mut ordered = Vec::with_capacity(deeds.len());
        for (entity, act) in deeds {
            let owner =
                entity.map_or(Some(system), |entity| world.resource::<Roll>().owner_of(entity));
            let place = owner.and_then(|owner| agents.find(owner)).ok_or(
                "it acts for an entity that is no source or trader, or whose trader has left",
            )?;
            check_within_reach(system, place, agents)?;
            let seat = agents.seat(place);
            if matches!(act, Act::Retire) && !seat.has_account {
                return Err(format!(
                    "it removes `{}`, which is a source and must stay; stop it with Clock::set_factor(0.0)",
                    agents.name(seat.owner())
                ));
            }
            if matches!(act, Act::Turn(_, Manner::AsBroker)) && !seat.has_account {
                return Err(format!(
                    "it acts as the broker of `{}`, which is a source and has no account; use Actions::act",
                    agents.name(seat.owner())
                ));
            }
            ordered.push((run.mail.lot(seat.party.lot_holder, run.time.now), seat.owner(), act));
        }
        ordered.sort_by_key(|(lot, ..)| *lot);
        // A despawned trader still needs its account, until it has left.
        for (_, owner, account) in despawned {
            let place = agents.find(owner).expect("it was found above");
            let account = account.ok_or("it removes a trader's Account, which must stay")?;
            let address = &mut agents.all[place.slot as usize].seat_mut(place.seat).address;
            self.residence.as_engine(world, |world| address.entity = world.spawn(account).id());
        }
        let mut stepper = event_loop.enter(world);
        for (_, owner, act) in ordered {
            let Some(place) = stepper.agents.find(owner) else { continue };
            match act {
                _ if stepper.run.progress.fault.is_some() => break,
                Act::Retire => stepper.send_away(place.slot, "retired"),
                _ if stepper.run.is_ending() => {}
                Act::Turn(act, Manner::Usual) => stepper.act(place, false, act),
                Act::Turn(act, Manner::AtOnce) => stepper.act(place, true, act),
                Act::Turn(act, Manner::AsBroker) => stepper.act_as_broker(place, act),
            }
        }
        Ok(())
    }

    fn spawn(
        &mut self,
        system: Owner,
        (population, equip): (String, Option<Equip>),
        event_loop: &mut EventLoop,
        world: &mut World,
    ) -> Result<(), String> {
        let State { agents, run, .. } = &event_loop.state;
        let market = self.residence.markets[agents.group_of(system).market].0;
        let book = world.get::<OrderBook>(market).ok_or("it removes its market's OrderBook")?;
        let group = book.populations.open_to_newcomers(&population);
        let group = group.map_err(|problem| format!("it cannot spawn a trader: {problem}"))?;
        if run.is_ending() {
            return Ok(());
        }
        let slot = self.move_in(group, event_loop, world);
        let agents = &event_loop.state.agents;
        for (equip, seat) in
            equip.iter().flat_map(|equip| repeat(equip).zip(agents.all[slot as usize].seats()))
        {
            equip(&mut world.entity_mut(seat.address.entity));
            check_entity(seat.address.entity, world, &self.residence, agents)?;
        }
        event_loop.enter(world).welcome(slot, None);
        Ok(())
    }
}

/// Refuses a system's action on anyone who does not trade in the system's market. A comparator knows only of the
/// systems in its own market, and would miss such an action.
pub(super) fn check_within_reach(
    system: Owner,
    place: Place,
    agents: &Agents,
) -> Result<(), String> {
    let market = agents.all[system.0 as usize].seat.market;
    if agents.all[place.slot as usize].seats().any(|seat| seat.market == market) {
        return Ok(());
    }
    Err(format!(
        "it acts on `{}` in another market; a system acts only in its own, so add its plugin to that one too",
        agents.name(agents.seat(place).owner())
    ))
}
