//! The orders that the book does not show, and how any order, shown or not, is kept and withdrawn.

use rustc_hash::FxHashMap;
use tickwalk_book::{Book, Order, OrderId, Owner, Policy, Price, Quantity, Resting, Side};

use super::Matching;
use super::stops::{StopOrder, Stops};
use crate::kernel::budget::{BYTES_IN_AN_ACCOUNT, Share};
use crate::kernel::market::change::Change;
use crate::kernel::market::feed::{Feed, Subject};
use crate::kernel::market::tape::Action;
use crate::kernel::progress::Progress;
use crate::kernel::run::Run;

/// The dummy price at which market orders queue in `Unseen::waiting`.
pub(super) const NO_LIMIT: Price = 0;

#[derive(Clone, Default)]
pub(super) struct Unseen {
    pub hidden: Book,
    /// `reserves` has the shares that each iceberg does not show, under the iceberg's own id and price. `slices` has
    /// how many shares each iceberg shows at a time.
    pub reserves: Book,
    pub slices: FxHashMap<OrderId, Quantity>,
    /// Market orders in a call.
    pub waiting: Book,
    /// The orders that have joined the present call. Each has its number in order of arrival, and whether what remains
    /// of it is cancelled when the call ends.
    pub joined: FxHashMap<OrderId, (u64, bool)>,
    /// For each trader, the market orders that a broker has sent for it in the present call.
    pub forced: FxHashMap<Owner, Vec<OrderId>>,
    pub stops: Stops,
    arrivals: u64,
    share: Share,
}

impl Unseen {
    pub fn new(run: &Run) -> Unseen {
        Unseen { share: Share::new(run.progress.resting_limit()), ..Unseen::default() }
    }

    fn books(&self) -> [&Book; 4] {
        [&self.hidden, &self.reserves, &self.waiting, self.stops.triggers()]
    }

    pub fn find(&mut self, shown: &mut Book, id: OrderId) -> Option<(Subject, Quantity)> {
        let Unseen { hidden, reserves, waiting, stops, .. } = self;
        if let Some(order) = look_up(shown, id).or_else(|| look_up(hidden, id)) {
            return Some((Subject::resting(&order), order.quantity + shares_of(reserves, id)));
        }
        let unpriced =
            |order: Resting| (Subject { price: None, ..Subject::resting(&order) }, order.quantity);
        let stop =
            |stop: StopOrder| (Subject::incoming(id, stop.owner, stop.order), stop.order.quantity);
        look_up(waiting, id).map(unpriced).or_else(|| stops.find(id).map(stop))
    }

    fn next_arrival(&mut self) -> u64 {
        self.arrivals += 1;
        self.arrivals
    }

    /// Counts the unseen orders against the run's limits, and returns how many there are.
    pub fn count_against_limits(&mut self, progress: &mut Progress) -> usize {
        let orders = self.books().into_iter().map(Book::resting_orders).sum();
        if self.share.is_outgrown(orders) {
            let in_books: usize = self.books().into_iter().map(Book::bytes).sum();
            let bytes = in_books + orders * (2 * size_of::<StopOrder>() + BYTES_IN_AN_ACCOUNT);
            progress.hold_orders(&mut self.share, orders, bytes as u64);
        }
        orders
    }

    /// Puts each order on the tape as `Open`, followed by any of `Call`, `Hide` and `Stop` that apply to it.
    pub fn note_open_orders(&mut self, book: &Book, feed: &mut Feed, run: &Run) {
        let all = |book: &Book| {
            Side::BOTH.into_iter().flat_map(|side| book.orders(side)).collect::<Vec<_>>()
        };
        let priced = |order: Resting, shown| (Subject::resting(&order), order.quantity, shown);
        let shown = all(book).into_iter().map(|order| priced(order, order.quantity));
        let hidden = all(&self.hidden).into_iter().map(|order| priced(order, 0));
        let unpriced = |order: Resting| {
            (Subject { price: None, ..Subject::resting(&order) }, order.quantity, order.quantity)
        };
        for (order, shares, shown) in
            shown.chain(hidden).chain(all(&self.waiting).into_iter().map(unpriced))
        {
            let shares = shares + shares_of(&mut self.reserves, order.id);
            feed.note(order, Action::Open, shares, run);
            if feed.last.is_in_call {
                feed.note(order, Action::Call, shares, run);
            }
            if shown < shares {
                feed.note(order, Action::Hide, shares - shown, run);
            }
        }
        for StopOrder { id, owner, order, .. } in self.stops.iter() {
            for action in [Action::Open, Action::Stop] {
                feed.note(Subject::incoming(id, owner, order), action, order.quantity, run);
            }
        }
    }
}

/// Finds an order. Unlike `Book::find`, this makes the book index its orders, so that later look-ups are fast.
pub(super) fn look_up(book: &mut Book, id: OrderId) -> Option<Resting> {
    (book.resting_orders() > 0).then(|| book.reduce(id, 0)).flatten()
}

fn shares_of(book: &mut Book, id: OrderId) -> Quantity {
    look_up(book, id).map_or(0, |order| order.quantity)
}

impl Matching<'_> {
    pub(super) fn find(&mut self, id: OrderId) -> Option<(Subject, Quantity)> {
        self.matcher.unseen.find(&mut self.market.book, id)
    }

    /// Takes up to `by` shares off an order, starting with its unseen shares.
    pub(crate) fn withdraw(&mut self, id: OrderId, by: Quantity, action: Action) {
        let Some((subject, shares)) = self.find(id) else {
            // If a rule holds the order, it is being withdrawn because its sender is leaving.
            self.matcher.held.remove(&id);
            return;
        };
        let (unseen, taken) = (&mut self.matcher.unseen, by.min(shares));
        let mut left = if unseen.stops.reduce(id, taken).is_some() { 0 } else { taken };
        for book in [&mut unseen.reserves, &mut unseen.hidden, &mut unseen.waiting] {
            if book.resting_orders() > 0 {
                left -= book.reduce(id, left).map_or(0, |order| order.quantity.min(left));
            }
        }
        if taken == shares {
            unseen.slices.remove(&id);
            unseen.joined.remove(&id);
        }
        self.take_from_view(id, left);
        self.market.feed.dropped(subject, action, taken, self.run);
    }

    /// Takes shares off a shown order, and returns the order as it stood before. Returns `None` if the order is not
    /// shown or `shares` is zero.
    pub(super) fn take_from_view(&mut self, id: OrderId, shares: Quantity) -> Option<Resting> {
        let feed = &mut self.market.feed;
        let (order, behind) =
            feed.reduce(&mut self.market.book, id, shares).filter(|_| shares > 0)?;
        feed.last.quotes[order.side as usize] = Some(order.price);
        feed.level_changed(Change::left(&order, behind, shares), self.run);
        Some(order)
    }

    pub(super) fn show(
        &mut self,
        id: OrderId,
        owner: Owner,
        side: Side,
        price: Price,
        shares: Quantity,
    ) {
        self.market.book.rest(id, owner, side, price, shares);
        self.market.feed.level_changed(Change::joined(id, owner, side, price, shares), self.run);
    }

    /// Returns whether the market can keep `shares` more: its total must fit a signed 64-bit column. If not, the shares
    /// are dropped: rejected if they are the whole order, and otherwise cancelled.
    fn drop_unless_it_fits(&mut self, order: Subject, shares: Quantity, is_whole: bool) -> bool {
        let books = self.matcher.unseen.books().into_iter().chain([&self.market.book]);
        let kept = books
            .flat_map(|book| Side::BOTH.map(|side| book.depth(side)))
            .fold(shares, Quantity::saturating_add);
        let fits = kept <= i64::MAX as Quantity;
        if !fits {
            self.market.feed.dropped(
                order,
                if is_whole { Action::Reject } else { Action::Cancel },
                shares,
                self.run,
            );
        }
        fits
    }

    pub(super) fn keep_stop(&mut self, id: OrderId, owner: Owner, order: Order, price: Price) {
        let subject = Subject::incoming(id, owner, order);
        if self.drop_unless_it_fits(subject, order.quantity, true) {
            let (unseen, prices) = (&mut self.matcher.unseen, self.market.settings.prices());
            unseen.stops.add(id, owner, order, price.clamp(prices.start() - 1, prices.end() + 1));
            self.note(subject, Action::Stop, order.quantity);
        }
    }

    /// Keeps what is left of an order. A limit order rests, shown or not, and a market order waits for the end of the
    /// call.
    pub(super) fn keep(&mut self, id: OrderId, owner: Owner, order: Order, shares: Quantity) {
        let (subject, side) = (Subject::incoming(id, owner, order), order.side);
        self.matcher.is_intricate = true;
        if !self.drop_unless_it_fits(subject, shares, shares == order.quantity) {
            return;
        }
        if self.is_in_call() {
            let leaves = order.price.is_none() || order.policy == Policy::ImmediateOrCancel;
            let arrival = self.matcher.unseen.next_arrival();
            self.matcher.unseen.joined.insert(id, (arrival, leaves));
            self.note(subject, Action::Call, shares);
        }
        let Some(price) = order.price else {
            return self.matcher.unseen.waiting.rest(id, owner, side, NO_LIMIT, shares);
        };
        let shown = order.shown().unwrap_or(shares).min(shares);
        if shown == 0 {
            self.matcher.unseen.hidden.rest(id, owner, side, price, shares);
        } else {
            self.show(id, owner, side, price, shown);
            self.matcher.unseen.reserves.rest(id, owner, side, price, shares - shown);
            self.matcher.unseen.slices.extend((shown < shares).then_some((id, shown)));
        }
        if shown < shares {
            self.note(subject, Action::Hide, shares - shown);
        }
    }
}
