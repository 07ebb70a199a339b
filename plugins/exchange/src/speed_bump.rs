//! A fixed delay at the market.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Effect, Exchange, Incoming, Rule};

use crate::auctions::Batched;

/// The `SpeedBump` plugin.
#[derive(Clone, Deserialize)]
pub struct SpeedBump {
    delay: Rate,
    #[serde(default)]
    orders: Held,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
enum Held {
    All,
    #[default]
    Taking,
}

impl Plugin for SpeedBump {
    const NAME: &str = "SpeedBump";
    const ROLE: Role = Role::Rule;
    const DOC: &str = include_str!("speed_bump.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        model.rule("speed_bump", self.clone());
        Ok(())
    }

    fn review(&self, model: &mut Model) -> Result<(), Error> {
        if self.orders == Held::Taking && model.facts::<Batched>().next().is_some() {
            model.warn(
                "under batch auctions no order trades at once, so it holds none; use `orders: All`",
            );
        }
        Ok(())
    }
}

impl Rule for SpeedBump {
    fn effects(&self) -> &[Effect] {
        if self.delay.get() > 0.0 { &[Effect::Holding] } else { &[] }
    }

    fn hold(&mut self, _: &mut Exchange, request: &Incoming) -> f64 {
        if request.would_trade || self.orders == Held::All { self.delay.get() } else { 0.0 }
    }
}
