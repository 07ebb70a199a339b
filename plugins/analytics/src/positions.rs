//! Traders' holdings through time.

use tickwalk_engine::decimal;
use tickwalk_engine::prelude::*;

use crate::populations::Populations;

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
        wealth_change_std_error: Option<f64>,
        note: Option<&'static str>,
    }
}

impl Plugin for Positions {
    const NAME: &str = "Positions";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("positions.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, market, every) = (model.table(), model.market_entity(), self.every.get());
        let mut populations =
            Populations::new(model, ["positions position", "positions wealth"], TIMES + 1);
        let samples = model.stop().time.map_or(0.0, |end| decimal(end / every).floor());
        let stride = ((samples / TIMES as f64).ceil() as i64).max(1);
        summarise(model, populations.clone(), stride as f64 * every);
        let (mut sample, mut opening) = (-1, Vec::new());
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
            let traders = participants.iter().flat_map(|&entity| traders.get(entity));
            let rows = traders.map(|(who, account)| {
                let (position, cash) = (account.settled_position(), account.settled_cash());
                let holdings = i128::from(cash) + i128::from(position) * price;
                let wealth = holdings as f64 - account.settled_fees();
                if is_summarised {
                    populations.enter(who.group(), [position as f64, wealth]);
                }
                Holding {
                    time,
                    trader: who.name(),
                    population: who.group(),
                    position,
                    cash,
                    wealth,
                }
            });
            output.extend(table, rows);
            if is_summarised {
                let mut totals = populations.take();
                if sample == 0 {
                    opening.clone_from(&totals);
                }
                for ([_, wealth], [_, first]) in totals.iter_mut().zip(&opening) {
                    *wealth -= first;
                }
                populations.report(&mut output, sample / stride, totals);
            }
        };
        model.sampler(self.every, record);
        Ok(())
    }
}

fn summarise(model: &mut Model, populations: Populations<2>, step: f64) {
    let table = model.table();
    let mut draw = |figure: Figure, column, errors| {
        let layers = populations.names.iter().map(|name| {
            let layer = Layer::new::<PopulationRow>(Mark::Line, name, "time", column);
            layer.errors(errors).only("population", name)
        });
        model.figure(layers.fold(figure, Figure::with));
    };
    let figure =
        Figure::new("wealth_paths", "Profit through time", "Time", "Change in wealth (ticks)");
    draw(figure, "wealth_change", "wealth_change_std_error");
    let figure =
        Figure::new("position_paths", "Inventory through time", "Time", "Position (shares)");
    draw(figure, "position", "position_std_error");
    model.summarise(move |summary| {
        let mut all_runs = 0;
        for (population, slot, [position, wealth]) in populations.means(summary) {
            all_runs = position.runs.max(all_runs);
            let fewer =
                (position.runs < all_runs).then_some("it is of the runs that lasted this long");
            let row = PopulationRow {
                population,
                time: decimal(slot as f64 * step),
                runs: position.runs,
                position: position.value,
                position_std_error: position.std_error,
                wealth_change: wealth.value,
                wealth_change_std_error: wealth.std_error,
                note: fewer.or(wealth.note).or(position.note),
            };
            summary.push(table, row);
        }
    });
}
