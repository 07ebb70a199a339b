//! Each estimator, on a series whose answer is known.

use tickwalk::prelude::*;

use crate::support::*;

const CENTRE: f64 = 1e12;
const STEPS: f64 = 2e5;

/// Runs a market whose log mid makes the move that `next` gives, once in each unit of time.
fn with_returns(next: impl FnMut(&mut Stream) -> f64 + Clone + Send + Sync + 'static) -> Tables {
    let registry = with_custom(move |model| {
        let (mut next, mut log) = (next.clone(), CENTRE.ln());
        model.source("driver", Clock::at(0.0), move |turn| {
            while let Some(order) = turn.random_order() {
                turn.cancel(order.id);
            }
            log += next(turn.rng());
            for side in Side::BOTH {
                turn.submit(Order::limit(side, log.exp() as Price - side.sign(), 1));
            }
            turn.wake_at(turn.now() + 1.0);
        });
    });
    tickwalk::testing::run(
        &registry,
        &scenario(
            1e15 as u64,
            "Custom, StylisedFacts(every: 1, lags: 3)",
            &format!("replicates: 4, stop: (time: {})", STEPS / 4.0),
        ),
    )
}

fn fact(results: &Tables, name: &str) -> f64 {
    results.floats("stylised_facts", name)[0]
}

#[test]
fn moments_are_those_of_exponential_returns() {
    let results = with_returns(|rng| 1e-4 * (rng.exponential() - 0.8));
    assert_eq!(results.integers("stylised_facts", "returns"), [STEPS as i64]);
    // The asymptotic standard deviations of these four estimates, for an exponential law.
    let known = [
        ("return_mean", 2e-5, 1e-4),
        ("return_sd", 1e-4, 1.42e-4),
        ("return_skewness", 2.0, 8.5),
        ("return_kurtosis", 9.0, 90.0),
    ];
    known.into_iter().for_each(|(name, value, sd)| {
        assert_agrees(fact(&results, name), value, sd / STEPS.sqrt())
    });
}

#[test]
fn the_tail_index_is_that_of_pareto_returns() {
    let results = with_returns(|rng| {
        1e-5 * (rng.exponential() / 3.0).exp() * if rng.random() { 1.0 } else { -1.0 }
    });
    assert_agrees(fact(&results, "tail_index"), 3.0, 3.0 / (0.05 * STEPS).sqrt());
}

#[test]
fn autocorrelations_are_those_of_an_autoregression() {
    let mut last = 0.0;
    let results = with_returns(move |rng| {
        last = -0.5 * last + 1e-4 * rng.normal();
        last
    });
    let [plain, absolute, noise] = ["returns", "absolute_returns", "return_noise"]
        .map(|column| results.floats("lag_profile", column));
    for (index, rho) in [-0.5f64, 0.25, -0.125].into_iter().enumerate() {
        let of_sizes = ((1.0 - rho * rho).sqrt() + rho * rho.asin() - 1.0)
            / (std::f64::consts::FRAC_PI_2 - 1.0);
        // By Bartlett's formula, the dependence widens the noise by at most the root of 5/3.
        assert_agrees(plain[index], rho, 1.3 * noise[index]);
        assert_agrees(absolute[index], of_sizes, 1.3 * noise[index]);
    }
}

#[test]
fn signs_response_spread_and_waits_are_those_of_a_known_process() {
    // Signs repeat with chance 0.8. Each order takes two resting orders, and moves the mid 3 ticks its way.
    let registry = with_custom(|model| {
        let (mut side, mut mid) = (Side::Buy, 500_000);
        model.source("driver", Clock::poisson(2.0), move |turn| {
            side = if turn.rng().random_bool(0.8) { side } else { side.opposite() };
            turn.submit(Order::market(side, 2));
            while let Some(order) = turn.random_order() {
                turn.cancel(order.id);
            }
            mid += 3 * side.sign();
            let half_spread = turn.rng().between(1, 4);
            for side in [Side::BOTH, Side::BOTH].concat() {
                turn.submit(Order::limit(side, mid - side.sign() * half_spread, 1));
            }
        });
    });
    let results = tickwalk::testing::run(
        &registry,
        &scenario(
            1_000_000,
            "Custom, StylisedFacts(every: 9, lags: 3)",
            "warm_up: (events: 1), stop: (events: 1e5)",
        ),
    );
    let error = |sd: f64| sd / 1e5f64.sqrt();
    assert_eq!(results.integers("stylised_facts", "market_orders"), [100_000]);
    let [signs, response] =
        ["trade_signs", "response"].map(|column| results.floats("lag_profile", column));
    [0.6, 0.36, 0.216]
        .into_iter()
        .zip(signs)
        .for_each(|(known, found)| assert_agrees(found, known, error(1.46)));
    [3.0, 4.8, 5.88]
        .into_iter()
        .zip(response)
        .for_each(|(known, found)| assert_agrees(found, known, error(6.0)));
    assert_agrees(fact(&results, "mean_spread"), 5.0, error(10f64.sqrt()));
    assert_agrees(fact(&results, "mean_wait"), 0.5, error(0.5));
    assert_agrees(fact(&results, "wait_variation"), 1.0, error(1.0));
    assert_eq!(
        [fact(&results, "mean_best_quantity"), fact(&results, "two_sided_share")],
        [2.0, 1.0]
    );
    let spreads = |column| {
        only(
            results.floats("distributions", column),
            &results.texts("distributions", "quantity"),
            "spread",
        )
    };
    assert_eq!(spreads("value"), [2.0, 4.0, 6.0, 8.0]);
    spreads("survival")
        .into_iter()
        .zip([1.0, 0.75, 0.5, 0.25])
        .for_each(|(found, known)| assert_agrees(found, known, error(0.71)));
}

#[test]
fn bars_and_depth_agree_with_the_trades_and_the_quotes() {
    let flow = "SantaFe(limit_rate: 0.2, market_rate: 2, cancel_rate: 0.1, window: 20, size: Integers(min: 1, max: 4))";
    let results = run(
        1000,
        &format!(
            "{flow}, Bars(every: 25), Trades(), Depth(every: 50, levels: 1000), Quotes(every: 50)"
        ),
        "stop: (time: 2000)",
    );
    let starts: Vec<f64> =
        results.floats("trades", "time").iter().map(|time| (time / 25.0).floor() * 25.0).collect();
    assert_eq!(results["bars"].height(), 80);
    for (row, start) in results.floats("bars", "time").into_iter().enumerate() {
        let [prices, shares] = ["price", "quantity"]
            .map(|column| only(results.integers("trades", column), &starts, start));
        let slow = [
            prices[0],
            *prices.iter().max().unwrap(),
            *prices.iter().min().unwrap(),
            prices[prices.len() - 1],
            shares.iter().sum(),
        ];
        assert_eq!(
            ["open", "high", "low", "close", "volume"]
                .map(|column| results.integers("bars", column)[row]),
            slow
        );
        let paid: i64 = prices.iter().zip(&shares).map(|(price, shares)| price * shares).sum();
        assert_near(results.floats("bars", "mean_price")[row], paid as f64 / slow[4] as f64, 1e-9);
    }
    let bids = |table, column| {
        only(results.get::<i64>(table, column), &results.texts(table, "side"), "buy")
    };
    let depth: i64 = results.integers("quotes", "bid_depth").iter().sum();
    assert_eq!(bids("depth", "quantity").iter().sum::<i64>(), depth);
    let profile = only(
        results.floats("depth_profile", "mean_quantity"),
        &results.texts("depth_profile", "side"),
        "buy",
    );
    assert_near(profile.iter().sum(), depth as f64 / 41.0, 1e-9);
}

#[test]
fn a_spread_that_is_lost_beside_large_positions_gives_no_error_of_zero() {
    let summaries = |position: &str| {
        let plugins = format!(
            "NoiseTraders(traders: (count: 5, position: {position}), window: 4), MarketOrders(rate: 2),
            Accounts(), Positions(every: 10)"
        );
        let results = run(200, &plugins, "replicates: 40, stop: (time: 10)");
        ["accounts_summary", "positions_summary"].map(|table| {
            let errors = results.get::<Option<f64>>(table, "position_std_error");
            (errors, results.get::<Option<&str>>(table, "note"))
        })
    };
    let [(at_the_end, _), (through_time, _)] = summaries("100");
    assert!(at_the_end[0] > Some(0.1));
    assert_eq!(through_time, [Some(0.0), at_the_end[0]]);
    let [(at_the_end, notes), (through_time, _)] = summaries("1e9");
    assert_eq!((at_the_end, through_time), (vec![None], vec![Some(0.0), None]));
    assert_contains(notes[0].unwrap(), "differ by too little");
}

#[test]
fn market_orders_that_tied_times_merge_are_warned_of() {
    for (wait, is_warned) in [("Exponential()", false), ("Empirical(values: [0, 0, 0, 1])", true)] {
        let flow = "ZeroIntelligence(limit_rate: 1, market_rate: 1, window: 5, market_size: 3)";
        let plugins =
            format!("{flow}, SemiMarkov(wait: {wait}), StylisedFacts(every: 9, of: Trade)");
        let results = run(9999, &plugins, "stop: (time: 500)");
        assert_eq!(results.warnings().contains("count as one"), is_warned);
    }
}
