//! The Poisson rates of one market: a table of the constant ones, and a list of those that follow its book.

use std::ops::Range;
use std::sync::Arc;

use tickwalk_book::Owner;

use super::group_rate::GroupRate;
use crate::kernel::clock::{Intensity, RateFn};
use crate::random::Slots;

/// Regimes come back, so a pool keeps its tables for this many sets of rates.
const KEPT_TABLES: usize = 32;

/// Indexed by [`occupied_sides`](super::occupied_sides).
type Tables = Arc<[Slots; 4]>;

#[derive(Clone)]
pub(super) struct Pool {
    /// The market's groups, of each kind.
    pub groups: [Range<usize>; 3],
    pub tables: Tables,
    pub sides: usize,
    pub followers: Vec<Follower>,
    /// The tables of earlier regimes, by the rates of the market's groups.
    kept: Vec<(Arc<[f64]>, Tables)>,
}

/// A rate that follows a market.
#[derive(Clone)]
pub(super) struct Follower {
    pub rate: RateFn,
    pub owner: Owner,
    group: u32,
    pub leaf: usize,
    /// What multiplies the rate, by [`occupied_sides`](super::occupied_sides).
    pub weights: [f64; 4],
}

impl Pool {
    /// `own` has the market's groups. The groups in `leaf_groups` have leaves of their own in the sum tree, after the
    /// leaves of the pools. `pools` is the number of pools.
    pub fn new(
        own: [Range<usize>; 3],
        groups: &[GroupRate],
        pools: usize,
        leaf_groups: &[u32],
    ) -> Pool {
        let follower = |(index, group): (u32, &GroupRate)| {
            let Intensity::Following(rate) = group.rate.clone() else { return None };
            let leaf = pools + leaf_groups.partition_point(|&other| other < index);
            Some(Follower { rate, owner: group.owner, group: index, leaf, weights: weights(group) })
        };
        let followers = members(&own, groups).filter_map(follower).collect();
        Pool {
            tables: tables(&own, groups, leaf_groups),
            groups: own,
            sides: 0,
            followers,
            kept: Vec::new(),
        }
    }

    /// Brings the pool up to date with its groups' speeds, after a change of regime.
    pub fn follow_speeds(&mut self, groups: &[GroupRate], leaf_groups: &[u32]) {
        for follower in &mut self.followers {
            follower.weights = weights(&groups[follower.group as usize]);
        }
        let rates = || members(&self.groups, groups).map(|(_, group)| group.constant());
        if let Some((_, tables)) =
            self.kept.iter().find(|(kept, _)| rates().eq(kept.iter().copied()))
        {
            self.tables = tables.clone();
            return;
        }
        self.tables = tables(&self.groups, groups, leaf_groups);
        if self.kept.len() < KEPT_TABLES {
            self.kept.push((rates().collect(), self.tables.clone()));
        }
    }
}

fn members<'a>(
    own: &'a [Range<usize>; 3],
    groups: &'a [GroupRate],
) -> impl Iterator<Item = (u32, &'a GroupRate)> + Clone {
    own.iter().cloned().flatten().map(|index| (index as u32, &groups[index]))
}

fn tables(own: &[Range<usize>; 3], groups: &[GroupRate], leaf_groups: &[u32]) -> Tables {
    Arc::new(std::array::from_fn(|sides| {
        let live = members(own, groups).filter(move |(index, group)| {
            group.is_live(sides) && leaf_groups.binary_search(index).is_err()
        });
        Slots::new(live.map(|(index, group)| (index, group.constant())))
    }))
}

fn weights(group: &GroupRate) -> [f64; 4] {
    std::array::from_fn(|sides| if group.is_live(sides) { group.weight * group.speed } else { 0.0 })
}
