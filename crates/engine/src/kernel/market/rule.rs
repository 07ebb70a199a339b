//! The rules of an exchange, which plugins supply.

use std::any::TypeId;
use std::collections::VecDeque;
use std::ops::RangeInclusive;

use tickwalk_book::{Order, OrderId, Owner, Price, Quantity, Resting};

use super::hooks::Hooks;
use super::order_book::OrderBook;
use super::shared::Shared;
use super::tape::Trade;
use super::view::View;
use crate::kernel::messages::Message;
use crate::kernel::run::Run;
use crate::random::Stream;
use crate::tables::{Output, Row, TableId};

/// A rule of a market. Every method is optional. Each run and each fork gets a copy.
///
/// Rules combine: an order must be admitted by every rule and trade within every rule's band, fees add up, and a call
/// lasts until every rule that began it has ended it. Add a rule with [`Model::rule`](crate::Model::rule).
#[allow(unused_variables)]
pub trait Rule: Send + Sync + 'static {
    /// What the rule does besides charging fees. A plugin that cannot work under one of these effects then refuses the
    /// scenario before it runs. An effect that the rule does not list is only caught during the run.
    fn effects(&self) -> &[Effect] {
        &[]
    }

    /// The run starts, before its warm-up and before anyone acts.
    fn at_start(&mut self, exchange: &mut Exchange) {}

    /// The warm-up has just ended, so what the rule records from now on is kept. A run with no warm-up never calls this
    /// method.
    fn warmed_up(&mut self, exchange: &mut Exchange) {}

    /// A time has come that the rule [asked for](Exchange::wake_at).
    fn wake(&mut self, exchange: &mut Exchange) {}

    /// For how long to hold a request that has reached the market; zero lets it pass. Once released, the request is
    /// handled as if it had just arrived, and is not held again. The holds of several rules add up, and requests that
    /// are released at one instant keep their order. A rule that holds any request must declare [`Effect::Holding`].
    fn hold(&mut self, exchange: &mut Exchange, request: &Incoming) -> f64 {
        Hooks::HOLD.mark_default::<Self>();
        0.0
    }

    /// Whether to accept an order that arrives. For a stop order the rule is asked once, on arrival, and not again when
    /// the stop is set off.
    fn admits(&mut self, exchange: &mut Exchange, order: &Order, sender: Owner) -> bool {
        Hooks::ADMITS.mark_default::<Self>();
        true
    }

    /// The band: the prices at which the order that is about to trade may do so. An auction ignores the band.
    fn band(&mut self, exchange: &mut Exchange) -> Option<RangeInclusive<Price>> {
        Hooks::BAND.mark_default::<Self>();
        None
    }

    /// An order has traded up to the edge of this rule's band, and would go beyond it. What remains of the order joins
    /// a call if one begins now, and is otherwise cancelled. A fill-or-kill order is simply rejected, and does not come
    /// here.
    fn breached(&mut self, exchange: &mut Exchange) {}

    /// Divides `shares` among the orders at one price. `queue` gives those orders oldest first, each with the shares
    /// that it shows. Any shares that the answer leaves over go to the oldest orders first. Only one rule of a market
    /// may return `Some`.
    fn allocate(
        &self,
        shares: Quantity,
        queue: &mut dyn Iterator<Item = Resting>,
    ) -> Option<Vec<Quantity>> {
        Hooks::ALLOCATE.mark_default::<Self>();
        None
    }

    /// What the maker and the taker pay for a whole trade, in ticks.
    fn fees(&self, trade: &Trade) -> (f64, f64) {
        Hooks::FEES.mark_default::<Self>();
        (0.0, 0.0)
    }

    /// An order or an auction has made these trades. Any stop orders that the trades set off have not yet entered the
    /// book.
    fn traded(&mut self, exchange: &mut Exchange, trades: &[Trade]) {
        Hooks::TRADED.mark_default::<Self>();
    }

    /// This rule was the last to end its call, and the auction has taken place.
    fn cleared(&mut self, exchange: &mut Exchange, auction: Auction) {}
}

/// A kind of thing that a rule does to orders. See [`Model::forbid`](crate::Model::forbid).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// The rule changes what trades: it refuses orders, sets a band, divides trades or begins calls.
    Matching,
    /// The rule holds requests, so they reach the book only after their sender's turn.
    Holding,
}

/// A request that has reached the market: an order, a cancel or a reduction, or an order that replaces another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Incoming {
    /// Who sent the request.
    pub sender: Owner,
    /// The new order, if the request has one.
    pub order: Option<Order>,
    /// The order that the request would cancel, reduce or replace, if any.
    pub target: Option<OrderId>,
    /// Whether the new order would trade at once, with a shown order or a hidden one.
    pub would_trade: bool,
}

/// How a call ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Auction {
    /// How long the call lasted.
    pub duration: f64,
    /// The price, unless nothing crossed.
    pub price: Option<Price>,
    /// The shares that traded.
    pub quantity: Quantity,
    /// The shares that were bid at the auction's price, less the shares that were offered at that price.
    pub surplus: i64,
}

/// A market, as a rule sees it and acts on it.
pub struct Exchange<'a> {
    pub(super) market: &'a mut OrderBook,
    pub(super) run: &'a mut Run,
    pub(super) output: &'a mut Output,
    pub(super) me: (usize, Owner),
    pub(super) rng: Shared<()>,
    /// What rules have asked for: the rule's index, with true to begin a call or false to end one.
    pub(super) call_changes: &'a mut VecDeque<(usize, bool)>,
}

impl Exchange<'_> {
    /// The time since the start of the warm-up.
    pub fn now(&self) -> f64 {
        self.run.time.now
    }

    /// The time as the tables have it, from the end of the warm-up. It is `None` during the warm-up.
    pub fn observed_time(&self) -> Option<f64> {
        self.run.time.present().observed()
    }

    /// The market.
    pub fn market(&self) -> View<'_> {
        self.market.delayed_view(0.0, self.now())
    }

    /// The rule's own stream.
    pub fn rng(&mut self) -> &mut Stream {
        self.market.shared.rng(self.rng)
    }

    /// Begins a call once this method of the rule returns. Nothing trades in a call.
    pub fn begin_call(&mut self) {
        self.call_changes.push_back((self.me.0, true));
    }

    /// Ends the rule's call once this method of the rule returns. An auction follows, unless another rule still has a
    /// call open.
    pub fn end_call(&mut self) {
        self.call_changes.push_back((self.me.0, false));
    }

    /// Asks to wake at `time`, on the scale of [`now`](Self::now), before any order of that instant.
    pub fn wake_at(&mut self, time: f64) {
        let time = self.run.checked(time);
        self.run.post(time, self.me.1, Message::Rule { is_passive: false });
    }

    /// Like [`wake_at`](Self::wake_at), for a timetable that never ends. The rule promises that, when woken, it will do
    /// no more than begin and end calls. So the wake-up keeps the run going only while some order has joined a call,
    /// and a market in which nothing else can happen ends as `dead`.
    pub fn wake_passively_at(&mut self, time: f64) {
        let time = self.run.checked(time);
        self.run.passive.has_any = true;
        self.run.post(time, self.me.1, Message::Rule { is_passive: true });
    }

    /// Adds a row to a table, unless this is the warm-up.
    pub fn record<R: Row>(&mut self, table: TableId<R>, row: R) {
        if self.run.time.is_observed {
            self.output.market = self.market.name;
            self.output.push(table, row);
        }
    }

    /// Ends the whole job with an error that names the plugin, the replicate and the seed.
    pub fn fail(&mut self, message: impl Into<String>) {
        self.run.progress.fail(message.into());
    }
}

pub(super) trait AnyRule: Rule {
    fn copy(&self) -> Box<dyn AnyRule>;
}

impl<R: Rule + Clone> AnyRule for R {
    fn copy(&self) -> Box<dyn AnyRule> {
        Box::new(self.clone())
    }
}

/// A rule in a market.
pub(crate) struct Installed {
    pub(super) rule: Box<dyn AnyRule>,
    /// The agent that stands for the rule, in the mail and in failures.
    pub(super) owner: Owner,
    pub(super) rng: Shared<()>,
    pub(super) wants_call: bool,
    /// The hooks that the rule may override. A hook is dropped once its default method has run.
    pub(super) hooks: Hooks,
    kind: TypeId,
}

impl Installed {
    pub fn new<R: Rule + Clone>(rule: R, rng: Shared<()>) -> Installed {
        let (hooks, kind) = (Hooks::ALL, TypeId::of::<R>());
        Installed { rule: Box::new(rule), owner: Owner(0), rng, wants_call: false, hooks, kind }
    }

    /// To be used just after calling `hook`. Returns whether the default method ran, so that the hook was dropped.
    #[inline(always)]
    pub(super) fn drop_hook_if_default(&mut self, hook: Hooks) -> bool {
        self.hooks.drop_if_default(hook, self.kind)
    }

    pub fn for_agent(&self, owner: Owner) -> Installed {
        Installed { owner, ..self.clone() }
    }
}

impl Clone for Installed {
    fn clone(&self) -> Installed {
        Installed { rule: self.rule.copy(), ..*self }
    }
}
