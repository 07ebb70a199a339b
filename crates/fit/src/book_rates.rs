//! Cont, Stoikov and Talreja's rates. Each is a count over its exposure, with both sides pooled.

use statrs::function::gamma::ln_gamma;
use tickwalk_engine::run::Failure;
use tickwalk_engine::{Figure, Layer, Mark, Side};
use tickwalk_lobster::Event;

use crate::data::{DISTANCES, Data, LIMIT, MARKET};
use crate::report::{Parameter, Quality, Report};
use crate::session::{Moment, Session};

const MODEL: &str = "cont_stoikov_talreja";
/// The distances that are listed cover this share of the limit orders.
const COVERED: f64 = 0.99;
/// A rate from fewer orders says little of how many the file's levels hide.
const FEW_ORDERS: f64 = 5.0;
/// A file that shows a smaller share of the limit orders is worth a warning.
pub(crate) const MOSTLY_SEEN: f64 = 0.95;

#[derive(Clone, Copy, Default)]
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
    /// Of the limit orders at these distances, the share that the file shows.
    pub seen_share: f64,
    /// The share of the time for which the last distance is in view.
    last_in_view: f64,
    mean_size: f64,
}

type Base = Vec<(f64, f64)>;

impl BookRates {
    pub fn fit(session: &Session, data: &Data) -> Result<BookRates, Failure> {
        let limits = data.limits.iter().zip(&data.in_view).take(DISTANCES - 1);
        let mut limit: Vec<_> =
            limits.map(|(&count, &exposure)| Poisson { count, exposure }).collect();
        let weight = |at: &Poisson| {
            if at.count < FEW_ORDERS { at.count } else { at.rate() * data.in_view[0] }
        };
        let mut left = COVERED * limit.iter().map(weight).sum::<f64>();
        let last = limit.iter().position(|at| {
            left -= weight(at);
            left <= 0.0
        });
        limit.truncate(last.unwrap_or(0) + 1);
        let market = |side: Side| Poisson {
            count: data.times[MARKET][side as usize].len() as f64,
            exposure: data.duration - data.empty_time[side.opposite() as usize],
        };
        let sizes = &data.sizes[LIMIT];
        let mut rates = BookRates {
            cancel: Vec::new(),
            market: Side::BOTH.map(market),
            seen_share: (limit.iter().map(|at| at.count).sum::<f64>()
                / limit.iter().map(weight).sum::<f64>())
            .min(1.0),
            last_in_view: data.in_view[limit.len() - 1] / data.in_view[0],
            mean_size: (sizes.iter().map(|&size| size as f64).sum::<f64>() / sizes.len() as f64)
                .max(1.0),
            limit,
        };
        let mut cancel = vec![Poisson::default(); rates.limit.len()];
        session.walk(|moment| {
            for side in Side::BOTH.into_iter().filter(|_| moment.elapsed > 0.0) {
                rates.each_level(moment, side, |position, orders| {
                    cancel[position].exposure += orders * moment.elapsed
                });
            }
            // An order that the book lacks has had no exposure.
            let message = moment.message.filter(|message| {
                message.event == Event::Delete
                    && moment.rebuilt.book().quantity_at(message.side, message.price) > 0
            });
            if let Some(position) =
                message.and_then(|message| moment.position(message.side, message.price))
            {
                cancel[position.min(rates.limit.len() - 1)].count += 1.0;
            }
        })?;
        rates.cancel = cancel;
        Ok(rates)
    }

    /// Gives the orders in view by their position in `cancel`. Shares that only a book file shows count as orders of the
    /// mean size.
    fn each_level(&self, moment: &Moment, side: Side, mut enter: impl FnMut(usize, f64)) {
        let (last, mut further) = (self.limit.len() - 1, moment.rebuilt.book().order_count(side));
        for level in moment.levels(side) {
            let Some(position) = moment.position(side, level.price) else { return };
            let (stand_ins, shares) = moment.rebuilt.stand_ins(side, level.price);
            if position >= last && stand_ins == 0 && !moment.is_cut(side) && further > 1000 {
                return enter(last, further as f64);
            }
            enter(
                position.min(last),
                (level.orders - stand_ins) as f64 + shares as f64 / self.mean_size,
            );
            further -= level.orders;
        }
    }

    /// For each side's stream of cancels, the base rate that these rates give it. See `Stream::base`.
    pub fn cancel_bases(&self, session: &Session) -> Result<[Option<Base>; 2], Failure> {
        let mut sides = <[(Base, f64, Option<f64>); 2]>::default();
        session.walk(|moment| {
            for (side, (base, integral, last)) in Side::BOTH.into_iter().zip(&mut sides) {
                let mut rate = 0.0;
                self.each_level(moment, side, |position, orders| {
                    rate += orders * self.cancel[position].rate()
                });
                *integral += rate * moment.elapsed;
                let is_cancel = moment
                    .message
                    .is_some_and(|message| (message.event, message.side) == (Event::Delete, side));
                if is_cancel && last.replace(moment.now) != Some(moment.now) {
                    base.push((rate, *integral));
                }
            }
        })?;
        Ok(sides.map(|(base, integral, _)| {
            let mean = integral / session.duration;
            // The floor is for the cancel of an order that the book lacks.
            (mean > 0.0).then(|| {
                base.into_iter()
                    .map(|(rate, integral)| ((rate / mean).max(0.01), integral / mean))
                    .collect()
            })
        }))
    }

    pub fn warnings(&self, session: &Session) -> impl Iterator<Item = String> {
        let levels = session.levels.unwrap_or(0);
        let cut = (self.last_in_view < 0.5).then(|| format!(
            "the file shows the book only to level {levels}, so there are no rates beyond {} ticks, and the scenario has no orders there",
            self.limit.len()
        ));
        let guessed = (session.is_guessed() && (levels <= 10 || self.seen_share < MOSTLY_SEEN)).then(|| format!(
            "orders come and go unseen beyond level {levels}, so the book is partly a guess, and rates by distance may be far off; give the book file"
        ));
        cut.into_iter().chain(guessed)
    }

    pub fn report(&self, data: &Data, report: &mut Report) {
        let [buy, sell] = self.market;
        let market =
            [Poisson { count: buy.count + sell.count, exposure: buy.exposure + sell.exposure }];
        // The model's limit and market orders are Poisson, so where all are seen their waits should be exponential.
        let limits = (self.seen_share >= MOSTLY_SEEN).then_some(LIMIT);
        let kinds = [
            ("market", "market_rate", &market[..], Some(MARKET)),
            ("limit", "limit_rate", &self.limit, limits),
            ("cancel", "cancel_rate", &self.cancel, None),
        ];
        for (events, parameter, rates, checked) in kinds {
            for (distance, rate) in (1..).zip(rates).filter(|(_, rate)| rate.exposure > 0.0) {
                report.parameters.push(Parameter {
                    events,
                    model: MODEL,
                    parameter,
                    from: None,
                    distance: (events != "market").then_some(distance),
                    estimate: rate.rate(),
                    std_error: (rate.rate() > 0.0).then(|| rate.count.sqrt() / rate.exposure),
                });
            }
            let times = checked.map(|kind| tickwalk_stats::sorted(data.times[kind].concat()));
            let ks_distance = times.filter(|times| times.len() > 1).map(|times| {
                let rate = times.len() as f64 / data.duration;
                let uniforms = times.windows(2).map(|pair| -(rate * (pair[0] - pair[1])).exp_m1());
                report.check(events, MODEL, uniforms)
            });
            let log_likelihood: f64 = rates.iter().map(|rate| rate.log_likelihood()).sum();
            report.qualities.push(Quality {
                events,
                model: MODEL,
                log_likelihood,
                aic: 2.0 * (rates.len() as f64 - log_likelihood),
                ks_distance,
                converged: true,
                observations: rates.iter().map(|rate| rate.count as i64).sum(),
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
