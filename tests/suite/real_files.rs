//! Fits to files as vendors deliver them: cut to a few levels, with halts and with odd rows.

use tickwalk::Results;

use crate::fitting::assert_recovers;
use crate::support::*;

const LIMITS: [f64; 5] = [1.85, 1.51, 1.09, 0.88, 0.77];
const CANCELS: [f64; 5] = [0.71, 0.81, 0.68, 0.56, 0.47];

fn simulated(sizes: &str, time: u32) -> Sandbox {
    let flow = format!(
        "ContStoikovTalreja(limit_rates: {LIMITS:?}, cancel_rates: {CANCELS:?}, market_rate: 0.94, {sizes})"
    );
    let more = format!("seed: 1, warm_up: (time: 100), stop: (time: {time})");
    let sandbox = Sandbox::with(&scenario(
        20_000,
        &format!("{flow}, Orders, StylisedFacts(every: 1)"),
        &more,
    ));
    sandbox.expect(0, "run s.ron --out a");
    sandbox
}

fn fit(sandbox: &Sandbox, call: &str) -> Results {
    sandbox.expect(0, &format!("fit {call} --out fit --overwrite"));
    sandbox.results("fit")
}

/// Puts 900 s of halt after the first 500 rows of a pair.
fn halt(sandbox: &Sandbox) {
    let [messages, book] =
        ["message", "orderbook"].map(|name| sandbox.read(&format!("f/{name}.csv")));
    let (mut messages, mut book): (Vec<String>, Vec<&str>) =
        (messages.lines().map(String::from).collect(), book.lines().collect());
    let time = messages[499].split(',').next().unwrap().to_owned();
    messages.splice(500..500, [-1, 0, 1].map(|kind| format!("{time},7,0,0,{kind},-1")));
    book.splice(500..500, [book[499]; 3]);
    messages[501..]
        .iter_mut()
        .for_each(|row| *row = format!("{}{}", row[..5].parse::<u32>().unwrap() + 900, &row[5..]));
    sandbox.write("f/message.csv", messages.join("\n"));
    sandbox.write("f/orderbook.csv", book.join("\n"));
}

#[test]
fn rates_are_recovered_from_files_of_few_levels_with_and_without_a_halt() {
    for (sizes, levels) in [
        ("", 1),
        ("", 3),
        ("", 10),
        ("limit_size: Integers(min: 50, max: 150), market_size: 100", 3),
    ] {
        let sandbox = simulated(sizes, 6000);
        sandbox.expect(0, &format!("export a --levels {levels} --cut --out f"));
        let call = "cont-stoikov-talreja f/message.csv --book f/orderbook.csv";
        let results = fit(&sandbox, call);
        assert_recovers(&results, "limit cont_stoikov_talreja limit_rate", &LIMITS);
        assert_recovers(&results, "cancel cont_stoikov_talreja cancel_rate", &CANCELS);
        assert_recovers(&results, "market cont_stoikov_talreja market_rate", &[0.94]);
        let estimates = numbers(&results, "fit", "estimate");
        halt(&sandbox);
        let halted = fit(&sandbox, call);
        numbers(&halted, "fit", "estimate")
            .into_iter()
            .zip(estimates)
            .for_each(|(halted, whole)| assert_near(halted, whole, 1e-6));
        assert_near(numbers(&halted, "fit_data", "halted_seconds")[0], 900.0, 1e-6);
        let alone = fit(&sandbox, "cont-stoikov-talreja f/message.csv");
        let is_warned = alone
            .manifest()
            .warnings
            .iter()
            .any(|warning| warning.message.contains("give the book file"));
        assert!(
            levels == 10
                || (is_warned && numbers(&alone, "fit_data", "levels") == [f64::from(levels)])
        );
    }
}

#[test]
fn a_halt_is_no_burst_and_a_fitted_hawkes_book_keeps_its_depth() {
    let sandbox = simulated("", 1500);
    sandbox.expect(0, "export a --out f");
    halt(&sandbox);
    let results = fit(&sandbox, "hawkes f/message.csv --book f/orderbook.csv");
    let radius = *numbers(&results, "fit", "estimate").last().unwrap();
    sandbox.expect(0, "run fit/scenario.ron --out b");
    let [own, fitted] = ["a", "b"]
        .map(|folder| numbers(&sandbox.results(folder), "stylised_facts", "mean_best_quantity")[0]);
    assert!(radius < 0.4 && (fitted / own - 1.0).abs() < 0.1, "{radius} {own} {fitted}");
}

#[test]
fn a_hawkes_fit_to_one_level_keeps_the_rate_of_market_orders() {
    let kernels = ["buy", "sell"].map(|side| {
        format!(r#"(from: "limit_{side}", to: "market_{side}", branching: 0.1, decay: 50)"#)
    });
    let plugins = format!(
        "ContStoikovTalreja(limit_rates: {LIMITS:?}, cancel_rates: [0.3], market_rate: 0.2), Hawkes(kernels: [{}]), Orders, Trades",
        kernels.join(", ")
    );
    let sandbox = Sandbox::with(&scenario(
        20_000,
        &plugins,
        "seed: 1, warm_up: (time: 100), stop: (time: 1500)",
    ));
    sandbox.expect(0, "run s.ron --out a");
    sandbox.expect(0, "export a --levels 1 --cut --out f");
    fit(&sandbox, "hawkes f/message.csv --book f/orderbook.csv");
    sandbox.expect(0, "run fit/scenario.ron --out b");
    let [own, fitted] =
        ["a", "b"].map(|folder| numbers(&sandbox.results(folder), "trades", "time").len() as f64);
    assert_agrees(fitted, own, (own + fitted).sqrt());
}

/// One limit order a second on each side, from `nearest` ticks of 100 away, with the quotes 8 ticks apart.
fn steady(rows: i64, nearest: i64, range: i64) -> Vec<String> {
    let row = |index: i64| {
        let (side, away) = (1 - 2 * (index % 2), 100 * (nearest + index / 2 % range));
        format!(
            "{},1,{},1,{},{side}\n",
            34200.95 + (index + 1) as f64 / 2.0,
            index + 3,
            5_000_400 + side * (400 - away)
        )
    };
    ["34200.95,1,1,9,5000000,1\n".into(), "34200.95,1,2,9,5000800,-1\n".into()]
        .into_iter()
        .chain((0..rows).map(row))
        .collect()
}

fn limit_rate(results: &Results) -> f64 {
    only(numbers(results, "fit", "estimate"), &words(results, "fit", "events"), "limit".into())
        .iter()
        .sum()
}

#[test]
fn far_orders_count_and_the_time_before_a_short_file_does_not() {
    let sandbox = Sandbox::new();
    let fit_to = |messages: String, options: &str| {
        sandbox.write("m.csv", messages);
        fit(&sandbox, &format!("cont-stoikov-talreja m.csv {options}"))
    };
    assert_near(limit_rate(&fit_to(steady(1600, 801, 400).concat(), "")), 0.995, 0.006);
    let fast = steady(400, 8, 5).into_iter().enumerate().map(|(row, text)| {
        format!("{}{}", 34200.95 + row.max(1) as f64 / 100.0, &text[text.find(',').unwrap()..])
    });
    let results = fit_to(fast.collect(), "");
    assert_near(limit_rate(&results), 401.0 / 8.0, 1e-6);
    // Its orders come like clockwork, as no Poisson flow's would.
    let warnings = &results.manifest().warnings;
    assert!(warnings.len() == 1 && warnings[0].message.contains("plainly reject"), "{warnings:?}");
    assert_eq!(
        numbers(&fit_to(steady(1600, 8, 5).concat(), "--from 100 --to 350"), "fit_data", "seconds"),
        [250.0]
    );
}

#[test]
fn one_odd_row_sets_neither_the_tick_nor_the_opening_price() {
    for at in [0, 10, 23_000] {
        let mut rows = steady(24_000, 8, 20);
        rows.insert(at, format!("{},1,99999,1,1,1\n", rows[at].split(',').next().unwrap()));
        let sandbox = Sandbox::new();
        sandbox.write("m.csv", rows.concat());
        assert_near(limit_rate(&fit(&sandbox, "cont-stoikov-talreja m.csv")), 1.0, 0.001);
        assert_contains(&sandbox.read("fit/scenario.ron"), "opening_price: 5000");
        for (option, spread) in [("", 8.0), ("--tick 400", 2.0)] {
            sandbox.expect(0, &format!("replay m.csv --out r --overwrite {option}"));
            assert_eq!(numbers(&sandbox.results("r"), "stylised_facts", "mean_spread"), [spread]);
        }
    }
}

#[test]
fn executions_of_one_time_join_the_market_order_of_their_own_side() {
    let mut rows = vec!["0,1,1,1000,100,1".to_owned(), "0,1,2,1000,101,-1".to_owned()];
    for time in 1..=40 {
        rows.extend(
            ["1,2,100,1", "2,5,101,-1", "1,3,100,1"].map(|rest| format!("{time},4,{rest}")),
        );
    }
    let sandbox = Sandbox::new();
    sandbox.write("m.csv", rows.join("\n"));
    fit(&sandbox, "cont-stoikov-talreja m.csv");
    assert_contains(&sandbox.read("fit/scenario.ron"), "market_size: 5,");
}
