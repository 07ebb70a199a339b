//! What the settings tell of a run's estimates: which moments times and sizes have, and how long the start is remembered.
//!
//! A long pause in trading needs a long wait on every clock of some set. The tail index of that joint wait is the sum
//! of the indices of the set's independent clocks. The set with the least sum gives the pause its tail.

use std::collections::BTreeMap;

use super::sources::GroupDraft;
use super::timing::{Claim, ClaimKind, Timing};
use super::{MarketDraft, Model};
use crate::law::Law;
use crate::systems::Source;
use crate::tables::intern;
use crate::tail::Tail;

/// The sets of [`Model::trades_need`] or [`Model::quotes_need`], and the plugin that has listed them.
struct Needed {
    plugin: u32,
    is_of_quotes: bool,
    sets: Vec<Vec<&'static str>>,
}

/// A law of sizes, and the sources that draw from it.
struct Sizes(Law, Vec<&'static str>);

/// How long some clocks remember the start of a run.
struct Memory(f64);

impl Model<'_> {
    /// Says which moments a source's waits have. If a timer has claimed the source, or the source chooses its own
    /// waits, the moments are unknown until a plugin calls this method.
    pub fn set_wait_tail(&mut self, source: &Source, tail: Tail) {
        self.groups[source.index].timing.wait_tail = Some(tail);
    }

    /// Lists the sets of this plugin's sources that trading depends on: the price cannot go on moving while all the
    /// sources of any one set are silent. List every such set that contains no smaller one.
    /// [`trading_tail`](Self::trading_tail) is then exact, as long as no other plugin has sources in the market.
    pub fn trades_need(&mut self, sets: &[&[&str]]) {
        self.list_needed(sets, false);
    }

    /// Like [`trades_need`](Self::trades_need), for [`quoting_tail`](Self::quoting_tail). It lists the further sets
    /// whose silence leaves a side of the book empty.
    pub fn quotes_need(&mut self, sets: &[&[&str]]) {
        self.list_needed(sets, true);
    }

    fn list_needed(&mut self, sets: &[&[&str]], is_of_quotes: bool) {
        let sets = sets.iter().map(|set| set.iter().map(|name| intern(name)).collect()).collect();
        self.publish(Needed { plugin: self.builder.index, is_of_quotes, sets });
    }

    /// Which moments the pauses in the market's trading have, and so which moments the price's time to leave a range
    /// has.
    ///
    /// It assumes that all moments would exist on Poisson clocks. Call it once the timing plugins are built.
    pub fn trading_tail(&self) -> Tail {
        self.needed_tail(false)
    }

    /// Like [`trading_tail`](Self::trading_tail), for the mid, which also needs a bid and an ask.
    pub fn quoting_tail(&self) -> Tail {
        self.needed_tail(false).heavier(self.needed_tail(true))
    }

    fn needed_tail(&self, is_of_quotes: bool) -> Tail {
        let all = || {
            self.here()
                .groups
                .values()
                .map(|&index| &self.groups[index])
                .filter(|group| !group.is_silent())
        };
        let is_alone = |needed: &&Needed| {
            needed.is_of_quotes == is_of_quotes
                && all().all(|group| group.builder.index == needed.plugin)
        };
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

    /// Says that the sizes of this plugin's orders follow `law`, so that estimates can allow for its tail. Each firing
    /// of `sources` draws one size. Leave `sources` empty if a size is drawn only once for each trader.
    pub fn declare_sizes(&mut self, law: &Law, sources: &[&str]) {
        if law.variance() != 0.0 {
            self.publish(Sizes(law.clone(), sources.iter().map(|name| intern(name)).collect()));
        }
    }

    /// The [declared](Self::declare_sizes) laws of sizes, each with about how often one run draws from it. Where that
    /// number depends on the run's path, it is taken to be one for each trader.
    pub fn size_laws(&self) -> Vec<(Law, f64)> {
        let length = std::cell::LazyCell::new(|| self.planned_length());
        let of_market = |market: &MarketDraft| -> Vec<(Law, f64)> {
            let draws = |name: &&str| {
                let source = &self.groups[*market.groups.get(name)?].source;
                let firings = source
                    .long_run_rate
                    .or(source.rate)
                    .zip(*length)
                    .map(|(rate, length)| rate * length);
                Some(source.count as f64 * firings.filter(|&firings| firings > 0.0).unwrap_or(1.0))
            };
            let count = |Sizes(law, sources): &Sizes| {
                (
                    law.clone(),
                    sources.iter().filter_map(draws).reduce(|sum, more| sum + more).unwrap_or(1.0),
                )
            };
            market.facts.iter().filter_map(|fact| fact.downcast_ref()).map(count).collect()
        };
        self.in_view().iter().flat_map(of_market).filter(|(_, draws)| *draws > 0.0).collect()
    }

    /// Which moments a run's volumes, positions and profits may lack, judging by the laws of order sizes, of traders'
    /// rates and of traders' opening positions. A thin book can cut a large order short, so the result never says that
    /// a moment is sure to be lacking.
    pub fn size_tail(&self) -> Tail {
        let sizes = self.size_laws().into_iter().map(|(law, draws)| law.tail().summed(draws));
        let groups = self
            .in_view()
            .iter()
            .flat_map(|market| market.groups.values())
            .map(|&group| &self.groups[group]);
        let of_traders = groups.filter_map(|group| {
            let market = self.setup.markets[group.builder.market].name();
            Some(
                group
                    .members
                    .population()?
                    .tail_in(market)
                    .summed(group.source.count.max(1) as f64),
            )
        });
        sizes.chain(of_traders).fold(Tail::LIGHT, Tail::heavier).or(Tail::LIGHT)
    }

    /// Says that some of the market's clocks remember how a run began, and that this memory fades by a factor of e in
    /// about `time`.
    pub fn declare_memory(&mut self, time: f64) {
        self.publish(Memory(time));
    }

    /// The longest time that was given to [`declare_memory`](Self::declare_memory), or zero. Call it once the timing
    /// plugins are built.
    pub fn memory(&self) -> f64 {
        self.facts::<Memory>().map(|memory| memory.0).fold(0.0, f64::max)
    }

    /// The tail of a pause in which none of these groups fires.
    fn pause_tail<'g>(&self, groups: impl Iterator<Item = &'g GroupDraft>) -> Tail {
        let mut clocks = BTreeMap::new();
        for group in groups {
            let index = group.source.index;
            let is_shared =
                |claim: &&Claim| claim.kind == ClaimKind::Together && claim.groups.contains(&index);
            let shared = self.here().claims.iter().find(is_shared).map(|claim| claim.groups[0]);
            let members = if shared.is_some() { 1 } else { group.source.count.clamp(1, 100) };
            let tail = std::iter::repeat_n(group.wait_tail(), members)
                .reduce(Tail::first_of)
                .unwrap_or(Tail::LIGHT);
            // A clock that a regime stops for good ends no pause from then on.
            let is_stopped =
                group.timing.regimes.as_ref().is_some_and(|speeds| speeds.mean < 1e-30);
            let tail = if is_stopped { Tail::of_index(0.0) } else { tail };
            // While the group's own clocks wait, excitation or a newcomer may end the pause.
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
    pub(super) fn wait_tail(&self) -> Tail {
        let has_custom_waits = self.timing.claimed_by.is_some() || self.clock.is_adjustable;
        self.timing.wait_tail.unwrap_or(if has_custom_waits { Tail::UNKNOWN } else { Tail::LIGHT })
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
