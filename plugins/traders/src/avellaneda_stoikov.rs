//! Avellaneda and Stoikov's market maker (Quantitative Finance 8, 2008).

use tickwalk_engine::prelude::*;

use crate::{need_value, requote};

/// The `AvellanedaStoikov` plugin.
#[derive(Deserialize)]
pub struct AvellanedaStoikov {
    #[serde(default)]
    traders: Population,
    risk_aversion: Positive,
    volatility: Rate,
    decay: Positive,
    horizon: Positive,
    #[serde(default)]
    strategy: Strategy,
    size: Option<std::num::NonZeroU32>,
}

#[derive(Clone, Copy, Default, Deserialize)]
enum Strategy {
    #[default]
    Inventory,
    Symmetric,
}

impl Plugin for AvellanedaStoikov {
    const NAME: &str = "AvellanedaStoikov";
    const DOC: &str = include_str!("avellaneda_stoikov.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        need_value(model, Self::NAME)?;
        let aversion = self.risk_aversion.get();
        let maker = Maker {
            risk: aversion * self.volatility.get().powi(2),
            last_spread: 2.0 / aversion * (aversion / self.decay.get()).ln_1p(),
            horizon: self.horizon.get(),
            strategy: self.strategy,
            size: self.size.map_or(1, |size| size.get().into()),
        };
        let is_finite = (maker.risk * maker.horizon + maker.last_spread).is_finite();
        Error::unless(
            is_finite,
            "risk_aversion",
            "with these settings its spread is infinite; use smaller ones",
        )?;
        model.traders("maker", &self.traders, move |_, _| maker.clone());
        Ok(())
    }
}

#[derive(Clone)]
struct Maker {
    /// What a share that is held costs in a unit of time, in ticks.
    risk: f64,
    last_spread: f64,
    horizon: f64,
    strategy: Strategy,
    size: Quantity,
}

impl Trader for Maker {
    fn at_start(&mut self, turn: &mut Turn) {
        self.wake(turn);
    }

    fn wake(&mut self, turn: &mut Turn) {
        let left = (self.horizon - turn.observed_time().unwrap_or(0.0)).max(0.0);
        let (shift, premium) = match self.strategy {
            Strategy::Inventory => {
                (turn.account().position() as f64 * self.risk * left, self.risk * left)
            }
            Strategy::Symmetric => (0.0, self.risk * self.horizon / 2.0),
        };
        let (centre, half) = (turn.value() - shift, (premium + self.last_spread) / 2.0);
        let bid = (centre - half).round() as Price;
        requote(
            turn,
            [bid, ((centre + half).round() as Price).max(bid.saturating_add(1))],
            self.size,
        );
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
