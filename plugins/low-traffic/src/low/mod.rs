//! The low-traffic limit: each limit order trades before the next arrives.

pub(crate) mod chain;
mod law;
mod paper;
mod passage;

use chain::Chain;
use tickwalk_engine::prelude::*;

use crate::case::{Case, Waits};
use crate::compare::{Comparer, MixingCourse, add_figures, finite};
use crate::process::{Inverter, LongRun, MOST_STATES};

/// The band solver stores `prices * (2 window + 1)` numbers, and takes `prices * window^2` steps.
const MAX_ENTRIES: f64 = 5e7;
const MAX_WORK: f64 = 1e10;
const MAX_LISTED_TRANSITIONS: usize = 100_000;
/// The same for a chain with phases, or whose course through time is wanted. That takes up to hundreds of solves.
const MAX_PROCESS_ENTRIES: f64 = 1e7;
const MAX_PROCESS_WORK: f64 = 2e8;
/// The chance that a limit order is joined by another before it trades, from which on the theory gets a note, and a warning.
const ROUGH_OVERLAP: f64 = 0.2;
const WRONG_OVERLAP: f64 = 0.52;

/// The `LowTraffic` plugin.
#[derive(Deserialize)]
pub struct LowTraffic {
    #[serde(default)]
    times: Vec<Positive>,
}

table! {
    struct Transition in "low_traffic_transitions" as Pooled { from: i64, to: i64, probability: f64 }
}
table! {
    struct PriceRow in "low_traffic_prices" as Pooled {
        price: i64,
        probability: f64,
        simulated: Option<f64>,
        std_error: Option<f64>,
        relative_error: Option<f64>,
    }
}

table! {
    struct MixingRow in "low_traffic_mixing" as Pooled { time: f64, distance: f64 }
}
table! {
    struct MixingTimeRow in "low_traffic_mixing_time" as Pooled { mixing_time: Option<f64>, relaxation_time: Option<f64> }
}

impl Plugin for LowTraffic {
    const NAME: &str = "LowTraffic";
    const ROLE: Role = Role::Comparator;
    const DOC: &str = include_str!("low_traffic.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, transitions, prices) = (model.table(), model.table(), model.table());
        let passage_tables = passage::Tables::new(model);
        let (mixing, mixing_time) = (model.table(), model.table());
        let Some(case) = Case::read_or_explain(model, Self::NAME, fit) else { return Ok(()) };
        let (count, window) = (case.auction.prices as f64, case.auction.window as f64);
        if count * (2.0 * window + 1.0) > MAX_ENTRIES || count * window * window > MAX_WORK {
            return Err(Error::new(format!(
                "LowTraffic cannot solve {count} prices with window {window}: prices x (2 window + 1) may be \
                 {MAX_ENTRIES:e} at most, and prices x window^2 {MAX_WORK:e}; use fewer prices, or leave it out"
            )));
        }
        let (wants_mixing, fits) = (case.wants_mixing(model), has_room(&case));
        if !fits && (wants_mixing || case.phase_count() > 1) {
            return Err(Error::new(format!(
                "LowTraffic cannot solve this case: {}, or leave it out",
                too_large(&case)
            )));
        }
        let is_plain = case.phase_count() == 1 && matches!(case.waits, Waits::Exponential);
        let is_asked = case.barriers.is_some() || !self.times.is_empty();
        let wants_law = !is_plain && case.no_passage.is_none() && is_asked;
        if let Some(why) =
            Inverter::of(&case).err().or((!fits).then(|| too_large(&case))).filter(|_| wants_law)
        {
            model.warn(format!("the law of T is left out: {why}"));
        }
        // A law that nobody has asked for is given if it costs little.
        let has_process = case.phase_count() > 1
            || wants_mixing
            || fits && wants_law
            || !is_plain && count * window * window < 1e5;
        add_figures::<PriceRow>(model, &case, Self::NAME, "low-traffic theory");
        if case.barriers.is_some() {
            passage::add_figures(model);
        }
        let [overlap, _] = case.overlap();
        let trust = trust(model, overlap);
        let times: Vec<f64> = self.times.iter().map(|time| time.get()).collect();
        model.summarise(move |summary| {
            let chain = Chain::new(&case.auction);
            let process = has_process.then(|| chain.with_phases(&case.phases, summary.control()));
            let mut comparer = Comparer { summary, table, model: Self::NAME, case: &case, trust };
            if case.no_passage.is_none() {
                passage::compare(&mut comparer, &chain, process.as_ref(), &times, passage_tables);
            }
            if case.is_independent && chain.entries() < MAX_LISTED_TRANSITIONS {
                let price = |number: usize| case.auction.lowest + number as Price;
                let rows = (0..case.auction.prices).flat_map(|from| {
                    chain.row(from).map(move |(to, probability)| Transition {
                        from: price(from),
                        to: price(to),
                        probability,
                    })
                });
                comparer.summary.extend(transitions, rows.filter(|row| row.probability > 0.0));
            }
            let long_run = process
                .as_ref()
                .filter(|_| case.phase_count() > 1)
                .and_then(|process| process.long_run());
            let long_run = long_run.unwrap_or_else(|| {
                let shares = chain.invariant();
                LongRun { states: shares.clone(), per_trade: shares.clone(), over_time: shares }
            });
            compare_prices(&mut comparer, &long_run, prices);
            let course =
                process.filter(|_| wants_mixing).map_or_else(MixingCourse::default, |process| {
                    comparer.mixing(&process, &long_run.states)
                });
            comparer.offer_long_run(&long_run.over_time, &course, 1.0 + overlap);
            summary.extend(
                mixing,
                course.distances.into_iter().map(|(time, distance)| MixingRow { time, distance }),
            );
            summary.extend(
                mixing_time,
                course.times.map(|(mixing_time, relaxation_time)| MixingTimeRow {
                    mixing_time,
                    relaxation_time,
                }),
            );
        });
        Ok(())
    }
}

/// Refuses a flow for which the limit does not hold, and drops phases that only cost too much.
fn fit(case: Case) -> Result<Case, String> {
    let [overlap, unprovoked] = case.overlap();
    if overlap > 1.05 * unprovoked {
        return Err("one limit order brings on another, so orders meet in the book at any load; use FiniteTraffic".into());
    } else if has_room(&case) || !case.may_be_left_out() {
        return Ok(case);
    }
    let why = too_large(&case);
    case.without_phases().ok_or(why)
}

fn has_room(case: &Case) -> bool {
    let phases = case.phase_count();
    let (states, reach) =
        ((case.auction.prices * phases) as f64, ((case.auction.window + 1) * phases) as f64);
    states <= MOST_STATES as f64
        && 2.0 * states * reach <= MAX_PROCESS_ENTRIES
        && states * reach * reach <= MAX_PROCESS_WORK
}

fn too_large(case: &Case) -> String {
    let (prices, window) = (case.auction.prices, case.auction.window);
    let phases = if case.phase_count() > 1 {
        format!(" and {} phases", case.phase_count())
    } else {
        String::new()
    };
    format!(
        "{prices} prices with window {window}{phases} are too many to follow through time; use fewer prices or a smaller window"
    )
}

fn trust(model: &mut Model, overlap: f64) -> Option<String> {
    let share = format!("{:.0}% of limit orders meet another in the book", 100.0 * overlap);
    if overlap > WRONG_OVERLAP {
        model.warn(format!("{share}, and the theory assumes that none does, so it may be off many times over; trust it up to about 10%"));
    }
    (overlap > ROUGH_OVERLAP).then(|| format!("the theory is rough, as {share}"))
}

fn compare_prices(comparer: &mut Comparer, long_run: &LongRun, table: TableId<PriceRow>) {
    let prices = (comparer.case.auction.lowest..).zip(&long_run.per_trade).zip(comparer.shares());
    let rows = prices.map(|((price, &probability), share)| {
        let simulated = share.and_then(|share| share.trade_share);
        let std_error = share.and_then(|share| share.trade_share_std_error);
        let relative_error = simulated.and_then(|simulated| finite(probability / simulated - 1.0));
        PriceRow { price, probability, simulated, std_error, relative_error }
    });
    comparer.summary.extend(table, rows);
    comparer.prices(&long_run.per_trade, &long_run.over_time);
}
