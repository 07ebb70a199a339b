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

impl Tables {
    fn of(&self, kind: Kind) -> Vec<f64> {
        let table = [&self.limit, &self.cancel, &self.market][kind as usize];
        if table.is_empty() { vec![0.0] } else { table.iter().map(|rate| rate.get()).collect() }
    }

    /// Whether something can happen to the queue at every size.
    fn never_rests(&self) -> bool {
        let [limit, cancel] = [Kind::Limit, Kind::Cancel].map(|kind| self.of(kind));
        let rate = |table: &[f64], size: usize| table[size.min(table.len() - 1)];
        limit[0] > 0.0
            && (1..=limit.len().max(cancel.len()))
                .all(|size| rate(&limit, size) + rate(&cancel, size) > 0.0)
    }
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
        let move_probability = self.move_probability;
        Error::unless((0.0..=1.0).contains(&move_probability), "move_probability", "use 0 to 1")?;
        let first_bid = model.shared_clone("reference price", |_, opening| opening);

        for side in Side::BOTH {
            let sources = [
                (Kind::Limit, named("limit", side)),
                (Kind::Cancel, named("cancel", side)),
                (Kind::Market, named("market", side.opposite())),
            ];
            for (kind, name) in sources {
                let tables = self.levels.iter().map(|level| level.of(kind)).collect();
                let flow = Flow { side, kind, tables, first_bid, move_probability };
                let (timed, tried, bounds) = (flow.clone(), flow.clone(), flow.bounds());
                let clock = Clock::following(move |market| timed.total(market)).at_book();
                model.source(&name, clock, move |turn| flow.fire(turn));
                let highest = bounds[self.levels.len()];
                if self.levels[0].never_rests() && Rate::try_from(highest).is_ok() {
                    model.thin(&name, Clock::poisson(highest), move |turn| {
                        tried.try_once(turn, &bounds)
                    });
                }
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
    /// The rates of each level by its size. None is empty.
    tables: Arc<[Vec<f64>]>,
    /// The price of the first bid queue.
    first_bid: Shared<Price>,
    move_probability: f64,
}

impl Flow {
    fn price(&self, market: &View, side: Side, level: usize) -> Price {
        market.shared(self.first_bid) + Price::from(side == Side::Sell)
            - side.sign() * level as Price
    }

    /// A level's price, and its rate.
    #[inline(always)]
    fn rate(&self, market: &View, level: usize) -> (Price, f64) {
        let price = self.price(market, self.side, level);
        let size = market.book().quantity_at(self.side, price) as usize;
        // The kind is a coin toss, so this takes no branch on it.
        let is_best = market.book().best_or(self.side, Price::MIN) == price;
        let prices = market.prices();
        let applies = [(*prices.start() <= price) & (price <= *prices.end()), size > 0, is_best]
            [self.kind as usize];
        let table = &self.tables[level];
        (price, f64::from(applies) * table[size.min(table.len() - 1)])
    }

    fn rates(&self, market: &View) -> impl Iterator<Item = (Price, f64)> {
        (0..self.tables.len()).map(move |level| self.rate(market, level))
    }

    /// The running sums of the levels' highest rates, from zero.
    fn bounds(&self) -> Arc<[f64]> {
        let sums = self.tables.iter().scan(0.0, |sum, table| {
            *sum += table.iter().copied().fold(0.0, f64::max);
            Some(*sum)
        });
        std::iter::once(0.0).chain(sums).collect()
    }

    /// Picks a level by its highest rate, and acts with the chance of its present rate over that.
    #[inline(always)]
    fn try_once(&self, turn: &mut Turn, bounds: &[f64]) -> bool {
        let last = self.tables.len();
        let target = turn.rng().random::<f64>() * bounds[last];
        let level = bounds[1..last].partition_point(|&sum| sum <= target);
        let (price, rate) = self.rate(&turn.market(), level);
        (target - bounds[level] < rate).then(|| self.act(turn, price)).is_some()
    }

    fn total(&self, market: &View) -> f64 {
        self.rates(market).map(|(_, rate)| rate).sum()
    }

    fn fire(&self, turn: &mut Turn) {
        let (share, market) = (turn.rng().random(), turn.market());
        if let Some(price) = pick(share, self.total(&market), self.rates(&market)) {
            self.act(turn, price);
        }
    }

    fn act(&self, turn: &mut Turn, price: Price) {
        let (side, market) = (self.side, turn.market());
        match self.kind {
            Kind::Limit => _ = turn.submit(Order::limit(side, price, 1)),
            Kind::Market => _ = turn.submit(Order::market(side.opposite(), 1)),
            Kind::Cancel => {
                let orders = market.book().orders_at(side, price).len();
                cancel_one_at(turn, side, price, orders);
            }
        }
        let market = turn.market();
        let has_emptied =
            (price == self.price(&market, side, 0)) & (market.book().quantity_at(side, price) == 0);
        if has_emptied
            && market.prices().contains(&(price - side.sign()))
            && turn.rng().random_bool(self.move_probability)
        {
            *turn.shared(self.first_bid) -= side.sign();
            let market = turn.market();
            let beyond = self.price(&market, side.opposite(), self.tables.len());
            let stranded: Vec<_> = market.book().orders_at(side.opposite(), beyond).collect();
            stranded.iter().for_each(|order| turn.cancel(order.id));
        }
    }
}
