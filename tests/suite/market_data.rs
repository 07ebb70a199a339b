//! All that a trader with latency sees is the market's recorded past.

use std::collections::BTreeMap;

use tickwalk::engine::intern;
use tickwalk::prelude::*;

use crate::dice::*;
use crate::support::*;

const LATENCY: f64 = 0.75;

table! {
    /// `view` is all that it sees but the tape and the queue.
    struct Sight in "sights" as Events { time: f64, is_late: bool, view: &'static str, order: i64, ahead: Option<i64> }
}

table! {
    struct Heard in "heard" as Events { time: f64, made: f64, price: i64, quantity: i64, aggressor: &'static str }
}

#[derive(Clone)]
struct Watcher {
    is_late: bool,
    tables: (TableId<Sight>, TableId<Heard>),
}

impl Trader for Watcher {
    fn wake(&mut self, turn: &mut Turn) {
        let (time, is_late) = (turn.now(), self.is_late);
        let view = intern(&format!("{:?}", (turn.volume(), turn.indicative(), turn.value())));
        let orders = turn.account().open_orders().to_vec();
        for order in orders.iter().map(|order| order.id).chain([OrderId(0)]) {
            let ahead = turn.ahead(order).map(|shares| shares as i64);
            turn.record(self.tables.0, Sight { time, is_late, view, order: order.0 as i64, ahead });
        }
        if is_late {
            for trade in turn.trades().to_vec() {
                let (price, quantity, aggressor) =
                    (trade.price, trade.quantity as i64, trade.aggressor.name());
                turn.record(
                    self.tables.1,
                    Heard { time, made: trade.time, price, quantity, aggressor },
                );
            }
            let (side, depth) =
                (Side::BOTH[turn.rng().random_range(0..2)], turn.rng().between(0, 2));
            turn.submit_for(
                Order::limit(side, turn.market().last_price() - side.sign() * depth, 3),
                4.1,
            );
        }
    }
}

/// Each side's shown orders in order of arrival, by the table `orders`, with their prices and shares.
#[derive(Default)]
struct Queues {
    shown: Vec<(i64, (&'static str, i64), i64)>,
    /// The shares of each order that are hidden or wait for a stop.
    unseen: BTreeMap<i64, i64>,
}

impl Queues {
    fn enter(
        &mut self,
        order: i64,
        action: &str,
        level: Option<(&'static str, i64)>,
        quantity: i64,
    ) {
        let place = self.shown.iter().position(|shown| shown.0 == order);
        let unseen = self.unseen.entry(order).or_default();
        let less = match action {
            "submit" => return self.shown.extend(level.map(|level| (order, level, quantity))),
            "trigger" | "refill" => {
                *unseen -= quantity;
                self.shown.retain(|shown| shown.0 != order);
                return self.shown.extend(level.map(|level| (order, level, quantity)));
            }
            "stop" | "hide" => {
                *unseen += quantity;
                quantity
            }
            "fill" => {
                let from_view = place.map_or(0, |place| self.shown[place].2.min(quantity));
                *unseen = (*unseen - (quantity - from_view)).max(0);
                from_view
            }
            "call" | "miss" => 0,
            _ => {
                let from_unseen = quantity.min(*unseen);
                *unseen -= from_unseen;
                quantity - from_unseen
            }
        };
        place.inspect(|&place| self.shown[place].2 -= less);
        self.shown.retain(|shown| shown.2 > 0);
    }

    fn ahead(&self, order: i64) -> Option<i64> {
        let place = self.shown.iter().position(|shown| shown.0 == order)?;
        Some(
            self.shown[..place]
                .iter()
                .filter(|shown| shown.1 == self.shown[place].1)
                .map(|shown| shown.2)
                .sum(),
        )
    }
}

#[test]
fn every_view_is_the_recorded_past() {
    let registry = with_custom(|model| {
        let tables = (model.table(), model.table());
        // They look at the same moments of the market, at which nothing else happens.
        for (name, latency) in [("prompt", 0.0), ("late", LATENCY)] {
            let settings = population(&format!(
                "(tape: true, latency: (to_market: 0.3, from_market: {latency}))"
            ));
            let times = (0..320).map(|look| 0.015625 + 0.25 * f64::from(look) + latency);
            let watcher = Watcher { is_late: latency > 0.0, tables };
            model.traders(
                name,
                &settings.with_clock(Clock::at_each(times.collect::<Vec<_>>())),
                move |_, _| watcher.clone(),
            );
        }
    });
    let (mut dice, mut queued, mut crossed) = (Dice(Stream::from_seed(3)), 0, 0);
    for seed in 0..cases(60) {
        let plugins = dice.one(&["Chaos(traders: (count: 4, rate: %n, latency: %z), unseen: %b), NoiseTraders(traders: (count: %n), window: 2), MarketOrders(rate: %z),"])
            + &dice.some(&RULES[..5], 0.4);
        let text = scenario(
            30,
            &format!(
                "{plugins} Custom(), Fundamental(volatility: 1, jumps: (rate: 1, size: 2)), Trades(), Orders()"
            ),
            &format!("seed: {seed}, stop: (time: 81)"),
        );
        let tables = tickwalk::testing::run(&registry, &text);
        let (late, prompt): (Vec<_>, Vec<_>) =
            tables.rows::<Sight>().into_iter().partition(|sight| sight.is_late);
        let views = |sights: &[Sight]| {
            sights
                .iter()
                .filter(|sight| sight.order == 0)
                .map(|sight| sight.view)
                .collect::<Vec<_>>()
        };
        assert_eq!(views(&late), views(&prompt), "{text}");
        crossed += views(&late).iter().filter(|view| view.contains("price: Some")).count();

        let (heard, made) = (tables.rows::<Heard>(), tables.floats("trades", "time"));
        let count = made.partition_point(|time| *time < prompt.last().unwrap().time);
        assert_eq!(tables.floats("heard", "made"), made[..count], "{text}");
        assert_eq!(
            tables.texts("heard", "aggressor"),
            tables.texts("trades", "aggressor")[..count]
        );
        for column in ["price", "quantity"] {
            assert_eq!(
                tables.integers("heard", column),
                tables.integers("trades", column)[..count]
            );
        }
        assert!(
            heard
                .iter()
                .all(|trade| (LATENCY..=LATENCY + 0.25).contains(&(trade.time - trade.made))),
            "{text}"
        );
        let volume: i64 = tables.integers("heard", "quantity").iter().sum();
        assert!(late.last().unwrap().view.starts_with(&format!("({volume},")));

        let (times, actions) = (tables.floats("orders", "time"), tables.texts("orders", "action"));
        let [orders, quantities] =
            ["order", "quantity"].map(|column| tables.integers("orders", column));
        let (sides, prices) = (
            tables.get::<Option<&str>>("orders", "side"),
            tables.get::<Option<i64>>("orders", "price"),
        );
        let (mut queues, mut rows) = (Queues::default(), (0..times.len()).peekable());
        for sight in late {
            while let Some(row) = rows.next_if(|&row| times[row] <= sight.time - LATENCY) {
                queues.enter(
                    orders[row],
                    actions[row],
                    sides[row].zip(prices[row]),
                    quantities[row],
                );
            }
            assert_eq!(sight.ahead, queues.ahead(sight.order), "{sight:?}\n{text}");
            queued += usize::from(sight.ahead > Some(0));
        }
    }
    assert!(queued > 10_000 && crossed > 1000, "{queued} {crossed}");
}

table! {
    struct Seen in "seen" as Events { time: f64, side: i64, price: Option<i64>, venue: Option<&'static str> }
}

#[test]
fn the_consolidated_quote_is_the_best_of_the_recorded_quotes() {
    #[derive(Clone)]
    struct Reader(TableId<Seen>);
    impl Trader for Reader {
        fn wake(&mut self, turn: &mut Turn) {
            for side in Side::BOTH {
                let (price, venue) = turn.consolidated().best(side).unzip();
                turn.record(self.0, Seen { time: turn.now(), side: side.sign(), price, venue });
            }
        }
    }
    let registry = with_custom(|model| {
        let table = model.table();
        model.traders(
            "reader",
            &population("(count: 0, arrivals: 1, lifetime: 5, latency: 0.4)"),
            move |_, _| Reader(table),
        );
    });
    let flow =
        |market| format!(r#"NoiseTraders(market: "{market}", traders: (count: 4), window: 3),"#);
    let text = format!(
        r#"Scenario(markets: [Market(name: "a", max_price: 12), Market(name: "b", max_price: 12), Market(name: "c", max_price: 12)],
           plugins: [{} Custom(market: "a"), ConsolidatedQuote(markets: ["b", "a"], delay: 2), Quotes()], stop: (time: 1000))"#,
        ["a", "b", "c"].map(flow).concat()
    );
    let tables = tickwalk::testing::run(&registry, &text);
    let (times, markets) = (tables.floats("quotes", "time"), tables.texts("quotes", "market"));
    let [bids, asks] = ["bid", "ask"].map(|column| tables.get::<Option<i64>>("quotes", column));
    let (mut ties, seen) = (0, tables.rows::<Seen>());
    for sight in &seen {
        let (end, prices) = (
            times.partition_point(|time| time + 2.4 <= sight.time),
            if sight.side > 0 { &bids } else { &asks },
        );
        // A market's price, and the row since which it has had that.
        let quote = |market| {
            let mut rows = (0..end).rev().filter(|&row| markets[row] == market).peekable();
            let price = prices[*rows.peek()?]?;
            Some((price, rows.take_while(|&row| prices[row] == Some(price)).last()?, market))
        };
        let quotes: Vec<_> = ["a", "b"].into_iter().filter_map(quote).collect();
        ties += usize::from(quotes.len() == 2 && quotes[0].0 == quotes[1].0);
        let best = quotes.into_iter().min_by_key(|&(price, since, _)| (-price * sight.side, since));
        assert_eq!(
            (sight.price, sight.venue),
            best.map(|best| (best.0, best.2)).unzip(),
            "{sight:?}"
        );
    }
    assert!(ties > 100 && seen.len() > 5000);
}

#[test]
fn a_tape_that_nobody_reads_stays_short() {
    let plugins = format!("{AUCTION}, NoiseTraders(traders: (rate: 0.1, tape: true), window: 1)");
    let tables = run(99, &plugins, "limits: (memory: 1e6), stop: (trades: 3e5)");
    assert_eq!(tables.texts("runs", "stop_reason"), ["trades"]);
    let asleep = run(
        99,
        &plugins.replace("rate: 0.1", "rate: 0"),
        "limits: (memory: 1e6), stop: (trades: 3e5)",
    );
    assert_eq!(asleep.texts("runs", "stop_reason"), ["memory_limit"]);
}
