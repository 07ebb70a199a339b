//! What the engine puts on the entities of sources, traders and populations, besides their clocks and accounts.

use std::sync::OnceLock;

use bevy_ecs::prelude::{Component, Entity};
use smallvec::SmallVec;
use tickwalk_book::Owner;

use crate::kernel::group::member_name;
use crate::tables::intern;

/// The component that says who a source or a trader is.
#[derive(Clone, Debug, Component)]
#[component(immutable, on_despawn = super::roll::on_despawn)]
pub struct Participant {
    pub(super) owner: Owner,
    pub(super) group: &'static str,
    /// The index of the group in the model.
    pub(super) group_index: u32,
    pub(super) number: Option<u32>,
    /// The interned name. It is made only when first needed, since interned text is never freed.
    pub(super) name: OnceLock<&'static str>,
    pub(super) accounts: SmallVec<[Entity; 2]>,
}

impl Participant {
    /// Its id in the book and in observers' records. Nobody else in the run gets the same id, even after it has left.
    pub fn owner(&self) -> Owner {
        self.owner
    }

    /// Its `Name`, in the form that a table's row takes.
    pub fn name(&self) -> &'static str {
        self.name.get_or_init(|| intern(&member_name(self.group, self.number)))
    }

    /// For a trader, the name of its population. For a source, its own name.
    pub fn group(&self) -> &'static str {
        self.group
    }

    /// A trader's entities, one for each of its markets, for a [`Total`](crate::Total). A source has none.
    pub fn accounts(&self) -> &[Entity] {
        &self.accounts
    }
}

/// A named source or a population of traders, as other plugins see it.
#[derive(Clone, Debug, Component)]
#[non_exhaustive]
pub struct Source {
    /// Its name, which no other source in its market has.
    pub name: &'static str,
    /// The plugin that added it.
    pub plugin: &'static str,
    /// How many members it has: at the start of a run, or now if it is read from the world.
    pub count: usize,
    /// Each member's Poisson rate, unless the rate follows the market or is drawn from a law.
    pub rate: Option<f64>,
    /// The plugin that has taken over its clock, or that keeps the clock from being a plain Poisson clock in some other
    /// way. The names of several such plugins are joined by ` and `.
    pub timing: Option<&'static str>,
    /// Each member's firings per unit of time in the long run, where that is known.
    pub long_run_rate: Option<f64>,
    /// The long-run rate without the firings that [`Model::excite`](crate::Model::excite) adds.
    pub base_rate: Option<f64>,
    /// Whether it stands for a [`Rule`](crate::Rule), which sends no orders but may change what others' orders do.
    pub is_rule: bool,
    /// Whether its plugin has [`Role::Rule`](crate::Role::Rule). It is then a rule or a system such as a broker, and has
    /// no orders of its own.
    pub enforces_rule: bool,
    /// Whether a timing plugin has given its clock a [`Pace`](crate::Pace).
    pub is_paced: bool,
    /// Whether it is a population of traders.
    pub has_accounts: bool,
    /// Whether the scenario makes its traders enter or leave, so that its total rate is not known beforehand.
    pub has_turnover: bool,
    /// Whether the scenario gives its traders any cash or shares to start with in this market.
    #[doc(hidden)]
    pub has_holdings: bool,
    /// Its index among the model's groups.
    pub(crate) index: usize,
}
