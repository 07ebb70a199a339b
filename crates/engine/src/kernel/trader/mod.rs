//! Traders: sources that keep an account and hear of their fills.

mod account;
mod population;
mod turn;

use crate::kernel::messages::Fill;
pub use account::{Account, OpenOrder};
pub use population::Population;
pub use turn::Turn;

/// A trader's strategy. Each run makes new ones.
pub trait Trader: Send + Sync + 'static {
    /// Its clock fired, a market event woke it, or the time came that it had asked for.
    fn wake(&mut self, turn: &mut Turn);

    /// News came that one of its orders traded. Its account already shows it.
    fn filled(&mut self, _turn: &mut Turn, _fill: Fill) {}
}

/// A plain source's closure, as a strategy.
#[derive(Clone)]
pub(crate) struct Act<F>(pub F);

impl<F: FnMut(&mut Turn) + Clone + Send + Sync + 'static> Trader for Act<F> {
    fn wake(&mut self, turn: &mut Turn) {
        (self.0)(turn);
    }
}
