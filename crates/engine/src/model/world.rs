//! Adding systems, components and resources to the bevy world.

use std::sync::Arc;

use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::{
    Component, Entity, EntityWorldMut, IntoScheduleConfigs, Resource, Schedule,
    SystemParamFunction, World,
};
use bevy_ecs::schedule::{LogLevel, ScheduleBuildSettings};
use bevy_ecs::system::{IntoResult, ScheduleSystem};

use super::Model;
use super::sources::Members;
use crate::kernel::clock::Clock;
use crate::kernel::group::MakeStrategy;
use crate::kernel::sampling::{Grid, Sampler};
use crate::kernel::trader::{Act, Turn};
use crate::settings::Positive;
use crate::systems::{AfterBatch, AnySystem, BevySystem, Offer, Owned};

/// # The world
///
/// | Entity | Its components |
/// |---|---|
/// | A market | `Name`, [`OrderBook`](crate::OrderBook), and its sources and traders as `Children` |
/// | A source | `Name`, [`Participant`](crate::Participant), [`Clock`], [`Source`](crate::Source), `ChildOf` its market |
/// | A trader | `Name`, [`Participant`](crate::Participant), [`Clock`], [`Account`](crate::Account), `ChildOf` its market |
/// | A population | [`Source`](crate::Source) |
///
/// The resources are [`Time`](crate::Time), [`Output`](crate::Output) and [`Actions`](crate::Actions). Each run gets
/// a new world, so nothing in it leaks into the next. A query finds the entities of all markets. To `Changed`, a
/// book or an account changes at each step that concerns it.
///
/// A timed system may despawn a trader, which then leaves the run. A system may also change a `Name` or a clock's
/// factor. Any other change to these components fails the run, with a message that says what to do instead.
///
/// A [fork](crate::Simulation::fork) copies what [`add_component`](Self::add_component) and
/// [`add_resource`](Self::add_resource) add, and what a system's closure holds. The fork must instead repeat the run
/// from its start if a system takes more than queries and resources, such as `Local` or `Commands`, or a plugin calls
/// [`add_system`](Self::add_system) or [`world_mut`](Self::world_mut). If a plugin has used any method in this section,
/// the fork must also repeat the run once a trader has entered or left.
impl Model<'_> {
    /// Adds a bevy system that runs whenever `clock` fires, warm-up included. It sees the world after everything else
    /// at that instant.
    ///
    /// It records through `ResMut<Output>`, acts through [`ResMut<Actions>`](crate::Actions), and changes rates through
    /// [`Clock::set_factor`]. Running the system does not count as an event, so a system on [`Clock::every`] that does
    /// none of those things leaves the run as it was. The exception is a market in which nothing more can happen: the
    /// system keeps that run going, unless its clock is [passive](Clock::passive). Timing plugins apply to its clock
    /// only if they name the system. Comparators take the system for a source of orders, so use a
    /// [`sampler`](Self::sampler) if you only need to look.
    ///
    /// ```
    /// # use tickwalk_engine::prelude::*;
    /// fn halt_the_short(traders: Query<(Entity, &Account)>, mut actions: ResMut<Actions>) {
    ///     for (trader, _) in traders.iter().filter(|(_, account)| account.position() < -100) {
    ///         actions.act(trader, |turn| turn.cancel_all());
    ///     }
    /// }
    /// # fn build(model: &mut Model) {
    /// model.system("risk", Clock::every(1.0), halt_the_short);
    /// # }
    /// ```
    pub fn system<M: 'static>(
        &mut self,
        name: &str,
        clock: Clock,
        system: impl SystemParamFunction<M, In = (), Out: IntoResult<()>> + Clone,
    ) {
        self.check_source(name, &clock);
        let make: MakeStrategy =
            Arc::new(|_, _| Box::new(Act(|turn: &mut Turn| turn.call_system())));
        let system = self.bevy_system(system);
        self.add_group(name, clock, make, Members::System(Some(system)));
    }

    /// Adds a bevy system that reads the world at times 0, `every`, 2 `every` and so on, from the end of the warm-up.
    ///
    /// Like any observer it cannot change a run or keep one alive. It records through `ResMut<Output>`.
    pub fn sampler<M: 'static>(
        &mut self,
        every: Positive,
        system: impl SystemParamFunction<M, In = (), Out: IntoResult<()>> + Clone,
    ) {
        self.grids.push(Grid::new(every.get(), Sampler::System(self.systems.samplers.len())));
        let system = self.bevy_system(system);
        self.systems.samplers.push(system);
    }

    fn bevy_system<M: 'static>(
        &mut self,
        system: impl SystemParamFunction<M, In = (), Out: IntoResult<()>> + Clone,
    ) -> Owned<Box<dyn AnySystem>> {
        self.uses_bevy = true;
        let system = BevySystem::boxed(system, &mut self.world);
        self.copier.is_incomplete |= !system.is_plain();
        self.owned(system)
    }

    /// Adds a bevy system that runs after each batch of about a thousand events, warm-up included. Where batches end
    /// is no part of the model, so prefer [`system`](Self::system) or [`sampler`](Self::sampler).
    pub fn add_system<M>(&mut self, system: impl IntoScheduleConfigs<ScheduleSystem, M>) {
        let mut schedule = Schedule::default();
        let settings =
            ScheduleBuildSettings { ambiguity_detection: LogLevel::Error, ..<_>::default() };
        schedule.set_build_settings(settings).add_systems(system);
        self.systems.after_batch.push(self.owned(AfterBatch::Schedule(Box::new(schedule))));
        (self.uses_bevy, self.copier.is_incomplete) = (true, true);
    }

    /// Gives a copy of `component` to each entity of the market that has the component `On`: to every trader for
    /// `Account`, to every source and trader for `Clock`, or to the market itself for `OrderBook`. Newcomers get one too.
    pub fn add_component<On: Component>(
        &mut self,
        component: impl Component<Mutability = Mutable> + Clone,
    ) {
        fn offer<On: Component, C: Component<Mutability = Mutable> + Clone>(component: C) -> Offer {
            Box::new(move |entity, copier| {
                if entity.contains::<On>() {
                    let components = |entity: &EntityWorldMut| entity.archetype().component_count();
                    let before = components(entity);
                    entity.insert(component.clone());
                    if let Some(copier) = copier {
                        copier.add::<C>(entity.id());
                        // The component may require other components, which the copier does not know of.
                        copier.is_incomplete |= components(entity) > before + 1;
                    }
                }
            })
        }
        self.markets[self.builder.market].offers.push(offer::<On, _>(component));
        self.uses_bevy = true;
    }

    /// Adds a resource. The world has one of each type, for all markets.
    pub fn add_resource<R: Resource<Mutability = Mutable> + Clone>(&mut self, resource: R) {
        self.world.insert_resource(resource);
        self.copier.add::<R>(self.world.resource_entity::<R>().expect("it was just added"));
        self.uses_bevy = true;
    }

    /// The market's entity, for a system to capture.
    pub fn market_entity(&self) -> Entity {
        self.here().entity
    }

    /// The bevy world, for what the methods above cannot do. Traders are spawned once all plugins are built.
    pub fn world_mut(&mut self) -> &mut World {
        (self.uses_bevy, self.has_lent_world, self.copier.is_incomplete) = (true, true, true);
        &mut self.world
    }
}
