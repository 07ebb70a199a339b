//! The auction with a cap on resting orders, which is a finite chain.

mod chain;
mod krylov;
mod states;

use std::collections::HashSet;
use std::num::{NonZeroU8, NonZeroU32};
use std::sync::{Mutex, PoisonError};

use chain::Chain;
use tickwalk_engine::prelude::*;

use crate::auction::{Auction, Case};
use crate::compare::{Comparer, add_figures};

const DEFAULT_MAX_STATES: u32 = 1_000_000;
const UNSOLVED: &str =
    "is left out, as the chain mixes too slowly for the solver; use fewer prices";

/// The `FiniteTraffic` plugin.
#[derive(Deserialize)]
pub struct FiniteTraffic {
    max_orders: NonZeroU8,
    max_states: Option<NonZeroU32>,
    /// The markets whose chains are known to fit, since a point is built many times.
    #[serde(skip)]
    counted: Mutex<HashSet<String>>,
}

table! {
    struct PriceRow in "finite_traffic_prices" as Pooled { price: i64, probability: f64, time_probability: Option<f64> }
}
table! {
    struct PassageRow in "finite_traffic_passage" as Pooled {
        mean: Option<f64>,
        sd: Option<f64>,
        upper_probability: f64,
    }
}
table! {
    struct ChainRow in "finite_traffic_chain" as Headline { states: i64, cap_share: Option<f64> }
}

impl Plugin for FiniteTraffic {
    const NAME: &str = "FiniteTraffic";
    const ROLE: Role = Role::Comparator;
    const DOC: &str = include_str!("finite_traffic.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, prices, passage, size) =
            (model.table(), model.table(), model.table(), model.table());
        let Some(case) = Case::read_or_explain(model, Self::NAME) else { return Ok(()) };
        self.check_size(model.market().name(), &case.auction)?;
        add_figures::<PriceRow>(model, &case, Self::NAME, "finite-traffic theory");
        let cap = usize::from(self.max_orders.get());
        model.summarise(move |summary| {
            let chain = Chain::new(&case.auction, cap, summary.control());
            let mut comparer = Comparer { summary, table, model: Self::NAME, case: &case };
            match case.no_passage.is_none().then(|| chain.passage()) {
                Some(Some(poisson)) => {
                    comparer.passage(poisson, &|s| chain.laplace(s));
                    let (mean, sd) = comparer.mean_and_sd(poisson);
                    let row = PassageRow { mean, sd, upper_probability: poisson.upper_probability };
                    comparer.summary.push(passage, row);
                }
                Some(None) => comparer.summary.warn(format!("the theory of T {UNSOLVED}")),
                None => {}
            }
            let long_run = chain.long_run();
            let cap_share = long_run.as_ref().map(|long_run| long_run.cap_share);
            comparer.summary.push(size, ChainRow { states: chain.len() as i64, cap_share });
            let Some(long_run) = long_run else {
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
        });
        Ok(())
    }
}

impl FiniteTraffic {
    fn check_size(&self, market: &str, auction: &Auction) -> Result<(), Error> {
        let mut counted = self.counted.lock().unwrap_or_else(PoisonError::into_inner);
        let most = self.max_states.map_or(DEFAULT_MAX_STATES, NonZeroU32::get) as usize;
        let fits = counted.contains(market)
            || states::list(auction, self.max_orders.get().into(), most).is_some();
        let remedy = format!(
            "with {} prices and window {} the chain has over {most} states, or {} transitions; lower it, or \
             raise `max_states`",
            auction.prices,
            auction.window,
            most * states::MOVES_PER_STATE,
        );
        Error::unless(fits, "max_orders", remedy)?;
        counted.insert(market.into());
        Ok(())
    }
}
