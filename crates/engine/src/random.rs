//! Random streams, each named by the seed, the point, the replicate and what it is for.

use std::convert::Infallible;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng, TryRng};

/// A stream of random numbers (xoshiro256++). It works with everything in `rand` and `rand_distr`.
#[derive(Clone, Debug)]
pub struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// A stream for tests. In a run, the engine hands out the streams.
    pub fn from_seed(seed: u64) -> Stream {
        Key::new(seed).stream()
    }

    /// An exponential number with mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        self.sample(rand_distr::Exp1)
    }

    /// A normal number with mean 0 and variance 1.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.sample(rand_distr::StandardNormal)
    }
}

impl TryRng for Stream {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

/// A 128-bit hash of a path of numbers and names. It is fixed: changing it changes every result.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Key(u64, u64);

const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// SplitMix64's output function.
fn mix(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}

impl Key {
    pub fn new(seed: u64) -> Key {
        Key::default().with(seed)
    }

    pub fn named(parts: &[&str]) -> Key {
        parts.iter().fold(Key::default(), |key, part| {
            part.bytes().map(u64::from).fold(key.with(part.len() as u64), Key::with)
        })
    }

    pub fn with(self, number: u64) -> Key {
        let first = mix((self.0 ^ number).wrapping_add(GOLDEN));
        Key(mix(self.1.wrapping_add(first).wrapping_add(GOLDEN)), first)
    }

    pub fn and(self, other: Key) -> Key {
        self.with(other.0).with(other.1)
    }

    pub fn stream(self) -> Stream {
        let more = self.with(0);
        let mut seed = [0; 32];
        for (bytes, word) in seed.chunks_exact_mut(8).zip([self.0, self.1, more.0, more.1]) {
            bytes.copy_from_slice(&word.to_le_bytes());
        }
        Stream(Xoshiro256PlusPlus::from_seed(seed))
    }
}
