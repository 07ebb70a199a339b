//! A turn, as Python sees it. A test holds its docstrings to those that editors read in `_native.pyi`.

use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tickwalk::prelude::{Account, OrderId, Price, Quantity, Side, View};

use crate::access::Access;
use crate::deeds::{self, Deed, Ticket, require};
use crate::market_data::{Consolidated, Indicative, Print};
use crate::tables::Tables;

/// One firing of a source or a trader. It is valid only during the call that it is given to.
///
/// A trader with latency sees the market as it was when the latest news left it.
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
    /// The same turn in another of a trader's markets, with its account and latency there.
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

    /// The source's or trader's name, as the tables have it.
    #[getter]
    fn name(&self) -> &str {
        &self.name
    }

    /// A turn starts in the market of its cause: the clock, the news or the fill.
    #[getter]
    fn market_name(&self) -> PyResult<&'static str> {
        self.look(|market| market.name())
    }

    /// The time since the start of the warm-up.
    #[getter]
    fn now(&self) -> PyResult<f64> {
        Ok(self.access.times()?.0)
    }

    /// The time as the tables have it, from the end of the warm-up; None until then.
    #[getter]
    fn observed_time(&self) -> PyResult<Option<f64>> {
        Ok(self.access.times()?.1)
    }

    /// The highest price that is bid, if any.
    #[getter]
    fn best_bid(&self) -> PyResult<Option<Price>> {
        self.look(|market| market.best(Side::Buy))
    }

    /// The lowest price that is asked, if any.
    #[getter]
    fn best_ask(&self) -> PyResult<Option<Price>> {
        self.look(|market| market.best(Side::Sell))
    }

    /// The shares at the best bid.
    #[getter]
    fn bid_quantity(&self) -> PyResult<Quantity> {
        self.look(|market| market.quote().bid_quantity)
    }

    /// The shares at the best ask.
    #[getter]
    fn ask_quantity(&self) -> PyResult<Quantity> {
        self.look(|market| market.quote().ask_quantity)
    }

    /// The price of the last trade, or the opening price.
    #[getter]
    fn last_price(&self) -> PyResult<Price> {
        self.look(|market| market.last_price())
    }

    /// Halfway between the quotes, or the last price while a side is empty or they cross.
    #[getter]
    fn mid_or_last(&self) -> PyResult<f64> {
        self.look(|market| market.mid_or_last())
    }

    /// The step between prices: 1, except in a replay that keeps the file's units.
    #[getter]
    fn tick(&self) -> PyResult<Price> {
        self.look(|market| market.tick())
    }

    /// Whether orders only gather for an auction now, so that the book may cross.
    #[getter]
    fn in_call(&self) -> PyResult<bool> {
        self.look(|market| market.is_in_call())
    }

    /// The best occupied prices of a side, with their shares.
    #[pyo3(signature = (side, count = 10))]
    fn levels(&self, side: &str, count: usize) -> PyResult<Vec<(Price, Quantity)>> {
        let side = deeds::side(side)?;
        self.look(|market| market.levels(side, count))
    }

    /// The value that the plugin `Fundamental` gives the market, in ticks.
    #[getter]
    fn value(&self) -> PyResult<f64> {
        self.look(|market| market.try_value())?.map_err(PyValueError::new_err)
    }

    /// The shares that the market has traded since the start of the warm-up.
    #[getter]
    fn volume(&self) -> PyResult<Quantity> {
        self.look(|market| market.volume())
    }

    /// In a call, the auction that would be held if it ended now.
    #[getter]
    fn indicative(&self) -> PyResult<Option<Indicative>> {
        self.look(|market| market.indicative().map(Into::into))
    }

    /// The trades that have reached a trader since it last woke or read them, oldest first.
    ///
    /// Its population needs `tape: true` or `wake_on: [Trade]`.
    #[getter]
    fn trades(&self) -> PyResult<Vec<Print>> {
        let copied = |prints: &[_]| prints.iter().map(Into::into).collect();
        self.access.ask(
            self.market.as_deref(),
            |turn| turn.try_trades().map(copied),
            |trader| trader.trades().map(copied),
        )
    }

    /// The best quotes of several markets, from the plugin `ConsolidatedQuote`.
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

    /// The shown shares ahead of an own order at its price; None unless the book shows it.
    fn ahead(&self, order: u64) -> PyResult<Option<Quantity>> {
        self.account(|_| ())?;
        let id = OrderId(order);
        self.access.ask(
            self.market.as_deref(),
            |turn| Ok(turn.ahead(id)),
            |trader| Ok(trader.account().ahead(id, trader.market())),
        )
    }

    /// What the next share that a trader buys or sells is worth to it, beyond `value`.
    ///
    /// It is None if that trade would take it past the `max_position` of its `private_values`.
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

    /// A dict for all Python code of one run. Each run starts empty, and a fork copies it.
    #[getter]
    fn shared<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        crate::shared::shared(&self.access, py)
    }

    /// A trader's money, in ticks.
    #[getter]
    fn cash(&self) -> PyResult<i64> {
        self.account(Account::cash)
    }

    /// A trader's shares; negative when short.
    #[getter]
    fn position(&self) -> PyResult<i64> {
        self.account(Account::position)
    }

    /// The fees that a trader has paid, less its rebates. They are not taken off its cash.
    #[getter]
    fn fees(&self) -> PyResult<f64> {
        self.account(Account::fees)
    }

    /// A trader's cash less fees, and its shares at the last price, over all its markets.
    #[getter]
    fn wealth(&self) -> PyResult<f64> {
        self.access.wealth()
    }

    /// The ids of the orders that a trader has sent, and not yet heard the end of.
    #[getter]
    fn open_orders(&self) -> PyResult<Vec<u64>> {
        self.account(|account| account.open_orders().iter().map(|order| order.id.0).collect())
    }

    /// Those orders, with their details.
    #[getter]
    fn orders(&self) -> PyResult<Vec<OpenOrder>> {
        self.account(|account| account.open_orders().iter().copied().map(OpenOrder).collect())
    }

    /// Send a limit order, and return its id.
    ///
    /// With `stop` it waits for a trade at that price or beyond. With `shown` it shows so many
    /// shares at a time, and with 0 it is hidden.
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

    /// Send a market order, or with `stop` a stop order, and return its id.
    #[pyo3(signature = (side, quantity = 1, *, stop = None))]
    fn market(&self, side: &str, quantity: Quantity, stop: Option<Price>) -> PyResult<u64> {
        self.act(Deed::Send(Ticket {
            side: deeds::side(side)? as usize,
            quantity,
            stop,
            ..Ticket::default()
        }))
    }

    /// Cancel an order. A trader can cancel only its own, and a source any.
    fn cancel(&self, order: u64) -> PyResult<()> {
        self.reduce(order, Quantity::MAX)
    }

    /// Take shares off an order, which keeps its place.
    fn reduce(&self, order: u64, by: Quantity) -> PyResult<()> {
        self.act(Deed::Reduce(order, by)).map(drop)
    }

    /// Cancel all of a trader's open orders.
    fn cancel_all(&self) -> PyResult<()> {
        self.account(|_| ())?;
        self.act(Deed::CancelAll).map(drop)
    }

    /// Ask to fire once more at `time`, on the scale of `now`.
    ///
    /// Each call adds a firing, even for the same time. None replaces or cancels another.
    fn wake_at(&self, time: f64) -> PyResult<()> {
        let loan = self
            .access
            .loan("nothing wakes a controlled trader; run the simulation to that time")?;
        require(time >= self.now()?, "the time to wake at is in the past")?;
        loan.with(self.market.as_deref(), |turn| turn.wake_at(time))
    }

    /// Leave all markets once this turn is over. Its orders are cancelled, even on their way.
    #[pyo3(signature = (reason = "retired"))]
    fn retire(&self, reason: &str) -> PyResult<()> {
        self.account(|_| ())?;
        self.act(Deed::Retire(reason.into())).map(drop)
    }

    /// Make a newcomer join a population of this market, once this turn is over.
    fn spawn(&self, population: String) -> PyResult<()> {
        let loan =
            self.access.loan("outside a plugin's turn, use `simulation.spawn(population)`")?;
        loan.with(self.market.as_deref(), |turn| turn.spawn(&population))
    }

    /// In the `at_end` of a trader who leaves, its reason. At the end of the run it is None.
    #[getter]
    fn exit_reason(&self) -> PyResult<Option<&'static str>> {
        let Access::Lent(loan) = &self.access else { return Ok(None) };
        loan.with(None, |turn| turn.exit_reason())
    }

    /// Add money to its cash in this market, or take some out. That is no profit.
    fn deposit(&self, cash: &Bound<PyAny>) -> PyResult<()> {
        let cash: i64 = cash.extract().map_err(|_| {
            PyValueError::new_err(format!(
                "a deposit is {cash}; cash is an integer of up to 64 bits, in ticks, so use round()"
            ))
        })?;
        self.account(|_| ())?;
        self.act(Deed::Deposit(cash)).map(drop)
    }

    /// Add a row to a table of its class, unless this is the warm-up.
    #[pyo3(signature = (table, /, **values))]
    fn record(&self, table: &Bound<PyAny>, values: Option<&Bound<PyDict>>) -> PyResult<()> {
        let loan = self.access.loan("only a Source or a Trader has tables")?;
        let row = self.tables.row(table, values, (self.observed_time()?, &self.name))?;
        loan.with(self.market.as_deref(), |turn| row.record(turn))
    }

    /// A uniform number below 1. Draw only through the turn, or runs will not repeat.
    fn random(&self) -> PyResult<f64> {
        self.act(Deed::Random).map(f64::from_bits)
    }

    /// A whole number from `low` to `high`, both included.
    fn between(&self, low: i64, high: i64) -> PyResult<i64> {
        require(low <= high, "low is above high")?;
        self.act(Deed::Between(low, high)).map(|bits| bits as i64)
    }

    /// A draw from the normal law with a mean of 0 and a standard deviation of 1.
    fn normal(&self) -> PyResult<f64> {
        self.act(Deed::Normal).map(f64::from_bits)
    }

    /// A draw from the exponential law with a mean of 1.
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

/// An order that a trader has sent, and not yet heard the end of.
#[pyclass(frozen)]
pub(crate) struct OpenOrder(tickwalk::engine::OpenOrder);

#[pymethods]
impl OpenOrder {
    /// What `cancel` and `reduce` call it by.
    #[getter]
    fn id(&self) -> u64 {
        self.0.id.0
    }

    /// Whether it buys or sells.
    #[getter]
    fn side(&self) -> &'static str {
        self.0.side.name()
    }

    /// Its limit, unless it is a market order.
    #[getter]
    fn price(&self) -> Option<Price> {
        self.0.price
    }

    /// The shares that remain.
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
