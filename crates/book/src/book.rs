//! Matching, cancelling and looking at the book.

use crate::index::{ByNumber, Index, Place};

use crate::ladder::{Ladder, Node, flip};
use crate::{Order, OrderId, Owner, Policy, Price, Quantity, SelfTrade, Side};

/// The most shares that may rest on one side, so that totals fit a signed 64-bit column.
const MAX_DEPTH: Quantity = i64::MAX as Quantity;

/// The resting orders of one market.
#[derive(Clone, Debug, Default)]
pub struct Book {
    sides: [Ladder; 2],
    index: Option<Box<Index>>,
}

/// An order in the book.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resting {
    /// Its id.
    pub id: OrderId,
    /// Who sent it.
    pub owner: Owner,
    /// Its side.
    pub side: Side,
    /// Its price.
    pub price: Price,
    /// The shares that remain.
    pub quantity: Quantity,
}

/// Everything that rests at one price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Level {
    /// The price.
    pub price: Price,
    /// The shares of all its orders.
    pub quantity: Quantity,
    /// The number of orders.
    pub orders: usize,
}

/// An incoming order met a resting one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    /// The resting order as it stood before.
    pub resting: Resting,
    /// The shares traded at its price. Zero means that it was cancelled to prevent a self-trade.
    pub traded: Quantity,
}

/// What became of an order on arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The shares that did not trade.
    pub remaining: Quantity,
    /// What became of those.
    pub remainder: Remainder,
}

/// What became of the shares that did not trade on arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remainder {
    /// They rest in the book.
    Rested,
    /// They were cancelled, or there were none.
    Cancelled,
    /// The order was refused whole: it had no shares, too many, or a policy that could not be met.
    Rejected,
}

#[inline]
fn resting(side: Side, node: &Node) -> Resting {
    let Node { id, owner, key, quantity, .. } = *node;
    Resting { id, owner, side, price: flip(side, key), quantity }
}

impl Book {
    #[inline]
    fn side(&self, side: Side) -> &Ladder {
        &self.sides[side as usize]
    }

    /// The best price on a side.
    #[inline]
    pub fn best(&self, side: Side) -> Option<Price> {
        let ladder = self.side(side);
        (ladder.orders != 0).then_some(flip(side, ladder.best))
    }

    /// The best price on a side, or `fallback` while it is empty. Unlike a test of [`best`](Self::best), it
    /// takes no branch, which counts in a book that empties at random.
    #[inline]
    pub fn best_or(&self, side: Side, fallback: Price) -> Price {
        let ladder = self.side(side);
        std::hint::select_unpredictable(ladder.orders != 0, flip(side, ladder.best), fallback)
    }

    /// The shares at the best price of a side.
    #[doc(hidden)]
    #[inline]
    pub fn best_quantity(&self, side: Side) -> Quantity {
        let ladder = self.side(side);
        if ladder.orders == 0 { 0 } else { ladder.nodes[ladder.first as usize].level_quantity }
    }

    /// The shares on a whole side.
    #[inline]
    pub fn depth(&self, side: Side) -> Quantity {
        self.side(side).quantity
    }

    /// The number of orders on a side.
    #[inline]
    pub fn order_count(&self, side: Side) -> usize {
        self.side(side).orders as usize
    }

    /// The number of orders on both sides.
    #[inline]
    pub fn resting_orders(&self) -> usize {
        self.order_count(Side::Buy) + self.order_count(Side::Sell)
    }

    /// The shares at one price.
    #[inline]
    pub fn quantity_at(&self, side: Side, price: Price) -> Quantity {
        self.side(side).quantity_at(flip(side, price))
    }

    /// The occupied prices of a side, best first.
    #[inline]
    pub fn levels(&self, side: Side) -> impl Iterator<Item = Level> {
        self.side(side).heads().map(move |head| Level {
            price: flip(side, head.key),
            quantity: head.level_quantity,
            orders: head.level_orders as usize,
        })
    }

    /// The orders of a side, in the order in which they would trade.
    pub fn orders(&self, side: Side) -> impl Iterator<Item = Resting> {
        let ladder = self.side(side);
        ladder
            .heads()
            .flat_map(|head| ladder.queue(Some(head)))
            .map(move |node| resting(side, node))
    }

    /// The orders at one price, oldest first.
    #[inline(always)]
    pub fn orders_at(&self, side: Side, price: Price) -> impl ExactSizeIterator<Item = Resting> {
        let ladder = self.side(side);
        ladder.queue(ladder.head(flip(side, price))).map(move |node| resting(side, node))
    }

    /// Matches an order and rests what its policy lets rest. `met` hears of each resting order that
    /// it meets, in turn.
    #[inline(always)]
    pub fn submit(
        &mut self,
        id: OrderId,
        owner: Owner,
        order: Order,
        self_trade: SelfTrade,
        mut met: impl FnMut(Match),
    ) -> Outcome {
        let Order { side, price, quantity, policy, .. } = order;
        let other = side.opposite();
        let worst = price.map_or(i64::MAX, |price| flip(other, price));
        let reaches = |ladder: &Ladder| {
            // Arithmetic, because each half is unpredictable where the whole is not.
            u32::from(ladder.best <= worst) * ladder.orders != 0
        };
        let refused = quantity == 0
            || !order.is_plain()
            || (price.is_some() && quantity > MAX_DEPTH - self.depth(side))
            || (policy == Policy::PostOnly && reaches(self.side(other)))
            || (policy == Policy::FillOrKill
                && !self.can_fill(owner, side, price, quantity, self_trade));
        if refused {
            return Outcome { remaining: quantity, remainder: Remainder::Rejected };
        }

        let mut remaining = quantity;
        while reaches(self.side(other)) {
            let slot = self.side(other).first;
            let resting = resting(other, &self.side(other).nodes[slot as usize]);
            let own = self_trade != SelfTrade::Allow && resting.owner == owner;
            if own && self_trade == SelfTrade::CancelIncoming {
                return Outcome { remaining, remainder: Remainder::Cancelled };
            }
            let traded = if own { 0 } else { remaining.min(resting.quantity) };
            self.take::<true>(resting, slot, if own { resting.quantity } else { traded });
            met(Match { resting, traded });
            remaining -= traded;
            if remaining == 0 {
                return Outcome { remaining, remainder: Remainder::Cancelled };
            }
        }
        match (price, policy) {
            (Some(price), Policy::Rest | Policy::PostOnly) => {
                self.insert(id, owner, side, price, remaining);
                Outcome { remaining, remainder: Remainder::Rested }
            }
            _ => Outcome { remaining, remainder: Remainder::Cancelled },
        }
    }

    /// Does what [`submit`](Self::submit) would if all of `order` just rests, and otherwise nothing.
    #[inline(always)]
    pub fn try_rest(&mut self, id: OrderId, owner: Owner, order: Order) -> bool {
        let Order {
            side,
            price: Some(price),
            quantity,
            policy: Policy::Rest | Policy::PostOnly,
            ..
        } = order
        else {
            return false;
        };
        // The best key of an empty side is the largest, so only an order at that very key is turned away.
        let rests = order.is_plain()
            && flip(side.opposite(), price) < self.side(side.opposite()).best
            && quantity.wrapping_sub(1) < MAX_DEPTH - self.depth(side);
        if rests {
            self.insert(id, owner, side, price, quantity);
        }
        rests
    }

    /// Does what [`submit`](Self::submit) would with [`SelfTrade::Allow`] if `order` is a market order that
    /// one resting order fills, and otherwise nothing. Returns that order as it stood before.
    #[inline(always)]
    pub fn try_fill(&mut self, order: Order) -> Option<Resting> {
        let ladder = self.side(order.side.opposite());
        if order.price.is_some()
            || !order.is_plain()
            || order.policy == Policy::PostOnly
            || ladder.orders == 0
        {
            return None;
        }
        let slot = ladder.first;
        let resting = resting(order.side.opposite(), &ladder.nodes[slot as usize]);
        if order.quantity.wrapping_sub(1) >= resting.quantity {
            return None;
        }
        self.take::<true>(resting, slot, order.quantity);
        Some(resting)
    }

    /// Rests shares without matching them, so the book may cross. The side's depth must stay below 2^63.
    #[doc(hidden)]
    pub fn rest(
        &mut self,
        id: OrderId,
        owner: Owner,
        side: Side,
        price: Price,
        quantity: Quantity,
    ) {
        if quantity > 0 {
            self.insert(id, owner, side, price, quantity);
        }
    }

    /// It takes the order's fields one by one, so that `submit` can keep them in registers.
    fn can_fill(
        &self,
        owner: Owner,
        side: Side,
        limit: Option<Price>,
        quantity: Quantity,
        self_trade: SelfTrade,
    ) -> bool {
        let other = side.opposite();
        let acceptable = |resting: &Resting| {
            limit.is_none_or(|limit| flip(other, resting.price) <= flip(other, limit))
        };
        let mut found = 0;
        for resting in self.orders(other).take_while(acceptable) {
            match (resting.owner == owner, self_trade) {
                (true, SelfTrade::CancelIncoming) => return false,
                (true, SelfTrade::CancelResting) => {}
                _ => found += resting.quantity,
            }
            if found >= quantity {
                return true;
            }
        }
        false
    }

    #[inline(always)]
    fn insert(&mut self, id: OrderId, owner: Owner, side: Side, price: Price, quantity: Quantity) {
        let slot = self.sides[side as usize].push(id, owner, flip(side, price), quantity);
        if let Some(index) = &mut self.index {
            index.insert(&self.sides, id, Place::new(side, slot));
        }
    }

    #[inline(always)]
    fn take<const IS_FIRST: bool>(&mut self, order: Resting, slot: u32, quantity: Quantity) {
        let ladder = &mut self.sides[order.side as usize];
        if quantity < order.quantity {
            return ladder.shrink(slot, quantity);
        }
        ladder.remove::<IS_FIRST>(slot);
        if let Some(index) = &mut self.index {
            index.remove(order.id, Place::new(order.side, slot));
        }
    }

    #[inline(always)]
    fn index(&mut self) -> (&mut Index, &[Ladder; 2]) {
        let Book { sides, index } = self;
        (index.get_or_insert_with(|| Index::new(sides)), sides)
    }

    /// Makes [`find`](Self::find) take constant time from now on.
    #[doc(hidden)]
    #[inline]
    pub fn index_by_id(&mut self) {
        self.index();
    }

    #[inline]
    fn at(&self, place: Place) -> Resting {
        resting(place.side(), &self.side(place.side()).nodes[place.slot() as usize])
    }

    /// The order with this id, if it rests. Until the first `reduce`, `cancel` or `nth` has made the book index
    /// its orders, this searches all of them.
    pub fn find(&self, id: OrderId) -> Option<Resting> {
        match &self.index {
            Some(index) => index.by_id.get(&self.sides, id).map(|place| self.at(place)),
            None => Side::BOTH
                .into_iter()
                .flat_map(|side| self.orders(side))
                .find(|order| order.id == id),
        }
    }

    /// The memory that a look-up of this id reads first, for a prefetch.
    #[doc(hidden)]
    #[inline]
    pub fn index_entry(&self, id: OrderId) -> Option<&impl Sized> {
        Some(self.index.as_ref()?.by_id.entry(id))
    }

    /// The memory that it most likely reads next.
    #[doc(hidden)]
    #[inline]
    pub fn likely_node(&self, id: OrderId) -> Option<&impl Sized> {
        let place = self.index.as_ref()?.by_id.entry(id);
        self.side(place.side()).node_or_last(place.slot())
    }

    /// The memory that removing that order would then write: the orders on either side of it in its queue.
    #[doc(hidden)]
    #[inline]
    pub fn likely_neighbours(&self, id: OrderId) -> Option<[&impl Sized; 2]> {
        let place = self.index.as_ref()?.by_id.entry(id);
        self.side(place.side()).neighbours(place.slot())
    }

    /// The owners of the first two orders in the queue that `order` would trade with now, if it would trade.
    #[doc(hidden)]
    #[inline]
    pub fn likely_partners(&self, order: &Order) -> Option<[Owner; 2]> {
        let other = order.side.opposite();
        let (ladder, worst) =
            (self.side(other), order.price.map_or(i64::MAX, |price| flip(other, price)));
        let trades = (ladder.best <= worst) & (order.policy != Policy::PostOnly);
        trades.then(|| ladder.first_owners())?
    }

    /// The `n`th of the [`resting_orders`](Self::resting_orders), the bids first, and otherwise in an order that
    /// is arbitrary but repeatable. It takes constant time, which suits picking one at random.
    #[inline]
    pub fn nth(&mut self, n: usize) -> Option<Resting> {
        let (index, sides) = self.index();
        let place = index.by_number.get_or_insert_with(|| ByNumber::new(sides)).get(n)?;
        Some(self.at(place))
    }

    /// Takes up to `by` shares off what remains of an order, which keeps its place. Returns the order
    /// as it stood before, or nothing if it no longer rests.
    pub fn reduce(&mut self, id: OrderId, by: Quantity) -> Option<Resting> {
        self.reduce_in_queue(id, by, false).map(|(order, _)| order)
    }

    /// Like [`reduce`](Self::reduce). If `looks_ahead`, it also returns the order that was just ahead at that price.
    #[doc(hidden)]
    #[inline(always)]
    pub fn reduce_in_queue(
        &mut self,
        id: OrderId,
        by: Quantity,
        looks_ahead: bool,
    ) -> Option<(Resting, Option<OrderId>)> {
        let (index, sides) = self.index();
        let place = index.by_id.get(sides, id)?;
        let order = self.at(place);
        let ahead = if looks_ahead { self.side(place.side()).ahead_of(place.slot()) } else { None };
        self.take::<false>(order, place.slot(), by);
        Some((order, ahead))
    }

    /// Removes an order. Returns it, or nothing if it no longer rests.
    pub fn cancel(&mut self, id: OrderId) -> Option<Resting> {
        self.reduce(id, Quantity::MAX)
    }

    /// The bytes that its orders take, whatever room it has kept from before. It looks at every page of prices.
    #[doc(hidden)]
    pub fn bytes(&self) -> usize {
        self.sides.iter().map(Ladder::bytes).sum::<usize>()
            + self.index.as_deref().map_or(0, Index::bytes)
    }

    /// Removes every order. The book then behaves as a new one would.
    pub fn clear(&mut self) {
        self.sides.iter_mut().for_each(Ladder::clear);
        self.index = None;
    }
}
