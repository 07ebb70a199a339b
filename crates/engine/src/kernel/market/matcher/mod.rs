//! Matching in full: with rules, calls, stop orders and unseen shares. A market with none of those never comes here.
//! Shares are *unseen* if the book does not show them: hidden orders, icebergs' reserves, stop orders, and the market
//! orders in a call.
//!
//! Even in a market with a matcher, the plain book does the matching while nothing is unseen and no rule changes who
//! trades.
//!
//! Shown shares stay in the market's own book, so that views, quotes and rates need know nothing of unseen shares.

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
use super::order_book::OrderBook;
use super::requests::{count_orders, found_nothing};
use super::rule::{Effect, Exchange, Installed, Rule};
use super::tape::{Action, Trade};
use crate::kernel::messages::{Message, Request, Target};
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::tables::Output;
pub(super) use clearing::{Curve, clear};
use stops::StopOrder;
use unseen::{Unseen, look_up};

#[derive(Clone, Default)]
pub(super) struct Matcher {
    rules: Vec<Installed>,
    /// The hooks that some rule may override.
    hooks: Hooks,
    unseen: Unseen,
    /// Whether the market is in a call or has unseen orders. A step that may bring about either sets the flag, and
    /// `follow_up` works out its true value when the step ends.
    is_intricate: bool,
    /// Whether a rule may hold requests. If so, a market order that would find nothing now may trade once it is
    /// released.
    may_hold: bool,
    /// The sender of each order that is held, and the time of its release.
    held: FxHashMap<OrderId, (Owner, f64)>,
    /// When the present call began.
    call_start: f64,
    /// The fees that each party has paid since the warm-up ended.
    fees: FxHashMap<Owner, f64>,
    /// Work that is left in this step: calls that rules have asked to begin or end, trades that the rules have yet to
    /// hear of, and stop orders that trades have set off.
    call_changes: VecDeque<(usize, bool)>,
    trades: Vec<Trade>,
    triggered: VecDeque<StopOrder>,
    /// Whether the stop orders in `triggered` must wait, because the order that set them off is not finished.
    holds_stops: bool,
    /// If the market is closed: the one source whose orders it still accepts, and the warning to give for anyone
    /// else's.
    closed: Option<(Owner, &'static str)>,
}

/// A matcher at work, in one step.
pub(crate) struct Matching<'a> {
    matcher: &'a mut Matcher,
    market: &'a mut OrderBook,
    run: &'a mut Run,
    output: &'a mut Output,
    /// How many times, in this step, an iceberg was refilled or a rule began or ended a call. No other limit bounds
    /// those.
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

    /// To be used just after calling `hook` on the rule at `index`. If the default method ran, that hook of the rule is
    /// not called again.
    #[inline(always)]
    fn drop_hook_if_default(&mut self, index: usize, hook: Hooks) {
        if self.rules[index].drop_hook_if_default(hook) {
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
        let mut matching = Matching { matcher: self, market, run, output, effort: 0 };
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

    /// An order and the number of its shares, shown or unseen.
    pub fn find(&mut self, book: &mut Book, id: OrderId) -> Option<(Subject, Quantity)> {
        self.unseen.find(book, id)
    }

    /// If the order is a market order that waits in a call, lets only a broker cancel it. Returns whether it is such an
    /// order.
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
            self.unseen.note_open_orders(book, feed, run);
        }
    }
}

impl Matching<'_> {
    pub fn hold_stops(&mut self, holds: bool) {
        self.matcher.holds_stops = holds;
    }

    pub fn close(&mut self, closed: Option<(Owner, &'static str)>) {
        self.matcher.closed = closed;
    }

    pub fn start(&mut self) {
        for index in 0..self.matcher.rules.len() {
            self.consult(index, |rule, exchange| rule.at_start(exchange));
        }
    }

    pub fn end_warm_up(&mut self) {
        for index in 0..self.matcher.rules.len() {
            self.consult(index, |rule, exchange| rule.warmed_up(exchange));
        }
    }

    pub fn wake(&mut self, owner: Owner) {
        let index = self.matcher.rules.iter().position(|rule| rule.owner == owner);
        self.consult(index.expect("only a rule asks for it"), |rule, exchange| rule.wake(exchange));
    }

    /// Carries out a request, unless a rule holds it. Returns whether the request was a market order that found
    /// nothing, which leaves no record.
    pub(super) fn apply(&mut self, owner: Owner, request: Request) -> bool {
        let is_held = self.matcher.hooks.has(Hooks::HOLD) && self.hold(owner, request);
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
        self.matcher.is_intricate |= !order.is_plain();
        match order.stop_price() {
            Some(price) => self.keep_stop(id, owner, order, price),
            None => self.enter(id, owner, order),
        }
        if expiry < f64::INFINITY && self.find(id).is_some() {
            self.run.post(expiry.max(self.run.time.now), owner, Message::Expire(id));
        }
        false
    }

    fn admits(&mut self, order: &Order, sender: Owner) -> bool {
        if let Some((_, warning)) = self.matcher.closed.filter(|closed| closed.0 != sender) {
            self.output.warn(warning);
            return false;
        }
        let mut is_admitted = true;
        self.consult_all(Hooks::ADMITS, |matching, index| {
            if is_admitted
                && !matching.consult(index, |rule, exchange| rule.admits(exchange, order, sender))
            {
                is_admitted = false;
                matching.fail_if_forbidden(index, Effect::Matching);
            }
        });
        is_admitted
    }

    /// Takes up to `by` shares off an order. Returns false for a miss: the order is gone, or `asker` may not touch it.
    fn reduce(&mut self, asker: Owner, Target { id, must_be_own }: Target, by: Quantity) -> bool {
        let found = self.find(id).filter(|(order, _)| {
            let is_protected =
                !self.run.is_broker && self.matcher.forced_orders(order.owner).contains(&id);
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

    /// To be used when the rule at `index` has had `effect`. Fails the run if a plugin has forbidden that effect.
    fn fail_if_forbidden(&mut self, index: usize, effect: Effect) {
        if let Some((_, why)) = self.market.forbidden.iter().find(|(banned, _)| *banned == effect) {
            self.run.progress.culprit = Culprit::Agent(self.matcher.rules[index].owner);
            self.run.progress.fail(why.replace("{rule}", "this rule"));
        }
    }

    fn is_in_call(&self) -> bool {
        self.market.feed.last.is_in_call
    }

    fn note(&mut self, order: Subject, action: Action, quantity: Quantity) {
        self.market.feed.note(order, action, quantity, self.run);
    }

    /// Runs `work` with the index of each rule that may override `hook`. `work` should call that hook of the rule.
    #[inline(always)]
    fn consult_all(&mut self, hook: Hooks, mut work: impl FnMut(&mut Self, usize)) {
        if self.matcher.hooks.has(hook) {
            for index in 0..self.matcher.rules.len() {
                if self.matcher.rules[index].hooks.has(hook) {
                    work(self, index);
                    self.matcher.drop_hook_if_default(index, hook);
                }
            }
        }
    }

    /// Runs one method of a rule, and then begins and ends the market's calls as the rule has asked.
    fn consult<T>(
        &mut self,
        index: usize,
        ask: impl FnOnce(&mut dyn Rule, &mut Exchange) -> T,
    ) -> T {
        let answer = self.ask(index, ask);
        while let Some((index, begins)) = self.matcher.call_changes.pop_front() {
            if self.spend_effort("its rules began and ended calls") {
                self.matcher.is_intricate = true;
                self.fail_if_forbidden(index, Effect::Matching);
                self.change_call(index, begins);
            }
        }
        answer
    }

    fn ask<T>(&mut self, index: usize, ask: impl FnOnce(&mut dyn Rule, &mut Exchange) -> T) -> T {
        let Matching { matcher, market, run, output, .. } = self;
        let Installed { rule, owner, rng, .. } = &mut matcher.rules[index];
        let culprit = std::mem::replace(&mut run.progress.culprit, Culprit::Agent(*owner));
        let (me, rng, call_changes) = ((index, *owner), *rng, &mut matcher.call_changes);
        let answer = ask(&mut **rule, &mut Exchange { market, run, output, me, rng, call_changes });
        run.progress.culprit = culprit;
        answer
    }

    /// Counts one piece of work that could repeat for ever within a step. Past the limit, fails the run and returns
    /// false.
    fn spend_effort(&mut self, what: &str) -> bool {
        let limit = self.run.progress.resting_limit().max(1_000_000);
        self.effort += 1;
        if self.effort > limit {
            self.run.progress.fail(format!("in one step {what} over {limit} times"));
        }
        self.effort <= limit
    }

    /// Tells the rules of the step's trades, and enters the stop orders that those trades have set off.
    fn follow_up(&mut self) {
        while self.run.progress.fault.is_none() {
            if !self.matcher.trades.is_empty() {
                let mut trades = std::mem::take(&mut self.matcher.trades);
                if self.matcher.is_intricate {
                    self.matcher.triggered.extend(self.matcher.unseen.stops.set_off(&trades));
                }
                self.consult_all(Hooks::TRADED, |matching, index| {
                    matching.consult(index, |rule, exchange| rule.traded(exchange, &trades))
                });
                trades.clear();
                trades.append(&mut self.matcher.trades);
                self.matcher.trades = trades;
            } else if !self.matcher.holds_stops
                && let Some(StopOrder { id, owner, order, .. }) = self.matcher.triggered.pop_front()
            {
                let subject = Subject::incoming(id, owner, order);
                self.note(subject, Action::Trigger, order.quantity);
                if self.matcher.closed.is_some() {
                    self.market.feed.dropped(subject, Action::Reject, order.quantity, self.run);
                } else {
                    self.enter(id, owner, order);
                }
            } else {
                break;
            }
        }
        if self.matcher.is_intricate {
            let may_trade = |side| {
                usize::from(
                    self.is_in_call()
                        || self.matcher.may_hold
                        || self.matcher.unseen.hidden.order_count(side) > 0,
                )
            };
            self.market.sides_that_may_trade = may_trade(Side::Buy) | may_trade(Side::Sell) << 1;
            count_orders(&self.market.book, &mut self.market.share, self.run);
            self.matcher.is_intricate =
                self.matcher.unseen.count_against_limits(&mut self.run.progress) > 0
                    || self.is_in_call()
                    || !self.matcher.triggered.is_empty();
        }
        self.market.feed.needs.matcher_for_all = self.matcher.is_intricate
            || self.matcher.closed.is_some()
            || self.matcher.hooks.has(Hooks::ADMITS)
            || self.matcher.hooks.has(Hooks::HOLD);
    }
}
