//! The loop that takes a run through its steps, a batch at a time.

mod batches;
mod broker;
mod dormancy;
mod goal;
mod news;
mod notices;
mod one_market;
mod phases;
mod prefetch;

mod steps;
mod turnover;
mod turns;
mod value;

use bevy_ecs::component::Components;
use bevy_ecs::entity::Entities;
use bevy_ecs::prelude::{Entity, Query, ResMut, World};
use bevy_ecs::resource::ResourceEntities;
use bevy_ecs::system::SystemState;

use crate::kernel::agent::Place;
use crate::kernel::agents::Agents;
use crate::kernel::market::OrderBook;
use crate::kernel::run::{Call, Run};
use crate::kernel::sampling::Sampling;
use crate::kernel::scheduler::Scheduler;
use crate::kernel::storage::{Address, Columns, Few, Markets};
use crate::kernel::time::earlier;
use crate::kernel::trader::{Account, Readable, Surroundings, Turn};
use crate::random::Key;
use crate::tables::Output;
pub(crate) use batches::Batches;
pub(crate) use goal::{Exit, Goal, IfDead};
pub(crate) use phases::Phases;
use prefetch::MailAhead;

/// The part of the world that the loop works on. To bevy, the loop is a system with these parameters.
type Access = (
    Query<'static, 'static, (Entity, &'static mut OrderBook)>,
    Query<'static, 'static, (Entity, &'static mut Account)>,
    ResMut<'static, Output>,
    &'static Entities,
);

/// The further parameters that the loop takes if a plugin uses bevy, so that turns can read the world.
type Reading = (Query<'static, 'static, Readable>, &'static Components, &'static ResourceEntities);

enum Parameters {
    Bare(Box<SystemState<Access>>),
    WithReading(Box<SystemState<(Access, Reading)>>),
}

/// All of a run's state that is not in the world.
pub(crate) struct State {
    pub run: Run,
    pub agents: Agents,
    pub scheduler: Scheduler,
    pub sampling: Sampling,
    pub phases: Phases,
    pub batches: Batches,
}

impl State {
    /// Makes this a copy of `other`, which must belong to the same model. Returns `None` if a trader cannot be copied.
    pub fn copy_from(&mut self, other: &State) -> Option<()> {
        let State { run, agents, scheduler, sampling, phases, batches } = other;
        self.run.clone_from(run);
        let mut copied = None;
        match &run.attached.0 {
            Some(own) => {
                self.run.attached.0 =
                    Some(own.fork(&mut || copied = self.agents.copy_from(agents))?)
            }
            None => copied = self.agents.copy_from(agents),
        }
        copied?;
        self.scheduler.clone_from(scheduler);
        self.sampling.clone_from(sampling);
        (self.phases, self.batches) = (*phases, *batches);
        Some(())
    }
}

pub(crate) struct EventLoop {
    pub state: State,
    markets: Vec<Address>,
    parameters: Parameters,
    /// Whether entities may have moved: a plugin uses bevy, or traders have come or gone in this world.
    pub may_have_moved: bool,
}

/// The event loop, while it has borrowed the world.
pub(crate) struct Stepper<'w> {
    pub markets: Markets<'w>,
    pub accounts: Columns<'w, Account>,
    pub output: &'w mut Output,
    world: Surroundings<'w>,
    pub run: &'w mut Run,
    pub agents: &'w mut Agents,
    scheduler: &'w mut Scheduler,
    sampling: &'w mut Sampling,
    pub phases: &'w mut Phases,
    batches: &'w mut Batches,
    goal: Goal,
    /// Whether the goal's time has come.
    is_at_time: bool,
    mail_ahead: MailAhead,
}

impl EventLoop {
    /// The world must be complete. `is_world_shared` says whether anyone but the engine, such as a plugin that uses
    /// bevy, may use the world.
    pub fn new(
        mut state: State,
        markets: &[Entity],
        world: &mut World,
        is_world_shared: bool,
    ) -> EventLoop {
        let seats = state.agents.all.iter_mut().flat_map(|agent| agent.seats_mut());
        seats.for_each(|seat| seat.address.locate(world));
        let mut markets: Vec<_> =
            markets.iter().zip(0..).map(|(&entity, index)| Address::new(entity, index)).collect();
        markets.iter_mut().for_each(|market| market.locate(world));
        let parameters = if is_world_shared {
            Parameters::WithReading(Box::new(SystemState::new(world)))
        } else {
            Parameters::Bare(Box::new(SystemState::new(world)))
        };
        EventLoop { state, markets, parameters, may_have_moved: is_world_shared }
    }

    /// The entities of the markets, in the scenario's order.
    pub fn markets(&self) -> impl ExactSizeIterator<Item = Entity> {
        self.markets.iter().map(|address| address.entity)
    }

    /// Borrows the world. It takes the same short time for any number of entities.
    pub fn enter<'w>(&'w mut self, world: &'w mut World) -> Stepper<'w> {
        let borrowed = match &mut self.parameters {
            Parameters::Bare(parameters) => parameters.get_mut(world).map(|access| (access, None)),
            Parameters::WithReading(parameters) => {
                parameters.get_mut(world).map(|(access, reading)| (access, Some(reading)))
            }
        };
        let ((books, accounts, output, entities), reading) =
            borrowed.expect("a plugin removed the Output resource; it must stay");
        let books = Columns::new(books, entities, self.may_have_moved);
        let State { run, agents, scheduler, sampling, phases, batches } = &mut self.state;
        Stepper {
            markets: Markets { books, addresses: &mut self.markets },
            accounts: Columns::new(accounts, entities, self.may_have_moved),
            output: output.into_inner(),
            world: Surroundings(reading),
            run,
            agents,
            scheduler,
            sampling,
            phases,
            batches,
            goal: Goal::END,
            is_at_time: false,
            mail_ahead: MailAhead::default(),
        }
    }
}

impl Stepper<'_> {
    /// Runs until something must happen outside the loop.
    ///
    /// Observers see only settled holdings, so the end of a batch within a run leaves the inboxes unread. Call
    /// [`Self::read_inboxes`] before anyone else looks then.
    pub fn advance(&mut self, goal: Goal) -> Exit {
        let exit = self.run_to_exit(goal);
        if matches!(exit, Exit::Entry) {
            return exit;
        }
        // Whoever looks from outside the loop must find the accounts up to date.
        self.settle_fills();
        match exit {
            Exit::Call(Call::Sampler(_, time)) => self.read_inboxes(time.now()),
            Exit::AtTime => self.read_inboxes(self.goal.time),
            Exit::BatchEnd if self.run.progress.stop.is_none() => {}
            _ => self.read_inboxes(self.run.time.now),
        }
        exit
    }

    fn run_to_exit(&mut self, goal: Goal) -> Exit {
        // A pause at or after the end of the phase is ignored.
        let time = if goal.time < self.run.time.end { goal.time } else { f64::INFINITY };
        self.goal = Goal { time, ..goal };
        self.run.mail.horizon = earlier(self.run.mail.horizon, time);
        loop {
            if self.run.progress.stop.is_none()
                && !self.batches.is_full
                && self.run.entrants.is_empty()
            {
                self.take_steps();
            }
            // An heir must enter with its leaver's holdings before anyone looks, or they would be missing from the
            // market.
            if self.run.entrants.iter().any(|entrant| entrant.inheritance.is_some())
                && self.run.progress.fault.is_none()
            {
                return Exit::Entry;
            }
            if self.run.call.is_none() {
                if self.batches.renew_steps(self.run.progress.steps) {
                    self.count_letters();
                    self.weed_mail();
                    self.run.progress.check_limits(self.run.time.now);
                }
                if self.run.progress.stop.is_some() {
                    self.batches.is_full = true;
                    self.end_phase();
                }
            }
            return match self.run.call.take().filter(|_| self.run.progress.fault.is_none()) {
                Some(call) => Exit::Call(call),
                None if self.batches.is_full || self.run.progress.fault.is_some() => Exit::BatchEnd,
                None if !self.run.entrants.is_empty() => Exit::Entry,
                None if self.is_at_time => Exit::AtTime,
                None if self.run.mail.notices.is_empty()
                    && goal.has_reached_count(&self.run.progress) =>
                {
                    Exit::AtCount
                }
                None => continue,
            };
        }
    }

    fn take_steps(&mut self) {
        let (progress, goal) = (&mut self.run.progress, self.goal);
        if goal.has_reached_count(progress) {
            progress.pause_at(u64::MAX, u64::MAX);
            progress.leave_at = self.batches.last_step;
            self.deliver_notices();
        } else {
            progress.pause_at(goal.events, goal.trades);
            progress.leave_at = self.batches.last_step.min(goal.steps);
            self.run_steps();
            if self.run.trials.are_hopeless() {
                self.scheduler.give_up_trials(&mut self.markets, self.run);
            }
        }
        self.follow_turn();
    }

    /// Gives an agent a turn now, in which someone else decides what it does. If `is_at_once`, its requests take no
    /// time.
    pub fn act(&mut self, place: Place, is_at_once: bool, act: impl FnOnce(&mut Turn)) {
        self.scheduler.poisson.forget_time();
        self.settle_fills();
        let is_controlled =
            self.agents.groups[self.agents.seat(place).group as usize].is_controlled;
        let fire = |stepper: &mut Self| {
            stepper.fire(place, |_, turn| {
                // A controlled trader never wakes, so each of its actions takes the new trades as a waking would.
                if is_controlled && turn.reads_trades() {
                    turn.mark_trades_given();
                }
                act(turn)
            })
        };
        if is_at_once {
            self.with_delay(place.slot, 0.0, fire)
        } else {
            fire(self)
        }
        self.follow_turn();
    }

    /// Does some work, during which a trader's requests take `delay` to reach any of its markets.
    fn with_delay(&mut self, slot: u32, delay: f64, work: impl FnOnce(&mut Self)) {
        let seats = self.agents.all[slot as usize].seats_mut();
        let own: Few<f64> =
            seats.map(|seat| std::mem::replace(&mut seat.delays.to_market, delay)).collect();
        work(self);
        let seats = self.agents.all[slot as usize].seats_mut();
        seats.zip(own).for_each(|(seat, own)| seat.delays.to_market = own);
    }

    /// Gives the clocks of the agents in some slots new factors, which multiply their speeds from now on.
    pub fn set_factors(&mut self, factors: &[(u32, f64)]) {
        let factors: Vec<_> =
            factors.iter().map(|&(slot, factor)| (self.agents.member(slot), factor)).collect();
        self.scheduler.set_factors(&factors, &mut self.markets, self.run);
    }

    /// Gives everything a new stream. Whatever was drawn ahead from a process with no memory is drawn again.
    pub fn reseed(&mut self, key: Key) {
        self.run.key = key;
        self.run.mail.reseed(key);
        self.agents.reseed(self.run);
        self.reseed_values();
        (0..self.markets.len())
            .for_each(|market| self.markets.get_quietly(market).shared.reseed(key));
        self.scheduler.poisson.seed(key);
        self.scheduler.timers.reseed(self.run);
    }

    /// Forgets the records that the observers have read.
    pub fn next_batch(&mut self) {
        (0..self.markets.len())
            .for_each(|market| self.markets.get_quietly(market).feed.tape.clear());
        for (owner, (market, _)) in self.agents.changes.just_left.drain() {
            self.markets.get_quietly(market as usize).forget(owner);
        }
        self.batches.begin();
        self.output.end_batch();
    }
}
