//! Matching by size.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Effect, Resting, Rule};

/// The `ProRata` plugin.
#[derive(Clone, Deserialize)]
#[non_exhaustive]
pub struct ProRata {}

impl Plugin for ProRata {
    const NAME: &str = "ProRata";
    const ROLE: Role = Role::Rule;
    const DOC: &str = include_str!("pro_rata.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        model.rule("pro_rata", self.clone());
        Ok(())
    }
}

impl Rule for ProRata {
    fn effects(&self) -> &[Effect] {
        &[Effect::Matching]
    }

    fn allocate(
        &self,
        shares: Quantity,
        queue: &mut dyn Iterator<Item = Resting>,
    ) -> Option<Vec<Quantity>> {
        let sizes: Vec<u128> = queue.map(|order| order.quantity.into()).collect();
        let total: u128 = sizes.iter().sum();
        let traded = total.min(shares.into());
        Some(sizes.iter().map(|size| (size * traded / total) as Quantity).collect())
    }
}
