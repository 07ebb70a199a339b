//! Handing control to a source or a trader.

use std::mem::ManuallyDrop;

use tickwalk_book::Owner;

use super::Stepper;
use crate::kernel::agenda::Precedence;
use crate::kernel::agent::{Agent, Place};
use crate::kernel::market::OrderBook;
use crate::kernel::run::Run;
use crate::kernel::scheduler::{Scheduler, Timers};
use crate::kernel::storage::{Columns, Few};
use crate::kernel::trader::{Account, Firing, InMarket, Surroundings, Trader, Turn};
use crate::tables::Output;

impl Stepper<'_> {
    /// Gives a turn that counts as a firing, and that listening timers hear of.
    #[inline(always)]
    pub(super) fn fire(&mut self, place: Place, act: impl FnOnce(&mut dyn Trader, &mut Turn)) {
        self.give_turn::<true>(place, act);
    }

    /// Gives a turn. One that is not a firing, such as a turn for a notice's hook, begins with the account as it is,
    /// and does not read what else has reached the inbox.
    #[inline(always)]
    pub(super) fn give_turn<const IS_FIRING: bool>(
        &mut self,
        place: Place,
        act: impl FnOnce(&mut dyn Trader, &mut Turn),
    ) {
        let mut agent = &mut self.agents.all[place.slot as usize];
        let (firing, market) = if agent.elsewhere.is_empty() {
            let (market, accounts) =
                (self.markets.get(agent.seat.market as usize), &mut self.accounts);
            (
                give_turn::<IS_FIRING>(
                    agent,
                    market,
                    accounts,
                    self.run,
                    (self.output, &self.world),
                    act,
                ),
                market,
            )
        } else {
            let firing = self.give_wide_turn(place, IS_FIRING, act);
            agent = &mut self.agents.all[place.slot as usize];
            (firing, self.markets.get(agent.seat(place.seat).market as usize))
        };
        if IS_FIRING {
            self.run.progress.count_events(agent.count(place.seat, firing).into());
            if place.seat == 0 && !firing.is_void() {
                announce(agent, &mut self.scheduler.timers, self.run);
            }
        }
        follow_step(market, Some(agent.seat(place.seat).owner()), self.scheduler, self.run);
    }

    /// Gives a turn to a trader who is in several markets. Calls [`follow_step`] for each of them except the market
    /// where the turn begins, which is left to the caller.
    #[inline(never)]
    fn give_wide_turn(
        &mut self,
        Place { slot, seat: first }: Place,
        is_firing: bool,
        act: impl FnOnce(&mut dyn Trader, &mut Turn),
    ) -> Firing {
        let (agent, now) = (&mut self.agents.all[slot as usize], self.run.time.now);
        for (index, seat) in (0..).zip(agent.seats_mut()) {
            let until = if is_firing || index != first { now } else { f64::NEG_INFINITY };
            seat.account_at(until, &mut self.accounts, self.run);
            self.markets.get(seat.market as usize);
        }
        let Agent { strategy, rng, seat, elsewhere, .. } = agent;
        let seats = || std::iter::once(&*seat).chain(&*elsewhere);
        let books = seats().map(|seat| self.markets.addresses[seat.market as usize]);
        let books = self.markets.books.get_disjoint(books);
        let accounts = self.accounts.get_disjoint(seats().map(|seat| seat.address));
        let mut all: Few<_> = (seats().zip(books).zip(accounts))
            .map(|((seat, market), account)| InMarket { seat, market, account })
            .collect();
        let here = all.swap_remove(first as usize);
        let mut turn = Turn::begin(
            here.seat,
            here.market,
            Some(here.account),
            rng,
            self.run,
            (self.output, &self.world),
        )
        .with_markets(all.into_boxed_slice());
        act(&mut **strategy, &mut turn);
        let firing = turn.firing();
        drop(turn);
        for (_, seat) in (0..).zip(seats()).filter(|(index, _)| *index != first) {
            let market = self.markets.get(seat.market as usize);
            follow_step(market, Some(seat.owner()), self.scheduler, self.run);
        }
        firing
    }
}

/// Lets an agent who is in one market do `act`.
#[inline(always)]
pub(super) fn give_turn<const IS_FIRING: bool>(
    Agent { strategy, rng, seat, .. }: &mut Agent,
    market: &mut OrderBook,
    accounts: &mut Columns<Account>,
    run: &mut Run,
    outside: (&mut Output, &Surroundings),
    act: impl FnOnce(&mut dyn Trader, &mut Turn),
) -> Firing {
    let account = match seat.has_account {
        false => None,
        true if IS_FIRING => Some(seat.account_at(run.time.now, accounts, run)),
        true => Some(accounts.get(&mut seat.address)),
    };
    let mut turn = Turn::begin(seat, market, account, rng, run, outside);
    act(&mut **strategy, &mut turn);
    // The turn has no other markets, and so nothing to drop.
    ManuallyDrop::new(turn).firing()
}

/// Does what [`give_turn`] and [`wake`] would, for an agent who is known to have no account.
#[inline(always)]
pub(super) fn fire_source(
    Agent { strategy, rng, seat, .. }: &mut Agent,
    market: &mut OrderBook,
    run: &mut Run,
    outside: (&mut Output, &Surroundings),
) -> Firing {
    let mut turn = ManuallyDrop::new(Turn::begin(seat, market, None, rng, run, outside));
    strategy.wake(&mut turn);
    turn.firing()
}

/// Tells the timers that listen to an agent that it has fired. A timed system is heard when it falls due, and not again
/// for the turns that it takes itself.
#[inline(always)]
pub(super) fn announce(agent: &Agent, timers: &mut Timers, run: &mut Run) {
    if agent.is_heard
        && (run.call.is_some() || run.mail.precedence(agent.seat.owner()) == Precedence::Action)
    {
        timers.announce(agent.seat.group, run);
    }
}

/// Publishes a market's changes, and brings the rates that depend on it up to date. Call this after every step that may
/// have changed the market, so that no plugin can leave a rate stale.
#[inline(always)]
pub(super) fn follow_step(
    market: &mut OrderBook,
    cause: Option<Owner>,
    scheduler: &mut Scheduler,
    run: &mut Run,
) {
    market.publish(cause, run);
    scheduler.refresh(market, run);
}

/// What an agent does when its clock fires.
#[inline(always)]
pub(super) fn wake(strategy: &mut dyn Trader, turn: &mut Turn) {
    if turn.reads_trades() {
        turn.mark_trades_given();
    }
    strategy.wake(turn);
}
