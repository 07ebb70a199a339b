//! The settings that all traders have.

use serde::Deserialize;
use tickwalk_scenario::Error;

use super::account::Account;
use super::private_values::PrivateValues;
use super::terms::{ByMarket, Holding, Latency};
use crate::kernel::clock::Clock;
use crate::kernel::messages::Delays;
use crate::law::Law;
use crate::random::Stream;
use crate::settings::{LARGEST, Rate};
use crate::tail::Tail;

pub(crate) const MAX_COUNT: u32 = 10_000_000;

/// The settings that all traders have. A trader plugin takes them as `traders: (count: 100, ..)`.
///
/// Where a setting is a law, each trader draws its own value as it enters a run.
///
/// ```
/// use tickwalk_engine::prelude::*;
///
/// /// A scenario writes `Buyers(traders: (count: 50, rate: 0.1, latency: 0.02))`.
/// #[derive(Deserialize)]
/// struct Buyers {
///     #[serde(default)]
///     traders: Population,
/// }
///
/// struct Buyer;
///
/// impl Trader for Buyer {
///     fn wake(&mut self, turn: &mut Turn) {
///         turn.submit(Order::market(Side::Buy, 1));
///     }
/// }
///
/// impl Plugin for Buyers {
///     const NAME: &str = "Buyers";
///
///     fn build(&self, model: &mut Model) -> Result<(), Error> {
///         model.traders("buyer", &self.traders, |_rng, _number| Buyer);
///         Ok(())
///     }
/// }
/// ```
#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct Population {
    pub(crate) name: Option<String>,
    pub(crate) count: u32,
    pub(crate) rate: Law,
    wake_on: Vec<MarketEvent>,
    tape: bool,
    latency: ByMarket<Latency>,
    cash: ByMarket<Holding>,
    position: ByMarket<Holding>,
    pub(crate) private_values: Option<PrivateValues>,
    pub(crate) arrivals: Rate,
    pub(crate) lifetime: Option<Law>,
    #[serde(skip)]
    pub(crate) markets: Vec<String>,
    #[serde(skip)]
    clock: Option<Clock>,
    #[serde(skip)]
    pub(crate) is_limited_to_own_orders: bool,
    #[serde(skip)]
    pub(crate) is_closed: bool,
}

impl Default for Population {
    fn default() -> Self {
        let zero = Law::constant(0.0);
        Population {
            name: None,
            count: 1,
            rate: Law::constant(1.0),
            wake_on: Vec::new(),
            tape: false,
            latency: ByMarket::All(Latency { to_market: zero.clone(), from_market: zero }),
            cash: ByMarket::All(Holding::Fixed(0)),
            position: ByMarket::All(Holding::Fixed(0)),
            private_values: None,
            arrivals: Rate::default(),
            lifetime: None,
            markets: Vec::new(),
            clock: None,
            is_limited_to_own_orders: false,
            is_closed: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
enum MarketEvent {
    Trade,
    Quote,
    News,
}

impl Population {
    /// The heavier tail of the two laws that can make one trader far larger than another in a market: the rate and the
    /// opening position.
    pub(crate) fn tail_in(&self, market: &str) -> Tail {
        match self.position.find(market) {
            Some(Holding::Drawn(position)) => self.rate.tail().heavier(position.tail()),
            _ => self.rate.tail(),
        }
    }

    /// `count` traders with no latency, who each wake at `rate`.
    pub fn new(count: usize, rate: f64) -> Population {
        Population {
            count: count.try_into().unwrap_or(u32::MAX),
            rate: Law::constant(rate),
            ..Population::default()
        }
    }

    /// The name that the scenario gives the population, if any.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Whether its traders have [private values](super::Turn::private_value).
    pub fn has_private_values(&self) -> bool {
        self.private_values.is_some()
    }

    pub(crate) fn private_bytes(&self) -> u64 {
        self.private_values.map_or(0, PrivateValues::bytes)
    }

    /// How many traders a run starts with.
    pub fn count(&self) -> usize {
        self.count as usize
    }

    /// The name of the trader whose number is `member`. `name` is the population's name, unless its settings give
    /// another.
    #[doc(hidden)]
    pub fn trader_name(&self, name: &str, member: usize) -> String {
        let name = self.name().unwrap_or(name);
        if member == 0 && self.has_lone_founder() {
            name.into()
        } else {
            format!("{name}_{member}")
        }
    }

    /// Whether the population stays empty unless someone spawns into it.
    pub(crate) fn is_dormant(&self) -> bool {
        self.count == 0 && self.arrivals.get() == 0.0
    }

    /// Whether the first trader has the population's name, with no number added.
    pub(crate) fn has_lone_founder(&self) -> bool {
        self.count == 1 && self.arrivals.get() == 0.0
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

    /// The same population, which also wakes when others move the best quotes.
    #[must_use]
    pub fn waking_on_quotes(&self) -> Population {
        Population { wake_on: [&self.wake_on[..], &[MarketEvent::Quote]].concat(), ..self.clone() }
    }

    /// The same population, which also wakes after others' trades.
    #[must_use]
    pub fn waking_on_trades(&self) -> Population {
        Population { wake_on: [&self.wake_on[..], &[MarketEvent::Trade]].concat(), ..self.clone() }
    }

    /// The same population, which also wakes at each jump of the [fundamental value](crate::Model::fundamental).
    #[must_use]
    pub fn waking_on_news(&self) -> Population {
        Population { wake_on: [&self.wake_on[..], &[MarketEvent::News]].concat(), ..self.clone() }
    }

    /// The same population, whose turns are given the [trades](super::Turn::trades).
    #[must_use]
    pub fn reading_trades(&self) -> Population {
        Population { tape: true, ..self.clone() }
    }

    pub(crate) fn reads_trades(&self) -> bool {
        self.tape || self.wake_on.contains(&MarketEvent::Trade)
    }

    /// The same population, whose traders cannot cancel, reduce or replace the orders of others. Such a request
    /// is a miss.
    #[must_use]
    pub fn limited_to_own_orders(&self) -> Population {
        Population { is_limited_to_own_orders: true, ..self.clone() }
    }

    /// The same population, which refuses `arrivals` and `spawn`. Use it in a plugin that has a role for each of its
    /// `count` traders and no role for any more.
    #[must_use]
    pub fn closed_to_newcomers(&self) -> Population {
        Population { is_closed: true, ..self.clone() }
    }

    /// The same population with an account and a latency in each of these markets. [`Turn::on`](super::Turn::on)
    /// reaches the markets, and `latency`, `cash` and `position` may then be maps by market.
    ///
    /// The traders' clocks are in the plugin's own market, which must be among these. If the plugin has a setting
    /// `markets`, a scenario may leave `market` out, and the plugin's own market is then the first of `markets`.
    #[must_use]
    pub fn in_markets(&self, markets: &[impl AsRef<str>]) -> Population {
        Population {
            markets: markets.iter().map(|market| market.as_ref().into()).collect(),
            ..self.clone()
        }
    }

    /// Whether its traders may start with any cash or shares in a market. This may be asked before the settings are
    /// checked.
    pub(crate) fn has_holdings(&self, market: &str) -> bool {
        [&self.cash, &self.position]
            .into_iter()
            .any(|holding| !matches!(holding.find(market), Some(Holding::Fixed(0))))
    }

    /// How late its traders see a market.
    pub(crate) fn delay_of_news(&self, market: &str) -> &Law {
        &self.latency.get(market).from_market
    }

    /// How much of a market's past to keep for newcomers, whose latencies are not known when a run starts.
    pub(crate) fn likely_longest_delay(&self, market: &str) -> f64 {
        let law = self.delay_of_news(market);
        if let Some(delay) = law.as_constant() {
            return delay;
        }
        // Under a heavy tail, the longest of many draws is so long that the market would keep its whole past. So few
        // are drawn unless the population has arrivals, since otherwise a newcomer may never come.
        let draws = if self.arrivals.get() > 0.0 || law.variance().is_finite() { 1024 } else { 4 };
        let rng = &mut Stream::from_seed(0);
        let longest = (0..draws).map(|_| law.sample(rng)).fold(f64::MIN_POSITIVE, f64::max);
        if self.is_closed { 0.0 } else { 3.0 * longest }
    }

    pub(crate) fn check(&self, markets: &[&str]) -> Result<(), Error> {
        Error::unless(
            self.count <= MAX_COUNT,
            "traders.count",
            format!("use {MAX_COUNT} or fewer"),
        )?;
        let remedy = "this plugin takes no newcomers; leave it out";
        Error::unless(!self.is_closed || self.arrivals.get() == 0.0, "traders.arrivals", remedy)?;
        let is_alive = self.lifetime.as_ref().is_none_or(|lifetime| lifetime.mean() > 0.0);
        Error::unless(is_alive, "traders.lifetime", "use a time above zero, or leave it out")?;
        self.private_values.map_or(Ok(()), PrivateValues::check)?;
        self.latency.check("latency", "one value, `(to_market: .., from_market: ..)`", markets)?;
        self.cash.check("cash", "one value", markets)?;
        self.position.check("position", "one value", markets)
    }

    /// The population's clock. If the traders draw their rates, the clock has rate 1 and each trader's rate is its
    /// weight on that clock.
    pub(crate) fn clock(&self) -> Clock {
        let mut clock =
            self.clock.clone().unwrap_or(Clock::poisson(self.rate.as_constant().unwrap_or(1.0)));
        clock.on_trades = self.wake_on.contains(&MarketEvent::Trade);
        clock.on_quotes = self.wake_on.contains(&MarketEvent::Quote);
        clock.on_jumps = self.wake_on.contains(&MarketEvent::News);
        clock
    }

    /// The latency, cash and shares that all its traders start with in a market. `None` if the traders draw any of
    /// those or their rate, or if they have a lifetime.
    pub(crate) fn common_terms(&self, market: &str) -> Option<(Delays, i64, i64)> {
        let Latency { to_market, from_market } = self.latency.get(market);
        let delays =
            Delays { to_market: to_market.as_constant()?, from_market: from_market.as_constant()? };
        match (
            self.cash.get(market),
            self.position.get(market),
            self.rate.as_constant(),
            &self.lifetime,
        ) {
            (&Holding::Fixed(cash), &Holding::Fixed(position), Some(_), None) => {
                Some((delays, cash, position))
            }
            _ => None,
        }
    }

    /// A trader's weight on the population's clock, unless all have one rate.
    pub(crate) fn draw_rate(&self, rng: &mut Stream) -> Option<f64> {
        self.rate.as_constant().is_none().then(|| self.rate.sample(rng).min(LARGEST))
    }

    pub(crate) fn draw_delays(&self, market: &str, rng: &mut Stream) -> Delays {
        let Latency { to_market, from_market } = self.latency.get(market);
        Delays { to_market: to_market.sample(rng), from_market: from_market.sample(rng) }
    }

    /// Resets the account to a trader's opening cash and shares in a market. Returns `None` on overflow.
    pub(crate) fn open(&self, market: &str, account: &mut Account, rng: &mut Stream) -> Option<()> {
        account.reopen(self.cash.get(market).draw(rng)?, self.position.get(market).draw(rng)?);
        Some(())
    }
}
