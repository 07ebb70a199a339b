//! Laws made of other laws, or of data.

use rand_distr::weighted::WeightedIndex;
use tickwalk_engine::DataFile;
use tickwalk_engine::prelude::*;

use crate::observed::Observed;

/// The `Mixture` law.
#[derive(Deserialize)]
#[serde(try_from = "Parts")]
pub struct Mixture {
    /// With weights that add up to 1.
    parts: Vec<(f64, Law)>,
    by_weight: WeightedIndex<f64>,
    /// In proportion to the time that each part covers, if all have means.
    by_length: Option<WeightedIndex<f64>>,
}

#[derive(Deserialize)]
struct Parts {
    parts: Vec<Part>,
}

#[derive(Deserialize)]
struct Part {
    weight: Rate,
    law: Law,
}

impl TryFrom<Parts> for Mixture {
    type Error = &'static str;

    fn try_from(Parts { parts }: Parts) -> Result<Mixture, &'static str> {
        let total: f64 = parts.iter().map(|part| part.weight.get()).sum();
        let parts = parts.into_iter().map(|part| (part.weight.get() / total, part.law));
        let parts: Vec<_> = parts.filter(|(weight, _)| *weight > 0.0).collect();
        let by_weight = WeightedIndex::new(parts.iter().map(|part| part.0))
            .map_err(|_| "give some part a weight above zero")?;
        let lengths = || parts.iter().map(|(weight, law)| weight * law.mean());
        let by_length = lengths()
            .sum::<f64>()
            .is_finite()
            .then(|| WeightedIndex::new(lengths()).ok())
            .flatten();
        Ok(Mixture { parts, by_weight, by_length })
    }
}

impl LawPlugin for Mixture {
    const NAME: &str = "Mixture";
    const DOC: &str = "Draws from one of several laws, in proportion to their weights.\n\n\
        A part with no `scale` has scale 1. As a wait the whole is rescaled like any law, so add `scale: 1` \
        to keep the parts' own scales.\n\n```ron\n\
        Mixture(parts: [(weight: 9, law: Exponential()), (weight: 1, law: Exponential(scale: 50))])\n```\n";

    fn sample(&self, rng: &mut Stream) -> f64 {
        self.parts[rng.sample(&self.by_weight)].1.sample(rng)
    }

    fn mean(&self) -> f64 {
        self.parts.iter().map(|(weight, law)| weight * law.mean()).sum()
    }

    fn variance(&self) -> f64 {
        let mean = self.mean();
        let terms = self
            .parts
            .iter()
            .map(|(weight, law)| weight * (law.variance() + (law.mean() - mean).powi(2)));
        if mean.is_finite() { terms.sum() } else { f64::INFINITY }
    }

    fn tail_index(&self) -> Option<f64> {
        self.parts.iter().map(|(_, law)| law.tail()).reduce(tickwalk_engine::Tail::heavier)?.index()
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        self.parts.iter().map(|(weight, law)| Some(weight * law.laplace(s)?)).sum()
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        self.parts[rng.sample(self.by_length.as_ref()?)].1.sample_covering(rng)
    }
}

/// The `Empirical` law.
#[derive(Deserialize)]
#[serde(try_from = "Data")]
pub struct Empirical(std::sync::Arc<Observed>);

#[derive(Deserialize)]
struct Data {
    values: Option<Vec<Rate>>,
    file: Option<DataFile>,
    column: Option<String>,
}

impl TryFrom<Data> for Empirical {
    type Error = String;

    fn try_from(data: Data) -> Result<Empirical, String> {
        let observed = match data {
            Data { values: Some(values), file: None, column: None } => {
                Observed::new(values.into_iter().map(Rate::get).collect()).map(Into::into)
            }
            Data { values: None, file: Some(file), column } => {
                Observed::read(&file, column.as_deref())
            }
            _ => return Err("give either `values`, or a `file` with its `column`".into()),
        };
        observed.map(Empirical).map_err(|error| error.to_string())
    }
}

impl LawPlugin for Empirical {
    const NAME: &str = "Empirical";
    const DOC: &str = "Draws one of the given values, each as likely.\n\n\
        Give `values`, or a text `file` named relative to the scenario, with the name of its `column` if it \
        has several. As a wait it is rescaled like any law, so add `scale: 1` to keep the data's units.\n\n\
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

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        self.0.sample_by_length(rng)
    }
}
