//! The loop that takes a run through its steps, a batch at a time.

mod one_market;
mod phases;
mod steps;
mod turns;

use bevy_ecs::entity::Entities;
use bevy_ecs::prelude::{Entity, Query, ResMut, World};
use bevy_ecs::system::SystemState;

use crate::kernel::agents::Agents;
use crate::kernel::market::OrderBook;
use crate::kernel::run::Run;
use crate::kernel::sampling::Sampling;
use crate::kernel::scheduler::Scheduler;
use crate::kernel::storage::{Address, Columns, Markets};
use crate::kernel::trader::Account;
use crate::tables::Output;
pub(crate) use phases::Phases;

/// Enough steps to hide the cost of running the observers, and few enough to keep the tape in cache.
const BATCH_STEPS: u64 = 1024;
const BATCH_SAMPLES: u64 = 4096;
/// Work after a batch may go over every market and agent, so batches grow with their number.
const STEPS_PER_ENTITY: u64 = 2;

/// The part of the world that the loop works on. To bevy, the loop is a system with these parameters.
type Access = (
    Query<'static, 'static, (Entity, &'static mut OrderBook)>,
    Query<'static, 'static, (Entity, &'static mut Account)>,
    ResMut<'static, Output>,
    &'static Entities,
);

/// All of a run's state that is not in the world.
pub(crate) struct State {
    pub run: Run,
    pub agents: Agents,
    pub scheduler: Scheduler,
    pub sampling: Sampling,
    pub phases: Phases,
    pub batches: Batches,
}

/// Where the present batch ends.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Batches {
    length: u64,
    last_step: u64,
    samples_left: u64,
}

impl Batches {
    pub fn new(entities: usize) -> Batches {
        Batches {
            length: BATCH_STEPS.max(STEPS_PER_ENTITY * entities as u64),
            ..Batches::default()
        }
    }

    fn reset_samples(&mut self) {
        self.samples_left = self.length.max(BATCH_SAMPLES);
    }
}

pub(crate) struct EventLoop {
    pub state: State,
    markets: Vec<Address>,
    access: SystemState<Access>,
    /// Whether any system could ask which components have changed.
    is_watched: bool,
}

/// The loop, while it has the world.
pub(crate) struct Stepper<'w> {
    pub markets: Markets<'w>,
    pub accounts: Columns<'w, Account>,
    pub output: &'w mut Output,
    pub run: &'w mut Run,
    pub agents: &'w mut Agents,
    scheduler: &'w mut Scheduler,
    sampling: &'w mut Sampling,
    pub phases: &'w mut Phases,
    batches: &'w mut Batches,
}

impl EventLoop {
    pub fn new(state: State, markets: &[Entity], world: &mut World, is_watched: bool) -> EventLoop {
        let markets = markets.iter().map(|&entity| entity.into()).collect();
        EventLoop { state, markets, access: SystemState::new(world), is_watched }
    }

    /// Borrows the world. It takes the same short time for any number of entities.
    pub fn enter<'w>(&'w mut self, world: &'w mut World) -> Stepper<'w> {
        let (books, accounts, output, entities) =
            self.access.get_mut(world).expect("a plugin removed the Output resource; it must stay");
        let books = Columns::new(books, entities, self.is_watched);
        let State { run, agents, scheduler, sampling, phases, batches } = &mut self.state;
        Stepper {
            markets: Markets { books, addresses: &mut self.markets },
            accounts: Columns::new(accounts, entities, self.is_watched),
            output: output.into_inner(),
            run,
            agents,
            scheduler,
            sampling,
            phases,
            batches,
        }
    }
}

impl Stepper<'_> {
    /// Runs to the end of the batch. [`Self::next_batch`] must come before it runs again.
    pub fn advance(&mut self) {
        self.run_steps();
        if self.run.progress.steps >= self.batches.last_step {
            self.batches.last_step = self.run.progress.steps + self.batches.length;
            self.run.progress.check_limits(self.run.time.now, self.run.mail.len());
        }
        if self.run.progress.stop.is_some() {
            self.end_phase();
        }
    }

    /// Forgets the records that the observers have read.
    pub fn next_batch(&mut self) {
        (0..self.markets.len())
            .for_each(|market| self.markets.get_quietly(market).feed.tape.clear());
        self.batches.reset_samples();
        self.output.end_batch();
    }
}
