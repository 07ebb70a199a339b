//! Gaussian elimination for banded Markov chains, after Grassmann, Taksar and Heyman.
//!
//! A pivot is formed as the sum of the ways out of a state, never as one minus the way to stay. Nothing
//! is subtracted, so results keep their digits however slowly the chain mixes. A general solver loses
//! about `states^2` times the rounding error.

/// A chain whose states have been eliminated from the last to the first.
pub(crate) struct Band {
    reach: usize,
    /// Row `i` holds the columns `i - reach ..= i + reach`.
    entries: Vec<f64>,
    /// Each state's chance to move down or to leave, once the states above it are gone.
    pivots: Vec<f64>,
}

impl Band {
    /// `moves` gives a state's transitions, none further than `reach`. `exits` are the chances to leave.
    pub fn eliminate<I>(reach: usize, mut exits: Vec<f64>, moves: impl Fn(usize) -> I) -> Band
    where
        I: Iterator<Item = (usize, f64)>,
    {
        let (states, width) = (exits.len(), 2 * reach + 1);
        let mut band =
            Band { reach, entries: vec![0.0; states * width], pivots: vec![0.0; states] };
        for from in 0..states {
            moves(from)
                .for_each(|(to, chance)| band.entries[from * width + to + reach - from] += chance);
        }
        for state in (0..states).rev() {
            let first = band.first_below(state);
            let (start, count) = (band.index(state, first), state - first);
            let (lower_rows, own) = band.entries.split_at_mut(start);
            let down = &own[..count];
            let pivot = down.iter().sum::<f64>() + exits[state];
            band.pivots[state] = pivot;
            for from in first..state {
                let row = &mut lower_rows[from * width + first + reach - from..];
                let share = row[count] / pivot;
                row.iter_mut().zip(down).for_each(|(entry, chance)| *entry += share * chance);
                exits[from] += share * exits[state];
            }
        }
        band
    }

    fn first_below(&self, state: usize) -> usize {
        state.saturating_sub(self.reach)
    }

    fn index(&self, from: usize, to: usize) -> usize {
        from * (2 * self.reach + 1) + to + self.reach - from
    }

    /// Solves x = b + Qx.
    pub fn solve(&self, mut b: Vec<f64>) -> Vec<f64> {
        for state in (0..b.len()).rev() {
            let carried = b[state] / self.pivots[state];
            let below = self.first_below(state)..state;
            below.for_each(|from| b[from] += self.entries[self.index(from, state)] * carried);
        }
        for state in 0..b.len() {
            let first = self.first_below(state);
            let down = self.entries[self.index(state, first)..].iter().zip(&b[first..state]);
            b[state] =
                (b[state] + down.map(|(chance, x)| chance * x).sum::<f64>()) / self.pivots[state];
        }
        b
    }

    /// Solves x = b + xQ.
    pub fn solve_left(&self, mut b: Vec<f64>) -> Vec<f64> {
        for state in (0..b.len()).rev() {
            let (first, carried) = (self.first_below(state), b[state] / self.pivots[state]);
            let down = &self.entries[self.index(state, first)..];
            b[first..state].iter_mut().zip(down).for_each(|(b, chance)| *b += carried * chance);
        }
        for state in 0..b.len() {
            let inflow = (self.first_below(state)..state)
                .map(|from| b[from] * self.entries[self.index(from, state)]);
            b[state] = (b[state] + inflow.sum::<f64>()) / self.pivots[state];
        }
        b
    }

    /// The invariant distribution of a chain with no exits. It must not drift upwards, or this overflows.
    pub fn invariant(&self) -> Vec<f64> {
        let mut weights = vec![1.0; self.pivots.len()];
        for state in 1..weights.len() {
            let inflow = (self.first_below(state)..state)
                .map(|from| weights[from] * self.entries[self.index(from, state)]);
            weights[state] = inflow.sum::<f64>() / self.pivots[state];
        }
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }
}
