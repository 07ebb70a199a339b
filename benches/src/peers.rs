//! Other simulators on the same work, each in its fastest set-up.

use std::hint::black_box;

use bourse_book::types::Side as TheirSide;
use bourse_de::agents::{Agent, RandomAgents};
use rand_xoshiro::rand_core::SeedableRng;
use rebop::gillespie::{Gillespie, Rate as Reaction};
use tickwalk::Runner;
use tickwalk::prelude::*;
use tickwalk_book::{Book, Owner, SelfTrade};

use crate::measure::{Row, cpu, run_with};

const REQUESTS: usize = 1_000_000;

#[derive(Clone, Copy)]
enum Request {
    Submit(Order),
    /// The order with this number, counting submissions from 0.
    Cancel(u64),
}

/// The price, the shares, and the numbers of the two orders.
type Trade = (Price, Quantity, u64, u64);

fn our_trades(requests: &[Request]) -> Vec<Trade> {
    let (mut book, mut trades, mut next) = (Book::default(), Vec::new(), 0);
    for &request in requests {
        match request {
            Request::Cancel(order) => _ = book.cancel(OrderId(order)),
            Request::Submit(order) => {
                book.submit(OrderId(next), Owner(0), order, SelfTrade::Allow, |met| {
                    trades.push((met.resting.price, met.traded, next, met.resting.id.0))
                });
                next += 1;
            }
        }
    }
    trades
}

fn their_book(requests: &[Request]) -> bourse_book::OrderBook {
    let mut book = bourse_book::OrderBook::new(0, 1, true);
    for (time, &request) in (0..).zip(requests) {
        // Orders with one price and one time would overwrite each other.
        book.set_time(time);
        match request {
            Request::Cancel(order) => book.cancel_order(order as usize),
            Request::Submit(Order { side, price, quantity, .. }) => {
                let side = if side == Side::Buy { TheirSide::Bid } else { TheirSide::Ask };
                book.create_and_place_order(
                    side,
                    quantity as u32,
                    0,
                    price.map(|price| price as u32),
                )
                .expect("the tick is 1");
            }
        }
    }
    book
}

/// Records what `next` asks of a live book.
fn record(mut next: impl FnMut(&mut Stream, &mut Book, Side) -> Option<Request>) -> Vec<Request> {
    let (mut rng, mut book, mut requests, mut id) =
        (Stream::from_seed(1), Book::default(), Vec::new(), 0);
    while requests.len() < REQUESTS {
        let side = Side::BOTH[rng.random_range(0..2)];
        let Some(request) = next(&mut rng, &mut book, side) else { continue };
        match request {
            Request::Cancel(order) => _ = book.cancel(OrderId(order)),
            Request::Submit(order) => {
                book.submit(OrderId(id), Owner(0), order, SelfTrade::Allow, |_| {});
                id += 1;
            }
        }
        requests.push(request);
    }
    requests
}

fn behind(rng: &mut Stream, book: &Book, side: Side, window: Price) -> Price {
    book.best(side.opposite()).unwrap_or(1_000_000) - side.sign() * rng.between(1, window)
}

pub fn books() -> Vec<Row> {
    let unit = record(|rng, book, side| match rng.random_bool(0.3 / 1.3) {
        true => Some(Request::Submit(Order::limit(side, behind(rng, book, side, 5), 1))),
        false => book.best(side.opposite()).map(|_| Request::Submit(Order::market(side, 1))),
    });
    // The book is first filled with 10,000 orders, as that mix alone would leave it shallow.
    let deep = record(|rng, book, side| {
        match if book.resting_orders() < 10_000 { 0 } else { rng.random_range(0..10) } {
            0..5 => Some(Request::Submit(Order::limit(
                side,
                behind(rng, book, side, 200),
                rng.random_range(1..=10),
            ))),
            5 => Some(Request::Submit(Order::market(side, rng.random_range(1..=10)))),
            _ => book
                .nth(rng.random_range(0..book.resting_orders()))
                .map(|order| Request::Cancel(order.id.0)),
        }
    });
    let row = |(work, requests): (&str, Vec<Request>)| {
        let book = their_book(&requests);
        let theirs = book.get_trades().iter().map(|t| {
            (t.price.into(), t.vol.into(), t.active_order_id as u64, t.passive_order_id as u64)
        });
        assert!(theirs.eq(our_trades(&requests)), "the two books make other trades");
        let [ours, theirs] = cpu([&|| counted(our_trades(&requests), REQUESTS), &|| {
            counted(their_book(&requests), REQUESTS)
        }]);
        Row::speed_up(work, "request", ours, ("`bourse-book`", theirs), 3.0)
    };
    [("A recorded stream of unit orders", unit), ("A deep book, with cancels and sizes", deep)]
        .map(row)
        .into()
}

fn counted<T>(outcome: T, units: usize) -> u64 {
    black_box(outcome);
    units as u64
}

/// Two queues that are only counters. Members arrive at rate 3, and each leaves at rate 1.
#[derive(Deserialize)]
struct Queues;

impl Plugin for Queues {
    const NAME: &str = "Queues";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        for name in ["first", "second"] {
            let size = model.shared(name, |_, _| 0_i32);
            model.source(&format!("{name}_birth"), Clock::poisson(3.0), move |turn| {
                *turn.shared(size) += 1
            });
            model.source(
                &format!("{name}_death"),
                Clock::following(move |market| f64::from(*market.shared(size))),
                move |turn| *turn.shared(size) -= 1,
            );
        }
        Ok(())
    }
}

/// `bourse-de`'s random agent: it cancels its order if that still rests, and otherwise sends one.
#[derive(Deserialize)]
struct RandomTraders;

impl Trader for RandomTraders {
    fn wake(&mut self, turn: &mut Turn) {
        if let Some(order) = turn.account().open_orders().first() {
            return turn.cancel(order.id);
        }
        let rng = turn.rng();
        let order = Order::limit(
            Side::BOTH[rng.between(0, 1) as usize],
            rng.between(10, 99),
            rng.between(20, 29) as Quantity,
        );
        turn.submit(order);
    }
}

impl Plugin for RandomTraders {
    const NAME: &str = "RandomTraders";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        model.traders("random", &Population::new(100, 1.0), |_, _| RandomTraders);
        Ok(())
    }
}

pub fn simulators() -> Vec<Row> {
    const EVENTS: usize = 4_000_000;
    let runner =
        Runner::new(tickwalk::registry().with::<Queues>().with::<RandomTraders>()).threads(1);
    let run = |plugin: &str| {
        let scenario = format!(
            "Scenario(seed: 1, markets: [Market(max_price: 100)], plugins: [{plugin}], stop: (events: {EVENTS}))"
        );
        run_with(&runner, &scenario).manifest().totals.events
    };
    let rebop = |sparse: bool| {
        let mut system = Gillespie::new_with_seed([0, 0], sparse, 1);
        for [first, second] in [[1, 0], [0, 1]] {
            system.add_reaction(Reaction::lma(3.0, [0, 0]), [first, second]);
            system
                .add_reaction(Reaction::lma(1.0, [first as u32, second as u32]), [-first, -second]);
        }
        system.advance_n_reactions(EVENTS);
        counted(system.get_time(), EVENTS)
    };
    let [queues, dense, sparse] = cpu([&|| run("Queues"), &|| rebop(false), &|| rebop(true)]);
    // With every agent active at every step, it wastes no draws.
    let bourse = || {
        let (mut market, mut agents) = (
            bourse_de::Env::new(0, 1, 1000, true),
            RandomAgents::new(100, (10, 100), (20, 30), 1, 1.0),
        );
        let mut rng = rand_xoshiro::Xoroshiro128StarStar::seed_from_u64(1);
        for _ in 0..EVENTS / 400 {
            agents.update(&mut market, &mut rng);
            market.step(&mut rng);
        }
        counted(market, EVENTS / 4)
    };
    let [traders, theirs] = cpu([&|| run("RandomTraders"), &bourse]);
    vec![
        Row::speed_up(
            "The scheduler on two birth-death queues",
            "event",
            queues,
            ("`rebop`", dense.min(sparse)),
            1.0,
        ),
        Row::speed_up("100 random traders", "request", traders, ("`bourse-de`", theirs), 3.0),
    ]
}
