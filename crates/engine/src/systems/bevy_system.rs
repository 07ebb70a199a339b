//! A plugin's bevy system, ready to be called.

use std::marker::PhantomData;

use bevy_ecs::prelude::{SystemParamFunction, World};
use bevy_ecs::system::{IntoResult, RunSystemError, SystemState};

pub(crate) trait AnySystem: Send + Sync {
    /// Runs it, and applies its commands.
    fn call(&mut self, world: &mut World) -> Result<(), String>;
}

/// Bevy's own wrapper hides the function, whose captures a fork must copy.
pub(crate) struct BevySystem<F: SystemParamFunction<M>, M>
where
    F::Param: 'static,
{
    function: F,
    parameters: SystemState<F::Param>,
    marker: PhantomData<fn() -> M>,
}

impl<M: 'static, F> BevySystem<F, M>
where
    F: SystemParamFunction<M, In = (), Out: IntoResult<()>> + Clone,
{
    pub fn boxed(function: F, world: &mut World) -> Box<dyn AnySystem> {
        Box::new(BevySystem { function, parameters: SystemState::new(world), marker: PhantomData })
    }
}

impl<M: 'static, F> AnySystem for BevySystem<F, M>
where
    F: SystemParamFunction<M, In = (), Out: IntoResult<()>> + Clone,
{
    fn call(&mut self, world: &mut World) -> Result<(), String> {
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
