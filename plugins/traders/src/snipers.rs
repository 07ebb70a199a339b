//! Traders who race to take quotes that news has made stale.

use tickwalk_engine::Shared;
use tickwalk_engine::prelude::*;
use tickwalk_stats::Ratios;

use crate::informed_takers::bargain;
use crate::need_value;

const TOO_FEW: &str =
    "too few runs have a race that was won, and one that was lost, for a standard error";
const UNSEEN: &str = "they won every race that they saw, but none begins if the maker withdraws at the instant of the jump; give all a latency";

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
    latest: Option<Race>,
}

#[derive(Clone, Copy)]
struct Race {
    /// The value that began it, until they have seen another.
    value: Option<f64>,
    side: Side,
    is_counted: bool,
    /// The shares that they have traded on that side since, less those on the other. So a trade among themselves adds nothing.
    taken: i64,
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
        let order = bargain(turn, self.size, self.threshold);
        let (value, is_counted) = (turn.value(), turn.observed_time().is_some());
        let tally = turn.shared(self.tally);
        // The value may come back to that of the latest race, which is then another race.
        if let Some(race) = &mut tally.latest {
            race.value = race.value.filter(|&own| own == value);
        }
        let Some(order) = order else { return };
        if tally.latest.is_none_or(|race| race.value.is_none()) {
            tally.latest =
                Some(Race { value: Some(value), side: order.side, is_counted, taken: 0 });
            tally.races += i64::from(is_counted);
        }
        turn.submit(order);
    }

    fn filled(&mut self, turn: &mut Turn, fill: Fill) {
        if let Tally { latest: Some(race @ Race { is_counted: true, .. }), won, .. } =
            turn.shared(self.tally)
        {
            *won -= i64::from(race.taken > 0);
            race.taken += fill.side.sign() * race.side.sign() * fill.quantity as i64;
            *won += i64::from(race.taken > 0);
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
        let note = match share_won {
            Some(1.0) => Some(UNSEEN),
            _ => (share_won > Some(0.0) && std_error.is_none()).then_some(TOO_FEW),
        };
        summary.push(table, Wins { population, races, share_won, std_error, note });
    });
}
