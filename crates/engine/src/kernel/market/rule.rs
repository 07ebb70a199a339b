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
/// Rules combine: an order must be admitted by all and trade within all bands, fees add up, and a call lasts while any
/// rule holds one. Add it with [`Model::rule`](crate::Model::rule).
#[allow(unused_variables)]
pub trait Rule: Send + Sync + 'static {
    /// What it does besides charging fees, so that a plugin which cannot work under that refuses the scenario before it
    /// runs. A rule that does not say is found out in the run.
    fn effects(&self) -> &[Effect] {
        &[]
    }

    /// The run starts, before its warm-up and before anyone acts.
    fn at_start(&mut self, exchange: &mut Exchange) {}

    /// The warm-up has just ended, so what it records from now on is kept. A run without one has no such call.
    fn warmed_up(&mut self, exchange: &mut Exchange) {}

    /// The time came that it had [asked for](Exchange::wake_at).
    fn wake(&mut self, exchange: &mut Exchange) {}

    /// For how long to hold a request that has reached the market; zero lets it pass. Once released, it is handled as if
    /// it had just arrived, and is not held again. The holds of several rules add up, and requests that are released at one
    /// instant keep their order. A rule that holds any must declare [`Effect::Holding`].
    fn hold(&mut self, exchange: &mut Exchange, request: &Incoming) -> f64 {
        Hooks::HOLD.mark_default::<Self>();
        0.0
    }

    /// Whether an order that arrives is accepted. A stop is asked about once, as it arrives.
    fn admits(&mut self, exchange: &mut Exchange, order: &Order, sender: Owner) -> bool {
        Hooks::ADMITS.mark_default::<Self>();
        true
    }

    /// The prices at which the order that is about to trade may do so. It does not bind an auction.
    fn band(&mut self, exchange: &mut Exchange) -> Option<RangeInclusive<Price>> {
        Hooks::BAND.mark_default::<Self>();
        None
    }

    /// That order has traded up to the band, and would go beyond it. What remains of it joins a call if one begins
    /// now, and is otherwise cancelled. A fill-or-kill order is just rejected.
    fn breached(&mut self, exchange: &mut Exchange) {}

    /// Divides `shares` among the orders at one price, which come oldest first, with what they show. Whatever it
    /// leaves over goes by time. Only one rule of a market may answer.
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

    /// An order or an auction has made these trades. The stops that they set off have yet to go.
    fn traded(&mut self, exchange: &mut Exchange, trades: &[Trade]) {
        Hooks::TRADED.mark_default::<Self>();
    }

    /// It was the last rule to end its call, and the auction has been held.
    fn cleared(&mut self, exchange: &mut Exchange, auction: Auction) {}
}

/// A kind of thing that a rule does to orders. See [`Model::forbid`](crate::Model::forbid).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// It changes what trades: it refuses orders, sets a band, divides trades or begins calls.
    Matching,
    /// It holds requests, which so reach the book after their sender's turn.
    Holding,
}

/// A request that has reached the market: an order, a cancel or a reduction, or an order that replaces another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Incoming {
    /// Who sent it.
    pub sender: Owner,
    /// The new order, if it has one.
    pub order: Option<Order>,
    /// The order that it would cancel, reduce or replace, if any.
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
    /// The shares that were bid at that price, less those that were offered.
    pub surplus: i64,
}

/// A market, as a rule sees it and acts on it.
pub struct Exchange<'a> {
    pub(super) market: &'a mut OrderBook,
    pub(super) run: &'a mut Run,
    pub(super) output: &'a mut Output,
    pub(super) me: (usize, Owner),
    pub(super) rng: Shared<()>,
    /// Which rule asks, and whether for a call or its end.
    pub(super) calls: &'a mut VecDeque<(usize, bool)>,
}

impl Exchange<'_> {
    /// The time since the start of the warm-up.
    pub fn now(&self) -> f64 {
        self.run.time.now
    }

    /// The time as the tables have it, from the end of the warm-up; nothing until then.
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
        self.calls.push_back((self.me.0, true));
    }

    /// Ends the rule's call likewise. Unless another rule holds one, there is an auction.
    pub fn end_call(&mut self) {
        self.calls.push_back((self.me.0, false));
    }

    /// Asks to wake at `time`, on the scale of [`now`](Self::now), before any order of that instant.
    pub fn wake_at(&mut self, time: f64) {
        let time = self.run.checked(time);
        self.run.post(time, self.me.1, Message::Rule { is_passive: false });
    }

    /// Like [`wake_at`](Self::wake_at), for a timetable that never ends. It promises that the rule will then do no more
    /// than begin and end calls. So the wake-up keeps the run going only while orders have joined a call, and a market in
    /// which nothing else can happen ends as `dead`.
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
    /// The agent that stands for it, in the mail and in failures.
    pub(super) owner: Owner,
    pub(super) rng: Shared<()>,
    pub(super) holds_call: bool,
    /// The methods that it is not known to lack.
    pub(super) hooks: Hooks,
    kind: TypeId,
}

impl Installed {
    pub fn new<R: Rule + Clone>(rule: R, rng: Shared<()>) -> Installed {
        let (hooks, kind) = (Hooks::ALL, TypeId::of::<R>());
        Installed { rule: Box::new(rule), owner: Owner(0), rng, holds_call: false, hooks, kind }
    }

    /// Follows a call of a hook. Returns whether it has turned out to lack that.
    #[inline(always)]
    pub(super) fn turns_out_to_lack(&mut self, hook: Hooks) -> bool {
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
