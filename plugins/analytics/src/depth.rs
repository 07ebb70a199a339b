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
        observe(model, self.every, levels);
        summarise(model);
        // The report draws this from `depth`, with what other plugins record on top.
        model.figure(Figure::new("order_book", "The book through time", "Time", "Price (ticks)"));
        let layer = |label, side| {
            Layer::new::<Profile>(Mark::Points, label, "level", "mean_quantity").only("side", side)
        };
        let level = "Occupied level, from the best";
        let figure = Figure::new("depth_profile", "Mean depth by level", level, "Shares");
        model.figure(figure.with(layer("bids", "buy")).with(layer("asks", "sell")));
        Ok(())
    }
}

fn observe(model: &mut Model, every: Positive, levels: usize) {
    let (table, mut samples) = (model.table(), 0);
    let mut totals = Side::BOTH.map(|_| vec![[0.0; 3]; levels]);
    model.observe(Watch::new().samples(every).levels(levels), move |batch, output| {
        samples += batch.samples().len();
        for sample in batch.samples() {
            for side in Side::BOTH {
                let (time, found) = (sample.time, sample.levels(side));
                for ((level, at), total) in (1..).zip(found).zip(&mut totals[side as usize]) {
                    let (price, quantity, orders) =
                        (at.price, at.quantity as i64, at.orders as i64);
                    let row = LevelRow { time, side: side.name(), level, price, quantity, orders };
                    output.push(table, row);
                    let distance = price.abs_diff(found[0].price) as f64;
                    *total = [total[0] + 1.0, total[1] + quantity as f64, total[2] + distance];
                }
            }
        }
        if batch.is_last() {
            output.add(SUMS[0], 0, samples as f64);
            for side in Side::BOTH {
                let seen = totals[side as usize].iter().take_while(|total| total[0] > 0.0);
                for (key, total) in (1..).map(|level| level * side.sign()).zip(seen) {
                    SUMS.iter().zip(total).for_each(|(name, &term)| output.add(name, key, term));
                }
            }
        }
    });
}

fn summarise(model: &mut Model) {
    let table = model.table();
    model.summarise(move |summary| {
        let [counts, shares, distances] = SUMS.map(|name| summary.sums(name));
        for side in Side::BOTH {
            let rows = (1..).map_while(|level| {
                let key = level * side.sign();
                let mean_quantity = shares.get(&key)? / counts[&0];
                let mean_distance = distances[&key] / counts[&key];
                Some(Profile { side: side.name(), level, mean_quantity, mean_distance })
            });
            summary.extend(table, rows);
        }
    });
}
