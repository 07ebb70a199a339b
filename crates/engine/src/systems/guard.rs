//! Refuses a plugin's changes to the engine's entities, if the run could not take them into account.
//!
//! A system may read anything, add components and entities of its own, set a clock's factor, rename an entity and
//! despawn a trader. Anything else would lose orders, shares or cash, or would silently do nothing.

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::{
    Changed, ChildOf, Discard, Entity, EntityRef, Insert, On, Query, ResMut, World,
};
use bevy_ecs::system::SystemState;

use super::components::{Participant, Source};
use super::residence::Residence;
use super::roll::Roll;
use crate::kernel::agents::Agents;
use crate::kernel::clock::Clock;
use crate::kernel::market::OrderBook;
use crate::kernel::storage::Sealed;
use crate::kernel::trader::{Account, Seat};

type Guarded = (Account, Clock, Participant, ChildOf, OrderBook, Disabled);

const HOW_TO_SPAWN: &str =
    "add a trader with Actions::spawn, which takes the name of its population";
const HOW_TO_STOP: &str =
    "stop its clock with Clock::set_factor(0.0), or remove a trader with Actions::retire";

pub(crate) struct Guard {
    accounts: SystemState<Query<'static, 'static, Entity, Changed<Account>>>,
    /// For each group, the rate that its `Source` had when the guard was made.
    rates: Vec<Option<f64>>,
}

impl Guard {
    /// Makes a guard for a world whose plugins may write the engine's components. The founders must already be in the
    /// world.
    pub fn new(world: &mut World, residence: &Residence) -> Guard {
        world.add_observer(|on: On<Insert<Guarded>>, roll: Option<ResMut<Roll>>| {
            touch(on.entity, roll)
        });
        world.add_observer(|on: On<Discard<Guarded>>, roll: Option<ResMut<Roll>>| {
            touch(on.entity, roll)
        });
        let rate = |&entity: &Entity| world.get::<Source>(entity)?.rate;
        let rates = residence.groups.iter().map(rate).collect();
        Guard { accounts: SystemState::new(world), rates }
    }

    /// Checks the entities on which components have been inserted or removed. If the plugin `may_have_written` a
    /// component in place, this checks for such writes too.
    pub fn review(
        &mut self,
        may_have_written: bool,
        world: &mut World,
        residence: &Residence,
        agents: &Agents,
    ) -> Result<(), String> {
        let mut touched = std::mem::take(&mut world.resource_mut::<Roll>().touched);
        if may_have_written {
            touched.extend(self.accounts.get(world).expect("a query is always valid"));
            self.check_sources(world, residence, agents)?;
        }
        if may_have_written || !touched.is_empty() {
            (0..)
                .zip(&residence.markets)
                .try_for_each(|(index, market)| check_market(index, market.0, world))?;
        }
        touched.into_iter().try_for_each(|entity| check_entity(entity, world, residence, agents))
    }

    fn check_sources(
        &self,
        world: &World,
        residence: &Residence,
        agents: &Agents,
    ) -> Result<(), String> {
        for ((group, &entity), rate) in agents.groups.iter().zip(&residence.groups).zip(&self.rates)
        {
            let count = agents.roster(group).present as usize;
            if world
                .get::<Source>(entity)
                .is_some_and(|source| (source.rate, source.count) != (*rate, count))
            {
                return Err(format!(
                    "it changes the Source of `{}`, which only describes it; change a rate with Clock::set_factor, and \
                     the count with Actions::spawn or Actions::retire",
                    group.name
                ));
            }
        }
        Ok(())
    }
}

fn touch(entity: Entity, roll: Option<ResMut<Roll>>) {
    if let Some(mut roll) = roll.filter(|roll| !roll.is_engine_at_work) {
        roll.touched.push(entity);
    }
}

fn check_market(index: u64, market: Entity, world: &World) -> Result<(), String> {
    let book = world.get::<OrderBook>(market).filter(|_| world.get::<Disabled>(market).is_none());
    match book.map(Sealed::seal) {
        Some(seal) if seal == index => Ok(()),
        Some(_) => Err(OrderBook::IF_BROKEN.into()),
        None => Err("it removes or disables a market or its OrderBook, which must stay for the whole run; to stop \
                     trading, begin a call from a Rule"
            .into()),
    }
}

/// Checks that an entity agrees with the engine's record of it. A despawned entity passes, since it is dealt with
/// through [`Roll::despawned`].
pub(super) fn check_entity(
    entity: Entity,
    world: &World,
    residence: &Residence,
    agents: &Agents,
) -> Result<(), String> {
    let Ok(entity) = world.get_entity(entity) else { return Ok(()) };
    let owner = world.resource::<Roll>().owner_of(entity.id());
    let Some(place) = owner.and_then(|owner| agents.find(owner)) else {
        return check_stranger(entity);
    };
    let seat = agents.seat(place);
    let problem = fault_of(entity, seat, residence.markets[seat.market as usize].0);
    problem.map_or(Ok(()), |(what, remedy)| {
        Err(format!("it {what} `{}`; {remedy}", agents.name(seat.owner())))
    })
}

/// The forbidden change, if any, that was made to the entity of a seat, and what the plugin should do instead.
fn fault_of(
    entity: EntityRef,
    seat: &Seat,
    market: Entity,
) -> Option<(&'static str, &'static str)> {
    let seal = entity.get::<Account>().map(Sealed::seal);
    Some(if entity.contains::<Disabled>() {
        ("disables", HOW_TO_STOP)
    } else if seal.is_none() && seat.has_account {
        ("removes the Account of", "remove the trader with Actions::retire")
    } else if seal.is_some() && !seat.has_account {
        ("gives an Account to the source", "add traders with Model::traders")
    } else if seal.is_some_and(|seal| seal != seat.address.seal) {
        (
            "overwrites the Account of",
            "that would lose or double shares and cash, so change it through Actions, with orders or Turn::deposit",
        )
    } else if !entity.contains::<Clock>() {
        ("removes the Clock of", HOW_TO_STOP)
    } else if entity.get::<Participant>().map(Participant::owner) != Some(seat.owner()) {
        (
            "removes or replaces the Participant of",
            "that must stay; remove a trader with Actions::retire",
        )
    } else if entity.get::<ChildOf>().map(ChildOf::parent) != Some(market) {
        (
            "changes the parent of",
            "that is its market, so use a relationship of your own, or Population::in_markets for more markets",
        )
    } else {
        return None;
    })
}

/// Refuses a plugin's own entity if it has a component that only sources and traders may have.
pub(crate) fn check_stranger(entity: EntityRef) -> Result<(), String> {
    let what = if entity.contains::<Participant>() {
        "clones a source or a trader"
    } else if entity.contains::<Account>() || entity.contains::<Clock>() {
        "gives an Account or a Clock to an entity of its own"
    } else {
        return Ok(());
    };
    Err(format!("it {what}, which would have no strategy and take no part; {HOW_TO_SPAWN}"))
}
