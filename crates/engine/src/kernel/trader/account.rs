//! A trader's cash, shares and open orders.

use bevy_ecs::prelude::Component;
use tickwalk_book::{OrderId, Price, Quantity, Side};

use crate::kernel::messages::{Fill, Notice};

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

/// What a trader knows of its own affairs. News of its orders arrives after its turn, and after its
/// latency. Nothing stops it from borrowing or selling short.
#[derive(Clone, Debug, Default, Component)]
pub struct Account {
    cash: i64,
    position: i64,
    /// In order of id.
    pub(crate) open: smallvec::SmallVec<[OpenOrder; 2]>,
}

impl Account {
    /// Its money, in ticks.
    #[inline]
    pub fn cash(&self) -> i64 {
        self.cash
    }

    /// Its shares; negative when short.
    #[inline]
    pub fn position(&self) -> i64 {
        self.position
    }

    /// Its open orders, oldest first.
    #[inline]
    pub fn open_orders(&self) -> &[OpenOrder] {
        &self.open
    }

    pub(crate) fn reopen(&mut self, cash: i64, position: i64) {
        (self.cash, self.position) = (cash, position);
        self.open.clear();
    }

    /// Returns nothing on overflow.
    #[inline]
    pub(crate) fn hear(&mut self, notice: Notice) -> Option<()> {
        let (id, quantity) = match notice {
            Notice::Withdrawn { id, quantity } => (id, quantity),
            Notice::Filled(Fill { order, side, price, quantity }) => {
                let shares = i64::try_from(quantity).ok()? * side.sign();
                self.cash = self.cash.checked_sub(shares.checked_mul(price)?)?;
                self.position = self.position.checked_add(shares)?;
                (order, quantity)
            }
        };
        let open = &mut self.open[..];
        let is_oldest = open.first().is_some_and(|order| order.id == id);
        let Ok(index) =
            (if is_oldest { Ok(0) } else { open.binary_search_by_key(&id, |order| order.id) })
        else {
            return Some(());
        };
        open[index].quantity -= quantity;
        if open[index].quantity == 0 {
            (index + 1..open.len()).for_each(|later| open[later - 1] = open[later]);
            self.open.pop();
        }
        Some(())
    }
}
