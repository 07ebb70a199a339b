//! Finds the changes that systems make to [`Clock`] components, for the scheduler.

use bevy_ecs::prelude::{ContiguousRef, Query, Ref, World};
use bevy_ecs::system::SystemState;

use super::components::Participant;
use crate::kernel::agent::Place;
use crate::kernel::agents::Agents;
use crate::kernel::clock::Clock;
use crate::kernel::scheduler::Scales;

/// Finds the clocks that have changed. Bevy keeps one change tick for each table of clocks, so the search is quick
/// while no clock has changed.
pub(crate) struct ClockWatch(
    SystemState<Query<'static, 'static, (Ref<'static, Clock>, &'static Participant)>>,
);

impl ClockWatch {
    pub fn new(world: &mut World) -> ClockWatch {
        ClockWatch(SystemState::new(world))
    }

    /// Marks all changes so far as seen. Call it after the engine's own changes to the world, which need no check.
    pub fn skip_to_now(&mut self, world: &mut World) {
        self.0.meta_mut().set_last_run(world.increment_change_tick());
    }

    /// The factors that differ from the scheduler's.
    pub fn changes(
        &mut self,
        world: &World,
        agents: &Agents,
        scales: &Scales,
    ) -> Result<Vec<(Place, f64)>, String> {
        let mut changes = Vec::new();
        let query = self.0.get(world).expect("a query is always valid");
        for (clocks, participants) in query.contiguous_iter().expect("clocks are stored in tables")
        {
            let (clocks, ticks) = ContiguousRef::split(clocks);
            if ticks.summary_tick_is_changed() == Some(false) {
                continue;
            }
            let rows = clocks.iter().zip(participants).zip(ticks.is_changed_iter());
            for ((clock, participant), _) in rows.filter(|(_, is_changed)| *is_changed) {
                if clock.placed_for != Some(participant.group_index) {
                    let name = participant.name();
                    return Err(format!(
                        "it replaces the Clock of `{name}`; change a rate with Clock::set_factor"
                    ));
                } else if let Some(place) = agents.find(participant.owner)
                    && clock.factor() != scales.factor(place.slot)
                {
                    changes.push((place, clock.factor()));
                }
            }
        }
        Ok(changes)
    }
}
