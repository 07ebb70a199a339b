//! Mean T at moderate traffic, as a series in rho.

mod book;
mod sum;
mod terms;

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use book::{MOST_ORDERS, WIDEST_BOOK};
use sum::{FEWEST_TERMS, Kind, sum};
use terms::{Term, terms};
use tickwalk_engine::prelude::*;
use tickwalk_engine::run::Control;

use crate::auction::Auction;
use crate::case::Case;
use crate::compare::{Comparer, PassageMoments, add_mean_figure};

/// Books to work out, which is about a minute.
const MOST_WORK: f64 = 5e9;
const MOST_ENTRIES: f64 = 5e7;
/// Beyond these, the first terms say too little of the rest.
const HIGHEST_LOAD: f64 = 0.6;
const LARGEST_ERROR: f64 = 0.15;
const REMEMBERED_SERIES: usize = 1000;

/// The `TrafficSeries` plugin.
#[derive(Deserialize)]
pub struct TrafficSeries {
    terms: Option<usize>,
}

table! {
    struct PassageRow in "traffic_series_passage" as Pooled {
        mean: Option<f64>,
        error_estimate: Option<f64>,
        upper_probability: Option<f64>,
        upper_error_estimate: Option<f64>,
        load: f64,
    }
}
table! {
    struct TermRow in "traffic_series_terms" as Pooled { power: i64, coefficient: f64, upper_coefficient: f64 }
}

impl Plugin for TrafficSeries {
    const NAME: &str = "TrafficSeries";
    const ROLE: Role = Role::Comparator;
    const DOC: &str = include_str!("traffic_series.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let count = self.terms.unwrap_or(4);
        let remedy = format!("use 1 to {MOST_ORDERS}");
        Error::unless((1..=MOST_ORDERS).contains(&count), "terms", remedy)?;
        let (table, passage, coefficients) = (model.table(), model.table(), model.table());
        let fit = |case: Case| {
            case.without_phases()
                .ok_or("it needs events in the order of Poisson clocks; use FiniteTraffic".into())
        };
        let Some(case) = Case::read_or_explain(model, Self::NAME, fit) else { return Ok(()) };
        if let Some(why) = case.no_passage {
            if case.barriers.is_none() {
                model.warn(format!("no theory of T is given: {why}"));
            }
            return Ok(());
        }
        check_size(&case.auction, count.max(FEWEST_TERMS))?;
        if case.barriers.is_some() {
            add_mean_figure(model, Self::NAME, "series in rho");
        }
        model.summarise(move |summary| {
            let (load, unit) = at_unit_load(&case.auction);
            let Some(terms) = remembered(&unit, count.max(FEWEST_TERMS), &summary.control()) else {
                return;
            };
            let rows = (-1..).zip(&terms[..count]).filter(|(_, term)| term[0].is_finite());
            for (power, &[coefficient, upper_coefficient]) in rows {
                summary.push(coefficients, TermRow { power, coefficient, upper_coefficient });
            }
            let mut comparer =
                Comparer { summary, table, model: Self::NAME, case: &case, trust: None };
            let row = compare(&mut comparer, &terms, count, load);
            summary.push(passage, row);
        });
        Ok(())
    }
}

fn check_size(auction: &Auction, count: usize) -> Result<(), Error> {
    let fits = |count: usize| {
        let (prices, places) =
            (auction.prices as f64, (2 * auction.window + 2).min(auction.prices + 1) as f64);
        // The last order goes in every place, on each book of the others. Bids and asks spread as they are added.
        let books: f64 =
            (1..count).map(|order| (places + order as f64) * 1.5 / order as f64).product();
        prices * books * places * count as f64 <= MOST_WORK
            && prices * places <= MOST_ENTRIES
            && prices * places * places <= 10.0 * MOST_WORK
            && count * auction.window < WIDEST_BOOK
    };
    let (prices, window) = (auction.prices, auction.window);
    let remedy = match (FEWEST_TERMS..count).rfind(|&fewer| fits(fewer)) {
        Some(most) => format!("use `terms: {most}`, or a smaller market"),
        None => "use a smaller market, or leave it out".into(),
    };
    let message = format!(
        "TrafficSeries would take too long for {count} terms on {prices} prices with window {window}; {remedy}"
    );
    fits(count).then_some(()).ok_or_else(|| Error::new(message))
}

/// The greater load of the two sides, and the auction whose limit rates are scaled to make that 1.
fn at_unit_load(auction: &Auction) -> (f64, Auction) {
    let sides = Side::BOTH.into_iter().filter(|&side| auction.limit_rate[side] > 0.0);
    let load = sides
        .map(|side| auction.limit_rate[side] / auction.market_rate[side.opposite()])
        .fold(0.0, f64::max);
    // Rounded, so that the points of a sweep over the load have one series.
    let scaled = |rate: f64| tickwalk_engine::decimal(rate / load);
    let limit_rate =
        PerSide { buy: scaled(auction.limit_rate.buy), sell: scaled(auction.limit_rate.sell) };
    (load, Auction { limit_rate, ..auction.clone() })
}

fn remembered(auction: &Auction, count: usize, control: &Control) -> Option<Vec<Term>> {
    static KNOWN: Mutex<BTreeMap<String, Vec<Term>>> = Mutex::new(BTreeMap::new());
    let (key, known) =
        (format!("{auction:?} {count}"), || KNOWN.lock().unwrap_or_else(PoisonError::into_inner));
    if let Some(terms) = known().get(&key) {
        return Some(terms.clone());
    }
    let (terms, mut known) = (terms(auction, count, control)?, known());
    if known.len() >= REMEMBERED_SERIES {
        known.clear();
    }
    known.insert(key, terms.clone());
    Some(terms)
}

fn compare(comparer: &mut Comparer, terms: &[Term], count: usize, load: f64) -> PassageRow {
    let part = |index: usize| terms.iter().map(|term| term[index]).collect::<Vec<_>>();
    let ((scaled, error), (chance, chance_error)) =
        (sum(&part(0), count, load, Kind::Time), sum(&part(1), count, load, Kind::Chance));
    let poisson = PassageMoments { mean: scaled / load, sd: f64::NAN, upper_probability: chance };
    let mean = match comparer.retimed(poisson).map(|moments| moments.mean) {
        _ if load > HIGHEST_LOAD => Err("the series cannot be trusted at a load over 0.6"),
        _ if !(scaled > 0.0 && error <= LARGEST_ERROR * scaled) => {
            Err("the series' error may be over 15%; use more terms or a lower load")
        }
        None => Err("the waits depend on the event before"),
        Some(mean) if !mean.is_finite() => Err("T has no finite mean"),
        Some(mean) => Ok(mean),
    };
    let is_sound =
        load <= HIGHEST_LOAD && chance_error <= LARGEST_ERROR * chance.min(1.0 - chance) + 1e-12;
    let row = PassageRow {
        mean: mean.ok(),
        error_estimate: mean.ok().map(|mean| mean * error / scaled),
        upper_probability: is_sound.then_some(chance.clamp(0.0, 1.0)),
        upper_error_estimate: is_sound.then_some(chance_error),
        load,
    };
    if let Err(why) = mean {
        comparer.summary.warn(format!("no mean is given: {why}"));
    }
    let note = mean.map_or_else(
        |why| format!("no theory is given: {why}"),
        |_| format!("may be off by {:.2}%", 100.0 * error / scaled),
    );
    comparer.mean_and_exit(row.mean, &note, row.upper_probability);
    row
}
