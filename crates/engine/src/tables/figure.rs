//! Figures that plugins declare, and the report draws from their tables.

use serde::{Deserialize, Serialize};

use super::table::Row;

/// A figure of the report. Plugins that declare figures of the same name share one figure, which is how theory is drawn
/// over simulated results.
///
/// It has a panel for each point and market, up to a dozen. If a table has rows for each run, the figure shows only the
/// start of the first run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figure {
    /// Lower-case letters, digits and `_`. It names the figure's file.
    pub name: String,
    /// What it shows.
    pub title: String,
    /// The horizontal axis. If it is `None`, the figure is a single panel with the last swept name along that axis, and
    /// a series for each value of the other swept names.
    pub x: Option<Axis>,
    /// The vertical axis.
    pub y: Axis,
    /// What is drawn, from back to front.
    pub layers: Vec<Layer>,
    /// Whether the scenario itself declares the figure. Such a figure comes first in the report, and has all points in
    /// one panel.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_declared: bool,
}

/// An axis of a figure.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Axis {
    /// Its quantity and unit.
    pub label: String,
    /// Whether its scale is logarithmic.
    pub is_log: bool,
}

impl Axis {
    /// An axis with a logarithmic scale. For a linear axis, pass a plain `&str` in place of an `Axis`.
    pub fn log(label: &str) -> Axis {
        Axis { label: label.into(), is_log: true }
    }
}

impl From<&str> for Axis {
    fn from(label: &str) -> Axis {
        Axis { label: label.into(), is_log: false }
    }
}

impl Figure {
    /// A figure with a panel for each point.
    pub fn new(name: &str, title: &str, x: impl Into<Axis>, y: impl Into<Axis>) -> Figure {
        Figure { x: Some(x.into()), ..Figure::across_sweep(name, title, y) }
    }

    /// A figure of one value for each point. It is left out if nothing is swept.
    pub fn across_sweep(name: &str, title: &str, y: impl Into<Axis>) -> Figure {
        Figure {
            name: name.into(),
            title: title.into(),
            x: None,
            y: y.into(),
            layers: Vec::new(),
            is_declared: false,
        }
    }

    /// Adds a layer.
    #[must_use]
    pub fn with(mut self, layer: Layer) -> Figure {
        if !self.layers.contains(&layer) {
            self.layers.push(layer);
        }
        self
    }

    /// Adds this figure to `figures`. If one of them has the same name, this figure's layers are added to that one
    /// instead.
    pub(crate) fn join(self, figures: &mut Vec<Figure>) {
        match figures.iter_mut().find(|known| known.name == self.name) {
            Some(known) => *known = self.layers.into_iter().fold(known.clone(), Figure::with),
            None => figures.push(self),
        }
    }
}

/// How a layer is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Mark {
    /// A marker for each row.
    Points,
    /// A line through the rows.
    Line,
    /// A line that holds each value until the next.
    Steps,
    /// A bar up from zero, centred on each row.
    Bars,
}

/// One column of a table against another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Layer {
    /// How it is drawn.
    pub mark: Mark,
    /// Its entry in the legend.
    pub label: String,
    /// The table.
    pub table: String,
    /// The column along the horizontal axis. A figure across the sweep ignores it.
    pub x: String,
    /// The column along the vertical axis.
    pub y: String,
    /// The column of standard errors. Error bars reach two standard errors either way.
    pub errors: Option<String>,
    /// Text columns, and the value that a row must have in each.
    pub filters: Vec<(String, String)>,
    /// In a figure that the scenario declares, the column that splits the rows into series, one for each of its values.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
}

impl Layer {
    /// Draws column `y` of `R`'s table against column `x`.
    pub fn new<R: Row>(mark: Mark, label: &str, x: &str, y: &str) -> Layer {
        let (label, table, x, y) = (label.into(), R::TABLE.into(), x.into(), y.into());
        Layer { mark, label, table, x, y, errors: None, filters: Vec::new(), by: None }
    }

    /// Adds error bars from a column of standard errors.
    #[must_use]
    pub fn errors(self, column: &str) -> Layer {
        Layer { errors: Some(column.into()), ..self }
    }

    /// Keeps only the rows that have `value` in a text column.
    #[must_use]
    pub fn only(mut self, column: &str, value: &str) -> Layer {
        self.filters.push((column.into(), value.into()));
        self
    }

    /// The columns that it reads.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &String> {
        let x = Some(&self.x).filter(|x| !x.is_empty());
        x.into_iter()
            .chain([&self.y])
            .chain(&self.errors)
            .chain(self.filters.iter().map(|filter| &filter.0))
    }
}
