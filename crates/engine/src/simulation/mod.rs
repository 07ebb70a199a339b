//! One replicate of one point, which a job runs to its end or a user steps.

mod controlled;
mod diary;
mod ensemble;
mod fork;
mod members;
mod past;
mod stepping;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::control::{Control, Failure, panic_message};
use crate::kernel::event_loop::{Exit, Goal, State, Stepper};
use crate::kernel::progress::{Culprit, Progress};
use crate::model::Assembled;
use crate::point::{PointPlan, RUNS, RunRow};
use crate::random::Key;
use crate::tables::Output;
pub use controlled::ControlledTrader;
pub use diary::Deed;
use diary::{Diary, Position};
pub use ensemble::Ensemble;
pub use past::Past;

/// One replicate, which can be advanced, inspected, acted on and forked.
///
/// It starts at the end of the warm-up. A job runs its replicates through this same type, so however you step a
/// simulation, it gives the rows that a job gives for its replicate. Get one from `tickwalk::Simulation` or from
/// [`testing::simulation`](crate::testing::simulation).
pub struct Simulation {
    point: Arc<PointPlan>,
    /// `None` before the first start.
    replicate: Option<u64>,
    model: Assembled,
    purpose: Purpose,
    control: Control,
    is_done: bool,
    /// Where the run last paused because it had reached a goal's time.
    pause: Position,
    diary: Diary,
    /// An ensemble's spare simulations, whose worlds are reused from one replicate to the next.
    spares: Vec<Simulation>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Job,
    /// A user steps it, and may look at its world.
    Stepping,
    /// It is one of an ensemble, and nothing observes it.
    Particle,
}

fn assemble(point: &PointPlan, purpose: Purpose) -> Result<Assembled, Failure> {
    let mut model = point.build()?;
    if purpose == Purpose::Particle {
        model.drop_observers();
    }
    Ok(model.assemble(purpose != Purpose::Job))
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Simulation({}, at time {:?})", self.describe(), self.now())
    }
}

impl Simulation {
    /// Builds a simulation, which must be [restarted](Self::restart) before it runs.
    pub(crate) fn unstarted(
        point: &Arc<PointPlan>,
        purpose: Purpose,
        control: &Control,
    ) -> Result<Simulation, Failure> {
        let (replicate, is_done, pause, diary) = Default::default();
        let (model, point, control) = (assemble(point, purpose)?, point.clone(), control.clone());
        Ok(Simulation {
            point,
            replicate,
            model,
            purpose,
            control,
            is_done,
            pause,
            diary,
            spares: Vec::new(),
        })
    }

    /// Goes to the start of a replicate's warm-up.
    pub(crate) fn restart(&mut self, replicate: u64) -> Result<(), Failure> {
        let is_spent = self.model.event_loop.may_have_moved || self.model.has_turnover();
        if self.replicate.replace(replicate).is_some() && is_spent {
            self.model = assemble(&self.point, self.purpose)?;
        }
        (self.is_done, self.pause, self.diary) = Default::default();
        let key = self.first_key();
        self.guarded(|Assembled { world, event_loop, systems, .. }| {
            world.resource_mut::<Output>().restart(replicate);
            event_loop.enter(world).start(key);
            systems.clear_out(event_loop, world);
            systems.start(event_loop, world);
        })
    }

    /// The key of the streams that the replicate starts with.
    fn first_key(&self) -> Key {
        Key::new(self.point.seed).with(self.point.point.streams as u64).with(self.replicate())
    }

    pub(crate) fn replicate(&self) -> u64 {
        self.replicate.unwrap_or_default()
    }

    pub(crate) fn point(&self) -> &Arc<PointPlan> {
        &self.point
    }

    pub(crate) fn describe(&self) -> String {
        format!(
            "replicate {} of {}, seed {}",
            self.replicate(),
            self.point.description,
            self.point.seed
        )
    }

    pub(crate) fn output(&mut self) -> &mut Output {
        self.model.world.resource_mut::<Output>().into_inner()
    }

    fn state(&self) -> &State {
        &self.model.event_loop.state
    }

    pub(crate) fn steps(&self) -> u64 {
        self.state().run.progress.steps
    }

    /// Whether the run has ended.
    pub fn done(&self) -> bool {
        self.is_done
    }

    /// Runs to the goal, or through the end of a batch if that comes first.
    pub(crate) fn advance(&mut self, goal: Goal) -> Result<Exit, Failure> {
        let exit = self.guarded(|Assembled { world, event_loop, systems, .. }| {
            loop {
                let exit = event_loop.enter(world).advance(goal);
                systems.clear_out(event_loop, world);
                match exit {
                    Exit::Entry => systems.admit_entrants(event_loop, world),
                    Exit::Call(call) => systems.call(call, event_loop, world),
                    Exit::AtCount | Exit::AtTime => return exit,
                    Exit::BatchEnd => {
                        systems.end_batch(event_loop, world, |stepper| {
                            stepper
                                .run
                                .progress
                                .stop
                                .inspect(|reason| record_ending(stepper, reason));
                            stepper.next_batch();
                        });
                        return exit;
                    }
                }
            }
        });
        self.is_done = self.state().run.progress.stop.is_some();
        exit
    }

    /// Does `work` on the model. If a plugin panics or does something forbidden, this returns a failure that names the
    /// plugin.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Assembled) -> T) -> Result<T, Failure> {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut self.model)));
        let progress = &mut self.model.event_loop.state.run.progress;
        let outcome = outcome.map_err(|panic| progress.fail(panic_message(&*panic)));
        self.is_done |= progress.fault.is_some();
        self.check_fault().map(|()| outcome.expect("a panic is a fault"))
    }

    fn check_fault(&self) -> Result<(), Failure> {
        let State { run, agents, .. } = self.state();
        let Some((culprit, message)) = &run.progress.fault else { return Ok(()) };
        let name = |plugin: u32| self.point.plugins[plugin as usize].name;
        let culprit = match *culprit {
            Culprit::Engine => "the run".into(),
            Culprit::Systems => "a plugin's system".into(),
            Culprit::Plugin(plugin) => name(plugin).into(),
            Culprit::Agent(owner) => {
                format!("{} (source `{}`)", name(agents.group_of(owner).plugin), agents.name(owner))
            }
        };
        Err(Failure::Run(format!(
            "{culprit} failed at time {:?} in {}: {message}",
            run.time.now,
            self.describe()
        )))
    }
}

fn record_ending(stepper: &mut Stepper, stop_reason: &'static str) {
    let (Progress { events, trades, .. }, time) =
        (&stepper.run.progress, stepper.run.time.length());
    stepper.output.ending = (stop_reason, *events, *trades);
    stepper
        .output
        .push(RUNS, RunRow { time, events: *events as i64, trades: *trades as i64, stop_reason });
    stepper.warnings().for_each(|warning| stepper.output.warn(warning));
}
