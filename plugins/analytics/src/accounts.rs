//! Cash and shares, from the trades.

use std::collections::BTreeMap;

use tickwalk_engine::Owner;
use tickwalk_engine::prelude::*;

use crate::ledger::{Entry, Ledger};
use crate::populations::{Populations, settle_constants};

/// The `Accounts` plugin.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct Accounts {}

table! {
    struct AccountRow in "accounts" as Events {
        trader: &'static str,
        population: &'static str,
        cash_change: i64,
        position_change: i64,
        trades: i64,
        profit: f64,
        wealth_change: Option<f64>,
        fees: Option<f64>,
        volume: Option<i64>,
    }
}

table! {
    struct PopulationRow in "accounts_summary" as Headline {
        population: &'static str,
        runs: i64,
        profit: f64,
        profit_std_error: Option<f64>,
        position: f64,
        position_std_error: Option<f64>,
        absolute_position: f64,
        absolute_position_std_error: Option<f64>,
        note: Option<&'static str>,
        volume: Option<f64>,
        volume_std_error: Option<f64>,
    }
}

impl Plugin for Accounts {
    const NAME: &str = "Accounts";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("accounts.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, mut ledger) = (model.table(), Ledger::default());
        let quantities = ["accounts profit", "accounts position", "accounts absolute position"];
        let mut populations = Populations::new(model, quantities, 1, model.size_tail());
        // Runs that were stored without a volume lack these sums, so they are kept apart.
        let mut volumes = Populations::new(model, ["accounts volume"], 1, model.size_tail());
        if !populations.names.is_empty() {
            summarise(model, populations.clone(), volumes.clone());
        }
        model.observe(Watch::new().trades().lives(), move |batch, output| {
            if let Err(problem) = ledger.read(batch, Self::NAME) {
                return output.fail(problem);
            }
            if batch.is_last() {
                for (name, owners) in ledger.take_parties(batch) {
                    let rows = owners.into_iter().map(|owner| {
                        let (row, shares) = row(&mut ledger, batch, owner, name);
                        populations.enter(name, [row.profit, shares, shares.abs()]);
                        volumes.enter(name, [row.volume.unwrap_or(0) as f64]);
                        row
                    });
                    output.extend(table, rows);
                }
                let totals = (populations.take(), volumes.take());
                populations.report(output, 0, totals.0);
                volumes.report(output, 0, totals.1);
            }
        });
        Ok(())
    }
}

fn summarise(model: &mut Model, populations: Populations<3>, volumes: Populations<1>) {
    let table = model.table();
    model.summarise(move |summary| {
        let volumes: BTreeMap<_, _> =
            volumes.means(summary).into_iter().map(|(name, _, [mean])| (name, mean)).collect();
        for (population, _, [profit, position, size]) in populations.means(summary) {
            let volume = volumes.get(population).filter(|volume| volume.runs == profit.runs);
            let [profit, position, size] = settle_constants(
                [profit, position, size],
                volume.is_some_and(|volume| !volume.is_constant()),
            );
            let volume = volume.map(|volume| volume.certain_if(profit.note.is_none()));
            let row = PopulationRow {
                population,
                runs: profit.runs,
                profit: profit.value,
                profit_std_error: profit.std_error,
                position: position.value,
                position_std_error: position.std_error,
                absolute_position: size.value,
                absolute_position_std_error: size.std_error,
                note: profit
                    .note
                    .or(position.note)
                    .or(size.note)
                    .or(volume.and_then(|volume| volume.note)),
                volume: volume.map(|volume| volume.value),
                volume_std_error: volume.and_then(|volume| volume.std_error),
            };
            summary.push(table, row);
        }
    });
    let layer = |mark, label, column, errors| {
        Layer::new::<PopulationRow>(mark, label, "population", column).errors(errors)
    };
    let profit = Figure::new("profit", "Profit by population", "", "All its traders (ticks)");
    model.figure(profit.with(layer(Mark::Bars, "", "profit", "profit_std_error")));
    let inventory =
        Figure::new("inventory", "Inventory at the end", "", "All its traders (shares)");
    model.figure(
        inventory
            .with(layer(
                Mark::Bars,
                "long or short",
                "absolute_position",
                "absolute_position_std_error",
            ))
            .with(layer(Mark::Points, "net", "position", "position_std_error")),
    );
}

/// A party's account at the end of the run, and the shares that it holds.
fn row(
    ledger: &mut Ledger,
    batch: &Batch,
    owner: Owner,
    population: &'static str,
) -> (AccountRow, f64) {
    let (Entry { cash: cash_change, position: position_change, trades, volume, opening, .. }, fees) =
        ledger.closing(owner, batch);
    let [last_price, bought, held, first_price] =
        [batch.market().last_price(), position_change, opening.0, opening.1].map(i128::from);
    let profit = i128::from(cash_change) + bought * last_price;
    // From a transfer on, the shares and what they gain are the heir's.
    let (final_price, kept) = ledger
        .transfers
        .get(&owner)
        .map_or((last_price, held + bought), |&price| (price.into(), 0));
    let gain = i128::from(cash_change) + bought * final_price + held * (final_price - first_price);
    let row = AccountRow {
        trader: batch.name(owner),
        population,
        cash_change,
        position_change,
        trades,
        profit: float(profit) - fees,
        wealth_change: Some(float(gain) - fees),
        fees: Some(fees),
        volume: Some(volume),
    };
    (row, float(kept))
}

/// The wide conversion is a slow call, and seldom needed.
fn float(exact: i128) -> f64 {
    #[cold]
    #[inline(never)]
    fn wide(exact: i128) -> f64 {
        exact as f64
    }
    i64::try_from(exact).map_or_else(|_| wide(exact), |small| small as f64)
}
