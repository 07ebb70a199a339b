//! Spawns and despawns the entities of sources and traders.
//!
//! The event loop needs only books and accounts. So the other components are added only to a world that a plugin or a
//! user looks at. Such a world is called *furnished*.

use bevy_ecs::prelude::{ChildOf, Children, Entity, EntityWorldMut, Name, World};

use super::components::{Participant, Source};
use super::copier::Copier;
use super::roll::Roll;
use crate::kernel::agent::Place;
use crate::kernel::agents::Agents;
use crate::kernel::group::member_name;

use crate::kernel::trader::Account;

/// Gives an entity a plugin's component, if the entity is of the kind that the plugin asked for. If a `Copier` is
/// passed, as it is for founders and markets, the component is listed there for forks to copy.
pub(crate) type Offer = Box<dyn Fn(&mut EntityWorldMut, Option<&mut Copier>) + Send + Sync>;

#[derive(Default)]
pub(crate) struct Residence {
    pub is_furnished: bool,
    /// Each market's entity, with the components that plugins offer there.
    pub markets: Vec<(Entity, Vec<Offer>)>,
    /// For each group, the entity that holds its `Source`.
    pub groups: Vec<Entity>,
}

impl Residence {
    /// Furnishes the markets' entities. Call it before any other method.
    pub fn open(&self, world: &mut World, names: &[&'static str], copier: &mut Copier) {
        if !self.is_furnished {
            return;
        }
        world.init_resource::<Roll>();
        for ((market, offers), name) in self.markets.iter().zip(names) {
            let mut entity = world.entity_mut(*market);
            entity.insert((Name::new(*name), Children::default()));
            copier.add_market(*market);
            offers.iter().for_each(|offer| offer(&mut entity, Some(copier)));
        }
    }

    /// Reserves the ids of an agent's entities, so that each entity can list the others when it is spawned.
    pub fn reserve(&self, slot: u32, agents: &mut Agents, world: &mut World) {
        for seat in agents.all[slot as usize].seats_mut() {
            let own = self.groups[seat.group as usize];
            seat.address.entity =
                if seat.has_account { world.entity_allocator().alloc() } else { own };
        }
    }

    /// Spawns the entity of one seat.
    pub fn spawn(
        &self,
        place: Place,
        agents: &mut Agents,
        world: &mut World,
        mut copier: Option<&mut Copier>,
    ) {
        let (agent, seat) = (&agents.all[place.slot as usize], agents.seat(place));
        let (entity, (market, offers)) = (seat.address.entity, &self.markets[seat.market as usize]);
        let account = seat.has_account.then(|| Account::with_seal(seat.address.seal));
        if self.is_furnished {
            let group = &agents.groups[seat.group as usize];
            let accounts = agent.seats().filter(|seat| seat.has_account);
            let participant = Participant {
                owner: seat.owner(),
                group: group.name,
                group_index: seat.group,
                number: group.number_of(agent.member),
                name: Default::default(),
                accounts: accounts.map(|seat| seat.address.entity).collect(),
            };
            let mut clock = group.clock.clone();
            clock.placed_for = Some(seat.group);
            let name = Name::new(member_name(group.name, participant.number));
            let furniture = (name, participant, clock, ChildOf(*market));
            let child = world.get::<Children>(*market).map_or(0, |children| children.len());
            world.resource_mut::<Roll>().add(entity, seat.owner(), child);
            self.as_engine(world, |world| {
                match account {
                    Some(account) => {
                        _ = world.spawn_at(entity, (account, furniture)).expect("it was reserved")
                    }
                    None => _ = world.entity_mut(entity).insert(furniture),
                }
                for offer in offers {
                    offer(&mut world.entity_mut(entity), copier.as_deref_mut());
                }
            });
        } else if let Some(account) = account {
            world.spawn_at(entity, account).expect("the entity was reserved");
        }
        agents.all[place.slot as usize].seat_mut(place.seat).address.locate(world);
    }

    /// Spawns all the entities of a newcomer, or of a trader whom a fork copies and this world lacks.
    pub fn move_in(&self, slot: u32, agents: &mut Agents, world: &mut World) {
        self.reserve(slot, agents, world);
        for seat in 0..agents.all[slot as usize].seats().count() as u32 {
            self.spawn(Place { slot, seat }, agents, world, None);
            self.recount(agents.seat(Place { slot, seat }).group, agents, world);
        }
    }

    /// Despawns the entities of traders who have left.
    pub fn clear_out(&self, agents: &mut Agents, world: &mut World) {
        for (entity, group) in std::mem::take(&mut agents.changes.vacated) {
            self.as_engine(world, |world| _ = world.try_despawn(entity));
            self.recount(group, agents, world);
        }
    }

    /// Updates the count in a group's `Source`, after its members have changed.
    pub fn recount(&self, index: u32, agents: &Agents, world: &mut World) {
        if self.is_furnished {
            let group = &agents.groups[index as usize];
            if let Some(mut source) = world.get_mut::<Source>(self.groups[index as usize]) {
                source.count = agents.roster(group).present as usize;
            }
            // Bevy removes `Children` with the last child, and queries for the market would then miss it.
            let mut market = world.entity_mut(self.markets[group.market].0);
            if !market.contains::<Children>() {
                market.insert(Children::default());
            }
        }
    }

    /// Does `work` as the engine, so that its changes are not taken for a plugin's.
    pub fn as_engine(&self, world: &mut World, work: impl FnOnce(&mut World)) {
        let mark = |world: &mut World, is_at_work| {
            if self.is_furnished {
                world.resource_mut::<Roll>().is_engine_at_work = is_at_work;
            }
        };
        mark(world, true);
        work(world);
        mark(world, false);
    }
}
