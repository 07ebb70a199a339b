//! Halts on large moves.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Auction, Effect, Exchange, Rule, Trade, decimal};

use crate::auctions::Batched;
use crate::record::{AuctionRow, figure, record};

/// About half a gigabyte.
const MOST_REMEMBERED: usize = 1 << 24;

/// The `CircuitBreaker` plugin.
#[derive(Deserialize)]
pub struct CircuitBreaker {
    band: Positive,
    lookback: Rate,
    pause: Positive,
}

table! {
    struct Halt in "halts" as Events { start: f64, end: f64, reference: f64 }
}

impl Plugin for CircuitBreaker {
    const NAME: &str = "CircuitBreaker";
    const ROLE: Role = Role::Rule;
    const DOC: &str = include_str!("circuit_breaker.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        if *model.market().prices().start() < 0 {
            return Err(Error::new(
                "CircuitBreaker's band is a share of the price; give the market a min_price of 0 or more",
            ));
        }
        if let band @ 1.0.. = self.band.get() {
            let (percent, share) = (100.0 * band, band / 100.0);
            model.warn(format!("a band of {band} is {percent}% of the price, so no fall halts trading; {band}% is {share}"));
        }
        let breaker = Breaker {
            band: self.band.get(),
            lookback: self.lookback.get(),
            pause: self.pause.get(),
            tables: (model.table(), model.table()),
            recent: VecDeque::new(),
            totals: (0, 0),
            reference: 0.0,
            halted_at: None,
        };
        model.rule("circuit_breaker", breaker);
        model.figure(figure());
        Ok(())
    }

    fn review(&self, model: &mut Model) -> Result<(), Error> {
        if model.facts::<Batched>().next().is_some() {
            model.warn("the band does not bind auctions, so under batch auctions it never halts");
        }
        Ok(())
    }
}

#[derive(Clone)]
struct Breaker {
    band: f64,
    lookback: f64,
    pause: f64,
    tables: (TableId<Halt>, TableId<AuctionRow>),
    /// For each order or auction, when its trades leave the lookback, their number and the sum of their prices.
    recent: VecDeque<(f64, usize, i128)>,
    totals: (usize, i128),
    /// As of the latest order that could trade.
    reference: f64,
    /// When the present halt began, from the start of the warm-up.
    halted_at: Option<f64>,
}

impl Breaker {
    fn forget(&mut self, now: f64) {
        while let Some((_, count, sum)) = self.recent.pop_front_if(|oldest| oldest.0 < now) {
            self.totals = (self.totals.0 - count, self.totals.1 - sum);
        }
    }

    fn record(&self, exchange: &mut Exchange, start: f64) {
        let end = decimal(start + self.pause);
        exchange.record(self.tables.0, Halt { start, end, reference: self.reference });
    }
}

/// The conversion is a slow call, which the compiler would otherwise always make.
#[cold]
#[inline(never)]
fn wide(sum: i128) -> f64 {
    sum as f64
}

impl Rule for Breaker {
    fn effects(&self) -> &[Effect] {
        &[Effect::Matching]
    }

    fn band(&mut self, exchange: &mut Exchange) -> Option<RangeInclusive<Price>> {
        self.forget(exchange.now());
        self.reference = match self.totals {
            (0, _) => exchange.market().last_price() as f64,
            (count, sum) => {
                i64::try_from(sum).map_or_else(|_| wide(sum), |sum| sum as f64) / count as f64
            }
        };
        let edge = |sign: f64| decimal(self.reference + sign * self.band * self.reference);
        Some(edge(-1.0).ceil() as Price..=edge(1.0).floor() as Price)
    }

    fn breached(&mut self, exchange: &mut Exchange) {
        exchange.begin_call();
        exchange.wake_at(decimal(exchange.now() + self.pause).max(exchange.now()));
        self.halted_at = Some(exchange.now());
        exchange.observed_time().inspect(|&start| self.record(exchange, start));
    }

    fn warmed_up(&mut self, exchange: &mut Exchange) {
        self.halted_at.inspect(|start| self.record(exchange, decimal(start - exchange.now())));
    }

    fn wake(&mut self, exchange: &mut Exchange) {
        self.halted_at = None;
        exchange.end_call();
    }

    fn traded(&mut self, exchange: &mut Exchange, trades: &[Trade]) {
        let sum = trades.iter().map(|trade| i128::from(trade.price)).sum();
        self.forget(exchange.now());
        self.recent.push_back((decimal(exchange.now() + self.lookback), trades.len(), sum));
        self.totals = (self.totals.0 + trades.len(), self.totals.1 + sum);
        if self.recent.len() >= MOST_REMEMBERED {
            exchange
                .fail(format!("its lookback holds {MOST_REMEMBERED} trades; use a shorter one"));
        }
    }

    fn cleared(&mut self, exchange: &mut Exchange, auction: Auction) {
        record(exchange, self.tables.1, auction);
    }
}
