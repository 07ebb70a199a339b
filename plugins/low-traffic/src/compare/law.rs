//! The whole law of T, beside what the runs show of it, which may be only its start.

use std::cell::Cell;

use tickwalk_engine::Row;
use tickwalk_engine::prelude::*;
use tickwalk_first_passage::{Passage, Survival};
use tickwalk_stats::{Estimate, quantile, sorted};

use super::{Comparer, shown};
use crate::process::{Inverter, Process, Reduced, time_of_fall};

pub(crate) trait TimeLaw {
    fn cdf(&self, time: f64) -> f64;

    fn quantile(&self, share: f64) -> f64;

    /// The inverter behind it, if it has one.
    fn inverter(&self) -> Option<&Inverter> {
        None
    }
}

/// The law that a chain's transform gives.
struct Inverted {
    survival: Reduced,
    inverter: Inverter,
    /// The last quantile, from which the next is sought.
    guess: Cell<f64>,
}

impl TimeLaw for Inverted {
    fn cdf(&self, time: f64) -> f64 {
        if time > 0.0 { shown(1.0 - self.inverter.at(&self.survival, time)[0]) } else { 0.0 }
    }

    fn quantile(&self, share: f64) -> f64 {
        let time = time_of_fall(1.0 - share, self.guess.get(), |time| {
            self.inverter.at(&self.survival, time)[0]
        });
        self.guess.set(time.clamp(1e-250, 1e250));
        time
    }

    fn inverter(&self) -> Option<&Inverter> {
        Some(&self.inverter)
    }
}

/// A theory's chance of a passage by a time, and the runs'.
pub(crate) struct LawPoint {
    pub time: f64,
    pub probability: f64,
    pub simulated: Option<f64>,
}

/// Draws a theory's table `L` of the law, and its table `S` at the times of `first_passage_survival`.
pub(crate) fn add_law_figures<L: Row, S: Row>(
    model: &mut Model,
    label: &str,
    more: &[(&str, &str)],
) {
    struct Drawn;
    let (chance, is_first) = ("P(T \u{2264} t)", model.facts::<Drawn>().next().is_none());
    model.publish(Drawn);
    let columns = is_first
        .then_some(("simulated", "simulated"))
        .into_iter()
        .chain([(label, "probability")])
        .chain(more.iter().copied());
    let lines = columns.map(|(label, column)| Layer::new::<L>(Mark::Line, label, "time", column));
    let figure =
        Figure::new("passage_time_law", "Distribution function of T", Axis::log("Time t"), chance);
    model.figure(lines.fold(figure, Figure::with));
    if !model.stop().is_never() {
        let figure =
            Figure::new("passage_survival", "Chance of a passage by a time", "Time t", chance);
        model.figure(figure.with(Layer::new::<S>(Mark::Line, label, "time", "probability")));
    }
}

impl Comparer<'_, '_> {
    /// The law of T on the scenario's clock, given its `mean` on Poisson clocks. The user is told if the solver fails.
    pub fn invert(&mut self, process: &Process, mean: f64) -> Option<Box<dyn TimeLaw>> {
        let inverter = Inverter::of(self.case).ok().filter(|_| mean.is_finite())?;
        let Some(survival) = process.survival(mean) else {
            self.summary.warn("the law of T is left out, as the solver does not converge on this chain; use fewer prices");
            return None;
        };
        Some(Box::new(Inverted { survival, inverter, guess: Cell::new(self.case.guess_time()) }))
    }

    /// Compares the law with the runs. Returns it at its quantiles and `more_times`, and at the times of the runs' curve.
    pub fn law(
        &mut self,
        law: &dyn TimeLaw,
        more_times: &[f64],
    ) -> (Vec<LawPoint>, Vec<(Survival, f64)>) {
        let curve = self.survival(law);
        let simulated = self.times();
        if let Some(times) =
            simulated.as_ref().filter(|_| !law.inverter().is_some_and(Inverter::is_stepped))
        {
            self.kolmogorov_smirnov("ks_distance", times, |time| law.cdf(time));
        }
        let shares = [0.001]
            .into_iter()
            .chain((1..100).map(|percent| f64::from(percent) / 100.0))
            .chain([0.999]);
        // The runs may be far slower than the theory, and their upper tail should be in the table too.
        let last = law.quantile(0.9);
        let later = shares.clone().filter_map(|share| quantile(simulated.as_ref()?, share));
        let times =
            shares.map(|share| law.quantile(share)).chain(later.filter(|&time| time > last));
        let times = sorted(times.filter(|time| time.is_finite()).chain(more_times.iter().copied()));
        // The errors of a search do not count.
        law.inverter().map(|inverter| inverter.doubt(""));
        let share = simulated_share(self.summary);
        let points = times
            .into_iter()
            .map(|time| LawPoint { time, probability: law.cdf(time), simulated: share(time) })
            .collect();
        law.inverter()
            .and_then(|inverter| inverter.doubt("the law of T"))
            .into_iter()
            .for_each(|doubt| self.summary.warn(doubt));
        (points, curve)
    }

    fn survival(&mut self, law: &dyn TimeLaw) -> Vec<(Survival, f64)> {
        let (curve, runs) = (self.summary.rows::<Survival>(), self.summary.rows::<Passage>());
        if let Some(&Survival { time, passages, lower, upper, .. }) = curve.last()
            && runs.iter().any(|run| run.barrier.is_none())
        {
            let Estimate { value, std_error } = Estimate::share(passages as usize, runs.len());
            let row = Comparison::new(
                self.model,
                "passage_probability",
                Some(law.cdf(time)),
                Some(value),
                std_error,
            );
            let time = time as f32;
            self.push(row.noting(format!(
                "by time {time}; the runs' 95% interval is {lower:.2e} to {upper:.2e}"
            )));
        }
        curve.into_iter().map(|point| (point, law.cdf(point.time))).collect()
    }
}

/// The runs' share with T <= time, where censoring does not hide it.
fn simulated_share(summary: &Summary) -> impl Fn(f64) -> Option<f64> + use<> {
    let (runs, last) = (summary.rows::<Passage>(), summary.rows::<Survival>().pop());
    let times = sorted(runs.iter().filter(|run| run.barrier.is_some()).map(|run| run.time));
    let end = last.map(|last| if times.len() == runs.len() { f64::INFINITY } else { last.time });
    move |time| {
        let passages = times.partition_point(|&passage| passage <= time);
        (time <= end?).then(|| passages as f64 / runs.len() as f64)
    }
}
