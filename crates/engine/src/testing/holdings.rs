//! Checks that every trader's cash and shares agree with what it entered with and what it has traded.

use std::collections::BTreeMap;

use tickwalk_book::{Owner, Side};

use super::audit::ensure;
use crate::kernel::market::LifeEvent;
use crate::systems::Batch;

/// For each trader who is present, what the tape says that it should hold: its cash less its deposits, and its shares.
#[derive(Clone, Default)]
pub(super) struct Holdings(BTreeMap<Owner, [i128; 2]>);

impl Holdings {
    pub fn check(&mut self, batch: &Batch) -> Result<(), String> {
        let (left, entered): (Vec<&LifeEvent>, Vec<_>) =
            batch.lives().iter().partition(|life| life.left.is_some());
        let own = |life: &LifeEvent| [life.cash, life.position].map(i128::from);
        for life in entered {
            let known = self.0.insert(life.owner, own(life));
            ensure(known.is_none(), || format!("`{}` enters twice", batch.name(life.owner)))?;
        }
        let last_steps: BTreeMap<_, _> = left.iter().map(|life| (life.owner, life.step)).collect();
        for (trade, side) in
            batch.trades().iter().flat_map(|trade| Side::BOTH.map(|side| (trade, side)))
        {
            let (party, shares) =
                (trade.party(side), i128::from(trade.quantity) * i128::from(side.sign()));
            let is_present = last_steps.get(&party).is_none_or(|&last| trade.step <= last);
            match self.0.get_mut(&party).filter(|_| is_present) {
                Some([cash, position]) => {
                    (*cash, *position) =
                        (*cash - shares * i128::from(trade.price), *position + shares);
                }
                None => ensure(!batch.is_trader(party), || {
                    format!("`{}` trades though it is not present", batch.name(party))
                })?,
            }
        }
        let compare = |owner: Owner, expected: Option<[i128; 2]>, found: Option<[i128; 2]>| {
            ensure(expected == found, || {
                format!(
                    "`{}` has the cash and shares {found:?}, and its trades leave {expected:?}; some were lost or doubled",
                    batch.name(owner)
                )
            })
        };
        left.into_iter().try_for_each(|life| {
            compare(life.owner, self.0.remove(&life.owner), Some(own(life)))
        })?;
        self.0.iter().try_for_each(|(&owner, &expected)| {
            let found = batch.account(owner).map(|account| {
                let cash = i128::from(account.settled_cash()) - i128::from(account.deposits());
                [cash, account.settled_position().into()]
            });
            compare(owner, Some(expected), found)
        })
    }
}
