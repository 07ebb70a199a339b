//! Which entities are the engine's sources and traders.

use bevy_ecs::lifecycle::HookContext;
use bevy_ecs::prelude::{ChildOf, Children, Entity, Resource};
use bevy_ecs::world::DeferredWorld;
use tickwalk_book::Owner;

use crate::kernel::trader::Account;

#[derive(Default, Resource)]
pub(super) struct Roll {
    /// By the entity's index.
    entries: Vec<Option<Entry>>,
    /// Whether it is the engine that is now changing entities, and not a plugin.
    pub is_engine_at_work: bool,
    /// The entities on which plugins have inserted or removed a component that the engine guards.
    pub touched: Vec<Entity>,
    /// The entities that plugins have despawned, each with its owner and the account that it had.
    pub despawned: Vec<(Entity, Owner, Option<Account>)>,
}

#[derive(Clone, Copy)]
struct Entry {
    entity: Entity,
    owner: Owner,
    /// The entity's index among its market's children. It is out of date if a plugin has sorted the children.
    child: u32,
}

impl Roll {
    pub fn add(&mut self, entity: Entity, owner: Owner, child: usize) {
        let index = entity.index_u32() as usize;
        self.entries.resize(self.entries.len().max(index + 1), None);
        self.entries[index] = Some(Entry { entity, owner, child: child as u32 });
    }

    fn entry(&self, entity: Entity) -> Option<Entry> {
        self.entries.get(entity.index_u32() as usize)?.filter(|entry| entry.entity == entity)
    }

    /// The owner of an entity. A despawned entity keeps its owner until its index is used again.
    pub fn owner_of(&self, entity: Entity) -> Option<Owner> {
        self.entry(entity).map(|entry| entry.owner)
    }
}

/// Runs as the entity of a source or a trader is despawned, by anyone.
pub(super) fn on_despawn(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    let Some(roll) = world.get_resource::<Roll>() else { return };
    let Some(Entry { owner, child, .. }) = roll.entry(entity) else { return };
    if !roll.is_engine_at_work {
        let account = world.get::<Account>(entity).cloned();
        world.resource_mut::<Roll>().despawned.push((entity, owner, account));
    }
    // Move the entity to the end of its market's children. Bevy searches them from the end, and shifts all the children
    // after the one that it removes.
    let market = world.get::<ChildOf>(entity).map(ChildOf::parent);
    let Some(mut children) = market.and_then(|market| world.get_mut::<Children>(market)) else {
        return;
    };
    let guess = (children.get(child as usize) == Some(&entity)).then_some(child as usize);
    let Some(place) = guess.or_else(|| children.iter().position(|&own| own == entity)) else {
        return;
    };
    let last = children.len() - 1;
    children.swap(place, last);
    let (moved, roll) = (children[place], world.resource_mut::<Roll>().into_inner());
    if let Some(owner) = roll.owner_of(moved) {
        roll.add(moved, owner, place);
    }
}
