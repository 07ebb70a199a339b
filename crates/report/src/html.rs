//! The report: one page that needs nothing else.

use tickwalk_engine::run::Failure;
use tickwalk_frames::Results;

use crate::cells::{escaped, grouped, shortened};
use crate::chart::{Chart, Panel};
use crate::frame;
use crate::marks::{image, swatch};
use crate::summary::{Excerpt, TextColumn, by_quantity, excerpts, totals};
use crate::viewer::{self, Room};

const ROWS: usize = 150;
const OPEN_ROWS: usize = 15;
const WARNINGS: usize = 30;
const SCENARIO_CHARACTERS: usize = 20_000;

const STYLE: &str = include_str!("report.css");
/// A panel is drawn at this size, which a phone shows whole. The leading figure also has a larger one.
const PANEL: [f64; 2] = [370.0, 250.0];

fn tag(name: &str, text: &str) -> String {
    format!("<{name}>{}</{}>\n", escaped(text), name.split(' ').next().unwrap_or(name))
}

/// Text between backticks is set as code.
fn paragraph(class: &str, text: &str) -> String {
    let text = escaped(text);
    let (mut marked, mut rest) = (String::new(), text.as_str());
    while let Some((plain, opened)) = rest.split_once('`')
        && let Some((code, after)) = opened.split_once('`')
    {
        marked += &format!("{plain}<code>{code}</code>");
        rest = after;
    }
    format!("<p class=\"{class}\">{marked}{rest}</p>\n")
}

fn table(header: Vec<(&str, bool)>, rows: impl Iterator<Item = Vec<String>>) -> String {
    let cell = |name: &str, is_text: bool, text: &str| {
        tag(&if is_text { format!("{name} class=\"text\"") } else { name.into() }, text)
    };
    let head: String = header.iter().map(|&(name, is_text)| cell("th", is_text, name)).collect();
    let row = |cells: Vec<String>| {
        cells
            .iter()
            .zip(&header)
            .map(|(text, &(_, is_text))| cell("td", is_text, text))
            .collect::<String>()
    };
    let body: String =
        rows.map(|cells| format!("<tr>{}</tr>", row(cells).replace('\n', ""))).collect();
    format!("<div class=\"scroll\"><table><tr>{head}</tr>\n{body}</table></div>\n")
}

fn section(excerpt: &Excerpt) -> String {
    format!("<section>{}{}</section>\n", tag("h3", &excerpt.title), contents(excerpt))
}

/// A part for each quantity, which folds. Parts start open while they are few rows in all, and the first always does.
fn comparison(parts: &[Excerpt]) -> String {
    let mut rows = 0;
    let part = |part: &Excerpt| {
        let is_open = rows == 0 || rows + part.rows() <= OPEN_ROWS;
        rows += part.rows();
        format!(
            "<details{}>{}{}</details>\n",
            if is_open { " open" } else { "" },
            tag("summary", &part.title),
            contents(part)
        )
    };
    format!(
        "<section>{}{}</section>\n",
        tag("h3", "comparison"),
        parts.iter().map(part).collect::<String>()
    )
}

fn contents(excerpt: &Excerpt) -> String {
    let columns = &excerpt.columns;
    let body = if excerpt.rows() == 1 {
        let pair = |column: &TextColumn| {
            format!("<div>{}{}</div>", tag("dt", &column.name), tag("dd", &column.cells[0]))
        };
        format!("<dl>{}</dl>\n", columns.iter().map(pair).collect::<String>())
    } else {
        let rows = (0..excerpt.rows())
            .map(|row| columns.iter().map(|column| column.cells[row].clone()).collect());
        table(columns.iter().map(|column| (column.name.as_str(), column.is_text)).collect(), rows)
    };
    let small =
        |lines: &[String]| lines.iter().map(|line| paragraph("small", line)).collect::<String>();
    format!("{}{body}{}", small(&excerpt.constants), small(&excerpt.notes))
}

/// The title and the legend are text of the page, and each panel is an image of its own, so that all can wrap.
pub(crate) fn figure(name: &str, chart: &Chart, is_leading: bool, room: &mut Room) -> String {
    let is_heat = chart.panels.iter().any(|panel| panel.heat.is_some());
    let wide = match chart.panels.len() {
        1 if is_heat => Some([1100.0, 420.0]),
        1 | 2 if is_leading || is_heat => Some([560.0, 340.0]),
        _ => None,
    };
    let panel = |(panel, view): (&Panel, Option<String>)| {
        let sized = |class: &str, size| {
            let drawn = image(size, &chart.title, &frame::draw(chart, panel, [0.0; 2], size));
            format!("<div{class}>{}{drawn}</div>", escaped(&panel.title))
        };
        let drawn =
            wide.map(|size| sized(" class=\"wide\"", size)).unwrap_or_default() + &sized("", PANEL);
        let view = view
            .map(|view| format!(" {}=\"{}\"", viewer::ATTRIBUTE, escaped(&view)))
            .unwrap_or_default();
        format!("<div class=\"panel\"{view}>{drawn}</div>")
    };
    let entries = chart.legend.iter().map(|style| {
        format!(
            "<span>{}{}</span>",
            image([28.0, 14.0], "", &swatch(style, 0.0, 7.0)).trim_end(),
            escaped(&style.label)
        )
    });
    format!(
        "<figure data-name=\"{}\"{}>{}<div class=\"legend\">{}</div><div class=\"panels\">{}</div>{}</figure>\n",
        escaped(name),
        if is_heat || chart.panels.len() > 1 { " class=\"broad\"" } else { "" },
        tag("h3", &chart.title),
        entries.collect::<String>(),
        chart.panels.iter().zip(viewer::views(chart, room)).map(panel).collect::<String>(),
        tag("figcaption", &chart.notes.join(" "))
    )
}

/// Warnings come first, and then the result: the leading figure, and the summary tables.
pub(crate) fn page(results: &Results, figures: &[&str]) -> Result<String, Failure> {
    let manifest = results.manifest();
    let mut body = tag("h1", &manifest.name)
        + &paragraph("description", &manifest.description)
        + &paragraph("small", &totals(manifest).join(". "));
    body.extend(
        manifest
            .warnings
            .iter()
            .take(WARNINGS)
            .map(|warning| paragraph("warning", &format!("Warning: {warning}"))),
    );
    if let more @ 1.. = manifest.warnings.len().saturating_sub(WARNINGS) {
        body += &paragraph("warning", &format!("The manifest lists {more} more warnings."));
    }
    let mut excerpts = excerpts(results, ROWS, false)?;
    let mut sections = String::new();
    if let Some(parts) = by_quantity(results, ROWS)? {
        excerpts.retain(|excerpt| excerpt.title.split(' ').next() != Some("comparison"));
        sections = comparison(&parts);
    }
    excerpts.sort_by_key(|excerpt| !excerpt.title.starts_with("comparison"));
    sections.extend(excerpts.iter().map(section));
    let (leading, others) = figures.split_at(figures.len().min(1));
    body += &format!("<div class=\"result\">{}{}</div>\n", leading.concat(), sections);
    if !others.is_empty() {
        body += &format!(
            "{}<div class=\"grid\">{}</div>\n",
            tag("h2", "More figures"),
            others.concat()
        );
    }
    let files =
        manifest.tables.iter().map(|table| vec![table.name.clone(), grouped(table.rows as u64)]);
    body += &(tag("h2", "Tables") + &table(vec![("table", true), ("rows", false)], files));
    if !manifest.scenario.is_empty() {
        body += &(tag("h2", "The scenario as run")
            + &tag("pre", &shortened(&manifest.scenario, SCENARIO_CHARACTERS)));
    }
    body += &tag("p", &format!("Made by tickwalk {}.", manifest.tickwalk_version));
    let can_move =
        figures.iter().any(|figure| figure.contains(&format!(" {}=\"", viewer::ATTRIBUTE)));
    let script = if can_move { viewer::SCRIPT } else { "" };
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         {}<style>{STYLE}</style>\n<div class=\"tickwalk\">\n{body}</div>\n{script}</html>\n",
        tag("title", &manifest.name)
    ))
}
