//! The paper's auction with Weibull waits between each side's limit orders. Orders have ids and queue in time, and
//! numbers are drawn in blocks.

use std::hint::select_unpredictable;

use rand::Rng;
use tickwalk::engine::Stream;
use tickwalk::engine::math::{exp, ln};

const HIGHEST: usize = 50;
const WINDOW: usize = 5;
/// No queue grows this long at the benchmark's traffic.
const LONGEST: usize = 256;
const BLOCK: usize = 256;

/// Returns the time that `events` events took, and a sum over the trades' ids.
pub fn run(shape: f64, scale: f64, events: u64) -> (f64, u64) {
    let mut rng = Stream::from_seed(1);
    // A bid's rank is 51 less its price, and an ask's is its price, so that the lowest is the best.
    let mut queues = vec![[0u64; LONGEST]; 128];
    let (mut starts, mut ends, mut occupied) = ([0u8; 128], [0u8; 128], [0u64; 2]);
    let (mut waits, mut renewals, mut renewed) = ([0.0; BLOCK], [0.0; BLOCK], 0);
    let (mut now, mut due, mut last, mut checksum) = (0.0, [0.0; 2], [26, 25], 0);
    let power = 1.0 / shape;
    for event in 0..events {
        if (event as usize).is_multiple_of(BLOCK) {
            rng.fill_from_uniforms(
                &mut waits,
                #[inline(always)]
                |[u]| -ln(u),
            );
        }
        let (word, [bids, asks]) = (rng.next_u64(), occupied.map(|ranks| usize::from(ranks != 0)));
        let market_order =
            now + waits[event as usize % BLOCK] * [1e300, 1.0, 0.5, 0.0][(bids + asks) % 4];
        let side = usize::from(due[1] < due[0]);
        if market_order < due[side] {
            let side = asks & (word as usize | !bids);
            let rank = occupied[side].trailing_zeros() as usize % 64;
            let queue = 64 * side + rank;
            checksum += queues[queue][usize::from(starts[queue])];
            starts[queue] = starts[queue].wrapping_add(1);
            occupied[side] ^= u64::from(starts[queue] == ends[queue]) << rank;
            (now, last[side], last[side ^ 1]) = (market_order, rank, HIGHEST + 1 - rank);
            continue;
        }
        if renewed % BLOCK == 0 {
            rng.fill_from_uniforms(
                &mut renewals,
                #[inline(always)]
                move |[u]| scale * exp(power * ln(-ln(u))),
            );
        }
        now = due[side];
        due[side] += renewals[renewed % BLOCK];
        renewed += 1;
        let opposite = occupied[side ^ 1];
        let quote = (HIGHEST + 1).wrapping_sub(opposite.trailing_zeros() as usize);
        let anchor = select_unpredictable(opposite != 0, quote, last[side]);
        let lowest = anchor + usize::from(opposite != 0);
        let count = (anchor + WINDOW).min(HIGHEST) + 1 - lowest;
        if count > 0 {
            let rank = (lowest + (((word >> 32) * count as u64) >> 32) as usize) % 64;
            let queue = 64 * side + rank;
            queues[queue][usize::from(ends[queue])] = event;
            ends[queue] = ends[queue].wrapping_add(1);
            occupied[side] |= 1 << rank;
        }
    }
    (now, checksum)
}
