//! The law of the price at given times, and its distance from the long-run law.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use tickwalk_engine::intern;
use tickwalk_engine::prelude::*;

const MOST_TIMES: usize = 1000;
const Z: f64 = 1.96;
const END: &str = "the runs' end";
const AGAINST_END: &str = "no comparator gives the long-run law, so this is the distance from the law at the runs' end, which may not have reached it";
const IS_END: &str = "no comparator gives the long-run law, and the runs end here; let them go on, to give this time something to be measured against";
const IS_NOISE: &str = "the noise of a histogram of this many runs could make all of this distance";
const ENDED: &str = "some runs ended before this time, and the others are no fair sample";

/// The `Mixing` plugin. It publishes a [`MixingTheory`].
#[derive(Deserialize)]
pub struct Mixing {
    times: Vec<Positive>,
}

table! {
    struct Share in "mixing_prices" as Pooled { time: f64, price: i64, share: f64, long_run_share: f64 }
}
table! {
    struct Distance in "mixing" as Headline {
        time: f64,
        distance: Option<f64>,
        lower: Option<f64>,
        upper: Option<f64>,
        theory: Option<f64>,
        against: &'static str,
        note: Option<&'static str>,
    }
}

/// A weight for each price.
type Histogram = BTreeMap<Price, f64>;

/// Where a comparator's summary leaves the long-run law for `Mixing` to measure against.
#[derive(Clone)]
pub struct MixingTheory {
    times: Vec<f64>,
    best: Rc<RefCell<Option<Offer>>>,
}

struct Offer {
    name: &'static str,
    roughness: f64,
    law: Histogram,
    distances: Vec<f64>,
}

impl MixingTheory {
    /// The times that are observed, in rising order.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Offers the long-run `law` of the last price, and the theory's own `distances` at those times, or none. Of several
    /// offers, the one with the least `roughness` is taken: 0 for an exact theory, and up to 2 for the shipped ones.
    pub fn offer(
        &self,
        name: &'static str,
        roughness: f64,
        law: BTreeMap<Price, f64>,
        distances: Vec<f64>,
    ) {
        let mut best = self.best.borrow_mut();
        if best.as_ref().is_none_or(|best| roughness < best.roughness) {
            *best = Some(Offer { name, roughness, law, distances });
        }
    }
}

/// The names of the counts for a time: of the runs at each price, and of those that are at the same price at their end.
fn sums(index: usize) -> [&'static str; 2] {
    ["prices", "kept prices"].map(|kind| intern(&format!("mixing {kind} {index}")))
}

impl Plugin for Mixing {
    const NAME: &str = "Mixing";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("mixing.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let mut times = tickwalk_stats::sorted(self.times.iter().map(|time| time.get()));
        times.dedup();
        Error::unless(
            (1..=MOST_TIMES).contains(&times.len()),
            "times",
            format!("give 1 to {MOST_TIMES} times, such as [1e3, 1e4]"),
        )?;
        if let Some((end, last)) = model
            .stop()
            .time
            .map(|end| (end, times[times.len() - 1]))
            .filter(|(end, last)| last > end)
        {
            return Err(Error::setting(
                "times",
                format!(
                    "the runs stop at time {end}, before {last}; stop later, or leave that time out"
                ),
            ));
        }
        model.publish(MixingTheory { times: times.clone(), best: Rc::default() });
        let names: Vec<_> = (0..times.len()).map(sums).collect();
        let (mut price, mut seen) = (0, Vec::new());
        model.observe(Watch::new().trades(), move |batch, output| {
            if batch.is_first() {
                price = batch.first_price();
            }
            let trades = batch.trades();
            // A later batch may have more trades at this one's last instant.
            let is_over =
                |time: &&f64| **time < batch.time() || batch.is_last() && **time == batch.time();
            for &time in times[seen.len()..].iter().take_while(is_over) {
                seen.push(
                    trades[..trades.partition_point(|trade| trade.time <= time)]
                        .last()
                        .map_or(price, |trade| trade.price),
                );
            }
            price = trades.last().map_or(price, |trade| trade.price);
            if batch.is_last() {
                output.add(END, price, 1.0);
                for (&then, [all, kept]) in seen.iter().zip(&names) {
                    output.add(all, then, 1.0);
                    output.add(kept, then, f64::from(then == price));
                }
            }
        });
        model.table::<Distance>();
        model.table::<Share>();
        let line = |mark, label, column| Layer::new::<Distance>(mark, label, "time", column);
        let figure = Figure::new(
            "mixing",
            "Distance of the price from its long-run law",
            Axis::log("Time"),
            Axis::log("Total variation"),
        );
        let layers = [
            line(Mark::Points, "simulated", "distance"),
            line(Mark::Line, "95% interval, lower end", "lower"),
            line(Mark::Line, "95% interval, upper end", "upper"),
            line(Mark::Line, "theory", "theory"),
        ];
        model.figure(layers.into_iter().fold(figure, Figure::with));

        Ok(())
    }

    /// The summary must come after those of the comparators.
    fn review(&self, model: &mut Model) -> Result<(), Error> {
        let Some(theory) = model.facts::<MixingTheory>().next().cloned() else { return Ok(()) };
        let (distances, shares, end_time) = (model.table(), model.table(), model.stop().time);
        model.summarise(move |summary| {
            let (offer, at_end) = (theory.best.take(), summary.sums(END));
            let runs: f64 = at_end.values().sum();
            let at_end = divided(at_end, runs);
            let (against, law) =
                offer.as_ref().map_or((END, &at_end), |offer| (offer.name, &offer.law));
            for (index, &time) in theory.times.iter().enumerate() {
                let [seen, kept] = sums(index).map(|name| summary.sums(name));
                let theory = offer.as_ref().and_then(|offer| offer.distances.get(index).copied());
                let row = Distance { time, theory, against, ..Distance::default() };
                if seen.values().sum::<f64>() < runs {
                    summary.warn(format!(
                        "at time {time} there is no distance: {ENDED}; stop by time alone"
                    ));
                    summary.push(distances, Distance { note: Some(ENDED), ..row });
                    continue;
                }
                let (seen, kept) = (divided(seen, runs), divided(kept, runs));
                let at = |shares: &Histogram, price| shares.get(&price).copied().unwrap_or(0.0);
                let prices: BTreeSet<Price> = seen.keys().chain(law.keys()).copied().collect();
                let cells = prices
                    .iter()
                    .map(|&price| (at(&seen, price), at(law, price), at(&kept, price)));
                let row = match offer {
                    Some(_) => from_law(cells, runs, row),
                    None if end_time == Some(time) => {
                        Distance { distance: Some(0.0), note: Some(IS_END), ..row }
                    }
                    None => from_end(cells, runs, row),
                };
                summary.push(distances, row);
                summary.extend(
                    shares,
                    prices.into_iter().map(|price| Share {
                        time,
                        price,
                        share: at(&seen, price),
                        long_run_share: at(law, price),
                    }),
                );
            }
        });
        Ok(())
    }
}

fn divided(counts: Histogram, runs: f64) -> Histogram {
    counts.into_iter().map(|(price, count)| (price, count / runs)).collect()
}

/// What noise of this size adds to the absolute value of a gap. On average this is right where the true gap is zero, and
/// too much elsewhere.
fn bias(gap: f64, variance: f64) -> f64 {
    if variance > 0.0 {
        std::f64::consts::FRAC_2_SQRT_PI * variance.sqrt() * (-gap * gap / (2.0 * variance)).exp()
    } else {
        0.0
    }
}

/// Each cell has a price's share now and in the long run. Noise only adds to a distance, so just the lower end allows for
/// the bias. One run moves the distance by at most 1 / runs, which bounds its standard error.
fn from_law(cells: impl Iterator<Item = (f64, f64, f64)>, runs: f64, row: Distance) -> Distance {
    let terms = cells.map(|(share, law, _)| {
        ((share - law).abs(), bias(share - law, share.max(law) / runs).min(2.0 * law))
    });
    let row = with_interval(terms, Z / (2.0 * runs.sqrt()), row);
    Distance { note: (row.lower == Some(0.0)).then_some(IS_NOISE), ..row }
}

/// Each cell has the shares of runs at a price now, at their end, and at both. Only runs that have moved make noise.
fn from_end(cells: impl Iterator<Item = (f64, f64, f64)>, runs: f64, row: Distance) -> Distance {
    let terms = cells.map(|(now, end, both)| {
        let moved = ((now + end - 2.0 * both) * runs).round().max(0.0);
        ((now - end).abs(), bias(now - end, moved / (runs * runs)) * (1.0 + 0.5 / moved.max(1.0)))
    });
    Distance { note: Some(AGAINST_END), ..with_interval(terms, Z / (2.0 * runs).sqrt(), row) }
}

fn with_interval(
    gaps_and_biases: impl Iterator<Item = (f64, f64)>,
    margin: f64,
    row: Distance,
) -> Distance {
    let (distance, bias) = gaps_and_biases
        .fold((0.0, 0.0), |sums, (gap, bias)| (sums.0 + gap / 2.0, sums.1 + bias / 2.0));
    Distance {
        distance: Some(distance.min(1.0)),
        lower: Some((distance - bias - margin).max(0.0)),
        upper: Some((distance + margin).min(1.0)),
        ..row
    }
}
