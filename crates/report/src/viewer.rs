//! The script that lets a reader zoom a figure or play a book, and the data that it is given.
//!
//! A panel keeps its data as JSON in an attribute, and the script puts text into the page only as text. Without the
//! script, the page shows the drawn panel.

use serde_json::{Value, json};

use crate::cells::json_number;
use crate::chart::{Chart, Datum, Panel, Style};
use crate::marks::{DASHES, colour};

pub(crate) const ATTRIBUTE: &str = "data-view";
/// Its names stay in a block, since a notebook may hold several pages.
pub(crate) const SCRIPT: &str = concat!(
    "<script>{\n",
    include_str!("script/elements.js"),
    include_str!("script/zoom.js"),
    include_str!("script/series.js"),
    include_str!("script/player.js"),
    include_str!("script/start.js"),
    "}</script>\n"
);

const PAGE_ROWS: usize = 80_000;
/// Each series may keep this many rows, however full the page is.
const FEWEST_ROWS: usize = 400;

/// The rows of series that a page still has room for.
pub(crate) struct Room(usize);

impl Default for Room {
    fn default() -> Room {
        Room(PAGE_ROWS)
    }
}

/// The data of each panel that the script can take over. A figure takes up to half of the room that is left.
pub(crate) fn views(chart: &Chart, room: &mut Room) -> Vec<Option<String>> {
    let count = chart.panels.iter().map(|panel| panel.series.len()).sum::<usize>().max(1);
    let most = (room.0 / 2 / count).max(FEWEST_ROWS);
    let view = |panel: &Panel| {
        let is_in_order = panel.series.iter().all(|(_, data)| data.is_sorted_by(|a, b| a.x <= b.x));
        let has_length = panel
            .series
            .iter()
            .any(|(_, data)| data.first().map(|datum| datum.x) < data.last().map(|datum| datum.x));
        let can_zoom =
            chart.is_through_time && chart.categories.is_empty() && is_in_order && has_length;
        let mut view =
            json!({ "title": chart.title, "panel": panel.title, "x": chart.x, "y": chart.y });
        if let Some((book, (_, ranges))) = panel.playback.as_ref().zip(panel.heat.as_ref()) {
            let spans = panel.spans.iter().map(|(style, spans)| {
                let spans: Vec<_> = spans.iter().map(|span| span.map(json_number)).collect();
                json!({ "label": style.label, "colour": colour(style), "spans": spans })
            });
            (view["book"], view["spans"], view["opensTo"]) =
                (book.clone(), spans.collect(), json_number(ranges[0][1]));
        } else if can_zoom {
            room.0 = room
                .0
                .saturating_sub(panel.series.iter().map(|(_, data)| data.len().min(most)).sum());
            view["series"] =
                panel.series.iter().map(|(style, data)| series(chart, style, data, most)).collect();
        } else {
            return None;
        }
        Some(view.to_string())
    };
    chart.panels.iter().map(view).collect()
}

fn series(chart: &Chart, style: &Style, data: &[Datum], most: usize) -> Value {
    // Where colour tells series apart and the mark tells layers apart, the legend has an entry for each.
    let by_colour = chart.legend.iter().find(|entry| {
        entry.colour.is_some() && entry.colour == style.colour && entry.label != style.label
    });
    let has_colour_key = chart.legend.iter().all(|entry| entry != style);
    let names = by_colour
        .filter(|_| has_colour_key)
        .into_iter()
        .chain([style])
        .map(|style| style.label.as_str());
    let kept = thinned(data, most);
    let column = |read: fn(&Datum) -> f64| {
        kept.iter().map(|datum| json_number(read(datum))).collect::<Value>()
    };
    json!({
        "label": names.filter(|name| !name.is_empty()).collect::<Vec<_>>().join(", "),
        "mark": style.mark,
        "colour": colour(style),
        "pattern": style.pattern,
        "dashes": DASHES[style.pattern % DASHES.len()],
        "x": column(|datum| datum.x),
        "y": column(|datum| datum.y),
        "reach": data.iter().any(|datum| datum.reach > 0.0).then(|| column(|datum| datum.reach)),
        "rows": data.len(),
    })
}

/// At most `most` of the rows. Of each stretch it keeps the outline, so that no peak is lost.
fn thinned(data: &[Datum], most: usize) -> Vec<Datum> {
    if data.len() <= most {
        return data.to_vec();
    }
    data.chunks(data.len().div_ceil(most / 4)).flat_map(Datum::outline).collect()
}
