//! When sources fire.

mod pace;
mod timer;

use std::sync::Arc;

use bevy_ecs::prelude::Component;
use tickwalk_book::Side;

use crate::kernel::market::View;
use crate::law::Law;
pub use pace::Pace;
pub(crate) use timer::{AnyTimer, Course, OwnPoisson, OwnWaits};
pub use timer::{Countdown, Dial, Timer};

pub(crate) type RateFn = Arc<dyn Fn(&View) -> f64 + Send + Sync>;

/// When a source fires, unless a timing plugin takes its clock over.
///
/// A clock is also a component of each source and trader. A [timed system](crate::Model::system) changes the clock's
/// rate through that component: see [`set_factor`](Self::set_factor).
///
/// ```
/// use tickwalk_engine::prelude::*;
///
/// let random = Clock::poisson(2.0); // twice in a unit of time, on average
/// let regular = Clock::every(60.0);
/// let scheduled = Clock::at_each([0.0, 390.0]);
/// let reactive = Clock::following(|market| if market.best(Side::Buy).is_none() { 5.0 } else { 1.0 });
/// ```
#[derive(Clone, Debug, Component)]
#[component(summary_tick)]
pub struct Clock {
    pub(crate) rate: Intensity,
    pub(crate) needs: Option<Side>,
    /// Fixed times at which the clock fires. No timing plugin moves them.
    pub(crate) timetable: Option<Arc<[f64]>>,
    /// The law of the waits, if the clock is not Poisson. `rate` is then for a timer that takes the clock over.
    pub(crate) waits: Option<Arc<Law>>,
    /// Whether its source may choose each wait.
    pub(crate) is_adjustable: bool,
    pub(crate) is_passive: bool,
    pub(crate) is_at_book: bool,
    pub(crate) on_trades: bool,
    pub(crate) on_quotes: bool,
    pub(crate) on_jumps: bool,
    factor: f64,
    /// The group on whose entities the engine put this clock. It exposes a clock that a system has put in this one's
    /// place, which the engine would not follow.
    pub(crate) placed_for: Option<u32>,
}

#[derive(Clone)]
pub(crate) enum Intensity {
    Constant(f64),
    Following(RateFn),
}

impl std::fmt::Debug for Intensity {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Intensity::Constant(rate) => rate.fmt(f),
            Intensity::Following(_) => f.write_str("following the market"),
        }
    }
}

impl Clock {
    fn new(rate: Intensity) -> Clock {
        let (needs, timetable, waits, is_adjustable, on_trades, on_quotes) = Default::default();
        Clock {
            rate,
            needs,
            timetable,
            waits,
            is_adjustable,
            on_trades,
            on_quotes,
            on_jumps: false,
            is_passive: false,
            is_at_book: false,
            factor: 1.0,
            placed_for: None,
        }
    }

    /// Whether trades, quotes or jumps of the value also wake the clock's traders.
    pub(crate) fn waits_for_news(&self) -> bool {
        self.on_trades || self.on_quotes || self.on_jumps
    }

    /// Fires at a constant rate.
    pub fn poisson(rate: impl Into<f64>) -> Clock {
        Clock::new(Intensity::Constant(rate.into()))
    }

    /// Fires at a rate that depends on the market. The engine calls `rate` again after everything that happens in the
    /// market, so `rate` must depend on nothing else.
    pub fn following(rate: impl Fn(&View) -> f64 + Send + Sync + 'static) -> Clock {
        Clock::new(Intensity::Following(Arc::new(rate)))
    }

    /// Fires after each wait. A wait is drawn from `law`, unless the source chooses it with
    /// [`Turn::next_wait`](crate::Turn::next_wait).
    ///
    /// The waits are in the clock's own time, so `TimeOfDay` stretches them and `Hawkes` adds firings between them.
    /// `Renewal` and `SemiMarkov` replace the waits, and use `law` only to find the mean wait.
    pub fn waits(law: Law) -> Clock {
        let typical = if law.mean().is_finite() { law.mean() } else { law.scale().unwrap_or(1.0) };
        Clock { waits: Some(Arc::new(law)), is_adjustable: true, ..Clock::poisson(1.0 / typical) }
    }

    /// Fires at `period`, twice that and so on, from the start of the warm-up.
    pub fn every(period: impl Into<f64>) -> Clock {
        Clock { is_adjustable: false, ..Clock::waits(Law::constant(period.into())) }
    }

    /// Fires once, at `time` from the start of the warm-up. The source can go on with
    /// [`Turn::wake_at`](crate::Turn::wake_at). No timing plugin moves such times. Use [`Clock::waits`] for a flow that
    /// should obey timing plugins.
    pub fn at(time: f64) -> Clock {
        Clock::at_each([time])
    }

    /// Like [`Clock::at`], for any number of times.
    pub fn at_each(times: impl IntoIterator<Item = f64>) -> Clock {
        Clock { timetable: Some(times.into_iter().collect()), ..Clock::poisson(0.0) }
    }

    /// Promises that the source only sends market orders to this side of the book, and so is idle while
    /// that side is empty. The engine then gives it no turn for those firings.
    #[must_use]
    pub fn taking_from(self, side: Side) -> Clock {
        Clock { needs: Some(side), ..self }
    }

    /// For a plain source that must see the effect of each request at once. The clock's times are taken to be the times
    /// at which the requests reach the book, so no rule [holds](crate::Rule::hold) the requests.
    #[must_use]
    pub fn at_book(self) -> Clock {
        Clock { is_at_book: true, ..self }
    }

    /// For a [timed system](crate::Model::system) on [`Clock::every`]. Promises that once the system has run without
    /// causing a trade, it will cause none until something else has happened. The clock then does not keep a dead
    /// market going.
    #[must_use]
    pub fn passive(self) -> Clock {
        Clock { is_passive: true, ..self }
    }

    /// What its rate is multiplied by; 1 unless it has been set.
    pub fn factor(&self) -> f64 {
        self.factor
    }

    /// Makes the clock run `factor` times as fast as it was built to, from now on. Zero stops it.
    ///
    /// Like `TimeOfDay`, this works under any timing plugin, and moves no wake-up. If the sources on one timer have
    /// different factors, the factors change their [rates](Dial::rate) and not the timer's speed.
    ///
    /// # Panics
    /// If `factor` is not from 0 to 1e100. The engine reports that as a failed run.
    pub fn set_factor(&mut self, factor: f64) {
        assert!((0.0..=1e100).contains(&factor), "a clock's factor is {factor:?}; use 0 to 1e100");
        self.factor = factor + 0.0;
    }
}
