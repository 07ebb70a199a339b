//! Traders' holdings through time.

use tickwalk_engine::prelude::*;

/// The `Positions` plugin.
#[derive(Deserialize)]
pub struct Positions {
    every: Positive,
}

table! {
    struct Holding in "positions" as Events {
        time: f64,
        trader: &'static str,
        population: &'static str,
        position: i64,
        cash: i64,
        wealth: f64,
    }
}

impl Plugin for Positions {
    const NAME: &str = "Positions";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("positions.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, market) = (model.table(), model.market_entity());
        let record = move |time: Res<Time>,
                           markets: Query<(&OrderBook, &Children)>,
                           traders: Query<(&Participant, &Account)>,
                           mut output: ResMut<Output>| {
            let (Some(time), Ok((book, participants))) = (time.observed(), markets.get(market))
            else {
                return;
            };
            let price = i128::from(book.view().last_price());
            let rows = participants.iter().flat_map(|&entity| traders.get(entity)).map(
                |(who, account)| {
                    let (position, cash) = (account.settled_position(), account.settled_cash());
                    let wealth = (i128::from(cash) + i128::from(position) * price) as f64
                        - account.settled_fees();
                    Holding {
                        time,
                        trader: who.name(),
                        population: who.group(),
                        position,
                        cash,
                        wealth,
                    }
                },
            );
            output.extend(table, rows);
        };
        model.sampler(self.every, record);
        Ok(())
    }
}
