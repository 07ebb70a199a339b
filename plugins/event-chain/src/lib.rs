//! A Markov renewal chain of orders and cancels, which reacts to the book.

mod flow;
#[doc(hidden)]
pub mod queues;
#[doc(hidden)]
pub mod situation;
mod tables;

use std::sync::Arc;

use tickwalk_engine::prelude::*;

use situation::{CLASSES, Feature};
use tables::{By, Choice, Steps, check_cuts};

/// Adds this crate's plugin to a registry.
pub fn register(registry: Registry) -> Registry {
    registry.with::<EventChain>()
}

/// The `EventChain` plugin.
#[derive(Clone, Deserialize)]
pub struct EventChain {
    order_weights: Vec<Rate>,
    cancel_levels: Vec<Rate>,
    cancel_ages: Steps,
    cancel_sizes: Steps,
    #[serde(default)]
    factors: Vec<Factor>,
    waits: Vec<By>,
    limit_sizes: Vec<Choice>,
    inside: By,
    behind: By,
    cleared: By,
    taken: By,
    left_over: Choice,
    reach: By,
    refill: Refill,
    resilience: Option<Resilience>,
    #[serde(default)]
    book: Vec<OpeningLevel>,
}

#[derive(Clone, Deserialize)]
struct Factor {
    by: Feature,
    cuts: Vec<f64>,
    rows: Vec<Vec<Rate>>,
}

#[derive(Clone, Deserialize)]
struct Refill {
    gap: Choice,
    orders: Choice,
    size: Choice,
}

#[derive(Clone, Copy, Deserialize)]
struct Resilience {
    memory: Positive,
    usual_stretch: Positive,
    pull: Rate,
}

#[derive(Clone, Deserialize)]
struct OpeningLevel {
    side: Side,
    price: Price,
    sizes: Vec<Quantity>,
}

impl Plugin for EventChain {
    const NAME: &str = "EventChain";
    const DOC: &str = include_str!("event_chain.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        self.check(model)?;
        // It times the first firing, and is what a timing plugin takes for the mean wait.
        let laws = || self.waits.iter().flat_map(|waits| &waits.laws);
        let wait = laws().map(Choice::mean_wait).sum::<f64>() / laws().count() as f64;
        Error::unless(wait > 0.0, "waits", "give some wait above zero a weight")?;
        let mut flow = flow::Flow::new(Arc::new(self.clone()));
        model.source("chain", Clock::waits(Law::constant(wait)).at_book(), move |turn| {
            flow.fire(turn)
        });
        Ok(())
    }
}

impl EventChain {
    fn check(&self, model: &Model) -> Result<(), Error> {
        let has = |setting: &str, found: usize, wanted: usize, what: &str| {
            Error::unless(found == wanted, setting, format!("give {wanted} {what}"))
        };
        let (orders, levels) = (self.order_weights.len(), self.cancel_levels.len());
        has("order_weights", orders, 4, "weights: market, inside, at and behind")?;
        has("waits", self.waits.len(), CLASSES.len(), "laws, one for each class")?;
        has("limit_sizes", self.limit_sizes.len(), 3, "laws: inside, at and behind")?;
        let remedy = "give a weight for each of 1 to 100 levels";
        Error::unless((1..=100).contains(&levels), "cancel_levels", remedy)?;
        for (name, Steps { cuts, weights }, more, why) in [
            ("cancel_ages", &self.cancel_ages, 2, ", and one for refilled orders"),
            ("cancel_sizes", &self.cancel_sizes, 1, ""),
        ] {
            let what = format!("weights: one more than the cuts{why}");
            has(&format!("{name}.weights"), weights.len(), cuts.len() + more, &what)?;
            check_cuts(name, cuts)?;
        }
        for (index, Factor { cuts, rows, .. }) in self.factors.iter().enumerate() {
            check_cuts(&format!("factors.{index}"), cuts)?;
            let name = format!("factors.{index}.rows");
            has(&name, rows.len(), cuts.len() + 1, "rows: one more than the cuts")?;
            for (row, weights) in rows.iter().enumerate() {
                let name = format!("{name}.{row}");
                has(&name, weights.len(), CLASSES.len(), "weights, one for each class")?;
            }
        }
        let tables = [
            ("inside", &self.inside),
            ("behind", &self.behind),
            ("cleared", &self.cleared),
            ("taken", &self.taken),
            ("reach", &self.reach),
        ];
        let waits =
            self.waits.iter().enumerate().map(|(class, waits)| (format!("waits.{class}"), waits));
        for (name, By { cuts, laws }) in
            tables.into_iter().map(|(name, table)| (name.to_owned(), table)).chain(waits)
        {
            check_cuts(&name, cuts)?;
            let name = format!("{name}.laws");
            has(&name, laws.len(), cuts.len() + 1, "laws: one more than the cuts")?;
        }
        let cleared = self.cleared.laws.iter().map(|law| ("cleared", law));
        for (name, law) in cleared.chain([("refill.orders", &self.refill.orders)]) {
            Error::unless(law.largest() <= 10_000.0, name, "use values up to 10,000")?;
        }
        Error::unless(
            self.resilience.is_none_or(|resilience| resilience.pull.get() <= 10.0),
            "resilience.pull",
            "use 0 to 10",
        )?;
        let best_bid =
            self.book.iter().filter(|level| level.side == Side::Buy).map(|level| level.price).max();
        for (index, &OpeningLevel { side, price, ref sizes }) in self.book.iter().enumerate() {
            let fits = model.market().prices().contains(&price)
                && (side == Side::Buy || best_bid < Some(price));
            Error::unless(
                fits,
                &format!("book.{index}.price"),
                "use a price within the market's limits, with asks above bids",
            )?;
            Error::unless(
                sizes.iter().all(|size| (1..=tables::MOST as u64).contains(size)),
                &format!("book.{index}.sizes"),
                "use 1 to 1e12 shares",
            )?;
        }
        Ok(())
    }
}
