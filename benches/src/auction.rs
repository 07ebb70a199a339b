//! The paper's auction, through the ordinary plugin path.

use std::hint::black_box;

use crate::loops;
use crate::measure::{Row, cpu, events, run_with, runner, wall};

const EVENTS: u64 = 20_000_000;

pub fn scenario(rho: f64, events: u64, replicates: u64, more_plugins: &str) -> String {
    format!(
        "Scenario(seed: 1, replicates: {replicates}, markets: [Market(max_price: 50)], stop: (events: {events}),
            plugins: [ZeroIntelligence(limit_rate: {rho}, market_rate: 1, window: 5), PriceDistribution(), {more_plugins}])"
    )
}

pub fn speed() -> Vec<Row> {
    let table = tickwalk::example("mean-passage-times").expect("it ships");

    let counted = |outcome| {
        black_box(outcome);
        EVENTS
    };
    let [one_model, ours, whole_table] = cpu([
        &|| counted(loops::auction::poisson(black_box(0.3), EVENTS)),
        &|| events(&scenario(0.3, EVENTS, 1, "")),
        &|| events(table),
    ]);
    let trades = |rho| run_with(&runner(), &scenario(rho, EVENTS, 1, "")).manifest().totals.trades;
    let [moderate, low] = cpu([&|| trades(0.3), &|| trades(1e-4)]);
    let on = |threads, scenario: &str| {
        run_with(&runner().threads(threads), scenario).manifest().totals.events
    };
    let replicated = scenario(0.3, EVENTS / 16, 32, "");
    let [one, two] = wall([&|| on(1, &replicated), &|| on(2, &replicated)]);
    let [table_on_one, table_on_two] = wall([&|| on(1, table), &|| on(2, table)]);
    vec![
        Row::cost("The auction at rho 0.3", "event", ours, ("the one-model loop", one_model), 1.4),
        Row::cost("The auction at rho 0.0001", "trade", low, ("rho 0.3", moderate), 1.0),
        Row::speed_up("The auction on two threads", "event", two, ("one thread", one), 1.7),
        Row::cost(
            "The paper's whole table",
            "event",
            whole_table,
            ("the one-model loop", one_model),
            2.5,
        ),
        Row::speed_up(
            "The table on two threads",
            "event",
            table_on_two,
            ("one thread", table_on_one),
            1.8,
        ),
    ]
}
