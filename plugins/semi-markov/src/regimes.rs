//! Clocks whose speeds follow a hidden Markov chain.

use std::collections::BTreeMap;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rand_distr::weighted::WeightedIndex;
use tickwalk_engine::prelude::*;
use tickwalk_engine::{Dial, FlowPhases, Source, Timer};

const MOST_REGIMES: usize = 64;
const FASTEST: f64 = 1000.0;
/// Fewer runs have no standard errors to doubt.
const FEWEST_RUNS: u64 = 30;
const FEWEST_VISITS: f64 = 12.0;
/// The name of the sum of the runs' lengths.
const LENGTH: &str = "regimes time";

/// The `Regimes` plugin.
#[derive(Deserialize)]
pub struct Regimes {
    factors: Vec<BTreeMap<String, Rate>>,
    rates: Vec<Vec<Rate>>,
    start: Option<usize>,
}

impl Plugin for Regimes {
    const NAME: &str = "Regimes";
    const ROLE: Role = Role::Timing;
    const DOC: &str = include_str!("regimes.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (mut phases, sources) = (self.chain()?, self.sources(model)?);
        let shares = phases.long_run();
        model.regimes(&sources, &shares, RegimeTimer::new(&phases))?;
        model.declare_memory(memory(&phases.changes, &shares));
        warn_of_extremes(model, &phases, &shares);
        for (source, factors) in sources.iter().filter(|(source, _)| !source.has_turnover) {
            let Some(rate) = source.rate else { continue };
            let mut rates = vec![vec![0.0; shares.len()]; shares.len()];
            for (regime, factor) in factors.iter().enumerate() {
                rates[regime][regime] = rate * source.count as f64 * factor;
            }
            phases.firings.insert(source.name, rates);
        }
        model.describe_phases(phases)
    }
}

impl Regimes {
    /// The regimes as phases, with no firings yet.
    fn chain(&self) -> Result<FlowPhases, Error> {
        let count = self.factors.len();
        let remedy = format!(
            "give the factors of 1 to {MOST_REGIMES} regimes, such as [{{}}, {{\"limit_buy\": 3}}]"
        );
        Error::unless((1..=MOST_REGIMES).contains(&count), "factors", remedy)?;
        Error::unless(
            self.rates.len() == count,
            "rates",
            format!("give {count} rows, one for each regime"),
        )?;
        for (regime, row) in self.rates.iter().enumerate() {
            Error::unless(
                row.len() == count,
                &format!("rates.{regime}"),
                format!("give {count} rates, one for each regime"),
            )?;
            let remedy = "a regime does not change to itself; use 0";
            Error::unless(row[regime].get() == 0.0, &format!("rates.{regime}.{regime}"), remedy)?;
        }
        let remedy = format!("regimes are counted from 0; use 0 to {}", count - 1);
        Error::unless(self.start.is_none_or(|start| start < count), "start", remedy)?;
        let chance =
            |regime| self.start.map_or(1.0 / count as f64, |start| f64::from(regime == start));
        let mut phases = FlowPhases::new((0..count).map(chance).collect());
        phases.changes =
            self.rates.iter().map(|row| row.iter().map(|rate| rate.get()).collect()).collect();
        if self.start.is_none() {
            let remedy = "some regimes never lead to each other, so there is no one long-run law to start from; name a regime with `start`";
            Error::unless(phases.has_one_long_run(), "rates", remedy)?;
            phases.start = phases.long_run();
        }
        Ok(phases)
    }

    /// Every source that some regime names, with its factors.
    fn sources(&self, model: &Model) -> Result<Vec<(Source, Vec<f64>)>, Error> {
        let mut sources = BTreeMap::new();
        for (regime, factors) in self.factors.iter().enumerate() {
            for (name, factor) in factors {
                let setting = format!("factors.{regime}.{name}");
                let source = model.find_source(name, &setting)?;
                Error::unless(factor.get() <= 1e100, &setting, "use 0 to 1e100")?;
                sources.entry(name).or_insert((source, vec![1.0; self.factors.len()])).1[regime] =
                    factor.get();
            }
        }
        Error::unless(
            !sources.is_empty(),
            "factors",
            "name a source in some regime, such as {\"limit_buy\": 3}",
        )?;
        Ok(sources.into_values().collect())
    }
}

/// Warns of regimes that change too often to simulate, and of those that the runs will hardly see.
fn warn_of_extremes(model: &mut Model, phases: &FlowPhases, shares: &[f64]) {
    let entering = |from: &[f64], regime: usize| {
        from.iter().zip(&phases.changes).map(|(share, row)| share * row[regime]).sum::<f64>()
    };
    let changes: f64 = (0..shares.len()).map(|regime| entering(shares, regime)).sum();
    let firings = model
        .sources()
        .iter()
        .map(|source| Some(source.rate? * source.count as f64))
        .sum::<Option<f64>>();
    if firings.is_some_and(|firings| changes > FASTEST * firings) {
        model.warn(format!("the regime changes over {FASTEST} times for each firing, and each change takes a step; slower rates in the same proportion give nearly the same market"));
    }
    if model.replicates() < FEWEST_RUNS {
        return;
    }
    model.observe(Watch::new(), |batch, output| {
        if batch.is_last() {
            output.add(LENGTH, 0, batch.warm_up_time() + batch.time());
        }
    });
    let runs = model.replicates() as f64;
    let visits: Vec<(f64, f64)> = (0..shares.len())
        .map(|regime| {
            (
                runs * phases.start[regime],
                entering(shares, regime).max(entering(&phases.start, regime)),
            )
        })
        .collect();
    model.summarise(move |summary| {
        let time: f64 = summary.sums(LENGTH).values().sum();
        let visits = visits.iter().map(|(at_start, rate)| at_start + rate * time);
        if let Some((regime, visits)) = visits.enumerate().find(|&(_, visits)| visits > 0.0 && visits < FEWEST_VISITS) {
            summary.warn(format!("all the runs together enter regime {regime} about {visits:.1} times, so means and their standard errors miss what it does; use more or longer runs"));
        }
    });
}

/// How long the chain remembers its regime: the largest eigenvalue of the integral of its deviation from the long run.
fn memory(changes: &[Vec<f64>], shares: &[f64]) -> f64 {
    let (count, fastest) = (shares.len(), changes.iter().flatten().copied().fold(0.0, f64::max));
    let entry = |from: usize, to: usize| {
        let outflow = if from == to { changes[from].iter().sum() } else { 0.0 };
        outflow - changes[from][to] + fastest * shares[to]
    };
    let Some(inverse) = DMatrix::from_fn(count, count, entry).try_inverse() else { return 0.0 };
    let (mut vector, mut growth) =
        (DVector::from_fn(count, |row, _| (row as f64).sin() + 0.5), 0.0);
    for _ in 0..50 {
        vector = &inverse * vector.normalize();
        growth = vector.norm();
    }
    growth
}

#[derive(Clone)]
struct RegimeTimer {
    /// For each regime and then the start: the rate of leaving it, and where to.
    exits: Arc<[(f64, Option<WeightedIndex<f64>>)]>,
    regime: usize,
}

impl RegimeTimer {
    fn new(phases: &FlowPhases) -> RegimeTimer {
        let exits =
            phases.changes.iter().map(|row| (row.iter().sum(), WeightedIndex::new(row).ok()));
        let start = (f64::INFINITY, WeightedIndex::new(&phases.start).ok());
        RegimeTimer { exits: exits.chain([start]).collect(), regime: phases.start.len() }
    }
}

impl Timer for RegimeTimer {
    fn schedule(&mut self, dial: &mut Dial) -> f64 {
        match self.exits[self.regime].0 {
            0.0 => f64::INFINITY,
            f64::INFINITY => dial.now(),
            rate => {
                let wait = dial.rng().exponential() / rate;
                dial.after(wait)
            }
        }
    }

    fn ring(&mut self, dial: &mut Dial) -> Option<usize> {
        self.regime = dial.rng().sample(self.exits[self.regime].1.as_ref()?);
        Some(self.regime)
    }

    fn revise(&mut self, _: &mut Dial, due: f64) -> f64 {
        due
    }

    fn redraw(&mut self, dial: &mut Dial, _: f64) -> f64 {
        self.schedule(dial)
    }
}
