//! A market as a source, a trader or a rate sees it.

use std::any::Any;
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::sync::Arc;

use tickwalk_book::{Book, Price, Quantity, Side};

use super::exchange::Exchange;
use super::history::Glance;
use super::tape::Quote;
use crate::random::{Key, Stream};

/// A market as it is now or, for a trader with latency, as it was when the latest news left it.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(crate) market: &'a Exchange,
    pub(crate) delay: f64,
    pub(crate) now: f64,
}

impl<'a> View<'a> {
    #[inline]
    fn past(&self) -> Option<&'a Glance> {
        (self.delay > 0.0).then(|| self.market.history.glance(self.delay, self.now))
    }

    /// The prices that orders may have.
    #[inline]
    pub fn prices(&self) -> RangeInclusive<Price> {
        self.market.settings.prices()
    }

    /// The best price on a side.
    #[inline]
    pub fn best(&self, side: Side) -> Option<Price> {
        self.past().map_or_else(|| self.market.book.best(side), |past| past.quote.best(side))
    }

    /// The best price on a side or, while it is empty, the last that it had.
    #[inline]
    pub fn last_quote(&self, side: Side) -> Option<Price> {
        let last = self.past().map_or(&self.market.last_quotes, |past| &past.last_quotes);
        self.best(side).or(last[side as usize])
    }

    /// The price of the last trade, or the opening price.
    #[inline]
    pub fn last_price(&self) -> Price {
        self.past().map_or(self.market.last_price, |past| past.last_price)
    }

    /// Halfway between the best bid and ask, or the last price while a side is empty.
    #[inline]
    pub fn mid_or_last(&self) -> f64 {
        match (self.best(Side::Buy), self.best(Side::Sell)) {
            (Some(bid), Some(ask)) => (bid + ask) as f64 / 2.0,
            _ => self.last_price() as f64,
        }
    }

    /// The top of the book.
    pub fn quote(&self) -> Quote {
        self.past().map_or_else(|| Quote::of(&self.market.book), |past| past.quote)
    }

    /// The best `count` occupied prices of a side, with their shares.
    pub fn levels(&self, side: Side, count: usize) -> Vec<(Price, Quantity)> {
        let unseen = self.market.history.unseen(self.delay, self.now).filter(|c| c.side == side);
        let mut levels = BTreeMap::<Price, i128>::new();
        let rank = |price: Price| -price * side.sign();
        unseen.for_each(|c| *levels.entry(rank(c.price)).or_default() -= i128::from(c.shares));
        // Undoing a change can empty at most its own level, so this many of today's are enough.
        for level in self.market.book.levels(side).take(count.saturating_add(levels.len())) {
            *levels.entry(rank(level.price)).or_default() += i128::from(level.quantity);
        }
        let occupied = levels.into_iter().filter(|&(_, shares)| shares > 0);
        occupied.map(|(key, shares)| (rank(key), shares as Quantity)).take(count).collect()
    }

    /// The whole book, order by order.
    ///
    /// # Panics
    /// For a trader with latency, who cannot know it. The engine reports that as a failed run.
    #[inline]
    pub fn book(&self) -> &'a Book {
        assert!(self.delay == 0.0, "a trader with latency cannot see the live book; use levels()");
        &self.market.book
    }

    /// State that the sources of this market share. Latency does not delay it.
    #[inline]
    pub fn shared<T: 'static>(&self, shared: Shared<T>) -> &'a T {
        self.market.shared[shared.0].value.downcast_ref().expect(WRONG_MARKET)
    }
}

const WRONG_MARKET: &str = "shared state belongs to the market for which it was made";

/// Names state that the sources of one market share. See [`Model::shared`](crate::Model::shared).
pub struct Shared<T>(usize, PhantomData<fn() -> T>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<T> {}

type AnyState = Box<dyn Any + Send + Sync>;

pub(crate) struct SharedState {
    key: Key,
    fresh: Arc<dyn Fn(Stream, Price) -> AnyState + Send + Sync>,
    value: AnyState,
}

impl SharedState {
    pub fn restart(&mut self, run: Key, opening_price: Price) {
        self.value = (self.fresh)(run.and(self.key).stream(), opening_price);
    }
}

impl Exchange {
    pub fn add_shared<T: Send + Sync + 'static>(
        &mut self,
        key: Key,
        fresh: impl Fn(Stream, Price) -> T + Send + Sync + 'static,
    ) -> Shared<T> {
        let fresh = Arc::new(move |rng, price| Box::new(fresh(rng, price)) as AnyState);
        self.shared.push(SharedState { key, fresh, value: Box::new(()) });
        Shared(self.shared.len() - 1, PhantomData)
    }

    #[inline]
    pub fn shared_mut<T: 'static>(&mut self, shared: Shared<T>) -> &mut T {
        self.shared[shared.0].value.downcast_mut().expect(WRONG_MARKET)
    }

    #[inline]
    pub fn view(&self) -> View<'_> {
        View { market: self, delay: 0.0, now: f64::INFINITY }
    }
}
