//! Arithmetic on times that users write as decimals.
//!
//! As floats, three waits of 0.1 end after 0.3, and so on the wrong side of a stop, a sample or a bar. So the
//! engine rounds each sum of times to a short decimal if one lies within rounding error. That moves one random
//! time in several thousand, by its last few bits.

use crate::math::ROUNDER;

/// The powers of ten that a float holds exactly.
const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];
/// The most significant digits that a short decimal has. Eleven are enough for a trading day in microseconds.
const DIGITS: i64 = 11;
const TOLERANCE: f64 = 4.0 * f64::EPSILON;

/// Rounds `value` to a decimal of up to eleven significant digits, if one lies within rounding error. Otherwise it
/// returns `value` unchanged.
///
/// The engine applies it to waits, latencies and lifetimes. Use it where a plugin does its own arithmetic on
/// times.
///
/// ```
/// use tickwalk_engine::decimal;
///
/// assert_eq!(decimal(0.1 + 0.2), 0.3);
/// assert_eq!(decimal(0.3 / 0.1).floor(), 3.0);
/// assert_eq!(decimal(1.0 / 3.0), 1.0 / 3.0);
/// ```
#[inline]
pub fn decimal(value: f64) -> f64 {
    decimal_beside(value, value.abs())
}

/// Like [`decimal`], for a `value` that is a difference of two numbers. `size` is the larger of the two, which sets the
/// rounding error. It never rounds to zero.
#[inline]
pub(crate) fn decimal_beside(value: f64, size: f64) -> f64 {
    nearby(value, size).unwrap_or(value)
}

#[inline(always)]
fn nearby(value: f64, size: f64) -> Option<f64> {
    // 1233 / 4096 is the decimal logarithm of 2.
    let magnitude = (((size.to_bits() >> 52) as i64 - 1023) * 1233) >> 12;
    let power = *POWERS.get((DIGITS - 1 - magnitude) as usize)?;
    let scaled = value * power;
    let whole = (scaled + ROUNDER) - ROUNDER;
    if (scaled - whole).abs() > size * power * TOLERANCE {
        return None;
    }
    std::hint::cold_path();
    (whole != 0.0).then(|| whole / power)
}

/// The time after a wait. A later `now` never gives an earlier time.
#[inline]
pub(crate) fn after(now: f64, wait: f64) -> f64 {
    let sum = now + wait;
    nearby(sum, sum).filter(|&rounded| rounded > now && wait > 0.0).unwrap_or(sum)
}

/// Like [`after`], for something that must come before all else that is due then on paper. Sums that start from a random
/// `now` are not decimals, and so differ in their last digits. The time is then brought forward by more than that.
pub(crate) fn just_before(now: f64, wait: f64) -> f64 {
    let time = after(now, wait);
    let is_decimal = |time: f64| nearby(time, time) == Some(time);
    if now == 0.0 || (is_decimal(now) && is_decimal(time)) {
        time
    } else {
        (time * (1.0 - 1e-12)).max(now + wait * (1.0 - 1e-6))
    }
}

/// Like [`after`], for a wait that repeats. If `period` is a fraction such as 10/3, and `now` is a whole number of
/// thirds, the sum is exact. Where the two are no such fractions, it returns `None`.
pub(crate) fn after_period(now: f64, period: f64) -> Option<f64> {
    let parts = denominator(period)?;
    let (scaled, step) = (now * parts, (period * parts).round());
    let whole = scaled.round();
    ((scaled - whole).abs() <= scaled * TOLERANCE && whole < 1e13).then(|| (whole + step) / parts)
}

/// The denominator of a fraction that lies within rounding error of `value`, if there is one under a million. It is
/// found by continued fractions.
fn denominator(value: f64) -> Option<f64> {
    let (mut rest, mut before, mut parts) = (value, 0.0, 1.0);
    while parts < 1e6 {
        let scaled = value * parts;
        if (scaled - scaled.round()).abs() < scaled * TOLERANCE {
            return Some(parts);
        }
        rest = 1.0 / rest.fract();
        (before, parts) = (parts, rest.floor() * parts + before);
    }
    None
}

/// Whether the end of the wait, as [`after`] gives it, is at or before `time`. The rounding is skipped where it cannot
/// change the answer.
#[inline]
pub(crate) fn is_over(start: f64, wait: f64, time: f64) -> bool {
    let sum = start + wait;
    if (sum - time).abs() > 2.0 * TOLERANCE * sum.abs() {
        sum < time
    } else {
        after(start, wait) <= time
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_waits_add_up_as_they_do_on_paper() {
        for (digits, exponent) in [(1, -1), (7, -2), (3, -6), (125, -3), (11, -12), (9, 4)] {
            let on_paper =
                |count: u64| format!("{}e{exponent}", count * digits).parse::<f64>().unwrap();
            let mut now = 0.0;
            for count in 1..200_000 {
                now = after(now, on_paper(1));
                assert_eq!(now, on_paper(count));
            }
        }
    }

    #[test]
    fn fractions_add_up_to_whole_numbers() {
        for parts in [3, 6, 7, 9, 12, 30, 60] {
            let end = (0..parts * 5000).fold(0.0, |now, _| after(now, 1.0 / f64::from(parts)));
            assert_eq!(end, 5000.0, "{parts}");
        }
    }

    #[test]
    fn sums_keep_their_order_and_never_go_back() {
        for edge in [0.3, 1.0, 1024.0, 23_400.000_001] {
            for wait in [0.0, 1e-16 * edge, 3e-16 * edge, 0.1 * edge] {
                let start: f64 = (edge - wait) * (1.0 - 1e-14);
                let times: Vec<_> = std::iter::successors(Some(start), |now| Some(now.next_up()))
                    .take(200)
                    .collect();
                assert!(times.iter().map(|&now| after(now, wait)).is_sorted());
                assert!(
                    times
                        .iter()
                        .all(|&now| (now..=now + wait + 2e-15 * edge).contains(&after(now, wait)))
                );
            }
        }
    }
}
