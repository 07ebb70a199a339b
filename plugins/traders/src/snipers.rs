//! Traders who race to take quotes that news has made stale.

use tickwalk_engine::Shared;
use tickwalk_engine::prelude::*;
use tickwalk_stats::{Ratios, TOO_FEW_RUNS};

use crate::informed_takers::bargain;
use crate::need_value;

/// The `Snipers` plugin.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Snipers {
    traders: Population,
    threshold: Option<Rate>,
    size: Option<std::num::NonZeroU32>,
}

table! {
    struct Races in "races" as Runs { population: &'static str, races: i64, won: i64 }
}

table! {
    struct Wins in "races_summary" as Headline {
        population: &'static str,
        races: i64,
        share_won: Option<f64>,
        std_error: Option<f64>,
        note: Option<&'static str>,
    }
}

/// A population's races since the warm-up.
#[derive(Clone, Default)]
struct Tally {
    races: i64,
    won: i64,
    /// The value that began the latest race, and whether that race is counted and still open.
    latest: Option<(f64, bool)>,
}

impl Plugin for Snipers {
    const NAME: &str = "Snipers";
    const DOC: &str = include_str!("snipers.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        need_value(model, Self::NAME)?;
        let name = self.traders.name().unwrap_or("sniper");
        let tally = model.shared_clone(&format!("races of {name}"), |_, _| Tally::default());
        let (threshold, size) =
            (self.threshold.map_or(1.0, Rate::get), self.size.map_or(1, |size| size.get().into()));
        let population = self.traders.with_clock(Clock::poisson(0.0)).waking_on_news();
        let name = model.traders(name, &population, move |_, _| Sniper { threshold, size, tally });
        summarise(model, name, tally);
        Ok(())
    }
}

#[derive(Clone)]
struct Sniper {
    threshold: f64,
    size: Quantity,
    tally: Shared<Tally>,
}

impl Trader for Sniper {
    fn wake(&mut self, turn: &mut Turn) {
        let Some(order) = bargain(turn, self.size, self.threshold) else { return };
        let (value, is_counted) = (turn.value(), turn.observed_time().is_some());
        let tally = turn.shared(self.tally);
        if tally.latest.is_none_or(|latest| latest.0 != value) {
            (tally.latest, tally.races) =
                (Some((value, is_counted)), tally.races + i64::from(is_counted));
        }
        turn.submit(order);
    }

    fn filled(&mut self, turn: &mut Turn, _: Fill) {
        if let Tally { latest: Some((_, is_open)), won, .. } = turn.shared(self.tally) {
            *won += i64::from(std::mem::take(is_open));
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}

fn summarise(model: &mut Model, population: &'static str, tally: Shared<Tally>) {
    let (table, ratios) = (model.table(), Ratios::new(&format!("races of {population}")));
    model.observe(Watch::new(), move |batch, output| {
        if batch.is_last() {
            let Tally { races, won, .. } = *batch.market().shared(tally);
            output.push(table, Races { population, races, won });
            ratios.add(output, races as f64, [(0, won as f64)]);
        }
    });
    let table = model.table();
    model.summarise(move |summary| {
        let races = summary
            .rows::<Races>()
            .iter()
            .filter(|run| run.population == population)
            .map(|run| run.races)
            .sum();
        let share = ratios.judged(summary, None).remove(&0);
        let (share_won, std_error) =
            (share.map(|share| share.value), share.and_then(|share| share.std_error));
        let note = (share_won > Some(0.0) && std_error.is_none()).then_some(TOO_FEW_RUNS);
        summary.push(table, Wins { population, races, share_won, std_error, note });
    });
}
