//! A turn, as Python sees it. `_native.pyi` documents it.

use std::sync::atomic::AtomicPtr;
use std::thread::{self, ThreadId};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use tickwalk::prelude::{Order, OrderId, Policy, Price, Quantity, RngExt, Side};

type Inner<'a> = tickwalk::prelude::Turn<'a>;

/// It points at the engine's turn while that is lent, and at nothing afterwards.
#[pyclass]
pub(crate) struct Turn {
    /// The thread that lent the turn, which alone may use it. Any thread may drop this object.
    loan: Option<(ThreadId, AtomicPtr<Inner<'static>>)>,
    has_account: bool,
}

/// Lets Python use `turn` during `call`. If Python keeps the object, using it later raises an error.
pub(crate) fn lend<T>(
    py: Python<'_>,
    turn: &mut Inner,
    has_account: bool,
    call: impl FnOnce(&Bound<Turn>) -> PyResult<T>,
) -> PyResult<T> {
    struct Loan<'py>(Bound<'py, Turn>);
    impl Drop for Loan<'_> {
        fn drop(&mut self) {
            self.0.borrow_mut().loan = None;
        }
    }
    let loan = Some((thread::current().id(), AtomicPtr::new(std::ptr::from_mut(turn).cast())));
    let loan = Loan(Bound::new(py, Turn { loan, has_account })?);
    call(&loan.0)
}

fn side(name: &str) -> PyResult<Side> {
    let found = Side::BOTH.into_iter().find(|side| side.name() == name);
    found.ok_or_else(|| {
        PyValueError::new_err(format!("the side is \"{name}\"; use \"buy\" or \"sell\""))
    })
}

fn require(holds: bool, message: &'static str) -> PyResult<()> {
    if holds { Ok(()) } else { Err(PyValueError::new_err(message)) }
}

impl Turn {
    #[allow(unsafe_code)]
    fn with<T>(&mut self, act: impl FnOnce(&mut Inner) -> T) -> PyResult<T> {
        let Some((lender, inner)) = &mut self.loan else {
            return Err(PyRuntimeError::new_err(
                "this turn is over; use the one that the method was given",
            ));
        };
        if *lender != thread::current().id() {
            return Err(PyRuntimeError::new_err("use the turn on the thread that was given it"));
        }
        // SAFETY: the pointer is set only while `lend` holds the one reference to the turn, on this thread.
        // `&mut self` excludes other uses, and `act` cannot keep the reference.
        Ok(act(unsafe { &mut **inner.get_mut() }))
    }

    fn as_trader<T>(&mut self, act: impl FnOnce(&mut Inner) -> T) -> PyResult<T> {
        require(self.has_account, "a Source has no account; derive from Trader instead")?;
        self.with(act)
    }
}

#[pymethods]
impl Turn {
    #[getter]
    fn now(&mut self) -> PyResult<f64> {
        self.with(|turn| turn.now())
    }

    #[getter]
    fn best_bid(&mut self) -> PyResult<Option<Price>> {
        self.with(|turn| turn.market().best(Side::Buy))
    }

    #[getter]
    fn best_ask(&mut self) -> PyResult<Option<Price>> {
        self.with(|turn| turn.market().best(Side::Sell))
    }

    #[getter]
    fn last_price(&mut self) -> PyResult<Price> {
        self.with(|turn| turn.market().last_price())
    }

    #[getter]
    fn cash(&mut self) -> PyResult<i64> {
        self.as_trader(|turn| turn.account().cash())
    }

    #[getter]
    fn fees(&mut self) -> PyResult<f64> {
        self.as_trader(|turn| turn.account().fees())
    }

    #[getter]
    fn in_call(&mut self) -> PyResult<bool> {
        self.with(|turn| turn.market().is_in_call())
    }

    #[getter]
    fn position(&mut self) -> PyResult<i64> {
        self.as_trader(|turn| turn.account().position())
    }

    #[getter]
    fn open_orders(&mut self) -> PyResult<Vec<u64>> {
        self.as_trader(|turn| turn.account().open_orders().iter().map(|order| order.id.0).collect())
    }

    #[pyo3(signature = (side, count = 10))]
    fn levels(&mut self, side: &str, count: usize) -> PyResult<Vec<(Price, Quantity)>> {
        let side = self::side(side)?;
        self.with(|turn| turn.market().levels(side, count))
    }

    #[pyo3(signature = (side, price, quantity = 1, *, policy = "rest", lifetime = None, replaces = None, stop = None, shown = None))]
    #[allow(clippy::too_many_arguments)]
    fn limit(
        &mut self,
        side: &str,
        price: Price,
        quantity: Quantity,
        policy: &str,
        lifetime: Option<f64>,
        replaces: Option<u64>,
        stop: Option<Price>,
        shown: Option<Quantity>,
    ) -> PyResult<u64> {
        let policy = match policy {
            "rest" => Policy::Rest,
            "immediate_or_cancel" => Policy::ImmediateOrCancel,
            "fill_or_kill" => Policy::FillOrKill,
            "post_only" => Policy::PostOnly,
            _ => {
                return Err(PyValueError::new_err(
                    "the policy must be rest, immediate_or_cancel, fill_or_kill or post_only",
                ));
            }
        };
        require(
            lifetime.is_none_or(|lifetime| lifetime >= 0.0 && replaces.is_none()),
            "a lifetime must be zero or more, and cannot go with `replaces`",
        )?;
        let order = Order::limit(self::side(side)?, price, quantity).with(policy);
        let order =
            shown.into_iter().fold(stop.into_iter().fold(order, Order::with_stop), Order::showing);
        self.with(|turn| match (lifetime, replaces) {
            (Some(lifetime), _) => turn.submit_for(order, lifetime).0,
            (_, Some(old)) => turn.replace(OrderId(old), order).0,
            _ => turn.submit(order).0,
        })
    }

    #[pyo3(signature = (side, quantity = 1, *, stop = None))]
    fn market(&mut self, side: &str, quantity: Quantity, stop: Option<Price>) -> PyResult<u64> {
        let order =
            stop.into_iter().fold(Order::market(self::side(side)?, quantity), Order::with_stop);
        self.with(|turn| turn.submit(order).0)
    }

    fn cancel(&mut self, order: u64) -> PyResult<()> {
        self.with(|turn| turn.cancel(OrderId(order)))
    }

    fn reduce(&mut self, order: u64, by: Quantity) -> PyResult<()> {
        self.with(|turn| turn.reduce(OrderId(order), by))
    }

    fn cancel_all(&mut self) -> PyResult<()> {
        self.as_trader(|turn| turn.cancel_all())
    }

    fn wake_at(&mut self, time: f64) -> PyResult<()> {
        require(time >= self.now()?, "the time to wake at is in the past")?;
        self.with(|turn| turn.wake_at(time))
    }

    fn random(&mut self) -> PyResult<f64> {
        self.with(|turn| turn.rng().random())
    }

    fn between(&mut self, low: i64, high: i64) -> PyResult<i64> {
        require(low <= high, "low is above high")?;
        self.with(|turn| turn.rng().between(low, high))
    }

    fn normal(&mut self) -> PyResult<f64> {
        self.with(|turn| turn.rng().normal())
    }

    fn exponential(&mut self) -> PyResult<f64> {
        self.with(|turn| turn.rng().exponential())
    }
}
