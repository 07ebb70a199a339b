//! A job of one run, which a user steps.

use std::num::NonZeroU64;
use std::sync::Arc;

use tickwalk_scenario::Scenario;

use super::demand::Demand;
use super::part::Part;
use super::plan::{Plan, seeded};
use crate::control::{Control, Failure};
use crate::plugin::Registry;
use crate::point::PointPlan;
use crate::simulation::{Purpose, Simulation};
use crate::tables::Table;

/// Checks one point of a scenario, and runs one of its replicates through its warm-up.
pub fn start_run(
    scenario: &Scenario,
    registry: &Registry,
    (point, replicate): (usize, u64),
    control: &Control,
) -> Result<Simulation, Failure> {
    let mut scenario = scenario.clone();
    scenario.set_replicates(NonZeroU64::MIN);
    let scenario = seeded(&scenario)?;
    let (mut points, _) = scenario.points()?;
    if point >= points.len() {
        return Err(Failure::input(format!("the point is {point}; use 0 to {}", points.len() - 1)));
    } else if replicate >= i64::MAX as u64 {
        return Err(Failure::input(format!("the replicate is {replicate}; use less than 9e18")));
    }
    let point = Arc::new(PointPlan::read(&scenario, point, points.swap_remove(point), registry)?);
    let model = point.build()?;
    point.check(&model, true)?;
    Demand::default()
        .add(model.size_when_stepped(), &point.setup)
        .map_err(|error| error.at(&point.point.model))?;
    let mut simulation = Simulation::unstarted(&point, Purpose::Stepping, control)?;
    simulation.warm_up(replicate).map(|()| simulation)
}

/// Runs a simulation to its end. Returns its results, and a plan that consists of just this run.
pub fn finish_run(mut simulation: Simulation) -> Result<(Plan, Part), Failure> {
    simulation.complete()?;
    let part = Part::of_finished(&mut simulation);
    Ok((Plan::of_one_run(simulation.point().clone(), simulation.replicate())?, part))
}

impl Part {
    /// A copy of the results of a run that has ended.
    pub(crate) fn of_finished(simulation: &mut Simulation) -> Part {
        let tables = simulation.output().tables().map(Table::emptied).collect();
        let mut part = Part::new(simulation.point().number, simulation.replicate(), tables);
        part.absorb(simulation.output());
        part
    }
}
