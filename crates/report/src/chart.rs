//! What a figure shows, before it has a size.

use tickwalk_engine::{Axis, Figure, Layer, Mark};

pub(crate) const PANELS: usize = 12;
/// As many as there are colours that all readers can tell apart.
pub(crate) const COLOURS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Datum {
    pub x: f64,
    /// NaN breaks a line.
    pub y: f64,
    /// Two standard errors, or NaN.
    pub reach: f64,
}

impl Datum {
    /// The first and the last of some rows and their extremes, in order.
    pub fn outline(rows: &[Datum]) -> impl Iterator<Item = Datum> {
        let present = || (0..rows.len()).filter(|&index| !rows[index].y.is_nan());
        let by_height = |a: &usize, b: &usize| rows[*a].y.total_cmp(&rows[*b].y);
        let extremes = [
            present().min_by(by_height),
            present().max_by(by_height),
            Some(0),
            Some(rows.len() - 1),
        ];
        let mut kept: Vec<usize> = extremes.into_iter().flatten().collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|index| rows[index])
    }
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

/// Shaded cells. Each is a run of columns in one row.
#[derive(Default)]
pub(crate) struct Heat {
    /// The corner of column 0 and row 0, and the size of a cell, on the two axes.
    pub origin: [f64; 2],
    pub cell: [f64; 2],
    /// For each colour and opacity, its cells' first column, row and length.
    pub shades: Vec<(usize, f64, Vec<[usize; 3]>)>,
}

/// Stretches of the horizontal axis that have one meaning, each as its start and its end.
pub(crate) type Spans = (Style, Vec<[f64; 2]>);

#[derive(Default)]
pub(crate) struct Panel {
    pub title: String,
    pub series: Vec<(Style, Vec<Datum>)>,
    /// With its own range on each axis.
    pub heat: Option<(Heat, [[f64; 2]; 2])>,
    /// They are drawn behind all else.
    pub spans: Vec<Spans>,
    /// Whether the bars of its series stand side by side, and not over each other.
    pub has_grouped_bars: bool,
    /// What the page needs to play a book through time.
    pub playback: Option<serde_json::Value>,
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
    /// Whether the horizontal axis is time, so that the page lets its reader zoom.
    pub is_through_time: bool,
}

impl Style {
    /// Layers of one kind of mark get a pattern each, so that they differ in grey too.
    pub fn of(figure: &Figure, index: usize) -> Style {
        let Layer { mark, ref label, .. } = figure.layers[index];
        let is_alike = |layer: &&Layer| {
            (layer.mark == Mark::Points) == (mark == Mark::Points) && layer.mark != Mark::Bars
        };
        let pattern = if mark == Mark::Steps {
            0
        } else {
            figure.layers[..index].iter().filter(is_alike).count()
        };
        Style { mark, label: label.clone(), colour: Some(index % COLOURS), pattern }
    }

    /// A patch of colour.
    pub fn patch(label: &str, colour: Option<usize>) -> Style {
        Style { mark: Mark::Bars, label: label.into(), colour, pattern: 0 }
    }
}

impl Chart {
    pub fn empty(figure: &Figure) -> Chart {
        let (title, x, y) =
            (figure.title.clone(), figure.x.clone().unwrap_or("".into()), figure.y.clone());
        let (categories, panels, legend, notes) = Default::default();
        Chart { title, x, y, categories, panels, legend, notes, is_through_time: false }
    }

    pub fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// The place of a label along the horizontal axis.
    pub fn category(&mut self, label: &str) -> f64 {
        let known = self.categories.iter().position(|known| known == label);
        known.unwrap_or_else(|| {
            self.categories.push(label.into());
            self.categories.len() - 1
        }) as f64
    }

    /// Drops what cannot be drawn, and says how to read the rest.
    pub fn tidy(&mut self) {
        let (x_is_log, y_is_log) = (self.x.is_log, self.y.is_log);
        for panel in &mut self.panels {
            for (_, data) in &mut panel.series {
                data.retain(|datum| datum.x.is_finite() && (datum.x > 0.0 || !x_is_log));
                data.iter_mut()
                    .filter(|datum| !datum.y.is_finite() || (y_is_log && datum.y <= 0.0))
                    .for_each(|datum| datum.y = f64::NAN);
            }
            panel.series.retain(|(_, data)| data.iter().any(|datum| !datum.y.is_nan()));
        }
        self.panels.retain(|panel| !panel.series.is_empty());
        let series = || self.panels.iter().flat_map(|panel| &panel.series);
        self.legend.retain(|entry| {
            !entry.label.is_empty()
                && series().any(|(style, _)| {
                    style.label == entry.label
                        || (entry.colour.is_some() && style.colour == entry.colour)
                })
        });
        let with_errors: Vec<_> = series()
            .filter(|(_, data)| data.iter().any(|datum| datum.reach > 0.0))
            .map(|(style, _)| &style.label)
            .collect();
        let lacks_some = series().any(|(style, data)| {
            with_errors.contains(&&style.label)
                && data.iter().any(|datum| datum.reach.is_nan() && !datum.y.is_nan())
        });
        if !with_errors.is_empty() {
            let lack = if lacks_some { " Values without them have no standard error." } else { "" };
            self.notes.insert(0, format!("Errors reach two standard errors either way.{lack}"));
        }
        // Long labels would run into each other, so letters stand for them.
        let longest = self.categories.iter().map(|label| label.chars().count()).max().unwrap_or(0);
        if (2..=26).contains(&self.categories.len()) && longest * self.categories.len() > 44 {
            let keys = ('A'..).zip(&mut self.categories).map(|(letter, label)| {
                format!("{letter}: {}.", std::mem::replace(label, letter.into()))
            });
            self.notes.extend(keys);
        }
    }
}
