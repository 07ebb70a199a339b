//! An order meets the book.

use std::ops::RangeInclusive;

use tickwalk_book::{Order, OrderId, Owner, Policy, Price, Quantity, SelfTrade};

use super::Matching;
use super::fills::{Part, Tier, new_trade};
use crate::kernel::market::feed::Subject;
use crate::kernel::market::hooks::Hooks;
use crate::kernel::market::rule::Effect;
use crate::kernel::market::tape::Action;

/// Each with the number of its rule.
type Bands = smallvec::SmallVec<[(usize, RangeInclusive<Price>); 2]>;

fn accepts(order: &Order, price: Price) -> bool {
    order.price.is_none_or(|limit| (limit - price) * order.side.sign() >= 0)
}

impl Matching<'_> {
    /// Matches an order that has been admitted, or a stop that has been set off, and keeps what may stay of it.
    pub(super) fn enter(&mut self, id: OrderId, owner: Owner, order: Order) {
        let mut bands = Bands::new();
        if self.reached(&order).is_some() {
            self.consult_all(Hooks::BAND, |matching, index| {
                if let Some(band) = matching.consult(index, |rule, exchange| rule.band(exchange)) {
                    matching.allow(index, Effect::Matching);
                    bands.push((index, band));
                }
            });
        }
        if self.is_plain(&order, &bands) {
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
    fn is_plain(&self, order: &Order, bands: &Bands) -> bool {
        let reach = self.market.book.best(order.side.opposite()).zip(order.price);
        let spans = |band: &RangeInclusive<Price>| {
            reach.is_some_and(|(best, limit)| band.contains(&best) && band.contains(&limit))
        };
        !self.own.is_intricate
            && !self.own.hooks.has(Hooks::ALLOCATE)
            && bands.iter().all(|(_, band)| spans(band))
    }

    #[inline(always)]
    fn enter_plainly(&mut self, id: OrderId, owner: Owner, order: Order) {
        let own = &mut *self.own;
        self.market.match_plainly(id, owner, order, self.run, |resting, shares, run| {
            let trade = new_trade(
                order.side,
                resting.price,
                shares,
                [owner, resting.owner],
                [false; 2],
                run,
            );
            own.trades.push(trade);
            own.charge(&trade, run)
        });
    }

    /// The queue that an order would trade with now.
    pub(super) fn reached(&self, order: &Order) -> Option<(Price, Tier)> {
        self.best(order.side.opposite())
            .filter(|&(price, _)| accepts(order, price) && !self.is_in_call())
    }

    /// A sender who may not trade with itself, and whether meeting its own order ends the incoming one.
    fn barred(&self, owner: Owner) -> Option<(Owner, bool)> {
        let rule = self.market.settings.self_trades;
        (self.run.mail.is_trader(owner) && rule != SelfTrade::Allow)
            .then_some((owner, rule == SelfTrade::CancelIncoming))
    }

    /// Returns the shares that are left, and whether something kept them from orders that they reach.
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
                        Part { id, owner, side, tier: Tier::Incoming, ..maker },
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

    /// Whether [`Self::sweep`] would leave nothing.
    fn can_fill(&self, owner: Owner, order: &Order, bands: &Bands) -> bool {
        let (side, barred, mut found) = (order.side.opposite(), self.barred(owner), 0);
        for (price, _) in self.levels(side).take_while(|&(price, _)| accepts(order, price)) {
            let unseen = &self.own.unseen;
            // Refills go behind all that is shown, and so come just before what is hidden.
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
