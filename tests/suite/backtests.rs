//! Traders in a replay.

use crate::replay::{BOOK, MESSAGES};
use crate::support::*;

/// Bids of 10 at 100 and at 99, and an ask of 10 at 103.
const OPENING: &str = "0,1,1,10,100,1 0,1,2,10,99,1 0,1,3,10,103,-1";

fn backtest(messages: &str, settings: &str, plugins: &str) -> Tables {
    let sandbox = Sandbox::new();
    let path = sandbox.write("m.csv", messages.replace(' ', "\n"));
    run(
        9999,
        &format!(
            "Replay(messages: {path:?}, {settings}), Trades, Orders, Quotes, Accounts, {plugins}"
        ),
        "seed: 1",
    )
}

fn script(orders: &[&str], latency: f64) -> String {
    let orders: Vec<_> =
        orders.iter().map(|order| format!(r#"(trader: "me", time: {order})"#)).collect();
    format!("ScriptedOrders(orders: [{}], traders: (latency: {latency}))", orders.join(", "))
}

/// Each as `time:shares@price`, with a star if it is the trader's.
fn trades(results: &Tables) -> String {
    let [buyers, sellers] = ["buyer", "seller"].map(|column| results.texts("trades", column));
    let [shares, prices] = ["quantity", "price"].map(|column| results.integers("trades", column));
    let trade = |(row, time)| {
        format!(
            "{time}:{}@{}{}",
            shares[row],
            prices[row],
            if [buyers[row], sellers[row]] == ["replay"; 2] { "" } else { "*" }
        )
    };
    results
        .floats("trades", "time")
        .into_iter()
        .enumerate()
        .map(trade)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn worked_queues() {
    let (bid, take) = ("1, side: Buy, quantity: 5, price: 100", "1, side: Buy, quantity: 6");
    // The trader's order, the record after it, the trades, and the shares that are left on each side.
    let cases = [
        // Executions ahead do not reach it, and those behind do.
        (
            bid,
            "2,1,4,10,100,1 3,4,1,10,100,1 4,4,4,3,100,1 5,4,4,7,100,1",
            "3:10@100 4:3@100* 5:2@100* 5:5@100",
            (10, 10),
        ),
        (
            bid,
            "2,1,4,10,100,1 3,3,1,10,100,1 4,2,4,1,100,1 5,4,4,6,100,1",
            "5:5@100* 5:1@100",
            (13, 10),
        ),
        // One that passes over the order ahead passes over it too.
        (bid, "2,1,4,10,100,1 3,4,4,2,100,1", "3:2@100", (33, 10)),
        // An execution at a worse price; one of an order from before the file; a hidden one.
        (bid, "2,3,1,10,100,1 3,4,2,4,99,1", "3:4@100*", (7, 10)),
        (bid, "2,4,-7,4,100,1", "2:4@100", (25, 10)),
        (bid, "2,5,0,8,100,1 3,5,0,1,102,-1", "2:8@100 3:1@102", (25, 10)),
        (bid, "2,3,1,10,100,1 2,5,0,8,100,1 3,5,0,1,102,-1", "2:5@100* 2:3@100 3:1@102", (10, 10)),
        // A recorded order crosses it, and has only its own shares to give.
        (
            "1, side: Buy, quantity: 5, price: 102",
            "2,1,4,3,101,-1 3,1,5,9,102,-1 4,3,4,3,101,-1",
            "2:3@102* 3:2@102*",
            (20, 17),
        ),
        // What it has taken is not there for the record's trades, nor for its cancels.
        (take, "2,4,3,3,103,-1 3,4,3,7,103,-1", "1:6@103* 2:3@103 3:1@103", (20, 0)),
        (take, "2,2,3,5,103,-1 3,1,4,2,103,-1 4,3,3,5,103,-1", "1:6@103*", (20, 2)),
        (
            "1, side: Buy, quantity: 14, price: 103",
            "2,4,3,10,103,-1 3,4,1,1,100,1",
            "1:10@103* 3:1@103*",
            (22, 0),
        ),
        // An iceberg's refill goes behind the order that trades.
        (
            "1, side: Buy, quantity: 5, price: 100, shown: 2",
            "2,1,4,10,100,1 2,3,1,10,100,1 3,4,4,9,100,1",
            "3:2@100* 3:7@100",
            (13, 10),
        ),
        (
            "1, side: Sell, quantity: 3, stop: 100",
            "2,4,1,9,100,1",
            "2:9@100 2:1@100* 2:2@99*",
            (8, 10),
        ),
    ];
    for (order, record, expected, depths) in cases {
        let results = backtest(&format!("{OPENING} {record}"), "", &script(&[order], 0.0));
        let last = |column| results.integers("quotes", column).pop().unwrap();
        assert_eq!(
            (trades(&results).as_str(), (last("bid_depth"), last("ask_depth"))),
            (expected, depths),
            "{record}"
        );
        assert!(!results.texts("orders", "action").contains(&"miss"));
    }
}

#[test]
fn shares_cannot_be_taken_twice_and_latency_costs_a_place() {
    let takes = script(&["1, side: Buy, quantity: 7", "2, side: Buy, quantity: 7"], 0.0);
    assert_eq!(
        trades(&backtest(&format!("{OPENING} 3,3,1,10,100,1"), "", &takes)),
        "1:7@103* 2:3@103*"
    );
    let record = format!("{OPENING} 2,1,4,10,101,1 3,4,4,4,101,1");
    let late = |latency| {
        trades(&backtest(&record, "", &script(&["1, side: Buy, quantity: 5, price: 101"], latency)))
    };
    assert_eq!([late(0.5), late(1.5)], ["3:4@101*", "3:4@101"]);
}

#[test]
fn a_trader_who_sends_nothing_changes_nothing() {
    let sandbox = Sandbox::new();
    for settings in [String::new(), format!("book: {:?}", sandbox.write("b.csv", BOOK))] {
        let [alone, watched] = ["", "Controlled(traders: (latency: 0.1))"]
            .map(|trader| backtest(MESSAGES, &settings, trader));
        ["trades", "orders", "quotes", "replay"]
            .iter()
            .for_each(|&table| assert!(alone[table] == watched[table], "{table}"));
        // Among traders, the messages of one instant are one event.
        assert_eq!(alone.floats("runs", "time"), watched.floats("runs", "time"));
        assert_eq!(alone.integers("runs", "trades"), watched.integers("runs", "trades"));
    }
}

#[test]
fn traders_leave_the_record_as_it_was_and_add_no_shares_to_its_trades() {
    let plugins = "SantaFe(limit_rate: 0.3, market_rate: 2, cancel_rate: 0.1, window: 9), Orders()";
    let sandbox =
        Sandbox::with(&scenario(1000, plugins, "seed: 1, warm_up: (time: 50), stop: (time: 500)"));
    ["run s.ron --out a", "export a --levels 3 --cut --out f"]
        .into_iter()
        .for_each(|call| _ = sandbox.expect(0, call));
    let [messages, book] =
        ["message", "orderbook"].map(|name| sandbox.path(&format!("f/{name}.csv")));
    let with = |traders: &str| {
        scenario(
            1000,
            &format!(
                "Replay(messages: {messages:?}, book: {book:?}, in_ticks: true), Trades, Accounts, {traders}"
            ),
            "",
        )
    };
    let traders = with(
        "MarketMaker(traders: (latency: 0.05)), NoiseTraders(traders: (count: 3), window: 3), Fees(taker: 0.1)",
    );
    let (alone, shared) = (run_text(&with("")), run_text(&traders));
    let of_the_record = |results: &Tables| {
        let counts = results
            .texts("replay", "quantity")
            .into_iter()
            .zip(results.integers("replay", "count"));
        counts.filter(|count| count.0 != "doubtful_fills").collect::<Vec<_>>()
    };
    assert!(
        of_the_record(&alone) == of_the_record(&shared) && shared.warnings().is_empty(),
        "{}",
        shared.warnings()
    );
    let recorded = |results: &Tables| {
        results
            .texts("trades", "buyer")
            .iter()
            .zip(results.texts("trades", "seller"))
            .filter(|parties| [*parties.0, parties.1] == ["replay"; 2])
            .count()
    };
    assert!(
        recorded(&shared) < recorded(&alone) && shared["trades"].height() > recorded(&shared) + 100
    );
    tickwalk::testing::check(&registry(), &traders);
}

#[test]
fn what_a_backtest_cannot_honour_is_refused_or_warned_of() {
    let record = "0,1,1,10,100,1 0,1,2,10,300,-1 9,3,1,10,100,1";
    let warnings = |order: &str| {
        backtest(record, "", &script(&[&format!("1, side: Buy, quantity: 5, {order}")], 0.0))
            .warnings()
    };
    assert_eq!(warnings("price: 200, shown: 1"), "");
    assert_contains(&warnings("price: 101"), "between the file's ticks of 100");
    assert_contains(&warnings("price: 200, shown: 0"), "hidden order");
    let sandbox = Sandbox::new();
    let path = sandbox.write("m.csv", MESSAGES);
    for other in ["Cancellations(rate: 1)", "ProRata", "Auctions(every: 1)"] {
        let failure = tickwalk::testing::try_run(
            &registry(),
            &scenario(9999, &format!("Replay(messages: {path:?}), {other}"), ""),
        );
        assert_contains(
            &failure.err().unwrap().to_string(),
            &format!("cannot react to {}", other.split('(').next().unwrap()),
        );
    }
}

#[test]
fn fees_are_in_the_file_s_ticks_whatever_the_unit_of_prices() {
    let messages = "0,1,1,10,1000,1 0,1,2,10,1200,-1 5,1,3,10,900,1";
    let plugins = format!("{}, Fees(taker: 0.5)", script(&["1, side: Buy, quantity: 4"], 0.0));
    for (settings, paid) in [("tick: 100", 200.0), ("tick: 100, in_ticks: true", 2.0)] {
        let results = backtest(messages, settings, &plugins);
        assert_eq!(results.floats("accounts", "fees").iter().sum::<f64>(), paid);
    }
}

#[test]
fn what_a_record_cannot_show_is_warned_of() {
    let sandbox = Sandbox::new();
    let path = sandbox.write("m.csv", "0,1,1,10,1000,1\n0,1,2,10,1200,-1\n5,1,3,10,900,1");
    let plugins = format!(
        "Replay(messages: {path:?}, tick: 100), LargeOrder(side: Buy, quantity: 2, duration: 1), StylisedFacts(every: 1)"
    );
    let warnings = run(9999, &plugins, "replicates: 2").warnings();
    for part in ["how days differ", "the record's own move", "give `tick: 100`"] {
        assert_contains(&warnings, part);
    }
}

#[test]
fn an_outside_rule_may_charge_fees_in_a_replay_and_not_change_its_matching() {
    use tickwalk::engine::{Exchange, Owner, Rule, Trade};
    #[derive(Clone)]
    struct Levy(bool);
    impl Rule for Levy {
        fn fees(&self, _: &Trade) -> (f64, f64) {
            (0.0, 3.0)
        }
        fn admits(&mut self, _: &mut Exchange, _: &tickwalk::prelude::Order, _: Owner) -> bool {
            self.0
        }
    }
    let sandbox = Sandbox::new();
    let path = sandbox.write("m.csv", "0,1,1,10,1000,1\n0,1,2,10,1200,-1\n5,1,3,10,900,1");
    let plugins = format!(
        "Replay(messages: {path:?}), {}, Custom(), Accounts()",
        script(&["1, side: Buy, quantity: 4"], 0.0)
    );
    let run = |admits| {
        tickwalk::testing::try_run(&with_rule(Levy(admits)), &scenario(9999, &plugins, ""))
    };
    assert_eq!(run(true).unwrap().floats("accounts", "fees").iter().sum::<f64>(), 3.0);
    assert_contains(&run(false).unwrap_err().to_string(), "a replay cannot react to this rule");
}

#[test]
fn a_stop_waits_for_the_end_of_the_recorded_sweep() {
    let sweep = format!(
        "{OPENING} 0,1,4,10,90,1 0,1,5,10,80,1 5,4,1,10,100,1 5,4,2,10,99,1 5,4,4,10,90,1 9,1,6,1,109,-1"
    );
    for latency in [0.0, 0.5] {
        let results = backtest(
            &sweep,
            "tick: 1",
            &script(&["1, side: Sell, quantity: 10, stop: 100"], latency),
        );
        assert_eq!(trades(&results), "5:10@100 5:10@99 5:10@90 5:10@80*");
    }
}

#[test]
fn nothing_trades_in_a_halt() {
    let record = format!(
        "{OPENING} 2,7,0,0,-1,-1 4,1,4,9,101,-1 6,3,4,9,101,-1 7,7,0,0,1,-1 9,1,5,1,109,-1"
    );
    let orders = [
        "1, side: Buy, quantity: 5, price: 102",
        "3, side: Buy, quantity: 2",
        "8, side: Buy, quantity: 1",
    ];
    let results = backtest(&record, "tick: 1", &script(&orders, 0.0));
    assert_eq!(trades(&results), "8:1@103*");
    assert_contains(&results.warnings(), "halted or not yet open");
    assert_eq!(
        only(
            results.integers("replay", "count"),
            &results.texts("replay", "quantity"),
            "doubtful_fills"
        ),
        [1]
    );
}

#[test]
fn a_hidden_trade_that_the_file_names_fills_a_trader_from_any_start() {
    let sandbox = Sandbox::new();
    // The bid ahead of the trader's is deleted at the instant of a hidden trade at its price.
    let messages = format!("{OPENING} 5,3,1,10,100,1 5,5,0,3,100,1 9,3,2,10,99,1");
    let path = sandbox.write("m.csv", messages.replace(' ', "\n"));
    let order = script(&["1, side: Buy, quantity: 5, price: 100"], 0.0);
    for starts in ["", "starts: (from: 1, to: 2)"] {
        let plugins = format!("Replay(messages: {path:?}, {starts}), Trades, {order}");
        let results = run(9999, &plugins, "seed: 1, warm_up: (time: 0.001), stop: (time: 6)");
        assert!(trades(&results).ends_with(":3@100*"), "{starts}: {}", trades(&results));
    }
}

#[test]
fn a_run_from_a_drawn_time_is_that_part_of_the_whole_replay() {
    let sandbox = Sandbox::with(
        "Scenario(seed: 1, markets: [Market(max_price: 2000)], stop: (time: 1500), plugins: [Orders(),
        SantaFe(limit_rate: 0.2, market_rate: 2, cancel_rate: 0.1, window: 20, size: Exponential(scale: 3))], warm_up: (time: 20))",
    );
    sandbox.expect(0, "run s.ron --out a");
    sandbox.expect(0, "export a --out data --cut --levels 3");
    let files = format!(
        "messages: {:?}, book: {:?}, in_ticks: true",
        sandbox.path("data/message.csv"),
        sandbox.path("data/orderbook.csv")
    );
    let whole = run(2000, &format!("Replay({files}), Trades(), Quotes()"), "seed: 1");
    let plugins =
        format!("Replay({files}, starts: (from: 10, to: 1400)), Trades(), Quotes(every: 50)");
    let parts = run(2000, &plugins, "replicates: 20, warm_up: (time: 0.001), stop: (time: 20)");
    let starts = parts.floats("replay_start", "time");
    assert!(
        starts.iter().any(|&start| start < 500.0) && starts.iter().any(|&start| start > 1000.0),
        "{starts:?}"
    );
    for (run, start) in (0..).zip(starts) {
        let own = |table, column| {
            only(parts.integers(table, column), &parts.integers(table, "replicate"), run)
        };
        let within: Vec<bool> = whole
            .floats("trades", "time")
            .iter()
            .map(|time| (start..start + 20.0).contains(time))
            .collect();
        ["price", "quantity"].into_iter().for_each(|column| {
            assert_eq!(own("trades", column), only(whole.integers("trades", column), &within, true))
        });
        let row = whole.floats("quotes", "time").partition_point(|&time| time <= start) - 1;
        ["bid_depth", "ask_quantity", "last_price"].into_iter().for_each(|column| {
            assert_eq!(own("quotes", column)[0], whole.integers("quotes", column)[row], "{column}")
        });
    }
}
