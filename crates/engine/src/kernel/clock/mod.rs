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
/// It is also a component of each source and trader, through which a [timed system](crate::Model::system) changes
/// its rate: see [`set_factor`](Self::set_factor).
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
    /// Set times, which no timing plugin moves.
    pub(crate) timetable: Option<Arc<[f64]>>,
    /// The law of its waits, in place of a Poisson clock's. `rate` is then for a timer that takes it over.
    pub(crate) waits: Option<Arc<Law>>,
    /// Whether its source may choose each wait.
    pub(crate) is_adjustable: bool,
    pub(crate) is_passive: bool,
    pub(crate) is_at_book: bool,
    pub(crate) on_trades: bool,
    pub(crate) on_quotes: bool,
    pub(crate) on_jumps: bool,
    factor: f64,
    /// The group on whose entities the engine put it. The engine does not follow one that a system puts in its place.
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

    /// Whether some kind of news wakes its traders too.
    pub(crate) fn waits_for_news(&self) -> bool {
        self.on_trades || self.on_quotes || self.on_jumps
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

    /// Fires after each wait. A wait is drawn from `law`, unless the source chooses it with
    /// [`Turn::next_wait`](crate::Turn::next_wait).
    ///
    /// The waits are in the clock's own time, so `TimeOfDay` stretches them and `Hawkes` adds firings between them.
    /// `Renewal` and `SemiMarkov` replace them, and take `law` for the mean wait.
    pub fn waits(law: Law) -> Clock {
        let typical = if law.mean().is_finite() { law.mean() } else { law.scale().unwrap_or(1.0) };
        Clock { waits: Some(Arc::new(law)), is_adjustable: true, ..Clock::poisson(1.0 / typical) }
    }

    /// Fires at `period`, twice that and so on, from the start of the warm-up.
    pub fn every(period: impl Into<f64>) -> Clock {
        Clock { is_adjustable: false, ..Clock::waits(Law::constant(period.into())) }
    }

    /// Fires once, at `time` from the start of the warm-up. The source can go on with
    /// [`Turn::wake_at`](crate::Turn::wake_at). No timing plugin moves such times; [`Clock::waits`] is for a flow
    /// that should obey them.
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

    /// For a plain source that must see the effect of each request at once. Its times are those at which its requests reach
    /// the book, so no rule [holds](crate::Rule::hold) them.
    #[must_use]
    pub fn at_book(self) -> Clock {
        Clock { is_at_book: true, ..self }
    }

    /// For a [timed system](crate::Model::system) on [`Clock::every`]. It promises that after a call that leads to no
    /// trade, no later call will lead to one until something else has happened. The clock then does not keep a dead market
    /// going.
    #[must_use]
    pub fn passive(self) -> Clock {
        Clock { is_passive: true, ..self }
    }

    /// What its rate is multiplied by; 1 unless it has been set.
    pub fn factor(&self) -> f64 {
        self.factor
    }

    /// Makes it run `factor` times as fast as it was built to, from now on. Zero stops it.
    ///
    /// This works under any timing plugin, as `TimeOfDay` does, and like that it moves no wake-up. Where only
    /// some of the sources on one timer change, their [rates](Dial::rate) do.
    ///
    /// # Panics
    /// If `factor` is not from 0 to 1e100. The engine reports that as a failed run.
    pub fn set_factor(&mut self, factor: f64) {
        assert!((0.0..=1e100).contains(&factor), "a clock's factor is {factor:?}; use 0 to 1e100");
        self.factor = factor + 0.0;
    }
}
