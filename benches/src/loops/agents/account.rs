//! What a trader owns, and how much of that it has heard.

use std::collections::VecDeque;

use super::book::{Order, OrderId};

#[derive(Clone, Copy, Default)]
pub struct Balance {
    pub cash: i64,
    pub shares: i64,
}

/// The exchange's word that an order has traded, or has left the market.
#[derive(Clone, Copy)]
pub struct Report {
    pub id: OrderId,
    /// The order's quantity afterwards.
    pub left: i32,
    /// The change in the owner's shares, at `price`.
    pub bought: i32,
    pub price: i32,
}

impl Balance {
    fn add(&mut self, report: Report) {
        self.shares += i64::from(report.bought);
        self.cash -= i64::from(report.bought) * i64::from(report.price);
    }
}

#[derive(Default)]
pub struct Account {
    pub to_market: f64,
    pub from_market: f64,
    pub settled: Balance,
    pub known: Balance,
    /// The orders that the trader has sent, and has not heard the end of.
    pub open_orders: Vec<Order>,
    /// Reports, each with the time at which it reaches the trader. They need no place in the
    /// agenda, since nobody can tell whether they were read before the trader's next turn.
    unread: VecDeque<(f64, Report)>,
}

impl Account {
    pub fn new(to_market: f64, from_market: f64) -> Account {
        Account { to_market, from_market, ..Account::default() }
    }

    #[inline(always)]
    pub fn settle(&mut self, now: f64, report: Report) {
        self.settled.add(report);
        self.unread.push_back((now + self.from_market, report));
    }

    #[inline(always)]
    pub fn read_reports(&mut self, now: f64) {
        while let Some((_, report)) = self.unread.pop_front_if(|(due, _)| *due <= now) {
            self.known.add(report);
            let place = self.open_orders.iter().position(|order| order.id == report.id);
            let place = place.expect("no report follows an order's last");
            if report.left == 0 {
                self.open_orders.swap_remove(place);
            } else {
                self.open_orders[place].quantity = report.left;
            }
        }
    }

    pub fn open_order(&self, id: OrderId) -> Option<Order> {
        self.open_orders.iter().find(|order| order.id == id).copied()
    }
}
