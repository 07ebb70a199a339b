//! Adding to the bevy world.

use bevy_ecs::prelude::{IntoScheduleConfigs, Schedule, World};
use bevy_ecs::schedule::{LogLevel, ScheduleBuildSettings};
use bevy_ecs::system::ScheduleSystem;

use super::Model;
use crate::systems::AfterBatch;

impl Model<'_> {
    /// Adds a bevy system that runs after each batch of events, warm-up included.
    pub fn add_system<M>(&mut self, system: impl IntoScheduleConfigs<ScheduleSystem, M>) {
        let mut schedule = Schedule::default();
        let settings =
            ScheduleBuildSettings { ambiguity_detection: LogLevel::Error, ..<_>::default() };
        schedule.set_build_settings(settings).add_systems(system);
        self.systems
            .after_batch
            .push((self.builder.index, AfterBatch::Schedule(Box::new(schedule))));
        self.is_watched = true;
    }

    /// The bevy world. Each run gets a new one.
    pub fn world_mut(&mut self) -> &mut World {
        self.is_watched = true;
        &mut self.world
    }
}
