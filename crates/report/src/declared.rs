//! Reads a figure that a scenario has declared. All the points of the sweep share its one panel.

use std::collections::{BTreeMap, BTreeSet};

use tickwalk_engine::run::Failure;
use tickwalk_engine::{Figure, Kind, Layer, Mark};
use tickwalk_frames::polars::prelude::Column;
use tickwalk_frames::{Results, TableInfo};

use crate::cells::cell;
use crate::chart::{COLOURS, Chart, Datum, Panel, Style};
use crate::layers::{CATEGORIES, SWEEP_ROWS};
use crate::rows::{Rows, first_replicate, numbers, points, table};

const REFERENCES: &str = "plot_references";

/// A row that is drawn.
struct Entry {
    x: Result<f64, String>,
    y: f64,
    error: f64,
    /// Its value in the column `by`.
    by: String,
    /// Its swept values among `x` and `by`.
    swept: Vec<String>,
    /// What else may set it apart: its value on each axis of the sweep, and its market.
    others: Vec<String>,
}

pub(crate) fn read(results: &Results, figure: &Figure) -> Result<Chart, Failure> {
    let mut chart = Chart::empty(figure);
    // Each series has its value in `by`, and its label.
    let (mut panel, mut known) =
        (Panel { has_grouped_bars: true, ..Panel::default() }, Vec::<(String, String)>::new());
    for (index, layer) in figure.layers.iter().enumerate() {
        let Some(table) = table(results, &layer.table) else { continue };
        let entries = entries(&mut chart, results, table, layer)?;
        let (apart, mut series) =
            (distinctions(&entries), BTreeMap::<Option<usize>, Vec<Datum>>::new());
        for Entry { x, y, error, by, others, .. } in entries {
            let parts = std::iter::once(by.as_str())
                .chain(apart.iter().map(|&index| others[index].as_str()));
            let label = parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ");
            let colour = if layer.table == REFERENCES {
                known
                    .iter()
                    .position(|(own, _)| !by.is_empty() && own.rsplit(" = ").next() == Some(&by))
            } else {
                let place = known.iter().position(|(_, own)| *own == label).unwrap_or(known.len());
                if place == COLOURS {
                    chart.note(format!("Only the first {COLOURS} series are drawn."));
                    continue;
                }
                known.extend((place == known.len()).then_some((by, label)));
                Some(place)
            };
            let x = match x {
                Ok(number) => number,
                Err(text)
                    if chart.categories.len() < CATEGORIES || chart.categories.contains(&text) =>
                {
                    chart.category(&text)
                }
                Err(_) => {
                    chart.note(format!("Only the first {CATEGORIES} are drawn."));
                    continue;
                }
            };
            series.entry(colour).or_default().push(Datum { x, y, reach: 2.0 * error });
        }
        series.values_mut().for_each(|data| data.sort_by(|a, b| a.x.total_cmp(&b.x)));
        // With one series, colour is free to tell the layers apart.
        let mut style = Style::of(figure, index);
        let has_repeats = |data: &Vec<Datum>| data.windows(2).any(|pair| pair[0].x == pair[1].x);
        // Events may share an instant, and are then in order. Other rows with one x are not, so a line would mislead.
        let is_path = table.kind == Kind::Events && layer.x == "time";
        if !is_path && layer.table != REFERENCES && series.values().any(has_repeats) {
            style.mark = Mark::Points;
            chart.note("Several rows of a series have one x, and each is a point. `by` or `only` can tell them apart.");
        }
        chart
            .legend
            .push(Style { colour: style.colour.filter(|_| known.len() < 2), ..style.clone() });
        for (colour, data) in series {
            panel.series.push((
                Style {
                    colour: if known.len() < 2 { style.colour } else { colour },
                    ..style.clone()
                },
                data,
            ));
        }
    }
    let labels = known.iter().enumerate().filter(|_| known.len() > 1);
    chart.legend.extend(labels.map(|(colour, (_, label))| Style::patch(label, Some(colour))));
    chart.x.is_log &= chart.categories.is_empty();
    let is_lost =
        |datum: &Datum| (chart.x.is_log && datum.x <= 0.0) || (chart.y.is_log && datum.y <= 0.0);
    let lost =
        panel.series.iter().flat_map(|(_, data)| data).filter(|datum| is_lost(datum)).count();
    if lost > 0 {
        chart.note(format!(
            "A logarithmic axis cannot show zero or less, which leaves out {lost} of the values."
        ));
    }
    chart.panels.push(panel);
    chart.tidy();
    Ok(chart)
}

/// The places in [`Entry::others`] that differ between rows, and do not just follow from `x` and `by`.
fn distinctions(entries: &[Entry]) -> Vec<usize> {
    let sets_apart = |&index: &usize| {
        let pairs: BTreeSet<_> =
            entries.iter().map(|entry| (&entry.swept, &entry.others[index])).collect();
        pairs.len() > pairs.iter().map(|pair| pair.0).collect::<BTreeSet<_>>().len()
    };
    (0..entries.first().map_or(0, |entry| entry.others.len())).filter(sets_apart).collect()
}

fn entries(
    chart: &mut Chart,
    results: &Results,
    table: &TableInfo,
    layer: &Layer,
) -> Result<Vec<Entry>, Failure> {
    let manifest = results.manifest();
    let parts = if table.rows <= SWEEP_ROWS && layer.table != REFERENCES {
        vec![Rows { frame: results.slice(&table.name, 0, SWEEP_ROWS)?, manifest }]
    } else {
        // Every point has the same references.
        let count = if layer.table == REFERENCES { 1 } else { COLOURS };
        if count > 1 {
            chart.note("The table is long, so only the first rows of the first points are drawn.");
        }
        points(table)
            .take(count)
            .filter_map(|point| Rows::of_point(results, table, point).transpose())
            .collect::<Result<_, _>>()?
    };
    let replicate =
        (table.kind == Kind::Events && table.name != "runs").then(|| first_replicate(results));
    if replicate.is_some() && manifest.totals.runs() > manifest.points as u64 {
        chart.note("It shows the first replicate.");
    }
    Ok(parts.iter().flat_map(|rows| entries_of(rows, layer, replicate)).collect())
}

fn entries_of(rows: &Rows, layer: &Layer, replicate: Option<f64>) -> Vec<Entry> {
    let (frame, count) = (&rows.frame, rows.frame.height());
    let column = |name: &str| {
        if layer.table == REFERENCES { rows.own(name) } else { frame.column(name).ok() }
    };
    let text = |column: Option<&Column>, row| {
        column
            .and_then(|column| column.get(row).ok())
            .map_or(String::new(), |value| cell(value, true))
    };
    let [x, by, error] =
        [Some(&layer.x), layer.by.as_ref(), layer.errors.as_ref()].map(|name| column(name?));
    let [xs, ys, errors, replicates] =
        [x, column(&layer.y), error, column("replicate")].map(|column| numbers(column, count));
    // The columns of the sweep come first, and end with the replicate or the market.
    let labels = frame
        .columns()
        .iter()
        .position(|own| ["replicate", "market"].contains(&own.name().as_str()));
    let is_label =
        |own: &&Column| own.name() == "market" || frame.get_column_index(own.name()) < labels;
    let axes = rows.manifest.axes.iter().filter_map(|(names, _)| names.first());
    let others: Vec<_> =
        axes.map(|name| frame.column(name).ok()).chain([rows.own("market")]).collect();
    let named = |own: Option<&Column>, row| match own {
        Some(own) if !own.dtype().is_string() => {
            format!("{} = {}", own.name(), text(Some(own), row))
        }
        _ => text(own, row),
    };
    let is_kept = |&row: &usize| {
        replicate.is_none_or(|first| replicates[row] == first)
            && layer.filters.iter().all(|(name, wanted)| text(column(name), row) == *wanted)
    };
    let entry = |row| Entry {
        x: if x.is_some_and(|x| x.dtype().is_primitive_numeric()) {
            Ok(xs[row])
        } else {
            Err(text(x, row))
        },
        y: ys[row],
        error: errors[row],
        by: named(by, row),
        swept: [x, by]
            .into_iter()
            .flatten()
            .filter(is_label)
            .map(|own| text(Some(own), row))
            .collect(),
        others: others.iter().map(|&own| named(own, row)).collect(),
    };
    (0..count).filter(is_kept).map(entry).collect()
}
