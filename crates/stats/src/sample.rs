//! Statistics of independent values.

/// With fewer values than these, two standard errors either way cover the truth in under nine cases of ten, for a law
/// as skewed as a passage time's.
pub(crate) const FEWEST_FOR_A_MEAN: usize = 30;
const FEWEST_FOR_AN_SD: usize = 500;
const FEWEST_OF_EACH_OUTCOME: usize = 15;

/// The reason to give for a standard error that these functions leave out.
pub const TOO_FEW_RUNS: &str = "the runs are too few for a standard error";

/// A value with its standard error, where the data give one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    /// The value.
    pub value: f64,
    /// Its standard error.
    pub std_error: Option<f64>,
}

impl Estimate {
    /// The share of `hits` among `trials`. It has a standard error from 30 trials on.
    ///
    /// With few hits or misses, two of each are added for the error, as Agresti and Coull do. To withhold it there
    /// would leave errors on just the shares that chance has made too even.
    pub fn share(hits: usize, trials: usize) -> Estimate {
        let value = hits as f64 / trials as f64;
        let padded = (hits + 2) as f64 / (trials + 4) as f64;
        let variance = || {
            if hits.min(trials - hits) < FEWEST_OF_EACH_OUTCOME {
                padded * (1.0 - padded) / (trials + 4) as f64
            } else {
                value * (1.0 - value) / (trials - 1) as f64
            }
        };
        let std_error = (trials >= FEWEST_FOR_A_MEAN).then(|| variance().sqrt());
        Estimate { value, std_error }
    }
}

/// A 95% interval for the share of `hits` among `trials`, which holds for few hits or none. It is Wilson's, with a
/// correction for continuity, and so errs on the wide side.
pub fn share_interval(hits: usize, trials: usize) -> [f64; 2] {
    const Z: f64 = 1.959_963_984_540_054;
    let trials = trials as f64;
    let bound = |count: f64, sign: f64| {
        let spread = Z * (Z * Z / 4.0 + count * (1.0 - count / trials)).sqrt();
        (count + Z * Z / 2.0 + sign * spread) / (trials + Z * Z)
    };
    let hits = hits as f64;
    [
        if hits == 0.0 { 0.0 } else { bound(hits - 0.5, -1.0) },
        if hits == trials { 1.0 } else { bound(hits + 0.5, 1.0) },
    ]
}

/// The first four moments of a sample. Those that it is too small for are NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// The number of values.
    pub count: usize,
    /// Their mean.
    pub mean: f64,
    /// Their standard deviation, with divisor `count - 1`.
    pub sd: f64,
    /// Their skewness.
    pub skewness: f64,
    /// Their kurtosis, which is 3 for a normal law.
    pub kurtosis: f64,
}

impl Moments {
    /// Works on a scale of 1, so that values near 1e300 or 1e-300 neither overflow nor vanish.
    pub fn of(values: &[f64]) -> Moments {
        let count = values.len() as f64;
        let largest =
            values.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        let scale = largest.log2().floor().exp2();
        let mean = values.iter().map(|value| value / scale).sum::<f64>() / count;
        let central = |power| {
            values.iter().map(|value| (value / scale - mean).powi(power)).sum::<f64>() / count
        };
        let variance = central(2);
        Moments {
            count: values.len(),
            mean: mean * scale,
            sd: (variance * count / (count - 1.0)).sqrt() * scale,
            skewness: central(3) / variance.powf(1.5),
            kurtosis: central(4) / variance.powi(2),
        }
    }

    /// The mean, with its standard error from 30 values on.
    pub fn mean_estimate(&self) -> Estimate {
        self.estimate(self.mean, 1.0, FEWEST_FOR_A_MEAN)
    }

    /// The standard deviation, with its standard error from 500 values on.
    pub fn sd_estimate(&self) -> Estimate {
        self.estimate(self.sd, (self.kurtosis - 1.0).sqrt() / 2.0, FEWEST_FOR_AN_SD)
    }

    fn estimate(&self, value: f64, factor: f64, fewest: usize) -> Estimate {
        let std_error = factor * self.sd / (self.count as f64).sqrt();
        let std_error = (self.count >= fewest && std_error.is_finite()).then_some(std_error);
        Estimate { value, std_error }
    }
}

/// The values in rising order.
pub fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    // This gives the order of `f64::total_cmp`, but turns each value into an integer once, and not at each comparison.
    let flip = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
    let mut keys: Vec<_> = values.into_iter().map(|value| flip(value.to_bits() as i64)).collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| f64::from_bits(flip(key) as u64)).collect()
}

/// The smallest value with at least `share` of the sample at or below it.
pub fn quantile(sorted: &[f64], share: f64) -> Option<f64> {
    sorted.get(((share * sorted.len() as f64).ceil() as usize).max(1) - 1).copied()
}

/// The standard normal distribution function.
pub fn normal_cdf(z: f64) -> f64 {
    statrs::function::erf::erfc(-z / std::f64::consts::SQRT_2) / 2.0
}

/// The Kolmogorov-Smirnov distance of a sample from a continuous law.
///
/// It is exact, yet calls `cdf` for few of the values: both functions rise, so their ends bound the
/// distance over a stretch, and most stretches cannot hold the largest.
pub fn ks_distance(sorted: &[f64], cdf: impl Fn(f64) -> f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let share = |rank: usize| rank as f64 / sorted.len() as f64;
    let gap = |(index, p): (usize, f64)| (share(index + 1) - p).max(p - share(index));
    let at = |index: usize| (index, cdf(sorted[index]));
    let (first, last) = (at(0), at(last));
    let mut distance = gap(first).max(gap(last));
    let mut stretches = std::collections::VecDeque::from([(first, last)]);
    while let Some((low, high)) = stretches.pop_front() {
        if high.0 > low.0 + 1 && (share(high.0) - low.1).max(high.1 - share(low.0 + 1)) > distance {
            let middle = at(low.0.midpoint(high.0));
            distance = distance.max(gap(middle));
            stretches.extend([(low, middle), (middle, high)]);
        }
    }
    distance
}

/// The chance that `count` values from the law lie at least `distance` from it. This is Kolmogorov's
/// series, with Stephens's correction for small samples.
pub fn ks_p_value(distance: f64, count: f64) -> f64 {
    let x = distance * (count.sqrt() + 0.12 + 0.11 / count.sqrt());
    if x < 0.2 {
        return 1.0;
    }
    let term = |k: i32| (-1f64).powi(k - 1) * (-2.0 * (f64::from(k) * x).powi(2)).exp();
    (2.0 * (1..100).map(term).sum::<f64>()).clamp(0.0, 1.0)
}

/// Hill's estimate of `a` in P(X > x) ~ x^-a, from the largest `count` values. Moments of order `a` and
/// above do not exist. A tail that is no power law gives a value that grows with the sample.
pub fn tail_index(sorted: &[f64], count: usize) -> Option<Estimate> {
    let (&threshold, tail) = sorted[sorted.len().checked_sub(count + 1)?..].split_first()?;
    let value = count as f64 / tail.iter().map(|value| (value / threshold).ln()).sum::<f64>();
    let std_error = Some(value / (count as f64).sqrt());
    (threshold > 0.0 && value.is_finite()).then_some(Estimate { value, std_error })
}

/// The note for a mean whose error rests on a few far values.
pub const DOMINATED: &str = "one or two runs make most of the spread, so the errors may mislead";

/// [`DOMINATED`], if that is so of these values.
pub fn dominance_note(values: &[f64]) -> Option<&'static str> {
    let (moments, count) = (Moments::of(values), values.len() as f64);
    let peaked: f64 =
        values.iter().map(|value| ((value - moments.mean) / moments.sd).powi(4)).sum();
    (peaked > 0.4 * count * count).then_some(DOMINATED)
}

#[cfg(test)]
mod tests {
    use tickwalk_engine::Stream;

    use super::*;

    fn exponentials(count: usize, seed: u64) -> Vec<f64> {
        let mut rng = Stream::from_seed(seed);
        sorted((0..count).map(|_| rng.exponential()))
    }

    #[test]
    fn the_ks_distance_equals_a_full_scan() {
        for (count, rate) in [(1, 1.0), (2, 1.0), (50, 0.5), (5000, 1.0), (5000, 1.1)] {
            let (sample, n) = (exponentials(count, 1), count as f64);
            let cdf = |x: f64| 1.0 - (-rate * x).exp();
            let gaps = (0..)
                .zip(&sample)
                .map(|(i, &x)| (f64::from(i + 1) / n - cdf(x)).max(cdf(x) - f64::from(i) / n));
            assert_eq!(ks_distance(&sample, cdf), gaps.fold(0.0, f64::max));
        }
    }

    #[test]
    fn ks_p_values_match_the_tabled_critical_values() {
        assert!((ks_p_value(1.3581e-3, 1e6) - 0.05).abs() < 1e-4);
        assert!((ks_p_value(1.6276e-3, 1e6) - 0.01).abs() < 1e-4);
    }

    #[test]
    fn moments_hold_at_any_scale() {
        for scale in [1e-300, 1.0, 1e300] {
            let moments = Moments::of(&[1.0, 2.0, 3.0, 10.0].map(|value| value * scale));
            assert!((moments.mean / scale - 4.0).abs() < 1e-12);
            assert!((moments.sd / scale - (50.0f64 / 3.0).sqrt()).abs() < 1e-12);
            assert!((moments.skewness - 45.0 / 12.5f64.powf(1.5)).abs() < 1e-12);
            assert!((moments.kurtosis - 348.5 / 156.25).abs() < 1e-12);
        }
    }

    #[test]
    fn intervals_of_shares_cover_every_chance() {
        use statrs::distribution::{Binomial, Discrete};
        for trials in [1, 5, 30, 1000] {
            for chance in (1..400).map(|step| 0.97f64.powi(step)) {
                let law = Binomial::new(chance, trials as u64).unwrap();
                let covers = |&hits: &usize| {
                    let [lower, upper] = share_interval(hits, trials);
                    (lower..=upper).contains(&chance)
                };
                let coverage: f64 =
                    (0..=trials).filter(covers).map(|hits| law.pmf(hits as u64)).sum();
                assert!(coverage > 0.945, "{coverage} of {chance} in {trials}");
            }
        }
        let [lower, upper] = share_interval(500_000, 1_000_000);
        assert!((upper - lower - 1.961e-3).abs() < 1e-6);
    }

    #[test]
    fn hill_finds_a_pareto_index() {
        let sample: Vec<f64> = exponentials(100_000, 2).iter().map(|e| (e / 1.5).exp()).collect();
        let index = tail_index(&sample, 5000).unwrap();
        assert!((index.value - 1.5).abs() < 4.0 * index.std_error.unwrap());
    }
}
