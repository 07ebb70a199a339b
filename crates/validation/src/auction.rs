//! Known answers of the paper's auction and its extensions.

use crate::{Finding, Findings, Lab, compared, numbers};

const MARKETS: [(u32, u32); 7] =
    [(10, 5), (40, 5), (40, 10), (80, 5), (80, 20), (100, 5), (100, 25)];
const RHOS: [f64; 5] = [0.01, 0.02, 0.05, 0.1, 0.5];
/// The simulated means of the paper's table, by market and rho.
const PAPER_MEANS: [[f64; 5]; 7] = [
    [275.67, 137.76, 56.44, 29.47, 8.72],
    [2821.84, 1433.86, 598.03, 319.18, 124.99],
    [1197.19, 604.54, 248.15, 132.71, 45.54],
    [9888.86, 5181.18, 2164.12, 1159.32, 495.32],
    [1617.58, 824.12, 342.19, 182.86, 62.29],
    [15183.58, 7807.49, 3267.66, 1780.02, 769.96],
    [1768.67, 903.18, 369.58, 198.62, 70.41],
];
const PASSAGE: [&str; 3] = ["mean_passage_time", "sd_passage_time", "upper_probability"];

pub(crate) fn paper(lab: &Lab) -> Findings {
    let tables = lab.run(&format!(
        r#"replicates: 10000, sweep: [{{"prices": {:?}, "window": {:?}}}, {{"rho": {RHOS:?}}}],
        markets: [Market(max_price: "$prices")],
        plugins: [ZeroIntelligence(limit_rate: "$rho", market_rate: 1, window: "$window"), FirstPassage()]"#,
        MARKETS.map(|market| market.0),
        MARKETS.map(|market| market.1),
    ))?;
    let [means, errors] =
        ["mean", "std_error"].map(|column| numbers(&tables, "first_passage_summary", column));
    let cells = MARKETS.iter().flat_map(|(prices, window)| {
        RHOS.map(|rho| format!("{prices} prices, window {window}, rho {rho}"))
    });
    // The paper's means are as noisy as ours.
    let finding = |(point, cell): (usize, String)| {
        let paper = PAPER_MEANS.as_flattened()[point];
        Finding::new(cell, paper, means[point], errors[point] * 2f64.sqrt())
    };
    Ok(cells.enumerate().map(finding).collect())
}

pub(crate) fn low_traffic(lab: &Lab) -> Findings {
    let model = |prices: u32, window: u32, observer: &str| {
        format!(
            "markets: [Market(max_price: {prices})], plugins: [{observer}, LowTraffic(),
            ZeroIntelligence(limit_rate: (buy: 1e-4, sell: 1.1e-4), market_rate: 1, window: {window})]"
        )
    };
    let prices = lab.run(&format!(
        "replicates: 200, warm_up: (trades: 500), stop: (trades: 2e4), {}",
        model(10, 2, "PriceDistribution()")
    ))?;
    let passage = lab.run(&format!("replicates: 1e5, {}", model(40, 5, "FirstPassage()")))?;
    Ok([
        compared(&prices, &["lowest_price_share", "highest_price_share"], &["10 prices"]),
        compared(&passage, &PASSAGE, &["40 prices"]),
    ]
    .concat())
}

pub(crate) fn finite_traffic(lab: &Lab) -> Findings {
    let tables = lab.run(
        "replicates: 3e5, markets: [Market(max_price: 8)],
        plugins: [ZeroIntelligence(limit_rate: 0.1, market_rate: 1, window: 3), FirstPassage(), FiniteTraffic(max_orders: 5)]",
    )?;
    Ok(compared(&tables, &PASSAGE, &["8 prices"]))
}

/// A gambler's ruin, with steps down twice as likely as steps up.
pub(crate) fn splitting(lab: &Lab) -> Findings {
    let tables = lab.run(
        "replicates: 16, markets: [Market(max_price: 61)], plugins: [FirstPassage(), Splitting(target: Upper, particles: 1000),
        ZeroIntelligence(limit_rate: (buy: 2e-6, sell: 1e-6), market_rate: 1, window: 1)]",
    )?;
    let [chance, error] =
        ["probability", "std_error"].map(|column| numbers(&tables, "splitting_summary", column)[0]);
    Ok(vec![Finding::new("the upper barrier first", 1.0 / (1.0 + 2f64.powi(30)), chance, error)])
}

pub(crate) fn queues(lab: &Lab) -> Findings {
    let run = |clock: &str, sweep: &str| {
        lab.run(&format!(
            "replicates: 100, {sweep} markets: [Market(max_price: 1e9)], warm_up: (time: 2000), stop: (time: 2e4),
            plugins: [ZeroIntelligence(limit_rate: 0.5, market_rate: 1, window: 5), QueueTheory(), {clock}]"
        ))
    };
    let poisson = run("", "")?;
    let renewal = run(
        r#"Renewal(sources: ["limit_buy", "limit_sell"], wait: "$wait")"#,
        r#"sweep: [{"wait": [Weibull(shape: 0.5, scale: 1), Gamma(shape: 4, scale: 0.5)]}],"#,
    )?;
    let quantities = ["mean_bid_depth", "bid_arrivals_finding_orders", "mean_ask_depth"];
    Ok([
        compared(&poisson, &quantities, &["Poisson"]),
        compared(&renewal, &quantities, &["Weibull", "Gamma"]),
    ]
    .concat())
}

pub(crate) fn semi_markov(lab: &Lab) -> Findings {
    let run = |wait: &str| {
        lab.run(&format!(
            "replicates: 5e4, markets: [Market(max_price: 8)], plugins: [SemiMarkov(wait: {wait}),
            ZeroIntelligence(limit_rate: 0.1, market_rate: 1, window: 2), FirstPassage(), FiniteTraffic(max_orders: 4)]"
        ))
    };
    let logs = compared(
        &run("MittagLeffler(beta: 0.7, scale: 3)")?,
        &["mean_log_passage_time", "sd_log_passage_time"],
        &["Mittag-Leffler"],
    );
    Ok([compared(&run("Weibull(shape: 0.4)")?, &PASSAGE, &["Weibull"]), logs].concat())
}

pub(crate) fn hawkes(lab: &Lab) -> Findings {
    let tables = lab.run(
        r#"replicates: 100, markets: [Market(max_price: 1e9)], warm_up: (time: 100), stop: (time: 1e4), plugins: [
            ZeroIntelligence(limit_rate: 0.2, market_rate: 1, window: 5),
            Hawkes(kernels: [
                (from: "market_buy", to: "market_buy", branching: 0.5, decay: 3),
                (from: "market_buy", to: "limit_sell", branching: 0.4, decay: 2),
                (from: "limit_sell", to: "market_buy", branching: 0.25, decay: 0.5),
            ]),
        ]"#,
    )?;
    Ok(compared(&tables, &["rate_market_buy", "rate_limit_sell"], &["two sources"]))
}
