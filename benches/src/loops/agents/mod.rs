//! Noise traders, mixed traders and market makers, all with latency.
//!
//! Orders have ids and owners, queue in time and expire. Each trader sees the market as it was one
//! latency ago, and has both the account that the exchange has settled and the one that it knows.
//!
//! The loop knows the three strategies, but its market would serve others: a trader may have any number of
//! orders, and any latency. It does not use the facts that here each has one order on a side, and that the makers
//! share a latency.

mod account;
mod agenda;
mod book;
mod exchange;
mod feed;
mod traders;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use agenda::{Agenda, Step};
use exchange::Exchange;
use traders::Traders;

/// The market of the model that [`run`] simulates.
pub const MARKET: &str = "Market(min_price: 1, max_price: 100000, opening_price: 10000)";
/// The plugins of that model, without the brackets of their list.
pub const SCENARIO_PLUGINS: &str = "
    NoiseTraders(
        traders: (count: 600, rate: 0.02, latency: LogNormal(sigma: 0.5, scale: 0.2)),
        window: 10,
    ),
    MixedTraders(
        traders: (count: 396, rate: 0.02, latency: LogNormal(sigma: 0.5, scale: 0.2)),
        fundamentalist: Exponential(scale: 0.6),
        chartist: Exponential(scale: 0.2),
        noise: Exponential(),
        noise_sd: 0.003,
        horizon: Uniform(min: 50, max: 200),
        margin: Uniform(min: 0, max: 0.002),
        size: Integers(min: 1, max: 10),
        fundamental: (volatility: 0.0003, record: false),
    ),
    MarketMaker(
        traders: (count: 4, rate: 1, latency: (to_market: 0.01, from_market: 0.02)),
        half_spread: Uniform(min: 3, max: 6),
        skew: 0.2,
        size: 5,
        max_position: 50,
    )";

const MAX_PRICE: i32 = 100_000;
const OPENING_PRICE: i32 = 10_000;
const NOISE_TRADERS: usize = 600;
const MIXED_TRADERS: usize = 396;
/// All but the market makers. Traders are numbered from the noise traders to the makers.
const CROWD: usize = NOISE_TRADERS + MIXED_TRADERS;
const MAKERS: usize = 4;
const CROWD_RATE: f64 = 0.02;
/// A maker wakes this many times as often as a trader of the crowd.
const MAKER_PACE: usize = 50;

/// Returns the time that `events` events took, and their trades. An event is a trader's waking on
/// its Poisson clock.
pub fn run(events: u64) -> (f64, u64) {
    // Every rate is a multiple of the crowd's, so one whole number picks who wakes.
    const LOTS: usize = CROWD + MAKERS * MAKER_PACE;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut traders, accounts) = Traders::draw(&mut rng);
    let (mut exchange, mut agenda) = (Exchange::new(accounts), Agenda::default());
    let (mut now, mut listed_until) = (0.0, 0.0);
    for _ in 0..events {
        now += rng.sample::<f64, _>(Exp1) * (1.0 / (CROWD_RATE * LOTS as f64));
        let lot = rng.random_range(0..LOTS as u32) as usize;
        if now >= listed_until {
            listed_until = now + traders::SHORTEST_REST;
            exchange.hand_over_expiries(listed_until, &mut agenda);
        }
        while let Some((time, step)) = agenda.next_by(now) {
            match step {
                Step::Requests(place) => exchange.receive(time, place as usize, &mut agenda),
                Step::Expiry(id) => exchange.expire(time, id),
                Step::Fill(maker) => {
                    traders.wake_maker(maker as usize, time, &mut exchange, &mut agenda)
                }
            }
        }
        if lot < CROWD {
            traders.wake_crowd(lot, now, &mut exchange, &mut agenda, &mut rng);
        } else {
            traders.wake_maker(CROWD + lot % MAKERS, now, &mut exchange, &mut agenda);
        }
    }
    let settled = || exchange.accounts.iter().map(|account| account.settled);
    assert_eq!(settled().map(|balance| balance.cash).sum::<i64>(), 0, "cash is conserved");
    assert_eq!(settled().map(|balance| balance.shares).sum::<i64>(), 0, "shares are conserved");
    (now, exchange.trades)
}
