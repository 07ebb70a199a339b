//! The settings of a population that may differ from market to market.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use tickwalk_scenario::{Error, read_with};

use crate::law::Law;
use crate::random::Stream;

/// One value, or `{"market": value}` for each of a trader's markets.
#[derive(Clone, Debug)]
pub(super) enum ByMarket<T> {
    All(T),
    Each(BTreeMap<String, T>),
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for ByMarket<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read_with(deserializer, |node, label| {
            let is_latency =
                ["to_market", "from_market"].iter().any(|way| node.child(way).is_some());
            if node.has_bare_fields() && !is_latency {
                node.read(label).map(ByMarket::Each)
            } else {
                node.read(label).map(ByMarket::All)
            }
        })
    }
}

impl<T> ByMarket<T> {
    /// Refuses a map whose keys are not exactly these markets. `forms` names what the setting takes besides a map.
    pub fn check(&self, setting: &str, forms: &str, markets: &[&str]) -> Result<(), Error> {
        let ByMarket::Each(values) = self else { return Ok(()) };
        let fits = values.len() == markets.len()
            && markets.iter().all(|&market| values.contains_key(market));

        let remedy = format!(
            "give {forms}, or one for each of the traders' markets: {}",
            markets.join(", ")
        );
        Error::unless(fits, &format!("traders.{setting}"), remedy)
    }

    pub fn get(&self, market: &str) -> &T {
        self.find(market).expect("its markets have been checked")
    }

    pub fn find(&self, market: &str) -> Option<&T> {
        match self {
            ByMarket::All(value) => Some(value),
            ByMarket::Each(values) => values.get(market),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Latency {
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

/// Opening cash or shares. A law gives no negative number, so a debt or a short position must be a fixed number.
#[derive(Clone, Debug)]
pub(super) enum Holding {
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
    pub fn draw(&self, rng: &mut Stream) -> Option<i64> {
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
