//! Traders who change strategy, by imitation and by profit.

mod outcome;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Standing, intern};

/// The `Selection` plugin.
#[derive(Deserialize)]
pub struct Selection {
    populations: Vec<String>,
    rate: Rate,
    #[serde(default)]
    intensity: Rate,
    #[serde(default)]
    mutation: Rate,
    memory: Option<Positive>,
}

impl Plugin for Selection {
    const NAME: &str = "Selection";
    const ROLE: Role = Role::Rule;
    const DOC: &str = include_str!("selection.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (intensity, mutation) = (self.intensity.get(), self.mutation.get());
        Error::unless(self.populations.len() > 1, "populations", "name two or more")?;
        Error::unless(mutation <= 1.0, "mutation", "it is a chance, so use 0 to 1")?;
        let memory = if intensity > 0.0 { self.memory.map_or(100.0, Positive::get) } else { 0.0 };
        let kirman = outcome::Kirman::of(self, model);
        model.open_to_transfers(
            &self.populations,
            "populations",
            memory.try_into().map_err(Error::new)?,
        )?;
        let names: Vec<_> = self.populations.iter().map(|name| intern(name)).collect();
        outcome::record(model, names.clone(), kirman);
        let mut standings = Vec::new();
        model.source("selection", Clock::poisson(self.rate), move |turn| {
            standings.clear();
            standings.extend(names.iter().map(|name| turn.standing(name)));
            let Some((from, member)) = pick(&standings, turn.rng()) else { return };
            // Both are drawn each time, so that paired points stay in step.
            let (mutates, lot): (bool, f64) =
                (turn.rng().random::<f64>() < mutation, turn.rng().random());
            standings[from].members -= 1;
            let to = if mutates {
                Some((lot * names.len() as f64) as usize)
            } else {
                imitate(&standings, intensity, lot)
            };
            if let Some(to) = to.filter(|&to| to != from) {
                turn.transfer((names[from], member), names[to], "selection");
            }
        });
        Ok(())
    }
}

/// One of all the traders, as its population and its number there.
fn pick(standings: &[Standing], rng: &mut Stream) -> Option<(usize, usize)> {
    let everyone: usize = standings.iter().map(|standing| standing.members).sum();
    let mut member = (everyone > 0).then(|| rng.random_range(0..everyone))?;
    let population = standings.iter().position(|standing| {
        member.checked_sub(standing.members).map(|later| member = later).is_none()
    });
    population.map(|population| (population, member))
}

/// The population that a uniform `lot` picks. There is none if all are empty.
fn imitate(standings: &[Standing], intensity: f64, lot: f64) -> Option<usize> {
    let occupied = || standings.iter().enumerate().filter(|(_, standing)| standing.members > 0);
    // Profits count from the best, so that no weight overflows.
    let best = occupied().map(|(_, standing)| standing.profit).fold(f64::NEG_INFINITY, f64::max);
    let weight = |standing: &Standing| {
        standing.members as f64 * (intensity * (standing.profit - best)).exp()
    };
    let mut left = lot * occupied().map(|(_, standing)| weight(standing)).sum::<f64>();
    let chosen = occupied().find(|(_, standing)| {
        left -= weight(standing);
        left < 0.0
    });
    chosen.map(|(index, _)| index)
}
