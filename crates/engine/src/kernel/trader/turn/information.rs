//! What a turn knows besides the book and the account.

use tickwalk_book::{OrderId, Quantity, Side};

use super::Turn;
use crate::kernel::attachment::Attachment;
use crate::kernel::board::Consolidated;
use crate::kernel::market::{Auction, NO_TAPE, Print};

impl Turn<'_> {
    /// The market's [fundamental value](crate::Model::fundamental) in ticks, delayed by the trader's latency like the
    /// rest of its view.
    ///
    /// # Panics
    /// If the market has none. The engine reports that as a failed run.
    pub fn value(&self) -> f64 {
        self.market().value()
    }

    /// The shares that the market has traded since the start of the warm-up, as far as the trader has heard.
    pub fn volume(&self) -> Quantity {
        self.market().volume()
    }

    /// The [auction](crate::View::indicative) that would be held if the call ended now.
    pub fn indicative(&self) -> Option<Auction> {
        self.market().indicative()
    }

    /// The shown shares that are ahead of one of the trader's open orders, at that order's price. There is no answer
    /// unless the trader's view of the book shows the order, and so none for an order that is hidden, gone or still on
    /// its way.
    ///
    /// # Panics
    /// For a plain source, which has no account.
    pub fn ahead(&self, order: OrderId) -> Option<Quantity> {
        self.account().ahead(order, self.market())
    }

    /// The [consolidated quote](crate::Model::consolidate) that includes this market. The trader sees it late, by the
    /// quote's own delay plus the trader's latency.
    ///
    /// # Panics
    /// If the market is in no consolidated quote. The engine reports that as a failed run.
    pub fn consolidated(&self) -> Consolidated {
        self.try_consolidated().unwrap_or_else(|problem| panic!("{problem}"))
    }

    #[doc(hidden)]
    pub fn try_consolidated(&self) -> Result<Consolidated, &'static str> {
        self.market.consolidated(self.seat.delays.from_market, self.now(), self.run)
    }

    /// What the next share that the trader buys or sells is worth to it, beyond the fundamental value. The worth
    /// depends on the trader's position in all its markets, as far as it has heard. There is none if the trade would
    /// take the trader past its `max_position`.
    ///
    /// # Panics
    /// If its population has no `private_values`. The engine reports that as a failed run.
    pub fn private_value(&self, side: Side) -> Option<f64> {
        let elsewhere =
            self.elsewhere.iter().flatten().map(|there| i128::from(there.account.position()));
        let position = i128::from(self.account().position()) + elsewhere.sum::<i128>();
        self.account().private_value(side, position).unwrap_or_else(|problem| panic!("{problem}"))
    }

    /// The trades in this market that have reached the trader since it last woke or read them, oldest first. The
    /// trader's own trades are among them, except any that it has made since the present wake began.
    ///
    /// # Panics
    /// Unless its population wakes on trades, or [reads them](crate::Population::reading_trades).
    pub fn trades(&mut self) -> &[Print] {
        self.try_trades().unwrap_or_else(|problem| panic!("{problem}"))
    }

    #[doc(hidden)]
    pub fn try_trades(&mut self) -> Result<&[Print], &'static str> {
        let (step, now, seat) = (self.run.progress.steps, self.now(), self.seat);
        let prints = self.market.feed.prints.as_mut();
        prints
            .and_then(|prints| prints.give(seat.owner(), step, seat.delays.from_market, now))
            .ok_or(NO_TAPE)
    }

    #[doc(hidden)]
    pub fn attachment(&mut self) -> &mut Option<Box<dyn Attachment>> {
        &mut self.run.attached.0
    }

    /// Marks the trades that have reached the trader as given, in all its markets, whether or not its strategy looks at
    /// them.
    #[inline(never)]
    pub(crate) fn mark_trades_given(&mut self) {
        _ = self.try_trades();
        for there in self.elsewhere.iter_mut().flatten() {
            if let Some(prints) = &mut there.market.feed.prints {
                prints.give(
                    there.seat.owner(),
                    self.run.progress.steps,
                    there.seat.delays.from_market,
                    self.run.time.now,
                );
            }
        }
    }

    #[inline(always)]
    pub(crate) fn reads_trades(&self) -> bool {
        self.seat.reads_trades
    }
}
