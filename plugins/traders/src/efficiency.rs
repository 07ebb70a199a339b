//! Allocative efficiency.

use tickwalk_engine::Source;
use tickwalk_engine::prelude::*;
use tickwalk_stats::{Estimate, Moments, Paired, TOO_FEW_RUNS, sorted};

use crate::GodeSunder;
use crate::gode_sunder::{NAMES, Units};

/// The `Efficiency` plugin.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct Efficiency {}

table! {
    struct Score in "efficiency" as Runs { efficiency: f64, surplus: f64, trades: i64, losing_trades: i64 }
}
table! {
    struct Scores in "efficiency_summary" as Headline {
        mean: f64,
        std_error: Option<f64>,
        mean_trades: f64,
        losing_trades: i64,
        note: Option<&'static str>,
    }
}

impl Plugin for Efficiency {
    const NAME: &str = "Efficiency";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("efficiency.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let is_own = |source: &Source| {
            source.plugin == GodeSunder::NAME || source.is_rule || source.enforces_rule
        };
        let is_alone = model.sources().iter().all(is_own) && !model.market().has_opening_book();
        let Some(Units(units)) =
            model.facts::<Units>().next().filter(|_| is_alone && !model.has_warm_up()).cloned()
        else {
            return Err(Error::new(
                "Efficiency needs the worth of every unit traded: use it on a market that has GodeSunder \
                 alone, with no opening book or warm-up",
            ));
        };
        let [values, costs] =
            Side::BOTH.map(|side| sorted(units[side].iter().flatten().map(|&price| price as f64)));
        let gains = values.iter().rev().zip(costs).map(|(value, cost)| value - cost);
        let greatest: f64 = gains.filter(|&gain| gain > 0.0).sum();
        if greatest <= 0.0 {
            return Err(Error::new(
                "Efficiency has nothing to measure, as no value is above any cost",
            ));
        }

        let (table, mut score) = (model.table(), Score::default());
        let mut traded = Side::BOTH.map(|side| vec![0; units[side].len()]);
        model.observe(Watch::new().trades(), move |batch, output| {
            for trade in batch.trades() {
    for _ in 0..trade.quantity {
        let worths = Side::BOTH.map(|side| worth(&units, &mut traded, batch.group(trade.party(side)), side));
        let [Some(value), Some(cost)] = worths else {
            return output.fail("a trade was of a unit that has no value or cost; leave out the plugin that sends such orders");
        };
        score.surplus += (value - cost) as f64;
        score.trades += 1;
        score.losing_trades += i64::from(trade.price > value || trade.price < cost);
    }
}
            if batch.is_last() {
                output.push(table, Score { efficiency: score.surplus / greatest, ..score });
            }
        });
        summarise(model);
        Ok(())
    }
}

/// Counts a unit that a party buys or sells, and returns what it is worth to it. A broker may undo its latest trade.
fn worth(
    units: &PerSide<Vec<Vec<Price>>>,
    traded: &mut [Vec<usize>; 2],
    (group, member): (&str, usize),
    side: Side,
) -> Option<Price> {
    let own = Side::BOTH.into_iter().find(|&own| NAMES[own] == group)?;
    let count = &mut traded[own as usize][member];
    let unit = if side == own { *count } else { count.checked_sub(1)? };
    *count = if side == own { unit + 1 } else { unit };
    units[own][member].get(unit).copied()
}

fn summarise(model: &mut Model) {
    let table = model.table();
    model.summarise(move |summary| {
        let runs = summary.rows::<Score>();
        let mean_of = |read: fn(&Score) -> f64| {
            Moments::of(&runs.iter().map(read).collect::<Vec<_>>()).mean_estimate()
        };
        let Estimate { value: mean, std_error } = mean_of(|run| run.efficiency);
        let mean_trades = mean_of(|run| run.trades as f64).value;
        let losing_trades = runs.iter().map(|run| run.losing_trades).sum();
        let note = std_error.is_none().then_some(TOO_FEW_RUNS);
        summary.push(table, Scores { mean, std_error, mean_trades, losing_trades, note });
    });
    Paired::new("efficiency").add(model, |summary| {
        summary.rows::<Score>().iter().map(|run| Some(run.efficiency)).collect()
    });
    let layer = Layer::new::<Scores>(Mark::Points, "simulated", "", "mean").errors("std_error");
    let (title, axis) = ("Allocative efficiency", "Share of the greatest surplus");
    model.figure(Figure::across_sweep("efficiency", title, axis).with(layer));
}
