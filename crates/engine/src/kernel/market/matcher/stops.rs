//! Stop orders, while they wait for their trade.

use tickwalk_book::{Book, Order, OrderId, Owner, Price, Quantity, Resting, Side};

use super::unseen::look_up;
use crate::kernel::market::tape::Trade;

#[derive(Clone, Copy)]
pub(super) struct Stop {
    arrival: u64,
    pub id: OrderId,
    pub owner: Owner,
    pub order: Order,
}

#[derive(Clone, Default)]
pub(super) struct Stops {
    /// Each stop at its stop price, on the side opposite its own, where the best is the first to be reached. In place
    /// of an owner it has its position in `all`, which spares a second index.
    triggers: Book,
    all: Vec<Stop>,
    vacant: Vec<u32>,
    arrivals: u64,
}

impl Stops {
    /// A book with an order for each.
    pub fn triggers(&self) -> &Book {
        &self.triggers
    }

    pub fn add(&mut self, id: OrderId, owner: Owner, order: Order, stop_price: Price) {
        self.arrivals += 1;
        let stop = Stop { arrival: self.arrivals, id, owner, order };
        let position = self.vacant.pop().unwrap_or(self.all.len() as u32);
        match self.all.get_mut(position as usize) {
            Some(vacant) => *vacant = stop,
            None => self.all.push(stop),
        }
        self.triggers.rest(id, Owner(position), order.side.opposite(), stop_price, order.quantity);
    }

    pub fn find(&mut self, id: OrderId) -> Option<Stop> {
        look_up(&mut self.triggers, id).map(|trigger| self.of(trigger))
    }

    /// Takes up to `by` shares off a stop, and returns it as it stood before.
    pub fn reduce(&mut self, id: OrderId, by: Quantity) -> Option<Stop> {
        let trigger =
            (self.triggers.resting_orders() > 0).then(|| self.triggers.reduce(id, by))??;
        self.vacant.extend((by >= trigger.quantity).then_some(trigger.owner.0));
        Some(self.of(trigger))
    }

    fn of(&self, trigger: Resting) -> Stop {
        let mut stop = self.all[trigger.owner.0 as usize];
        stop.order.quantity = trigger.quantity;
        stop
    }

    pub fn iter(&self) -> impl Iterator<Item = Stop> {
        let triggers = Side::BOTH.into_iter().flat_map(|side| self.triggers.orders(side));
        triggers.map(|trigger| self.of(trigger))
    }

    /// Takes out the stops that these trades reach, in order of arrival.
    pub fn set_off(&mut self, trades: &[Trade]) -> Vec<Stop> {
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
