//! The order of timed events.

/// Things that are due at the same instant happen in the order of these kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precedence {
    /// First, so that an order is already dead at its expiry, and a trader already gone at the end of its lifetime.
    Expiry,
    /// A rule's wake-up. An auction's call that begins or ends at an instant does so before any order of that instant.
    Rule,
    /// Before actions, so that a trader that acts has heard of all that its view of the market shows.
    Notice,
    Action,
    /// Last, so that a timed system sees all that happens at its instant.
    System,
}

/// A place in the order of timed events, as one integer. From the highest bits down, it holds:
///
/// - the time, whose bits sort as it does since it is never negative;
/// - the [`Precedence`];
/// - a *round*, by which what is asked for the present instant follows what was due already;
/// - a *lot*, drawn for each agent and instant, which breaks the remaining ties fairly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Due(u128);

const LOT_BITS: u32 = 37;
const LAST_ROUND: u32 = (1 << 24) - 1;

impl Due {
    pub const NEVER: Due = Due((f64::INFINITY.to_bits() as u128) << 64);

    #[inline]
    pub fn new(time: f64, precedence: Precedence, round: u32) -> Due {
        let rest = (precedence as u64) << 61 | u64::from(round.min(LAST_ROUND)) << LOT_BITS;
        Due(u128::from((time + 0.0).to_bits()) << 64 | u128::from(rest))
    }

    /// A copy whose lot is the high bits of `lot`.
    #[inline]
    pub fn with_lot(self, lot: u64) -> Due {
        Due(self.0 >> LOT_BITS << LOT_BITS | u128::from(lot >> (64 - LOT_BITS)))
    }

    #[inline]
    pub fn time(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    #[inline]
    pub fn round(self) -> u32 {
        (self.0 >> LOT_BITS) as u32 & LAST_ROUND
    }
}

/// One alarm for each timer, in a tournament tree: moving an alarm leaves nothing stale behind.
#[derive(Clone, Debug)]
pub(crate) struct Alarms {
    tree: Vec<(Due, u32)>,
}

impl Alarms {
    pub fn new(count: usize) -> Alarms {
        Alarms { tree: vec![(Due::NEVER, 0); 2 * count.next_power_of_two()] }
    }

    /// Makes room for `count` timers.
    pub fn grow_to(&mut self, count: usize) {
        let before = self.tree.len() / 2;
        if count > before {
            let old = std::mem::replace(self, Alarms::new(count));
            (0..before as u32).for_each(|timer| self.set(timer, old.get(timer)));
        }
    }

    pub fn clear(&mut self) {
        self.tree.fill((Due::NEVER, 0));
    }

    #[inline]
    pub fn first(&self) -> (Due, u32) {
        self.tree[1]
    }

    #[inline]
    pub fn get(&self, timer: u32) -> Due {
        self.tree[self.tree.len() / 2 + timer as usize].0
    }

    #[inline]
    pub fn set(&mut self, timer: u32, due: Due) {
        let mut node = self.tree.len() / 2 + timer as usize;
        self.tree[node] = (due, timer);
        while node > 1 {
            // Choosing the winner by index compiles to code with no branch.
            let winner = node ^ usize::from(self.tree[node ^ 1].0 < self.tree[node].0);
            node /= 2;
            self.tree[node] = self.tree[winner];
        }
    }
}
