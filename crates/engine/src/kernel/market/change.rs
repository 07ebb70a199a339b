//! One change to the shares that a book shows.

use tickwalk_book::{OrderId, Owner, Price, Quantity, Resting, Side};

/// Shares that joined a level, or left it if negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub owner: Owner,
    pub side: Side,
    pub price: Price,
    pub shares: i64,
    pub order: OrderId,
    /// For shares that left: the order that was just ahead of `order` in its queue, or `order` itself if it was first.
    pub behind: OrderId,
}

impl Change {
    #[inline(always)]
    pub fn joined(
        order: OrderId,
        owner: Owner,
        side: Side,
        price: Price,
        shares: Quantity,
    ) -> Change {
        Change { owner, side, price, shares: shares as i64, order, behind: order }
    }

    #[inline(always)]
    pub fn left(from: &Resting, behind: Option<OrderId>, shares: Quantity) -> Change {
        let Resting { id: order, owner, side, price, .. } = *from;
        Change {
            owner,
            side,
            price,
            shares: -(shares as i64),
            order,
            behind: behind.unwrap_or(order),
        }
    }
}
