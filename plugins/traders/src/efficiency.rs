//! Allocative efficiency.

use tickwalk_engine::prelude::*;
use tickwalk_stats::{Moments, Paired, TOO_FEW_RUNS, sorted};

use crate::GodeSunder;
use crate::gode_sunder::Units;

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
        let is_alone = model
            .sources()
            .iter()
            .all(|source| source.plugin == GodeSunder::NAME || source.is_rule)
            && !model.market().has_opening_book();
        let Some(Units(units)) =
            model.facts::<Units>().next().filter(|_| is_alone && !model.has_warm_up()).cloned()
        else {
            return Err(Error::new(
                "Efficiency needs the worth of every unit traded: use it on a market that has GodeSunder \
                 alone, with no opening book or warm-up",
            ));
        };
        let ranked = |side: Side| {
            sorted(units[side].iter().flatten().map(|&price| (-side.sign() * price) as f64))
        };
        let gains = ranked(Side::Buy)
            .into_iter()
            .zip(ranked(Side::Sell))
            .map(|(minus_value, cost)| -minus_value - cost);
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
                let [value, cost] = Side::BOTH.map(|side| {
                    let (_, member) = batch.group(trade.party(side));
                    traded[side as usize][member] += 1;
                    units[side][member][traded[side as usize][member] - 1]
                });
                score.surplus += (value - cost) as f64;
                score.trades += 1;
                score.losing_trades += i64::from(trade.price > value || trade.price < cost);
            }
            if batch.is_last() {
                output.push(table, Score { efficiency: score.surplus / greatest, ..score });
            }
        });
        let table = model.table();
        model.summarise(move |summary| {
            let runs = summary.rows::<Score>();
            let mean = |read: fn(&Score) -> f64| {
                Moments::of(&runs.iter().map(read).collect::<Vec<_>>()).mean_estimate()
            };
            let (efficiency, trades) = (mean(|run| run.efficiency), mean(|run| run.trades as f64));
            let losing_trades = runs.iter().map(|run| run.losing_trades).sum();
            summary.push(
                table,
                Scores {
                    mean: efficiency.value,
                    std_error: efficiency.std_error,
                    mean_trades: trades.value,
                    losing_trades,
                    note: efficiency.std_error.is_none().then_some(TOO_FEW_RUNS),
                },
            );
        });
        Paired::new("efficiency").add(model, |summary| {
            summary.rows::<Score>().iter().map(|run| Some(run.efficiency)).collect()
        });
        let layer = Layer::new::<Scores>(Mark::Points, "simulated", "", "mean").errors("std_error");
        model.figure(
            Figure::across_sweep(
                "efficiency",
                "Allocative efficiency",
                "Share of the greatest surplus",
            )
            .with(layer),
        );
        Ok(())
    }
}
