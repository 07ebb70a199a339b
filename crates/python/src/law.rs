//! Laws whose sampler is a Python function.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde::Deserializer;
use tickwalk::prelude::*;
use tickwalk_scenario::read_with;

use crate::calls::Configured;
use crate::settings::any_settings;

pub(crate) struct PythonLaw {
    pub settings: serde_json::Value,
    /// It has a `mean`, a `variance` and a `tail_index`. Given a seed and a count, it returns that many native floats.
    sampler: Option<Configured>,
    moments: (f64, f64, f64),
}

impl<'de> Deserialize<'de> for PythonLaw {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read_with(deserializer, |node, label| {
            Ok(PythonLaw {
                settings: any_settings(node, label)?,
                sampler: None,
                moments: (0.0, 0.0, 0.0),
            })
        })
    }
}

impl PythonLaw {
    pub fn complete(&mut self, sampler: Configured) -> Result<(), Error> {
        let moments = sampler.1.make(|py| {
            Ok((
                sampler.0.getattr(py, "mean")?.extract(py)?,
                sampler.0.getattr(py, "variance")?.extract(py)?,
                sampler.0.getattr(py, "tail_index")?.extract(py)?,
            ))
        });
        self.moments = moments.map_err(Error::new)?;
        self.sampler = Some(sampler);
        Ok(())
    }
}

impl LawPlugin for PythonLaw {
    const NAME: &str = "a Python law";

    fn sample(&self, rng: &mut Stream) -> f64 {
        let (sampler, calls) = self.sampler.as_ref().expect("the registry completes it");
        rng.next_of_batch(Arc::as_ptr(sampler) as usize, |seed, count| {
            let drawn = calls.make(|py| {
                let bytes = sampler.bind(py).call1((seed, count))?.cast_into::<PyBytes>()?;
                Ok(bytes
                    .as_bytes()
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&number| f64::from_ne_bytes(number))
                    .collect())
            });
            // This unwinds into the engine, which ends the job. Unlike a panic, it prints nothing.
            drawn.unwrap_or_else(|words| std::panic::resume_unwind(Box::new(words)))
        })
    }

    fn mean(&self) -> f64 {
        self.moments.0
    }

    fn variance(&self) -> f64 {
        self.moments.1
    }

    fn tail_index(&self) -> Option<f64> {
        Some(self.moments.2).filter(|index| !index.is_nan())
    }
}
