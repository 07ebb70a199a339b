//! How large a run of a model will be, as far as that is known before it starts.

use super::{Model, Setup};
use crate::kernel::market::OrderBook;
use crate::kernel::sampling::Sampler;
use crate::settings::Stop;
use crate::tables::{Kind, Table};

/// A trader's account, strategy, stream and clock.
pub(super) const TRADER_BYTES: u64 = 400;
/// A timer that one trader has to itself.
pub(super) const TIMER_BYTES: u64 = 700;
/// A simulation's world, with a small book.
const WORLD_BYTES: u64 = 100_000;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    /// What it holds from its start.
    pub bytes: u64,
    /// What summaries hold of it.
    pub kept_bytes: u64,
    /// Its events, unless its `stop` counts them and so has shown the user their number.
    pub hidden_events: f64,
    /// Its samples, and those of its events that observers may write out.
    pub samples: f64,
    pub recorded_events: f64,
}

impl Model<'_> {
    pub(crate) fn size(&self) -> Size {
        let sources = || self.groups.iter().map(|group| &group.source);
        let agents: u64 = sources().map(|source| source.count as u64).sum();
        let rates = sources().map(|source| Some(source.long_run_rate? * source.count as f64));
        let rate = rates.sum::<Option<f64>>().filter(|&rate| rate > 0.0);
        let Setup { stop, warm_up, .. } = *self.setup;
        let (time, events) = self.length(stop, self.extras.has_stop_rule, rate);
        let (_, warm_up_events) = self.length(warm_up, false, rate);
        let samples = self.grids.iter().map(|grid| match grid.sampler {
            Sampler::Tape { .. } => time / grid.every(),
            Sampler::System(_) => time / grid.every() * agents as f64,
        });
        let tables = |kind| self.output().tables().filter(move |table| table.kind() == kind);
        let is_watched = self.markets.iter().any(|market| {
            let watch =
                self.world.get::<OrderBook>(market.entity).map(|book| book.feed.audience.observers);
            watch.is_some_and(|watch| watch.trades || watch.orders || watch.quotes)
        });
        // Every model has the table `runs`.
        let is_recorded = is_watched && tables(Kind::Events).count() > 1;
        Size {
            bytes: self.extras.driver.as_ref().map_or(agents * TRADER_BYTES, |driver| {
                driver.simulations.saturating_mul(agents * TRADER_BYTES + WORLD_BYTES)
            }),
            // Their vectors grow by doubling, and a summary makes copies.
            kept_bytes: 3 * tables(Kind::Runs).map(Table::row_bytes).sum::<u64>(),
            hidden_events: [(stop, events), (warm_up, warm_up_events)]
                .into_iter()
                .filter(|(stop, _)| stop.events.or(stop.trades).is_none())
                .map(|(_, events)| events)
                .sum(),
            samples: samples.sum(),
            recorded_events: if is_recorded { events } else { 0.0 },
        }
    }

    /// The time and the events of a phase. Where they depend on its path, it is taken to be short.
    fn length(&self, stop: Stop, may_end_early: bool, rate: Option<f64>) -> (f64, f64) {
        if !stop.takes_time() && !may_end_early {
            return (0.0, 0.0);
        }
        let counts = [stop.events, stop.trades, may_end_early.then_some(1)];
        let count = counts.into_iter().flatten().min().map(|count| count as f64);
        let by_count = count.map(|count| rate.map_or(1.0, |rate| count / rate));
        let time = stop.time.into_iter().chain(by_count).fold(f64::INFINITY, f64::min);
        let by_time = stop.time.map(|time| time * rate.unwrap_or_else(|| self.sure_rate()));
        (time, by_time.into_iter().chain(count).fold(f64::INFINITY, f64::min))
    }
}
