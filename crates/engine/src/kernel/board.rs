//! The best quotes of several markets together.

use tickwalk_book::{Price, Side};

use crate::decimal::after;
use crate::kernel::budget::Share;
use crate::kernel::log::Log;
use crate::kernel::progress::Progress;

/// The best bid and ask among several markets. They may meet or cross.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Consolidated {
    /// The highest bid.
    pub bid: Option<Price>,
    /// The lowest ask.
    pub ask: Option<Price>,
    /// The market with the highest bid. Where several have that bid, the one that has had it longest.
    pub bid_market: Option<&'static str>,
    /// The market with the lowest ask, chosen in the same way.
    pub ask_market: Option<&'static str>,
}

impl Consolidated {
    /// The best price on a side, and its market.
    pub fn best(&self, side: Side) -> Option<(Price, &'static str)> {
        [self.bid.zip(self.bid_market), self.ask.zip(self.ask_market)][side as usize]
    }
}

/// One consolidated quote, with its recent past.
#[derive(Clone, Default)]
pub(crate) struct Board {
    delay: f64,
    /// The longest latency among the board's readers.
    longest: f64,
    /// For each side, the markets that quote on it with their prices. The market whose price changed last comes last.
    quotes: [Vec<(Price, &'static str)>; 2],
    log: Log<Consolidated>,
    share: Share,
}

impl Board {
    pub fn new(delay: f64) -> Board {
        Board { delay, ..Board::default() }
    }

    pub fn restart(&mut self) {
        *self = Board::new(self.delay);
        self.log.push(f64::NEG_INFINITY, Consolidated::default());
    }

    /// Makes the board keep enough of its past, from now on, for a reader with this latency.
    pub fn admit(&mut self, latency: f64) {
        self.longest = self.longest.max(latency);
    }

    /// Notes that a market has this bid and ask from `time` on.
    #[inline(never)]
    pub fn note(
        &mut self,
        market: &'static str,
        prices: [Option<Price>; 2],
        time: f64,
        progress: &mut Progress,
    ) {
        let mut has_changed = false;
        for (quotes, price) in self.quotes.iter_mut().zip(prices) {
            if quotes.iter().find(|quote| quote.1 == market).map(|quote| quote.0) != price {
                quotes.retain(|quote| quote.1 != market);
                quotes.extend(price.map(|price| (price, market)));
                has_changed = true;
            }
        }
        if !has_changed {
            return;
        }
        let best = |side: Side| {
            self.quotes[side as usize].iter().copied().min_by_key(|quote| -quote.0 * side.sign())
        };
        let [(bid, bid_market), (ask, ask_market)] = Side::BOTH.map(|side| best(side).unzip());
        self.log.push(time, Consolidated { bid, ask, bid_market, ask_market });
        if self.log.numbers().end.is_multiple_of(128) && time >= 0.0 {
            let unseen = self.log.first_not_arrived(after(self.delay, self.longest), time);
            self.log.forget_before(unseen.saturating_sub(1));
            if self.share.is_outgrown(self.log.numbers().len()) {
                progress.hold(
                    &mut self.share,
                    (self.log.numbers().len(), "past consolidated quotes"),
                    self.log.bytes() as u64,
                );
            }
        }
    }

    pub fn seen(&self, latency: f64, now: f64) -> Consolidated {
        *self.log.latest_seen(after(self.delay, latency), now)
    }
}
