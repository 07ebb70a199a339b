//! Drawing an index in proportion to its weight.

use std::hint::select_unpredictable;

use rand::{Rng, RngExt};

use super::Stream;
use crate::memory::prefetch;

/// Weights that change: scanned while they are few, and in a sum tree when many. Sums are formed afresh at each
/// change, so they never drift.
#[derive(Clone, Debug)]
pub(crate) struct Weights {
    count: usize,
    total: f64,
    few: [f64; FEW],
    many: Option<Box<Tree>>,
}

const FEW: usize = 4;

impl Weights {
    pub fn zeros(count: usize) -> Weights {
        Weights {
            count,
            total: 0.0,
            few: [0.0; FEW],
            many: (count > FEW).then(|| Box::new(Tree::zeros(count))),
        }
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.total
    }

    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        self.many.as_ref().map_or_else(|| self.few[index], |tree| tree.get(index))
    }

    /// Changes a weight. [`Self::commit`] must come before the next use.
    #[inline(always)]
    pub fn stage(&mut self, index: usize, weight: f64) {
        match &mut self.many {
            Some(tree) => tree.set(index, weight),
            None => self.few[index % FEW] = weight,
        }
    }

    #[inline(always)]
    pub fn commit(&mut self) {
        let [a, b, c, d] = self.few;
        self.total = self.many.as_ref().map_or(a + b + c + d, |tree| tree.total());
    }

    pub fn set(&mut self, index: usize, weight: f64) {
        self.stage(index, weight);
        self.commit();
    }

    /// Never picks a zero weight. The total must be above zero.
    #[inline(always)]
    pub fn pick(&self, rng: &mut Stream) -> usize {
        match &self.many {
            _ if self.count == 1 => 0,
            Some(tree) => tree.pick(rng),
            None => {
                // A uniform number is below 1 by enough to keep the target below the total.
                let ([a, b, c, _], target) = (self.few, rng.random::<f64>() * self.total);
                [a, a + b, a + b + c].map(|sum| usize::from(sum <= target)).iter().sum()
            }
        }
    }
}

/// A sum tree.
#[derive(Clone, Debug)]
pub(crate) struct Tree {
    /// Node `i` is the sum of nodes `2i` and `2i + 1`. The second half holds the weights.
    tree: Vec<f64>,
}

impl Tree {
    pub fn zeros(count: usize) -> Tree {
        Tree { tree: vec![0.0; 2 * count.next_power_of_two()] }
    }

    /// Makes room for `count` weights.
    pub fn grow_to(&mut self, count: usize) {
        let leaves = self.tree.len() / 2;
        if count > leaves {
            let mut tree = Tree::zeros(count).tree;
            let first = tree.len() / 2;
            tree[first..first + leaves].copy_from_slice(&self.tree[leaves..]);
            (1..first).rev().for_each(|node| tree[node] = tree[2 * node] + tree[2 * node + 1]);
            self.tree = tree;
        }
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.tree[1]
    }

    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        self.tree[self.tree.len() / 2 + index]
    }

    #[inline]
    pub fn set(&mut self, index: usize, weight: f64) {
        let mut node = self.tree.len() / 2 + index;
        let mut sum = weight;
        self.tree[node] = sum;
        while node > 1 {
            sum += self.tree[node ^ 1];
            node /= 2;
            self.tree[node] = sum;
        }
    }

    /// Never picks a zero weight, however the sums were rounded. The total must be above zero.
    #[inline]
    pub fn pick(&self, rng: &mut Stream) -> usize {
        let leaves = self.tree.len() / 2;

        let (mut node, mut target) = (1, rng.random::<f64>() * self.total());
        while node < leaves {
            // A large tree is slow to read, so this prefetches all the nodes that it may need three levels down.
            self.tree.get(16 * node..16 * node + 16).inspect(|&below| prefetch(below));
            let (left, right) = (self.tree[2 * node], self.tree[2 * node + 1]);
            let go_right = (target >= left) & (right > 0.0);
            target -= left * f64::from(u8::from(go_right));
            node = 2 * node + usize::from(go_right);
        }
        node - leaves
    }
}

/// Fixed weights, by Walker's alias method: one random word and one look-up for any number of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Alias {
    cells: Vec<AliasCell>,
    pub total: f64,
}

#[derive(Clone, Copy, Debug)]
struct AliasCell {
    threshold: u64,
    own: u32,
    other: u32,
}

impl Alias {
    pub fn new(weights: impl Iterator<Item = (u32, f64)>) -> Alias {
        let (ids, weights): (Vec<u32>, Vec<f64>) = weights.filter(|entry| entry.1 > 0.0).unzip();
        let total = weights.iter().fold(0.0, |sum, weight| sum + weight);
        let mut shares: Vec<f64> = weights.iter().map(|w| w / total * ids.len() as f64).collect();
        let whole = |&id: &u32| AliasCell { threshold: 0, own: id, other: id };
        let mut cells: Vec<_> = ids.iter().map(whole).collect();
        let (mut small, mut large): (Vec<_>, Vec<_>) =
            (0..ids.len()).partition(|&i| shares[i] < 1.0);
        while let (Some(short), Some(&tall)) = (small.pop(), large.last()) {
            cells[short].threshold = (shares[short] * 2f64.powi(64)) as u64;
            cells[short].other = ids[tall];
            shares[tall] = (shares[tall] - 1.0) + shares[short];
            if shares[tall] < 1.0 {
                small.extend(large.pop());
            }
        }
        Alias { cells, total }
    }

    /// The total must be above zero.
    #[inline]
    pub fn pick(&self, rng: &mut Stream) -> u32 {
        let scaled = u128::from(rng.next_u64()) * self.cells.len() as u128;
        let cell = self.cells[(scaled >> 64) as usize];
        select_unpredictable((scaled as u64) < cell.threshold, cell.own, cell.other)
    }
}

/// Fixed weights, among which one random byte usually makes the pick. The byte chooses one of 256 slots. Each id gets
/// the whole slots that its share of the total covers. The slots that are left over lead to an alias table of the
/// shares' remainders.
#[derive(Clone, Debug)]
pub(crate) struct Slots {
    slots: [u16; 256],
    remainders: Alias,
    pub total: f64,
    /// The reciprocal of the total.
    pub mean_wait: f64,
}

impl Slots {
    pub const LEFT_OVER: u32 = u16::MAX as u32;

    pub fn new(weights: impl Iterator<Item = (u32, f64)> + Clone) -> Slots {
        let total = weights.clone().fold(0.0, |sum, (_, weight)| sum + weight);
        let (mut slots, mut taken) = ([u16::MAX; 256], 0);
        let remainders = Alias::new(weights.filter(|entry| entry.1 > 0.0).map(|(id, weight)| {
            let share = weight / total * 256.0;
            // A share that is a whole number of slots gets one slot fewer, so that every remainder stays above zero
            // despite rounding.
            let whole =
                if id < Slots::LEFT_OVER { (share.ceil() as usize).saturating_sub(1) } else { 0 };
            slots[taken..taken + whole].fill(id as u16);
            taken += whole;
            (id, share - whole as f64)
        }));
        Slots { slots, remainders, total, mean_wait: 1.0 / total }
    }

    /// The total must be above zero.
    #[inline(always)]
    pub fn pick(&self, byte: u8, rng: &mut Stream) -> u32 {
        match self.slot(byte) {
            Slots::LEFT_OVER => self.pick_remainder(rng),
            id => id,
        }
    }

    #[inline(always)]
    pub fn slot(&self, byte: u8) -> u32 {
        self.slots[usize::from(byte)].into()
    }

    #[cold]
    pub fn pick_remainder(&self, rng: &mut Stream) -> u32 {
        self.remainders.pick(rng)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WEIGHTS: [f64; 7] = [0.0, 3.0, 1e-3, 0.0, 0.5, 7.0, 0.0];

    fn assert_proportional(mut pick: impl FnMut(&mut Stream) -> usize) {
        let (draws, total) = (2_000_000, WEIGHTS.iter().sum::<f64>());
        let (mut rng, mut counts) = (Stream::from_seed(1), [0.0; 7]);
        (0..draws).for_each(|_| counts[pick(&mut rng)] += 1.0);
        for (count, weight) in counts.iter().zip(WEIGHTS) {
            let expected = f64::from(draws) * weight / total;
            assert!((count - expected).abs() <= 4.0 * expected.sqrt(), "{count} for {expected}");
        }
    }

    #[test]
    fn the_tree_picks_in_proportion() {
        let mut tree = Weights::zeros(7);
        tree.set(3, 1e30);
        WEIGHTS.iter().enumerate().for_each(|(index, &weight)| tree.set(index, weight));
        assert_proportional(|rng| tree.pick(rng));
    }

    #[test]
    fn the_scan_picks_in_proportion() {
        let (mut few, places) = (Weights::zeros(4), [1, 2, 4, 5]);
        places.iter().enumerate().for_each(|(index, &place)| few.set(index, WEIGHTS[place]));
        assert_proportional(|rng| places[few.pick(rng)]);
    }

    #[test]
    fn the_slots_pick_in_proportion() {
        let slots = Slots::new((0..).zip(WEIGHTS));
        assert_proportional(|rng| slots.pick(rng.random(), rng) as usize);
    }

    #[test]
    fn the_alias_table_picks_in_proportion() {
        let alias = Alias::new((0..).zip(WEIGHTS));
        assert_proportional(|rng| alias.pick(rng) as usize);
    }
}
