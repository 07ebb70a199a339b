//! The low-traffic limit: each limit order trades before the next arrives.

pub(crate) mod band;
pub(crate) mod chain;
mod law;
mod paper;
mod passage;

use chain::Chain;
use tickwalk_engine::prelude::*;

use crate::auction::Case;
use crate::compare::{Comparer, add_figures, finite};

/// The band solver stores `prices * (2 window + 1)` numbers, and takes `prices * window^2` steps.
const MAX_ENTRIES: f64 = 5e7;
const MAX_WORK: f64 = 1e10;
const MAX_LISTED_TRANSITIONS: usize = 100_000;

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

impl Plugin for LowTraffic {
    const NAME: &str = "LowTraffic";
    const ROLE: Role = Role::Comparator;
    const DOC: &str = include_str!("low_traffic.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, transitions, prices) = (model.table(), model.table(), model.table());
        let passage_tables = passage::Tables::new(model);
        let Some(case) = Case::read_or_explain(model, Self::NAME) else { return Ok(()) };
        let (count, window) = (case.auction.prices as f64, case.auction.window as f64);
        if count * (2.0 * window + 1.0) > MAX_ENTRIES || count * window * window > MAX_WORK {
            return Err(Error::new(format!(
                "LowTraffic cannot solve {count} prices with window {window}: prices x (2 window + 1) may be \
                 {MAX_ENTRIES:e} at most, and prices x window^2 {MAX_WORK:e}; use fewer prices, or leave it out"
            )));
        }
        add_figures::<PriceRow>(model, &case, Self::NAME, "low-traffic theory");
        if case.observes_passage {
            passage::add_figures(model);
        }
        let times: Vec<f64> = self.times.iter().map(|time| time.get()).collect();
        model.summarise(move |summary| {
            let chain = Chain::new(&case.auction);
            let mut comparer = Comparer { summary, table, model: Self::NAME, case: &case };
            if case.no_passage.is_none() {
                passage::compare(&mut comparer, &chain, &times, passage_tables);
            }
            if chain.entries() < MAX_LISTED_TRANSITIONS {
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
            long_run(&mut comparer, &chain.invariant(), prices);
        });
        Ok(())
    }
}

fn long_run(comparer: &mut Comparer, invariant: &[f64], table: TableId<PriceRow>) {
    let prices = (comparer.case.auction.lowest..).zip(invariant).zip(comparer.shares());
    let rows = prices.map(|((price, &probability), share)| {
        let simulated = share.and_then(|share| share.trade_share);
        let std_error = share.and_then(|share| share.trade_share_std_error);
        let relative_error = simulated.and_then(|simulated| finite(probability / simulated - 1.0));
        PriceRow { price, probability, simulated, std_error, relative_error }
    });
    comparer.summary.extend(table, rows);
    comparer.prices(invariant, invariant);
}
