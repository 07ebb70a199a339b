//! Telling traders what has become of their orders.

use tickwalk_book::Owner;

use super::Stepper;
use super::prefetch::fetch_for_inboxes;
use crate::decimal::after;
use crate::kernel::agent::{Agent, Place};
use crate::kernel::messages::{Message, Notice};
use crate::kernel::run::Run;
use crate::kernel::scheduler::LARGE_POPULATION;
use crate::kernel::storage::Columns;
use crate::kernel::trader::{Account, Trader, Turn, take_hook_verdict};

/// This many letters for each agent are not worth counting.
const FEW_LETTERS: usize = 3;

impl Stepper<'_> {
    /// Sends on the oldest of the notices that markets have just given. Returns whether there was one.
    #[inline(always)]
    pub(super) fn forward_notice(&mut self, gives_turn: bool) -> bool {
        let Some((owner, notice, is_settled)) = self.run.mail.take_notice() else { return false };
        let Some(place) = self.agents.find(owner) else { return true };
        let agent = &mut self.agents.all[place.slot as usize];
        if forward(agent, place.seat, notice, is_settled, &mut self.accounts, self.run)
            && gives_turn
        {
            self.answer(place, notice);
        }
        true
    }

    /// Delivers the letters of an inbox, up to and including the first that has a message of its own in the mail.
    #[inline(never)]
    pub(super) fn deliver_letter(&mut self, place: Place) {
        let agent = &mut self.agents.all[place.slot as usize];
        let seat = agent.seat_mut(place.seat);
        let account = seat.account_at(f64::INFINITY, &mut self.accounts, self.run);
        let notice = self.run.letters.take(&mut seat.inbox).expect("it has a message").notice;
        if !seat.inbox.is_empty() {
            self.run.letters.list(&mut seat.inbox, seat.party.owner, 0.0);
        }
        if account.hear(notice).is_none() {
            self.run.progress.overflow(seat.owner());
        } else if *agent.hears(notice) {
            self.answer(place, notice);
        }
    }

    #[inline(never)]
    fn answer(&mut self, place: Place, notice: Notice) {
        let (last_order, mut has_hook) = (self.run.last_order, true);
        self.give_turn::<false>(place, |strategy, turn| has_hook = answer(notice, strategy, turn));
        let agent = &mut self.agents.all[place.slot as usize];
        *agent.hears(notice) = has_hook;
        if agent.may_warn && self.run.last_order != last_order {
            self.warn_of_wake_up(place, true);
        }
    }

    /// Enters every fill so far in its trader's settled holdings, for someone who is about to look at the holdings.
    #[inline]
    pub fn settle_fills(&mut self) {
        while let Some(&(owner, notice)) = self.run.mail.notices.get(self.run.mail.settled) {
            self.run.mail.settled += 1;
            let Some(Place { slot, seat }) = self.agents.find(owner) else { continue };
            let seat = self.agents.all[slot as usize].seat_mut(seat);
            if self.accounts.get(&mut seat.address).settle(notice).is_none() {
                self.run.progress.overflow(owner);
            }
        }
    }

    /// Enters the notices that have arrived by `time` in every account, for someone who is about to look at the
    /// accounts.
    #[inline]
    pub fn read_inboxes(&mut self, time: f64) {
        if self.run.letters.gather_unread(time) {
            self.read_gathered_inboxes(time);
        }
    }

    /// Counts the letters that are on their way against the run's limits, if there are more than a few for each agent.
    /// Only then need the inboxes be read, to tell those letters from the ones that have arrived.
    pub(super) fn count_letters(&mut self) {
        let few = (FEW_LETTERS * self.agents.all.len()).min(self.run.progress.pending_limit());
        if self.run.letters.len().max(self.run.letters.listed()) >= few {
            self.read_inboxes(self.run.time.now);
        }
        if self.run.letters.len() >= few {
            self.run.count_letters();
        }
    }

    fn read_gathered_inboxes(&mut self, time: f64) {
        while let Some(owner) = self.run.letters.next_unread() {
            if self.agents.all.len() >= LARGE_POPULATION {
                fetch_for_inboxes(self.agents, &self.accounts, &self.run.letters);
            }
            self.read_inbox_of(owner, time);
        }
    }

    fn read_inbox_of(&mut self, owner: Owner, time: f64) {
        let Some(Place { slot, seat }) = self.agents.find(owner) else { return };
        let seat = self.agents.all[slot as usize].seat_mut(seat);
        // An account with nothing to read must not count as changed.
        if self.run.letters.readable_from(&seat.inbox).is_some_and(|first| first <= time) {
            seat.account_at(time, &mut self.accounts, self.run);
        }
        self.run.letters.list_for_later(&mut seat.inbox, owner);
    }
}

/// Enters a notice in the settled holdings, and sends it on to the trader. Returns whether the trader should get a turn
/// for the notice now, because it has no latency and may have a hook.
#[inline(always)]
pub(super) fn forward(
    agent: &mut Agent,
    seat: u32,
    notice: Notice,
    is_settled: bool,
    accounts: &mut Columns<Account>,
    run: &mut Run,
) -> bool {
    let has_hook = *agent.hears(notice);
    let seat = agent.seat_mut(seat);
    let delay = seat.delays.from_market;
    let fits = (delay > 0.0 && matches!(notice, Notice::Withdrawn(_))) || {
        let account = accounts.get(&mut seat.address);
        (is_settled || account.settle(notice).is_some())
            && (delay > 0.0 || account.hear(notice).is_some())
    };
    if !fits {
        run.progress.overflow(seat.owner());
    } else if delay > 0.0 {
        let arrives = after(run.time.now, delay);
        // Letters that are already there may become readable sooner than this one.
        let unread_from = if seat.inbox.is_empty() { arrives } else { 0.0 };
        run.letters.put(&mut seat.inbox, notice, arrives, has_hook);
        if has_hook {
            run.post_with_delay(arrives, Some(delay), seat.party, Message::Notice);
        } else {
            run.letters.list(&mut seat.inbox, seat.party.owner, unread_from);
            run.mail.stay_busy_until(arrives);
        }
    } else {
        return has_hook;
    }
    false
}

/// Calls a trader's hook for a notice. Returns whether the trader overrides that hook.
#[inline(always)]
pub(super) fn answer(notice: Notice, strategy: &mut dyn Trader, turn: &mut Turn) -> bool {
    match notice {
        Notice::Filled(fill, _) => strategy.filled(turn, fill),
        Notice::Withdrawn(withdrawal) => strategy.withdrawn(turn, withdrawal),
    }
    take_hook_verdict(strategy, turn)
}
