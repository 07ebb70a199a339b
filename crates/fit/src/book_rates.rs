//! Cont, Stoikov and Talreja's rates. Each is a count over its exposure, with both sides pooled.

use statrs::function::gamma::ln_gamma;
use tickwalk_engine::{Figure, Layer, Mark, Side};

use crate::data::{DISTANCES, Data, MARKET};
use crate::{Parameter, Quality, Report};

const MODEL: &str = "cont_stoikov_talreja";
/// The distances that are listed cover this share of the limit orders.
const COVERED: f64 = 0.99;

#[derive(Clone, Copy)]
pub(crate) struct Poisson {
    count: f64,
    exposure: f64,
}

impl Poisson {
    pub fn rate(self) -> f64 {
        if self.exposure > 0.0 { self.count / self.exposure } else { 0.0 }
    }

    fn log_likelihood(self) -> f64 {
        if self.rate() > 0.0 {
            self.count * (self.count.ln() - 1.0) - ln_gamma(self.count + 1.0)
        } else {
            0.0
        }
    }
}

pub(crate) struct BookRates {
    pub limit: Vec<Poisson>,
    /// The last is for all greater distances too.
    pub cancel: Vec<Poisson>,
    /// By the order's side, over the time in which it had something to take.
    pub market: [Poisson; 2],
}

impl BookRates {
    pub fn fit(data: &Data) -> BookRates {
        let wanted = COVERED * data.limits[..DISTANCES - 1].iter().sum::<f64>();
        let mut covered = 0.0;
        let last = data.limits.iter().position(|count| {
            covered += count;
            covered >= wanted
        });
        let last = last.unwrap_or(0);
        let exposure = data.quoted_time.iter().sum();
        let pooled = |values: &[f64], position: usize| {
            if position < last { values[position] } else { values[last..].iter().sum() }
        };
        let market = |side: Side| {
            let exposure = data.overview.end - data.empty_time[side.opposite() as usize];
            Poisson { count: data.times[MARKET][side as usize].len() as f64, exposure }
        };
        BookRates {
            limit: data.limits[..=last].iter().map(|&count| Poisson { count, exposure }).collect(),
            cancel: (0..=last)
                .map(|at| Poisson {
                    count: pooled(&data.cancels, at),
                    exposure: pooled(&data.exposures, at),
                })
                .collect(),
            market: Side::BOTH.map(market),
        }
    }

    pub fn report(&self, data: &Data, report: &mut Report) {
        let [buy, sell] = self.market;
        let market =
            [Poisson { count: buy.count + sell.count, exposure: buy.exposure + sell.exposure }];
        let kinds = [
            ("market", "market_rate", &market[..]),
            ("limit", "limit_rate", &self.limit),
            ("cancel", "cancel_rate", &self.cancel),
        ];
        for (events, parameter, rates) in kinds {
            for (distance, rate) in (1..).zip(rates) {
                let (distance, std_error) = (
                    (events != "market").then_some(distance),
                    (rate.rate() > 0.0).then(|| rate.count.sqrt() / rate.exposure),
                );
                report.parameters.push(Parameter {
                    events,
                    model: MODEL,
                    parameter,
                    from: None,
                    distance,
                    estimate: rate.rate(),
                    std_error,
                });
            }
            // The model's limit and market orders are Poisson, so their waits should be exponential.
            let kind = [("limit", crate::data::LIMIT), ("market", MARKET)]
                .into_iter()
                .find(|kind| kind.0 == events);
            let ks_distance = kind
                .map(|(_, kind)| tickwalk_stats::sorted(data.times[kind].concat()))
                .filter(|times| times.len() > 1)
                .map(|times| {
                    let rate = times.len() as f64 / data.duration;
                    report.check(
                        events,
                        MODEL,
                        times.windows(2).map(|pair| -(rate * (pair[0] - pair[1])).exp_m1()),
                    )
                });
            let log_likelihood: f64 = rates.iter().map(|rate| rate.log_likelihood()).sum();
            let (aic, observations) = (
                2.0 * (rates.len() as f64 - log_likelihood),
                rates.iter().map(|rate| rate.count as i64).sum(),
            );
            report.qualities.push(Quality {
                events,
                model: MODEL,
                log_likelihood,
                aic,
                ks_distance,
                converged: true,
                observations,
                ..Quality::default()
            });
        }
        let figures = [
            ("limit_rate", "Limit orders by distance", "Orders per second and side"),
            ("cancel_rate", "Cancels by distance", "Cancels per order and second"),
        ];
        for (name, title, unit) in figures {
            let layer = Layer::new::<Parameter>(Mark::Points, "", "distance", "estimate")
                .errors("std_error")
                .only("parameter", name);
            report
                .figures
                .push(Figure::new(name, title, "Ticks from the opposite quote", unit).with(layer));
        }
    }
}
