//! Maximising, and standard errors. Every fit here comes down to searches along one line and small
//! linear systems.

/// Where a function is largest.
#[derive(Clone, Copy)]
pub(crate) struct Peak {
    pub at: f64,
    pub value: f64,
    /// False if it lies at an end of the range.
    pub is_inside: bool,
}

/// Scans `steps` even points, in case there are several peaks, and narrows the best by golden sections.
pub(crate) fn maximise(
    low: f64,
    high: f64,
    steps: u32,
    tolerance: f64,
    mut f: impl FnMut(f64) -> f64,
) -> Peak {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let mut at =
        |x: f64| (x, Some(f(x)).filter(|value| !value.is_nan()).unwrap_or(f64::NEG_INFINITY));
    let width = (high - low) / f64::from(steps);
    let scan = (0..=steps).map(|step| at(low + f64::from(step) * width));
    let mut best = scan.max_by(|a, b| a.1.total_cmp(&b.1)).expect("the scan has points");
    let (mut left, mut right) = ((best.0 - width).max(low), (best.0 + width).min(high));
    while right - left > tolerance {
        let trial = at(if best.0 - left > right - best.0 {
            best.0 - GOLDEN * (best.0 - left)
        } else {
            best.0 + GOLDEN * (right - best.0)
        });
        let (kept, dropped) = if trial.1 > best.1 { (trial, best) } else { (best, trial) };
        if dropped.0 < kept.0 {
            left = dropped.0
        } else {
            right = dropped.0
        }
        best = kept;
    }
    Peak {
        at: best.0,
        value: best.1,
        is_inside: best.0 - low > 2.0 * tolerance
            && high - best.0 > 2.0 * tolerance
            && best.1.is_finite(),
    }
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Solves Ax = b by elimination, unless the symmetric A is not positive definite.
pub(crate) fn solve(mut rows: Vec<Vec<f64>>, mut b: Vec<f64>) -> Option<Vec<f64>> {
    for pivot in 0..b.len() {
        let own = Some(rows[pivot].clone()).filter(|own| own[pivot] > 0.0)?;
        for row in (0..b.len()).filter(|&row| row != pivot) {
            let share = rows[row][pivot] / own[pivot];
            rows[row].iter_mut().zip(&own).for_each(|(entry, own)| *entry -= share * own);
            b[row] -= share * b[pivot];
        }
    }
    Some(b.iter().enumerate().map(|(row, b)| b / rows[row][row]).collect())
}

/// From the observed information, by central differences with these `steps`. There are none unless `at` is
/// a maximum.
pub(crate) fn std_errors(
    at: &[f64],
    steps: &[f64],
    log_likelihood: impl Fn(&[f64]) -> f64,
) -> Option<Vec<f64>> {
    let curvature = |i: usize, j: usize| {
        let corner = |(a, b): (f64, f64)| {
            let mut moved = at.to_vec();
            moved[i] += a * steps[i];
            moved[j] += b * steps[j];
            -a * b * log_likelihood(&moved)
        };
        [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].map(corner).iter().sum::<f64>()
            / (4.0 * steps[i] * steps[j])
    };
    let lower: Vec<Vec<f64>> =
        (0..at.len()).map(|i| (0..=i).map(|j| curvature(i, j)).collect()).collect();
    let information: Vec<Vec<f64>> =
        (0..at.len()).map(|i| (0..at.len()).map(|j| lower[i.max(j)][i.min(j)]).collect()).collect();
    let unit = |i: usize| (0..at.len()).map(|j| f64::from(u8::from(i == j))).collect();
    (0..at.len()).map(|i| Some(solve(information.clone(), unit(i))?[i].sqrt())).collect()
}
