//! An observer that keeps its own ledger of orders from the tape, and fails the run if the market disagrees with the
//! ledger.

use std::collections::BTreeMap;

use serde::Deserialize;
use tickwalk_book::{OrderId, Price, Quantity, Side};
use tickwalk_scenario::Error;

use super::holdings::Holdings;
use crate::kernel::market::{Action, OrderEvent, Quote, Watch};
use crate::model::Model;
use crate::plugin::{Plugin, Role};
use crate::systems::Batch;

#[derive(Deserialize)]
pub(super) struct Audit;

impl Plugin for Audit {
    const NAME: &str = "Audit";
    const ROLE: Role = Role::Observer;

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (mut ledger, mut holdings) = (Ledger::default(), Holdings::default());
        model.observe(Watch::new().trades().orders().quotes().lives(), move |batch, output| {
            if let Err(broken) = ledger.check(batch).and_then(|()| holdings.check(batch)) {
                output.fail(broken);
            }
        });
        Ok(())
    }
}

#[derive(Clone, Default)]
struct Ledger {
    /// The shares of each order that are not yet accounted for, and its limit.
    open: BTreeMap<OrderId, (Quantity, Option<Price>)>,
    /// Shares filled on each side, less the shares in visible trades.
    unmatched: [i128; 2],
    /// The shares of each order that are out of view, including the shares of stop orders that wait for their trigger.
    unseen: BTreeMap<OrderId, Quantity>,
    has_had_a_call: bool,
    time: f64,
}

pub(super) fn ensure(holds: bool, broken: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(broken()) }
}

impl Ledger {
    fn check(&mut self, batch: &Batch) -> Result<(), String> {
        batch.orders().iter().try_for_each(|event| self.enter(event))?;
        for trade in batch.trades().iter().filter(|trade| !trade.hidden) {
            self.unmatched = self.unmatched.map(|shares| shares - i128::from(trade.quantity));
        }
        // A hidden trade has fills only if its order was in this market.
        let hidden: i128 = batch
            .trades()
            .iter()
            .filter(|trade| trade.hidden)
            .map(|trade| i128::from(trade.quantity))
            .sum();
        let [bought, sold] = std::mem::take(&mut self.unmatched);
        ensure(bought == sold && (0..=hidden).contains(&bought), || {
            "fills and trades do not add up".into()
        })?;
        let crosses = |quote: Quote| quote.bid.zip(quote.ask).is_some_and(|(bid, ask)| bid >= ask);
        ensure(batch.market().is_in_call() || !crosses(batch.market().quote()), || {
            "the book crosses outside a call".into()
        })?;
        for sample in batch.quotes() {
            ensure(self.has_had_a_call || !crosses(sample.quote), || {
                format!("the book crosses: {sample:?}")
            })?;
        }
        ensure(self.time <= batch.time(), || "a record is later than the run".into())?;
        if batch.is_last() {
            let book = batch.market().book();
            let resting = Side::BOTH.into_iter().flat_map(|side| book.orders(side));
            let resting: BTreeMap<_, _> =
                resting.map(|order| (order.id, (order.quantity, Some(order.price)))).collect();
            let shown = self.open.iter().map(|(id, &(shares, limit))| {
                (*id, (shares - self.unseen.get(id).unwrap_or(&0), limit))
            });
            let shown: BTreeMap<_, _> =
                shown.filter(|(_, (shares, limit))| *shares > 0 && limit.is_some()).collect();
            ensure(resting == shown, || "the book does not hold what the orders leave".into())?;
        }
        Ok(())
    }

    fn enter(&mut self, event: &OrderEvent) -> Result<(), String> {
        ensure(event.time >= self.time, || format!("time goes back at {event:?}"))?;
        self.time = event.time;
        let Some(side) = event.side else { return Ok(()) };
        if matches!(event.action, Action::Open | Action::Submit) {
            let known = self.open.insert(event.order, (event.quantity, event.price));
            return ensure(known.is_none(), || format!("an id is used twice at {event:?}"));
        }
        self.has_had_a_call |= event.action == Action::Call;
        let unseen = self.unseen.remove(&event.order).unwrap_or(0);
        let (unseen, is_a_mark) = match event.action {
            Action::Stop | Action::Hide => (event.quantity, true),
            Action::Trigger | Action::Refill => (unseen.saturating_sub(event.quantity), true),
            Action::Call => (unseen, true),
            Action::Fill => (unseen, false),
            _ => (unseen.saturating_sub(event.quantity), false),
        };
        let shares = self.open.get(&event.order).map_or(0, |open| open.0);
        let unseen =
            if is_a_mark { unseen } else { unseen.min(shares.saturating_sub(event.quantity)) };
        self.unseen.extend((unseen > 0).then_some((event.order, unseen)));
        if is_a_mark {
            return ensure(event.quantity <= shares, || format!("too many shares at {event:?}"));
        }
        let (left, limit) = self
            .open
            .remove(&event.order)
            .ok_or_else(|| format!("no order is open for {event:?}"))?;
        let left = left
            .checked_sub(event.quantity)
            .ok_or_else(|| format!("too many shares at {event:?}"))?;
        if left > 0 {
            self.open.insert(event.order, (left, limit));
        }
        if event.action == Action::Fill {
            self.unmatched[side as usize] += i128::from(event.quantity);
            let within = limit
                .zip(event.price)
                .is_none_or(|(limit, price)| (limit - price) * side.sign() >= 0);
            ensure(within, || format!("an order trades beyond its limit at {event:?}"))?;
        }
        ensure(left == 0 || matches!(event.action, Action::Fill | Action::Reduce), || {
            format!("shares outlive {event:?}")
        })
    }
}
