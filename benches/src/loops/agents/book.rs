//! Resting orders, by price and then by time.
//!
//! Every trader takes an order back before it places the next, so it has at most one resting on a
//! side. That order's fixed place in memory is called a seat.

use std::hint::select_unpredictable;

use super::{CROWD, MAKERS};

pub const BUY: usize = 0;
pub const SELL: usize = 1;
/// An ask's rank is its price, and a bid's is this less its price, so that the lowest is the best.
pub const RANKS: i32 = 1 << 17;
/// The best rank of an empty side. No price on the other side reaches it.
pub const NO_RANK: i32 = RANKS;
/// The queues of a side. Those past the ranks always count as occupied, which ends every search.
const QUEUES: usize = RANKS as usize + 64;
const SEATS: usize = 2 * (CROWD + MAKERS);

/// Ids count up from one.
pub type OrderId = u32;
pub const NO_ORDER: OrderId = 0;

/// A trader and a side.
#[derive(Clone, Copy, PartialEq)]
pub struct Seat(u32);

impl Seat {
    pub fn new(owner: usize, side: usize) -> Seat {
        Seat((2 * owner + side) as u32)
    }

    pub fn owner(self) -> usize {
        self.0 as usize / 2
    }

    pub fn side(self) -> usize {
        self.0 as usize % 2
    }
}

#[derive(Clone, Copy, Default)]
pub struct Order {
    pub id: OrderId,
    pub rank: i32,
    pub quantity: i32,
}

/// The rank of a price, or the price of a rank.
pub fn mirror(side: usize, value: i32) -> i32 {
    select_unpredictable(side == BUY, RANKS - value, value)
}

/// Enough of a side to tell any one trader the best rank among the others' orders.
#[derive(Clone, Copy)]
pub struct Front {
    pub rank: i32,
    first: Seat,
    rank_without_first: i32,
}

impl Front {
    pub fn rank_without(self, seat: Seat) -> i32 {
        select_unpredictable(seat == self.first, self.rank_without_first, self.rank)
    }
}

pub struct Book {
    orders: [Order; SEATS],
    /// The next and the last link of each ring. The seats come first, and then each queue's head.
    links: Vec<[u32; 2]>,
    occupied: [[u64; QUEUES / 64]; 2],
    best: [i32; 2],
}

fn head(side: usize, rank: i32) -> usize {
    SEATS + side * QUEUES + rank as usize
}

impl Book {
    pub fn new() -> Book {
        let mut occupied = [0; QUEUES / 64];
        occupied[NO_RANK as usize / 64] = u64::MAX;
        Book {
            orders: [Order::default(); SEATS],
            links: (0..(SEATS + 2 * QUEUES) as u32).map(|link| [link; 2]).collect(),
            occupied: [occupied; 2],
            best: [NO_RANK; 2],
        }
    }

    /// Its id is [`NO_ORDER`] if the seat is free.
    pub fn order(&mut self, seat: Seat) -> &mut Order {
        &mut self.orders[seat.0 as usize]
    }

    /// Whether an order of this side and rank would trade.
    pub fn is_crossed_by(&self, side: usize, rank: i32) -> bool {
        rank + self.best[side ^ 1] <= RANKS
    }

    /// The next order to trade on a side that has any.
    pub fn first(&self, side: usize) -> Seat {
        Seat(self.links[head(side, self.best[side])][0])
    }

    #[inline(always)]
    pub fn front(&self, side: usize) -> Front {
        let rank = self.best[side];
        let [first, last] = self.links[head(side, rank)];
        let rank_without_first = self.occupied_from(side, rank + i32::from(first == last));
        Front { rank, first: Seat(first), rank_without_first: rank_without_first.min(NO_RANK) }
    }

    #[inline(always)]
    pub fn add(&mut self, seat: Seat, order: Order) {
        debug_assert_eq!(self.order(seat).id, NO_ORDER, "the seat is taken");
        let (side, head) = (seat.side(), head(seat.side(), order.rank));
        let last = std::mem::replace(&mut self.links[head][1], seat.0);
        self.links[last as usize][0] = seat.0;
        self.links[seat.0 as usize] = [head as u32, last];
        *self.order(seat) = order;
        self.occupied[side][order.rank as usize / 64] |= 1 << (order.rank as usize % 64);
        self.best[side] = self.best[side].min(order.rank);
    }

    #[inline(always)]
    pub fn remove(&mut self, seat: Seat) -> Order {
        let (side, order) = (seat.side(), std::mem::take(self.order(seat)));
        let [next, last] = self.links[seat.0 as usize];
        (self.links[last as usize][0], self.links[next as usize][1]) = (next, last);
        let rank = order.rank as usize;
        self.occupied[side][rank / 64] ^= u64::from(next == last) << (rank % 64);
        self.best[side] = self.occupied_from(side, self.best[side]);
        order
    }

    /// The best rank that has orders and is no better than `rank`.
    #[inline(always)]
    fn occupied_from(&self, side: usize, rank: i32) -> i32 {
        let mut word = rank as usize / 64;
        let mut bits = self.occupied[side][word] & (u64::MAX << (rank as usize % 64));
        while bits == 0 {
            word += 1;
            bits = self.occupied[side][word];
        }
        (64 * word) as i32 + bits.trailing_zeros() as i32
    }
}
