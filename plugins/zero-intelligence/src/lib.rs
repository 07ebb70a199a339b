//! The zero-intelligence double auction of Scalas, Rapallo and Radivojević (arXiv:1603.09666).

use std::num::NonZeroU32;

use tickwalk_engine::prelude::*;

/// Adds this crate's plugin to a registry.
pub fn register(registry: Registry) -> Registry {
    registry.with::<ZeroIntelligence>()
}

/// The names of the limit-order sources.
pub const LIMIT: PerSide<&str> = PerSide { buy: "limit_buy", sell: "limit_sell" };
/// The names of the market-order sources.
pub const MARKET: PerSide<&str> = PerSide { buy: "market_buy", sell: "market_sell" };

/// The plugin. It publishes its settings, for comparators.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct ZeroIntelligence {
    /// The paper's lambda.
    pub limit_rate: PerSide<Rate>,
    /// The paper's mu.
    pub market_rate: PerSide<Rate>,
    /// The paper's n.
    pub window: NonZeroU32,
    limit_size: Option<Law>,
    market_size: Option<Law>,
}

impl ZeroIntelligence {
    /// The side is a closure so that each side gets code of its own, with the side a constant in it.
    fn add_side(&self, model: &mut Model, side: impl Fn() -> Side + Copy + Send + Sync + 'static) {
        let (window, size) = (Price::from(self.window.get()), self.limit_size.clone());
        model.source(LIMIT[side()], Clock::poisson(self.limit_rate[side()]), move |turn| {
            let (low, high) = placement(&turn.market(), side(), window);
            if low <= high {
                let quantity = draw_size(&size, turn);
                let price = turn.rng().between(low, high);
                turn.submit(Order::limit(side(), price, quantity));
            }
        });
        let size = self.market_size.clone();
        let clock = Clock::poisson(self.market_rate[side()]).taking_from(side().opposite());
        model.source(MARKET[side()], clock, move |turn| {
            let quantity = draw_size(&size, turn);
            turn.submit(Order::market(side(), quantity));
        });
    }

    /// Whether every order is for one share, as in the paper.
    pub fn has_unit_sizes(&self) -> bool {
        self.sizes() == [Some(1.0); 2]
    }

    /// The shares in a limit order and in a market order, where they are fixed.
    fn sizes(&self) -> [Option<f64>; 2] {
        let fixed = |law: &Law| law.as_constant().map(|size| size.round().max(1.0));
        [&self.limit_size, &self.market_size].map(|size| size.as_ref().map_or(Some(1.0), fixed))
    }
}

impl Plugin for ZeroIntelligence {
    const NAME: &str = "ZeroIntelligence";
    const DOC: &str = include_str!("zero_intelligence.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        self.add_side(model, || Side::Buy);
        self.add_side(model, || Side::Sell);
        // Any one source may pause: the others then take the price away from it.
        let pairs = [
            [LIMIT.buy, LIMIT.sell],
            [MARKET.buy, MARKET.sell],
            [LIMIT.buy, MARKET.buy],
            [LIMIT.sell, MARKET.sell],
        ];
        model.trades_need(&pairs.each_ref().map(|pair| &pair[..]));
        model.quotes_need(&[&[LIMIT.buy], &[LIMIT.sell]]);
        for (size, sources) in [(&self.limit_size, LIMIT), (&self.market_size, MARKET)] {
            size.iter().for_each(|size| model.declare_sizes(size, &[sources.buy, sources.sell]));
        }
        model.publish(self.clone());
        Ok(())
    }

    fn review(&self, model: &mut Model) -> Result<(), Error> {
        let sources = model.sources();
        let flow = |name: &str, size: &Option<Law>| {
            let rate = sources.iter().find(|source| source.name == name)?.long_run_rate?;
            Some((rate, size.clone().unwrap_or(Law::constant(1.0))))
        };
        let is_alone = sources.iter().all(|source| source.plugin == Self::NAME || source.is_rule);
        let grows = |side: Side| {
            let flows = flow(LIMIT[side], &self.limit_size)
                .zip(flow(MARKET[side.opposite()], &self.market_size));
            flows.is_some_and(|((arriving, limit), (leaving, market))| {
                // Rounding adds one share at most, and takes off half of one.
                let may_grow =
                    arriving * (limit.mean() + 1.0) >= leaving * (market.mean() - 0.5).max(1.0);
                arriving > 0.0
                    && may_grow
                    && arriving * mean_size(&limit) >= leaving * mean_size(&market)
            })
        };
        if is_alone && Side::BOTH.into_iter().any(grows) {
            model.warn(
                "limit orders arrive at least as fast as market orders take them (rho >= 1), so the book \
                 grows without end and walls the price in; a run is cut off if it reaches \
                 `limits: (resting_orders: ..)`, which is 1,000,000 by default",
            );
        }
        Ok(())
    }
}

/// The mean of a law's sizes. What rounding adds to it is sampled, which is good to about 0.003 shares.
fn mean_size(law: &Law) -> f64 {
    let (draws, mut rng) = (if law.variance() == 0.0 { 1 } else { 10_000 }, Stream::from_seed(0));
    let added = (0..draws)
        .map(|_| law.sample(&mut rng))
        .map(|size| (size.round().max(1.0) - size).clamp(-0.5, 1.0));
    law.mean() + added.filter(|added| !added.is_nan()).sum::<f64>() / f64::from(draws)
}

/// The lowest and highest price for a limit order. Whether the opposite side is empty is random, so a branch
/// on that would often be mispredicted.
#[inline(always)]
fn placement(market: &View, side: Side, window: Price) -> (Price, Price) {
    let book = market.book();
    let anchor = book.best_or(side.opposite(), market.last_price());
    let gap = Price::from(book.order_count(side.opposite()) != 0);
    match side {
        Side::Buy => ((anchor - window).max(*market.prices().start()), anchor - gap),
        Side::Sell => (anchor + gap, (anchor + window).min(*market.prices().end())),
    }
}

#[inline]
fn draw_size(size: &Option<Law>, turn: &mut Turn) -> Quantity {
    size.as_ref().map_or(1, |law| law.sample_size(turn.rng()))
}
