//! A description of when sources fire, which timing plugins publish and comparators solve.

use std::collections::BTreeMap;

use tickwalk_scenario::Error;

use super::Model;
use crate::law::Law;

/// A square matrix of rates, in which `[i][j]` is the rate from phase `i` to phase `j`.
type Rates = Vec<Vec<f64>>;

/// With more phases than this, the comparators would take too long.
const MOST_PHASES: usize = 64;

/// The firings of some sources as a Markovian arrival process. The flow is in one of several hidden *phases*, and the
/// phase decides the rate of each source. The phase may change at a firing, and between firings.
///
/// A timing plugin that [publishes](Model::describe_phases) such a description gets the theory of `LowTraffic`,
/// `FiniteTraffic` and `QueueTheory`. Every firing counts, idle or not.
///
/// ```
/// # use tickwalk_engine::{FlowPhases, prelude::*};
/// # fn build(model: &mut Model) -> Result<(), Error> {
/// // Each wait of `limit_buy` is the sum of two exponential ones, of rate 0.2.
/// let mut phases = FlowPhases::new(vec![1.0, 0.0]);
/// phases.changes[0][1] = 0.2;
/// phases.firings.insert("limit_buy", vec![vec![0.0, 0.0], vec![0.2, 0.0]]);
/// model.describe_phases(phases)
/// # }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlowPhases {
    /// The chance of each phase at the start of a run.
    pub start: Vec<f64>,
    /// `changes[i][j]` is the rate at which the phase changes from `i` to `j` with no firing.
    pub changes: Vec<Vec<f64>>,
    /// A matrix for each source, in which `[i][j]` is the rate at which the source fires in phase `i` and leaves the
    /// flow in phase `j`.
    pub firings: BTreeMap<&'static str, Vec<Vec<f64>>>,
    /// Empty if the waits are exponential. Otherwise the law of the wait for the next firing or change: one for all
    /// phases, or one for each. Only the ratios between a phase's rates then matter, and they decide what happens when
    /// the wait ends.
    pub waits: Vec<Law>,
}

/// A description, and the plugin that has given it.
struct Described(&'static str, FlowPhases);

impl FlowPhases {
    /// A flow whose phases have these chances at the start, and which has no firings or changes yet.
    pub fn new(start: Vec<f64>) -> FlowPhases {
        let changes = vec![vec![0.0; start.len()]; start.len()];
        FlowPhases { start, changes, firings: BTreeMap::new(), waits: Vec::new() }
    }

    /// Row `i` has each phase's share of time in the long run, for a run that starts in phase `i`. The waits are taken
    /// to be exponential.
    fn limits(&self) -> Rates {
        let (count, mut moves) = (self.start.len(), self.changes.clone());
        self.firings.values().for_each(|rates| add(&mut moves, rates));
        (0..count).for_each(|phase| moves[phase][phase] = 0.0);
        let fastest = moves.iter().map(|row| row.iter().sum()).fold(f64::MIN_POSITIVE, f64::max);
        for (phase, row) in moves.iter_mut().enumerate() {
            row[phase] = 2.0 * fastest - row.iter().sum::<f64>();
        }
        // Squaring the matrix needs no subtraction, so the rates of rare changes keep their precision.
        for _ in 0..128 {
            moves.iter_mut().for_each(|row| normalise(row));
            moves = moves.iter().map(|row| times(row, &moves)).collect();
        }
        moves
    }

    /// Each phase's share of time in the long run, if the waits are exponential or have the means that the rates give.
    pub fn long_run(&self) -> Vec<f64> {
        times(&self.start, &self.limits())
    }

    /// Whether every run tends to the shares of [`long_run`](Self::long_run). That is false if chance can lock a run
    /// into one set of phases or another.
    pub fn has_one_long_run(&self) -> bool {
        let limits = self.limits();
        let shares = times(&self.start, &limits);
        let differs =
            |own: &Vec<f64>| own.iter().zip(&shares).any(|(own, share)| (own - share).abs() > 1e-9);
        !limits.iter().zip(&shares).any(|(own, &share)| share > 1e-30 && differs(own))
    }

    fn all_rates(&mut self) -> impl Iterator<Item = &mut Rates> {
        self.firings.values_mut().chain([&mut self.changes])
    }

    /// Scales each phase's rates to agree with the laws of waits. If each phase has its own law and all the laws have a
    /// mean, a phase's total rate becomes the reciprocal of its law's mean. Otherwise every phase gets the total rate
    /// of the first.
    fn fit_rates_to_waits(&mut self) {
        let mut totals = vec![0.0; self.start.len()];
        for rates in self.all_rates() {
            totals.iter_mut().zip(rates).for_each(|(total, row)| *total += row.iter().sum::<f64>());
        }
        let has_means = self.waits.iter().all(|wait| wait.mean().is_normal());
        let wanted: Vec<f64> = match &self.waits[..] {
            [] => return,
            [_, _, ..] if has_means => self.waits.iter().map(|wait| 1.0 / wait.mean()).collect(),
            _ => vec![totals[0]; totals.len()],
        };
        for rates in self.all_rates() {
            for ((row, total), wanted) in rates.iter_mut().zip(&totals).zip(&wanted) {
                row.iter_mut().filter(|_| total != wanted).for_each(|rate| *rate *= wanted / total);
            }
        }
    }

    /// The joint flow of this flow and an independent one. It has a phase for each pair of their phases.
    fn beside(&self, other: &FlowPhases) -> FlowPhases {
        let (own, others) = (self.start.len(), other.start.len());
        let pairs = || (0..own).flat_map(|first| (0..others).map(move |second| (first, second)));
        let spread = |rate: &dyn Fn((usize, usize), (usize, usize)) -> f64| -> Rates {
            pairs().map(|from| pairs().map(|to| rate(from, to)).collect()).collect()
        };
        let of_own = |rates: &Rates| {
            spread(&|from, to| if from.1 == to.1 { rates[from.0][to.0] } else { 0.0 })
        };
        let of_other = |rates: &Rates| {
            spread(&|from, to| if from.0 == to.0 { rates[from.1][to.1] } else { 0.0 })
        };
        let mut changes = of_own(&self.changes);
        add(&mut changes, &of_other(&other.changes));
        let firings = self.firings.iter().map(|(&name, rates)| (name, of_own(rates)));
        FlowPhases {
            start: pairs().map(|(first, second)| self.start[first] * other.start[second]).collect(),
            changes,
            firings: firings
                .chain(other.firings.iter().map(|(&name, rates)| (name, of_other(rates))))
                .collect(),
            waits: [&self.waits[..], &other.waits].concat(),
        }
    }

    fn problem(&self) -> Option<&'static str> {
        let count = self.start.len();
        let are_rates = |row: &Vec<f64>| {
            row.len() == count && row.iter().all(|rate| (0.0..f64::INFINITY).contains(rate))
        };
        let all = || self.firings.values().chain([&self.changes]);
        let has_way_out =
            |phase: usize| all().any(|rates| rates[phase].iter().any(|&rate| rate > 0.0));
        if !are_rates(&self.start) || (self.start.iter().sum::<f64>() - 1.0).abs() > 1e-9 {
            Some("give chances at the start that add up to 1")
        } else if !all().all(|rates| rates.len() == count && rates.iter().all(are_rates)) {
            Some(
                "give each table of rates a row and a column for each phase, and no negative number",
            )
        } else if ![0, 1, count].contains(&self.waits.len()) {
            Some("give no law of waits, one, or one for each phase")
        } else if !self.waits.is_empty() && !(0..count).all(has_way_out) {
            Some("give each phase a rate above zero, for what follows its wait")
        } else {
            None
        }
    }
}

fn add(to: &mut Rates, more: &Rates) {
    to.iter_mut().flatten().zip(more.iter().flatten()).for_each(|(rate, more)| *rate += more);
}

fn normalise(row: &mut [f64]) {
    let total: f64 = row.iter().sum();
    row.iter_mut().for_each(|share| *share /= total);
}

fn times(row: &[f64], matrix: &Rates) -> Vec<f64> {
    let mut product = vec![0.0; row.len()];
    for (weight, other) in row.iter().zip(matrix) {
        product.iter_mut().zip(other).for_each(|(sum, entry)| *sum += weight * entry);
    }
    product
}

impl Model<'_> {
    /// Describes the firings of the sources that this plugin times, for comparators.
    pub fn describe_phases(&mut self, phases: FlowPhases) -> Result<(), Error> {
        let plugin = self.builder.name;
        if let Some(remedy) = phases.problem() {
            return Err(Error::new(format!("{plugin} describes its phases wrongly; {remedy}")));
        }
        self.publish(Described(plugin, phases));
        Ok(())
    }

    /// One joint description of the sources in `names`, or the reason why there is none. A source on a Poisson clock
    /// needs no published description. A firing of a source that is not in `names` counts as a change of phase with no
    /// firing.
    ///
    /// If one law of waits serves all phases, they are all given the same total rate. If each phase has its own law,
    /// and all the laws have a mean, a phase's total rate is the reciprocal of its law's mean.
    pub fn phases_of(&self, names: &[&'static str]) -> Result<FlowPhases, String> {
        let (mut joint, sources) = (FlowPhases::new(vec![1.0]), self.sources());
        for &name in names {
            let source = sources.iter().find(|source| source.name == name);
            let source = source.ok_or_else(|| format!("the market has no source `{name}`"))?;
            let is_its =
                |own: &&Described| source.timing == Some(own.0) && own.1.firings.contains_key(name);
            let more = match (self.facts().find(is_its), source.timing, source.rate) {
                (Some(_), ..) if joint.firings.contains_key(name) => continue,
                (Some(Described(_, phases)), ..) => phases.clone(),
                (None, None, Some(rate)) => FlowPhases {
                    firings: [(name, vec![vec![rate * source.count as f64]])].into(),
                    ..FlowPhases::new(vec![1.0])
                },
                (None, Some(timing), _) => {
                    return Err(format!(
                        "it needs events in the order of Poisson clocks, which {timing} changes for `{name}`, or a description of the flow's phases"
                    ));
                }
                (None, None, None) => {
                    return Err(format!("the rate of `{name}` is not one fixed number"));
                }
            };
            if !joint.firings.is_empty() && joint.waits.len() + more.waits.len() > 0 {
                return Err(format!(
                    "waits that are not exponential must be those of one clock for all sources, and `{name}` has another"
                ));
            } else if joint.start.len() * more.start.len() > MOST_PHASES {
                return Err(format!("the flow has over {MOST_PHASES} phases"));
            }
            joint = joint.beside(&more);
        }
        let FlowPhases { changes, firings, .. } = &mut joint;
        firings
            .extract_if(.., |name, _| !names.contains(name))
            .for_each(|(_, rates)| add(changes, &rates));
        joint.fit_rates_to_waits();
        Ok(joint)
    }
}
