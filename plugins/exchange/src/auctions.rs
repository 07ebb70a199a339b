//! Calls at set times.

use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Auction, Effect, Exchange, Rule, decimal};
use tickwalk_stats::{Ratios, TOO_FEW_RUNS};

use crate::record::{AuctionRow, figure, record};

/// Each has a row, and a step of its own.
const MOST_AUCTIONS: f64 = 1e9;

/// The `Auctions` plugin.
#[derive(Deserialize)]
pub struct Auctions {
    #[serde(default)]
    calls: Vec<Call>,
    period: Option<Positive>,
    every: Option<Positive>,
}

#[derive(Clone, Copy, Deserialize)]
struct Call {
    from: f64,
    to: f64,
}

/// Published for a market that is always in a call.
pub(crate) struct Batched;

table! {
    struct Volume in "auctions_summary" as Headline {
        volume_share: Option<f64>,
        std_error: Option<f64>,
        note: Option<&'static str>,
    }
}

impl Plugin for Auctions {
    const NAME: &str = "Auctions";
    const ROLE: Role = Role::Rule;
    const DOC: &str = include_str!("auctions.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (calls, period) = self.timetable()?;
        let warm_up = model.warm_up();
        let is_timed = warm_up.trades.is_none() && warm_up.events.is_none();
        let remedy = "calls count from the end of the warm-up; end that by `time` alone";
        Error::unless(is_timed || self.every.is_some(), "calls", remedy)?;
        let origin = warm_up.time.filter(|_| is_timed).unwrap_or(0.0);
        if let Some(period) = period {
            let count = (origin + model.stop().time.unwrap_or(0.0)) / period * calls.len() as f64;
            let remedy =
                format!("that makes {count:.0e} auctions in a run; use a longer time between them");
            let setting = if self.every.is_some() { "every" } else { "period" };
            Error::unless(count <= MOST_AUCTIONS, setting, remedy)?;
        }
        if model.stop().time.is_some_and(|stop| stop < calls[0].to) {
            model.warn("the run stops before the first call ends, so it has no auction; stop at `to` or later");
        }
        let is_paced = model.sources().iter().any(|source| source.is_paced);
        let is_whole_days = period.is_some_and(|period| decimal(origin / period).fract() == 0.0);
        if is_paced && self.every.is_none() && origin > 0.0 && !is_whole_days {
            model.warn("calls count from the end of the warm-up, and TimeOfDay from its start; give both a `period`, and warm up for whole periods");
        }
        let next =
            period.map_or(0, |period| ((-origin / period).floor() as i64 - 1) * calls.len() as i64);
        let (calls, table) = (calls.into(), model.table());
        model.rule("auctions", Timetable { calls, period, origin, next, is_open: false, table });
        if self.every.is_some() {
            model.publish(Batched);
        } else {
            model.figure(figure());
            summarise(model);
        }
        Ok(())
    }
}

impl Auctions {
    fn timetable(&self) -> Result<(Vec<Call>, Option<f64>), Error> {
        let period = self.period.map(Positive::get);
        if let Some(every) = self.every.map(Positive::get) {
            let remedy = "batch auctions follow each other without a break; leave out `calls` and `period`, or this";
            Error::unless(self.calls.is_empty() && period.is_none(), "every", remedy)?;
            return Ok((vec![Call { from: 0.0, to: every }], Some(every)));
        }
        let remedy = "give `calls: [(from: 0, to: 30)]`, or `every: 0.1` for batch auctions";
        Error::unless(!self.calls.is_empty(), "calls", remedy)?;
        let mut end = 0.0;
        for (index, call) in self.calls.iter().enumerate() {
            let remedy =
                format!("use {end} or more: calls go in order from time 0, and do not overlap");
            Error::unless(call.from >= end, &format!("calls.{index}.from"), remedy)?;
            let remedy = format!("use a finite time after `from`, which is {}", call.from);
            let is_later = call.to > call.from && call.to.is_finite();
            Error::unless(is_later, &format!("calls.{index}.to"), remedy)?;
            end = call.to;
        }
        let (first, span) = (self.calls[0].from, decimal(end - self.calls[0].from));
        let remedy =
            format!("use {span} or more, and more than {first}, so that the calls fit in it");
        let fits = period.is_none_or(|period| span <= period && first < period);
        Error::unless(fits, "period", remedy)?;
        Ok((self.calls.clone(), period))
    }
}

#[derive(Clone)]
struct Timetable {
    calls: Arc<[Call]>,
    period: Option<f64>,
    /// The end of the warm-up.
    origin: f64,
    /// The present or next call, counted from there. Those of the warm-up are negative.
    next: i64,
    is_open: bool,
    table: TableId<AuctionRow>,
}

impl Timetable {
    fn next_call(&self) -> Option<Call> {
        let count = self.calls.len() as i64;
        let (cycle, call) =
            (self.next.div_euclid(count), self.calls[self.next.rem_euclid(count) as usize]);
        let moment = |time: f64| {
            // A call that ends as the next period's begins must give the very same number.
            let (cycle, time) = match self.period {
                Some(period) if time >= period => (cycle + 1, decimal(time - period)),
                _ => (cycle, time),
            };
            decimal(self.origin + decimal(cycle as f64 * self.period.unwrap_or(0.0) + time))
        };
        (cycle == 0 || self.period.is_some())
            .then(|| Call { from: moment(call.from), to: moment(call.to) })
    }
}

impl Rule for Timetable {
    fn effects(&self) -> &[Effect] {
        &[Effect::Matching]
    }

    fn at_start(&mut self, exchange: &mut Exchange) {
        while self.next_call().is_some_and(|call| call.to <= 0.0) {
            self.next += 1;
        }
        self.wake(exchange);
    }

    fn wake(&mut self, exchange: &mut Exchange) {
        while let Some(call) = self.next_call() {
            let due = if self.is_open { call.to } else { call.from };
            if due > exchange.now() && self.period.is_some() {
                return exchange.wake_passively_at(due);
            } else if due > exchange.now() {
                return exchange.wake_at(due);
            } else if self.is_open {
                exchange.end_call();
                self.next += 1;
            } else {
                exchange.begin_call();
            }
            self.is_open = !self.is_open;
        }
    }

    fn cleared(&mut self, exchange: &mut Exchange, auction: Auction) {
        record(exchange, self.table, auction);
    }
}

fn summarise(model: &mut Model) {
    let (ratios, mut shares) = (Ratios::new("auction volume"), [0.0; 2]);
    model.observe(Watch::new().trades(), move |batch, output| {
        for trade in batch.trades() {
            shares[usize::from(trade.auction)] += trade.quantity as f64;
        }
        if batch.is_last() {
            ratios.add(output, shares[0] + shares[1], [(0, shares[1])]);
        }
    });
    let table = model.table();
    model.summarise(move |summary| {
        let share = ratios.judged(summary, None).remove(&0);
        let (volume_share, std_error) =
            (share.map(|share| share.value), share.and_then(|share| share.std_error));
        let note = (volume_share > Some(0.0) && std_error.is_none()).then_some(TOO_FEW_RUNS);
        summary.push(table, Volume { volume_share, std_error, note });
    });
    let layer = Layer::new::<Volume>(Mark::Points, "", "", "volume_share").errors("std_error");
    model.figure(
        Figure::across_sweep("auction_volume", "Volume in auctions", "Share of all shares traded")
            .with(layer),
    );
}
