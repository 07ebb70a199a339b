//! Plugins' code that runs outside the event loop.

mod observer;

use bevy_ecs::prelude::{Schedule, World};

use crate::kernel::event_loop::EventLoop;
use crate::kernel::progress::Culprit;
use crate::tables::Output;
pub use observer::Batch;
pub(crate) use observer::Observer;

/// What runs after each batch of events.
pub(crate) enum AfterBatch {
    Observer(Observer),
    /// The systems of one call to [`Model::add_system`](crate::Model::add_system).
    Schedule(Box<Schedule>),
}

/// These are plain lists, since building one bevy schedule takes time and memory as the square of its systems.
#[derive(Default)]
pub(crate) struct Systems {
    /// With their plugins, in the order in which they were added.
    pub after_batch: Vec<(u32, AfterBatch)>,
}

impl Systems {
    pub fn restart(&mut self) {
        for (_, work) in &mut self.after_batch {
            if let AfterBatch::Observer(observer) = work {
                observer.live = None;
            }
        }
    }

    pub fn end_batch(&mut self, event_loop: &mut EventLoop, world: &mut World) {
        for (plugin, work) in &mut self.after_batch {
            let run = &mut event_loop.state.run;
            if run.progress.fault.is_some() {
                return;
            }
            run.progress.culprit = Culprit::Plugin(*plugin);
            match work {
                AfterBatch::Observer(_) if !run.time.is_observed => continue,
                AfterBatch::Observer(observer) => observer.read_batch(&mut event_loop.enter(world)),
                AfterBatch::Schedule(schedule) => schedule.run(world),
            }
            if let Some(message) = world.resource_mut::<Output>().failure.take() {
                event_loop.state.run.progress.fail(message);
            }
        }
    }
}
