//! The innermost loop, for one market whose rates are constant and whose timers hear nothing. It does what the general
//! loop does, with the same draws, less the look-ups that such a model does not need.

use std::collections::VecDeque;

use tickwalk_book::Owner;

use super::Stepper;
use super::turns::{Stage, answer, give_turn, hear, wake};
use crate::kernel::agents::Agent;
use crate::kernel::market::OrderBook;
use crate::kernel::run::Run;
use crate::kernel::scheduler::{AHEAD, Ring, Scheduler, occupied_sides};
use crate::kernel::storage::Columns;
use crate::kernel::time::earlier;
use crate::kernel::trader::{Account, Firing};
use crate::tables::Output;

impl Stepper<'_> {
    /// Fires clocks until anything else needs attention, unless that is about to happen.
    #[inline(always)]
    pub(super) fn run_one_market(&mut self) {
        if !self.scheduler.is_one_pool {
            return;
        }
        let Run { progress, mail, chosen_wait, time, .. } = self.run;
        let is_mail_near =
            (mail.later.first().time() - time.now) * self.scheduler.poisson.total_rate() < 2.0;
        if progress.steps < progress.leave_at
            && mail.wake_ups.is_empty()
            && chosen_wait.is_none()
            && !is_mail_near
        {
            // A step is at most one event, so the mark for events cannot be passed before this.
            let by_events = progress.steps.saturating_add(progress.event_mark - progress.events);
            progress.deadline = progress.leave_at.min(by_events);
            let until = earlier(time.end, earlier(self.sampling.next_time(), self.goal.time));
            let run = match (self.scheduler.poisson.has_crowds, self.scheduler.timers.is_empty()) {
                (true, true) => run::<true, false>,
                (true, false) => run::<true, true>,
                (false, true) => run::<false, false>,
                (false, false) => run::<false, true>,
            };
            let (market, agents) = (self.markets.get(0), &mut self.agents.all);
            if let Some(timer) = run(
                market,
                agents,
                &mut self.accounts,
                self.scheduler,
                self.run,
                self.output,
                until,
            ) {
                self.wind(timer);
            }
        }
    }
}

/// Timers ring up to `until`. Returns one that has rung and is not wound, if its source chose a wait.
#[inline(never)]
fn run<const HAS_CROWDS: bool, const HAS_TIMERS: bool>(
    market: &mut OrderBook,
    agents: &mut [Agent],
    accounts: &mut Columns<Account>,
    Scheduler { poisson, timers, .. }: &mut Scheduler,
    run: &mut Run,
    output: &mut Output,
    until: f64,
) -> Option<u32> {
    // The steps that are no events are counted, as they are the rarer.
    let (mut uncounted, mut unwound) = (run.progress.steps, None);
    if !run.mail.notices.is_empty() {
        uncounted += deliver_notices(market, agents, accounts, run, output);
    }
    let mut pool = poisson.only_pool();
    while run.progress.steps < run.progress.deadline {
        let sides = occupied_sides(market);
        let (next, byte) = pool.next_time(sides, run.time.now);
        if next < run.mail.horizon {
            run.time.now = next;
            let (owner, ahead) = pool.draw_owner::<HAS_CROWDS>(sides, byte);
            if let Some(ahead) = ahead.filter(|ahead| ahead.len() == AHEAD) {
                fetch_ahead(ahead, agents, accounts);
            }
            uncounted += fire(owner, market, agents, accounts, run, output);
            if market.feed.needs.follow_up {
                market.publish(Some(owner), run);
                uncounted += deliver_notices(market, agents, accounts, run, output);
            }
            continue;
        }
        let (alarm, timer) = timers.alarms.first();
        if !(HAS_TIMERS
            && alarm.time() <= next
            && alarm.time() < earlier(until, run.mail.later.first().time()))
        {
            pool.keep(next, byte);
            break;
        }
        run.time.now = alarm.time();
        run.mail.reach(alarm);
        match timers.ring(timer, run, |_| sides) {
            Ring::Fires(owner) => {
                uncounted += fire(owner, market, agents, accounts, run, output);
                market.publish(Some(owner), run);
                if run.call.is_some() {
                    pool.keep(next, byte);
                } else if run.chosen_wait.is_some() {
                    unwound = Some(timer);
                    break;
                }
            }
            ring => {
                if let Ring::IsIdle(owner) = ring {
                    agents[owner.0 as usize].count(Firing::Idle);
                }
                run.progress.steps += 1;
                uncounted += 1;
            }
        }
        timers.wind(timer, run);
        run.mail.horizon =
            earlier(earlier(until, run.mail.later.first().time()), timers.alarms.first().0.time());
        if !run.mail.notices.is_empty() {
            uncounted += deliver_notices(market, agents, accounts, run, output);
        }
    }
    poisson.refresh(market, run);
    run.progress.count_events(run.progress.steps - uncounted);
    unwound
}

/// Returns 1 if it was no event.
#[inline(always)]
fn fire(
    owner: Owner,
    market: &mut OrderBook,
    agents: &mut [Agent],
    accounts: &mut Columns<Account>,
    run: &mut Run,
    output: &mut Output,
) -> u64 {
    let agent = &mut agents[owner.0 as usize];
    let firing = give_turn((owner, agent), market, accounts, run, output, wake);
    u64::from(!agent.count(firing))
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
