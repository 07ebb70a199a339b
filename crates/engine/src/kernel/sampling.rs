//! When observers look at a run.
//!
//! A sample is not a step. It draws nothing and discards no draw, so it cannot change a run.

use crate::kernel::agenda::{Alarms, Due, Precedence};
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::kernel::time::Timeline;

/// The most samples that may fall between two events. It is far more than any table should hold for one such gap.
const MAX_IN_A_GAP: u64 = 100_000_000;

/// What takes a sample.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sampler {
    /// A market, which adds the sample to a list on its tape, with this many levels of each side.
    Tape { market: usize, list: usize, levels: usize },
    /// A bevy system, by its number among the samplers.
    System(usize),
}

/// The times 0, `every`, 2 `every` and so on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    /// The interval is `units / divisor`, so that three intervals of 0.1 make exactly 0.3.
    units: f64,
    divisor: f64,
    taken: u64,
    pub sampler: Sampler,
}

impl Grid {
    pub fn new(every: f64, sampler: Sampler) -> Grid {
        let mut decimals = (0..16).map(|places| 10f64.powi(places));
        let divisor = decimals.find(|power| (every * power).round() / power == every);
        let units = divisor.map_or(every, |divisor| (every * divisor).round());
        Grid { units, divisor: divisor.unwrap_or(1.0), taken: 0, sampler }
    }

    pub fn every(&self) -> f64 {
        self.units / self.divisor
    }

    fn next_time(&self) -> f64 {
        self.taken as f64 * self.units / self.divisor
    }
}

#[derive(Clone)]
pub(crate) struct Sampling {
    grids: Vec<Grid>,
    alarms: Alarms,
    /// The run's count of steps at the latest sample, and how many samples before that one had the same count.
    in_gap: (u64, u64),
}

impl Sampling {
    pub fn new(grids: Vec<Grid>) -> Sampling {
        Sampling { alarms: Alarms::new(grids.len()), grids, in_gap: (0, 0) }
    }

    /// Takes no samples until [`Self::begin`].
    pub fn restart(&mut self) {
        self.alarms.clear();
        self.in_gap = (0, 0);
    }

    /// Starts taking samples, once the warm-up is over.
    pub fn begin(&mut self, time: &Timeline) {
        for index in 0..self.grids.len() as u32 {
            self.grids[index as usize].taken = 0;
            self.set_alarm(index, time);
        }
    }

    fn set_alarm(&mut self, index: u32, time: &Timeline) {
        let observed = self.grids[index as usize].next_time();
        // After a warm-up, rounding can map a later time onto the end of the run.
        let moment =
            if observed > time.duration { f64::INFINITY } else { time.last_moment(observed) };
        self.alarms
            .set(index, Due::new(moment, Precedence::Action, 0).with_lot(u64::from(index) << 32));
    }

    /// When the next sample is due.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.alarms.first().0.time()
    }

    /// Moves on past the sample that is due next. Returns its observed time, and the sampler that must take it.
    pub fn take(&mut self, run: &mut Run) -> (f64, Sampler) {
        let index = self.alarms.first().1;
        let grid = self.grids[index as usize];
        self.grids[index as usize].taken += 1;
        self.set_alarm(index, &run.time);
        let (step, count) = self.in_gap;
        self.in_gap = (run.progress.steps, if step == run.progress.steps { count + 1 } else { 0 });
        if count > MAX_IN_A_GAP {
            run.progress.culprit = Culprit::Engine;
            run.progress.fail(format!(
                "over {MAX_IN_A_GAP} samples fall between two events; use a larger `every`, or stop at an \
                 earlier time"
            ));
        }
        (grid.next_time(), grid.sampler)
    }
}
