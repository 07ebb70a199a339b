//! Two results side by side: their stylised facts, and the realism of their order flow.

use std::collections::BTreeMap;

use tickwalk_engine::{Axis, Figure, Layer, Mark, Table, table};
use tickwalk_fit::realism::{self, Flow};
use tickwalk_frames::Findings;
use tickwalk_scenario::Node;

use crate::order_flow::{self, has_table};
use crate::polars::prelude::{DataFrame, DataType, PolarsError};
use crate::{Failure, Results};

table! {
    struct Difference in "differences" as Headline {
        quantity: &'static str,
        statistic: &'static str,
        first: Option<f64>,
        second: Option<f64>,
        distance: Option<f64>,
        measure: Option<&'static str>,
    }
}
table! {
    struct Curve in "curves" as Pooled { quantity: &'static str, at: f64, first: Option<f64>, second: Option<f64> }
}

/// A quantity, its rows in `distributions`, its axis, and its statistics in `stylised_facts`.
const DISTRIBUTIONS: [(&str, &str, &str, &[&str]); 4] = [
    ("spread", "spread", "Spread (ticks)", &["mean_spread", "two_sided_share"]),
    ("depth", "best_quantity", "Shares at the best quotes", &["mean_best_quantity"]),
    ("waits", "wait", "Wait between market orders", &["mean_wait", "wait_variation"]),
    (
        "returns",
        "absolute_return",
        "Absolute log return",
        &["return_sd", "return_kurtosis", "tail_index"],
    ),
];
/// A quantity, its column in `lag_profile`, and its axis.
const PROFILES: [(&str, &str, &str); 3] = [
    ("sign_memory", "trade_signs", "Autocorrelation of trade signs"),
    ("volatility_memory", "absolute_returns", "Autocorrelation of absolute returns"),
    ("response", "response", "Price response (ticks)"),
];

struct Facts<'a> {
    results: &'a Results,
    name: String,
    tables: BTreeMap<&'static str, DataFrame>,
}

impl<'a> Facts<'a> {
    fn read(results: &'a Results) -> Result<Facts<'a>, Failure> {
        let folder = results
            .folder()
            .and_then(|folder| folder.file_name())
            .map(|name| name.to_string_lossy().into());
        let name: String = folder.unwrap_or(results.manifest().name.clone());
        let remedy = match results
            .manifest()
            .tables
            .iter()
            .find(|table| table.name == "stylised_facts")
            .map(|table| table.rows)
        {
            Some(1) => {
                let tables = ["stylised_facts", "distributions", "lag_profile"]
                    .into_iter()
                    .map(|name| Ok((name, results.table(name)?)));
                return Ok(Facts {
                    results,
                    name,
                    tables: tables.collect::<Result<_, Failure>>()?,
                });
            }
            Some(_) => {
                "has stylised facts for several points or markets; run one of them, with --set"
            }
            None => {
                "has no stylised facts; add StylisedFacts(every: 1) to its scenario, and run it again"
            }
        };
        Err(Failure::input(format!("{name} {remedy}")))
    }

    fn numbers(&self, table: &str, column: &str) -> Result<Vec<Option<f64>>, Failure> {
        let column = self.tables[table].column(&self.results.manifest().column_name(column));
        column
            .and_then(|column| Ok(column.cast(&DataType::Float64)?.f64()?.iter().collect()))
            .map_err(|error| self.unreadable(error))
    }

    /// The price that returns are of. Results in format 1 say so only in their scenario.
    fn price(&self) -> String {
        let manifest = self.results.manifest();
        let column = self.tables["stylised_facts"].column(&manifest.column_name("of")).ok();
        let stored = column.and_then(|column| column.str().ok()?.get(0).map(String::from));
        let written = || {
            let (points, _) = manifest.scenario.parse::<crate::Scenario>().ok()?.points().ok()?;
            let plugins: Vec<Node> = points.first()?.model.child("plugins")?.read("").ok()?;
            let facts = plugins.iter().find(|plugin| plugin.name() == Some("StylisedFacts"))?;
            facts.child("of")?.name().map(String::from)
        };
        stored.or_else(written).unwrap_or("Mid".into())
    }

    /// Each bin's lower edge, and the share at or above it.
    fn survival(&self, quantity: &str) -> Result<Vec<(f64, f64)>, Failure> {
        let names =
            self.tables["distributions"].column(&self.results.manifest().column_name("quantity"));
        let names = names.and_then(|names| names.str()).map_err(|error| self.unreadable(error))?;
        let bins = self
            .numbers("distributions", "value")?
            .into_iter()
            .zip(self.numbers("distributions", "survival")?);
        Ok(bins
            .zip(names.iter())
            .filter(|(_, name)| *name == Some(quantity))
            .filter_map(|((value, share), _)| value.zip(share))
            .collect())
    }

    fn is_real(&self) -> bool {
        has_table(self.results, "replay")
    }

    fn unreadable(&self, error: PolarsError) -> Failure {
        Failure::input(format!("cannot read the stylised facts of {}: {error}", self.name))
    }
}

fn both<T>(
    sides: &[Facts; 2],
    read: impl Fn(&Facts) -> Result<T, Failure>,
) -> Result<[T; 2], Failure> {
    Ok([read(&sides[0])?, read(&sides[1])?])
}

pub(crate) fn compare(first: &Results, second: &Results) -> Result<Findings, Failure> {
    let sides = [Facts::read(first)?, Facts::read(second)?];
    let statistic =
        |name: &str| both(&sides, |facts| Ok(facts.numbers("stylised_facts", name)?[0]));
    let (mut differences, mut curves, mut figures) = (Vec::new(), Vec::new(), Vec::new());
    let mut draw = |quantity: &str, title: &str, (x, y): (Axis, Axis), mark| {
        let layer = |side: usize, column| {
            Layer::new::<Curve>(mark, &format!("{column}: {}", sides[side].name), "at", column)
                .only("quantity", quantity)
        };
        figures.push(
            Figure::new(quantity, title, x, y).with(layer(0, "first")).with(layer(1, "second")),
        );
    };
    for (quantity, rows, axis, statistics) in DISTRIBUTIONS {
        let survivals = both(&sides, |facts| facts.survival(rows))?;
        let mut edges: Vec<f64> = survivals.iter().flatten().map(|bin| bin.0).collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let share = |bins: &[(f64, f64)], at: f64| {
            (!bins.is_empty())
                .then(|| bins.get(bins.partition_point(|bin| bin.0 < at)).map_or(0.0, |bin| bin.1))
        };
        let curve: Vec<_> = edges
            .into_iter()
            .map(|at| Curve {
                quantity,
                at,
                first: share(&survivals[0], at),
                second: share(&survivals[1], at),
            })
            .collect();
        let distance = curve
            .iter()
            .filter_map(|point| Some((point.first? - point.second?).abs()))
            .reduce(f64::max);
        for (index, &name) in statistics.iter().enumerate() {
            let ([first, second], distance) = (statistic(name)?, distance.filter(|_| index == 0));
            differences.push(Difference {
                quantity,
                statistic: name,
                first,
                second,
                distance,
                measure: distance.map(|_| "Kolmogorov-Smirnov"),
            });
        }
        curves.extend(curve);
        draw(quantity, axis, (Axis::log(axis), "Share at or above".into()), Mark::Line);
    }
    for (quantity, column, axis) in PROFILES {
        let [first, second] = both(&sides, |facts| facts.numbers("lag_profile", column))?;
        let curve: Vec<_> = (1..)
            .map(f64::from)
            .zip(first.into_iter().zip(second))
            .map(|(at, (first, second))| Curve { quantity, at, first, second })
            .collect();
        let squares: Vec<f64> =
            curve.iter().filter_map(|point| Some((point.first? - point.second?).powi(2))).collect();
        let distance = (!squares.is_empty())
            .then(|| (squares.iter().sum::<f64>() / squares.len() as f64).sqrt());
        let Curve { first, second, .. } = curve.first().copied().unwrap_or_default();
        differences.push(Difference {
            quantity,
            statistic: "lag_1",
            first,
            second,
            distance,
            measure: distance.map(|_| "root mean square over lags"),
        });
        curves.extend(curve);
        draw(quantity, axis, ("Lag".into(), axis.into()), Mark::Points);
    }
    let steps = statistic("every")?.map(Option::unwrap_or_default);
    let warning = (steps[0] != steps[1]).then(|| {
        format!(
            "returns are over {} in the first and {} in the second, so they are not comparable",
            steps[0], steps[1]
        )
    });
    let [first, second] = sides.each_ref().map(Facts::price);
    let of_other_prices = (first != second).then(|| {
        format!("returns are `of: {first}` in the first and `of: {second}` in the second, so they are not comparable")
    });
    let mut findings = Findings {
        name: "Comparison".into(),
        description: format!("The first is {}, and the second {}.", sides[0].name, sides[1].name),
        tables: vec![Table::from_rows(differences), Table::from_rows(curves)],
        figures,
        warnings: warning.into_iter().chain(of_other_prices).collect(),
        files: Vec::new(),
    };
    match add_realism(&sides, &mut findings) {
        Err(why) if sides.iter().any(Facts::is_real) => {
            findings.warnings.push(format!("there are no scores of realism, as {why}"))
        }
        Err(why) => findings.description += &format!(" There are no scores of realism, as {why}."),
        Ok(()) => {}
    }
    Ok(findings)
}

fn add_realism(sides: &[Facts; 2], findings: &mut Findings) -> Result<(), String> {
    let read = |facts: &Facts| {
        order_flow::messages(facts.results)
            .map_err(|why| format!("{} gives no messages: {why}", facts.name))
    };
    let (streams, real) =
        ([read(&sides[0])?, read(&sides[1])?], sides.iter().position(Facts::is_real).unwrap_or(0));
    let flows = [0, 1].map(|side| Flow {
        name: &sides[side].name,
        messages: &streams[side].0,
        tick: streams[side].1.max(1),
    });
    let (tables, figures, warnings) = realism::score(flows, real)?;
    findings.description += &format!(
        " Realism is scored on the first run of each, and the halves are those of {}.",
        sides[real].name
    );
    // The mean spread is known exactly, and so tells how good the repairs are.
    let dynamics = tables.iter().find(|table| table.name() == "dynamics").expect("it is scored");
    let row =
        dynamics.column::<&str>("statistic").iter().position(|&name| name == "spread_over_time");
    for (facts, column) in
        sides.iter().zip(["first", "second"]).filter(|(facts, _)| facts.is_real())
    {
        let exact = facts
            .numbers("stylised_facts", "mean_spread")
            .map_err(|failure| failure.to_string())?[0];
        let rebuilt = row.and_then(|row| dynamics.column::<Option<f64>>(column)[row]);
        if let Some((exact, rebuilt)) =
            exact.zip(rebuilt).filter(|(exact, rebuilt)| (rebuilt / exact - 1.0).abs() > 0.03)
        {
            findings.warnings.push(format!(
                "the mean spread of {} is {exact:.3} in `differences`, and {rebuilt:.3} in `dynamics`, which leaves out halts and the time before the open, \
                 and rebuilds the book from messages alone; where the file has few levels, `dynamics` and `realism` are rough",
                facts.name
            ));
        }
    }
    findings.tables.splice(..0, tables);
    findings.figures.extend(figures);
    findings.warnings.extend(warnings);
    Ok(())
}
