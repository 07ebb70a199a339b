//! The samples and trades that a page needs to play a book through time. `player.js` reads them.

use serde_json::{Value, json};

use crate::cells::json_number;

/// Limits for a whole figure, which its panels share. They keep a page within a few megabytes.
const SAMPLES: usize = 4000;
const LEVELS: usize = 100_000;
const TRADES: usize = 20_000;
/// The levels that are kept of each side of a sample.
const DEEPEST: usize = 60;
/// The length of the list of latest trades.
const LATEST: usize = 10;

/// Shares that a sample found at one price.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub time: f64,
    pub price: f64,
    pub shares: f64,
    pub is_ask: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Trade {
    pub time: f64,
    pub price: f64,
    pub shares: f64,
    /// `buy` or `sell` for the incoming order's side, or `auction`.
    pub kind: &'static str,
}

/// One market's trades in one run.
pub(crate) struct Tape {
    pub trades: Vec<Trade>,
    /// The time from which trades were not read, if the table was too long to read whole.
    pub cut_at: Option<f64>,
}

/// `levels` are in order of time, with samples `every` apart, and each side from its best price. This panel is one of
/// `panels`. `is_cut` says that the run has more samples than these.
pub(crate) fn playback(
    levels: &[Level],
    every: f64,
    tape: Option<&Tape>,
    panels: usize,
    is_cut: bool,
) -> Value {
    let (mut times, mut sides, mut kept) = (Vec::<f64>::new(), [Vec::new(), Vec::new()], 0);
    let mut samples = levels.chunk_by(|a, b| a.time == b.time).peekable();
    while let Some(next) =
        samples.peek().filter(|_| times.len() < SAMPLES / panels && kept < LEVELS / panels)
    {
        // A sample of an empty book has no rows.
        let (time, sample) = match times.last() {
            Some(last) if next[0].time - last > 1.5 * every => (last + every, &[][..]),
            _ => (next[0].time, samples.next().unwrap_or_default()),
        };
        times.push(time);
        for (is_ask, side) in [false, true].into_iter().zip(&mut sides) {
            let found = sample.iter().filter(|level| level.is_ask == is_ask).take(DEEPEST);
            let pairs: Vec<_> =
                found.flat_map(|level| [level.price, level.shares].map(json_number)).collect();
            kept += pairs.len() / 2;
            side.push(pairs);
        }
    }
    json!({
        "every": every,
        "times": times.iter().map(|&time| json_number(time)).collect::<Value>(),
        "bids": sides[0],
        "asks": sides[1],
        "isCut": is_cut || samples.peek().is_some(),
        "tape": tape.map(|tape| trades(tape, &times, TRADES / panels)),
    })
}

/// Of more than `most` trades, it keeps those that are among the latest at some sample.
fn trades(tape: &Tape, times: &[f64], most: usize) -> Value {
    let ends: Vec<usize> =
        times.iter().map(|&time| tape.trades.partition_point(|trade| trade.time <= time)).collect();
    let reach = if ends.last().is_some_and(|&count| count > most) { LATEST } else { usize::MAX };
    let (mut kept, mut counts, mut start) = (Vec::<Trade>::new(), Vec::new(), 0);
    for end in ends {
        kept.extend(&tape.trades[start.max(end.saturating_sub(reach))..end]);
        counts.push(kept.len());
        start = end;
    }
    let column = |read: fn(&Trade) -> f64| {
        kept.iter().map(|trade| json_number(read(trade))).collect::<Value>()
    };
    json!({
        "times": column(|trade| trade.time),
        "prices": column(|trade| trade.price),
        "shares": column(|trade| trade.shares),
        // One letter each, which needs no quotes of its own.
        "kinds": kept.iter().map(|trade| &trade.kind[..1]).collect::<String>(),
        "counts": counts,
        "latest": LATEST,
        "isThinned": kept.len() < start,
        "cutAt": tape.cut_at,
    })
}
