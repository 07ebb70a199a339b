//! The report: one page that needs nothing else.

use tickwalk_engine::run::Failure;
use tickwalk_frames::Results;

use crate::Drawing;
use crate::cells::{escaped, grouped, shortened};
use crate::summary::{Excerpt, excerpts, totals};

const ROWS: usize = 150;
const WARNINGS: usize = 30;
const SCENARIO_CHARACTERS: usize = 20_000;

const STYLE: &str = "
.tickwalk { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 1180px; margin: auto; padding: 1em 2em }
.tickwalk h2 { margin-top: 1.6em; border-bottom: 1px solid #ddd }
.tickwalk figure { display: inline-block; vertical-align: top; margin: 0 1.5em 1.5em 0; max-width: 100% }
.tickwalk svg { max-width: 100%; height: auto }
.tickwalk figcaption { font-size: 13px; color: #555; width: 0; min-width: 100% }
.tickwalk .scroll { overflow: auto; max-height: 34em }
.tickwalk table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
.tickwalk th { position: sticky; top: 0; background: #f1f1f1 }
.tickwalk th, .tickwalk td { padding: 2px 10px; text-align: right; white-space: nowrap; border-bottom: 1px solid #eee }
.tickwalk .text { text-align: left }
.tickwalk .warning { background: #fff4dc; border-left: 4px solid #e69f00; padding: .4em .8em }
.tickwalk pre { background: #f6f6f6; padding: 1em; white-space: pre-wrap; font-size: 13px }
";

fn tag(name: &str, text: &str) -> String {
    format!("<{name}>{}</{}>\n", escaped(text), name.split(' ').next().unwrap_or(name))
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
    let columns = &excerpt.columns;
    let body = if excerpt.rows() == 1 {
        table(
            vec![("column", true), ("value", false)],
            columns.iter().map(|column| vec![column.name.clone(), column.cells[0].clone()]),
        )
    } else {
        let rows = (0..excerpt.rows())
            .map(|row| columns.iter().map(|column| column.cells[row].clone()).collect());
        table(columns.iter().map(|column| (column.name.as_str(), column.is_text)).collect(), rows)
    };
    tag("h2", &excerpt.title) + &tag("p", &excerpt.constants.join("; ")) + &body
}

/// The whole page. Its style touches only its own elements, so it can also stand in a notebook.
pub fn html(results: &Results, drawings: &[Drawing]) -> Result<String, Failure> {
    let manifest = results.manifest();
    let mut body = tag("h1", &manifest.name)
        + &tag("p", &manifest.description)
        + &tag("p", &totals(manifest).join(". "));
    body.extend(
        manifest
            .warnings
            .iter()
            .take(WARNINGS)
            .map(|warning| tag("p class=\"warning\"", &format!("Warning: {warning}"))),
    );
    if let more @ 1.. = manifest.warnings.len().saturating_sub(WARNINGS) {
        body += &tag("p class=\"warning\"", &format!("The manifest lists {more} more warnings."));
    }
    body.extend((!drawings.is_empty()).then(|| tag("h2", "Figures")));
    for Drawing { name, svg, caption } in drawings {
        body += &format!(
            "<figure data-name=\"{}\">{svg}{}</figure>\n",
            escaped(name),
            tag("figcaption", caption)
        );
    }
    body.extend(excerpts(results, ROWS, false)?.iter().map(section));
    let files =
        manifest.tables.iter().map(|table| vec![table.name.clone(), grouped(table.rows as u64)]);
    body += &(tag("h2", "Tables") + &table(vec![("table", true), ("rows", false)], files));
    if !manifest.scenario.is_empty() {
        body += &(tag("h2", "The scenario as run")
            + &tag("pre", &shortened(&manifest.scenario, SCENARIO_CHARACTERS)));
    }
    body += &tag("p", &format!("Made by tickwalk {}.", manifest.tickwalk_version));
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         {}<style>{STYLE}</style>\n<div class=\"tickwalk\">\n{body}</div>\n</html>\n",
        tag("title", &manifest.name)
    ))
}
