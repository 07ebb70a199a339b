//! Functions without branches or tables, which the compiler can turn into vector instructions inside
//! [`Stream::fill_from_uniforms`](crate::Stream::fill_from_uniforms).
//!
//! They are right to a few units in the last place. They use only integer and IEEE arithmetic, and so give the same
//! bits on every processor.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

const ONE: u64 = 1f64.to_bits();
const FRACTION: u64 = (1 << 52) - 1;
const TWO_52: f64 = (1u64 << 52) as f64;
/// Adding this number to a float and subtracting it again rounds the float to a whole number, with no function call.
pub(crate) const ROUNDER: f64 = 1.5 * TWO_52;

/// The natural logarithm of a finite number of 1e-307 or more. For any other the result means nothing.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // With x = m 2^k and m near 1, ln x is k ln 2 + 2 artanh((m - 1) / (m + 1)), whose series converges fast.
    const LOWEST_M: u64 = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(ONE - LOWEST_M);
    let k = f64::from_bits(TWO_52.to_bits() | bits >> 52) - (TWO_52 + 1023.0);
    let m = f64::from_bits((bits & FRACTION).wrapping_add(LOWEST_M));
    let s = (m - 1.0) / (m + 1.0);
    let terms = [17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0];
    let series = terms.iter().fold(2.0 / 19.0, |sum, odd| sum * (s * s) + 2.0 / odd);
    k * LN_2 + s * series
}

/// The exponential function. It gives zero in place of a number below 2e-308.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // With x = k ln 2 + r and r near 0, e^x is 2^k e^r. ln 2 is split into a head and a tail, and the head has so few
    // bits that k times the head is exact.
    const LN_2_HEAD: f64 = f64::from_bits(LN_2.to_bits() & !0xFFFF_FFFF);
    const LN_2_TAIL: f64 = 4.749_325_039_031_672_6e-7;
    const FACTORIALS: [f64; 13] = [
        479_001_600.0,
        39_916_800.0,
        3_628_800.0,
        362_880.0,
        40_320.0,
        5040.0,
        720.0,
        120.0,
        24.0,
        6.0,
        2.0,
        1.0,
        1.0,
    ];
    let held = x.clamp(-708.0, 710.0);
    let shifted = held * LOG2_E + ROUNDER;
    let k = shifted - ROUNDER;
    let r = (held - k * LN_2_HEAD) - k * LN_2_TAIL;
    let series =
        FACTORIALS.iter().fold(1.0 / 6_227_020_800.0, |sum, factorial| sum * r + 1.0 / factorial);
    // 2^k itself would overflow a little before the result does.
    let half_power = f64::from_bits(shifted.to_bits().wrapping_add(1022) << 52);
    let value = (series + series) * half_power;
    if x < -708.0 { 0.0 } else { value }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_are_right_to_a_few_units_in_the_last_place() {
        let is_close = |ours: f64, theirs: f64| {
            ours == theirs || (ours / theirs - 1.0).abs() < 4.0 * f64::EPSILON
        };
        for step in 0..=400_000 {
            let share = f64::from(step) / 4e5;
            for x in [1415.0 * share - 706.0, share - 0.5, share.powi(40), -share.powi(40)] {
                assert!(is_close(exp(x), x.exp()), "{x}");
                assert!(is_close(ln(x.exp()), x.exp().ln()), "{x}");
            }
        }
    }

    #[test]
    fn the_exponential_overflows_and_underflows() {
        assert_eq!([f64::NEG_INFINITY, -1e300, -709.0].map(exp), [0.0; 3]);
        assert_eq!([f64::INFINITY, 1e300, 709.8].map(exp), [f64::INFINITY; 3]);
        assert!(exp(709.78).is_finite() && exp(-708.0).is_normal() && exp(f64::NAN).is_nan());
    }
}
