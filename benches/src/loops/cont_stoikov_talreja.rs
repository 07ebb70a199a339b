//! Cont, Stoikov and Talreja's book at the manual's rates. Orders have ids and queue in time, cancels are thinned,
//! and waits are drawn in blocks.

use std::hint::select_unpredictable;

use rand::Rng;
use tickwalk::engine::Stream;
use tickwalk::engine::math::ln;

pub const LIMIT_RATES: [f64; 5] = [1.85, 1.51, 1.09, 0.88, 0.77];
pub const CANCEL_RATES: [f64; 5] = [0.71, 0.81, 0.68, 0.56, 0.47];
pub const MARKET_RATE: f64 = 0.94;
const HIGHEST_CANCEL_RATE: f64 = CANCEL_RATES[1];
/// An ask's rank is its price, and a bid's is this less its price, so that the lowest is the best.
const RANKS: usize = 1 << 17;
const ORDERS: usize = 1 << 10;
const BLOCK: usize = 256;

#[derive(Clone, Copy, Default)]
struct Order {
    id: u64,
    /// Its side times [`RANKS`], plus its rank.
    queue: usize,
    /// Its place in [`Book::slots`].
    place: usize,
}

struct Book {
    orders: [Order; ORDERS],
    /// The next and the last link of each ring. The orders come first, and then a head for each queue.
    links: Vec<[u32; 2]>,
    /// Those of resting orders, and then the free ones.
    slots: [usize; ORDERS],
    occupied: Vec<u64>,
    counts: [usize; 2],
    /// An empty side keeps its last.
    best: [usize; 2],
}

impl Book {
    #[inline(always)]
    fn add(&mut self, side: usize, rank: usize, id: u64) {
        let (place, queue) = (self.counts[0] + self.counts[1], side * RANKS + rank);
        let (slot, head) = (self.slots[place] % ORDERS, ORDERS + queue);
        let tail = std::mem::replace(&mut self.links[head][1], slot as u32);
        (self.orders[slot], self.links[slot]) = (Order { id, queue, place }, [head as u32, tail]);
        self.links[tail as usize][0] = slot as u32;
        self.occupied[queue / 64] |= 1 << (queue % 64);
        self.best[side] =
            select_unpredictable(self.counts[side] == 0, rank, rank.min(self.best[side]));
        self.counts[side] += 1;
    }

    /// Returns its id.
    #[inline(always)]
    fn remove(&mut self, slot: usize) -> u64 {
        let (Order { id, queue, place }, [next, last]) =
            (self.orders[slot % ORDERS], self.links[slot]);
        (self.links[last as usize][0], self.links[next as usize][1]) = (next, last);
        self.occupied[queue / 64] ^= u64::from(next == last) << (queue % 64);
        let side = queue / RANKS % 2;
        self.counts[side] -= 1;
        let end = (self.counts[0] + self.counts[1]) % ORDERS;
        self.orders[self.slots[end] % ORDERS].place = place;
        self.slots.swap(place % ORDERS, end);
        if self.counts[side] > 0 {
            let mut word = (side * RANKS + self.best[side]) / 64;
            while self.occupied[word] == 0 {
                word += 1;
            }
            self.best[side] = 64 * word % RANKS + self.occupied[word].trailing_zeros() as usize;
        }
        id
    }
}

/// Returns the time that `events` events took, their trades, and a sum over the ids that left the book.
pub fn run(events: u64) -> (f64, u64, u64) {
    let mut book = Book {
        orders: [Order::default(); ORDERS],
        links: (0..(ORDERS + 2 * RANKS) as u32).map(|link| [link; 2]).collect(),
        slots: std::array::from_fn(|slot| slot),
        occupied: vec![0; 2 * RANKS / 64],
        counts: [0; 2],
        best: [RANKS / 2; 2],
    };
    let sums: [f64; 5] = std::array::from_fn(|at| 2.0 * LIMIT_RATES[..=at].iter().sum::<f64>());
    let steady = sums[4] + 2.0 * MARKET_RATE;
    let (mut rng, mut waits, mut steps) = (Stream::from_seed(1), [0.0; BLOCK], 0);
    let (mut now, mut done, mut trades, mut checksum) = (0.0, 0, 0, 0);
    while done < events {
        if steps % BLOCK == 0 {
            rng.fill_from_uniforms(
                &mut waits,
                #[inline(always)]
                |[u]| -ln(u),
            );
        }
        let (word, resting) = (rng.next_u64(), book.counts[0] + book.counts[1]);
        let rate = steady + HIGHEST_CANCEL_RATE * resting as i32 as f64;
        let (side, choice) =
            (word as usize % 2, (word >> 11) as i64 as f64 / (1u64 << 53) as f64 * rate);
        now += waits[steps % BLOCK] / rate;
        steps += 1;
        if choice < sums[4] {
            let behind = sums[..4].iter().filter(|&&sum| choice >= sum).count();
            done += 1;
            book.add(side, RANKS - book.best[side ^ 1] + 1 + behind, done);
        } else if choice >= steady {
            let number = (choice - steady) * (1.0 / HIGHEST_CANCEL_RATE);
            let place = (number as i32).min(resting as i32 - 1);
            let slot = book.slots[place as usize % ORDERS];
            let queue = book.orders[slot % ORDERS].queue;
            let behind =
                (queue % RANKS + book.best[(queue / RANKS % 2) ^ 1]).saturating_sub(RANKS + 1);
            if (number - f64::from(place)) * HIGHEST_CANCEL_RATE < CANCEL_RATES[behind.min(4)] {
                checksum += book.remove(slot);
                done += 1;
            }
        } else if book.counts[side] > 0 {
            checksum +=
                book.remove(book.links[ORDERS + side * RANKS + book.best[side]][0] as usize);
            (done, trades) = (done + 1, trades + 1);
        }
    }
    (now, trades, checksum)
}
