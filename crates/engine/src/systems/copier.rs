//! Copies the components and resources of one world into its twin.
//!
//! Twins are built by the same plugins, so they start with the same entities under the same ids. Bevy's `EntityCloner` works
//! within one world, is ten times slower, and silently drops what is not `Clone`.

use bevy_ecs::change_detection::Tick;
use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::{Component, DetectChanges, DetectChangesMut, Entity, World};

use crate::kernel::market::OrderBook;
use crate::kernel::trader::Account;

type CopyOne = fn(&World, &mut World, Entity, &Ticks) -> Option<()>;

/// What there is to copy in a world.
#[derive(Default)]
pub(crate) struct Copier {
    components: Vec<(Entity, CopyOne)>,
    /// Whether plugins may have put anything in the world that `components` does not list.
    pub is_incomplete: bool,
}

impl Copier {
    /// Lists an entity's component for copying. This serves for a resource too, which bevy keeps as a component of an
    /// entity of its own.
    pub fn add<C: Component<Mutability = Mutable> + Clone>(&mut self, entity: Entity) {
        self.components.push((entity, |from, to, entity, ticks| {
            copy((from, entity), (to, entity), ticks, clone::<C>)
        }));
    }

    pub fn add_market(&mut self, entity: Entity) {
        self.components.push((entity, |from, to, entity, ticks| {
            copy((from, entity), (to, entity), ticks, OrderBook::copy_from)
        }));
    }

    /// Copies a trader's account, whose entity may have another id in the twin.
    pub fn copy_account(
        from: (&World, Entity),
        to: (&mut World, Entity),
        ticks: &Ticks,
    ) -> Option<()> {
        copy(from, to, ticks, clone::<Account>)
    }

    /// Returns `None` if something cannot be copied.
    pub fn copy(&self, from: &World, to: &mut World, ticks: &Ticks) -> Option<()> {
        self.components.iter().try_for_each(|(entity, copy)| copy(from, to, *entity, ticks))
    }
}

fn clone<C: Clone>(own: &mut C, other: &C) -> Option<()> {
    own.clone_from(other);
    Some(())
}

fn copy<C: Component<Mutability = Mutable>>(
    (from, original): (&World, Entity),
    (to, twin): (&mut World, Entity),
    ticks: &Ticks,
    copy: impl FnOnce(&mut C, &C) -> Option<()>,
) -> Option<()> {
    let (other, mut own) =
        (from.get_entity(original).ok()?.get_ref::<C>()?, to.get_mut::<C>(twin)?);
    own.set_last_added(ticks.translate(other.added()));
    own.set_last_changed(ticks.translate(other.last_changed()));
    copy(own.bypass_change_detection(), &other)
}

/// Translates bevy's change ticks from a world to its twin, whose counter of ticks differs. To `Changed` and `Added`,
/// all that matters is which systems have run since a tick, so the translation keeps just that.
pub(crate) struct Ticks {
    now: Tick,
    /// The ages of the systems' last runs, oldest first. They become the twin's ticks from `first` on.
    ages: Vec<u32>,
    first: u32,
}

impl Ticks {
    pub fn new(last_runs: impl Iterator<Item = Tick>, from: &World, to: &mut World) -> Ticks {
        let now = from.read_change_tick();
        let mut ages: Vec<u32> = last_runs.map(|tick| now.get().wrapping_sub(tick.get())).collect();
        ages.sort_unstable_by(|a, b| b.cmp(a));
        let first = to.increment_change_tick().get();
        ages.iter().for_each(|_| _ = to.increment_change_tick());
        Ticks { now, ages, first }
    }

    pub fn translate(&self, tick: Tick) -> Tick {
        let age = self.now.get().wrapping_sub(tick.get());
        Tick::new(self.first.wrapping_add(self.ages.partition_point(|&run| run > age) as u32))
    }
}
