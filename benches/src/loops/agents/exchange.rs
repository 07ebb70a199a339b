//! Matches the requests that reach the market, settles the trades and publishes the result.

use super::account::{Account, Report};
use super::agenda::{Agenda, Request, Step};
use super::book::{BUY, Book, NO_RANK, Order, OrderId, SELL, mirror};
use super::feed::Feed;
use super::{CROWD, OPENING_PRICE};

#[derive(Clone, Copy)]
pub struct Snapshot {
    pub ranks: [i32; 2],
    pub last_price: i32,
}

impl Snapshot {
    /// Halfway between the bid and the ask, or the last price if either is missing.
    pub fn mid_or_last(&self) -> f64 {
        if self.ranks.contains(&NO_RANK) {
            return self.last_price.into();
        }
        0.5 * f64::from(mirror(BUY, self.ranks[BUY]) + self.ranks[SELL])
    }
}

pub struct Exchange {
    pub accounts: Vec<Account>,
    pub book: Book,
    pub trades: u64,
    last_price: i32,
    snapshots: Feed<Snapshot>,
    /// The orders that have left each side of the book.
    departures: [Feed<Option<Order>>; 2],
    /// Those that are not in the agenda yet.
    expiries: Vec<(f64, OrderId)>,
}

impl Exchange {
    pub fn new(accounts: Vec<Account>) -> Exchange {
        Exchange {
            accounts,
            book: Book::new(),
            trades: 0,
            last_price: OPENING_PRICE,
            snapshots: Feed::new(Snapshot { ranks: [NO_RANK; 2], last_price: OPENING_PRICE }),
            departures: [Feed::new(None), Feed::new(None)],
            expiries: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn seen<const STRIDE: usize>(&self, now: f64, latency: f64) -> Snapshot {
        *self.snapshots.aged(self.snapshots.unseen::<STRIDE>(now, latency))
    }

    /// The best rank that others had on a side, as a trader with this latency sees it.
    #[inline(always)]
    pub fn best_of_others(&self, trader: usize, side: usize, now: f64, latency: f64) -> i32 {
        let counts = |order: &Order| order.owner as usize != trader && order.since + latency <= now;
        let departures = &self.departures[side];
        let gone =
            (0..departures.unseen::<2>(now, latency)).filter_map(|age| *departures.aged(age));
        gone.filter(counts)
            .fold(self.book.best_with(side, counts), |best, order| best.min(order.rank))
    }

    #[inline(always)]
    pub fn receive(&mut self, now: f64, requests: usize, agenda: &mut Agenda) {
        for index in 0..agenda.sent[requests].len() {
            match agenda.sent[requests][index] {
                Request::Cancel(id) => _ = self.cancel(now, id),
                Request::Limit { id, expiry } => self.place(now, id, expiry, agenda),
                Request::Quote { id, old } => {
                    let order = *self.book.order(id);
                    if old.is_none_or(|old| self.cancel(now, old))
                        && !self.book.is_crossed_by(&order)
                    {
                        self.book.enqueue(order, now);
                    } else {
                        self.report(now, Order { quantity: 0, ..order }, 0);
                    }
                }
            }
        }
        self.publish(now);
    }

    pub fn expire(&mut self, now: f64, id: OrderId) {
        if self.cancel(now, id) {
            self.publish(now);
        }
    }

    /// Puts the expiries before `limit` in the agenda. Most orders are gone long before theirs, so an
    /// occasional look at all of them costs less than keeping them sorted.
    pub fn hand_over_expiries(&mut self, limit: f64, agenda: &mut Agenda) {
        self.expiries.retain(|&(due, id)| {
            let exists = self.book.exists(id);
            if exists && due < limit {
                agenda.add(due, Step::Expiry(id));
            }
            exists && due >= limit
        });
    }

    /// The trader has cancelled its other orders, so this one cannot meet them.
    #[inline(always)]
    fn place(&mut self, now: f64, id: OrderId, expiry: f64, agenda: &mut Agenda) {
        let mut order = *self.book.order(id);
        let (side, sign) = (order.side as usize, 1 - 2 * order.side as i32);
        while order.quantity > 0 && self.book.is_crossed_by(&order) {
            let mut resting = self.book.first(side ^ 1);
            let quantity = resting.quantity.min(order.quantity);
            resting.quantity -= quantity;
            order.quantity -= quantity;
            self.book.order(resting.id).quantity = resting.quantity;
            if resting.quantity == 0 {
                self.dequeue(now, resting);
            }
            (self.last_price, self.trades) = (mirror(side ^ 1, resting.rank), self.trades + 1);
            self.report(now, order, sign * quantity);
            self.report(now, resting, -sign * quantity);
            if resting.owner as usize >= CROWD {
                let latency = self.accounts[resting.owner as usize].from_market;
                agenda.add(now + latency, Step::Fill(resting.owner));
            }
        }
        if order.quantity > 0 {
            self.book.enqueue(order, now);
            if expiry < f64::INFINITY {
                self.expiries.push((expiry, id));
            }
        }
    }

    /// Returns whether the order was still resting. A cancel never overtakes its order.
    #[inline(always)]
    fn cancel(&mut self, now: f64, id: OrderId) -> bool {
        let is_resting = self.book.exists(id);
        if is_resting {
            let order = *self.book.order(id);
            self.dequeue(now, order);
            self.report(now, Order { quantity: 0, ..order }, 0);
        }
        is_resting
    }

    #[inline(always)]
    fn dequeue(&mut self, now: f64, order: Order) {
        self.book.dequeue(&order);
        self.departures[order.side as usize].publish(now, Some(order));
    }

    /// Tells an order's owner what is left of it, and what it has bought at the last price.
    #[inline(always)]
    fn report(&mut self, now: f64, order: Order, bought: i32) {
        let report = Report { id: order.id, left: order.quantity, bought, price: self.last_price };
        self.accounts[order.owner as usize].settle(now, report);
        if order.quantity == 0 {
            self.book.destroy(order.id);
        }
    }

    #[inline(always)]
    fn publish(&mut self, now: f64) {
        self.snapshots
            .publish(now, Snapshot { ranks: self.book.best, last_price: self.last_price });
    }
}
