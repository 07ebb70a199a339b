//! Cash and shares, from the trades.

use std::collections::BTreeMap;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{LifeEvent, Owner, Trade, has_room};

use crate::populations::Populations;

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
        profit_std_error: Option<f64>,
        position: f64,
        position_std_error: Option<f64>,
        absolute_position: f64,
        absolute_position_std_error: Option<f64>,
        note: Option<&'static str>,
    }
}

impl Plugin for Accounts {
    const NAME: &str = "Accounts";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("accounts.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, mut ledger) = (model.table(), Ledger::default());
        let quantities = ["accounts profit", "accounts position", "accounts absolute position"];
        let mut populations = Populations::new(model, quantities, 1);
        if !populations.names.is_empty() {
            summarise(model, populations.clone());
        }
        model.observe(Watch::new().trades().lives(), move |batch, output| {
            let population = |life: &LifeEvent| batch.group(life.owner).0;
let lives = batch.lives().chunk_by(|a, b| std::ptr::eq(population(a), population(b)));
lives.for_each(|lives| ledger.follow(population(&lives[0]), lives, batch));
            if !ledger.fits() {
                return output.fail(format!(
                    "the system has no room for the rows of over {} traders; use fewer arrivals or a shorter run, or leave Accounts out",
                    ledger.count
                ));
            }
            if batch.trades().iter().try_for_each(|trade| ledger.enter(trade)).is_none() {
                return output.fail(
                    "an account overflowed 64 bits; use smaller prices or sizes, or a shorter run",
                );
            }
            if batch.is_last() {
                for counts in batch.counts().chunk_by(|a, b| a.source == b.source) {
                    let name = counts[0].source;
                    let owners = ledger.traders.remove(name).unwrap_or(vec![counts[0].owner]);
                    let rows = owners.into_iter().map(|owner| {
                        let (row, shares) = ledger.row(batch, owner, name);
                        populations.enter(name, [row.profit, shares, shares.abs()]);
                        row
                    });
                    output.extend(table, rows);
                }
                let totals = populations.take();
                populations.report(output, 0, totals);
            }
        });
        Ok(())
    }
}

fn summarise(model: &mut Model, populations: Populations<3>) {
    let table = model.table();
    model.summarise(move |summary| {
        for (population, _, [profit, position, size]) in populations.means(summary) {
            let row = PopulationRow {
                population,
                runs: profit.runs,
                profit: profit.value,
                profit_std_error: profit.std_error,
                position: position.value,
                position_std_error: position.std_error,
                absolute_position: size.value,
                absolute_position_std_error: size.std_error,
                note: profit.note.or(position.note).or(size.note),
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

/// What one party has done since time 0, or since it entered.
#[derive(Clone, Copy, Default)]
struct Entry {
    cash: i64,
    position: i64,
    trades: i64,
    /// The shares that it held then, and their price.
    opening: (i64, Price),
    /// Its fees, once it has left.
    final_fees: Option<f64>,
}

/// The entries of one market's parties.
#[derive(Clone, Default)]
struct Ledger {
    /// Owners are numbered across all markets, and this one's come in a few unbroken stretches. Here is each stretch,
    /// with its first owner, in order.
    stretches: Vec<(u32, Vec<Entry>)>,
    /// By population, everyone who has been present, in order of entry.
    traders: BTreeMap<&'static str, Vec<Owner>>,
    /// How many those are, and how many they were when the system was last asked for room.
    count: u64,
    checked: u64,
}

impl Ledger {
    /// Takes in the entries and exits of one population.
    fn follow(&mut self, population: &'static str, lives: &[LifeEvent], batch: &Batch) {
        for life in lives {
            if life.left.is_some() {
                self.of(life.owner).final_fees = Some(batch.fees(life.owner));
            } else {
                self.count += 1;
                self.of(life.owner).opening = (life.position, life.last_price);
            }
        }
        let entrants = lives.iter().filter(|life| life.left.is_none());
        self.traders.entry(population).or_default().extend(entrants.map(|life| life.owner));
    }

    /// Whether there will be room for everyone's row at the end of the run.
    fn fits(&mut self) -> bool {
        const ROW_BYTES: u64 = 450;
        let is_due = self.count > self.checked + (1 << 17);
        self.checked = if is_due { self.count } else { self.checked };
        !is_due || has_room(ROW_BYTES * self.count)
    }

    fn of(&mut self, Owner(id): Owner) -> &mut Entry {
        let mut after = self.stretches.partition_point(|&(first, _)| first <= id);
        let reaches = |(first, stretch): &(u32, Vec<_>)| id - first <= stretch.len() as u32;
        if !self.stretches[..after].last().is_some_and(reaches) {
            self.stretches.insert(after, (id, Vec::new()));
            after += 1;
        }
        let (first, stretch) = &mut self.stretches[after - 1];
        let index = (id - *first) as usize;
        if index == stretch.len() {
            stretch.push(Entry::default());
        }
        &mut stretch[index]
    }

    /// Adds a trade for both parties. Returns nothing on overflow.
    fn enter(&mut self, trade: &Trade) -> Option<()> {
        for side in Side::BOTH {
            let (Entry { cash, position, trades, .. }, shares) =
                (self.of(trade.party(side)), i64::try_from(trade.quantity).ok()? * side.sign());
            *cash = cash.checked_sub(shares.checked_mul(trade.price)?)?;
            *position = position.checked_add(shares)?;
            *trades += 1;
        }
        Some(())
    }

    /// A party's account at the end of the run, and the shares that it holds.
    fn row(&mut self, batch: &Batch, owner: Owner, population: &'static str) -> (AccountRow, f64) {
        let Entry { cash: cash_change, position: position_change, trades, opening, final_fees } =
            *self.of(owner);
        let [last_price, bought, held, first_price] =
            [batch.market().last_price(), position_change, opening.0, opening.1].map(i128::from);
        let profit = i128::from(cash_change) + bought * last_price;
        let (gain, fees) =
            (held * (last_price - first_price), final_fees.unwrap_or_else(|| batch.fees(owner)));
        let row = AccountRow {
            trader: batch.name(owner),
            population,
            cash_change,
            position_change,
            trades,
            profit: float(profit) - fees,
            wealth_change: Some(float(profit + gain) - fees),
            fees: Some(fees),
        };
        (row, float(held + bought))
    }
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
