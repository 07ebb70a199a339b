//! The innermost loop, for one market whose Poisson rates are constant. It does what the general loop does,
//! with the same draws, less the look-ups that such a model does not need.

use std::collections::VecDeque;

use super::Stepper;
use super::turns::{Stage, answer, give_turn, hear, wake};
use crate::kernel::agents::Agent;
use crate::kernel::market::OrderBook;
use crate::kernel::run::Run;
use crate::kernel::scheduler::{AHEAD, PoissonClocks};
use crate::kernel::storage::Columns;
use crate::kernel::trader::Account;
use crate::tables::Output;

impl Stepper<'_> {
    /// Fires Poisson clocks until anything else needs attention.
    #[inline(always)]
    pub(super) fn run_one_market(&mut self) {
        let Run { progress, mail, chosen_wait, .. } = self.run;
        if progress.steps < progress.leave_at && mail.wake_ups.is_empty() && chosen_wait.is_none() {
            // A step is at most one event, so the mark for events cannot be passed before this.
            let by_events = progress.steps.saturating_add(progress.event_mark - progress.events);
            progress.deadline = progress.leave_at.min(by_events);
            let poisson = &mut self.scheduler.poisson;
            let run = if poisson.has_crowds { run::<true> } else { run::<false> };
            run(
                self.markets.get(0),
                &mut self.agents.all,
                &mut self.accounts,
                poisson,
                self.run,
                self.output,
            );
        }
    }
}

#[inline(never)]
fn run<const HAS_CROWDS: bool>(
    market: &mut OrderBook,
    agents: &mut [Agent],
    accounts: &mut Columns<Account>,
    poisson: &mut PoissonClocks,
    run: &mut Run,
    output: &mut Output,
) {
    let mut uncounted = run.progress.steps;
    if !run.mail.notices.is_empty() {
        uncounted += deliver_notices(market, agents, accounts, run, output);
    }
    poisson.run_one_pool::<HAS_CROWDS>(
        market,
        run,
        #[inline(always)]
        |owner, ahead, market, run| {
            if let Some(ahead) = ahead.filter(|ahead| ahead.len() == AHEAD) {
                fetch_ahead(ahead, agents, accounts);
            }
            let agent = &mut agents[owner.0 as usize];
            let was_event = give_turn((owner, agent), market, accounts, run, output, wake);
            agent.count_firing(was_event);
            if !was_event {
                uncounted += 1;
            }
            if market.feed.needs.follow_up {
                market.publish(Some(owner), run);
                uncounted += deliver_notices(market, agents, accounts, run, output);
            }
        },
    );
    run.progress.count_events(run.progress.steps - uncounted);
}

/// Returns the steps that it took. What the deadline leaves is the general loop's.
#[inline(never)]
fn deliver_notices(
    market: &mut OrderBook,
    agents: &mut [Agent],
    accounts: &mut Columns<Account>,
    run: &mut Run,
    output: &mut Output,
) -> u64 {
    let before = run.progress.steps;
    while run.progress.steps < run.progress.deadline
        && let Some((owner, notice)) = run.mail.notices.pop_front()
    {
        let agent = &mut agents[owner.0 as usize];
        if hear((owner, agent), notice, Stage::Sent, accounts, run) {
            let mut has_hook = true;
            give_turn((owner, agent), market, accounts, run, output, |strategy, turn| {
                has_hook = answer(notice, strategy, turn)
            });
            agent.hears_withdrawals &= has_hook;
            market.publish(Some(owner), run);
        }
    }
    run.progress.steps - before
}

/// Follows the pointers of the traders who fire next, one link at each event, so that none has to be waited for.
#[inline(always)]
fn fetch_ahead(ahead: &VecDeque<u32>, agents: &[Agent], accounts: &Columns<Account>) {
    prefetch(&agents[ahead[AHEAD - 1] as usize]);
    let agent = &agents[ahead[AHEAD - 4] as usize];
    prefetch(&*agent.strategy);
    agent
        .account
        .as_ref()
        .and_then(|address| accounts.guess(address))
        .inspect(|&account| prefetch(account));
}

/// Asks for a value's first cache lines.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
fn prefetch<T: ?Sized>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in [0, 64, 120] {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        let offset = offset.min(size_of_val(value).saturating_sub(1));
        // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset))
        }
    }
}
