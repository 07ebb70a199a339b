//! Traders' holdings through time.

use tickwalk_engine::decimal;
use tickwalk_engine::prelude::*;

use crate::populations::{self, Means};

/// The summary has at most this many times, after time 0.
const TIMES: i64 = 100;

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

table! {
    struct PopulationRow in "positions_summary" as Pooled {
        population: &'static str,
        time: f64,
        runs: i64,
        position: f64,
        position_std_error: Option<f64>,
        wealth_change: f64,
        wealth_std_error: Option<f64>,
        note: Option<&'static str>,
    }
}

impl Plugin for Positions {
    const NAME: &str = "Positions";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("positions.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, market) = (model.table(), model.market_entity());
        let (names, every) = (populations::names(model), self.every.get());
        let means = ["position", "wealth"].map(|name| Means::new(&format!("positions {name}")));
        let stride = model
            .stop()
            .time
            .map_or(1, |end| (decimal(end / every).floor() / TIMES as f64).ceil() as i64)
            .max(1);
        summarise(model, names.clone(), means, stride as f64 * every);
        let (mut sample, mut opening) = (-1, vec![0.0; names.len()]);
        let record = move |time: Res<Time>,
                           markets: Query<(&OrderBook, &Children)>,
                           traders: Query<(&Participant, &Account)>,
                           mut output: ResMut<Output>| {
            let (Some(time), Ok((book, participants))) = (time.observed(), markets.get(market))
            else {
                return;
            };
            let price = i128::from(book.view().last_price());
            sample += 1;
            let is_summarised = sample % stride == 0 && sample / stride <= TIMES;
            // Each population's position and wealth.
            let mut totals = vec![[0.0; 2]; if is_summarised { names.len() } else { 0 }];
            let rows = participants.iter().flat_map(|&entity| traders.get(entity)).map(
                |(who, account)| {
                    let (position, cash) = (account.settled_position(), account.settled_cash());
                    let wealth = (i128::from(cash) + i128::from(position) * price) as f64
                        - account.settled_fees();
                    if is_summarised && let Ok(index) = names.binary_search(&who.group()) {
                        totals[index]
                            .iter_mut()
                            .zip([position as f64, wealth])
                            .for_each(|(total, term)| *total += term);
                    }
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
            for (index, [position, wealth]) in totals.into_iter().enumerate() {
                let key = index as i64 * (TIMES + 1) + sample / stride;
                if sample == 0 {
                    opening[index] = wealth;
                }
                means[0].add(&mut output, key, position);
                means[1].add(&mut output, key, wealth - opening[index]);
            }
        };
        model.sampler(self.every, record);
        Ok(())
    }
}

fn summarise(model: &mut Model, names: Vec<&'static str>, means: [Means; 2], step: f64) {
    let table = model.table();
    let figures = [
        (
            "wealth_paths",
            "Profit through time",
            "Change in wealth (ticks)",
            "wealth_change",
            "wealth_std_error",
        ),
        (
            "position_paths",
            "Inventory through time",
            "Position (shares)",
            "position",
            "position_std_error",
        ),
    ];
    for (name, title, axis, column, errors) in figures {
        let layer = |name: &&str| {
            Layer::new::<PopulationRow>(Mark::Line, name, "time", column)
                .errors(errors)
                .only("population", name)
        };
        model.figure(
            names.iter().map(layer).fold(Figure::new(name, title, "Time", axis), Figure::with),
        );
    }
    model.summarise(move |summary| {
        let [positions, wealth] = means.map(|means| means.read(summary));

        let rows = positions.iter().map(|(key, position)| PopulationRow {
            population: names[(key / (TIMES + 1)) as usize],
            time: decimal((key % (TIMES + 1)) as f64 * step),
            runs: position.runs,
            position: position.estimate.value,
            position_std_error: position.estimate.std_error,
            wealth_change: wealth[key].estimate.value,
            wealth_std_error: wealth[key].estimate.std_error,
            note: (position.runs < positions[&0].runs)
                .then_some("it is of the runs that lasted this long")
                .or(wealth[key].note)
                .or(position.note),
        });
        summary.extend(table, rows);
    });
}
