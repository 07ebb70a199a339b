//! Poisson clocks, which race by Gillespie's direct method.
//!
//! Each market's constant rates form one *pool*, with a table for each way that the market's sides can be empty. The
//! leaves of a sum tree are the pools, and then the rates that change. The rates that change are those that follow a
//! book and, once any population has changed, the rates of all populations.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::common_pace::CommonPace;
use super::group_rate::{Ahead, Change, GroupRate, Scales, ask_rate, occupied_sides};
use super::pool::Pool;
use crate::kernel::clock::Intensity;
use crate::kernel::market::OrderBook;
use crate::kernel::run::Run;
use crate::random::{Draws, Key, Slots, Stream, Weights};

#[derive(Clone)]
pub(crate) struct PoissonClocks {
    /// The rate of each group of agents. It is zero for a group whose clock a timer has taken over.
    groups: Vec<GroupRate>,
    /// Whether some group has several members. If not, groups and slots are numbered alike.
    pub picks_members: bool,
    /// Whether all rates are zero for good, as when timers have taken them over.
    pub is_silent: bool,
    pools: Vec<Pool>,
    /// The groups of the leaves that come after the pools.
    leaf_groups: Vec<u32>,
    /// Whether populations have leaves of their own.
    are_populations_apart: bool,
    leaves: Weights,
    /// The streams for picking a leaf, and for picking within the leaf. They are separate so that `draw_in_pool` can
    /// skip the pick of a leaf and still make the same draws.
    leaf_rng: Stream,
    rng: Stream,
    draws: Draws,
    /// The random byte that was drawn with the last wait. It picks an entry in a pool's table.
    byte: u8,
    /// The time of the next firing, if it was drawn before a sample or a pause and still stands.
    pub drawn: Option<f64>,
    /// The time of the next firing, if it was drawn before a message, with the total rate then. The time stands only if
    /// the total rate is still the same.
    kept: Option<(f64, f64)>,
    pub pace: Option<Box<CommonPace>>,
}

impl PoissonClocks {
    /// `markets` has the groups of each market.
    pub fn new(groups: Vec<GroupRate>, markets: &[[Range<usize>; 3]]) -> PoissonClocks {
        let key = Key::default();
        let mut clocks = PoissonClocks {
            picks_members: groups.iter().any(|group| !group.is_lone()),
            is_silent: groups.iter().all(|group| matches!(group.rate, Intensity::Constant(0.0))),
            pools: Vec::new(),
            leaves: Weights::zeros(0),
            leaf_groups: Vec::new(),
            are_populations_apart: false,
            groups,
            leaf_rng: key.stream(),
            rng: key.stream(),
            draws: Draws::new(key),
            byte: 0,
            drawn: None,
            kept: None,
            pace: None,
        };
        clocks.lay_out(markets);
        clocks
    }

    /// Divides the groups between pools and leaves. [`Self::refresh`] must follow for every market.
    fn lay_out(&mut self, markets: &[[Range<usize>; 3]]) {
        let has_leaf = |&group: &u32| {
            let group = &self.groups[group as usize];
            matches!(group.rate, Intensity::Following(_)) || self.is_apart(group)
        };
        self.leaf_groups = (0..self.groups.len() as u32).filter(has_leaf).collect();
        self.leaves = Weights::zeros(markets.len() + self.leaf_groups.len());
        for (leaf, &group) in (markets.len()..).zip(&self.leaf_groups) {
            self.leaves.set(leaf, self.groups[group as usize].constant());
        }
        let pool = |own: &[Range<usize>; 3]| {
            Pool::new(own.clone(), &self.groups, markets.len(), &self.leaf_groups)
        };
        self.pools = markets.iter().map(pool).collect();
    }

    /// Whether a group with a constant rate has a leaf of its own.
    fn is_apart(&self, group: &GroupRate) -> bool {
        self.are_populations_apart
            && group.is_population
            && group.needs == 0
            && matches!(group.rate, Intensity::Constant(rate) if rate > 0.0)
    }

    /// Whether there is one market, and its rates are constant.
    pub fn is_one_pool(&self) -> bool {
        self.pools.len() == 1 && self.leaf_groups.is_empty()
    }

    /// Takes new streams, and forgets all that was drawn from the old streams.
    pub fn seed(&mut self, run: Key) {
        // The keys of named streams take in two more numbers, so no other stream has the keys made here.
        self.rng = run.with(0).stream();
        self.draws.seed(run.with(1));
        self.leaf_rng = run.with(2).stream();
        self.forget_time();
        self.groups.iter_mut().for_each(|group| group.ahead = None);
    }

    /// Gives the founders the relative rates that they have drawn. [`Self::refresh`] must follow for every market.
    pub fn weigh_founders(&mut self, scales: &Scales) {
        self.groups.iter_mut().for_each(|group| group.weigh_founders(scales));
        self.lay_out_again();
    }

    fn lay_out_again(&mut self) {
        let markets: Vec<_> = self.pools.iter().map(|pool| pool.groups.clone()).collect();
        self.lay_out(&markets);
    }

    /// Applies a change to one member of a group. [`Self::reweigh`] must follow.
    pub fn apply(&mut self, group: u32, slot: u32, change: Change, scales: &Scales) {
        let group = &mut self.groups[group as usize];
        if !matches!(group.rate, Intensity::Constant(0.0)) {
            group.apply(slot, change, scales);
            self.picks_members |= !group.is_lone();
        }
    }

    /// Gives these groups their new weights. Returns the markets for which [`Self::refresh`] must follow.
    pub fn reweigh(&mut self, groups: &[u32], scales: &Scales) -> SmallVec<[usize; 2]> {
        let (mut markets, mut pools) = (SmallVec::new(), SmallVec::<[usize; 2]>::new());
        let mut has_population = false;
        for &index in groups {
            let group = &mut self.groups[index as usize];
            markets.push(group.market);
            if matches!(group.rate, Intensity::Constant(0.0)) {
                continue;
            }
            group.weight = group.totals(scales).1;
            let group = &self.groups[index as usize];
            has_population |= group.is_population;
            match self.leaf_groups.binary_search(&index) {
                Ok(leaf) if self.is_apart(group) => {
                    self.leaves.set(self.pools.len() + leaf, group.constant());
                }
                _ => pools.push(group.market),
            }
        }
        self.forget_time();
        if has_population && !std::mem::replace(&mut self.are_populations_apart, true) {
            self.lay_out_again();
            return (0..self.pools.len()).collect();
        }
        for list in [&mut markets, &mut pools] {
            list.sort_unstable();
            list.dedup();
        }
        for market in pools {
            let own = self.pools[market].groups.clone();
            self.pools[market] = Pool::new(own, &self.groups, self.pools.len(), &self.leaf_groups);
        }
        markets
    }

    /// Gives groups the speeds of a regime. Returns the markets for which [`Self::refresh`] must follow.
    pub fn set_speeds(&mut self, speeds: &[(u32, f64)]) -> SmallVec<[usize; 2]> {
        let mut markets = SmallVec::new();
        for &(index, speed) in speeds {
            let group = &mut self.groups[index as usize];
            group.speed = speed;
            if !markets.contains(&group.market) {
                markets.push(group.market);
            }
            if let Ok(leaf) = self.leaf_groups.binary_search(&index) {
                self.leaves.set(self.pools.len() + leaf, group.constant());
            }
        }
        markets
            .iter()
            .for_each(|&market| self.pools[market].follow_speeds(&self.groups, &self.leaf_groups));
        self.forget_time();
        markets
    }

    /// Counts the idle firings that a common pace has skipped. This must come before any rate changes.
    pub fn settle_idle(&mut self, now: f64) {
        if let Some(pace) = &mut self.pace {
            pace.settle(now, |group| self.groups[group as usize].constant());
        }
    }

    /// Brings the rates that depend on a market up to date.
    #[inline(always)]
    pub fn refresh(&mut self, market: &OrderBook, run: &mut Run) {
        if self.is_silent {
            return;
        }
        let (pool, sides) = (&mut self.pools[market.index], occupied_sides(market));
        pool.sides = sides;
        if let Some(pace) = &mut self.pace {
            pace.note_sides(market.index, sides, run.time.now);
        }
        self.leaves.stage(market.index, pool.tables[sides].total);
        for follower in &pool.followers {
            let rate = ask_rate(&follower.rate, follower.owner, market, run);
            self.leaves.stage(follower.leaf, rate * follower.weights[sides]);
        }
        self.leaves.commit();
    }

    pub fn total_rate(&self) -> f64 {
        self.leaves.total()
    }

    /// Whether any clock is running.
    pub fn is_ticking(&self, now: f64) -> bool {
        self.leaves.total() > 0.0 && !self.pace.as_ref().is_some_and(|pace| pace.has_ended(now))
    }

    /// The larger of the present total rate and the pools' total with every side occupied, at the fastest pace.
    pub fn busy_rate(&self) -> f64 {
        let rate = self
            .pools
            .iter()
            .map(|pool| pool.tables[3].total)
            .sum::<f64>()
            .max(self.leaves.total());
        rate * self.pace.as_ref().map_or(1.0, |pace| pace.pace.fastest())
    }

    /// When the next clock fires, if nothing else happens first.
    #[inline(always)]
    pub fn next_time(&mut self, now: f64) -> f64 {
        let kept = self.kept.take().filter(|&(_, total)| total == self.leaves.total());
        match self.drawn.take().or(kept.map(|(time, _)| time)) {
            Some(time) => time,
            None if self.is_silent => f64::INFINITY,
            None => self.draw_time(now, true),
        }
    }

    /// Makes the draw of [`Self::next_time`], for clocks that are not silent and have no time drawn already.
    #[inline(always)]
    pub fn draw_time(&mut self, now: f64, may_be_paced: bool) -> f64 {
        let wait;
        (wait, self.byte) = self.draws.next();
        // A total of zero gives infinity, with no branch to mispredict.
        let wait = wait * (1.0 / self.leaves.total());
        match &mut self.pace {
            Some(pace) if may_be_paced => pace.after(now, wait),
            _ => now + wait,
        }
    }

    /// Keeps a `time` from [`Self::next_time`] for use after a message that is due `now`.
    #[inline(always)]
    pub fn keep(&mut self, time: f64, now: f64) {
        self.kept = (time > now).then_some((time, self.leaves.total()));
    }

    pub fn forget_time(&mut self) {
        (self.drawn, self.kept) = (None, None);
    }

    /// Draws the group whose clock fires at the time that [`Self::next_time`] gave.
    #[inline(always)]
    pub fn draw_group(&mut self) -> u32 {
        let leaf = self.leaves.pick(&mut self.leaf_rng);
        // The processor cannot predict whether the leaf is a pool, so both answers are looked up, with no branch.
        let pool = &self.pools[leaf.min(self.pools.len() - 1)];
        let slot = pool.tables[pool.sides % 4].slot(self.byte);
        let follower =
            self.leaf_groups.get(leaf.saturating_sub(self.pools.len())).copied().unwrap_or(0);
        let is_pool = leaf < self.pools.len();
        if std::hint::black_box(select_unpredictable(is_pool, slot, 0)) == Slots::LEFT_OVER {
            return pool.tables[pool.sides % 4].pick_remainder(&mut self.rng);
        }
        select_unpredictable(is_pool, slot, follower)
    }

    /// Draws the slot of the group's member who fires. Also returns the members who have been drawn ahead to fire next.
    #[inline(always)]
    pub fn draw_member(&mut self, group: u32) -> (u32, Option<&Ahead>) {
        if !self.picks_members {
            return (group, None);
        }
        let group = &mut self.groups[group as usize];
        (group.pick(&mut self.rng), group.ahead.as_ref())
    }

    /// The first market's constant rates, by [`occupied_sides`].
    #[inline(always)]
    pub fn first_pool(&self) -> Arc<[Slots; 4]> {
        self.pools[0].tables.clone()
    }

    /// Makes the draw of [`Self::next_time`] for clocks that [are one pool](Self::is_one_pool), using only the pool's
    /// table for these `sides`. Call [`Self::refresh`] before using the clocks in any other way.
    #[inline(always)]
    pub fn next_in_pool(
        &mut self,
        tables: &[Slots; 4],
        sides: usize,
        now: f64,
        may_be_paced: bool,
    ) -> f64 {
        let wait;
        (wait, self.byte) = self.draws.next();
        let wait = wait * tables[sides].mean_wait;
        match &mut self.pace {
            Some(pace) if may_be_paced => {
                pace.note_sides(0, sides, now);
                pace.after(now, wait)
            }
            _ => now + wait,
        }
    }

    /// Makes the draw of [`Self::draw_group`] for clocks that are one pool, using only this table of the pool.
    #[inline(always)]
    pub fn draw_in_pool(&mut self, table: &Slots) -> u32 {
        table.pick(self.byte, &mut self.rng)
    }
}
