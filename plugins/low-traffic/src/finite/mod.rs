//! The auction with a cap on resting orders, which is a finite chain.

mod passage;
mod states;

use std::collections::HashMap;
use std::num::{NonZeroU8, NonZeroU32};
use std::sync::{Mutex, PoisonError};

use states::States;
use tickwalk_engine::prelude::*;

use crate::case::Case;
use crate::compare::{Comparer, MixingCourse, add_figures};
use crate::process::{Inverter, MOST_STATES};

const DEFAULT_MAX_STATES: u32 = 1_000_000;
const UNSOLVED: &str =
    "is left out, as the chain mixes too slowly for the solver; use fewer prices";
/// A solve takes steps in proportion to the moves times the windows that span the market. Up to the first of these, a course
/// through time takes about a second, and up to the second, a minute.
const LITTLE_WORK: f64 = 1e6;
const MOST_WORK: f64 = 4e7;
/// The share of limit orders that are turned away, from which on the theory gets a note, and a warning.
const ROUGH_SHARE: f64 = 0.05;
const WRONG_SHARE: f64 = 0.3;

/// A chain's states and moves.
type Size = [usize; 2];

/// The `FiniteTraffic` plugin.
#[derive(Deserialize)]
pub struct FiniteTraffic {
    max_orders: NonZeroU8,
    max_states: Option<NonZeroU32>,
    #[serde(default)]
    times: Vec<Positive>,
    /// The size of the chain for each market and number of phases, if they fit. A point is built many times.
    #[serde(skip)]
    counted: Mutex<HashMap<(String, usize), Option<Size>>>,
}

table! {
    struct PriceRow in "finite_traffic_prices" as Pooled { price: i64, probability: f64, time_probability: Option<f64> }
}
table! {
    struct ChainRow in "finite_traffic_chain" as Headline { states: i64, cap_share: Option<f64> }
}
table! {
    struct MixingRow in "finite_traffic_mixing" as Pooled { time: f64, distance: f64 }
}
table! {
    struct MixingTimeRow in "finite_traffic_mixing_time" as Pooled { mixing_time: Option<f64>, relaxation_time: Option<f64> }
}

impl Plugin for FiniteTraffic {
    const NAME: &str = "FiniteTraffic";
    const ROLE: Role = Role::Comparator;
    const DOC: &str = include_str!("finite_traffic.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, prices, passage_tables, size) =
            (model.table(), model.table(), passage::Tables::new(model), model.table());
        let (mixing, mixing_time, market) =
            (model.table(), model.table(), model.market().name().to_owned());
        let fit = |case: Case| {
            if !case.may_be_left_out() || self.size(&market, &case).is_some() {
                return Ok(case);
            }
            let why = self.too_many_states(&case);
            case.without_phases().ok_or(why)
        };
        let Some(case) = Case::read_or_explain(model, Self::NAME, fit) else { return Ok(()) };
        let [states, moves] = self
            .size(&market, &case)
            .ok_or_else(|| Error::setting("max_orders", self.too_many_states(&case)))?;
        let work = (moves * case.auction.prices) as f64 / case.auction.window as f64;
        let wants_mixing = case.wants_mixing(model);
        let too_long = format!(
            "the chain has {states} states, which are too many to follow through time; lower it, or use fewer prices"
        );
        let is_asked = wants_mixing || !self.times.is_empty();
        Error::unless(
            !is_asked || work <= MOST_WORK && states <= MOST_STATES,
            "max_orders",
            too_long,
        )?;
        let wants_law = !self.times.is_empty() || case.barriers.is_some() && work <= LITTLE_WORK;
        if let Some(why) = Inverter::of(&case).err().filter(|_| !self.times.is_empty()) {
            model.warn(format!("the law of T is left out: {why}"));
        }
        add_figures::<PriceRow>(model, &case, Self::NAME, "finite-traffic theory");
        if wants_law && case.barriers.is_some() {
            passage::add_figures(model);
        }
        let times: Option<Vec<f64>> =
            wants_law.then(|| self.times.iter().map(|time| time.get()).collect());
        let cap = usize::from(self.max_orders.get());
        model.summarise(move |summary| {
            let states = States::list(&case, cap, usize::MAX).expect("its size was checked");
            let process = states.process(&case, summary.control());
            let long_run = process.long_run();
            let cap_share =
                long_run.as_ref().map(|long_run| states.cap_share(&case, &long_run.states));
            summary.push(size, ChainRow { states: states.len() as i64, cap_share });
            drop(states);
            let trust = cap_share.and_then(|share| trust(summary, share));
            let mut comparer = Comparer { summary, table, model: Self::NAME, case: &case, trust };
            if case.no_passage.is_none() {
                passage::compare(&mut comparer, &process, times.as_deref(), passage_tables);
            }
            let Some((long_run, cap_share)) = long_run.zip(cap_share) else {
                return comparer.summary.warn(format!("the distribution of prices {UNSOLVED}"));
            };
            let rows = (case.auction.lowest..).zip(&long_run.per_trade).zip(&long_run.over_time);
            let rows = rows.map(|((price, &probability), &time_probability)| PriceRow {
                price,
                probability,
                time_probability: case.keeps_time_shares().then_some(time_probability),
            });
            comparer.summary.extend(prices, rows);
            comparer.prices(&long_run.per_trade, &long_run.over_time);
            let course = if wants_mixing {
                comparer.mixing(&process, &long_run.states)
            } else {
                MixingCourse::default()
            };
            comparer.offer_long_run(&long_run.over_time, &course, cap_share);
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

impl FiniteTraffic {
    fn most_states(&self) -> usize {
        self.max_states.map_or(DEFAULT_MAX_STATES, NonZeroU32::get) as usize
    }

    /// The chain's states and moves, unless they are too many.
    fn size(&self, market: &str, case: &Case) -> Option<Size> {
        let mut counted = self.counted.lock().unwrap_or_else(PoisonError::into_inner);
        let count = || {
            States::list(case, self.max_orders.get().into(), self.most_states())
                .map(|states| [states.len(), states.moves])
        };
        *counted.entry((market.into(), case.phase_count())).or_insert_with(count)
    }

    fn too_many_states(&self, case: &Case) -> String {
        format!(
            "with {} prices and window {} the chain has over {} states, or {} transitions; lower it, or raise `max_states`",
            case.auction.prices,
            case.auction.window,
            self.most_states(),
            self.most_states() * states::MOVES_PER_STATE,
        )
    }
}

fn trust(summary: &mut Summary, cap_share: f64) -> Option<String> {
    let share = format!("the cap turns away {:.0}% of limit orders", 100.0 * cap_share);
    if cap_share > WRONG_SHARE {
        summary.warn(format!("{share}, and the runs turn away none, so the theory may be off many times over; raise `max_orders` until that is under 2%"));
    }
    (cap_share > ROUGH_SHARE).then(|| format!("the theory is rough, as {share}"))
}
