//! The settings that all traders have.

use serde::{Deserialize, Deserializer};
use tickwalk_scenario::{Error, read_with};

use super::account::Account;
use crate::kernel::clock::Clock;
use crate::kernel::messages::Delays;
use crate::law::Law;
use crate::random::Stream;
use crate::settings::LARGEST;

const MAX_COUNT: u32 = 10_000_000;

/// The settings that all traders have. A trader plugin takes them as `traders: (count: 100, ..)`.
///
/// Where a setting is a law, each trader draws its own value at the start of each run.
#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct Population {
    pub(crate) name: Option<String>,
    pub(crate) count: u32,
    pub(crate) rate: Law,
    wake_on: Vec<MarketEvent>,
    latency: Latency,
    cash: Holding,
    position: Holding,
    #[serde(skip)]
    clock: Option<Clock>,
    #[serde(skip)]
    pub(crate) is_limited: bool,
}

impl Default for Population {
    fn default() -> Self {
        let zero = Law::constant(0.0);
        Population {
            name: None,
            count: 1,
            rate: Law::constant(1.0),
            wake_on: Vec::new(),
            latency: Latency { to_market: zero.clone(), from_market: zero },
            cash: Holding::Fixed(0),
            position: Holding::Fixed(0),
            clock: None,
            is_limited: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
enum MarketEvent {
    Trade,
    Quote,
}

#[derive(Clone, Debug)]
struct Latency {
    to_market: Law,
    from_market: Law,
}

impl<'de> Deserialize<'de> for Latency {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Ways {
            to_market: Law,
            from_market: Law,
        }
        read_with(deserializer, |node, label| {
            if node.has_bare_fields() {
                node.read(label)
                    .map(|Ways { to_market, from_market }| Latency { to_market, from_market })
            } else {
                Ok(Latency { to_market: node.read(label)?, from_market: node.read(label)? })
            }
        })
    }
}

/// Opening cash or shares. A law gives no negative number, so a debt or a short position is a plain one.
#[derive(Clone, Debug)]
enum Holding {
    Fixed(i64),
    Drawn(Law),
}

impl<'de> Deserialize<'de> for Holding {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read_with(deserializer, |node, label| {
            if !node.is_number() {
                return node.read(label).map(Holding::Drawn);
            }
            let number = node.read(label).or_else(|_| {
                whole(node.read(label)?)
                    .ok_or_else(|| Error::new("use a number from -9e18 to 9e18"))
            });
            number.map(Holding::Fixed)
        })
    }
}

impl Holding {
    fn draw(&self, rng: &mut Stream) -> Option<i64> {
        match self {
            Holding::Fixed(number) => Some(*number),
            Holding::Drawn(law) => whole(law.sample(rng)),
        }
    }
}

/// The nearest whole number, if it fits.
fn whole(value: f64) -> Option<i64> {
    (value.abs() < i64::MAX as f64).then(|| value.round() as i64)
}

impl Population {
    /// `count` traders with no latency, who each wake at `rate`.
    pub fn new(count: usize, rate: f64) -> Population {
        Population {
            count: count.try_into().unwrap_or(u32::MAX),
            rate: Law::constant(rate),
            ..Population::default()
        }
    }

    /// How many traders there are.
    pub fn count(&self) -> usize {
        self.count as usize
    }

    /// The same population with no clock: its traders wake at `time` from the start of the warm-up, and
    /// from then on when they ask to, or on market events.
    #[must_use]
    pub fn waking_at(&self, time: f64) -> Population {
        self.with_clock(Clock::at(time))
    }

    /// The same population with this clock for each trader, in place of its `rate`.
    #[must_use]
    pub fn with_clock(&self, clock: Clock) -> Population {
        Population { rate: Law::constant(0.0), clock: Some(clock), ..self.clone() }
    }

    /// The same population, whose traders cannot cancel, reduce or replace the orders of others. Such a request
    /// is a miss.
    #[must_use]
    pub fn limited_to_own_orders(&self) -> Population {
        Population { is_limited: true, ..self.clone() }
    }

    /// Whether orders or news take any time.
    pub(crate) fn has_latency(&self) -> bool {
        [&self.latency.to_market, &self.latency.from_market].iter().any(|law| law.mean() > 0.0)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        Error::unless(self.count <= MAX_COUNT, "traders.count", format!("use {MAX_COUNT} or fewer"))
    }

    /// A drawn rate is each trader's weight on a clock of rate 1.
    pub(crate) fn clock(&self) -> Clock {
        let mut clock =
            self.clock.clone().unwrap_or(Clock::poisson(self.rate.as_constant().unwrap_or(1.0)));
        clock.on_trades = self.wake_on.contains(&MarketEvent::Trade);
        clock.on_quotes = self.wake_on.contains(&MarketEvent::Quote);
        clock
    }

    /// A trader's weight on the population's clock, unless all have one rate.
    pub(crate) fn draw_rate(&self, rng: &mut Stream) -> Option<f64> {
        self.rate.as_constant().is_none().then(|| self.rate.sample(rng).min(LARGEST))
    }

    pub(crate) fn draw_delays(&self, rng: &mut Stream) -> Delays {
        let Latency { to_market, from_market } = &self.latency;
        Delays { to_market: to_market.sample(rng), from_market: from_market.sample(rng) }
    }

    /// Returns nothing on overflow.
    pub(crate) fn open(&self, account: &mut Account, rng: &mut Stream) -> Option<()> {
        account.reopen(self.cash.draw(rng)?, self.position.draw(rng)?);
        Some(())
    }
}
