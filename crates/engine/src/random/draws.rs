//! The scheduler's random numbers, made in blocks by vector instructions.

use super::Key;
use super::vectors::{uniform, with_vectors};
use crate::math::ln;

const LANES: usize = 8;
/// Eight rounds give the waits, and a ninth gives a byte for each of them.
const ROUNDS: usize = 8;
const BLOCK: usize = LANES * ROUNDS;

#[derive(Clone)]
pub(crate) struct Draws {
    /// The states of eight xoshiro256++ generators. Each row holds the same word of all eight.
    state: [[u64; LANES]; 4],
    waits: [f64; BLOCK],
    bytes: [u8; BLOCK],
    used: usize,
}

impl Draws {
    pub fn new(key: Key) -> Draws {
        let mut draws =
            Draws { state: [[0; LANES]; 4], waits: [0.0; BLOCK], bytes: [0; BLOCK], used: BLOCK };
        draws.seed(key);
        draws
    }

    /// Starts again, as `new` would.
    pub fn seed(&mut self, key: Key) {
        let mut seeds = key.stream();
        self.state.as_flattened_mut().fill_with(|| rand::Rng::next_u64(&mut seeds));
        self.used = BLOCK;
    }

    /// An exponential number with mean 1, and a uniform byte.
    #[inline(always)]
    pub fn next(&mut self) -> (f64, u8) {
        let mut at = self.used;
        if at >= BLOCK {
            self.refill();
            at = 0;
        }
        self.used = at + 1;
        (self.waits[at], self.bytes[at])
    }

    #[cold]
    fn refill(&mut self) {
        with_vectors(
            #[inline(always)]
            || self.fill(),
        );
    }

    #[inline(always)]
    fn fill(&mut self) {
        let mut words = [[0; LANES]; ROUNDS + 1];
        let [a, b, c, d] = &mut self.state;
        for lane in 0..LANES {
            let mut state = [a[lane], b[lane], c[lane], d[lane]];
            words.iter_mut().for_each(|round| round[lane] = xoshiro(&mut state));
            [a[lane], b[lane], c[lane], d[lane]] = state;
        }
        for (wait, &word) in self.waits.iter_mut().zip(words.as_flattened()) {
            *wait = -ln(uniform(word));
        }
        self.bytes.copy_from_slice(words[ROUNDS].map(u64::to_le_bytes).as_flattened());
    }
}

#[inline(always)]
fn xoshiro([a, b, c, d]: &mut [u64; 4]) -> u64 {
    let (word, shifted) = (a.wrapping_add(*d).rotate_left(23).wrapping_add(*a), *b << 17);
    *c ^= *a;
    *d ^= *b;
    *b ^= *c;
    *a ^= *d;
    (*c, *d) = (*c ^ shifted, d.rotate_left(45));
    word
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn each_lane_is_the_library_generator() {
        let mut state = [1, 2, 3, 4];
        let mut library = Xoshiro256PlusPlus::from_seed(
            state.map(u64::to_le_bytes).as_flattened().try_into().unwrap(),
        );
        (0..100).for_each(|_| assert_eq!(xoshiro(&mut state), library.next_u64()));
    }

    #[test]
    fn the_vector_path_gives_the_plain_one_s_bits() {
        let [mut vector, mut plain] = [(); 2].map(|()| Draws::new(Key::new(1)));
        for _ in 0..1000 {
            vector.refill();
            plain.fill();
            assert_eq!((vector.waits, vector.bytes), (plain.waits, plain.bytes));
        }
    }
}
