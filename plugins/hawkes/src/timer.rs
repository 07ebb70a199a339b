//! Ogata's thinning. Between firings the excitation only decays, so the present rate bounds it.

use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Dial, Timer};

use crate::Link;

/// The cost of an event does not grow with the history: each source's excitation at each decay is one number.
#[derive(Clone)]
pub(crate) struct HawkesTimer {
    /// For each source that is heard, what its firing adds to which term.
    jumps: Arc<[Vec<(usize, f64)>]>,
    /// In order of decay, as of the time `since`.
    terms: Vec<Term>,
    /// The sum of their rates.
    excitation: f64,
    since: f64,
    bound: f64,
}

/// What all past firings add to one source's rate, at one decay.
#[derive(Clone)]
struct Term {
    to: usize,
    decay: f64,
    rate: f64,
}

impl HawkesTimer {
    pub fn new(links: &[Link], heard: usize) -> HawkesTimer {
        let mut links = links.to_vec();
        links.sort_by(|a, b| a.decay.total_cmp(&b.decay).then(a.to.cmp(&b.to)));
        let (mut terms, mut jumps) = (Vec::new(), vec![Vec::new(); heard]);
        for alike in links.chunk_by(|a, b| (a.decay, a.to) == (b.decay, b.to)) {
            alike
                .iter()
                .for_each(|link| jumps[link.from].push((terms.len(), link.branching * link.decay)));
            terms.push(Term { to: alike[0].to, decay: alike[0].decay, rate: 0.0 });
        }
        HawkesTimer { jumps: jumps.into(), terms, excitation: 0.0, since: 0.0, bound: 0.0 }
    }

    #[inline(always)]
    fn decay_until(&mut self, now: f64) {
        let elapsed = now - std::mem::replace(&mut self.since, now);
        if elapsed > 0.0 {
            let (mut decay, mut factor, mut sum) = (0.0, 1.0, 0.0);
            for term in &mut self.terms {
                if term.decay != decay {
                    decay = term.decay;
                    // What is left after this many lifetimes could only slow the arithmetic down.
                    factor = if decay * elapsed < 100.0 { (-decay * elapsed).exp() } else { 0.0 };
                }
                term.rate *= factor;
                sum += term.rate;
            }
            self.excitation = sum;
        }
    }
}

impl Timer for HawkesTimer {
    #[inline(always)]
    fn schedule(&mut self, dial: &mut Dial) -> f64 {
        self.decay_until(dial.now());
        self.bound = dial.total_rate() + self.excitation;
        // With no base rate, a dying excitation would otherwise ring ever later, for ever.
        if dial.total_rate() == 0.0 && self.bound < 1e-30 * self.terms[0].decay {
            return f64::INFINITY;
        }
        let wait = dial.rng().exponential() / self.bound;
        dial.after(wait)
    }

    #[inline(always)]
    fn ring(&mut self, dial: &mut Dial) -> Option<usize> {
        self.decay_until(dial.now());
        let total = dial.total_rate() + self.excitation;
        assert!(
            total <= self.bound * (1.0 + 1e-9),
            "the rate {total} is above its bound {}",
            self.bound
        );
        let target = dial.rng().random::<f64>() * self.bound;
        if target >= total {
            return None;
        }
        let (mut sum, mut passed) = (0.0, 0);
        for term in &self.terms {
            sum += term.rate;
            passed += usize::from(sum <= target);
        }
        // Past all the terms lie the base rates. Picking among them anyway spares a branch.
        let by_base_rate = dial.pick();
        let by_term = self.terms[passed.min(self.terms.len() - 1)].to;
        std::hint::select_unpredictable(passed < self.terms.len(), Some(by_term), by_base_rate)
    }

    fn revise(&mut self, dial: &mut Dial, _: f64) -> f64 {
        self.schedule(dial)
    }

    fn redraw(&mut self, dial: &mut Dial, _: f64) -> f64 {
        self.schedule(dial)
    }

    fn hear(&mut self, dial: &mut Dial, source: usize) {
        self.decay_until(dial.now());
        for &(term, jump) in &self.jumps[source] {
            self.terms[term].rate += jump;
            self.excitation += jump;
        }
    }
}
