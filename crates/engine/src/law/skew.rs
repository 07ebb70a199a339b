//! How many draws of a skewed law it takes before their mean has an honest standard error.
//!
//! A sample of n draws seldom has a value that only one in n exceeds. So its mean is usually short by what such values
//! add, and its standard error does not know of them. The interval covers about 92% when that shortfall is 0.85 standard errors,
//! as for 30 exponential draws, and less when it is more.

const MOST_SHORTFALL: f64 = 0.85;
/// The ratio of neighbouring values at which the survival function is read.
const STEP: f64 = 1.1;
const RAREST: f64 = 1e-30;

/// The least number of draws from which on the shortfall stays within bounds. The law has a variance.
pub(super) fn draws_needed(mean: f64, survival: impl Fn(f64) -> Option<f64>) -> Option<f64> {
    let mut points = vec![(0.0, 1.0)];
    let mut value = mean / 100.0;
    while value < 1e150 && points[points.len() - 1].1 > RAREST {
        points.push((value, survival(value)?));
        value *= STEP;
    }
    // The chance of each stretch, and its middle.
    let masses: Vec<(f64, f64)> = points
        .array_windows()
        .map(|&[(from, more), (to, less)]| (more - less, from.midpoint(to)))
        .collect();
    let mut beyond = vec![0.0; masses.len() + 1];
    for (at, (chance, value)) in masses.iter().enumerate().rev() {
        beyond[at] = beyond[at + 1] + chance * (value - mean);
    }
    let (mut needed, mut seen) = (0.0, [0f64; 3]);
    for (at, &(chance, value)) in masses.iter().enumerate() {
        let draws = 1.0 / points[at].1;
        let variance = seen[2] / seen[0] - (seen[1] / seen[0]).powi(2);
        if chance > 0.0
            && value > mean
            && beyond[at].powi(2) * draws > MOST_SHORTFALL.powi(2) * variance
        {
            // A lump of far values is enough of a sample once it is drawn a dozen times.
            let is_lump = chance > 0.5 * points[at].1 && masses[at - 1].0 < 0.01 * chance;
            needed = if is_lump { 12.0 * draws } else { draws };
        }
        seen = [seen[0] + chance, seen[1] + chance * value, seen[2] + chance * value * value];
    }
    Some(needed)
}

/// The same for a law of which only these moments are known. It is taken to be as skewed as a log-normal one, for which
/// the number grows as this power of the mean square over the squared mean.
pub(super) fn draws_by_moments(mean: f64, variance: f64) -> f64 {
    2.0 * (1.0 + variance / (mean * mean)).powi(4)
}
