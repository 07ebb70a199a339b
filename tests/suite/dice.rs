//! Draws the parts of random scenarios.

use tickwalk::engine::rand::seq::IndexedRandom;
use tickwalk::prelude::*;

pub struct Dice(pub Stream);

impl Dice {
    pub fn one(&mut self, choices: &[&str]) -> String {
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
                "h" => self.one(&["delay: %z", "delay: %r, orders: All"]),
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
        // That law has a mean of 2e18. As a trader's rate, it would keep a warm-up by time from ever ending.
        text.replace("rate: Weibull(shape: 0.05)", "rate: Weibull(shape: 0.4)")
    }

    /// With this chance, something for traders to know.
    pub fn informed(&mut self, chance: f64) -> String {
        if self.0.random_bool(chance) { self.one(&INFORMED) + ", " } else { String::new() }
    }

    pub fn some(&mut self, choices: &[&str], chance: f64) -> String {
        let chosen: Vec<&str> =
            choices.iter().copied().filter(|_| self.0.random_bool(chance)).collect();
        chosen.into_iter().map(|choice| self.one(&[choice]) + ", ").collect()
    }
}

pub const LAWS: [&str; 11] = [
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
pub const FLOWS: [&str; 4] = [
    "ZeroIntelligence(limit_rate: (buy: %r, sell: %z), market_rate: %z, window: %n, limit_size: %s)",
    "ContStoikovTalreja(limit_rates: [%r, %z], cancel_rates: [%z, %z], market_rate: %z, market_size: %s)",
    "SantaFe(limit_rate: %r, market_rate: %z, cancel_rate: %z, window: %n, size: %s)",
    "QueueReactive(levels: [(limit: [%r, %z], cancel: [0, %r], market: [0, %z]), (limit: [%z], cancel: [%r])], move_probability: 0.5)",
];
pub const EXTRAS: [&str; 19] = [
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
    "NoiseTakers(traders: %t, size: %s, once_after: %l, limit: Quote)",
    "MomentumTraders(traders: %t, short: 1, long: 3, size: %s)",
    "LadderMaker(traders: %t, levels: 2, spacing: %z, window: %n, participation: 0.00%n, skew: %z)",
    "SmithTraders(values: [3, 2, 3, 3], costs: [1, 2, 1], strategies: [Zip, Random, Shaver, Giveaway], period: %n, rate: %r)",
];
pub const CLOCKS: [&str; 4] = [
    "",
    "Renewal(wait: %l), ",
    "SemiMarkov(wait: %l, after: {\"limit_buy\": %l}), ",
    "Renewal(sources: [\"limit_buy\"], wait: Gamma(shape: %r), stationary: true), ",
];
/// For any clocks but one that the sources share.
pub const REGIMES: &str = "Regimes(factors: [{\"limit_buy\": %r, \"limit_sell\": %z}, {\"market_buy\": %z}], rates: [[0, %r], [%r, 0]])";
pub const ON_ANY_CLOCK: [&str; 2] = [
    "TimeOfDay(times: [0, %r], factors: [%z, %r], period: 4)",
    "Hawkes(kernels: [(from: \"market_buy\", to: \"limit_sell\", branching: %z, decay: %r), (from: \"limit_sell\", to: \"limit_sell\", branching: 0.5, decay: %n)])",
];
pub const RULES: [&str; 6] = [
    "SpeedBump(%h)",
    "Auctions(%a)",
    "CircuitBreaker(band: %r, lookback: %z, pause: %r)",
    "ProRata()",
    "Fees(maker: -0.05, taker: %z, taker_share: 0.01, minimum: %z)",
    "Margin(%m leverage: %n, every: %r)",
];
/// A value comes with a plugin that needs it.
pub const INFORMED: [&str; 9] = [
    "Selection(populations: [\"p\", \"q\"], rate: %r, intensity: %z, mutation: 0.2, memory: %r), NoiseTraders(traders: (name: \"p\", count: %n, latency: %z, %c), window: 2), NoiseTraders(traders: (name: \"q\", count: 0, arrivals: %z, lifetime: %n, wake_on: [Trade], latency: %r), window: 4)",
    "Welfare(), Fundamental(volatility: %z), NoiseTraders(traders: (name: \"keen\", count: %n, arrivals: %z, lifetime: %n, private_values: (sd: %z, max_position: %n)), window: 3)",
    "ConsolidatedQuote(delay: %z)",
    "Fundamental(volatility: %z, reversion: %z, jumps: (rate: %z, size: %l)), NoiseTraders(traders: (name: \"alert\", count: %n, wake_on: [News], latency: %z), window: 2)",
    "Fundamental(value: %l, volatility: %r), MixedTraders(traders: (name: \"believer\", latency: %l), horizon: %n)",
    "Fundamental(value: %n, volatility: %z, reversion: %z), ValueTraders(traders: %t, signal_sd: %z, filter: %b, shading: %l, threshold: %z), ValueTraders(traders: (name: \"sharp\", count: %n, latency: %z, private_values: (sd: %r, max_position: 2)), horizon: %n, from_quote: (bounded: %b))",
    "Fundamental(volatility: %z), NoiseTakers(traders: (name: \"reacher\", rate: %r), limit: Value, reach: %l, offset: -1), AvellanedaStoikov(traders: %t, risk_aversion: %r, volatility: %z, decay: %r, horizon: %n)",
    "Fundamental(value: Empirical(values: [1, 3])), GlostenMilgrom(traders: %t, low: 1, high: 3, informed: 0.4), InformedTakers(traders: %t, share: 0.4, size: %s)",
    "Fundamental(reversion: 0.3, jumps: (rate: %r, size: %l)), MarketMaker(traders: (name: \"target\", latency: %l), follow_value: true), Snipers(traders: %t, threshold: %z)",
];

pub const OBSERVERS: [&str; 19] = [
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
    "Drawdown()",
    "Mixing(times: [0.5, 2])",
    "Plot(table: \"runs\", x: \"time\", y: \"trades\", by: \"stop_reason\", log: [\"y\"], reference: [(x: %z, y: %z)])",
];

/// `MORE_CASES=50` runs fifty times as many.
pub fn cases(usual: u64) -> u64 {
    usual * std::env::var("MORE_CASES").map_or(1, |times| times.parse().unwrap())
}
