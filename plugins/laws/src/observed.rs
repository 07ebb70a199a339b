//! The values that `Empirical` draws from.

use std::sync::{Arc, OnceLock};

use tickwalk_engine::rand::RngExt;
use tickwalk_engine::rand::distr::weighted::WeightedIndex;
use tickwalk_engine::{DataFile, Error, Stream};

use crate::data::read_column;

/// It is made once for all the points of a sweep, and takes 8 bytes a value.
pub(crate) struct Observed {
    pub values: Vec<f64>,
    pub mean: f64,
    pub variance: f64,
    /// It takes as much again, and only a stationary start needs it.
    by_length: OnceLock<Option<WeightedIndex<f64>>>,
}

impl Observed {
    pub fn new(values: Vec<f64>) -> Result<Observed, Error> {
        let (count, sum) = (values.len() as f64, values.iter().sum::<f64>());
        if !(sum > 0.0 && sum.is_finite()) {
            return Err(Error::new("give at least one value above zero"));
        }
        let mean = sum / count;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        Ok(Observed { values, mean, variance, by_length: OnceLock::new() })
    }

    pub fn read(file: &DataFile, column: Option<&str>) -> Result<Arc<Observed>, Error> {
        file.read_once(&format!("{column:?}"), || {
            let values =
                read_column(|| file.text_in_pieces().map_err(|error| error.to_string()), column);
            Observed::new(values.map_err(|why| Error::new(format!("in {file}, {why}")))?)
        })
    }

    /// Draws a value with a chance in proportion to itself.
    pub fn sample_by_length(&self, rng: &mut Stream) -> Option<f64> {
        let weights = self.by_length.get_or_init(|| WeightedIndex::new(&self.values).ok());
        Some(self.values[rng.sample(weights.as_ref()?)])
    }
}
