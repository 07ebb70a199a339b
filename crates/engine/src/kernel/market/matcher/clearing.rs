//! Finds the price of an auction. It reads only the levels that trade, and two more levels of each side.

use std::ops::RangeInclusive;

use tickwalk_book::{Price, Quantity, Side};

use crate::kernel::market::rule::Auction;

/// The demand curve or the supply curve. Its levels are read from the book only as they are needed.
pub(in crate::kernel::market) struct Curve<L> {
    side: Side,
    /// A step for each price read so far: the price, and the total shares at that price or better. The first step is
    /// for market orders, and has no price.
    steps: Vec<(Option<Price>, Quantity)>,
    unread: L,
}

impl<L: Iterator<Item = (Price, Quantity)>> Curve<L> {
    pub fn new(side: Side, market_orders: Quantity, levels: L) -> Self {
        Curve { side, steps: vec![(None, market_orders)], unread: levels }
    }

    fn read(&mut self) -> Option<()> {
        let (price, shares) = self.unread.next()?;
        self.steps.push((Some(price), self.steps[self.steps.len() - 1].1 + shares));
        Some(())
    }

    /// The step that contains the next share to trade, once `shares` have traded.
    fn step_after(&mut self, shares: Quantity) -> Option<(Option<Price>, Quantity)> {
        while self.steps[self.steps.len() - 1].1 <= shares {
            self.read()?;
        }
        self.steps.last().copied()
    }

    /// The best limit price that still has shares, once `traded` shares have traded.
    fn best_left(&self, traded: Quantity) -> Option<Price> {
        self.steps.iter().find_map(|&(limit, shares)| limit.filter(|_| shares > traded))
    }

    fn at(&self, price: Price) -> Quantity {
        let accepts = |step: &(Option<Price>, _)| {
            step.0.is_none_or(|limit| (limit - price) * self.side.sign() >= 0)
        };
        self.steps[self.steps.partition_point(accepts) - 1].1
    }
}

/// Works out an auction. The surplus at a price is the demand there less the supply. The price is chosen in this order:
///
/// 1. Keep the prices that give the most volume.
/// 2. Of those, keep the prices whose surplus is nearest to zero.
/// 3. Take the highest if the surplus is of buyers, the lowest if it is of sellers, and otherwise the nearest to
///    `last`. Where market orders alone leave the surplus, no limit says how high or low to go, so take the nearest to
///    `last`.
/// 4. If that price would leave shares unfilled at a better limit, move the price to that limit.
pub(in crate::kernel::market) fn clear<L: Iterator<Item = (Price, Quantity)>>(
    [mut demand, mut supply]: [Curve<L>; 2],
    prices: RangeInclusive<Price>,
    last: Price,
) -> Auction {
    // The prices with the most volume lie between the limits of the last buyer and the last seller who trade.
    let (mut quantity, mut bid, mut ask) = (0, None, None);
    while let Some((buy, sell)) = demand.step_after(quantity).zip(supply.step_after(quantity))
        && buy.0.zip(sell.0).is_none_or(|(bid, ask)| bid >= ask)
    {
        (quantity, bid, ask) = (buy.1.min(sell.1), buy.0, sell.0);
    }
    if quantity == 0 {
        return Auction::default();
    }
    // Beyond the second level that does not trade, the surplus only grows.
    for curve in [&mut demand, &mut supply] {
        curve.read().and_then(|()| curve.read());
    }
    let (lowest, highest) = (ask.unwrap_or(*prices.start()), bid.unwrap_or(*prices.end()));
    let limits = demand.steps.iter().chain(&supply.steps).filter_map(|step| step.0);
    let edges = limits.flat_map(|limit| limit - 1..=limit + 1).chain([lowest, highest]);
    let surplus = |price: Price| demand.at(price) as i64 - supply.at(price) as i64;
    let edges: Vec<_> = edges
        .filter(|price| (lowest..=highest).contains(price))
        .map(|price| (surplus(price).abs(), price))
        .collect();
    let (least, low) = edges.iter().copied().min().expect("the ends are among them");
    let high = edges.iter().filter(|edge| edge.0 == least).fold(low, |high, edge| high.max(edge.1));
    let price = if surplus(high) > 0 && (bid.is_some() || high < highest) {
        high
    } else if surplus(low) < 0 && (ask.is_some() || low > lowest) {
        low
    } else {
        last.clamp(low, high)
    };
    let price = demand.best_left(quantity).map_or(price, |bid| price.max(bid));
    let price = supply.best_left(quantity).map_or(price, |ask| price.min(ask));
    Auction { price: Some(price), quantity, surplus: surplus(price), duration: 0.0 }
}
