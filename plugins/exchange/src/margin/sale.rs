//! A forced sale. It is sized in the broker's own turn, since the sales before it may have moved prices and positions.

use std::collections::BTreeMap;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Owner, Shared, decimal};

table! {
    pub(super) struct MarginCall in "margin_calls" as Events {
        time: f64,
        trader: &'static str,
        population: &'static str,
        position: i64,
        wealth: f64,
        price: i64,
        quantity: i64,
    }
}

/// For each trader that has been called, its latest forced order, and whether that came after the warm-up. The key is who
/// it is in this market and in that of the order, which differ if that one has no broker.
pub(super) type Forced = Shared<BTreeMap<(Owner, Owner), (OrderId, bool)>>;

/// A trader's wealth in some markets, and what its positions there are worth, long or short.
#[derive(Clone, Copy, Default)]
pub(super) struct Balance {
    pub wealth: f64,
    pub exposure: f64,
}

impl Balance {
    /// With one more market.
    pub fn and(self, account: &Account, market: View) -> Balance {
        let (price, shares) = (market.last_price(), account.settled_position().unsigned_abs());
        Balance {
            wealth: self.wealth + account.settled_wealth(price),
            exposure: self.exposure + shares as f64 * price.abs() as f64,
        }
    }
}

/// A market in which the broker may sell.
pub(super) struct Post {
    pub market: &'static str,
    /// Whether the trader's holdings here count towards its balance.
    pub counts: bool,
    /// The market that notes the forced order, with the place and the key of the note.
    pub note: (&'static str, Forced, (Owner, Owner)),
}

impl Post {
    /// The latest forced order here.
    fn earlier(&self, turn: &mut Turn) -> Option<OrderId> {
        let (keeper, forced, key) = self.note;
        turn.on(keeper).shared(forced).get(&key).map(|&(id, _)| id)
    }

    /// The shares of the position, less those of a forced order that waits for an auction.
    fn unsold(&self, turn: &mut Turn) -> Quantity {
        let (earlier, turn) = (self.earlier(turn), turn.on(self.market));
        let waiting = turn.account().open_orders().iter().find(|order| Some(order.id) == earlier);
        turn.account()
            .position()
            .unsigned_abs()
            .saturating_sub(waiting.map_or(0, |order| order.quantity))
    }
}

pub(super) struct Sale {
    pub trader: &'static str,
    pub population: &'static str,
    /// It is zero for a bankrupt trader, who may keep nothing.
    pub leverage: f64,
    pub posts: Vec<Post>,
    pub table: TableId<MarginCall>,
}

impl Sale {
    pub fn make(&self, turn: &mut Turn) {
        let counted = self.posts.iter().filter(|post| post.counts);
        let balance = counted.fold(Balance::default(), |balance, post| {
            let turn = turn.on(post.market);
            balance.and(turn.account(), turn.market())
        });
        let allowed = self.leverage * balance.wealth;
        // Shares that a forced order is waiting to sell are as good as sold. Or each check would sell more in the other markets.
        let unsold: Vec<_> = self.posts.iter().map(|post| post.unsold(turn)).collect();
        let worth = |(post, &shares): (&Post, &Quantity)| {
            if post.counts {
                shares as f64 * turn.on(post.market).market().last_price().abs() as f64
            } else {
                0.0
            }
        };
        let exposure: f64 = self.posts.iter().zip(&unsold).map(worth).sum();
        let excess = |(post, &unsold): (&Post, &Quantity)| {
            let shares = turn.on(post.market).account().position().unsigned_abs();
            let (base, exposure) =
                if exposure > 0.0 { (unsold, exposure) } else { (shares, balance.exposure) };
            let kept = if allowed > 0.0 { allowed / exposure } else { 0.0 };
            shares.saturating_sub(decimal(kept * base as f64).floor() as Quantity)
        };
        let excesses: Vec<_> = self.posts.iter().zip(&unsold).map(excess).collect();
        if (allowed <= 0.0 || allowed < balance.exposure)
            && excesses.iter().any(|&excess| excess > 0)
        {
            for (post, excess) in self.posts.iter().zip(excesses) {
                self.sell(&mut turn.on(post.market), post, excess, balance.wealth);
            }
        }
    }

    /// Cancels the trader's orders in one market, and sends one for the `excess`.
    fn sell(&self, turn: &mut Turn, post: &Post, excess: Quantity, wealth: f64) {
        let (keeper, forced, key) = post.note;
        let earlier = post.earlier(turn);
        // A forced order for as many shares that waits for an auction keeps its place.
        let (waiting, others): (Vec<_>, Vec<_>) = (turn.account().open_orders().iter())
            .map(|order| (order.id, order.quantity))
            .partition(|&(id, shares)| Some(id) == earlier && shares == excess);
        others.into_iter().for_each(|(id, _)| turn.cancel(id));
        if excess == 0 || !waiting.is_empty() {
            return;
        }
        let (position, price, time) =
            (turn.account().position(), turn.market().last_price(), turn.observed_time());
        let id =
            turn.submit(Order::market(if position > 0 { Side::Sell } else { Side::Buy }, excess));
        turn.on(keeper).shared(forced).insert(key, (id, time.is_some()));
        let (trader, population, quantity) = (self.trader, self.population, excess as i64);
        let time = time.unwrap_or_default();
        turn.record(
            self.table,
            MarginCall { time, trader, population, position, wealth, price, quantity },
        );
    }
}

pub(super) fn leave_if_sold_out(turn: &mut Turn) {
    let markets: Vec<_> = turn.markets().collect();
    if markets.into_iter().all(|market| turn.on(market).account().position() == 0) {
        turn.retire_for("bankrupt");
    }
}
