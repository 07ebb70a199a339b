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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
}

impl Order {
    /// Trades at `price` or better, and rests with what remains.
    #[inline]
    pub fn limit(side: Side, price: Price, quantity: Quantity) -> Order {
        Order { side, price: Some(price), quantity, policy: Policy::Rest }
    }

    /// Trades at any price. What finds no partner is cancelled.
    #[inline]
    pub fn market(side: Side, quantity: Quantity) -> Order {
        Order { side, price: None, quantity, policy: Policy::ImmediateOrCancel }
    }

    /// The same order under another policy.
    #[inline]
    #[must_use]
    pub fn with(self, policy: Policy) -> Order {
        Order { policy, ..self }
    }
}
