//! How many traders each population ends with, beside the law that imitation alone gives.

use std::collections::{BTreeMap, BTreeSet};

use statrs::function::beta::ln_beta;
use statrs::function::factorial::ln_binomial;
use tickwalk_engine::prelude::*;
use tickwalk_stats::Estimate;

use super::Selection;

/// Up to this many traders, each count has a row even if no run ends with it.
const FEW: i64 = 200;
/// The start must have been forgotten this many times over, each by a factor of e.
const RELAXATIONS: f64 = 5.0;

table! {
    struct Ending in "selection" as Runs { population: &'static str, members: i64 }
}

table! {
    struct Share in "selection_law" as Pooled { population: &'static str, members: i64, share: f64, std_error: Option<f64>, theory: Option<f64> }
}

/// The beta-binomial law of one population's members.
#[derive(Clone, Copy)]
pub(super) struct Kirman {
    traders: i64,
    shapes: [f64; 2],
}

impl Kirman {
    /// There is none unless it holds at the end of a run.
    pub fn of(selection: &Selection, model: &Model) -> Option<Kirman> {
        let mut populations = model.populations();
        populations
            .retain(|population| selection.populations.iter().any(|name| name == population.name));
        let traders: f64 = populations.iter().map(|population| population.count as f64).sum();
        let (kinds, mutation) = (populations.len() as f64, selection.mutation.get());
        let length =
            |phase: Stop| phase.time.filter(|_| phase.trades.is_none() && phase.events.is_none());
        let time = length(model.stop())? + length(model.warm_up()).unwrap_or(0.0);
        let holds = selection.intensity.get() == 0.0
            && mutation < 1.0
            && traders > 1.0
            && selection.rate.get() * time * mutation >= RELAXATIONS * traders
            && !populations.iter().any(|population| population.has_turnover);
        let shape = mutation * (traders - 1.0) / (kinds * (1.0 - mutation));
        holds.then_some(Kirman { traders: traders as i64, shapes: [shape, (kinds - 1.0) * shape] })
    }

    fn chance(self, members: i64) -> f64 {
        let ([own, others], rest) = (self.shapes, (self.traders - members) as f64);
        let ways = ln_binomial(self.traders as u64, members as u64);
        (ways + ln_beta(members as f64 + own, rest + others) - ln_beta(own, others)).exp()
    }
}

pub(super) fn record(model: &mut Model, names: Vec<&'static str>, kirman: Option<Kirman>) {
    const DISTURBED: &str = "selection disturbed";
    let (table, mut present) =
        (model.table(), BTreeMap::from_iter(names.iter().map(|&name| (name, 0))));
    // The law fails if a trader comes or goes for another reason, or the run ends early.
    let (mut is_disturbed, mut unmatched) = (false, -kirman.map_or(0, |law| law.traders));
    model.observe(Watch::new().lives(), move |batch, output| {
        for life in batch.lives() {
            if let Some(members) = present.get_mut(batch.group(life.owner).0) {
                let change = if life.left.is_some() { -1 } else { 1 };
                (*members, unmatched) = (*members + change, unmatched + change);
                is_disturbed |= life.left.is_some() && !life.has_heir;
            }
        }
        if batch.is_last() {
            output.extend(
                table,
                present.iter().map(|(&population, &members)| Ending { population, members }),
            );
            if is_disturbed || unmatched != 0 || batch.stop_reason() != Some("time") {
                output.add(DISTURBED, 0, 1.0);
            }
        }
    });
    let table = model.table();
    model.summarise(move |summary| {
        let (endings, kirman) =
            (summary.rows::<Ending>(), kirman.filter(|_| summary.sums(DISTURBED).is_empty()));
        let most = endings
            .iter()
            .map(|ending| ending.members)
            .chain(kirman.map(|law| law.traders))
            .max()
            .unwrap_or(0);
        for &population in &names {
            let mut runs = BTreeMap::<i64, usize>::new();
            let own = endings.iter().filter(|ending| ending.population == population);
            own.for_each(|ending| *runs.entry(ending.members).or_default() += 1);
            let counts: BTreeSet<i64> =
                runs.keys().copied().chain(0..=if most <= FEW { most } else { -1 }).collect();
            for members in counts {
                let Estimate { value: share, std_error } = Estimate::share(
                    runs.get(&members).copied().unwrap_or(0),
                    endings.len() / names.len(),
                );
                summary.push(
                    table,
                    Share {
                        population,
                        members,
                        share,
                        std_error,
                        theory: kirman.map(|law| law.chance(members)),
                    },
                );
            }
        }
    });
}
