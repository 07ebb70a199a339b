//! What Python can make a turn do, as plain data that a saved simulation can hold.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};
use tickwalk::engine::intern;
use tickwalk::prelude::{Order, OrderId, Policy, Price, Quantity, RngExt, Side, Turn};

const POLICIES: [(&str, &str, Policy); 4] = [
    ("rest", "Rest", Policy::Rest),
    ("immediate_or_cancel", "ImmediateOrCancel", Policy::ImmediateOrCancel),
    ("fill_or_kill", "FillOrKill", Policy::FillOrKill),
    ("post_only", "PostOnly", Policy::PostOnly),
];

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Deed {
    Send(Ticket),
    Reduce(u64, Quantity),
    CancelAll,
    Retire(String),
    Deposit(i64),
    Random,
    Between(i64, i64),
    Normal,
    Exponential,
}

/// An order, as Python gives it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Ticket {
    /// The places of its side and its policy among all.
    pub side: usize,
    pub policy: usize,
    pub price: Option<Price>,
    pub quantity: Quantity,
    pub lifetime: Option<f64>,
    pub replaces: Option<u64>,
    pub stop: Option<Price>,
    pub shown: Option<Quantity>,
}

#[inline]
pub(crate) fn side(name: &str) -> PyResult<Side> {
    match name {
        "buy" => Ok(Side::Buy),
        "sell" => Ok(Side::Sell),
        _ => Err(PyValueError::new_err(format!("the side is \"{name}\"; use \"buy\" or \"sell\""))),
    }
}

/// It may be spelt as in a scenario too.
#[inline]
pub(crate) fn policy(name: &str) -> PyResult<usize> {
    POLICIES.iter().position(|known| known.0 == name || known.1 == name).ok_or_else(|| {
        PyValueError::new_err(format!(
            "the policy is \"{name}\"; use rest, immediate_or_cancel, fill_or_kill or post_only"
        ))
    })
}

#[inline]
pub(crate) fn require(holds: bool, message: &'static str) -> PyResult<()> {
    if holds { Ok(()) } else { Err(PyValueError::new_err(message)) }
}

impl Ticket {
    #[inline]
    pub fn checked(self) -> PyResult<Ticket> {
        let holds = self.lifetime.is_none_or(|lifetime| lifetime >= 0.0 && self.replaces.is_none());
        require(holds, "a lifetime must be zero or more, and cannot go with `replaces`")
            .map(|()| self)
    }

    #[inline(always)]
    pub fn send(self, turn: &mut Turn) -> u64 {
        let Ticket { price, quantity, lifetime, replaces, stop, shown, .. } = self;
        let side = Side::BOTH[self.side];
        let order = price.map_or(Order::market(side, quantity), |price| {
            Order::limit(side, price, quantity).with(POLICIES[self.policy].2)
        });
        let order =
            shown.into_iter().fold(stop.into_iter().fold(order, Order::with_stop), Order::showing);
        match (lifetime, replaces) {
            (Some(lifetime), _) => turn.submit_for(order, lifetime).0,
            (_, Some(old)) => turn.replace(OrderId(old), order).0,
            _ => turn.submit(order).0,
        }
    }
}

impl tickwalk_engine::run::Deed for Deed {
    #[inline(always)]
    fn apply(&self, turn: &mut Turn) -> u64 {
        match *self {
            Deed::Send(ticket) => return ticket.send(turn),
            Deed::Random => return turn.rng().random::<f64>().to_bits(),
            Deed::Between(low, high) => return turn.rng().between(low, high) as u64,
            Deed::Normal => return turn.rng().normal().to_bits(),
            Deed::Exponential => return turn.rng().exponential().to_bits(),
            Deed::Reduce(order, by) => turn.reduce(OrderId(order), by),
            Deed::CancelAll => turn.cancel_all(),
            Deed::Retire(ref reason) => turn.retire_for(intern(reason)),
            Deed::Deposit(cash) => turn.deposit(cash),
        }
        0
    }
}
