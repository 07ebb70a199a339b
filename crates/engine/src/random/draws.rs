//! The scheduler's random numbers, made in blocks by vector instructions.
//!
//! The instruction set is picked at run time. Every path does the same integer and IEEE operations in the
//! same order, and calls no system library, so all give the same bits.

use super::Key;

const LANES: usize = 8;
/// Eight rounds give the waits, and a ninth gives a byte for each of them.
const ROUNDS: usize = 8;
const BLOCK: usize = LANES * ROUNDS;

#[derive(Clone)]
pub(crate) struct Draws {
    /// Eight xoshiro256++ generators, word by word.
    state: [[u64; LANES]; 4],
    waits: [f64; BLOCK],
    bytes: [u8; BLOCK],
    used: usize,
}

impl Draws {
    pub fn new(key: Key) -> Draws {
        let mut seeds = key.stream();
        let state =
            std::array::from_fn(|_| std::array::from_fn(|_| rand::Rng::next_u64(&mut seeds)));
        Draws { state, waits: [0.0; BLOCK], bytes: [0; BLOCK], used: BLOCK }
    }

    /// A unit exponential number, and a uniform byte.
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
    #[allow(unsafe_code)]
    fn refill(&mut self) {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(enable = "avx512f")]
            fn with_avx512(draws: &mut Draws) {
                draws.fill();
            }
            #[target_feature(enable = "avx2")]
            fn with_avx2(draws: &mut Draws) {
                draws.fill();
            }
            if is_x86_feature_detected!("avx512f") {
                // SAFETY: the processor has the one feature that the function needs.
                return unsafe { with_avx512(self) };
            }
            if is_x86_feature_detected!("avx2") {
                // SAFETY: as above.
                return unsafe { with_avx2(self) };
            }
        }
        self.fill();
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

const ONE: u64 = 1f64.to_bits();
const FRACTION: u64 = (1 << 52) - 1;

/// The middle of one of 2^52 equal parts of (0, 1).
#[inline(always)]
fn uniform(word: u64) -> f64 {
    f64::from_bits(ONE | word >> 12) - (1.0 - f64::EPSILON / 2.0)
}

/// The logarithm of a number in (0, 1), without a branch or a table. With x = m 2^k and m near 1, it is
/// k ln 2 + 2 artanh((m - 1) / (m + 1)), whose series converges fast.
#[inline(always)]
fn ln(x: f64) -> f64 {
    const LOWEST_M: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const TWO_52: f64 = (1u64 << 52) as f64;
    let bits = x.to_bits().wrapping_add(ONE - LOWEST_M);
    let k = f64::from_bits(TWO_52.to_bits() | bits >> 52) - (TWO_52 + 1023.0);
    let m = f64::from_bits((bits & FRACTION).wrapping_add(LOWEST_M));
    let s = (m - 1.0) / (m + 1.0);
    let terms = [17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0];
    let series = terms.iter().fold(2.0 / 19.0, |sum, odd| sum * (s * s) + 2.0 / odd);
    k * std::f64::consts::LN_2 + s * series
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_logarithm_is_right_to_a_few_units_in_the_last_place() {
        let mut rng = crate::random::Stream::from_seed(1);
        for shift in (0..64).cycle().take(200_000) {
            let word = rng.next_u64() >> shift;
            for x in [uniform(word), uniform(!word), uniform(0), uniform(u64::MAX)] {
                assert!((ln(x) / x.ln() - 1.0).abs() < 4.0 * f64::EPSILON, "{x}");
            }
        }
    }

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
