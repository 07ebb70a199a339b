//! Under every mix of rules, latencies and warm-ups, the tables agree with a book that is rebuilt from `orders`.

use std::collections::BTreeMap;

use tickwalk::prelude::*;

use crate::dice::*;
use crate::support::*;

table! {
    struct Event in "orders" as Events {
        time: f64,
        source: &'static str,
        order: i64,
        action: &'static str,
        side: Option<&'static str>,
        price: Option<i64>,
        quantity: i64,
    }
}

#[derive(Clone, Copy, Debug)]
struct Kept {
    sign: i64,
    limit: Option<i64>,
    shares: i64,
    hidden: i64,
    is_stop: bool,
}

/// All the orders that a market has, by id.
#[derive(Default)]
struct Rebuilt(BTreeMap<i64, Kept>);

impl Rebuilt {
    fn enter(&mut self, event: &Event) {
        let sign = if event.side == Some("buy") { 1 } else { -1 };
        let new = Kept { sign, limit: event.price, shares: 0, hidden: 0, is_stop: false };
        let order = self.0.entry(event.order).or_insert(new);
        match event.action {
            "open" | "submit" => order.shares = event.quantity,
            "stop" | "trigger" => order.is_stop = event.action == "stop",
            "hide" => order.hidden += event.quantity,
            "refill" => order.hidden -= event.quantity,
            "call" | "miss" => {}
            "fill" => order.shares -= event.quantity,
            _ => {
                (order.shares, order.hidden) =
                    (order.shares - event.quantity, (order.hidden - event.quantity).max(0))
            }
        }
        order.hidden = order.hidden.min(order.shares);
        if order.shares == 0 {
            self.0.remove(&event.order);
        }
    }

    fn side(&self, sign: i64) -> impl Iterator<Item = &Kept> {
        self.0.values().filter(move |order| order.sign == sign && !order.is_stop)
    }

    /// The best price, its shares, and the shares of the whole side.
    fn shown(&self, sign: i64) -> (Option<i64>, i64, i64) {
        let orders = || {
            self.side(sign)
                .filter_map(|order| Some((order.limit?, order.shares - order.hidden)))
                .filter(|order| order.1 > 0)
        };
        let best = orders().map(|order| order.0).max_by_key(|price| sign * price);
        let at_best = orders().filter(|order| Some(order.0) == best).map(|order| order.1).sum();
        (best, at_best, orders().map(|order| order.1).sum())
    }

    /// The shares of a side whose limit is better than `price` by `margin` or more.
    fn willing(&self, sign: i64, price: i64, margin: i64) -> i64 {
        let accepts =
            |order: &&Kept| order.limit.is_none_or(|limit| sign * (limit - price) >= margin);
        self.side(sign).filter(accepts).map(|order| order.shares).sum()
    }

    fn volume(&self, price: i64) -> i64 {
        self.willing(1, price, 0).min(self.willing(-1, price, 0))
    }

    /// Whether an auction at this price would leave shares whose limit is better.
    fn skips(&self, price: i64) -> bool {
        let is_better = |sign: i64| {
            self.side(sign).any(|order| order.limit.is_some_and(|limit| sign * (limit - price) > 0))
        };
        [1, -1]
            .into_iter()
            .any(|sign| is_better(sign) && self.willing(sign, price, 1) > self.volume(price))
    }
}

const PRICES: i64 = 30;

fn samples_show_the_rebuilt_book(results: &Tables, text: &str) -> usize {
    let (mut book, mut events) =
        (Rebuilt::default(), results.rows::<Event>().into_iter().peekable());
    let side = |name: &str| {
        let shares =
            ["quantity", "depth"].map(|part| results.integers("quotes", &format!("{name}_{part}")));
        let best = results.get::<Option<i64>>("quotes", name);
        move |row: usize| (best[row], shares[0][row], shares[1][row])
    };
    let (bids, asks, times) = (side("bid"), side("ask"), results.floats("quotes", "time"));
    let (last_prices, mut last) = (results.integers("quotes", "last_price"), None);
    for (row, &time) in times.iter().enumerate() {
        while let Some(event) = events.next_if(|event| event.time <= time) {
            book.enter(&event);
            last = event.price.filter(|_| event.action == "fill").or(last);
        }
        assert_eq!((bids(row), asks(row)), (book.shown(1), book.shown(-1)), "at {time} in {text}");
        assert!(last.is_none_or(|last| last == last_prices[row]), "at {time} in {text}");
    }
    times.len()
}

fn auctions_skip_no_better_order(results: &Tables, text: &str) -> usize {
    let (mut book, mut auctions) = (Rebuilt::default(), 0);
    let mut is_auction =
        results.get::<bool>("trades", "auction").into_iter().flat_map(|flag| [flag; 2]);
    // The shares that the present auction has yet to fill, on both sides.
    let mut left = 0;
    for event in results.rows::<Event>() {
        if event.action == "fill" && is_auction.next().unwrap() {
            if left == 0 {
                let (price, most) = (
                    event.price.unwrap(),
                    (1..=PRICES).map(|price| book.volume(price)).max().unwrap(),
                );
                let has_better =
                    (1..=PRICES).any(|other| book.volume(other) == most && !book.skips(other));
                assert!(
                    book.volume(price) == most && !(book.skips(price) && has_better),
                    "at {} in {text}",
                    event.time
                );
                (left, auctions) = (2 * most, auctions + 1);
            }
            left -= event.quantity;
        }
        book.enter(&event);
    }
    assert_eq!(left, 0, "{text}");
    auctions
}

/// The traders of the population `levered` send only limit orders, so each of their market orders is forced.
fn forced_orders_stop_at_zero(results: &Tables, text: &str) -> usize {
    let traders = results
        .texts("accounts", "trader")
        .into_iter()
        .zip(results.integers("accounts", "position_change"));
    let changes: BTreeMap<_, _> = traders.collect();
    let held = results
        .texts("positions", "trader")
        .into_iter()
        .zip(results.integers("positions", "position"));
    let mut positions: BTreeMap<_, _> = held
        .collect::<BTreeMap<_, _>>()
        .into_iter()
        .map(|(trader, last)| (trader, last - changes[trader]))
        .collect();
    let (mut book, mut fills) = (Rebuilt::default(), 0);
    for event in results.rows::<Event>() {
        if event.action == "fill" && event.source.starts_with("levered") {
            let (order, position) =
                (book.0[&event.order], positions.get_mut(event.source).unwrap());
            *position += order.sign * event.quantity;
            if order.limit.is_none() {
                assert!(
                    order.sign * *position <= 0,
                    "{} has {position} at {} in {text}",
                    event.source,
                    event.time
                );
                fills += 1;
            }
        }
        book.enter(&event);
    }
    fills
}

/// Without `Auctions`, every call is a halt.
fn halts_are_listed(results: &Tables, text: &str) -> usize {
    let (starts, ends) = (results.floats("halts", "start"), results.floats("halts", "end"));
    let is_listed = |time: f64| {
        starts.iter().zip(&ends).any(|(&start, &end)| start <= time && time <= end + 1e-9)
    };
    let calls = results
        .rows::<Event>()
        .into_iter()
        .filter(|event| event.action == "call")
        .map(|event| event.time);
    let times: Vec<_> = calls.chain(results.floats("auctions", "time")).collect();
    times.iter().for_each(|&time| assert!(is_listed(time), "at {time} in {text}"));
    starts.iter().filter(|&&start| start < 0.0).count()
}

#[test]
fn random_mixes_of_rules_agree_with_their_orders() {
    let (mut dice, mut counts) = (Dice(Stream::from_seed(3)), [0; 4]);
    for seed in 0..cases(800) {
        let levered = "NoiseTraders(traders: (name: \"levered\", count: 4, rate: %r, latency: %s, %c), window: %n, size: %s), ";
        let others = [
            EXTRAS[2],
            "Chaos(traders: %t, unseen: %b)",
            "MarketMaker(traders: %t, max_position: %n)",
            "MarketOrders(rate: %r, size: %s)",
        ];
        let rules = [
            "SpeedBump(%h)",
            "Auctions(%a)",
            "CircuitBreaker(band: 0.02, lookback: %z, pause: %n)",
            "ProRata()",
            "Fees(taker: %z, maker_share: 0.01, minimum: %z)",
            "Margin(leverage: %r, every: %r, populations: [\"levered\"])",
        ];
        let plugins = dice.one(&FLOWS[..3])
            + ", "
            + &dice.one(&[levered])
            + &dice.some(&others, 0.4)
            + &dice.one(&CLOCKS)
            + &dice.some(&rules, 0.5);
        let warm_up = dice.one(&[
            "",
            "warm_up: (time: %n),",
            "warm_up: (time: %r),",
            "warm_up: (events: %n),",
            "warm_up: (trades: %n, time: 40),",
        ]);
        // Calls and orders at set times need a warm-up of a known length.
        let warm_up = if plugins.contains("calls") || plugins.contains("Scripted") {
            dice.one(&["", "warm_up: (time: %r),"])
        } else {
            warm_up
        };
        let text = format!(
            "Scenario(seed: {seed}, markets: [Market(max_price: {PRICES})], {warm_up} stop: (time: 30, events: 1e5),
                plugins: [{plugins} Orders(), Trades(), Accounts(), Positions(every: 30), Quotes(every: {})])",
            dice.one(&["0.05", "0.4", "1"])
        );
        // That law has bursts of billions of events.
        let text = text.replace("Weibull(shape: 0.05)", "Weibull(shape: 0.4)");
        let results = run_text(&text);
        if results.floats("runs", "time") != [30.0] {
            continue;
        }
        counts[0] += samples_show_the_rebuilt_book(&results, &text);
        counts[1] += auctions_skip_no_better_order(&results, &text);
        counts[2] += forced_orders_stop_at_zero(&results, &text);
        if text.contains("CircuitBreaker") && !text.contains("Auctions") {
            counts[3] += halts_are_listed(&results, &text);
        }
    }
    // Samples, auctions, forced fills, and halts from the warm-up.
    assert!(
        counts.iter().zip([10_000, 1000, 300, 10]).all(|(&count, least)| count >= least),
        "{counts:?}"
    );
}
