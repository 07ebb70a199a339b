//! Handing control to a source or a trader.

use tickwalk_book::Owner;

use crate::kernel::agenda::Precedence;
use crate::kernel::agents::Agent;
use crate::kernel::market::OrderBook;
use crate::kernel::messages::{Message, Notice};
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::kernel::scheduler::Timers;
use crate::kernel::storage::Columns;
use crate::kernel::trader::{Account, Firing, Trader, Turn, has_own_hook};
use crate::tables::Output;

/// How far a notice has come.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Sent,
    /// After the trader's latency.
    Arrived,
    /// It was sent in the run's last step, so the trader gets no turn for it.
    Final,
}

/// Lets an agent who is in one market do `act`.
#[inline(always)]
pub(super) fn give_turn(
    (me, agent): (Owner, &mut Agent),
    market: &mut OrderBook,
    accounts: &mut Columns<Account>,
    run: &mut Run,
    output: &mut Output,
    act: impl FnOnce(&mut dyn Trader, &mut Turn),
) -> Firing {
    let account = agent.account.as_mut().map(|address| accounts.get(address));
    let mut turn = Turn::begin(me, market, account, &mut agent.rng, run, output);
    act(&mut *agent.strategy, &mut turn);
    turn.end()
}

/// Tells the timers that hear an agent of its firing. A timed system is heard when it is called, and not again for its
/// own turns.
#[inline(always)]
pub(super) fn announce((me, agent): (Owner, &Agent), timers: &mut Timers, run: &mut Run) {
    if agent.is_heard && (run.call.is_some() || run.mail.precedence(me) == Precedence::Action) {
        timers.announce(agent.group, run);
    }
}

/// Brings a trader's account up to date. Returns whether it should get a turn for the notice.
#[inline(always)]
pub(super) fn hear(
    (me, agent): (Owner, &mut Agent),
    notice: Notice,
    stage: Stage,
    accounts: &mut Columns<Account>,
    run: &mut Run,
) -> bool {
    let account = accounts.get(agent.account.as_mut().expect("only traders get notices"));
    let delay = if stage == Stage::Arrived { 0.0 } else { run.mail.delays(me).from_market };
    let fits = (stage == Stage::Arrived || account.settle(notice).is_some())
        && (delay > 0.0 || account.hear(notice).is_some());
    if !fits {
        run.progress.culprit = Culprit::Agent(me);
        run.progress
            .fail("its cash or position overflowed 64 bits; use smaller prices or sizes".into());
    } else if delay > 0.0 {
        send_late(delay, me, notice, run);
    } else {
        let is_wanted = match notice {
            Notice::Filled(..) => true,
            Notice::Withdrawn(_) => agent.hears_withdrawals,
        };
        return is_wanted && stage != Stage::Final;
    }
    false
}

#[inline(never)]
fn send_late(delay: f64, me: Owner, notice: Notice, run: &mut Run) {
    run.send(delay, me, Message::Notice(notice));
}

/// What a trader does in that turn. Returns whether it has a hook for such notices.
#[inline(always)]
pub(super) fn answer(notice: Notice, strategy: &mut dyn Trader, turn: &mut Turn) -> bool {
    match notice {
        Notice::Filled(fill, _) => strategy.filled(turn, fill),

        Notice::Withdrawn(withdrawal) => {
            strategy.withdrawn(turn, withdrawal);
            return has_own_hook(strategy, turn);
        }
    }
    true
}

/// What an agent does when its clock fires.
#[inline(always)]
pub(super) fn wake(strategy: &mut dyn Trader, turn: &mut Turn) {
    strategy.wake(turn);
}
