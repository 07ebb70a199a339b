//! Checks that a stepped run and its forks give the same results as one uninterrupted run.

use std::sync::Arc;

use rand::RngExt;

use super::is_same;
use crate::control::{Control, Failure};
use crate::job::Part;
use crate::kernel::event_loop::Goal;
use crate::point::PointPlan;
use crate::random::Stream;
use crate::settings::{LARGEST, Stop};
use crate::simulation::{Purpose, Simulation};

const REPLICATE: u64 = 1;
/// Forks are taken once the run has had these shares of its events.
const FORKS: [f64; 3] = [0.0, 0.3, 0.7];

pub(super) fn check(point: &Arc<PointPlan>) -> Result<(), Failure> {
    let control = Control::default();
    // The reference is run as a job would run it, in a world without the components that only a user would read.
    let mut whole = Simulation::unstarted(point, Purpose::Job, &control)?;
    whole.restart(REPLICATE)?;
    while !whole.done() {
        whole.advance(Goal::END)?;
    }
    let expected = Part::of_finished(&mut whole);
    let same = |simulation: &mut Simulation, fault: &str| {
        simulation.complete()?;
        difference(&expected, &Part::of_finished(simulation))
            .map_or(Ok(()), |what| Err(Failure::Run(format!("{what} differs {fault}"))))
    };

    let mut stepped = Simulation::unstarted(point, Purpose::Stepping, &control)?;
    stepped.warm_up(REPLICATE)?;
    let (mut spare, mut forks, mut rng) =
        (stepped.fork()?, FORKS.iter().peekable(), Stream::from_seed(point.seed));
    while !stepped.done() {
        if forks
            .next_if(|&share| stepped.events() as f64 >= share * whole.events() as f64)
            .is_some()
        {
            stepped.fork_into(&mut spare)?;
            same(
                &mut spare,
                "in a fork; a clone of a closure, a trader or a component must share no state with it, as an Arc would",
            )?;
        }
        let share = 10f64.powf(rng.random_range(-4.0..-0.5));
        let count = |all: u64| (all as f64 * share) as u64;
        stepped.run(match rng.random_range(0..3) {
            0 => Stop::time((whole.now() * share).min(LARGEST)),
            1 => Stop::trades(count(whole.trades())),
            _ => Stop::events(count(whole.events()) + 1),
        })?;
    }
    same(
        &mut stepped,
        "when the run is stepped and forked; a fork must share no state with it, as an Arc would",
    )
}

fn difference(expected: &Part, found: &Part) -> Option<String> {
    let table = expected
        .tables
        .iter()
        .zip(&found.tables)
        .find(|(expected, found)| !is_same(expected, found));
    let rest = |part: &Part| format!("{:?}", (&part.sums, &part.warnings));
    table
        .map(|(table, _)| format!("`{}`", table.name()))
        .or_else(|| (rest(expected) != rest(found)).then(|| "a sum or a warning".into()))
}
