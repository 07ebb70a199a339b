//! Joining shards.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use tickwalk_engine::Registry;
use tickwalk_engine::run::{Control, Failure, Plan, Totals};

use crate::finish::Finisher;
use crate::folder::Folder;
use crate::found::{Found, JOURNAL, no_results};
use crate::index::Index;
use crate::{Destination, Manifest, Results, Shard, journal};

/// Joins the folders of all the shards of one job. The tables are those that one process would have made.
pub fn merge(
    shards: &[PathBuf],
    registry: &Registry,
    destination: &Destination,
    threads: usize,
    control: &Control,
) -> Result<Results, Failure> {
    let out = destination
        .folder
        .as_deref()
        .ok_or_else(|| Failure::input("merging needs a results folder"))?;
    if shards.iter().any(|shard| {
        shard.canonicalize().is_ok_and(|shard| out.canonicalize().is_ok_and(|out| out == shard))
    }) {
        return Err(Failure::input(format!(
            "{} is one of the shards; merge into another folder",
            out.display()
        )));
    }
    let manifests = shards.iter().map(|path| read_shard(path)).collect::<Result<Vec<_>, _>>()?;
    let (first, _) = manifests.first().ok_or_else(|| Failure::input("name the shards' folders"))?;
    check_together(shards, &manifests)?;

    let plan = Plan::new(&first.read_scenario()?, registry)?;
    let format = destination.format.unwrap_or(first.format);
    let mut manifest =
        Manifest { description: first.description.clone(), ..Manifest::new(&plan, format, None) };
    if let Some(difference) = manifest.difference(first) {
        return Err(Failure::input(format!("cannot merge {}: {difference}", shards[0].display())));
    }
    let journals: Vec<PathBuf> = shards.iter().map(|shard| shard.join(JOURNAL)).collect();
    let mut index = Index::default();
    for (number, (path, (stored, shard))) in journals.iter().zip(&manifests).enumerate() {
        let mut own = journal::scan(path, number, stored)?.index;
        if !own.missing(&Shard::work(Some(*shard), &plan)).is_empty() {
            return Err(Failure::input(format!(
                "{} is missing, damaged or cut short; copy it again, or repeat shard {shard} with --resume",
                path.display()
            )));
        }
        if stored.versions.include_format_1() {
            check_totals(path, stored)?;
        }
        manifest.versions.extend(&stored.versions);
        index.append(&mut own);
    }
    let mut folder = Folder::lock(out)?;
    if !folder.begin(&mut manifest, destination.existing)? {
        return Results::load(out);
    }
    Finisher::of_parts(manifest, &plan, journal::read(journals, index), threads, control)
        .into_folder(&folder)
}

/// Parts that name no job must at least add up to their shard's counts.
fn check_totals(path: &Path, shard: &Manifest) -> Result<(), Failure> {
    let mut totals = Totals::default();
    for part in journal::read(vec![path.into()], journal::scan(path, 0, shard)?.index) {
        part?.count_in(&mut totals);
    }
    if totals == shard.totals { Ok(()) } else { Err(journal::foreign(path)) }
}

fn read_shard(path: &Path) -> Result<(Manifest, Shard), Failure> {
    let shown = path.display();
    let problem = match Found::in_folder(path)? {
        Found::Finished(manifest @ Manifest { shard: Some(shard), .. }) => {
            return Ok((manifest, shard));
        }
        Found::Damaged(why) => return Err(why),
        Found::Unfinished(_) => format!("{shown} is unfinished; complete it with --resume"),
        Found::Finished(_) => format!("{shown} holds a whole job, not a shard; leave it out"),
        Found::Nothing => return Err(no_results(path)),
    };
    Err(Failure::input(problem))
}

/// Names every shard that is foreign, repeated or missing. The job is the one that most of them belong to.
fn check_together(paths: &[PathBuf], manifests: &[(Manifest, Shard)]) -> Result<(), Failure> {
    let mut jobs = BTreeMap::<_, Vec<usize>>::new();
    for (index, (manifest, shard)) in manifests.iter().enumerate() {
        jobs.entry((&manifest.scenario, &manifest.data_files, shard.count))
            .or_default()
            .push(index);
    }
    let largest =
        jobs.values().max_by_key(|members| (members.len(), std::cmp::Reverse(members[0])));
    let (job, Shard { count, .. }) = &manifests[largest.map_or(0, |members| members[0])];
    let mut problems = Vec::new();
    let mut seen = BTreeMap::new();
    for (path, (manifest, shard)) in paths.iter().map(|path| path.display()).zip(manifests) {
        let other_count = (shard.count != *count)
            .then(|| format!("it is one of {} shards, not of {count}", shard.count));
        if let Some(difference) = job.difference(manifest).or(other_count) {
            problems.push(format!("{path} is foreign: {difference}"));
        } else if let Some(earlier) = seen.insert(shard.index, path.to_string()) {
            problems.push(format!("shard {shard} is repeated: {earlier} and {path}"));
        }
    }
    let missing: Vec<_> = (1..=*count)
        .filter(|index| !seen.contains_key(index))
        .map(|index| format!("{index}/{count}"))
        .collect();
    match missing.len() {
        0 => {}
        1 => problems.push(format!("shard {} is missing", missing[0])),
        2..=50 => problems.push(format!("shards {} are missing", missing.join(", "))),
        all => {
            problems.push(format!("{all} shards are missing, from {}", missing[..50].join(", ")))
        }
    }
    if problems.is_empty() {
        Ok(())
    } else {
        Err(Failure::input(format!("cannot merge:\n  {}", problems.join("\n  "))))
    }
}
