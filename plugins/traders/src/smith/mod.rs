//! Traders with given values and costs, who get a new unit each period.

mod zip;

use std::collections::BTreeMap;
use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_engine::rand::seq::SliceRandom;
use tickwalk_engine::{Effect, Shared, decimal};
use zip::Zip;

use crate::efficiency::{Deal, Units};

/// The `SmithTraders` plugin.
#[derive(Deserialize)]
pub struct SmithTraders {
    values: Vec<Price>,
    costs: Vec<Price>,
    strategies: Vec<Strategy>,
    period: Positive,
    rate: Option<Rate>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
enum Strategy {
    Giveaway,
    Random,
    Shaver,
    Zip,
}

const NAMES: [(Strategy, &str); 4] = [
    (Strategy::Giveaway, "giveaway"),
    (Strategy::Random, "random"),
    (Strategy::Shaver, "shaver"),
    (Strategy::Zip, "zip"),
];

impl Plugin for SmithTraders {
    const NAME: &str = "SmithTraders";
    const DOC: &str = include_str!("smith.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        self.check(model)?;
        if model.value_tail().is_some() {
            model.warn("they ignore the fundamental value, and `Welfare` knows nothing of their values and costs; score them with `Efficiency`");
        }
        let limits = Arc::new(PerSide { buy: self.values.clone(), sell: self.costs.clone() });
        let counts = Side::BOTH.map(|side| limits[side].len());
        let deal = model.shared_clone("deal of limits", move |rng, _| {
            counts.map(|count| {
                let mut order: Vec<usize> = (0..count).collect();
                order.shuffle(rng);
                order
            })
        });
        let (period, mut seats) = (self.period.get(), BTreeMap::new());
        for (strategy, name) in NAMES {
            let all = Side::BOTH
                .into_iter()
                .flat_map(|side| (0..counts[side as usize]).map(move |seat| (side, seat)));
            let own: Arc<[_]> = all
                .filter(|&(_, seat)| self.strategies[seat % self.strategies.len()] == strategy)
                .collect();
            if own.is_empty() {
                continue;
            }
            seats.insert(name, own.clone());
            let population =
                Population::new(own.len(), self.rate.map_or(1.0, Rate::get)).closed_to_newcomers();
            let population =
                if strategy == Strategy::Zip { population.reading_trades() } else { population };
            let limits = limits.clone();
            model.traders(name, &population, move |_, member| {
                let (side, seat) = own[member];
                Customer {
                    strategy,
                    side,
                    seat: (deal, seat),
                    limits: limits.clone(),
                    period,
                    busy_until: 0.0,
                    zip: None,
                }
            });
        }
        let remedy = "SmithTraders have one unit each, and could trade it twice while {rule} holds a quote; leave one of them out";
        model.forbid(Effect::Holding, remedy);
        let [buy, sell] =
            Side::BOTH.map(|side| limits[side].iter().map(|&limit| vec![limit]).collect());
        model.publish(Units {
            worths: Arc::new(PerSide { buy, sell }),
            seats,
            deal: Some(deal),
            period: Some(period),
        });
        Ok(())
    }
}

impl SmithTraders {
    fn check(&self, model: &Model) -> Result<(), Error> {
        let prices = model.market().prices();
        for (setting, limits) in [("values", &self.values), ("costs", &self.costs)] {
            Error::unless(!limits.is_empty(), setting, "give at least one trader a unit")?;
            if let Some(index) = limits.iter().position(|limit| !prices.contains(limit)) {
                return Err(Error::setting(
                    format!("{setting}.{index}"),
                    format!("use a price from {} to {}", prices.start(), prices.end()),
                ));
            }
        }
        let most = self.values.len().max(self.costs.len());
        let remedy = format!(
            "they are dealt out on each side, and no side has more than {most} traders; give fewer"
        );
        Error::unless(self.strategies.len() <= most, "strategies", remedy)?;
        Error::unless(
            !self.strategies.is_empty(),
            "strategies",
            "give one or more of Giveaway, Random, Shaver and Zip",
        )
    }
}

#[derive(Clone)]
struct Customer {
    strategy: Strategy,
    side: Side,
    /// The run's deal, and its place in that.
    seat: (Shared<Deal>, usize),
    limits: Arc<PerSide<Vec<Price>>>,
    period: f64,
    /// It has traded its unit, and has no other until then.
    busy_until: f64,
    zip: Option<Zip>,
}

impl Customer {
    fn end_of_period(&self, now: f64) -> f64 {
        decimal((decimal(now / self.period).floor() + 1.0) * self.period).max(now)
    }
}

impl Trader for Customer {
    fn wake(&mut self, turn: &mut Turn) {
        let (side, now) = (self.side, turn.now());
        let limit = self.limits[side][turn.shared(self.seat.0)[side as usize][self.seat.1]];
        let (has_unit, prices) = (now >= self.busy_until, turn.market().prices());
        let worst = if side == Side::Buy { *prices.start() } else { *prices.end() };
        let price = match self.strategy {
            Strategy::Zip => self
                .zip
                .get_or_insert_with(|| Zip::new(side, limit, turn.rng()))
                .learn(turn, has_unit),
            _ if !has_unit => return,
            Strategy::Giveaway => limit,
            Strategy::Random => turn.rng().between(worst.min(limit), worst.max(limit)),
            Strategy::Shaver => turn.market().best(side).map_or(worst, |best| best + side.sign()),
        };
        let price = price.clamp(worst.min(limit), worst.max(limit));
        if has_unit
            && turn.account().open_orders().first().is_none_or(|quote| quote.price != Some(price))
        {
            turn.cancel_all();
            turn.submit_for(Order::limit(side, price, 1), self.end_of_period(now) - now);
        }
    }

    fn filled(&mut self, turn: &mut Turn, fill: Fill) {
        // Another plugin may trade in its name.
        if fill.side == self.side {
            self.busy_until = self.end_of_period(turn.now());
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
