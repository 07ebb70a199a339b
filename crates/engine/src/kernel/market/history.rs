//! A market's recent past, for traders who see it late.
//!
//! The test of whether news has arrived uses the same sum, time plus delay, that schedules a wake-up. So a trader that
//! is woken by a trade sees that trade, however the sum was rounded.

use tickwalk_book::{Price, Quantity, Side};

use super::past_levels::Changes;
use super::rule::Auction;
use super::tape::Quote;
use crate::kernel::log::Log;

use crate::kernel::budget::Share;
use crate::kernel::progress::Progress;

/// What can be seen of a market besides its book.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LastPrices {
    /// The price of the last trade, or the opening price.
    pub trade: Price,
    /// For each side, the price from which shares were last removed. Once a side is empty, this is its last best price.
    pub quotes: [Option<Price>; 2],
    pub is_in_call: bool,
    /// The shares traded since the start of the warm-up.
    pub volume: Quantity,
}

/// What can be seen of a market without its levels: a [`Quote`] and the [`LastPrices`], packed small.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Snapshot {
    /// For each side, its best price or, while it is empty, its last best price or [`NO_PRICE`].
    quotes: [Price; 2],
    pub at_best: [Quantity; 2],
    depths: [Quantity; 2],
    pub trade: Price,
    pub volume: Quantity,
    pub is_in_call: bool,
}

const NO_PRICE: Price = Price::MIN;

impl Snapshot {
    #[inline(always)]
    pub fn new(quote: &Quote, last: &LastPrices) -> Snapshot {
        let last_quote =
            |side: Side| quote.best(side).or(last.quotes[side as usize]).unwrap_or(NO_PRICE);
        Snapshot {
            quotes: [last_quote(Side::Buy), last_quote(Side::Sell)],
            at_best: [quote.bid_quantity, quote.ask_quantity],
            depths: [quote.bid_depth, quote.ask_depth],
            trade: last.trade,
            volume: last.volume,
            is_in_call: last.is_in_call,
        }
    }

    #[inline(always)]
    pub fn best(&self, side: Side) -> Option<Price> {
        (self.depths[side as usize] > 0).then_some(self.quotes[side as usize])
    }

    #[inline(always)]
    pub fn last_quote(&self, side: Side) -> Option<Price> {
        Some(self.quotes[side as usize]).filter(|&price| price != NO_PRICE)
    }

    pub fn quote(&self) -> Quote {
        let ([bid, ask], [bid_quantity, ask_quantity], [bid_depth, ask_depth]) =
            (Side::BOTH.map(|side| self.best(side)), self.at_best, self.depths);
        Quote { bid, ask, bid_quantity, ask_quantity, bid_depth, ask_depth }
    }
}

/// What is needed to work out the auction that would have ended a call at some past moment.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CallState {
    /// The shares of the market orders on each side. All other shares are shown, so the auction is worked out from the
    /// past levels, and only when a trader asks.
    Shown([Quantity; 2]),
    /// The auction, already worked out, because the history does not keep hidden shares or icebergs' reserves.
    Cleared(Auction),
}

/// Each time this many steps have been noted, the records that no trader can still need are dropped.
const TIDY_EVERY: u32 = 128;

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    /// How far back in time the history goes, which is at least the longest delay of any trader. Nothing is kept while
    /// this is zero.
    pub longest: f64,
    snapshots: Log<Snapshot>,
    pub(super) changes: Changes,
    /// The state of the call after each step that was taken during a call.
    pub(super) calls: Log<CallState>,
    /// How many steps have been noted since the last `tidy`.
    untidy: u32,
    share: Share,
}

impl History {
    pub fn restart(&mut self, longest: f64, opening: Snapshot) {
        // Only a market that someone sees late notes its changes.
        if self.longest > 0.0 {
            self.changes.clear();
            self.calls.clear();
        }
        (self.longest, self.untidy, self.share) = (longest, 0, Share::default());
        self.snapshots.clear();
        self.snapshots.push(f64::NEG_INFINITY, opening);
    }

    #[inline(always)]
    pub fn note(&mut self, now: f64, snapshot: Snapshot, progress: &mut Progress) {
        self.snapshots.update(now, snapshot);
        self.untidy += 1;
        if self.untidy == TIDY_EVERY {
            self.tidy(now, progress);
        }
    }

    #[inline(never)]
    fn tidy(&mut self, now: f64, progress: &mut Progress) {
        self.snapshots
            .forget_before(self.snapshots.first_not_arrived(self.longest, now).saturating_sub(1));
        self.calls.forget_before(self.calls.first_not_arrived(self.longest, now).saturating_sub(1));
        let changes = &mut self.changes.log;
        changes.forget_before(changes.first_not_arrived(self.longest, now));
        self.untidy = 0;
        let records = self.snapshots.numbers().len() + changes.numbers().len();
        if self.share.is_outgrown(records) {
            progress.hold(
                &mut self.share,
                (records, "a market's past, which is kept for the longest latency"),
                (self.snapshots.bytes() + changes.bytes() + self.calls.bytes()) as u64,
            );
        }
    }

    /// Makes the history, from now on, go far enough back for a newcomer with this delay. Returns whether the records
    /// that are already kept go that far back.
    pub fn admit(&mut self, delay: f64, now: f64) -> bool {
        self.longest = if delay > self.longest { 2.0 * delay } else { self.longest };
        self.snapshots.first_not_arrived(delay, now) > self.snapshots.numbers().start
    }

    #[inline(never)]
    pub fn snapshot(&self, delay: f64, now: f64) -> &Snapshot {
        self.snapshots.latest_seen(delay, now)
    }
}
