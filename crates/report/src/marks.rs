//! The pieces of SVG that figures are made of.

use tickwalk_engine::Mark;

use crate::cells::escaped;
use crate::chart::{self, Style};

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
pub(crate) const COLOURS: [&str; chart::COLOURS] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#b8ad00"];
pub(crate) const DASHES: [&str; 4] = ["none", "7 3", "2 3", "8 3 2 3"];
/// A generous guess, since the reader's font is unknown.
pub(crate) const CHARACTER_WIDTH: f64 = 6.8;

pub(crate) fn text(x: f64, y: f64, attributes: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{}</text>\n", escaped(text))
}

pub(crate) fn stroke(path: &str, colour: &str, width: f64, dashes: &str) -> String {
    format!(
        "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-dasharray=\"{dashes}\" stroke-linejoin=\"round\"/>\n"
    )
}

pub(crate) fn colour(style: &Style) -> &'static str {
    style.colour.map_or("#555555", |index| COLOURS[index % COLOURS.len()])
}

/// Paints `path` as the style's mark.
pub(crate) fn paint(style: &Style, path: &str) -> String {
    let colour = colour(style);
    match style.mark {
        Mark::Bars => format!(
            "<path d=\"{path}\" fill=\"{colour}\" fill-opacity=\"0.55\" stroke=\"#fff\" stroke-width=\"0.6\"/>\n"
        ),
        Mark::Points if style.pattern == 0 => format!("<path d=\"{path}\" fill=\"{colour}\"/>\n"),
        Mark::Points => stroke(path, colour, 1.1, "none"),
        Mark::Steps => stroke(path, colour, 1.1, "none"),
        _ => stroke(path, colour, 1.6, DASHES[style.pattern % DASHES.len()]),
    }
}

pub(crate) fn marker(style: &Style, x: f64, y: f64) -> String {
    let shapes = [
        "m-2.8 0a2.8 2.8 0 1 0 5.6 0a2.8 2.8 0 1 0-5.6 0",
        "m0-3.4l3.1 5.6h-6.2z",
        "m-2.6-2.6h5.2v5.2h-5.2z",
    ];
    format!("M{x:.1} {y:.1}{}", shapes[style.pattern % shapes.len()])
}

pub(crate) fn swatch(style: &Style, x: f64, y: f64) -> String {
    match style.mark {
        Mark::Points => paint(style, &marker(style, x + 12.0, y)),
        Mark::Bars => paint(style, &format!("M{:.1} {:.1}h14v10h-14z", x + 6.0, y - 5.0))
            .replace("0.55", "0.85"),
        _ => paint(style, &format!("M{x:.1} {y:.1}h24")),
    }
}

pub(crate) fn area(path: &str, colour: &str, opacity: f64) -> String {
    format!("<path d=\"{path}\" fill=\"{colour}\" fill-opacity=\"{opacity}\"/>\n")
}

/// A whole image.
pub(crate) fn image([width, height]: [f64; 2], label: &str, body: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         role=\"img\" aria-label=\"{}\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\" fill=\"#1a1a1a\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n",
        escaped(label)
    )
}
