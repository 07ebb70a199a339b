//! Maker and taker fees.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Rule, Trade};

/// The `Fees` plugin.
#[derive(Clone, Deserialize)]
pub struct Fees {
    #[serde(default)]
    maker: f64,
    #[serde(default)]
    taker: f64,
    #[serde(default)]
    maker_share: f64,
    #[serde(default)]
    taker_share: f64,
    #[serde(default)]
    minimum: f64,
}

impl Plugin for Fees {
    const NAME: &str = "Fees";
    const ROLE: Role = Role::Rule;
    const DOC: &str = include_str!("fees.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        for (setting, fee) in [("maker", self.maker), ("taker", self.taker)] {
            Error::unless(fee.abs() <= 1e15, setting, "use -1e15 to 1e15 ticks a share")?;
        }
        for (setting, share) in
            [("maker_share", self.maker_share), ("taker_share", self.taker_share)]
        {
            let remedy = "it is a share of a trade's value, so use more than -1 and less than 1; one basis point is 1e-4";
            Error::unless(share.abs() < 1.0, setting, remedy)?;
        }
        Error::unless((0.0..=1e15).contains(&self.minimum), "minimum", "use 0 to 1e15 ticks")?;
        let [maker, taker, minimum] =
            [self.maker, self.taker, self.minimum].map(|ticks| ticks * model.tick() as f64);
        model.rule("fees", Fees { maker, taker, minimum, ..*self });
        Ok(())
    }
}

impl Rule for Fees {
    fn fees(&self, trade: &Trade) -> (f64, f64) {
        let fee = |fixed: f64, share: f64| {
            let fee = (fixed + share * trade.price.abs() as f64) * trade.quantity as f64;
            if fee < 0.0 { fee } else { fee.max(self.minimum) }
        };
        (fee(self.maker, self.maker_share), fee(self.taker, self.taker_share))
    }
}
