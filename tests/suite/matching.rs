//! The book with every rule and kind of order, against its naive twin.

use std::sync::Arc;

use tickwalk::engine::SelfTrade;
use tickwalk::prelude::*;

use crate::naive_market::{CROWD, Deal, Entry, Naive, Rules};
use crate::support::*;

const NAMES: [&str; 4] = ["a", "b", "c", "crowd"];
const STEPS: usize = 240;
const END: f64 = STEPS as f64 - 0.5;

#[derive(Clone, Copy, Debug)]
enum Request {
    Submit(Order, Option<f64>),
    Replace(u64, Order),
    Reduce(u64, u64),
}

/// One request for each whole time. Where it `is_plain`, the first half has no stops or unseen shares.
fn stream(rng: &mut Stream, is_plain: bool) -> Vec<(usize, Request)> {
    let (mut sent, width, most) = (0u64, rng.between(1, 11), [1, 4, 30][rng.random_range(0..3)]);
    let market_share = [0.05, 0.2, 0.6][rng.random_range(0..3)];
    let request = |step| {
        let (side, shares) = (
            Side::BOTH[rng.random_range(0..2)],
            rng.random_range(1..=most) * u64::from(rng.random_bool(0.99)),
        );
        let policy = [Policy::ImmediateOrCancel, Policy::FillOrKill, Policy::PostOnly]
            .get(rng.random_range(0..14))
            .copied();
        let mut order = Order::limit(side, 100 + rng.between(-width, width), shares)
            .with(policy.unwrap_or(Policy::Rest));
        if rng.random_bool(market_share) {
            order = Order::market(side, shares).with(if policy == Some(Policy::FillOrKill) {
                Policy::FillOrKill
            } else {
                Policy::ImmediateOrCancel
            });
        }
        if !is_plain || step > STEPS / 2 {
            order =
                if rng.random_bool(0.3) { order.showing(rng.random_range(0..4)) } else { order };
            order = if rng.random_bool(0.2) {
                order.with_stop(100 + rng.between(-width, width))
            } else {
                order
            };
        }
        let old = sent.saturating_sub(rng.random_range(0..12));
        let request = match rng.random_range(0..12) {
            0 => Request::Reduce(old, u64::MAX),
            1 => Request::Reduce(old, shares),
            2 => Request::Replace(old, order),
            3 | 4 => Request::Submit(order, Some(rng.between(1, 20) as f64)),
            _ => Request::Submit(order, None),
        };
        sent += u64::from(!matches!(request, Request::Reduce(..)));
        (rng.random_range(0..4), request)
    };
    (0..STEPS).map(request).collect()
}

#[derive(Clone)]
struct Sender(Arc<Vec<(usize, Request)>>);

impl Trader for Sender {
    fn wake(&mut self, turn: &mut Turn) {
        match self.0[turn.now() as usize].1 {
            Request::Submit(order, None) => _ = turn.submit(order),
            Request::Submit(order, Some(lifetime)) => _ = turn.submit_for(order, lifetime),
            Request::Replace(old, order) => _ = turn.replace(OrderId(old), order),
            Request::Reduce(id, by) => turn.reduce(OrderId(id), by),
        }
    }
}

fn senders(requests: &[(usize, Request)]) -> Registry {
    let sender = Sender(Arc::new(requests.to_vec()));
    with_custom(move |model| {
        for (party, name) in NAMES.into_iter().enumerate() {
            let clock = Clock::at_each(
                (0..STEPS).filter(|&step| sender.0[step].0 == party).map(|step| step as f64),
            );
            let mut sender = sender.clone();
            if party == CROWD {
                model.source(name, clock, move |turn| sender.wake(turn));
            } else {
                model.traders(name, &Population::default().with_clock(clock), move |_, _| {
                    sender.clone()
                });
            }
        }
    })
}

/// Whole times throughout, but for the ends of halts, which so never tie with a call's edge.
fn rules(rng: &mut Stream, is_plain: bool) -> (Rules, String) {
    let mut has = |chance| !is_plain && rng.random_bool(chance);
    let (is_pro_rata, has_breaker, has_calls, is_batched, has_fees) =
        (has(0.5), has(0.5), has(0.6), has(0.3), has(0.5));
    let (period, breaker) = (
        rng.between(6, 40) as f64,
        (rng.between(1, 4), rng.between(0, 30) as f64, rng.between(0, 9) as f64 + 1.0 / 64.0),
    );
    let (from, to) = if is_batched { (0.0, period) } else { (1.0, (0.5 * period).round()) };
    let days = (0..STEPS).filter(|_| has_calls).map(|day| day as f64 * period);
    let rules = Rules {
        self_trades: [SelfTrade::CancelResting, SelfTrade::CancelIncoming, SelfTrade::Allow]
            [rng.random_range(0..3)],
        is_pro_rata,
        breaker: has_breaker.then_some(breaker),
        calls: days.map(|day| (day + from, day + to)).collect(),
    };
    let plugins = [
        (is_pro_rata, "ProRata,".into()),
        (has_fees, "Fees(maker: -0.25, taker: 0.75),".into()),
        (
            has_breaker,
            format!(
                "CircuitBreaker(band: 0.0{}, lookback: {}, pause: {}),",
                breaker.0, breaker.1, breaker.2
            ),
        ),
        (has_calls && is_batched, format!("Auctions(every: {period}),")),
        (
            has_calls && !is_batched,
            format!("Auctions(calls: [(from: {from}, to: {to})], period: {period}),"),
        ),
    ];
    (
        rules,
        plugins.into_iter().filter(|plugin| plugin.0).map(|plugin: (_, String)| plugin.1).collect(),
    )
}

/// Returns the twin at the end, and the time, side, price and shares of each level after each request.
fn play(
    rules: Rules,
    requests: &[(usize, Request)],
) -> (Naive, Vec<(f64, &'static str, Price, i64)>) {
    let (mut twin, mut id, mut levels) = (Naive::new(rules), 0, Vec::new());
    for (step, &(party, request)) in requests.iter().enumerate() {
        let now = step as f64;
        twin.advance(now);
        id += u64::from(!matches!(request, Request::Reduce(..)));
        match request {
            Request::Submit(order, lifetime) => {
                twin.submit(Entry::new(id, party, order, now + lifetime.unwrap_or(1e9)))
            }
            Request::Replace(old, order) if twin.reduce(old, u64::MAX) => {
                twin.submit(Entry::new(id, party, order, 1e9))
            }
            Request::Replace(..) => {}
            Request::Reduce(id, by) => _ = twin.reduce(id, by),
        }
        for side in Side::BOTH {
            levels.extend(
                twin.levels(side)
                    .into_iter()
                    .map(|(price, shares)| (now, side.name(), price, shares)),
            );
        }
        while let Some(end) = twin.halted_until.filter(|&end| end < (now + 1.0).min(END)) {
            twin.advance(end);
        }
    }
    (twin, levels)
}

fn deals(results: &Tables) -> Vec<Deal> {
    let party = |column| {
        results
            .texts("trades", column)
            .into_iter()
            .map(|name| NAMES.iter().position(|known| *known == name).unwrap())
    };
    let (time, aggressor) =
        (results.floats("trades", "time"), results.texts("trades", "aggressor"));
    let [price, quantity] = ["price", "quantity"].map(|column| results.integers("trades", column));
    let [hidden, auction] =
        ["hidden", "auction"].map(|column| results.get::<bool>("trades", column));
    let deal = |(row, (buyer, seller)): (usize, (usize, usize))| {
        let (aggressor, taker, maker) = if aggressor[row] == "buy" {
            (Side::Buy, buyer, seller)
        } else {
            (Side::Sell, seller, buyer)
        };
        Deal {
            time: time[row],
            price: price[row],
            quantity: quantity[row] as u64,
            aggressor,
            maker,
            taker,
            hidden: hidden[row],
            auction: auction[row],
        }
    };
    party("buyer").zip(party("seller")).enumerate().map(deal).collect()
}

#[track_caller]
fn assert_same<T: PartialEq + std::fmt::Debug>(found: &[T], expected: &[T], case: &str) {
    let row = found.iter().zip(expected).take_while(|pair| pair.0 == pair.1).count();
    assert_eq!(found.get(row), expected.get(row), "row {row} of {case}");
}

fn assert_accounts(results: &Tables, deals: &[Deal], has_fees: bool) {
    let mut expected = [(0, 0, 0.0); 4];
    for deal in deals {
        for (party, side, fee) in
            [(deal.taker, deal.aggressor, 0.75), (deal.maker, deal.aggressor.opposite(), -0.25)]
        {
            let (shares, (cash, position, fees)) =
                (deal.quantity as i64 * side.sign(), expected[party]);
            expected[party] = (
                cash - shares * deal.price,
                position + shares,
                fees + f64::from(has_fees) * fee * deal.quantity as f64,
            );
        }
    }
    let [cash, position] =
        ["cash_change", "position_change"].map(|column| results.integers("accounts", column));
    let [fees, profit] = ["fees", "profit"].map(|column| results.floats("accounts", column));
    for (row, name) in results.texts("accounts", "trader").into_iter().enumerate() {
        assert_eq!(
            (cash[row], position[row], fees[row]),
            expected[NAMES.iter().position(|known| *known == name).unwrap()]
        );
    }
    assert_eq!(
        (cash.iter().sum(), position.iter().sum(), fees.iter().chain(&profit).sum()),
        (0, 0, 0.0)
    );
    // The traders' own accounts are kept apart from that table, from the news that they get.
    let last = deals.last().map_or(100, |deal| deal.price);
    let wealth = expected.map(|(cash, position, fees)| (cash + position * last) as f64 - fees);
    assert_eq!(results.floats("positions", "wealth")[3..], wealth[..3]);
}

#[test]
fn every_rule_and_kind_of_order_equals_a_naive_twin() {
    let mut seen = [0; 4];
    for seed in 0..1200 {
        let (rng, is_plain) = (&mut Stream::from_seed(seed), seed % 8 == 0);
        let ((rules, plugins), requests) = (rules(rng, is_plain), stream(rng, is_plain));

        let text = format!(
            "Scenario(markets: [Market(min_price: 90, max_price: 110, self_trades: {:?})], stop: (time: {END}),
            plugins: [{plugins} Custom, Trades, Accounts, Positions(every: {END}), Depth(every: 1, levels: 30)])",
            rules.self_trades
        );
        let (registry, case) = (senders(&requests), format!("seed {seed}: {text}"));
        let (results, (twin, levels)) =
            (tickwalk::testing::run(&registry, &text), play(rules, &requests));
        assert_same(&deals(&results), &twin.deals, &case);
        let [prices, shares] =
            ["price", "quantity"].map(|column| results.integers("depth", column));
        let rows = results
            .floats("depth", "time")
            .into_iter()
            .zip(results.texts("depth", "side"))
            .enumerate();
        assert_same(
            &rows
                .map(|(row, (time, side))| (time, side, prices[row], shares[row]))
                .collect::<Vec<_>>(),
            &levels,
            &case,
        );
        if plugins.contains("Auctions") || plugins.contains("Breaker") {
            let [quantity, surplus] =
                ["quantity", "surplus"].map(|column| results.integers("auctions", column));
            let rows = results
                .floats("auctions", "time")
                .into_iter()
                .zip(results.get("auctions", "price"))
                .enumerate();
            assert_same(
                &rows
                    .map(|(row, (time, price))| (time, price, quantity[row], surplus[row]))
                    .collect::<Vec<_>>(),
                &twin.auctions,
                &case,
            );
        }
        if plugins.contains("Breaker") {
            assert_same(&results.floats("halts", "start"), &twin.halts, &case);
        }
        assert_accounts(&results, &twin.deals, plugins.contains("Fees"));
        if seed % 20 < 2 {
            tickwalk::testing::check(
                &registry,
                &text.replace(
                    "stop: (time",
                    &format!("warm_up: (time: {}), stop: (time", seed % 90),
                ),
            );
        }
        let counts = [
            twin.deals.len(),
            twin.deals.iter().filter(|deal| deal.hidden).count(),
            twin.auctions.len(),
            twin.halts.len(),
        ];
        seen = std::array::from_fn(|kind| seen[kind] + counts[kind]);
    }
    assert!(seen.iter().all(|&count| count > 1000), "{seen:?}");
}
