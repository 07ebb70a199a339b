//! How a market applies requests to its book, and tells its feed what each request did.

use tickwalk_book::{
    Book, Match, Order, OrderId, Owner, Price, Quantity, Remainder, Resting, SelfTrade, Side,
};

use super::change::Change;
use super::feed::{Needs, Subject};
use super::order_book::OrderBook;
use super::tape::Action;
use crate::kernel::budget::{BYTES_IN_AN_ACCOUNT, Share};
use crate::kernel::messages::{Message, Notice, Request, Target, Withdrawal, WithdrawalReason};
use crate::kernel::run::Run;
use crate::tables::Output;

impl OrderBook {
    /// A short cut for the two commonest orders: a limit order that only rests, and a market order that one resting
    /// order fills. For any other order, or if reports are needed, it does nothing and returns `None`.
    #[inline(always)]
    pub(crate) fn submit_simply(
        &mut self,
        owner: Owner,
        order: Order,
        run: &mut Run,
    ) -> Option<OrderId> {
        if self.feed.needs.reports {
            return None;
        }
        let id = OrderId(run.last_order + 1);
        if let Some(price) = order.price {
            if !(self.settings.prices().contains(&price) && self.book.try_rest(id, owner, order)) {
                return None;
            }
            count_orders(&self.book, &mut self.share, run);
        } else {
            let resting = self.book.try_fill(order)?;
            self.feed.traded(owner, &resting, order.quantity, run);
        }
        run.last_order = id.0;
        Some(id)
    }

    /// Carries out a request.
    #[inline(always)]
    pub(crate) fn apply(
        &mut self,
        owner: Owner,
        request: Request,
        run: &mut Run,
        output: &mut Output,
    ) {
        match request {
            Request::Submit { id, order, expiry, replaces } => {
                self.submit((id, owner), order, expiry, replaces, run, output);
            }
            Request::Reduce { .. }
                if self.feed.needs.matcher && self.feed.needs.matcher_for_all =>
            {
                self.matching(run, output, move |matching| matching.apply(owner, request));
            }
            Request::Reduce { target, by } => _ = self.reduce(owner, target, by, run),
        }
    }

    /// Like `apply`, for a new order. It takes the request's fields one by one, so that they can stay in registers.
    /// Returns whether the order was a market order that found nothing, which leaves no record.
    #[inline(always)]
    pub(crate) fn submit(
        &mut self,
        (id, owner): (OrderId, Owner),
        order: Order,
        expiry: f64,
        replaces: Option<Target>,
        run: &mut Run,
        output: &mut Output,
    ) -> bool {
        let Needs { matcher, matcher_for_all, .. } = self.feed.needs;
        if (matcher && (matcher_for_all || self.may_trade(order))) || !order.is_plain() {
            let request = Request::Submit { id, order, expiry, replaces };
            return self.matching(run, output, move |matching| matching.apply(owner, request));
        }
        let is_refused = replaces.is_some_and(|old| !self.reduce(owner, old, Quantity::MAX, run))
            || order.price.is_some_and(|price| !self.settings.prices().contains(&price));
        if is_refused {
            self.turn_away(id, owner, order, Action::Reject, run);
        } else if order.price.is_none() && self.book.order_count(order.side.opposite()) == 0 {
            found_nothing(id, owner, order, run);
            return true;
        } else {
            self.feed.note(
                Subject::incoming(id, owner, order),
                Action::Submit,
                order.quantity,
                run,
            );
            if self.match_plainly(id, owner, order, run, |_, _, _| [0.0; 2])
                && expiry < f64::INFINITY
            {
                expire_at(expiry, id, owner, run);
            }
        }
        false
    }

    #[inline(always)]
    fn may_trade(&self, Order { side, price, .. }: Order) -> bool {
        price.is_none_or(|limit| {
            self.book
                .best(side.opposite())
                .is_some_and(|best| limit.saturating_sub(best).signum() * side.sign() >= 0)
        })
    }

    /// Like `apply`, for a request that was delayed on its way, and so may have expired.
    pub(crate) fn receive(
        &mut self,
        owner: Owner,
        request: Request,
        run: &mut Run,
        output: &mut Output,
    ) {
        if !self.turn_away_if_expired(owner, request, run) {
            self.apply(owner, request, run, output);
        }
    }

    /// Returns whether the request is an order that expired on its way, and so was turned away.
    #[inline(always)]
    pub(super) fn turn_away_if_expired(
        &mut self,
        owner: Owner,
        request: Request,
        run: &mut Run,
    ) -> bool {
        let Request::Submit { id, order, expiry, .. } = request else { return false };
        if expiry <= run.time.now {
            self.turn_away(id, owner, order, Action::Expire, run);
        }
        expiry <= run.time.now
    }

    #[inline(always)]
    pub(super) fn turn_away(
        &mut self,
        id: OrderId,
        owner: Owner,
        order: Order,
        why: Action,
        run: &mut Run,
    ) {
        self.feed.turned_away(Subject::incoming(id, owner, order), why, order.quantity, run);
    }

    /// Matches an order in the plain book, and returns whether any of the order rests. The caller has already put its
    /// submission on the tape. `charge` is given the resting order and the shares of each trade, and returns the fees
    /// of the maker and the taker.
    #[inline(always)]
    pub(super) fn match_plainly(
        &mut self,
        id: OrderId,
        owner: Owner,
        order: Order,
        run: &mut Run,
        mut charge: impl FnMut(&Resting, Quantity, &mut Run) -> [f64; 2],
    ) -> bool {
        let OrderBook { book, feed, settings, share, .. } = self;
        let rule = if run.mail.is_trader(owner) { settings.self_trades } else { SelfTrade::Allow };
        let (subject, reports) = (Subject::incoming(id, owner, order), feed.needs.reports);
        feed.is_stale = true;
        let outcome = book.submit(
            id,
            owner,
            order,
            rule,
            #[inline(always)]
            |Match { resting, traded, .. }| {
                if traded == 0 {
                    return feed.withdrawn(&resting, None, Action::Cancel, resting.quantity, run);
                }
                if reports {
                    feed.filled(
                        (id, owner),
                        resting,
                        None,
                        traded,
                        charge(&resting, traded, run),
                        run,
                    );
                }
                feed.traded(owner, &resting, traded, run);
            },
        );
        match (outcome.remainder, order.price) {
            (Remainder::Rested, Some(price)) => {
                count_orders(book, share, run);
                feed.level_changed(
                    Change::joined(id, owner, order.side, price, outcome.remaining),
                    run,
                );
            }
            (Remainder::Rejected, _) => {
                feed.dropped(subject, Action::Reject, outcome.remaining, run)
            }
            _ if outcome.remaining > 0 => {
                feed.dropped(subject, Action::Cancel, outcome.remaining, run)
            }
            _ => {}
        }
        outcome.remainder == Remainder::Rested
    }

    /// Trades with one given resting order, and returns whether there was a trade. The taker's part appears on the tape
    /// as a market order.
    pub(crate) fn execute(
        &mut self,
        taker: Owner,
        id: OrderId,
        quantity: Quantity,
        run: &mut Run,
        output: &mut Output,
    ) -> bool {
        if self.feed.needs.matcher {
            return self.matching(run, output, |matching| matching.execute(taker, id, quantity));
        }
        let Some((resting, behind)) =
            self.feed.reduce(&mut self.book, id, quantity).filter(|_| quantity > 0)
        else {
            return false;
        };
        let (incoming, traded) = (run.next_order(), quantity.min(resting.quantity));
        let order = Order::market(resting.side.opposite(), traded);
        self.feed.is_stale = true;
        self.feed.note(Subject::incoming(incoming, taker, order), Action::Submit, traded, run);
        self.feed.filled((incoming, taker), resting, behind, traded, [0.0; 2], run);
        self.feed.traded(taker, &resting, traded, run);
        true
    }

    pub(crate) fn report_hidden_trade(
        &mut self,
        party: Owner,
        aggressor: Side,
        price: Price,
        quantity: Quantity,
        run: &mut Run,
        output: &mut Output,
    ) {
        if self.feed.needs.matcher {
            return self.matching(run, output, |matching| {
                matching.report(party, aggressor, price, quantity)
            });
        }
        self.feed.is_stale = true;
        self.feed.enter_trade(aggressor, price, quantity, [party; 2], [true, false], run);
    }

    /// Takes up to `by` shares off a resting order. Returns false for a miss: the order is gone, or `asker` may not
    /// touch it.
    pub(crate) fn reduce(
        &mut self,
        asker: Owner,
        Target { id, must_be_own }: Target,
        by: Quantity,
        run: &mut Run,
    ) -> bool {
        let is_barred =
            must_be_own && self.book.reduce(id, 0).is_some_and(|order| order.owner != asker);
        let found = if is_barred { None } else { self.feed.reduce(&mut self.book, id, by) };
        let Some((order, behind)) = found else {
            self.feed.missed(id, asker, run);
            return false;
        };
        let action = if by < order.quantity { Action::Reduce } else { Action::Cancel };
        self.feed.withdrawn(&order, behind, action, by.min(order.quantity), run);
        true
    }

    /// The side, the limit and all the remaining shares of an order, whether the book shows it or the matcher keeps it.
    pub(crate) fn remains_of(&mut self, id: OrderId) -> Option<(Side, Option<Price>, Quantity)> {
        match &mut self.matcher {
            Some(matcher) => matcher
                .find(&mut self.book, id)
                .and_then(|(order, shares)| Some((order.side?, order.price, shares))),
            None => {
                self.book.reduce(id, 0).map(|order| (order.side, Some(order.price), order.quantity))
            }
        }
    }

    /// If the order is a market order that waits in a call, lets only a broker cancel it. Returns false if the market
    /// still has the order in any other way, such as a stop order.
    pub(crate) fn protect(&mut self, owner: Owner, id: OrderId) -> bool {
        self.matcher.as_mut().is_some_and(|matcher| matcher.protect(owner, id))
            || self.remains_of(id).is_none()
    }

    /// The orders that brokers have sent for a trader in the present call.
    pub(crate) fn forced_orders(&self, owner: Owner) -> Vec<OrderId> {
        self.matcher.as_ref().map_or(Vec::new(), |matcher| matcher.forced_orders(owner).to_vec())
    }

    /// Withdraws an order without a request from anyone, unless the order has gone already.
    pub(crate) fn withdraw(
        &mut self,
        id: OrderId,
        why: Action,
        run: &mut Run,
        output: &mut Output,
    ) {
        if self.feed.needs.matcher_for_all {
            self.matching(run, output, |matching| matching.withdraw(id, Quantity::MAX, why));
        } else if let Some((order, behind)) = self.feed.reduce(&mut self.book, id, Quantity::MAX) {
            self.feed.withdrawn(&order, behind, why, order.quantity, run);
        }
    }
}

#[inline(never)]
fn expire_at(time: f64, id: OrderId, owner: Owner, run: &mut Run) {
    run.post(time.max(run.time.now), owner, Message::Expire(id));
}

/// Tells the sender that its market order found nothing. Nobody else learns of such an order.
#[inline(always)]
pub(super) fn found_nothing(id: OrderId, owner: Owner, order: Order, run: &mut Run) {
    let news =
        Withdrawal { order: id, quantity: order.quantity, reason: WithdrawalReason::Cancelled };
    run.mail.notify(owner, Notice::Withdrawn(news));
}

/// Counts the book's orders against the run's limits. Must be called after each order that comes to rest.
#[inline(always)]
pub(super) fn count_orders(book: &Book, share: &mut Share, run: &mut Run) {
    #[cold]
    fn count(book: &Book, share: &mut Share, run: &mut Run) {
        let orders = book.resting_orders();
        let in_accounts = if run.mail.has_traders() { orders * BYTES_IN_AN_ACCOUNT } else { 0 };
        run.progress.hold_orders(share, orders, (book.bytes() + in_accounts) as u64);
    }
    if share.is_outgrown(book.resting_orders()) {
        count(book, share, run);
    }
}
