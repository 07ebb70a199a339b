//! Trading agents, and what they know. All but those with given values and costs take the common settings of a population as `traders`.

mod arbitrageur;
mod avellaneda_stoikov;
mod consolidated;
mod controlled;
mod copy_traders;
mod efficiency;
mod fundamental;
mod glosten_milgrom;
mod gode_sunder;
mod informed_takers;
mod ladder_maker;
mod large_order;
mod log_value;
mod market_maker;
mod mixed;
mod momentum;
mod noise;
mod noise_takers;
mod scripted;
mod selection;
mod smith;
mod snipers;
mod value_traders;

pub use arbitrageur::Arbitrageur;
pub use avellaneda_stoikov::AvellanedaStoikov;
pub use consolidated::ConsolidatedQuote;
pub use controlled::Controlled;
pub use copy_traders::CopyTraders;
pub use efficiency::Efficiency;
pub use fundamental::Fundamental;
pub use glosten_milgrom::GlostenMilgrom;
pub use gode_sunder::GodeSunder;
pub use informed_takers::InformedTakers;
pub use ladder_maker::LadderMaker;
pub use large_order::LargeOrder;
pub use market_maker::MarketMaker;
pub use mixed::MixedTraders;
pub use momentum::MomentumTraders;
pub use noise::NoiseTraders;
pub use noise_takers::NoiseTakers;
pub use scripted::ScriptedOrders;
pub use selection::Selection;
pub use smith::SmithTraders;
pub use snipers::Snipers;
use tickwalk_engine::prelude::*;
pub use value_traders::ValueTraders;

/// Adds this crate's plugins to a registry.
pub fn register(registry: Registry) -> Registry {
    registry
        .with::<Arbitrageur>()
        .with::<AvellanedaStoikov>()
        .with::<ConsolidatedQuote>()
        .with::<Controlled>()
        .with::<CopyTraders>()
        .with::<Efficiency>()
        .with::<Fundamental>()
        .with::<GlostenMilgrom>()
        .with::<GodeSunder>()
        .with::<InformedTakers>()
        .with::<LadderMaker>()
        .with::<LargeOrder>()
        .with::<MarketMaker>()
        .with::<MixedTraders>()
        .with::<MomentumTraders>()
        .with::<NoiseTakers>()
        .with::<NoiseTraders>()
        .with::<ScriptedOrders>()
        .with::<Selection>()
        .with::<SmithTraders>()
        .with::<Snipers>()
        .with::<ValueTraders>()
}

fn one() -> Law {
    Law::constant(1.0)
}

/// The tick of the market nearest to `price` that is no worse for a trader on `side`, where there is one.
fn passive_tick(market: &View, side: Side, price: f64) -> Price {
    // A price that has been through logarithms may miss its tick by a rounding error.
    let slack = (1e-13 * price.abs()).min(0.01);
    // This is `floor` for a bid and `ceil` for an ask, without a branch on the side or a call of the maths library.
    let signed = side.sign() as f64 * price + slack;
    let truncated = signed as Price;
    let below = truncated.saturating_sub((truncated as f64 > signed).into());
    below.saturating_mul(side.sign()).clamp(*market.prices().start(), *market.prices().end())
}

fn coin(turn: &mut Turn) -> Side {
    if turn.rng().random() { Side::Buy } else { Side::Sell }
}

fn need_value(model: &Model, plugin: &str) -> Result<(), Error> {
    let problem = || {
        Error::new(format!(
            "{plugin} needs a fundamental value in the market `{}`; add the plugin `Fundamental`",
            model.market().name()
        ))
    };
    model.value_tail().map(drop).ok_or_else(problem)
}

/// A limit order at the opposite quote, if there is one.
fn at_quote(turn: &Turn, side: Side, quantity: Quantity) -> Option<Order> {
    turn.market().best(side.opposite()).map(|price| Order::limit(side, price, quantity))
}

/// Replaces all a trader's orders by a bid and an ask. One that lies outside the market's prices is left out.
fn requote(turn: &mut Turn, quotes: [Price; 2], size: Quantity) {
    turn.cancel_all();
    for (side, price) in Side::BOTH.into_iter().zip(quotes) {
        if turn.market().prices().contains(&price) {
            turn.submit(Order::limit(side, price, size));
        }
    }
}
