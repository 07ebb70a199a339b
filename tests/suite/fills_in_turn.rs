//! A trader in Databento's data gets no fill out of turn, however the venue reports its trades.

use tickwalk::prelude::*;

use crate::support::*;

/// Each row has seconds, action, side, cents, size, order and flags.
fn file(rows: &[String]) -> String {
    let row = |row: &String| {
        let [time, action, side, cents, rest] = row.splitn(5, ',').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let nanoseconds = 1_750_000_000_000_000_000 + (time.parse::<f64>().unwrap() * 1e9) as u64;
        format!("{nanoseconds},{action},{side},{},{rest}\n", cents.parse::<f64>().unwrap() / 100.0)
    };
    "ts_event,action,side,price,size,order_id,flags\n".to_owned()
        + &rows.iter().map(row).collect::<String>()
}

fn backtest(rows: &[String], order: &str) -> Tables {
    let sandbox = Sandbox::new();
    let path = sandbox.write("m.csv", file(rows));
    let script = format!(r#"ScriptedOrders(orders: [(trader: "me", side: Buy, {order})])"#);
    run(
        9999,
        &format!("Replay(messages: {path:?}, in_ticks: true, tick: 1e7), Trades(), {script}"),
        "seed: 1",
    )
}

fn bought<C: tickwalk::engine::Cell>(results: &Tables, column: &str) -> Vec<C> {
    only(results.get("trades", column), &results.texts("trades", "buyer"), "me")
}

#[test]
fn worked_cases() {
    let behind = "time: 1, quantity: 10, price: 100";
    // The record after a bid of 500 at 100 and an ask of 10 at 105, what the trader buys, and whether a trade is hidden.
    let cases = [
        ("5,T,A,100,10,7,0 5,M,B,100,490,1,128", behind, 0, false),
        ("5,T,N,100,10,0,0 5,F,B,100,10,1,0 5,M,B,100,490,1,128", behind, 0, false),
        ("5,T,N,100,10,0,128 5,C,B,100,10,1,128", behind, 0, false),
        ("5,T,A,101,10,0,0 5,F,B,101,10,1,0 5,C,B,100,10,1,128", behind, 0, false),
        ("5,T,A,100,10,0,128", behind, 0, true),
        (
            "3,R,N,0,0,0,40 3,A,B,100,500,1,40 3,A,A,105,10,2,168 5,T,A,100,10,0,0 5,F,B,100,10,1,0 5,M,B,100,490,1,128",
            behind,
            0,
            false,
        ),
        // Its turn comes.
        (
            "2,A,B,100,7,3,128 5,T,A,100,504,0,0 5,C,B,100,500,1,0 5,M,B,100,3,3,128",
            behind,
            4,
            false,
        ),
        // An iceberg's refill is behind it, though the venue reports it with the shown shares.
        (
            "0.5,A,B,100,7,3,128 5,T,A,100,512,0,0 5,F,B,100,505,1,0 5,F,B,100,7,3,0 5,C,B,100,500,1,0 5,C,B,100,7,3,128",
            behind,
            5,
            false,
        ),
        // The order ahead is cancelled, as it would trade with its own owner.
        (
            "2,A,B,100,7,3,128 5,T,A,100,4,0,0 5,F,B,100,4,3,0 5,C,B,100,500,1,0 5,M,B,100,3,3,128",
            behind,
            4,
            false,
        ),
        // Shares that it has taken come back neither with a new price nor with a snapshot.
        (
            "2,M,A,104,10,2,128 3,M,A,103,10,2,128 4,M,A,102,12,2,128",
            "time: 1, quantity: 99, price: 104",
            12,
            false,
        ),
        (
            "3,R,N,0,0,0,40 3,A,B,100,500,1,40 3,A,A,105,10,2,168",
            "time: 1, quantity: 99, price: 105",
            10,
            false,
        ),
        // Nor do they come back when their order moves to trade with the trader's own.
        (
            "2,A,B,100,1,3,128 5,T,A,100,505,2,0 5,F,A,100,505,2,0 5,F,B,100,500,1,0 5,F,B,100,1,3,0 5,C,B,100,500,1,0 5,C,B,100,1,3,0 5,C,A,105,10,2,128",
            r#"time: 1, quantity: 10, price: 105), (trader: "me", side: Buy, time: 1.5, quantity: 9, price: 100"#,
            10,
            true,
        ),
        // An aggressor that the feed first adds to the book has its shares only once.
        (
            "5,A,A,100,10,3,0 5,T,A,100,10,3,0 5,F,B,100,10,1,0 5,F,A,100,10,3,0 5,M,B,100,490,1,0 5,C,A,100,10,3,128",
            "time: 1, quantity: 99, price: 101",
            10,
            false,
        ),
        // The book is cleared and restored with no flag.
        (
            "3,R,N,0,0,0,0 3,A,B,100,500,1,0 3,A,A,105,10,2,128 5,T,A,100,10,0,0 5,F,B,100,10,1,0 5,M,B,100,490,1,128",
            behind,
            0,
            false,
        ),
        // The order ahead is deleted just before its own trade.
        ("5,C,B,100,500,1,0 5,T,A,100,500,0,128", behind, 0, true),
        // An order that shows less than the trader bids trades at more.
        (
            "5,T,A,102,10,0,0 5,F,B,102,10,1,0 5,M,B,100,490,1,128",
            "time: 1, quantity: 10, price: 101",
            0,
            false,
        ),
        // Before an opening auction, the book is not yet crossed.
        (
            "2,A,B,105,4,3,128 5,T,N,105,4,0,0 5,C,B,105,4,3,0 5,C,A,105,4,2,128",
            "time: 1, quantity: 5",
            0,
            true,
        ),
    ];
    for (record, order, shares, is_hidden) in cases {
        let rows: Vec<_> =
            format!("0,A,B,100,500,1,128 0,A,A,105,10,2,128 {record} 9,A,B,90,1,9,128")
                .split(' ')
                .map(String::from)
                .collect();
        let results = backtest(&rows, order);
        assert_eq!(bought::<i64>(&results, "quantity").iter().sum::<i64>(), shares, "{record}");
        assert_eq!(results.get::<bool>("trades", "hidden").contains(&true), is_hidden, "{record}");
    }
}

/// The bids of a venue, in order of priority: each with its id, price, size, and the time at which it took its place.
struct Venue {
    bids: Vec<(u64, i64, i64, u64)>,
    rows: Vec<String>,
    rng: Stream,
}

impl Venue {
    fn send(&mut self, time: u64, action: &str, (order, price, size): (u64, i64, i64), flags: u8) {
        self.rows.push(format!("{time},{action},{price},{size},{order},{flags}"));
    }

    fn place(&mut self, time: u64, action: &str, order: u64) {
        let (price, size) = (self.rng.between(98, 100), self.rng.between(1, 9));
        self.bids
            .insert(self.bids.partition_point(|bid| bid.1 >= price), (order, price, size, time));
        self.send(time, action, (order, price, size), 128);
    }

    fn sell(&mut self, time: u64) {
        let (has_side, has_fills): (bool, bool) = (self.rng.random(), self.rng.random());
        let mut left = self.rng.between(1, 12);
        while left > 0
            && let Some(&(order, price, size, _)) = self.bids.first()
        {
            let shares = left.min(size);
            self.send(time, if has_side { "T,A" } else { "T,N" }, (0, price, shares), 0);
            if has_fills {
                self.send(time, "F,B", (order, price, shares), 0);
            }
            (left, self.bids[0].2) = (left - shares, size - shares);
            let (action, size) = if shares == size || self.rng.random() {
                ("C,B", shares)
            } else {
                ("M,B", size - shares)
            };
            self.send(time, action, (order, price, size), if left == 0 { 128 } else { 0 });
            self.bids.retain(|bid| bid.2 > 0);
        }
    }

    fn act(&mut self, time: u64) {
        let at = self.rng.between(0, self.bids.len().max(1) as i64 - 1) as usize;
        match (self.rng.between(0, 11), self.bids.get(at).copied()) {
            (0..4, _) | (_, None) => self.place(time, "A,B", time),
            (4 | 5, _) => self.sell(time),
            (6, Some((order, price, size, _))) => {
                self.bids.remove(at);
                self.send(time, "C,B", (order, price, size), 128);
            }
            (7, Some((order, price, size, _))) => {
                self.bids.remove(at);
                let (price, size) = (price - self.rng.between(0, 1), size + 1);
                self.bids.insert(
                    self.bids.partition_point(|bid| bid.1 >= price),
                    (order, price, size, time),
                );
                self.send(time, "M,B", (order, price, size), 128);
            }
            (8, _) => {
                self.send(time, "R,N", (0, 0, 0), 40);
                self.bids.clone().into_iter().for_each(|(order, price, size, _)| {
                    self.send(time, "A,B", (order, price, size), 40)
                });
                self.send(time, "A,A", (1000, 110, 5), 168);
            }
            // An ask crosses the book for half a second, which is a halt.
            (9, _) => self.rows.extend([
                format!("{time},A,A,95,30,2000,128"),
                format!("{time}.4,C,A,95,30,2000,128"),
            ]),
            (kind, Some((_, price, ..))) => {
                self.send(time, if kind == 10 { "T,N" } else { "T,A" }, (0, price, 3), 128)
            }
        }
    }
}

#[test]
fn a_copy_just_behind_a_recorded_order_is_never_filled_before_it() {
    let mut filled = 0;
    for seed in 0..300 {
        let mut venue = Venue {
            bids: Vec::new(),
            rows: vec!["0,A,A,110,5,1000,128".into()],
            rng: Stream::from_seed(seed),
        };
        (1..10).for_each(|time| venue.act(time));
        venue.place(10, "A,B", 10);
        let (_, price, size, _) = *venue.bids.iter().find(|bid| bid.0 == 10).unwrap();
        let mut is_ahead_until = 10;
        for time in 11..60 {
            venue.act(time);
            is_ahead_until += u64::from(venue.bids.iter().any(|bid| (bid.0, bid.3) == (10, 10)));
        }
        let results =
            backtest(&venue.rows, &format!("time: 10.5, quantity: {size}, price: {price}"));
        let times = bought::<f64>(&results, "time");
        assert!(
            times.iter().all(|&time| time >= (is_ahead_until + 1) as f64),
            "{seed}: {times:?} behind an order until {is_ahead_until}"
        );
        filled += usize::from(!times.is_empty());
    }
    assert!(filled > 60, "{filled}");
}
