//! Handing control to a source or a trader.

use tickwalk_book::Owner;

use crate::kernel::agents::Agent;
use crate::kernel::market::OrderBook;
use crate::kernel::messages::Notice;
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::kernel::storage::Columns;
use crate::kernel::trader::{Account, Turn};
use crate::tables::Output;

/// What a turn needs besides its agent, its market and the run.
pub(super) struct Turns<'a, 'w> {
    pub accounts: &'a mut Columns<'w, Account>,
    pub output: &'a mut Output,
}

impl Turns<'_, '_> {
    /// Returns whether the firing was an event.
    #[inline(always)]
    pub fn fire(self, me: Owner, agent: &mut Agent, market: &mut OrderBook, run: &mut Run) -> bool {
        agent.firings += 1;
        let account = agent.account.as_mut().map(|address| self.accounts.get(address));
        let mut turn = Turn::begin(me, market, account, &mut agent.rng, run, self.output);
        agent.strategy.wake(&mut turn);
        let is_idle = turn.was_idle();
        if is_idle {
            std::hint::cold_path();
            agent.idle += 1;
        }
        !is_idle
    }

    /// Brings a trader's account up to date. Returns whether that gave it a turn, as a fill does.
    #[inline(always)]
    pub fn hear(
        self,
        me: Owner,
        agent: &mut Agent,
        notice: Notice,
        market: &mut OrderBook,
        run: &mut Run,
    ) -> bool {
        let account = self.accounts.get(agent.account.as_mut().expect("only traders get notices"));
        if account.hear(notice).is_none() {
            run.progress.culprit = Culprit::Agent(me);
            run.progress.fail(
                "its cash or position overflowed 64 bits; use smaller prices or sizes".into(),
            );
        } else if let Notice::Filled(fill) = notice {
            let mut turn = Turn::begin(me, market, Some(account), &mut agent.rng, run, self.output);
            agent.strategy.filled(&mut turn, fill);
            return true;
        }
        false
    }
}
