//! What the next event depends on. The flow and its fit share this, so that they cannot see a market differently.

use tickwalk_engine::prelude::*;

/// The classes of event. Limit orders and cancels are told apart by where they are beside their own best price.
pub const CLASSES: [&str; 6] = ["market", "inside", "at", "behind", "cancel_at", "cancel_behind"];
/// A market order.
pub const MARKET: usize = 0;
/// A limit order that improves on the best price.
pub const INSIDE: usize = 1;
/// One that joins it.
pub const AT: usize = 2;
/// One at a worse price.
pub const BEHIND: usize = 3;
/// A cancel at the best price. The next class is any other cancel.
pub const CANCEL: usize = 4;

/// The weights of the last market order, move of the mid and event, in their moving averages.
const NEWEST: f64 = 0.4;
const NEWEST_MOVE: f64 = 0.1;
const NEWEST_EVENT: f64 = 0.05;

/// A number that describes the market to one side.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub enum Feature {
    /// In ticks.
    Spread,
    /// The last event's class, from 0, and 6 more if it was the other side's.
    Previous,
    /// The time since that event.
    Wait,
    /// The side's share of the two best queues.
    Imbalance,
    /// The shares in its best queue.
    Queue,
    /// The shares in the other side's.
    OppositeQueue,
    /// The shares in all its levels.
    Depth,
    /// The time since the last market order; negative if that was the other side's.
    LastTrade,
    /// A moving average of market orders' signs, with 1 for the side's own.
    Signs,
    /// The time since the mid last moved; negative if it moved down for the bids, or up for the asks.
    LastMove,
    /// A moving average of the signs of those moves.
    Trend,
    /// The share of market orders among recent events.
    Activity,
}

/// The market just before an event.
#[derive(Clone, Copy)]
pub struct Situation {
    /// The time.
    pub now: f64,
    /// In ticks.
    pub spread: f64,
    /// The shares at the best bid and ask.
    pub queues: [f64; 2],
    /// The shares in each side's levels.
    pub depths: [f64; 2],
    /// The last event's time, class, and side as an index.
    pub previous: (f64, usize, usize),
    /// The last market order's time and sign.
    trade: (f64, f64),
    signs: f64,
    /// The mid, and the time and the sign of its last move.
    mid: Option<f64>,
    moved: (f64, f64),
    trend: f64,
    activity: f64,
}

impl Situation {
    /// As if the last event, market order and move of the mid had been this side's, at time 0.
    pub fn after(side: Side) -> Situation {
        let last = (0.0, side.sign() as f64);
        let (previous, [now, spread, signs, trend, activity]) = ((0.0, 0, side as usize), [0.0; 5]);
        Situation {
            now,
            spread,
            queues: [0.0; 2],
            depths: [0.0; 2],
            previous,
            trade: last,
            signs,
            mid: None,
            moved: last,
            trend,
            activity,
        }
    }

    /// A feature, as the buyers and the sellers see it.
    #[inline]
    pub fn values(&self, feature: Feature) -> [f64; 2] {
        let signed = |value: f64| [value, -value];
        let since =
            |(time, sign): (f64, f64)| signed((self.now - time).max(f64::MIN_POSITIVE) * sign);
        let ([bids, asks], (time, class, side)) = (self.queues, self.previous);
        match feature {
            Feature::Spread => [self.spread; 2],
            Feature::Previous => {
                [side, 1 - side].map(|other| (class + CLASSES.len() * other) as f64)
            }
            Feature::Wait => [self.now - time; 2],
            Feature::Imbalance => self.queues.map(|queue| queue / (bids + asks).max(1.0)),
            Feature::Queue => self.queues,
            Feature::OppositeQueue => [asks, bids],
            Feature::Depth => self.depths,
            Feature::LastTrade => since(self.trade),
            Feature::Signs => signed(self.signs),
            Feature::LastMove => since(self.moved),
            Feature::Trend => signed(self.trend),
            Feature::Activity => [self.activity; 2],
        }
    }

    /// Takes the mid as it is now. A move is put down to the last event.
    pub fn see_mid(&mut self, mid: f64) {
        let change = mid - self.mid.replace(mid).unwrap_or(mid);
        if change != 0.0 {
            self.moved = (self.previous.0, change.signum());
            self.trend += NEWEST_MOVE * (self.moved.1 - self.trend);
        }
    }

    /// An event has happened, at `now`.
    pub fn remember(&mut self, class: usize, side: Side) {
        self.previous = (self.now, class, side as usize);
        self.activity += NEWEST_EVENT * (f64::from(class == MARKET) - self.activity);
        if class == MARKET {
            self.trade = (self.now, side.sign() as f64);
            self.signs += NEWEST * (self.trade.1 - self.signs);
        }
    }
}

/// A slow average of the mid, from which the price can be stretched.
#[derive(Clone, Copy, Default)]
pub struct Reference {
    /// The time and the mid when it last looked, and the average.
    last: Option<(f64, f64, f64)>,
}

impl Reference {
    /// How far the mid is above the average, which forgets in about `memory`.
    #[inline]
    pub fn stretch(&mut self, now: f64, mid: f64, memory: f64) -> f64 {
        let (then, before, average) = self.last.unwrap_or((now, mid, mid));
        let average = average + (before - average) * ((now - then) / memory).min(1.0);
        self.last = Some((now, mid, average));
        mid - average
    }
}

/// How many of the rising `cuts` are at or below `value`.
#[inline]
pub fn bin(cuts: &[f64], value: f64) -> usize {
    cuts.iter().map(|&cut| usize::from(cut <= value)).sum()
}
