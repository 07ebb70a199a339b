//! Who is present.

use std::collections::BTreeMap;

use tickwalk_engine::Owner;
use tickwalk_engine::Tail;
use tickwalk_engine::prelude::*;

use crate::populations::{FEWER_RUNS, Populations, Times};

/// The `Census` plugin.
#[derive(Deserialize)]
pub struct Census {
    every: Positive,
    lives: Option<bool>,
}

table! {
    struct Count in "census" as Events { time: f64, population: &'static str, traders: i64 }
}

table! {
    struct Life in "lives" as Events {
        trader: &'static str,
        population: &'static str,
        entered: f64,
        left: Option<f64>,
        reason: Option<&'static str>,
    }
}

table! {
    struct MeanCount in "census_summary" as Pooled {
        population: &'static str,
        time: f64,
        runs: i64,
        traders: f64,
        std_error: Option<f64>,
        note: Option<&'static str>,
    }
}

impl Plugin for Census {
    const NAME: &str = "Census";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("census.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let populations =
            Populations::new(model, ["census"], Times::SLOTS, Tail::LIGHT).with_empty_ones();
        if populations.names.is_empty() {
            model.warn("it has no traders to count; a plain source is no trader");
        }
        let times = Times::new(model, self.every);
        count(model, self.every, populations.clone(), times);
        summarise(model, populations, times);
        if self.lives != Some(false) {
            list_lives(model);
        }
        Ok(())
    }
}

fn count(model: &mut Model, every: Positive, populations: Populations<1>, times: Times) {
    let table = model.table();
    let figure = Figure::new("census", "Traders present", "Time", "Traders");
    populations
        .draw(model, figure, |name| Layer::new::<Count>(Mark::Steps, name, "time", "traders"));
    let (mut present, mut samples) = (vec![0; populations.names.len()], 0..);
    model.observe(Watch::new().lives().samples(every), move |batch, output| {
        let mut lives = batch.lives().iter().peekable();
        // The last round takes in those who came or went after the batch's last sample.
        for sample in batch.samples().iter().map(Some).chain([None]) {
            while let Some(life) =
                lives.next_if(|life| sample.is_none_or(|at| life.step <= at.step))
            {
                let place = populations.place(batch.group(life.owner).0).expect("it trades here");
                present[place] += if life.left.is_some() { -1 } else { 1 };
            }
            let Some(sample) = sample else { break };
            let counts = populations.names.iter().zip(&present);
            output.extend(
                table,
                counts.map(|(population, &traders)| Count {
                    time: sample.time,
                    population,
                    traders,
                }),
            );
            if let Some(slot) = samples.next().and_then(|sample| times.slot(sample)) {
                populations.report(
                    output,
                    slot,
                    present.iter().map(|&traders| [traders as f64]).collect(),
                );
            }
        }
    });
}

fn list_lives(model: &mut Model) {
    // The table has no `time` by which to merge several markets' rows, so those wait for the end.
    let (table, streams) = (model.table(), model.markets().len() == 1);
    let (mut present, mut ended) = (BTreeMap::new(), Vec::new());
    model.observe(Watch::new().lives(), move |batch, output| {
        let row = |(&owner, &entered): (&Owner, &f64)| {
            let (trader, population) = (batch.name(owner), batch.group(owner).0);
            Life { trader, population, entered, left: None, reason: None }
        };
        for life in batch.lives() {
            if life.left.is_some() {
                present.remove(&life.owner);
                ended.push(Life {
                    left: Some(life.time),
                    reason: life.left,
                    ..row((&life.owner, &life.entered))
                });
            } else {
                present.insert(life.owner, life.entered);
            }
        }
        if streams || batch.is_last() {
            output.extend(table, ended.drain(..));
        }
        if batch.is_last() {
            output.extend(table, present.iter().map(row));
        }
    });
}

fn summarise(model: &mut Model, populations: Populations<1>, times: Times) {
    let table = model.table();
    if model.replicates() > 1 {
        let figure = Figure::new("mean_census", "Mean number of traders", "Time", "Traders");
        populations.draw(model, figure, |name| {
            Layer::new::<MeanCount>(Mark::Line, name, "time", "traders").errors("std_error")
        });
    }
    let changing: Vec<_> =
        model.populations().iter().filter(|all| all.has_turnover).map(|all| all.name).collect();
    let is_warmed = model.has_warm_up();
    model.summarise(move |summary| {
        let mut all_runs = 0;
        for (population, slot, [mean]) in populations.means(summary) {
            let mean = mean.certain_if(slot == 0 && !is_warmed || !changing.contains(&population));
            all_runs = mean.runs.max(all_runs);
            let note = (mean.runs < all_runs).then_some(FEWER_RUNS).or(mean.note);
            let (time, runs, traders, std_error) =
                (times.time(slot), mean.runs, mean.value, mean.std_error);
            summary.push(table, MeanCount { population, time, runs, traders, std_error, note });
        }
    });
}
