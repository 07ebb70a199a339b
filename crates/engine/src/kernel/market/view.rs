//! A market as a source, a trader or a rate sees it.

use std::ops::RangeInclusive;

use tickwalk_book::{Book, OrderId, Owner, Price, Quantity, Resting, Side};

use super::history::{CallState, Snapshot};
use super::matcher::{Curve, clear};
use super::order_book::OrderBook;
use super::past_levels::Sight;
use super::rule::Auction;
use super::shared::Shared;
use super::tape::Quote;
use super::value::NO_VALUE;

/// A market as it is now. A trader with latency sees the market as it was when the latest news to reach the trader was
/// sent.
///
/// ```
/// use tickwalk_engine::prelude::*;
///
/// /// The bids' share of what is shown at the best five prices of each side.
/// fn bid_share(market: &View) -> Option<f64> {
///     let shares = |side| market.levels(side, 5).iter().map(|&(_price, shares)| shares).sum::<Quantity>();
///     let (bid, asked) = (shares(Side::Buy), shares(Side::Sell));
///     (bid + asked > 0).then(|| bid as f64 / (bid + asked) as f64)
/// }
/// ```
#[derive(Clone, Copy)]
pub struct View<'a> {
    market: &'a OrderBook,
    delay: f64,
    now: f64,
}

impl OrderBook {
    /// The market as it is now.
    #[inline]
    pub fn view(&self) -> View<'_> {
        self.delayed_view(0.0, f64::INFINITY)
    }

    #[inline]
    pub(crate) fn delayed_view(&self, delay: f64, now: f64) -> View<'_> {
        View { market: self, delay, now }
    }
}

impl<'a> View<'a> {
    #[inline(always)]
    fn past(&self) -> Option<&'a Snapshot> {
        (self.delay > 0.0).then(|| self.market.feed.history.snapshot(self.delay, self.now))
    }

    /// The market's name.
    pub fn name(&self) -> &'static str {
        self.market.name
    }

    /// The prices that orders may have.
    #[inline]
    pub fn prices(&self) -> RangeInclusive<Price> {
        self.market.settings.prices()
    }

    /// The step between the prices that are in use. It is 1, except in a recording that keeps finer units.
    pub fn tick(&self) -> Price {
        self.market.tick
    }

    /// The best price on a side.
    #[inline(always)]
    pub fn best(&self, side: Side) -> Option<Price> {
        match self.past() {
            Some(past) => past.best(side),
            None => self.market.book.best(side),
        }
    }

    /// The best price on a side or, while the side is empty, the last best price that it had.
    #[inline(always)]
    pub fn last_quote(&self, side: Side) -> Option<Price> {
        match self.past() {
            Some(past) => past.last_quote(side),
            None => self.market.book.best(side).or(self.market.feed.last.quotes[side as usize]),
        }
    }

    /// The price of the last trade, or the opening price.
    #[inline(always)]
    pub fn last_price(&self) -> Price {
        self.past().map_or(self.market.feed.last.trade, |past| past.trade)
    }

    /// The shares that have been traded since the start of the warm-up.
    pub fn volume(&self) -> Quantity {
        self.past().map_or(self.market.feed.last.volume, |past| past.volume)
    }

    /// Halfway between the best bid and ask, or the last price while a side is empty or the quotes meet or cross.
    #[inline(always)]
    pub fn mid_or_last(&self) -> f64 {
        let (bid, ask, last) = match self.past() {
            Some(past) => (past.best(Side::Buy), past.best(Side::Sell), past.trade),
            None => (
                self.market.book.best(Side::Buy),
                self.market.book.best(Side::Sell),
                self.market.feed.last.trade,
            ),
        };
        match (bid, ask) {
            (Some(bid), Some(ask)) if bid < ask => (bid + ask) as f64 / 2.0,
            _ => last as f64,
        }
    }

    /// Whether the market is in a call, when orders only gather for an auction and the book may cross.
    #[inline(always)]
    pub fn is_in_call(&self) -> bool {
        self.past().map_or(self.market.feed.last.is_in_call, |past| past.is_in_call)
    }

    /// The [fundamental value](crate::Model::fundamental), in ticks.
    ///
    /// # Panics
    /// If the market has no fundamental value. Also in a rate or a system, because their views have no time. A system
    /// can use [`OrderBook::value_at`].
    pub fn value(&self) -> f64 {
        self.try_value().unwrap_or_else(|problem| panic!("{problem}"))
    }

    #[doc(hidden)]
    pub fn try_value(&self) -> Result<f64, &'static str> {
        let value = self.market.value.as_ref().ok_or(NO_VALUE)?;
        let problem = "this view has no time, and so no value; a system has OrderBook::value_at, and a rate must not follow the value";
        (self.now < f64::INFINITY).then(|| value.seen(self.delay, self.now)).ok_or(problem)
    }

    /// The auction that would take place if the call ended now, with hidden shares counted and a `duration` of zero.
    /// There is none outside a call.
    ///
    /// # Panics
    /// In a [`Rule`](crate::Rule), which acts while the market is between two states.
    pub fn indicative(&self) -> Option<Auction> {
        self.is_in_call().then(|| {
            if self.delay == 0.0 {
                let matcher = self.market.matcher.as_ref().expect(
                    "a rule cannot read the indicative auction; `cleared` gives it the real one",
                );
                return matcher.indicative(self.market);
            }
            match *self.market.feed.history.calls.latest_seen(self.delay, self.now) {
                CallState::Cleared(auction) => auction,
                CallState::Shown(waiting) => {
                    let curve = |side| {
                        Curve::new(
                            side,
                            waiting[side as usize],
                            self.levels(side, usize::MAX).into_iter(),
                        )
                    };
                    clear(Side::BOTH.map(curve), self.prices(), self.last_price())
                }
            }
        })
    }

    /// The shown shares that are ahead of an order at its price, if the order is shown.
    pub(crate) fn ahead(&self, order: (OrderId, Side, Price)) -> Option<Quantity> {
        self.market.feed.history.changes.ahead(&self.market.book, order, (self.delay, self.now))
    }

    /// The best price on a side, and the shares there.
    #[inline(always)]
    pub(crate) fn best_level(&self, side: Side) -> Option<(Price, Quantity)> {
        match self.past() {
            Some(past) => Some((past.best(side)?, past.at_best[side as usize])),
            None => Some((self.market.book.best(side)?, self.market.book.best_quantity(side))),
        }
    }

    /// The top of the book.
    pub fn quote(&self) -> Quote {
        self.past().map_or_else(|| Quote::of(&self.market.book), Snapshot::quote)
    }

    /// The best `count` occupied prices of a side, with their shares.
    pub fn levels(&self, side: Side, count: usize) -> Vec<(Price, Quantity)> {
        self.levels_without(None, side, count, std::iter::empty())
    }

    /// Like `levels`, less the shares of `owner`. `own` has all of that owner's orders that rest on the side now.
    pub(crate) fn levels_without(
        &self,
        owner: Option<Owner>,
        side: Side,
        count: usize,
        own: impl Iterator<Item = Resting>,
    ) -> Vec<(Price, Quantity)> {
        let mut levels = Vec::with_capacity(count.min(16));
        if count > 0 {
            self.visit_levels(owner, side, own, |price, shares| {
                levels.push((price, shares));
                levels.len() < count
            });
        }
        levels
    }

    /// Calls `visit` with each level that `levels_without` would give, best first, until `visit` returns false.
    #[inline(always)]
    pub(crate) fn visit_levels(
        &self,
        without: Option<Owner>,
        side: Side,
        own: impl Iterator<Item = Resting>,
        visit: impl FnMut(Price, Quantity) -> bool,
    ) {
        let sight = Sight { book: &self.market.book, side, without, own };

        self.market.feed.history.changes.visit_levels(
            sight,
            (self.delay, self.now),
            || self.best(side),
            visit,
        );
    }

    /// All that is shown of the book, order by order.
    ///
    /// # Panics
    /// For a trader with latency, who cannot know the present book. The engine reports that as a failed run.
    #[inline]
    pub fn book(&self) -> &'a Book {
        assert!(self.delay == 0.0, "a trader with latency cannot see the live book; use levels()");
        &self.market.book
    }

    /// State that the sources of this market share. Latency does not delay it.
    #[inline]
    pub fn shared<T: 'static>(&self, shared: Shared<T>) -> &'a T {
        self.market.shared.get(shared)
    }
}
