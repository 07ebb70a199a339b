//! The queue-reactive model (Journal of the American Statistical Association 110, 2015).

use std::sync::Arc;

use tickwalk_engine::Shared;
use tickwalk_engine::prelude::*;

use crate::{cancel_one_at, named, pick};

/// The `QueueReactive` plugin.
#[derive(Deserialize)]
pub struct QueueReactive {
    levels: Vec<Tables>,
    #[serde(default)]
    move_probability: f64,
}

#[derive(Clone, Deserialize)]
struct Tables {
    limit: Vec<Rate>,
    cancel: Vec<Rate>,
    #[serde(default)]
    market: Vec<Rate>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Limit,
    Cancel,
    Market,
}

impl Plugin for QueueReactive {
    const NAME: &str = "QueueReactive";
    const DOC: &str = include_str!("queue_reactive.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        Error::unless(!self.levels.is_empty(), "levels", "give at least one")?;
        Error::unless(
            (0.0..=1.0).contains(&self.move_probability),
            "move_probability",
            "use 0 to 1",
        )?;
        let first_bid = model.shared_clone("reference price", |_, opening| opening);
        let levels: Arc<[Tables]> = self.levels.clone().into();
        for side in Side::BOTH {
            let sources = [
                (Kind::Limit, named("limit", side)),
                (Kind::Cancel, named("cancel", side)),
                (Kind::Market, named("market", side.opposite())),
            ];
            for (kind, name) in sources {
                let flow = Flow {
                    side,
                    kind,
                    levels: levels.clone(),
                    first_bid,
                    move_probability: self.move_probability,
                };
                let rates = flow.clone();
                model.source(
                    &name,
                    Clock::following(move |market| rates.total(market)),
                    move |turn| flow.fire(turn),
                );
            }
        }
        Ok(())
    }
}

/// One kind of event on the queues of one side.
#[derive(Clone)]
struct Flow {
    side: Side,
    kind: Kind,
    levels: Arc<[Tables]>,
    /// The price of the first bid queue.
    first_bid: Shared<Price>,
    move_probability: f64,
}

impl Flow {
    fn price(&self, market: &View, side: Side, level: usize) -> Price {
        market.shared(self.first_bid) + Price::from(side == Side::Sell)
            - side.sign() * level as Price
    }

    fn rates(&self, market: &View) -> impl Iterator<Item = (Price, f64)> {
        self.levels.iter().enumerate().map(move |(level, tables)| {
            let price = self.price(market, self.side, level);
            let size = market.book().quantity_at(self.side, price) as usize;
            let (table, applies) = match self.kind {
                Kind::Limit => (&tables.limit, market.prices().contains(&price)),
                Kind::Cancel => (&tables.cancel, size > 0),
                Kind::Market => (&tables.market, market.best(self.side) == Some(price)),
            };
            (
                price,
                table.get(size).or(table.last()).filter(|_| applies).map_or(0.0, |rate| rate.get()),
            )
        })
    }

    fn total(&self, market: &View) -> f64 {
        self.rates(market).map(|(_, rate)| rate).sum()
    }

    fn fire(&self, turn: &mut Turn) {
        let (side, share, market) = (self.side, turn.rng().random(), turn.market());
        let Some(price) = pick(share, self.total(&market), self.rates(&market)) else { return };
        match self.kind {
            Kind::Limit => _ = turn.submit(Order::limit(side, price, 1)),
            Kind::Market => _ = turn.submit(Order::market(side.opposite(), 1)),
            Kind::Cancel => {
                cancel_one_at(turn, side, price, market.book().orders_at(side, price).count())
            }
        }
        let market = turn.market();
        let has_emptied =
            price == self.price(&market, side, 0) && market.book().quantity_at(side, price) == 0;
        if has_emptied
            && market.prices().contains(&(price - side.sign()))
            && turn.rng().random_bool(self.move_probability)
        {
            *turn.shared(self.first_bid) -= side.sign();
            let market = turn.market();
            let beyond = self.price(&market, side.opposite(), self.levels.len());
            let stranded: Vec<_> = market.book().orders_at(side.opposite(), beyond).collect();
            stranded.iter().for_each(|order| turn.cancel(order.id));
        }
    }
}
