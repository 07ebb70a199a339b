//! Traders: sources that keep an account and hear of their fills.

use bevy_ecs::prelude::Component;
use serde::{Deserialize, Deserializer};
use tickwalk_book::{OrderId, Price, Quantity, Side};
use tickwalk_scenario::{Error, read_with};

use crate::clock::Clock;
use crate::law::Law;
use crate::market::Notice;
use crate::random::Stream;
use crate::turn::Turn;

const MAX_COUNT: u32 = 10_000_000;

/// A trader's strategy. Each run makes new ones.
pub trait Trader: Send + Sync + 'static {
    /// Its clock fired, a market event woke it, or the time came that it had asked for.
    fn wake(&mut self, turn: &mut Turn);

    /// News came that one of its orders traded. Its account already shows it.
    fn filled(&mut self, _turn: &mut Turn, _fill: Fill) {}
}

/// One of a trader's orders traded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fill {
    /// The order.
    pub order: OrderId,
    /// Whether the trader bought or sold.
    pub side: Side,
    /// The price of the trade.
    pub price: Price,
    /// The shares traded.
    pub quantity: Quantity,
}

/// An order that a trader has sent, and not yet heard the end of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpenOrder {
    /// The order.
    pub id: OrderId,
    /// Its side.
    pub side: Side,
    /// Its limit, unless it is a market order.
    pub price: Option<Price>,
    /// The shares that remain.
    pub quantity: Quantity,
}

/// What a trader knows of its own affairs. News of its orders arrives after its turn, and after its
/// latency. Nothing stops it from borrowing or selling short.
#[derive(Clone, Debug, Default, Component)]
pub struct Account {
    cash: i64,
    position: i64,
    /// In order of id.
    pub(crate) open: smallvec::SmallVec<[OpenOrder; 2]>,
}

impl Account {
    /// Its money, in ticks.
    #[inline]
    pub fn cash(&self) -> i64 {
        self.cash
    }

    /// Its shares; negative when short.
    #[inline]
    pub fn position(&self) -> i64 {
        self.position
    }

    /// Its open orders, oldest first.
    #[inline]
    pub fn open_orders(&self) -> &[OpenOrder] {
        &self.open
    }

    /// Returns nothing on overflow.
    #[inline]
    pub(crate) fn hear(&mut self, notice: Notice) -> Option<()> {
        let (id, quantity) = match notice {
            Notice::Withdrawn { id, quantity } => (id, quantity),
            Notice::Filled(Fill { order, side, price, quantity }) => {
                let shares = i64::try_from(quantity).ok()? * side.sign();
                self.cash = self.cash.checked_sub(shares.checked_mul(price)?)?;
                self.position = self.position.checked_add(shares)?;
                (order, quantity)
            }
        };
        let open = &mut self.open[..];
        let is_oldest = open.first().is_some_and(|order| order.id == id);
        let Ok(index) =
            (if is_oldest { Ok(0) } else { open.binary_search_by_key(&id, |order| order.id) })
        else {
            return Some(());
        };
        open[index].quantity -= quantity;
        if open[index].quantity == 0 {
            (index + 1..open.len()).for_each(|later| open[later - 1] = open[later]);
            self.open.pop();
        }
        Some(())
    }
}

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
    pub(crate) latency: Latency,
    cash: Law,
    position: Law,
    #[serde(skip)]
    first_wake: Option<f64>,
}

impl Default for Population {
    fn default() -> Self {
        let zero = Law::constant(0.0);
        Population {
            name: None,
            count: 1,
            rate: Law::constant(1.0),
            wake_on: Vec::new(),
            latency: Latency { to_market: zero.clone(), from_market: zero.clone() },
            cash: zero.clone(),
            position: zero,
            first_wake: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
enum MarketEvent {
    Trade,
    Quote,
}

#[derive(Clone, Debug)]
pub(crate) struct Latency {
    pub to_market: Law,
    pub from_market: Law,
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
        Population { rate: Law::constant(0.0), first_wake: Some(time), ..self.clone() }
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
        Clock {
            first_wake: self.first_wake,
            on_trades: self.wake_on.contains(&MarketEvent::Trade),
            on_quotes: self.wake_on.contains(&MarketEvent::Quote),
            ..Clock::poisson(self.rate.as_constant().unwrap_or(1.0))
        }
    }

    /// Returns nothing on overflow.
    pub(crate) fn open(&self, account: &mut Account, rng: &mut Stream) -> Option<()> {
        let whole = |value: f64| (value < i64::MAX as f64).then(|| value.round() as i64);
        account.open.clear();
        account.cash = whole(self.cash.sample(rng))?;
        account.position = whole(self.position.sample(rng))?;
        Some(())
    }
}
