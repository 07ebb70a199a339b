//! The requests that a turn sends to its market.

use tickwalk_book::{Order, OrderId, Policy, Price, Quantity, Side};

use super::{ACTED, FOUND_NOTHING, Turn};
use crate::decimal::after;
use crate::kernel::messages::{Request, Target};
use crate::kernel::run::Run;
use crate::kernel::trader::open_orders::OpenOrder;

impl Turn<'_> {
    /// Sends an order.
    #[inline(always)]
    pub fn submit(&mut self, order: Order) -> OrderId {
        if let Some(id) = self.market.submit_simply(self.seat.owner(), order, self.run) {
            self.flags = ACTED;
            return id;
        }
        if !order.is_plain() {
            return self.submit_stop_or_unseen(order);
        }
        // The order is passed field by field, so that the fast path above can keep it in registers.
        self.submit_in_full(order.side, order.price, order.quantity, order.policy)
    }

    #[inline(never)]
    fn submit_stop_or_unseen(&mut self, order: Order) -> OrderId {
        self.send_order(order, f64::INFINITY, None)
    }

    #[inline(never)]
    fn submit_in_full(
        &mut self,
        side: Side,
        price: Option<Price>,
        quantity: Quantity,
        policy: Policy,
    ) -> OrderId {
        let order = price
            .map_or(Order::market(side, quantity), |price| Order::limit(side, price, quantity));
        self.send_order(order.with(policy), f64::INFINITY, None)
    }

    /// Sends an order that expires `lifetime` from now. An order that is still on its way when it expires never trades.
    pub fn submit_for(&mut self, order: Order, lifetime: f64) -> OrderId {
        assert!(lifetime >= 0.0, "an order's lifetime is {lifetime}; it must be zero or more");
        self.send_order(order, after(self.now(), lifetime), None)
    }

    /// Cancels `old` and sends `order`, which goes to the back of its queue. If `old` no longer rests
    /// when the request arrives, `order` is rejected. If `order` is rejected for any other reason, `old` is
    /// gone all the same.
    pub fn replace(&mut self, old: OrderId, order: Order) -> OrderId {
        self.send_order(order, f64::INFINITY, Some(self.target(old)))
    }

    /// Takes up to `by` shares off what remains of an order, which keeps its place.
    #[inline]
    pub fn reduce(&mut self, id: OrderId, by: Quantity) {
        if self.seat.delays.to_market == 0.0 && !self.market.feed.needs.matcher_for_all {
            self.flags |= ACTED;
            self.market.reduce(self.seat.owner(), self.target(id), by, self.run);
        } else {
            self.reduce_in_full(id, by);
        }
    }

    #[inline(never)]
    fn reduce_in_full(&mut self, id: OrderId, by: Quantity) {
        let request = Request::Reduce { target: self.target(id), by };
        if self.seat.delays.to_market > 0.0 {
            self.send_late(request);
        } else {
            self.flags |= ACTED;
            self.market.apply(self.seat.owner(), request, self.run, self.output);
        }
    }

    #[inline(always)]
    fn target(&self, id: OrderId) -> Target {
        Target { id, must_be_own: self.seat.is_limited_to_own_orders }
    }

    /// Cancels what remains of an order, whoever sent it, unless the trader's population is
    /// [limited to its own](crate::Population::limited_to_own_orders).
    #[inline]
    pub fn cancel(&mut self, id: OrderId) {
        self.reduce(id, Quantity::MAX);
    }

    /// Cancels all of the trader's open orders in this market.
    pub fn cancel_all(&mut self) {
        for index in 0..self.account().open_orders().len() {
            self.cancel(self.account().open_orders()[index].id);
        }
    }

    /// Trades up to `quantity` with one given resting order, whatever that order's place in the book, as a replay of
    /// recorded executions must. Returns whether there was a trade, which there cannot be in a call.
    ///
    /// # Panics
    /// For a trader, who must go through the book.
    pub fn execute(&mut self, id: OrderId, quantity: Quantity) -> bool {
        assert!(self.account.is_none(), "a trader cannot pick the order that it trades with");
        self.flags |= ACTED;
        self.market.execute(self.seat.owner(), id, quantity, self.run, self.output)
    }

    /// Records on the tape a trade with an order outside the visible book. The source is both the maker and the taker.
    pub fn report_hidden_trade(&mut self, aggressor: Side, price: Price, quantity: Quantity) {
        let is_valid = self.market.settings.prices().contains(&price)
            && (1..=i64::MAX as u64).contains(&quantity);
        assert!(is_valid, "a hidden trade needs shares, and a price within the market's limits");
        self.flags |= ACTED;
        self.market.report_hidden_trade(
            self.seat.owner(),
            aggressor,
            price,
            quantity,
            self.run,
            self.output,
        );
    }

    /// For a replay, whose requests in one turn are parts of one recorded order. While `holds` is true, the stop orders
    /// that those requests set off wait. The replay must call this with false before its turn ends.
    #[doc(hidden)]
    pub fn hold_stops(&mut self, holds: bool) {
        self.market.hold_stops(holds, self.run, self.output);
    }

    /// For a replay: lets observers see the market as it is partway through a turn.
    #[doc(hidden)]
    pub fn show_market(&mut self) {
        self.market.publish(Some(self.seat.owner()), self.run);
    }

    /// For a replay: rejects everyone else's orders with this warning, until the method is called with `None`.
    #[doc(hidden)]
    pub fn close_market(&mut self, warning: Option<&'static str>) {
        let closed = warning.map(|warning| (self.seat.owner(), warning));
        self.market.matching(self.run, self.output, |matching| matching.close(closed));
    }

    #[inline(always)]
    fn send_order(&mut self, order: Order, expiry: f64, replaces: Option<Target>) -> OrderId {
        let id = self.run.next_order();
        if let Some(account) = &mut self.account {
            let Order { side, price, quantity, .. } = order;
            account.open.push(OpenOrder { id, side, price, quantity });
            if price.is_some() {
                // Without the index, `resting_orders` would search the whole book for this order.
                self.market.book.index_by_id();
            }
        }
        if self.seat.delays.to_market > 0.0 {
            self.send_late(Request::Submit { id, order, expiry, replaces });
        } else {
            let sender = (id, self.seat.owner());
            let found_nothing =
                self.market.submit(sender, order, expiry, replaces, self.run, self.output);
            self.flags |= if found_nothing { FOUND_NOTHING } else { ACTED };
        }
        id
    }

    #[inline(always)]
    fn send_late(&mut self, request: Request) {
        let (Run { mail, time, progress, .. }, delay) =
            (&mut *self.run, self.seat.delays.to_market);
        mail.send_request((time.now, progress.steps), delay, self.seat.party, request);
        self.run.count_mail();
        self.flags |= ACTED;
    }
}
