//! What each unit is worth to its trader.

use std::collections::BTreeMap;
use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Owner, Shared};

/// For each side and seat, the place of its units among the side's.
pub(crate) type Deal = [Vec<usize>; 2];

/// [Published](Model::publish) by traders whose units have given values and costs.
#[derive(Clone)]
pub(crate) struct Units {
    /// Lists of the values or costs of one trader's units, in the order in which it trades them.
    pub worths: Arc<PerSide<Vec<Vec<Price>>>>,
    /// By population, each member's side and its seat on that.
    pub seats: BTreeMap<&'static str, Arc<[(Side, usize)]>>,
    /// Without one, each seat has the list of its own number.
    pub deal: Option<Shared<Deal>>,
    /// How often the units are given anew.
    pub period: Option<f64>,
}

impl Units {
    /// The greatest surplus of a period, and the middle of the prices at which supply meets demand.
    pub fn equilibrium(&self) -> Option<(f64, f64)> {
        let [values, costs] = Side::BOTH.map(|side| {
            let mut all: Vec<Price> = self.worths[side].iter().flatten().copied().collect();
            all.sort_by_key(|worth| -worth * side.sign());
            all
        });
        let gains = values
            .iter()
            .zip(&costs)
            .map(|(value, cost)| (value - cost) as f64)
            .take_while(|&gain| gain > 0.0);
        let last = gains.clone().count().checked_sub(1)?;
        let lowest = costs[last].max(values.get(last + 1).copied().unwrap_or(Price::MIN));
        let highest = values[last].min(costs.get(last + 1).copied().unwrap_or(Price::MAX));
        Some((gains.sum(), (lowest + highest) as f64 / 2.0))
    }

    /// Counts a unit that a party buys or sells among those that it has `traded`, and returns what it is worth to it. A
    /// broker may undo its latest trade.
    pub fn take(
        &self,
        traded: &mut BTreeMap<Owner, usize>,
        batch: &Batch,
        party: Owner,
        side: Side,
    ) -> Option<Price> {
        let (population, member) = batch.group(party);
        let (own, seat) = self.seats.get(population)?[member];
        let place = self.deal.map_or(seat, |deal| batch.market().shared(deal)[own as usize][seat]);
        let count = traded.entry(party).or_default();
        let unit = if side == own { *count } else { count.checked_sub(1)? };
        *count = if side == own { unit + 1 } else { unit };
        self.worths[own][place].get(unit).copied()
    }
}
