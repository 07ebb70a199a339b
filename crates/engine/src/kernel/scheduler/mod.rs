//! Decides who fires next. It is exact: there is no time step.

mod common_pace;
mod crowd;
mod group_rate;
mod local_time;
mod poisson;
mod pool;
mod regimes;
mod running_timer;
mod timers;

use smallvec::SmallVec;
use tickwalk_book::Owner;

use crate::kernel::market::OrderBook;
use crate::kernel::run::Run;
use crate::kernel::storage::Markets;
use crate::kernel::trials::Trials;
pub(crate) use common_pace::{CommonPace, Taker};
use group_rate::Change;
pub(crate) use group_rate::{AHEAD, Ahead, GroupRate, LARGE_POPULATION, Scales, occupied_sides};
pub(crate) use poisson::PoissonClocks;
pub(crate) use running_timer::RunningTimer;
pub(crate) use timers::{Drivers, Ring, Timers};

/// An agent, as the scheduler knows it.
#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub slot: u32,
    pub group: u32,
    /// The timer that drives this agent and no other, if there is one.
    pub timer: Option<u32>,
}

#[derive(Clone)]
pub(crate) struct Scheduler {
    pub poisson: PoissonClocks,
    pub timers: Timers,
    pub scales: Scales,
    /// Whether the one-market loop can run the model.
    pub can_use_one_market_loop: bool,
    /// If some sources are thinned, the set of clocks that is not in use. It has the exact rates while trials are on,
    /// and the bounds once trials have been given up.
    spare: Option<Box<PoissonClocks>>,
    has_given_up_trials: bool,
}

impl Scheduler {
    /// If some sources are thinned, `poisson` has the bounds on their rates, and `exact` has the exact rates.
    pub fn new(
        poisson: PoissonClocks,
        exact: Option<PoissonClocks>,
        timers: Timers,
        can_use_one_market_loop: bool,
    ) -> Scheduler {
        Scheduler {
            can_use_one_market_loop,
            poisson,
            timers,
            scales: Scales::default(),
            spare: exact.map(Box::new),
            has_given_up_trials: false,
        }
    }

    fn swap_clocks(&mut self) {
        if let Some(spare) = &mut self.spare {
            spare.pace = self.poisson.pace.take();
            std::mem::swap(&mut self.poisson, spare);
        }
        self.has_given_up_trials ^= true;
    }

    /// Runs the thinned sources at their exact rates from now on.
    #[cold]
    pub fn give_up_trials(&mut self, markets: &mut Markets, run: &mut Run) {
        run.trials = Trials::OFF;
        self.swap_clocks();
        self.poisson.seed(run.key.with(4));
        (0..markets.len()).for_each(|market| self.refresh(markets.get_quietly(market), run));
    }

    /// Starts a run, with the agents' relative rates if any were drawn. A run that has changed factors or members is
    /// never followed by another in the same world.
    pub fn start(&mut self, markets: &mut Markets, drawn: Vec<f64>, run: &mut Run) {
        if self.has_given_up_trials {
            self.swap_clocks();
        }
        self.scales = Scales::new(drawn);
        self.poisson.seed(run.key);
        if self.timers.has_regimes() {
            self.set_speeds(&self.timers.plain_speeds());
        }
        self.poisson.pace.iter_mut().for_each(|pace| pace.restart());
        self.timers.restart(run.key, &self.scales);
        if self.scales.are_drawn() {
            let all = self.spare.as_deref_mut().into_iter().chain([&mut self.poisson]);
            all.for_each(|clocks| clocks.weigh_founders(&self.scales));
        }
        (0..markets.len()).for_each(|market| self.refresh(markets.get(market), run));
        self.timers.wind_all(run);
    }

    /// Changes the factors of some agents.
    pub fn set_factors(&mut self, factors: &[(Member, f64)], markets: &mut Markets, run: &mut Run) {
        for &(member, factor) in factors {
            self.scales.set(member.slot, self.scales.drawn(member.slot), factor);
            self.apply(member, Change::Rescales);
            member.timer.inspect(|&timer| self.timers.rescale(timer, &self.scales, run));
        }
        let mut groups: Vec<_> = factors.iter().map(|(member, _)| member.group).collect();
        groups.sort_unstable();
        groups.dedup();
        self.reweigh(&groups, markets, run);
    }

    /// Begins one of the regimes of a timer.
    pub fn switch(&mut self, timer: u32, regime: usize, markets: &mut Markets, run: &mut Run) {
        let regimes = self.timers.switch(timer, regime, &self.scales, run);
        self.poisson.settle_idle(run.time.now);
        for market in self.set_speeds(&regimes[regime]) {
            self.refresh(markets.get_quietly(market), run);
        }
        self.check_rates(run);
    }

    fn set_speeds(&mut self, speeds: &[(u32, f64)]) -> SmallVec<[usize; 2]> {
        self.spare.iter_mut().for_each(|spare| drop(spare.set_speeds(speeds)));
        self.poisson.set_speeds(speeds)
    }

    /// Starts the clock of a newcomer, given its owner and number, and its drawn rate and factor. Returns the
    /// newcomer's own timer, if it gets one.
    pub fn enter(
        &mut self,
        member: Member,
        (owner, number): (Owner, u32),
        (drawn, factor): (f64, f64),
        markets: &mut Markets,
        run: &mut Run,
    ) -> Option<u32> {
        let Member { slot, group, .. } = member;
        self.scales.set(slot, drawn, factor);
        self.apply(member, Change::Enters);
        let timer = self.timers.add_own(group, (slot, owner, number), &self.scales, run.key);
        self.reweigh(&[group], markets, run);
        timer.inspect(|&timer| {
            self.timers.wind(timer, run);
            self.timers.rescale(timer, &self.scales, run);
        })
    }

    /// Stops the clock of a leaver.
    pub fn leave(&mut self, member: Member, markets: &mut Markets, run: &mut Run) {
        self.apply(member, Change::Leaves);
        member.timer.inspect(|&timer| self.timers.remove_own(timer));
        self.reweigh(&[member.group], markets, run);
    }

    fn apply(&mut self, Member { slot, group, .. }: Member, change: Change) {
        let all = self.spare.as_deref_mut().into_iter().chain([&mut self.poisson]);
        all.for_each(|clocks| clocks.apply(group, slot, change, &self.scales));
        self.timers.apply(group, slot, change, &self.scales);
    }

    /// Brings the rates of these groups up to date.
    fn reweigh(&mut self, groups: &[u32], markets: &mut Markets, run: &mut Run) {
        let mut timers: SmallVec<[u32; 4]> =
            groups.iter().flat_map(|&group| self.timers.shared(group)).collect();
        timers.sort_unstable();
        timers.dedup();
        timers.into_iter().for_each(|timer| self.timers.rescale(timer, &self.scales, run));
        self.poisson.settle_idle(run.time.now);
        self.spare.iter_mut().for_each(|spare| drop(spare.reweigh(groups, &self.scales)));
        for market in self.poisson.reweigh(groups, &self.scales) {
            self.refresh(markets.get_quietly(market), run);
        }
        self.check_rates(run);
    }

    fn check_rates(&self, run: &mut Run) {
        if self.poisson.total_rate() == f64::INFINITY {
            run.progress.fail("a rate times its factor is too large; keep it below 1e300".into());
        }
    }

    /// Brings every rate that depends on a market up to date.
    #[inline(always)]
    pub fn refresh(&mut self, market: &OrderBook, run: &mut Run) {
        self.poisson.refresh(market, run);
        self.timers.refresh(market, run);
    }
}
