//! Orders, and the queues in which they rest by price and then by time.

use std::hint::select_unpredictable;

pub const BUY: usize = 0;
pub const SELL: usize = 1;
/// An ask's rank is its price, and a bid's is this less its price, so that the lowest is the best.
pub const RANKS: i32 = 1 << 17;
/// The best rank of an empty side. No price on the other side reaches it.
pub const NO_RANK: i32 = RANKS;
/// The queues of a side. Those past the ranks always count as occupied, which ends every search.
const QUEUES: usize = RANKS as usize + 64;
const HEADS: usize = 2 * QUEUES;

/// An order's place in memory, and which of the orders that have had that place it is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct OrderId {
    place: u32,
    generation: u32,
}

#[derive(Clone, Copy)]
pub struct Order {
    pub id: OrderId,
    pub owner: u32,
    pub side: u32,
    pub rank: i32,
    pub quantity: i32,
    /// When it began to rest.
    pub since: f64,
}

/// The rank of a price, or the price of a rank.
pub fn mirror(side: usize, value: i32) -> i32 {
    select_unpredictable(side == BUY, RANKS - value, value)
}

pub struct Book {
    orders: Vec<Order>,
    unused: Vec<u32>,
    /// The next and the last link of each ring. The queues' heads come first, and then the orders.
    links: Vec<[u32; 2]>,
    occupied: [[u64; QUEUES / 64]; 2],
    pub best: [i32; 2],
}

fn head(side: usize, rank: i32) -> usize {
    side * QUEUES + rank as usize
}

impl Book {
    pub fn new() -> Book {
        let mut occupied = [0; QUEUES / 64];
        occupied[NO_RANK as usize / 64] = u64::MAX;
        Book {
            orders: Vec::new(),
            unused: Vec::new(),
            links: (0..HEADS as u32).map(|link| [link; 2]).collect(),
            occupied: [occupied; 2],
            best: [NO_RANK; 2],
        }
    }

    /// Makes an order that has yet to reach the market.
    #[inline(always)]
    pub fn create(&mut self, owner: usize, side: usize, rank: i32, quantity: i32) -> Order {
        let (owner, side) = (owner as u32, side as u32);
        let with_id = |id| Order { id, owner, side, rank, quantity, since: f64::INFINITY };
        let Some(place) = self.unused.pop() else {
            let order = with_id(OrderId { place: self.orders.len() as u32, generation: 0 });
            self.orders.push(order);
            self.links.push([0; 2]);
            return order;
        };
        let stored = &mut self.orders[place as usize];
        *stored = with_id(stored.id);
        *stored
    }

    /// Frees the place of an order that is in no queue.
    #[inline(always)]
    pub fn destroy(&mut self, id: OrderId) {
        self.order(id).id.generation += 1;
        self.unused.push(id.place);
    }

    pub fn exists(&self, id: OrderId) -> bool {
        self.orders[id.place as usize].id == id
    }

    pub fn order(&mut self, id: OrderId) -> &mut Order {
        &mut self.orders[id.place as usize]
    }

    /// Whether this order would trade.
    pub fn is_crossed_by(&self, order: &Order) -> bool {
        order.rank + self.best[order.side as usize ^ 1] <= RANKS
    }

    /// The next order to trade on a side that has any.
    pub fn first(&self, side: usize) -> Order {
        self.orders[self.links[head(side, self.best[side])][0] as usize - HEADS]
    }

    /// The best rank on a side that has a wanted order.
    #[inline(always)]
    pub fn best_with(&self, side: usize, is_wanted: impl Fn(&Order) -> bool) -> i32 {
        let mut rank = self.best[side];
        while rank < NO_RANK {
            let mut link = self.links[head(side, rank)][0] as usize;
            while link >= HEADS {
                if is_wanted(&self.orders[link - HEADS]) {
                    return rank;
                }
                link = self.links[link][0] as usize;
            }
            rank = self.occupied_from(side, rank + 1);
        }
        NO_RANK
    }

    #[inline(always)]
    pub fn enqueue(&mut self, order: Order, now: f64) {
        let (side, link) = (order.side as usize, HEADS as u32 + order.id.place);
        let head = head(side, order.rank);
        let last = std::mem::replace(&mut self.links[head][1], link);
        self.links[last as usize][0] = link;
        self.links[link as usize] = [head as u32, last];
        *self.order(order.id) = Order { since: now, ..order };
        self.occupied[side][order.rank as usize / 64] |= 1 << (order.rank as usize % 64);
        self.best[side] = self.best[side].min(order.rank);
    }

    #[inline(always)]
    pub fn dequeue(&mut self, order: &Order) {
        let (side, rank) = (order.side as usize, order.rank as usize);
        let [next, last] = self.links[HEADS + order.id.place as usize];
        (self.links[last as usize][0], self.links[next as usize][1]) = (next, last);
        self.occupied[side][rank / 64] ^= u64::from(next == last) << (rank % 64);
        self.best[side] = self.occupied_from(side, self.best[side]);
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
