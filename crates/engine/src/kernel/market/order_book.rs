//! A market during a run: it applies requests to its book, and tells its feed what each request did.

use bevy_ecs::prelude::Component;
use rand::RngExt;
use tickwalk_book::{
    Book, Match, Order, OrderId, Owner, Price, Quantity, Remainder, Resting, SelfTrade, Side,
};

use super::change::Change;
use super::feed::{Feed, Needs, Subject};
use super::matcher::{Matcher, Matching};
use super::populations::{Populations, Turnover};
use super::rule::{Effect, Installed};
use super::settings::Market;
use super::shared::SharedStates;
use super::tape::{Action, Quote, Sample};
use super::value::{NO_VALUE, Value};
use crate::kernel::board::Consolidated;
use crate::kernel::budget::{BYTES_IN_AN_ACCOUNT, Share};
use crate::kernel::messages::{Message, Notice, Request, Target, Withdrawal, WithdrawalReason};
use crate::kernel::run::Run;
use crate::random::Key;
use crate::tables::{Output, intern};

/// The component of a market's entity: its resting orders, its last price and its shared state. Read them
/// through [`view`](Self::view).
#[derive(Component)]
pub struct OrderBook {
    /// The market's place in the scenario's list of markets.
    pub(crate) index: usize,
    pub(crate) name: &'static str,
    pub(crate) settings: Market,
    pub(crate) tick: Price,
    /// Who owns the opening orders.
    pub(crate) opening_owner: Owner,
    pub(crate) populations: Populations,
    /// The market's rules, in the state in which each run starts with them.
    pub(crate) rules: Vec<Installed>,
    /// The effects that no rule may have in this market, each with the error message for a rule that has it.
    pub(crate) forbidden: Vec<(Effect, String)>,
    /// The sources whose requests no rule holds.
    pub(crate) never_held: Vec<Owner>,
    pub(crate) book: Book,
    /// `None` until a rule or an order needs a matcher.
    pub(super) matcher: Option<Box<Matcher>>,
    /// A bit for each side on which a market order may trade even if the book shows no order there.
    pub(crate) sides_that_may_trade: usize,
    pub(crate) shared: SharedStates,
    pub(crate) value: Option<Box<Value>>,
    pub(crate) feed: Feed,
    pub(super) share: Share,
}

impl OrderBook {
    pub(crate) fn new(index: usize, settings: Market) -> OrderBook {
        let (name, (book, feed, share)) = (intern(settings.name()), Default::default());
        OrderBook {
            index,
            name,
            settings,
            tick: 1,
            opening_owner: Owner(0),
            populations: Populations::default(),
            rules: Vec::new(),
            forbidden: Vec::new(),
            never_held: Vec::new(),
            book,
            matcher: None,
            sides_that_may_trade: 0,
            shared: SharedStates::new(index),
            value: None,
            feed,
            share,
        }
    }

    /// What a population's newcomers have brought to this market, and what its leavers have taken away.
    pub fn turnover(&self, population: &str) -> Turnover {
        self.populations.turnover.get(population).copied().unwrap_or_default()
    }

    /// The market's [fundamental value](crate::Model::fundamental) at a time from the start of the warm-up, such as
    /// [`Time::now`](crate::Time::now).
    ///
    /// # Panics
    /// If the market has no fundamental value. The engine reports that as a failed run.
    pub fn value_at(&self, time: f64) -> f64 {
        self.value.as_ref().expect(NO_VALUE).at(time)
    }

    /// The consolidated quote that has reached a trader of this market by `now`.
    pub(crate) fn consolidated(
        &self,
        latency: f64,
        now: f64,
        run: &Run,
    ) -> Result<Consolidated, &'static str> {
        let problem = "the market is in no consolidated quote; add the plugin `ConsolidatedQuote`, with this market among its `markets`";
        Ok(run.boards[self.feed.audience.board.ok_or(problem)?.0].seen(latency, now))
    }

    /// Starts a run in which some trader sees the market `longest_delay` late.
    pub(crate) fn open(&mut self, longest_delay: f64, run: &mut Run) {
        self.book.clear();
        (self.matcher, self.sides_that_may_trade) = (None, 0);
        self.share = Share::new(run.progress.resting_limit());
        let price = self.settings.opening_price().unwrap_or_else(|| {
            let key = Key::named(&[self.name, "opening price"]);
            run.key.and(key).stream().random_range(self.settings.prices())
        });
        for order in &self.settings.book {
            let order = Order::limit(order.side, order.price, order.quantity);
            self.book.submit(run.next_order(), self.opening_owner, order, SelfTrade::Allow, |_| {});
        }
        self.shared.restart(run.key, price);
        self.feed.open(&self.book, price, longest_delay, run);
        self.feed.needs.matcher = !self.rules.is_empty();
        self.feed.needs.reports |= self.feed.needs.matcher;
        self.feed.needs.matcher_for_all = self.feed.needs.matcher;
    }

    /// Runs `work` on the matcher. A market that has no matcher gets one, and keeps it for the rest of the run.
    #[inline(never)]
    pub(crate) fn matching<T>(
        &mut self,
        run: &mut Run,
        output: &mut Output,
        work: impl FnOnce(&mut Matching) -> T,
    ) -> T {
        let mut matcher =
            self.matcher.take().unwrap_or_else(|| Box::new(Matcher::new(&self.rules, run)));
        (self.feed.needs.matcher, self.feed.needs.reports, self.feed.is_stale) = (true, true, true);
        let outcome = matcher.work_on(self, run, output, work);
        if self.feed.last.is_in_call && self.feed.history.longest > 0.0 {
            self.feed.history.calls.push(run.time.now, matcher.call_state(self));
        }
        self.matcher = Some(matcher);
        outcome
    }

    /// While `holds` is true, stop orders that are set off wait, and do not enter the book.
    pub(crate) fn hold_stops(&mut self, holds: bool, run: &mut Run, output: &mut Output) {
        if self.matcher.is_some() {
            self.matching(run, output, |matching| matching.hold_stops(holds));
        }
    }

    /// Whether orders have joined a call, so that its end could make a trade.
    pub(crate) fn awaits_auction(&self) -> bool {
        self.matcher.as_ref().is_some_and(|matcher| matcher.has_joiners())
    }

    /// The fees that a source or a trader has paid since the warm-up ended.
    pub(crate) fn fees(&self, owner: Owner) -> f64 {
        self.matcher.as_ref().map_or(0.0, |matcher| matcher.fees(owner))
    }

    /// Forgets the fees of a trader who has left.
    pub(crate) fn forget(&mut self, owner: Owner) {
        self.matcher.iter_mut().for_each(|matcher| matcher.forget(owner));
    }

    /// Copies `other`, which is the same market in another world. Returns `None` if the shared state cannot be copied.
    pub(crate) fn copy_from(&mut self, other: &OrderBook) -> Option<()> {
        self.shared.copy_from(&other.shared)?;
        self.value.iter_mut().zip(&other.value).for_each(|(own, other)| own.copy_from(other));
        self.book.clone_from(&other.book);
        self.populations.turnover.clone_from(&other.populations.turnover);
        (self.share, self.sides_that_may_trade) = (other.share, other.sides_that_may_trade);
        self.matcher.clone_from(&other.matcher);
        self.feed.copy_from(&other.feed);
        Some(())
    }

    pub(crate) fn begin_observing(&mut self, run: &mut Run) {
        self.feed.begin_observing(&self.book, run);
        if let Some(matcher) = &mut self.matcher {
            matcher.begin_observing(&self.book, &mut self.feed, run);
        } else if self.feed.needs.matcher {
            Matcher::default().begin_observing(&self.book, &mut self.feed, run);
        }
    }

    /// Publishes the market, if anyone needs that. Must be called after every step that may have changed the market.
    #[inline(always)]
    pub(crate) fn publish(&mut self, cause: Option<Owner>, run: &mut Run) {
        if self.feed.needs.publishing && (self.feed.is_stale || !self.feed.needs.reports) {
            self.feed.publish(self.index, &self.book, cause, run);
        }
    }

    /// Adds a sample, with up to `levels` levels of each side, to one of the tape's lists of samples. Returns how many
    /// levels the sample holds.
    pub(crate) fn take_sample(
        &mut self,
        list: usize,
        time: f64,
        levels: usize,
        run: &Run,
    ) -> usize {
        let side = |side| self.book.levels(side).take(levels).collect();
        let levels = (levels > 0).then(|| Box::new(Side::BOTH.map(side)));
        let (quote, last_price, step) =
            (Quote::of(&self.book), self.feed.last.trade, run.progress.steps);
        let sample =
            self.feed.tape.samples[list].push_mut(Sample { time, step, quote, last_price, levels });
        Side::BOTH.into_iter().map(|side| sample.levels(side).len()).sum()
    }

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

    /// Carries out a request. Returns whether the request was a market order that found nothing, which leaves no
    /// record.
    #[inline(always)]
    pub(crate) fn apply(
        &mut self,
        owner: Owner,
        request: Request,
        run: &mut Run,
        output: &mut Output,
    ) -> bool {
        match request {
            Request::Submit { id, order, expiry, replaces } => {
                return self.submit((id, owner), order, expiry, replaces, run, output);
            }
            Request::Reduce { .. }
                if self.feed.needs.matcher && self.feed.needs.matcher_for_all =>
            {
                return self.matching(run, output, move |matching| matching.apply(owner, request));
            }
            Request::Reduce { target, by } => _ = self.reduce(owner, target, by, run),
        }
        false
    }

    /// Like `apply`, for a new order. It takes the request's fields one by one, so that they can stay in registers.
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
        let is_barred = must_be_own && self.shown(id).is_some_and(|order| order.owner != asker);
        let found = if is_barred { None } else { self.feed.reduce(&mut self.book, id, by) };
        let Some((order, behind)) = found else {
            self.feed.missed(id, asker, run);
            return false;
        };
        let action = if by < order.quantity { Action::Reduce } else { Action::Cancel };
        self.feed.withdrawn(&order, behind, action, by.min(order.quantity), run);
        true
    }

    /// The order with this id, if the book shows it.
    fn shown(&mut self, id: OrderId) -> Option<Resting> {
        self.book.index_by_id();
        self.book.find(id)
    }

    /// The side, the limit and all the remaining shares of an order, whether the book shows it or the matcher keeps it.
    pub(crate) fn remains_of(&mut self, id: OrderId) -> Option<(Side, Option<Price>, Quantity)> {
        match &mut self.matcher {
            Some(matcher) => matcher
                .find(&mut self.book, id)
                .and_then(|(order, shares)| Some((order.side?, order.price, shares))),
            None => self.shown(id).map(|order| (order.side, Some(order.price), order.quantity)),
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
