//! Whether 95% intervals cover a known answer about 95% of the time.

mod cases;
mod drawn;

pub use cases::coverages;
pub use drawn::{FAMILIES, Family};
use tickwalk_engine::testing::Tables;
use tickwalk_engine::{Failure, Registry, Table};

use crate::{Lab, TOLERANCE, numbers};

/// "About 95%": the true coverage may be anywhere in this range.
const ABOUT: [f64; 2] = [0.92, 0.975];
/// A long run must have its error this often, or withholding them all would pass.
const LEAST_GIVEN: f64 = 0.8;
const Z: f64 = 1.96;

/// One kind of standard error, in a short or a long run.
pub struct Coverage {
    /// The kind of error.
    pub name: &'static str,
    /// How much is simulated in each trial.
    pub size: &'static str,
    is_long: bool,
    /// The scenario's fields. `$axis` stands for the axis of trials in its sweep.
    fields: String,
    estimate: Source,
}

/// Where the estimate is in the results.
#[derive(Clone, Copy)]
struct Source {
    table: &'static str,
    /// The rows that hold it, one for each trial.
    rows: Rows,
    value: &'static str,
    reach: Reach,
    /// Without one, the answer is in the column `theory`.
    answer: Option<f64>,
    /// The column that says why there is no error. Without one, a warning must.
    reason: Option<&'static str>,
}

#[derive(Clone, Copy)]
enum Rows {
    All,
    /// Those with this text in this column.
    Named(&'static str, &'static str),
    /// Those with this number in this column.
    Numbered(&'static str, i64),
    /// Those after time 0.
    Later,
    /// Those of this statistic at the second point of each pair.
    Paired(&'static str),
}

impl Rows {
    fn of(self, table: &Table) -> Vec<usize> {
        let mut rows: Vec<usize> = (0..table.height()).collect();
        match self {
            Rows::All => {}
            Rows::Later => {
                let times = table.column::<f64>("time");
                rows.retain(|&row| times[row] > 0.0);
            }
            Rows::Named(column, name) => {
                let names = table.column::<&str>(column);
                rows.retain(|&row| names[row] == name);
            }
            Rows::Numbered(column, number) => {
                let numbers = table.column::<i64>(column);
                rows.retain(|&row| numbers[row] == number);
            }
            Rows::Paired(statistic) => {
                let points = table.column::<i64>("point");
                rows = Rows::Named("statistic", statistic).of(table);
                rows.retain(|&row| points[row] % 2 == 1);
            }
        }
        rows
    }
}

#[derive(Clone, Copy)]
enum Reach {
    StdError(&'static str),
    /// An interval that errs on the wide side, in the columns `lower` and `upper`.
    Bounds,
}

/// What many trials found.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Covered {
    /// The trials.
    pub trials: usize,
    /// Those that gave an error.
    pub given: usize,
    /// Those whose interval held the answer.
    pub covered: usize,
    /// Those that gave neither an error nor a reason.
    pub unexplained: usize,
    /// Whether all this is as it should be, to within four standard errors.
    pub holds: bool,
}

impl Coverage {
    /// Simulates independent trials with the plugins of `registry`.
    pub fn run(&self, registry: &Registry, seed: u64, trials: usize) -> Result<Covered, Failure> {
        let axis = format!(r#"{{"trial": {:?}}}"#, (0..trials).collect::<Vec<_>>());
        let lab = Lab { registry, seed, alteration: None };
        let tables = lab.run(&self.fields.replace("$axis", &axis))?;
        Ok(self.judge(self.estimate.count(&tables, true), trials))
    }

    fn judge(&self, found: Covered, trials: usize) -> Covered {
        let (given, covered) = (found.given as f64, found.covered as f64);
        let slack = |share: f64| TOLERANCE * (given * share * (1.0 - share)).sqrt();
        let may_be_wide = matches!(self.estimate.reach, Reach::Bounds);
        let holds = found.trials == trials
            && found.unexplained == 0
            && covered >= ABOUT[0] * given - slack(ABOUT[0])
            && (may_be_wide || covered <= ABOUT[1] * given + slack(ABOUT[1]))
            && (!self.is_long || given >= LEAST_GIVEN * trials as f64);
        Covered { holds, ..found }
    }
}

impl Source {
    /// An interval that comes with a note counts only if `with_noted`.
    fn count(&self, tables: &Tables, with_noted: bool) -> Covered {
        let column = |name: &str| numbers(tables, self.table, name);
        let values = column(self.value);
        let answers =
            self.answer.map_or_else(|| column("theory"), |answer| vec![answer; values.len()]);
        let [lower, upper] = match self.reach {
            Reach::Bounds => ["lower", "upper"].map(column),
            Reach::StdError(errors) => [-Z, Z].map(|reach| {
                let pairs = values.iter().zip(column(errors));
                pairs.map(|(value, error)| value + reach * error).collect()
            }),
        };
        let is_warned = tables.warnings().contains("standard error");
        let reasons = self.reason.map(|reason| tables[self.table].column::<Option<&str>>(reason));
        let mut found = Covered::default();
        for row in self.rows.of(&tables[self.table]) {
            let has_reason = reasons.as_ref().map_or(is_warned, |all| all[row].is_some());
            let is_given =
                lower[row].is_finite() && (with_noted || reasons.is_none() || !has_reason);
            found.trials += 1;
            found.given += usize::from(is_given);
            found.covered +=
                usize::from(is_given && (lower[row]..=upper[row]).contains(&answers[row]));
            found.unexplained += usize::from(!is_given && !has_reason);
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_that_are_too_small_too_large_or_missing_fail() {
        let case = coverages().into_iter().find(|case| case.is_long).unwrap();
        let holds = |given, covered, unexplained| {
            case.judge(Covered { trials: 1000, given, covered, unexplained, holds: false }, 1000)
                .holds
        };
        assert!(holds(1000, 950, 0) && holds(900, 850, 0));
        assert!(!holds(1000, 880, 0) && !holds(1000, 999, 0));
        assert!(!holds(100, 95, 0) && !holds(999, 950, 1));
    }
}
