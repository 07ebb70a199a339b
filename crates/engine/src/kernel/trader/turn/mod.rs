//! What a source or a trader can do when it fires.

mod information;
mod requests;
mod turnover;

use std::any::{Any, TypeId};

use bevy_ecs::prelude::{Component, Resource};
use tickwalk_book::{Price, Quantity, Resting, Side};

use super::account::{Account, Total};
use super::seat::Seat;
use super::surroundings::Surroundings;
use crate::kernel::market::{OrderBook, Shared, View};
use crate::kernel::progress::Culprit;
use crate::kernel::run::{Call, Run};
use crate::random::Stream;
use crate::tables::{Column, Output, Row, TableId};

const ACTED: u8 = 1;
const FOUND_NOTHING: u8 = 2;
const VOID: u8 = 4 | FOUND_NOTHING;

/// What a turn turned out to be.
#[derive(Clone, Copy)]
pub(crate) struct Firing(u8);

impl Firing {
    #[inline(always)]
    pub fn is_event(self) -> bool {
        self.0 & (ACTED | FOUND_NOTHING) != FOUND_NOTHING
    }

    /// Whether the turn leaves no trace, as when it was a failed trial.
    #[inline(always)]
    pub fn is_void(self) -> bool {
        self.0 == VOID
    }

    /// Whether the turn only sent market orders that found nothing.
    #[inline(always)]
    pub fn is_idle(self) -> bool {
        self.0 == FOUND_NOTHING
    }
}

/// One firing of a source or a trader.
///
/// Without latency, requests reach the book at once and [`market`](Self::market) shows their effect. A request that the
/// market refuses is an ordinary outcome, which the `orders` table records.
///
/// ```
/// use tickwalk_engine::prelude::*;
///
/// /// Replaces a trader's orders by one bid, a little below the last price.
/// fn requote(turn: &mut Turn) {
///     let price = turn.market().last_price() - turn.rng().between(1, 3);
///     turn.cancel_all();
///     if turn.account().position() < 10 {
///         turn.submit(Order::limit(Side::Buy, price, 1));
///     }
/// }
/// ```
pub struct Turn<'a> {
    market: &'a mut OrderBook,
    run: &'a mut Run,
    output: &'a mut Output,
    rng: &'a mut Stream,
    account: Option<&'a mut Account>,
    seat: &'a Seat,
    world: &'a Surroundings<'a>,
    flags: u8,
    /// A trader's other markets, if it has any.
    elsewhere: Option<Box<[InMarket<'a>]>>,
}

/// A trader in one of its markets.
pub(crate) struct InMarket<'a> {
    pub seat: &'a Seat,
    pub market: &'a mut OrderBook,
    pub account: &'a mut Account,
}

impl<'a> Turn<'a> {
    /// Begins a turn, which counts as a step of the run.
    #[inline(always)]
    pub(crate) fn begin(
        seat: &'a Seat,
        market: &'a mut OrderBook,
        account: Option<&'a mut Account>,
        rng: &'a mut Stream,
        run: &'a mut Run,
        (output, world): (&'a mut Output, &'a Surroundings<'a>),
    ) -> Turn<'a> {
        run.progress.steps += 1;
        run.progress.culprit = Culprit::Agent(seat.owner());
        Turn { market, run, output, rng, account, seat, world, flags: 0, elsewhere: None }
    }

    pub(crate) fn with_markets(self, elsewhere: Box<[InMarket<'a>]>) -> Turn<'a> {
        Turn { elsewhere: Some(elsewhere), ..self }
    }

    /// The same turn in one of the trader's [markets](super::Population::in_markets), with its account and latency
    /// there. A turn starts in the market of whatever caused it: the clock, the news or the fill.
    ///
    /// # Panics
    /// If the trader does not trade in that market. The engine reports that as a failed run.
    pub fn on(&mut self, market: &str) -> Turn<'_> {
        self.flags |= ACTED;
        let elsewhere = self.elsewhere.as_deref_mut().map(|elsewhere| {
            elsewhere
                .iter_mut()
                .map(|InMarket { seat, market, account }| InMarket { seat, market, account })
                .collect()
        });
        let (account, seat) = (self.account.as_deref_mut(), self.seat);
        let mut turn = Turn {
            market: self.market,
            run: self.run,
            output: self.output,
            rng: self.rng,
            account,
            seat,
            world: self.world,
            flags: 0,
            elsewhere,
        };
        if turn.market.name != market {
            let there =
                turn.elsewhere.iter_mut().flatten().find(|there| there.market.name == market);
            let Some((there, account)) = there.zip(turn.account.as_mut()) else {
                panic!(
                    "it has no account in a market `{market}`; add one with Population::in_markets"
                );
            };
            std::mem::swap(&mut turn.seat, &mut there.seat);
            std::mem::swap(&mut turn.market, &mut there.market);
            std::mem::swap(account, &mut there.account);
        }
        turn
    }

    /// The names of the markets that [`on`](Self::on) reaches, this one first.
    pub fn markets(&self) -> impl Iterator<Item = &'static str> {
        std::iter::once(self.market.name)
            .chain(self.elsewhere.iter().flatten().map(|there| there.market.name))
    }

    /// The trader's holdings in all its markets, at the prices that it sees.
    ///
    /// # Panics
    /// For a plain source, which has no account.
    pub fn total(&self) -> Total {
        let elsewhere =
            self.elsewhere.iter().flatten().map(|InMarket { seat, market, account }| {
                (&**account, market.delayed_view(seat.delays.from_market, self.now()))
            });
        Total::of(elsewhere.chain([(self.account(), self.market())]))
    }

    /// The time since the start of the warm-up.
    #[inline]
    pub fn now(&self) -> f64 {
        self.run.time.now
    }

    /// The time as the tables have it, from the end of the warm-up. It is `None` during the warm-up.
    #[inline]
    pub fn observed_time(&self) -> Option<f64> {
        self.run.time.is_observed.then(|| self.run.time.observed())
    }

    /// The source's own stream. Any other randomness would make runs unrepeatable.
    #[inline]
    pub fn rng(&mut self) -> &mut Stream {
        self.rng
    }

    /// The turn's market, delayed by the trader's latency.
    #[inline]
    pub fn market(&self) -> View<'_> {
        self.market.delayed_view(self.seat.delays.from_market, self.run.time.now)
    }

    /// Like [`View::levels`], without the trader's own orders. Taking its [open orders](Account::open_orders)
    /// off the levels would be wrong, as some may be on their way and others filled.
    ///
    /// # Panics
    /// For a plain source, which has no account.
    pub fn levels_of_others(&self, side: Side, count: usize) -> Vec<(Price, Quantity)> {
        self.market().levels_without(
            Some(self.seat.owner()),
            side,
            count,
            self.resting_orders(side),
        )
    }

    /// The best price that others quote on a side: the first of [`levels_of_others`](Self::levels_of_others), found
    /// faster.
    pub fn best_of_others(&self, side: Side) -> Option<Price> {
        let orders = self.account().open_orders();
        let (price, shares) = self.market().best_level(side)?;
        // The trader hears of its orders no sooner than it sees the market, so no more of these shares can be its own
        // than its open orders have left. A last turn is the exception, as its list runs ahead of its view.
        let here = orders.iter().filter(|order| order.side == side && order.price == Some(price));
        let own = here.fold(0, |sum: Quantity, order| sum.saturating_add(order.quantity));
        if shares > own && self.run.exit_reason.is_none() && self.run.progress.stop.is_none() {
            Some(price)
        } else {
            self.search_best_of_others(side)
        }
    }

    #[inline(never)]
    fn search_best_of_others(&self, side: Side) -> Option<Price> {
        let mut best = None;
        self.market().visit_levels(
            Some(self.seat.owner()),
            side,
            self.resting_orders(side),
            |price, _| {
                best = Some(price);
                false
            },
        );
        best
    }

    /// The trader's orders that the book shows now.
    fn resting_orders(&self, side: Side) -> impl Iterator<Item = Resting> {
        let sent = self.account().open_orders().iter().filter(move |order| order.side == side);
        sent.filter_map(|order| self.market.book.find(order.id))
    }

    /// The trader's account.
    ///
    /// # Panics
    /// For a plain source, which has none. The engine reports that as a failed run.
    #[inline]
    pub fn account(&self) -> &Account {
        self.account.as_deref().expect("only traders have accounts; add it with Model::traders")
    }

    /// A component of the source's or trader's own entity in this market, as systems last wrote it. Latency does not
    /// delay a component.
    ///
    /// Components come from [`Model::add_component`](crate::Model::add_component) or from a system. Asking for one of the
    /// engine's own, such as `Name`, fails the run unless some plugin adds a component, a resource or a system.
    ///
    /// ```
    /// # use tickwalk_engine::prelude::*;
    /// #[derive(Clone, Component)]
    /// struct Allowance(Quantity);
    ///
    /// fn buy(turn: &mut Turn) {
    ///     if let Some(&Allowance(shares)) = turn.get() {
    ///         turn.submit(Order::market(Side::Buy, shares));
    ///     }
    /// }
    /// ```
    pub fn get<T: Component>(&self) -> Option<&T> {
        let account =
            self.account.as_deref().and_then(|account| (account as &dyn Any).downcast_ref());
        account.or_else(|| self.world.component(self.seat.address.entity))
    }

    /// A resource, as systems last wrote it. Latency does not delay a resource.
    ///
    /// # Panics
    /// If no plugin has [added](crate::Model::add_resource) it. The engine reports that as a failed run.
    pub fn resource<R: Resource>(&self) -> &R {
        self.world.resource()
    }

    /// State that the sources of this market share.
    #[inline]
    pub fn shared<T: 'static>(&mut self, shared: Shared<T>) -> &mut T {
        self.market.shared.get_mut(shared)
    }

    /// The stream of some shared state, for draws that should not depend on whose turn it is.
    pub fn shared_rng<T>(&mut self, shared: Shared<T>) -> &mut Stream {
        self.market.shared.rng(shared)
    }

    /// One of the market's resting orders, each as likely as any other.
    ///
    /// # Panics
    /// For a trader with latency, who cannot know which orders rest now.
    #[inline]
    pub fn random_order(&mut self) -> Option<Resting> {
        self.random_among(0, self.market().book().resting_orders())
    }

    /// Like [`random_order`](Self::random_order), for one side.
    #[inline]
    pub fn random_order_on(&mut self, side: Side) -> Option<Resting> {
        let book = self.market().book();
        self.random_among(side as usize * book.order_count(Side::Buy), book.order_count(side))
    }

    #[inline(always)]
    fn random_among(&mut self, first: usize, count: usize) -> Option<Resting> {
        let pick = (count > 0).then(|| self.rng.between(0, count as i64 - 1))?;
        self.market.book.nth(first + pick as usize)
    }

    /// Asks to fire once more at `time`, on the scale of [`now`](Self::now). Each call adds a firing, and none replaces
    /// another. The time is not rounded, so pass a sum of decimals through [`decimal`](crate::decimal()) first.
    pub fn wake_at(&mut self, time: f64) {
        self.run.wake_at(time, self.seat.party);
    }

    /// Makes the clock of this source or trader fire next after `wait`, in place of its present wait. The clock must be
    /// [`Clock::waits`](crate::Clock::waits).
    pub fn next_wait(&mut self, wait: f64) {
        assert!(wait >= 0.0, "its next wait is {wait}; it must be zero or more");
        (self.run.chosen_wait, self.run.progress.deadline) = (Some((self.seat.owner(), wait)), 0);
    }

    /// Adds a row to a table, unless this is the warm-up.
    pub fn record<R: Row>(&mut self, table: TableId<R>, row: R) {
        if self.run.time.is_observed {
            self.output.market = self.market.name;
            self.output.push(table, row);
        }
    }

    /// Like `record`, for a table whose columns are known only at run time. `push` adds a cell to each column.
    #[doc(hidden)]
    pub fn record_with(&mut self, table: TableId<()>, push: impl FnOnce(&mut [Column])) {
        if self.run.time.is_observed {
            self.output.market = self.market.name;
            self.output.write_with(table, push);
        }
    }

    /// Ends the run after this turn, with this `stop_reason`.
    pub fn stop(&mut self, reason: &'static str) {
        self.run.progress.halt(reason);
    }

    /// Ends the whole job with an error that names the plugin, the replicate and the seed.
    pub fn fail(&mut self, message: impl Into<String>) {
        self.run.progress.fail(message.into());
    }

    /// Runs `trial` as this turn, unless the source fires at its exact rate. Returns whether `trial` ran, not whether
    /// it succeeded.
    #[inline(always)]
    pub(super) fn run_trial_if_thinned(&mut self, trial: impl FnOnce(&mut Turn) -> bool) -> bool {
        if !self.run.trials.are_on {
            return false;
        }
        let is_success = trial(self);
        self.run.trials.count(is_success);
        if !is_success {
            assert!(
                self.flags == 0,
                "its trial acted and returned false; one that fails must do nothing"
            );
            self.flags = VOID;
            if self.run.trials.are_hopeless() {
                self.run.progress.leave();
            }
        }
        true
    }

    /// Runs `act`, and makes the turn void unless `act` sends an order.
    pub(crate) fn as_event_if_it_orders(&mut self, act: impl FnOnce(&mut Turn)) {
        let last_order = self.run.last_order;
        act(self);
        if self.run.last_order == last_order {
            self.flags = VOID;
        }
    }

    /// Leaves the event loop so that a timed system can run. This firing is not an event, though the turns that the
    /// system asks for are.
    pub(crate) fn call_system(&mut self) {
        self.run.leave_for(Call::System(self.seat.owner()));
        self.flags = FOUND_NOTHING;
    }

    /// Says that a trader of type `T` does not override the hook that this turn is for. The hook's default method
    /// leaves the same mark.
    #[doc(hidden)]
    pub fn lacks_hook<T: 'static>(&mut self) {
        self.run.default_hook = Some(TypeId::of::<T>());
    }

    /// Where a hook's default method leaves the type of the trader that it ran for.
    pub(super) fn default_hook(&mut self) -> &mut Option<TypeId> {
        &mut self.run.default_hook
    }

    #[inline(always)]
    pub(crate) fn firing(&self) -> Firing {
        Firing(self.flags)
    }
}
