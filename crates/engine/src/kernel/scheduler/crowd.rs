//! The members of a population that changes during a run. Any change takes about the same time, however many they are.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::random::{Stream, Tree};

/// The members who can fire. Each fires in proportion to its drawn rate times its factor.
#[derive(Clone)]
pub(super) struct Crowd {
    /// The members' slots and factors, with no gaps. The trees `drawn` and `weights` are in the same order.
    members: Vec<(u32, f64)>,
    places: FxHashMap<u32, u32>,
    drawn: Tree,
    weights: Tree,
    /// Whether any drawn rate has differed from 1.
    is_uneven: bool,
    /// How many members have each factor. The key is the factor's bits.
    factors: FxHashMap<u64, u32>,
}

impl Crowd {
    pub fn new() -> Crowd {
        let (members, places, is_uneven, factors) = Default::default();
        Crowd {
            members,
            places,
            drawn: Tree::zeros(1),
            weights: Tree::zeros(1),
            is_uneven,
            factors,
        }
    }

    /// Adds a member, or changes one.
    pub fn set(&mut self, slot: u32, drawn: f64, factor: f64) {
        let place = *self.places.entry(slot).or_insert(self.members.len() as u32) as usize;
        if place == self.members.len() {
            self.members.push((slot, factor));
            self.drawn.grow_to(place + 1);
            self.weights.grow_to(place + 1);
        } else {
            let old = std::mem::replace(&mut self.members[place].1, factor);
            self.forget_factor(old);
        }
        *self.factors.entry(factor.to_bits()).or_default() += 1;
        self.is_uneven |= drawn != 1.0;
        self.weigh(place, drawn, factor);
    }

    pub fn remove(&mut self, slot: u32) {
        let place = self.places.remove(&slot).expect("only a member leaves") as usize;
        let (_, factor) = self.members.swap_remove(place);
        self.forget_factor(factor);
        if let Some(&(moved, factor)) = self.members.get(place) {
            self.places.insert(moved, place as u32);
            self.weigh(place, self.drawn.get(self.members.len()), factor);
        }
        self.weigh(self.members.len(), 0.0, 0.0);
    }

    fn weigh(&mut self, place: usize, drawn: f64, factor: f64) {
        self.drawn.set(place, drawn);
        self.weights.set(place, drawn * factor);
    }

    fn forget_factor(&mut self, factor: f64) {
        if let Entry::Occupied(mut count) = self.factors.entry(factor.to_bits()) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }

    /// The sum of the drawn rates, and the sum of each drawn rate times its factor.
    pub fn totals(&self) -> (f64, f64) {
        (self.drawn.total(), self.weights.total())
    }

    /// The factor that all members have: NaN if their factors differ, and `None` if there are no members.
    pub fn common_factor(&self) -> Option<f64> {
        let &(_, first) = self.members.first()?;
        Some(if self.factors.len() == 1 { first } else { f64::NAN })
    }

    /// Draws the slot of the member who fires. At least one member must have a weight above zero.
    #[inline(never)]
    pub fn pick(&self, rng: &mut Stream) -> u32 {
        let place = match (self.factors.len() > 1, self.is_uneven) {
            (true, _) => self.weights.pick(rng),
            (false, true) => self.drawn.pick(rng),
            (false, false) => rng.between(0, self.members.len() as i64 - 1) as usize,
        };
        self.members[place].0
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn it_picks_in_proportion_after_any_changes() {
        let (mut rng, mut crowd, mut plain) = (Stream::from_seed(1), Crowd::new(), BTreeMap::new());
        for (rates, factors) in [(1, 1), (4, 1), (4, 3)] {
            for _ in 0..3000 {
                let slot = rng.between(0, 20) as u32;
                if rng.between(0, 2) == 0 && plain.remove(&slot).is_some() {
                    crowd.remove(slot);
                } else {
                    let (drawn, factor) = (rng.between(1, rates), 2 - rng.between(0, factors - 1));
                    crowd.set(slot, drawn as f64, factor as f64);
                    plain.insert(slot, (drawn * factor) as f64);
                }
                assert_eq!(crowd.totals().1, plain.values().sum::<f64>());
            }
            assert_eq!(crowd.common_factor() == Some(2.0), factors == 1);
            let (draws, mut counts) = (200_000, [0.0; 21]);
            (0..draws).for_each(|_| counts[crowd.pick(&mut rng) as usize] += 1.0);
            for (slot, count) in (0..).zip(counts) {
                let share = plain.get(&slot).unwrap_or(&0.0) / crowd.totals().1;
                let expected = f64::from(draws) * share;
                assert!(
                    (count - expected).abs() <= 4.0 * expected.sqrt(),
                    "{count} for {expected}"
                );
            }
        }
    }
}
