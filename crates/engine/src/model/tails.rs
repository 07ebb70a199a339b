//! Which moments the time to a trade has, as follows from the clocks.
//!
//! Trading pauses for long only if some set of clocks all wait for long. Independent clocks make that rarer, so their
//! tail indices add up, and the set with the least sum gives the pause its tail.

use std::collections::BTreeMap;

use super::Model;
use super::sources::GroupDraft;
use super::timing::{Claim, ClaimKind, Timing};
use crate::systems::Source;
use crate::tables::intern;
use crate::tail::Tail;

/// The sets of [`Model::trades_need`], and the plugin that has listed them.
struct Needed {
    plugin: u32,
    sets: Vec<Vec<&'static str>>,
}

impl Model<'_> {
    /// Says which moments a source's waits have. That is unknown until someone does, if a timer has claimed the source
    /// or it chooses its own waits.
    pub fn set_wait_tail(&mut self, source: &Source, tail: Tail) {
        self.groups[source.index].timing.wait_tail = Some(tail);
    }

    /// Lists every smallest set of this plugin's sources without which the price cannot go on moving. With that
    /// [`trading_tail`](Self::trading_tail) is exact, while the plugin has the market to itself.
    pub fn trades_need(&mut self, sets: &[&[&str]]) {
        let sets = sets.iter().map(|set| set.iter().map(|name| intern(name)).collect()).collect();
        self.publish(Needed { plugin: self.builder.index, sets });
    }

    /// Which moments the pauses in the market's trading have, and so the time that the price takes to leave a range.
    ///
    /// It takes for granted that all would exist on Poisson clocks. Call it once the timing plugins are built.
    pub fn trading_tail(&self) -> Tail {
        let all = || {
            self.here()
                .groups
                .values()
                .map(|&index| &self.groups[index])
                .filter(|group| !group.is_silent())
        };
        let is_alone = |needed: &&Needed| all().all(|group| group.builder.index == needed.plugin);
        let Some(needed) = self.facts::<Needed>().find(is_alone) else {
            return self.pause_tail(all()).or(self.heaviest_wait_tail());
        };
        let sets = needed
            .sets
            .iter()
            .map(|set| all().filter(|group| set.contains(&group.source.name)).collect::<Vec<_>>());
        sets.filter(|set| !set.is_empty())
            .map(|set| self.pause_tail(set.into_iter()))
            .fold(Tail::LIGHT, Tail::heavier)
    }

    /// Which moments the waits of all the market's sources have.
    pub fn heaviest_wait_tail(&self) -> Tail {
        let groups = self.here().groups.values().map(|&index| &self.groups[index]);
        groups
            .filter(|group| !group.is_silent())
            .map(GroupDraft::wait_tail)
            .fold(Tail::LIGHT, Tail::heavier)
    }

    /// Of a spell in which none of these fires.
    fn pause_tail<'g>(&self, groups: impl Iterator<Item = &'g GroupDraft>) -> Tail {
        let mut clocks = BTreeMap::new();
        for group in groups {
            let index = group.source.index;
            let is_shared =
                |claim: &&Claim| claim.kind == ClaimKind::Together && claim.groups.contains(&index);
            let shared = self.here().claims.iter().find(is_shared).map(|claim| claim.groups[0]);
            let members = if shared.is_some() { 1 } else { group.source.count.clamp(1, 100) };
            let tail = std::iter::repeat_n(group.wait_tail(), members)
                .fold(Tail::of_index(0.0), Tail::first_of);
            // Others may excite it, or join it, while its own clock waits.
            clocks.insert(
                shared.unwrap_or(index),
                if group.timing.excited_by.is_some() || group.source.has_turnover {
                    tail.or(Tail::LIGHT)
                } else {
                    tail
                },
            );
        }
        clocks.into_values().reduce(Tail::first_of).unwrap_or(Tail::LIGHT)
    }
}

impl GroupDraft {
    fn wait_tail(&self) -> Tail {
        let is_open = self.timing.claimed_by.is_some() || self.clock.is_adjustable;
        self.timing.wait_tail.unwrap_or(if is_open { Tail::UNKNOWN } else { Tail::LIGHT })
    }

    fn is_silent(&self) -> bool {
        let Timing { claimed_by, excited_by, wait_tail, .. } = &self.timing;
        let has_no_rate = self.source.base_rate == Some(0.0) && self.source.rate == Some(0.0);
        self.is_dormant()
            || (has_no_rate
                && excited_by.is_none()
                && (claimed_by.is_none() || wait_tail.is_none()))
    }
}
