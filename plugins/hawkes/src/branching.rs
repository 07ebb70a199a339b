//! The matrix of branching ratios.

/// Entry (i, j) is the mean number of firings of i that one firing of j causes directly.
pub(crate) struct Branching(pub Vec<Vec<f64>>);

impl Branching {
    /// Solves `(shift I - B) x = rates`. For a matrix with no negative entries, every pivot is positive
    /// exactly if the spectral radius is below `shift`; otherwise this returns nothing.
    pub fn long_run(&self, mut rates: Vec<f64>, shift: f64) -> Option<Vec<f64>> {
        let mut rows = self.0.clone();
        for pivot in 0..rows.len() {
            let own = rows[pivot].clone();
            let gap = Some(shift - own[pivot]).filter(|&gap| gap > 0.0)?;
            for row in (0..rows.len()).filter(|&row| row != pivot) {
                let share = std::mem::take(&mut rows[row][pivot]) / gap;
                (pivot + 1..own.len()).for_each(|column| rows[row][column] += share * own[column]);
                rates[row] += share * rates[pivot];
            }
        }
        Some(rates.iter().enumerate().map(|(row, rate)| rate / (shift - rows[row][row])).collect())
    }

    /// By bisection on that test, which unlike power iteration copes with loops and with sources apart.
    pub fn spectral_radius(&self) -> f64 {
        let (mut low, mut high) = (0.0, self.0.iter().flatten().sum::<f64>());
        for _ in 0..1100 {
            let middle = f64::midpoint(low, high);
            if high - low <= 1e-15 * high.max(1.0) {
                break;
            }
            if self.long_run(vec![0.0; self.0.len()], middle).is_some() {
                high = middle
            } else {
                low = middle
            }
        }
        high
    }
}

#[cfg(test)]
mod tests {
    use super::Branching;

    #[test]
    fn the_radius_is_right_for_loops_chains_and_full_matrices() {
        let cases = [
            (vec![vec![0.0, 4.0], vec![0.16, 0.0]], 0.8),
            (vec![vec![0.0, 9.0], vec![0.0, 0.0]], 0.0),
            (vec![vec![0.5, 0.2], vec![0.3, 0.4]], 0.7),
            (vec![vec![1.2]], 1.2),
        ];
        for (rows, radius) in cases {
            assert!((Branching(rows).spectral_radius() - radius).abs() < 1e-12);
        }
    }

    #[test]
    fn long_run_rates_solve_the_system() {
        let rates =
            Branching(vec![vec![0.5, 0.2], vec![0.3, 0.4]]).long_run(vec![1.0, 2.0], 1.0).unwrap();
        assert!((rates[0] - 1.0 / 0.24).abs() < 1e-12 && (rates[1] - 1.3 / 0.24).abs() < 1e-12);
    }
}
