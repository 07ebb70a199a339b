//! StopOrder orders, while they wait for a trade to reach their stop price.

use tickwalk_book::{Book, Order, OrderId, Owner, Price, Quantity, Resting, Side};

use super::unseen::look_up;
use crate::kernel::market::tape::Trade;

#[derive(Clone, Copy)]
pub(super) struct StopOrder {
    arrival: u64,
    pub id: OrderId,
    pub owner: Owner,
    pub order: Order,
}

#[derive(Clone, Default)]
pub(super) struct Stops {
    /// A *trigger* for each stop order: an entry at the stop price, on the side opposite the order's own. The best
    /// trigger of a side is thus the first that the price reaches. A trigger's owner field holds the stop order's place
    /// in `all`, which spares a second index.
    triggers: Book,
    all: Vec<StopOrder>,
    vacant: Vec<u32>,
    arrivals: u64,
}

impl Stops {
    /// A book with one entry for each stop order.
    pub fn triggers(&self) -> &Book {
        &self.triggers
    }

    pub fn add(&mut self, id: OrderId, owner: Owner, order: Order, stop_price: Price) {
        self.arrivals += 1;
        let stop = StopOrder { arrival: self.arrivals, id, owner, order };
        let position = self.vacant.pop().unwrap_or(self.all.len() as u32);
        match self.all.get_mut(position as usize) {
            Some(vacant) => *vacant = stop,
            None => self.all.push(stop),
        }
        self.triggers.rest(id, Owner(position), order.side.opposite(), stop_price, order.quantity);
    }

    pub fn find(&mut self, id: OrderId) -> Option<StopOrder> {
        look_up(&mut self.triggers, id).map(|trigger| self.of(trigger))
    }

    /// Takes up to `by` shares off a stop, and returns it as it stood before.
    pub fn reduce(&mut self, id: OrderId, by: Quantity) -> Option<StopOrder> {
        let trigger =
            (self.triggers.resting_orders() > 0).then(|| self.triggers.reduce(id, by))??;
        self.vacant.extend((by >= trigger.quantity).then_some(trigger.owner.0));
        Some(self.of(trigger))
    }

    fn of(&self, trigger: Resting) -> StopOrder {
        let mut stop = self.all[trigger.owner.0 as usize];
        stop.order.quantity = trigger.quantity;
        stop
    }

    pub fn iter(&self) -> impl Iterator<Item = StopOrder> {
        let triggers = Side::BOTH.into_iter().flat_map(|side| self.triggers.orders(side));
        triggers.map(|trigger| self.of(trigger))
    }

    /// Takes out the stop orders that these trades reach, and returns them in the order in which they arrived.
    pub fn set_off(&mut self, trades: &[Trade]) -> Vec<StopOrder> {
        let mut stops = Vec::new();
        for side in Side::BOTH {
            let furthest =
                trades.iter().map(|trade| trade.price * side.sign()).max().unwrap_or(Price::MIN);
            let first = |triggers: &Book| triggers.orders(side.opposite()).next();
            while let Some(trigger) =
                first(&self.triggers).filter(|trigger| trigger.price * side.sign() <= furthest)
            {
                stops.extend(self.reduce(trigger.id, Quantity::MAX));
            }
        }
        stops.sort_unstable_by_key(|stop| stop.arrival);
        stops
    }
}
