//! A book of a few orders, and the moves from it.

use tickwalk_engine::Side;

pub(super) const MOST_ORDERS: usize = 8;
/// Bits for an order's distance from the first, in a key.
const BITS: u32 = 13;
pub(super) const WIDEST_BOOK: usize = 1 << (BITS - 1);

#[derive(Clone, Copy)]
pub(super) struct Book {
    pub last: u32,
    /// Each side's prices, the best last.
    prices: [[u32; MOST_ORDERS]; 2],
    counts: [u8; 2],
}

impl Book {
    pub fn empty(last: usize) -> Book {
        Book { last: last as u32, prices: [[0; MOST_ORDERS]; 2], counts: [0; 2] }
    }

    pub fn side(&self, side: Side) -> &[u32] {
        &self.prices[side as usize][..self.counts[side as usize].into()]
    }

    pub fn is_empty(&self) -> bool {
        self.counts == [0; 2]
    }

    pub fn with(mut self, side: Side, price: u32) -> Book {
        let (prices, mut at) =
            (&mut self.prices[side as usize], usize::from(self.counts[side as usize]));
        while at > 0 && (i64::from(prices[at - 1]) - i64::from(price)) * side.sign() > 0 {
            prices[at] = prices[at - 1];
            at -= 1;
        }
        prices[at] = price;
        self.counts[side as usize] += 1;
        self
    }

    /// After a trade with the best order of a side, if it has one.
    pub fn served(mut self, side: Side) -> Option<Book> {
        self.last = *self.side(side).last()?;
        self.counts[side as usize] -= 1;
        Some(self)
    }

    /// Books that will behave alike share it. While both sides have orders, the last price no longer matters. It holds
    /// one order fewer than the most.
    pub fn key(&self) -> u128 {
        let base = if self.counts.contains(&0) { self.last } else { self.prices[0][0] };
        let head =
            u128::from(base) << 8 | u128::from(self.counts[0]) << 4 | u128::from(self.counts[1]);
        let offset = |&price: &u32| u128::from(price.wrapping_sub(base) & ((1 << BITS) - 1));
        let offsets = self.side(Side::Buy).iter().chain(self.side(Side::Sell)).map(offset);
        offsets.fold(0, |key, offset| key << BITS | offset) << 36 | head
    }
}
