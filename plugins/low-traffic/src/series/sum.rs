//! Sums a few terms of a series in the load, and says how far off that may be.
//!
//! Mean T has a pole at a load of 1, which is taken out before the series is cut. Its later terms alternate, as for
//! another singularity near -1/2, and Euler's transform to load / (1 + a load) moves that away. That pays from five
//! terms on. No bound on the rest is known, so the error estimate is how far sensible sums disagree.

/// Fewer terms say nothing of their own error.
pub(super) const FEWEST_TERMS: usize = 3;
/// The values of `a` whose sums are compared.
const STRETCHES: [f64; 4] = [0.0, 0.25, 0.5, 1.0];
const SAFETY: f64 = 1.25;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// The load times mean T.
    Time,
    Chance,
}

/// The sum of the first `count` terms, and its error estimate. There must be [`FEWEST_TERMS`], even if it uses fewer.
pub(super) fn sum(terms: &[f64], count: usize, load: f64, kind: Kind) -> (f64, f64) {
    let cut = |count: usize, stretch: f64| euler(&terms[..count], load, stretch, kind);
    if count < FEWEST_TERMS {
        let value = if count == 1 { terms[0] } else { cut(count, 0.0) };
        let (better, error) = sum(terms, FEWEST_TERMS, load, kind);
        return (value, (value - better).abs() + error);
    }
    let last_term = (cut(count, 0.5) - cut(count - 1, 0.5)).abs();
    let spread = |value: f64| {
        STRETCHES
            .iter()
            .map(|&stretch| (cut(count, stretch) - value).abs())
            .fold(last_term, f64::max)
    };
    let plain = cut(count, if count > 4 { 0.5 } else { 0.0 });
    // Padé's form errs in other cases than the cut series does. A pole of its own can throw it far off.
    let rational = (count > 3)
        .then(|| pade(&terms[..count], load))
        .filter(|rational| (rational - plain).abs() <= 2.0 * spread(plain));
    let value = rational.map_or(plain, |rational| plain.midpoint(rational));
    // The sums may agree by accident, so the next power counts too.
    let size = if kind == Kind::Time { value } else { value.min(1.0 - value) }.abs();
    let next_power = size * load.powi(count as i32) * if count > 3 { 0.5 } else { 1.0 };
    (value, SAFETY * spread(value) + next_power)
}

fn euler(terms: &[f64], load: f64, stretch: f64, kind: Kind) -> f64 {
    let pole = f64::from(kind == Kind::Time);
    let mut rest: Vec<f64> = terms.windows(2).map(|pair| pair[1] - pole * pair[0]).collect();
    let (variable, mut power, mut sum) = (load / (1.0 + stretch * load), 1.0, terms[0]);
    while let Some(&first) = rest.first() {
        power *= variable;
        sum += first * power;
        rest = rest.windows(2).map(|pair| pair[1] + stretch * pair[0]).collect();
    }
    sum / (1.0 - pole * load)
}

/// With a denominator of degree 2.
fn pade(terms: &[f64], load: f64) -> f64 {
    let [.., a, b, c, d] = *terms else { return f64::NAN };
    let determinant = b * b - a * c;
    let (first, second) = ((a * d - b * c) / determinant, (c * c - b * d) / determinant);
    let earlier = |power: usize, by: usize| power.checked_sub(by).map_or(0.0, |power| terms[power]);
    let numerator = (0..terms.len() - 2).map(|power| {
        (terms[power] + first * earlier(power, 1) + second * earlier(power, 2))
            * load.powi(power as i32)
    });
    numerator.sum::<f64>() / (1.0 + first * load + second * load * load)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_is_exact_for_the_functions_that_it_fits() {
        // 1 / ((1 - x) (1 + x / 2))
        let (terms, exact) = ([1.0, 0.5, 0.75, 0.625, 0.6875], 1.0 / (0.6 * 1.2));
        assert!((euler(&terms, 0.4, 0.5, Kind::Time) - exact).abs() < 1e-12);
        assert!(
            (pade(&terms, 0.4) - exact).abs() < 1e-12
                && (pade(&terms[..4], 0.4) - exact).abs() < 1e-12
        );
    }
}
