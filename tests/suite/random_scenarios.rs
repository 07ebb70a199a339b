//! Random valid scenarios across all plugins keep every invariant.

use tickwalk::engine::rand::seq::IndexedRandom;
use tickwalk::prelude::*;

use crate::support::*;

struct Dice(Stream);

impl Dice {
    fn one(&mut self, choices: &[&str]) -> String {
        let mut text = choices.choose(&mut self.0).unwrap().to_string();
        while let Some(at) = text.find('%') {
            let filling = match &text[at + 1..at + 2] {
                "r" => self.one(&["0.05", "0.4", "1", "3"]),
                "z" => self.one(&["0", "%r", "%r"]),
                "b" => self.one(&["true", "false"]),
                "n" => self.one(&["1", "2", "5", "40"]),
                "l" => self.one(&LAWS),
                "a" => self.one(&[
                    "every: %r",
                    "calls: [(from: 0, to: %r), (from: 3, to: 9)], period: 9",
                    "calls: [(from: %z, to: 50)]",
                ]),
                "s" => self.one(&["1", "3", "Integers(min: 1, max: 9)", "LogNormal(sigma: 1)"]),
                "c" => self.one(&["", "cash: 20, position: %n", "cash: Exponential(scale: 300)"]),
                "m" => self.one(&[
                    "",
                    "across_markets: true,",
                    "bankrupt: Retire,",
                    "across_markets: %b, bankrupt: Retire,",
                ]),
                _ => self.one(&[
                    "()",
                    "(count: 0)",
                    "(count: %n, lifetime: %l, wake_on: [Quote], latency: %r)",
                    "(count: 0, arrivals: %r, lifetime: %n, %c)",
                    "(count: 2, arrivals: %r, lifetime: %l, rate: %l, latency: %l, %c)",
                    "(count: %n, rate: %r)",
                    "(count: 3, rate: Exponential(), latency: %s)",
                    "(count: 2, wake_on: [Trade], latency: 0.5)",
                ]),
            };
            text.replace_range(at..at + 2, &filling);
        }
        text
    }

    fn some(&mut self, choices: &[&str], chance: f64) -> String {
        let chosen: Vec<&str> =
            choices.iter().copied().filter(|_| self.0.random_bool(chance)).collect();
        chosen.into_iter().map(|choice| self.one(&[choice]) + ", ").collect()
    }
}

const LAWS: [&str; 11] = [
    "Exponential()",
    "Weibull(shape: %r)",
    "Gamma(shape: %r)",
    "LogNormal(sigma: %z)",
    "Pareto(shape: 1.5)",
    "MittagLeffler(beta: 0.8)",
    "Fixed()",
    "Uniform(min: 0, max: %n)",
    "Empirical(values: [0, %r])",
    "Mixture(parts: [(weight: 1, law: Fixed()), (weight: %z, law: Triangle())])",
    "Integers(min: 0, max: %n)",
];
const FLOWS: [&str; 4] = [
    "ZeroIntelligence(limit_rate: (buy: %r, sell: %z), market_rate: %z, window: %n, limit_size: %s)",
    "ContStoikovTalreja(limit_rates: [%r, %z], cancel_rates: [%z, %z], market_rate: %z, market_size: %s)",
    "SantaFe(limit_rate: %r, market_rate: %z, cancel_rate: %z, window: %n, size: %s)",
    "QueueReactive(levels: [(limit: [%r, %z], cancel: [0, %r], market: [0, %z]), (limit: [%z], cancel: [%r])], move_probability: 0.5)",
];
const EXTRAS: [&str; 15] = [
    "CopyTraders(traders: %t, every: %n, size: %n)",
    "Doorman(every: %r, despawns: %b)",
    "ScriptedOrders(orders: [(time: %z, side: Buy, quantity: 9, price: 2, shown: %n), (time: %n, trader: \"x\", side: Sell, quantity: %n, stop: 2)])",
    "Controlled()",
    "Supervisor(every: %r, limit: %n, tidy: %b)",
    "Regime(calm: %l, frantic: %l, switch: 0.3)",
    "Cancellations(rate: %z)",
    "MarketOrders(rate: %z, size: %s)",
    "NoiseTraders(traders: %t, window: %n, size: %s)",
    "MarketMaker(traders: %t, skew: %z, max_position: %n)",
    "MixedTraders(traders: %t, chartist: %l, horizon: %n, fundamental: (volatility: 0.01, reversion: %z, record: true))",
    "Chaos(traders: %t, unseen: %b, restless: %b)",
    "LargeOrder(side: Sell, quantity: %n, duration: %n, slices: %n)",
    "GodeSunder(values: [[3, 2], [3]], costs: [[1, 2]])",
    "MyPlugin(rate: %z, persistence: 0.7)",
];
const CLOCKS: [&str; 4] = [
    "",
    "Renewal(wait: %l), ",
    "SemiMarkov(wait: %l, after: {\"limit_buy\": %l}), ",
    "Renewal(sources: [\"limit_buy\"], wait: Gamma(shape: %r), stationary: true), ",
];
const ON_ANY_CLOCK: [&str; 2] = [
    "TimeOfDay(times: [0, %r], factors: [%z, %r], period: 4)",
    "Hawkes(kernels: [(from: \"market_buy\", to: \"limit_sell\", branching: %z, decay: %r), (from: \"limit_sell\", to: \"limit_sell\", branching: 0.5, decay: %n)])",
];
const RULES: [&str; 5] = [
    "Auctions(%a)",
    "CircuitBreaker(band: %r, lookback: %z, pause: %r)",
    "ProRata()",
    "Fees(maker: -0.05, taker: %z)",
    "Margin(%m leverage: %n, every: %r)",
];
const OBSERVERS: [&str; 16] = [
    "Census(every: %n)",
    "Positions(every: %n)",
    "Trades()",
    "Orders()",
    "Quotes(every: %n)",
    "SourceCounts()",
    "PriceDistribution()",
    "FirstPassage(lower: 1.5, of: Mid)",
    "Accounts()",
    "Bars(every: %n)",
    "Depth(every: %n, levels: %n)",
    "StylisedFacts(every: %n, lags: %n)",
    "LowTraffic()",
    "FiniteTraffic(max_orders: 1)",
    "QueueTheory()",
    "TrafficSeries(terms: 2)",
];

/// These cannot join a random market: they need a file, a market to themselves, or a whole job.
const LEFT_OUT: [&str; 4] = ["Efficiency", "EventChain", "Replay", "Splitting"];

/// `MORE_CASES=50` runs fifty times as many.
fn cases(usual: u64) -> u64 {
    usual * std::env::var("MORE_CASES").map_or(1, |times| times.parse().unwrap())
}

/// The test kit checks the books, and that threads, steps, forks and an added observer change no table.
fn check(text: &str) {
    tickwalk::testing::try_check(&registry(), text)
        .unwrap_or_else(|failure| panic!("{failure}\n{text}"));
    // These use bevy, take samples and read the accounts, which each move the engine to other paths.
    let added = ["Positions(every: 0.7)", "Census(every: 1.3)", "Accounts()"];
    let added = added.iter().filter(|plugin| !text.contains(&plugin[..=plugin.find('(').unwrap()]));
    let added: String = added.map(|plugin| format!("{plugin}, ")).collect();
    let (plain, watched) =
        (run_text(text), run_text(&text.replacen("plugins: [", &format!("plugins: [{added}"), 1)));
    for table in plain.tables() {
        assert!(
            format!("{table:?}") == format!("{:?}", watched[table.name()]),
            "`{}` differs with {added}\n{text}",
            table.name()
        );
    }
    let sum = |column| watched.integers("accounts", column).iter().sum::<i64>();
    assert_eq!((sum("cash_change"), sum("position_change")), (0, 0), "{text}");
}

#[test]
fn every_shipped_plugin_is_drawn() {
    let source = include_str!("random_scenarios.rs");
    for listing in tickwalk::registry().listings() {
        let is_drawn = source.contains(&format!("\"{}(", listing.name));
        assert!(is_drawn != LEFT_OUT.contains(&listing.name), "{}", listing.name);
    }
}

#[test]
fn random_scenarios_of_several_markets_are_repeatable_and_sound() {
    let mut dice = Dice(Stream::from_seed(2));
    for seed in 0..cases(80) {
        let mut plugins = dice.one(&[r#"Chaos(markets: ["b", "a"], unseen: %b, restless: %b, traders: (name: "both", count: %n, arrivals: %z, lifetime: Exponential(scale: 30), latency: {"a": %s, "b": %z})), "#]);
        plugins += &dice.some(
            &[r#"Arbitrageur(markets: ["a", "b"], traders: (count: 2, arrivals: %z, lifetime: %n, latency: %r), size: %n)"#],
            0.3,
        );
        for market in ["a", "b"] {
            let mut own = vec![dice.one(&FLOWS), dice.one(&CLOCKS)];
            own.extend(
                EXTRAS
                    .iter()
                    .chain(&ON_ANY_CLOCK)
                    .chain(&RULES)
                    .map(|plugin| dice.some(&[plugin], 0.15)),
            );
            for plugin in own.iter().filter(|plugin| !plugin.is_empty()) {
                plugins += &plugin.trim_end_matches(", ").replacen(
                    '(',
                    &format!("(market: \"{market}\", "),
                    1,
                );
                plugins += ", ";
            }
        }
        let text = format!(
            r#"Scenario(seed: {seed}, markets: [Market(name: "a", max_price: 30), Market(name: "b", max_price: 12)],
            plugins: [{plugins} {}], {} stop: (time: 100, events: 2500))"#,
            dice.some(&OBSERVERS[..12], 0.4),
            dice.some(&["warm_up: (time: %n)"], 0.3)
        );
        check(&text);
    }
}

#[test]
fn random_scenarios_are_repeatable_sound_and_drawable() {
    let mut dice = Dice(Stream::from_seed(1));
    for seed in 0..cases(300) {
        let plugins = dice.one(&FLOWS)
            + ", "
            + &dice.some(&EXTRAS, 0.2)
            + &dice.one(&CLOCKS)
            + &dice.some(&ON_ANY_CLOCK, 0.3)
            + &dice.some(&RULES, 0.15)
            + &dice.some(&OBSERVERS, 0.4);
        let market = dice.one(&[
            "3",
            "12, random_opening: true",
            "200, self_trades: Allow",
            "30, book: [(side: Sell, price: 20, quantity: %n)]",
        ]);
        let more = dice.some(
            &[
                "warm_up: (time: %n)",
                "sweep: [{\"label\": [1, 2]}], paired: [\"label\"]",
                "limits: (resting_orders: 30)",
            ],
            0.3,
        );
        let text = format!(
            "Scenario(seed: {seed}, markets: [Market(max_price: {market})], plugins: [{plugins}], {more} stop: (time: 150, events: 2500))"
        );
        check(&text);
        if seed % 10 == 0 {
            let results = tickwalk::Runner::new(registry()).run(&text.parse().unwrap()).unwrap();
            let page =
                tickwalk_report::html(&results, &tickwalk_report::drawings(&results).unwrap())
                    .unwrap();
            assert!(
                !page.contains("NaN") && !tickwalk::summary(&results).unwrap().is_empty(),
                "{text}"
            );
        }
    }
}
