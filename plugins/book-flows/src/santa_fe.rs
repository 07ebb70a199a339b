//! The Santa Fe model (Quantitative Finance 3, 2003).

use std::num::NonZeroU32;

use tickwalk_engine::prelude::*;

use crate::{add_market_orders, cancellations, named, one_share, reference};

/// The `SantaFe` plugin.
#[derive(Deserialize)]
pub struct SantaFe {
    limit_rate: Rate,
    market_rate: Rate,
    cancel_rate: Rate,
    window: Option<NonZeroU32>,
    #[serde(default = "one_share")]
    size: Law,
}

impl Plugin for SantaFe {
    const NAME: &str = "SantaFe";
    const DOC: &str = include_str!("santa_fe.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (rate, window) =
            (self.limit_rate.get(), self.window.map_or(Price::MAX, |window| window.get().into()));
        for side in Side::BOTH {
            // How many prices lie behind the opposite quote.
            let room = move |market: &View| {
                let (lowest, highest) = market.prices().into_inner();
                let limit = if side == Side::Buy { lowest } else { highest };
                ((reference(market, side) - limit) * side.sign()).min(window)
            };
            model.declare_sizes(&self.size, &[&named("limit", side)]);
            let size = self.size.clone();
            let clock = Clock::following(move |market| rate * room(market) as f64);
            model.source(&named("limit", side), clock, move |turn| {
                let (room, from) = (room(&turn.market()), reference(&turn.market(), side));
                if room > 0 {
                    let price = from - side.sign() * turn.rng().between(1, room);
                    let quantity = size.sample_size(turn.rng());
                    turn.submit(Order::limit(side, price, quantity));
                }
            });
            add_market_orders(model, side, self.market_rate.get() / 2.0, self.size.clone());
        }
        cancellations::add(model, "cancel", self.cancel_rate);
        Ok(())
    }
}
