//! A turn, as Python sees it. `_native.pyi` documents it.

use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tickwalk::prelude::{Account, OrderId, Price, Quantity, Side, View};

use crate::access::Access;
use crate::deeds::{self, Deed, Ticket, require};
use crate::market_data::{Consolidated, Indicative, Print};
use crate::tables::Tables;

#[pyclass(frozen)]
pub(crate) struct Turn {
    pub access: Access,
    /// Without one, the market in which the turn started.
    pub market: Option<Arc<str>>,
    /// Its source's or trader's name, and the tables of its class.
    pub name: Arc<str>,
    pub tables: Tables,
}

fn repr(price: Option<Price>) -> String {
    price.map_or("None".into(), |price| price.to_string())
}

impl Turn {
    fn look<T>(&self, read: impl FnOnce(View) -> T) -> PyResult<T> {
        self.access.look(self.market.as_deref(), read)
    }

    fn account<T>(&self, read: impl FnOnce(&Account) -> T) -> PyResult<T> {
        self.access.account(self.market.as_deref(), read)
    }

    #[inline(always)]
    fn act(&self, deed: Deed) -> PyResult<u64> {
        self.access.act(self.market.as_deref(), deed)
    }
}

#[pymethods]
impl Turn {
    fn on(&self, market: &str) -> PyResult<Turn> {
        let Turn { access, name, tables, .. } = self;
        access.look(Some(market), |_| ())?;
        Ok(Turn {
            access: access.clone(),
            market: Some(market.into()),
            name: name.clone(),
            tables: tables.clone(),
        })
    }

    #[getter]
    fn name(&self) -> &str {
        &self.name
    }

    #[getter]
    fn market_name(&self) -> PyResult<&'static str> {
        self.look(|market| market.name())
    }

    #[getter]
    fn now(&self) -> PyResult<f64> {
        Ok(self.access.times()?.0)
    }

    #[getter]
    fn observed_time(&self) -> PyResult<Option<f64>> {
        Ok(self.access.times()?.1)
    }

    #[getter]
    fn best_bid(&self) -> PyResult<Option<Price>> {
        self.look(|market| market.best(Side::Buy))
    }

    #[getter]
    fn best_ask(&self) -> PyResult<Option<Price>> {
        self.look(|market| market.best(Side::Sell))
    }

    #[getter]
    fn bid_quantity(&self) -> PyResult<Quantity> {
        self.look(|market| market.quote().bid_quantity)
    }

    #[getter]
    fn ask_quantity(&self) -> PyResult<Quantity> {
        self.look(|market| market.quote().ask_quantity)
    }

    #[getter]
    fn last_price(&self) -> PyResult<Price> {
        self.look(|market| market.last_price())
    }

    #[getter]
    fn mid_or_last(&self) -> PyResult<f64> {
        self.look(|market| market.mid_or_last())
    }

    #[getter]
    fn tick(&self) -> PyResult<Price> {
        self.look(|market| market.tick())
    }

    #[getter]
    fn in_call(&self) -> PyResult<bool> {
        self.look(|market| market.is_in_call())
    }

    #[pyo3(signature = (side, count = 10))]
    fn levels(&self, side: &str, count: usize) -> PyResult<Vec<(Price, Quantity)>> {
        let side = deeds::side(side)?;
        self.look(|market| market.levels(side, count))
    }

    #[getter]
    fn value(&self) -> PyResult<f64> {
        self.look(|market| market.try_value())?.map_err(PyValueError::new_err)
    }

    #[getter]
    fn volume(&self) -> PyResult<Quantity> {
        self.look(|market| market.volume())
    }

    #[getter]
    fn indicative(&self) -> PyResult<Option<Indicative>> {
        self.look(|market| market.indicative().map(Into::into))
    }

    #[getter]
    fn trades(&self) -> PyResult<Vec<Print>> {
        let copied = |prints: &[_]| prints.iter().map(Into::into).collect();
        self.access.ask(
            self.market.as_deref(),
            |turn| turn.try_trades().map(copied),
            |trader| trader.trades().map(copied),
        )
    }

    #[getter]
    fn consolidated(&self) -> PyResult<Consolidated> {
        self.access
            .ask(
                self.market.as_deref(),
                |turn| turn.try_consolidated(),
                |trader| trader.consolidated(),
            )
            .map(Into::into)
    }

    fn ahead(&self, order: u64) -> PyResult<Option<Quantity>> {
        self.account(|_| ())?;
        let id = OrderId(order);
        self.access.ask(
            self.market.as_deref(),
            |turn| Ok(turn.ahead(id)),
            |trader| Ok(trader.account().ahead(id, trader.market())),
        )
    }

    fn private_value(&self, side: &str) -> PyResult<Option<f64>> {
        let side = deeds::side(side)?;
        self.account(|_| ())?;
        let position = self.access.ask(
            None,
            |turn| Ok(turn.total().position),
            |trader| Ok(trader.total().position),
        )?;
        self.account(|account| account.private_value(side, position))?
            .map_err(PyValueError::new_err)
    }

    #[getter]
    fn shared<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        crate::shared::shared(&self.access, py)
    }

    #[getter]
    fn cash(&self) -> PyResult<i64> {
        self.account(Account::cash)
    }

    #[getter]
    fn position(&self) -> PyResult<i64> {
        self.account(Account::position)
    }

    #[getter]
    fn fees(&self) -> PyResult<f64> {
        self.account(Account::fees)
    }

    #[getter]
    fn wealth(&self) -> PyResult<f64> {
        self.access.wealth()
    }

    #[getter]
    fn open_orders(&self) -> PyResult<Vec<u64>> {
        self.account(|account| account.open_orders().iter().map(|order| order.id.0).collect())
    }

    #[getter]
    fn orders(&self) -> PyResult<Vec<OpenOrder>> {
        self.account(|account| account.open_orders().iter().copied().map(OpenOrder).collect())
    }

    #[pyo3(signature = (side, price, quantity = 1, *, policy = "rest", lifetime = None, replaces = None, stop = None, shown = None))]
    #[allow(clippy::too_many_arguments)]
    fn limit(
        &self,
        side: &str,
        price: Price,
        quantity: Quantity,
        policy: &str,
        lifetime: Option<f64>,
        replaces: Option<u64>,
        stop: Option<Price>,
        shown: Option<Quantity>,
    ) -> PyResult<u64> {
        let (policy, side) = (deeds::policy(policy)?, deeds::side(side)? as usize);
        self.act(Deed::Send(
            Ticket { side, policy, price: Some(price), quantity, lifetime, replaces, stop, shown }
                .checked()?,
        ))
    }

    #[pyo3(signature = (side, quantity = 1, *, stop = None))]
    fn market(&self, side: &str, quantity: Quantity, stop: Option<Price>) -> PyResult<u64> {
        self.act(Deed::Send(Ticket {
            side: deeds::side(side)? as usize,
            quantity,
            stop,
            ..Ticket::default()
        }))
    }

    fn cancel(&self, order: u64) -> PyResult<()> {
        self.reduce(order, Quantity::MAX)
    }

    fn reduce(&self, order: u64, by: Quantity) -> PyResult<()> {
        self.act(Deed::Reduce(order, by)).map(drop)
    }

    fn cancel_all(&self) -> PyResult<()> {
        self.account(|_| ())?;
        self.act(Deed::CancelAll).map(drop)
    }

    fn wake_at(&self, time: f64) -> PyResult<()> {
        let loan = self
            .access
            .loan("nothing wakes a controlled trader; run the simulation to that time")?;
        require(time >= self.now()?, "the time to wake at is in the past")?;
        loan.with(self.market.as_deref(), |turn| turn.wake_at(time))
    }

    #[pyo3(signature = (reason = "retired"))]
    fn retire(&self, reason: &str) -> PyResult<()> {
        self.account(|_| ())?;
        self.act(Deed::Retire(reason.into())).map(drop)
    }

    fn spawn(&self, population: String) -> PyResult<()> {
        let loan =
            self.access.loan("outside a plugin's turn, use `simulation.spawn(population)`")?;
        loan.with(self.market.as_deref(), |turn| turn.spawn(&population))
    }

    #[getter]
    fn exit_reason(&self) -> PyResult<Option<&'static str>> {
        let Access::Lent(loan) = &self.access else { return Ok(None) };
        loan.with(None, |turn| turn.exit_reason())
    }

    fn deposit(&self, cash: &Bound<PyAny>) -> PyResult<()> {
        let cash: i64 = cash.extract().map_err(|_| {
            PyValueError::new_err(format!(
                "a deposit is {cash}; cash is an integer of up to 64 bits, in ticks, so use round()"
            ))
        })?;
        self.account(|_| ())?;
        self.act(Deed::Deposit(cash)).map(drop)
    }

    #[pyo3(signature = (table, /, **values))]
    fn record(&self, table: &Bound<PyAny>, values: Option<&Bound<PyDict>>) -> PyResult<()> {
        let loan = self.access.loan("only a Source or a Trader has tables")?;
        let row = self.tables.row(table, values, (self.observed_time()?, &self.name))?;
        loan.with(self.market.as_deref(), |turn| row.record(turn))
    }

    fn random(&self) -> PyResult<f64> {
        self.act(Deed::Random).map(f64::from_bits)
    }

    fn between(&self, low: i64, high: i64) -> PyResult<i64> {
        require(low <= high, "low is above high")?;
        self.act(Deed::Between(low, high)).map(|bits| bits as i64)
    }

    fn normal(&self) -> PyResult<f64> {
        self.act(Deed::Normal).map(f64::from_bits)
    }

    fn exponential(&self) -> PyResult<f64> {
        self.act(Deed::Exponential).map(f64::from_bits)
    }

    fn __repr__(&self) -> String {
        let quotes = self.look(|market| {
            let [bid, ask] = Side::BOTH.map(|side| repr(market.best(side)));
            format!(
                "in {}: best_bid={bid}, best_ask={ask}, last_price={}",
                market.name(),
                market.last_price()
            )
        });
        format!("<{} {}>", self.name, quotes.unwrap_or("after its turn".into()))
    }
}

#[pyclass(frozen)]
pub(crate) struct OpenOrder(tickwalk::engine::OpenOrder);

#[pymethods]
impl OpenOrder {
    #[getter]
    fn id(&self) -> u64 {
        self.0.id.0
    }

    #[getter]
    fn side(&self) -> &'static str {
        self.0.side.name()
    }

    #[getter]
    fn price(&self) -> Option<Price> {
        self.0.price
    }

    #[getter]
    fn quantity(&self) -> Quantity {
        self.0.quantity
    }

    fn __repr__(&self) -> String {
        let (id, side, price, quantity) =
            (self.id(), self.side(), repr(self.price()), self.quantity());
        format!("OpenOrder(id={id}, side='{side}', price={price}, quantity={quantity})")
    }
}
