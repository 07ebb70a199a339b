//! The paper's auction, through the ordinary plugin path.

use std::hint::black_box;

use tickwalk::engine::Stream;

use crate::baseline;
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
    let renewal = r#"Renewal(sources: ["limit_buy", "limit_sell"], wait: Weibull(shape: 0.7))"#;
    let counted = |outcome| {
        black_box(outcome);
        EVENTS
    };
    let [one_model, tuned, ours, whole_table, weibull] = cpu([
        &|| counted(baseline::auction(black_box(0.3), EVENTS, baseline::by_inversion)),
        &|| counted(baseline::auction(black_box(0.3), EVENTS, Stream::exponential)),
        &|| events(&scenario(0.3, EVENTS, 1, "")),
        &|| events(table),
        &|| events(&scenario(0.3, EVENTS, 1, renewal)),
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
        Row::cost("The auction at rho 0.3", "event", ours, ("the one-model loop", one_model), 1.5),
        Row::cost(
            "The auction at rho 0.3",
            "event",
            ours,
            ("that loop with ziggurat waits", tuned),
            2.0,
        ),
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
        Row::cost("Weibull `Renewal` limit orders", "event", weibull, ("Poisson", ours), 2.0),
    ]
}
