//! A plugin's bevy system, ready to be called.

use std::any::{Any, type_name};
use std::marker::PhantomData;

use bevy_ecs::change_detection::Tick;
use bevy_ecs::component::ComponentId;
use bevy_ecs::prelude::{QueryState, SystemParamFunction, World};
use bevy_ecs::system::{IntoResult, RunSystemError, SystemParam, SystemState};

use super::copier::Ticks;

pub(crate) trait AnySystem: Any + Send + Sync {
    /// Runs it, and applies its commands.
    fn call(&mut self, world: &mut World) -> Result<(), String>;

    /// Whether [`Self::copy_from`] copies all its state, and it cannot add or remove anything in the world.
    fn is_plain(&self) -> bool;

    fn last_run(&self) -> Option<Tick>;

    /// Becomes a copy of the same system in another world.
    fn copy_from(&mut self, other: &dyn AnySystem, ticks: &Ticks, world: &mut World);
}

/// Bevy's own wrapper hides the function, whose captures a fork must copy.
pub(crate) struct BevySystem<F: SystemParamFunction<M>, M>
where
    F::Param: 'static,
{
    function: F,
    parameters: SystemState<F::Param>,
    has_run: bool,
    marker: PhantomData<fn() -> M>,
}

impl<M: 'static, F> BevySystem<F, M>
where
    F: SystemParamFunction<M, In = (), Out: IntoResult<()>> + Clone,
{
    pub fn boxed(function: F, world: &mut World) -> Box<dyn AnySystem> {
        Box::new(BevySystem {
            function,
            parameters: SystemState::new(world),
            has_run: false,
            marker: PhantomData,
        })
    }
}

impl<M: 'static, F> AnySystem for BevySystem<F, M>
where
    F: SystemParamFunction<M, In = (), Out: IntoResult<()>> + Clone,
{
    fn call(&mut self, world: &mut World) -> Result<(), String> {
        self.has_run = true;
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

    fn is_plain(&self) -> bool {
        has_only_queries_and_resources::<F::Param>()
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
    let known = [type_name::<QueryState<()>>(), type_name::<ComponentId>()].map(outline);
    let state = outline(type_name::<P::State>());
    // The state of `&mut World` and its like is `()`, and so is that of no parameters.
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
