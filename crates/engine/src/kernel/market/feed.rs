//! Spreads the news of a market: to its tape, its history, its stop rules and its traders.

use tickwalk_book::{Book, Order, OrderId, Owner, Price, Quantity, Resting, Side};

use super::change::Change;
use super::history::{History, LastPrices, Snapshot};
use super::prints::{Print, Prints};
use super::standings::Standings;
use super::tape::{Action, OrderEvent, Quote, Sample, Tape, Trade, Watch};
use crate::kernel::messages::{Fill, News, Notice, Withdrawal, WithdrawalReason};
use crate::kernel::run::Run;

/// A condition that ends the run: the `stop_reason` to report, and the test of a trade or a quote.
type StopRule<T> = (&'static str, Box<dyn Fn(&T) -> bool + Send + Sync>);

/// Who listens to a market. The audience is fixed once the model is built.
#[derive(Default)]
pub(crate) struct Audience {
    pub observers: Watch,
    pub trade_rules: Vec<StopRule<Trade>>,
    pub quote_rules: Vec<StopRule<Quote>>,
    /// Whether some population wakes after a trade, and after a move of the best quotes.
    pub wakes_on_trades: bool,
    pub wakes_on_quotes: bool,
    /// Whether some population wakes at a jump of the fundamental value.
    pub wakes_on_jumps: bool,
    /// If the market is in a consolidated quote: the index of that quote's board in the run, and the market's name on
    /// the board.
    pub board: Option<(usize, &'static str)>,
}

/// The work that a market's audience needs now. If none is needed, an order touches little but the book.
#[derive(Clone, Copy, Default)]
pub(crate) struct Needs {
    /// Requests go through the market's `Matcher`.
    pub matcher: bool,
    /// Even requests that make no trade go through the `Matcher`: cancels, and orders that only rest.
    pub matcher_for_all: bool,
    /// Each change to an order must be reported to the feed.
    pub reports: bool,
    /// [`Feed::publish`] must be called after each step.
    pub publishing: bool,
    /// There is work to do after each step: publishing, or the delivery of notices to traders.
    pub follow_up: bool,
}

/// Two ranges, each as (lowest, highest). The event loop pauses when a trade's price or the mid is outside its range.
#[derive(Clone, Copy)]
pub(crate) struct Alerts {
    pub trades: (Price, Price),
    pub mids: (f64, f64),
}

impl Alerts {
    #[inline]
    fn has_mids(&self) -> bool {
        self.mids != Alerts::default().mids
    }
}

impl Default for Alerts {
    fn default() -> Alerts {
        Alerts { trades: (Price::MIN, Price::MAX), mids: (f64::NEG_INFINITY, f64::INFINITY) }
    }
}

#[derive(Default)]
pub(crate) struct Feed {
    /// The alerts are checked whenever the stop rules are.
    pub alerts: Alerts,
    pub audience: Audience,
    pub needs: Needs,
    pub last: LastPrices,
    pub history: History,
    pub tape: Tape,
    /// The recent trades, which are kept only if some population reads them.
    pub prints: Option<Box<Prints>>,
    pub standings: Option<Box<Standings>>,
    /// Whether the market may have changed since it was last published. The flag is reliable only while `needs.reports`
    /// is set.
    pub is_stale: bool,
    /// The quote and the last price as of the latest `publish`, and whether there has been a trade since.
    published: Quote,
    published_price: Price,
    has_traded: bool,
}

/// The order that a report is about.
#[derive(Clone, Copy)]
pub(super) struct Subject {
    pub id: OrderId,
    pub owner: Owner,
    pub side: Option<Side>,
    pub price: Option<Price>,
}

impl Subject {
    #[inline(always)]
    pub fn incoming(id: OrderId, owner: Owner, order: Order) -> Subject {
        Subject { id, owner, side: Some(order.side), price: order.price }
    }

    #[inline(always)]
    pub fn resting(order: &Resting) -> Subject {
        Subject {
            id: order.id,
            owner: order.owner,
            side: Some(order.side),
            price: Some(order.price),
        }
    }
}

impl Feed {
    /// Starts a run in which some trader sees the market `longest_delay` late.
    pub fn open(&mut self, book: &Book, price: Price, longest_delay: f64, run: &mut Run) {
        (self.last, self.prints) = (LastPrices { trade: price, ..LastPrices::default() }, None);
        self.needs = Needs::default();
        self.standings.iter_mut().for_each(|standings| standings.restart(price));
        (self.published, self.published_price, self.has_traded) = (Quote::of(book), price, false);
        self.history.restart(longest_delay, Snapshot::new(&self.published, &self.last));
        self.start_recording(Watch::default(), run);
        self.audience.board.inspect(|&(board, _)| run.boards[board].admit(longest_delay));
        self.show_on_board(f64::NEG_INFINITY, run);
    }

    /// Gives the market's quotes to its board, if it has one. A market in a call gives none, since nobody can trade at
    /// its quotes.
    #[inline(always)]
    fn show_on_board(&self, time: f64, run: &mut Run) {
        if let Some((board, name)) = self.audience.board {
            let prices = if self.last.is_in_call {
                [None; 2]
            } else {
                [self.published.bid, self.published.ask]
            };
            run.boards[board].note(name, prices, time, &mut run.progress);
        }
    }

    /// Copies `other`, which is the feed of the same market in another world.
    pub fn copy_from(&mut self, other: &Feed) {
        let Feed {
            audience: _,
            alerts: _,
            needs,
            last,
            history,
            tape,
            prints,
            standings,
            is_stale,
            published,
            published_price,
            has_traded,
        } = other;
        (self.is_stale, self.published_price) = (*is_stale, *published_price);
        (self.needs, self.last, self.published, self.has_traded) =
            (*needs, *last, *published, *has_traded);
        self.history.clone_from(history);
        self.tape.copy_from(tape);
        self.prints.clone_from(prints);
        self.standings.clone_from(standings);
    }

    /// Ends the warm-up, and puts the market as it stands on the tape.
    pub fn begin_observing(&mut self, book: &Book, run: &mut Run) {
        self.start_recording(self.audience.observers, run);
        (self.tape.first_price, self.published) = (self.last.trade, Quote::of(book));
        (self.tape.first_step, self.published_price) = (run.progress.steps, self.last.trade);
        if self.tape.recording.orders && !self.needs.matcher {
            for order in Side::BOTH.into_iter().flat_map(|side| book.orders(side)) {
                self.note(Subject::resting(&order), Action::Open, order.quantity, run);
            }
        }
        self.announce_quote(run);
    }

    fn start_recording(&mut self, what: Watch, run: &Run) {
        let Audience { trade_rules, quote_rules, wakes_on_trades, wakes_on_quotes, .. } =
            &self.audience;
        self.tape.clear();
        self.tape.recording = Watch { trades: what.trades || !trade_rules.is_empty(), ..what };
        let (is_delayed, has_traders) = (self.history.longest > 0.0, run.mail.has_traders());
        let wakes = wakes_on_trades | wakes_on_quotes;
        let publishing = what.quotes
            || is_delayed
            || wakes
            || !quote_rules.is_empty()
            || self.audience.board.is_some();
        let (reports, follow_up) =
            (what.orders || has_traders || self.needs.matcher, publishing || has_traders);
        self.needs = Needs { reports, publishing, follow_up, ..self.needs };
    }

    fn announce_quote(&mut self, run: &mut Run) {
        if self.tape.recording.quotes {
            let (time, step) = (run.time.observed(), run.progress.steps);
            let (quote, last_price) = (self.published, self.last.trade);
            self.tape.quotes.push(Sample { time, step, quote, last_price, levels: None });
        }
        apply_stop_rules(&self.audience.quote_rules, &self.published, run);
        if self
            .published
            .mid()
            .is_some_and(|mid| mid < self.alerts.mids.0 || mid > self.alerts.mids.1)
        {
            run.progress.alert();
        }
    }

    /// Spreads the news of a whole step. `cause` is the source or trader that acted in the step, if any did.
    pub fn publish(&mut self, market: usize, book: &Book, cause: Option<Owner>, run: &mut Run) {
        self.is_stale = false;
        let quote = Quote::of(book);
        let before = std::mem::replace(&mut self.published, quote);
        let is_heeded = self.tape.recording.quotes
            || !self.audience.quote_rules.is_empty()
            || self.alerts.has_mids();
        // A trade with a hidden order or an iceberg can move the last price alone.
        let price_before = std::mem::replace(&mut self.published_price, self.last.trade);
        if is_heeded && (before != quote || price_before != self.last.trade) {
            self.announce_quote(run);
        }
        if self.history.longest > 0.0 {
            self.history.note(run.time.now, Snapshot::new(&quote, &self.last), &mut run.progress);
        }
        self.show_on_board(run.time.now, run);
        let has_traded = std::mem::take(&mut self.has_traded) && self.audience.wakes_on_trades;
        let has_moved =
            self.audience.wakes_on_quotes && (before.bid, before.ask) != (quote.bid, quote.ask);
        if has_traded || has_moved {
            run.spread(News {
                market: market as u32,
                has_traded,
                has_moved,
                has_jumped: false,
                cause,
            });
        }
    }

    /// Puts something that happened to an order on the tape.
    #[inline(always)]
    pub(super) fn note(&mut self, order: Subject, action: Action, quantity: Quantity, run: &Run) {
        if self.tape.recording.orders {
            let Subject { id: order, owner, side, price } = order;
            let (time, step) = (run.time.observed(), run.progress.steps);
            self.tape.orders.push(OrderEvent {
                time,
                step,
                owner,
                order,
                action,
                side,
                price,
                quantity,
            });
        }
    }

    /// Records a miss: a request named an order that is gone, or one that `asker` may not touch.
    pub(super) fn missed(&mut self, id: OrderId, asker: Owner, run: &Run) {
        self.note(Subject { id, owner: asker, side: None, price: None }, Action::Miss, 0, run);
    }

    /// Records that shares joined a level or left it, if some trader sees the market late.
    #[inline(always)]
    pub(super) fn level_changed(&mut self, change: Change, run: &Run) {
        if self.history.longest > 0.0 {
            self.history.changes.log.push(run.time.now, change);
        }
    }

    /// Like [`Book::reduce_in_queue`]. The order ahead is looked up only if someone sees the market late.
    #[inline(always)]
    pub(super) fn reduce(
        &self,
        book: &mut Book,
        id: OrderId,
        by: Quantity,
    ) -> Option<(Resting, Option<OrderId>)> {
        book.reduce_in_queue(id, by, self.history.longest > 0.0)
    }

    /// Reports, to the tape and to the order's owner, that shares of an order are gone without trading.
    #[inline]
    pub(super) fn dropped(
        &mut self,
        order: Subject,
        action: Action,
        quantity: Quantity,
        run: &mut Run,
    ) {
        self.note(order, action, quantity, run);
        let reason = match action {
            Action::Reject => WithdrawalReason::Rejected,
            Action::Expire => WithdrawalReason::Expired,
            _ => WithdrawalReason::Cancelled,
        };
        run.mail.notify(
            order.owner,
            Notice::Withdrawn(Withdrawal { order: order.id, quantity, reason }),
        );
    }

    /// Like `dropped`, for an order that never entered the book.
    #[cold]
    pub(super) fn turned_away(
        &mut self,
        order: Subject,
        why: Action,
        quantity: Quantity,
        run: &mut Run,
    ) {
        self.note(order, Action::Submit, quantity, run);
        self.dropped(order, why, quantity, run);
    }

    /// Like `dropped`, for a resting order. `behind` is the order that was just ahead of it in its queue, or `None` if
    /// it was first.
    #[inline]
    pub(super) fn withdrawn(
        &mut self,
        order: &Resting,
        behind: Option<OrderId>,
        action: Action,
        quantity: Quantity,
        run: &mut Run,
    ) {
        self.last.quotes[order.side as usize] = Some(order.price);
        if self.needs.reports {
            self.is_stale = true;
            self.level_changed(Change::left(order, behind, quantity), run);
            self.dropped(Subject::resting(order), action, quantity, run);
        }
    }

    /// Reports that the order `id` of `taker` took shares from a resting order. `fees` has the maker's fee, then the
    /// taker's.
    #[inline(always)]
    pub(super) fn filled(
        &mut self,
        (id, taker): (OrderId, Owner),
        resting: Resting,
        behind: Option<OrderId>,
        quantity: Quantity,
        fees: [f64; 2],
        run: &mut Run,
    ) {
        self.level_changed(Change::left(&resting, behind, quantity), run);
        let mut incoming = resting;
        (incoming.id, incoming.owner, incoming.side) = (id, taker, resting.side.opposite());
        for (party, fee) in [(resting, fees[0]), (incoming, fees[1])] {
            self.note(Subject::resting(&party), Action::Fill, quantity, run);
            let fill = Fill { order: party.id, side: party.side, price: party.price, quantity };
            self.notify_of_fill(party.owner, fill, fee, run);
        }
    }

    #[inline(always)]
    pub(super) fn notify_of_fill(&mut self, owner: Owner, fill: Fill, fee: f64, run: &mut Run) {
        if let Some(standings) = &mut self.standings {
            standings.fill(owner, fill, fee, run);
        }
        run.mail.notify(owner, Notice::Filled(fill, fee));
    }

    /// Counts a trade with a resting order.
    #[inline(always)]
    pub(super) fn traded(
        &mut self,
        taker: Owner,
        resting: &Resting,
        quantity: Quantity,
        run: &mut Run,
    ) {
        self.last.quotes[resting.side as usize] = Some(resting.price);
        self.enter_trade(
            resting.side.opposite(),
            resting.price,
            quantity,
            [taker, resting.owner],
            [false; 2],
            run,
        );
    }

    #[inline(always)]
    pub(super) fn enter_trade(
        &mut self,
        aggressor: Side,
        price: Price,
        quantity: Quantity,
        [taker, maker]: [Owner; 2],
        [hidden, auction]: [bool; 2],
        run: &mut Run,
    ) {
        (self.last.trade, self.has_traded) = (price, true);
        // This is `saturating_add`, in fewer instructions.
        self.last.volume = self.last.volume.checked_add(quantity).unwrap_or_else(|| {
            std::hint::cold_path();
            Quantity::MAX
        });
        if let Some(prints) = &mut self.prints {
            prints
                .push(Print { time: run.time.now, price, quantity, aggressor }, &mut run.progress);
        }
        if self.tape.recording.trades {
            let (time, step) = (run.time.observed(), run.progress.steps);
            let trade =
                Trade { time, step, price, quantity, aggressor, taker, maker, hidden, auction };
            // Stop rules read the trade where it lies on the tape, which saves a copy.
            apply_stop_rules(&self.audience.trade_rules, self.tape.trades.push_mut(trade), run);
            if (price < self.alerts.trades.0) | (price > self.alerts.trades.1) {
                run.progress.alert();
            }
        }
        run.progress.count_trade();
    }
}

/// Ends the run if `record` meets a stop rule, unless this is the warm-up. The rule's reason outranks any limit on a
/// count that the same step reaches.
#[inline]
fn apply_stop_rules<T>(rules: &[StopRule<T>], record: &T, run: &mut Run) {
    for (reason, holds) in rules {
        if run.time.is_observed && holds(record) {
            run.progress.overrule(reason);
        }
    }
}
