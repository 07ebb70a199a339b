//! A law made of other laws.

use rand_distr::weighted::WeightedIndex;
use tickwalk_engine::Complex;
use tickwalk_engine::prelude::*;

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
        let has_mean = lengths().sum::<f64>().is_finite();
        let by_length = has_mean.then(|| WeightedIndex::new(lengths()).ok()).flatten();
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

    fn survival(&self, x: f64) -> Option<f64> {
        self.parts.iter().map(|(weight, law)| Some(weight * law.survival(x)?)).sum()
    }

    fn survival_transform(&self, s: Complex) -> Option<Complex> {
        self.parts.iter().map(|(weight, law)| Some(weight * law.survival_transform(s)?)).sum()
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        self.parts[rng.sample(self.by_length.as_ref()?)].1.sample_covering(rng)
    }
}
