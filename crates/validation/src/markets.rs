//! Known answers of the other models.

use tickwalk_engine::Failure;
use tickwalk_stats::Moments;

use crate::{Finding, Findings, Lab, Test, counts, numbers};

/// Orders at the best bid and ask, and the chance that the mid rises before it falls.
const RISES: [(usize, usize, f64); 5] =
    [(1, 2, 0.3352), (1, 5, 0.1878), (2, 3, 0.4069), (3, 5, 0.3906), (4, 5, 0.4523)];

pub(crate) fn cont_stoikov_talreja(lab: &Lab) -> Findings {
    const RUNS: f64 = 50_000.0;
    let orders = |side: &str, price: i64, count: usize| {
        format!("(side: {side}, price: {price}, quantity: 1),").repeat(count)
    };
    // Orders far behind keep a mid in being when a best queue empties.
    let far = orders("Buy", 80, 30) + &orders("Sell", 121, 30);
    let books = RISES.map(|(bids, asks, _)| {
        format!("[{far}{}{}]", orders("Buy", 100, bids), orders("Sell", 101, asks))
    });
    let tables = lab.run(&format!(
        r#"replicates: {RUNS}, sweep: [{{"book": [{}]}}], markets: [Market(max_price: 200, book: "$book")], plugins: [
            ContStoikovTalreja(limit_rates: [1.85, 1.51, 1.09, 0.88, 0.77], cancel_rates: [0.71, 0.81, 0.68, 0.56, 0.47], market_rate: 0.94),
            FirstPassage(of: Mid, lower: 100, upper: 101),
        ]"#,
        books.join(", ")
    ))?;
    let finding = |((bids, asks, chance), share): ((usize, usize, f64), f64)| {
        let std_error = (chance * (1.0 - chance) / RUNS).sqrt();
        Finding::new(format!("{bids} against {asks}"), chance, share, std_error)
    };
    let shares = numbers(&tables, "first_passage_summary", "upper_share");
    Ok(RISES.into_iter().zip(shares).map(finding).collect())
}

/// Case 00020 of the Discrete Stochastic Model Test Suite.
pub(crate) fn immigration_death(lab: &Lab) -> Findings {
    let tables = lab.run(
        "replicates: 2e4, markets: [Market(max_price: 1000)], stop: (time: 50), plugins: [
            ZeroIntelligence(limit_rate: (buy: 1, sell: 0), market_rate: 0, window: 5), Cancellations(rate: 0.1), Quotes(every: 1)]",
    )?;
    let (times, depths) =
        (numbers(&tables, "quotes", "time"), counts(&tables, "quotes", "bid_depth"));
    let at = |time: f64| {
        let rows = (0..times.len()).filter(|&row| times[row] == time);
        let values: Vec<f64> = rows.map(|row| depths[row]).collect();
        let mean = -10.0 * (-0.1 * time).exp_m1();
        // A Poisson variable's fourth central moment is m + 3 m^2.
        let variance_error = ((mean + 2.0 * mean * mean) / values.len() as f64).sqrt();
        let variance = Moments::of(&values).sd.powi(2);
        [
            Finding::mean(format!("mean at {time}"), mean, &values),
            Finding::new(format!("variance at {time}"), mean, variance, variance_error),
        ]
    };
    Ok([1.0, 10.0, 50.0].into_iter().flat_map(at).collect())
}

pub(crate) fn queue_reactive(lab: &Lab) -> Findings {
    let (limit, cancel, market) = ([1.5, 1.0, 0.8], [0.0, 0.3, 0.6, 0.9], [0.0, 0.5, 0.3]);
    let tables = lab.run(&format!(
        "replicates: 2e4, markets: [Market(max_price: 100)], warm_up: (time: 150), stop: (time: 0.5), plugins: [Quotes(every: 1),
        QueueReactive(levels: [(limit: {limit:?}, cancel: {cancel:?}, market: {market:?})])]"
    ))?;
    let rate = |table: &[f64], size: usize| table[size.min(table.len() - 1)];
    let up = |size: usize| rate(&limit, size) / (rate(&cancel, size + 1) + rate(&market, size + 1));
    let weights: Vec<f64> = (0..200).map(|size| (0..size).map(up).product()).collect();
    let sizes = tables["quotes"].column::<i64>("bid_quantity");
    let finding = |size: usize| {
        let hits: Vec<f64> = sizes.iter().map(|&found| f64::from(found == size as i64)).collect();
        let chance = weights[size] / weights.iter().sum::<f64>();
        Finding::mean(format!("share with {size}"), chance, &hits)
    };
    Ok((0..6).map(finding).chain([reference_moves(lab)?]).collect())
}

/// Each side holds one order at most, and a move leaves both empty. So the times between moves are independent.
fn reference_moves(lab: &Lab) -> Result<Finding, Failure> {
    const RUNS: usize = 100;
    const TIME: f64 = 4000.0;
    let (limit, cancel, chance) = (1.0, 2.0, 0.3);
    let tables = lab.run(&format!(
        "replicates: {RUNS}, markets: [Market(max_price: 1e6)], warm_up: (time: 20), stop: (time: {TIME}), plugins: [Orders(),
        QueueReactive(levels: [(limit: [{limit}, 0], cancel: [0, {cancel}])], move_probability: {chance})]"
    ))?;
    let orders = &tables["orders"];
    let [actions, sides] = ["action", "side"].map(|column| orders.column::<&str>(column));
    let [replicates, prices] = ["replicate", "price"].map(|column| orders.column::<i64>(column));
    let first_bids: Vec<(i64, i64)> = (0..prices.len())
        .filter(|&row| actions[row] == "submit")
        .map(|row| (replicates[row], prices[row] - i64::from(sides[row] == "sell")))
        .collect();
    let mut rates = vec![0.0; RUNS];
    for pair in
        first_bids.windows(2).filter(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1)
    {
        rates[pair[0].0 as usize] += 1.0 / TIME;
    }
    // The mean times to the next move from no order, one and two obey three linear equations.
    let (to_one, from_two, stay) = (0.5 / limit, 0.5 / cancel, 1.0 - chance);
    let from_one = (1.0 + limit * from_two + cancel * stay * to_one) / ((limit + cancel) * chance);
    Ok(Finding::mean("moves of the reference in a unit of time", 1.0 / (to_one + from_one), &rates))
}

pub(crate) fn gode_sunder(lab: &Lab) -> Findings {
    let units = |first: i64, sign: i64| {
        (0..6)
            .map(|trader| [0, 1, 2, 3, 4].map(|unit| first + sign * (5 * trader + 30 * unit)))
            .collect::<Vec<_>>()
    };
    let tables = lab.run(&format!(
        "replicates: 500, markets: [Market(max_price: 200)], stop: (events: 5000),
        plugins: [GodeSunder(values: {:?}, costs: {:?}), Efficiency()]",
        units(180, -1),
        units(20, 1)
    ))?;
    Ok(vec![Finding {
        test: Test::AtLeast,
        ..Finding::mean("efficiency, at least", 0.95, &numbers(&tables, "efficiency", "efficiency"))
    }])
}
