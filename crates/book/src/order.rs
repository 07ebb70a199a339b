//! What can be sent to a book.

use serde::Deserialize;

/// A price, in ticks.
pub type Price = i64;

/// A number of shares.
pub type Quantity = u64;

/// Names an order. No two resting orders of one book may share an id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OrderId(pub u64);

/// Names the sender of an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Owner(pub u32);

/// Buying or selling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
pub enum Side {
    /// The side of the bids.
    Buy,
    /// The side of the asks.
    Sell,
}

impl Side {
    /// Buy, then sell.
    pub const BOTH: [Side; 2] = [Side::Buy, Side::Sell];

    /// The side that this one trades with.
    #[inline]
    pub fn opposite(self) -> Side {
        match self {
            Side::Buy => Side::Sell,
            Side::Sell => Side::Buy,
        }
    }

    /// 1 for buying and -1 for selling.
    #[inline]
    pub fn sign(self) -> i64 {
        1 - 2 * self as i64
    }

    /// `"buy"` or `"sell"`, as the tables have it.
    #[inline]
    pub fn name(self) -> &'static str {
        ["buy", "sell"][self as usize]
    }
}

/// What an order does about trading on arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Policy {
    /// Trades what it can, and the remainder rests.
    Rest,
    /// Trades what it can, and the remainder is cancelled.
    ImmediateOrCancel,
    /// Trades in full, or is rejected.
    FillOrKill,
    /// Rests in full, or is rejected.
    PostOnly,
}

/// What happens when an order meets a resting order of the same owner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum SelfTrade {
    /// The resting order is cancelled, and matching goes on.
    #[default]
    CancelResting,
    /// What remains of the incoming order is cancelled.
    CancelIncoming,
    /// They trade.
    Allow,
}

/// An order to buy or sell.
///
/// ```
/// use tickwalk_book::{Order, Policy, Side};
///
/// let bid = Order::limit(Side::Buy, 99, 10); // 10 shares at 99 ticks or less
/// let all_or_nothing = bid.with(Policy::FillOrKill);
/// let iceberg = bid.showing(2);
/// let stop_loss = Order::market(Side::Sell, 10).with_stop(95);
/// assert_eq!((iceberg.shown(), stop_loss.stop_price()), (Some(2), Some(95)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Order {
    /// Whether it buys or sells.
    pub side: Side,
    /// The worst price it accepts. A market order has none, and never rests.
    pub price: Option<Price>,
    /// How many shares.
    pub quantity: Quantity,
    /// What it does about trading on arrival.
    pub policy: Policy,
    /// Options would make every message larger.
    stop: Price,
    shown: Quantity,
}

const NO_STOP: Price = Price::MIN;
const ALL: Quantity = Quantity::MAX;

impl Order {
    /// Trades at `price` or better, and rests with what remains.
    #[inline]
    pub fn limit(side: Side, price: Price, quantity: Quantity) -> Order {
        Order {
            side,
            price: Some(price),
            quantity,
            policy: Policy::Rest,
            stop: NO_STOP,
            shown: ALL,
        }
    }

    /// Trades at any price. What finds no partner is cancelled.
    #[inline]
    pub fn market(side: Side, quantity: Quantity) -> Order {
        Order {
            side,
            price: None,
            quantity,
            policy: Policy::ImmediateOrCancel,
            stop: NO_STOP,
            shown: ALL,
        }
    }

    /// The same order under another policy.
    #[inline]
    #[must_use]
    pub fn with(self, policy: Policy) -> Order {
        Order { policy, ..self }
    }

    /// The same order as a stop. It waits unseen until a later trade is at `price` or beyond it: above for a buy, and
    /// below for a sell.
    #[must_use]
    pub fn with_stop(self, price: Price) -> Order {
        Order { stop: price.max(NO_STOP + 1), ..self }
    }

    /// The same order as an iceberg, which shows `shares` at a time. Each refill goes to the back of the queue. With
    /// zero it is hidden, and trades after all that is shown at its price.
    #[must_use]
    pub fn showing(self, shares: Quantity) -> Order {
        Order { shown: shares, ..self }
    }

    /// Its stop price, if it is a stop.
    #[inline]
    pub fn stop_price(&self) -> Option<Price> {
        (self.stop != NO_STOP).then_some(self.stop)
    }

    /// The shares that it shows at a time, if it is an iceberg or hidden.
    #[inline]
    pub fn shown(&self) -> Option<Quantity> {
        (self.shown != ALL).then_some(self.shown)
    }

    /// Whether it is neither. A [`Book`](crate::Book) alone rejects any other order.
    #[doc(hidden)]
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.stop == NO_STOP && self.shown == ALL
    }
}
