//! Sets the long-run rates beside the runs.

use std::collections::BTreeMap;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Source, intern};
use tickwalk_stats::{Doubt, Ratios, TOO_FEW_RUNS};

use crate::Hawkes;

/// The name of the count of runs in which the populations did not keep their sizes.
const CHANGED: &str = "hawkes turnover";

/// That of the sums of runs, and of the lengths of their warm-ups.
const WARM_UPS: &str = "hawkes warm-ups";

/// `rates` has the theory for each driven source, or why there is none. The excitement forgets its start in about the first of the
/// `memories`, and the clocks beneath it in the second.
/// The theory also rests on the other `linked` sources.
pub(crate) fn compare(
    model: &mut Model,
    (driven, linked): (Vec<Source>, Vec<&'static str>),
    rates: Result<Vec<f64>, String>,
    memories: [f64; 2],
) {
    let (table, ratios) = (model.table(), Ratios::new("hawkes rates"));
    let names: Vec<&str> = driven.iter().map(|source| source.name).collect();
    // On one clock for the market, any population's size matters.
    let is_shared =
        driven.iter().any(|source| source.timing.is_some_and(|timing| timing.contains(" and ")));
    let (mut has_changed, sizes): (_, BTreeMap<_, _>) =
        (false, model.populations().iter().map(|all| (all.name, all.count)).collect());
    let mut present = BTreeMap::new();
    model.observe(Watch::new().lives(), move |batch, output| {
        for life in batch.lives() {
            let (population, _) = batch.group(life.owner);
            if is_shared || linked.contains(&population) {
                has_changed |= life.left.is_some() || life.entered > 0.0;
                *present.entry(population).or_insert(0) += 1;
            }
        }
        if batch.is_last() {
            let differs = |(name, size): (&&str, &usize)| {
                (is_shared || linked.contains(name)) && present.get(name).unwrap_or(&0) != size
            };
            if has_changed || sizes.iter().any(differs) {
                output.add(CHANGED, 0, 1.0);
            }
            output.add(WARM_UPS, 0, 1.0);
            output.add(WARM_UPS, 1, batch.warm_up_time());
            let counts = batch.counts();
            let firings = |name: &&str| {
                let members = counts.iter().filter(|count| count.source == *name);
                members.map(|count| count.events + count.idle.unwrap_or(0)).sum::<u64>() as f64
            };
            ratios.add(output, batch.time(), (0..).zip(names.iter().map(firings)));
        }
    });
    let planned = model.warm_up().time.unwrap_or(0.0);
    let is_heavy = model.heaviest_wait_tail().has_variance() == Some(false);
    model.summarise(move |summary| {
        let is_steady = summary.sums(CHANGED).is_empty();
        let rates =
            rates.and_then(|rates| is_steady.then_some(rates).ok_or("traders came or went".into()));
        let found = ratios.judged(summary, is_heavy.then_some(Doubt::HeavyTail));
        let sums = summary.sums(WARM_UPS);
        let warm_up = sums.get(&0).map_or(planned, |runs| sums[&1] / runs);
        // The share of the excited firings that runs miss for want of a history, and of all firings for want of an age.
        let [missed, missed_beneath] = memories.map(|memory| {
            let missed = |length: f64| (memory / length).min(1.0) * (-warm_up / memory).exp();
            ratios.mean_denominator(summary).filter(|_| memory > 0.0).map_or(0.0, missed)
        });
        for (index, source) in driven.iter().enumerate() {
            let theory = rates.as_ref().ok().map(|rates| rates[index]);
            let found = found.get(&(index as i64));
            let (value, std_error) =
                (found.map(|found| found.value), found.and_then(|found| found.std_error));
            let base_rate = source.base_rate.unwrap_or(0.0) * source.count as f64;
            let rate = theory.or(value).unwrap_or(0.0);
            let bias = (rate - base_rate) * missed + rate * missed_beneath / 3.0;
            let is_unsettled = std_error.is_some_and(|std_error| bias > 0.4 * std_error);
            let std_error = std_error.filter(|_| !is_unsettled);
            let quantity = intern(&format!("rate_{}", source.name));
            let row = Comparison::new(Hawkes::NAME, quantity, theory, value, std_error);
            let row = match (&rates, std_error) {
                (Err(reason), _) => row.noting(format!("no theory is given: {reason}")),
                _ if is_unsettled => row.noting(Doubt::Unsettled.to_string()),
                (_, None) if is_heavy => {
                    row.noting("the waits have no variance, so there is no standard error")
                }
                (_, None) => row.noting(TOO_FEW_RUNS),
                _ => row,
            };
            summary.push(table, row);
        }
    });
}
