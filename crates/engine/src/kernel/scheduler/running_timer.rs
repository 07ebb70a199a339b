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
    /// The rates that those would have on Poisson clocks.
    pub(super) rates: Weights,
    /// Whether its time follows its groups' pace and factor. One that excites works in the run's time.
    pub(super) keeps_pace: bool,
    /// Unless its time is the run's.
    pub(super) local: Option<Box<LocalTime>>,
    /// What the present regime multiplies the speed of that time by.
    pub(super) speed: f64,
    /// If its rings begin regimes. It then has one group, with no members.
    pub(super) regimes: Option<Box<Regimes>>,
    /// The group of the one agent that it drives, if each member has such a timer.
    pub member_of: Option<u32>,
    /// The first agent that it drives, whose lot it takes at a tie.
    pub(super) first: Owner,
    /// Whether each of its groups is one agent, who fires when it is rung without a look at its weight or pace.
    pub(super) is_direct: bool,
    /// For each group: its `needs`, and its idle firings that its agent has yet to count.
    pub(super) idle: SmallVec<[(usize, u64); 1]>,
    /// Whether it draws its waits in blocks. The timers of a crowd do not.
    draws_ahead: bool,
    /// It is among the timers to be revised, or it is ringing.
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

    /// Runs it at the pace of its groups, who all have the same. Its own time then keeps it from ringing while
    /// they are closed.
    pub fn at_their_pace(mut self) -> RunningTimer {
        self.keeps_pace = true;
        let paces = self.groups.iter_mut().map(|group| group.pace.take());
        self.local = paces.fold(None, Option::or).map(|pace| Box::new(LocalTime::new(Some(pace))));
        self
    }

    /// Makes its rings begin regimes, each of which gives some groups a speed.
    pub fn switching(self, speeds: Arc<[Vec<(u32, f64)>]>) -> RunningTimer {
        RunningTimer { regimes: Some(Box::new(Regimes::new(speeds))), ..self }
    }

    /// Prepares it for regimes that change its speed.
    pub fn with_own_time(mut self) -> RunningTimer {
        self.local.get_or_insert_with(|| Box::new(LocalTime::new(None)));
        self
    }

    /// A copy of a timer for a whole group, for one of its `many` members.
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

    /// Makes it anew. It must then be wound.
    pub(super) fn restart(&mut self, run: Key, scales: &Scales) {
        self.timer = self.fresh.copy();
        self.seed(run);
        self.is_pending = true;
        self.local.iter_mut().for_each(|local| local.restart());
        self.regimes.iter_mut().for_each(|regimes| regimes.restart());
        self.speed = 1.0;
        for (known_as, group) in self.groups.iter_mut().enumerate() {
            group.ahead.clear();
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

    /// Follows any change to its groups' weights.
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
