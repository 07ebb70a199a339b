//! A trader's cash, shares and open orders.

use std::mem::offset_of;
use std::sync::Arc;

use bevy_ecs::prelude::Component;
use tickwalk_book::{OrderId, Price, Quantity, Side};

use super::open_orders::{OpenOrder, OpenOrders};
use super::private_values::{NO_PRIVATE_VALUES, Schedule};
use crate::kernel::market::View;
use crate::kernel::messages::{Fill, Notice};
use crate::kernel::storage::Sealed;
use crate::memory::{prefetch, prefetch_first};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Holdings {
    cash: i64,
    position: i64,
    fees: f64,
}

impl Holdings {
    fn wealth(&self, price: Price) -> f64 {
        let exact = i128::from(self.cash) + i128::from(self.position) * i128::from(price);
        // Converting an i128 to a float is slow, so an i64 is used where the value fits.
        i64::try_from(exact).map_or_else(|_| exact as f64, |small| small as f64) - self.fees
    }
    /// Returns `None` on overflow.
    #[inline]
    fn enter(&mut self, fill: Fill, fee: f64) -> Option<()> {
        self.fees += fee;
        let shares = i64::try_from(fill.quantity).ok()? * fill.side.sign();
        self.cash = self.cash.checked_sub(shares.checked_mul(fill.price)?)?;
        self.position = self.position.checked_add(shares)?;
        Some(())
    }
}

/// A trader's affairs in one market, and the component of its entity there.
///
/// The account shows what the trader knows: news of an order arrives after the turn that sent it, and after the
/// trader's latency. The `settled` values are what the market knows, which latency does not delay. Nothing stops a
/// trader from borrowing or selling short.
#[derive(Clone, Debug, Default, Component)]
#[repr(C)]
pub struct Account {
    // What most turns need comes first.
    pub(super) open: OpenOrders,
    known: Holdings,
    seal: u64,
    settled: Holdings,
    deposits: i64,
    /// The trader's private values, which are the same in all its markets.
    pub(crate) schedule: Option<Arc<Schedule>>,
}

impl Sealed for Account {
    const IF_BROKEN: &str = "a system has overwritten an Account, which would lose or double shares and cash; \
        change one through Actions, with orders or Turn::deposit";

    fn seal(&self) -> u64 {
        self.seal
    }

    fn reseal(&mut self) -> u64 {
        self.seal += 1;
        self.seal
    }
}

impl Account {
    /// The trader's money, in ticks.
    #[inline]
    pub fn cash(&self) -> i64 {
        self.known.cash
    }

    /// The trader's shares; negative when short.
    #[inline]
    pub fn position(&self) -> i64 {
        self.known.position
    }

    /// The trader's money, including the fills that it has yet to hear of.
    pub fn settled_cash(&self) -> i64 {
        self.settled.cash
    }

    /// The trader's shares, including the fills that it has yet to hear of.
    pub fn settled_position(&self) -> i64 {
        self.settled.position
    }

    /// The fees that the trader has paid, less its rebates. Fees are not rounded to ticks, and so are kept apart from
    /// the cash.
    pub fn fees(&self) -> f64 {
        self.known.fees
    }

    /// The trader's fees, including the fees of fills that it has yet to hear of.
    pub fn settled_fees(&self) -> f64 {
        self.settled.fees
    }

    /// What the trader has [deposited](crate::Turn::deposit), less what it has taken out. Its cash includes this
    /// amount.
    pub fn deposits(&self) -> i64 {
        self.deposits
    }

    /// The trader's cash less fees, plus its shares valued at `price`.
    pub fn wealth(&self, price: Price) -> f64 {
        self.known.wealth(price)
    }

    /// The trader's wealth, including the fills that it has yet to hear of.
    pub fn settled_wealth(&self, price: Price) -> f64 {
        self.settled.wealth(price)
    }

    /// The trader's open orders, oldest first.
    #[inline]
    pub fn open_orders(&self) -> &[OpenOrder] {
        self.open.as_slice()
    }

    /// See [`Turn::ahead`](crate::Turn::ahead). `market` is the trader's view.
    #[doc(hidden)]
    pub fn ahead(&self, id: OrderId, market: View) -> Option<Quantity> {
        let orders = self.open_orders();
        let order = orders[orders.binary_search_by_key(&id, |order| order.id).ok()?];
        market.ahead((id, order.side, order.price?))
    }

    /// See [`Turn::private_value`](crate::Turn::private_value). `position` is the trader's total in all its markets.
    #[doc(hidden)]
    pub fn private_value(&self, side: Side, position: i128) -> Result<Option<f64>, &'static str> {
        Ok(self.schedule.as_ref().ok_or(NO_PRIVATE_VALUES)?.next(side, position))
    }

    /// Prefetches what most turns need of the account.
    #[inline(always)]
    pub(crate) fn prefetch(&self) {
        prefetch_first(offset_of!(Account, settled), self);
    }

    /// Prefetches what a fill changes at once.
    #[inline(always)]
    pub(crate) fn prefetch_settled(&self) {
        prefetch(&self.settled);
    }

    /// Prefetches the oldest open orders, if they are not in the account itself.
    #[inline(always)]
    pub(crate) fn prefetch_orders(&self) {
        self.open.prefetch();
    }

    /// A few of the trader's oldest orders, for prefetching. Some of them may have ended.
    #[inline(always)]
    pub(crate) fn first_orders(&self) -> &[OpenOrder] {
        self.open.first_few()
    }

    pub(crate) fn with_seal(seal: u64) -> Account {
        Account { seal, ..Account::default() }
    }

    pub(crate) fn reopen(&mut self, cash: i64, position: i64) {
        self.known = Holdings { cash, position, fees: 0.0 };
        (self.settled, self.deposits) = (self.known, 0);
        self.open.clear();
    }

    pub(crate) fn inherit(&mut self, (cash, position, fees): (i64, i64, f64)) {
        self.known = Holdings { cash, position, fees };
        self.settled = self.known;
    }

    /// Returns `None` on overflow.
    pub(super) fn deposit(&mut self, cash: i64) -> Option<()> {
        for sum in [&mut self.known.cash, &mut self.settled.cash, &mut self.deposits] {
            *sum = sum.checked_add(cash)?;
        }
        Some(())
    }

    /// Lets the trader know its settled holdings. Returns the holdings that it knew before.
    pub(crate) fn reveal(&mut self) -> Holdings {
        std::mem::replace(&mut self.known, self.settled)
    }

    /// The orders that would be open after these notices.
    pub(crate) fn open_orders_after(
        &self,
        notices: impl Iterator<Item = Notice>,
    ) -> Vec<OpenOrder> {
        let mut open = self.open.clone();
        notices.map(Notice::shares).for_each(|(id, quantity)| open.reduce(id, quantity));
        open.as_slice().to_vec()
    }

    /// The order's id must be higher than that of any open order.
    pub(crate) fn add_open_order(&mut self, order: OpenOrder) {
        self.open.push(order);
    }

    /// Makes the account show the settled holdings and these `open` orders. Returns what the trader knew, to be passed
    /// to [`Self::restore_knowledge`].
    pub(crate) fn put_knowledge_aside(&mut self, open: Vec<OpenOrder>) -> Account {
        let own = std::mem::take(&mut self.open);
        open.into_iter().for_each(|order| self.open.push(order));
        Account { known: self.reveal(), open: own, schedule: None, ..*self }
    }

    /// Undoes `put_knowledge_aside`, and returns the open orders that the account showed until now. A deposit made in
    /// the meantime stays in the known cash, since a trader knows of a deposit at once.
    pub(crate) fn restore_knowledge(&mut self, before: Account) -> Vec<OpenOrder> {
        let cash = before.known.cash.wrapping_add(self.deposits.wrapping_sub(before.deposits));
        self.known = Holdings { cash, ..before.known };
        std::mem::replace(&mut self.open, before.open).as_slice().to_vec()
    }

    /// Empties the list of open orders, and returns their ids.
    pub(crate) fn take_open_orders(&mut self) -> Vec<OrderId> {
        let ids = self.open_orders().iter().map(|order| order.id).collect();
        self.open.clear();
        ids
    }

    /// Enters a notice in the settled holdings, as the market sends it. Returns `None` on overflow.
    #[inline]
    pub(crate) fn settle(&mut self, notice: Notice) -> Option<()> {
        if let Notice::Filled(fill, fee) = notice {
            self.settled.enter(fill, fee)
        } else {
            Some(())
        }
    }

    /// Enters a notice in the known holdings and the open orders, as it reaches the trader. Returns `None` on overflow.
    #[inline(always)]
    pub(crate) fn hear(&mut self, notice: Notice) -> Option<()> {
        if let Notice::Filled(fill, fee) = notice {
            self.known.enter(fill, fee)?;
        }
        let (id, quantity) = notice.shares();
        self.open.reduce(id, quantity);
        Some(())
    }
}

/// A trader's holdings in all its markets, as it knows them. The sums cannot overflow.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Total {
    /// The trader's money, in ticks.
    pub cash: i128,
    /// The sum of the trader's positions, which makes sense where the markets trade one asset.
    pub position: i128,
    /// The cash less fees, plus each position valued at its own market's last price.
    pub wealth: f64,
}

impl Total {
    /// The total of these accounts, each given with a view of its market.
    pub fn of<'a>(accounts: impl IntoIterator<Item = (&'a Account, View<'a>)>) -> Total {
        accounts.into_iter().fold(Total::default(), |total, (account, market)| {
            let (cash, position) = (i128::from(account.cash()), i128::from(account.position()));
            let wealth = total.wealth + account.wealth(market.last_price());
            Total { cash: total.cash + cash, position: total.position + position, wealth }
        })
    }
}
