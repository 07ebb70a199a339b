//! Matching in full: with rules, calls, stops and unseen shares. A market with none of those never comes here.
//!
//! Even there the plain book does the work while nothing is unseen and no rule changes who trades.
//!
//! What is shown stays in the market's own book, so that views, quotes and rates need know nothing of the rest.

mod auction;
mod clearing;
mod continuous;
mod fills;
mod holding;
mod stops;
mod unseen;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use tickwalk_book::{Book, Order, OrderId, Owner, Quantity, Side};

use super::feed::{Feed, Subject};
use super::hooks::Hooks;
use super::order_book::{OrderBook, count_orders, found_nothing};
use super::rule::{Effect, Exchange, Installed, Rule};
use super::tape::{Action, Trade};
use crate::kernel::messages::{Message, Request, Target};
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::tables::Output;
pub(super) use clearing::{Curve, clear};
use stops::Stop;
use unseen::{Unseen, look_up};

#[derive(Clone, Default)]
pub(super) struct Matcher {
    rules: Vec<Installed>,
    /// The hooks that some rule may have.
    hooks: Hooks,
    unseen: Unseen,
    /// Whether the market is in a call or has unseen orders, or may have come to in this step.
    is_intricate: bool,
    /// Whether a rule may hold a market order, so that one which finds nothing now may yet trade.
    may_hold: bool,
    /// The sender of each order that is held, and the time of its release.
    held: FxHashMap<OrderId, (Owner, f64)>,
    /// When the present call began.
    call_start: f64,
    /// What each party has paid since the warm-up.
    fees: FxHashMap<Owner, f64>,
    /// Work that is left in this step: calls to begin or end, trades to tell of, and stops that they have set off.
    calls: VecDeque<(usize, bool)>,
    trades: Vec<Trade>,
    triggered: VecDeque<Stop>,
    /// Whether those stops wait, as the order that set them off is not done.
    holds_stops: bool,
    /// If the market is closed: the one source that it still serves, and the warning for anyone else.
    closed: Option<(Owner, &'static str)>,
}

/// A matcher at work, in one step.
pub(crate) struct Matching<'a> {
    own: &'a mut Matcher,
    market: &'a mut OrderBook,
    run: &'a mut Run,
    output: &'a mut Output,
    /// Refills and calls, which nothing else bounds.
    effort: usize,
}

impl Matcher {
    pub fn new(rules: &[Installed], run: &Run) -> Matcher {
        let hooks = Hooks::of_all(rules.iter().map(|rule| rule.hooks));
        let may_hold =
            rules.iter().any(|installed| installed.rule.effects().contains(&Effect::Holding));
        Matcher {
            rules: rules.to_vec(),
            hooks,
            may_hold,
            is_intricate: true,
            unseen: Unseen::new(run),
            ..Matcher::default()
        }
    }

    /// Follows a rule's call of a hook.
    #[inline(always)]
    fn learn(&mut self, index: usize, hook: Hooks) {
        if self.rules[index].turns_out_to_lack(hook) {
            std::hint::cold_path();
            self.hooks = Hooks::of_all(self.rules.iter().map(|rule| rule.hooks));
        }
    }

    pub fn work_on<T>(
        &mut self,
        market: &mut OrderBook,
        run: &mut Run,
        output: &mut Output,
        work: impl FnOnce(&mut Matching) -> T,
    ) -> T {
        let mut matching = Matching { own: self, market, run, output, effort: 0 };
        let outcome = work(&mut matching);
        matching.follow_up();
        outcome
    }

    pub fn fees(&self, owner: Owner) -> f64 {
        self.fees.get(&owner).copied().unwrap_or(0.0)
    }

    pub fn has_joiners(&self) -> bool {
        !self.unseen.joined.is_empty()
    }

    pub fn forget(&mut self, owner: Owner) {
        self.fees.remove(&owner);
    }

    /// An order and all its shares, wherever they are.
    pub fn find(&mut self, book: &mut Book, id: OrderId) -> Option<(Subject, Quantity)> {
        self.unseen.find(book, id)
    }

    /// Returns whether it is a market order in a call, and so has been protected.
    pub fn protect(&mut self, owner: Owner, id: OrderId) -> bool {
        let waits = look_up(&mut self.unseen.waiting, id).is_some();
        if waits {
            let forced = self.unseen.forced.entry(owner).or_default();
            forced.retain(|earlier| look_up(&mut self.unseen.waiting, *earlier).is_some());
            forced.push(id);
        }
        waits
    }

    pub fn forced_orders(&self, owner: Owner) -> &[OrderId] {
        self.unseen.forced.get(&owner).map_or(&[], |orders| orders)
    }

    /// Ends the warm-up, and puts every order on the tape.
    pub fn begin_observing(&mut self, book: &Book, feed: &mut Feed, run: &Run) {
        self.fees.clear();
        if feed.tape.recording.orders {
            self.unseen.announce(book, feed, run);
        }
    }
}

impl Matching<'_> {
    pub fn hold_stops(&mut self, holds: bool) {
        self.own.holds_stops = holds;
    }

    pub fn close(&mut self, closed: Option<(Owner, &'static str)>) {
        self.own.closed = closed;
    }

    pub fn start(&mut self) {
        for index in 0..self.own.rules.len() {
            self.consult(index, |rule, exchange| rule.at_start(exchange));
        }
    }

    pub fn end_warm_up(&mut self) {
        for index in 0..self.own.rules.len() {
            self.consult(index, |rule, exchange| rule.warmed_up(exchange));
        }
    }

    pub fn wake(&mut self, owner: Owner) {
        let index = self.own.rules.iter().position(|rule| rule.owner == owner);
        self.consult(index.expect("only a rule asks for it"), |rule, exchange| rule.wake(exchange));
    }

    /// Returns whether it was a market order that found nothing, which leaves no record.
    pub(super) fn apply(&mut self, owner: Owner, request: Request) -> bool {
        let is_held = self.own.hooks.has(Hooks::HOLD) && self.hold(owner, request);
        !is_held && self.handle(owner, request)
    }

    /// Like `apply`, for a request that no rule holds.
    fn handle(&mut self, owner: Owner, request: Request) -> bool {
        let (id, order, expiry, replaces) = match request {
            Request::Submit { id, order, expiry, replaces } => (id, order, expiry, replaces),
            Request::Reduce { target, by } => {
                self.reduce(owner, target, by);
                return false;
            }
        };
        let is_valid = replaces.is_none_or(|old| self.reduce(owner, old, Quantity::MAX))
            && order.price.is_none_or(|price| self.market.settings.prices().contains(&price));
        let may_wait = order.price.is_some() || order.stop_price().is_some() || self.is_in_call();
        if is_valid && !may_wait && self.best(order.side.opposite()).is_none() {
            found_nothing(id, owner, order, self.run);
            return true;
        }
        let is_admitted = is_valid && order.quantity > 0 && self.admits(&order, owner);
        if !is_admitted {
            self.market.turn_away(id, owner, order, Action::Reject, self.run);
            return false;
        }
        self.note(Subject::incoming(id, owner, order), Action::Submit, order.quantity);
        self.own.is_intricate |= !order.is_plain();
        match order.stop_price() {
            Some(price) => self.hold_stop(id, owner, order, price),
            None => self.enter(id, owner, order),
        }
        if expiry < f64::INFINITY && self.find(id).is_some() {
            self.run.post(expiry.max(self.run.time.now), owner, Message::Expire(id));
        }
        false
    }

    fn admits(&mut self, order: &Order, sender: Owner) -> bool {
        if let Some((_, warning)) = self.own.closed.filter(|closed| closed.0 != sender) {
            self.output.warn(warning);
            return false;
        }
        let mut is_admitted = true;
        self.consult_all(Hooks::ADMITS, |matching, index| {
            if is_admitted
                && !matching.consult(index, |rule, exchange| rule.admits(exchange, order, sender))
            {
                is_admitted = false;
                matching.allow(index, Effect::Matching);
            }
        });
        is_admitted
    }

    /// Returns whether the order was still there.
    fn reduce(&mut self, asker: Owner, Target { id, must_be_own }: Target, by: Quantity) -> bool {
        let found = self.find(id).filter(|(order, _)| {
            let is_protected =
                !self.run.is_broker && self.own.forced_orders(order.owner).contains(&id);
            (order.owner == asker || !must_be_own) && !is_protected
        });
        match found {
            Some((_, shares)) => {
                self.withdraw(id, by, if by < shares { Action::Reduce } else { Action::Cancel })
            }
            None => self.market.feed.missed(id, asker, self.run),
        }
        found.is_some()
    }

    /// Follows a rule's deed, and fails the run if a plugin has forbidden that.
    fn allow(&mut self, index: usize, effect: Effect) {
        if let Some((_, why)) = self.market.forbidden.iter().find(|(banned, _)| *banned == effect) {
            self.run.progress.culprit = Culprit::Agent(self.own.rules[index].owner);
            self.run.progress.fail(why.replace("{rule}", "this rule"));
        }
    }

    fn is_in_call(&self) -> bool {
        self.market.feed.last.is_in_call
    }

    fn note(&mut self, order: Subject, action: Action, quantity: Quantity) {
        self.market.feed.note(order, action, quantity, self.run);
    }

    /// Does `work` for each rule that may have a hook. That should call the hook.
    #[inline(always)]
    fn consult_all(&mut self, hook: Hooks, mut work: impl FnMut(&mut Self, usize)) {
        if self.own.hooks.has(hook) {
            for index in 0..self.own.rules.len() {
                if self.own.rules[index].hooks.has(hook) {
                    work(self, index);
                    self.own.learn(index, hook);
                }
            }
        }
    }

    /// Calls one method of a rule, and then begins and ends the calls that it has asked for.
    fn consult<T>(
        &mut self,
        index: usize,
        ask: impl FnOnce(&mut dyn Rule, &mut Exchange) -> T,
    ) -> T {
        let answer = self.ask(index, ask);
        while let Some((index, begins)) = self.own.calls.pop_front() {
            if self.spend("its rules began and ended calls") {
                self.own.is_intricate = true;
                self.allow(index, Effect::Matching);
                self.change_call(index, begins);
            }
        }
        answer
    }

    fn ask<T>(&mut self, index: usize, ask: impl FnOnce(&mut dyn Rule, &mut Exchange) -> T) -> T {
        let Matching { own, market, run, output, .. } = self;
        let Installed { rule, owner, rng, .. } = &mut own.rules[index];
        let culprit = std::mem::replace(&mut run.progress.culprit, Culprit::Agent(*owner));
        let (me, rng, calls) = ((index, *owner), *rng, &mut own.calls);
        let answer = ask(&mut **rule, &mut Exchange { market, run, output, me, rng, calls });
        run.progress.culprit = culprit;
        answer
    }

    /// Counts work that could go on for ever within one step. Returns whether it may go on.
    fn spend(&mut self, what: &str) -> bool {
        let limit = self.run.progress.resting_limit().max(1_000_000);
        self.effort += 1;
        if self.effort > limit {
            self.run.progress.fail(format!("in one step {what} over {limit} times"));
        }
        self.effort <= limit
    }

    /// Tells the rules of the step's trades, and lets the stops go that those have set off.
    fn follow_up(&mut self) {
        while self.run.progress.fault.is_none() {
            if !self.own.trades.is_empty() {
                let mut trades = std::mem::take(&mut self.own.trades);
                if self.own.is_intricate {
                    self.own.triggered.extend(self.own.unseen.stops.set_off(&trades));
                }
                self.consult_all(Hooks::TRADED, |matching, index| {
                    matching.consult(index, |rule, exchange| rule.traded(exchange, &trades))
                });
                trades.clear();
                trades.append(&mut self.own.trades);
                self.own.trades = trades;
            } else if !self.own.holds_stops
                && let Some(Stop { id, owner, order, .. }) = self.own.triggered.pop_front()
            {
                let subject = Subject::incoming(id, owner, order);
                self.note(subject, Action::Trigger, order.quantity);
                if self.own.closed.is_some() {
                    self.market.feed.dropped(subject, Action::Reject, order.quantity, self.run);
                } else {
                    self.enter(id, owner, order);
                }
            } else {
                break;
            }
        }
        if self.own.is_intricate {
            let may_trade = |side| {
                usize::from(
                    self.is_in_call()
                        || self.own.may_hold
                        || self.own.unseen.hidden.order_count(side) > 0,
                )
            };
            self.market.unseen_sides = may_trade(Side::Buy) | may_trade(Side::Sell) << 1;
            count_orders(&self.market.book, &mut self.market.share, self.run);
            self.own.is_intricate = self.own.unseen.count(&mut self.run.progress) > 0
                || self.is_in_call()
                || !self.own.triggered.is_empty();
        }
        self.market.feed.needs.matcher_for_all = self.own.is_intricate
            || self.own.closed.is_some()
            || self.own.hooks.has(Hooks::ADMITS)
            || self.own.hooks.has(Hooks::HOLD);
    }
}
