//! What is due to happen between the traders' wakings.

use std::collections::VecDeque;

use super::book::{Order, OrderId, Seat};

/// A trader of the crowd takes back its last order and places another.
#[derive(Clone, Copy)]
pub struct OrderRequest {
    pub old: (Seat, OrderId),
    pub seat: Seat,
    pub order: Order,
    pub expiry: f64,
}

/// A maker changes its quote on one side. Either id may be `NO_ORDER`.
#[derive(Clone, Copy)]
pub struct QuoteRequest {
    pub seat: Seat,
    pub old: OrderId,
    pub order: Order,
}

pub enum Step {
    Order(OrderRequest),
    Quotes([QuoteRequest; 2]),
    Expiry(Seat, OrderId),
    /// This maker hears of a fill.
    Fill(usize),
}

/// A queue for each kind of step, earliest first. Makers share their latencies, so their steps are
/// added in order, and only the crowd's few orders in flight need sorting.
#[derive(Default)]
pub struct Agenda {
    orders: VecDeque<(f64, OrderRequest)>,
    quotes: VecDeque<(f64, [QuoteRequest; 2])>,
    expiries: VecDeque<(f64, Seat, OrderId)>,
    fills: VecDeque<(f64, usize)>,
}

impl Agenda {
    #[inline(always)]
    pub fn add_order(&mut self, due: f64, request: OrderRequest) {
        let mut place = self.orders.len();
        self.orders.push_back((due, request));
        while place > 0 && self.orders[place - 1].0 > due {
            self.orders[place] = self.orders[place - 1];
            place -= 1;
        }
        self.orders[place] = (due, request);
    }

    #[inline(always)]
    pub fn add_quotes(&mut self, due: f64, requests: [QuoteRequest; 2]) {
        self.quotes.push_back((due, requests));
    }

    #[inline(always)]
    pub fn add_fill(&mut self, due: f64, maker: usize) {
        self.fills.push_back((due, maker));
    }

    pub fn add_expiries(&mut self, expiries: impl Iterator<Item = (f64, Seat, OrderId)>) {
        self.expiries.extend(expiries);
        self.expiries.make_contiguous().sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    }

    /// Takes out the earliest step, unless it is due after `limit`.
    #[inline(always)]
    pub fn next_by(&mut self, limit: f64) -> Option<(f64, Step)> {
        let order = self.orders.front().map_or(f64::INFINITY, |step| step.0);
        let quotes = self.quotes.front().map_or(f64::INFINITY, |step| step.0);
        let expiry = self.expiries.front().map_or(f64::INFINITY, |step| step.0);
        let fill = self.fills.front().map_or(f64::INFINITY, |step| step.0);
        let due = order.min(quotes).min(expiry.min(fill));
        let step = if due > limit {
            return None;
        } else if due == order {
            Step::Order(self.orders.pop_front()?.1)
        } else if due == fill {
            Step::Fill(self.fills.pop_front()?.1)
        } else if due == quotes {
            Step::Quotes(self.quotes.pop_front()?.1)
        } else {
            let (_, seat, id) = self.expiries.pop_front()?;
            Step::Expiry(seat, id)
        };
        Some((due, step))
    }
}
