//! Observers: systems that read the tape once for each batch of events, and change nothing.

use bevy_ecs::prelude::*;
use tickwalk_book::{Owner, Price};

use crate::market::view::View;
use crate::market::{Exchange, OrderEvent, Sample, Trade};
use crate::settings::Positive;
use crate::simulation::{Agent, Blame, Floor, Roster};
use crate::tables::Output;

/// What an observer needs on the tape. The engine records only what some observer asks for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Watch {
    pub(crate) trades: bool,
    pub(crate) orders: bool,
    pub(crate) quotes: bool,
    pub(crate) every: Option<Positive>,
    pub(crate) levels: usize,
}

impl Watch {
    /// Nothing yet.
    pub fn new() -> Watch {
        Watch::default()
    }

    /// Also [`Batch::trades`].
    #[must_use]
    pub fn trades(self) -> Watch {
        Watch { trades: true, ..self }
    }

    /// Also [`Batch::orders`].
    #[must_use]
    pub fn orders(self) -> Watch {
        Watch { orders: true, ..self }
    }

    /// Also [`Batch::quotes`].
    #[must_use]
    pub fn quotes(self) -> Watch {
        Watch { quotes: true, ..self }
    }

    /// Also [`Batch::samples`], at times 0, `every`, 2 `every` and so on, up to the end of the run.
    #[must_use]
    pub fn samples(self, every: Positive) -> Watch {
        Watch { every: Some(every), ..self }
    }

    /// With this many of the best levels of each side in those samples.
    #[must_use]
    pub fn levels(self, levels: usize) -> Watch {
        Watch { levels, ..self }
    }
}

/// How often a source or a trader has fired since the warm-up.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SourceCount {
    /// Who it is, as the tape has it.
    pub owner: Owner,
    /// The name of the source, or of the trader's population.
    pub source: &'static str,
    /// Its events.
    pub events: u64,
    /// Its market orders that found nothing, unless the engine skipped those.
    pub idle: Option<u64>,
}

/// What happened in one market since the observer last looked. Batches may end anywhere.
pub struct Batch<'a> {
    market: &'a Exchange,
    floor: &'a Floor,
    roster: &'a Roster,
    watch: Watch,
    grid: Option<usize>,
    counts: &'a dyn Fn() -> Vec<SourceCount>,
}

fn asked<T>(asked: bool, records: &[T]) -> &[T] {
    assert!(asked, "the observer reads records that its Watch does not ask for");
    records
}

impl<'a> Batch<'a> {
    /// The trades.
    pub fn trades(&self) -> &'a [Trade] {
        asked(self.watch.trades, &self.market.tape.trades)
    }

    /// What happened to orders.
    pub fn orders(&self) -> &'a [OrderEvent] {
        asked(self.watch.orders, &self.market.tape.orders)
    }

    /// The market at time 0, and after each step that changed its quote or its depth.
    pub fn quotes(&self) -> &'a [Sample] {
        asked(self.watch.quotes, &self.market.tape.quotes)
    }

    /// The market at regular times.
    pub fn samples(&self) -> &'a [Sample] {
        let samples = self.grid.map(|grid| &self.market.tape.grids[grid].samples[..]);
        asked(samples.is_some(), samples.unwrap_or_default())
    }

    /// Whether this is the run's first batch.
    pub fn is_first(&self) -> bool {
        self.floor.batches == 1
    }

    /// Why the run ended, if this is its last batch.
    pub fn stop_reason(&self) -> Option<&'static str> {
        self.floor.stop
    }

    /// Whether this is the run's last batch.
    pub fn is_last(&self) -> bool {
        self.floor.stop.is_some()
    }

    /// The time of the latest event; in the last batch, the length of the run.
    pub fn time(&self) -> f64 {
        self.floor.length()
    }

    /// The last price at time 0.
    pub fn first_price(&self) -> Price {
        self.market.first_price
    }

    /// The market at the end of the batch.
    pub fn market(&self) -> View<'a> {
        self.market.view()
    }

    /// A source's name. Traders are numbered from 0 within their population, as in `noise_12`.
    #[inline]
    pub fn name(&self, owner: Owner) -> &'static str {
        self.roster.name(owner)
    }

    /// The name of a source, or of a trader's population with its number there.
    pub fn group(&self, owner: Owner) -> (&'static str, usize) {
        let group = self.roster.group_of(owner);
        (group.name, (owner.0 - group.sources.start) as usize)
    }

    /// The counts of every source and trader in this market, in a fixed order.
    pub fn counts(&self) -> Vec<SourceCount> {
        (self.counts)()
    }
}

#[derive(Component)]
pub(crate) struct Observer<F> {
    pub fresh: F,
    pub live: F,
    pub market: Entity,
    pub watch: Watch,
    pub grid: Option<usize>,
    pub plugin: u32,
}

type ObserverSystem<F> = (
    Query<'static, 'static, &'static mut Observer<F>>,
    Query<'static, 'static, &'static Exchange>,
    Query<'static, 'static, &'static Agent>,
    Res<'static, Roster>,
    ResMut<'static, Floor>,
    ResMut<'static, Output>,
);

/// The system of the observer on `entity`.
pub(crate) fn system<F>(
    entity: Entity,
) -> impl FnMut(bevy_ecs::system::StaticSystemParam<ObserverSystem<F>>)
where
    F: FnMut(&Batch, &mut Output) + Clone + Send + Sync + 'static,
{
    move |parameters| {
        let (mut observers, markets, agents, roster, mut floor, mut output) =
            parameters.into_inner();
        if !floor.observing || floor.fault.is_some() {
            return;
        }
        let observer = observers.get_mut(entity).expect("observers are never removed").into_inner();
        let market = markets.get(observer.market).expect("markets are never removed");
        floor.blame = Blame::Plugin(observer.plugin);
        if floor.batches == 1 {
            observer.live = observer.fresh.clone();
        }
        let counts = || {
            let here = agents.iter().filter(|agent| agent.market as usize == market.index);
            let mut counts: Vec<_> = here.map(|agent| roster.count(agent)).collect();
            counts.sort_unstable_by_key(|count| count.owner);
            counts
        };
        let Observer { watch, grid, .. } = *observer;
        output.market = market.name;
        (observer.live)(
            &Batch { market, floor: &floor, roster: &roster, watch, grid, counts: &counts },
            &mut output,
        );
        if let Some(message) = output.failure.take() {
            floor.fail(message);
        }
    }
}
