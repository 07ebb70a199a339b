//! Figures, reports and summaries of tickwalk's results.

// Each module uses only those above it.
mod cells;

mod chart;

mod rows;

mod layers;

mod declared;

mod playback;

mod book;

mod marks;

mod scale;

mod frame;

mod svg;

mod viewer;

mod summary;

mod html;

pub use cells::{counted, grouped, significant};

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
    /// The figure as part of a page, where it takes the width that it finds.
    html: String,
}

/// Draws each figure that has anything to show. It reads a bounded part of each table.
pub fn drawings(results: &Results) -> Result<Vec<Drawing>, Failure> {
    let mut drawings = Vec::new();
    let mut figures: Vec<_> = results.manifest().figures.iter().collect();
    // Those that the scenario declares come first, and then those that its description names. Figures of the whole
    // sweep go before those of single points, and within each kind the book and figures with theory lead.
    let description = results.manifest().description.to_lowercase();
    figures.sort_by_key(|figure| {
        let has_theory = figure.layers.iter().any(|layer| layer.table == "comparison");
        let named_at = description.find(&figure.title.to_lowercase()).unwrap_or(usize::MAX);
        (
            !figure.is_declared,
            named_at,
            figure.x.is_some(),
            !has_theory && figure.name != book::FIGURE,
        )
    });
    let mut room = viewer::Room::default();
    for figure in figures {
        let is_book = figure.name == book::FIGURE && figure.layers.is_empty();
        let mut chart = if is_book {
            book::read(results, figure)?
        } else if figure.is_declared {
            declared::read(results, figure)?
        } else {
            layers::read(results, figure)?
        };
        chart.is_through_time =
            is_book || figure.x.is_some() && figure.layers.iter().any(|layer| layer.x == "time");
        if figure.is_declared && chart.panels.is_empty() {
            // Someone has asked for it, and should learn why it is not there.
            chart.note("Nothing can be drawn: no row that `only` leaves has a number for `y`, within the range of any logarithmic axis.");
            chart.panels.push(Default::default());
        }
        if !chart.panels.is_empty() {
            let html = html::figure(&figure.name, &chart, drawings.is_empty(), &mut room);
            drawings.push(Drawing {
                name: figure.name.clone(),
                svg: svg::draw(&chart),
                caption: chart.notes.join(" "),
                html,
            });
        }
    }
    Ok(drawings)
}

/// The whole page. Its style touches only its own elements, so it can also stand in a notebook.
pub fn html(results: &Results, drawings: &[Drawing]) -> Result<String, Failure> {
    html::page(results, &drawings.iter().map(|drawing| drawing.html.as_str()).collect::<Vec<_>>())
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
