//! What can be fitted.

use std::str::FromStr;

/// What to fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FitModel {
    /// The laws for `Renewal`, ranked by AIC.
    Waits,
    /// Base rates, and an exponential kernel between each two kinds of order.
    Hawkes,
    /// Rates by distance from the opposite quote.
    ContStoikovTalreja,
    /// The tables of `EventChain`.
    EventChain,
}

impl FromStr for FitModel {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, &'static str> {
        match name.to_lowercase().replace(['-', '_'], "").as_str() {
            "waits" => Ok(FitModel::Waits),
            "hawkes" => Ok(FitModel::Hawkes),
            "contstoikovtalreja" => Ok(FitModel::ContStoikovTalreja),
            "eventchain" => Ok(FitModel::EventChain),
            _ => Err("use waits, hawkes, cont-stoikov-talreja or event-chain"),
        }
    }
}

/// Whose times to fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Events {
    /// Limit orders, market orders and cancels, each by side.
    #[default]
    All,
    /// Market orders, with both sides as one stream.
    Market,
}

impl FromStr for Events {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, &'static str> {
        match name.to_lowercase().as_str() {
            "all" => Ok(Events::All),
            "market" => Ok(Events::Market),
            _ => Err("use all or market"),
        }
    }
}
