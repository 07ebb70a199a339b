//! A plugin that uses all that a timed system can do.

use tickwalk::prelude::*;

/// Sells out traders whose positions pass a limit, slows them down, and now and then jolts the market.
#[derive(Deserialize)]
pub struct Supervisor {
    every: Positive,
    limit: i64,
    /// Whether it keeps all its state where a fork can copy it.
    tidy: bool,
}

#[derive(Clone, Component)]
struct Strikes(u32);

#[derive(Component)]
struct Marked;

#[derive(Clone, Resource)]
struct Interventions(i64);

table! {
    struct Round in "supervision" as Events { time: f64, calls: i64, changed: i64, interventions: i64 }
}

type Supervised<'a> = (Entity, &'a Account, &'a mut Clock, &'a mut Strikes, &'a ChildOf);

impl Plugin for Supervisor {
    const NAME: &str = "Supervisor";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, limit, mut calls) = (model.table(), self.limit, 0);
        model.add_component::<Account>(Strikes(0));
        model.add_resource(Interventions(0));
        let market = model.market_entity();
        let supervise = move |mut traders: Query<Supervised, Changed<Account>>,
                              mut interventions: ResMut<Interventions>,
                              (time, mut actions, mut output): (
            Res<Time>,
            ResMut<Actions>,
            ResMut<Output>,
        )| {
            let mut changed = 0;
            for (trader, account, mut clock, mut strikes, _) in
                traders.iter_mut().filter(|trader| trader.4.parent() == market)
            {
                changed += 1;
                if account.position().abs() > limit {
                    let side = if account.position() > 0 { Side::Sell } else { Side::Buy };
                    actions.submit(trader, Order::market(side, 1));
                    (strikes.0, interventions.0) = (strikes.0 + 1, interventions.0 + 1);
                    clock.set_factor(1.0 / f64::from(1 + strikes.0 % 3));
                }
            }
            if actions.rng().random_bool(0.1) {
                actions.own_turn(|turn| _ = turn.submit(Order::market(Side::Buy, 2)));
            }
            calls += 1;
            let time = time.observed().unwrap_or_default();
            output.push(table, Round { time, calls, changed, interventions: interventions.0 });
        };
        model.system("supervisor", Clock::every(self.every), supervise);
        if !self.tidy {
            let mark = |mut commands: Commands,
                        mut calls: Local<usize>,
                        all: Query<Entity, With<Clock>>| {
                *calls += 1;
                let Some(entity) = all.iter().nth(*calls % 7) else { return };
                let mut entity = commands.entity(entity);
                if calls.is_multiple_of(3) {
                    entity.remove::<Marked>()
                } else {
                    entity.insert(Marked)
                };
            };
            model.system("marker", Clock::poisson(0.5), mark);
        }
        Ok(())
    }
}
