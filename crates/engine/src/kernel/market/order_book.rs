//! A market during a run: its book, its feed and its matcher, and how they are started and copied.

use bevy_ecs::prelude::Component;
use rand::RngExt;
use tickwalk_book::{Book, Order, Owner, Price, SelfTrade, Side};

use super::feed::Feed;
use super::matcher::{Matcher, Matching};
use super::populations::{Populations, Turnover};
use super::rule::{Effect, Installed};
use super::settings::Market;
use super::shared::SharedStates;
use super::tape::{Quote, Sample};
use super::value::{NO_VALUE, Value};
use crate::kernel::board::Consolidated;
use crate::kernel::budget::Share;
use crate::kernel::run::Run;
use crate::random::Key;
use crate::tables::{Output, intern};

/// The component of a market's entity: its resting orders, its last price and its shared state. Read them
/// through [`view`](Self::view).
#[derive(Component)]
pub struct OrderBook {
    /// The market's place in the scenario's list of markets.
    pub(crate) index: usize,
    pub(crate) name: &'static str,
    pub(crate) settings: Market,
    pub(crate) tick: Price,
    /// Who owns the opening orders.
    pub(crate) opening_owner: Owner,
    pub(crate) populations: Populations,
    /// The market's rules, in the state in which each run starts with them.
    pub(crate) rules: Vec<Installed>,
    /// The effects that no rule may have in this market, each with the error message for a rule that has it.
    pub(crate) forbidden: Vec<(Effect, String)>,
    /// The sources whose requests no rule holds.
    pub(crate) never_held: Vec<Owner>,
    pub(crate) book: Book,
    /// `None` until a rule or an order needs a matcher.
    pub(super) matcher: Option<Box<Matcher>>,
    /// A bit for each side on which a market order may trade even if the book shows no order there.
    pub(crate) sides_that_may_trade: usize,
    pub(crate) shared: SharedStates,
    pub(crate) value: Option<Box<Value>>,
    pub(crate) feed: Feed,
    pub(super) share: Share,
}

impl OrderBook {
    pub(crate) fn new(index: usize, settings: Market) -> OrderBook {
        let (name, (book, feed, share)) = (intern(settings.name()), Default::default());
        OrderBook {
            index,
            name,
            settings,
            tick: 1,
            opening_owner: Owner(0),
            populations: Populations::default(),
            rules: Vec::new(),
            forbidden: Vec::new(),
            never_held: Vec::new(),
            book,
            matcher: None,
            sides_that_may_trade: 0,
            shared: SharedStates::new(index),
            value: None,
            feed,
            share,
        }
    }

    /// What a population's newcomers have brought to this market, and what its leavers have taken away.
    pub fn turnover(&self, population: &str) -> Turnover {
        self.populations.turnover.get(population).copied().unwrap_or_default()
    }

    /// The market's [fundamental value](crate::Model::fundamental) at a time from the start of the warm-up, such as
    /// [`Time::now`](crate::Time::now).
    ///
    /// # Panics
    /// If the market has no fundamental value. The engine reports that as a failed run.
    pub fn value_at(&self, time: f64) -> f64 {
        self.value.as_ref().expect(NO_VALUE).at(time)
    }

    /// The consolidated quote that has reached a trader of this market by `now`.
    pub(crate) fn consolidated(
        &self,
        latency: f64,
        now: f64,
        run: &Run,
    ) -> Result<Consolidated, &'static str> {
        let problem = "the market is in no consolidated quote; add the plugin `ConsolidatedQuote`, with this market among its `markets`";
        Ok(run.boards[self.feed.audience.board.ok_or(problem)?.0].seen(latency, now))
    }

    /// Starts a run in which some trader sees the market `longest_delay` late.
    pub(crate) fn open(&mut self, longest_delay: f64, run: &mut Run) {
        self.book.clear();
        (self.matcher, self.sides_that_may_trade) = (None, 0);
        self.share = Share::new(run.progress.resting_limit());
        let price = self.settings.opening_price().unwrap_or_else(|| {
            let key = Key::named(&[self.name, "opening price"]);
            run.key.and(key).stream().random_range(self.settings.prices())
        });
        for order in &self.settings.book {
            let order = Order::limit(order.side, order.price, order.quantity);
            self.book.submit(run.next_order(), self.opening_owner, order, SelfTrade::Allow, |_| {});
        }
        self.shared.restart(run.key, price);
        self.feed.open(&self.book, price, longest_delay, run);
        self.feed.needs.matcher = !self.rules.is_empty();
        self.feed.needs.reports |= self.feed.needs.matcher;
        self.feed.needs.matcher_for_all = self.feed.needs.matcher;
    }

    /// Runs `work` on the matcher. A market that has no matcher gets one, and keeps it for the rest of the run.
    #[inline(never)]
    pub(crate) fn matching<T>(
        &mut self,
        run: &mut Run,
        output: &mut Output,
        work: impl FnOnce(&mut Matching) -> T,
    ) -> T {
        let mut matcher =
            self.matcher.take().unwrap_or_else(|| Box::new(Matcher::new(&self.rules, run)));
        (self.feed.needs.matcher, self.feed.needs.reports, self.feed.is_stale) = (true, true, true);
        let outcome = matcher.work_on(self, run, output, work);
        if self.feed.last.is_in_call && self.feed.history.longest > 0.0 {
            self.feed.history.calls.push(run.time.now, matcher.call_state(self));
        }
        self.matcher = Some(matcher);
        outcome
    }

    /// While `holds` is true, stop orders that are set off wait, and do not enter the book.
    pub(crate) fn hold_stops(&mut self, holds: bool, run: &mut Run, output: &mut Output) {
        if self.matcher.is_some() {
            self.matching(run, output, |matching| matching.hold_stops(holds));
        }
    }

    /// Whether orders have joined a call, so that its end could make a trade.
    pub(crate) fn awaits_auction(&self) -> bool {
        self.matcher.as_ref().is_some_and(|matcher| matcher.has_joiners())
    }

    /// The fees that a source or a trader has paid since the warm-up ended.
    pub(crate) fn fees(&self, owner: Owner) -> f64 {
        self.matcher.as_ref().map_or(0.0, |matcher| matcher.fees(owner))
    }

    /// Forgets the fees of a trader who has left.
    pub(crate) fn forget(&mut self, owner: Owner) {
        self.matcher.iter_mut().for_each(|matcher| matcher.forget(owner));
    }

    /// Copies `other`, which is the same market in another world. Returns `None` if the shared state cannot be copied.
    pub(crate) fn copy_from(&mut self, other: &OrderBook) -> Option<()> {
        self.shared.copy_from(&other.shared)?;
        self.value.iter_mut().zip(&other.value).for_each(|(own, other)| own.copy_from(other));
        self.book.clone_from(&other.book);
        self.populations.turnover.clone_from(&other.populations.turnover);
        (self.share, self.sides_that_may_trade) = (other.share, other.sides_that_may_trade);
        self.matcher.clone_from(&other.matcher);
        self.feed.copy_from(&other.feed);
        Some(())
    }

    pub(crate) fn begin_observing(&mut self, run: &mut Run) {
        self.feed.begin_observing(&self.book, run);
        if let Some(matcher) = &mut self.matcher {
            matcher.begin_observing(&self.book, &mut self.feed, run);
        } else if self.feed.needs.matcher {
            Matcher::default().begin_observing(&self.book, &mut self.feed, run);
        }
    }

    /// Publishes the market, if anyone needs that. Must be called after every step that may have changed the market.
    #[inline(always)]
    pub(crate) fn publish(&mut self, cause: Option<Owner>, run: &mut Run) {
        if self.feed.needs.publishing && (self.feed.is_stale || !self.feed.needs.reports) {
            self.feed.publish(self.index, &self.book, cause, run);
        }
    }

    /// Adds a sample, with up to `levels` levels of each side, to one of the tape's lists of samples. Returns how many
    /// levels the sample holds.
    pub(crate) fn take_sample(
        &mut self,
        list: usize,
        time: f64,
        levels: usize,
        run: &Run,
    ) -> usize {
        let side = |side| self.book.levels(side).take(levels).collect();
        let levels = (levels > 0).then(|| Box::new(Side::BOTH.map(side)));
        let (quote, last_price, step) =
            (Quote::of(&self.book), self.feed.last.trade, run.progress.steps);
        let sample =
            self.feed.tape.samples[list].push_mut(Sample { time, step, quote, last_price, levels });
        Side::BOTH.into_iter().map(|side| sample.levels(side).len()).sum()
    }
}
