//! Types for settings, which check themselves as they are read.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use tickwalk_book::Side;
use tickwalk_scenario::read_with;

/// Rates and scales stay within these, so that sums and reciprocals of them are finite.
pub(crate) const SMALLEST: f64 = 1e-300;
pub(crate) const LARGEST: f64 = 1e300;

/// Firings per unit of time: zero, or from 1e-300 to 1e300. A clock with the rate zero never fires.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Deserialize)]
#[serde(try_from = "f64")]
pub struct Rate(f64);

/// A number from 1e-300 to 1e300.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Deserialize)]
#[serde(try_from = "f64")]
pub struct Positive(f64);

macro_rules! number {
    ($type:ident) => {
        impl $type {
            /// The number.
            #[inline]
            pub fn get(self) -> f64 {
                self.0
            }
        }

        impl From<$type> for f64 {
            fn from(number: $type) -> f64 {
                number.0
            }
        }
    };
}
number!(Rate);
number!(Positive);

impl TryFrom<f64> for Rate {
    type Error = &'static str;

    fn try_from(value: f64) -> Result<Rate, &'static str> {
        match value {
            0.0 => Ok(Rate(0.0)),
            ..0.0 => Err("use zero or more"),
            SMALLEST..=LARGEST => Ok(Rate(value)),
            _ => Err("use zero, or a number from 1e-300 to 1e300"),
        }
    }
}

impl TryFrom<f64> for Positive {
    type Error = &'static str;

    fn try_from(value: f64) -> Result<Positive, &'static str> {
        match value {
            ..=0.0 => Err("use a number above zero"),
            SMALLEST..=LARGEST => Ok(Positive(value)),
            _ => Err("use a number from 1e-300 to 1e300"),
        }
    }
}

/// A setting for each side. A scenario gives one value for both, or `(buy: .., sell: ..)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PerSide<T> {
    /// For buy orders.
    pub buy: T,
    /// For sell orders.
    pub sell: T,
}

impl<T> std::ops::Index<Side> for PerSide<T> {
    type Output = T;

    #[inline]
    fn index(&self, side: Side) -> &T {
        match side {
            Side::Buy => &self.buy,
            Side::Sell => &self.sell,
        }
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for PerSide<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Sides<T> {
            buy: T,
            sell: T,
        }
        read_with(deserializer, |node, label| {
            if node.has_bare_fields() {
                node.read(label).map(|Sides { buy, sell }| PerSide { buy, sell })
            } else {
                Ok(PerSide { buy: node.read(label)?, sell: node.read(label)? })
            }
        })
    }
}

/// When a run or its warm-up ends, or how far a [`Simulation`](crate::Simulation) goes. If several of the fields are
/// given, the first one to be reached applies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct Stop {
    /// After this much time.
    pub time: Option<f64>,
    /// After this many trades, in all markets together.
    pub trades: Option<u64>,
    /// After this many events, in all markets together.
    pub events: Option<u64>,
}

impl Stop {
    /// After this much time.
    pub fn time(time: f64) -> Stop {
        Stop { time: Some(time), ..Stop::default() }
    }

    /// After this many trades.
    pub fn trades(trades: u64) -> Stop {
        Stop { trades: Some(trades), ..Stop::default() }
    }

    /// After this many events.
    pub fn events(events: u64) -> Stop {
        Stop { events: Some(events), ..Stop::default() }
    }

    /// Whether none of the three is given.
    pub fn is_never(&self) -> bool {
        *self == Stop::default()
    }

    /// Whether a warm-up with this stop takes place. It does if a field is given, and none is reached at once.
    pub(crate) fn takes_time(&self) -> bool {
        !(self.is_never() || self.is_immediate())
    }

    /// Whether it is reached before anything happens.
    pub(crate) fn is_immediate(&self) -> bool {
        self.time.is_some_and(|time| time <= 0.0) || [self.trades, self.events].contains(&Some(0))
    }
}

/// The limits that cut off a run which would otherwise exhaust the machine.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default)]
pub(crate) struct Limits {
    /// Orders in one book.
    pub resting_orders: u32,
    /// Steps in a row with no event among them.
    pub idle_steps: u64,
    /// Steps in a row at one time.
    pub steps_per_instant: u64,
    /// Messages, wake-ups and expiries that wait for their time.
    pub pending_messages: u64,
    /// Bytes, summed over everything that grows as a run goes on.
    pub memory: Option<u64>,
}

impl Limits {
    /// The bytes that a run may hold. Unless `memory` is given, this budget grows in proportion when `resting_orders`
    /// or `pending_messages` is raised above its default.
    pub fn budget(&self) -> u64 {
        let usual = Limits::default();
        let orders = f64::from(self.resting_orders) / f64::from(usual.resting_orders);
        let messages = self.pending_messages as f64 / usual.pending_messages as f64;
        self.memory.unwrap_or((USUAL_BUDGET as f64 * orders.max(messages).max(1.0)) as u64)
    }
}

/// The default budget in bytes. It keeps a run, together with the program itself, under a gigabyte.
pub(crate) const USUAL_BUDGET: u64 = 900_000_000;

impl Default for Limits {
    fn default() -> Self {
        Limits {
            resting_orders: 1_000_000,
            idle_steps: 100_000_000,
            steps_per_instant: 10_000_000,
            pending_messages: 10_000_000,
            memory: None,
        }
    }
}
