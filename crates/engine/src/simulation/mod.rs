//! One point's world, which runs replicate after replicate.

mod event_loop;
mod floor;
mod limits;
mod pool;
mod roster;
mod turns;

use std::panic::{AssertUnwindSafe, catch_unwind};

use bevy_ecs::prelude::*;
use tickwalk_book::Owner;

use crate::random::Key;
use crate::tables::{Output, TableId};
pub(crate) use event_loop::advance;
pub(crate) use floor::{Blame, Floor, Link, Message};
pub(crate) use roster::{Agent, Behaviour, Group, Roster};

crate::table! {
    /// How each run ended.
    pub(crate) struct RunRow in "runs" as Events {
        time: f64,
        events: i64,
        trades: i64,
        stop_reason: &'static str,
    }
}

pub(crate) struct Simulation {
    pub world: World,
    pub schedule: Schedule,
    pub runs: TableId<RunRow>,
    pub plugins: Vec<&'static str>,
}

/// A plugin broke a rule or panicked.
pub(crate) struct Fault {
    pub culprit: String,
    pub time: f64,
    pub message: String,
}

impl Simulation {
    pub fn restart(&mut self, key: Key, replicate: u64) {
        self.world.resource_mut::<Floor>().run = floor::Run::new(key);
        self.output().restart(replicate);
    }

    pub fn output(&mut self) -> &mut Output {
        self.world.resource_mut::<Output>().into_inner()
    }

    /// Runs one batch. Returns the steps so far, and whether the run is over.
    pub fn batch(&mut self) -> Result<(u64, bool), Fault> {
        let outcome = catch_unwind(AssertUnwindSafe(|| self.schedule.run(&mut self.world)));
        let floor = self.world.resource_mut::<Floor>().into_inner();
        if let Err(panic) = outcome {
            floor.fail(panic_message(&*panic));
        }
        if let Some((blame, message)) = floor.fault.take() {
            let time = floor.now;
            return Err(Fault { culprit: self.culprit(blame), time, message });
        }
        let steps = floor.steps;
        let ending = floor.stop.map(|stop_reason| {
            let (events, trades) = (floor.events as i64, floor.trades as i64);
            (RunRow { time: floor.length(), events, trades, stop_reason }, floor.warnings())
        });
        let (runs, is_over) = (self.runs, ending.is_some());
        let ending = ending.map(|(row, warnings)| (row, warnings.collect::<Vec<_>>()));
        let output = self.output();
        if let Some((row, warnings)) = ending {
            output.ending = (row.stop_reason, row.events as u64, row.trades as u64);
            output.push(runs, row);
            warnings.into_iter().for_each(|warning| output.warn(warning));
        }
        output.end_batch();
        Ok((steps, is_over))
    }

    fn culprit(&self, blame: Blame) -> String {
        let roster = self.world.resource::<Roster>();
        match blame {
            Blame::Engine => "the run".into(),
            Blame::Plugin(plugin) => self.plugins[plugin as usize].into(),
            Blame::Source(id) => {
                let plugin = self.plugins[roster.group_of(Owner(id)).plugin as usize];
                format!("{plugin} (source `{}`)", roster.name(Owner(id)))
            }
        }
    }
}

pub(crate) fn panic_message(panic: &(dyn std::any::Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("it panicked").to_owned()
}
