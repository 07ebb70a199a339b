//! A plugin whose system lets traders in and out.

use tickwalk::prelude::*;

/// Now and then removes a trader of any population, and adds one to a population of its own.
#[derive(Deserialize)]
pub struct Doorman {
    every: Positive,
    /// Whether it removes them in Bevy's way.
    despawns: bool,
}

#[derive(Clone)]
struct Guest;

impl Plugin for Doorman {
    const NAME: &str = "Doorman";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (market, despawns) = (model.market_entity(), self.despawns);
        model.traders("guest", &Population::new(0, 0.5), |_, _| Guest);
        let act = move |traders: Query<(Entity, &ChildOf), With<Account>>,
                        mut commands: Commands,
                        mut actions: ResMut<Actions>| {
            let mut here = traders.iter().filter(|(_, parent)| parent.parent() == market);
            if let Some((trader, _)) = here.nth(actions.rng().random_range(0..12)) {
                actions.submit(trader, Order::market(Side::Sell, 1));
                if despawns { commands.entity(trader).despawn() } else { actions.retire(trader) }
            }
            if actions.rng().random() {
                actions.spawn("guest");
            }
        };
        model.system("doorman", Clock::every(self.every), act);
        Ok(())
    }
}

impl Trader for Guest {
    fn wake(&mut self, turn: &mut Turn) {
        let price = turn.market().last_price() + turn.rng().between(-2, 2);
        turn.submit_for(Order::limit(Side::Buy, price, 1), 30.0);
    }
}
