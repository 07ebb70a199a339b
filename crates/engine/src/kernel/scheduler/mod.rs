//! Decides who fires next. It is exact: there is no time step.

mod group_rate;
mod local_time;
mod poisson;
mod timers;

use std::collections::BTreeSet;

use crate::kernel::market::OrderBook;
use crate::kernel::run::Run;
use crate::kernel::storage::Markets;
use crate::kernel::trials::Trials;
pub(crate) use group_rate::{AHEAD, GroupRate, Scales, occupied_sides};
pub(crate) use poisson::PoissonClocks;
pub(crate) use timers::{Ring, RunningTimer, Timers};

#[derive(Clone)]
pub(crate) struct Scheduler {
    pub poisson: PoissonClocks,
    pub timers: Timers,
    pub scales: Scales,
    /// Whether the innermost loop can run the model.
    pub is_one_market: bool,
    /// If some sources are thinned: the clocks at their exact rates or, once those are in use, at their bounds.
    spare: Option<Box<PoissonClocks>>,
    has_given_up_trials: bool,
}

impl Scheduler {
    /// `exact` has the exact rates, if `poisson` has bounds.
    pub fn new(
        poisson: PoissonClocks,
        exact: Option<PoissonClocks>,
        timers: Timers,
        is_one_market: bool,
    ) -> Scheduler {
        Scheduler {
            is_one_market,
            poisson,
            timers,
            scales: Scales::default(),
            spare: exact.map(Box::new),
            has_given_up_trials: false,
        }
    }

    /// Whether there is one market, and no rate or timer needs to hear of its events.
    pub fn has_fixed_rates(&self) -> bool {
        self.poisson.is_one_pool() && self.timers.are_deaf()
    }

    fn swap_clocks(&mut self) {
        self.spare.iter_mut().for_each(|spare| std::mem::swap(&mut self.poisson, spare));
        self.has_given_up_trials ^= true;
    }

    /// Runs the thinned sources at their exact rates from now on.
    #[cold]
    pub fn give_up_trials(&mut self, markets: &mut Markets, run: &mut Run) {
        run.trials = Trials::OFF;
        self.swap_clocks();
        self.poisson.seed(run.key.with(4));
        for market in self.poisson.reweigh(0..self.poisson.group_count(), &self.scales) {
            self.refresh(markets.get_quietly(market), run);
        }
    }

    /// Starts a run, with the agents' relative rates if any were drawn. A run that has set factors is never followed
    /// by another in the same world.
    pub fn start(&mut self, markets: &mut Markets, drawn: Vec<f64>, run: &mut Run) {
        if self.has_given_up_trials {
            self.swap_clocks();
        }
        self.scales = Scales::new(drawn);
        self.poisson.seed(run.key);
        self.timers.restart(run.key, &self.scales);
        if self.scales.are_drawn() {
            self.poisson.reweigh(0..self.poisson.group_count(), &self.scales);
        }
        (0..markets.len()).for_each(|market| self.refresh(markets.get(market), run));
        self.timers.wind_all(run);
    }

    /// Changes the factors of some agents, who belong to `groups`.
    pub fn set_factors(
        &mut self,
        factors: &[(u32, f64)],
        groups: &[u32],
        markets: &mut Markets,
        run: &mut Run,
    ) {
        factors.iter().for_each(|&(slot, factor)| self.scales.set_factor(slot, factor));
        let timers: BTreeSet<u32> =
            groups.iter().flat_map(|&group| self.timers.drivers(group)).copied().collect();
        timers.into_iter().for_each(|timer| self.timers.rescale(timer, &self.scales, run));
        for market in self.poisson.reweigh(groups.iter().copied(), &self.scales) {
            self.refresh(markets.get_quietly(market), run);
        }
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
