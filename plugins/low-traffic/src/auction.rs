//! The settings of the auction.

use std::ops::Range;

use tickwalk_engine::prelude::*;

/// The paper's auction. Prices are numbered from 0 here.
#[derive(Clone, Debug)]
pub(crate) struct Auction {
    pub lowest: Price,
    pub prices: usize,
    pub window: usize,
    /// Rates are averages over the phases of the flow.
    pub limit_rate: PerSide<f64>,
    pub market_rate: PerSide<f64>,
    /// Uniform if there is none.
    pub opening: Option<usize>,
    /// The prices strictly between the barriers.
    pub inside: Range<usize>,
}

impl Auction {
    /// Limit orders per unit of time. At low traffic, each is a trade.
    pub fn limit_total(&self) -> f64 {
        self.limit_rate.buy + self.limit_rate.sell
    }

    /// Firings per unit of time, idle ones included: the paper's 2(lambda + mu).
    pub fn total(&self) -> f64 {
        self.limit_total() + self.market_rate.buy + self.market_rate.sell
    }

    /// Where a limit order may go, given the best `opposite` price and the `last`. That may be nowhere.
    #[inline]
    pub fn room(&self, side: Side, opposite: Option<u32>, last: u32) -> Range<u32> {
        let (anchor, gap) = (opposite.unwrap_or(last), u32::from(opposite.is_some()));
        let window = self.window as u32;
        match side {
            Side::Buy => anchor.saturating_sub(window)..anchor + 1 - gap,
            Side::Sell => anchor + gap..(anchor + window + 1).min(self.prices as u32),
        }
    }

    pub fn opening_chance(&self, price: usize) -> f64 {
        self.opening.map_or(1.0 / self.prices as f64, |opening| f64::from(opening == price))
    }

    /// The possible opening prices, with their probabilities.
    pub fn openings(&self) -> impl Iterator<Item = (usize, f64)> {
        let prices = self.opening.map_or(0..self.prices, |price| price..price + 1);
        let chance = 1.0 / prices.len() as f64;
        prices.map(move |price| (price, chance))
    }
}
