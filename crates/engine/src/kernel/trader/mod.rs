//! Traders: sources that keep an account and hear of their fills.

mod account;
mod population;
mod terms;
mod turn;

use crate::kernel::messages::Fill;
pub use account::{Account, OpenOrder, Total};
pub use population::Population;
pub(crate) use turn::InMarket;
pub use turn::Turn;

/// A trader's strategy. Each run makes new ones.
pub trait Trader: Send + Sync + 'static {
    /// Its clock fired, a market event woke it, or the time came that it had asked for.
    fn wake(&mut self, turn: &mut Turn);

    /// News came that one of its orders traded. Its account already shows it.
    fn filled(&mut self, _turn: &mut Turn, _fill: Fill) {}

    /// A copy for a [fork](crate::Simulation::fork), which is `Some(Box::new(self.clone()))` for most traders.
    /// Without one, a fork repeats the run from its start, which is as exact and takes longer.
    fn fork(&self) -> Option<Box<dyn Trader>> {
        None
    }
}

/// A plain source's closure, as a strategy.
#[derive(Clone)]
pub(crate) struct Act<F>(pub F);

impl<F: FnMut(&mut Turn) + Clone + Send + Sync + 'static> Trader for Act<F> {
    fn wake(&mut self, turn: &mut Turn) {
        (self.0)(turn);
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}

/// The strategy of an agent that never acts by itself.
pub(crate) fn does_nothing() -> Box<dyn Trader> {
    Box::new(Act(|_: &mut Turn| {}))
}
