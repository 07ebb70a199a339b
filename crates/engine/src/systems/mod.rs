//! Plugins' code that runs outside the event loop: observers, and bevy systems.

mod actions;
mod bevy_system;
mod components;
mod copier;
mod factors;
mod guard;
mod observer;
mod residence;
mod roll;
mod upkeep;

use std::collections::BTreeMap;

use bevy_ecs::change_detection::Tick;
use bevy_ecs::prelude::{Schedule, World};
use tickwalk_book::Owner;

use crate::kernel::agent::Place;
use crate::kernel::agents::Agents;
use crate::kernel::event_loop::{EventLoop, State, Stepper};
use crate::kernel::passive::Before;
use crate::kernel::progress::Culprit;
use crate::kernel::run::{Call, Entrant, Run};
use crate::kernel::time::Time;
use crate::tables::Output;
pub use actions::Actions;
use actions::check_within_reach;
pub(crate) use bevy_system::{AnySystem, BevySystem};
pub use components::{Participant, Source};
pub(crate) use copier::{Copier, Ticks};
pub(crate) use factors::ClockWatch;
pub(crate) use guard::{Guard, check_stranger};
pub use observer::Batch;
pub(crate) use observer::Observer;
pub(crate) use residence::{Offer, Residence};
use roll::Roll;

const KEEP_RESOURCES: &str = "it removes or replaces Time, Output, Actions or another of the engine's resources, which must stay";

/// Some work, with the plugin and the market that it belongs to.
pub(crate) struct Owned<T> {
    pub plugin: u32,
    pub market: &'static str,
    pub work: T,
}

/// What runs after each batch of events.
pub(crate) enum AfterBatch {
    Observer(Observer),
    /// The systems of one call to [`Model::add_system`](crate::Model::add_system).
    Schedule(Box<Schedule>),
}

/// A model's observers and systems. They are kept in plain lists, since the time and memory to build one bevy schedule
/// grow as the square of the number of its systems.
#[derive(Default)]
pub(crate) struct Systems {
    /// In the order in which they were added.
    pub after_batch: Vec<Owned<AfterBatch>>,
    pub samplers: Vec<Owned<Box<dyn AnySystem>>>,
    /// The timed systems, keyed by the agent that stands for each in the event loop.
    pub timed: BTreeMap<Owner, Owned<Box<dyn AnySystem>>>,
    /// `None` unless a plugin has used bevy.
    pub clocks: Option<ClockWatch>,
    /// `None` unless a plugin could write the engine's components.
    pub guard: Option<Guard>,
    pub residence: Residence,
    /// The change tick at which bevy last swapped its two buffers of removed components.
    turned_over: Tick,
}

impl Systems {
    /// Resets the observers and applies the clocks' factors. Call it once a run has started.
    pub fn start(&mut self, event_loop: &mut EventLoop, world: &mut World) {
        for Owned { work, .. } in &mut self.after_batch {
            if let AfterBatch::Observer(observer) = work {
                observer.live = None;
            }
        }
        apply_clock_factors(&mut self.clocks, event_loop, world, |_, _| Ok(()));
    }

    pub fn bevy_systems(&self) -> impl Iterator<Item = &dyn AnySystem> {
        self.samplers.iter().chain(self.timed.values()).map(|owned| &*owned.work)
    }

    /// Becomes a copy of the same model's systems in the world `from`. Returns how change ticks translate.
    pub fn copy_from(&mut self, other: &Systems, from: &World, to: &mut World) -> Ticks {
        for (own, other) in self.after_batch.iter_mut().zip(&other.after_batch) {
            if let (AfterBatch::Observer(own), AfterBatch::Observer(other)) =
                (&mut own.work, &other.work)
            {
                own.live = other.live.as_deref().map(|observer| observer.copy());
            }
        }
        let ticks = Ticks::new(other.bevy_systems().filter_map(AnySystem::last_run), from, to);
        let own = self.samplers.iter_mut().chain(self.timed.values_mut());
        own.zip(other.bevy_systems())
            .for_each(|(own, other)| own.work.copy_from(other, &ticks, to));
        ticks
    }

    /// Despawns the entities of leavers. Call it before anyone looks at the world.
    #[inline]
    pub fn clear_out(&self, event_loop: &mut EventLoop, world: &mut World) {
        if !event_loop.state.agents.changes.vacated.is_empty() {
            event_loop.may_have_moved = true;
            self.residence.clear_out(&mut event_loop.state.agents, world);
        }
    }

    /// Lets in the newcomers who are already waiting to enter.
    pub fn admit_entrants(&mut self, event_loop: &mut EventLoop, world: &mut World) {
        for _ in 0..event_loop.state.run.entrants.len() {
            let run = &mut event_loop.state.run;
            let next = run.entrants.pop_front();
            // A newcomer who inherits a leaver's holdings enters even as the run ends, or those holdings would be lost.
            let enters = |entrant: &Entrant| entrant.inheritance.is_some() || !run.is_ending();
            if let Some(Entrant { group, inheritance }) = next.filter(enters) {
                let slot = self.move_in(group, event_loop, world);
                event_loop.enter(world).welcome(slot, inheritance);
            }
        }
    }

    /// Adds a newcomer to a population. `group` is the population's group in the first of its markets.
    pub fn admit(&mut self, group: u32, event_loop: &mut EventLoop, world: &mut World) -> Owner {
        let slot = self.move_in(group, event_loop, world);
        let owner = event_loop.state.agents.all[slot as usize].seat.owner();
        event_loop.enter(world).welcome(slot, None);
        owner
    }

    /// Makes a newcomer's record and entities, and returns its slot.
    fn move_in(&mut self, group: u32, event_loop: &mut EventLoop, world: &mut World) -> u32 {
        self.clear_out(event_loop, world);
        event_loop.may_have_moved = true;
        let State { agents, run, .. } = &mut event_loop.state;
        run.progress.culprit = Culprit::Plugin(agents.groups[group as usize].plugin);
        let slot = agents.add(group, run);
        self.residence.move_in(slot, agents, world);
        self.clocks.iter_mut().for_each(|clocks| clocks.skip_to_now(world));
        slot
    }

    /// Runs a timed system or a sampler.
    pub fn call(&mut self, call: Call, event_loop: &mut EventLoop, world: &mut World) {
        let State { run, agents, batches, .. } = &mut event_loop.state;
        // The firing of a timed system has been counted as a step already.
        let before = Before(run.progress.steps.saturating_sub(1), run.progress.trades);
        let (system, time) = match call {
            Call::System(owner) => {
                world.resource_mut::<Actions>().open(&agents.all[owner.0 as usize].rng);
                (self.timed.get_mut(&owner).expect("its agent stands for it"), run.time.present())
            }
            Call::Sampler(index, time) => (&mut self.samplers[index], time),
        };
        let rows =
            system.with_world(time, time.observed().is_none(), run, world, |system, world| {
                system.call(world)
            });
        batches.count_rows(call, rows);
        let may_write = system.work.may_write();
        if !self.review(may_write, matches!(call, Call::System(_)), event_loop, world) {
            return;
        }
        match call {
            Call::System(system) => {
                apply_clock_factors(&mut self.clocks, event_loop, world, |place, agents| {
                    check_within_reach(system, place, agents)
                });
                self.carry_out(system, event_loop, world);
                let State { run, agents, .. } = &mut event_loop.state;
                if agents.group_of(system).clock.is_passive {
                    run.passive.note(Some(system), before, &run.progress);
                }
            }
            Call::Sampler(..) => {
                apply_clock_factors(&mut self.clocks, event_loop, world, refuse_clock_change)
            }
        }
    }

    /// Has the guard check what a plugin has just done to the world. Returns whether the run can go on.
    fn review(
        &mut self,
        may_have_written: bool,
        may_retire: bool,
        event_loop: &mut EventLoop,
        world: &mut World,
    ) -> bool {
        let State { run, agents, .. } = &mut event_loop.state;
        if let Some(guard) = &mut self.guard {
            let is_whole = world.contains_resource::<Roll>()
                && world.contains_resource::<Actions>()
                && world.contains_resource::<Time>();
            assert!(is_whole, "{KEEP_RESOURCES}");
            if let Err(problem) = guard.review(may_have_written, world, &self.residence, agents) {
                run.progress.fail(problem);
            } else if let Some((_, owner, _)) =
                world.resource::<Roll>().despawned.first().filter(|_| !may_retire)
            {
                run.progress.fail(format!(
                    "it despawns `{}`, which only a system that is added with Model::system can do",
                    agents.name(*owner)
                ));
            }
        }
        run.progress.fault.is_none()
    }

    /// Runs what follows each batch, and then `finish`.
    pub fn end_batch(
        &mut self,
        event_loop: &mut EventLoop,
        world: &mut World,
        finish: impl FnOnce(&mut Stepper),
    ) {
        // A bevy command can also write a component in place, and only this check finds such a write.
        event_loop.state.run.progress.culprit = Culprit::Systems;
        self.review(true, false, event_loop, world);
        let mut next = 0;
        loop {
            // Borrowing the world takes a fair share of a short run's time, so consecutive observers share one borrow.
            let mut stepper = event_loop.enter(world);
            while let Some(Owned { work: AfterBatch::Observer(observer), plugin, .. }) =
                self.after_batch.get_mut(next)
            {
                if stepper.run.time.is_observed && stepper.run.progress.fault.is_none() {
                    stepper.run.progress.culprit = Culprit::Plugin(*plugin);
                    observer.read_batch(&mut stepper);
                }
                next += 1;
            }
            let Some(owned) =
                self.after_batch.get_mut(next).filter(|_| stepper.run.progress.fault.is_none())
            else {
                break finish(&mut stepper);
            };
            stepper.read_inboxes(stepper.run.time.now);
            drop(stepper);
            let run = &mut event_loop.state.run;
            owned.with_world(run.time.present(), false, run, world, |work, world| {
                if let AfterBatch::Schedule(schedule) = work {
                    schedule.run(world);
                }
                Ok(())
            });
            if self.review(true, false, event_loop, world) {
                apply_clock_factors(&mut self.clocks, event_loop, world, refuse_clock_change);
            }
            next += 1;
        }
        if event_loop.may_have_moved && event_loop.state.run.progress.fault.is_none() {
            self.maintain_change_tracking(world);
        }
    }
}

impl<T> Owned<T> {
    /// Makes the world ready for the work, and does it. Returns the number of rows that it wrote.
    fn with_world(
        &mut self,
        time: Time,
        is_muted: bool,
        run: &mut Run,
        world: &mut World,
        work: impl FnOnce(&mut T, &mut World) -> Result<(), String>,
    ) -> usize {
        run.progress.culprit = Culprit::Plugin(self.plugin);
        *world.resource_mut() = time;
        let output = world.resource_mut::<Output>().into_inner();
        (output.market, output.is_muted) = (self.market, is_muted);
        let before = output.height();
        let outcome = work(&mut self.work, world);
        let output = world.get_resource_mut::<Output>().filter(|output| !output.buffers.is_empty());
        let output = output.expect(KEEP_RESOURCES).into_inner();
        output.is_muted = false;
        outcome
            .err()
            .or(output.failure.take())
            .into_iter()
            .for_each(|message| run.progress.fail(message));
        output.height().saturating_sub(before)
    }
}

/// Passes the clocks' changed factors to the scheduler. The run fails if a change is not `allowed`.
fn apply_clock_factors(
    clocks: &mut Option<ClockWatch>,
    event_loop: &mut EventLoop,
    world: &mut World,
    allowed: impl Fn(Place, &Agents) -> Result<(), String>,
) {
    let (Some(clocks), State { run, agents, scheduler, .. }) = (clocks, &mut event_loop.state)
    else {
        return;
    };
    let changes = clocks.changes(world, agents, &scheduler.scales).and_then(|changes| {
        // A trader has one clock, in the first of its markets.
        let (at_home, elsewhere): (Vec<_>, Vec<_>) =
            changes.into_iter().partition(|(place, _)| place.seat == 0);
        let factors: BTreeMap<u32, f64> =
            at_home.iter().map(|&(place, factor)| (place.slot, factor)).collect();
        for (place, factor) in &elsewhere {
            let at_home = factors.get(&place.slot).copied();
            if at_home.unwrap_or(scheduler.scales.factor(place.slot)) != *factor {
                let home = agents.group_of(agents.seat(*place).party.lot_holder);
                world.resource_mut::<Output>().warn(format!(
                    "`{}` has its clock in the market `{}`, so a factor set in another does nothing",
                    home.name, home.market_name
                ));
            }
        }
        at_home.iter().try_for_each(|(place, _)| allowed(*place, agents))?;
        Ok(Vec::from_iter(factors))
    });
    match changes {
        Ok(changes) if changes.is_empty() => {}
        Ok(changes) => event_loop.enter(world).set_factors(&changes),
        Err(problem) => run.progress.fail(problem),
    }
}

fn refuse_clock_change(place: Place, agents: &Agents) -> Result<(), String> {
    let name = agents.name(agents.seat(place).owner());
    Err(format!(
        "it changes the Clock of `{name}`, which only a system that is added with Model::system can do"
    ))
}
