//! Depth by level.

use tickwalk_engine::prelude::*;

/// The `Depth` plugin.
#[derive(Deserialize)]
pub struct Depth {
    every: Positive,
    levels: Option<usize>,
}

table! {
    struct LevelRow in "depth" as Events {
        time: f64,
        side: &'static str,
        level: i64,
        price: i64,
        quantity: i64,
        orders: i64,
    }
}
table! {
    struct Profile in "depth_profile" as Pooled { side: &'static str, level: i64, mean_quantity: f64, mean_distance: f64 }
}

/// Keyed by the level, with the side's sign. Key 0 of the first counts all samples.
const SUMS: [&str; 3] = ["depth samples", "depth shares", "depth distances"];

impl Plugin for Depth {
    const NAME: &str = "Depth";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("depth.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let levels = self.levels.unwrap_or(10);
        Error::unless((1..=10_000).contains(&levels), "levels", "use 1 to 10000")?;
        let (table, mut samples, mut totals) =
            (model.table(), 0, [(); 2].map(|()| vec![[0.0; 3]; levels]));
        model.observe(Watch::new().samples(self.every).levels(levels), move |batch, output| {
            samples += batch.samples().len();
            for (sample, side) in
                batch.samples().iter().flat_map(|sample| Side::BOTH.map(|side| (sample, side)))
            {
                for ((level, found), total) in
                    (1..).zip(sample.levels(side)).zip(&mut totals[side as usize])
                {
                    let (price, quantity, orders) =
                        (found.price, found.quantity as i64, found.orders as i64);
                    output.push(
                        table,
                        LevelRow {
                            time: sample.time,
                            side: side.name(),
                            level,
                            price,
                            quantity,
                            orders,
                        },
                    );
                    let distance = price.abs_diff(sample.levels(side)[0].price);
                    *total =
                        [total[0] + 1.0, total[1] + quantity as f64, total[2] + distance as f64];
                }
            }
            if batch.is_last() {
                output.add(SUMS[0], 0, samples as f64);
                for side in Side::BOTH {
                    for (level, total) in
                        (1..).zip(&totals[side as usize]).take_while(|(_, total)| total[0] > 0.0)
                    {
                        SUMS.iter()
                            .zip(total)
                            .for_each(|(name, &term)| output.add(name, level * side.sign(), term));
                    }
                }
            }
        });
        let table = model.table();
        model.summarise(move |summary| {
            let [counts, shares, distances] = SUMS.map(|name| summary.sums(name));
            let row = |side: Side, level: i64| {
                let key = level * side.sign();
                Some(Profile {
                    side: side.name(),
                    level,
                    mean_quantity: shares.get(&key)? / counts[&0],
                    mean_distance: distances[&key] / counts[&key],
                })
            };
            summary.extend(
                table,
                Side::BOTH
                    .into_iter()
                    .flat_map(|side| (1..).map_while(move |level| row(side, level))),
            );
        });
        // The report draws this from `depth`, with what other plugins record on top.
        model.figure(Figure::new("order_book", "The book through time", "Time", "Price (ticks)"));
        let layers = [("bids", "buy"), ("asks", "sell")].map(|(label, side)| {
            Layer::new::<Profile>(Mark::Points, label, "level", "mean_quantity").only("side", side)
        });
        model.figure(layers.into_iter().fold(
            Figure::new(
                "depth_profile",
                "Mean depth by level",
                "Occupied level, from the best",
                "Shares",
            ),
            Figure::with,
        ));
        Ok(())
    }
}
