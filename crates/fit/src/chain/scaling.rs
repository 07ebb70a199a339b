//! Fits the weights of events by iterative scaling: each table in turn is set so that it expects what was observed.

use tickwalk_engine::run::Control;
use tickwalk_event_chain::situation::{BEHIND, CANCEL, CLASSES, Feature, INSIDE, bin};

use super::observe::Sample;

const SWEEPS: usize = 15;
/// Events that are added to each cell, observed and expected alike. They hold a cell with few near 1.
const PRIOR: f64 = 1.0;

const ALL: [usize; CLASSES.len()] = [0, 1, 2, 3, 4, 5];

type Row = [f64; CLASSES.len()];

#[derive(Clone, Copy)]
pub(super) struct Weight {
    pub value: f64,
    pub observed: f64,
}

pub(super) struct Factor {
    pub by: Feature,
    pub cuts: Vec<f64>,
    /// Row by row.
    pub weights: Vec<Weight>,
    /// Each sample's row, for each side.
    rows: Vec<[u8; 2]>,
}

pub(super) struct Weights {
    /// One row, which scales each class of order.
    pub base: Factor,
    pub factors: Vec<Factor>,
    /// By level, age and size.
    pub cancels: [Vec<Weight>; 3],
    pub log_likelihood: f64,
    /// Whether the last sweep gained next to nothing.
    pub has_settled: bool,
    /// For each sample, the chance that the fit gives each class.
    pub chances: Vec<Row>,
}

/// For each side and class of a sample: the product of its factors, and what they multiply.
struct Chances {
    product: [Row; 2],
    mass: [Row; 2],
}

impl Chances {
    fn total(&self) -> f64 {
        self.product
            .as_flattened()
            .iter()
            .zip(self.mass.as_flattened())
            .map(|(product, mass)| product * mass)
            .sum()
    }
}

impl Weight {
    /// Returns the factor by which it changed.
    fn rescale(&mut self, expected: f64, prior: f64) -> f64 {
        let new = (self.observed + prior) / (expected / self.value + prior);
        new / std::mem::replace(&mut self.value, new)
    }
}

impl Factor {
    pub fn new(by: Feature, cuts: Vec<f64>, samples: &[Sample]) -> Factor {
        let rows: Vec<_> = samples
            .iter()
            .map(|sample| sample.situation.values(by).map(|value| bin(&cuts, value) as u8))
            .collect();
        let mut weights =
            vec![Weight { value: 1.0, observed: 0.0 }; (cuts.len() + 1) * CLASSES.len()];
        for (sample, rows) in samples.iter().zip(&rows) {
            weights[rows[sample.side as usize] as usize * CLASSES.len() + sample.class].observed +=
                1.0;
        }
        Factor { by, cuts, weights, rows }
    }

    /// Only the weights of these `classes`.
    fn scale(&mut self, all: &mut [Chances], classes: &[usize], prior: f64) {
        let mut expected = vec![Row::default(); self.cuts.len() + 1];
        for (chances, rows) in all.iter().zip(&self.rows) {
            let inverse = 1.0 / chances.total();
            for side in 0..2 {
                let row = &mut expected[rows[side] as usize];
                (0..CLASSES.len()).for_each(|class| {
                    row[class] += chances.product[side][class] * chances.mass[side][class] * inverse
                });
            }
        }
        let mut changes = vec![[1.0; CLASSES.len()]; expected.len()];
        for ((weights, expected), changes) in
            self.weights.chunks_mut(CLASSES.len()).zip(&expected).zip(&mut changes)
        {
            for &class in classes {
                changes[class] = weights[class].rescale(expected[class], prior);
            }
        }
        for (chances, rows) in all.iter_mut().zip(&self.rows) {
            for (product, &row) in chances.product.iter_mut().zip(rows) {
                for (product, change) in product.iter_mut().zip(changes[row as usize]) {
                    *product *= change;
                }
            }
        }
    }
}

impl Weights {
    /// `lengths` are those of the tables of cancels.
    pub fn fit(
        samples: &[Sample],
        factors: Vec<Factor>,
        lengths: [usize; 3],
        control: &Control,
    ) -> Weights {
        let mut cancels = lengths.map(|length| vec![Weight { value: 1.0, observed: 0.0 }; length]);
        for sample in samples.iter().filter(|sample| sample.class >= CANCEL) {
            for (table, class) in cancels.iter_mut().zip(sample.classes) {
                table[class as usize].observed += 1.0;
            }
        }
        let base = Factor::new(Feature::Spread, Vec::new(), samples);
        let mut weights = Weights {
            base,
            factors,
            cancels,
            log_likelihood: f64::NEG_INFINITY,
            has_settled: false,
            chances: Vec::new(),
        };
        let fresh = |sample: &Sample| {
            let mut mass = [1.0; CLASSES.len()];
            mass[INSIDE] = f64::from(sample.situation.spread >= 2.0);
            Chances { product: [[1.0; CLASSES.len()]; 2], mass: [mass; 2] }
        };
        let mut all: Vec<_> = samples.iter().map(fresh).collect();
        for _ in (0..SWEEPS).take_while(|_| !control.is_interrupted()) {
            // The bases have no natural size, so they are held to none.
            for (table, prior) in [(0, 1e-3), (1, PRIOR), (2, PRIOR)] {
                let expected = weights.weigh_cancels(samples, &mut all, table);
                for (weight, expected) in weights.cancels[table].iter_mut().zip(expected) {
                    weight.rescale(expected, prior);
                }
            }
            weights.weigh_cancels(samples, &mut all, 0);
            weights.base.scale(&mut all, &ALL[..CANCEL], 1e-3);
            for factor in &mut weights.factors {
                // One side's depth follows where the price has been. If it moved the price too, runs would settle into a drift.
                let classes =
                    if factor.by == Feature::Depth { &[BEHIND, CANCEL + 1][..] } else { &ALL };
                factor.scale(&mut all, classes, PRIOR);
            }
            let log_chance = |(sample, chances): (&Sample, &Chances)| {
                let own =
                    if sample.class >= CANCEL { weights.of_order(sample.classes) } else { 1.0 };
                (own * chances.product[sample.side as usize][sample.class] / chances.total()).ln()
            };
            let now: f64 = samples.iter().zip(&all).map(log_chance).sum();
            (weights.has_settled, weights.log_likelihood) =
                (now - weights.log_likelihood < 1e-3 * samples.len() as f64, now);
        }
        let of_classes = |chances: &Chances| {
            let total = chances.total();
            ALL.map(|class| {
                (0..2)
                    .map(|side| chances.product[side][class] * chances.mass[side][class])
                    .sum::<f64>()
                    / total
            })
        };
        weights.chances = all.iter().map(of_classes).collect();
        weights
    }

    fn of_order(&self, classes: [u8; 3]) -> f64 {
        self.cancels.iter().zip(classes).map(|(table, class)| table[class as usize].value).product()
    }

    /// Brings the masses of cancels up to date, and returns what one of their tables then expects.
    fn weigh_cancels(&self, samples: &[Sample], all: &mut [Chances], table: usize) -> Vec<f64> {
        let (mut expected, mut masses) = (vec![0.0; self.cancels[table].len()], Vec::new());
        let class = |level: u8| CANCEL + usize::from(level > 0);
        for (sample, chances) in samples.iter().zip(all) {
            chances.mass.iter_mut().for_each(|mass| mass[CANCEL..].fill(0.0));
            masses.clear();
            for cell in &sample.cells {
                masses.push(f64::from(cell.orders) * self.of_order(cell.classes));
            }
            for (cell, mass) in sample.cells.iter().zip(&masses) {
                chances.mass[cell.side as usize][class(cell.classes[0])] += mass;
            }
            let inverse = 1.0 / chances.total();
            for (cell, mass) in sample.cells.iter().zip(&masses) {
                expected[cell.classes[table] as usize] +=
                    mass * chances.product[cell.side as usize][class(cell.classes[0])] * inverse;
            }
        }
        expected
    }
}
