//! Random streams, each named by the seed, the point, the replicate and what it is for, and ways to draw
//! from them.

mod ahead;
mod draws;
mod vectors;
mod weights;

use std::convert::Infallible;
use std::sync::{Arc, Weak};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng, TryRng};

use ahead::Ahead;
pub(crate) use draws::Draws;
pub(crate) use weights::{Alias, Slots, Tree, Weights};

/// A stream of random numbers (xoshiro256++). It works with everything in `rand` and `rand_distr`.
#[derive(Clone, Debug)]
pub struct Stream(Xoshiro256PlusPlus, Option<Box<Extras>>);

/// State that only a few streams need.
#[derive(Clone, Debug, Default)]
struct Extras {
    /// For each key of `next_of_batch`: the key, its last batch of numbers, and how many of them are used.
    batches: Vec<(usize, Vec<f64>, usize)>,
    tag: Arc<()>,
    draws_ahead: bool,
    ahead: Vec<Ahead>,
}

impl Stream {
    /// A stream for tests. In a run, the engine hands out the streams.
    pub fn from_seed(seed: u64) -> Stream {
        Key::new(seed).stream()
    }

    /// Returns a handle that is alive for as long as the stream is. It shows whether a plugin that was given the stream
    /// has kept it.
    pub(crate) fn tag(&mut self) -> Weak<()> {
        Arc::downgrade(&self.1.get_or_insert_default().tag)
    }

    /// An exponential number with mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        self.sample(rand_distr::Exp1)
    }

    /// A whole number from `low` to `high`, each as likely. It is a leaner `random_range`, by Lemire's
    /// method.
    ///
    /// # Panics
    /// If `low` is above `high`.
    #[inline(always)]
    pub fn between(&mut self, low: i64, high: i64) -> i64 {
        assert!(low <= high, "the range of a draw is empty");
        let count = high.wrapping_sub(low).wrapping_add(1) as u64;
        let scaled = u128::from(self.0.next_u64()) * u128::from(count);
        if scaled as u64 <= count.wrapping_sub(1) {
            // Rare, and the only case in which the product could be biased.
            return self.between_exactly(low, count, scaled);
        }
        low.wrapping_add((scaled >> 64) as i64)
    }

    #[cold]
    fn between_exactly(&mut self, low: i64, count: u64, mut scaled: u128) -> i64 {
        let Some(threshold) = count.wrapping_neg().checked_rem(count) else {
            return self.0.next_u64() as i64;
        };
        while (scaled as u64) < threshold {
            scaled = u128::from(self.0.next_u64()) * u128::from(count);
        }
        low.wrapping_add((scaled >> 64) as i64)
    }

    /// Makes each value from `N` uniform numbers, which lie strictly between 0 and 1. It is for
    /// [`LawPlugin::fill`](crate::LawPlugin::fill).
    ///
    /// Several values are made at once, by vector instructions, if `make` is marked `#[inline(always)]` and keeps to
    /// arithmetic and [`math`](crate::math).
    #[inline]
    pub fn fill_from_uniforms<const N: usize>(
        &mut self,
        values: &mut [f64],
        make: impl Fn([f64; N]) -> f64,
    ) {
        const BLOCK: usize = 64;
        let mut words = [[0; BLOCK]; N];
        for block in values.chunks_mut(BLOCK) {
            for at in 0..block.len() {
                words.iter_mut().for_each(|row| row[at] = self.0.next_u64());
            }
            vectors::with_vectors(
                #[inline(always)]
                || {
                    for (at, value) in (0..BLOCK).zip(block) {
                        *value = make(std::array::from_fn(|row| vectors::uniform(words[row][at])));
                    }
                },
            );
        }
    }

    /// The next number from a generator that is too slow to call for each number, such as one in Python. The stream
    /// keeps a batch of numbers under `key`. When that batch is used up, `draw` is given a seed and a count, and
    /// returns the next batch.
    ///
    /// # Panics
    /// If `draw` returns no numbers.
    pub fn next_of_batch(&mut self, key: usize, draw: impl FnOnce(u64, usize) -> Vec<f64>) -> f64 {
        let batches = &mut self.1.get_or_insert_default().batches;
        let index = batches.iter().position(|batch| batch.0 == key).unwrap_or_else(|| {
            batches.push((key, Vec::new(), 0));
            batches.len() - 1
        });
        let (_, numbers, used) = &mut batches[index];
        if *used == numbers.len() {
            // Batches start small, since many runs need only a few numbers.
            (*numbers, *used) =
                (draw(self.0.next_u64(), (4 * numbers.len()).clamp(256, 16_384)), 0);
        }
        *used += 1;
        numbers[*used - 1]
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

/// 2^64 divided by the golden ratio.
pub(crate) const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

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
        Stream(Xoshiro256PlusPlus::from_seed(seed), None)
    }
}

/// Random numbers that are looked up, not drawn in turn: one for each agent at each instant.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Lots(u64);

impl Lots {
    pub fn new(run: Key) -> Lots {
        Lots(run.with(3).0)
    }

    #[inline]
    pub fn of(self, agent: u32, time: f64) -> u64 {
        mix((self.0 ^ time.to_bits()).wrapping_add(GOLDEN.wrapping_mul(agent.into())))
    }
}
