//! The best quotes of several markets, published late.

use tickwalk_engine::prelude::*;

/// The `ConsolidatedQuote` plugin.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ConsolidatedQuote {
    /// The engine reads it.
    #[allow(dead_code)]
    markets: Option<Vec<String>>,
    delay: Rate,
}

/// Published for each market that is in one.
pub(crate) struct IsConsolidated;

impl Plugin for ConsolidatedQuote {
    const NAME: &str = "ConsolidatedQuote";
    const ROLE: Role = Role::Information;
    const DOC: &str = include_str!("consolidated.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        model.publish(IsConsolidated);
        model.consolidate(self.delay)
    }
}
