//! The fundamental values through a run.

use tickwalk_book::Owner;

use super::Stepper;
use crate::kernel::messages::{Message, News};

impl Stepper<'_> {
    /// Draws the paths of the values, once the markets have opened.
    pub(super) fn start_values(&mut self) {
        for market in 0..self.markets.len() {
            let Some(lead) =
                self.markets.get_quietly(market).value.as_ref().map(|value| value.lead)
            else {
                continue;
            };
            let price = self.markets.get_quietly(lead).feed.last.trade;
            self.markets
                .get_quietly(market)
                .value
                .iter_mut()
                .for_each(|value| value.restart(self.run.key, price));
            self.schedule_jump(market as u32);
        }
    }

    /// Keeps the past of each value, and draws its future from the run's new key.
    pub(super) fn reseed_values(&mut self) {
        let markets = 0..self.markets.len();
        if markets
            .clone()
            .any(|market| self.markets.get_quietly(market).feed.audience.wakes_on_jumps)
        {
            self.run.mail.retain(|_, _, message| !matches!(message, Message::Jump(_)));
        }
        for market in markets {
            let value = &mut self.markets.get_quietly(market).value;
            value.iter_mut().for_each(|value| value.reseed(self.run.key, self.run.time.now));
            self.schedule_jump(market as u32);
        }
    }

    #[inline(never)]
    pub(super) fn announce_jump(&mut self, market: u32) {
        self.run.progress.steps += 1;
        self.schedule_jump(market);
        self.run.spread(News {
            market,
            has_traded: false,
            has_moved: false,
            has_jumped: true,
            cause: None,
        });
    }

    /// Posts the next jump of a market's value, if jumps wake anyone there. A jump that wakes nobody needs no step.
    fn schedule_jump(&mut self, market: u32) {
        let book = self.markets.get_quietly(market as usize);
        let value = book.value.as_ref().filter(|_| book.feed.audience.wakes_on_jumps);
        if let Some(time) = value.and_then(|value| value.next_jump(self.run.time.now)) {
            self.run.post(time, Owner(0), Message::Jump(market));
        }
    }
}
