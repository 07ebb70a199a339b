//! How far the price falls.

use tickwalk_engine::Tail;
use tickwalk_engine::prelude::*;
use tickwalk_stats::{Mean, Paired};

/// The `Drawdown` plugin.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct Drawdown {}

table! {
    struct Extremes in "drawdown" as Runs { drawdown: i64, lowest: i64, highest: i64 }
}

table! {
    struct MeanFall in "drawdown_summary" as Headline { drawdown: f64, std_error: Option<f64>, note: Option<&'static str> }
}

impl Plugin for Drawdown {
    const NAME: &str = "Drawdown";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("drawdown.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, mut run) = (model.table(), Extremes::default());
        model.observe(Watch::new().trades(), move |batch, output| {
            if batch.is_first() {
                (run.lowest, run.highest) = (batch.first_price(), batch.first_price());
            }
            for trade in batch.trades() {
                (run.lowest, run.highest) =
                    (run.lowest.min(trade.price), run.highest.max(trade.price));
                run.drawdown = run.drawdown.max(run.highest - trade.price);
            }
            if batch.is_last() {
                output.push(table, run);
            }
        });
        let falls = |summary: &Summary| {
            summary.rows::<Extremes>().into_iter().map(|run| run.drawdown as f64)
        };
        Paired::new("drawdown").add(model, move |summary| falls(summary).map(Some).collect());
        let table = model.table();
        model.summarise(move |summary| {
            let Mean { value, std_error, note, .. } =
                Mean::of(&falls(summary).collect::<Vec<_>>(), Tail::LIGHT);
            summary.push(table, MeanFall { drawdown: value, std_error, note });
        });
        let layer = Layer::new::<MeanFall>(Mark::Points, "", "", "drawdown").errors("std_error");
        model.figure(
            Figure::across_sweep("drawdown", "Largest fall of the price", "Mean in a run (ticks)")
                .with(layer),
        );
        Ok(())
    }
}
