//! The Laplace transform of a survival function, by Filon's method: the function is replaced by pieces of polynomials,
//! whose transforms are exact however fast the exponential oscillates.

use num_complex::Complex64 as Complex;

/// A piece is accepted if its error is within this share of the function's value at its start, or if the error in its
/// area is within a hundredth of this share of the integral so far.
const TOLERANCE: f64 = 1e-8;
const MOST_PIECES: usize = 50_000;
/// A piece is left out of a transform once it is damped by a factor of e to this power.
const DAMPED: f64 = 45.0;

pub(super) struct Pieces(Vec<Piece>);

struct Piece {
    start: f64,
    width: f64,
    /// The polynomial's coefficients, lowest power first. Its variable is the distance from `start`, divided by
    /// `width`.
    coefficients: [f64; 5],
}

impl Piece {
    /// The piece that passes through five equally spaced values.
    fn through(start: f64, width: f64, mut values: [f64; 5]) -> Piece {
        for order in 1..5 {
            (order..5)
                .rev()
                .for_each(|at| values[at] = (values[at] - values[at - 1]) * 4.0 / order as f64);
        }
        for node in (0..4).rev() {
            (node..4).for_each(|at| values[at] -= values[at + 1] * node as f64 / 4.0);
        }
        Piece { start, width, coefficients: values }
    }

    fn at(&self, share: f64) -> f64 {
        self.coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * share + coefficient)
    }

    fn transform(&self, s: Complex) -> Complex {
        let z = s * self.width;
        let mut sum = Complex::ZERO;
        if z.norm_sqr() > 1.0 {
            // The integrals of x^k exp(-zx) from 0 to 1, each from the one before.
            let (end, inverse) = ((-z).exp(), z.finv());
            let mut moment = Complex::ZERO;
            for (power, coefficient) in (0..).zip(self.coefficients) {
                moment = (if power == 0 { Complex::ONE } else { moment * f64::from(power) } - end)
                    * inverse;
                sum += moment * coefficient;
            }
        } else {
            let (mut term, mut order) = (Complex::ONE, 1.0);
            while term.norm_sqr() > 1e-32 {
                sum += term
                    * (0..)
                        .zip(self.coefficients)
                        .map(|(power, c)| c / (order + f64::from(power)))
                        .sum::<f64>();
                (term, order) = (-term * z / order, order + 1.0);
            }
        }
        sum * (-s * self.start).exp() * self.width
    }
}

impl Pieces {
    /// Fits pieces to `survival`. Returns `None` if that function is missing anywhere, or has too many jumps.
    pub fn fit(survival: impl Fn(f64) -> Option<f64>) -> Option<Pieces> {
        let survival = |x: f64| survival(x).filter(|chance| (-1e-9..=1.0 + 1e-9).contains(chance));
        // The first piece ends far below the median of the values above zero.
        let (mut end, half) = (1.0, survival(f64::MIN_POSITIVE)? / 2.0);
        while end > 1e-280 && survival(end)? < half {
            end /= 16.0;
        }
        let (mut start, mut integral, mut pieces) = (0.0, 0.0, Vec::new());
        end *= 1e-9;
        while end < 1e300 && (start == 0.0 || start * survival(start)? > 1e-18 * integral) {
            let values = [0.0, 0.25, 0.5, 0.75, 1.0]
                .map(|share| survival((start + share * (end - start)).max(f64::MIN_POSITIVE)));
            let mut open = vec![(start, end - start, all_of(values)?)];
            while let Some((from, width, values)) = open.pop() {
                let piece = Piece::through(from, width, values);
                let shares = [0.125, 0.375, 0.625, 0.875];
                let between = all_of(shares.map(|share| survival(from + share * width)))?;
                let miss = shares
                    .iter()
                    .zip(between)
                    .map(|(&share, value)| (piece.at(share) - value).abs())
                    .fold(0.0, f64::max);
                if start == 0.0
                    || miss * width <= TOLERANCE * (values[0] * width).max(0.01 * integral)
                {
                    integral += width * values[2];
                    pieces.push(piece);
                } else {
                    let ([a, b, c, d, e], [ab, bc, cd, de]) = (values, between);
                    open.extend([
                        (from + width / 2.0, width / 2.0, [c, cd, d, de, e]),
                        (from, width / 2.0, [a, ab, b, bc, c]),
                    ]);
                }
                if pieces.len() > MOST_PIECES {
                    return None;
                }
            }
            // Times this far beyond any run need no care, and a power tail goes on for hundreds of doublings.
            (start, end) = (end, if end > 1e100 { f64::INFINITY } else { 2.0 * end });
        }
        Some(Pieces(pieces))
    }

    pub fn transform(&self, s: Complex) -> Complex {
        self.0
            .iter()
            .take_while(|piece| piece.start * s.re < DAMPED)
            .map(|piece| piece.transform(s))
            .sum()
    }
}

fn all_of<const N: usize>(values: [Option<f64>; N]) -> Option<[f64; N]> {
    values.iter().all(Option::is_some).then(|| values.map(Option::unwrap_or_default))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smooth_kinked_and_jumping_functions_get_their_transforms() {
        type Case = (fn(f64) -> f64, fn(Complex) -> Complex);
        let cases: [Case; 3] = [
            (|x| (-x / 300.0).exp(), |s| 300.0 / (1.0 + 300.0 * s)),
            (|x| (1.0 - x / 0.7).max(0.0), |s| (1.0 - (1.0 - (-0.7 * s).exp()) / (0.7 * s)) / s),
            (|x| f64::from(x < 3.3), |s| (1.0 - (-3.3 * s).exp()) / s),
        ];
        for (survival, exact) in cases {
            let pieces = Pieces::fit(|x| Some(survival(x))).unwrap();
            for s in [(1e-3, 0.0), (0.01, 0.2), (0.5, 9.0), (3.0, 4000.0)]
                .map(|(re, im)| Complex::new(re, im))
            {
                assert!((pieces.transform(s) / exact(s) - 1.0).norm() < 1e-6, "{s}");
            }
        }
    }
}
