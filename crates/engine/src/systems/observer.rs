//! Observers, which read a market's tape once for each batch of events, and change nothing. The tape is the market's
//! record of the batch.

use tickwalk_book::{Owner, Price};

use crate::kernel::agents::{Agents, SourceCount};
use crate::kernel::event_loop::Stepper;
use crate::kernel::market::{
    LifeEvent, OrderBook, OrderEvent, PrivateWorth, Sample, Trade, View, Watch,
};
use crate::kernel::run::Run;
use crate::kernel::storage::Address;
use crate::kernel::trader::Account;
use crate::tables::Output;

/// What happened in one market since the observer last looked. Batches may end anywhere.
///
/// ```
/// use tickwalk_engine::prelude::*;
///
/// table! {
///     struct Total in "total_volume" as Events { shares: i64 }
/// }
///
/// /// Records the shares that each run trades.
/// fn build(model: &mut Model) {
///     let (table, mut shares) = (model.table(), 0);
///     model.observe(Watch::new().trades(), move |batch: &Batch, output| {
///         shares += batch.trades().iter().map(|trade: &Trade| trade.quantity as i64).sum::<i64>();
///         if batch.is_last() {
///             output.push(table, Total { shares });
///         }
///     });
/// }
/// ```
pub struct Batch<'a> {
    market: &'a OrderBook,
    run: &'a Run,
    agents: &'a Agents,
    accounts: &'a (dyn Fn(&Address) -> Option<&'a Account> + Sync),
    watch: Watch,
    samples: Option<usize>,
    is_first: bool,
}

fn asked<T>(asked: bool, records: &[T]) -> &[T] {
    assert!(asked, "the observer reads records that its Watch does not ask for");
    records
}

impl<'a> Batch<'a> {
    /// The trades.
    pub fn trades(&self) -> &'a [Trade] {
        asked(self.watch.trades, &self.market.feed.tape.trades)
    }

    /// What happened to orders.
    pub fn orders(&self) -> &'a [OrderEvent] {
        asked(self.watch.orders, &self.market.feed.tape.orders)
    }

    /// The market at time 0, and after each step that changed its quote, its depth or its last price.
    pub fn quotes(&self) -> &'a [Sample] {
        asked(self.watch.quotes, &self.market.feed.tape.quotes)
    }

    /// A record for each trader at time 0 or as it enters, and another as it leaves.
    pub fn lives(&self) -> &'a [LifeEvent] {
        asked(self.watch.lives, &self.market.feed.tape.lives)
    }

    /// The market at regular times.
    pub fn samples(&self) -> &'a [Sample] {
        let samples = self.samples.map(|list| &self.market.feed.tape.samples[list][..]);
        asked(samples.is_some(), samples.unwrap_or_default())
    }

    /// Whether this is the run's first batch.
    pub fn is_first(&self) -> bool {
        self.is_first
    }

    /// Why the run ended, if this is its last batch.
    pub fn stop_reason(&self) -> Option<&'static str> {
        self.run.progress.stop
    }

    /// Whether this is the run's last batch.
    pub fn is_last(&self) -> bool {
        self.run.progress.stop.is_some()
    }

    /// The time of the latest event; in the last batch, the length of the run.
    pub fn time(&self) -> f64 {
        self.run.time.length()
    }

    /// The number of steps in the warm-up, divided by the number of steps since.
    pub fn warm_up_ratio(&self) -> f64 {
        let warm_up = self.market.feed.tape.first_step;
        warm_up as f64 / (self.run.progress.steps - warm_up).max(1) as f64
    }

    /// How long the warm-up took.
    pub fn warm_up_time(&self) -> f64 {
        self.run.time.origin
    }

    /// The last price at time 0.
    pub fn first_price(&self) -> Price {
        self.market.feed.tape.first_price
    }

    /// The market at the end of the batch.
    pub fn market(&self) -> View<'a> {
        self.market.delayed_view(0.0, self.run.time.now)
    }

    /// The [fundamental value](crate::Model::fundamental) at `time`, which counts from the end of the warm-up, as times
    /// in tables do.
    ///
    /// # Panics
    /// If the market has none.
    pub fn value_at(&self, time: f64) -> f64 {
        self.market.value_at(self.run.time.absolute(time))
    }

    /// The name of a source or a trader. Traders are numbered from 0 within their population, as in `noise_12`.
    #[inline]
    pub fn name(&self, owner: Owner) -> &'static str {
        self.agents.name(owner)
    }

    /// For a trader, the name of its population and its number in that population. For a source, it gives the source's
    /// own name.
    pub fn group(&self, owner: Owner) -> (&'static str, usize) {
        let (group, member) = self.agents.identify(owner);
        (group.name, member as usize)
    }

    /// A trader's shares at the end of the batch, including fills that the trader has yet to hear of. A plain source
    /// has no account, and nor has a trader who left before this batch.
    pub fn position(&self, owner: Owner) -> Option<i64> {
        let of_leaver = || self.agents.changes.just_left.get(&owner).map(|&(_, shares)| shares);
        self.account(owner).map(Account::settled_position).or_else(of_leaver)
    }

    /// A trader's private values at the end of the batch, if it is present and has any. A trader in several markets has
    /// private values only in the first of those markets.
    pub fn private_worth(&self, owner: Owner) -> Option<PrivateWorth> {
        let place = self.agents.find(owner)?;
        self.agents.all[place.slot as usize].private_worth(place.seat, self.accounts)
    }

    /// The account of a trader who is present.
    pub(crate) fn account(&self, owner: Owner) -> Option<&'a Account> {
        let seat = self.agents.seat(self.agents.find(owner)?);
        seat.has_account.then(|| (self.accounts)(&seat.address))?
    }

    pub(crate) fn is_trader(&self, owner: Owner) -> bool {
        self.run.mail.is_trader(owner)
    }

    /// The fees that a source or a trader has paid since time 0, less its rebates. A leaver's fees are kept until the
    /// end of the batch in which it leaves.
    pub fn fees(&self, owner: Owner) -> f64 {
        self.market.fees(owner)
    }

    /// The counts of every source and trader in this market, in a fixed order. To follow traders who come and go, use
    /// [`lives`](Self::lives). Under a [`Pace`](crate::Pace), idle firings may be counted only in the last batch.
    pub fn counts(&self) -> Vec<SourceCount> {
        self.agents.counts(self.market.index)
    }
}

pub(crate) trait Observe: Send + Sync {
    fn observe(&mut self, batch: &Batch, output: &mut Output);
    fn copy(&self) -> Box<dyn Observe>;
}

impl<F: FnMut(&Batch, &mut Output) + Clone + Send + Sync + 'static> Observe for F {
    fn observe(&mut self, batch: &Batch, output: &mut Output) {
        self(batch, output);
    }

    fn copy(&self) -> Box<dyn Observe> {
        Box::new(self.clone())
    }
}

pub(crate) struct Observer {
    pub fresh: Box<dyn Observe>,
    /// This run's copy of `fresh`, which is made at the run's first batch.
    pub live: Option<Box<dyn Observe>>,
    pub market: usize,
    pub watch: Watch,
    /// The index of the observer's list among the tape's lists of samples.
    pub samples: Option<usize>,
}

impl Observer {
    pub fn read_batch(&mut self, stepper: &mut Stepper) {
        let Observer { watch, samples, .. } = *self;
        let (market, is_first) = (stepper.markets.get_quietly(self.market), self.live.is_none());
        let accounts = &|address: &Address| stepper.accounts.read(address);
        let batch = Batch {
            market,
            run: stepper.run,
            agents: stepper.agents,
            accounts,
            watch,
            samples,
            is_first,
        };
        stepper.output.market = market.name;
        self.live.get_or_insert_with(|| self.fresh.copy()).observe(&batch, stepper.output);
        stepper
            .output
            .failure
            .take()
            .into_iter()
            .for_each(|message| stepper.run.progress.fail(message));
    }
}
