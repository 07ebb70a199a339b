//! A plugin's bevy system, ready to be called.

use std::any::{Any, type_name};
use std::marker::PhantomData;

use bevy_ecs::change_detection::{CheckChangeTicks, Tick};
use bevy_ecs::component::ComponentId;
use bevy_ecs::prelude::{Commands, Local, QueryState, SystemParamFunction, World};
use bevy_ecs::system::{IntoResult, RunSystemError, SystemAccess, SystemParam, SystemState};

use super::components::Source;
use super::copier::Ticks;
use crate::kernel::market::OrderBook;
use crate::kernel::trader::Account;

pub(crate) trait AnySystem: Any + Send + Sync {
    /// Runs it, and applies its commands.
    fn call(&mut self, world: &mut World) -> Result<(), String>;

    /// Whether [`Self::copy_from`] copies all its state, and the system cannot add or remove anything in the world.
    fn is_plain(&self) -> bool;

    /// Whether it can write the engine's components in place.
    fn may_write(&self) -> bool;

    /// Whether it might read bevy's lists of removed components, and has not run since the change tick `since`.
    fn may_miss_removals(&self, since: Tick, now: Tick) -> bool;

    /// Keeps the change tick of its last run from growing so old that it would seem new.
    fn check_tick(&mut self, check: CheckChangeTicks);

    fn last_run(&self) -> Option<Tick>;

    /// Becomes a copy of the same system in another world.
    fn copy_from(&mut self, other: &dyn AnySystem, ticks: &Ticks, world: &mut World);
}

/// A system's function, and the state of its parameters. Bevy's own wrapper will not do, since it hides the function,
/// whose captured values a fork must copy.
pub(crate) struct BevySystem<F: SystemParamFunction<M>, M>
where
    F::Param: 'static,
{
    function: F,
    parameters: SystemState<F::Param>,
    has_run: bool,
    may_write: bool,
    may_read_removals: bool,
    marker: PhantomData<fn() -> M>,
}

impl<M: 'static, F> BevySystem<F, M>
where
    F: SystemParamFunction<M, In = (), Out: IntoResult<()>> + Clone,
{
    pub fn boxed(function: F, world: &mut World) -> Box<dyn AnySystem> {
        let parameters = SystemState::<F::Param>::new(world);
        let mut access = SystemAccess::default();
        F::Param::init_access(
            parameters.param_state(),
            &mut parameters.meta().clone(),
            &mut access,
            world,
        );
        let own = [
            world.register_component::<Account>(),
            world.register_component::<OrderBook>(),
            world.register_component::<Source>(),
        ];
        let access = access.to_filtered_access_set();
        let may_write =
            own.into_iter().any(|component| access.combined_access().has_write(component));
        let harmless = [
            type_name::<<Commands as SystemParam>::State>(),
            type_name::<<Local<u8> as SystemParam>::State>(),
        ];
        let may_read_removals = !takes_only::<F::Param>(&harmless);
        Box::new(BevySystem {
            function,
            parameters,
            has_run: false,
            may_write,
            may_read_removals,
            marker: PhantomData,
        })
    }

    fn run(&mut self, world: &mut World) -> Result<(), String> {
        let outcome = match self.parameters.get_mut(world) {
            Ok(parameters) => self.function.run((), parameters).into_result(),
            Err(invalid) if invalid.skipped => Ok(()),
            Err(invalid) => {
                return Err(format!(
                    "a parameter of its system cannot be had ({}); add each resource with Model::add_resource",
                    invalid.message
                ));
            }
        };
        self.parameters.apply(world);
        world.flush();
        match outcome {
            Err(RunSystemError::Failed(error)) => Err(error.to_string().trim_end().into()),
            _ => Ok(()),
        }
    }
}

impl<M: 'static, F> AnySystem for BevySystem<F, M>
where
    F: SystemParamFunction<M, In = (), Out: IntoResult<()>> + Clone,
{
    fn call(&mut self, world: &mut World) -> Result<(), String> {
        self.has_run = true;
        // A system that takes the whole world compares with this change tick to find what has changed.
        let last_run = self.parameters.meta().get_last_run();
        world.last_change_tick_scope(last_run, |world| self.run(world))
    }

    fn is_plain(&self) -> bool {
        has_only_queries_and_resources::<F::Param>()
    }

    fn may_write(&self) -> bool {
        self.may_write
    }

    fn may_miss_removals(&self, since: Tick, now: Tick) -> bool {
        self.may_read_removals
            && !self.last_run().is_some_and(|last| last.is_newer_than(since, now))
    }

    fn check_tick(&mut self, check: CheckChangeTicks) {
        let mut last_run = self.parameters.meta().get_last_run();
        last_run.check_tick(check);
        self.parameters.meta_mut().set_last_run(last_run);
    }

    fn last_run(&self) -> Option<Tick> {
        self.has_run.then(|| self.parameters.meta().get_last_run())
    }

    fn copy_from(&mut self, other: &dyn AnySystem, ticks: &Ticks, world: &mut World) {
        let other: &Self =
            (other as &dyn Any).downcast_ref().expect("a plugin must build the same each time");
        (self.function, self.has_run) = (other.function.clone(), other.has_run);
        let long_ago = Tick::new(world.change_tick().get().wrapping_sub(Tick::MAX.get()));
        self.parameters
            .meta_mut()
            .set_last_run(other.last_run().map_or(long_ago, |tick| ticks.translate(tick)));
    }
}

/// Bevy cannot say whether a system has a `Local`, so this reads the name of the type of its parameters' state.
/// Whatever it does not recognise counts as state, which only makes forks slower.
fn has_only_queries_and_resources<P: SystemParam>() -> bool {
    takes_only::<P>(&[])
}

/// Whether the parameters are only queries, resources, and parameters whose state has one of the type names in `other`.
fn takes_only<P: SystemParam>(other: &[&str]) -> bool {
    let outline = |name: &str| {
        let mut depth = 0;
        let outside_brackets = |&letter: &char| {
            depth += i32::from(letter == '<');
            let is_outside = depth == 0;
            depth -= i32::from(letter == '>');
            is_outside
        };
        name.chars().filter(outside_brackets).collect::<String>()
    };
    let known = [type_name::<QueryState<()>>(), type_name::<ComponentId>()];
    let known: Vec<_> = known.iter().chain(other).map(|name| outline(name)).collect();
    let state = outline(type_name::<P::State>());
    // Parameters such as `&mut World` have the state `()`, and so does an empty list of parameters.
    let mut parts = state.split(['(', ')', ',', ' ']).filter(|part| !part.is_empty());
    !state[1..].contains("()") && parts.all(|part| known.iter().any(|name| name == part))
}

#[cfg(test)]
mod tests {
    use bevy_ecs::prelude::*;

    use super::has_only_queries_and_resources as is_plain;

    #[derive(Component)]
    struct Part<T: Send + Sync + 'static>(T);
    #[derive(Resource)]
    struct Stock;

    #[test]
    fn only_queries_and_resources_are_plain() {
        assert!(is_plain::<()>());
        assert!(is_plain::<(
            Res<Stock>,
            (Query<(Entity, &mut Part<()>), Changed<Name>>, Option<Single<&Name>>)
        )>());
        assert!(!is_plain::<(Res<Stock>, Local<u8>)>());
        assert!(!is_plain::<(Option<Local<()>>,)>());
        assert!(!is_plain::<(Commands,)>());
        assert!(!is_plain::<(&mut World,)>());
        assert!(!is_plain::<(RemovedComponents<Name>,)>());
    }
}
