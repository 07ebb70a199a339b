//! Traders' holdings through time.

use tickwalk_engine::Turnover;
use tickwalk_engine::prelude::*;

use crate::populations::{FEWER_RUNS, Populations, Times, settle_constants};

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
        let (table, market, times) =
            (model.table(), model.market_entity(), Times::new(model, self.every));
        let mut populations = Populations::new(
            model,
            ["positions position", "positions wealth"],
            Times::SLOTS,
            model.size_tail(),
        );
        summarise(model, populations.clone(), times);
        let (mut sample, mut opening) = (-1, Vec::<(f64, Turnover)>::new());
        let record = move |time: Res<Time>,
                           markets: Query<(&OrderBook, &Children)>,
                           traders: Query<(&Participant, &Account)>,
                           mut output: ResMut<Output>| {
            let (Some(time), Ok((book, participants))) = (time.observed(), markets.get(market))
            else {
                return;
            };
            let price = book.view().last_price();
            sample += 1;
            let slot = times.slot(sample);
            let traders = participants.iter().flat_map(|&entity| traders.get(entity));
            let rows = traders.map(|(who, account)| {
                let (position, cash) = (account.settled_position(), account.settled_cash());
                let wealth = account.settled_wealth(price);
                if slot.is_some() {
                    populations
                        .enter(who.group(), [position as f64, wealth - account.deposits() as f64]);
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
            let Some(slot) = slot else { return };
            let (mut totals, turnover) =
                (populations.take(), populations.names.iter().map(|name| book.turnover(name)));
            if sample == 0 {
                opening = totals.iter().map(|[_, wealth]| *wealth).zip(turnover.clone()).collect();
            }
            for (([position, wealth], now), (first, then)) in
                totals.iter_mut().zip(turnover).zip(&opening)
            {
                let taken_away = (now.position - then.position) as f64;
                *position += taken_away;
                *wealth += (now.cash - then.cash) + taken_away * price as f64 - first;
            }
            populations.report(&mut output, slot, totals);
        };
        model.sampler(self.every, record);
        Ok(())
    }
}

fn summarise(model: &mut Model, populations: Populations<2>, times: Times) {
    let table = model.table();
    let mut draw = |figure: Figure, column, errors| {
        populations.draw(model, figure, |name| {
            Layer::new::<PopulationRow>(Mark::Line, name, "time", column).errors(errors)
        });
    };
    let figure =
        Figure::new("wealth_paths", "Profit through time", "Time", "Change in wealth (ticks)");
    draw(figure, "wealth_change", "wealth_change_std_error");
    let figure =
        Figure::new("position_paths", "Inventory through time", "Time", "Position (shares)");
    draw(figure, "position", "position_std_error");
    let is_alone = model.sources().len() == 1;
    model.summarise(move |summary| {
        let mut all_runs = 0;
        for (population, slot, means) in populations.means(summary) {
            let [position, wealth] = settle_constants(means, slot == 0 || is_alone);
            all_runs = position.runs.max(all_runs);
            let fewer = (position.runs < all_runs).then_some(FEWER_RUNS);
            let row = PopulationRow {
                population,
                time: times.time(slot),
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
