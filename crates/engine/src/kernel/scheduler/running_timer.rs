//! One timer during a run.

use std::sync::Arc;

use smallvec::SmallVec;
use tickwalk_book::Owner;

use super::group_rate::{GroupRate, Scales};
use super::local_time::LocalTime;
use super::regimes::Regimes;
use crate::kernel::clock::{AnyTimer, Dial};
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::random::{Key, Stream, Weights};

/// A timer, with the groups that it drives.
#[derive(Clone)]
pub(crate) struct RunningTimer {
    fresh: Arc<dyn AnyTimer>,
    pub(super) timer: Box<dyn AnyTimer>,
    pub(super) plugin: u32,
    key: Key,
    pub(super) rng: Stream,
    pub(super) groups: Vec<GroupRate>,
    /// The rates that the `groups` would have on Poisson clocks.
    pub(super) rates: Weights,
    /// Whether the timer's own time follows its groups' pace and factor. A timer that excites works in the run's time
    /// instead.
    pub(super) keeps_pace: bool,
    /// The timer's own time, or `None` if it works in the run's time.
    pub(super) local: Option<Box<LocalTime>>,
    /// What the present regime multiplies the speed of the timer's own time by.
    pub(super) speed: f64,
    /// Set if the timer's rings begin regimes. The timer then has one group, with no members.
    pub(super) regimes: Option<Box<Regimes>>,
    /// If each member of a group has a timer of its own, and this is one of those timers, that group.
    pub member_of: Option<u32>,
    /// The first agent that the timer drives, whose lot breaks the timer's ties.
    pub(super) first: Owner,
    /// Whether each of the timer's groups is one agent with a weight and a speed above zero, and no pace. A ring can
    /// then fire the agent with no checks.
    pub(super) is_direct: bool,
    /// For each group: its `needs`, and the idle firings that have yet to be added to its agent's count.
    pub(super) idle: SmallVec<[(usize, u64); 1]>,
    /// Whether the timer draws its waits in blocks. Members' own timers do so only for the founders of a small group.
    draws_ahead: bool,
    /// Whether the timer is already due to get a new alarm: it is among the timers to be revised, or it is ringing.
    pub(super) is_pending: bool,
}

impl RunningTimer {
    pub fn new(
        fresh: Arc<dyn AnyTimer>,
        groups: Vec<GroupRate>,
        key: Key,
        plugin: u32,
    ) -> RunningTimer {
        let (timer, rng, rates) = (fresh.copy(), key.stream(), Weights::zeros(groups.len()));
        let first = groups[0].owner;
        RunningTimer {
            first,
            is_direct: false,
            idle: groups.iter().map(|group| (group.needs, 0)).collect(),
            draws_ahead: true,
            fresh,
            timer,
            plugin,
            key,
            rng,
            groups,
            rates,
            keeps_pace: false,
            local: None,
            speed: 1.0,
            regimes: None,
            member_of: None,
            is_pending: false,
        }
    }

    /// Runs the timer at the pace of its groups, which must all have the same pace. The timer's own time then stands
    /// still while the pace's factor is zero, which keeps it from ringing.
    pub fn at_their_pace(mut self) -> RunningTimer {
        self.keeps_pace = true;
        let paces = self.groups.iter_mut().map(|group| group.pace.take());
        self.local = paces.fold(None, Option::or).map(|pace| Box::new(LocalTime::new(Some(pace))));
        self
    }

    /// Makes the timer's rings begin regimes, each of which gives some groups a speed.
    pub fn switching(self, speeds: Arc<[Vec<(u32, f64)>]>) -> RunningTimer {
        RunningTimer { regimes: Some(Box::new(Regimes::new(speeds))), ..self }
    }

    /// Gives the timer a time of its own, so that regimes can change its speed.
    pub fn with_own_time(mut self) -> RunningTimer {
        self.local.get_or_insert_with(|| Box::new(LocalTime::new(None)));
        self
    }

    /// A copy of a group's timer that drives just one member. `many` is the number of members in the group.
    pub fn for_member(&self, slot: u32, owner: Owner, member: u32, many: usize) -> RunningTimer {
        RunningTimer {
            groups: vec![self.groups[0].only(slot, owner)],
            key: self.key.with(member.into()),
            first: owner,
            draws_ahead: many <= 16,
            fresh: self.fresh.clone(),
            timer: self.fresh.copy(),
            rng: self.rng.clone(),
            rates: Weights::zeros(1),
            local: self.local.clone(),
            idle: self.idle.clone(),
            regimes: None,
            ..*self
        }
    }

    /// Makes the timer anew. It must then be wound.
    pub(super) fn restart(&mut self, run: Key, scales: &Scales) {
        self.timer = self.fresh.copy();
        self.seed(run);
        self.is_pending = true;
        self.local.iter_mut().for_each(|local| local.restart());
        self.regimes.iter_mut().for_each(|regimes| regimes.restart());
        self.speed = 1.0;
        for (known_as, group) in self.groups.iter_mut().enumerate() {
            group.ahead = None;
            group.speed = 1.0;
            if scales.are_drawn() {
                group.weigh_founders(scales);
            }
            self.rates.set(known_as, group.constant());
        }
        self.review_groups();
    }

    pub(super) fn seed(&mut self, run: Key) {
        let rng = run.and(self.key).stream();
        self.rng = if self.draws_ahead { rng.drawing_ahead() } else { rng };
    }

    /// Brings `is_direct` up to date. Call this after any change to the groups' weights.
    pub(super) fn review_groups(&mut self) {
        let is_direct = |group: &GroupRate| {
            group.is_lone() && group.weight * group.speed > 0.0 && group.pace.is_none()
        };
        self.is_direct = self.groups.iter().all(is_direct);
    }

    #[inline(always)]
    pub(super) fn ask<T>(
        &mut self,
        run: &mut Run,
        ask: impl FnOnce(&mut dyn AnyTimer, &mut Dial) -> T,
    ) -> T {
        run.progress.culprit = Culprit::Plugin(self.plugin);
        let now = self.local.as_mut().map_or(run.time.now, |local| local.advance(run.time.now));
        let resolution = &mut run.time.resolution;
        ask(&mut *self.timer, &mut Dial { now, rng: &mut self.rng, rates: &self.rates, resolution })
    }
}
