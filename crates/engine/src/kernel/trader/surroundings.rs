//! What a turn may read of the bevy world.

use std::any::{TypeId, type_name};

use bevy_ecs::component::Components;
use bevy_ecs::prelude::{Component, Entity, Query, Resource};
use bevy_ecs::resource::ResourceEntities;
use bevy_ecs::world::EntityRefExcept;

use super::account::Account;
use crate::kernel::market::OrderBook;
use crate::kernel::time::Time;
use crate::tables::Output;

/// All of an entity's components except those that the event loop writes.
pub(crate) type Readable = EntityRefExcept<'static, 'static, (OrderBook, Account, Output)>;

/// The world, as turns read it. It is `None` unless a plugin uses bevy, so that a turn finds the same components
/// whether or not a user steps the run.
pub(crate) struct Surroundings<'w>(
    pub Option<(Query<'w, 'w, Readable>, &'w Components, &'w ResourceEntities)>,
);

impl Surroundings<'_> {
    pub fn component<T: Component>(&self, entity: Entity) -> Option<&T> {
        let Some((entities, ..)) = &self.0 else {
            // The engine's own components exist only once some plugin uses bevy. If asking for one gave `None` here,
            // then adding an observer that uses bevy would change the answer, and so the run.
            let is_the_engine_s = ["bevy_ecs::", "tickwalk_engine::"]
                .iter()
                .any(|path| type_name::<T>().starts_with(path));
            assert!(
                !is_the_engine_s,
                "it asks for {}, which entities have only once a plugin adds a component, a resource or a system",
                type_name::<T>()
            );
            return None;
        };
        entities.get(entity).ok()?.get()
    }

    pub fn resource<R: Resource>(&self) -> &R {
        assert!(
            TypeId::of::<R>() != TypeId::of::<Time>()
                && TypeId::of::<R>() != TypeId::of::<Output>(),
            "it asks for the resource {}, which is for systems; a turn has `now` and `record`",
            type_name::<R>()
        );
        let found = self.0.as_ref().and_then(|(_, components, resources)| {
            self.component(resources.get(components.component_id::<R>()?)?)
        });
        found.unwrap_or_else(|| {
            panic!(
                "it asks for the resource {}; add that with Model::add_resource",
                type_name::<R>()
            )
        })
    }
}
