//! `validate`.

use std::collections::BTreeSet;

use clap::Args;
use tickwalk_report::{aligned, significant};
use tickwalk_validation::{CHECKS, FAMILIES, Finding, coverages};

use super::terminal::print;
use crate::{Failure, Registry};

/// The name of the check of coverage whose cases are drawn at random.
const DRAWN: &str = "drawn";

#[derive(Args)]
pub(super) struct Validate {
    /// Run only the checks whose names contain this
    name: Option<String>,
    /// The seed. About one seed in a hundred fails some value by chance
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Check the standard errors instead: how often 95% intervals cover known answers, in this many trials
    #[arg(long, value_name = "TRIALS", num_args = 0..=1, require_equals = true, default_missing_value = "1000",
          value_parser = clap::value_parser!(u16).range(20..=20_000))]
    coverage: Option<u16>,
}

impl Validate {
    pub fn execute(self, registry: &Registry) -> Result<(), Failure> {
        let wanted = self.name.unwrap_or_default();
        if let Some(trials) = self.coverage {
            return coverage(registry, &wanted, self.seed, trials.into());
        }
        let checks: Vec<_> = CHECKS.iter().filter(|check| check.name.contains(&wanted)).collect();
        if checks.is_empty() {
            let hint =
                tickwalk_engine::unknown_name(&wanted, CHECKS.iter().map(|check| check.name));
            return Err(Failure::input(format!("there is no check `{wanted}`; {hint}")));
        }
        let (mut values, mut failed) = (0, 0);
        for check in checks {
            let findings = check.run(registry, self.seed)?;
            values += findings.len();
            failed += findings.iter().filter(|finding| !finding.holds()).count();
            let header =
                ["", "theory", "simulation", "std_error", "verdict"].map(String::from).into();
            let row = |finding: &Finding| {
                let numbers =
                    [finding.theory, finding.simulated, finding.std_error].map(significant);
                let verdict = if finding.holds() { "pass" } else { "FAIL" };
                [finding.quantity.clone()]
                    .into_iter()
                    .chain(numbers)
                    .chain([verdict.into()])
                    .collect()
            };
            let table = aligned(
                [header].into_iter().chain(findings.iter().map(row)),
                &[true, false, false, false, true],
            );
            print(&format!("{}: {}\n{table}\n", check.name, check.about))?;
        }
        match failed {
            0 => print(&format!(
                "All {values} values agree with their known answers, within four standard errors unless a row says otherwise.\n"
            )),
            _ => Err(Failure::Run(format!(
                "{failed} of {values} values do not agree with their known answers"
            ))),
        }
    }
}

fn coverage(registry: &Registry, wanted: &str, seed: u64, trials: usize) -> Result<(), Failure> {
    let all = coverages();
    let cases: Vec<_> = all.iter().filter(|case| case.name.contains(wanted)).collect();
    let is_drawn = DRAWN.contains(wanted);
    if cases.is_empty() && !is_drawn {
        let names: BTreeSet<_> = all.iter().map(|case| case.name).chain([DRAWN]).collect();
        let hint = tickwalk_engine::unknown_name(wanted, names);
        return Err(Failure::input(format!("there is no check of coverage `{wanted}`; {hint}")));
    }
    let mut failed = 0;
    for kind in cases.chunk_by(|a, b| a.name == b.name) {
        let mut rows =
            vec![["each trial", "has an error", "covers", "verdict"].map(String::from).into()];
        for case in kind {
            let found = case.run(registry, seed, trials)?;

            let verdict = match (found.holds, found.given) {
                (false, _) => "FAIL",
                (true, 0) => "pass: withheld, with its reason",
                (true, _) => "pass",
            };
            failed += usize::from(!found.holds);
            rows.push(vec![
                case.size.into(),
                percent(found.given, trials),
                percent(found.covered, found.given),
                verdict.into(),
            ]);
        }
        print(&format!("{}\n{}\n", kind[0].name, aligned(rows, &[true, false, false, true])))?;
    }
    let drawn_verdict = if is_drawn { drawn(registry, seed, trials)? } else { Ok(()) };
    let count = cases.len();
    match failed {
0 if count == 0 => Ok(()),
        0 => print(&format!(
            "In all {count} cases, of {trials} trials each, intervals cover about 95% or are withheld.\n"
        )),
        _ => Err(Failure::Run(format!(
            "in {failed} of {count} cases, intervals do not cover about 95%, or are missing"
        ))),
    }
    .and(drawn_verdict)
}

fn percent(part: usize, whole: usize) -> String {
    if whole == 0 { String::new() } else { format!("{:.1}%", 100.0 * part as f64 / whole as f64) }
}

/// Prints the coverage of cases that are drawn at random, and returns the verdict.
fn drawn(registry: &Registry, seed: u64, trials: usize) -> Result<Result<(), Failure>, Failure> {
    let (cases, trials) = (30, (trials / 50).max(4));
    let mut rows = vec![["", "has no note", "covers", "verdict"].map(String::from).into()];
    let mut row = |name: &str, [all, given, covered]: [usize; 3], holds: bool| {
        rows.push(vec![
            name.into(),
            percent(given, all),
            percent(covered, given),
            if holds { "pass" } else { "FAIL" }.into(),
        ]);
        holds
    };
    let (mut totals, mut holds) = ([0; 3], true);
    for family in FAMILIES {
        let found = family.run(registry, seed, cases, trials)?;
        let counts = [found.trials, found.given, found.covered];
        totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
        holds &= row(family.name, counts, found.holds);
    }
    holds &= row("all", totals, totals[2] as f64 >= 0.92 * totals[1] as f64);
    let (count, table) =
        (cases * FAMILIES.len() as u64, aligned(rows, &[true, false, false, true]));
    print(&format!(
        "{DRAWN}: {count} cases, of {trials} trials each. Intervals with no note must cover 85% in each family, and 92% in all\n{table}\n"
    ))?;
    Ok(holds
        .then_some(())
        .ok_or_else(|| Failure::Run("the intervals of drawn cases cover too seldom".into())))
}
