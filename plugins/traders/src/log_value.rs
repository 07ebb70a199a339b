//! A value of `MixedTraders`' own, whose logarithm is a Brownian motion or an Ornstein-Uhlenbeck process.

use tickwalk_engine::Shared;
use tickwalk_engine::prelude::*;

use crate::fundamental::{IsRecorded, ValueRow, draw};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
#[serde(rename = "Fundamental")]
pub(crate) struct LogValue {
    value: Option<Positive>,
    volatility: Rate,
    reversion: Rate,
    record: bool,
}

/// The one process of a market, which all its populations see.
#[derive(Clone, Copy)]
pub(crate) struct Value {
    path: Shared<Path>,
    table: Option<TableId<ValueRow>>,
}

#[derive(Clone)]
struct Path {
    settings: LogValue,
    log_start: f64,
    /// The logarithm's distance from its start, as of `time`.
    gap: f64,
    time: f64,
}

impl LogValue {
    pub fn add(&self, model: &mut Model) -> Result<Value, Error> {
        if let Some((settings, value)) = model.facts::<(LogValue, Value)>().next() {
            let remedy =
                "a market has one fundamental value, so give all its populations the same settings";
            return Error::unless(settings == self, "fundamental", remedy).map(|()| *value);
        }
        let remedy =
            "`Fundamental` writes the table `fundamental` too; leave out this, or its `every`";
        Error::unless(
            !self.record || model.facts::<IsRecorded>().next().is_none(),
            "fundamental.record",
            remedy,
        )?;
        let settings = self.clone();
        let path = model.shared_clone("fundamental value", move |_, opening| {
            let log_start = settings.value.map_or(opening as f64, Positive::get).ln();
            Path { settings: settings.clone(), log_start, gap: 0.0, time: 0.0 }
        });
        let value = Value { path, table: self.record.then(|| model.table()) };
        if self.record {
            draw(model);
        }
        model.publish((self.clone(), value));
        Ok(value)
    }
}

impl Value {
    /// The logarithm now. The process is drawn from its exact transition law, only when someone looks.
    pub fn log_now(self, turn: &mut Turn) -> f64 {
        let (now, noise) = (turn.now(), turn.shared_rng(self.path).normal());
        let path = turn.shared(self.path);
        let (elapsed, reversion) =
            (now - std::mem::replace(&mut path.time, now), path.settings.reversion.get());
        let variance = if reversion > 0.0 {
            -(-2.0 * reversion * elapsed).exp_m1() / (2.0 * reversion)
        } else {
            elapsed
        };
        path.gap = path.gap * (-reversion * elapsed).exp()
            + path.settings.volatility.get() * variance.sqrt() * noise;
        let log = path.log_start + path.gap;
        if let Some((table, time)) = self.table.zip(turn.observed_time()) {
            turn.record(table, ValueRow { time, value: log.exp() });
        }
        log
    }
}
