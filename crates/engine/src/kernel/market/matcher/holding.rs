//! Requests that rules hold. Each goes back into the mail, and so is dropped if its sender leaves.

use tickwalk_book::{Owner, Policy};

use super::Matching;
use crate::decimal::after;
use crate::kernel::market::hooks::Hooks;
use crate::kernel::market::rule::{Effect, Incoming};
use crate::kernel::messages::{Message, Party, Request};
use crate::kernel::progress::Culprit;

impl Matching<'_> {
    /// Returns whether the request is held.
    #[inline(never)]
    pub(super) fn hold(&mut self, sender: Owner, request: Request) -> bool {
        if self.run.is_broker || self.market.never_held.contains(&sender) {
            return false;
        }
        let (incoming, mut delay) = (self.describe(sender, request), 0.0);
        self.consult_all(Hooks::HOLD, |matching, index| {
            let own = matching.consult(index, |rule, exchange| rule.hold(exchange, &incoming));
            if own != 0.0 {
                matching.check_hold(index, own);
                delay += own;
            }
        });
        // A request for an order that is itself held would miss it, and so waits behind it.
        let behind =
            incoming.target.and_then(|id| self.own.held.get(&id)).filter(|held| held.0 == sender);
        if delay == 0.0 && behind.is_none() {
            return false;
        }
        let time = after(self.run.time.now, delay).max(behind.map_or(0.0, |held| held.1));
        if let Request::Submit { id, .. } = request {
            self.own.held.insert(id, (sender, time));
        }
        // With one lot for all, they keep their order.
        let party = Party { owner: sender, lot_holder: self.own.rules[0].owner };
        self.run.post(time, party, Message::Release(request));
        true
    }

    fn describe(&self, sender: Owner, request: Request) -> Incoming {
        let (order, target) = match request {
            Request::Submit { order, replaces, .. } => (Some(order), replaces),
            Request::Reduce { target, .. } => (None, Some(target)),
        };
        let would_trade = order.is_some_and(|order| {
            order.stop_price().is_none()
                && order.policy != Policy::PostOnly
                && order.price.is_none_or(|price| self.market.settings.prices().contains(&price))
                && self.reached(&order).is_some()
        });
        Incoming { sender, order, target: target.map(|target| target.id), would_trade }
    }

    fn check_hold(&mut self, index: usize, delay: f64) {
        let installed = &self.own.rules[index];
        let problem = if !(delay > 0.0 && delay < f64::INFINITY) {
            format!("it holds a request for {delay:?}; use a finite time of zero or more")
        } else if !installed.rule.effects().contains(&Effect::Holding) {
            "it holds a request, so list Effect::Holding among its `effects`".into()
        } else {
            return self.allow(index, Effect::Holding);
        };
        self.run.progress.culprit = Culprit::Agent(installed.owner);
        self.run.progress.fail(problem);
    }

    /// Handles a request that has been held.
    pub(crate) fn release(&mut self, sender: Owner, request: Request) {
        if let Request::Submit { id, .. } = request {
            self.own.held.remove(&id);
        }
        if !self.market.has_expired(sender, request, self.run) {
            self.handle(sender, request);
        }
    }
}
