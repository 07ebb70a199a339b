//! A cancel rate for each resting order.

use tickwalk_engine::prelude::*;

/// The `Cancellations` plugin.
#[derive(Deserialize)]
pub struct Cancellations {
    rate: Rate,
}

impl Plugin for Cancellations {
    const NAME: &str = "Cancellations";
    const DOC: &str = include_str!("cancellations.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        add(model, "cancellation", self.rate);
        Ok(())
    }
}

/// One clock serves all orders, so an event costs the same however many rest.
pub(crate) fn add(model: &mut Model, name: &str, rate: Rate) {
    let clock = Clock::following(move |market| rate.get() * market.book().resting_orders() as f64);
    model.source(name, clock, |turn| {
        if let Some(order) = turn.random_order() {
            turn.cancel(order.id);
        }
    });
}
