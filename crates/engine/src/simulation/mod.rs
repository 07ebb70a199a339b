//! One replicate of one point.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::control::{Failure, panic_message};
use crate::kernel::event_loop::{State, Stepper};
use crate::kernel::progress::{Culprit, Progress};
use crate::model::Assembled;
use crate::point::{PointPlan, RUNS, RunRow};
use crate::random::Key;
use crate::tables::Output;

pub(crate) struct Simulation {
    point: Arc<PointPlan>,
    /// There is none before the first start.
    replicate: Option<u64>,
    model: Assembled,
}

impl Simulation {
    /// It must be [restarted](Self::restart) before it runs.
    pub(crate) fn new(point: &Arc<PointPlan>) -> Result<Simulation, Failure> {
        Ok(Simulation { point: point.clone(), replicate: None, model: point.build()?.assemble() })
    }

    /// Goes to the start of a replicate.
    pub(crate) fn restart(&mut self, replicate: u64) -> Result<(), Failure> {
        if self.replicate.replace(replicate).is_some() && self.model.is_watched {
            self.model = self.point.build()?.assemble();
        }

        let key = Key::new(self.point.seed).with(self.point.point.streams as u64).with(replicate);
        self.guarded(|Assembled { world, event_loop, systems, .. }| {
            let mut stepper = event_loop.enter(world);
            stepper.output.restart(replicate);
            stepper.start(key);
            drop(stepper);
            systems.start(event_loop, world);
        })
    }

    pub(crate) fn output(&mut self) -> &mut Output {
        self.model.world.resource_mut::<Output>().into_inner()
    }

    pub(crate) fn steps(&self) -> u64 {
        self.model.event_loop.state.run.progress.steps
    }

    /// Runs one batch. Returns whether the run is over.
    pub(crate) fn batch(&mut self) -> Result<bool, Failure> {
        self.guarded(|Assembled { world, event_loop, systems, .. }| {
            loop {
                let Some(call) = event_loop.enter(world).advance() else { break };
                systems.call(call, event_loop, world);
            }
            systems.end_batch(event_loop, world);
            let mut stepper = event_loop.enter(world);
            let stop =
                stepper.run.progress.stop.inspect(|reason| record_ending(&mut stepper, reason));
            stepper.next_batch();
            stop.is_some()
        })
    }

    /// Turns a plugin's panic or broken rule into a failure that names it.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Assembled) -> T) -> Result<T, Failure> {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut self.model)));
        let State { run, agents, .. } = &mut self.model.event_loop.state;
        let outcome = outcome.map_err(|panic| run.progress.fail(panic_message(&*panic)));
        let Some((culprit, message)) = &run.progress.fault else {
            return Ok(outcome.expect("a panic is a fault"));
        };
        let PointPlan { plugins, description, seed, .. } = &*self.point;
        let culprit = match *culprit {
            Culprit::Engine => "the run".into(),
            Culprit::Plugin(plugin) => plugins[plugin as usize].name.into(),
            Culprit::Agent(owner) => {
                let plugin = plugins[agents.group_of(owner).plugin as usize].name;
                format!("{plugin} (source `{}`)", agents.name(owner))
            }
        };
        let (time, replicate) = (run.time.now, self.replicate.unwrap_or_default());
        Err(Failure::Run(format!(
            "{culprit} failed at time {time:?} in replicate {replicate} of {description}, seed {seed}: {message}"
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
