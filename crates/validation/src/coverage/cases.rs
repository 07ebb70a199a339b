//! A model with a known answer for each kind of standard error.

use super::{Coverage, Reach, Rows, Source};

/// The first order trades at the barrier, so T is a unit exponential.
const ONE_ORDER: &str =
    "markets: [Market(max_price: 3, book: [(side: Sell, price: 3, quantity: 1)])],
    plugins: [FirstPassage(), MarketOrders(rate: 1, buy_share: 1)]";
const EULER: f64 = 0.577_215_664_901_532_9;

pub(super) fn compared(quantity: &'static str) -> Source {
    Source {
        table: "comparison",
        rows: Rows::Named("quantity", quantity),
        value: "simulated",
        reach: Reach::StdError("std_error"),
        answer: None,
        reason: Some("note"),
    }
}

/// Sizes from short to long, of which the last must give its errors.
fn kind(
    name: &'static str,
    estimate: Source,
    model: &str,
    sizes: &[&'static str],
) -> Vec<Coverage> {
    let sweep = if model.contains("$axis") { "" } else { "sweep: [$axis]," };
    let case = |(index, &size): (usize, &&'static str)| Coverage {
        name,
        size,
        is_long: index + 1 == sizes.len(),
        fields: format!("{sweep} {size}, {model}"),
        estimate,
    };
    sizes.iter().enumerate().map(case).collect()
}

/// All the checks of coverage.
pub fn coverages() -> Vec<Coverage> {
    [passages(), long_runs(), others()].into_iter().flatten().flatten().collect()
}

fn passages() -> Vec<Vec<Coverage>> {
    let walk = "markets: [Market(max_price: 12, opening_price: 4)], plugins: [FirstPassage(), LowTraffic(),
        ZeroIntelligence(limit_rate: 1e-6, market_rate: 1, window: 2)]";
    let sizes = ["replicates: 10", "replicates: 30", "replicates: 100", "replicates: 1000"];
    let log = Source {
        table: "first_passage_summary",
        rows: Rows::All,
        value: "mean_log",
        reach: Reach::StdError("mean_log_std_error"),
        answer: Some(-EULER),
        reason: Some("caution"),
    };
    let rare = Source {
        table: "first_passage_probability",
        rows: Rows::All,
        value: "probability",
        reach: Reach::Bounds,
        answer: Some(-(-0.01f64).exp_m1()),
        reason: None,
    };
    let paired = Source {
        table: "paired_differences",
        rows: Rows::Paired("passage_time"),
        value: "difference",
        reach: Reach::StdError("std_error"),
        answer: Some(-0.2),
        reason: Some("note"),
    };
    let faster = ONE_ORDER.replace("rate: 1", r#"rate: "$rate""#)
        + r#", sweep: [$axis, {"rate": [1, 1.25]}], paired: ["rate"]"#;
    vec![
        kind("mean", compared("mean_passage_time"), walk, &sizes),
        kind(
            "standard deviation",
            compared("sd_passage_time"),
            walk,
            &[sizes[2], "replicates: 500", "replicates: 2000"],
        ),
        kind("share", compared("upper_probability"), walk, &sizes[1..]),
        kind("mean logarithm", log, ONE_ORDER, &sizes),
        kind(
            "rare passage",
            rare,
            &format!("{ONE_ORDER}, stop: (time: 0.01)"),
            &[sizes[0], sizes[2], sizes[3]],
        ),
        kind("paired difference", paired, &faster, &sizes[1..]),
    ]
}

fn long_runs() -> Vec<Vec<Coverage>> {
    // At low traffic and window 1 the price is a lazy random walk, and every price is as likely.
    let three =
        "markets: [Market(max_price: 3)], warm_up: (trades: 30), plugins: [PriceDistribution(),
        ZeroIntelligence(limit_rate: 1e-6, market_rate: 1, window: 1)]";
    let share = |value, errors| Source {
        table: "price_distribution",
        rows: Rows::Numbered("price", 2),
        value,
        reach: Reach::StdError(errors),
        answer: Some(1.0 / 3.0),
        reason: None,
    };
    let trades = [
        "stop: (trades: 100)",
        "replicates: 40, stop: (trades: 20)",
        "stop: (trades: 2000)",
        "stop: (trades: 2e4)",
    ];
    let queue = |load: f64| {
        format!(
            "markets: [Market(max_price: 1e9)], warm_up: (time: {}), plugins: [QueueTheory(),
            ZeroIntelligence(limit_rate: (buy: {load}, sell: 0.01), market_rate: 1, window: 5)]",
            (20.0 / (1.0 - load).powi(2)).round()
        )
    };
    let depth = compared("mean_bid_depth");
    let finding = compared("bid_arrivals_finding_orders");
    let times = [
        "stop: (time: 300)",
        "replicates: 40, stop: (time: 100)",
        "stop: (time: 5000)",
        "stop: (time: 4e4)",
    ];
    let hawkes = r#"markets: [Market(max_price: 9)], warm_up: (time: 40), plugins: [MarketOrders(rate: 1),
        Hawkes(kernels: [(from: "market", to: "market", branching: 0.5, decay: 1)])]"#;
    vec![
        kind("share of trades", share("trade_share", "trade_share_std_error"), three, &trades),
        kind("share of time", share("time_share", "time_share_std_error"), three, &trades),
        kind("depth at load 0.5", depth, &queue(0.5), &times),
        kind(
            "depth at load 0.9",
            depth,
            &queue(0.9),
            &["stop: (time: 2000)", "stop: (time: 1e5)", "replicates: 50, stop: (time: 2000)"],
        ),
        kind("arrivals that find orders", finding, &queue(0.5), &times),
        kind(
            "Hawkes rate",
            compared("rate_market"),
            hawkes,
            &[
                "stop: (time: 2000)",
                "replicates: 30, stop: (time: 5)",
                "replicates: 40, stop: (time: 500)",
            ],
        ),
    ]
}

fn others() -> Vec<Vec<Coverage>> {
    let deep = "markets: [Market(max_price: 99, book: [(side: Buy, price: 49, quantity: 1e6), (side: Sell, price: 51, quantity: 1e6)])],
        plugins: [MarketOrders(rate: 1), StylisedFacts(every: 1e3, lags: 1)]";
    let signs = Source {
        table: "lag_profile",
        rows: Rows::Numbered("lag", 1),
        value: "trade_signs",
        reach: Reach::StdError("sign_noise"),
        answer: Some(0.0),
        reason: None,
    };
    let symmetric = "markets: [Market(max_price: 1e6)], stop: (time: 20), plugins: [LargeOrder(side: Buy, quantity: 0, duration: 20),
        ZeroIntelligence(limit_rate: 0.5, market_rate: 1, window: 5)]";
    let impact = Source {
        table: "large_order_summary",
        rows: Rows::All,
        value: "impact",
        reach: Reach::StdError("impact_std_error"),
        answer: Some(0.0),
        reason: Some("note"),
    };
    let ruin = "markets: [Market(max_price: 13)], plugins: [FirstPassage(), Splitting(target: Upper, particles: 40),
        ZeroIntelligence(limit_rate: (buy: 2e-6, sell: 1e-6), market_rate: 1, window: 1)]";
    let split = Source {
        table: "splitting_summary",
        rows: Rows::All,
        value: "probability",
        reach: Reach::StdError("std_error"),
        answer: Some(1.0 / 65.0),
        reason: Some("caution"),
    };
    vec![
        kind("splitting", split, ruin, &["replicates: 1", "replicates: 3", "replicates: 10"]),
        kind("autocorrelation", signs, deep, &["stop: (trades: 30)", "stop: (trades: 3000)"]),
        kind("impact", impact, symmetric, &["replicates: 10", "replicates: 30", "replicates: 300"]),
    ]
}
