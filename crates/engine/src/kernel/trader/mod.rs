//! Traders: sources that keep an account and hear of their fills.

mod account;
mod open_orders;
mod population;
mod private_values;
mod seat;
mod surroundings;
mod terms;
mod turn;

use std::any::{Any, TypeId};

use crate::kernel::messages::{Fill, Withdrawal};
pub use account::{Account, Total};
pub use open_orders::OpenOrder;
pub(crate) use population::MAX_COUNT;
pub use population::Population;
pub(crate) use seat::Seat;
pub(crate) use surroundings::{Readable, Surroundings};
pub use turn::Turn;
pub(crate) use turn::{Firing, InMarket};

/// A trader's strategy. Each run makes new ones.
///
/// ```
/// use tickwalk_engine::prelude::*;
///
/// /// Buys a share, and offers it for two ticks more than it paid.
/// #[derive(Clone)]
/// struct Scalper;
///
/// impl Trader for Scalper {
///     fn wake(&mut self, turn: &mut Turn) {
///         if turn.account().position() == 0 {
///             turn.submit(Order::market(Side::Buy, 1));
///         }
///     }
///
///     fn filled(&mut self, turn: &mut Turn, fill: Fill) {
///         if fill.side == Side::Buy {
///             turn.submit(Order::limit(Side::Sell, fill.price + 2, fill.quantity));
///         }
///     }
///
///     fn fork(&self) -> Option<Box<dyn Trader>> {
///         Some(Box::new(self.clone()))
///     }
/// }
/// ```
pub trait Trader: Any + Send + Sync {
    /// Its clock fired, a market event woke it, or the time came that it had asked for.
    fn wake(&mut self, turn: &mut Turn);

    /// News came that one of its orders traded. Its account already shows it.
    fn filled(&mut self, turn: &mut Turn, _fill: Fill) {
        *turn.default_hook() = Some(TypeId::of::<Self>());
    }

    /// News came that one of its orders was rejected, cancelled or expired, by its own doing too. Its account already
    /// shows it.
    fn withdrawn(&mut self, turn: &mut Turn, _withdrawal: Withdrawal) {
        *turn.default_hook() = Some(TypeId::of::<Self>());
    }

    /// It enters. For the traders that a run starts with, that is before the warm-up and before any clock fires, and
    /// they go in a random order.
    fn at_start(&mut self, turn: &mut Turn) {
        *turn.default_hook() = Some(TypeId::of::<Self>());
    }

    /// Its last turn, as it leaves or as the run ends. Its account shows all its fills, whatever its latency.
    ///
    /// A leaver's orders have been cancelled. One that it sends now trades only if it can do so at once, and so not
    /// under latency. At the end of the run, nothing that it sends reaches the market.
    fn at_end(&mut self, turn: &mut Turn) {
        *turn.default_hook() = Some(TypeId::of::<Self>());
    }

    /// A copy for a [fork](crate::Simulation::fork), which is `Some(Box::new(self.clone()))` for most traders.
    /// Without one, a fork repeats the run from its start, which is as exact and takes longer.
    fn fork(&self) -> Option<Box<dyn Trader>> {
        None
    }
}

/// Follows a call of a hook, and tells whether the strategy has its own. One that has not is spared further turns for
/// it. The type shows whether the default was the strategy's, or that of another trader to which it passed the call.
pub(crate) fn has_own_hook(strategy: &dyn Trader, turn: &mut Turn) -> bool {
    turn.default_hook().take() != Some((strategy as &dyn Any).type_id())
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

/// A source with a trial, and with its strategy for when it fires at its exact rate.
pub(crate) struct Thinned<F>(pub F, pub Box<dyn Trader>);

impl<F: Fn(&mut Turn) -> bool + Clone + Send + Sync + 'static> Trader for Thinned<F> {
    fn wake(&mut self, turn: &mut Turn) {
        if !turn.as_trial(
            #[inline(always)]
            |turn| (self.0)(turn),
        ) {
            self.1.wake(turn);
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(Thinned(self.0.clone(), self.1.fork()?)))
    }
}

/// The strategy of an agent that never acts by itself.
pub(crate) fn does_nothing() -> Box<dyn Trader> {
    Box::new(Act(|_: &mut Turn| {}))
}
