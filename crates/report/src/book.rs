//! The book through time, from the table `depth`, with the trades, calls and halts of other plugins' tables on it.

use std::collections::{BTreeMap, BTreeSet};

use tickwalk_engine::run::Failure;
use tickwalk_engine::{Figure, Mark};
use tickwalk_frames::Results;

use crate::cells::{grouped, json_number, significant};
use crate::chart::{Chart, Datum, Heat, Panel, Spans, Style};
use crate::playback::{Level, Tape, Trade, playback};
use crate::rows::{POINT_ROWS, Rows, first_replicate, points, table};

/// The figure that `Depth` declares, with no layers.
pub(crate) const FIGURE: &str = "order_book";
const PANELS: usize = 4;
/// A longer stretch would leave the book a thin line along the path of the price.
const SAMPLES: f64 = 400.0;
const COLUMNS: f64 = 200.0;
const ROWS: f64 = 90.0;
const OPACITIES: [f64; 5] = [0.14, 0.3, 0.5, 0.74, 1.0];
const TRADES: usize = 1500;
const SPANS: usize = 100;
const PLAYED_SPANS: usize = 4000;
/// Indices of colours.
const SIDES: [usize; 2] = [0, 1];
const BLACK: usize = 6;
const YELLOW: usize = 7;

/// One market's part of the first run at a point.
struct Run<'a> {
    results: &'a Results,
    point: usize,
    market: &'a str,
    replicate: f64,
    /// Whether `depth` has more rows of this run than were read.
    is_cut: bool,
}

impl Run<'_> {
    /// The leading rows of a table at this point, and which of them are this run's and this market's.
    fn rows(&self, name: &str) -> Result<Option<(Rows<'_>, Vec<usize>)>, Failure> {
        let table = table(self.results, name)
            .filter(|table| points(table).any(|point| point == self.point));
        let rows = table
            .map(|table| Rows::of_point(self.results, table, self.point))
            .transpose()?
            .flatten();
        Ok(rows.map(|rows| {
            let kept = rows.kept(&[("market".into(), self.market.into())], self.replicate);
            (rows, kept)
        }))
    }

    fn pairs(&self, name: &str, columns: [&str; 2]) -> Result<Vec<[f64; 2]>, Failure> {
        let Some((rows, kept)) = self.rows(name)? else { return Ok(Vec::new()) };
        let [first, second] = columns.map(|column| rows.numbers(column));
        Ok(kept.into_iter().map(|row| [first[row], second[row]]).collect())
    }

    /// There is none if the scenario does not record trades.
    fn tape(&self) -> Result<Option<Tape>, Failure> {
        let Some(table) = table(self.results, "trades") else { return Ok(None) };
        let Some((rows, kept)) = self.rows("trades")? else {
            let is_unread = points(table).any(|point| point == self.point);
            return Ok(Some(Tape { trades: Vec::new(), cut_at: is_unread.then_some(0.0) }));
        };
        let [times, prices, shares] = ["time", "price", "quantity"].map(|name| rows.numbers(name));
        let (sides, auctions) =
            (rows.texts("aggressor"), rows.own("auction").and_then(|column| column.bool().ok()));
        let trade = |row: usize| {
            let kind = match sides[row] {
                _ if auctions.and_then(|flags| flags.get(row)) == Some(true) => "auction",
                "buy" => "buy",
                _ => "sell",
            };
            Trade { time: times[row], price: prices[row], shares: shares[row], kind }
        };
        let is_cut = table.point_rows[self.point] > POINT_ROWS
            && rows.kept(&[], self.replicate).last() == Some(&(POINT_ROWS - 1));
        let cut_at = is_cut.then(|| kept.last().map_or(0.0, |&row| times[row]));
        Ok(Some(Tape { trades: kept.into_iter().map(trade).collect(), cut_at }))
    }

    /// The calls and the halts, each as its start and its end.
    fn spans(&self) -> Result<[Spans; 2], Failure> {
        let halts = self.pairs("halts", ["start", "end"])?;
        let reopenings: BTreeSet<u64> = halts.iter().map(|halt| halt[1].to_bits()).collect();
        let auctions = self.pairs("auctions", ["time", "duration"])?;
        let calls = auctions.iter().filter(|auction| !reopenings.contains(&auction[0].to_bits()));
        let calls = calls.map(|&[time, duration]| [time - duration, time]).collect();
        Ok([(Style::patch("calls", None), calls), (Style::patch("halts", Some(YELLOW)), halts)])
    }
}

pub(crate) fn read(results: &Results, figure: &Figure) -> Result<Chart, Failure> {
    let (mut chart, manifest, replicate) =
        (Chart::empty(figure), results.manifest(), first_replicate(results));
    let Some(depth) = table(results, "depth") else { return Ok(chart) };
    chart
        .legend
        .extend([Style::patch("bids", Some(SIDES[0])), Style::patch("asks", Some(SIDES[1]))]);
    chart.note(
        "Darker cells hold more shares. Beyond the levels that Depth keeps, the book is blank.",
    );
    if manifest.totals.runs() > manifest.points as u64 {
        chart.note("It shows the first replicate.");
    }
    if table(results, "trades").is_none() {
        chart.note("The plugin Trades would add the trades.");
    }
    for point in points(depth).take(PANELS + 1) {
        let Some(rows) = Rows::of_point(results, depth, point)? else { break };
        let ([times, prices, shares], [markets, sides]) = (
            ["time", "price", "quantity"].map(|name| rows.numbers(name)),
            ["market", "side"].map(|name| rows.texts(name)),
        );
        let (mut by_market, mut kept) =
            (BTreeMap::<&str, Vec<Level>>::new(), rows.kept(&[], replicate));
        let is_cut = kept.last() == Some(&(POINT_ROWS - 1));
        if is_cut {
            // The last sample may lack some levels.
            kept.retain(|&row| times[row] < times[POINT_ROWS - 1]);
            chart.note("It shows the start of the run.");
        }
        for row in kept {
            let level = Level {
                time: times[row],
                price: prices[row],
                shares: shares[row],
                is_ask: sides[row] == "sell",
            };
            by_market.entry(markets[row]).or_default().push(level);
        }
        let panels = (by_market.len() * points(depth).count()).clamp(1, PANELS);
        for (market, levels) in by_market {
            if chart.panels.len() == PANELS {
                chart.note(format!("Only the first {PANELS} panels are drawn. To see another point, run it alone with --set."));
                break;
            }
            let panel = panel(
                &mut chart,
                &Run { results, point, market, replicate, is_cut },
                levels,
                panels,
            )?;
            chart.panels.extend(panel.map(|panel| Panel { title: rows.title(market), ..panel }));
        }
    }
    Ok(chart)
}

/// The least distance between two different values.
fn step(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).reduce(f64::min)
}

/// The panel is one of `panels`.
fn panel(
    chart: &mut Chart,
    run: &Run,
    mut levels: Vec<Level>,
    panels: usize,
) -> Result<Option<Panel>, Failure> {
    let Some(every) = step(levels.iter().map(|level| level.time)) else { return Ok(None) };
    let (start, last) = (levels[0].time, levels[levels.len() - 1].time);
    let end = last.min(start + SAMPLES * every);
    let (tape, spans) = (run.tape()?, run.spans()?);
    let mut playback = playback(&levels, every, tape.as_ref(), panels, run.is_cut);
    if end < last {
        chart.note("The picture opens on the start of the run.");
        levels.retain(|level| level.time <= end);
    }
    let mut trades: Vec<_> =
        tape.iter().flat_map(|tape| &tape.trades).map(|trade| [trade.time, trade.price]).collect();
    if let Some(time) = tape.and_then(|tape| tape.cut_at).filter(|&time| time < end) {
        chart.note(format!("Trades after time {} are not drawn.", significant(time)));
    }
    trades.retain(|trade| (start..=end).contains(&trade[0]));
    if trades.len() > TRADES {
        chart.note(format!(
            "Of more than {} trades, an even share is drawn.",
            grouped(TRADES as u64)
        ));
    }

    // A few orders far from the rest would squeeze the picture.
    let mut prices: Vec<f64> = levels.iter().map(|level| level.price).collect();
    prices.sort_unstable_by(f64::total_cmp);
    let outer = prices.len() / 200;
    let (low, high) = trades
        .iter()
        .fold((prices[outer], prices[prices.len() - 1 - outer]), |(low, high), trade| {
            (low.min(trade[1]), high.max(trade[1]))
        });
    levels.retain(|level| (low..=high).contains(&level.price));
    let tick = step(prices.into_iter()).unwrap_or(1.0);
    playback["tick"] = json_number(tick);
    let cell = [
        every * ((end - start) / every / COLUMNS).ceil(),
        tick * (((high - low) / tick + 1.0) / ROWS).ceil(),
    ];
    let heat = shade(&levels, [start - every / 2.0, low - tick / 2.0], cell, every);
    let ranges = [
        [start, end],
        [heat.origin[1], heat.origin[1] + cell[1] * ((high - low) / cell[1] + 1.0).floor()],
    ];
    let mut panel = Panel { heat: Some((heat, ranges)), ..Panel::default() };

    let trades = trades.iter().step_by(trades.len().div_ceil(TRADES).max(1));
    let trades: Vec<_> = trades.map(|&[x, y]| Datum { x, y, reach: f64::NAN }).collect();
    let style =
        Style { mark: Mark::Points, label: "trades".into(), colour: Some(BLACK), pattern: 0 };
    panel.series.extend((!trades.is_empty()).then_some((style, trades)));
    panel.playback = Some(playback);
    for (style, mut spans) in spans {
        // The page can play on past the end of the drawing.
        spans.retain(|span| span[0] <= last && span[1] > start);
        if spans.iter().filter(|span| span[0] < end).count() > SPANS || spans.len() > PLAYED_SPANS {
            chart.note(format!("The {} are too many to draw.", style.label));
        } else if !spans.is_empty() {
            panel.spans.push((style, spans));
        }
    }
    for style in
        panel.series.iter().map(|series| &series.0).chain(panel.spans.iter().map(|spans| &spans.0))
    {
        if !chart.legend.contains(style) {
            chart.legend.push(style.clone());
        }
    }
    Ok(Some(panel))
}

/// Gives each cell one of a few shades, by its rank in mean shares.
fn shade(levels: &[Level], origin: [f64; 2], cell: [f64; 2], every: f64) -> Heat {
    let mut cells = BTreeMap::<(bool, usize, usize), f64>::new();
    let last = levels.last().map_or(0.0, |level| level.time) + every / 2.0;
    for level in levels {
        let [column, row] =
            [0, 1].map(|axis| ([level.time, level.price][axis] - origin[axis]) / cell[axis]);
        // The last column may have fewer samples.
        let samples = ((last - origin[0] - column.floor() * cell[0]).min(cell[0]) / every).round();
        *cells.entry((level.is_ask, row as usize, column as usize)).or_default() +=
            level.shares / samples;
    }
    let mut sizes: Vec<f64> = cells.values().copied().collect();
    sizes.sort_unstable_by(f64::total_cmp);
    let mut shades = BTreeMap::<(bool, usize), Vec<[usize; 3]>>::new();
    for ((is_ask, row, column), size) in cells {
        let (below, up_to) = (
            sizes.partition_point(|&other| other < size),
            sizes.partition_point(|&other| other <= size),
        );
        let runs = shades
            .entry((is_ask, (below + up_to) * OPACITIES.len() / (2 * sizes.len())))
            .or_default();
        match runs.last_mut() {
            Some([first, same_row, length]) if *same_row == row && *first + *length == column => {
                *length += 1
            }
            _ => runs.push([column, row, 1]),
        }
    }
    let shades = shades
        .into_iter()
        .map(|((is_ask, rank), runs)| (SIDES[usize::from(is_ask)], OPACITIES[rank], runs));
    Heat { origin, cell, shades: shades.collect() }
}
