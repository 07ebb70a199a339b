//! What the fits need from a file, gathered in one replay.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use tickwalk_engine::run::{Control, Failure, Plan};
use tickwalk_engine::{Price, Quantity, Registry, Side, View};
use tickwalk_lobster::{Event, Files, Message, Overview, Replay};

use crate::Events;

/// Distances from the opposite quote are counted up to this many ticks. The last stands for all beyond.
pub(crate) const DISTANCES: usize = 1000;
const NAMES: [[&str; 2]; 3] =
    [["limit_buy", "limit_sell"], ["market_buy", "market_sell"], ["cancel_buy", "cancel_sell"]];
pub(crate) const LIMIT: usize = 0;
pub(crate) const MARKET: usize = 1;
pub(crate) const CANCEL: usize = 2;

#[derive(Clone, Default)]
pub(crate) struct Data {
    pub overview: Overview,
    /// From the whole second in which the file starts to that in which it ends.
    pub duration: f64,
    /// By kind of order and side.
    pub times: [[Vec<f64>; 2]; 3],
    /// Of limit orders, and of market orders.
    pub sizes: [Vec<Quantity>; 2],
    /// By distance: limit orders, cancels, and the time that orders rested.
    pub limits: Vec<f64>,
    pub cancels: Vec<f64>,
    pub exposures: Vec<f64>,
    /// For each side, the time for which it had an opposite quote, or had had one.
    pub quoted_time: [f64; 2],
    /// For each side, the time for which it was empty.
    pub empty_time: [f64; 2],
    last_time: f64,
}

/// The distinct times of one kind of order.
pub(crate) struct Stream {
    pub name: &'static str,
    pub times: Vec<f64>,
    /// How many events shared their time with the one before.
    pub merged: usize,
}

impl Stream {
    fn new(name: &'static str, all: impl IntoIterator<Item = f64>) -> Stream {
        let mut times = tickwalk_stats::sorted(all);
        let count = times.len();
        times.dedup();
        Stream { name, merged: count - times.len(), times }
    }
}

impl Data {
    pub fn read(messages: &Path, book: Option<&Path>, control: &Control) -> Result<Data, Failure> {
        let overview = Files::open(messages, book)
            .and_then(|files| files.overview(u64::MAX))
            .map_err(Failure::input)?;
        let [limits, cancels, exposures] = [(); 3].map(|()| vec![0.0; DISTANCES]);
        let data = Data {
            overview,
            duration: overview.end.ceil().max(1.0),
            limits,
            cancels,
            exposures,
            ..Data::default()
        };
        let data = Arc::new(Mutex::new(data));
        let shared = data.clone();
        let registry = Registry::default().with_named("Replay", move |replay: &mut Replay| {
            let shared = shared.clone();
            replay.listen(Arc::new(move |message, market| {
                shared.lock().unwrap_or_else(PoisonError::into_inner).enter(message, market)
            }));
            Ok(())
        });
        let plan = Plan::new(&crate::scenario::bare_replay(messages, book, &overview)?, &registry)?;
        plan.simulate(plan.chunks(), 1, control, &|_| Ok(()))?;
        Ok(std::mem::take(&mut data.lock().unwrap_or_else(PoisonError::into_inner)))
    }

    /// A price's position in the lists by distance.
    fn position(&self, market: &View, side: Side, price: Price) -> Option<usize> {
        let ticks =
            (market.last_quote(side.opposite())? - price) * side.sign() / self.overview.tick;
        Some((ticks.clamp(1, DISTANCES as Price) - 1) as usize)
    }

    fn enter(&mut self, message: &Message, market: &View) {
        let elapsed = message.time - std::mem::replace(&mut self.last_time, message.time);
        Side::BOTH
            .into_iter()
            .filter(|_| elapsed > 0.0)
            .for_each(|side| self.expose(market, side, elapsed));
        let Message { time, side, quantity, price, .. } = *message;
        let position = self.position(market, side, price);
        match message.event {
            Event::Submit => {
                self.times[LIMIT][side as usize].push(time);
                self.sizes[LIMIT].push(quantity);
                position.into_iter().for_each(|position| self.limits[position] += 1.0);
            }
            Event::Delete => {
                self.times[CANCEL][side as usize].push(time);
                position.into_iter().for_each(|position| self.cancels[position] += 1.0);
            }
            Event::Execute => {
                let times = &mut self.times[MARKET][side.opposite() as usize];
                match self.sizes[MARKET].last_mut().filter(|_| times.last() == Some(&time)) {
                    Some(size) => *size += quantity,
                    None => {
                        times.push(time);
                        self.sizes[MARKET].push(quantity);
                    }
                }
            }
            _ => {}
        }
    }

    fn expose(&mut self, market: &View, side: Side, elapsed: f64) {
        let mut unseen = market.book().order_count(side);
        self.empty_time[side as usize] += if unseen == 0 { elapsed } else { 0.0 };
        if market.last_quote(side.opposite()).is_none() {
            return;
        }
        self.quoted_time[side as usize] += elapsed;
        for level in market.book().levels(side) {
            let Some(position) = self
                .position(market, side, level.price)
                .filter(|&position| position < DISTANCES - 1)
            else {
                break;
            };
            self.exposures[position] += level.orders as f64 * elapsed;
            unseen -= level.orders;
        }
        self.exposures[DISTANCES - 1] += unseen as f64 * elapsed;
    }

    pub fn streams(&self, events: Events) -> Vec<Stream> {
        match events {
            Events::Market => vec![Stream::new("market", self.times[MARKET].concat())],
            Events::All => {
                let kinds = NAMES.as_flattened().iter().zip(self.times.as_flattened());
                kinds.map(|(name, times)| Stream::new(name, times.iter().copied())).collect()
            }
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let shares =
            ["bid", "ask"].into_iter().zip(self.empty_time.map(|time| time / self.duration));
        let warning = |(side, share): (&str, f64)| {
            format!(
                "the {side} side was empty for {:.0}% of the time; a market order that finds nothing leaves no row, so \
                 the times of market orders are incomplete",
                100.0 * share
            )
        };
        shares.filter(|&(_, share)| share > 0.01).map(warning).collect()
    }
}
