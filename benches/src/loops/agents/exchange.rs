//! Matches the requests that reach the market, settles the trades and publishes the result.

use super::account::{Account, Report};
use super::agenda::{Agenda, OrderRequest, QuoteRequest};
use super::book::{BUY, Book, NO_ORDER, OrderId, SELL, Seat, mirror};
use super::feed::{Feed, Snapshot};
use super::{CROWD, NOISE_TRADERS, OPENING_PRICE};

pub struct Exchange {
    pub accounts: Vec<Account>,
    pub feed: Feed,
    pub trades: u64,
    book: Book,
    last_price: i32,
    /// For each trader of the crowd, when its last order to rest expires.
    expiries: Vec<(f64, Seat, OrderId)>,
}

#[inline(always)]
fn snapshot(book: &Book, last_price: i32) -> Snapshot {
    Snapshot { fronts: [book.front(BUY), book.front(SELL)], last_price }
}

impl Exchange {
    pub fn new(accounts: Vec<Account>) -> Exchange {
        let book = Book::new();
        Exchange {
            accounts,
            feed: Feed::new(snapshot(&book, OPENING_PRICE)),
            trades: 0,
            book,
            last_price: OPENING_PRICE,
            expiries: vec![(f64::INFINITY, Seat::new(0, BUY), NO_ORDER); CROWD],
        }
    }

    /// The trader's old order goes first, so the new one cannot meet an order of the same owner.
    #[inline(always)]
    pub fn place(&mut self, now: f64, request: OrderRequest, agenda: &mut Agenda) {
        let OrderRequest { old, seat, mut order, expiry } = request;
        self.cancel(now, old.0, old.1);
        let (side, sign) = (seat.side(), 1 - 2 * seat.side() as i32);
        while order.quantity > 0 && self.book.is_crossed_by(side, order.rank) {
            let other = self.book.first(side ^ 1);
            let resting = self.book.order(other);
            let quantity = resting.quantity.min(order.quantity);
            resting.quantity -= quantity;
            order.quantity -= quantity;
            let (price, bought) = (mirror(side ^ 1, resting.rank), sign * quantity);
            let taken = Report { id: resting.id, left: resting.quantity, bought: -bought, price };
            if taken.left == 0 {
                self.book.remove(other);
            }
            self.accounts[seat.owner()]
                .settle(now, Report { id: order.id, left: order.quantity, bought, price });
            let account = &mut self.accounts[other.owner()];
            account.settle(now, taken);
            if other.owner() >= CROWD {
                agenda.add_fill(now + account.from_market, other.owner());
            }
            self.last_price = price;
            self.trades += 1;
        }
        if order.quantity > 0 {
            self.book.add(seat, order);
            self.expiries[seat.owner()] = (expiry, seat, order.id);
        }
        self.publish(now);
    }

    /// A quote is rejected if it would trade, or if the one that it replaces has gone.
    #[inline(always)]
    pub fn requote(&mut self, now: f64, requests: [QuoteRequest; 2]) {
        for QuoteRequest { seat, old, order } in requests {
            let is_wanted = old == NO_ORDER || self.cancel(now, seat, old);
            if order.id == NO_ORDER {
                continue;
            }
            if is_wanted && !self.book.is_crossed_by(seat.side(), order.rank) {
                self.book.add(seat, order);
            } else {
                self.report_end(now, seat, order.id);
            }
        }
        self.publish(now);
    }

    pub fn expire(&mut self, now: f64, seat: Seat, id: OrderId) {
        if self.cancel(now, seat, id) {
            self.publish(now);
        }
    }

    /// Gives each expiry before `limit` once. Most orders are gone long before theirs, so an
    /// occasional look at all of them costs less than keeping them sorted.
    pub fn hand_over_expiries(&mut self, limit: f64) -> impl Iterator<Item = (f64, Seat, OrderId)> {
        let book = &mut self.book;
        self.expiries[NOISE_TRADERS..]
            .iter_mut()
            .filter(move |(due, ..)| *due < limit)
            .map(|(due, seat, id)| (std::mem::replace(due, f64::INFINITY), *seat, *id))
            .filter(|&(_, seat, id)| book.order(seat).id == id)
    }

    /// Returns whether the order was still resting.
    #[inline(always)]
    fn cancel(&mut self, now: f64, seat: Seat, id: OrderId) -> bool {
        let is_resting = (id != NO_ORDER) & (self.book.order(seat).id == id);
        if is_resting {
            self.book.remove(seat);
            self.report_end(now, seat, id);
        }
        is_resting
    }

    #[inline(always)]
    fn report_end(&mut self, now: f64, seat: Seat, id: OrderId) {
        self.accounts[seat.owner()].settle(now, Report { id, left: 0, bought: 0, price: 0 });
    }

    #[inline(always)]
    fn publish(&mut self, now: f64) {
        self.feed.publish(now, snapshot(&self.book, self.last_price));
    }
}
