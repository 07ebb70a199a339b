//! Bars of trades.

use tickwalk_engine::decimal;
use tickwalk_engine::prelude::*;

/// The `Bars` plugin.
#[derive(Deserialize)]
pub struct Bars {
    every: Positive,
}

table! {
    struct Bar in "bars" as Events {
        time: f64,
        open: i64,
        high: i64,
        low: i64,
        close: i64,
        volume: i64,
        trades: i64,
        mean_price: f64,
    }
}

impl Plugin for Bars {
    const NAME: &str = "Bars";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("bars.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, every) = (model.table(), self.every.get());
        let mut open: Option<Bar> = None;
        model.observe(Watch::new().trades(), move |batch, output| {
            for trade in batch.trades() {
                let (time, price) =
                    (decimal(decimal(trade.time / every).floor() * every), trade.price);
                output.extend(table, open.take_if(|bar| bar.time != time));
                let bar = open.get_or_insert(Bar {
                    time,
                    open: price,
                    high: price,
                    low: price,
                    ..Bar::default()
                });
                let Some(volume) = bar.volume.checked_add_unsigned(trade.quantity) else {
                    return output.fail(
                        "a bar's volume overflowed 64 bits; use shorter bars or smaller sizes",
                    );
                };
                bar.mean_price +=
                    (price as f64 - bar.mean_price) * (trade.quantity as f64 / volume as f64);
                (bar.high, bar.low, bar.close) = (bar.high.max(price), bar.low.min(price), price);
                (bar.volume, bar.trades) = (volume, bar.trades + 1);
            }
            output.extend(table, open.take_if(|_| batch.is_last()));
        });
        let layers = ["high", "close", "low"]
            .map(|column| Layer::new::<Bar>(Mark::Steps, column, "time", column));
        let figure = Figure::new("bars", "Bars", "Time", "Price (ticks)");
        model.figure(layers.into_iter().fold(figure, Figure::with));
        Ok(())
    }
}
