//! `Mixing`, and the theory of the price's course on one clock for the market.

use tickwalk::engine::LawPlugin;
use tickwalk::prelude::*;
use tickwalk::testing::{self, Tables};

use crate::support::*;

const FLOW: &str = "ZeroIntelligence(limit_rate: 0.01, market_rate: 1, window: 3)";
const TIMES: [f64; 3] = [1e3, 1e4, 1e5];

fn course(registry: &Registry, opening: u64, plugins: &str) -> Tables {
    let market = format!("markets: [Market(max_price: 30, opening_price: {opening})]");
    testing::run(
        registry,
        &format!(
            "Scenario({market}, stop: (time: 1e5), plugins: [{FLOW}, Mixing(times: {TIMES:?}), {plugins}])"
        ),
    )
}

fn passed(tables: &Tables, table: &str) -> Vec<f64> {
    TIMES
        .iter()
        .map(|&time| {
            only(tables.floats(table, "probability"), &tables.floats(table, "time"), time)[0]
        })
        .collect()
}

fn assert_all_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} for {expected:?}"
    );
}

#[test]
fn the_low_traffic_theory_gives_the_known_values() {
    let cases = [
        ("", 2566.65, [0.459752, 0.016463, 0.0], [0.129236, 0.960412, 1.0]),
        (
            "SemiMarkov(wait: Exponential()),",
            2566.65,
            [0.459752, 0.016463, 0.0],
            [0.129236, 0.960412, 1.0],
        ),
        (
            "SemiMarkov(wait: Gamma(shape: 0.2, scale: 5)),",
            5184.62,
            [0.585126, 0.104437, 0.0],
            [0.023390, 0.772913, 1.0],
        ),
        (
            "SemiMarkov(wait: MittagLeffler(beta: 0.8, scale: 1)),",
            46449.6,
            [0.741149, 0.494900, 0.135181],
            [0.000394, 0.104116, 0.718625],
        ),
        (
            "SemiMarkov(wait: MittagLeffler(beta: 0.5, scale: 1)),",
            3.98305e7,
            [0.851711, 0.812963, 0.711899],
            [0.0, 0.000034, 0.002903],
        ),
    ];
    for (clock, mixing_time, distances, chances) in cases {
        let [edge, middle] = [1, 15].map(|opening| {
            course(&registry(), opening, &format!("{clock} LowTraffic(times: {TIMES:?})"))
        });
        assert_all_near(&edge.floats("low_traffic_mixing", "distance"), &distances, 1e-6);
        assert_all_near(&passed(&middle, "low_traffic_passage_law"), &chances, 1e-6);
        assert_all_near(
            &edge.floats("low_traffic_mixing_time", "mixing_time"),
            &[mixing_time],
            1e-5 * mixing_time,
        );
        if clock.is_empty() {
            // From near the middle, the start has little of the slowest mode.
            [edge, middle].iter().for_each(|tables| {
                assert_all_near(
                    &tables.floats("low_traffic_mixing_time", "relaxation_time"),
                    &[2733.604],
                    1e-3,
                )
            });
        }
    }
}

/// A gamma law of shape 1/2, which gives one description of itself.
#[derive(Deserialize)]
struct Outside {
    gives: String,
}

impl LawPlugin for Outside {
    const NAME: &str = "Outside";

    fn sample(&self, rng: &mut Stream) -> f64 {
        rng.exponential() * (std::f64::consts::PI * rng.random::<f64>()).cos().powi(2)
    }

    fn mean(&self) -> f64 {
        0.5
    }

    fn variance(&self) -> f64 {
        if self.gives == "laplace alone" { f64::NAN } else { 0.5 }
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        self.gives.starts_with("laplace").then(|| (1.0 + s).powf(-0.5))
    }

    fn survival(&self, x: f64) -> Option<f64> {
        (self.gives == "survival").then(|| statrs::function::erf::erfc(x.sqrt()))
    }
}

#[test]
fn an_outside_law_needs_only_its_transform_or_its_survival_function() {
    let of = |wait: &str| {
        course(
            &registry().with_law::<Outside>(),
            8,
            &format!("SemiMarkov(wait: {wait}), LowTraffic(times: {TIMES:?})"),
        )
    };
    let values = |tables: Tables| {
        [
            tables.floats("low_traffic_mixing", "distance"),
            passed(&tables, "low_traffic_passage_law"),
        ]
        .concat()
    };
    let exact = values(of("Gamma(shape: 0.5, scale: 200)"));
    for (gives, tolerance) in [("survival", 2e-6), ("laplace", 2e-6), ("laplace alone", 1e-3)] {
        assert_all_near(
            &values(of(&format!("Outside(gives: {gives:?}, scale: 200)"))),
            &exact,
            tolerance,
        );
    }
    let bare = of(r#"Outside(gives: "nothing")"#);
    assert_contains(
        &bare.warnings(),
        "no theory of mixing is given: the law Outside gives no Laplace transform or survival function",
    );
    assert_eq!(bare.texts("mixing", "against"), ["LowTraffic"; 3]);
}

/// With few firings by each time, the whole shape of the law counts.
#[test]
fn every_shipped_law_has_a_theory_that_its_runs_follow() {
    let laws = [
        "Fixed()",
        "Uniform(min: 1, max: 3)",
        "Weibull(shape: 0.4)",
        "Weibull(shape: 5)",
        "LogNormal(sigma: 2)",
        "Pareto(shape: 0.7)",
        "Pareto(shape: 2.5)",
        "Gamma(shape: 30)",
        "MittagLeffler(beta: 0.3)",
        "Empirical(values: [1, 1.3, 7, 20])",
        "Mixture(parts: [(weight: 9, law: Exponential()), (weight: 1, law: Pareto(shape: 1.5, scale: 5))])",
    ];
    for law in laws {
        let plugins = format!(
            "ZeroIntelligence(limit_rate: 0.05, market_rate: 1, window: 2), SemiMarkov(wait: {law}), FirstPassage(),
            FiniteTraffic(max_orders: 4, times: [1.7, 11, 70])"
        );
        let tables = run(5, &plugins, "replicates: 4000, stop: (time: 70)");
        let column = |name| tables.floats("finite_traffic_passage_law", name);
        for time in [1.7, 11.0, 70.0] {
            let [theory, share] = ["probability", "simulated"]
                .map(|name| only(column(name), &column("time"), time)[0]);
            assert!(
                (theory - share).abs() <= 4.0 * (theory * (1.0 - theory) / 4000.0).sqrt() + 1e-6,
                "{law} at {time}: {share} for {theory}"
            );
        }
    }
}

#[test]
fn the_capped_theory_meets_the_limit_at_low_traffic() {
    let plugins = "ZeroIntelligence(limit_rate: (buy: 1e-7, sell: 2e-7), market_rate: 1, window: 3), SemiMarkov(wait: MittagLeffler(beta: 0.9)),
        Mixing(times: [1e2]), LowTraffic(), FiniteTraffic(max_orders: 2)";
    let tables = run(20, plugins, "stop: (time: 1e2)");
    for (table, column) in
        [("mixing", "distance"), ("mixing_time", "mixing_time"), ("mixing_time", "relaxation_time")]
    {
        let [low, capped] = ["low", "finite"]
            .map(|theory| tables.floats(&format!("{theory}_traffic_{table}"), column));
        assert_all_near(&capped, &low, 1e-5 * low[0]);
    }
    assert_eq!(tables.texts("mixing", "against"), ["FiniteTraffic"]);
}

#[test]
fn in_the_example_the_distance_falls_as_a_power_of_time() {
    let tables = example("heavy-tails-mixing");
    let [theory, lower, upper] =
        ["theory", "lower", "upper"].map(|column| tables.floats("mixing", column));
    // Each end is about two standard errors of 0.005 out, and this makes it four.
    assert!(
        (0..theory.len()).all(|row| (lower[row] - 0.01..=upper[row] + 0.01).contains(&theory[row])),
        "{theory:?} {lower:?} {upper:?}"
    );
    for (beta, theory) in [0.8, 0.6].into_iter().zip(theory.chunks(9).skip(1)) {
        assert_all_near(&[(theory[7] / theory[8]).ln() / 3f64.ln()], &[beta], 0.2);
    }
}

#[test]
fn the_law_at_a_time_is_that_of_the_last_trades() {
    let tables = run(
        12,
        &format!("{AUCTION}, Trades(), Mixing(times: [2000, 0.5, 3000])"),
        "replicates: 30, stop: (time: 3000)",
    );
    let (runs, times, prices) = (
        tables.integers("trades", "replicate"),
        tables.floats("trades", "time"),
        tables.integers("trades", "price"),
    );
    let rows = tables
        .floats("mixing_prices", "time")
        .into_iter()
        .zip(tables.integers("mixing_prices", "price"));
    for ((time, price), share) in rows.zip(tables.floats("mixing_prices", "share")) {
        let last = |run: i64| {
            (0..runs.len())
                .rfind(|&row| runs[row] == run && times[row] <= time)
                .map_or(6, |row| prices[row])
        };
        assert_eq!(share, (0..30).filter(|&run| last(run) == price).count() as f64 / 30.0);
    }
    assert_eq!(tables.texts("mixing", "against"), ["the runs' end"; 3]);
    let lower = tables.floats("mixing", "lower");
    assert!(lower[0] > 0.3 && lower[1] == 0.0 && lower[2].is_nan(), "{lower:?}");
}

#[test]
fn runs_that_end_early_give_no_distance() {
    let tables =
        run(12, &format!("{AUCTION}, FirstPassage(), Mixing(times: [20])"), "replicates: 50");
    assert!(tables.floats("mixing", "distance")[0].is_nan());
    assert_contains(&tables.warnings(), "some runs ended before this time");
}

#[test]
fn what_cannot_be_done_is_refused_before_the_run() {
    for (prices, plugins, problem) in [
        (30, "Mixing(times: [9])", "the runs stop at time 5, before 9"),
        (30, "Mixing(times: [])", "give 1 to 1000 times"),
        (1_000_000, "Mixing(times: [1]), LowTraffic()", "too many to follow through time"),
        (
            3000,
            "Mixing(times: [1]), FiniteTraffic(max_orders: 2)",
            "too many to follow through time",
        ),
    ] {
        let failure = testing::try_run(
            &registry(),
            &scenario(prices, &format!("{FLOW}, {plugins}"), "stop: (time: 5)"),
        );
        assert_contains(&failure.err().unwrap().to_string(), problem);
    }
}

#[test]
fn nearly_equal_waits_give_the_stairs_of_equal_ones_or_a_warning() {
    use statrs::distribution::{ContinuousCDF, Gamma};
    let passed = |wait: &str, times: &[f64]| {
        let plugins = format!(
            "ZeroIntelligence(limit_rate: 0.02, market_rate: 1, window: 3), SemiMarkov(wait: {wait}), LowTraffic(times: {times:?})"
        );
        let tables = run_text(&format!(
            "Scenario(markets: [Market(max_price: 15, opening_price: 1)], plugins: [{plugins}], stop: (time: 1))"
        ));
        let column = |name| tables.floats("low_traffic_passage_law", name);
        let found = times.iter().map(|&time| only(column("probability"), &column("time"), time)[0]);
        (found.collect::<Vec<_>>(), tables.warnings())
    };
    // The chance of a passage after each number of firings, from 60 on, and from those the exact law.
    let (rate, times) = (2.04, [33.95, 34.2]);
    let stairs = passed(
        "Fixed()",
        &(60..80).map(|firings| (f64::from(firings) + 0.5) / rate).collect::<Vec<_>>(),
    )
    .0;
    let exact = |shape: f64| {
        times.map(|time| {
            let has_fired = |firings: u32| {
                Gamma::new(shape * f64::from(firings), shape * rate).unwrap().cdf(time)
            };
            stairs[0]
                + (61..)
                    .zip(stairs.windows(2))
                    .map(|(firings, stair)| (stair[1] - stair[0]) * has_fired(firings))
                    .sum::<f64>()
        })
    };
    assert_all_near(&passed("Gamma(shape: 2000)", &times).0, &exact(2000.0), 5e-5);
    let (rough, warnings) = passed("Gamma(shape: 10000)", &times);
    assert_contains(&warnings, "nearly regular");
    let bound: f64 =
        warnings.split("off by ").nth(1).unwrap().split(':').next().unwrap().parse().unwrap();
    assert_all_near(&rough, &exact(10_000.0), bound);
}
