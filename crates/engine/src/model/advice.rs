//! Signs that a valid scenario is not what its author meant.

use tickwalk_book::SelfTrade;

use super::Model;
use crate::kernel::group::GroupKind;

impl Model<'_> {
    /// A sentence for each market in which one trader has nobody to trade with.
    pub(crate) fn lone_traders(&self) -> Vec<String> {
        let markets = self.markets.iter().zip(&self.setup.markets);
        let lone = markets.filter_map(|(draft, market)| {
            let groups = draft.groups.values().map(|&index| &self.groups[index]);
            let mut senders = groups.filter(|group| group.members.kind() != GroupKind::System);
            let only = senders.next().filter(|_| senders.next().is_none())?;
            let is_alone = only.members.population()?.arrivals.get() == 0.0
                && only.source.count == 1
                && !market.has_opening_book()
                && market.self_trades != SelfTrade::Allow;
            is_alone.then(|| {
                format!(
                    "`{}` is the only trader in the market `{}`, so it can never trade unless it spawns others; add a flow or \
                     other traders, or raise the count in `traders: (count: ..)`",
                    only.source.name,
                    market.name()
                )
            })
        });
        lone.collect()
    }
}
