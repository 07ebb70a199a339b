//! Furnishes the world for those who look at it. The event loop needs only books and accounts, so a run that
//! nobody looks at is spared the rest.

use bevy_ecs::prelude::{ChildOf, Children, Entity, Name};

use super::Model;
use super::world::Attachment;
use crate::kernel::agents::Agents;
use crate::kernel::clock::Clock;
use crate::kernel::group::GroupKind;
use crate::kernel::time::Time;
use crate::kernel::trader::Account;
use crate::systems::{Actions, ClockWatch, Participant};
use crate::tables::intern;

impl Model<'_> {
    pub(super) fn furnish_world(&mut self, agents: &Agents) {
        self.world.init_resource::<Time>();
        self.world.init_resource::<Actions>();
        let mut residents: Vec<Vec<Entity>> =
            self.markets.iter().map(|market| vec![market.entity]).collect();
        for (market, settings) in self.markets.iter().zip(&self.setup.markets) {
            self.world
                .entity_mut(market.entity)
                .insert((Name::new(intern(settings.name())), Children::default()));
            self.copier.add_market(market.entity);
        }
        for group in agents.groups.iter().filter(|group| group.kind != GroupKind::System) {
            let mut clock = group.clock.clone();
            clock.is_placed = true;
            for agent in agents.members(group).map(|slot| &agents.all[slot as usize]) {
                let seat = agent.seat(group.seat);
                let (entity, owner) = (seat.address.entity, seat.owner());
                let accounts = agent.seats().filter(|seat| seat.has_account);
                let (name, accounts) =
                    (agents.name(owner), accounts.map(|seat| seat.address.entity).collect());
                let (participant, market) = (
                    Participant { owner, name, group: group.name, accounts },
                    self.markets[group.market].entity,
                );
                self.world.entity_mut(entity).insert((
                    Name::new(name),
                    participant,
                    clock.clone(),
                    ChildOf(market),
                ));
                residents[group.market].push(entity);
                if seat.has_account {
                    self.copier.add::<Account>(entity);
                }
                if self.is_watched {
                    self.copier.add::<Clock>(entity);
                }
            }
        }
        for Attachment { market, offer } in &self.attachments {
            residents[*market]
                .iter()
                .for_each(|&entity| offer(&mut self.world.entity_mut(entity), &mut self.copier));
        }
        self.world.flush();
        self.systems.clocks = self.is_watched.then(|| ClockWatch::new(&mut self.world));
    }
}
