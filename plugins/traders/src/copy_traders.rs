//! Traders who copy others. A bevy system compares the traders, and each turn reads what it wrote.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use tickwalk_engine::Owner;
use tickwalk_engine::prelude::*;
use tickwalk_engine::rand::seq::IndexedRandom;

/// The `CopyTraders` plugin.
#[derive(Deserialize)]
pub struct CopyTraders {
    #[serde(default)]
    traders: Population,
    every: Positive,
    size: Option<NonZeroU32>,
}

/// Whom a trader copies.
#[derive(Clone, Component)]
struct Leader(Option<Owner>);

/// What each population of copy traders was told at its last review. It is found by the market and the population.
#[derive(Clone, Default, Resource)]
struct Disclosures(BTreeMap<(Entity, &'static str), BTreeMap<Owner, Disclosure>>);

#[derive(Clone, Copy)]
struct Disclosure {
    position: i64,
    wealth: f64,
    /// Since the review before.
    gain: f64,
}

impl Plugin for CopyTraders {
    const NAME: &str = "CopyTraders";
    const DOC: &str = include_str!("copy_traders.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let name = tickwalk_engine::intern(self.traders.name().unwrap_or("copier"));
        let (market, size) = (model.market_entity(), self.size.map_or(1, |size| size.get().into()));
        model.traders(name, &self.traders, move |_, _| Copier { review: (market, name), size });
        model.add_component::<Account>(Leader(None));
        model.add_resource(Disclosures::default());
        let review = move |markets: Query<(&OrderBook, &Children)>,
                           mut traders: Query<(&Participant, &Account, &mut Leader)>,
                           mut disclosures: ResMut<Disclosures>,
                           mut actions: ResMut<Actions>| {
            let Ok((book, participants)) = markets.get(market) else { return };
            let disclosed = disclosures.0.entry((market, name)).or_default();
            let others =
                traders.iter_many(participants).flatten().filter(|(who, ..)| who.group() != name);
            let disclose = |(who, account, _): (&Participant, &Account, _)| {
                let wealth =
                    account.settled_wealth(book.view().last_price()) - account.deposits() as f64;
                let gain = disclosed.get(&who.owner()).map_or(0.0, |last| wealth - last.wealth);
                (who.owner(), Disclosure { position: account.settled_position(), wealth, gain })
            };
            let candidates: Vec<_> = others.map(disclose).collect();
            *disclosed = candidates.iter().copied().collect();
            for &entity in participants {
                if let Ok((who, _, mut leader)) = traders.get_mut(entity)
                    && who.group() == name
                    && let Some((candidate, rival)) = candidates.choose(actions.rng())
                {
                    let own = leader.0.and_then(|leader| disclosed.get(&leader));
                    if own.is_none_or(|own| rival.gain > own.gain) {
                        leader.0 = Some(*candidate);
                    }
                }
            }
        };
        model.system(&format!("{name} review"), Clock::every(self.every).passive(), review);
        Ok(())
    }

    fn review(&self, model: &mut Model) -> Result<(), Error> {
        if model.populations().len() == 1 {
            model.warn("the market has no other traders to copy; a plain source has no account");
        }
        Ok(())
    }
}

#[derive(Clone)]
struct Copier {
    review: (Entity, &'static str),
    size: i64,
}

impl Copier {
    /// The position of its leader.
    fn target(&self, turn: &Turn) -> Option<i64> {
        let leader = turn.get::<Leader>()?.0?;
        Some(turn.resource::<Disclosures>().0.get(&self.review)?.get(&leader)?.position)
    }
}

impl Trader for Copier {
    fn wake(&mut self, turn: &mut Turn) {
        // It waits to hear of its last order, or latency would make it overshoot.
        let Some(target) = self.target(turn).filter(|_| turn.account().open_orders().is_empty())
        else {
            return;
        };
        let shares = target.saturating_sub(turn.account().position()).clamp(-self.size, self.size);
        if shares != 0 {
            let side = if shares > 0 { Side::Buy } else { Side::Sell };
            turn.submit(Order::market(side, shares.unsigned_abs()));
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
