//! A trader's open orders.

use std::sync::OnceLock;

use smallvec::SmallVec;
use tickwalk_book::{OrderId, Price, Quantity, Side};

use crate::memory::{LINE, prefetch_address};

/// An order that a trader has sent, and not yet heard the end of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpenOrder {
    /// The order.
    pub id: OrderId,
    /// Its side.
    pub side: Side,
    /// Its limit, unless it is a market order.
    pub price: Option<Price>,
    /// The shares that remain.
    pub quantity: Quantity,
}

/// An order within this many places of the list's end is removed by moving the later orders up. Removing an earlier
/// order leaves a gap.
const FEW: usize = 32;

/// A list in order of id, from which any order is removed in about constant time.
#[derive(Clone, Debug, Default)]
pub(crate) struct OpenOrders {
    list: SmallVec<[OpenOrder; 2]>,
    gaps: Option<Box<Gaps>>,
    /// Where the list was when it last grew, for a prefetch. Asking the list would take a branch that is hard to predict.
    address: usize,
}

/// The gaps in a long list. A gap is an order that has ended but has not yet been removed.
#[derive(Clone, Debug, Default)]
struct Gaps {
    /// Whether each place in the list is a gap. A place past the end of `is_gap` is not one.
    is_gap: Vec<bool>,
    count: usize,
    /// How many gaps come before the first open order.
    leading: usize,
    /// The list without its gaps, once someone has asked for it.
    closed_up: OnceLock<Vec<OpenOrder>>,
}

impl Gaps {
    fn close_up(&self, list: &[OpenOrder]) -> Vec<OpenOrder> {
        let is_gap = self.is_gap.iter().chain(std::iter::repeat(&false));
        list.iter().zip(is_gap).filter(|(_, is_gap)| !**is_gap).map(|(order, _)| *order).collect()
    }
}

impl OpenOrders {
    #[inline]
    pub fn as_slice(&self) -> &[OpenOrder] {
        match &self.gaps {
            None => &self.list,
            Some(gaps) if gaps.count == gaps.leading => &self.list[gaps.leading..],
            Some(gaps) => gaps.closed_up.get_or_init(|| gaps.close_up(&self.list)),
        }
    }

    #[inline(always)]
    pub fn first_few(&self) -> &[OpenOrder] {
        &self.list[..self.list.len().min(4)]
    }

    /// Prefetches the first few orders, and the room for two more.
    #[inline(always)]
    pub fn prefetch(&self) {
        let last = (self.list.len() + 2) * size_of::<OpenOrder>() - 1;
        (0..6).for_each(|line| prefetch_address(self.address + last.min(line * LINE)));
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.gaps = None;
    }

    /// The order's id must be higher than every id in the list.
    #[inline(always)]
    pub fn push(&mut self, order: OpenOrder) {
        if self.gaps.is_some() {
            self.tidy();
        }
        self.list.push(order);
        self.address = self.list.as_ptr().addr();
    }

    /// Takes shares off an order, which ends once it has none.
    #[inline(always)]
    pub fn reduce(&mut self, id: OrderId, by: Quantity) {
        if self.gaps.is_some() {
            self.tidy();
        }
        let list = &mut self.list[..];
        let is_oldest = list.first().is_some_and(|order| order.id == id);
        let Ok(index) =
            (if is_oldest { Ok(0) } else { list.binary_search_by_key(&id, |order| order.id) })
        else {
            return;
        };
        list[index].quantity -= by;
        if list[index].quantity > 0 {
        } else if list.len() - index > FEW || self.gaps.is_some() {
            self.leave_gap(index);
        } else {
            (index + 1..list.len()).for_each(|later| list[later - 1] = list[later]);
            self.list.pop();
        }
    }

    #[cold]
    fn leave_gap(&mut self, index: usize) {
        let gaps = self.gaps.get_or_insert_default();
        gaps.is_gap.resize(self.list.len(), false);
        gaps.count += usize::from(!std::mem::replace(&mut gaps.is_gap[index], true));
        while gaps.is_gap.get(gaps.leading) == Some(&true) {
            gaps.leading += 1;
        }
    }

    /// Removes the gaps if `as_slice` has already built a list without them, or if they make up half of the list.
    #[cold]
    fn tidy(&mut self) {
        let is_due = |gaps: &mut Box<Gaps>| {
            gaps.closed_up.get().is_some() || 2 * gaps.count >= self.list.len()
        };
        if let Some(mut gaps) = self.gaps.take_if(is_due) {
            self.list = gaps.closed_up.take().unwrap_or_else(|| gaps.close_up(&self.list)).into();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    #[test]
    fn it_is_a_plain_list_however_often_it_is_read() {
        for reads_in in [1, 7, 500] {
            let (mut rng, mut fast, mut plain) =
                (Stream::from_seed(1), OpenOrders::default(), Vec::<OpenOrder>::new());
            for step in 0..30_000 {
                let is_growing = step / 1500 % 2 == 0;
                if plain.is_empty() || rng.between(0, 9) < if is_growing { 7 } else { 1 } {
                    let order =
                        OpenOrder { id: OrderId(step), side: Side::Buy, price: None, quantity: 2 };
                    fast.push(order);
                    plain.push(order);
                } else {
                    let last = plain.len() as i64 - 1;
                    let places = [0, last, rng.between(0, last)];
                    let index = places[(step / 200 % 3) as usize] as usize;
                    let by = plain[index].quantity.min(rng.between(1, 2) as u64);
                    fast.reduce(plain[index].id, by);
                    plain[index].quantity -= by;
                    plain.retain(|order| order.quantity > 0);
                }
                if step % reads_in == 0 {
                    assert_eq!(fast.as_slice(), plain);
                }
            }
        }
    }
}
