//! The start of a call, and the auction that ends it.

use std::collections::VecDeque;

use tickwalk_book::{Book, Price, Quantity, Side};

use super::clearing::{Curve, clear};
use super::fills::{Allotment, Tier};
use super::{Matcher, Matching};
use crate::decimal::decimal_beside;
use crate::kernel::market::history::CallState;
use crate::kernel::market::order_book::OrderBook;
use crate::kernel::market::rule::Auction;
use crate::kernel::market::tape::Action;

impl Matcher {
    /// The occupied prices of a side, best first, each with all its shares, shown or not.
    fn levels<'a>(&'a self, book: &'a Book, side: Side) -> impl Iterator<Item = (Price, Quantity)> {
        let unseen = &self.unseen;
        let mut books =
            [book, &unseen.reserves, &unseen.hidden].map(|book| book.levels(side).peekable());
        std::iter::from_fn(move || {
            let prices = books.iter_mut().filter_map(|levels| Some(levels.peek()?.price));
            let price = prices.max_by_key(|price| price * side.sign())?;
            let levels =
                books.iter_mut().filter_map(|levels| levels.next_if(|level| level.price == price));
            Some((price, levels.map(|level| level.quantity).sum()))
        })
    }

    /// The auction that would end the call now.
    pub fn indicative(&self, market: &OrderBook) -> Auction {
        let curves = Side::BOTH.map(|side| {
            Curve::new(side, self.unseen.waiting.depth(side), self.levels(&market.book, side))
        });
        clear(curves, market.settings.prices(), market.feed.last.trade)
    }

    pub fn call_state(&self, market: &OrderBook) -> CallState {
        if self.unseen.hidden.resting_orders() + self.unseen.reserves.resting_orders() > 0 {
            CallState::Cleared(self.indicative(market))
        } else {
            CallState::Shown(Side::BOTH.map(|side| self.unseen.waiting.depth(side)))
        }
    }
}

impl Matching<'_> {
    pub(super) fn levels(&self, side: Side) -> impl Iterator<Item = (Price, Quantity)> {
        self.matcher.levels(&self.market.book, side)
    }

    /// Begins or ends the call of the rule at `index`. The auction takes place once no rule wants a call.
    pub(super) fn change_call(&mut self, index: usize, begins: bool) {
        let (was_in_call, now) = (self.is_in_call(), self.run.time.now);
        self.matcher.rules[index].wants_call = begins;
        if begins && !was_in_call {
            (self.market.feed.last.is_in_call, self.matcher.call_start) = (true, now);
        } else if was_in_call && !self.matcher.rules.iter().any(|rule| rule.wants_call) {
            let auction = Auction {
                duration: decimal_beside(now - self.matcher.call_start, now),
                ..self.run_auction()
            };
            self.market.feed.last.is_in_call = false;
            self.ask(index, |rule, exchange| rule.cleared(exchange, auction));
        }
    }

    fn run_auction(&mut self) -> Auction {
        self.matcher.unseen.forced.clear();
        // The book did not cross when the call began, so nothing can trade unless an order has joined since.
        if self.matcher.unseen.joined.is_empty() {
            return Auction::default();
        }
        let auction = self.matcher.indicative(self.market);
        auction.price.inspect(|&price| self.cross(price, auction.quantity));
        let leaving = self.matcher.unseen.joined.drain().filter(|(_, (_, leaves))| *leaves);
        let mut leaving: Vec<_> = leaving.map(|(id, (arrival, _))| (arrival, id)).collect();
        leaving.sort_unstable();
        leaving.into_iter().for_each(|(_, id)| self.withdraw(id, Quantity::MAX, Action::Cancel));
        auction
    }

    /// Trades `left` shares at `price`, by pairing buyers with sellers. Each side's orders go in order of priority.
    fn cross(&mut self, price: Price, mut left: Quantity) {
        let mut queues = [VecDeque::new(), VecDeque::new()];
        while left > 0 && self.run.progress.fault.is_none() {
            let [buy, sell] = Side::BOTH.map(|side| {
                let queue = &mut queues[side as usize];
                if queue.is_empty() {
                    let waiting = self.book(Tier::Waiting).orders(side).next();
                    match waiting {
                        Some(order) => queue.push_back(Allotment::of(
                            &order,
                            Tier::Waiting,
                            left.min(order.quantity),
                        )),
                        None => queue.extend(self.allot(
                            side,
                            self.best(side).expect("the volume was counted"),
                            left,
                            None,
                        )),
                    }
                }
                queue[0]
            });
            let shares = buy.shares.min(sell.shares);
            let mut parts = [buy, sell].map(|part| Allotment { shares, ..part });
            parts.sort_by_key(|part| self.matcher.unseen.joined.get(&part.id).copied());
            self.trade(parts[0], parts[1], price);
            left -= shares;
            for queue in &mut queues {
                queue[0].shares -= shares;
                queue.pop_front_if(|part| part.shares == 0);
            }
        }
    }
}
