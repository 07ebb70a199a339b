//! Continuous trading: how an incoming order meets the book.

use std::ops::RangeInclusive;

use tickwalk_book::{Order, OrderId, Owner, Policy, Price, Quantity, SelfTrade};

use super::Matching;
use super::fills::{Allotment, Tier, new_trade};
use crate::kernel::market::feed::Subject;
use crate::kernel::market::hooks::Hooks;
use crate::kernel::market::rule::Effect;
use crate::kernel::market::tape::Action;

/// The price bands that bind an order, each with the index of the rule that set it.
type Bands = smallvec::SmallVec<[(usize, RangeInclusive<Price>); 2]>;

fn accepts(order: &Order, price: Price) -> bool {
    order.price.is_none_or(|limit| (limit - price) * order.side.sign() >= 0)
}

impl Matching<'_> {
    /// Matches an order that has been admitted, or a stop order that has been set off. What is left of the order then
    /// rests, joins the call or is cancelled.
    pub(super) fn enter(&mut self, id: OrderId, owner: Owner, order: Order) {
        let mut bands = Bands::new();
        if self.reached(&order).is_some() {
            self.consult_all(Hooks::BAND, |matching, index| {
                if let Some(band) = matching.consult(index, |rule, exchange| rule.band(exchange)) {
                    matching.fail_if_forbidden(index, Effect::Matching);
                    bands.push((index, band));
                }
            });
        }
        if self.can_match_plainly(&order, &bands) {
            return self.enter_plainly(id, owner, order);
        }
        let is_refused = match order.policy {
            Policy::PostOnly => self.reached(&order).is_some() || order.price.is_none(),
            Policy::FillOrKill => self.is_in_call() || !self.can_fill(owner, &order, &bands),
            _ => false,
        };
        let subject = Subject::incoming(id, owner, order);
        if is_refused {
            return self.market.feed.dropped(subject, Action::Reject, order.quantity, self.run);
        }
        let (left, was_stopped) = self.sweep(id, owner, &order, &bands);
        let rests =
            order.price.is_some() && matches!(order.policy, Policy::Rest | Policy::PostOnly);
        if left > 0 && (self.is_in_call() || (rests && !was_stopped)) {
            self.keep(id, owner, order, left);
        } else if left > 0 {
            self.market.feed.dropped(subject, Action::Cancel, left, self.run);
        }
    }

    /// Whether the plain book would do with an order just what [`Self::sweep`] does.
    #[inline(always)]
    fn can_match_plainly(&self, order: &Order, bands: &Bands) -> bool {
        let reach = self.market.book.best(order.side.opposite()).zip(order.price);
        let spans = |band: &RangeInclusive<Price>| {
            reach.is_some_and(|(best, limit)| band.contains(&best) && band.contains(&limit))
        };
        !self.matcher.is_intricate
            && !self.matcher.hooks.has(Hooks::ALLOCATE)
            && bands.iter().all(|(_, band)| spans(band))
    }

    #[inline(always)]
    fn enter_plainly(&mut self, id: OrderId, owner: Owner, order: Order) {
        let matcher = &mut *self.matcher;
        self.market.match_plainly(id, owner, order, self.run, |resting, shares, run| {
            let trade = new_trade(
                order.side,
                resting.price,
                shares,
                [owner, resting.owner],
                [false; 2],
                run,
            );
            matcher.trades.push(trade);
            matcher.charge(&trade, run)
        });
    }

    /// The price and tier of the queue that an order would trade with now, if there is one.
    pub(super) fn reached(&self, order: &Order) -> Option<(Price, Tier)> {
        self.best(order.side.opposite())
            .filter(|&(price, _)| accepts(order, price) && !self.is_in_call())
    }

    /// `Some` if `owner` may not trade with itself. The flag says what is cancelled when two of its orders meet: true
    /// for the incoming order, false for the resting one.
    fn barred(&self, owner: Owner) -> Option<(Owner, bool)> {
        let rule = self.market.settings.self_trades;
        (self.run.mail.is_trader(owner) && rule != SelfTrade::Allow)
            .then_some((owner, rule == SelfTrade::CancelIncoming))
    }

    /// Trades an incoming order for as long as it can. Returns the shares that are left, and whether a band or the ban
    /// on self-trades stopped the order while it still reached others.
    fn sweep(
        &mut self,
        id: OrderId,
        owner: Owner,
        order: &Order,
        bands: &Bands,
    ) -> (Quantity, bool) {
        let (side, barred, mut left) = (order.side, self.barred(owner), order.quantity);
        while left > 0
            && let Some((price, tier)) = self.reached(order)
        {
            let first = self
                .book(tier)
                .orders_at(side.opposite(), price)
                .next()
                .expect("the best price has an order");
            if barred == Some((first.owner, true)) {
                return (left, true);
            } else if barred == Some((first.owner, false)) {
                self.withdraw(first.id, Quantity::MAX, Action::Cancel);
            } else if bands.iter().all(|(_, band)| band.contains(&price)) {
                for maker in self.allot(side.opposite(), (price, tier), left, barred) {
                    self.trade(
                        maker,
                        Allotment { id, owner, side, tier: Tier::Incoming, ..maker },
                        price,
                    );
                    left -= maker.shares;
                }
            } else {
                for (index, _) in bands.iter().filter(|(_, band)| !band.contains(&price)) {
                    self.consult(*index, |rule, exchange| rule.breached(exchange));
                }
                return (left, true);
            }
        }
        (left, false)
    }

    /// Whether [`Self::sweep`] would fill the whole order.
    fn can_fill(&self, owner: Owner, order: &Order, bands: &Bands) -> bool {
        let (side, barred, mut found) = (order.side.opposite(), self.barred(owner), 0);
        for (price, _) in self.levels(side).take_while(|&(price, _)| accepts(order, price)) {
            let unseen = &self.matcher.unseen;
            // An iceberg's refills go behind all shown orders, so reserves trade after those and before hidden orders.
            let queue = [&self.market.book, &unseen.reserves, &unseen.hidden]
                .into_iter()
                .flat_map(|book| book.orders_at(side, price));
            for resting in queue.filter(|resting| barred != Some((resting.owner, false))) {
                if barred == Some((resting.owner, true))
                    || bands.iter().any(|(_, band)| !band.contains(&price))
                {
                    return false;
                }
                found += resting.quantity;
                if found >= order.quantity {
                    return true;
                }
            }
        }
        false
    }
}
