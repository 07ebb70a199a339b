//! Cash and shares, from the trades.

use std::collections::BTreeMap;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Owner, Trade};

use crate::populations::{self, Means};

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
    }
}

table! {
    struct PopulationRow in "accounts_summary" as Headline {
        population: &'static str,
        runs: i64,
        profit: f64,
        std_error: Option<f64>,
        position: f64,
        position_std_error: Option<f64>,
        absolute_position: f64,
        absolute_std_error: Option<f64>,
        note: Option<&'static str>,
    }
}

impl Plugin for Accounts {
    const NAME: &str = "Accounts";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("accounts.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, mut ledger) = (model.table(), Ledger::default());
        let names = populations::names(model);
        let means = ["profit", "position", "absolute position"]
            .map(|name| Means::new(&format!("accounts {name}")));
        summarise(model, names.clone(), means);
        model.observe(Watch::new().trades(), move |batch, output| {
            if batch.is_first() {
                ledger = Ledger::new(batch.counts().iter().map(|party| party.owner));
            }
            if batch.trades().iter().try_for_each(|trade| ledger.enter(trade)).is_none() {
                return output.fail(
                    "an account overflowed 64 bits; use smaller prices or sizes, or a shorter run",
                );
            }
            if batch.is_last() {
                let last_price = i128::from(batch.market().last_price());
                let price_change = last_price - i128::from(batch.first_price());
                let mut totals = vec![[0.0; 3]; names.len()];
                let rows = batch.counts().into_iter().map(|party| {
                    let [cash_change, position_change, trades] = *ledger.of(party.owner);
                    let profit = i128::from(cash_change) + i128::from(position_change) * last_price;
                    let fees = batch.fees(party.owner);
                    let held = batch
                        .position(party.owner)
                        .map_or(0, |shares| i128::from(shares) - i128::from(position_change));
                    if let Some((shares, index)) =
                        batch.position(party.owner).zip(names.binary_search(&party.source).ok())
                    {
                        let terms =
                            [profit as f64 - fees, shares as f64, shares.unsigned_abs() as f64];
                        totals[index]
                            .iter_mut()
                            .zip(terms)
                            .for_each(|(total, term)| *total += term);
                    }
                    AccountRow {
                        trader: batch.name(party.owner),
                        population: party.source,
                        cash_change,
                        position_change,
                        trades,
                        profit: profit as f64 - fees,
                        wealth_change: Some((profit + held * price_change) as f64 - fees),
                        fees: Some(fees),
                    }
                });
                output.extend(table, rows);
                for (key, sums) in (0..).zip(totals) {
                    means.iter().zip(sums).for_each(|(means, sum)| means.add(output, key, sum));
                }
            }
        });
        Ok(())
    }
}

fn summarise(model: &mut Model, names: Vec<&'static str>, means: [Means; 3]) {
    if names.is_empty() {
        return;
    }
    let table = model.table();
    model.summarise(move |summary| {
        let [profits, positions, sizes] = means.map(|means| means.read(summary));
        let rows = profits.iter().map(|(key, profit)| {
            let (position, size) = (positions[key], sizes[key]);
            PopulationRow {
                population: names[*key as usize],
                runs: profit.runs,
                profit: profit.estimate.value,
                std_error: profit.estimate.std_error,
                position: position.estimate.value,
                position_std_error: position.estimate.std_error,
                absolute_position: size.estimate.value,
                absolute_std_error: size.estimate.std_error,
                note: profit.note.or(position.note).or(size.note),
            }
        });
        summary.extend(table, rows);
    });
    let layer = |mark, label, column, errors| {
        Layer::new::<PopulationRow>(mark, label, "population", column).errors(errors)
    };
    let profit = Figure::new("profit", "Profit by population", "", "All its traders (ticks)");
    model.figure(profit.with(layer(Mark::Bars, "", "profit", "std_error")));
    let inventory =
        Figure::new("inventory", "Inventory at the end", "", "All its traders (shares)");
    model.figure(
        inventory
            .with(layer(Mark::Bars, "long or short", "absolute_position", "absolute_std_error"))
            .with(layer(Mark::Points, "net", "position", "position_std_error")),
    );
}

/// The changes in cash, position and trades of one market's parties.
#[derive(Clone, Default)]
struct Ledger {
    /// Owners are numbered across all markets, and this one's come in a few unbroken stretches. Here is each stretch,
    /// by its first owner.
    stretches: BTreeMap<u32, Vec<[i64; 3]>>,
}

impl Ledger {
    fn new(owners: impl Iterator<Item = Owner>) -> Ledger {
        let mut ledger = Ledger::default();
        owners.for_each(|owner| _ = ledger.of(owner));
        ledger
    }

    fn of(&mut self, Owner(id): Owner) -> &mut [i64; 3] {
        let reaches = |(&first, stretch): (&u32, &Vec<_>)| {
            (id - first <= stretch.len() as u32).then_some(first)
        };
        let first = self.stretches.range(..=id).next_back().and_then(reaches).unwrap_or(id);
        let (stretch, index) = (self.stretches.entry(first).or_default(), (id - first) as usize);
        stretch.resize(stretch.len().max(index + 1), [0; 3]);
        &mut stretch[index]
    }

    /// Adds a trade for both parties. Returns nothing on overflow.
    fn enter(&mut self, trade: &Trade) -> Option<()> {
        for side in Side::BOTH {
            let ([cash, position, trades], shares) =
                (self.of(trade.party(side)), i64::try_from(trade.quantity).ok()? * side.sign());
            *cash = cash.checked_sub(shares.checked_mul(trade.price)?)?;
            *position = position.checked_add(shares)?;
            *trades += 1;
        }
        Some(())
    }
}
