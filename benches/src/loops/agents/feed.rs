//! The market's recent past, which is all that a trader with latency can see.

/// The records kept. They span several units of time, and a latency is rarely above one.
const KEPT: usize = 256;

pub struct Feed<T> {
    times: [f64; KEPT],
    records: [T; KEPT],
    newest: usize,
}

impl<T: Copy> Feed<T> {
    pub fn new(opening: T) -> Self {
        Feed { times: [f64::NEG_INFINITY; KEPT], records: [opening; KEPT], newest: 0 }
    }

    #[inline(always)]
    pub fn publish(&mut self, now: f64, record: T) {
        self.newest = (self.newest + 1) % KEPT;
        (self.times[self.newest], self.records[self.newest]) = (now, record);
    }

    pub fn aged(&self, age: usize) -> &T {
        &self.records[(self.newest + KEPT - age) % KEPT]
    }

    /// How many records have yet to reach a trader with this latency. It counts `STRIDE` at a time,
    /// since the processor cannot predict where a search by single steps would stop.
    #[inline(always)]
    pub fn unseen<const STRIDE: usize>(&self, now: f64, latency: f64) -> usize {
        // Adding, as `Account::settle` does, shows a trade at the very time that its report is due.
        let is_unseen = |age| self.times[(self.newest + KEPT - age) % KEPT] + latency > now;
        for start in (0..KEPT).step_by(STRIDE) {
            let unseen = (0..STRIDE).filter(|age| is_unseen(start + age)).count();
            if unseen < STRIDE {
                return start + unseen;
            }
        }
        panic!("a latency of {latency} reaches back past the {KEPT} records that are kept")
    }
}
