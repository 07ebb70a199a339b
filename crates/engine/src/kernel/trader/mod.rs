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

/// A trader's strategy. Each run makes its strategies anew.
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
    /// The trader's clock fired, a market event woke the trader, or a time came that it had asked for.
    fn wake(&mut self, turn: &mut Turn);

    /// News came that one of the trader's orders traded. The account already shows the fill.
    fn filled(&mut self, turn: &mut Turn, _fill: Fill) {
        *turn.default_hook() = Some(TypeId::of::<Self>());
    }

    /// News came that one of the trader's orders was rejected, was cancelled or expired. That includes the trader's own
    /// cancels. The account already shows the change.
    fn withdrawn(&mut self, turn: &mut Turn, _withdrawal: Withdrawal) {
        *turn.default_hook() = Some(TypeId::of::<Self>());
    }

    /// The trader enters the run. The traders that a run starts with enter in a random order, before the warm-up and
    /// before any clock fires.
    fn at_start(&mut self, turn: &mut Turn) {
        *turn.default_hook() = Some(TypeId::of::<Self>());
    }

    /// The trader's last turn, as it leaves or as the run ends. Its account shows all its fills and cancels, whatever its
    /// latency, though no hook is called for those that it had yet to hear of. Its view of the market is still late.
    ///
    /// A leaver's orders have been cancelled. An order that a leaver sends now trades only if it can do so at once,
    /// which it cannot under latency. At the end of the run, nothing that a trader sends reaches the market.
    fn at_end(&mut self, turn: &mut Turn) {
        *turn.default_hook() = Some(TypeId::of::<Self>());
    }

    /// A copy for a [fork](crate::Simulation::fork), which is `Some(Box::new(self.clone()))` for most traders. If this
    /// returns `None`, a fork repeats the run from its start, which is just as exact but takes longer.
    fn fork(&self) -> Option<Box<dyn Trader>> {
        None
    }
}

/// To be used just after calling a hook. Returns whether the strategy overrides that hook; if not, it gets no more
/// turns for the hook. Types are compared because a strategy's own hook may delegate to the default method of another
/// trader.
pub(crate) fn take_hook_verdict(strategy: &dyn Trader, turn: &mut Turn) -> bool {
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

/// A thinned source: the trial that it runs at each firing, and the strategy that it uses instead when it fires at its
/// exact rate.
pub(crate) struct Thinned<F>(pub F, pub Box<dyn Trader>);

impl<F: Fn(&mut Turn) -> bool + Clone + Send + Sync + 'static> Trader for Thinned<F> {
    fn wake(&mut self, turn: &mut Turn) {
        if !turn.run_trial_if_thinned(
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
