//! When sources fire.

mod timer;

use std::sync::Arc;

use bevy_ecs::prelude::Component;
use tickwalk_book::Side;

use crate::kernel::market::View;
pub(crate) use timer::{AnyTimer, OwnPoisson};
pub use timer::{Countdown, Dial, Timer};

pub(crate) type RateFn = Arc<dyn Fn(&View) -> f64 + Send + Sync>;

/// When a source fires, unless a timing plugin takes its clock over.
#[derive(Clone, Component)]
pub struct Clock {
    pub(crate) rate: Intensity,
    pub(crate) needs: Option<Side>,
    pub(crate) first_wake: Option<f64>,
    pub(crate) on_trades: bool,
    pub(crate) on_quotes: bool,
}

#[derive(Clone)]
pub(crate) enum Intensity {
    Constant(f64),
    Following(RateFn),
}

impl Clock {
    fn new(rate: Intensity) -> Clock {
        Clock { rate, needs: None, first_wake: None, on_trades: false, on_quotes: false }
    }

    /// Fires at a constant rate.
    pub fn poisson(rate: impl Into<f64>) -> Clock {
        Clock::new(Intensity::Constant(rate.into()))
    }

    /// Fires at a rate that depends on the market. The engine asks again after everything that happens
    /// there, so `rate` must depend on nothing else.
    pub fn following(rate: impl Fn(&View) -> f64 + Send + Sync + 'static) -> Clock {
        Clock::new(Intensity::Following(Arc::new(rate)))
    }

    /// Fires once, at `time` from the start of the warm-up. The source can go on with
    /// [`Turn::wake_at`](crate::Turn::wake_at).
    pub fn at(time: f64) -> Clock {
        Clock { first_wake: Some(time), ..Clock::poisson(0.0) }
    }

    /// Promises that the source only sends market orders to this side of the book, and so is idle while
    /// that side is empty. The engine then skips those firings, unless a timer depends on them.
    #[must_use]
    pub fn taking_from(self, side: Side) -> Clock {
        Clock { needs: Some(side), ..self }
    }
}
