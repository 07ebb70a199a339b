//! What the engine puts on the entities of sources and traders, besides their clocks and accounts.

use std::sync::Arc;

use bevy_ecs::prelude::{Component, Entity};
use tickwalk_book::Owner;

/// The component that says who a source or a trader is.
#[derive(Clone, Debug, Component)]
#[component(immutable)]
pub struct Participant {
    pub(crate) owner: Owner,
    pub(crate) name: &'static str,
    pub(crate) group: &'static str,
    pub(crate) accounts: Arc<[Entity]>,
}

impl Participant {
    /// Who it is in the book and on the tape.
    pub fn owner(&self) -> Owner {
        self.owner
    }

    /// Its `Name`, in the form that a table's row takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The name of a trader's population, or a source's own.
    pub fn group(&self) -> &'static str {
        self.group
    }

    /// A trader's entities, one for each of its markets, for a [`Total`](crate::Total). A source has none.
    pub fn accounts(&self) -> &[Entity] {
        &self.accounts
    }
}
