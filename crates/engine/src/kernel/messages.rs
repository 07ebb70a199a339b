//! What passes between markets and those who trade in them.

use tickwalk_book::{Order, OrderId, Owner, Price, Quantity, Side};

/// What a source or a trader asks of a market.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Request {
    Submit { id: OrderId, order: Order, expiry: f64, replaces: Option<Target> },
    Reduce { target: Target, by: Quantity },
}

/// The order that a request would change.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub id: OrderId,
    /// Whether the request has no effect if the order belongs to someone other than the sender.
    pub must_be_own: bool,
}

/// Whom a message concerns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Party {
    pub owner: Owner,
    /// The owner whose lot breaks the message's ties. A trader has a different owner in each of its markets, but uses
    /// the same lot in all of them.
    pub lot_holder: Owner,
}

impl Default for Party {
    fn default() -> Party {
        Owner(0).into()
    }
}

impl From<Owner> for Party {
    #[inline]
    fn from(owner: Owner) -> Party {
        Party { owner, lot_holder: owner }
    }
}

/// What a market tells a trader about one of its orders.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Notice {
    /// A fill and its fee. A separate message for the fee would cost a Poisson draw, and so let fees change the run's
    /// path.
    Filled(Fill, f64),
    Withdrawn(Withdrawal),
}

impl Notice {
    /// The order, and the shares that it has lost.
    #[inline(always)]
    pub fn shares(self) -> (OrderId, Quantity) {
        match self {
            Notice::Filled(Fill { order, quantity, .. }, _)
            | Notice::Withdrawn(Withdrawal { order, quantity, .. }) => (order, quantity),
        }
    }
}

/// Some or all of the shares of a trader's order were removed without trading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Withdrawal {
    /// The order.
    pub order: OrderId,
    /// The shares that were withdrawn. After a partial cancel, the order goes on with its remaining shares.
    pub quantity: Quantity,
    /// Why the shares were withdrawn.
    pub reason: WithdrawalReason,
}

/// Why shares were withdrawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WithdrawalReason {
    /// The market refused the order.
    Rejected,
    /// Someone cancelled them, or they could neither trade nor rest.
    Cancelled,
    /// The order reached its expiry.
    Expired,
}

impl WithdrawalReason {
    /// `"rejected"`, `"cancelled"` or `"expired"`.
    pub fn name(self) -> &'static str {
        ["rejected", "cancelled", "expired"][self as usize]
    }
}

/// One of a trader's orders traded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fill {
    /// The order.
    pub order: OrderId,
    /// Whether the trader bought or sold.
    pub side: Side,
    /// The price of the trade.
    pub price: Price,
    /// The shares traded.
    pub quantity: Quantity,
}

/// Something that happens to a source or a trader, or to its order, at a set time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Message {
    /// A wake-up at a time that was asked for.
    Wake,
    /// A wake-up by a trade, a quote or a jump of the value.
    News,
    /// A `News` wake-up for a whole group whose members have the same latency. It skips the member who is the `cause`.
    /// It also skips members who entered after the news, whose numbers are `newcomers` or higher.
    Broadcast {
        group: u32,
        cause: Option<Owner>,
        newcomers: u32,
    },
    Arrive(Request),
    /// A request that a rule has held.
    Release(Request),
    /// A notice that the trader has a hook for has reached its inbox.
    Notice,
    Expire(OrderId),
    /// A rule's wake-up, at a time that the rule asked for.
    Rule {
        is_passive: bool,
    },
    /// A newcomer is due in this group.
    Enter(u32),
    /// The fundamental value of this market jumps.
    Jump(u32),
    /// A trader's lifetime is over.
    Leave,
    /// Does nothing, but keeps the run from ending before the message is due.
    #[default]
    Nothing,
}

impl Message {
    /// Whether the message is for one agent, and so is void once that agent has left.
    pub fn is_personal(&self) -> bool {
        !matches!(
            self,
            Message::Broadcast { .. } | Message::Enter(_) | Message::Jump(_) | Message::Nothing
        )
    }

    /// Whether the message's agent gets a turn.
    #[inline(always)]
    pub fn gives_turn(&self) -> bool {
        matches!(self, Message::Wake | Message::News | Message::Notice)
    }

    /// The order that the message would take shares off.
    #[inline(always)]
    pub fn target(&self) -> Option<OrderId> {
        match *self {
            Message::Arrive(
                Request::Reduce { target, .. } | Request::Submit { replaces: Some(target), .. },
            ) => Some(target.id),
            Message::Expire(id) => Some(id),
            _ => None,
        }
    }

    pub fn is_order(&self) -> bool {
        matches!(
            self,
            Message::Arrive(Request::Submit { .. }) | Message::Release(Request::Submit { .. })
        )
    }
}

/// Something that may wake the populations of a market.
#[derive(Clone, Copy, Debug)]
pub(crate) struct News {
    pub market: u32,
    pub has_traded: bool,
    pub has_moved: bool,
    pub has_jumped: bool,
    /// Who caused the news. That agent is not woken.
    pub cause: Option<Owner>,
}

/// A wake-up that takes no time, or news that has yet to be turned into wake-ups.
#[derive(Clone, Copy, Debug)]
pub(crate) enum WakeUp {
    Trader(Owner),
    News(News),
}

/// How long a trader's requests and news take.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Delays {
    pub to_market: f64,
    pub from_market: f64,
}
