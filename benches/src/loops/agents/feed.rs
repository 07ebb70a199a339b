//! The market's recent past, which is all that a trader with latency can see.

use super::book::{BUY, Front, NO_RANK, SELL, mirror};

/// The snapshots kept. They span several units of time, and a latency is rarely above one.
const KEPT: usize = 256;

#[derive(Clone, Copy)]
pub struct Snapshot {
    pub fronts: [Front; 2],
    pub last_price: i32,
}

impl Snapshot {
    /// Halfway between a bid and an ask of these ranks, or the last price if either is missing.
    pub fn mid_or_last(&self, ranks: [i32; 2]) -> f64 {
        if ranks.contains(&NO_RANK) {
            return self.last_price.into();
        }
        0.5 * f64::from(mirror(BUY, ranks[BUY]) + ranks[SELL])
    }
}

pub struct Feed {
    times: [f64; KEPT],
    snapshots: [Snapshot; KEPT],
    newest: usize,
}

impl Feed {
    pub fn new(opening: Snapshot) -> Feed {
        Feed { times: [f64::NEG_INFINITY; KEPT], snapshots: [opening; KEPT], newest: 0 }
    }

    #[inline(always)]
    pub fn publish(&mut self, now: f64, snapshot: Snapshot) {
        self.newest = (self.newest + 1) % KEPT;
        (self.times[self.newest], self.snapshots[self.newest]) = (now, snapshot);
    }

    /// The market as a trader with this latency sees it. It counts `STRIDE` snapshots at a time,
    /// since the processor cannot predict where a search by single steps would stop.
    #[inline(always)]
    pub fn seen<const STRIDE: usize>(&self, now: f64, latency: f64) -> &Snapshot {
        // Adding, as `Account::settle` does, shows a trade at the very time that its report is due.
        let is_unseen = |age| self.times[(self.newest + KEPT - age) % KEPT] + latency > now;
        for start in (0..KEPT).step_by(STRIDE) {
            let unseen = (0..STRIDE).filter(|age| is_unseen(start + age)).count();
            if unseen < STRIDE {
                return &self.snapshots[(self.newest + KEPT - start - unseen) % KEPT];
            }
        }
        panic!("a latency of {latency} reaches back past the {KEPT} snapshots that are kept")
    }
}
