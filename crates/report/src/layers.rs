//! Reads a figure's layers out of the tables.

use std::collections::BTreeMap;

use tickwalk_engine::run::Failure;
use tickwalk_engine::{Axis, Figure};
use tickwalk_frames::Results;

use crate::cells::{cell, grouped, in_common};
use crate::chart::{COLOURS, Chart, Datum, PANELS, Panel, Style};
use crate::rows::{POINT_ROWS, Rows, first_replicate, numbers, points, table};

pub(crate) const SWEEP_ROWS: usize = 200_000;
pub(crate) const CATEGORIES: usize = 26;

pub(crate) fn read(results: &Results, figure: &Figure) -> Result<Chart, Failure> {
    let mut chart = Chart::empty(figure);
    chart.legend.extend((0..figure.layers.len()).map(|index| Style::of(figure, index)));
    if figure.x.is_some() {
        by_point(&mut chart, results, figure)?
    } else {
        across_sweep(&mut chart, results, figure)?
    }
    chart.tidy();
    Ok(chart)
}

fn by_point(chart: &mut Chart, results: &Results, figure: &Figure) -> Result<(), Failure> {
    let (manifest, replicate) = (results.manifest(), first_replicate(results));
    let mut panels = BTreeMap::<(usize, String), Panel>::new();
    for (index, layer) in figure.layers.iter().enumerate() {
        let Some(table) = table(results, &layer.table) else { continue };
        for point in points(table).take(PANELS) {
            let Some(rows) = Rows::of_point(results, table, point)? else {
                chart.note("Later points lie too far into the table to be drawn.");
                break;
            };
            let (kept, markets) = (rows.kept(&layer.filters, replicate), rows.texts("market"));
            if table.kind.is_per_run() && manifest.totals.runs() > manifest.points as u64 {
                chart.note("It shows the first replicate.");
            }
            if table.point_rows[point] > POINT_ROWS && kept.last() == Some(&(POINT_ROWS - 1)) {
                chart.note(format!("It shows the first {} rows.", grouped(POINT_ROWS as u64)));
            }
            let mut x = rows.numbers(&layer.x);
            if rows.own(&layer.x).is_some_and(|column| column.dtype().is_string()) {
                let labels = rows.texts(&layer.x);
                for &row in &kept {
                    if chart.categories.len() < CATEGORIES
                        || chart.categories.iter().any(|known| known == labels[row])
                    {
                        x[row] = chart.category(labels[row]);
                    } else {
                        chart.note(format!("Only the first {CATEGORIES} are drawn."));
                    }
                }
            }
            let (data, mut by_market) = (rows.data(layer, x), BTreeMap::<&str, Vec<Datum>>::new());
            kept.into_iter()
                .for_each(|row| by_market.entry(markets[row]).or_default().push(data[row]));
            for (market, data) in by_market {
                let panel = panels.entry((point, market.into())).or_default();
                panel.title = rows.title(market);
                panel.series.push((Style::of(figure, index), data));
            }
        }
    }
    if manifest.points > PANELS || panels.len() > PANELS {
        chart.note(format!(
            "Only the first {PANELS} panels are drawn; the tables hold all {} points.",
            grouped(manifest.points as u64)
        ));
    }
    chart.panels = panels.into_values().take(PANELS).collect();
    Ok(())
}

/// The last axis of the sweep runs across. Those before it get colours while there are enough, and then panels.
fn across_sweep(chart: &mut Chart, results: &Results, figure: &Figure) -> Result<(), Failure> {
    let (manifest, replicate) = (results.manifest(), first_replicate(results));
    let axes = &manifest.axes;
    let Some(across) = axes.iter().rposition(|(names, length)| *length > 1 && !names.is_empty())
    else {
        return Ok(());
    };
    let (name, length) = (&axes[across].0[0], axes[across].1);
    let count =
        |from: usize| axes[from..across].iter().fold(1, |count, axis| axis.1.saturating_mul(count));
    let coloured = (0..=across)
        .find(|&from| count(from) <= COLOURS)
        .filter(|&from| from < across || count(0) <= PANELS)
        .unwrap_or(across.saturating_sub(1));
    let names = |range: std::ops::Range<usize>| {
        axes[range].iter().flat_map(|(names, _)| names).map(String::as_str)
    };
    let (mut panels, mut groups) =
        (BTreeMap::<usize, Panel>::new(), Vec::<((usize, String), String)>::new());
    for (index, layer) in figure.layers.iter().enumerate() {
        let Some(table) = table(results, &layer.table) else { continue };
        let rows = Rows { frame: results.slice(&table.name, 0, SWEEP_ROWS)?, manifest };
        let (markets, swept) = (rows.texts("market"), rows.frame.column(name).ok());
        let points = numbers(rows.frame.column("point").ok(), markets.len());
        let is_numeric = swept.is_some_and(|column| column.dtype().is_primitive_numeric());
        let x = if is_numeric {
            numbers(swept, points.len())
        } else {
            points.iter().map(|point| point % length as f64).collect()
        };
        let (data, mut series) =
            (rows.data(layer, x), BTreeMap::<(usize, usize), Vec<Datum>>::new());
        let mut is_cut = table.rows > SWEEP_ROWS;
        for row in rows.kept(&layer.filters, replicate) {
            let line = points[row] as usize / length;
            let (panel, key) =
                (line / count(coloured), (line % count(coloured), markets[row].to_owned()));
            let group = groups.iter().position(|(known, _)| *known == key).unwrap_or(groups.len());
            if group == COLOURS || panel >= PANELS {
                is_cut = true;
                continue;
            }
            let mut label = rows.swept_values(names(coloured..across), row);
            label.extend((markets[row] != "main").then(|| markets[row].to_owned()));
            match groups.get_mut(group) {
                Some((_, known)) => *known = in_common(known, &label.join(", ")),
                None => groups.push((key, label.join(", "))),
            }
            let title = rows.swept_values(names(0..coloured), row).join(", ");
            panels
                .entry(panel)
                .and_modify(|known| known.title = in_common(&known.title, &title))
                .or_insert(Panel { title, ..Panel::default() });
            series.entry((panel, group)).or_default().push(data[row]);
            if !is_numeric {
                chart.categories.resize(length, String::new());
                chart.categories[data[row].x as usize] = swept
                    .and_then(|column| column.get(row).ok())
                    .map(|value| cell(value, true))
                    .unwrap_or_default();
            }
        }
        if is_cut {
            chart.note("Only the first part of the sweep is drawn; the tables hold it all.");
        }
        for ((panel, group), mut data) in series {
            data.sort_by(|a, b| a.x.total_cmp(&b.x));
            let style = Style::of(figure, index);
            let colour =
                if count(coloured) > 1 || groups.len() > 1 { Some(group) } else { style.colour };
            panels.entry(panel).or_default().series.push((Style { colour, ..style }, data));
        }
    }
    if count(coloured) > 1 || groups.len() > 1 {
        // Colour tells the series apart, and the mark the layers.
        chart.legend.iter_mut().for_each(|entry| entry.colour = None);
        chart.legend.extend(
            groups.iter().enumerate().map(|(colour, (_, label))| Style::patch(label, Some(colour))),
        );
    }
    chart.panels = panels.into_values().collect();
    let xs = || {
        chart
            .panels
            .iter()
            .flat_map(|panel| &panel.series)
            .flat_map(|(_, data)| data)
            .map(|datum| datum.x)
    };
    let (least, most) = (xs().fold(f64::INFINITY, f64::min), xs().fold(0.0, f64::max));
    let is_wide = least > 0.0 && most / least >= if figure.y.is_log { 20.0 } else { 100.0 };
    chart.x =
        if is_wide && chart.categories.is_empty() { Axis::log(name) } else { name.as_str().into() };
    Ok(())
}
