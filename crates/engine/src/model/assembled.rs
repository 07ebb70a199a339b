//! A model that is ready to run, and copying one into its twin.

use bevy_ecs::prelude::{Entity, World};

use super::Driver;
use crate::kernel::agent::Agent;
use crate::kernel::event_loop::EventLoop;
use crate::kernel::storage::Few;
use crate::systems::{Copier, Systems};
use crate::tables::Output;

pub(crate) struct Assembled {
    pub world: World,
    pub event_loop: EventLoop,
    pub systems: Systems,
    pub(super) copier: Copier,
    /// Whether anything but the user would end a run.
    pub has_end: bool,
    pub driver: Option<Driver>,
    /// Whether a plugin has used bevy. If so, the world serves only one run, since query order and the state of systems
    /// would leak into the next.
    pub uses_bevy: bool,
}

impl Assembled {
    /// Whether traders have entered or left this world, or a world that it was copied from.
    pub fn has_turnover(&self) -> bool {
        self.event_loop.state.agents.changes.has_any
    }

    /// Makes this a copy of `other`, which is the same model in another world. Returns `None` if `other` cannot be
    /// copied, and this model must then be built again.
    pub fn copy_from(&mut self, other: &Assembled) -> Option<()> {
        let has_turnover = self.has_turnover() || other.has_turnover();
        // A newcomer's entity gets another id in the twin, and plugins may hold those ids.
        (!(other.copier.is_incomplete || has_turnover && self.uses_bevy)).then_some(())?;
        let have_moved = self.event_loop.may_have_moved || other.event_loop.may_have_moved;
        if has_turnover || (have_moved && !self.uses_bevy) {
            self.copy_with_other_traders(other)?;
        } else {
            self.event_loop.state.copy_from(&other.event_loop.state)?;
        }
        let ticks = self.systems.copy_from(&other.systems, &other.world, &mut self.world);
        other.copier.copy(&other.world, &mut self.world, &ticks)?;
        let (agents, originals) = (&self.event_loop.state.agents, &other.event_loop.state.agents);
        for (slot, original) in
            (0..).zip(&originals.all).filter(|(_, agent)| agent.seat.has_account)
        {
            for (from, to) in
                original.seats().zip(agents.present(slot).into_iter().flat_map(Agent::seats))
            {
                let (from, to) = (from.address.entity, to.address.entity);
                Copier::copy_account((&other.world, from), (&mut self.world, to), &ticks)?;
            }
        }
        self.systems.clocks.iter_mut().for_each(|clocks| clocks.skip_to_now(&mut self.world));
        self.world.resource_mut::<Output>().copy_from(other.world.resource());
        Some(())
    }

    /// Copies the event loop's state, and gives this world the same traders as `other`. Traders who are in both worlds
    /// keep their entities.
    fn copy_with_other_traders(&mut self, other: &Assembled) -> Option<()> {
        let (residence, world) = (&self.systems.residence, &mut self.world);
        let (agents, originals) =
            (&mut self.event_loop.state.agents, &other.event_loop.state.agents);
        self.event_loop.may_have_moved = true;
        let identity = |agent: &Agent| {
            (agent.member, agent.seats().map(|seat| (seat.owner(), seat.group)).collect::<Few<_>>())
        };
        let (mut kept, mut vacated) = (vec![None; originals.all.len()], Vec::new());
        for (slot, agent) in
            (0..agents.all.len() as u32).filter_map(|slot| Some((slot, agents.present(slot)?)))
        {
            let entities = agent.seats().map(|seat| seat.address.entity);
            if originals.present(slot).is_some_and(|original| identity(original) == identity(agent))
            {
                kept[slot as usize] = Some(entities.collect::<Few<Entity>>());
            } else {
                vacated.extend(entities.zip(agent.seats().map(|seat| seat.group)));
            }
        }
        self.event_loop.state.copy_from(&other.event_loop.state)?;
        let agents = &mut self.event_loop.state.agents;
        agents.changes.vacated = vacated;
        residence.clear_out(agents, world);
        for (slot, entities) in
            (0..).zip(kept).filter(|(slot, _)| originals.present(*slot).is_some())
        {
            let Some(entities) = entities else {
                residence.move_in(slot, agents, world);
                continue;
            };
            let seats = agents.all[slot as usize].seats_mut();
            seats.zip(entities).for_each(|(seat, entity)| seat.address.entity = entity);
        }
        Some(())
    }
}
