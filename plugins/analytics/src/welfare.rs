//! Who gains, when shares are counted at their true value.

use std::collections::{BTreeMap, BTreeSet};

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Owner, PrivateWorth, Tail};
use tickwalk_stats::{Mean, Paired};

use crate::ledger::Ledger;

const PAST_LIMIT: &str = "Welfare: some traders held more than the `max_position` of their private values, and each \
    further share was given the value of the last within it; raise `max_position`";
/// Populations past this many get no paired differences of their own.
const MOST_PAIRED: usize = 24;

/// The `Welfare` plugin.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct Welfare {}

table! {
    struct Party in "welfare" as Events {
        trader: &'static str,
        population: &'static str,
        surplus: f64,
        private_value: f64,
    }
}

table! {
    struct Total in "welfare_runs" as Runs { population: &'static str, surplus: f64 }
}

table! {
    struct InMarket in "welfare_summary" as Headline {
        population: &'static str,
        runs: i64,
        surplus: Option<f64>,
        std_error: Option<f64>,
        sd: Option<f64>,
        note: Option<&'static str>,
    }
}

table! {
    struct Overall in "welfare_total" as Pooled {
        population: &'static str,
        runs: i64,
        surplus: Option<f64>,
        std_error: Option<f64>,
        sd: Option<f64>,
        note: Option<&'static str>,
    }
}

impl Plugin for Welfare {
    const NAME: &str = "Welfare";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("welfare.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let tail = model.value_tail().ok_or_else(|| {
            Error::new(format!(
                "Welfare counts shares at the fundamental value, and the market `{}` has none; add the plugin `Fundamental`",
                model.market().name()
            ))
        })?;
        let tail = tail.heavier(model.size_tail());
        observe(model);
        let table = model.table();
        model.summarise(move |summary| summary.extend(table, means(summary, tail)));
        let layer =
            Layer::new::<InMarket>(Mark::Bars, "", "population", "surplus").errors("std_error");
        model.figure(
            Figure::new("surplus", "Surplus by population", "", "All its traders (ticks)")
                .with(layer),
        );
        model.for_all_markets(summarise_overall);
        Ok(())
    }
}

fn observe(model: &mut Model) {
    let (parties, totals, mut ledger) = (model.table(), model.table(), Ledger::default());
    // For a trader who is present, this is less what its private values were worth at first.
    let mut gained = BTreeMap::<Owner, f64>::new();
    model.observe(Watch::new().trades().lives(), move |batch, output| {
        if let Err(problem) = ledger.read(batch, Welfare::NAME) {
            return output.fail(problem);
        }
        let mut is_past_limit = false;
        let mut value_of = |worth: PrivateWorth| {
            is_past_limit |= worth.is_past_limit;
            worth.value
        };
        for (life, worth) in batch.lives().iter().filter_map(|life| Some((life, life.private?))) {
            *gained.entry(life.owner).or_default() +=
                if life.left.is_some() { 1.0 } else { -1.0 } * value_of(worth);
        }
        if batch.is_last() {
            let value = batch.value_at(batch.time());
            for (population, owners) in ledger.take_parties(batch) {
                // Whole numbers are added apart, so that trades within a population cancel exactly.
                let (mut cash, mut shares, mut rest) = (0, 0, 0.0);
                let rows = owners.into_iter().map(|owner| {
                    let (entry, fees) = ledger.closing(owner, batch);
                    let private_value = gained.get(&owner).unwrap_or(&0.0)
                        + batch.private_worth(owner).map_or(0.0, &mut value_of);
                    let surplus =
                        entry.cash as f64 + entry.position as f64 * value - fees + private_value;
                    (cash, shares) =
                        (cash + i128::from(entry.cash), shares + i128::from(entry.position));
                    rest += private_value - fees;
                    Party { trader: batch.name(owner), population, surplus, private_value }
                });
                output.extend(parties, rows);
                output.push(
                    totals,
                    Total { population, surplus: cash as f64 + shares as f64 * value + rest },
                );
            }
        }
        if is_past_limit {
            output.warn(PAST_LIMIT);
        }
    });
}

/// The surplus of a population in each run, or of everyone. It is zero in a run that the population had no part in.
fn by_run(runs: &[Vec<Total>], population: Option<&str>) -> Vec<f64> {
    let is_counted = |total: &&Total| population.is_none_or(|name| name == total.population);
    runs.iter()
        .map(|run| run.iter().filter(is_counted).fold(0.0, |sum, total| sum + total.surplus))
        .collect()
}

/// The sum over everyone, in which shares and cash cancel. What rounding leaves of them is no surplus.
fn of_everyone(runs: &[Vec<Total>]) -> Vec<f64> {
    let size = |run: &Vec<Total>| run.iter().map(|total| total.surplus.abs()).sum::<f64>();
    let sums = by_run(runs, None).into_iter().zip(runs);
    sums.map(|(sum, run)| if sum.abs() < 1e-9 * size(run) { 0.0 } else { sum }).collect()
}

fn row(population: &'static str, values: &[f64], tail: Tail, may_cancel: bool) -> InMarket {
    let Mean { value, std_error, runs, note, .. } = Mean::of(values, tail).certain_if(may_cancel);
    InMarket {
        population,
        runs,
        surplus: Some(value).filter(|value| !value.is_nan()),
        std_error,
        sd: std_error.map(|error| error * (runs as f64).sqrt()),
        note,
    }
}

fn means(summary: &Summary, tail: Tail) -> Vec<InMarket> {
    let runs = summary.rows_by_run::<Total>();
    let names: BTreeSet<_> = runs.iter().flatten().map(|total| total.population).collect();
    names.iter().map(|name| row(name, &by_run(&runs, Some(name)), tail, names.len() == 1)).collect()
}

fn summarise_overall(model: &mut Model) {
    let (table, tail) =
        (model.table(), model.value_tail().unwrap_or(Tail::LIGHT).heavier(model.size_tail()));
    model.summarise(move |summary| {
        let everyone = row("everyone", &of_everyone(&summary.rows_by_run()), tail, true);
        let rows = means(summary, tail).into_iter().chain([everyone]);
        let overall = |InMarket { population, runs, surplus, std_error, sd, note }| Overall {
            population,
            runs,
            surplus,
            std_error,
            sd,
            note,
        };
        summary.extend(table, rows.map(overall));
    });
    let names: BTreeSet<_> = model.populations().iter().map(|population| population.name).collect();
    for name in names.into_iter().take(MOST_PAIRED) {
        Paired::new(&format!("surplus of {name}")).with_tail(tail).add(model, move |summary| {
            by_run(&summary.rows_by_run(), Some(name)).into_iter().map(Some).collect()
        });
    }
    Paired::new("surplus")
        .with_tail(tail)
        .add(model, |summary| of_everyone(&summary.rows_by_run()).into_iter().map(Some).collect());
}
