//! How large a run of a model will be, as far as that is known before it starts.

use super::sources::GroupDraft;
use super::{Model, Setup};
use crate::kernel::market::OrderBook;
use crate::kernel::sampling::Sampler;
use crate::settings::Stop;
use crate::tables::{Kind, Table};

/// A trader's record, strategy, account and order in one market; and what a newcomer takes besides.
const TRADER_BYTES: u64 = 450;
pub(super) const NEWCOMER_BYTES: u64 = TRADER_BYTES + 110;
/// What a trader takes more for the components of a world that plugins use, for a timer of its own, for its mail under
/// latency, and for its name and rows in a table that lists everyone.
const FURNITURE_BYTES: u64 = 330;
pub(super) const TIMER_BYTES: u64 = 500;
const MAIL_BYTES: u64 = 100;
const LISTING_BYTES: u64 = 420;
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
    /// For one run that a user steps, whose world always has all its components.
    pub(crate) fn size_when_stepped(mut self) -> Size {
        (self.is_watched, self.extras.driver) = (true, None);
        self.size()
    }

    pub(crate) fn size(&self) -> Size {
        let agents: u64 = self.groups.iter().map(|group| group.source.count as u64).sum();
        let rate = self.total_rate();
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
        let agent_bytes = self.groups.iter().map(|group| self.founder_bytes(group)).sum();
        // Every model has the table `runs`.
        let is_recorded = is_watched && tables(Kind::Events).count() > 1;
        Size {
            bytes: self.extras.driver.as_ref().map_or(agent_bytes, |driver| {
                driver.simulations.saturating_mul(agent_bytes + WORLD_BYTES)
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

    /// The firings per unit of time in all markets, if that is known.
    fn total_rate(&self) -> Option<f64> {
        let rates = self.groups.iter().map(GroupDraft::total_rate);
        rates.sum::<Option<f64>>().filter(|&rate| rate > 0.0)
    }

    /// How long a run lasts if nothing ends it before its `stop`, where that is known.
    pub(super) fn planned_length(&self) -> Option<f64> {
        let Stop { time, events, trades, .. } = self.setup.stop;
        let count = events.into_iter().chain(trades).min();
        let by_count = count.zip(self.total_rate()).map(|(count, rate)| count as f64 / rate);
        time.into_iter().chain(by_count).reduce(f64::min)
    }

    /// What the founders of a group take.
    fn founder_bytes(&self, group: &GroupDraft) -> u64 {
        let book = self.world.get::<OrderBook>(self.markets[group.builder.market].entity);
        let is_listed = !self.systems.samplers.is_empty()
            || book.is_some_and(|book| book.feed.audience.observers.lives);
        let is_late = group
            .members
            .population()
            .zip(book)
            .is_some_and(|(all, book)| all.delay_of_news(book.name).mean() > 0.0);
        let has_timer = group.timing.has_timer_each || group.clock.waits.is_some();
        let parts = [
            (self.is_watched, FURNITURE_BYTES),
            (has_timer, TIMER_BYTES),
            (is_late, MAIL_BYTES),
            (is_listed, LISTING_BYTES),
        ];
        let more: u64 =
            parts.into_iter().filter(|(applies, _)| *applies).map(|(_, bytes)| bytes).sum();
        group.source.count as u64
            * (TRADER_BYTES
                + more
                + group.members.population().map_or(0, |all| all.private_bytes()))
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
