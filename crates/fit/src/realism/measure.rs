//! The samples and statistics of one stream. Only visible messages within the best levels count.

use rustc_hash::FxHashMap;
use tickwalk_engine::{Price, Side};
use tickwalk_lobster::{Event, Message};

use crate::repair::{Ladder, Repaired, Step, Transcript};
use crate::trading_time::TradingTime;

/// Order-flow imbalance is a mean over so many messages.
const WINDOW: usize = 100;
/// Returns are sampled each second, up to this many times.
const MOST_SECONDS: f64 = 2e7;

/// A message and the book after it. Prices are in ticks, and pairs are of the bids and the asks.
pub(super) struct Quoted {
    pub time: f64,
    /// When a side became empty, if that was before the next row.
    emptied: Option<f64>,
    event: Event,
    order: i64,
    side: Side,
    price: f64,
    shares: f64,
    level: f64,
    best: [f64; 2],
    queues: [f64; 2],
    volumes: [f64; 2],
}

impl Quoted {
    fn mid(&self) -> f64 {
        self.best[0].midpoint(self.best[1])
    }

    fn spread(&self) -> f64 {
        self.best[1] - self.best[0]
    }

    fn is_cancel(&self) -> bool {
        matches!(self.event, Event::Reduce | Event::Delete)
    }
}

pub(super) fn quoted(
    repaired: &Repaired,
    clock: TradingTime,
    levels: usize,
    tick: Price,
    known: Option<Transcript>,
) -> Vec<Quoted> {
    let (mut rows, ticks) = (Vec::new(), |price: Price| price as f64 / tick as f64);
    let each = |step: &Step, ladder: &Ladder| {
        let [Some(bid), Some(ask)] = Side::BOTH.map(|side| ladder.levels(side).next()) else {
            rows.last_mut()
                .into_iter()
                .for_each(|last: &mut Quoted| _ = last.emptied.get_or_insert(step.message.time));
            return;
        };
        let Message { time, event, order, side, price, quantity, .. } = step.message;
        rows.extend((step.is_seen && step.level < levels).then(|| {
            Quoted {
                time,
                emptied: None,
                event,
                order,
                side,
                price: ticks(price),
                shares: quantity as f64,
                level: (step.level + 1) as f64,
                best: [ticks(bid.0), ticks(ask.0)],
                queues: [bid.1 as f64, ask.1 as f64],
                volumes: Side::BOTH
                    .map(|side| ladder.levels(side).take(levels).map(|level| level.1 as f64).sum()),
            }
        }));
    };
    match known {
        Some(known) => {
            repaired.walk_with_book(clock, known, each).expect("a transcript reads no file")
        }
        None => repaired.walk(clock, levels, each),
    }
    rows
}

pub(super) struct Sample {
    pub name: &'static str,
    pub part: Option<&'static str>,
    pub unit: &'static str,
    pub is_discrete: bool,
    pub values: Vec<f64>,
}

pub(super) struct Measures {
    pub samples: Vec<Sample>,
    /// NaN where the rows are too few.
    pub dynamics: Vec<(&'static str, f64)>,
}

impl Measures {
    pub fn of(rows: &[Quoted]) -> Measures {
        Measures { samples: samples(rows), dynamics: dynamics(rows) }
    }
}

fn samples(rows: &[Quoted]) -> Vec<Sample> {
    let mut all = Vec::new();
    let mut add = |name: &'static str, part, unit, values: Vec<f64>| {
        let is_discrete = name == "spread" || name.ends_with("_level");
        all.push(Sample { name, part, unit, is_discrete, values });
    };
    let each = |read: &dyn Fn(&Quoted) -> Option<f64>| rows.iter().filter_map(read).collect();
    let log = |value: f64| if value > 0.0 { value } else { 1e-9 }.ln();
    let sides = [(Some("ask"), Side::Sell), (Some("bid"), Side::Buy)];
    add("spread", None, "Ticks", each(&|row| Some(row.spread())));
    let imbalances =
        each(&|row| Some((row.queues[0] - row.queues[1]) / (row.queues[0] + row.queues[1])));
    add("imbalance", None, "Of the best queues", imbalances);
    let waits =
        rows.windows(2).map(|pair| log(((pair[1].time - pair[0].time) * 1e9).round() / 1e6));
    add("inter_arrival", None, "ln of milliseconds", waits.collect());
    let mut born = FxHashMap::default();
    let life = |row: &Quoted| {
        born.extend((row.event == Event::Submit).then_some((row.order, row.time)));
        Some(log(row.time - row.is_cancel().then(|| born.remove(&row.order))??))
    };
    add("time_to_cancel", None, "ln of seconds", rows.iter().filter_map(life).collect());
    for (part, side) in sides {
        let queues = each(&|row| Some(row.queues[side as usize]));
        add("touch_volume", part, "Shares at the best ask", queues);
    }
    for (part, side) in sides {
        let volumes = each(&|row| Some(row.volumes[side as usize]));
        add("volume_10", part, "Shares in ten levels of asks", volumes);
    }
    for (names, is_cancel) in
        [(["limit_depth", "limit_level"], false), (["cancel_depth", "cancel_level"], true)]
    {
        let counts =
            |row: &Quoted| if is_cancel { row.is_cancel() } else { row.event == Event::Submit };
        for (part, side) in sides {
            let depth = |row: &Quoted| side.sign() as f64 * (row.mid() - row.price);
            let depths = each(&|row| Some(depth(row)).filter(|&depth| depth > 0.0 && counts(row)));
            add(names[0], part, "Ticks above the mid", depths);
        }
        for (part, side) in sides {
            let levels = each(&|row| (counts(row) && row.side == side).then_some(row.level));
            add(names[1], part, "Level of asks", levels);
        }
    }
    // Over the seconds that have a trade, but for the first and the last.
    let fills: Vec<_> = rows.iter().filter(|row| row.event == Event::Execute).collect();
    let mut volumes: Vec<f64> = fills
        .chunk_by(|a, b| a.time.floor() == b.time.floor())
        .skip(1)
        .map(|second| 60.0 * second.iter().map(|row| row.shares).sum::<f64>())
        .collect();
    volumes.pop();
    add("volume_per_min", None, "Shares a minute, in seconds with a trade", volumes);
    let imbalances = order_flow(rows);
    add("ofi", Some("all"), "Order-flow imbalance", imbalances.clone());
    for (part, sign) in [("up", 1), ("stay", 0), ("down", -1)] {
        let moves =
            rows.windows(2).skip(WINDOW).map(|pair| pair[1].mid().total_cmp(&pair[0].mid()) as i32);
        let before = imbalances.iter().zip(moves).filter(|(_, next)| *next == sign);
        add("ofi", Some(part), "", before.map(|(value, _)| *value).collect());
    }
    all
}

/// The moving mean of Cont, Kukanov and Stoikov's order-flow imbalance.
fn order_flow(rows: &[Quoted]) -> Vec<f64> {
    let mut sums = vec![0.0];
    for [before, after] in rows.array_windows() {
        let gain = |side: Side| {
            let at = side as usize;
            let better = side.sign() as f64 * (after.best[at] - before.best[at]);
            f64::from(better >= 0.0) * after.queues[at]
                - f64::from(better <= 0.0) * before.queues[at]
        };
        sums.push(sums[sums.len() - 1] + gain(Side::Buy) - gain(Side::Sell));
    }
    sums.windows(WINDOW + 1).map(|window| (window[WINDOW] - window[0]) / WINDOW as f64).collect()
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn dynamics(rows: &[Quoted]) -> Vec<(&'static str, f64)> {
    let (start, span) = rows
        .first()
        .zip(rows.last())
        .map_or((0.0, 0.0), |(first, last)| (first.time, last.time - first.time));
    // Each market order's time, its sign, and the mid just before it.
    let fills = rows.windows(2).filter(|pair| pair[1].event == Event::Execute);
    let mut orders: Vec<_> =
        fills.map(|pair| (pair[1].time, -pair[1].side.sign() as f64, pair[0].mid())).collect();
    orders.dedup_by_key(|order| (order.0, order.1));
    let at = |second: usize| {
        rows[rows.partition_point(|row| row.time <= start + second as f64) - 1].mid()
    };
    let mids: Vec<f64> = (0..span.ceil().min(MOST_SECONDS) as usize).map(at).collect();
    let volatility = |seconds: usize| {
        let returns = || mids.windows(seconds + 1).map(|window| window[seconds] - window[0]);
        let drift = mean(returns());
        if returns().len() > 1 {
            mean(returns().map(|change| (change - drift).powi(2))).sqrt()
        } else {
            f64::NAN
        }
    };
    let bias = mean(orders.iter().map(|order| order.1));
    let memory = |lag: usize| {
        mean(orders.windows(lag + 1).map(|window| (window[0].1 - bias) * (window[lag].1 - bias)))
            / (1.0 - bias * bias)
    };
    let response = |lag: usize| {
        mean(orders.windows(lag + 1).map(|window| window[0].1 * (window[lag].2 - window[0].2)))
    };
    let quoted_for =
        || rows.windows(2).map(|pair| pair[0].emptied.unwrap_or(pair[1].time) - pair[0].time);
    let spreads = rows.iter().zip(quoted_for()).map(|(row, time)| row.spread() * time);
    vec![
        ("messages_per_second", rows.len() as f64 / span),
        ("market_orders_per_second", orders.len() as f64 / span),
        ("spread", mean(rows.iter().map(Quoted::spread))),
        ("spread_over_time", spreads.sum::<f64>() / quoted_for().sum::<f64>()),
        ("volatility_1", volatility(1)),
        ("volatility_10", volatility(10)),
        ("volatility_60", volatility(60)),
        ("sign_memory_1", memory(1)),
        ("sign_memory_10", memory(10)),
        ("response_1", response(1)),
        ("response_10", response(10)),
    ]
}
