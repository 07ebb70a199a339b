//! A fundamental value that diffuses, jumps and reverts to its start.

mod belief;
mod diffusion;
mod jumps;

use std::sync::Arc;

pub(crate) use belief::{Belief, Dynamics};
use diffusion::Diffusion;
use jumps::{JumpPath, Jumps};
use tickwalk_engine::prelude::*;
use tickwalk_engine::{Tail, ValuePath};

/// The `Fundamental` plugin.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Fundamental {
    value: Option<Law>,
    volatility: Rate,
    reversion: Rate,
    jumps: Option<Jumps>,
    every: Option<Positive>,
    /// The engine reads it.
    #[allow(dead_code)]
    markets: Option<Vec<String>>,
}

table! {
    pub(crate) struct ValueRow in "fundamental" as Events { time: f64, value: f64 }
}

/// Published for a market whose value has a table.
pub(crate) struct IsRecorded;

impl Plugin for Fundamental {
    const NAME: &str = "Fundamental";
    const ROLE: Role = Role::Information;
    const DOC: &str = include_str!("fundamental.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let jumps = self.jumps.clone().filter(|jumps| jumps.rate.get() > 0.0);
        let length = [model.warm_up(), model.stop()].iter().filter_map(|phase| phase.time).sum();
        jumps.iter().try_for_each(|jumps| jumps.check(length))?;
        let laws = self.value.iter().chain(jumps.iter().map(|jumps| &jumps.size));
        let tail = laws.map(Law::tail).fold(Tail::LIGHT, Tail::heavier);
        let diffusion = Diffusion::new(self.volatility.get(), self.reversion.get());
        let (process, value) = (Arc::new(Process { diffusion, jumps }), self.value.clone());
        model.fundamental(tail, move |rng, opening| {
            // The seeds come first, so that points with other laws of `value` share the rest.
            let path = Path::new(&process, rng);
            Path { mean: value.as_ref().map_or(opening as f64, |law| law.sample(rng)), ..path }
        })?;
        self.dynamics().into_iter().for_each(|dynamics| model.publish(dynamics));
        if let Some(every) = self.every {
            let table = model.table();
            model.observe(Watch::new().samples(every), move |batch, output| {
                let times = batch.samples().iter().map(|sample| sample.time);
                output.extend(
                    table,
                    times.map(|time| ValueRow { time, value: batch.value_at(time) }),
                );
            });
            model.publish(IsRecorded);
        }
        Ok(())
    }

    /// The figure is added last, so that the value lies over the trades.
    fn review(&self, model: &mut Model) -> Result<(), Error> {
        if self.every.is_some() && model.columns("trades").is_some() {
            draw(model);
        } else if self.every.is_some() {
            let layer = Layer::new::<ValueRow>(Mark::Line, "", "time", "value");
            model.figure(
                Figure::new("fundamental", "Fundamental value", "Time", "Value (ticks)")
                    .with(layer),
            );
        }
        Ok(())
    }
}

impl Fundamental {
    fn dynamics(&self) -> Option<Dynamics> {
        let (mean, first_variance) = self.value.as_ref().map(|law| (law.mean(), law.variance()))?;
        let jumps = self.jumps.iter().filter(|jumps| jumps.rate.get() > 0.0);
        let of_jumps: f64 = jumps
            .map(|Jumps { rate, size }| rate.get() * (size.variance() + size.mean().powi(2)))
            .sum();
        let variance_rate = self.volatility.get().powi(2) + of_jumps;
        // Nobody knows what a drawn value reverts to.
        let reversion = if first_variance > 0.0 { 0.0 } else { self.reversion.get() };
        (first_variance + variance_rate).is_finite().then_some(Dynamics {
            mean,
            first_variance,
            reversion,
            variance_rate,
        })
    }
}

pub(crate) fn draw(model: &mut Model) {
    let layer = Layer::new::<ValueRow>(Mark::Line, "fundamental value", "time", "value");
    model.figure(Figure::new("trade_prices", "Trade prices", "Time", "Price (ticks)").with(layer));
}

struct Process {
    diffusion: Diffusion,
    jumps: Option<Jumps>,
}

/// The value is its mean, and three parts that each decay: its first gap from the mean, the diffusion and the jumps.
struct Path {
    process: Arc<Process>,
    mean: f64,
    start: f64,
    gap: f64,
    seed: u64,
    jumps: Option<JumpPath>,
}

impl Path {
    fn new(process: &Arc<Process>, rng: &mut Stream) -> Path {
        let (seed, for_jumps) = rng.random();
        let jumps = process
            .jumps
            .as_ref()
            .map(|jumps| JumpPath::new(jumps, process.diffusion.reversion, for_jumps));
        Path { process: process.clone(), mean: 0.0, start: 0.0, gap: 0.0, seed, jumps }
    }
}

impl ValuePath for Path {
    fn at(&self, time: f64) -> f64 {
        let (diffusion, elapsed) = (&self.process.diffusion, time - self.start);
        let gap =
            if self.gap == 0.0 { 0.0 } else { self.gap * (-diffusion.reversion * elapsed).exp() };
        self.mean
            + gap
            + diffusion.at(self.seed, elapsed)
            + self.jumps.as_ref().map_or(0.0, |jumps| jumps.at(time))
    }

    fn next_jump(&self, time: f64) -> Option<f64> {
        self.jumps.as_ref().map(|jumps| jumps.next_after(time))
    }

    fn redrawn(&self, time: f64, rng: &mut Stream) -> Box<dyn ValuePath> {
        let path = Path::new(&self.process, rng);
        let jumps = path.jumps.map(|jumps| jumps.starting_at(time));
        Box::new(Path {
            mean: self.mean,
            start: time,
            gap: self.at(time) - self.mean,
            jumps,
            ..path
        })
    }
}
