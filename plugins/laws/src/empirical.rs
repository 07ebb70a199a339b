//! A law made of data.

use std::sync::{Arc, OnceLock};

use rand_distr::weighted::WeightedIndex;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Complex, DataFile};

use crate::classic::up_to;
use crate::data::read_column;

/// For theory, values that lie within this ratio of each other are replaced by two with their mean and variance.
const NEAR: f64 = 1.02;

/// The `Empirical` law.
#[derive(Deserialize)]
#[serde(try_from = "Data")]
pub struct Empirical(Arc<Observed>);

#[derive(Deserialize)]
struct Data {
    values: Option<Vec<Rate>>,
    file: Option<DataFile>,
    column: Option<String>,
}

impl TryFrom<Data> for Empirical {
    type Error = Error;

    fn try_from(data: Data) -> Result<Empirical, Error> {
        let observed = match data {
            Data { values: Some(values), file: None, column: None } => {
                Observed::new(values.into_iter().map(Rate::get).collect())?.into()
            }
            Data { values: None, file: Some(file), column } => {
                file.read_once(&format!("{column:?}"), || Observed::read(&file, column.as_deref()))?
            }
            _ => return Err(Error::new("give either `values`, or a `file` with its `column`")),
        };
        Ok(Empirical(observed))
    }
}

/// It is made once for all the points of a sweep, and takes 8 bytes a value.
struct Observed {
    values: Vec<f64>,
    mean: f64,
    variance: f64,
    /// It takes as much again, and only a stationary start needs it.
    by_length: OnceLock<Option<WeightedIndex<f64>>>,
    atoms: OnceLock<Vec<(f64, f64)>>,
}

impl Observed {
    fn new(values: Vec<f64>) -> Result<Observed, Error> {
        let (count, sum) = (values.len() as f64, values.iter().sum::<f64>());
        if !(sum > 0.0 && sum.is_finite()) {
            return Err(Error::new("give at least one value above zero"));
        }
        let mean = sum / count;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        Ok(Observed { values, mean, variance, by_length: OnceLock::new(), atoms: OnceLock::new() })
    }

    /// A few thousand values at most, in order and with their chances, that stand for all.
    fn atoms(&self) -> &[(f64, f64)] {
        self.atoms.get_or_init(|| {
            let mut sorted = self.values.clone();
            sorted.sort_unstable_by(f64::total_cmp);
            let (mut rest, mut atoms) = (&sorted[..], Vec::new());
            while let Some(&first) = rest.first() {
                let near;
                (near, rest) = rest.split_at(rest.partition_point(|&value| value <= first * NEAR));
                let (count, last) = (near.len() as f64, near[near.len() - 1]);
                let (chance, mean) =
                    (count / sorted.len() as f64, near.iter().sum::<f64>() / count);
                if first == last {
                    atoms.push((first, chance));
                } else {
                    let sd = (near.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count)
                        .sqrt();
                    atoms.extend([(mean - sd, chance / 2.0), (mean + sd, chance / 2.0)]);
                }
            }
            atoms.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            atoms
        })
    }

    fn read(file: &DataFile, column: Option<&str>) -> Result<Observed, Error> {
        let values =
            read_column(|| file.text_in_pieces().map_err(|error| error.to_string()), column);
        Observed::new(values.map_err(|why| Error::new(format!("in {file}, {why}")))?)
    }
}

impl LawPlugin for Empirical {
    const NAME: &str = "Empirical";
    const DOC: &str = "Draws one of the given values, each as likely.\n\n\
        Give `values`, or a text `file` named relative to the scenario, with the name of its `column` if it \
        has several. As a wait it is rescaled like any law, so add `scale: 1` to keep the data's units.\n\n\
        The file may be up to 256 MB, in UTF-8, UTF-16 or Windows-1252. These layouts are read:\n\n\
        - One number on each line, with no `column` given. Lines of text above the first number are skipped.\n\
        - A table whose cells are separated by commas, semicolons or tabs. `column` is a name in its header, \
        in upper or lower case. Lines above the header are skipped.\n\
        - Decimal commas, as in `0,3`, but only where semicolons or tabs separate the cells.\n\n\
        Blank lines, and comments that start with `#`, are skipped. A file is refused if it has:\n\n\
        - A value that is negative or is not a number, such as an empty cell, `NA` or `#DIV/0!`; or no value \
        above zero.\n\
        - Several cells on a line when no `column` is given, or more cells than the header has.\n\
        - No header with the `column`, a header that names it twice, or the same header again further down.\n\
        - A row of totals: a cell that says `total`, `grand total`, `sum`, `mean` or `average`, or a last \
        value that is the sum of the others. The sum is checked only after 4 values above zero, or 10 if it \
        is a whole number.\n\
        - Both `,` and `.` in its numbers, or numbers that could all have a thousands separator: `1,250` in a \
        file with tabs, or `1.250` in one with semicolons.\n\
        - A first line of just `0` above decimals with no other zero, since pandas writes such a header. If \
        it is a value, write `0.0`.\n\n\
        ```ron\nEmpirical(values: [0.1, 0.2, 0.2, 3.5])\n```\n";

    fn sample(&self, rng: &mut Stream) -> f64 {
        self.0.values[rng.random_range(0..self.0.values.len())]
    }

    fn mean(&self) -> f64 {
        self.0.mean
    }

    fn variance(&self) -> f64 {
        self.0.variance
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        let values = &self.0.values;
        Some(values.iter().map(|value| (-s * value).exp()).sum::<f64>() / values.len() as f64)
    }

    fn survival(&self, x: f64) -> Option<f64> {
        let atoms = self.0.atoms();
        Some(atoms[atoms.partition_point(|atom| atom.0 <= x)..].iter().map(|atom| atom.1).sum())
    }

    fn survival_transform(&self, s: Complex) -> Option<Complex> {
        Some(self.0.atoms().iter().map(|&(value, chance)| chance * up_to(value, s)).sum())
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        let Observed { values, by_length, .. } = &*self.0;
        let weights = by_length.get_or_init(|| WeightedIndex::new(values).ok());
        Some(values[rng.sample(weights.as_ref()?)])
    }
}
