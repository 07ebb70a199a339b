//! Two results side by side: their stylised facts, and the realism of their order flow.

mod facts;

use facts::Facts;
use tickwalk_engine::{Axis, Figure, Layer, Mark, Table, table};
use tickwalk_fit::realism::{self, Flow};
use tickwalk_frames::Findings;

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

pub(crate) fn compare(first: &Results, second: &Results) -> Result<Findings, Failure> {
    let sides = [Facts::read(first)?, Facts::read(second)?];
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
        let curve = survival_curve(quantity, both(&sides, |facts| facts.survival(rows))?);
        let mut largest_gap = gaps(&curve).map(f64::abs).reduce(f64::max);
        for &statistic in statistics {
            let [first, second] = both(&sides, |facts| facts.statistic(statistic))?;
            // Only the first row of a quantity has it.
            let distance = largest_gap.take();
            let measure = distance.map(|_| "Kolmogorov-Smirnov");
            differences.push(Difference { quantity, statistic, first, second, distance, measure });
        }
        curves.extend(curve);
        draw(quantity, axis, (Axis::log(axis), "Share at or above".into()), Mark::Line);
    }
    for (quantity, column, axis) in PROFILES {
        let [first, second] = both(&sides, |facts| facts.lag_profile.numbers(column))?;
        let curve: Vec<_> = (1..)
            .map(f64::from)
            .zip(first.into_iter().zip(second))
            .map(|(at, (first, second))| Curve { quantity, at, first, second })
            .collect();
        let squares: Vec<f64> = gaps(&curve).map(|gap| gap.powi(2)).collect();
        let distance = (!squares.is_empty())
            .then(|| (squares.iter().sum::<f64>() / squares.len() as f64).sqrt());
        let Curve { first, second, .. } = curve.first().copied().unwrap_or_default();
        let (statistic, measure) = ("lag_1", distance.map(|_| "root mean square over lags"));
        differences.push(Difference { quantity, statistic, first, second, distance, measure });
        curves.extend(curve);
        draw(quantity, axis, ("Lag".into(), axis.into()), Mark::Points);
    }
    let mut findings = Findings {
        name: "Comparison".into(),
        description: format!("The first is {}, and the second {}.", sides[0].name, sides[1].name),
        tables: vec![Table::from_rows(differences), Table::from_rows(curves)],
        figures,
        warnings: unlike_returns(&sides)?,
        files: Vec::new(),
    };
    match add_realism(&sides, &mut findings) {
        Err(why) if sides.iter().any(|facts| facts.is_real) => {
            findings.warnings.push(format!("there are no scores of realism, as {why}"))
        }
        Err(why) => findings.description += &format!(" There are no scores of realism, as {why}."),
        Ok(()) => {}
    }
    Ok(findings)
}

fn both<T>(
    sides: &[Facts; 2],
    read: impl Fn(&Facts) -> Result<T, Failure>,
) -> Result<[T; 2], Failure> {
    Ok([read(&sides[0])?, read(&sides[1])?])
}

/// Two survival functions, at the edges of the bins of both.
fn survival_curve(quantity: &'static str, survivals: [Vec<(f64, f64)>; 2]) -> Vec<Curve> {
    let mut edges: Vec<f64> = survivals.iter().flatten().map(|bin| bin.0).collect();
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    let point = |at: f64| {
        let [first, second] = survivals.each_ref().map(|bins| {
            let share = bins.get(bins.partition_point(|bin| bin.0 < at)).map_or(0.0, |bin| bin.1);
            (!bins.is_empty()).then_some(share)
        });
        Curve { quantity, at, first, second }
    };
    edges.into_iter().map(point).collect()
}

fn gaps(curve: &[Curve]) -> impl Iterator<Item = f64> {
    curve.iter().filter_map(|point| Some(point.first? - point.second?))
}

/// A warning for each way in which the two sides take their returns differently.
fn unlike_returns(sides: &[Facts; 2]) -> Result<Vec<String>, Failure> {
    let mut warnings = Vec::new();
    let [first, second] = both(sides, |facts| Ok(facts.statistic("every")?.unwrap_or_default()))?;
    if first != second {
        warnings.push(format!(
            "returns are over {first} in the first and {second} in the second, so they are not comparable"
        ));
    }
    let [first, second] = sides.each_ref().map(Facts::price);
    if first != second {
        warnings.push(format!(
            "returns are `of: {first}` in the first and `of: {second}` in the second, so they are not comparable"
        ));
    }
    Ok(warnings)
}

/// Fails with the reason why there are no scores.
fn add_realism(sides: &[Facts; 2], findings: &mut Findings) -> Result<(), String> {
    let read = |facts: &Facts| {
        let messages = facts.flow.clone().messages();
        messages.map_err(|why| format!("{} gives no messages: {why}", facts.name))
    };
    let streams = [read(&sides[0])?, read(&sides[1])?];
    let real = sides.iter().position(|facts| facts.is_real).unwrap_or(0);
    let corrected = sides.each_ref().map(|facts| facts.flow.clone().corrected());
    let flows = [0, 1].map(|side| Flow {
        corrected: corrected[side].as_deref(),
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
    for (facts, column) in sides.iter().zip(["first", "second"]).filter(|(facts, _)| facts.is_real)
    {
        let exact = facts.statistic("mean_spread").map_err(|failure| failure.to_string())?;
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
