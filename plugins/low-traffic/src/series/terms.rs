//! The coefficients of mean T, and of the chance to leave at the upper barrier, as series in the load.
//!
//! The generator is D + rho A, where D serves market orders and A adds limit orders. With mean T the sum of
//! rho^(k - 1) h_k, D h_k + A h_(k-1) is -1 for k = 1 and otherwise 0. On a book with orders that gives h_k from smaller
//! books and from h_(k-1). On empty books D is zero, and the next power's equation is the low-traffic chain's system
//! with another right side. The chance of leaving upwards has the same equations, with 1 at that barrier for a source.

use rustc_hash::FxHashMap;
use tickwalk_engine::run::Control;
use tickwalk_engine::{PerSide, Side};

use super::book::Book;
use crate::auction::Auction;
use crate::low::chain::Chain;

/// Nearby prices share their books, and far ones do not, so a full memo can be dropped.
const MOST_REMEMBERED: usize = 900_000;

/// Of mean T, and of the chance.
pub(super) type Term = [f64; 2];

fn add(sum: Term, weight: f64, term: Term) -> Term {
    [sum[0] + weight * term[0], sum[1] + weight * term[1]]
}

struct Recursion<'a> {
    auction: &'a Auction,
    /// The rate at which each side's best order is taken.
    service: PerSide<f64>,
    /// For each power, its values on empty books inside the barriers, and on others.
    empty: Vec<Vec<Term>>,
    memos: Vec<FxHashMap<u128, Term>>,
}

/// `auction` has its limit rates at a load of 1. There are none if the job is interrupted.
pub(super) fn terms(auction: &Auction, count: usize, control: &Control) -> Option<Vec<Term>> {
    let (chain, total) = (Chain::new(auction), auction.limit_total());
    let service = PerSide { buy: auction.market_rate.sell, sell: auction.market_rate.buy };
    let mut recursion =
        Recursion { auction, service, empty: Vec::new(), memos: vec![<_>::default(); count] };
    let solver = chain.solver(0.0);
    let mut terms = Vec::new();
    for power in 0..count {
        // With zeros for its own unknown values, one step from an empty book gives just the right side.
        recursion.empty.push(vec![[0.0; 2]; auction.inside.len()]);
        let step = |recursion: &mut Recursion, price: usize| {
            let work_out = |recursion: &mut Recursion, book| recursion.work_out(power, book);
            let (after, _) = recursion.over_orders(Book::empty(price), work_out);
            add([f64::from(power == 0) / total, 0.0], 1.0 / total, after)
        };
        let sides = auction
            .inside
            .clone()
            .map(|price| (!control.is_interrupted()).then(|| step(&mut recursion, price)));
        let sides: Vec<Term> = sides.collect::<Option<_>>()?;
        let [times, chances] =
            [0, 1].map(|part| solver.solve(sides.iter().map(|side| side[part]).collect()));
        recursion.empty[power] = times.into_iter().zip(chances).map(Term::from).collect();
        // A run may open at a barrier, where it has not traded yet.
        let at_opening = |sum, (price, chance): (usize, f64)| match auction.inside.contains(&price)
        {
            true => add(sum, chance, recursion.empty[power][price - auction.inside.start]),
            false => add(sum, chance, step(&mut recursion, price)),
        };
        terms.push(auction.openings().fold([0.0; 2], at_opening));
    }
    Some(terms)
}

impl Recursion<'_> {
    /// The sum of `value` over the books with one more order, by their rates; and the sum of those rates.
    fn over_orders(&mut self, book: Book, value: impl Fn(&mut Self, Book) -> Term) -> (Term, f64) {
        let (mut sum, mut total) = ([0.0; 2], 0.0);
        for side in Side::BOTH {
            let opposite = book.side(side.opposite()).last().copied();
            let (room, rate) =
                (self.auction.room(side, opposite, book.last), self.auction.limit_rate[side]);
            if rate > 0.0 && !room.is_empty() {
                let share = rate / room.len() as f64;
                sum = room
                    .fold(sum, |sum, price| add(sum, share, value(self, book.with(side, price))));
                total += rate;
            }
        }
        (sum, total)
    }

    fn value(&mut self, power: usize, book: Book) -> Term {
        if book.is_empty() {
            return self.empty[power][book.last as usize - self.auction.inside.start];
        } else if power == 0 {
            return self.drained(book.side(Side::Buy), book.side(Side::Sell));
        }
        let key = book.key();
        if let Some(&known) = self.memos[power].get(&key) {
            return known;
        }
        let value = self.work_out(power, book);
        let memo = &mut self.memos[power];
        if memo.len() >= MOST_REMEMBERED {
            memo.clear();
        }
        memo.insert(key, value);
        value
    }

    /// The value just after a trade at a barrier, if the price is one.
    fn at_barrier(&self, power: usize, price: u32) -> Option<Term> {
        let (price, inside) = (price as usize, &self.auction.inside);
        (!inside.contains(&price)).then(|| [0.0, f64::from(power == 0 && price >= inside.end)])
    }

    /// For a book with orders.
    fn work_out(&mut self, power: usize, book: Book) -> Term {
        let (mut sum, mut total) = ([f64::from(power == 1), 0.0], 0.0);
        if let Some(lower) = power.checked_sub(1) {
            let (added, rate) =
                self.over_orders(book, |recursion, book| recursion.value(lower, book));
            sum = add(add(sum, 1.0, added), -rate, self.value(lower, book));
        }
        for side in Side::BOTH {
            if let Some(next) = book.served(side) {
                let value =
                    self.at_barrier(power, next.last).unwrap_or_else(|| self.value(power, next));
                (sum, total) = (add(sum, self.service[side], value), total + self.service[side]);
            }
        }
        sum.map(|part| part / total)
    }

    /// The first term, where no order arrives until the book is empty. Most of the work is here.
    fn drained(&self, bids: &[u32], asks: &[u32]) -> Term {
        let after = |price: u32, bids: &[u32], asks: &[u32]| {
            self.at_barrier(0, price).unwrap_or_else(|| match (bids, asks) {
                ([], []) => self.empty[0][price as usize - self.auction.inside.start],
                _ => self.drained(bids, asks),
            })
        };
        match (bids.split_last(), asks.split_last()) {
            (Some((&bid, others)), Some((&ask, rest))) => {
                let share = self.service.buy / (self.service.buy + self.service.sell);
                add(
                    add([0.0; 2], share, after(bid, others, asks)),
                    1.0 - share,
                    after(ask, bids, rest),
                )
            }
            (Some((&bid, others)), None) => after(bid, others, asks),
            (None, Some((&ask, rest))) => after(ask, bids, rest),
            (None, None) => unreachable!("the book has orders"),
        }
    }
}
