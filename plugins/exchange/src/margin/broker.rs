//! The system that checks traders' wealth.

use std::collections::BTreeSet;
use std::sync::Arc;

use tickwalk_engine::prelude::*;

use super::sale::{Balance, Forced, MarginCall, Post, Sale, leave_if_sold_out};

const STARTS_BANKRUPT: &str = "Margin: traders who start with nothing are bankrupt at the first check; give their `traders` some `cash`";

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
            let add = |balance: Balance, stake: Stake| balance.and(stake.account, stake.market);
            let Balance { wealth, exposure } = if is_wide {
                everywhere().fold(Balance::default(), add)
            } else {
                add(Balance::default(), here)
            };
            let is_insolvent = broker.terms.retires
                && broker.declare(trader, who, wealth, &mut standings, &mut output);
            let leverage = if is_insolvent { 0.0 } else { broker.terms.leverage.get() };
            if !is_insolvent && exposure <= (leverage * wealth).max(0.0) {
                continue;
            }
            let posts = everywhere().map(|stake| broker.post(here, stake, is_wide));
            let posts = posts.filter(|post| post.counts || is_insolvent).collect();
            let sale = Sale {
                trader: who.name(),
                population: who.group(),
                leverage,
                posts,
                table: broker.table,
            };
            actions.act_as_broker(trader, move |turn| sale.make(turn));
            if is_insolvent {
                actions.act_as_broker(trader, leave_if_sold_out);
            }
        }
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

    fn post<'a>(&self, here: Stake<'a>, stake: Stake<'a>, is_wide: bool) -> Post {
        // A market without a broker has its forced orders noted in this one.
        let (keeper, forced) =
            stake.broker.map_or((here, self.forced), |broker| (stake, broker.forced));
        Post {
            market: stake.market.name(),
            counts: is_wide || stake.who.owner() == here.who.owner(),
            note: (keeper.market.name(), forced, (keeper.who.owner(), stake.who.owner())),
        }
    }
}
