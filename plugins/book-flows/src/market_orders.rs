//! Market orders on one clock.

use tickwalk_engine::prelude::*;

/// The `MarketOrders` plugin.
#[derive(Deserialize)]
pub struct MarketOrders {
    rate: Rate,
    buy_share: Option<f64>,
    #[serde(default = "crate::one_share")]
    size: Law,
}

impl Plugin for MarketOrders {
    const NAME: &str = "MarketOrders";
    const DOC: &str = include_str!("market_orders.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (buy_share, size) = (self.buy_share.unwrap_or(0.5), self.size.clone());
        Error::unless((0.0..=1.0).contains(&buy_share), "buy_share", "use 0 to 1")?;
        model.declare_sizes(&size, &["market"]);
        model.source("market", Clock::poisson(self.rate), move |turn| {
            let side = if turn.rng().random_bool(buy_share) { Side::Buy } else { Side::Sell };
            let quantity = size.sample_size(turn.rng());
            turn.submit(Order::market(side, quantity));
        });
        Ok(())
    }
}
