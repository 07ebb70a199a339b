//! `run`, `check` and `merge`.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use tickwalk_engine::run::Plan;
use tickwalk_report::counted;

use super::terminal::{interruptible, print};
use super::writing::{Writing, runs, warn};
use crate::{Existing, Failure, Registry, Runner, Scenario, Shard};

#[derive(Args)]
pub(super) struct Input {
    /// A scenario file, or the name of a shipped example
    file: PathBuf,
    /// Override the seed
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Override the number of replicates
    #[arg(long, value_name = "R", value_parser = count)]
    replicates: Option<NonZeroU64>,
    /// Override a parameter, or a swept name with one value or a list; the value is RON
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

/// Reads `1000`, `1_000` or `1e3`.
fn count(text: &str) -> Result<NonZeroU64, &'static str> {
    let number = text
        .replace('_', "")
        .parse::<f64>()
        .ok()
        .filter(|number| number.fract() == 0.0 && *number <= 1e12);
    number
        .and_then(|number| NonZeroU64::new(number as u64))
        .ok_or("use a whole number from 1 to 1e12")
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text
        .split_once('=')
        .filter(|(_, value)| !value.trim().is_empty())
        .ok_or("use NAME=VALUE, as in rho=0.3")?;
    Ok((name.trim().into(), value.into()))
}

impl Input {
    fn scenario(&self) -> Result<Scenario, Failure> {
        let name = self.file.to_string_lossy();
        if !self.file.exists()
            && (name.trim_start().starts_with('{') || name.trim_start().starts_with("Scenario("))
        {
            return Err(Failure::input(
                "that is a scenario's text, not a file's name; put it in a file, in RON and not JSON",
            ));
        }
        // A name that ends in `.ron` means a file. Running an example in its place would mislead.
        let is_example = !self.file.is_file()
            && self.file.extension().is_none()
            && (!self.file.exists() || crate::example(&name).is_ok());
        let mut scenario = match is_example {
            true => {
                let text = crate::example(&name)
                    .map_err(|why| Failure::input(format!("there is no file {name}, and {why}")))?;
                Scenario::from_text(&name, text, "")?
            }
            false => Scenario::from_file(&self.file)?,
        };
        self.seed.inspect(|&seed| scenario.set_seed(seed));
        self.replicates.inspect(|&replicates| scenario.set_replicates(replicates));
        self.set.iter().try_for_each(|(name, value)| scenario.set(name, value))?;
        Ok(scenario)
    }
}

pub(super) fn check(input: &Input, registry: &Registry) -> Result<(), Failure> {
    let scenario = input.scenario()?;
    let plan = Plan::new(&scenario, registry)?;
    warn(&[plan.warnings(), plan.advice()].concat());
    let mut tables: Vec<_> = plan.tables().iter().map(|table| table.name().to_owned()).collect();
    tables.sort();
    let (points, runs) =
        (counted(plan.chunks().len() as u64, "point"), counted(runs(&plan.chunks()), "run"));
    print(&format!(
        "{} is valid: {points}, {runs}\nTables: {}\n",
        scenario.name(),
        tables.join(", ")
    ))
}

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    writing: Writing,
    /// Keep the finished replicates in the folder, and run the rest
    #[arg(long, conflicts_with = "overwrite", requires = "out")]
    resume: bool,
    /// Run share I of N, for `merge` to join; I counts from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
}

impl Run {
    pub fn execute(self, registry: Registry) -> Result<(), Failure> {
        let scenario = self.input.scenario()?;
        let stem = self.input.file.file_stem().unwrap_or_default().to_string_lossy();
        let name = self
            .shard
            .map(|shard| format!("{stem}-shard-{}.ron", shard.to_string().replace('/', "-of-")));
        let (runner, folder) =
            self.writing.runner(registry, name.as_ref().map_or(&self.input.file, Path::new));
        let runner = self.shard.into_iter().fold(runner, Runner::shard);
        let advice = format!(
            "The finished replicates are kept. To go on, repeat the command with --out {} --resume",
            folder.display()
        );
        self.writing.run(
            if self.resume { runner.existing(Existing::Resume) } else { runner },
            &scenario,
            &advice,
        )
    }
}

#[derive(Args)]
pub(super) struct Merge {
    /// The shards' folders
    #[arg(required = true, value_name = "DIR")]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    writing: Writing,
}

impl Merge {
    pub fn execute(self, registry: Registry) -> Result<(), Failure> {
        let started = Instant::now();
        let (runner, _) = self.writing.runner(registry, Path::new("merged"));
        self.writing.show(&runner.control(interruptible()).merge(&self.shards)?, &[], started)
    }
}
