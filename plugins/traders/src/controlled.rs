//! Traders who are moved from outside the run.

use tickwalk_engine::prelude::*;

/// The `Controlled` plugin.
#[derive(Deserialize)]
pub struct Controlled {
    #[serde(default)]
    traders: Population,
    #[serde(default)]
    markets: Vec<String>,
}

impl Plugin for Controlled {
    const NAME: &str = "Controlled";
    const DOC: &str = include_str!("controlled.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        model.controlled_traders("controlled", &self.traders.in_markets(&self.markets));
        Ok(())
    }
}
