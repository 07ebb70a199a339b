//! What each kind of trader decides, by the rules of its plugin.

use std::hint::select_unpredictable;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Exp1, StandardNormal};

use super::account::Account;
use super::agenda::{Agenda, Request};
use super::book::{BUY, NO_RANK, OrderId, RANKS, SELL, mirror};
use super::exchange::{Exchange, Snapshot};
use super::{CROWD, MAKERS, MAX_PRICE, MIXED_TRADERS, NOISE_TRADERS, OPENING_PRICE};

/// No order expires sooner than this after it reaches the market.
pub const SHORTEST_REST: f64 = 20.0;
const SHORTEST_HORIZON: f64 = 50.0;
const WINDOW: i32 = 10;
const NOISE_SD: f64 = 0.003;
const VOLATILITY: f64 = 0.0003;
const SKEW: f64 = 0.2;
const QUOTE_SIZE: i32 = 5;
const MAX_POSITION: i32 = 50;

pub struct Traders {
    mixed: Vec<Mixed>,
    makers: [Maker; MAKERS],
    fundamental: Fundamental,
}

struct Mixed {
    fundamentalist: f64,
    chartist: f64,
    noise: f64,
    horizon: f64,
    margin: f64,
    /// The time of its last look, and its moving average of the log price.
    average: Option<(f64, f64)>,
}

struct Maker {
    half_spread: f64,
    quotes: [Option<OrderId>; 2],
}

/// A Brownian motion, drawn only when someone looks.
struct Fundamental {
    log_value: f64,
    time: f64,
}

impl Traders {
    /// Also returns their accounts.
    pub fn draw(rng: &mut Xoshiro256PlusPlus) -> (Traders, Vec<Account>) {
        let mut latency = || 0.2 * (0.5 * normal(rng)).exp();
        let mut accounts: Vec<_> = (0..CROWD).map(|_| Account::new(latency(), latency())).collect();
        accounts.resize_with(CROWD + MAKERS, || Account::new(0.01, 0.02));
        assert!(accounts.iter().all(|own| own.to_market + SHORTEST_REST < SHORTEST_HORIZON));
        let traders = Traders {
            mixed: (0..MIXED_TRADERS).map(|_| Mixed::draw(rng)).collect(),
            makers: std::array::from_fn(|_| Maker {
                half_spread: rng.random_range(3.0..6.0),
                quotes: [None; 2],
            }),
            fundamental: Fundamental { log_value: f64::from(OPENING_PRICE).ln(), time: 0.0 },
        };
        (traders, accounts)
    }

    #[inline(always)]
    pub fn wake_crowd(
        &mut self,
        trader: usize,
        now: f64,
        exchange: &mut Exchange,
        agenda: &mut Agenda,
        rng: &mut Xoshiro256PlusPlus,
    ) {
        exchange.accounts[trader].read_reports(now);
        let mid = exchange.seen::<16>(now, exchange.accounts[trader].from_market).mid_or_last();
        let (side, price, quantity, expiry) = if trader < NOISE_TRADERS {
            let side = usize::from(rng.random::<bool>());
            (side, mid + f64::from(rng.random_range(-WINDOW..=WINDOW)), 1, f64::INFINITY)
        } else {
            let mixed = &mut self.mixed[trader - NOISE_TRADERS];
            let (side, price) = mixed.limit(now, mid, self.fundamental.log_at(now, rng), rng);
            (side, price, rng.random_range(1..=10), now + mixed.horizon)
        };
        let order = exchange.book.create(trader, side, passive_rank(side, price), quantity);
        let account = &mut exchange.accounts[trader];
        agenda.outbox.extend(account.open_orders.iter().map(|old| Request::Cancel(old.id)));
        agenda.outbox.push(Request::Limit { id: order.id, expiry });
        account.open_orders.push(order);
        agenda.send(now + account.to_market);
    }

    pub fn wake_maker(
        &mut self,
        trader: usize,
        now: f64,
        exchange: &mut Exchange,
        agenda: &mut Agenda,
    ) {
        let latency = exchange.accounts[trader].from_market;
        let others = [BUY, SELL].map(|side| exchange.best_of_others(trader, side, now, latency));
        let seen = Snapshot { ranks: others, ..exchange.seen::<4>(now, latency) };
        let (maker, account) = (&mut self.makers[trader - CROWD], &mut exchange.accounts[trader]);
        account.read_reports(now);
        let position = account.known.shares as i32;
        let centre = seen.mid_or_last() - SKEW * f64::from(position);
        let open = maker.quotes.map(|id| account.open_order(id?));
        // The side that retreats goes first, so that the other does not run into it.
        let is_falling = open[BUY].is_some_and(|bid| f64::from(RANKS - bid.rank) >= centre);
        let first = if is_falling { BUY } else { SELL };
        for side in [first, first ^ 1] {
            let sign = 1 - 2 * side as i32;
            let mut rank = passive_rank(side, centre - f64::from(sign) * maker.half_spread);
            if others[side ^ 1] != NO_RANK {
                // One tick behind the opposite quote is the nearest that would not be rejected.
                rank = rank.max(RANKS - others[side ^ 1] + 1);
            }
            let room = (MAX_POSITION - sign * position).max(0);
            if open[side].map_or(room == 0, |old| old.rank == rank && old.quantity <= room) {
                continue;
            }
            let old = open[side].map(|old| old.id);
            if room == 0 {
                maker.quotes[side] = None;
                agenda.outbox.extend(old.map(Request::Cancel));
                continue;
            }
            let order = exchange.book.create(trader, side, rank, QUOTE_SIZE.min(room));
            account.open_orders.push(order);
            maker.quotes[side] = Some(order.id);
            agenda.outbox.push(Request::Quote { id: order.id, old });
        }
        agenda.send(now + account.to_market);
    }
}

impl Mixed {
    fn draw(rng: &mut Xoshiro256PlusPlus) -> Mixed {
        let [fundamentalist, chartist, noise] =
            [0.6, 0.2, 1.0].map(|mean| mean * rng.sample::<f64, _>(Exp1));
        let total = fundamentalist + chartist + noise;
        Mixed {
            fundamentalist: fundamentalist / total,
            chartist: chartist / total,
            noise: noise / total,
            horizon: rng.random_range(SHORTEST_HORIZON..200.0),
            margin: rng.random_range(0.0..0.002),
            average: None,
        }
    }

    /// The side that its forecast favours, and the worst price that it will accept.
    #[inline(always)]
    fn limit(
        &mut self,
        now: f64,
        mid: f64,
        log_value: f64,
        rng: &mut Xoshiro256PlusPlus,
    ) -> (usize, f64) {
        let log_price = mid.ln();
        let (looked, average) = self.average.unwrap_or((now, log_price));
        let trend = log_price - average;
        self.average = Some((now, log_price - trend * ((looked - now) / self.horizon).exp()));
        let forecast = self.fundamentalist * (log_value - log_price)
            + self.chartist * trend
            + self.noise * NOISE_SD * normal(rng);
        let side = if forecast.is_sign_positive() { BUY } else { SELL };
        (side, mid * forecast.exp() * (1.0 - self.margin.copysign(forecast)))
    }
}

impl Fundamental {
    #[inline(always)]
    fn log_at(&mut self, now: f64, rng: &mut Xoshiro256PlusPlus) -> f64 {
        let elapsed = now - std::mem::replace(&mut self.time, now);
        self.log_value += VOLATILITY * elapsed.sqrt() * normal(rng);
        self.log_value
    }
}

#[inline(always)]
fn normal(rng: &mut Xoshiro256PlusPlus) -> f64 {
    rng.sample(StandardNormal)
}

/// The rank of a price that is rounded down for a buyer, and up for a seller. It needs no slack for
/// rounding errors, since each price here is either exact or drawn from a continuous law.
#[inline(always)]
fn passive_rank(side: usize, price: f64) -> i32 {
    // A cast is quicker than `floor` and `ceil`, which are calls on a plain x86-64 target.
    let down = price as i32;
    let up = down.saturating_add(i32::from(f64::from(down) < price));
    mirror(side, select_unpredictable(side == BUY, down, up).clamp(1, MAX_PRICE))
}
