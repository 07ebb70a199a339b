//! Furnishes the world for those who look at it. The event loop needs only books and accounts, so a run that
//! nobody looks at is spared the rest.

use std::collections::HashMap;
use std::sync::Arc;

use bevy_ecs::prelude::{ChildOf, Children, Entity, Name};
use tickwalk_book::Owner;

use super::Model;
use super::world::Attachment;
use crate::kernel::agents::{Agents, GroupKind};
use crate::kernel::clock::Clock;
use crate::kernel::time::Time;
use crate::kernel::trader::Account;
use crate::systems::{Actions, ClockWatch, Participant};
use crate::tables::intern;

impl Model<'_> {
    /// `order` has the draft of each of the agents' groups.
    pub(super) fn furnish_world(&mut self, order: &[usize], agents: &Agents) {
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
        let mut accounts_of: HashMap<Owner, Arc<[Entity]>> = HashMap::new();
        for (group, &draft) in
            agents.groups.iter().zip(order).filter(|(group, _)| group.kind != GroupKind::System)
        {
            let mut clock = group.clock.clone();
            clock.is_placed = true;
            for owner in group.members.clone().map(Owner) {
                let account = agents.all[owner.0 as usize].account;
                let (entity, name) = (
                    account.map_or(self.groups[draft].entity, |account| account.entity),
                    agents.name(owner),
                );
                let find = || {
                    agents
                        .in_each_market(owner)
                        .filter_map(|there| Some(agents.all[there.0 as usize].account?.entity))
                        .collect()
                };
                let accounts = match group.siblings[..] {
                    [] => find(),
                    _ => accounts_of.entry(agents.home(owner)).or_insert_with(find).clone(),
                };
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
                account.inspect(|_| self.copier.add::<Account>(entity));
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
