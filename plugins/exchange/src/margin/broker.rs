//! The system that checks traders' wealth, and sells for them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Owner, Shared, decimal};

table! {
    pub(super) struct MarginCall in "margin_calls" as Events {
        time: f64,
        trader: &'static str,
        population: &'static str,
        position: i64,
        wealth: f64,
        price: i64,
        quantity: i64,
    }
}

const STARTS_BANKRUPT: &str = "Margin: traders who start with nothing are bankrupt at the first check; give their `traders` some `cash`";

/// For each trader that has been called, its latest forced order, and whether that came after the warm-up. The key is who
/// it is in this market and in that of the order, which differ if that one has no broker.
pub(super) type Forced = Shared<BTreeMap<(Owner, Owner), (OrderId, bool)>>;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Terms {
    pub leverage: Positive,
    pub every: Positive,
    pub across_markets: bool,
    pub retires: bool,
}

/// The component of a market that has `Margin`.
#[derive(Clone, Component)]
pub(super) struct Broker {
    pub terms: Terms,
    /// The populations that it checks, unless that is all of them.
    pub watched: Option<Arc<BTreeSet<&'static str>>>,
    /// Those whose traders start with nothing.
    pub penniless: Arc<BTreeSet<&'static str>>,
    pub forced: Forced,
    pub table: TableId<MarginCall>,
}

/// What the checks have found of a trader who can go bankrupt.
#[derive(Clone, Copy, PartialEq, Component)]
pub(super) enum Standing {
    Unchecked,
    Solvent,
    /// It has had no wealth at some check, and stays only until it is sold out.
    Insolvent,
}

type Markets<'w, 's> =
    Query<'w, 's, (&'static OrderBook, &'static Children, Option<&'static Broker>)>;
type Accounts<'w, 's> = Query<'w, 's, (&'static Participant, &'static Account, &'static ChildOf)>;
type Standings<'w, 's> = Query<'w, 's, (&'static mut Clock, Option<&'static mut Standing>)>;

/// A trader in one market.
#[derive(Clone, Copy)]
struct Stake<'a> {
    who: &'a Participant,
    account: &'a Account,
    market: View<'a>,
    broker: Option<&'a Broker>,
}

/// What the broker does in one market: it cancels the trader's orders, and sends this one if it has shares.
struct Sale {
    market: &'static str,
    row: MarginCall,
    /// Where the order is noted, and the market that has that.
    forced: (&'static str, Forced, (Owner, Owner)),
}

/// The system of a market's broker.
pub(super) fn checks(
    market: Entity,
) -> impl Fn(Markets, Accounts, Standings, ResMut<Actions>, ResMut<Output>) + Clone {
    move |markets, accounts, mut standings, mut actions, mut output| {
        let Ok((book, participants, Some(broker))) = markets.get(market) else { return };
        let stake = |&entity: &Entity| {
            let (who, account, market) = accounts.get(entity).ok()?;
            let (book, _, broker) = markets.get(market.parent()).ok()?;
            Some(Stake { who, account, market: book.view(), broker })
        };
        for &trader in participants {
            let Ok((who, account, _)) = accounts.get(trader) else { continue };
            let here = Stake { who, account, market: book.view(), broker: Some(broker) };
            let everywhere = || who.accounts().iter().filter_map(stake);
            let is_wide = broker.terms.across_markets && who.accounts().len() > 1;
            if !broker.watches(who) || (is_wide && !broker.is_first(here, everywhere())) {
                continue;
            }
            let (wealth, exposure) = if is_wide { sums(everywhere()) } else { sums([here]) };
            let is_insolvent = broker.terms.retires
                && broker.declare(trader, who, wealth, &mut standings, &mut output);
            if !is_insolvent && exposure <= broker.terms.leverage.get() * wealth {
                continue;
            }
            let sales = if is_insolvent {
                broker.sales(here, everywhere(), wealth, |stake| stake.shares())
            } else if is_wide {
                let kept = broker.terms.leverage.get() * wealth / exposure;
                broker.sales(here, everywhere(), wealth, |stake| {
                    stake.excess(kept * stake.shares() as f64)
                })
            } else {
                let allowed =
                    broker.terms.leverage.get() * wealth / here.market.last_price() as f64;
                broker.sales(here, std::iter::once(here), wealth, |stake| stake.excess(allowed))
            };
            let is_flat = is_insolvent && everywhere().all(|stake| stake.shares() == 0);
            let may_leave = is_insolvent && (is_flat || !sales.is_empty());
            if !sales.is_empty() {
                let table = broker.table;
                actions.act_at_once(trader, move |turn| {
                    sales.iter().for_each(|sale| sale.make(turn, table))
                });
            }
            if may_leave {
                actions.act_at_once(trader, leave_if_sold_out);
            }
        }
    }
}

/// The wealth in these markets, and what the positions there are worth, long or short.
fn sums<'a>(stakes: impl IntoIterator<Item = Stake<'a>>) -> (f64, f64) {
    stakes.into_iter().fold((0.0, 0.0), |(wealth, exposure), stake| {
        let price = stake.market.last_price();
        (
            wealth + stake.account.settled_wealth(price),
            exposure + stake.shares() as f64 * price.abs() as f64,
        )
    })
}

fn leave_if_sold_out(turn: &mut Turn) {
    let markets: Vec<_> = turn.markets().collect();
    if markets.into_iter().all(|market| turn.on(market).account().settled_position() == 0) {
        turn.retire_for("bankrupt");
    }
}

impl Broker {
    /// Returns whether a trader is bankrupt, now or since an earlier check. Its clock then stops.
    fn declare(
        &self,
        trader: Entity,
        who: &Participant,
        wealth: f64,
        standings: &mut Standings,
        output: &mut Output,
    ) -> bool {
        let Ok((_, Some(mut standing))) = standings.get_mut(trader) else { return false };
        match *standing {
            Standing::Insolvent => return true,
            _ if wealth > 0.0 => {
                *standing = Standing::Solvent;
                return false;
            }
            Standing::Unchecked if wealth == 0.0 && self.penniless.contains(who.group()) => {
                output.warn(STARTS_BANKRUPT)
            }
            _ => {}
        }
        *standing = Standing::Insolvent;
        if let Ok((mut clock, _)) = standings.get_mut(who.accounts()[0]) {
            clock.set_factor(0.0);
        }
        true
    }

    fn watches(&self, trader: &Participant) -> bool {
        self.watched.as_ref().is_none_or(|watched| watched.contains(trader.group()))
    }
    /// Whether no earlier market of a trader checks it on the same terms, which would sell it out twice.
    fn is_first<'a>(&self, here: Stake, mut all: impl Iterator<Item = Stake<'a>>) -> bool {
        let is_alike = |other: &Broker| other.terms == self.terms && other.watches(here.who);
        all.find(|stake| stake.broker.is_some_and(is_alike))
            .is_some_and(|first| first.who.owner() == here.who.owner())
    }

    /// What to do in each market, unless there is no `excess` that needs a new order.
    fn sales<'a>(
        &self,
        here: Stake<'a>,
        stakes: impl Iterator<Item = Stake<'a>> + Clone,
        wealth: f64,
        excess: impl Fn(Stake) -> Quantity,
    ) -> Vec<Sale> {
        // A market without a broker has its forced orders noted in this one.
        let keeper = |stake: Stake<'a>| {
            let (keeper, forced) =
                stake.broker.map_or((here, self.forced), |broker| (stake, broker.forced));
            (keeper.market, forced, (keeper.who.owner(), stake.who.owner()))
        };
        let is_waiting = |stake: Stake<'a>, shares| {
            let (market, forced, key) = keeper(stake);
            market
                .shared(forced)
                .get(&key)
                .is_some_and(|&(order, _)| stake.is_waiting(order, shares))
        };
        let stakes = stakes.map(|stake| (stake, excess(stake)));
        let stakes = stakes.filter(|&(stake, excess)| excess == 0 || !is_waiting(stake, excess));
        if stakes.clone().all(|(_, excess)| excess == 0) {
            return Vec::new();
        }
        let sale = |(stake, excess): (Stake<'a>, Quantity)| {
            let (Stake { who, account, market, .. }, (keeper, forced, key)) =
                (stake, keeper(stake));
            let row = MarginCall {
                time: 0.0,
                trader: who.name(),
                population: who.group(),
                position: account.settled_position(),
                wealth,
                price: market.last_price(),
                quantity: excess as i64,
            };
            Sale { market: market.name(), row, forced: (keeper.name(), forced, key) }
        };
        stakes.map(sale).collect()
    }
}

impl Stake<'_> {
    /// Those that it holds or owes.
    fn shares(&self) -> Quantity {
        self.account.settled_position().unsigned_abs()
    }

    /// The shares beyond those `allowed`.
    fn excess(&self, allowed: f64) -> Quantity {
        self.shares().saturating_sub(decimal(allowed).floor() as Quantity)
    }

    /// Whether a forced order for these shares waits for an auction, and so should keep its place.
    fn is_waiting(&self, order: OrderId, shares: Quantity) -> bool {
        let open = self.account.open_orders();
        let place = open.binary_search_by_key(&order, |order| order.id);
        self.market.is_in_call() && place.is_ok_and(|place| open[place].quantity == shares)
    }
}

impl Sale {
    fn make(&self, turn: &mut Turn, table: TableId<MarginCall>) {
        let (mut turn, (keeper, forced, key)) = (turn.on(self.market), self.forced);
        turn.cancel_all();
        if self.row.quantity != 0 {
            let side = if self.row.position > 0 { Side::Sell } else { Side::Buy };
            let (id, time) = (
                turn.submit(Order::market(side, self.row.quantity as Quantity)),
                turn.observed_time(),
            );
            turn.on(keeper).shared(forced).insert(key, (id, time.is_some()));
            turn.record(table, MarginCall { time: time.unwrap_or_default(), ..self.row });
        }
    }
}
