//! The system that runs one batch of events.
//!
//! A *step* is anything that the loop does: a firing, a ring that is thinned away, a message, an expiry.
//! Taking a sample is not a step. It draws nothing and discards no draw, so it cannot change a run.

use bevy_ecs::prelude::*;
use tickwalk_book::Owner;

use super::floor::{Blame, Floor, Message};
use super::limits::{DEAD, TIME_OVERFLOW};
use super::pool;
use super::roster::{Agent, Roster, Seat};
use super::turns::{fire, hear};
use crate::market::{Exchange, Notice};
use crate::scheduler::Scheduler;
use crate::tables::Output;
use crate::trader::Account;

/// Enough steps to hide the cost of running the systems, and few enough to keep the tape in cache.
const BATCH_STEPS: u64 = 1024;
/// Gathering the components costs time for each source, so batches grow with their number.
const STEPS_PER_SOURCE: u64 = 2;
const BATCH_SAMPLES: usize = 4096;

pub(crate) fn advance(
    mut markets: Query<&mut Exchange>,
    mut agents: Query<(&mut Agent, Option<&mut Account>)>,
    roster: Res<Roster>,
    scheduler: ResMut<Scheduler>,
    floor: ResMut<Floor>,
    output: ResMut<Output>,
) {
    // Queries promise no order, so everything is put in the order of our own ids.
    let mut markets: Vec<_> = markets.iter_mut().map(Mut::into_inner).collect();
    markets.sort_unstable_by_key(|market| market.index);
    let mut seats = Vec::with_capacity(agents.iter().len());
    let mut in_order = true;
    agents.iter_mut().for_each(|(agent, account)| {
        in_order &= agent.id as usize == seats.len();
        seats.push((agent.into_inner(), account.map(Mut::into_inner)));
    });
    if !in_order {
        seats.sort_unstable_by_key(|seat| seat.0.id);
    }
    let (scheduler, floor, output) =
        (scheduler.into_inner(), floor.into_inner(), output.into_inner());
    EventLoop { markets: &mut markets, seats: &mut seats, scheduler, floor, output, samples: 0 }
        .batch(&roster);
}

struct EventLoop<'a, 'w> {
    markets: &'a mut [&'w mut Exchange],
    seats: &'a mut [Seat<'w>],
    scheduler: &'a mut Scheduler,
    floor: &'a mut Floor,
    output: &'a mut Output,
    samples: usize,
}

impl EventLoop<'_, '_> {
    fn batch(&mut self, roster: &Roster) {
        self.markets.iter_mut().for_each(|market| market.tape.clear());
        if !self.floor.started {
            self.start(roster);
        }
        let length = BATCH_STEPS.max(STEPS_PER_SOURCE * self.seats.len() as u64);
        let last_step = (self.floor.steps / length + 1) * length;
        self.run_until(last_step);
        if self.floor.steps == last_step {
            self.floor.check_limits();
        }
        if !self.floor.observing && self.floor.stop.is_some() {
            self.end_warm_up();
        }
        if self.floor.stop.is_some() && self.floor.fault.is_none() {
            while self.floor.next_sample.0 <= self.floor.now && self.floor.fault.is_none() {
                self.take_sample();
            }
            let spacing = self.floor.now * f64::EPSILON;
            self.floor.resolution.is_coarse =
                self.floor.steps > 0 && spacing * self.scheduler.busy_rate() > 0.02;
        }
        self.floor.batches += u64::from(self.floor.observing);
    }

    fn start(&mut self, roster: &Roster) {
        let floor = &mut *self.floor;
        floor.started = true;
        floor.queue.clear();
        floor.notices.clear();
        floor.wake_ups.clear();
        let weights = roster.seat(self.seats, floor);
        let longest_delay = floor.links.iter().map(|link| link.from_market).fold(0.0, f64::max);
        floor.blame = Blame::Engine;
        self.markets.iter_mut().for_each(|market| market.open(longest_delay, floor));
        self.scheduler.start(self.markets, weights.as_deref(), floor);
        if floor.warm_up.is_never() || floor.warm_up.is_immediate() {
            self.begin_observing();
        } else {
            floor.begin_phase(floor.warm_up);
        }
    }

    fn end_warm_up(&mut self) {
        let floor = &mut *self.floor;
        let served_its_time = floor.stop == Some(DEAD) && floor.now == floor.end;
        if served_its_time || matches!(floor.stop, Some("time" | "events" | "trades")) {
            floor.stop = None;
        }
        floor.ended_in_warm_up = floor.stop.is_some();
        self.begin_observing();
    }

    fn begin_observing(&mut self) {
        self.floor.observing = true;
        self.floor.begin_phase(self.floor.until);
        self.seats.iter_mut().for_each(|(agent, _)| (agent.firings, agent.idle) = (0, 0));
        self.markets.iter_mut().for_each(|market| market.begin_observing(self.floor));
        self.find_next_sample();
    }

    #[inline(never)]
    fn run_until(&mut self, last_step: u64) {
        while self.floor.steps < last_step && self.floor.stop.is_none() {
            if let Some((owner, notice)) = self.floor.notices.pop_front() {
                self.notify(owner, notice);
                continue;
            } else if let Some(source) = self.floor.wake_ups.pop_front() {
                self.deliver(Message::Wake(source));
                continue;
            }
            let next = match self.floor.drawn.take() {
                Some(time) => time,
                None if !self.scheduler.is_ticking() => f64::INFINITY,
                None => self.scheduler.draw_time(self.floor.now),
            };
            if next < self.floor.horizon || self.poisson_comes_first(next) {
                self.floor.now = next;
                let source = self.scheduler.draw_source();
                self.fire(source);
                if self.scheduler.is_one_pool {
                    pool::run(
                        self.markets[0],
                        self.seats,
                        self.scheduler,
                        self.floor,
                        self.output,
                        last_step,
                    );
                }
            } else if self.samples >= BATCH_SAMPLES {
                return;
            }
        }
    }

    /// Does whatever is due before the Poisson time `next`, if anything is. Unless that is a sample,
    /// `next` is dropped, which is exact because Poisson clocks have no memory.
    #[inline(always)]
    fn poisson_comes_first(&mut self, next: f64) -> bool {
        let ((alarm, timer), message) = (self.scheduler.alarms.first(), self.floor.queue.first());
        let (timed, end) = (alarm.min(message).time(), self.floor.end);
        let (upcoming, sample) = (earlier(next, timed), self.floor.next_sample.0);
        let goes_on = earlier(upcoming, end) < f64::INFINITY;
        if sample < upcoming && sample <= end && goes_on {
            self.take_sample();
            self.floor.drawn = Some(next);
        } else if upcoming > end || !goes_on {
            self.run_out(upcoming);
        } else if next < timed {
            self.floor.horizon = earlier(timed, earlier(end, sample));
            return true;
        } else {
            self.floor.now = timed;
            if alarm < message {
                self.ring(timer);
            } else if let Some(message) = self.floor.queue.pop() {
                self.deliver(message);
            }
            let timed =
                earlier(self.scheduler.alarms.first().0.time(), self.floor.queue.first().time());
            self.floor.horizon = earlier(timed, earlier(end, sample));
        }
        false
    }

    /// Nothing happens before the phase ends. A dead market stays as it is until the stop time.
    fn run_out(&mut self, upcoming: f64) {
        let floor = &mut *self.floor;
        let has_end = floor.end < f64::INFINITY;
        floor.halt(
            match (
                upcoming < f64::INFINITY,
                floor.resolution.overflowed || self.scheduler.is_ticking(),
            ) {
                (false, false) => DEAD,
                (false, true) if !has_end => TIME_OVERFLOW,
                _ => "time",
            },
        );
        if has_end {
            floor.now = floor.end;
        }
    }

    fn find_next_sample(&mut self) {
        let floor = &mut *self.floor;
        floor.next_sample.0 = f64::INFINITY;
        for market in self.markets.iter() {
            for (index, grid) in market.tape.grids.iter().enumerate() {
                let time = floor.absolute(grid.next_time());
                // After a warm-up, rounding can map a later grid time onto the end of the run.
                let is_past_the_end = floor.until.time.is_some_and(|end| grid.next_time() > end);
                if time < floor.next_sample.0 && !is_past_the_end {
                    floor.next_sample = (time, market.index, index);
                }
            }
        }
    }

    #[inline(never)]
    fn take_sample(&mut self) {
        let (_, market, grid) = self.floor.next_sample;
        let market = &mut *self.markets[market];
        let (time, levels) = (market.tape.grids[grid].next_time(), market.tape.grids[grid].levels);
        let sample = market.sample(time, levels, self.floor);
        market.tape.grids[grid].samples.push(sample);
        market.tape.grids[grid].taken += 1;
        self.samples += 1;
        self.floor.count_sample();
        self.find_next_sample();
    }

    #[inline(always)]
    fn ring(&mut self, timer: u32) {
        match self.scheduler.ring(timer, self.floor) {
            Some(source) => self.fire(source),
            None => self.floor.steps += 1,
        }
        self.scheduler.rewind(timer, self.floor);
    }

    #[inline(always)]
    fn fire(&mut self, source: u32) {
        let seat = &mut self.seats[source as usize];
        let was_event = fire(seat, self.markets[seat.0.market as usize], self.floor, self.output);
        self.floor.count_events(was_event.into());
        let agent = &*seat.0;
        if agent.heard {
            self.scheduler.announce(agent.group, self.floor);
        }
        let market = agent.market as usize;
        self.settle(market, Some(Owner(source)));
    }

    /// Follows every step that may have changed a market, so that no plugin can leave a rate stale.
    #[inline(always)]
    fn settle(&mut self, market: usize, cause: Option<Owner>) {
        let market = &mut *self.markets[market];
        if market.publishes {
            market.publish(cause, self.floor);
        }
        self.scheduler.refresh(market, self.floor);
    }

    #[inline(never)]
    fn deliver(&mut self, message: Message) {
        match message {
            Message::Wake(owner) => self.fire(owner.0),
            Message::Arrive(owner, request) => {
                self.floor.steps += 1;
                let market = self.seats[owner.0 as usize].0.market as usize;
                self.markets[market].apply(owner, request, self.floor);
                self.settle(market, Some(owner));
            }
            Message::Expire { market, id } => {
                self.floor.steps += 1;
                self.markets[market].expire(id, self.floor);
                self.settle(market, None);
            }
            Message::Notice(owner, notice) => self.notify(owner, notice),
        }
    }

    #[inline(never)]
    fn notify(&mut self, owner: Owner, notice: Notice) {
        let seat = &mut self.seats[owner.0 as usize];
        let market = seat.0.market as usize;
        if hear(seat, notice, self.markets[market], self.floor, self.output) {
            self.settle(market, Some(owner));
        }
    }
}

/// `f64::min` without its care for NaN, which no time is.
#[inline(always)]
fn earlier(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
