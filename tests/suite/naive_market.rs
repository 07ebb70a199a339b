//! A slow and obvious market with every rule and kind of order, as the manual describes them.

use std::collections::VecDeque;

use tickwalk::engine::SelfTrade;
use tickwalk::prelude::*;

pub const PRICES: std::ops::RangeInclusive<Price> = 90..=110;
/// This party is a plain source, and the others are traders.
pub const CROWD: usize = 3;

#[derive(Clone, Debug)]
pub struct Rules {
    pub self_trades: SelfTrade,
    pub is_pro_rata: bool,
    /// The band in percent, the lookback and the pause.
    pub breaker: Option<(i64, f64, f64)>,
    pub calls: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub id: u64,
    pub party: usize,
    pub order: Order,
    pub expiry: f64,
    left: u64,
    in_view: u64,
    /// Its place in its queue, and when it last arrived.
    place: u64,
    arrival: u64,
}

impl Entry {
    pub fn new(id: u64, party: usize, order: Order, expiry: f64) -> Entry {
        Entry { id, party, order, expiry, left: order.quantity, in_view: 0, place: 0, arrival: 0 }
    }

    fn accepts(&self, price: Price) -> bool {
        self.order.price.is_none_or(|limit| (limit - price) * self.order.side.sign() >= 0)
    }

    fn is_hidden(&self) -> bool {
        self.order.price.is_some() && self.order.shown() == Some(0)
    }

    /// Orders with the same rank are in one queue, and the least goes first.
    fn rank(&self) -> (Option<Price>, bool) {
        (self.order.price.map(|price| -price * self.order.side.sign()), self.is_hidden())
    }

    fn available(&self) -> u64 {
        if self.in_view > 0 { self.in_view } else { self.left }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Deal {
    pub time: f64,
    pub price: Price,
    pub quantity: u64,
    pub aggressor: Side,
    pub maker: usize,
    pub taker: usize,
    pub hidden: bool,
    pub auction: bool,
}

#[derive(Clone)]
pub struct Naive {
    rules: Rules,
    now: f64,
    count: u64,
    book: Vec<Entry>,
    stops: Vec<Entry>,
    pub halted_until: Option<f64>,
    is_scheduled: bool,
    pub deals: Vec<Deal>,
    /// The time, price, quantity and surplus of each auction, and the start of each halt.
    pub auctions: Vec<(f64, Option<Price>, i64, i64)>,
    pub halts: Vec<f64>,
}

impl Naive {
    pub fn new(rules: Rules) -> Naive {
        let (now, count, book, stops, halted_until, is_scheduled, deals, auctions, halts) =
            Default::default();
        Naive { rules, now, count, book, stops, halted_until, is_scheduled, deals, auctions, halts }
    }

    fn tick(&mut self) -> u64 {
        self.count += 1;
        self.count
    }

    fn is_in_call(&self) -> bool {
        self.is_scheduled || self.halted_until.is_some()
    }

    fn last_price(&self) -> Price {
        self.deals.last().map_or(100, |deal| deal.price)
    }

    /// The shares in view at each price of a side, best first.
    pub fn levels(&self, side: Side) -> Vec<(Price, i64)> {
        let at = |price| {
            self.book
                .iter()
                .filter(move |entry| entry.order.side == side && entry.order.price == Some(price))
        };
        let mut levels: Vec<_> = PRICES
            .map(|price| (price, at(price).map(|entry| entry.in_view as i64).sum()))
            .collect();
        levels.retain(|level| level.1 > 0);
        levels.sort_by_key(|level| -level.0 * side.sign());
        levels
    }

    /// Does what is due at `time` before any order. It must be called for every time at which something is.
    pub fn advance(&mut self, time: f64) {
        self.now = time;
        self.book.retain(|entry| entry.expiry > time);
        self.stops.retain(|entry| entry.expiry > time);
        let (was_in_call, seen) = (self.is_in_call(), self.deals.len());
        self.halted_until.take_if(|end| *end <= time);
        self.is_scheduled &= !self.rules.calls.iter().any(|call| call.1 == time);
        if was_in_call && !self.is_in_call() {
            self.hold_auction();
        }
        self.is_scheduled |= self.rules.calls.iter().any(|call| call.0 == time);
        self.release_stops(seen);
    }

    /// Returns whether the order was there.
    pub fn reduce(&mut self, id: u64, by: u64) -> bool {
        let Some(entry) = self.book.iter_mut().chain(&mut self.stops).find(|entry| entry.id == id)
        else {
            return false;
        };
        entry.left -= by.min(entry.left);
        entry.in_view = entry.in_view.min(entry.left);
        self.book.retain(|entry| entry.left > 0);
        self.stops.retain(|entry| entry.left > 0);
        true
    }

    pub fn submit(&mut self, entry: Entry) {
        let seen = self.deals.len();
        if entry.left == 0 || entry.order.price.is_some_and(|price| !PRICES.contains(&price)) {
        } else if entry.order.stop_price().is_some() {
            self.stops.push(entry);
        } else {
            self.enter(entry);
            self.release_stops(seen);
        }
    }

    fn release_stops(&mut self, mut seen: usize) {
        let mut ready = VecDeque::new();
        loop {
            let deals = &self.deals[std::mem::replace(&mut seen, self.deals.len())..];
            let is_reached = |stop: &mut Entry| {
                deals.iter().any(|deal| {
                    (deal.price - stop.order.stop_price().unwrap()) * stop.order.side.sign() >= 0
                })
            };
            ready.extend(self.stops.extract_if(.., is_reached));
            let Some(stop) = ready.pop_front() else { return };
            self.enter(stop);
        }
    }

    /// The orders of a side that trade next, oldest first.
    fn queue(&self, side: Side) -> Vec<Entry> {
        let mut queue: Vec<Entry> =
            self.book.iter().copied().filter(|entry| entry.order.side == side).collect();
        queue.sort_by_key(|entry| (entry.rank(), entry.place));
        let first = queue.first().map(Entry::rank);
        queue.retain(|entry| Some(entry.rank()) == first);
        queue
    }

    fn divide(&self, queue: &[Entry], shares: u64) -> Vec<(Entry, u64)> {
        let total: u64 = queue.iter().map(Entry::available).sum();
        if !self.rules.is_pro_rata || queue[0].order.price.is_none() {
            return vec![(queue[0], shares.min(queue[0].available()))];
        }
        let shares = shares.min(total);
        let mut parts: Vec<_> =
            queue.iter().map(|entry| (*entry, entry.available() * shares / total)).collect();
        for _ in parts.iter().map(|part| part.1).sum()..shares {
            parts.iter_mut().find(|(entry, given)| *given < entry.available()).unwrap().1 += 1;
        }
        parts.retain(|part| part.1 > 0);
        parts
    }

    fn take(&mut self, id: u64, shares: u64) {
        let place = self.tick();
        let entry = self.book.iter_mut().find(|entry| entry.id == id).unwrap();
        entry.left -= shares;
        if entry.in_view == shares {
            (entry.in_view, entry.place) =
                (entry.left.min(entry.order.shown().unwrap_or(0)), place);
        } else {
            entry.in_view = entry.in_view.saturating_sub(shares);
        }
        self.book.retain(|entry| entry.left > 0);
    }

    fn deal(&mut self, maker: &Entry, taker: &Entry, price: Price, quantity: u64, auction: bool) {
        let (time, aggressor, hidden) = (self.now, taker.order.side, maker.is_hidden());
        self.deals.push(Deal {
            time,
            price,
            quantity,
            aggressor,
            maker: maker.party,
            taker: taker.party,
            hidden,
            auction,
        });
    }

    fn enter(&mut self, mut entry: Entry) {
        let Order { side, price, policy, .. } = entry.order;
        let reaches = |best: &Entry| best.order.price.is_some_and(|price| entry.accepts(price));
        let would_trade =
            !self.is_in_call() && self.queue(side.opposite()).first().is_some_and(reaches);
        let would_fill = || {
            let mut entry = entry;
            self.clone().sweep(&mut entry);
            entry.left == 0
        };
        if (policy == Policy::PostOnly && would_trade)
            || (policy == Policy::FillOrKill && !would_fill())
        {
            return;
        }
        let may_rest =
            self.sweep(&mut entry) && price.is_some() && policy != Policy::ImmediateOrCancel;
        if entry.left > 0 && (may_rest || self.is_in_call()) {
            let in_view = if price.is_some() {
                entry.left.min(entry.order.shown().unwrap_or(u64::MAX))
            } else {
                0
            };
            let place = self.tick();
            self.book.push(Entry { in_view, place, arrival: place, ..entry });
        }
    }

    /// Returns whether nothing cut it short.
    fn sweep(&mut self, entry: &mut Entry) -> bool {
        let (percent, lookback, pause) = self.rules.breaker.unwrap_or((1000, 0.0, 0.0));
        let mut recent: Vec<Price> = self
            .deals
            .iter()
            .filter(|deal| deal.time + lookback >= self.now)
            .map(|deal| deal.price)
            .collect();
        if recent.is_empty() {
            recent.push(self.last_price());
        }
        let (sum, count): (i64, i64) = (recent.iter().sum(), recent.len() as i64);
        let (rule, party) = (self.rules.self_trades, entry.party);
        let is_own =
            |other: &Entry| other.party == party && party != CROWD && rule != SelfTrade::Allow;
        while entry.left > 0 && !self.is_in_call() {
            let mut queue = self.queue(entry.order.side.opposite());
            let Some(price) = queue
                .first()
                .and_then(|best| best.order.price)
                .filter(|&price| entry.accepts(price))
            else {
                break;
            };
            if is_own(&queue[0]) && rule == SelfTrade::CancelIncoming {
                return false;
            } else if is_own(&queue[0]) {
                self.reduce(queue[0].id, u64::MAX);
                continue;
            } else if 100 * (price * count - sum).abs() > percent * sum {
                self.halted_until = Some(self.now + pause);
                self.halts.push(self.now);
                return false;
            }
            if rule == SelfTrade::CancelIncoming {
                queue.truncate(queue.iter().position(is_own).unwrap_or(usize::MAX));
            }
            for own in queue.iter().filter(|other| is_own(other)) {
                if self.rules.is_pro_rata {
                    self.reduce(own.id, u64::MAX);
                }
            }
            queue.retain(|other| !is_own(other));
            for (maker, shares) in self.divide(&queue, entry.left) {
                self.deal(&maker, entry, price, shares, false);
                self.take(maker.id, shares);
                entry.left -= shares;
            }
        }
        true
    }

    fn hold_auction(&mut self) {
        let total = |side: Side, price: Price| -> i64 {
            self.book
                .iter()
                .filter(|entry| entry.order.side == side && entry.accepts(price))
                .map(|entry| entry.left as i64)
                .sum()
        };
        let volume = |price| total(Side::Buy, price).min(total(Side::Sell, price));
        let surplus = |price| total(Side::Buy, price) - total(Side::Sell, price);
        let best = PRICES.map(|price| (volume(price), -surplus(price).abs())).max().unwrap();
        let mut tied: Vec<Price> =
            PRICES.filter(|&price| (volume(price), -surplus(price).abs()) == best).collect();
        let leaves_better = |side: Side, price: Price| {
            let is_better = |entry: &Entry| {
                entry.order.side == side
                    && entry.order.price.is_some()
                    && entry.accepts(price + side.sign())
            };
            self.book.iter().any(is_better) && total(side, price + side.sign()) > best.0
        };
        tied.retain(|&price| {
            best.0 == 0 || !Side::BOTH.iter().any(|&side| leaves_better(side, price))
        });
        // One tick past the end, only market orders are left on the side that presses there.
        let is_open = |end: Price, past: Price| tied.contains(&end) && volume(past) == best.0;
        let price = if tied.iter().all(|&price| surplus(price) > 0) && !is_open(110, 111) {
            tied[tied.len() - 1]
        } else if tied.iter().all(|&price| surplus(price) < 0) && !is_open(90, 89) {
            tied[0]
        } else {
            *tied.iter().min_by_key(|price| (*price - self.last_price()).abs()).unwrap()
        };
        self.auctions.push(if best.0 > 0 {
            (self.now, Some(price), best.0, surplus(price))
        } else {
            (self.now, None, 0, 0)
        });

        // Each side's fills, share by share, with the number of the fill that each is part of.
        let [buys, sells] = Side::BOTH.map(|side| {
            let mut units = Vec::new();
            while units.len() < best.0 as usize {
                for (entry, shares) in
                    self.divide(&self.queue(side), best.0 as u64 - units.len() as u64)
                {
                    self.take(entry.id, shares);
                    units.extend(vec![(self.count, entry); shares as usize]);
                }
            }
            units
        });
        let pairs: Vec<_> = buys.into_iter().zip(sells).collect();
        for same in pairs.chunk_by(|a, b| (a.0.0, a.1.0) == (b.0.0, b.1.0)) {
            let mut parties = [same[0].0.1, same[0].1.1];
            parties.sort_by_key(|entry| entry.arrival);
            self.deal(&parties[0], &parties[1], price, same.len() as u64, true);
        }
        self.book.retain(|entry| {
            entry.order.price.is_some() && entry.order.policy != Policy::ImmediateOrCancel
        });
    }
}
