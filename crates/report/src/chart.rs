//! Reads a figure's numbers out of the tables.

use std::collections::BTreeMap;

use tickwalk_engine::run::Failure;
use tickwalk_engine::{Axis, Figure, Layer, Mark};
use tickwalk_frames::polars::prelude::{Column, DataFrame, DataType};
use tickwalk_frames::{Format, Manifest, Results};

use crate::cells::{cell, grouped};

const PANELS: usize = 12;
/// As many as there are colours that all readers can tell apart.
const SERIES: usize = 8;
/// The rows read for one panel, and for one figure across a sweep.
const PANEL_ROWS: usize = 100_000;
const SWEEP_ROWS: usize = 200_000;
/// Only Parquet can skip rows at no cost.
const SKIPPED_ROWS: usize = 2_000_000;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Datum {
    pub x: f64,
    /// NaN breaks a line.
    pub y: f64,
    /// Two standard errors, or NaN.
    pub reach: f64,
}

/// How a series looks, and so what the legend says of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Style {
    pub mark: Mark,
    pub label: String,
    /// Without one it is grey.
    pub colour: Option<usize>,
    /// The marker's shape, or the line's dashes.
    pub pattern: usize,
}

#[derive(Default)]
pub(crate) struct Panel {
    pub title: String,
    pub series: Vec<(Style, Vec<Datum>)>,
}

pub(crate) struct Chart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// The labels at 0, 1, .. where the horizontal axis has no numbers.
    pub categories: Vec<String>,
    pub panels: Vec<Panel>,
    pub legend: Vec<Style>,
    pub notes: Vec<String>,
}

/// One layer's view of some rows.
struct Rows<'a> {
    frame: DataFrame,
    manifest: &'a Manifest,
}

impl Rows<'_> {
    fn own(&self, name: &str) -> Option<&Column> {
        self.frame.column(&self.manifest.column_name(name)).ok()
    }

    /// The rows of a layer. Of rows that belong to single runs, it takes one replicate's, even if that has none.
    fn kept(&self, layer: &Layer, replicate: f64) -> Vec<usize> {
        let mut kept = vec![true; self.frame.height()];
        for (name, wanted) in &layer.filters {
            let texts = self.own(name).and_then(|column| column.str().ok());
            kept.iter_mut()
                .zip(texts.iter().flat_map(|texts| texts.iter()))
                .for_each(|(kept, text)| *kept &= text == Some(wanted));
        }
        let replicates = numbers(self.frame.column("replicate").ok(), kept.len());
        (0..kept.len())
            .filter(|&row| kept[row] && (replicates[row].is_nan() || replicates[row] == replicate))
            .collect()
    }

    fn data(&self, layer: &Layer, x: Vec<f64>) -> Vec<Datum> {
        let [y, errors] = [Some(&layer.y), layer.errors.as_ref()]
            .map(|name| numbers(name.and_then(|name| self.own(name)), x.len()));
        (0..x.len()).map(|row| Datum { x: x[row], y: y[row], reach: 2.0 * errors[row] }).collect()
    }

    fn markets(&self) -> Vec<&str> {
        let names = self.own("market").and_then(|column| column.str().ok());
        names.map_or(vec![""; self.frame.height()], |names| {
            names.iter().map(Option::unwrap_or_default).collect()
        })
    }

    fn swept_values<'n>(&self, names: impl Iterator<Item = &'n str>, row: usize) -> Vec<String> {
        let value = |name: &str| {
            Some(format!("{name} = {}", cell(self.frame.column(name).ok()?.get(row).ok()?, true)))
        };
        names.filter_map(value).collect()
    }
}

/// NaN where there is no number.
fn numbers(column: Option<&Column>, rows: usize) -> Vec<f64> {
    let floats = column
        .filter(|column| column.dtype().is_primitive_numeric())
        .and_then(|column| column.cast(&DataType::Float64).ok());
    let floats = floats.as_ref().and_then(|column| column.f64().ok());
    floats.map_or(vec![f64::NAN; rows], |floats| {
        floats.iter().map(|value| value.unwrap_or(f64::NAN)).collect()
    })
}

impl Chart {
    pub fn read(results: &Results, figure: &Figure) -> Result<Chart, Failure> {
        let (title, x, y) =
            (figure.title.clone(), figure.x.clone().unwrap_or("".into()), figure.y.clone());
        let mut chart = Chart {
            title,
            x,
            y,
            categories: Vec::new(),
            panels: Vec::new(),
            legend: Vec::new(),
            notes: Vec::new(),
        };
        let runs = results.slice("runs", 0, 1).ok();
        let replicate = numbers(runs.as_ref().and_then(|runs| runs.column("replicate").ok()), 1)
            .first()
            .copied()
            .unwrap_or(0.0);
        if figure.x.is_some() {
            chart.read_points(results, figure, replicate)?
        } else {
            chart.read_sweep(results, figure, replicate)?
        }
        let (x_is_log, y_is_log) = (chart.x.is_log, chart.y.is_log);
        for panel in &mut chart.panels {
            for (_, data) in &mut panel.series {
                data.retain(|datum| datum.x.is_finite() && (datum.x > 0.0 || !x_is_log));
                data.iter_mut()
                    .filter(|datum| !datum.y.is_finite() || (y_is_log && datum.y <= 0.0))
                    .for_each(|datum| datum.y = f64::NAN);
            }
            panel.series.retain(|(_, data)| data.iter().any(|datum| !datum.y.is_nan()));
        }
        chart.panels.retain(|panel| !panel.series.is_empty());
        let series = || chart.panels.iter().flat_map(|panel| &panel.series);
        chart.legend.retain(|entry| {
            !entry.label.is_empty()
                && series().any(|(style, _)| {
                    style.label == entry.label
                        || (entry.colour.is_some() && style.colour == entry.colour)
                })
        });
        if series().flat_map(|(_, data)| data).any(|datum| datum.reach > 0.0) {
            chart.notes.insert(0, "Bars reach two standard errors either way.".into());
        }
        Ok(chart)
    }

    fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Layers of one kind of mark get a pattern each, so that they differ in grey too.
    fn style(figure: &Figure, index: usize) -> Style {
        let Layer { mark, ref label, .. } = figure.layers[index];
        let pattern = figure.layers[..index]
            .iter()
            .filter(|layer| {
                (layer.mark == Mark::Points) == (mark == Mark::Points) && layer.mark != Mark::Bars
            })
            .count();
        Style {
            mark,
            label: label.clone(),
            colour: Some(index % SERIES),
            pattern: if mark == Mark::Steps { 0 } else { pattern },
        }
    }

    fn read_points(
        &mut self,
        results: &Results,
        figure: &Figure,
        replicate: f64,
    ) -> Result<(), Failure> {
        let manifest = results.manifest();
        let mut panels = BTreeMap::<(usize, String), Panel>::new();
        for (index, layer) in figure.layers.iter().enumerate() {
            let Some(table) = manifest.tables.iter().find(|table| table.name == layer.table) else {
                continue;
            };
            self.legend.push(Chart::style(figure, index));
            let mut first = 0;
            for (point, &count) in
                table.point_rows.iter().enumerate().filter(|(_, count)| **count > 0)
            {
                if first > SKIPPED_ROWS && manifest.format != Format::Parquet {
                    self.note("Later points lie too far into the table to be drawn.".into());
                    break;
                }
                let rows = Rows {
                    frame: results.slice(&table.name, first, count.min(PANEL_ROWS))?,
                    manifest,
                };
                let (kept, markets) = (rows.kept(layer, replicate), rows.markets());
                first += count;
                if table.kind.is_per_run() && manifest.totals.runs() > manifest.points as u64 {
                    self.note("It shows the first replicate.".into());
                }
                if count > PANEL_ROWS && kept.last() == Some(&(PANEL_ROWS - 1)) {
                    self.note(format!("It shows the first {} rows.", grouped(PANEL_ROWS as u64)));
                }
                let data = rows.data(layer, numbers(rows.own(&layer.x), markets.len()));
                let mut by_market = BTreeMap::<&str, Vec<Datum>>::new();
                kept.into_iter()
                    .for_each(|row| by_market.entry(markets[row]).or_default().push(data[row]));
                for (market, data) in by_market {
                    let panel = panels.entry((point, market.into())).or_default();
                    let market = (!["", "main"].contains(&market)).then(|| market.to_owned());
                    panel.title = rows
                        .swept_values(manifest.swept(), 0)
                        .into_iter()
                        .chain(market)
                        .collect::<Vec<_>>()
                        .join(", ");
                    panel.series.push((Chart::style(figure, index), data));
                }
            }
        }
        if manifest.points > PANELS || panels.len() > PANELS {
            self.note(format!(
                "Only the first {PANELS} panels are drawn; the tables hold all {} points.",
                grouped(manifest.points as u64)
            ));
        }
        self.panels = panels.into_values().take(PANELS).collect();
        Ok(())
    }

    fn read_sweep(
        &mut self,
        results: &Results,
        figure: &Figure,
        replicate: f64,
    ) -> Result<(), Failure> {
        let manifest = results.manifest();
        let Some(axis) =
            manifest.axes.iter().rposition(|(names, length)| *length > 1 && !names.is_empty())
        else {
            return Ok(());
        };
        let (name, length) = (&manifest.axes[axis].0[0], manifest.axes[axis].1);
        let others =
            || manifest.axes[..axis].iter().flat_map(|(names, _)| names).map(String::as_str);
        let (mut panel, mut groups) = (Panel::default(), Vec::<((usize, String), String)>::new());
        for (index, layer) in figure.layers.iter().enumerate() {
            let Some(table) = manifest.tables.iter().find(|table| table.name == layer.table) else {
                continue;
            };
            let rows = Rows { frame: results.slice(&table.name, 0, SWEEP_ROWS)?, manifest };
            let (markets, swept) = (rows.markets(), rows.frame.column(name).ok());
            let points = numbers(rows.frame.column("point").ok(), markets.len());
            let is_numeric = swept.is_some_and(|column| column.dtype().is_primitive_numeric());
            let data = rows.data(
                layer,
                if is_numeric {
                    numbers(swept, points.len())
                } else {
                    points.iter().map(|point| point % length as f64).collect()
                },
            );
            let mut series = BTreeMap::<usize, Vec<Datum>>::new();
            let mut is_cut = table.rows > SWEEP_ROWS;
            for row in rows.kept(layer, replicate) {
                let key = (points[row] as usize / length, markets[row].to_owned());
                let group =
                    groups.iter().position(|(known, _)| *known == key).unwrap_or(groups.len());
                if group == SERIES {
                    is_cut = true;
                    continue;
                } else if group == groups.len() {
                    let market = (markets[row] != "main").then(|| markets[row].to_owned());
                    groups.push((
                        key,
                        rows.swept_values(others(), row)
                            .into_iter()
                            .chain(market)
                            .collect::<Vec<_>>()
                            .join(", "),
                    ));
                }
                series.entry(group).or_default().push(data[row]);
                if !is_numeric && self.categories.len() == data[row].x as usize {
                    self.categories.push(
                        swept
                            .and_then(|column| column.get(row).ok())
                            .map(|value| cell(value, true))
                            .unwrap_or_default(),
                    );
                }
            }
            if is_cut {
                self.note(
                    "Only the first part of the sweep is drawn; the tables hold it all.".into(),
                );
            }
            self.legend.push(Chart::style(figure, index));
            for (group, mut data) in series {
                data.sort_by(|a, b| a.x.total_cmp(&b.x));
                let style = Chart::style(figure, index);
                panel.series.push((
                    Style {
                        colour: if manifest.points > length || groups.len() > 1 {
                            Some(group)
                        } else {
                            style.colour
                        },
                        ..style
                    },
                    data,
                ));
            }
        }
        if groups.len() > 1 {
            // Colour tells the series apart, and the mark the layers.
            self.legend.iter_mut().for_each(|entry| entry.colour = None);
            let entry = |(colour, (_, label))| Style {
                mark: Mark::Bars,
                label,
                colour: Some(colour),
                pattern: 0,
            };
            self.legend.extend(groups.into_iter().enumerate().map(entry));
        }
        let xs = || panel.series.iter().flat_map(|(_, data)| data).map(|datum| datum.x);
        let (least, most) = (xs().fold(f64::INFINITY, f64::min), xs().fold(0.0, f64::max));
        let is_wide = least > 0.0 && most / least >= if figure.y.is_log { 20.0 } else { 100.0 };
        self.x = if is_wide && self.categories.is_empty() {
            Axis::log(name)
        } else {
            name.as_str().into()
        };
        self.panels.push(panel);
        Ok(())
    }
}
