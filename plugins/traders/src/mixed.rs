//! Fundamentalist, chartist and noise forecasts in one trader.

use tickwalk_engine::prelude::*;

use crate::log_value::{LogValue, Value};
use crate::{one, passive_tick};

/// The `MixedTraders` plugin.
#[derive(Clone, Deserialize)]
#[serde(default)]
pub struct MixedTraders {
    traders: Population,
    fundamentalist: Law,
    chartist: Law,
    noise: Law,
    noise_sd: Law,
    horizon: Law,
    margin: Law,
    size: Law,
    fundamental: Option<LogValue>,
}

impl Default for MixedTraders {
    fn default() -> Self {
        MixedTraders {
            traders: Population::default(),
            fundamentalist: one(),
            chartist: Law::constant(0.2),
            noise: one(),
            noise_sd: Law::constant(0.01),
            horizon: Law::constant(100.0),
            margin: Law::constant(0.0),
            size: one(),
            fundamental: None,
        }
    }
}

impl Plugin for MixedTraders {
    const NAME: &str = "MixedTraders";
    const DOC: &str = include_str!("mixed.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        if *model.market().prices().start() < 1 {
            return Err(Error::new(
                "MixedTraders work in log prices; give the market a min_price of 1 or more",
            ));
        }
        let has_weight =
            [&self.fundamentalist, &self.chartist, &self.noise].iter().any(|law| law.mean() > 0.0);
        Error::unless(has_weight, "noise", "give one of the three weights a value above zero")?;
        Error::unless(self.horizon.mean() > 0.0, "horizon", "use a time above zero")?;
        Error::unless(
            self.margin.mean() < 1.0,
            "margin",
            "it is a share of the price, so use less than 1",
        )?;
        let own = self
            .fundamental
            .clone()
            .or_else(|| model.value_tail().is_none().then(LogValue::default));
        let (value, laws) = (own.map(|own| own.add(model)).transpose()?, self.clone());
        model.declare_sizes(&self.size, &[self.traders.name().unwrap_or("mixed")]);
        model.traders("mixed", &self.traders, move |rng, _| {
            let weights =
                [&laws.fundamentalist, &laws.chartist, &laws.noise].map(|law| law.sample(rng));
            let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            let [noise_sd, horizon, margin] =
                [&laws.noise_sd, &laws.horizon, &laws.margin].map(|law| law.sample(rng));
            Mixed {
                weights: weights.map(|weight| weight / total),
                noise_sd,
                horizon,
                margin,
                size: laws.size.clone(),
                value,
                average: None,
            }
        });
        Ok(())
    }
}

#[derive(Clone)]
struct Mixed {
    weights: [f64; 3],
    noise_sd: f64,
    horizon: f64,
    margin: f64,
    size: Law,
    /// Without one of its own, it uses the market's.
    value: Option<Value>,
    /// The time of its last look, and its moving average of the log price.
    average: Option<(f64, f64)>,
}

impl Trader for Mixed {
    fn wake(&mut self, turn: &mut Turn) {
        let (now, log_price) = (turn.now(), turn.market().mid_or_last().ln());
        let (since, average) = self.average.unwrap_or((now, log_price));
        let memory = if now > since { ((since - now) / self.horizon).exp() } else { 1.0 };
        self.average = Some((now, log_price + (average - log_price) * memory));

        let log_value = match self.value {
            Some(own) => own.log_now(turn),
            None => turn.value().max(*turn.market().prices().start() as f64).ln(),
        };
        let signals =
            [log_value - log_price, log_price - average, self.noise_sd * turn.rng().normal()];
        let forecast: f64 =
            self.weights.iter().zip(signals).map(|(weight, signal)| weight * signal).sum();
        let quantity = self.size.sample_size(turn.rng());
        turn.cancel_all();
        if forecast != 0.0 {
            let side = if forecast > 0.0 { Side::Buy } else { Side::Sell };
            let price = (log_price + forecast).exp() * (1.0 - side.sign() as f64 * self.margin);
            turn.submit_for(
                Order::limit(side, passive_tick(&turn.market(), side, price), quantity),
                self.horizon,
            );
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
