//! How time and memory grow with the work.

use crate::auction::scenario;
use crate::measure::{Row, Target, cpu, events, in_child, in_children, memory_row};

const AUCTION: &str = "ZeroIntelligence(limit_rate: 0.3, market_rate: 1, window: 5)";

fn written(prices: u64, plugins: &str, more: &str) -> String {
    format!(
        "Scenario(seed: 1, markets: [Market(max_price: {prices})], plugins: [{plugins}], {more})"
    )
}

fn crowd(count: u64, events: u64) -> String {
    written(
        1_000_000,
        &format!("NoiseTraders(traders: (count: {count}), window: 10)"),
        &format!("stop: (events: {events})"),
    )
}

/// About 1,000 traders are present at a time, and `all` enter.
fn passing_through(all: u64) -> String {
    let traders = "count: 1000, arrivals: 1000, lifetime: Exponential(), rate: 0.5, latency: 0.1";
    let plugins =
        format!("NoiseTraders(traders: ({traders}), window: 10), Census(every: 100, lives: false)");
    written(2000, &plugins, &format!("stop: (time: {})", all / 1000))
}

pub fn traders() -> Vec<Row> {
    let [few, many] =
        cpu([&|| events(&crowd(100, 5_000_000)), &|| events(&crowd(100_000, 5_000_000))]);
    let revisions = |count: u64| {
        let kind = |name| {
            format!(
                r#"NoiseTraders(traders: (name: "{name}", count: {}, rate: {}), window: 10)"#,
                count / 2,
                0.1 / count as f64
            )
        };
        let selection =
            r#"Selection(populations: ["a", "b"], rate: 1, intensity: 0.01, mutation: 1)"#;
        events(&written(
            1_000_000,
            &format!("{}, {}, {selection}", kind("a"), kind("b")),
            "stop: (events: 1e6)",
        ))
    };
    let [among_few, among_many] = cpu([&|| revisions(100), &|| revisions(100_000)]);
    vec![
        Row::cost("100,000 Poisson traders", "event", many, ("100 traders", few), 3.0),
        Row::cost(
            "`Selection` among 100,000 traders",
            "event",
            among_many,
            ("among 100", among_few),
            3.0,
        ),
    ]
}

/// Each is run at sizes 1 and 10. Traders, resting orders and prices grow with the events held fixed.
pub fn tenfold() -> Vec<Row> {
    let passage = format!("{AUCTION}, FirstPassage()");
    let cases: [(&str, &dyn Fn(u64) -> String); 10] = [
        ("events", &|size| scenario(0.3, size * 4_000_000, 1, "")),
        ("replicates", &|size| written(20, &passage, &format!("replicates: {}", size * 40_000))),
        ("traders", &|size| crowd(size * 20_000, 3_000_000)),
        ("entrants", &|size| passing_through(size * 300_000)),
        ("makers with latency", &|size| {
            let traders = |latency| format!("traders: (count: {}, latency: {latency})", size * 400);
            let plugins = format!(
                "NoiseTraders({}, window: 10), MarketMaker({}, half_spread: Integers(min: 1, max: 9))",
                traders(0.1),
                traders(0.5)
            );
            written(2000, &plugins, "stop: (time: 100)")
        }),
        ("resting orders", &|size| {
            let flow = format!(
                "SantaFe(limit_rate: {}, market_rate: 1, cancel_rate: 1, window: 1000)",
                size * 25
            );
            written(1_000_000, &flow, "stop: (events: 3e6)")
        }),
        ("prices", &|size| {
            written(
                size * 100_000_000,
                &format!("{AUCTION}, PriceDistribution()"),
                "stop: (events: 1e7)",
            )
        }),
        ("markets", &|size| {
            let names = (0..size * 1000).map(|market| format!("\"m{market}\""));
            let (markets, flows): (String, String) = names
                .map(|name| {
                    (
                        format!("Market(name: {name}, max_price: 50),"),
                        AUCTION.replace('(', &format!("(market: {name}, ")) + ",",
                    )
                })
                .unzip();
            format!(
                "Scenario(seed: 1, markets: [{markets}], plugins: [{flows} Trades(), Quotes(every: 10), Accounts()], stop: (time: 100))"
            )
        }),
        ("parameters", &|size| {
            let params: String = (0..size * 10_000).map(|n| format!("\"p{n}\": 1,")).collect();
            written(20, &passage, &format!("params: {{{params}}}"))
        }),
        ("sweep points", &|size| {
            written(
                20,
                &passage,
                &format!(
                    "replicates: 10, sweep: [{{\"n\": {:?}}}]",
                    (0..size * 1000).collect::<Vec<_>>()
                ),
            )
        }),
    ];
    let row = |(what, scenario): (&str, &dyn Fn(u64) -> String)| {
        let [small, large] = in_children(&scenario(1), &scenario(10));
        let [beside, ours] =
            [small, large].map(|(megabytes, seconds)| format!("{seconds:.2} s, {megabytes:.0} MB"));
        Row {
            work: format!("Ten times the {what}"),
            ours,
            beside,
            ratio: (large.0 / small.0).max(large.1 / small.1),
            // Work that grows in proportion measures 10, give or take the noise.
            target: Target::AtMost(12.0),
        }
    };
    cases.map(row).into()
}

pub fn memory() -> Vec<Row> {
    let storm = "NoiseTraders(traders: (count: 30000, wake_on: [Quote], latency: 0.1), window: 30)";
    let [few, many] = [100_000, 10_000_000].map(|all| in_child(&passing_through(all)).0);
    let million = |more| {
        written(
            2000,
            &format!("NoiseTraders(traders: (count: 1e6, latency: 0.1), window: 10), {more}"),
            "stop: (time: 2)",
        )
    };
    vec![
        Row {
            work: "10^7 traders pass through a population of 1,000".into(),
            ours: format!("{many:.0} MB"),
            beside: format!("10^5 traders: {few:.0} MB"),
            ratio: many / few,
            target: Target::AtMost(1.05),
        },
        memory_row("A million traders with latency", &million(""), 1000.0),
        memory_row("The same, with `Accounts`", &million("Accounts()"), 1000.0),
        memory_row("10^9 events", &scenario(0.3, 1_000_000_000, 1, ""), 100.0),
        memory_row(
            "5 x 10^7 trades to Parquet",
            &written(50, &format!("{AUCTION}, Trades()"), "stop: (trades: 5e7)"),
            500.0,
        ),
        memory_row(
            "A crowd that wakes on news, until it is cut off",
            &written(40, storm, "stop: (time: 10)"),
            1000.0,
        ),
    ]
}
