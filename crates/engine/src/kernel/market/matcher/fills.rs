//! How shares are divided among the orders at one price, and the trades that follow.

use smallvec::{SmallVec, smallvec};
use tickwalk_book::{Book, Order, OrderId, Owner, Price, Quantity, Resting, Side};

use super::unseen::look_up;
use super::{Matcher, Matching};
use crate::kernel::market::feed::Subject;
use crate::kernel::market::hooks::Hooks;
use crate::kernel::market::rule::Effect;
use crate::kernel::market::tape::{Action, Trade};
use crate::kernel::messages::Fill;
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;

/// Where an order's shares are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tier {
    /// Among the market orders of a call.
    Waiting,
    Shown,
    Hidden,
    Incoming,
}

/// Shares of one order that are about to trade.
#[derive(Clone, Copy)]
pub(super) struct Allotment {
    pub id: OrderId,
    pub owner: Owner,
    pub side: Side,
    pub tier: Tier,
    pub shares: Quantity,
}

impl Allotment {
    pub fn of(order: &Resting, tier: Tier, shares: Quantity) -> Allotment {
        Allotment { id: order.id, owner: order.owner, side: order.side, tier, shares }
    }
}

pub(super) type Allotments = SmallVec<[Allotment; 2]>;

impl Matching<'_> {
    /// The price that trades next on a side, and whether its next order is shown or hidden.
    pub(super) fn best(&self, side: Side) -> Option<(Price, Tier)> {
        let shown = self.market.book.best(side).map(|price| (price, Tier::Shown));
        let is_better =
            |&hidden: &Price| shown.is_none_or(|(shown, _)| (hidden - shown) * side.sign() > 0);
        self.matcher
            .unseen
            .hidden
            .best(side)
            .filter(is_better)
            .map(|price| (price, Tier::Hidden))
            .or(shown)
    }

    pub(super) fn book(&self, tier: Tier) -> &Book {
        match tier {
            Tier::Waiting => &self.matcher.unseen.waiting,
            Tier::Hidden => &self.matcher.unseen.hidden,
            Tier::Shown | Tier::Incoming => &self.market.book,
        }
    }

    /// Divides up to `shares` among the orders of a queue, which must not be empty. Unless a rule allocates the shares,
    /// only the first order gets any.
    ///
    /// `barred` is an owner who may not trade with itself, and its orders get no shares. If the flag is true, neither
    /// does any order behind one of them. If the flag is false and a rule allocates, the owner's orders in the queue
    /// are cancelled, since the trade meets the whole queue.
    pub(super) fn allot(
        &mut self,
        side: Side,
        (price, tier): (Price, Tier),
        shares: Quantity,
        barred: Option<(Owner, bool)>,
    ) -> Allotments {
        let book = match tier {
            Tier::Hidden => &self.matcher.unseen.hidden,
            _ => &self.market.book,
        };
        let queue = || {
            let orders =
                book.orders_at(side, price).take_while(|order| barred != Some((order.owner, true)));
            orders.filter(|order| barred != Some((order.owner, false)))
        };
        let (progress, mut amounts, mut has_learnt) = (&mut self.run.progress, None, false);
        for (index, installed) in self
            .matcher
            .rules
            .iter_mut()
            .enumerate()
            .filter(|(_, installed)| installed.hooks.has(Hooks::ALLOCATE))
        {
            let culprit = std::mem::replace(&mut progress.culprit, Culprit::Agent(installed.owner));
            if let Some(given) = installed.rule.allocate(shares, &mut queue()) {
                let is_sound = given.len() <= queue().count()
                    && queue().zip(&given).all(|(order, &amount)| amount <= order.quantity)
                    && given.iter().sum::<Quantity>() <= shares;
                assert!(is_sound, "it allocates more than an order or the trade has");
                assert!(
                    amounts.replace((index, given)).is_none(),
                    "another rule of the market allocates too; keep one"
                );
            }
            progress.culprit = culprit;
            has_learnt |= installed.drop_hook_if_default(Hooks::ALLOCATE);
        }
        if has_learnt {
            self.matcher.hooks = Hooks::of_all(self.matcher.rules.iter().map(|rule| rule.hooks));
        }
        let Some((index, amounts)) = amounts else {
            return queue()
                .take(1)
                .map(|order| Allotment::of(&order, tier, shares.min(order.quantity)))
                .collect();
        };
        let (mut left, mut parts) = (shares - amounts.iter().sum::<Quantity>(), smallvec![]);
        for (order, amount) in queue().zip(amounts.into_iter().chain(std::iter::repeat(0))) {
            let more = left.min(order.quantity - amount);
            left -= more;
            if amount + more > 0 {
                Allotments::push(&mut parts, Allotment::of(&order, tier, amount + more));
            }
        }
        let self_trades =
            book.orders_at(side, price).filter(|order| barred == Some((order.owner, false)));
        for order in self_trades.collect::<Vec<_>>() {
            self.withdraw(order.id, Quantity::MAX, Action::Cancel);
        }
        self.fail_if_forbidden(index, Effect::Matching);
        parts
    }

    /// Makes a trade of two allotments, which have the same number of shares.
    pub(super) fn trade(&mut self, maker: Allotment, taker: Allotment, price: Price) {
        let flags = [maker.tier == Tier::Hidden, self.is_in_call()];
        let trade =
            new_trade(taker.side, price, maker.shares, [taker.owner, maker.owner], flags, self.run);
        for (part, fee) in [maker, taker].into_iter().zip(self.matcher.charge(&trade, self.run)) {
            let Allotment { id, owner, side, shares, .. } = part;
            self.note(
                Subject { id, owner, side: Some(side), price: Some(price) },
                Action::Fill,
                shares,
            );
            self.market.feed.notify_of_fill(
                owner,
                Fill { order: id, side, price, quantity: shares },
                fee,
                self.run,
            );
        }
        self.enter_trade(trade);
        [maker, taker].into_iter().for_each(|part| self.use_up(part));
    }

    fn enter_trade(&mut self, trade: Trade) {
        let Trade { aggressor, price, quantity, taker, maker, hidden, auction, .. } = trade;
        self.market.feed.enter_trade(
            aggressor,
            price,
            quantity,
            [taker, maker],
            [hidden, auction],
            self.run,
        );
        self.matcher.trades.push(trade);
    }

    fn use_up(&mut self, Allotment { id, tier, shares, .. }: Allotment) {
        match tier {
            Tier::Waiting => _ = self.matcher.unseen.waiting.reduce(id, shares),
            Tier::Hidden => _ = self.matcher.unseen.hidden.reduce(id, shares),
            Tier::Shown => {
                if let Some(order) =
                    self.take_from_view(id, shares).filter(|order| order.quantity == shares)
                {
                    self.refill(&order);
                }
            }
            Tier::Incoming => {}
        }
    }

    fn refill(&mut self, order: &Resting) {
        let Some(slice) = self.matcher.unseen.slices.remove(&order.id) else { return };
        let Some(reserve) = self.matcher.unseen.reserves.reduce(order.id, slice) else { return };
        if !self.spend_effort("icebergs, which should show more of their shares, were refilled") {
            _ = self.matcher.unseen.reserves.cancel(order.id);
            return;
        }
        let shares = slice.min(reserve.quantity);
        self.matcher.unseen.slices.extend((shares < reserve.quantity).then_some((order.id, slice)));
        self.show(order.id, order.owner, order.side, order.price, shares);
        self.note(Subject::resting(order), Action::Refill, shares);
    }

    /// Trades with the shown shares of one given order. Returns whether there was a trade.
    pub(crate) fn execute(&mut self, taker: Owner, id: OrderId, quantity: Quantity) -> bool {
        let Some(resting) =
            look_up(&mut self.market.book, id).filter(|_| quantity > 0 && !self.is_in_call())
        else {
            return false;
        };
        let (id, side, shares) =
            (self.run.next_order(), resting.side.opposite(), quantity.min(resting.quantity));
        self.note(
            Subject::incoming(id, taker, Order::market(side, shares)),
            Action::Submit,
            shares,
        );
        let incoming = Allotment { id, owner: taker, side, tier: Tier::Incoming, shares };
        self.trade(Allotment::of(&resting, Tier::Shown, shares), incoming, resting.price);
        true
    }

    /// Reports a trade that happened outside the book. No fees are charged on such a trade.
    pub(crate) fn report(
        &mut self,
        party: Owner,
        aggressor: Side,
        price: Price,
        quantity: Quantity,
    ) {
        let trade = new_trade(aggressor, price, quantity, [party; 2], [true, false], self.run);
        self.enter_trade(trade);
    }
}

#[inline(always)]
pub(super) fn new_trade(
    aggressor: Side,
    price: Price,
    quantity: Quantity,
    [taker, maker]: [Owner; 2],
    [hidden, auction]: [bool; 2],
    run: &Run,
) -> Trade {
    let (time, step) = (run.time.observed(), run.progress.steps);
    Trade { time, step, price, quantity, aggressor, taker, maker, hidden, auction }
}

impl Matcher {
    /// Charges the rules' fees for a trade. Returns what the maker and the taker pay.
    #[inline]
    pub(super) fn charge(&mut self, trade: &Trade, run: &mut Run) -> [f64; 2] {
        let mut fees = [0.0; 2];
        if !self.hooks.has(Hooks::FEES) {
            return fees;
        }
        for index in 0..self.rules.len() {
            let installed = &self.rules[index];
            if installed.hooks.has(Hooks::FEES) {
                let culprit =
                    std::mem::replace(&mut run.progress.culprit, Culprit::Agent(installed.owner));
                let (maker, taker) = installed.rule.fees(trade);
                assert!(
                    maker.is_finite() && taker.is_finite(),
                    "it charges fees of {maker} and {taker}"
                );
                (fees, run.progress.culprit) = ([fees[0] + maker, fees[1] + taker], culprit);
                self.drop_hook_if_default(index, Hooks::FEES);
            }
        }
        for (party, fee) in [(trade.maker, fees[0]), (trade.taker, fees[1])] {
            if fee != 0.0 {
                *self.fees.entry(party).or_default() += fee;
            }
        }
        fees
    }
}
