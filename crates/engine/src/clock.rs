//! When sources fire.

use std::sync::Arc;

use bevy_ecs::prelude::Component;
use tickwalk_book::Side;

use crate::market::view::View;
use crate::random::{Stream, Weights};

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

/// A clock of any kind, which drives the sources that it has [claimed](crate::Model::claim).
///
/// Each run starts from a copy of the timer as it was built.
pub trait Timer: Send + Sync + 'static {
    /// When it rings next; infinity for never. Asked at the start, and after each ring once the source
    /// has acted.
    fn schedule(&mut self, dial: &mut Dial) -> f64;

    /// It rings. Returns which of its sources fires, if any.
    fn ring(&mut self, _dial: &mut Dial) -> Option<usize> {
        Some(0)
    }

    /// A rate changed, or it heard something, before it was `due` to ring. Returns the new time.
    fn revise(&mut self, dial: &mut Dial, due: f64) -> f64;

    /// One of the sources that it listens to fired, idle or not.
    fn hear(&mut self, _dial: &mut Dial, _source: usize) {}
}

/// What a [`Timer`] works with.
pub struct Dial<'a> {
    pub(crate) now: f64,
    pub(crate) rng: &'a mut Stream,
    pub(crate) rates: &'a Weights,
    pub(crate) resolution: &'a mut Resolution,
}

/// Waits that the clock's floating-point time could not hold.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Resolution {
    pub lost: u64,
    pub overflowed: bool,
    /// Whether about 1% of the Poisson clocks' waits are below the spacing of times.
    pub is_coarse: bool,
}

impl Resolution {
    #[inline]
    pub fn after(&mut self, now: f64, wait: f64) -> f64 {
        let time = now + wait;
        if !(time > now && time < f64::INFINITY) {
            self.note(time, wait);
        }
        time
    }

    #[cold]
    fn note(&mut self, time: f64, wait: f64) {
        self.overflowed |= time == f64::INFINITY;
        self.lost += u64::from(time.is_finite() && wait > 0.0);
    }
}

impl Dial<'_> {
    /// The time since the start of the warm-up.
    #[inline]
    pub fn now(&self) -> f64 {
        self.now
    }

    /// The time after `wait`. Unlike a plain sum, it lets the engine report waits lost to rounding.
    #[inline]
    pub fn after(&mut self, wait: f64) -> f64 {
        self.resolution.after(self.now, wait)
    }

    /// The timer's own stream.
    #[inline]
    pub fn rng(&mut self) -> &mut Stream {
        self.rng
    }

    /// The rate that a claimed source would have now on its own Poisson clock.
    #[inline]
    pub fn rate(&self, source: usize) -> f64 {
        self.rates.get(source)
    }

    /// The sum of those rates.
    #[inline]
    pub fn total_rate(&self) -> f64 {
        self.rates.total()
    }

    /// Draws a claimed source in proportion to its rate, unless all rates are zero.
    #[inline]
    pub fn pick(&mut self) -> Option<usize> {
        (self.total_rate() > 0.0).then(|| self.rates.pick(self.rng))
    }
}

/// A wait counted in integrated rate, for timers whose sources' rates change on the way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Countdown {
    left: f64,
    since: f64,
    rate: f64,
}

impl Countdown {
    /// Starts to count `amount` down at the dial's total rate. Returns when it would run out.
    #[inline]
    pub fn start(&mut self, dial: &mut Dial, amount: f64) -> f64 {
        *self = Countdown { left: amount, since: dial.now(), rate: dial.total_rate() };
        if self.rate > 0.0 { dial.after(amount / self.rate) } else { f64::INFINITY }
    }

    /// Goes on at the dial's new rate. Returns when it would now run out.
    #[inline]
    pub fn revise(&mut self, dial: &mut Dial) -> f64 {
        self.start(dial, (self.left - self.rate * (dial.now() - self.since)).max(0.0))
    }
}

/// A Poisson clock with a stream of its own, so that paired runs stay in step. This is Anderson's
/// modified next reaction method.
#[derive(Clone, Default)]
pub(crate) struct OwnPoisson(Countdown);

impl Timer for OwnPoisson {
    fn schedule(&mut self, dial: &mut Dial) -> f64 {
        let amount = dial.rng().exponential();
        self.0.start(dial, amount)
    }

    fn revise(&mut self, dial: &mut Dial, _: f64) -> f64 {
        self.0.revise(dial)
    }
}
