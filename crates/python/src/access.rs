//! Where a Python `Turn` looks and acts: in a turn that the engine has lent, or in a simulation between its steps.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicUsize};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use tickwalk::engine::{ControlledTrader, unknown_name};
use tickwalk::prelude::{Account, Turn, View};
use tickwalk::{Failure, Simulation};
use tickwalk_engine::run::Deed as _;

use crate::deeds::Deed;
use crate::stepped::Stepped;

/// It points at the engine's turn while that is lent, and at nothing afterwards.
pub(crate) struct Loan {
    /// The thread that lent the turn, which alone may use it.
    lender: AtomicUsize,
    turn: AtomicPtr<Turn<'static>>,
    has_account: bool,
}

/// A number that no other living thread has. It is much cheaper than a `ThreadId`.
fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

impl Loan {
    pub fn new(has_account: bool) -> Loan {
        Loan { lender: AtomicUsize::new(0), turn: AtomicPtr::default(), has_account }
    }

    /// Lets `call` use `turn` through the loan. If Python keeps that, using it later raises an error.
    pub fn during<T>(&self, turn: &mut Turn, call: impl FnOnce() -> T) -> T {
        struct Guard<'a>(&'a Loan);
        impl Drop for Guard<'_> {
            fn drop(&mut self) {
                self.0.turn.store(std::ptr::null_mut(), Relaxed);
            }
        }

        self.lender.store(this_thread(), Relaxed);
        self.turn.store(std::ptr::from_mut(turn).cast(), Relaxed);
        let _guard = Guard(self);
        call()
    }

    /// `work` must not call Python.
    #[allow(unsafe_code)]
    pub fn with<T>(&self, market: Option<&str>, work: impl FnOnce(&mut Turn) -> T) -> PyResult<T> {
        let turn = self.turn.load(Relaxed);
        if turn.is_null() {
            return Err(PyRuntimeError::new_err(
                "this turn is over; use the one that the method was given",
            ));
        } else if self.lender.load(Relaxed) != this_thread() {
            return Err(PyRuntimeError::new_err("use the turn on the thread that was given it"));
        }
        // SAFETY: the pointer is set only while `during` holds the one reference to the turn, on this thread. `work`
        // cannot keep the reference, and calls no Python that could come here again.
        let turn = unsafe { &mut *turn };
        match market {
            None => Ok(work(turn)),
            Some(name) => Ok(work(&mut turn.on(market_named(turn, name)?))),
        }
    }
}

pub(crate) const NO_ACCOUNT: &str = "a Source has no account; derive from Trader instead";

/// The name of one of a turn's markets.
pub(crate) fn market_named(turn: &Turn, name: &str) -> PyResult<&'static str> {
    turn.markets().find(|&market| market == name).ok_or_else(|| PyValueError::new_err(format!(
 "it has no account in a market `{name}`, as only those in its `markets` are its own; {}", unknown_name(name, turn.markets()))))
}

#[derive(Clone)]
pub(crate) enum Access {
    Lent(Arc<Loan>),
    Controlled(Arc<Stepped>, Arc<str>),
    /// It sees a market as it is, and cannot act.
    Onlooker(Arc<Stepped>),
}

fn only_a_view() -> PyErr {
    PyValueError::new_err("a market can only be looked at; act through `simulation.trader(name)`")
}

fn as_trader<T>(
    simulation: &mut Simulation,
    (name, market): (&str, Option<&str>),
    work: impl FnOnce(&mut ControlledTrader) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let mut trader = simulation.trader(name)?;
    match market {
        Some(market) => work(&mut trader.on(market)?),
        None => work(&mut trader),
    }
}

impl Access {
    /// The time since the start of the warm-up, and since its end.
    pub fn times(&self) -> PyResult<(f64, Option<f64>)> {
        match self {
            Access::Lent(loan) => loan.with(None, |turn| (turn.now(), turn.observed_time())),
            Access::Controlled(stepped, _) | Access::Onlooker(stepped) => {
                stepped.with(|simulation| {
                    let time = simulation.world().resource::<tickwalk::prelude::Time>();
                    Ok((time.now(), time.observed()))
                })
            }
        }
    }

    pub fn look<T>(&self, market: Option<&str>, read: impl FnOnce(View) -> T) -> PyResult<T> {
        match self {
            Access::Lent(loan) => loan.with(market, |turn| read(turn.market())),
            Access::Controlled(stepped, name) => stepped.with(|simulation| {
                as_trader(simulation, (name, market), |trader| Ok(read(trader.market())))
            }),
            Access::Onlooker(stepped) => stepped.with(|simulation| {
                market
                    .map_or(Ok(simulation.market()), |name| simulation.market_named(name))
                    .map(read)
            }),
        }
    }

    pub fn account<T>(
        &self,
        market: Option<&str>,
        read: impl FnOnce(&Account) -> T,
    ) -> PyResult<T> {
        match self {
            Access::Lent(loan) if loan.has_account => {
                loan.with(market, |turn| read(turn.account()))
            }
            Access::Lent(_) => Err(PyValueError::new_err(NO_ACCOUNT)),
            Access::Controlled(stepped, name) => stepped.with(|simulation| {
                as_trader(simulation, (name, market), |trader| Ok(read(trader.account())))
            }),
            Access::Onlooker(_) => Err(only_a_view()),
        }
    }

    /// Reads something that a turn and a controlled trader each have in their own way, and a market has not.
    pub fn ask<T>(
        &self,
        market: Option<&str>,
        of_turn: impl FnOnce(&mut Turn) -> Result<T, &'static str>,
        of_trader: impl FnOnce(&mut ControlledTrader) -> Result<T, Failure>,
    ) -> PyResult<T> {
        match self {
            Access::Lent(loan) => loan.with(market, of_turn)?.map_err(PyValueError::new_err),
            Access::Controlled(stepped, name) => {
                stepped.with(|simulation| as_trader(simulation, (name, market), of_trader))
            }
            Access::Onlooker(_) => Err(only_a_view()),
        }
    }

    /// Over all the trader's markets, as it knows them.
    pub fn wealth(&self) -> PyResult<f64> {
        self.account(None, |_| ())?;
        self.ask(None, |turn| Ok(turn.total().wealth), |trader| Ok(trader.total().wealth))
    }

    /// The engine's turn, for something that only a plugin can do. Otherwise the error has `remedy`.
    pub fn loan(&self, remedy: &'static str) -> PyResult<&Loan> {
        if let Access::Lent(loan) = self { Ok(loan) } else { Err(PyValueError::new_err(remedy)) }
    }

    #[inline(always)]
    pub fn act(&self, market: Option<&str>, deed: Deed) -> PyResult<u64> {
        match self {
            Access::Lent(loan) => loan.with(market, |turn| deed.apply(turn)),
            Access::Controlled(stepped, name) => stepped.with(|simulation| {
                as_trader(simulation, (name, market), |trader| trader.perform(deed))
            }),
            Access::Onlooker(_) => Err(only_a_view()),
        }
    }
}
