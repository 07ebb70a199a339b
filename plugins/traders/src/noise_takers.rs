//! Traders who take what is quoted, for no reason that the market can see.

use std::sync::Arc;

use tickwalk_engine::prelude::*;

use crate::{at_quote, coin, need_value, passive_tick};

/// The `NoiseTakers` plugin.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct NoiseTakers {
    traders: Population,
    size: Option<Law>,
    side: Option<Side>,
    once_after: Option<Law>,
    limit: Option<Limit>,
    reach: Option<Law>,
    offset: f64,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
enum Limit {
    Quote,
    Value,
}

impl Plugin for NoiseTakers {
    const NAME: &str = "NoiseTakers";
    const DOC: &str = include_str!("noise_takers.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        if self.limit == Some(Limit::Value) {
            need_value(model, Self::NAME)?;
            Error::unless(self.offset.is_finite(), "offset", "use a finite number of ticks")?;
        } else {
            let remedy =
                "it counts from the fundamental value; add `limit: Value`, or leave it out";
            Error::unless(self.reach.is_none(), "reach", remedy)?;
            Error::unless(self.offset == 0.0, "offset", remedy)?;
        }
        let without_clock =
            self.once_after.as_ref().map(|_| self.traders.with_clock(Clock::poisson(0.0)));
        let settings = Arc::new(self.clone());
        let traders = without_clock.as_ref().unwrap_or(&self.traders);
        let name = model
            .traders("taker", traders, move |_, _| Taker { settings: settings.clone(), due: None });
        self.size.iter().for_each(|size| model.declare_sizes(size, &[name]));
        Ok(())
    }
}

#[derive(Clone)]
struct Taker {
    settings: Arc<NoiseTakers>,
    /// The time of its one order, if it has only one. That is infinite once it has been sent.
    due: Option<f64>,
}

impl Trader for Taker {
    fn at_start(&mut self, turn: &mut Turn) {
        let wait = self.settings.once_after.as_ref().map(|law| law.sample(turn.rng()));
        self.due = wait.map(|wait| tickwalk_engine::decimal(turn.now() + wait).max(turn.now()));
        self.due.inspect(|&time| turn.wake_at(time));
    }

    fn wake(&mut self, turn: &mut Turn) {
        if self.due.is_some_and(|due| turn.now() < due) {
            return;
        }
        self.due = self.due.and(Some(f64::INFINITY));
        let NoiseTakers { size, side, limit, reach, offset, .. } = &*self.settings;
        let side = side.unwrap_or_else(|| coin(turn));
        let quantity = size.as_ref().map_or(1, |size| size.sample_size(turn.rng()));
        let order = match limit {
            None => Some(Order::market(side, quantity)),
            Some(Limit::Quote) => at_quote(turn, side, quantity),
            Some(Limit::Value) => {
                let beyond = offset + reach.as_ref().map_or(0.0, |law| law.sample(turn.rng()));
                let price =
                    passive_tick(&turn.market(), side, turn.value() + side.sign() as f64 * beyond);
                Some(Order::limit(side, price, quantity).with(Policy::ImmediateOrCancel))
            }
        };
        order.map(|order| turn.submit(order));
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
