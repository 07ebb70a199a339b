//! Handing control to a source or a trader.

use tickwalk_book::Owner;

use crate::kernel::agents::Agent;
use crate::kernel::market::OrderBook;
use crate::kernel::messages::{Message, Notice};
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::kernel::storage::Columns;
use crate::kernel::trader::{Account, Trader, Turn};
use crate::tables::Output;

/// What a turn needs besides its agent, its market and the run.
pub(super) struct Turns<'a, 'w> {
    pub accounts: &'a mut Columns<'w, Account>,
    pub output: &'a mut Output,
}

/// How far a notice has come.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Sent,
    /// After the trader's latency.
    Arrived,
    /// It was sent in the run's last step, so the trader gets no turn for it.
    Final,
}

impl Turns<'_, '_> {
    /// Lets an agent do `act`. Returns whether that was an event.
    #[inline(always)]
    pub fn fire(
        self,
        me: Owner,
        agent: &mut Agent,
        market: &mut OrderBook,
        run: &mut Run,
        act: impl FnOnce(&mut dyn Trader, &mut Turn),
    ) -> bool {
        agent.firings += 1;
        let account = agent.account.as_mut().map(|address| self.accounts.get(address));
        let mut turn = Turn::begin(me, market, account, &mut agent.rng, run, self.output);
        act(&mut *agent.strategy, &mut turn);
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
        (notice, stage): (Notice, Stage),
        market: &mut OrderBook,
        run: &mut Run,
    ) -> bool {
        let account = self.accounts.get(agent.account.as_mut().expect("only traders get notices"));
        let delay = if stage == Stage::Arrived { 0.0 } else { run.mail.delays(me).from_market };
        let fits = (stage == Stage::Arrived || account.settle(notice).is_some())
            && (delay > 0.0 || account.hear(notice).is_some());
        if !fits {
            run.progress.culprit = Culprit::Agent(me);
            run.progress.fail(
                "its cash or position overflowed 64 bits; use smaller prices or sizes".into(),
            );
        } else if delay > 0.0 {
            run.mail.send(run.time.now, delay, me, Message::Notice(notice));
        } else if let Notice::Filled(fill) = notice
            && stage != Stage::Final
        {
            let mut turn = Turn::begin(me, market, Some(account), &mut agent.rng, run, self.output);
            agent.strategy.filled(&mut turn, fill);
            return true;
        }
        false
    }
}

/// What an agent does when its clock fires.
#[inline(always)]
pub(super) fn wake(strategy: &mut dyn Trader, turn: &mut Turn) {
    strategy.wake(turn);
}
