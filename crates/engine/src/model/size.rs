//! How large a run of a model will be, as far as that is known before it starts.

use super::sources::GroupDraft;
use super::{Model, Setup};
use crate::kernel::market::OrderBook;
use crate::kernel::sampling::Sampler;
use crate::settings::Stop;
use crate::tables::{Kind, Table};

/// The bytes of a trader's record, strategy, account and order in one market. A newcomer takes a little more.
const TRADER_BYTES: u64 = 450;
pub(super) const NEWCOMER_BYTES: u64 = TRADER_BYTES + 110;
/// The extra bytes that a trader takes, in the order of these four constants: for its components in a world that
/// plugins use, for a timer of its own, for its mail under latency, and for its name and rows in a table that lists
/// everyone.
const FURNITURE_BYTES: u64 = 330;
pub(super) const TIMER_BYTES: u64 = 500;
const MAIL_BYTES: u64 = 100;
const LISTING_BYTES: u64 = 420;
/// The bytes of a simulation's world, with a small book.
const WORLD_BYTES: u64 = 100_000;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    /// The bytes that the run holds from its start.
    pub bytes: u64,
    /// The bytes that are kept of each run for the summaries.
    pub kept_bytes: u64,
    /// The number of events that the user cannot read from the scenario. It leaves out a warm-up or a run whose stop
    /// counts events or trades.
    pub hidden_events: f64,
    /// The number of samples. `recorded_events` is the number of events that observers may write out.
    pub samples: f64,
    pub recorded_events: f64,
}

impl Model<'_> {
    /// The size of one run that a user steps, whose world always has all its components.
    pub(crate) fn size_when_stepped(mut self) -> Size {
        (self.uses_bevy, self.extras.driver) = (true, None);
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
        let has_event_observer = self.markets.iter().any(|market| {
            let watch =
                self.world.get::<OrderBook>(market.entity).map(|book| book.feed.audience.observers);
            watch.is_some_and(|watch| watch.trades || watch.orders || watch.quotes)
        });
        let agent_bytes = self.groups.iter().map(|group| self.founder_bytes(group)).sum();
        // Every model has the table `runs`.
        let is_recorded = has_event_observer && tables(Kind::Events).count() > 1;
        Size {
            bytes: self.extras.driver.as_ref().map_or(agent_bytes, |driver| {
                driver.simulations.saturating_mul(agent_bytes + WORLD_BYTES)
            }),
            // The factor allows for vectors that grow by doubling, and for the copies that a summary makes.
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
        let by_count = count.and_then(|count| Some(count as f64 / self.total_rate()?));
        time.into_iter().chain(by_count).reduce(f64::min)
    }

    /// The bytes that the founders of a group take.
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
            (self.uses_bevy, FURNITURE_BYTES),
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

    /// The time and the number of events of a warm-up or a run that ends at `stop`. Where they depend on the run's
    /// path, the estimate is low.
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
