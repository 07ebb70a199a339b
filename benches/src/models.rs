//! Every shipped flow, clock and family of traders, beside a loop of its own or an earlier release.

use std::hint::black_box;
use std::sync::LazyLock;

use statrs::function::gamma::gamma;

use crate::auction::scenario;
use crate::loops::{self, agents, cont_stoikov_talreja as cst};
use crate::measure::{FIRST, Release, Row, SECOND, cpu, events, with_release};

const EVENTS: u64 = 5_000_000;
const SHAPE: f64 = 0.7;
const RENEWAL: &str = r#"Renewal(sources: ["limit_buy", "limit_sell"], wait: Weibull(shape: 0.7))"#;
const SEMI_MARKOV: &str = "SemiMarkov(wait: Weibull(shape: 0.7))";
const AUCTION: &str = "ZeroIntelligence(limit_rate: 0.3, market_rate: 1, window: 5)";
const QUEUE_REACTIVE: &str = "QueueReactive(move_probability: 0.6, levels: [
    (limit: [1.2, 1.0, 0.9, 0.8], cancel: [0, 0.2, 0.4, 0.6, 0.8, 1.0], market: [0, 0.6, 0.4, 0.3]),
    (limit: [1.5, 1.0, 0.7, 0.6], cancel: [0, 0.1, 0.2, 0.4, 0.6, 0.8], market: [0, 0.2]),
    (limit: [1.5, 0.8, 0.5], cancel: [0, 0.1, 0.2, 0.3, 0.5, 0.7])])";
static CST: LazyLock<String> = LazyLock::new(|| {
    format!(
        "ContStoikovTalreja(limit_rates: {:?}, cancel_rates: {:?}, market_rate: {})",
        cst::LIMIT_RATES,
        cst::CANCEL_RATES,
        cst::MARKET_RATE
    )
});

/// The scale of Weibull waits at this rate.
fn scale(rate: f64) -> f64 {
    1.0 / (rate * gamma(1.0 + 1.0 / SHAPE))
}

/// With no observer.
fn bare(plugins: &str, events: u64) -> String {
    format!(
        "Scenario(seed: 1, markets: [Market(max_price: 100000)], plugins: [{plugins}], stop: (events: {events}))"
    )
}

fn late_traders(events: u64) -> String {
    format!(
        "Scenario(seed: 1, markets: [{}], plugins: [{}], stop: (events: {events}))",
        agents::MARKET,
        agents::SCENARIO_PLUGINS
    )
}

fn counted<T>(outcome: T) -> u64 {
    black_box(outcome);
    EVENTS
}

pub fn beside_loops() -> Vec<Row> {
    let row = |work, scenario: String, own: &dyn Fn() -> u64, most| {
        let [ours, theirs] = cpu([&|| events(&scenario), own]);
        Row::cost(work, "event", ours, ("its own loop", theirs), most)
    };
    let shape = black_box(SHAPE);
    vec![
        row(
            "Weibull `Renewal`",
            scenario(0.3, EVENTS, 1, RENEWAL),
            &|| counted(loops::renewal::run(shape, scale(0.3), EVENTS)),
            1.6,
        ),
        row(
            "Weibull `SemiMarkov`",
            scenario(0.3, EVENTS, 1, SEMI_MARKOV),
            &|| counted(loops::auction::semi_markov(0.3, shape, scale(2.6), EVENTS)),
            1.0,
        ),
        row("`ContStoikovTalreja`", bare(&CST, EVENTS), &|| counted(cst::run(EVENTS)), 2.5),
        row(
            "1,000 traders with latency",
            late_traders(EVENTS),
            &|| counted(agents::run(EVENTS)),
            2.6,
        ),
    ]
}

/// Those events took longer in earlier versions, so this is the stricter measure.
pub fn abides_day() -> Vec<Row> {
    const DAYS: u64 = 8;
    let days = tickwalk::example("abides-rmsc04")
        .expect("it ships")
        .replace("replicates: 32", &format!("replicates: {DAYS}"));
    let each = |scenario: &str, count| black_box(events(scenario)).min(count);
    let [ours, theirs] =
        cpu([&|| each(&days, DAYS), &|| each(&late_traders(DAYS * 200_000), DAYS)]);
    vec![Row::cost(
        "`abides-rmsc04`",
        "day",
        ours,
        ("200,000 events of 1,000 traders with latency", theirs),
        1.0,
    )]
}

pub fn beside_first_release() -> Vec<Row> {
    let auction = scenario(0.3, EVENTS, 1, "");
    let over_auction = |work, scenario: &str, most| {
        let [ours, theirs] = with_release(FIRST, scenario, &auction)?;
        Some(Row::cost(work, "event", ours, ("the first release's auction", theirs), most))
    };
    let agents = tickwalk::example("agents")
        .expect("it ships")
        .replace("time: 1000", "time: 5e4")
        .replace("replicates: 32", "replicates: 4");
    let agents = with_release(FIRST, &agents, &agents).map(|[ours, theirs]| {
        Row::speed_up("The `agents` example", "event", ours, ("the first release", theirs), 3.0)
    });
    let targets = [
        over_auction(
            "Mittag-Leffler `SemiMarkov`",
            &scenario(0.3, EVENTS, 1, "SemiMarkov(wait: MittagLeffler(beta: 0.7))"),
            3.0,
        ),
        over_auction("`QueueReactive`", &bare(QUEUE_REACTIVE, EVENTS), 3.5),
        agents,
    ];
    targets.into_iter().flatten().chain(plain_models(FIRST, 1.15)).collect()
}

/// No model may be slower than it was. Where the linker happens to put the same code moves its time by up to 3%.
pub fn beside_second_release() -> Vec<Row> {
    plain_models(SECOND, 1.03)
}

/// The models without latency or newcomers, each beside its time in an earlier release.
fn plain_models(release: Release, most: f64) -> Vec<Row> {
    let on_auction = |plugin| format!("{AUCTION}, {plugin}");
    let flows = [
        ("`ZeroIntelligence`", AUCTION.into()),
        ("`Renewal`", on_auction(RENEWAL)),
        ("`SemiMarkov`", on_auction(SEMI_MARKOV)),
        ("`ContStoikovTalreja`", CST.clone()),
        ("`QueueReactive`", QUEUE_REACTIVE.into()),
        ("`SantaFe`", "SantaFe(limit_rate: 0.2, market_rate: 2, cancel_rate: 0.1, window: 20)".into()),
        ("`MarketOrders` and `Cancellations`", on_auction("MarketOrders(rate: 0.1), Cancellations(rate: 0.2)")),
        ("`Hawkes`", on_auction(r#"Hawkes(kernels: [(from: "limit_buy", to: "limit_buy", branching: 0.5, decay: 2)])"#)),
        ("`TimeOfDay`", on_auction("TimeOfDay(times: [0, 100], factors: [2, 1], period: 300)")),
        ("`NoiseTraders`", "NoiseTraders(traders: (count: 100), window: 10)".into()),
        ("`MixedTraders`", "MixedTraders(traders: (count: 100), horizon: 5)".into()),
        ("`MarketMaker`", on_auction("MarketMaker(traders: (count: 2), half_spread: 2)")),
        ("`LargeOrder`", on_auction("LargeOrder(side: Buy, quantity: 50000, start: 0, duration: 1000000, slices: 50000)")),
        ("`GodeSunder`", "GodeSunder(values: [[45000, 35000], [40000, 20000]], costs: [[10000, 25000], [15000, 38000]])".into()),
    ];
    let passages = format!(
        "Scenario(seed: 1, replicates: 40000, markets: [Market(max_price: 20)], plugins: [{AUCTION}, FirstPassage()])"
    );
    let scenarios = flows.map(|(work, plugins): (_, String)| (work, bare(&plugins, EVENTS / 5)));
    let row = |(work, scenario): (&str, String)| {
        let [ours, theirs] = with_release(release, &scenario, &scenario)?;
        Some(Row::cost(work, "event", ours, (release.0, theirs), most))
    };
    scenarios
        .into_iter()
        .chain([("Short runs, under `FirstPassage`", passages)])
        .filter_map(row)
        .collect()
}

/// Rates that change with the time of day or a regime, beside the auction at constant rates.
pub fn varying_rates() -> Vec<Row> {
    // A step lasts about a hundred events at the lower load, and a regime several hundred.
    let plugins = [
        ("TimeOfDay", "TimeOfDay(times: [0, 1000], factors: [1.5, 0.75], period: 3000)", 1.3),
        (
            "Regimes",
            r#"Regimes(factors: [{}, {"limit_buy": 1.5, "market_sell": 0.8}], rates: [[0, 3e-4], [3e-4, 0]])"#,
            1.5,
        ),
    ];
    let row = |(name, plugin, most): (&str, &str, f64), rho: f64| {
        let [ours, plain] = cpu([&|| events(&scenario(rho, EVENTS, 1, plugin)), &|| {
            events(&scenario(rho, EVENTS, 1, ""))
        }]);
        Row::cost(
            &format!("`{name}` at rho {rho}"),
            "event",
            ours,
            ("the plain auction", plain),
            most,
        )
    };
    plugins.into_iter().flat_map(|plugin| [0.3, 0.03].map(|rho| row(plugin, rho))).collect()
}

/// What the first release could not do, each beside the same traders without it.
pub fn additions() -> Vec<Row> {
    const EVENTS: u64 = 2_000_000;
    // With this much cash, `Margin` calls a trader now and then, and not at every check.
    let crowd = |market| {
        format!(
            r#"NoiseTraders(market: "{market}", traders: (name: "{market}", count: 100, cash: 1e6), window: 10)"#
        )
    };
    let with = |plugin: &str| {
        format!(
            r#"Scenario(seed: 1, markets: [Market(name: "a", max_price: 100000), Market(name: "b", max_price: 100000)],
            plugins: [{}, {}, {plugin}], stop: (events: {EVENTS}))"#,
            crowd("a"),
            crowd("b")
        )
    };
    let in_both = |name, settings| {
        (name, format!(r#"{name}(market: "a", {settings}), {name}(market: "b", {settings})"#))
    };
    let script: Vec<_> = (0..1000)
        .map(|time| format!("(time: {time}, side: {}, quantity: 1)", ["Buy", "Sell"][time % 2]))
        .collect();
    let plugins = [
        ("Arbitrageur", r#"Arbitrageur(markets: ["a", "b"], traders: (latency: 0.01))"#.into()),
        (
            "ScriptedOrders",
            format!(r#"ScriptedOrders(market: "a", orders: [{}])"#, script.join(", ")),
        ),
        in_both("Auctions", "every: 1"),
        in_both("CircuitBreaker", "band: 0.05, lookback: 30, pause: 20"),
        in_both("ProRata", ""),
        in_both("SpeedBump", "delay: 0.01"),
        in_both("Fees", "maker: -0.2, taker: 0.3"),
        in_both("Margin", "leverage: 4, every: 1"),
    ];
    let rows = plugins.map(|(name, plugin)| {
        let [ours, plain] = cpu([&|| events(&with(&plugin)), &|| events(&with(""))]);
        let most = if ["Fees", "CircuitBreaker"].contains(&name) { 1.7 } else { 5.0 };
        Row::cost(&format!("`{name}`"), "event", ours, ("noise traders alone", plain), most)
    });
    rows.into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::{run_with, runner};

    /// The loop's one run must lie among the engine's forty.
    fn assert_typical(scenario: &str, columns: &[(&str, f64)]) {
        let scenario =
            scenario.replace("replicates: 1,", "").replace("seed: 1,", "seed: 1, replicates: 40,");
        let runs = run_with(&runner(), &scenario).table("runs").unwrap();
        for &(column, found) in columns {
            let values = runs
                .column(column)
                .unwrap()
                .as_materialized_series()
                .cast(&tickwalk::polars::prelude::DataType::Float64)
                .unwrap();
            let (mean, spread) = (values.mean().unwrap(), values.std(1).unwrap());
            assert!((found - mean).abs() < 4.0 * spread, "{column}: {found} for {mean} ± {spread}");
        }
    }

    #[test]
    fn each_loop_simulates_the_engine_s_model() {
        const EVENTS: u64 = 200_000;
        assert_typical(
            &scenario(0.3, EVENTS, 1, RENEWAL),
            &[("time", loops::renewal::run(SHAPE, scale(0.3), EVENTS).0)],
        );
        let (time, _) = loops::auction::semi_markov(0.3, SHAPE, scale(2.6), EVENTS);
        assert_typical(&scenario(0.3, EVENTS, 1, SEMI_MARKOV), &[("time", time)]);
        let (time, trades, _) = cst::run(EVENTS);
        assert_typical(&bare(&CST, EVENTS), &[("time", time), ("trades", trades as f64)]);
        let (time, trades) = agents::run(EVENTS);
        assert_typical(&late_traders(EVENTS), &[("time", time), ("trades", trades as f64)]);
    }
}
