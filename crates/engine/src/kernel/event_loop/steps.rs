//! The general loop: it finds what comes next, and does it.

use tickwalk_book::Owner;

use super::Stepper;
use super::goal::{Goal, IfDead};
use super::prefetch::fetch_ahead;
use super::turns::{follow_step, wake};
use crate::kernel::agent::Place;
use crate::kernel::market::Action;
use crate::kernel::messages::{Message, WakeUp};
use crate::kernel::passive::Before;
use crate::kernel::progress::Culprit;
use crate::kernel::run::Call;
use crate::kernel::sampling::Sampler;
use crate::kernel::scheduler::{LARGE_POPULATION, Ring, occupied_sides};
use crate::kernel::time::earlier;

use crate::kernel::trials::Trials;

impl Stepper<'_> {
    /// Takes steps until the batch or the phase ends, or something must happen outside the loop.
    #[inline(never)]
    pub(super) fn run_steps(&mut self) {
        while self.run.progress.steps < self.run.progress.leave_at {
            self.pass_on_wait();
            if self.forward_notice(true) {
                continue;
            } else if let Some(wake_up) = self.run.mail.wake_ups.pop_front() {
                match wake_up {
                    WakeUp::Trader(owner) => self.deliver(owner, Message::News),
                    WakeUp::News(news) => self.send_wake_ups(news),
                }
                continue;
            }
            let next = self.scheduler.poisson.next_time(self.run.time.now);
            if next < self.run.mail.horizon || self.step_unless_poisson_is_next(next) {
                self.run.time.now = next;
                let group = self.scheduler.poisson.draw_group();
                let (slot, ahead) = self.scheduler.poisson.draw_member(group);
                let markets = &mut self.markets;
                let book = move |market: u32| &{ markets }.get_quietly(market as usize).book;
                fetch_ahead(ahead, &self.agents.all, &self.accounts, &self.run.letters, book);
                self.fire(Place::home(slot), wake);
                self.run_one_market();
            }
        }
    }

    /// Takes only the steps that bring traders' accounts up to date.
    pub(super) fn deliver_notices(&mut self) {
        while self.run.progress.steps < self.run.progress.leave_at
            && !self.run.mail.notices.is_empty()
        {
            self.pass_on_wait();
            self.forward_notice(true);
        }
    }

    /// Does the first thing that is due before the Poisson time `next`, and returns false. If nothing is due before
    /// `next`, returns true, and the caller must fire a Poisson clock.
    ///
    /// If the thing is a timer's ring or changes the total rate, `next` is dropped. That is exact, because Poisson
    /// clocks have no memory.
    #[inline(always)]
    fn step_unless_poisson_is_next(&mut self, next: f64) -> bool {
        if self.agents.changes.has_leavers {
            self.skip_void_mail();
        }
        let ((alarm, timer), message) =
            (self.scheduler.timers.alarms.first(), self.run.mail.later.first());
        let (mut timed, end) = (alarm.min(message).time(), self.run.time.end);
        let is_all_passive = next == f64::INFINITY
            && (self.run.passive.has_any || self.scheduler.timers.has_regimes())
            && timed < next
            && self.is_all_passive((alarm < message).then_some(timer));
        if is_all_passive && !self.must_go_on_to(timed) {
            timed = f64::INFINITY;
        }
        let (upcoming, sample) = (earlier(next, timed), self.sampling.next_time());
        let look = earlier(sample, self.goal.time);
        if upcoming == f64::INFINITY
            && !is_all_passive
            && self.run.mail.busy_until > self.run.time.now
        {
            let time = std::mem::take(&mut self.run.mail.busy_until);
            self.run.post(time, Owner(0), Message::Nothing);
        } else if look < upcoming
            && look <= end
            && self.sample_or_pause(sample, earlier(upcoming, end))
        {
            self.scheduler.poisson.drawn = Some(next);
        } else if upcoming > end || upcoming == f64::INFINITY {
            self.run_out(upcoming);
        } else if next < timed {
            self.run.mail.horizon = earlier(timed, earlier(end, look));
            return true;
        } else {
            self.run.time.now = timed;
            self.run.mail.reach(alarm.min(message));
            let mut is_wound = false;
            if alarm < message {
                is_wound = self.ring(timer);
            } else {
                if self.agents.all.len() >= LARGE_POPULATION
                    && self.run.mail.later.is_ticket_ending()
                {
                    let book = &self.markets.get_quietly(0).book;
                    self.mail_ahead.fetch(self.run, self.agents, &self.accounts, book);
                }
                if let Some((owner, message)) = self.run.mail.take_next() {
                    self.scheduler.poisson.keep(next, timed);
                    self.deliver(owner, message);
                }
            }
            if self.run.call.is_some() {
                self.scheduler.poisson.drawn = Some(next);
            }
            let timed = earlier(
                self.scheduler.timers.alarms.first().0.time(),
                self.run.mail.later.first().time(),
            );
            self.run.mail.horizon = earlier(timed, earlier(end, look));
            if is_wound {
                self.run_one_market();
            }
        }
        false
    }

    /// Takes the sample or makes the pause that is due before the next step, unless the run ends first. Returns whether
    /// it did either. `ahead` is the time of the next step or the stop time, whichever is earlier.
    #[inline(never)]
    fn sample_or_pause(&mut self, sample: f64, ahead: f64) -> bool {
        let Goal { time: pause, if_dead, .. } = self.goal;
        let goes_on = ahead < f64::INFINITY || if_dead == IfDead::GoOn;
        if sample < pause && goes_on {
            self.take_sample();
        } else if pause < f64::INFINITY && (goes_on || if_dead == IfDead::Pause) {
            self.is_at_time = true;
            self.run.progress.leave();
        } else {
            return false;
        }
        true
    }

    #[inline(never)]
    pub(super) fn take_sample(&mut self) {
        match self.sampling.take(self.run) {
            (time, Sampler::Tape { market, list, levels }) => {
                let market = self.markets.get_quietly(market);
                self.batches.count_levels(market.take_sample(list, time, levels, self.run));
            }
            (time, Sampler::System(index)) => {
                self.run.leave_for(Call::Sampler(index, self.run.time.at_observed(time)))
            }
        }
        self.batches.count_samples(1);
        if self.batches.is_full {
            self.run.progress.leave();
        }
    }

    /// Rings a timer, and carries out the result. Returns whether the timer chose its own next wait, and not its
    /// source.
    #[inline(always)]
    fn ring(&mut self, timer: u32) -> bool {
        let markets = &mut self.markets;
        match self
            .scheduler
            .timers
            .ring(timer, self.run, |market| occupied_sides(markets.get_quietly(market)))
        {
            Ring::Fires(slot) => self.fire(Place::home(slot), wake),
            Ring::IsIdle(slot) => {
                self.agents.all[slot as usize].seat.idle += 1;
                self.run.progress.steps += 1;
            }
            Ring::IsLost => self.run.progress.steps += 1,
            Ring::Switches(regime) => {
                self.run.progress.steps += 1;
                self.scheduler.switch(timer, regime, &mut self.markets, self.run);
            }
        }
        self.wind(timer)
    }

    /// Sets the next alarm of a timer that has rung, with the wait that its source has chosen if there is one. Returns
    /// whether the timer chose the wait itself.
    #[inline(always)]
    pub(super) fn wind(&mut self, timer: u32) -> bool {
        let needs_winding = self.pass_on_wait() != Some(timer);
        if needs_winding {
            self.scheduler.timers.wind(timer, self.run);
        }
        needs_winding
    }

    /// Gives a wait that an agent has chosen to its timer, and returns that timer.
    #[inline(always)]
    pub(super) fn pass_on_wait(&mut self) -> Option<u32> {
        let (owner, wait) = self.run.chosen_wait?;
        self.set_wait(owner, wait)
    }

    #[inline(never)]
    fn set_wait(&mut self, owner: Owner, wait: f64) -> Option<u32> {
        self.run.chosen_wait = None;
        let agent = &self.agents.all[self.agents.find(owner)?.slot as usize];
        let group = &self.agents.groups[agent.seat.group as usize];
        if !group.clock.is_adjustable {
            self.run.progress.culprit = Culprit::Agent(owner);
            self.run.progress.fail("it calls next_wait, so give it the clock Clock::waits".into());
        }
        let timer = agent.timer.filter(|_| group.has_own_waits)?;
        self.scheduler.timers.set_wait(timer, wait, self.run);
        Some(timer)
    }

    /// Warns that a pace does not apply to wake-ups. A wake-up that was asked for always gives the warning. One by news
    /// gives it only while the pace's factor is zero.
    #[cold]
    pub(super) fn warn_of_wake_up(&mut self, place: Place, is_news: bool) {
        let group = &self.agents.groups[self.agents.seat(place).group as usize];
        let Some((pace, warning)) = &group.off_clock_warning else { return };
        if !is_news || pace.as_ref().is_some_and(|pace| pace.is_stopped(self.run.time.now)) {
            self.output.warn(warning);
            self.agents.all[place.slot as usize].may_warn = false;
        }
    }

    #[inline(never)]
    fn deliver(&mut self, owner: Owner, message: Message) {
        let place = match message {
            Message::Broadcast { group, cause, newcomers } => {
                return self.broadcast(group, cause, newcomers);
            }
            Message::Enter(group) => {
                self.agents.schedule_arrival(group, self.run);
                return self.run.admit(group);
            }
            Message::Jump(market) => return self.announce_jump(market),
            Message::Nothing => return self.run.progress.steps += 1,
            _ => self.agents.find(owner),
        };
        let Some(place) = place else { return };
        let market = self.agents.seat(place).market as usize;
        match message {
            Message::Wake | Message::News => {
                if self.agents.all[place.slot as usize].may_warn {
                    self.warn_of_wake_up(place, matches!(message, Message::News));
                }
                // A wake-up is not a thinning trial.
                let trials = std::mem::replace(&mut self.run.trials, Trials::OFF);
                self.fire(place, wake);
                self.run.trials = trials;
            }
            Message::Notice => self.deliver_letter(place),
            Message::Arrive(request) => {
                self.run.progress.steps += 1;
                let market = self.markets.get(market);
                market.receive(owner, request, self.run, self.output);
                follow_step(market, Some(owner), self.scheduler, self.run);
            }
            Message::Release(request) => {
                self.run.progress.steps += 1;
                let market = self.markets.get(market);
                market.matching(self.run, self.output, |matching| matching.release(owner, request));
                follow_step(market, Some(owner), self.scheduler, self.run);
            }
            Message::Expire(id) => {
                self.run.progress.steps += 1;
                let market = self.markets.get(market);
                market.withdraw(id, Action::Expire, self.run, self.output);
                follow_step(market, None, self.scheduler, self.run);
            }
            Message::Rule { is_passive } => {
                let before = Before(self.run.progress.steps, self.run.progress.trades);
                self.run.progress.steps += 1;
                let market = self.markets.get(market);
                market.matching(self.run, self.output, |matching| matching.wake(owner));
                follow_step(market, None, self.scheduler, self.run);
                if is_passive {
                    self.run.passive.note(None, before, &self.run.progress);
                }
            }
            Message::Leave => self.run.retire(owner, "lifetime"),
            Message::Broadcast { .. } | Message::Enter(_) | Message::Jump(_) | Message::Nothing => {
            }
        }
    }

    /// Each time that the mail has doubled, drops leavers' messages and the expiries of orders that have gone. Most
    /// orders go before they expire, and their expiries would slow down every other message.
    pub(super) fn weed_mail(&mut self) {
        if self.run.mail.later.len() <= 2 * self.run.mail.after_weeding {
            return;
        }
        let mut latest = 0.0;
        self.run.mail.retain(|time, owner, message| {
            let Some(place) = self.agents.find(owner) else { return !message.is_personal() };
            let Message::Expire(id) = *message else { return true };
            let is_kept = self
                .markets
                .get_quietly(self.agents.seat(place).market as usize)
                .remains_of(id)
                .is_some();
            latest = if is_kept { latest } else { time.max(latest) };
            is_kept
        });
        self.run.mail.stay_busy_until(latest);
        self.run.mail.after_weeding = self.run.mail.later.len();
    }
}
