//! Order flows whose rates follow the book.

mod cancellations;
mod cont_stoikov_talreja;
mod market_orders;
mod queue_reactive;
mod santa_fe;

pub use cancellations::Cancellations;
pub use cont_stoikov_talreja::ContStoikovTalreja;
pub use market_orders::MarketOrders;
pub use queue_reactive::QueueReactive;
pub use santa_fe::SantaFe;
use tickwalk_engine::prelude::*;

/// Adds this crate's plugins to a registry.
pub fn register(registry: Registry) -> Registry {
    registry
        .with::<Cancellations>()
        .with::<ContStoikovTalreja>()
        .with::<MarketOrders>()
        .with::<QueueReactive>()
        .with::<SantaFe>()
}

/// A source's name, such as `limit_buy`.
fn named(kind: &str, side: Side) -> String {
    format!("{kind}_{}", side.name())
}

fn one_share() -> Law {
    Law::constant(1.0)
}

/// The price from which a side's distances count: the opposite quote, or its last value while that side is
/// empty, or the last price if it has had none.
#[inline(always)]
fn reference(market: &View, side: Side) -> Price {
    market.last_quote(side.opposite()).unwrap_or_else(|| market.last_price())
}

fn add_market_orders(model: &mut Model, side: Side, rate: f64, size: Law) {
    model.declare_sizes(&size, &[&named("market", side)]);
    let clock = Clock::poisson(rate).taking_from(side.opposite());
    model.source(&named("market", side), clock, move |turn| {
        let quantity = size.sample_size(turn.rng());
        turn.submit(Order::market(side, quantity));
    });
}

/// Cancels one of the orders at a price, each as likely.
#[inline(always)]
fn cancel_one_at(turn: &mut Turn, side: Side, price: Price, orders: usize) {
    let pick = turn.rng().between(0, orders as i64 - 1) as usize;
    let order = turn.market().book().orders_at(side, price).nth(pick);
    order.into_iter().for_each(|order| turn.cancel(order.id));
}

/// The item in whose share of `total` a uniform draw falls.
fn pick<T>(share: f64, total: f64, weighted: impl Iterator<Item = (T, f64)>) -> Option<T> {
    let (mut left, mut chosen) = (share * total, None);
    // Rounding may leave a little over, which goes to the last item that has any weight.
    for (item, weight) in weighted.filter(|(_, weight)| *weight > 0.0) {
        (left, chosen) = (left - weight, Some(item));
        if left < 0.0 {
            break;
        }
    }
    chosen
}
