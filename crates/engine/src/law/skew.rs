//! How many draws of a skewed law it takes before their mean has a standard error that can be trusted.
//!
//! A sample of n draws seldom holds a value so large that only one draw in n exceeds it. So the sample's mean usually
//! lacks what such values add, which is called the *shortfall* here, and its standard error does not allow for them.
//! Two standard errors either way cover the true mean about 92% of the time when the shortfall is 0.85 standard errors,
//! as for 30 exponential draws. They cover it less often when the shortfall is larger.

const MOST_SHORTFALL: f64 = 0.85;
/// The ratio of neighbouring values at which the survival function is read.
const STEP: f64 = 1.1;
const RAREST: f64 = 1e-30;

/// The least number of draws beyond which the shortfall stays within `MOST_SHORTFALL` standard errors. The law must
/// have a variance.
pub(super) fn draws_needed(mean: f64, survival: impl Fn(f64) -> Option<f64>) -> Option<f64> {
    let mut points = vec![(0.0, 1.0)];
    let mut value = mean / 100.0;
    while value < 1e150 && points[points.len() - 1].1 > RAREST {
        points.push((value, survival(value)?));
        value *= STEP;
    }
    // For each interval between neighbouring points: its chance, and its midpoint.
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
            // An isolated lump of large values is sampled well enough once it has been drawn a dozen times.
            let is_lump = chance > 0.5 * points[at].1 && masses[at - 1].0 < 0.01 * chance;
            needed = if is_lump { 12.0 * draws } else { draws };
        }
        seen = [seen[0] + chance, seen[1] + chance * value, seen[2] + chance * value * value];
    }
    Some(needed)
}

/// Like `draws_needed`, for a law of which only the mean and the variance are known. The law is taken to be as skewed
/// as a log-normal one, for which the number of draws grows as the fourth power of the mean square over the squared
/// mean.
pub(super) fn draws_by_moments(mean: f64, variance: f64) -> f64 {
    2.0 * (1.0 + variance / (mean * mean)).powi(4)
}
