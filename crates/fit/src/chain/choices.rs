//! The chain's laws of waits, sizes and distances, as RON.

use std::collections::BTreeMap;

use tickwalk_event_chain::situation::bin;
use tickwalk_stats::{quantile, sorted};

use super::observe::Bounded;

/// A value with this share keeps its own entry. Rarer ones are pooled until they have it, or lie too far apart.
const OWN_SHARE: f64 = 0.015;
const WIDEST_POOL: f64 = 1.5;
/// Waits are counted in steps of this many to a factor of ten, from a nanosecond up.
const STEPS_PER_DECADE: f64 = 4.0;
/// A law for a range needs this many values, or that of all ranges stands in.
const FEWEST_VALUES: usize = 10;
const WIDTH: usize = 100;

/// With three significant digits, and whole numbers whole.
pub(super) fn short(value: f64) -> String {
    let rounded: f64 =
        if value.fract() == 0.0 { value } else { format!("{value:.2e}").parse().unwrap_or(value) };
    if rounded.abs() < 1e-3 && rounded != 0.0 {
        format!("{rounded:e}")
    } else {
        rounded.to_string()
    }
}

/// On lines that go on at an indent.
pub(super) fn list(values: impl IntoIterator<Item = f64>) -> String {
    let (mut text, mut line) = (String::new(), 0);
    for value in values.into_iter().map(short) {
        let is_full = line > WIDTH;
        text += if text.is_empty() {
            ""
        } else if is_full {
            ",\n                    "
        } else {
            ", "
        };
        line = value.len() + 2 + if is_full { 0 } else { line };
        text += &value;
    }
    format!("[{text}]")
}

fn text(entries: &[(f64, f64)]) -> String {
    let [values, weights] =
        [list(entries.iter().map(|entry| entry.0)), list(entries.iter().map(|entry| entry.1))];
    let gap = if values.len() + weights.len() > WIDTH { "\n                 " } else { " " };
    format!("(values: {values},{gap}weights: {weights})")
}

/// The distinct quantiles at these shares, but for the least value, below which there is nothing.
pub(super) fn cuts(values: impl Iterator<Item = f64>, shares: &[f64]) -> Vec<f64> {
    let values = sorted(values);
    let above = |cut: f64| values.get(values.partition_point(|&value| value <= cut)).copied();
    let found = shares
        .iter()
        .filter_map(|&share| quantile(&values, share))
        .filter_map(|cut| if cut == values[0] { above(cut) } else { Some(cut) });
    let mut cuts = sorted(found.filter_map(|cut| short(cut).parse().ok()));
    cuts.dedup();
    cuts
}

/// The law that gives these values when it is cut off where each was. Without any, it always gives `otherwise`.
pub(super) fn choice(values: &[Bounded], otherwise: u64) -> String {
    if values.is_empty() {
        return text(&[(otherwise as f64, 1.0)]);
    }
    let mut counts = BTreeMap::<u64, f64>::new();
    values.iter().for_each(|value| *counts.entry(value.0).or_default() += 1.0);
    // Each pool's least value, count and sum.
    let (mut pools, enough) = (Vec::<(f64, f64, f64)>::new(), OWN_SHARE * values.len() as f64);
    for (value, count) in counts.into_iter().map(|(value, count)| (value as f64, count)) {
        match pools
            .last_mut()
            .filter(|pool| pool.1 < enough && count < enough && value <= WIDEST_POOL * pool.0)
        {
            Some(pool) => *pool = (pool.0, pool.1 + count, pool.2 + count * value),
            None => pools.push((value, count, count * value)),
        }
    }
    let leasts: Vec<f64> = pools.iter().map(|pool| pool.0).collect();
    let means: Vec<f64> = pools.iter().map(|pool| (pool.2 / pool.1).round()).collect();
    // For each pool, the draws in which it was the last with room.
    let mut lasts = vec![0.0; pools.len()];
    values.iter().for_each(|&(value, room)| {
        lasts[bin(&leasts, value as f64).max(bin(&means, room as f64)) - 1] += 1.0
    });
    // The maximum of the likelihood, by Efron and Petrosian's iteration.
    let mut weights: Vec<f64> = pools.iter().map(|pool| pool.1).collect();
    for _ in 0..200 {
        let (mut below, mut chances) = (weights.iter().sum::<f64>(), 0.0);
        for pool in (0..pools.len()).rev() {
            chances += lasts[pool] / below.max(weights[pool]);
            below -= std::mem::replace(&mut weights[pool], pools[pool].1 / chances);
        }
    }
    let weights = weights.into_iter().map(|weight| weight.round().max(1.0));
    text(&means.into_iter().zip(weights).collect::<Vec<_>>())
}

/// A law for each range of what stands beside the values.
pub(super) fn by<T: Copy>(
    values: &[(f64, T)],
    shares: &[f64],
    write: impl Fn(&[T]) -> String,
) -> String {
    let cuts = cuts(values.iter().map(|value| value.0), shares);
    let within = |range: Option<usize>| -> Vec<_> {
        values
            .iter()
            .filter(|value| range.is_none_or(|range| bin(&cuts, value.0) == range))
            .map(|value| value.1)
            .collect()
    };
    let law = |range| {
        Some(within(Some(range)))
            .filter(|own| own.len() >= FEWEST_VALUES)
            .unwrap_or_else(|| within(None))
    };
    let laws = rows((0..=cuts.len()).map(|range| write(&law(range))));
    format!("(cuts: {}, laws: {laws})", list(cuts.iter().copied()))
}

/// Each on a line.
pub(super) fn rows(rows: impl Iterator<Item = String>) -> String {
    commented_rows(rows.map(|row| (row, String::new())))
}

/// Each on a line, with its comment.
pub(super) fn commented_rows(rows: impl Iterator<Item = (String, String)>) -> String {
    let line = |(row, comment): (String, String)| {
        format!("                {row},{}{comment}\n", if comment.is_empty() { "" } else { " // " })
    };
    format!("[\n{}            ]", rows.map(line).collect::<String>())
}

pub(super) fn waits(waits: &[f64]) -> String {
    let mut counts = BTreeMap::<Option<i32>, f64>::new();
    for wait in waits {
        let step = (*wait >= 1e-9).then(|| (wait.log10() * STEPS_PER_DECADE).floor() as i32);
        *counts.entry(step).or_default() += 1.0;
        // The next value ends the range.
        counts.entry(step.map(|step| step + 1)).or_default();
    }
    let value =
        |step: Option<i32>| step.map_or(0.0, |step| 10f64.powf(f64::from(step) / STEPS_PER_DECADE));
    text(&counts.into_iter().map(|(step, count)| (value(step), count)).collect::<Vec<_>>())
}
