//! How fast a theory's price nears its long-run law.

use tickwalk_engine::prelude::*;

use super::{Comparer, finite, shown};
use crate::case::Case;
use crate::process::{Inverter, Process, Reduced, time_of_fall};

const UNSOLVED: &str = "the theory of mixing is left out, as the solver does not converge on this chain; use fewer prices";

#[derive(Default)]
pub(crate) struct MixingCourse {
    /// Times and distances.
    pub distances: Vec<(f64, f64)>,
    /// The mixing and relaxation times.
    pub times: Option<(Option<f64>, Option<f64>)>,
}

impl Case {
    /// Whether a theory is to give the course of mixing. If `Mixing` cannot have it, the user is told why.
    pub fn wants_mixing(&self, model: &mut Model) -> bool {
        let why = self.other_start.map(String::from).or_else(|| Inverter::of(self).err());
        if let (Some(_), Some(why)) = (&self.mixing, &why) {
            model.warn(format!("no theory of mixing is given: {why}"));
        }
        self.mixing.is_some() && why.is_none()
    }
}

impl Comparer<'_, '_> {
    /// `long_run` has the share of time in each state of the process.
    pub fn mixing(&mut self, process: &Process, long_run: &[f64]) -> MixingCourse {
        let (Some(mixing), Ok(inverter)) = (&self.case.mixing, Inverter::of(self.case)) else {
            return MixingCourse::default();
        };
        let Some(model) = process.deviation(long_run) else {
            self.summary.warn(UNSOLVED);
            return MixingCourse::default();
        };
        let half_sum = |gaps: Vec<f64>| gaps.iter().map(|gap| gap.abs()).sum::<f64>() / 2.0;
        let distance = |time: f64| half_sum(inverter.at(&model, time));
        let distances = mixing.times().iter().map(|&time| (time, shown(distance(time)))).collect();
        inverter
            .doubt("the theory's distances")
            .into_iter()
            .for_each(|doubt| self.summary.warn(doubt));

        let guess = self.case.guess_time();
        let relaxation = process
            .gap(long_run)
            .map(Reduced::decay)
            .map(|mode| time_of_fall((-1f64).exp(), guess, |time| inverter.at(&mode, time)[0]));
        let mixing_time = if half_sum(model.read(&[1.0])) <= 0.25 {
            0.0
        } else {
            time_of_fall(0.25, guess, distance)
        };
        MixingCourse { distances, times: Some((finite(mixing_time), relaxation.and_then(finite))) }
    }

    /// Gives `Mixing` the law to measure against. Of several theories it takes the one with the least `roughness`.
    pub fn offer_long_run(&mut self, over_time: &[f64], course: &MixingCourse, roughness: f64) {
        if let Some(mixing) = self.case.mixing.as_ref().filter(|_| self.case.keeps_time_shares()) {
            if let Some(trust) = &self.trust {
                self.summary
                    .warn(format!("{trust}; that goes for its long-run law and its mixing too"));
            }
            let distances = course.distances.iter().map(|&(_, distance)| distance).collect();
            mixing.offer(
                self.model,
                roughness,
                (self.case.auction.lowest..).zip(over_time.iter().copied()).collect(),
                distances,
            );
        }
    }
}
