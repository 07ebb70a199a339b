//! Ogata's thinning. Between firings the excitation only decays, so the present rate bounds it.

use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Dial, Timer};

use crate::Link;

/// The cost of an event does not grow with the history: each source's excitation at each decay is one number.
#[derive(Clone)]
pub(crate) struct HawkesTimer {
    /// The distinct decays.
    decays: Arc<[f64]>,
    /// For each source that is heard, what its firing adds to the excitation.
    jumps: Arc<[Vec<f64>]>,
    /// For each decay, a number for each driven source, as of the time `since`.
    excitation: Vec<f64>,
    sources: usize,
    since: f64,
    bound: f64,
}

impl HawkesTimer {
    pub fn new(links: &[Link], driven: usize, heard: usize) -> HawkesTimer {
        let mut decays = tickwalk_stats::sorted(links.iter().map(|link| link.decay));
        decays.dedup();
        let excitation = vec![0.0; decays.len() * driven];
        let mut jumps = vec![excitation.clone(); heard];
        for link in links {
            let row = decays.partition_point(|&decay| decay < link.decay);
            jumps[link.from][row * driven + link.to] += link.branching * link.decay;
        }
        HawkesTimer {
            decays: decays.into(),
            jumps: jumps.into(),
            excitation,
            sources: driven,
            since: 0.0,
            bound: 0.0,
        }
    }

    #[inline]
    fn decay_until(&mut self, now: f64) {
        let elapsed = now - std::mem::replace(&mut self.since, now);
        if elapsed > 0.0 {
            for (row, decay) in self.decays.iter().enumerate() {
                // What is left after this many lifetimes could only slow the arithmetic down.
                let factor = if decay * elapsed < 100.0 { (-decay * elapsed).exp() } else { 0.0 };
                self.excitation[row * self.sources..][..self.sources]
                    .iter_mut()
                    .for_each(|rate| *rate *= factor);
            }
        }
    }
}

impl Timer for HawkesTimer {
    fn schedule(&mut self, dial: &mut Dial) -> f64 {
        self.decay_until(dial.now());
        self.bound = self.excitation.iter().fold(dial.total_rate(), |sum, rate| sum + rate);
        // With no base rate, a dying excitation would otherwise ring ever later, for ever.
        if self.bound < 1e-30 * self.decays[0] && dial.total_rate() == 0.0 {
            return f64::INFINITY;
        }
        let wait = dial.rng().exponential() / self.bound;
        dial.after(wait)
    }

    fn ring(&mut self, dial: &mut Dial) -> Option<usize> {
        self.decay_until(dial.now());
        let target = dial.rng().random::<f64>() * self.bound;
        let (mut total, mut passed) = (0.0, 0);
        for source in 0..self.sources {
            total += dial.rate(source);
            (0..self.decays.len())
                .for_each(|row| total += self.excitation[row * self.sources + source]);
            passed += usize::from(total <= target);
        }
        assert!(
            total <= self.bound * (1.0 + 1e-9),
            "the rate {total} is above its bound {}",
            self.bound
        );
        (passed < self.sources).then_some(passed)
    }

    fn revise(&mut self, dial: &mut Dial, _: f64) -> f64 {
        self.schedule(dial)
    }

    fn hear(&mut self, dial: &mut Dial, source: usize) {
        self.decay_until(dial.now());
        self.excitation.iter_mut().zip(&self.jumps[source]).for_each(|(rate, jump)| *rate += jump);
    }
}
