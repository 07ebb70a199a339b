//! The system that runs one batch of events.
//!
//! A *step* is anything that the loop does: a firing, a ring that is thinned away, a message, an expiry.
//! Taking a sample is not a step. It draws nothing and discards no draw, so it cannot change a run.

use bevy_ecs::prelude::*;

use super::limits::{DEAD, TIME_OVERFLOW};
use super::roster::Seat;
use super::{Agent, Blame, Floor, Message, Roster};
use crate::market::{Exchange, Notice};
use crate::scheduler::Scheduler;
use crate::{Account, Output, Owner, Trader, Turn};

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
            while self.take_sample(|time, floor| time <= floor.now) {}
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
        floor.inbox.clear();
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
    }

    fn run_until(&mut self, last_step: u64) {
        while self.floor.steps < last_step && self.floor.stop.is_none() {
            if let Some(message) = self.floor.inbox.pop_front() {
                self.deliver(message);
                continue;
            }
            let next = match self.floor.drawn.take() {
                Some(time) => time,
                None if self.scheduler.is_one_pool => {
                    let market = &mut *self.markets[0];
                    run_pool(
                        market,
                        self.seats,
                        self.scheduler,
                        self.floor,
                        self.output,
                        last_step,
                    );
                    continue;
                }
                None => self.scheduler.draw_time(self.floor.now),
            };
            if next < self.floor.horizon || self.poisson_comes_first(next) {
                self.floor.now = next;
                let source = self.scheduler.draw_source();
                self.fire(source);
            } else if self.samples >= BATCH_SAMPLES {
                return;
            }
        }
    }

    /// Does whatever is due before the Poisson time `next`, if anything is. Unless that is a sample,
    /// `next` is dropped, which is exact because Poisson clocks have no memory.
    #[inline(never)]
    fn poisson_comes_first(&mut self, next: f64) -> bool {
        let (alarm, timer) = self.scheduler.alarms.first();
        let message = self.floor.queue.first();
        let (timed, end) = (alarm.min(message).time(), self.floor.end);
        let upcoming = next.min(timed);
        let goes_on = upcoming.min(end) < f64::INFINITY;
        if goes_on && self.take_sample(|time, _| time < upcoming && time <= end) {
            self.floor.drawn = Some(next);
        } else if upcoming > end || !goes_on {
            self.run_out(upcoming);
        } else if next < timed {
            self.floor.horizon = timed.min(end).min(self.next_sample().0);
            return true;
        } else {
            self.floor.now = timed;
            if alarm < message {
                self.ring(timer);
            } else if let Some(message) = self.floor.queue.pop() {
                self.deliver(message);
            }
            let timed = self.scheduler.alarms.first().0.min(self.floor.queue.first()).time();
            self.floor.horizon = timed.min(end).min(self.next_sample().0);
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

    /// The time, market and grid of the next sample.
    #[inline]
    fn next_sample(&self) -> (f64, usize, usize) {
        let mut first = (f64::INFINITY, 0, 0);
        for market in self.markets.iter().filter(|_| self.floor.observing) {
            for (index, grid) in market.tape.grids.iter().enumerate() {
                let time = self.floor.absolute(grid.next_time());
                // After a warm-up, rounding can map a later grid time onto the end of the run.
                let is_past_the_end =
                    self.floor.until.time.is_some_and(|end| grid.next_time() > end);
                if time < first.0 && !is_past_the_end {
                    first = (time, market.index, index);
                }
            }
        }
        first
    }

    #[inline]
    fn take_sample(&mut self, is_due: impl Fn(f64, &Floor) -> bool) -> bool {
        let (time, market, grid) = self.next_sample();
        if !is_due(time, self.floor) || self.floor.fault.is_some() {
            return false;
        }
        let market = &mut *self.markets[market];
        let (time, levels) = (market.tape.grids[grid].next_time(), market.tape.grids[grid].levels);
        let sample = market.sample(time, levels, self.floor);
        market.tape.grids[grid].samples.push(sample);
        market.tape.grids[grid].taken += 1;
        self.samples += 1;
        self.floor.count_sample();
        true
    }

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
            Message::Notice(owner, notice) => {
                let seat = &mut self.seats[owner.0 as usize];
                if seat.1.as_mut().and_then(|account| account.hear(notice)).is_none() {
                    self.floor.blame = Blame::Source(owner.0);
                    let remedy = "use smaller prices or sizes";
                    return self
                        .floor
                        .fail(format!("its cash or position overflowed 64 bits; {remedy}"));
                }
                if let Notice::Filled(fill) = notice {
                    let market = seat.0.market as usize;
                    let filled =
                        |behaviour: &mut dyn Trader, turn: &mut Turn| behaviour.filled(turn, fill);
                    give_turn(seat, self.markets[market], self.floor, self.output, filled);
                    self.settle(market, Some(owner));
                }
            }
        }
    }
}

/// Fires Poisson clocks until anything else needs attention. It does what the general loop does, less the
/// look-ups that one market with constant rates does not need.
#[inline(never)]
fn run_pool(
    market: &mut Exchange,
    seats: &mut [Seat],
    scheduler: &mut Scheduler,
    floor: &mut Floor,
    output: &mut Output,
    last_step: u64,
) {
    // A step is at most one event, so the limit on events cannot be passed before this.
    floor.deadline = last_step.min(floor.steps.saturating_add(floor.max_events - floor.events));
    let mut uncounted = floor.steps;
    scheduler.run_pool(
        market,
        floor,
        #[inline(always)]
        |source, market, floor| {
            if !fire(&mut seats[source as usize], market, floor, output) {
                uncounted += 1;
            }
            if market.publishes {
                market.publish(Some(Owner(source)), floor);
            }
        },
    );
    floor.count_events(floor.steps - uncounted);
}

/// Returns whether the firing was an event.
#[inline(always)]
fn fire(seat: &mut Seat, market: &mut Exchange, floor: &mut Floor, output: &mut Output) -> bool {
    seat.0.firings += 1;
    let is_idle = give_turn(seat, market, floor, output, |behaviour, turn| behaviour.wake(turn));
    if is_idle {
        std::hint::cold_path();
        seat.0.idle += 1;
    }
    !is_idle
}

/// Returns whether the turn was idle.
#[inline(always)]
fn give_turn(
    (agent, account): &mut Seat,
    market: &mut Exchange,
    floor: &mut Floor,
    output: &mut Output,
    act: impl FnOnce(&mut dyn Trader, &mut Turn),
) -> bool {
    floor.steps += 1;
    floor.blame = Blame::Source(agent.id);
    let (rng, account, me) = (&mut agent.rng, account.as_deref_mut(), Owner(agent.id));
    let mut turn = Turn { market, floor, output, rng, account, me, deeds: 0 };
    act(&mut *agent.behaviour, &mut turn);
    turn.was_idle()
}
