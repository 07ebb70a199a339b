//! A first pass over a recording, which checks it and finds what holds for the whole.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use tickwalk_engine::{Price, Side};

use crate::formats::Files;
use crate::message::{Event, is_crossed};

/// This share of the orders may be off the tick.
const ODD: f64 = 0.01;
/// Prices beyond this many different ones are not counted.
const COUNTED_PRICES: usize = 100_000;

/// What a pass over the files found.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Overview {
    /// The number of messages.
    pub messages: u64,
    /// The time of the last.
    pub end: f64,
    /// The first price of an order or a trade.
    pub first_price: Price,
    /// The lowest price.
    pub lowest: Price,
    /// The highest price.
    pub highest: Price,
    /// The largest step that 99% of visible orders' prices are multiples of.
    pub tick: Price,
    /// The price of the first visible trade or, without one, the median.
    #[doc(hidden)]
    pub opening_price: Price,
    /// The median price of visible orders.
    #[doc(hidden)]
    pub median_price: Price,
    /// When continuous trading begins: the end of the last halt before the first visible trade, or 0.
    pub(crate) opens: f64,
    /// Whether that halt had a trade, and so was an opening auction.
    pub(crate) opens_by_auction: bool,
    /// Records that follow a gap in the vendor's feed.
    gaps: u64,
    /// The levels in the book file, if no message goes beyond them.
    #[doc(hidden)]
    pub levels: Option<usize>,
    pub(crate) first_second: i64,
    /// Whether hidden executions all have one side, as in Nasdaq's data since 2014, which then says nothing.
    pub(crate) has_fixed_hidden_side: bool,
}

impl Overview {
    /// What to tell the user if the vendor has marked the book as perhaps wrong.
    #[doc(hidden)]
    pub fn gap_warning(&self) -> Option<String> {
        (self.gaps > 0).then(|| format!("the vendor has flagged {} records as following a gap in its feed (F_MAYBE_BAD_BOOK), so the book may be wrong from the first of them", self.gaps))
    }
}

impl Files {
    /// Reads and checks up to `most` messages.
    pub fn overview(mut self, most: u64) -> Result<Overview, String> {
        let mut all = Overview { lowest: Price::MAX, highest: Price::MIN, ..Overview::default() };
        let (mut first_price, mut opening_price, mut is_halted) = (None, None, false);
        let (mut counts, mut hidden, mut crossed) =
            (FxHashMap::<Price, u64>::default(), [0u64; 2], 0);
        // The worst price that the last book row showed on each side, while there may have been more.
        let (mut edges, mut is_covered) = ([None; 2], true);
        while let Some(message) = if all.messages < most { self.read()? } else { None } {
            let (price, side) = (message.price, message.side);
            (all.messages, all.end) = (all.messages + 1, message.time);
            is_halted = message.leaves_halted(is_halted);
            all.opens_by_auction |=
                is_halted && opening_price.is_none() && message.event == Event::Hidden;
            if matches!(message.event, Event::Cross | Event::Halt) {
                if opening_price.is_none() && !message.leaves_halted(true) {
                    all.opens = message.time;
                }
                continue;
            }
            all.first_price = *first_price.get_or_insert(price);
            (all.lowest, all.highest) = (all.lowest.min(price), all.highest.max(price));
            if message.event == Event::Hidden {
                hidden[side as usize] += u64::from(!message.lacks_side);
            } else if counts.len() < COUNTED_PRICES {
                *counts.entry(price).or_default() += 1;
            }
            opening_price = opening_price.or((message.event == Event::Execute).then_some(price));
            let Some(row) = self.row() else { continue };
            crossed += u64::from(is_crossed(row));
            let is_beyond = |edges: [Option<Price>; 2]| {
                edges[side as usize].is_some_and(|edge| (edge - price) * side.sign() > 0)
            };
            let was_beyond = is_beyond(edges);
            for (levels, edge) in row.iter().zip(&mut edges) {
                let last = levels.occupied.last().map(|level| level.0);
                (all.lowest, all.highest) =
                    (all.lowest.min(last.unwrap_or(price)), all.highest.max(last.unwrap_or(price)));
                *edge = last.filter(|_| !levels.is_whole);
                all.levels = all.levels.or(edge.map(|_| levels.occupied.len()));
            }
            is_covered &= !(was_beyond && is_beyond(edges)) || message.event == Event::Hidden;
        }
        if first_price.is_none() {
            return Err(format!("{} holds no orders or trades", self.name));
        } else if 2 * crossed > all.messages && crossed > 3 {
            return Err(format!(
                "in most rows of the book of {}, the bid is not below the ask; a level's cells are ask price, ask size, bid price, bid size",
                self.name
            ));
        }
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_unstable();
        let median_price = median(&counts).unwrap_or(all.first_price);
        Ok(Overview {
            tick: tick(counts),
            opening_price: opening_price.unwrap_or(median_price),
            median_price,
            opens: if opening_price.is_some() || all.opens_by_auction { all.opens } else { 0.0 },
            gaps: self.gaps(),
            levels: all.levels.filter(|_| is_covered),
            first_second: self.first_second(),
            has_fixed_hidden_side: Side::BOTH
                .iter()
                .any(|&side| hidden[side as usize] > 1 && hidden[side.opposite() as usize] == 0),
            ..all
        })
    }
}

fn median(counts: &[(Price, u64)]) -> Option<Price> {
    let mut left = counts.iter().map(|price| price.1).sum::<u64>().div_ceil(2);
    let is_past = |price: &&(Price, u64)| {
        left = left.saturating_sub(price.1);
        left == 0
    };
    counts.iter().find(is_past).map(|price| price.0)
}

/// Makes the tick finer, each time by as little as takes in another of the commonest prices, until few are off it.
fn tick(mut odd: Vec<(Price, u64)>) -> Price {
    odd.retain(|price| price.0 != 0);
    let total = |prices: &[(Price, u64)]| prices.iter().map(|price| price.1 as f64).sum::<f64>();
    let (allowed, mut tick) = (ODD * total(&odd), 0);
    odd.sort_by_key(|price| Reverse(price.1));
    while total(&odd) > allowed {
        let commonest = odd.iter().take_while(|price| price.1 == odd[0].1);
        tick = commonest.map(|price| common_divisor(price.0.abs(), tick)).max().unwrap_or(1);
        odd.retain(|price| price.0 % tick != 0);
    }
    tick.max(1)
}

fn common_divisor(a: Price, b: Price) -> Price {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
