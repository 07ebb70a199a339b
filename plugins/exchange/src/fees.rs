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
}

impl Plugin for Fees {
    const NAME: &str = "Fees";
    const ROLE: Role = Role::Rule;
    const DOC: &str = include_str!("fees.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        for (setting, fee) in [("maker", self.maker), ("taker", self.taker)] {
            Error::unless(fee.abs() <= 1e15, setting, "use -1e15 to 1e15 ticks a share")?;
        }
        let tick = model.tick() as f64;
        model.rule("fees", Fees { maker: self.maker * tick, taker: self.taker * tick });
        Ok(())
    }
}

impl Rule for Fees {
    fn fees(&self, trade: &Trade) -> (f64, f64) {
        (self.maker * trade.quantity as f64, self.taker * trade.quantity as f64)
    }
}
