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
    /// It has the moments as attributes. Given a seed and a count, it returns that many native floats.
    sampler: Option<Configured>,
    moments: Moments,
}

/// Each number is NaN if it is not known.
#[derive(Default, FromPyObject)]
struct Moments {
    mean: f64,
    variance: f64,
    tail_index: f64,
    has_survival: bool,
}

impl<'de> Deserialize<'de> for PythonLaw {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read_with(deserializer, |node, label| {
            let settings = any_settings(node, label)?;
            Ok(PythonLaw { settings, sampler: None, moments: Moments::default() })
        })
    }
}

impl PythonLaw {
    pub fn complete(&mut self, sampler: Configured) -> Result<(), Error> {
        self.moments = sampler.with(|sampler| sampler.extract()).map_err(Error::new)?;
        self.sampler = Some(sampler);
        Ok(())
    }
}

impl LawPlugin for PythonLaw {
    const NAME: &str = "a Python law";

    fn sample(&self, rng: &mut Stream) -> f64 {
        let sampler = self.sampler.as_ref().expect("the registry completes it");
        rng.next_of_batch(Arc::as_ptr(&sampler.object) as usize, |seed, count| {
            let drawn = sampler.with(|sampler| {
                let bytes = sampler.call1((seed, count))?.cast_into::<PyBytes>()?;
                let (numbers, _) = bytes.as_bytes().as_chunks();
                Ok(numbers.iter().copied().map(f64::from_ne_bytes).collect())
            });
            // This unwinds into the engine, which ends the job. Unlike a panic, it prints nothing.
            drawn.unwrap_or_else(|words| std::panic::resume_unwind(Box::new(words)))
        })
    }

    fn mean(&self) -> f64 {
        self.moments.mean
    }

    fn variance(&self) -> f64 {
        self.moments.variance
    }

    fn survival(&self, x: f64) -> Option<f64> {
        let sampler = self.sampler.as_ref().filter(|_| self.moments.has_survival)?;
        let chance = sampler.with(|sampler| sampler.call_method1("survival", (x,))?.extract());
        Some(chance.unwrap_or_else(|words| std::panic::resume_unwind(Box::new(words))))
    }

    fn tail_index(&self) -> Option<f64> {
        Some(self.moments.tail_index).filter(|index| !index.is_nan())
    }
}
