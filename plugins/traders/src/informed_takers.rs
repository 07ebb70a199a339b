//! Takers who know the fundamental value, among others who do not.

use tickwalk_engine::prelude::*;

use crate::{coin, need_value, one};

/// The `InformedTakers` plugin.
#[derive(Deserialize)]
pub struct InformedTakers {
    #[serde(default)]
    traders: Population,
    share: Option<Rate>,
    #[serde(default = "one")]
    size: Law,
}

impl Plugin for InformedTakers {
    const NAME: &str = "InformedTakers";
    const DOC: &str = include_str!("informed_takers.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        need_value(model, Self::NAME)?;
        let share = self.share.map_or(1.0, Rate::get);
        Error::unless(share <= 1.0, "share", "use 0 to 1")?;
        let remedy = "with a `share` its populations are `informed` and `uninformed`; leave one of the two settings out";
        Error::unless(
            self.share.is_none() || self.traders.name().is_none(),
            "traders.name",
            remedy,
        )?;
        let uninformed = self.share.map(|_| ("uninformed", false, 1.0 - share));
        for (name, is_informed, chance) in [("informed", true, share)].into_iter().chain(uninformed)
        {
            let taker = Taker { is_informed, chance, size: self.size.clone() };
            let name = model.traders(name, &self.traders, move |_, _| taker.clone());
            model.declare_sizes(&self.size, &[name]);
        }
        Ok(())
    }
}

#[derive(Clone)]
struct Taker {
    is_informed: bool,
    /// That it acts when it wakes.
    chance: f64,
    size: Law,
}

impl Trader for Taker {
    fn wake(&mut self, turn: &mut Turn) {
        if !turn.rng().random_bool(self.chance) {
            return;
        }
        let quantity = self.size.sample_size(turn.rng());
        let order = if self.is_informed {
            bargain(turn, quantity, 0.0)
        } else {
            Some(Order::market(coin(turn), quantity))
        };
        order.map(|order| turn.submit(order));
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}

/// An order for what is quoted at a gain of `least` or more against the value, if anything is.
pub(crate) fn bargain(turn: &Turn, quantity: Quantity, least: f64) -> Option<Order> {
    let (market, value) = (turn.market(), turn.value());
    let gain = |side: Side| {
        Some((side, side.sign() as f64 * (value - market.best(side.opposite())? as f64)))
    };
    let (side, _) = Side::BOTH
        .into_iter()
        .filter_map(gain)
        .filter(|choice| choice.1 >= least)
        .max_by(|a, b| a.1.total_cmp(&b.1))?;
    let limit = crate::passive_tick(&market, side, value - side.sign() as f64 * least);
    Some(Order::limit(side, limit, quantity).with(Policy::ImmediateOrCancel))
}
