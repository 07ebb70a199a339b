//! Figures, reports and summaries of tickwalk's results.
//!
//! The SVG is written here, not by a plotting library: it must place marks at fractions of a pixel to be
//! fit for print, and needs no fonts or system libraries.

mod cells;
mod chart;
mod html;
mod scale;
mod summary;
mod svg;

pub use cells::{counted, grouped, significant};
pub use html::html;
pub use summary::{aligned, summary};
use tickwalk_engine::run::Failure;
use tickwalk_frames::{REPORT, Results, figure_file, write_whole};

/// A figure as it was drawn.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Drawing {
    /// The figure's name.
    pub name: String,
    /// A whole SVG document.
    pub svg: String,
    /// How to read it, and what it leaves out.
    pub caption: String,
}

/// Draws each figure that has anything to show. It reads a bounded part of each table.
pub fn drawings(results: &Results) -> Result<Vec<Drawing>, Failure> {
    let mut drawings = Vec::new();
    // Figures of the whole sweep come before those of single points.
    let (whole, by_point): (Vec<_>, Vec<_>) =
        results.manifest().figures.iter().partition(|figure| figure.x.is_none());
    for figure in whole.into_iter().chain(by_point) {
        let chart = chart::Chart::read(results, figure)?;
        if !chart.panels.is_empty() {
            drawings.push(Drawing {
                name: figure.name.clone(),
                svg: svg::draw(&chart),
                caption: chart.notes.join(" "),
            });
        }
    }
    Ok(drawings)
}

/// Writes the report and the figures into the results' folder, if they have one.
pub fn write(results: &Results) -> Result<(), Failure> {
    let Some(folder) = results.folder() else { return Ok(()) };
    let drawings = drawings(results)?;
    for drawing in &drawings {
        let path = folder.join(figure_file(&drawing.name));
        let made = std::fs::create_dir_all(path.parent().unwrap_or(folder));
        made.map_err(|error| Failure::Run(format!("cannot write {}: {error}", path.display())))?;
        write_whole(&path, drawing.svg.as_bytes())?;
    }
    write_whole(&folder.join(REPORT), html(results, &drawings)?.as_bytes())
}
