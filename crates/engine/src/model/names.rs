//! Makes sure that no two sources or traders of a market have the same name.

use std::collections::{BTreeMap, BTreeSet};

use tickwalk_scenario::Error;

use super::Model;
use super::sources::GroupDraft;
use crate::kernel::group::split_name;

impl GroupDraft {
    /// Whether its first member goes by the group's name, with no number.
    pub(super) fn has_lone_founder(&self) -> bool {
        self.members.population().is_none_or(|population| population.has_lone_founder())
    }
}

impl Model<'_> {
    /// Refuses a new group if one of its founders would have the name of another in the market.
    pub(super) fn check_names(&mut self, new: usize) {
        let (known, name) = (&self.here().groups, self.groups[new].source.name);
        let clash = |lone: usize, crowd: usize| {
            let (lone, crowd) = (&self.groups[lone], &self.groups[crowd]);
            let (prefix, number) = split_name(lone.source.name)?;
            let is_numbered = !crowd.has_lone_founder() && (number as usize) < crowd.source.count;
            (lone.has_lone_founder() && is_numbered && prefix == crowd.source.name).then(|| {
                Error::new(format!(
                    "`{}` would be the name both of a source or trader of {} and of a trader in the population \
                     `{prefix}` of {}; give one of them another name",
                    lone.source.name, lone.source.plugin, crowd.source.plugin
                ))
            })
        };
        let as_lone = split_name(name).and_then(|(prefix, _)| clash(new, *known.get(prefix)?));
        let mut longer =
            known.range::<&str, _>(name..).take_while(|(other, _)| other.starts_with(name));
        if let Some(mistake) = as_lone.or_else(|| longer.find_map(|(_, &other)| clash(other, new)))
        {
            self.mistake.get_or_insert(mistake);
        }
    }

    /// For each population's name, the numbers that newcomers must skip, because someone else has the name that such a
    /// number would give.
    pub(super) fn taken_numbers(&self) -> BTreeMap<&'static str, BTreeSet<u32>> {
        let mut taken = BTreeMap::<_, BTreeSet<_>>::new();
        let lone = self.groups.iter().filter(|group| group.has_lone_founder());
        for (prefix, number) in lone.filter_map(|group| split_name(group.source.name)) {
            taken.entry(prefix).or_default().insert(number);
        }
        taken
    }

    /// Drops an empty population whose name another group wants, so that a sweep may set the `count` of either group to
    /// 0.
    pub(super) fn give_up_dormant(&mut self, name: &str) {
        let Some(&index) = self.here().groups.get(name) else { return };
        let GroupDraft { siblings, source, .. } = &self.groups[index];
        let family = if siblings.is_empty() { index..index + 1 } else { siblings.clone() };
        if self.groups[index].is_dormant() && source.timing.is_none() {
            for group in &self.groups[family] {
                self.markets[group.builder.market].groups.remove(name);
                self.world.despawn(group.entity);
            }
        }
    }
}
