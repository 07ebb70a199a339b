//! The classic studies, as they are shipped, against their sources.

use tickwalk_engine::testing::Tables;
use tickwalk_stats::Moments;

use crate::{Finding, Findings, Lab, Test, counts, numbers};

macro_rules! classic {
    ($name:literal) => {
        include_str!(concat!(env!("CLASSICS"), "/", $name, ".ron"))
    };
}

/// A column of numbers, in the rows that have `wanted` in the column `key`.
fn numbers_of(tables: &Tables, table: &str, (key, wanted): (&str, &str), column: &str) -> Vec<f64> {
    let rows = tables[table].column::<&str>(key).into_iter().zip(numbers(tables, table, column));
    rows.filter(|(own, _)| *own == wanted).map(|(_, number)| number).collect()
}

/// A population's mean surplus at each point, with its error.
fn surpluses(tables: &Tables, population: &str) -> Vec<(f64, f64)> {
    let [means, errors] = ["surplus", "std_error"]
        .map(|column| numbers_of(tables, "welfare_total", ("population", population), column));
    means.into_iter().zip(errors).collect()
}

/// Each class's share of the volume, on ABIDES's days with both makers active.
const VOLUME_SHARES: [(&str, f64); 4] =
    [("maker", 0.0641), ("momentum", 0.3632), ("noise", 0.0360), ("value", 0.5367)];

pub(crate) fn abides(lab: &Lab) -> Findings {
    let tables = lab.run_whole(classic!("abides-rmsc04"), &[])?;
    let [bids, asks] = ["bid", "ask"].map(|column| tables["quotes"].column::<Option<i64>>(column));
    let mids: Vec<f64> = bids
        .iter()
        .zip(asks)
        .map(|(bid, ask)| bid.zip(ask).map_or(f64::NAN, |(bid, ask)| (bid + ask) as f64 / 2.0))
        .collect();
    let days = || mids.chunks(mids.len() / tables["runs"].height());
    let volatility = |minutes: usize, reference| {
        let moves = |day: &[f64]| {
            (minutes..day.len())
                .step_by(minutes)
                .map(|end| day[end] - day[end - minutes])
                .filter(|change| change.is_finite())
                .collect::<Vec<_>>()
        };
        let sds: Vec<f64> = days().map(|day| Moments::of(&moves(day)).sd).collect();
        Finding::mean(format!("sd of the mid's move in {minutes} min"), reference, &sds)
            .within(0.25)
    };
    let volumes = |class| {
        numbers_of(&tables, "accounts_summary", ("population", class), "volume").iter().sum::<f64>()
    };
    let all: f64 = VOLUME_SHARES.iter().map(|(class, _)| volumes(class)).sum();
    let share = |(class, reference)| {
        let error =
            numbers_of(&tables, "accounts_summary", ("population", class), "volume_std_error")[0];
        Finding::new(
            format!("{class}: share of the volume"),
            reference,
            volumes(class) / all,
            error / all,
        )
        .within(0.25)
    };
    let spread = numbers(&tables, "stylised_facts", "mean_spread")[0];
    let findings = [
        Finding::mean("trades", 18_650.0, &counts(&tables, "runs", "trades")).within(0.1),
        Finding::new("mean spread", 1.483, spread, f64::NAN).within(0.25),
        volatility(1, 9.41),
        volatility(10, 50.0),
    ];
    Ok(findings.into_iter().chain(VOLUME_SHARES.map(share)).collect())
}

/// Two strategies, and the Bristol Stock Exchange's efficiency for them.
const EFFICIENCIES: [(&str, &str, f64); 5] = [
    ("Giveaway", "Giveaway", 0.6783),
    ("Random", "Random", 0.8863),
    ("Shaver", "Shaver", 0.8049),
    ("Giveaway", "Random", 0.7704),
    ("Shaver", "Random", 0.9135),
];

pub(crate) fn bristol(lab: &Lab) -> Findings {
    let (text, mut findings) = (classic!("bristol").replace("Trades(),", ""), Vec::new());
    for (first, second, efficiency) in EFFICIENCIES {
        let tables = lab.run_whole(&text, &[("first", first), ("second", second)])?;
        let quantity = format!("{first} and {second}: efficiency, within 0.02");
        findings.push(Finding {
            test: Test::Within(0.02),
            ..Finding::mean(quantity, efficiency, &numbers(&tables, "efficiency", "efficiency"))
        });
    }
    let tables = lab.run_whole(&text, &[])?;
    let [alphas, errors] =
        ["alpha", "alpha_std_error"].map(|column| numbers(&tables, "efficiency_periods", column));
    let quantity = "Zip: alpha in the last period, under half that in the first";
    findings.push(Finding {
        test: Test::Below,
        ..Finding::new(quantity, alphas[0] / 2.0, alphas[9], errors[9].hypot(errors[0] / 2.0))
    });
    findings.push(Finding {
        test: Test::AtLeast,
        ..Finding::mean(
            "Zip: efficiency, at least",
            0.9,
            &numbers(&tables, "efficiency", "efficiency"),
        )
    });
    Ok(findings)
}

pub(crate) fn wah_wellman(lab: &Lab) -> Findings {
    let tables = lab.run_whole(classic!("wah-wellman"), &[])?;
    let references = [
        ("a late quote", 29_026.0),
        ("an arbitrageur", 27_950.0),
        ("a prompt quote", 29_264.0),
        ("one market", 29_689.0),
    ];
    let finding = |((design, reference), (mean, error))| {
        Finding::new(format!("surplus with {design}"), reference, mean, error).within(0.1)
    };
    let mut findings: Vec<_> =
        references.into_iter().zip(surpluses(&tables, "traders")).map(finding).collect();
    let [change, error] = ["difference", "std_error"].map(|column| {
        numbers_of(&tables, "paired_differences", ("statistic", "surplus of traders"), column)[1]
    });
    findings.push(Finding {
        test: Test::Below,
        ..Finding::new("the arbitrageur's effect on it, under", 0.0, change, error)
    });
    Ok(findings)
}

/// The paper's mean profit, the deviation of profit and that of the final inventory, for each point of the example.
const MAKERS: [(&str, f64, f64, f64); 6] = [
    ("inventory, 0.01", 68.6, 8.7, 5.1),
    ("inventory, 0.1", 65.0, 6.6, 2.9),
    ("inventory, 1", 31.4, 5.0, 1.7),
    ("symmetric, 0.01", 68.8, 12.8, 8.7),
    ("symmetric, 0.1", 68.4, 12.7, 8.4),
    ("symmetric, 1", 44.0, 11.0, 5.1),
];

pub(crate) fn avellaneda_stoikov(lab: &Lab) -> Findings {
    let tables = lab.run_whole(
        &classic!("avellaneda-stoikov").replace("Welfare(),", "Welfare(), Accounts(),"),
        &[],
    )?;
    let profits: Vec<f64> = numbers_of(&tables, "welfare", ("population", "maker"), "surplus")
        .iter()
        .map(|ticks| ticks / 100.0)
        .collect();
    let accounts = tables["accounts"].column::<&str>("population").into_iter().zip(counts(
        &tables,
        "accounts",
        "position_change",
    ));
    let inventories: Vec<f64> = accounts
        .filter(|(population, _)| *population == "maker")
        .map(|(_, shares)| shares)
        .collect();
    let runs = profits.len() / MAKERS.len();
    let findings = |((name, profit, profit_sd, inventory_sd), (profits, inventories))| {
        let deviation = |of: &str, reference, values| {
            let sd = Moments::of(values).sd_estimate();
            Finding::new(
                format!("{name}: sd of {of}"),
                reference,
                sd.value,
                sd.std_error.unwrap_or(f64::NAN),
            )
            .within(0.1)
        };
        [
            Finding::mean(format!("{name}: profit"), profit, profits).within(0.03),
            deviation("profit", profit_sd, profits),
            deviation("inventory", inventory_sd, inventories),
        ]
    };
    Ok(MAKERS
        .into_iter()
        .zip(profits.chunks(runs).zip(inventories.chunks(runs)))
        .flat_map(findings)
        .collect())
}

pub(crate) fn glosten_milgrom(lab: &Lab) -> Findings {
    let mut findings = Vec::new();
    for informed in [0.3, 0.6] {
        let tables = lab.run_whole(
            &classic!("glosten-milgrom").replace("Quotes(),", ""),
            &[("informed", &informed.to_string())],
        )?;
        let [spreads, errors, expected] = ["spread", "std_error", "expected"]
            .map(|column| numbers(&tables, "spread_by_trade", column));
        findings.push(Finding::new(
            format!("{informed} informed: first spread"),
            (400.0_f64 * informed).round(),
            spreads[0],
            errors[0],
        ));
        let later = |trade: usize| {
            Finding::new(
                format!("{informed} informed: spread at trade {trade}"),
                expected[trade - 1],
                spreads[trade - 1],
                errors[trade - 1],
            )
        };
        findings.extend([3, 6, 12].map(later));
        let (profit, error) = surpluses(&tables, "maker")[0];
        findings.push(Finding::new(
            format!("{informed} informed: the maker's profit"),
            0.0,
            profit,
            error,
        ));
    }
    Ok(findings)
}

/// The maker's latency exceeds the least of the others' with the chance (N - 1)/N, and then by an exponential time.
pub(crate) fn sniping(lab: &Lab) -> Findings {
    let tables =
        lab.run_whole(classic!("sniping"), &[("traders", "[2, 10]"), ("snipers", "[1, 9]")])?;
    let designs =
        [("continuous", 1.0), ("speed bump", (-1f64).exp()), ("batches", -(-5f64).exp_m1() / 5.0)];
    let points =
        designs.into_iter().flat_map(|design| [2.0, 10.0].map(|traders| (design, traders)));
    let [shares, errors] =
        ["share_won", "std_error"].map(|column| numbers(&tables, "races_summary", column));
    let finding = |(point, ((design, factor), traders)): (usize, ((&str, f64), f64))| {
        Finding::new(
            format!("{design}, {traders} traders"),
            factor * (traders - 1.0) / traders,
            shares[point],
            errors[point],
        )
    };
    Ok(points.enumerate().map(finding).collect())
}

pub(crate) fn kirman(lab: &Lab) -> Findings {
    let tables = lab.run_whole(classic!("imitation"), &[("intensity", "0")])?;
    let [theory, shares, errors] = ["theory", "share", "std_error"]
        .map(|column| numbers_of(&tables, "selection_law", ("population", "maker"), column));
    Ok((0..theory.len())
        .map(|makers| {
            Finding::new(
                format!("share of runs with {makers}"),
                theory[makers],
                shares[makers],
                errors[makers],
            )
        })
        .collect())
}
