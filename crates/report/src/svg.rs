//! A chart as one image, for a file of its own.

use crate::cells::wrapped;
use crate::chart::Chart;
use crate::frame::{self, MARGINS};
use crate::marks::{CHARACTER_WIDTH, image, swatch, text};

const LINE: f64 = 16.0;

pub(crate) fn draw(chart: &Chart) -> String {
    let (columns, size) = match chart.panels.len() {
        1 if chart.panels[0].heat.is_some() => (1, [860.0, 380.0]),
        1 => (1, [550.0, 324.0]),
        2 | 4 => (2, [440.0, 274.0]),
        _ => (3, [370.0, 234.0]),
    };
    let (width, letter) = (columns as f64 * size[0], 0.85 * CHARACTER_WIDTH);
    let mut body = text(MARGINS[0], 18.0, "font-size=\"15\" font-weight=\"bold\"", &chart.title);
    let (mut x, mut y) = (f64::INFINITY, 23.0);
    for (index, style) in chart.legend.iter().enumerate() {
        let lines = wrapped(&style.label, ((width - MARGINS[0] - 32.0) / letter) as usize);
        let length = if lines.len() > 1 {
            width
        } else {
            42.0 + letter * style.label.chars().count() as f64
        };
        let starts_the_colours = index > 0
            && style.colour.is_some()
            && chart.legend[..index].iter().all(|entry| entry.colour.is_none());
        if x + length > width + 10.0 || starts_the_colours {
            (x, y) = (MARGINS[0], y + LINE + 1.0);
        }
        body += &swatch(style, x, y - 4.0);
        y -= LINE;
        for line in lines {
            y += LINE;
            body += &text(x + 28.0, y, "", &line);
        }
        x += length;
    }
    y += 4.0;
    for row in chart.panels.chunks(columns) {
        let titles: Vec<_> = row
            .iter()
            .map(|panel| wrapped(&panel.title, ((size[0] - MARGINS[0]) / letter) as usize))
            .collect();
        y += LINE * titles.iter().map(Vec::len).max().unwrap_or(0) as f64;
        for (column, (panel, title)) in row.iter().zip(titles).enumerate() {
            let left = column as f64 * size[0];
            for (up, line) in title.iter().rev().enumerate() {
                body += &text(left + MARGINS[0], y + 2.0 - LINE * up as f64, "", line);
            }
            body += &frame::draw(chart, panel, [left, y], size);
        }
        y += size[1];
    }
    image([width, y], &chart.title, &body)
}
