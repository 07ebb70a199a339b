//! Bringing traders into a simulation, and sending them away.

use tickwalk_scenario::unknown_name;

use super::Simulation;
use super::diary::Intervention;
use crate::control::Failure;
use crate::kernel::group::Group;
use crate::plugin::Role;

pub(super) fn has_left(name: &str) -> String {
    format!("the trader `{name}` has left; `members` lists those who are present")
}

impl Simulation {
    /// The names of a population's traders who are present, in order of entry.
    pub fn members(&self, population: &str) -> Result<Vec<&'static str>, Failure> {
        let agents = &self.state().agents;
        let name = |slot: u32| agents.name(agents.all[slot as usize].seat.owner());
        Ok(agents.members(self.population(population)?).map(name).collect())
    }

    /// Adds a newcomer to a population now, and returns its name. The newcomer draws its settings as the population's
    /// other traders did.
    pub fn spawn(&mut self, population: &str) -> Result<&'static str, Failure> {
        let group = self.population(population)?;
        let market = self.order_books().nth(group.market).expect("a group has a market");
        let home = market.populations.open_to_newcomers(population).map_err(Failure::input)?;
        let has_theory = self.point.plugins.iter().any(|plugin| plugin.role == Role::Comparator);
        let misleads = has_theory && group.is_dormant();
        let owner = self.intervene_with(Intervention::Spawn(home), |model, _| {
            model.systems.admit(home, &mut model.event_loop, &mut model.world)
        })?;
        if misleads {
            self.output().warn(format!(
                "traders were spawned into `{population}`, which any theory takes to be empty"
            ));
        }
        Ok(self.state().agents.name(owner))
    }

    /// Makes a trader of any population leave now, as [`Turn::retire`](crate::Turn::retire) does.
    pub fn retire(&mut self, trader: &str) -> Result<(), Failure> {
        let agents = &self.state().agents;
        let found = agents.named(trader).filter(|(group, _)| group.population.is_some());
        let slots: Vec<_> = found.map(|(_, slot)| slot).collect();
        Err(Failure::input(match slots.iter().flatten().collect::<Vec<_>>()[..] {
            [&slot] => return self.intervene(Intervention::Retire(slot)),
            [] if slots.is_empty() => {
                format!("there is no trader `{trader}`; `members` lists those of a population")
            }
            [] => has_left(trader),
            _ => format!(
                "traders in several markets are called `{trader}`; give them different names"
            ),
        }))
    }

    /// The group of the population with this name, in the first of its markets.
    fn population(&self, name: &str) -> Result<&Group, Failure> {
        let groups = self.state().agents.groups.iter();
        let homes = groups.filter(|group| group.population.is_some() && group.seat == 0);
        let mut found = homes.clone().filter(|group| group.name == name);
        Err(Failure::input(match (found.next(), found.next()) {
            (Some(group), None) => return Ok(group),
            (Some(_), _) => {
                format!(
                    "populations in several markets are called `{name}`; give them different names"
                )
            }
            _ if homes.clone().next().is_none() => {
                format!(
                    "there is no population `{name}`; add traders to the scenario, with `count: 0` if need be"
                )
            }
            _ => format!(
                "there is no population `{name}`; {}",
                unknown_name(name, homes.map(|group| group.name))
            ),
        }))
    }
}
