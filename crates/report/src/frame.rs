//! Draws one panel, with its axes.

use tickwalk_engine::Mark;

use crate::cells::shortened;
use crate::chart::{Chart, Datum, Heat, Panel, Style};
use crate::marks::{CHARACTER_WIDTH, COLOURS, area, colour, marker, paint, stroke, text};
use crate::scale::Scale;

/// The space around a panel's frame: left, right, top, bottom.
pub(crate) const MARGINS: [f64; 4] = [72.0, 16.0, 8.0, 44.0];
/// More markers than this would hide each other.
const MARKERS: usize = 250;

/// Draws a panel into the box of this corner and size.
pub(crate) fn draw(
    chart: &Chart,
    panel: &Panel,
    [left, top]: [f64; 2],
    [width, height]: [f64; 2],
) -> String {
    let area = [
        left + MARGINS[0],
        top + MARGINS[2],
        width - MARGINS[0] - MARGINS[1],
        height - MARGINS[2] - MARGINS[3],
    ];
    Frame::new(chart, panel, area).draw()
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
        let [x, y] = match &panel.heat {
            Some((_, ranges)) => ranges.map(Scale::exactly),
            None => [Scale::covering(xs, chart.x.is_log), Scale::covering(ys, chart.y.is_log)],
        };
        Frame { chart, panel, area, x, y }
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
        let stride =
            if chart.categories.len() > 26 { chart.categories.len().div_ceil(4) } else { 1 };
        let categories = (0..).map(f64::from).zip(&chart.categories).step_by(stride);
        let categories = categories.map(|(x, label)| {
            (
                x,
                shortened(
                    label,
                    fitting(1.2 * width * stride as f64 / chart.categories.len() as f64),
                ),
            )
        });
        let (mut grid, mut labels) = (String::new(), String::new());
        for (value, label) in
            if chart.categories.is_empty() { self.x.ticks(width) } else { categories.collect() }
        {
            grid += &format!("M{:.1} {top:.1}v{:.1}", self.at_x(value), height + 4.0);
            labels += &text(self.at_x(value), bottom + 17.0, centred, &label);
        }
        let y_ticks = self.y.ticks(2.0 * height);
        let widest = y_ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0);
        let y_label = left - (18.0 + CHARACTER_WIDTH * widest as f64).min(MARGINS[0] - 12.0);
        for (value, label) in y_ticks {
            grid += &format!("M{:.1} {:.1}h{:.1}", left - 4.0, self.at_y(value), width + 4.0);
            labels += &text(left - 7.0, self.at_y(value) + 4.0, "text-anchor=\"end\"", &label);
        }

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
        stroke(&grid, "#e4e4e4", 0.8, "none") + &self.background() + &marks + &frame + &labels
    }

    fn background(&self) -> String {
        let [_, top, _, height] = self.area;
        let span = |&[from, to]: &[f64; 2]| {
            format!(
                "M{:.1} {top:.1}v{height:.1}H{:.1}V{top:.1}z",
                self.at_x(from),
                self.at_x(to).max(self.at_x(from) + 1.0)
            )
        };
        let spans = self.panel.spans.iter().map(|(style, spans)| {
            let shown = spans.iter().filter(|span| self.x.share(span[0]) < 1.0);
            area(&shown.map(span).collect::<String>(), colour(style), 0.25)
        });
        spans.chain(self.panel.heat.iter().map(|(heat, ranges)| self.heat(heat, ranges))).collect()
    }

    /// An inner image, which has the cells for its units and cuts off what lies outside the frame.
    fn heat(&self, Heat { origin, cell, shades }: &Heat, ranges: &[[f64; 2]; 2]) -> String {
        let [left, top, width, height] = self.area;
        let [[x, right], [y, upper]] =
            [0, 1].map(|axis| ranges[axis].map(|value| (value - origin[axis]) / cell[axis]));
        let run =
            |[column, row, length]: &[usize; 3]| format!("M{column}-{row}h{length}v-1h-{length}");
        let cells: String = shades
            .iter()
            .map(|(colour, opacity, runs)| {
                area(&runs.iter().map(run).collect::<String>(), COLOURS[*colour], *opacity)
            })
            .collect();
        format!(
            "<svg x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" viewBox=\"{x:.2} {:.2} {:.2} {:.2}\" \
             preserveAspectRatio=\"none\" shape-rendering=\"crispEdges\">\n{cells}</svg>\n",
            -upper,
            right - x,
            upper - y
        )
    }

    /// The errors of a line, as a band around it.
    fn band(&self, style: &Style, data: &[Datum]) -> String {
        let thinned: Vec<_> = data.iter().step_by(data.len().div_ceil(MARKERS)).collect();
        let stretch = |data: &[&Datum]| {
            let edge = |sign: f64| {
                move |datum: &&Datum| {
                    format!(
                        "{:.1} {:.1}",
                        self.at_x(datum.x),
                        self.at_y(datum.y + sign * datum.reach)
                    )
                }
            };
            format!(
                "M{}z",
                data.iter()
                    .map(edge(1.0))
                    .chain(data.iter().rev().map(edge(-1.0)))
                    .collect::<Vec<_>>()
                    .join("L")
            )
        };
        let stretches =
            thinned.split(|datum| (datum.y + datum.reach).is_nan()).filter(|data| !data.is_empty());
        area(&stretches.map(stretch).collect::<String>(), colour(style), 0.18)
    }

    fn series(&self, style: &Style, data: &[Datum]) -> String {
        if self.panel.heat.is_some() {
            let dots: String = data
                .iter()
                .map(|datum| format!("M{:.1} {:.1}h0", self.at_x(datum.x), self.at_y(datum.y)))
                .collect();
            return stroke(&dots, colour(style), 2.2, "none").replace("linejoin", "linecap");
        } else if style.mark == Mark::Line
            && data.len() > 20
            && data.iter().any(|datum| datum.reach > 0.0)
        {
            return self.band(style, data) + &paint(style, &self.line(data, false));
        }
        let shown =
            || data.iter().filter(|datum| !datum.y.is_nan()).step_by(data.len().div_ceil(MARKERS));
        let (shift, half) = self.bar_place(style, data);
        let error_bar = |datum: &Datum| {
            format!(
                "M{:.1} {:.1}V{:.1}",
                self.at_x(datum.x + shift),
                self.at_y(datum.y - datum.reach),
                self.at_y(datum.y + datum.reach)
            )
        };
        let errors: String = shown().filter(|datum| datum.reach > 0.0).map(error_bar).collect();

        let bar = |datum: &Datum| {
            let (left, right) =
                (self.at_x(datum.x + shift - half), self.at_x(datum.x + shift + half));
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

    /// How far a series' bars lie from their x, and half their width.
    fn bar_place(&self, style: &Style, data: &[Datum]) -> (f64, f64) {
        let is_numeric = self.chart.categories.is_empty();
        let bars = || self.panel.series.iter().filter(|(own, _)| own.mark == Mark::Bars);
        let place = bars().position(|(own, _)| own == style);
        match (place, bars().count() as f64) {
            (Some(place), count @ 2.0..) if self.panel.has_grouped_bars => {
                let narrowest =
                    bars().map(|(style, data)| half_width(style, data)).fold(f64::MAX, f64::min);
                let half = 0.8 * if is_numeric { narrowest } else { 0.5 } / count;
                ((2.0 * place as f64 + 1.0 - count) * half, half)
            }
            _ => (0.0, half_width(style, data) * if is_numeric { 1.0 } else { 0.6 }),
        }
    }

    /// Of the rows in one pixel's column it keeps the first, the last and the extremes, which look the same.
    fn line(&self, data: &[Datum], in_steps: bool) -> String {
        let (mut path, mut is_drawing) = (String::new(), false);
        for column in data.chunk_by(|a, b| self.at_x(a.x) as i32 == self.at_x(b.x) as i32) {
            for Datum { x, y, .. } in Datum::outline(column) {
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
