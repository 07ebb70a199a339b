//! A small model that stands in for a large chain at all times.
//!
//! Inverting a transform takes thousands of complex solves. So the chain is first projected on a *rational Krylov space*: the
//! span of a few dozen real solves, at shifts that range from its slowest rate to its fastest. The space grows until the
//! model's answers stop changing.

use nalgebra::{DMatrix, DVector};
use tickwalk_engine::Complex;

use super::krylov::{add, dot};
use super::{Barriers, Process};

/// The space takes 8 bytes for each state and vector.
pub(crate) const MOST_STATES: usize = 200_000;
const MOST_VECTORS: usize = 200;
/// Between neighbouring shifts.
const RATIO: f64 = 6.0;
const TOLERANCE: f64 = 2e-7;

/// The course of some sums over the chain's states.
pub(crate) struct Reduced {
    /// The transpose of the generator, as a Hessenberg matrix. The start is the first unit vector.
    generator: DMatrix<f64>,
    /// A column for each sum, with what each coordinate adds to it.
    sums: DMatrix<f64>,
}

impl Reduced {
    /// The coordinates `(I - zA)^-1` times the start, by Hyman's method.
    pub fn resolve(&self, z: Complex) -> Vec<Complex> {
        let (size, u) = (self.generator.nrows(), z.finv());
        // What each row lacks, given the coordinates so far.
        let (mut x, mut rows) = (vec![Complex::ZERO; size], vec![Complex::ZERO; size]);
        let mut next = Complex::ONE;
        for at in (0..size).rev() {
            if next.l1_norm() > 1e50 {
                let scale = 1.0 / next.l1_norm();
                x.iter_mut().chain(&mut rows).chain([&mut next]).for_each(|value| *value *= scale);
            }
            x[at] = next;
            let column = &self.generator.as_slice()[at * size..][..=at];
            rows.iter_mut().zip(column).for_each(|(row, entry)| *row -= next * entry);
            rows[at] += u * next;
            next = if at > 0 { rows[at] / self.generator[(at, at - 1)] } else { u.fdiv(rows[0]) };
        }
        x.iter().map(|x| x * next).collect()
    }

    /// The coordinates after so many firings of a clock with this rate.
    pub fn after(&self, firings: usize, rate: f64) -> Vec<f64> {
        let start = DVector::from_fn(self.generator.nrows(), |row, _| f64::from(row == 0));
        (0..firings).fold(start, |x, _| &self.generator * &x / rate + x).data.into()
    }

    /// The sums, for these coordinates.
    pub fn read(&self, coordinates: &[f64]) -> Vec<f64> {
        self.sums
            .column_iter()
            .map(|column| column.iter().zip(coordinates).map(|(a, b)| a * b).sum())
            .collect()
    }

    /// A chance that falls at this rate.
    pub fn decay(rate: f64) -> Reduced {
        Reduced { generator: DMatrix::repeat(1, 1, -rate), sums: DMatrix::repeat(1, 1, 1.0) }
    }

    /// The real and imaginary parts of the sums' transforms, near the imaginary axis where they are hardest to get.
    fn probe(&self, rates: impl Iterator<Item = f64>) -> Vec<Vec<f64>> {
        let at = |rate: f64| {
            let x = self.resolve(Complex::new(0.1 * rate, rate).finv());
            let (real, imaginary): (Vec<f64>, Vec<f64>) = x.iter().map(|x| (x.re, x.im)).unzip();
            [self.read(&real), self.read(&imaginary)].concat()
        };
        rates.map(at).collect()
    }
}

/// An orthonormal basis, and the generator in it.
struct Space<'a> {
    process: &'a Process,
    barriers: Barriers,
    /// Each state's weight in the inner product.
    weights: Vec<f64>,
    /// The long-run law, if vectors are to add up to zero.
    long_run: Option<&'a [f64]>,
    basis: Vec<Vec<f64>>,
    /// The basis times the generator.
    images: Vec<Vec<f64>>,
    projected: DMatrix<f64>,
}

impl<'a> Space<'a> {
    fn new(process: &'a Process, long_run: Option<&'a [f64]>, weights: Vec<f64>) -> Space<'a> {
        let barriers = if long_run.is_some() { Barriers::Ignore } else { Barriers::End };
        Space {
            process,
            barriers,
            weights,
            long_run,
            basis: Vec::new(),
            images: Vec::new(),
            projected: DMatrix::zeros(0, 0),
        }
    }

    fn weighted(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().zip(&self.weights).map(|(value, weight)| value * weight).collect()
    }

    /// Returns the length of what the vector adds, or nothing if the space already has it.
    fn extend(&mut self, mut vector: Vec<f64>) -> Option<f64> {
        let before = dot(&vector, &self.weighted(&vector)).sqrt();
        // Once more, for what rounding has left.
        for _ in 0..2 {
            let total: f64 = vector.iter().sum();
            self.long_run.inspect(|long_run| add(&mut vector, -total, long_run));
            let weighted = self.weighted(&vector);
            self.basis.iter().for_each(|other| add(&mut vector, -dot(other, &weighted), other));
        }
        let length = Some(dot(&vector, &self.weighted(&vector)).sqrt())
            .filter(|&length| length > 1e-12 * before)?;
        vector.iter_mut().for_each(|value| *value /= length);
        let (last, image) = (self.basis.len(), self.process.apply(&vector, self.barriers));
        let (own, of_image) = (self.weighted(&vector), self.weighted(&image));
        self.basis.push(vector);
        self.images.push(image);
        self.projected.resize_mut(last + 1, last + 1, 0.0);
        for other in 0..=last {
            self.projected[(other, last)] = dot(&self.basis[other], &of_image);
            self.projected[(last, other)] = dot(&own, &self.images[other]);
        }
        Some(length)
    }

    /// Adds a solve at each shift. Returns whether any was new, or nothing if one fails or the space is too large.
    fn grow(&mut self, shifts: impl Iterator<Item = f64>) -> Option<bool> {
        let size = self.basis.len();
        for shift in shifts {
            if self.basis.len() >= MOST_VECTORS || self.process.control.is_interrupted() {
                return None;
            }
            self.extend(self.process.solve(shift, self.barriers, self.basis.last()?)?);
        }
        Some(self.basis.len() > size)
    }

    fn model(&self, length: f64, sums: impl Fn(&[f64]) -> Vec<f64>) -> Reduced {
        // Householder's reduction leaves the first vector alone.
        let (rotation, generator) = self.projected.clone().hessenberg().unpack();
        let sums: Vec<_> = self.basis.iter().map(|vector| sums(vector)).collect();
        let sums = rotation.transpose()
            * DMatrix::from_fn(sums.len(), sums[0].len(), |vector, sum| length * sums[vector][sum]);
        let size = (1..generator.nrows())
            .find(|&at| generator[(at, at - 1)].abs() < 1e-100)
            .unwrap_or(generator.nrows());
        Reduced {
            generator: generator.view((0, 0), (size, size)).into(),
            sums: sums.rows(0, size).into(),
        }
    }
}

impl Process {
    /// About the rate at which the price diffuses across the market.
    fn slow_rate(&self) -> f64 {
        (self.auction.window as f64 / self.auction.prices as f64).powi(2)
    }

    /// The model of some `sums` from this `start`, in which no mode is much slower than `slowest`.
    fn reduce(
        &self,
        start: Vec<f64>,
        long_run: Option<&[f64]>,
        slowest: f64,
        sums: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Option<Reduced> {
        let fastest = self.nodes.iter().map(|node| node.rate).fold(slowest, f64::max);
        let ratio = RATIO.max((fastest / slowest).powf(1.0 / 20.0));
        let rates = |first: f64, ratio: f64| {
            std::iter::successors(Some(first), move |rate| Some(rate * ratio))
                .take_while(move |&rate| rate <= RATIO * fastest)
        };
        let mut space = Space::new(self, long_run, vec![1.0; self.len()]);
        let Some(length) = space.extend(start.clone()).filter(|&length| length > 1e-12) else {
            return Some(Reduced {
                sums: DMatrix::zeros(1, sums(&start).len()),
                ..Reduced::decay(1.0)
            });
        };
        let mut before: Vec<Vec<f64>> = Vec::new();
        // Each round's shifts fall between those of the rounds before.
        for round in 0.. {
            let has_grown = space
                .grow(rates(slowest * ratio.powf((f64::from(round) * 0.382).fract()), ratio))?;
            let mut model = space.model(length, &sums);
            let probes = model.probe(rates(slowest / 100.0, ratio.sqrt()));
            let is_steady = |(now, before): (&Vec<f64>, &Vec<f64>)| {
                now.iter().zip(before).map(|(a, b)| (a - b).abs()).sum::<f64>() < TOLERANCE
            };
            if !has_grown || round > 0 && probes.iter().zip(&before).all(is_steady) {
                model.generator *= self.auction.limit_total();
                return Some(model);
            }
            before = probes;
        }
        None
    }

    /// The chance that no barrier has been reached, given the mean time to one.
    pub fn survival(&self, mean: f64) -> Option<Reduced> {
        let slowest = 0.5 / (mean * self.auction.limit_total());
        self.reduce(self.start.clone(), None, slowest, |vector| vec![vector.iter().sum()])
    }

    /// Each price's chance, less its chance in the long run.
    pub fn deviation(&self, long_run: &[f64]) -> Option<Reduced> {
        self.reduce(self.start.clone(), Some(long_run), self.slow_rate(), |vector| {
            self.by_price(vector)
        })
    }

    /// The rate at which the slowest mode decays, if it can be told from the next. The start may lack that mode, so this
    /// needs a space of its own. Without the weights, a drift would make the eigenvalues hang on rounding.
    pub fn gap(&self, long_run: &[f64]) -> Option<f64> {
        let least = if self.reach.is_some() { 1e-250 } else { 1e-11 };
        let weights: Vec<f64> = long_run.iter().map(|share| 1.0 / share.max(least)).collect();
        let mut rng = tickwalk_engine::Stream::from_seed(0);
        let start =
            weights.iter().map(|weight| (rng.exponential() - 1.0) / weight.sqrt()).collect();
        let mut space = Space::new(self, Some(long_run), weights);
        space.extend(start)?;
        let mut before = self.slow_rate();
        loop {
            let has_grown =
                space.grow(std::iter::repeat_n(before.clamp(1e-6 * self.slow_rate(), 1.0), 6))?;
            let modes =
                space.projected.clone().try_schur(f64::EPSILON, 10_000)?.complex_eigenvalues();
            let gap =
                modes.iter().map(|mode| -mode.re).reduce(f64::min).filter(|&gap| gap > 0.0)?;
            if !has_grown || (gap / before - 1.0).abs() < 1e-7 {
                return Some(gap * self.auction.limit_total());
            }
            before = gap;
        }
    }
}
