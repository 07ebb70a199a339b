//! Gives the founders of a model their entities.

use tickwalk_scenario::Error;

use super::Model;
use crate::kernel::agent::Place;
use crate::kernel::agents::Agents;
use crate::kernel::clock::Clock;
use crate::kernel::group::GroupKind;
use crate::kernel::time::Time;
use crate::systems::{Actions, ClockWatch, Guard, Residence, check_stranger};
use crate::tables::intern;

impl Model<'_> {
    /// `order` has the index of the draft for each group in `agents`.
    pub(super) fn populate_world(
        &mut self,
        order: &[usize],
        agents: &mut Agents,
        is_furnished: bool,
    ) {
        let markets = self
            .markets
            .iter_mut()
            .map(|market| (market.entity, std::mem::take(&mut market.offers)));
        let groups = order.iter().map(|&draft| self.groups[draft].entity).collect();
        let residence = Residence { is_furnished, markets: markets.collect(), groups };
        if is_furnished {
            self.world.init_resource::<Time>();
            self.world.init_resource::<Actions>();
        }
        let names: Vec<_> = self.setup.markets.iter().map(|market| intern(market.name())).collect();
        residence.open(&mut self.world, &names, &mut self.copier);
        (0..agents.all.len() as u32)
            .for_each(|slot| residence.reserve(slot, agents, &mut self.world));
        for index in 0..agents.groups.len() {
            let group = &agents.groups[index];
            let (seat, has_entities) = (group.seat, group.kind != GroupKind::System);
            for place in
                group.founders.clone().filter(|_| has_entities).map(|slot| Place { slot, seat })
            {
                residence.spawn(place, agents, &mut self.world, Some(&mut self.copier));
                if self.uses_bevy {
                    self.copier.add::<Clock>(agents.seat(place).address.entity);
                }
            }
        }
        self.world.flush();
        self.systems.clocks = self.uses_bevy.then(|| ClockWatch::new(&mut self.world));
        let may_write = self.systems.bevy_systems().any(|system| system.may_write());
        if self.copier.is_incomplete || may_write {
            self.systems.guard = Some(Guard::new(&mut self.world, &residence));
        }
        self.systems.residence = residence;
    }

    /// Refuses any entity that a plugin has spawned with the components of a source or a trader. Call it before the
    /// engine spawns the real ones.
    pub(super) fn check_strangers(&self) -> Result<(), Error> {
        let mut entities = self.world.iter_entities();
        entities.try_for_each(check_stranger).map_err(|problem| {
            Error::new(format!("{}: {problem}, or Model::traders", self.builder.name))
        })
    }
}
