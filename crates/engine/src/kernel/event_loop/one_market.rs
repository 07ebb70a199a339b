//! The one-market loop, which fires the clocks of a model with one market. It does what the general loop does, with the
//! same draws, but without the look-ups that such a model does not need.

use super::Stepper;
use super::notices::{answer, forward};
use super::prefetch::fetch_ahead;
use super::turns::{announce, fire_source, give_turn, wake};
use crate::kernel::agent::Agent;
use crate::kernel::agents::{Agents, Directory};
use crate::kernel::market::OrderBook;
use crate::kernel::run::Run;
use crate::kernel::scheduler::{Ring, Scheduler, occupied_sides};
use crate::kernel::storage::Columns;
use crate::kernel::time::earlier;
use crate::kernel::trader::{Account, Surroundings};
use crate::tables::Output;

/// What a model has, with one bit for each feature. A loop is compiled for a shape, and runs any model that has no
/// feature outside that shape.
type Shape = u8;

/// Some Poisson rate is outside the market's pool of constant rates.
const FOLLOWS: Shape = 1;
const TIMERS: Shape = 2;
/// Some timer must hear of firings, or of changes to the book.
const LISTENS: Shape = 4;
const TRADERS: Shape = 8;
/// The Poisson clocks have a common pace.
const PACED: Shape = 16;

impl Stepper<'_> {
    /// Fires clocks until anything else needs attention. Returns at once if something else is about to need attention.
    #[inline(always)]
    pub(super) fn run_one_market(&mut self) {
        let (Run { progress, mail, chosen_wait, time, .. }, scheduler) =
            (&mut *self.run, &mut *self.scheduler);
        let is_mail_near =
            (mail.later.first().time() - time.now) * scheduler.poisson.total_rate() < 2.0;
        if !scheduler.can_use_one_market_loop
            || is_mail_near
            || progress.steps >= progress.leave_at
            || !mail.wake_ups.is_empty()
            || chosen_wait.is_some()
        {
            return;
        }
        // A step is at most one event, so `event_mark` cannot be passed before this count of steps.
        let by_events = progress.steps.saturating_add(progress.event_mark - progress.events);
        progress.deadline = progress.leave_at.min(by_events);
        let until = earlier(time.end, earlier(self.sampling.next_time(), self.goal.time));
        let features = [
            (FOLLOWS, !scheduler.poisson.is_one_pool()),
            (TIMERS, !scheduler.timers.is_empty()),
            (LISTENS, !scheduler.timers.are_deaf()),
            (TRADERS, scheduler.poisson.picks_members || mail.has_traders()),
            (PACED, scheduler.poisson.pace.is_some()),
        ];
        let shape = features.iter().fold(0, |shape, &(bit, has)| shape | (bit * Shape::from(has)));
        // Each shape that has a loop of its own adds to the build's time, so the rarer shapes share one.
        let run = match shape {
            0 => run::<0>,
            TRADERS => run::<TRADERS>,
            TIMERS => run::<TIMERS>,
            PACED => run::<PACED>,
            FOLLOWS => run::<FOLLOWS>,
            _ if shape == TIMERS | LISTENS => run::<{ TIMERS | LISTENS }>,
            _ if shape & (FOLLOWS | LISTENS) == 0 => run::<{ TIMERS | TRADERS | PACED }>,
            _ => run::<{ FOLLOWS | TIMERS | LISTENS | TRADERS | PACED }>,
        };
        let (market, agents) = (self.markets.get(0), &mut *self.agents);
        if let Some(timer) = run(
            market,
            agents,
            &mut self.accounts,
            scheduler,
            self.run,
            (self.output, &self.world),
            until,
        ) {
            self.wind(timer);
        }
    }
}

/// What a step works on.
struct Parts<'a, 'w, const SHAPE: Shape> {
    market: &'a mut OrderBook,
    agents: &'a mut [Agent],
    directory: &'a Directory,
    accounts: &'a mut Columns<'w, Account>,
    scheduler: &'a mut Scheduler,
    run: &'a mut Run,
    output: &'a mut Output,
    world: &'a Surroundings<'w>,
    /// The run's steps so far, less the events of this loop. It is less work to count the steps that are not events,
    /// and to find the events by subtraction at the end.
    uncounted: u64,
}

/// The loop itself. Timers ring only before `until`. If a timer's source chose the next wait, returns that timer, which
/// has rung and which the caller must wind.
#[inline(never)]
fn run<'w, const SHAPE: Shape>(
    market: &mut OrderBook,
    Agents { all: agents, directory, .. }: &mut Agents,
    accounts: &mut Columns<'w, Account>,
    scheduler: &mut Scheduler,
    run: &mut Run,
    (output, world): (&mut Output, &Surroundings<'w>),
    until: f64,
) -> Option<u32> {
    let (uncounted, mut unwound) = (run.progress.steps, None);
    let pool = scheduler.poisson.first_pool();
    let mut parts = Parts::<SHAPE> {
        market,
        agents,
        directory,
        accounts,
        scheduler,
        run,
        output,
        world,
        uncounted,
    };
    parts.deliver_notices();
    while parts.run.progress.steps < parts.run.progress.deadline {
        let (poisson, run, sides) =
            (&mut parts.scheduler.poisson, &mut *parts.run, occupied_sides(parts.market));
        let next = if SHAPE & TIMERS != 0 && poisson.is_silent {
            f64::INFINITY
        } else if SHAPE & FOLLOWS != 0 {
            poisson.draw_time(run.time.now, SHAPE & PACED != 0)
        } else {
            poisson.next_in_pool(&pool, sides, run.time.now, SHAPE & PACED != 0)
        };
        if next < run.mail.horizon {
            run.time.now = next;
            let group = if SHAPE & FOLLOWS == 0 {
                poisson.draw_in_pool(&pool[sides])
            } else {
                poisson.draw_group()
            };
            let (slot, ahead) =
                if SHAPE & TRADERS != 0 { poisson.draw_member(group) } else { (group, None) };
            fetch_ahead(ahead, parts.agents, parts.accounts, &run.letters, |_| &parts.market.book);
            if parts.fire(slot) {
                parts.deliver_notices();
            }
            continue;
        }
        let (alarm, timer) = parts.scheduler.timers.alarms.first();
        if !(SHAPE & TIMERS != 0
            && alarm.time() <= next
            && alarm.time() < earlier(until, run.mail.later.first().time())
            && !parts.scheduler.timers.switches(timer))
        {
            poisson.drawn = Some(next);
            break;
        }
        run.time.now = alarm.time();
        run.mail.reach(alarm);
        if !parts.ring(timer, until) {
            unwound = Some(timer);
            break;
        }
        let Parts { scheduler, run, .. } = &mut parts;
        if run.call.is_some() {
            scheduler.poisson.drawn = Some(next);
        }
        run.mail.horizon = earlier(
            earlier(until, run.mail.later.first().time()),
            scheduler.timers.alarms.first().0.time(),
        );
        parts.deliver_notices();
    }
    let Parts { market, agents, scheduler, run, uncounted, .. } = parts;
    if SHAPE & TIMERS != 0 {
        scheduler.timers.take_idle(|slot, firings| agents[slot as usize].seat.idle += firings);
    }
    if SHAPE & FOLLOWS == 0 {
        scheduler.poisson.refresh(market, run);
    }
    run.progress.count_events(run.progress.steps - uncounted);
    unwound
}

impl<const SHAPE: Shape> Parts<'_, '_, SHAPE> {
    /// Fires the agent in a slot. Returns whether there may be notices to deliver.
    #[inline(always)]
    fn fire(&mut self, slot: u32) -> bool {
        let agent = &mut self.agents[slot as usize];
        let outside = (&mut *self.output, self.world);
        let firing = if SHAPE & TRADERS != 0 {
            give_turn::<true>(agent, self.market, self.accounts, self.run, outside, wake)
        } else {
            fire_source(agent, self.market, self.run, outside)
        };
        if !agent.count(0, firing) {
            self.uncounted += 1;
        }
        if SHAPE & LISTENS != 0 {
            announce(agent, &mut self.scheduler.timers, self.run);
        }
        let needs_follow_up = self.market.feed.needs.follow_up;
        if needs_follow_up {
            self.market.publish(Some(agent.seat.owner()), self.run);
        }
        if SHAPE & FOLLOWS != 0 {
            self.scheduler.poisson.refresh(self.market, self.run);
        }
        if SHAPE & LISTENS != 0 {
            self.scheduler.timers.refresh(self.market, self.run);
        }
        needs_follow_up
    }

    /// Rings a timer, and carries out the result. Returns whether the timer has been wound again.
    #[inline(always)]
    fn ring(&mut self, timer: u32, until: f64) -> bool {
        let market = &*self.market;
        let mut ring = self.scheduler.timers.ring(timer, self.run, |_| occupied_sides(market));
        loop {
            if let Ring::Fires(slot) = ring {
                self.fire(slot);
            } else {
                if let Ring::IsIdle(slot) = ring {
                    self.agents[slot as usize].seat.idle += 1;
                }
                self.run.progress.steps += 1;
                self.uncounted += 1;
            }
            let (Scheduler { timers, poisson, .. }, run) = (&mut *self.scheduler, &mut *self.run);
            if run.chosen_wait.is_some() {
                return false;
            } else if !(poisson.is_silent && timers.is_solo() && run.mail.notices.is_empty()) {
                timers.wind(timer, run);
                return true;
            }
            let (before, until) =
                (run.progress.steps, earlier(until, run.mail.later.first().time()));
            let slot = timers.ring_on(occupied_sides(self.market), until, run);
            self.uncounted += run.progress.steps - before;
            let Some(slot) = slot else { return true };
            ring = Ring::Fires(slot);
        }
    }

    #[inline(always)]
    fn deliver_notices(&mut self) {
        if SHAPE & TRADERS != 0 && !self.run.mail.notices.is_empty() {
            let Parts {
                market, agents, directory, accounts, scheduler, run, output, world, ..
            } = self;
            self.uncounted += deliver_notices(
                market,
                (agents, directory),
                accounts,
                (SHAPE & (FOLLOWS | LISTENS) != 0).then_some(scheduler),
                run,
                (output, world),
            );
        }
    }
}

/// Delivers notices until the deadline, and leaves any others to the general loop. Returns the number of steps taken.
/// The scheduler is given if it must hear of changes to the book.
#[inline(never)]
fn deliver_notices(
    market: &mut OrderBook,
    (agents, directory): (&mut [Agent], &Directory),
    accounts: &mut Columns<Account>,
    mut scheduler: Option<&mut Scheduler>,
    run: &mut Run,
    (output, world): (&mut Output, &Surroundings),
) -> u64 {
    let before = run.progress.steps;
    while run.progress.steps < run.progress.deadline
        && let Some((owner, notice, is_settled)) = run.mail.take_notice()
    {
        let Some(place) = directory.find(owner) else { continue };
        let agent = &mut agents[place.slot as usize];
        if forward(agent, 0, notice, is_settled, accounts, run) {
            let mut has_hook = true;
            give_turn::<false>(agent, market, accounts, run, (output, world), |strategy, turn| {
                has_hook = answer(notice, strategy, turn)
            });
            *agent.hears(notice) = has_hook;
            market.publish(Some(owner), run);
            if let Some(scheduler) = &mut scheduler {
                scheduler.refresh(market, run);
            }
        }
    }
    run.progress.steps - before
}
