//! Draws a chart.

use tickwalk_engine::Mark;

use crate::cells::{escaped, shortened};
use crate::chart::{Chart, Datum, Panel, Style};
use crate::scale::Scale;

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
const COLOURS: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#b8ad00"];
const DASHES: [&str; 4] = ["none", "7 3", "2 3", "8 3 2 3"];
/// The space around a panel's frame: left, right, top, bottom.
const MARGINS: [f64; 4] = [76.0, 16.0, 24.0, 46.0];
/// More markers than this would hide each other.
const MARKERS: usize = 250;
/// A generous guess, since the reader's font is unknown.
const CHARACTER_WIDTH: f64 = 6.8;

pub(crate) fn draw(chart: &Chart) -> String {
    let (columns, size) = match chart.panels.len() {
        1 => (1, [550.0, 340.0]),
        2 | 4 => (2, [440.0, 290.0]),
        _ => (3, [370.0, 250.0]),
    };
    let width = columns as f64 * size[0];
    let mut body = text(MARGINS[0], 18.0, "font-size=\"15\" font-weight=\"bold\"", &chart.title);
    let (mut x, mut y) = (MARGINS[0], 22.0 + if chart.legend.is_empty() { 0.0 } else { 18.0 });
    for (index, style) in chart.legend.iter().enumerate() {
        let label = shortened(&style.label, 56);
        let length = 42.0 + 0.85 * CHARACTER_WIDTH * label.chars().count() as f64;
        let starts_the_colours =
            index > 0 && style.colour.is_some() && chart.legend[index - 1].colour.is_none();
        if x + length > width + 10.0 || starts_the_colours {
            (x, y) = (MARGINS[0], y + 17.0);
        }
        body += &(swatch(style, x, y - 4.0) + &text(x + 28.0, y, "", &label));
        x += length;
    }
    let top = y + if chart.panels.iter().all(|panel| panel.title.is_empty()) { -12.0 } else { 6.0 };
    for (index, panel) in chart.panels.iter().enumerate() {
        let (left, upper) =
            ((index % columns) as f64 * size[0], top + (index / columns) as f64 * size[1]);
        let area = [
            left + MARGINS[0],
            upper + MARGINS[2],
            size[0] - MARGINS[0] - MARGINS[1],
            size[1] - MARGINS[2] - MARGINS[3],
        ];
        body += &Frame::new(chart, panel, area).draw();
    }
    let height = top + chart.panels.len().div_ceil(columns) as f64 * size[1];
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         role=\"img\" aria-label=\"{}\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\" fill=\"#1a1a1a\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n",
        escaped(&chart.title)
    )
}

fn text(x: f64, y: f64, attributes: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{}</text>\n", escaped(text))
}

fn stroke(path: &str, colour: &str, width: f64, dashes: &str) -> String {
    format!(
        "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-dasharray=\"{dashes}\" stroke-linejoin=\"round\"/>\n"
    )
}

fn colour(style: &Style) -> &'static str {
    style.colour.map_or("#555555", |index| COLOURS[index % COLOURS.len()])
}

/// Paints `path` as the style's mark.
fn paint(style: &Style, path: &str) -> String {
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

fn marker(style: &Style, x: f64, y: f64) -> String {
    let shapes = [
        "m-2.8 0a2.8 2.8 0 1 0 5.6 0a2.8 2.8 0 1 0-5.6 0",
        "m0-3.4l3.1 5.6h-6.2z",
        "m-2.6-2.6h5.2v5.2h-5.2z",
    ];
    format!("M{x:.1} {y:.1}{}", shapes[style.pattern % shapes.len()])
}

fn swatch(style: &Style, x: f64, y: f64) -> String {
    match style.mark {
        Mark::Points => paint(style, &marker(style, x + 12.0, y)),
        Mark::Bars => paint(style, &format!("M{:.1} {:.1}h14v10h-14z", x + 6.0, y - 5.0))
            .replace("0.55", "0.85"),
        _ => paint(style, &format!("M{x:.1} {y:.1}h24")),
    }
}

/// A panel in its place.
struct Frame<'a> {
    chart: &'a Chart,
    panel: &'a Panel,
    /// Left, top, width, height.
    area: [f64; 4],
    x: Scale,
    y: Scale,
}

fn half_width(style: &Style, data: &[Datum]) -> f64 {
    let gap = data.windows(2).map(|pair| (pair[1].x - pair[0].x).abs()).reduce(f64::min);
    if style.mark == Mark::Bars { gap.unwrap_or(1.0) / 2.0 } else { 0.0 }
}

impl<'a> Frame<'a> {
    fn new(chart: &'a Chart, panel: &'a Panel, area: [f64; 4]) -> Frame<'a> {
        let xs = panel.series.iter().flat_map(|(style, data)| {
            let half = if chart.categories.is_empty() { half_width(style, data) } else { 0.4 };
            data.iter().flat_map(move |datum| [datum.x - half, datum.x + half])
        });
        let ys = panel.series.iter().flat_map(|(style, data)| {
            let base = if style.mark == Mark::Bars { 0.0 } else { f64::NAN };
            data.iter().flat_map(move |datum| {
                [datum.y, datum.y - datum.reach, datum.y + datum.reach, base]
            })
        });
        Frame {
            chart,
            panel,
            area,
            x: Scale::covering(xs, chart.x.is_log),
            y: Scale::covering(ys, chart.y.is_log),
        }
    }

    fn at_x(&self, x: f64) -> f64 {
        self.area[0] + self.x.share(x) * self.area[2]
    }

    fn at_y(&self, y: f64) -> f64 {
        self.area[1] + (1.0 - self.y.share(y)) * self.area[3]
    }

    fn draw(&self) -> String {
        let (chart, [left, top, width, height]) = (self.chart, self.area);
        let (bottom, centred) = (top + height, "text-anchor=\"middle\"");
        let fitting = |room: f64| (room / CHARACTER_WIDTH) as usize;
        let categories = (0..)
            .map(f64::from)
            .zip(&chart.categories)
            .step_by(chart.categories.len().div_ceil(8).max(1));
        let categories = categories.map(|(x, label)| {
            (x, shortened(label, fitting(width / chart.categories.len().min(8) as f64)))
        });
        let (mut grid, mut labels) = (String::new(), String::new());
        for (value, label) in
            if chart.categories.is_empty() { self.x.ticks() } else { categories.collect() }
        {
            grid += &format!("M{:.1} {top:.1}v{:.1}", self.at_x(value), height + 4.0);
            labels += &text(self.at_x(value), bottom + 17.0, centred, &label);
        }
        let widest = self.y.ticks().iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0);
        let y_label = left - (18.0 + CHARACTER_WIDTH * widest as f64).min(MARGINS[0] - 12.0);
        for (value, label) in self.y.ticks() {
            grid += &format!("M{:.1} {:.1}h{:.1}", left - 4.0, self.at_y(value), width + 4.0);
            labels += &text(left - 7.0, self.at_y(value) + 4.0, "text-anchor=\"end\"", &label);
        }
        labels += &text(
            left + width / 2.0,
            top - 7.0,
            centred,
            &shortened(&self.panel.title, fitting(width + 50.0)),
        );
        labels += &text(left + width / 2.0, bottom + 35.0, centred, &chart.x.label);
        labels += &text(
            -(top + height / 2.0),
            y_label,
            &format!("{centred} transform=\"rotate(-90)\""),
            &chart.y.label,
        );
        let frame = stroke(
            &format!("M{left:.1} {top:.1}h{width:.1}v{height:.1}h-{width:.1}z"),
            "#555555",
            0.8,
            "none",
        );
        // Lines are theory as a rule, and go over the rest.
        let mut series: Vec<_> = self.panel.series.iter().collect();
        series.sort_by_key(|(style, _)| style.mark == Mark::Line);
        let marks: String =
            series.into_iter().map(|(style, data)| self.series(style, data)).collect();
        stroke(&grid, "#e4e4e4", 0.8, "none") + &marks + &frame + &labels
    }

    fn series(&self, style: &Style, data: &[Datum]) -> String {
        let shown =
            || data.iter().filter(|datum| !datum.y.is_nan()).step_by(data.len().div_ceil(MARKERS));
        let error_bar = |datum: &Datum| {
            format!(
                "M{:.1} {:.1}V{:.1}",
                self.at_x(datum.x),
                self.at_y(datum.y - datum.reach),
                self.at_y(datum.y + datum.reach)
            )
        };
        let errors: String = shown().filter(|datum| datum.reach > 0.0).map(error_bar).collect();
        let half = half_width(style, data);
        let bar = |datum: &Datum| {
            let (left, right) = (self.at_x(datum.x - half), self.at_x(datum.x + half));
            format!(
                "M{left:.1} {:.1}V{:.1}H{right:.1}V{:.1}z",
                self.at_y(0.0),
                self.at_y(datum.y),
                self.at_y(0.0)
            )
        };
        let path: String = match style.mark {
            Mark::Points => {
                shown().map(|datum| marker(style, self.at_x(datum.x), self.at_y(datum.y))).collect()
            }
            Mark::Bars => shown().map(bar).collect(),
            _ => self.line(data, style.mark == Mark::Steps),
        };
        // Across a sweep, a faint line joins the markers of one series.
        let is_alone = self.chart.legend.iter().any(|entry| entry.colour.is_none())
            && self.panel.series.iter().all(|(style, _)| style.mark == Mark::Points);
        let guide = if is_alone {
            stroke(&self.line(data, false), colour(style), 0.6, "none")
        } else {
            String::new()
        };
        guide
            + &if errors.is_empty() { errors } else { stroke(&errors, colour(style), 0.9, "none") }
            + &paint(style, &path)
    }

    /// Of the rows in one pixel's column it keeps the first, the last and the extremes, which look the same.
    fn line(&self, data: &[Datum], in_steps: bool) -> String {
        let (mut path, mut is_drawing) = (String::new(), false);
        for column in data.chunk_by(|a, b| self.at_x(a.x) as i32 == self.at_x(b.x) as i32) {
            let present = || (0..column.len()).filter(|&index| !column[index].y.is_nan());
            let by_height = |a: &usize, b: &usize| column[*a].y.total_cmp(&column[*b].y);
            let extremes = [
                present().min_by(by_height),
                present().max_by(by_height),
                Some(0),
                Some(column.len() - 1),
            ];
            let mut kept: Vec<usize> = extremes.into_iter().flatten().collect();
            kept.sort_unstable();
            kept.dedup();
            for Datum { x, y, .. } in kept.into_iter().map(|index| column[index]) {
                let (across, up) = (self.at_x(x), self.at_y(y));
                path += &match (is_drawing, y.is_nan()) {
                    (true, true) if in_steps => format!("H{across:.1}"),
                    (_, true) => String::new(),
                    (false, false) => format!("M{across:.1} {up:.1}"),
                    (true, false) if in_steps => format!("H{across:.1}V{up:.1}"),
                    (true, false) => format!("L{across:.1} {up:.1}"),
                };
                is_drawing = !y.is_nan();
            }
        }
        path
    }
}
