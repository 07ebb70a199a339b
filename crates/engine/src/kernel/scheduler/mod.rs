//! Decides who fires next. It is exact: there is no time step.

mod group_rate;
mod local_time;
mod poisson;
mod timers;

use crate::kernel::market::OrderBook;
use crate::kernel::run::Run;
use crate::kernel::storage::Markets;
pub(crate) use group_rate::{AHEAD, GroupRate};
pub(crate) use poisson::PoissonClocks;
pub(crate) use timers::{RunningTimer, Timers};

#[derive(Clone)]
pub(crate) struct Scheduler {
    pub poisson: PoissonClocks,
    pub timers: Timers,
    /// Whether there is one market, and no rate or timer needs to hear of its events.
    pub is_one_pool: bool,
}

impl Scheduler {
    pub fn new(poisson: PoissonClocks, timers: Timers) -> Scheduler {
        Scheduler { is_one_pool: poisson.is_one_pool() && timers.are_deaf(), poisson, timers }
    }

    /// Starts a run. `weights` are the agents' relative rates, if any were drawn.
    pub fn start(&mut self, markets: &mut Markets, weights: Option<&[f64]>, run: &mut Run) {
        self.poisson.seed(run.key);
        self.timers.restart(run.key, weights);
        for market in 0..markets.len() {
            weights.inspect(|weights| self.poisson.reweigh(market, |id| weights[id as usize]));
            self.refresh(markets.get(market), run);
        }
        self.timers.wind_all(run);
    }

    /// Brings every rate that depends on a market up to date.
    #[inline(always)]
    pub fn refresh(&mut self, market: &OrderBook, run: &mut Run) {
        self.poisson.refresh(market, run);
        self.timers.refresh(market, run);
    }
}
