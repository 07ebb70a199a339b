//! Adding rules of the exchange, and saying which of them a plugin cannot work under.

use std::sync::Arc;

use tickwalk_scenario::Error;

use super::Model;
use super::sources::Members;
use crate::kernel::clock::Clock;
use crate::kernel::market::{Effect, Installed, Rule};
use crate::kernel::trader::does_nothing;

/// [Published](Model::publish) by a flow that plays recorded orders, and so does not react to the market.
#[derive(Clone, Copy, Debug)]
pub struct Recorded;

impl Model<'_> {
    /// Adds a rule to the market. It is listed among the [`sources`](Self::sources), so that no comparator takes the
    /// market for a plain one. Give its plugin [`Role::Rule`](crate::Role::Rule).
    pub fn rule(&mut self, name: &str, rule: impl Rule + Clone) {
        let (clock, plugin) = (Clock::poisson(0.0), self.builder.name);
        self.check_source(name, &clock);
        let market = self.order_book(self.builder.market);
        let banned = market.forbidden.iter().find(|(effect, _)| rule.effects().contains(effect));
        if let Some(why) = banned.map(|(_, why)| why.replace("{rule}", plugin)) {
            self.mistake.get_or_insert(Error::new(why));
        }
        let rule = Installed::new(rule, self.shared_clone(&format!("rule {name}"), |_, _| ()));
        self.add_group(name, clock, Arc::new(|_, _| does_nothing()), Members::Rule(rule));
    }

    /// Forbids rules with this effect, for a flow that would give wrong results under them. A rule that
    /// [declares](Rule::effects) the effect is refused with `message`. A rule that does not declare it fails the run as
    /// soon as it has the effect. In the message, `{rule}` stands for the rule's plugin.
    pub fn forbid(&mut self, effect: Effect, message: &str) {
        self.order_book(self.builder.market).forbidden.push((effect, message.into()));
    }
}
