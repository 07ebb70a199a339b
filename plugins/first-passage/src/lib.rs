//! First-passage times of the price.

mod splitting;
mod summary;
mod survival;

pub use splitting::Splitting;
pub use survival::Survival;

use tickwalk_engine::Tail;
use tickwalk_engine::prelude::*;
use tickwalk_stats::Mean;

const STARTS_BEYOND: &str = "FirstPassage: the price was at or beyond a barrier at time 0, so T is not the time to \
    reach one; check the barriers against the opening price and the warm-up";

/// Adds this crate's plugins to a registry.
pub fn register(registry: Registry) -> Registry {
    registry.with::<FirstPassage>().with::<Splitting>()
}

/// The `FirstPassage` plugin. It publishes its [`Barriers`].
#[derive(Deserialize)]
pub struct FirstPassage {
    lower: Option<f64>,
    upper: Option<f64>,
    #[serde(default)]
    of: Watched,
}

/// The price that is to reach a barrier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Watched {
    /// The price of a trade.
    #[default]
    Trade,
    /// Halfway between the best bid and ask.
    Mid,
}

impl Watched {
    /// The least and the most that it can be. A mid lies at least half a tick inside the limits.
    fn range(self, model: &Model) -> (f64, f64) {
        let (lowest, highest) = model.market().prices().into_inner();
        let margin = if self == Watched::Mid { 0.5 } else { 0.0 };
        (lowest as f64 + margin, highest as f64 - margin)
    }

    /// Ends each run at the first such price that `ends` it.
    fn stop(
        self,
        model: &mut Model,
        reason: &'static str,
        ends: impl Fn(f64) -> bool + Copy + Send + Sync + 'static,
    ) {
        match self {
            Watched::Trade => model.stop_on_trade(reason, move |trade| ends(trade.price as f64)),
            Watched::Mid => model.stop_on_quote(reason, move |quote| quote.mid().is_some_and(ends)),
        }
    }
}

/// What ends a run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Barriers {
    /// The run ends at this price or below.
    pub lower: f64,
    /// The run ends at this price or above.
    pub upper: f64,
    /// The price that is watched.
    pub of: Watched,
    /// Which moments T has, and how skewed the wait for one trade is.
    tail: Tail,
}

impl Barriers {
    /// The mean of T over the runs, censored ones included.
    pub fn mean_time(&self, summary: &Summary) -> Mean {
        let runs = summary.rows::<Passage>();
        let trades =
            runs.iter().map(|run| run.trades.max(1) as f64).sum::<f64>() / runs.len() as f64;
        let times = tickwalk_stats::sorted(runs.iter().map(|run| run.time));
        Mean::of(&times, self.tail.summed(trades))
    }

    #[inline]
    fn reached(&self, price: f64) -> Option<&'static str> {
        (price <= self.lower).then_some("lower").or((price >= self.upper).then_some("upper"))
    }
}

/// A timing plugin may publish this where it knows that its waits pass their heavy tail on to T.
/// [`Model::set_wait_tail`] says more, and to every plugin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum HeavyTail {
    /// T has a mean and no variance.
    NoVariance,
    /// T has neither.
    NoMean,
}

table! {
    /// How one run ended.
    #[non_exhaustive]
    pub struct Passage in "first_passage" as Runs {
        /// T, or the length of a censored run.
        time: f64,
        /// The market's trades up to then.
        trades: i64,
        /// `"lower"` or `"upper"`; missing if the run is censored.
        barrier: Option<&'static str>,
    }
}

impl Plugin for FirstPassage {
    const NAME: &str = "FirstPassage";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("first_passage.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let barriers = self.barriers(model)?;
        self.of.stop(model, "first_passage", move |price| barriers.reached(price).is_some());
        let watch = Watch::new().trades();
        let watch = if self.of == Watched::Mid { watch.quotes() } else { watch };
        let (table, mut trades) = (model.table(), 0);
        model.observe(watch, move |batch, output| {
            if batch.is_first() && barriers.starts_beyond(batch) {
                output.warn(STARTS_BEYOND);
            }
            if batch.is_last() {
                let (barrier, counted) = barriers.find(batch).unzip();
                let trades = trades + counted.unwrap_or(batch.trades().len()) as i64;
                output.push(table, Passage { time: batch.time(), trades, barrier });
                if barrier.is_none() {
                    survival::end_run(batch, output);
                }
            }
            trades += batch.trades().len() as i64;
        });
        summary::add(model, barriers);
        survival::add(model);
        model.publish(barriers);
        Ok(())
    }
}

impl FirstPassage {
    fn barriers(&self, model: &Model) -> Result<Barriers, Error> {
        let (lowest, highest) = model.market().prices().into_inner();
        let (lower, upper) =
            (self.lower.unwrap_or(lowest as f64), self.upper.unwrap_or(highest as f64));
        let named = if self.upper.is_some() { "upper" } else { "lower" };
        let remedy = format!("lower, {lower}, must be below upper, {upper}");
        Error::unless(lower < upper, named, remedy)?;
        let (least, most) = self.of.range(model);
        let watched = if self.of == Watched::Mid { "the mid" } else { "a trade" };
        let remedy = format!(
            "{watched} lies from {least} to {most}, so it could reach neither barrier; set one in that range"
        );
        Error::unless(lower >= least || upper <= most, named, remedy)?;
        let barriers = Barriers { lower, upper, of: self.of, tail: Tail::UNKNOWN };
        Ok(Barriers { tail: barriers.find_tail(model), ..barriers })
    }
}

impl Barriers {
    /// Which moments T has.
    fn find_tail(&self, model: &Model) -> Tail {
        let (lowest, highest) = model.market().prices().into_inner();
        let mut tail =
            if self.of == Watched::Mid { model.quoting_tail() } else { model.trading_tail() };
        // One source's pause may hold the price on a side that has no barrier.
        if self.lower < lowest as f64 || self.upper > highest as f64 {
            tail = tail.or(model.heaviest_wait_tail());
        }
        match model.facts::<HeavyTail>().max() {
            Some(HeavyTail::NoMean) => Tail::of_moments(f64::INFINITY, f64::INFINITY),
            Some(HeavyTail::NoVariance) if tail.has_mean() != Some(false) => {
                Tail::of_moments(1.0, f64::INFINITY)
            }
            _ => tail,
        }
    }

    fn starts_beyond(&self, batch: &Batch) -> bool {
        let price = match self.of {
            Watched::Trade => Some(batch.first_price() as f64),
            Watched::Mid => batch.quotes().first().and_then(|sample| sample.quote.mid()),
        };
        price.and_then(|price| self.reached(price)).is_some()
    }

    /// The barrier reached in a run's last batch, and that batch's trades up to then. One order may make
    /// several trades, of which an early one reaches the barrier.
    fn find(&self, batch: &Batch) -> Option<(&'static str, usize)> {
        let trades = batch.trades();
        if self.of == Watched::Mid {
            return Some((self.reached(batch.quotes().last()?.quote.mid()?)?, trades.len()));
        }
        let last_step = trades.last()?.step;
        let first = trades.partition_point(|trade| trade.step < last_step);
        (first..trades.len())
            .find_map(|index| Some((self.reached(trades[index].price as f64)?, index + 1)))
    }
}
