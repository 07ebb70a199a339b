//! Cash and shares, from the trades.

use std::collections::BTreeMap;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Owner, Trade};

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

impl Plugin for Accounts {
    const NAME: &str = "Accounts";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("accounts.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, mut ledger) = (model.table(), Ledger::default());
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
                let rows = batch.counts().into_iter().map(|party| {
                    let [cash_change, position_change, trades] = *ledger.of(party.owner);
                    let profit = i128::from(cash_change) + i128::from(position_change) * last_price;
                    let fees = batch.fees(party.owner);
                    let held = batch
                        .position(party.owner)
                        .map_or(0, |shares| i128::from(shares) - i128::from(position_change));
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
            }
        });
        Ok(())
    }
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
