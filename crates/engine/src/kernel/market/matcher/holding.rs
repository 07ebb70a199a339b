//! Requests that rules hold. A held request goes back into the mail, and so is dropped if its sender leaves.

use tickwalk_book::{Owner, Policy};

use super::Matching;
use crate::decimal::after;
use crate::kernel::market::hooks::Hooks;
use crate::kernel::market::rule::{Effect, Incoming};
use crate::kernel::messages::{Message, Party, Request};
use crate::kernel::progress::Culprit;

impl Matching<'_> {
    /// Puts a request back into the mail if it must be held, and returns whether it did.
    #[inline(never)]
    pub(super) fn hold(&mut self, sender: Owner, request: Request) -> bool {
        if self.run.is_broker || self.market.never_held.contains(&sender) {
            return false;
        }
        let (incoming, mut delay) = (self.describe(sender, request), 0.0);
        self.consult_all(Hooks::HOLD, |matching, index| {
            let own_delay =
                matching.consult(index, |rule, exchange| rule.hold(exchange, &incoming));
            if own_delay != 0.0 {
                matching.check_hold(index, own_delay);
                delay += own_delay;
            }
        });
        // A request that targets a held order would miss that order, and so must wait behind it.
        let behind = incoming
            .target
            .and_then(|id| self.matcher.held.get(&id))
            .filter(|held| held.0 == sender);
        if delay == 0.0 && behind.is_none() {
            return false;
        }
        let time = after(self.run.time.now, delay).max(behind.map_or(0.0, |held| held.1));
        if let Request::Submit { id, .. } = request {
            self.matcher.held.insert(id, (sender, time));
        }
        // Ties in the mail go by lot. All held requests share one lot, so those released at one instant keep their
        // order.
        let party = Party { owner: sender, lot_holder: self.matcher.rules[0].owner };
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
        let installed = &self.matcher.rules[index];
        let problem = if !(delay > 0.0 && delay < f64::INFINITY) {
            format!("it holds a request for {delay:?}; use a finite time of zero or more")
        } else if !installed.rule.effects().contains(&Effect::Holding) {
            "it holds a request, so list Effect::Holding among its `effects`".into()
        } else {
            return self.fail_if_forbidden(index, Effect::Holding);
        };
        self.run.progress.culprit = Culprit::Agent(installed.owner);
        self.run.progress.fail(problem);
    }

    /// Handles a request that has been held.
    pub(crate) fn release(&mut self, sender: Owner, request: Request) {
        if let Request::Submit { id, .. } = request {
            self.matcher.held.remove(&id);
        }
        if !self.market.turn_away_if_expired(sender, request, self.run) {
            self.handle(sender, request);
        }
    }
}
