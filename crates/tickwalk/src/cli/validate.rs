//! `validate`.

use clap::Args;
use tickwalk_report::{aligned, significant};
use tickwalk_validation::{CHECKS, Finding};

use super::terminal::print;
use crate::{Failure, Registry};

#[derive(Args)]
pub(super) struct Validate {
    /// Run only the checks whose names contain this
    name: Option<String>,
    /// The seed. About one seed in a hundred fails some value by chance
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl Validate {
    pub fn execute(self, registry: &Registry) -> Result<(), Failure> {
        let wanted = self.name.unwrap_or_default();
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
                "All {values} values are within four standard errors of their known answers.\n"
            )),
            _ => Err(Failure::Run(format!(
                "{failed} of {values} values are over four standard errors from their known answers"
            ))),
        }
    }
}
