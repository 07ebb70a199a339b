//! The start of a run, the end of its warm-up, and its end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Stepper;
use super::turns::follow_step;
use crate::kernel::agent::Place;
use crate::kernel::market::Matching;
use crate::kernel::progress::{Culprit, DEAD, TIME_OVERFLOW};
use crate::kernel::run::Run;
use crate::kernel::trader::{Population, take_hook_verdict};
use crate::random::Key;
use crate::settings::Stop;

/// A run has a warm-up, which may be empty, and then the part that is observed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Phases {
    warm_up: Stop,
    observed: Stop,
    has_ended_in_warm_up: bool,
}

impl Phases {
    pub fn new(warm_up: Stop, observed: Stop) -> Phases {
        Phases { warm_up, observed, has_ended_in_warm_up: false }
    }
}

impl Stepper<'_> {
    /// Starts a run, whose streams are made from `key`.
    pub fn start(&mut self, key: Key) {
        self.run.restart(key);
        self.sampling.restart();
        self.batches.restart();
        self.phases.has_ended_in_warm_up = false;
        let drawn = self.agents.restart(&mut self.accounts, self.run);
        let longest_delay = if self.run.mail.has_traders() { self.longest_delay() } else { 0.0 };
        self.run.progress.culprit = Culprit::Engine;
        (0..self.markets.len())
            .for_each(|market| self.markets.get(market).open(longest_delay, self.run));
        self.start_values();
        self.list_founders();
        self.scheduler.start(&mut self.markets, drawn, self.run);
        if self.phases.warm_up.takes_time() {
            self.run.begin_phase(self.phases.warm_up);
        } else {
            self.begin_observing();
        }
        self.tell_rules(|matching| matching.start());
        self.start_traders();
    }

    /// Tells each market of the founders who read its trades, or may be transferred.
    fn list_founders(&mut self) {
        for group in self.agents.groups.iter().filter(|group| group.population.is_some()) {
            let feed = &mut self.markets.get_quietly(group.market).feed;
            let seats = group
                .founders
                .clone()
                .map(|slot| self.agents.seat(Place { slot, seat: group.seat }));
            if group.population.as_ref().is_some_and(Population::reads_trades) {
                let prints = feed.prints.get_or_insert_default();
                seats.clone().for_each(|seat| prints.add_reader(seat.owner()));
            }
            if let Some(standings) = &mut feed.standings {
                for seat in seats {
                    let position =
                        self.accounts.read(&seat.address).map_or(0, |account| account.position());
                    standings.enter(group.name, seat.owner(), position);
                }
            }
        }
    }

    /// The longest latency with which anyone may see any market.
    fn longest_delay(&self) -> f64 {
        let seats = self.agents.all.iter().flat_map(|agent| agent.seats());
        let of_newcomers = self.agents.groups.iter().map(|group| group.longest_delay);
        seats.map(|seat| seat.delays.from_market).chain(of_newcomers).fold(0.0, f64::max)
    }

    fn tell_rules(&mut self, news: fn(&mut Matching)) {
        for market in 0..self.markets.len() {
            let market = self.markets.get_quietly(market);
            if !market.rules.is_empty() {
                market.matching(self.run, self.output, news);
                follow_step(market, None, self.scheduler, self.run);
            }
        }
    }

    /// Gives the founders their `at_start` turns. A population's members have one type, so if one lacks the hook they
    /// all do, in this run and the next.
    fn start_traders(&mut self) {
        let groups = self
            .agents
            .groups
            .iter()
            .filter(|group| group.acts_at_start && !group.founders.is_empty());
        let mut acting = groups.clone().count();
        if acting == 0 {
            return;
        }
        let lot = |slot: u32| self.run.mail.lot(self.agents.all[slot as usize].seat.owner(), -1.0);
        let slots = groups.flat_map(|group| group.founders.clone());
        // With a heap, a large population need not be sorted if its first member turns out to lack the hook.
        let mut traders: BinaryHeap<_> = slots.map(|slot| Reverse((lot(slot), slot))).collect();
        while acting > 0
            && self.run.progress.stop.is_none()
            && let Some(Reverse((_, slot))) = traders.pop()
        {
            let group = self.agents.all[slot as usize].seat.group as usize;
            if self.agents.groups[group].acts_at_start {
                self.start_trader(slot);
                acting -= usize::from(!self.agents.groups[group].acts_at_start);
            }
        }
    }

    pub(super) fn start_trader(&mut self, slot: u32) {
        let group = self.agents.all[slot as usize].seat.group as usize;
        if self.agents.groups[group].acts_at_start {
            let mut has_hook = true;
            self.give_turn::<false>(Place::home(slot), |strategy, turn| {
                strategy.at_start(turn);
                has_hook = take_hook_verdict(strategy, turn);
            });
            self.run.progress.steps -= u64::from(!has_hook);
            self.agents.groups[group].acts_at_start = has_hook;
            self.follow_turn();
        }
    }

    /// Ends the phase, after a step that gave a reason to stop. If a sampler's system falls due, this must be called
    /// again once that system has run.
    pub(super) fn end_phase(&mut self) {
        if !self.run.time.is_observed {
            let Run { progress, time, .. } = self.run;
            let served_its_time = progress.stop == Some(DEAD) && time.now == time.end;
            if served_its_time || matches!(progress.stop, Some("time" | "events" | "trades")) {
                progress.stop = None;
            }
            self.phases.has_ended_in_warm_up = progress.stop.is_some();
            self.begin_observing();
            self.tell_rules(|matching| matching.end_warm_up());
        }
        if self.run.progress.stop.is_some() {
            while self.forward_notice(false) {}
            let last = self.run.time.last_moment(self.run.time.length());
            while self.sampling.next_time() <= last
                && self.run.call.is_none()
                && self.run.progress.fault.is_none()
            {
                self.take_sample();
            }
            if self.run.call.is_none() {
                self.count_idle_firings();
                self.end_traders();
            }
        }
    }

    /// Gives paced sources the idle firings that the Poisson clocks have skipped.
    fn count_idle_firings(&mut self) {
        self.scheduler.poisson.settle_idle(self.run.time.now);
        for (group, firings) in
            self.scheduler.poisson.pace.iter().flat_map(|pace| pace.draw_idle(self.run.key))
        {
            let slot = self.agents.groups[group as usize].founders.start;
            self.agents.all[slot as usize].seat.idle = firings;
        }
    }

    fn end_traders(&mut self) {
        if !self.agents.groups.iter().any(|group| group.acts_at_end) {
            return;
        }
        for slot in 0..self.agents.all.len() as u32 {
            if self.agents.present(slot).is_some() && self.run.progress.fault.is_none() {
                self.end_trader(slot);
            }
        }
    }

    fn begin_observing(&mut self) {
        self.run.time.is_observed = true;
        self.run.begin_phase(self.phases.observed);
        let seats = self.agents.all.iter_mut().flat_map(|agent| agent.seats_mut());
        seats.for_each(|seat| (seat.events, seat.idle) = (0, 0));
        self.agents.changes.rosters.iter_mut().for_each(|roster| roster.leavers = None);
        self.scheduler.poisson.pace.iter_mut().for_each(|pace| pace.forget_idle(self.run.time.now));
        (0..self.markets.len())
            .for_each(|market| self.markets.get_quietly(market).begin_observing(self.run));
        self.sampling.begin(&self.run.time);
        self.settle_fills();
        for index in 0..self.agents.groups.len() {
            let group = &self.agents.groups[index];
            if group.population.is_some()
                && self.markets.get_quietly(group.market).feed.tape.recording.lives
            {
                let places =
                    self.agents.members(group).map(|slot| Place { slot, seat: group.seat });
                Vec::from_iter(places).into_iter().for_each(|place| self.note_life(place, None));
            }
        }
    }

    /// Ends a phase in which nothing more happens. A dead market stays as it is until the stop time.
    pub(super) fn run_out(&mut self, upcoming: f64) {
        let Run { progress, time, .. } = self.run;
        let has_end = time.end < f64::INFINITY;
        let has_overflowed =
            time.resolution.overflowed || self.scheduler.poisson.is_ticking(time.now);
        progress.halt(match (upcoming < f64::INFINITY, has_overflowed) {
            (false, false) => DEAD,
            (false, true) if !has_end => TIME_OVERFLOW,
            _ => "time",
        });
        if has_end {
            time.now = time.now.max(time.stop);
        }
    }

    /// What the user should know about a run that is over.
    pub fn warnings(&self) -> impl Iterator<Item = String> + use<> {
        let Run { progress, time, .. } = &*self.run;
        let in_warm_up =
            self.phases.has_ended_in_warm_up.then(|| "the run ended during its warm-up".into());
        // At this threshold, about 1% of the Poisson clocks' waits are below the spacing of floating-point times.
        let is_coarse = progress.steps > 0
            && time.now * f64::EPSILON * self.scheduler.poisson.busy_rate() > 0.02;
        let rounding = (is_coarse || time.resolution.lost > 10 + progress.steps / 100).then(|| {
            "the time grew so large that some waits were lost to rounding; events there share a time, and \
             averages over time miss the states between them"
                .into()
        });
        [progress.warning(), in_warm_up, rounding].into_iter().flatten()
    }
}
