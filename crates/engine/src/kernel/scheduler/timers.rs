//! The clocks that are not Poisson. Each is a [`Timer`] with an alarm. To *wind* a timer is to set its next alarm.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use tickwalk_book::Owner;

use super::group_rate::{Change, Scales, ask_rate};
use super::local_time::LocalTime;
use super::running_timer::RunningTimer;
use crate::kernel::agenda::{Alarms, Due};
use crate::kernel::clock::{Course, Dial, Intensity};
use crate::kernel::market::OrderBook;
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::random::Key;

/// What comes of a ring.
pub(crate) enum Ring {
    /// The agent in this slot fires.
    Fires(u32),
    /// The agent in this slot fires, but its market order would find nothing, so it needs no turn.
    IsIdle(u32),
    IsLost,
    /// A regime begins.
    Switches(usize),
}

/// The index of a timer, and the number by which that timer knows one of its groups.
pub(crate) type Listener = (u32, usize);

/// The timers of one group of agents.
#[derive(Clone, Default)]
pub(crate) struct Drivers {
    /// The timers that drive the group as a whole.
    pub shared: Vec<Listener>,
    /// The timer of which each member has a copy.
    pub each: Option<Box<RunningTimer>>,
}

#[derive(Clone)]
pub(crate) struct Timers {
    timers: Vec<RunningTimer>,
    pub alarms: Alarms,
    /// For each market, the groups on timers whose rates follow that market.
    followers: Arc<Vec<Vec<Listener>>>,
    has_followers: bool,
    has_hearers: bool,
    /// The timers whose rings begin regimes.
    switches: std::ops::Range<usize>,
    /// For each group of agents, the timers that hear it.
    hearers: Arc<[Vec<Listener>]>,
    /// For each group of agents, what drives it.
    drivers: Arc<[Drivers]>,
    /// For each group of agents, the speed that the present regime gives it.
    speeds: Vec<f64>,
    /// The timers of traders who have left.
    unused: Vec<u32>,
    to_revise: Vec<u32>,
}

impl Timers {
    /// In `timers`, the timers whose rings begin regimes must come last.
    pub fn new(
        timers: Vec<RunningTimer>,
        hearers: Vec<Vec<Listener>>,
        drivers: Vec<Drivers>,
        markets: usize,
    ) -> Timers {
        let mut followers = vec![Vec::new(); markets];
        for (index, timer) in (0..).zip(&timers) {
            for (known_as, group) in timer.groups.iter().enumerate() {
                if let Intensity::Following(_) = group.rate {
                    followers[group.market].push((index, known_as));
                }
            }
        }
        let has_followers = followers.iter().any(|here| !here.is_empty());
        let has_hearers = hearers.iter().any(|here| !here.is_empty());
        let (alarms, followers, hearers) =
            (Alarms::new(timers.len()), followers.into(), hearers.into());
        let switches = timers.iter().filter(|timer| timer.regimes.is_none()).count()..timers.len();
        Timers {
            switches,
            timers,
            alarms,
            followers,
            has_followers,
            has_hearers,
            hearers,
            speeds: vec![1.0; drivers.len()],
            drivers: drivers.into(),
            unused: Vec::new(),
            to_revise: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.timers.is_empty()
    }

    /// The timers that will ring again.
    pub fn running(&self) -> impl Iterator<Item = u32> {
        (0..self.timers.len() as u32).filter(|&timer| self.alarms.get(timer).time() < f64::INFINITY)
    }

    /// The owner that stands for the group that a timer drives, or `None` if the timer drives several groups.
    pub fn sole_owner(&self, timer: u32) -> Option<Owner> {
        let timer = &self.timers[timer as usize];
        (timer.groups.len() == 1).then_some(timer.first)
    }

    /// Whether a timer's rings begin regimes.
    #[inline(always)]
    pub fn switches(&self, timer: u32) -> bool {
        self.timers[timer as usize].regimes.is_some()
    }

    pub fn has_regimes(&self) -> bool {
        !self.switches.is_empty()
    }

    /// Whether no timer needs to know of events other than its own.
    pub fn are_deaf(&self) -> bool {
        !(self.has_followers || self.has_hearers)
    }

    /// Makes every timer anew. The caller must then refresh the rates of every market, and call [`Self::wind_all`].
    pub fn restart(&mut self, run: Key, scales: &Scales) {
        self.alarms.clear();
        self.to_revise.clear();
        if self.has_regimes() {
            self.speeds.fill(1.0);
        }
        self.timers.iter_mut().for_each(|timer| timer.restart(run, scales));
    }

    /// Gives every timer a new stream, from the run's key.
    pub fn reseed(&mut self, run: &mut Run) {
        let unused: FxHashSet<u32> = self.unused.iter().copied().collect();
        for index in (0..self.timers.len() as u32).filter(|index| !unused.contains(index)) {
            let (due, timer) = (self.due(index), &mut self.timers[index as usize]);
            timer.seed(run.key);
            timer.groups.iter_mut().for_each(|group| group.ahead = None);
            let time = timer.ask(run, |timer, dial| timer.redraw(dial, due));
            self.set_alarm(index, time, run);
        }
    }

    /// When a timer rings, in its own time.
    fn due(&self, index: u32) -> f64 {
        let local = self.timers[index as usize].local.as_ref();
        local.map_or(self.alarms.get(index).time(), |local| local.due)
    }

    pub fn wind_all(&mut self, run: &mut Run) {
        (0..self.timers.len() as u32).for_each(|timer| self.wind(timer, run));
    }

    /// Gives a newcomer a timer of its own, if each member of its group has one. [`Self::refresh`] and then
    /// [`Self::wind`] must follow.
    pub fn add_own(
        &mut self,
        group: u32,
        (slot, owner, member): (u32, Owner, u32),
        scales: &Scales,
        run: Key,
    ) -> Option<u32> {
        let pattern = self.drivers[group as usize].each.as_ref()?;
        let mut timer = pattern.for_member(slot, owner, member, usize::MAX);
        timer.restart(run, scales);
        timer.speed = self.speeds[group as usize];
        let index = self.unused.pop().unwrap_or(self.timers.len() as u32);
        if let Intensity::Following(_) = timer.groups[0].rate {
            Arc::make_mut(&mut self.followers)[timer.groups[0].market].push((index, 0));
            self.has_followers = true;
        }
        match self.timers.get_mut(index as usize) {
            Some(unused) => *unused = timer,
            None => self.timers.push(timer),
        }
        self.alarms.grow_to(self.timers.len());
        Some(index)
    }

    /// Stops the timer of a trader who has left.
    pub fn remove_own(&mut self, index: u32) {
        let group = &self.timers[index as usize].groups[0];
        if let Intensity::Following(_) = group.rate {
            Arc::make_mut(&mut self.followers)[group.market].retain(|other| other.0 != index);
        }
        self.alarms.set(index, Due::NEVER);
        self.unused.push(index);
    }

    /// The timers that drive a group as a whole.
    pub fn shared(&self, group: u32) -> impl Iterator<Item = u32> {
        self.drivers[group as usize].shared.iter().map(|driver| driver.0)
    }

    /// Tells the timers that drive a group as a whole of a change to one member. [`Self::rescale`] must follow for each
    /// timer.
    pub fn apply(&mut self, group: u32, slot: u32, change: Change, scales: &Scales) {
        for &(index, known_as) in &self.drivers[group as usize].shared {
            let timer = &mut self.timers[index as usize];
            timer.groups[known_as].apply(slot, change, scales);
            if !matches!(change, Change::Rescales) {
                timer.timer.members_changed();
            }
        }
    }

    /// Brings a timer up to date after a change of members or factors. If the timer `keeps_pace` and all its agents
    /// have the same factor, that factor speeds up the timer's own time. Otherwise the factors change the agents'
    /// rates. [`Self::refresh`] must follow.
    pub fn rescale(&mut self, index: u32, scales: &Scales, run: &mut Run) {
        let timer = &mut self.timers[index as usize];
        let mut factors = timer.groups.iter().filter_map(|group| group.common_factor(scales));
        let common = factors.next().filter(|&first| {
            timer.keeps_pace && !first.is_nan() && factors.all(|factor| factor == first)
        });
        for (known_as, group) in timer.groups.iter_mut().enumerate() {
            let (before, (drawn, weighted)) = (group.weight, group.totals(scales));
            group.weight = if common.is_some() { drawn } else { weighted };
            if group.weight != before {
                timer.rates.set(known_as, group.constant());
                revise_later(&mut timer.is_pending, index, &mut self.to_revise);
            }
        }
        timer.review_groups();
        let (factor, alarm) = (common.unwrap_or(1.0) * timer.speed, self.alarms.get(index).time());
        if factor != timer.local.as_ref().map_or(1.0, |local| local.factor) {
            let local = timer.local.get_or_insert_with(|| Box::new(LocalTime::with_alarm(alarm)));
            local.set_factor(factor, run.time.now);
            let (due, is_pending) = (local.due, timer.is_pending);
            self.set_alarm(index, due, run);
            self.timers[index as usize].is_pending = is_pending;
        }
    }

    /// Speed 1 for every group whose speed a regime has changed.
    pub fn plain_speeds(&self) -> Vec<(u32, f64)> {
        (0..)
            .zip(&self.speeds)
            .filter(|(_, speed)| **speed != 1.0)
            .map(|(group, _)| (group, 1.0))
            .collect()
    }

    /// Begins a regime of the timer `index`, and returns the speeds of all that timer's regimes. [`Self::refresh`] must
    /// follow.
    pub fn switch(
        &mut self,
        index: u32,
        regime: usize,
        scales: &Scales,
        run: &mut Run,
    ) -> Arc<[Vec<(u32, f64)>]> {
        let regimes = self.timers[index as usize].regimes.as_mut().expect("it has just switched");
        regimes.current = Some(regime);
        let all = regimes.speeds.clone();
        for &(group, speed) in &all[regime] {
            if std::mem::replace(&mut self.speeds[group as usize], speed) == speed {
                continue;
            }
            for at in 0..self.drivers[group as usize].shared.len() {
                self.set_speed(self.drivers[group as usize].shared[at], speed, scales, run);
            }
            if self.drivers[group as usize].each.is_some() {
                let unused: FxHashSet<u32> = self.unused.iter().copied().collect();
                for own in (0..self.timers.len() as u32).filter(|own| !unused.contains(own)) {
                    if self.timers[own as usize].member_of == Some(group) {
                        self.set_speed((own, 0), speed, scales, run);
                    }
                }
            }
        }
        all
    }

    fn set_speed(
        &mut self,
        (index, known_as): Listener,
        speed: f64,
        scales: &Scales,
        run: &mut Run,
    ) {
        let timer = &mut self.timers[index as usize];
        if timer.keeps_pace {
            timer.speed = speed;
        } else {
            let group = &mut timer.groups[known_as];
            group.speed = speed;
            timer.rates.set(known_as, group.constant());
            revise_later(&mut timer.is_pending, index, &mut self.to_revise);
        }
        self.rescale(index, scales, run);
    }

    /// Whether no regime can start a clock again. Call this only while no clock runs but the timers of regimes.
    pub fn are_regimes_spent(&mut self, events: u64) -> bool {
        let live = self
            .switches
            .clone()
            .filter(|&timer| self.alarms.get(timer as u32).time() < f64::INFINITY);
        // `are_spent` also records the present regime, so it must be called for every timer, with no early exit.
        let open = live.filter(|&timer| {
            self.timers[timer].regimes.as_mut().is_some_and(|own| !own.are_spent(events))
        });
        open.count() == 0
    }

    /// Brings the rates that depend on a market up to date, and then the alarms.
    #[inline(always)]
    pub fn refresh(&mut self, market: &OrderBook, run: &mut Run) {
        if self.has_followers {
            self.follow(market, run);
        }
        if !self.to_revise.is_empty() {
            self.revise(run);
        }
    }

    fn follow(&mut self, market: &OrderBook, run: &mut Run) {
        for &(index, known_as) in &self.followers[market.index] {
            let timer = &mut self.timers[index as usize];
            let group = &timer.groups[known_as];
            let Intensity::Following(rate) = &group.rate else { continue };
            let rate = ask_rate(rate, group.owner, market, run) * group.weight * group.speed;
            if rate != timer.rates.get(known_as) {
                timer.rates.set(known_as, rate);
                revise_later(&mut timer.is_pending, index, &mut self.to_revise);
            }
        }
    }

    /// Tells the timers that hear a group that one of its members fired.
    #[inline(always)]
    pub fn announce(&mut self, group: u32, run: &mut Run) {
        for &(index, known_as) in &self.hearers[group as usize] {
            let timer = &mut self.timers[index as usize];
            timer.ask(run, |timer, dial| timer.hear(dial, known_as));
            revise_later(&mut timer.is_pending, index, &mut self.to_revise);
        }
    }

    fn revise(&mut self, run: &mut Run) {
        while let Some(index) = self.to_revise.pop() {
            let due = self.due(index);
            let time = self.timers[index as usize].ask(run, |timer, dial| timer.revise(dial, due));
            // An alarm whose time is unchanged is not set again, so that it keeps its place among the alarms of its
            // instant.
            if time == due {
                self.timers[index as usize].is_pending = false;
            } else {
                self.set_alarm(index, time, run);
            }
        }
    }

    /// Rings a timer. `sides` gives a market's [`occupied_sides`](super::occupied_sides). [`Self::wind`] must follow.
    #[inline(always)]
    pub fn ring(&mut self, index: u32, run: &mut Run, sides: impl FnOnce(usize) -> usize) -> Ring {
        let timer = &mut self.timers[index as usize];
        timer.is_pending = true;
        let Some(known_as) = timer.ask(run, |timer, dial| timer.ring(dial)) else {
            return Ring::IsLost;
        };
        if timer.regimes.is_some() {
            return Ring::Switches(known_as);
        }
        let group = &mut timer.groups[known_as];
        let slot = if timer.is_direct {
            group.members.start
        } else if group.weight * group.speed > 0.0
            && !group.pace.as_ref().is_some_and(|pace| pace.is_stopped(run.time.now))
        {
            group.pick(&mut timer.rng)
        } else {
            return Ring::IsLost;
        };
        if group.is_live(sides(group.market)) { Ring::Fires(slot) } else { Ring::IsIdle(slot) }
    }

    /// Whether there is one timer, which [`Self::ring_on`] can drive.
    #[inline(always)]
    pub fn is_solo(&self) -> bool {
        matches!(&self.timers[..], [timer] if timer.is_direct && timer.local.is_none())
    }

    /// Winds and rings the only timer until someone fires, as a model with no other clock would, and counts the steps
    /// on the way. Returns the slot of the agent who fires. On reaching `until` or the deadline, sets the alarm and
    /// returns `None`. [`Self::take_idle`] must follow.
    #[inline(always)]
    pub fn ring_on(&mut self, sides: usize, until: f64, run: &mut Run) -> Option<u32> {
        let RunningTimer { timer, rng, rates, idle, plugin, groups, .. } = &mut self.timers[0];
        let Run { time, progress, .. } = run;
        progress.culprit = Culprit::Plugin(*plugin);
        let dial = Dial { now: time.now, rng, rates, resolution: &mut time.resolution };
        let (now, outcome) = timer.ring_on(
            dial,
            Course { until, sides, idle, steps: &mut progress.steps, deadline: progress.deadline },
        );
        time.now = now;
        match outcome {
            Ok(known_as) => return Some(groups[known_as].members.start),
            Err(due) => self.set_alarm(0, due, run),
        }
        None
    }

    /// Hands over the idle firings that [`Self::ring_on`] has met.
    pub fn take_idle(&mut self, mut count: impl FnMut(u32, u64)) {
        if let [RunningTimer { groups, idle, .. }] = &mut self.timers[..] {
            for (group, (_, firings)) in groups.iter().zip(idle) {
                if *firings > 0 {
                    count(group.members.start, std::mem::take(firings));
                }
            }
        }
    }

    /// Asks a timer when it rings next, and sets its alarm.
    #[inline(always)]
    pub fn wind(&mut self, index: u32, run: &mut Run) {
        let time = self.timers[index as usize].ask(run, |timer, dial| timer.schedule(dial));
        self.set_alarm(index, time, run);
    }

    /// Sets a timer's next alarm to ring after `wait`, without asking the timer.
    pub fn set_wait(&mut self, index: u32, wait: f64, run: &mut Run) {
        let time = self.timers[index as usize].ask(run, |_, dial| dial.after(wait));
        self.set_alarm(index, time, run);
    }

    /// `time` is in the timer's own time, which may differ from the run's.
    #[inline(always)]
    fn set_alarm(&mut self, index: u32, time: f64, run: &mut Run) {
        let timer = &mut self.timers[index as usize];
        timer.is_pending = false;
        let time = timer.local.as_mut().map_or(time, |local| local.set_alarm(time, run.time.now));
        let (time, owner) = (run.checked(time), timer.first);
        self.alarms.set(index, run.mail.due(run.time.now, time, run.mail.precedence(owner), owner));
    }
}

/// Lists a timer for [`Timers::revise`], unless it is about to be asked for its next ring anyway.
#[inline(always)]
fn revise_later(is_pending: &mut bool, index: u32, to_revise: &mut Vec<u32>) {
    if !std::mem::replace(is_pending, true) {
        to_revise.push(index);
    }
}
