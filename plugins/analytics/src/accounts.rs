//! Cash and shares, from the trades.

use tickwalk_engine::Trade;
use tickwalk_engine::prelude::*;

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
    }
}

impl Plugin for Accounts {
    const NAME: &str = "Accounts";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("accounts.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, mut changes) = (model.table(), Vec::new());
        model.observe(Watch::new().trades(), move |batch, output| {
            if batch.trades().iter().try_for_each(|trade| enter(&mut changes, trade)).is_none() {
                return output.fail(
                    "an account overflowed 64 bits; use smaller prices or sizes, or a shorter run",
                );
            }
            if batch.is_last() {
                let last_price = i128::from(batch.market().last_price());
                let rows = batch.counts().into_iter().map(|party| {
                    let [cash_change, position_change, trades] =
                        changes.get(party.owner.0 as usize).copied().unwrap_or_default();
                    let profit =
                        (i128::from(cash_change) + i128::from(position_change) * last_price) as f64;
                    AccountRow {
                        trader: batch.name(party.owner),
                        population: party.source,
                        cash_change,
                        position_change,
                        trades,
                        profit,
                    }
                });
                output.extend(table, rows);
            }
        });
        Ok(())
    }
}

/// Adds a trade to the cash, position and trades of both parties. Returns nothing on overflow.
fn enter(changes: &mut Vec<[i64; 3]>, trade: &Trade) -> Option<()> {
    for side in Side::BOTH {
        let party = trade.party(side).0 as usize;
        if party >= changes.len() {
            changes.resize(party + 1, [0; 3]);
        }
        let ([cash, position, trades], shares) =
            (changes[party], i64::try_from(trade.quantity).ok()? * side.sign());
        changes[party] = [
            cash.checked_sub(shares.checked_mul(trade.price)?)?,
            position.checked_add(shares)?,
            trades + 1,
        ];
    }
    Some(())
}
