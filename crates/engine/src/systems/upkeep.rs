//! What a bevy app does between frames.

use bevy_ecs::prelude::World;

use super::{AfterBatch, Systems};

impl Systems {
    /// Lets bevy forget old removals, and keeps its change ticks from wrapping round.
    pub(super) fn maintain_change_tracking(&mut self, world: &mut World) {
        // Bevy forgets a removal after two calls of `clear_trackers`, and a timed system may run far less often than
        // this function does.
        let now = world.change_tick();
        if !self.bevy_systems().any(|system| system.may_miss_removals(self.turned_over, now)) {
            self.turned_over = now;
            world.clear_trackers();
        }
        let Some(check) = world.check_change_ticks() else { return };
        self.turned_over.check_tick(check);
        let systems = self.samplers.iter_mut().chain(self.timed.values_mut());
        systems.for_each(|system| system.work.check_tick(check));
        for owned in &mut self.after_batch {
            if let AfterBatch::Schedule(schedule) = &mut owned.work {
                schedule.check_change_ticks(check);
            }
        }
    }
}
