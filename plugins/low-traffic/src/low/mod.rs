//! The low-traffic limit: each limit order trades before the next arrives.

pub(crate) mod band;
pub(crate) mod chain;
mod law;
mod paper;
mod survival;

use chain::Chain;
use law::PassageLaw;
use paper::RandomWalk;
use survival::SurvivalRow;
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
table! {
    struct PassageRow in "low_traffic_passage" as Pooled {
        mean: Option<f64>,
        sd: Option<f64>,
        upper_probability: Option<f64>,
        median: Option<f64>,
    }
}
table! {
    struct LawRow in "low_traffic_passage_law" as Pooled {
        time: f64,
        probability: f64,
        gamma_mixture: Option<f64>,
        simulated: Option<f64>,
    }
}
table! {
    struct WalkRow in "low_traffic_random_walk" as Pooled { steps: i64, probability: f64 }
}

type PassageTables = (TableId<PassageRow>, TableId<LawRow>, TableId<WalkRow>, TableId<SurvivalRow>);

impl Plugin for LowTraffic {
    const NAME: &str = "LowTraffic";
    const ROLE: Role = Role::Comparator;
    const DOC: &str = include_str!("low_traffic.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, transitions, prices) = (model.table(), model.table(), model.table());
        let passage_tables = (model.table(), model.table(), model.table(), model.table());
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
            let layer = |mark, label, column| Layer::new::<LawRow>(mark, label, "time", column);
            let figure = Figure::new(
                "passage_time_law",
                "Distribution function of T",
                Axis::log("Time t"),
                "P(T \u{2264} t)",
            )
            .with(layer(Mark::Line, "simulated", "simulated"))
            .with(layer(Mark::Line, "low-traffic theory", "probability"))
            .with(layer(Mark::Line, "Gamma mixture", "gamma_mixture"));
            model.figure(figure);
            if !model.stop().is_never() {
                model.figure(survival::figure());
            }
        }
        let times: Vec<f64> = self.times.iter().map(|time| time.get()).collect();
        model.summarise(move |summary| {
            let chain = Chain::new(&case.auction);
            let mut comparer = Comparer { summary, table, model: Self::NAME, case: &case };
            if case.no_passage.is_none() {
                passage(&mut comparer, &chain, &times, passage_tables);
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

fn passage(comparer: &mut Comparer, chain: &Chain, more_times: &[f64], tables: PassageTables) {
    let case = comparer.case;
    let poisson = chain.passage();
    comparer.passage(poisson, &|s| Some(chain.laplace(s)));
    let wants_law = case.clock.is_none() && poisson.sd.is_finite();
    let law =
        wants_law.then(|| PassageLaw::new(chain, poisson, &comparer.summary.control())).flatten();
    if wants_law && law.is_none() {
        comparer.summary.warn("the law of T is left out: on this many prices it is solved only from a start far inside the barriers");
    }
    let moments = comparer.retimed(poisson);
    let row = PassageRow {
        mean: moments.and_then(|moments| finite(moments.mean)),
        sd: moments.and_then(|moments| finite(moments.sd)),
        upper_probability: finite(poisson.upper_probability),
        median: law.as_ref().map(|law| law.quantile(0.5)),
    };
    comparer.summary.push(tables.0, row);

    let walk = RandomWalk::of(&case.auction);
    let steps = walk.iter().flat_map(RandomWalk::probabilities);
    comparer.summary.extend(
        tables.2,
        (1..).zip(steps).map(|(steps, probability)| WalkRow { steps, probability }),
    );
    let Some(law) = law else { return };
    survival::compare(comparer, &law, tables.3);
    let simulated = comparer.times();
    if let Some(times) = &simulated {
        comparer.kolmogorov_smirnov("ks_distance", times, |time| law.cdf(time));
        if let Some(walk) = &walk {
            comparer.kolmogorov_smirnov("ks_distance_gamma_mixture", times, |time| {
                walk.mixture_cdf(time)
            });
        }
    }
    let shares = (1..100).map(|percent| f64::from(percent) / 100.0).chain([0.001, 0.999]);
    // The runs may be far slower than the theory, and their upper tail should be in the table too.
    let last = law.quantile(0.9);
    let later = shares.clone().filter_map(|share| {
        tickwalk_stats::quantile(simulated.as_ref()?, share).filter(|&time| time > last)
    });
    let times = tickwalk_stats::sorted(
        shares
            .clone()
            .map(|share| law.quantile(share))
            .chain(later)
            .chain(more_times.iter().copied()),
    );
    let share = survival::simulated(comparer.summary);
    let row = |time: f64| LawRow {
        time,
        probability: law.cdf(time),
        gamma_mixture: walk.as_ref().map(|walk| walk.mixture_cdf(time)),
        simulated: share(time),
    };
    comparer.summary.extend(tables.1, times.into_iter().map(row));
}
