//! Sums over replicates that do not depend on the order of their terms.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A sum kept without rounding, as floats that do not overlap (Shewchuk, 1997). Threads, shards and
/// resumed runs can then add their parts in any order and get the same bits.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct ExactSum(Vec<f64>);

impl ExactSum {
    fn add(&mut self, mut term: f64) {
        let mut kept = 0;
        for index in 0..self.0.len() {
            let partial = self.0[index];
            let (large, small) =
                if term.abs() < partial.abs() { (partial, term) } else { (term, partial) };
            term = large + small;
            let error = small - (term - large);
            if error != 0.0 && error.is_finite() {
                self.0[kept] = error;
                kept += 1;
            }
        }
        self.0.truncate(kept);
        self.0.push(term);
    }

    /// The nearest float, with ties to even.
    fn value(&self) -> f64 {
        let mut partials = self.0.iter().rev().copied();
        let mut sum = partials.next().unwrap_or(0.0);
        while let Some(partial) = partials.next().filter(|_| sum.is_finite()) {
            let rounded = sum + partial;
            let error = partial - (rounded - sum);
            sum = rounded;
            if error != 0.0 {
                // An apparent tie is no tie if the smaller partials have the same sign as the error.
                let leans = partials.next().is_some_and(|next| (next < 0.0) == (error < 0.0));
                let across = sum + 2.0 * error;
                return if leans && across - sum == 2.0 * error { across } else { sum };
            }
        }
        sum
    }
}

/// Sums by market, name and key.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sums(BTreeMap<String, BTreeMap<String, BTreeMap<i64, ExactSum>>>);

fn entry<'a, T: Default>(map: &'a mut BTreeMap<String, T>, name: &str) -> &'a mut T {
    if !map.contains_key(name) {
        map.insert(name.into(), T::default());
    }
    map.get_mut(name).expect("it was just added")
}

impl Sums {
    pub fn add(&mut self, market: &str, name: &str, key: i64, term: f64) {
        let sums = match self.0.get_mut(market).and_then(|named| named.get_mut(name)) {
            Some(sums) => sums,
            None => entry(entry(&mut self.0, market), name),
        };
        sums.entry(key).or_default().add(term);
    }

    pub fn merge(&mut self, other: Sums) {
        for (market, named) in other.0 {
            for (name, sums) in named {
                let own = entry(entry(&mut self.0, &market), &name);
                for (key, sum) in sums {
                    let own = own.entry(key).or_default();
                    sum.0.into_iter().for_each(|partial| own.add(partial));
                }
            }
        }
    }

    pub fn get(&self, market: &str, name: &str) -> BTreeMap<i64, f64> {
        let sums = self.0.get(market).and_then(|named| named.get(name));
        sums.into_iter().flatten().map(|(&key, sum)| (key, sum.value())).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand::seq::SliceRandom;

    use super::*;

    #[test]
    fn any_order_gives_the_correctly_rounded_sum() {
        let mut rng = crate::random::Stream::from_seed(1);
        for _ in 0..2000 {
            let term = |_| i128::from(rng.random_range(-9..10)) << rng.random_range(0..110);
            let mut terms: Vec<i128> = (0..12).map(term).collect();
            for _ in 0..3 {
                terms.shuffle(&mut rng);
                let mut sum = ExactSum::default();
                terms.iter().for_each(|&term| sum.add(term as f64));
                assert_eq!(sum.value(), terms.iter().sum::<i128>() as f64);
            }
        }
    }
}
