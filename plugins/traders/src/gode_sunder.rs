//! Zero-intelligence traders (Journal of Political Economy 101, 1993).

use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Effect, Shared};

use crate::efficiency::Units;

const NAMES: PerSide<&str> = PerSide { buy: "buyer", sell: "seller" };

/// The `GodeSunder` plugin.
#[derive(Deserialize)]
pub struct GodeSunder {
    values: Vec<Vec<Price>>,
    costs: Vec<Vec<Price>>,
    constrained: Option<bool>,
    rate: Option<Rate>,
}

impl Plugin for GodeSunder {
    const NAME: &str = "GodeSunder";
    const DOC: &str = include_str!("gode_sunder.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let units = Arc::new(PerSide { buy: self.values.clone(), sell: self.costs.clone() });
        let (constrained, prices) = (self.constrained.unwrap_or(true), model.market().prices());
        if constrained && model.stop().is_never() {
            return Err(Error::new(
                "constrained traders may never sell out; add `stop: (events: 1e4)` to the scenario",
            ));
        }
        for (side, setting) in [(Side::Buy, "values"), (Side::Sell, "costs")] {
            let count = units[side].iter().flatten().count();
            Error::unless(count > 0, setting, "give at least one trader a unit")?;
            let in_range = units[side].iter().flatten().all(|price| prices.contains(price));
            Error::unless(
                in_range,
                setting,
                format!("use prices from {} to {}", prices.start(), prices.end()),
            )?;
            let (units, left) = (units.clone(), model.shared_clone(NAMES[side], move |_, _| count));
            let population = Population::new(units[side].len(), self.rate.map_or(1.0, Rate::get))
                .closed_to_newcomers();
            model.traders(NAMES[side], &population, move |_, member| ZeroIntelligent {
                side,
                constrained,
                units: units[side][member].iter().rev().copied().collect(),
                left,
            });
        }
        let remedy = "GodeSunder's traders clear all quotes as they trade, and so cannot wait for {rule}; leave one of them out";
        model.forbid(Effect::Holding, remedy);
        model.stops_itself();
        let seats = Side::BOTH
            .map(|side| (NAMES[side], (0..units[side].len()).map(|seat| (side, seat)).collect()));
        model.publish(Units { worths: units, seats: seats.into(), deal: None, period: None });
        Ok(())
    }
}

#[derive(Clone)]
struct ZeroIntelligent {
    side: Side,
    constrained: bool,
    /// The next unit is the last.
    units: Vec<Price>,
    /// The units that its whole side has left.
    left: Shared<usize>,
}

impl Trader for ZeroIntelligent {
    fn wake(&mut self, turn: &mut Turn) {
        let (side, Some(&worth)) = (self.side, self.units.last()) else { return };
        let (lowest, highest) = turn.market().prices().into_inner();
        let price = match (self.constrained, side) {
            (false, _) => turn.rng().between(lowest, highest),
            (true, Side::Buy) => turn.rng().between(lowest, worth),
            (true, Side::Sell) => turn.rng().between(worth, highest),
        };
        let beats = |quote: Price| (price - quote) * side.sign();
        if !turn.market().is_in_call()
            && turn.market().best(side).is_some_and(|best| beats(best) <= 0)
        {
            return;
        }
        let crosses =
            turn.market().best(side.opposite()).is_some_and(|opposite| beats(opposite) >= 0);
        turn.cancel_all();
        turn.submit(Order::limit(side, price, 1));
        if crosses && !turn.market().is_in_call() {
            let book = turn.market().book();
            let standing: Vec<_> =
                Side::BOTH.into_iter().flat_map(|side| book.orders(side)).collect();
            standing.iter().for_each(|order| turn.cancel(order.id));
        }
    }

    fn filled(&mut self, turn: &mut Turn, fill: Fill) {
        // Another plugin may trade in its name.
        if fill.side != self.side || self.units.pop().is_none() {
            return;
        }
        *turn.shared(self.left) -= 1;
        if *turn.shared(self.left) == 0 {
            turn.stop("sold_out");
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
