//! The times and sizes of each kind of order, and where limit orders went.

use tickwalk_engine::run::Failure;
use tickwalk_engine::{Quantity, Side};
use tickwalk_lobster::{Event, Message};

use crate::options::Events;
use crate::session::{Moment, Session};

/// Distances from the opposite quote are counted up to this many ticks. The last stands for all beyond.
pub(crate) const DISTANCES: usize = 10_000;
const NAMES: [[&str; 2]; 3] =
    [["limit_buy", "limit_sell"], ["market_buy", "market_sell"], ["cancel_buy", "cancel_sell"]];
pub(crate) const LIMIT: usize = 0;
pub(crate) const MARKET: usize = 1;
pub(crate) const CANCEL: usize = 2;

#[derive(Default)]
pub(crate) struct Data {
    pub duration: f64,
    /// By kind of order and side.
    pub times: [[Vec<f64>; 2]; 3],
    /// Of limit orders, and of market orders.
    pub sizes: [Vec<Quantity>; 2],
    /// Where each side's last market order is among those.
    last_market_orders: [usize; 2],
    /// By distance, over both sides: limit orders, and the time for which one would have been seen.
    pub limits: Vec<f64>,
    pub in_view: Vec<f64>,
    /// For each side, the time for which it was empty.
    pub empty_time: [f64; 2],
}

/// The distinct times of one kind of order.
pub(crate) struct Stream {
    pub name: &'static str,
    pub times: Vec<f64>,
    /// How many events shared their time with the one before.
    pub merged: usize,
    /// Where its base rate follows the book: at each time that rate over its mean, and the integral of this.
    pub base: Option<Vec<(f64, f64)>>,
}

impl Stream {
    fn new(name: &'static str, all: impl IntoIterator<Item = f64>) -> Stream {
        let mut times = tickwalk_stats::sorted(all);
        let count = times.len();
        times.dedup();
        Stream { name, merged: count - times.len(), times, base: None }
    }
}

impl Data {
    pub fn new(session: &Session) -> Result<Data, Failure> {
        let mut data = Data {
            duration: session.duration,
            limits: vec![0.0; DISTANCES],
            in_view: vec![0.0; DISTANCES],
            ..Data::default()
        };
        session.walk(|moment| data.enter(moment))?;
        // So far it is the time for which each distance was the last in view.
        for position in (1..DISTANCES).rev() {
            data.in_view[position - 1] += data.in_view[position];
        }
        Ok(data)
    }

    fn enter(&mut self, moment: &Moment) {
        for side in Side::BOTH {
            if moment.rebuilt.book().order_count(side) == 0 {
                self.empty_time[side as usize] += moment.elapsed;
            }
            if let Some(reach) = moment.reach(side) {
                self.in_view[reach.min(DISTANCES - 1)] += moment.elapsed;
            }
        }
        let Some(&Message { event, side, quantity, price, .. }) = moment.message else { return };
        match event {
            Event::Submit => {
                self.times[LIMIT][side as usize].push(moment.now);
                self.sizes[LIMIT].push(quantity);
                if let Some(position) = moment.position(side, price) {
                    self.limits[position.min(DISTANCES - 1)] += 1.0;
                }
            }
            Event::Delete => self.times[CANCEL][side as usize].push(moment.now),
            Event::Execute => {
                let aggressor = side.opposite() as usize;
                let (times, sizes) = (&mut self.times[MARKET][aggressor], &mut self.sizes[MARKET]);
                if times.last() != Some(&moment.now) {
                    times.push(moment.now);
                    self.last_market_orders[aggressor] = sizes.len();
                    sizes.push(0);
                }
                let size = &mut sizes[self.last_market_orders[aggressor]];
                *size = size.saturating_add(quantity);
            }
            _ => {}
        }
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
        let far = self.limits[DISTANCES - 1] / self.limits.iter().sum::<f64>();
        let far = (far > 0.01).then(|| format!("{:.0}% of limit orders are {DISTANCES} ticks or more from the opposite quote, and are left out; is the tick right?", 100.0 * far));
        shares.filter(|&(_, share)| share > 0.01).map(warning).chain(far).collect()
    }
}
